//! Finds least-squares objectives whose normal form would lose the answer, such as a polynomial
//! fitted to calendar years. Multiplying the squares out squares the condition of their forms.

use super::{Graph, Id, Kind, Term, quadratic};

/// With a unit diagonal, a pivot below this leaves under half the figures.
const POOR_PIVOT: f64 = 1e-8;
/// One that is truly below this comes of forms that leave some direction free, which does no harm.
const ZERO_PIVOT: f64 = 1e-22;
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
    let (mut places, mut order) = (vec![None; graph.nodes().start as usize], 0_usize);
    forms.iter().flat_map(|&form| graph.operands(form)).for_each(|&j| places[j as usize] = Some(0));
    for place in places.iter_mut().flatten() {
        (*place, order) = (order, order + 1);
    }
    let work: usize = forms.iter().map(|&form| graph.operands(form).len().pow(2)).sum();
    let is_affordable = order.saturating_pow(3) <= AFFORDABLE.0.max(AFFORDABLE.1 * work);
    (0 < order && order <= forms.len() && is_affordable).then_some(())?;
    Fit { graph, squares, places, order }.has_poor_pivot().then_some(forms)
}

/// A square of a constant plus a multiple of a variable or form, as that and its weight when squared.
fn square(graph: &Graph, (id, weight): Term) -> Option<Term> {
    let [base, _] = quadratic::factors(graph, id).filter(|&[a, b]| a == b && graph.is_affine(a))?;
    let (linear, factor) =
        if graph.is_linear(base) { (base, 1.0) } else { graph.terms(base).next()? };
    Some((linear, weight.abs() * factor * factor))
}

struct Fit<'g> {
    graph: &'g Graph,
    squares: Vec<Term>,
    /// For each variable in the forms, its rank among them, below `order`.
    places: Vec<Option<usize>>,
    order: usize,
}

impl Fit<'_> {
    fn entries(&self, id: Id) -> impl Iterator<Item = (usize, f64)> {
        let own = self.graph.operands(id).is_empty().then_some((id, 1.0));
        self.graph.terms(id).chain(own).filter_map(|(j, a)| Some((self.places[j as usize]?, a)))
    }

    /// The upper triangle, by rows.
    fn normal_matrix(&self) -> Vec<f64> {
        let (mut matrix, mut places, mut values) = (vec![0.0; self.order.pow(2)], vec![], vec![]);
        for &(id, weight) in &self.squares {
            places.clear();
            values.clear();
            for (place, value) in self.entries(id) {
                places.push(place);
                values.push(value);
            }
            for (k, &i) in places.iter().enumerate() {
                let (row, factor) = (&mut matrix[i * self.order..], weight * values[k]);
                let (places, values) = (&places[k..], &values[k..]);
                // A run without gaps is several times quicker.
                if places.last() == Some(&(i + places.len() - 1)) {
                    row[i..].iter_mut().zip(values).for_each(|(entry, b)| *entry += factor * b);
                } else {
                    places.iter().zip(values).for_each(|(&j, b)| row[j] += factor * b);
                }
            }
        }
        matrix
    }

    fn has_poor_pivot(&self) -> bool {
        let (order, mut matrix) = (self.order, self.normal_matrix());
        let diagonal: Vec<f64> = matrix.iter().step_by(order + 1).copied().collect();
        for (j, size) in diagonal.into_iter().enumerate() {
            let (above, rest) = matrix.split_at_mut(j * order);
            let (row, below) = rest.split_at_mut(order);
            if row[j] <= POOR_PIVOT * size {
                if self.true_pivot(above, j) > ZERO_PIVOT * size {
                    return true;
                }
                row.fill(0.0);
                continue;
            }
            for (i, other) in (j + 1..).zip(below.chunks_mut(order)) {
                let factor = row[i] / row[j];
                other[i..].iter_mut().zip(&row[i..]).for_each(|(entry, a)| *entry -= factor * a);
            }
        }
        false
    }

    /// Pivot `j` is the sum of the squares along a direction that the rows `above` give. Taken from
    /// the forms themselves, it has twice the figures.
    fn true_pivot(&self, above: &[f64], j: usize) -> f64 {
        let mut direction = vec![0.0; self.order];
        direction[j] = 1.0;
        for (i, row) in above.chunks(self.order).enumerate().rev().filter(|(i, row)| row[*i] > 0.0)
        {
            direction[i] = -(i + 1..=j).map(|k| row[k] * direction[k]).sum::<f64>() / row[i];
        }
        let along = |id| self.entries(id).map(|(k, a)| a * direction[k]).sum::<f64>();
        self.squares.iter().map(|&(id, weight)| weight * along(id).powi(2)).sum()
    }
}
