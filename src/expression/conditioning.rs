//! Finds least-squares objectives whose normal form would lose the answer, such as a polynomial
//! fitted to calendar years. Multiplying the squares out squares the condition of their forms.

use super::{Graph, Id, Kind, Term, quadratic};

/// With a unit diagonal, a pivot below the second number leaves under half the figures. One below the
/// first is rounding, from forms that leave some direction free, which does no harm.
const POOR_PIVOT: (f64, f64) = (1e-13, 1e-8);
/// The test is made if the cube of its order is at most the first number, or the second times the
/// work of multiplying out.
const AFFORDABLE: (usize, usize) = (1_000_000, 16);

/// The forms that are squared among `terms` and that `counts` passes, if they are enough to determine
/// their variables and do so poorly.
pub fn poorly_conditioned(
    graph: &Graph,
    terms: &[Term],
    counts: impl Fn(Id) -> bool,
) -> Option<Vec<Id>> {
    let squares: Vec<Term> = terms
        .iter()
        .filter_map(|&term| square(graph, term))
        .filter(|square| counts(square.0))
        .collect();
    let mut forms: Vec<Id> = squares.iter().map(|square| square.0).collect();
    forms.retain(|&id| graph.kind(id) == Kind::Form);
    let (mut places, mut order, mut work) =
        (vec![usize::MAX; graph.nodes().start as usize], 0_usize, 0);
    for operands in forms.iter().map(|&form| graph.operands(form)) {
        work += operands.len().pow(2);
        for &j in operands {
            if places[j as usize] == usize::MAX {
                (places[j as usize], order) = (order, order + 1);
            }
        }
    }
    let is_affordable = order.saturating_pow(3) <= AFFORDABLE.0.max(AFFORDABLE.1 * work);
    (0 < order && order <= forms.len() && is_affordable).then_some(())?;
    let (mut normal, mut entries) = (vec![0.0; order * order], Vec::new());
    for &(id, weight) in &squares {
        entries.clear();
        let own = graph.operands(id).is_empty().then_some((id, 1.0));
        entries.extend(graph.terms(id).chain(own).map(|(j, a)| (places[j as usize], a)));
        entries.retain(|entry| entry.0 < order);
        for (k, &(i, a)) in entries.iter().enumerate() {
            for &(j, b) in &entries[k..] {
                normal[i.min(j) * order + i.max(j)] += weight * a * b;
            }
        }
    }
    has_poor_pivot(&mut normal, order).then_some(forms)
}

/// A square of a constant plus a multiple of a variable or form, as that and its weight when squared.
fn square(graph: &Graph, (id, weight): Term) -> Option<Term> {
    let [base, _] = quadratic::factors(graph, id).filter(|&[a, b]| a == b && graph.is_affine(a))?;
    let (linear, factor) =
        if graph.is_linear(base) { (base, 1.0) } else { graph.terms(base).next()? };
    Some((linear, weight.abs() * factor * factor))
}

/// Eliminates in the upper triangle of a symmetric matrix, stored by rows.
fn has_poor_pivot(matrix: &mut [f64], order: usize) -> bool {
    let diagonal: Vec<f64> = matrix.iter().step_by(order + 1).copied().collect();
    for (j, size) in diagonal.into_iter().enumerate() {
        let (row, below) = matrix[j * order..].split_at_mut(order);
        if row[j] <= POOR_PIVOT.0 * size {
            continue;
        }
        if row[j] < POOR_PIVOT.1 * size {
            return true;
        }
        for (i, other) in (j + 1..).zip(below.chunks_mut(order)) {
            let factor = row[i] / row[j];
            other[i..]
                .iter_mut()
                .zip(&row[i..])
                .for_each(|(entry, above)| *entry -= factor * above);
        }
    }
    false
}
