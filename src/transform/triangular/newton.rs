//! Newton's method on one block, with the variables of earlier blocks held.

use super::rows::Rows;
use crate::kkt::{Lu, PivotOrder};
use crate::model::vector::{max_norm, norm};
use crate::model::{Model, SparseMatrix};

/// A row holds when its residual is this share of its terms.
const HOLDS: f64 = 1e-14;
/// After two steps this small beside the variables, what is left is rounding.
const NEGLIGIBLE: f64 = 1e-9;
/// A step this small that leads nowhere comes from the rounding of an ill-conditioned block.
const NOISE: f64 = 1e-3;
/// Moves are weighed against each variable's value, down to this share of its guess, or of 1.
const SMALLEST_SIZE: f64 = 1e-3;
/// A step goes at most this share of the way to a bound.
const FRACTION: f64 = 0.999;
/// A factor serves again after a step that left this share of the way.
const FAST: f64 = 1e-2;
const MOST_STEPS: usize = 60;
const HALVINGS: i32 = 20;

pub(super) struct Newton<'a> {
    pub model: &'a Model,
    pub rows: Rows<'a>,
    pub x: Vec<f64>,
    /// Each variable's place in the block being solved.
    pub places: Vec<Option<usize>>,
}

enum Factor {
    Scalar(f64),
    Sparse(Box<Lu>),
}

impl Factor {
    fn solve(&mut self, rhs: &[f64]) -> Option<Vec<f64>> {
        match self {
            Self::Scalar(slope) => Some(vec![rhs[0] / *slope]).filter(|step| step[0].is_finite()),
            Self::Sparse(lu) => lu.solve(rhs),
        }
    }
}

impl Newton<'_> {
    /// Moves the block's variables to a root of its rows, and returns whether it found one.
    pub fn solve(&mut self, block: &[(usize, usize)]) -> bool {
        block.iter().enumerate().for_each(|(k, &(_, j))| self.places[j] = Some(k));
        let solved = self.iterate(block).is_some();
        block.iter().for_each(|&(_, j)| self.places[j] = None);
        solved
    }

    fn iterate(&mut self, block: &[(usize, usize)]) -> Option<()> {
        let least = |&(_, j): &(usize, usize)| if self.x[j] == 0.0 { 1.0 } else { self.x[j].abs() };
        let least: Vec<f64> = block.iter().map(least).map(|size| SMALLEST_SIZE * size).collect();
        let (mut negligible_steps, mut kept) = (0, None);
        let mut order = PivotOrder::default();
        for _ in 0..MOST_STEPS {
            let (residuals, entries, holds) = self.linearise(block)?;
            if holds || negligible_steps == 2 {
                return Some(());
            }
            let is_fresh = kept.is_none() || block.len() == 1;
            let mut factor = match (block.len(), kept.take()) {
                (1, _) => Factor::Scalar(entries.iter().map(|entry| entry.2).sum()),
                (_, Some(factor)) => factor,
                (n, None) => Factor::Sparse(Box::new(Lu::new(
                    &SparseMatrix::collect(n, n, entries.into_iter()),
                    &mut order,
                )?)),
            };
            let step = factor.solve(&residuals)?;
            let from: Vec<f64> = block.iter().map(|&(_, j)| self.x[j]).collect();
            let relative = |step: &[f64]| -> Vec<f64> {
                (0..step.len()).map(|k| step[k] / from[k].abs().max(least[k])).collect()
            };
            if max_norm(&relative(&step)) <= NEGLIGIBLE {
                self.advance(block, &from, &step, 1.0);
                (negligible_steps, kept) = (negligible_steps + 1, Some(factor));
                continue;
            }
            // Deuflhard's test, which no scaling of the rows affects: the next step would be shorter.
            let distance = norm(&relative(&step));
            let left = (0..=HALVINGS).map(|k| 0.5_f64.powi(k)).find_map(|length| {
                self.advance(block, &from, &step, length);
                let residual = |&(i, _): &(usize, usize)| {
                    self.model.row_lower[i] - self.rows.value(i, &self.x)
                };
                let next = factor.solve(&block.iter().map(residual).collect::<Vec<_>>())?;
                Some(norm(&relative(&next)) / distance).filter(|&left| left < 1.0 - 0.25 * length)
            });
            if left.is_none() {
                self.advance(block, &from, &step, 0.0);
                if is_fresh {
                    return (max_norm(&relative(&step)) <= NOISE).then_some(());
                }
            }
            kept = left.is_some_and(|left| left < FAST).then_some(factor);
        }
        None
    }

    /// The residuals, the entries of the Jacobian, and whether the rows hold.
    #[expect(clippy::type_complexity, reason = "taken apart at once")]
    fn linearise(
        &mut self,
        block: &[(usize, usize)],
    ) -> Option<(Vec<f64>, Vec<(usize, usize, f64)>, bool)> {
        let (mut residuals, mut entries, mut holds) = (Vec::new(), Vec::new(), true);
        for (k, &(i, _)) in block.iter().enumerate() {
            let mut terms = self.model.row_lower[i].abs();
            let value = self.rows.linearise(i, &self.x, |j, slope| {
                terms +=
                    Some((slope * self.x[j]).abs()).filter(|term| term.is_finite()).unwrap_or(0.0);
                entries.extend(self.places[j].map(|place| (k, place, slope)));
            });
            residuals.push(Some(self.model.row_lower[i] - value).filter(|r| r.is_finite())?);
            holds &= residuals[k].abs() <= HOLDS * terms;
        }
        (holds || entries.iter().all(|entry| entry.2.is_finite()))
            .then_some((residuals, entries, holds))
    }

    fn advance(&mut self, block: &[(usize, usize)], from: &[f64], step: &[f64], length: f64) {
        for (&(_, j), (&from, dx)) in block.iter().zip(from.iter().zip(step)) {
            let (lower, upper, x) = (self.model.lower[j], self.model.upper[j], from + length * dx);
            let within = x.max(lower).min(upper);
            // A step that ends on a bound, but for rounding, is taken whole.
            let overshoots = (x - within).abs() > NEGLIGIBLE * dx.abs();
            self.x[j] = if overshoots { from + FRACTION * (within - from) } else { within };
        }
    }
}
