//! Factoring the KKT matrix so that its directions are accurate and go downhill.

use super::End;
use super::monitor::is_nearly_optimal;
use super::newton::{Caution, Newton};
use super::state::State;
use super::tuning::{
    CURES, DAMPING_RANGE, DAMPING_STEP, DAMPING_TRIGGER, FIRST_SHIFT, HARMFUL_ERROR, RETUNING,
    RUNAWAY, SHIFT_RANGE, SHIFT_STEP, SPOILT_PIVOT,
};
use crate::kkt::{FactorError, Refined};
use crate::model::vector::max_norm;

#[derive(Default)]
pub(super) struct Inertia {
    /// What the current factor has added to the Hessian's diagonal.
    pub shift: f64,
    /// The last shift that the inertia called for.
    last_shift: f64,
    /// A floor on the shift, raised while the line search keeps cutting steps short.
    pub damping: f64,
    pub met_negative_curvature: bool,
    retuning_pause: usize,
    /// The factorisations to wait before tighter rows are tried again, and the length of that wait.
    tightening: (usize, usize),
    /// The logarithm of the product of the recent shares of steps, the older ones counting less.
    cuts: f64,
}

impl Inertia {
    fn next_shift(&self, failed: f64) -> f64 {
        match (failed == self.damping, self.last_shift == 0.0) {
            (true, true) => FIRST_SHIFT.0.max(SHIFT_STEP * failed),
            (true, false) => {
                (self.last_shift / SHIFT_STEP).max(SHIFT_STEP * failed).max(SHIFT_RANGE.0)
            }
            (false, true) => FIRST_SHIFT.1 * failed,
            (false, false) => SHIFT_STEP * failed,
        }
    }

    /// The duals of curved equations grow to balance a shift, which adds curvature and so calls for a
    /// larger shift. Once both dwarf the objective they never come back, so they begin afresh.
    pub fn drop_runaway_duals(&mut self, state: &mut State<'_>) {
        let limit = || RUNAWAY * (1.0 + max_norm(&state.problem.gradient));
        if self.shift > self.damping
            && state.problem.has_nonlinear_rows()
            && self.shift.min(state.measures.dual_size) > limit()
        {
            state.point.y.fill(0.0);
            state.point.match_duals_to_multipliers(&state.shape);
            state.measure(state.measures.objective);
            (self.last_shift, self.damping) = (0.0, 0.0);
        }
    }

    /// Learns from the share of its longest step that the line search took.
    pub fn adapt_damping(&mut self, share: f64) {
        self.cuts = DAMPING_TRIGGER.1 * self.cuts + share.ln();
        if self.cuts < DAMPING_TRIGGER.0.ln() {
            self.cuts = 0.0;
            self.damping = (DAMPING_STEP * self.shift).clamp(DAMPING_RANGE.0, DAMPING_RANGE.1);
        } else if share == 1.0 {
            let spent = self.damping <= DAMPING_RANGE.0 / DAMPING_STEP.powi(2);
            self.damping = if spent { 0.0 } else { self.damping / DAMPING_STEP };
        }
    }

    /// Factors the matrix and calls `solve`, which returns the error of its direction. Too little
    /// regularisation spoils the factor and too much defeats refinement, so after a large error
    /// both more and less are tried.
    pub(super) fn factor_and_solve(
        &mut self,
        newton: &mut Newton,
        state: &State<'_>,
        solve: impl Fn(&mut Newton, &State<'_>) -> Refined,
    ) -> Result<(), End> {
        newton.weigh(state);
        let usual = newton.caution;
        let error_with = |inertia: &mut Self, newton: &mut Newton, caution: Caution| {
            newton.caution = caution;
            inertia.factor(newton, state)?;
            Ok::<_, End>(solve(newton, state))
        };
        let error = error_with(self, newton, usual)?;
        self.retuning_pause = self.retuning_pause.saturating_sub(1);
        if error.after <= HARMFUL_ERROR || self.retuning_pause > 0 {
            return Ok(());
        }
        let usual = newton.caution;
        let cures = if error.in_variables { CURES.variables } else { CURES.rows };
        for caution in cures.iter().filter_map(|&cure| usual.changed(cure)) {
            if error_with(self, newton, caution)?.after < RETUNING.0 * error.after.min(f64::MAX) {
                return Ok(());
            }
        }
        self.retuning_pause = RETUNING.1;
        error_with(self, newton, usual).map(drop)
    }

    /// Shifts the Hessian until there is one negative pivot for each row.
    fn factor(&mut self, newton: &mut Newton, state: &State<'_>) -> Result<(), End> {
        let convex = state.rules.exact || state.rules.options.assume_convex;
        let mut shift = self.damping;
        let mut may_tighten = state.problem.has_nonlinear_rows()
            && (self.tightening.0 == 0 || is_nearly_optimal(state));
        self.tightening.0 = self.tightening.0.saturating_sub(1);
        loop {
            let negative_curvature = match newton.factor(state, shift, convex, SPOILT_PIVOT) {
                Ok(pivots) if pivots.negative == state.shape.m => break,
                Ok(pivots) => pivots.negative > state.shape.m,
                Err(FactorError::NotFinite) => false,
                Err(error) => return Err(error.into()),
            };
            // Too few negative pivots come from rounding, not from curvature.
            if !negative_curvature && let Some(caution) = newton.caution.changed((0, 1)) {
                newton.caution = caution;
                continue;
            }
            if negative_curvature
                && std::mem::take(&mut may_tighten)
                && self.tightens(newton, state, shift)
            {
                break;
            }
            self.met_negative_curvature |= negative_curvature;
            shift = self.next_shift(shift);
            if !shift.is_finite()
                || shift > SHIFT_RANGE.1 * (1.0 + max_norm(&state.problem.blocks().hessian.values))
            {
                return Err(End::Stalled);
            }
        }
        self.shift = shift;
        if shift > self.damping {
            self.last_shift = shift;
        }
        Ok(())
    }

    /// Regularised rows let x stray from them, to curvature that is not the model's. Returns whether
    /// less regularisation gives the right inertia, and keeps it if so.
    fn tightens(&mut self, newton: &mut Newton, state: &State<'_>, shift: f64) -> bool {
        let usual = newton.caution;
        let is_right = usual.changed((0, -2)).is_some_and(|tighter| {
            newton.caution = tighter;
            newton
                .factor(state, shift, false, SPOILT_PIVOT)
                .is_ok_and(|pivots| pivots.negative == state.shape.m)
        });
        let wait = if is_right { 0 } else { 2 * self.tightening.1 + 1 };
        (self.tightening, newton.caution) =
            ((wait, wait), if is_right { newton.caution } else { usual });
        is_right
    }
}
