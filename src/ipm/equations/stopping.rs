//! When a run on equations ends: once each row holds to the rounding of its own terms.

use super::measure;
use super::units::{relative_errors, terms};
use crate::ipm::tuning::{IDLE_STEPS, ROUNDING};
use crate::ipm::{Callback, End, State};
use crate::model::vector::max_norm;

/// An error this small that Newton's last step left is the rounding of a long expression.
const NOISE: f64 = 1e-12;
/// A variable below the first size may be rounding, and one below the second that shrank to the
/// third share of itself may be on its way to zero.
const VANISHING: (f64, f64, f64) = (1e-12, 1e-2, 0.9);

#[derive(Default)]
pub(super) struct Stopping {
    /// The least relative error of a point that the callback accepted.
    accepted: Option<f64>,
    /// The error when it was last halved, and the steps since.
    record: Option<f64>,
    idle: usize,
    /// The last step was corrected for as long as that gained.
    pub is_corrected: bool,
}

impl Stopping {
    /// Whether a point was accepted whose rows all hold relative to their terms.
    pub fn is_satisfied(&self, state: &State<'_>) -> bool {
        self.accepted.is_some_and(|error| error <= state.rules.tolerances.feasibility)
    }

    /// Offers the point, which the last step reached `from`, and ends the run if no step is worth taking.
    pub fn review(
        &mut self,
        state: &mut State<'_>,
        from: &[f64],
        callback: &mut dyn Callback,
    ) -> Result<(), End> {
        let mut error = max_norm(&relative_errors(state));
        let tolerance = state.rules.tolerances.feasibility;
        if error > tolerance {
            error = clear_vanishing(state, from)?.unwrap_or(error);
        }
        let is_best = self.accepted.is_none_or(|least| error <= least);
        if is_best && callback.accepts(state.point.x(), &state.point.y, false) {
            self.idle *= usize::from(self.accepted.replace(error).is_some());
        }
        self.idle += 1;
        if self.record.is_none_or(|record| error < 0.5 * record) {
            (self.record, self.idle) = (Some(error), 0);
        }
        let floor = if self.is_corrected { NOISE } else { ROUNDING };
        let grace = if self.is_satisfied(state) { 0 } else { IDLE_STEPS };
        match self.accepted {
            Some(error) if error <= floor || self.idle > grace => Err(End::Converged),
            None if error <= ROUNDING => Err(End::Stalled),
            _ => Ok(()),
        }
    }
}

/// A row whose terms should all be zero is left with rounding alone, or nears its root only linearly.
/// Sets such variables to zero if every row then holds, and returns the new error.
fn clear_vanishing(state: &mut State<'_>, from: &[f64]) -> Result<Option<f64>, End> {
    let (model, tolerance) = (state.problem.model, state.rules.tolerances.feasibility);
    let (jacobian, before) = (state.problem.blocks().jacobian, state.point.x().to_vec());
    let (by_row, terms, mut x) = (jacobian.transpose(), terms(state), before.clone());
    let mut is_missed: Vec<bool> = relative_errors(state).iter().map(|&e| e > tolerance).collect();
    let mut missed: Vec<usize> = (0..is_missed.len()).filter(|&i| is_missed[i]).collect();
    while let Some(row) = missed.pop() {
        for (j, _) in by_row.column(row) {
            let limit = VANISHING.1.min(VANISHING.2 * from[j].abs()).max(VANISHING.0);
            if x[j] != 0.0 && x[j].abs() < limit && (model.lower[j]..=model.upper[j]).contains(&0.0)
            {
                // A row that relied on this variable is now missed too.
                for (i, slope) in jacobian.column(j) {
                    let relied = (slope * x[j]).abs() > tolerance * terms[i];
                    missed.extend(
                        (relied && !std::mem::replace(&mut is_missed[i], true)).then_some(i),
                    );
                }
                x[j] = 0.0;
            }
        }
    }
    if x == before {
        return Ok(None);
    }
    state.point.v[..x.len()].copy_from_slice(&x);
    let error = measure(state).ok().map(|()| max_norm(&relative_errors(state)));
    let error = error.filter(|&error| error <= tolerance);
    if error.is_none() {
        state.point.v[..x.len()].copy_from_slice(&before);
        measure(state)?;
    }
    Ok(error)
}
