//! Newton's shortest step onto the linearised rows, or Levenberg and Marquardt's.

use super::units::Units;
use crate::ipm::iterate::limits;
use crate::ipm::tuning::SEARCH_ERROR_SHARE;
use crate::ipm::{End, State};
use crate::kkt::{Accuracy, Blocks, Kkt, Lu, PivotOrder, PivotRule};
use crate::model::SparseMatrix;
use crate::model::vector::norm;

/// Moves are weighed against each variable's value, down to this share of its unit.
const SMALLEST_SIZE: f64 = 1e-3;
/// Eliminating the variables squares the condition, so the rows get little regularisation.
const REGULARISATION: f64 = 3e-14;
const PIVOTS: PivotRule =
    PivotRule { enforce_signs: true, absolute: 1e-100, relative: 1e-15, replacement: 1e-10 };
/// LU works entry by entry and cannot be stopped. It is cheap where the static factor takes at most
/// so many operations for each entry, and is never tried where that takes over so many in all.
const WORK: (f64, f64) = (200.0, 2e9);

/// The factored linearisation.
pub(super) struct Direction {
    pub units: Units,
    pub step: Vec<f64>,
    /// Without it, the factor is that of the KKT matrix.
    lu: Option<Lu>,
}

impl Direction {
    /// `damping` is the Levenberg-Marquardt parameter per unit of residual. A square system moves to
    /// LU, with this `order`, once the quicker static factor is inaccurate.
    pub fn new(
        state: &State<'_>,
        kkt: &mut Kkt,
        units: Units,
        damping: f64,
        order: &mut PivotOrder,
    ) -> Result<Self, End> {
        let mut jacobian = state.problem.blocks().jacobian.clone();
        for (j, unit) in units.variables.iter().enumerate() {
            for k in jacobian.span(j) {
                jacobian.values[k] *= unit / units.rows[jacobian.indices[k] as usize];
            }
        }
        let mut direction = Self { units, step: Vec::new(), lu: None };
        let may_use_lu =
            damping == 0.0 && is_square(state) && kkt.statistics().operations <= WORK.1;
        let tries_lu_first = may_use_lu && order.is_known();
        if !(tries_lu_first && direction.by_lu(state, &jacobian, order)) {
            let is_accurate = direction.by_kkt(state, kkt, &jacobian, damping)?;
            if !is_accurate && may_use_lu && !tries_lu_first {
                direction.by_lu(state, &jacobian, order);
            }
        }
        Ok(direction)
    }

    /// The step that the same factor gives for these scaled residuals.
    pub fn solve(&mut self, state: &State<'_>, kkt: &mut Kkt, rows: &[f64]) -> Option<Vec<f64>> {
        let step = match &mut self.lu {
            Some(lu) => lu.solve(&of_equations(state, rows))?,
            None => {
                let mut solution = [&vec![0.0; state.shape.n], rows].concat();
                kkt.solve(&mut solution);
                solution
            }
        };
        Some(self.unscaled(&step))
    }

    fn unscaled(&self, step: &[f64]) -> Vec<f64> {
        step.iter().zip(&self.units.variables).map(|(dx, unit)| dx * unit).collect()
    }

    /// The equations alone fix the step. Returns whether they are independent.
    fn by_lu(
        &mut self,
        state: &State<'_>,
        jacobian: &SparseMatrix,
        order: &mut PivotOrder,
    ) -> bool {
        let lu = factor_equations(state, jacobian, order);
        let rhs = of_equations(state, &self.units.residuals(state));
        let Some((step, lu)) = lu.and_then(|mut lu| Some((lu.solve(&rhs)?, lu))) else {
            return false;
        };
        (self.step, self.lu) = (self.unscaled(&step), Some(lu));
        true
    }

    /// Returns whether the step is accurate.
    fn by_kkt(
        &mut self,
        state: &State<'_>,
        kkt: &mut Kkt,
        jacobian: &SparseMatrix,
        damping: f64,
    ) -> Result<bool, End> {
        let (n, rows) = (state.shape.n, self.units.residuals(state));
        let residual = norm(&rows);
        let damping = damping * residual;
        let units = self.units.variables.iter().chain(&self.units.rows);
        let nodes = state.point.v.iter().zip(limits(state.problem.model)).zip(units);
        for (node, ((&v, (lower, upper)), unit)) in nodes.enumerate() {
            let (below, above) = ((v - lower) / unit, (upper - v) / unit);
            kkt.diagonal[node] = if node >= n {
                // A row within its bounds is free to move by about as much as it has to spare.
                -(below.min(above).powi(2) / residual.min(1.0)).min(f64::EPSILON.recip()) - damping
            } else {
                // Coleman and Li's weight holds back a variable that is pushed against its bound.
                let slope = jacobian.column_dot(node, &rows);
                let room = if slope > 0.0 { above } else { below };
                let holding = match damping {
                    0.0 => residual.min(1.0) / room.max(f64::EPSILON.sqrt()),
                    _ => slope.abs() / (damping * room.max(f64::EPSILON.powi(2))),
                };
                (v / unit).abs().max(SMALLEST_SIZE).powi(-2) + holding
            };
        }
        let blocks = Blocks { jacobian, ..state.problem.blocks() };
        let regularisation = |node: usize| if node < n { 0.0 } else { -REGULARISATION };
        let stop = state.rules.stop;
        kkt.factor_by_rule(blocks, regularisation, PIVOTS, stop)?;
        let rhs = [vec![0.0; n], rows].concat();
        let mut solution = rhs.clone();
        kkt.solve(&mut solution);
        let accuracy = Accuracy { variables: residual, rows: SEARCH_ERROR_SHARE * residual };
        let error = kkt.refine(blocks, &rhs, &mut solution, accuracy);
        self.step = self.unscaled(&solution);
        Ok(error.after <= 1.0)
    }
}

pub(super) fn lu_is_cheap(state: &State<'_>, kkt: &Kkt) -> bool {
    let entries = state.problem.blocks().jacobian.nonzeros() as f64;
    is_square(state) && kkt.statistics().operations <= WORK.1.min(WORK.0 * entries)
}

/// Whether there are as many equations as variables.
fn is_square(state: &State<'_>) -> bool {
    let count = state.shape.is_equation.iter().filter(|&&equation| equation).count();
    count == state.shape.n && count > 0
}

pub(super) fn factor_equations(
    state: &State<'_>,
    jacobian: &SparseMatrix,
    order: &mut PivotOrder,
) -> Option<Lu> {
    let is_equation = &state.shape.is_equation;
    let places: Vec<usize> = (is_equation.iter())
        .scan(0, |count, &equation| Some(std::mem::replace(count, *count + usize::from(equation))))
        .collect();
    let entries = jacobian.entries().filter(|entry| is_equation[entry.0]);
    let entries = entries.map(|(i, j, slope)| (places[i], j, slope));
    Lu::new(&SparseMatrix::collect(state.shape.n, state.shape.n, entries), order)
}

pub(super) fn of_equations(state: &State<'_>, rows: &[f64]) -> Vec<f64> {
    let rows = rows.iter().zip(&state.shape.is_equation);
    rows.filter(|(_, equation)| **equation).map(|(row, _)| *row).collect()
}
