//! Quadratic forms: whether one is semidefinite, and which squares it is the sum of.

use rustc_hash::FxHashMap;

use super::allowance::Allowance;
use super::{Combination, Graph, Id, Kind, Operator, Term};

/// A dense factor of a higher order than this would cost more than it is likely to save.
const LARGEST_DENSE: usize = 500;
/// Multiplying out gives up after this many products for each term, and a dense matrix's worth.
const PRODUCTS_PER_TERM: usize = 16;
/// A form is semidefinite if it is definite with this share added to a diagonal entry for each entry
/// in its row, which is what rounding can take away.
const ROUNDING: f64 = 4.0 * f64::EPSILON;
/// Elimination magnifies rounding, so in a semidefinite form a pivot below this share is zero.
const ZERO_PIVOT: f64 = 1e-11;
/// Stands for the number 1 among the variables.
const ONE: Id = Id::MAX;

/// The two factors of a product or a square.
pub fn factors(graph: &Graph, id: Id) -> Option<[Id; 2]> {
    match (graph.kind(id), graph.operands(id)) {
        (Kind::Operation(Operator::TIMES), &[a, b]) => Some([a, b]),
        (Kind::Operation(Operator::POWER), &[a, b]) if graph.as_number(b) == Some(2.0) => {
            Some([a, a])
        }
        _ => None,
    }
}

pub fn is_quadratic(graph: &Graph, id: Id) -> bool {
    factors(graph, id).is_some_and(|pair| pair.iter().all(|&factor| graph.is_affine(factor)))
}

/// An affine node as multiples of variables and of [`ONE`].
fn multiplied_out(graph: &Graph, id: Id) -> Vec<Term> {
    match graph.kind(id) {
        Kind::Form => graph.terms(id).collect(),
        Kind::Sum(constant) => {
            let scaled = |(id, weight): Term| {
                multiplied_out(graph, id).into_iter().map(move |(j, a)| (j, weight * a))
            };
            graph
                .terms(id)
                .flat_map(scaled)
                .chain((constant != 0.0).then_some((ONE, constant)))
                .collect()
        }
        _ => vec![(id, 1.0)],
    }
}

/// A symmetric matrix over some variables, by its entries in either triangle.
struct Matrix {
    variables: Vec<Id>,
    entries: Vec<(usize, usize, f64)>,
}

impl Matrix {
    fn of(
        graph: &Graph,
        allowance: &Allowance,
        constant: f64,
        terms: &[Term],
        keeps: impl Fn(Id) -> bool,
    ) -> Option<Self> {
        let (mut numbers, mut variables, mut sums) =
            (FxHashMap::default(), Vec::new(), FxHashMap::default());
        let mut budget = PRODUCTS_PER_TERM * terms.len() + LARGEST_DENSE.pow(2);
        let one = || vec![(ONE, 1.0)];
        let products = terms.iter().map(|&(id, weight)| match factors(graph, id) {
            Some(pair) if is_quadratic(graph, id) => {
                Some((pair.map(|id| multiplied_out(graph, id)), weight))
            }
            _ => graph.is_affine(id).then(|| ([multiplied_out(graph, id), one()], weight)),
        });
        for product in products.chain([Some(([one(), one()], constant))]) {
            let (mut pair, weight) = product?;
            allowance.spend(pair[0].len() + pair[1].len())?;
            for side in &mut pair {
                side.retain(|term| keeps(term.0) && weight != 0.0);
                for term in side {
                    term.0 = *numbers.entry(term.0).or_insert_with(|| {
                        variables.push(term.0);
                        variables.len() as Id - 1
                    });
                }
            }
            budget = budget.checked_sub(pair[0].len() * pair[1].len())?;
            allowance.spend(pair[0].len() * pair[1].len())?;
            for (&(i, a), &(j, b)) in
                pair[0].iter().flat_map(|a| pair[1].iter().map(move |b| (a, b)))
            {
                *sums.entry((i.max(j), i.min(j))).or_insert(0.0) +=
                    weight * a * b * if i == j { 1.0 } else { 0.5 };
            }
        }
        let entries =
            sums.into_iter().map(|((i, j), value)| (i as usize, j as usize, value)).collect();
        Some(Self { variables, entries })
    }

    fn is_semidefinite(&self) -> bool {
        let mut counts = vec![1.0; self.variables.len()];
        for &(i, j, _) in self.entries.iter().filter(|entry| entry.0 != entry.1) {
            counts[i] += 1.0;
            counts[j] += 1.0;
        }
        self.cholesky(|j| ROUNDING * counts[j], 0.0).is_some()
    }

    /// The columns of a Cholesky factor, with a share `raise(j)` added to each diagonal entry, and
    /// with entries below the share `zero` taken as zero beside a pivot that is. Columns are kept
    /// sparse, so banded and block forms cost little.
    fn cholesky(&self, raise: impl Fn(usize) -> f64, zero: f64) -> Option<Vec<Vec<(usize, f64)>>> {
        let order = self.variables.len();
        let (mut columns, mut sizes) = (vec![FxHashMap::default(); order], vec![0.0; order]);
        for &(i, j, value) in &self.entries {
            value.is_finite().then_some(())?;
            columns[j].insert(i, if i == j { value + raise(j) * value } else { value });
            sizes[j] += if i == j { value } else { 0.0 };
        }
        let (mut factor, mut budget) =
            (Vec::new(), PRODUCTS_PER_TERM * self.entries.len() + LARGEST_DENSE.pow(3) / 60);
        for j in 0..order {
            let pivot = columns[j].get(&j).copied().unwrap_or(0.0);
            let mut column: Vec<(usize, f64)> =
                std::mem::take(&mut columns[j]).into_iter().collect();
            if pivot.is_nan() || pivot <= zero * sizes[j] {
                let is_rounding =
                    |&(i, value): &(usize, f64)| value.abs() <= zero * (sizes[i] * sizes[j]).sqrt();
                column.iter().all(is_rounding).then_some(())?;
                continue;
            }
            column.sort_unstable_by_key(|entry| entry.0);
            column.iter_mut().for_each(|entry| entry.1 /= pivot.sqrt());
            budget = budget.checked_sub(column.len().pow(2) / 2)?;
            for (k, &(other, b)) in column.iter().enumerate().skip(1) {
                column[k..]
                    .iter()
                    .for_each(|&(i, a)| *columns[other].entry(i).or_insert(0.0) -= a * b);
            }
            factor.push(column);
        }
        Some(factor)
    }
}

/// Whether the sum of these quadratic terms is convex.
pub fn is_convex(graph: &Graph, allowance: &Allowance, terms: &[Term]) -> bool {
    Matrix::of(graph, allowance, 0.0, terms, |j| j != ONE)
        .is_some_and(|matrix| matrix.is_semidefinite())
}

/// Expressions whose squares add up to `constant` plus the terms. They are affine, unless the terms
/// are squares already.
pub fn as_squares(
    graph: &Graph,
    allowance: &Allowance,
    constant: f64,
    terms: &[Term],
) -> Option<Vec<Combination>> {
    let root = |&(id, weight): &Term| {
        let [base, _] = factors(graph, id).filter(|[a, b]| a == b && weight > 0.0)?;
        Some(Combination { constant: 0.0, terms: vec![(base, weight.sqrt())] })
    };
    if let Some(mut roots) =
        terms.iter().map(root).collect::<Option<Vec<_>>>().filter(|_| constant >= 0.0)
    {
        roots.extend((constant > 0.0).then(|| Combination::number(constant.sqrt())));
        return Some(roots);
    }
    let matrix = Matrix::of(graph, allowance, constant, terms, |_| true)?;
    let combination = |column: Vec<(usize, f64)>| {
        let (ones, terms): (Vec<Term>, _) = column
            .into_iter()
            .map(|(i, a)| (matrix.variables[i], a))
            .partition(|term| term.0 == ONE);
        Combination { constant: ones.first().map_or(0.0, |one| one.1), terms }
    };
    let factor = matrix.cholesky(|_| 0.0, ZERO_PIVOT)?;
    (factor.len() == matrix.variables.len() || matrix.is_semidefinite())
        .then(|| factor.into_iter().map(combination).collect())
}
