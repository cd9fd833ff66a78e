//! Factoring the KKT matrix so that its directions are accurate and go downhill.

use super::newton::Caution;
use super::tuning::{
    CURES_FOR_ROWS, CURES_FOR_VARIABLES, DAMPING_STEP, DAMPING_TRIGGER, FIRST_DAMPING, FIRST_SHIFT,
    FIRST_SHIFT_GROWTH, HARMFUL_ERROR, RETUNING_GAIN, RETUNING_PAUSE, SEMIDEFINITE_ALLOWANCE,
    SHIFT_RANGE, SHIFT_STEP, SPOILT_PIVOT, TINY_PIVOT,
};
use super::{End, Solver, Supervisor};
use crate::kkt::{FactorError, PivotRule, Refined};
use crate::model::Event;

#[derive(Default)]
pub(super) struct Inertia {
    /// What the current factor has added to the Hessian's diagonal.
    pub shift: f64,
    /// The last shift that the inertia called for.
    last_shift: f64,
    /// A floor on the shift, raised while the line search keeps cutting steps short.
    pub damping: f64,
    pub met_negative_curvature: bool,
    /// Saddles left so far.
    pub saddles: usize,
    /// The most reported so far.
    pub dependent_rows: usize,
    retuning_pause: usize,
}

impl Inertia {
    fn next_shift(&self, failed: f64) -> f64 {
        match (failed == self.damping, self.last_shift == 0.0) {
            (true, true) => FIRST_SHIFT.max(SHIFT_STEP * failed),
            (true, false) => {
                (self.last_shift / SHIFT_STEP).max(SHIFT_STEP * failed).max(SHIFT_RANGE.0)
            }
            (false, true) => FIRST_SHIFT_GROWTH * failed,
            (false, false) => SHIFT_STEP * failed,
        }
    }

    /// Learns from the share of its longest step that the line search took.
    pub fn adapt_damping(&mut self, share: f64) {
        if share < DAMPING_TRIGGER {
            self.damping = (DAMPING_STEP * self.shift).max(FIRST_DAMPING);
        } else if share == 1.0 {
            let spent = self.damping <= FIRST_DAMPING / DAMPING_STEP.powi(2);
            self.damping = if spent { 0.0 } else { self.damping / DAMPING_STEP };
        }
    }
}

impl Solver<'_> {
    /// Factors the matrix and calls `solve`, which returns the error of its direction. Too little
    /// regularisation spoils the factor and too much defeats refinement, so after a large error
    /// both more and less are tried.
    pub(super) fn factor_and_solve(
        &mut self,
        solve: fn(&mut Self) -> Refined,
        supervisor: &mut dyn Supervisor,
    ) -> Result<(), End> {
        self.newton.weigh(&self.shape, &self.point);
        self.newton.dual_over_primal = self.measures.dual_size / self.measures.primal_size;
        let mut error_with = |solver: &mut Self, caution: Caution| {
            solver.newton.caution = caution;
            solver.factor_with_right_inertia(supervisor)?;
            Ok::<_, End>(solve(solver))
        };
        let error = error_with(self, self.newton.caution)?;
        self.inertia.retuning_pause = self.inertia.retuning_pause.saturating_sub(1);
        if error.after <= HARMFUL_ERROR || self.inertia.retuning_pause > 0 {
            return Ok(());
        }
        let usual = self.newton.caution;
        let cures = if error.in_variables { &CURES_FOR_VARIABLES[..] } else { &CURES_FOR_ROWS[..] };
        for caution in cures.iter().filter_map(|&cure| usual.changed(cure)) {
            if error_with(self, caution)?.after < RETUNING_GAIN * error.after.min(f64::MAX) {
                return Ok(());
            }
        }
        self.inertia.retuning_pause = RETUNING_PAUSE;
        error_with(self, usual).map(drop)
    }

    /// Shifts the Hessian until there is one negative pivot for each row.
    fn factor_with_right_inertia(&mut self, supervisor: &mut dyn Supervisor) -> Result<(), End> {
        let convex = self.exact || self.options.assume_convex;
        let mut shift = self.inertia.damping;
        let pivots = loop {
            let negative_curvature = match self.newton.factor(
                &self.shape,
                &self.problem,
                shift,
                convex,
                SPOILT_PIVOT,
                self.stop,
            ) {
                Ok(pivots) if pivots.negative == self.shape.m => break pivots,
                Ok(pivots) => pivots.negative > self.shape.m,
                Err(FactorError::NotFinite) => false,
                Err(error) => return Err(error.into()),
            };
            // Too few negative pivots come from rounding, not from curvature.
            if !negative_curvature && let Some(caution) = self.newton.caution.changed((0, 1)) {
                self.newton.caution = caution;
                continue;
            }
            self.inertia.met_negative_curvature |= negative_curvature;
            shift = self.inertia.next_shift(shift);
            if shift > SHIFT_RANGE.1 {
                return Err(End::Stalled);
            }
        };
        self.inertia.shift = shift;
        if shift > self.inertia.damping {
            self.inertia.last_shift = shift;
        }
        if pivots.spoilt_rows > self.inertia.dependent_rows {
            self.inertia.dependent_rows = pivots.spoilt_rows;
            supervisor.event(&Event::DependentRows(pivots.spoilt_rows));
        }
        Ok(())
    }

    /// Whether Q is positive semidefinite, up to rounding in its entries.
    pub(super) fn quadratic_is_convex(
        &mut self,
        supervisor: &mut dyn Supervisor,
    ) -> Result<bool, End> {
        let (quadratic, n) = (&self.problem.model.quadratic, self.shape.n);
        if self.options.assume_convex || quadratic.nonzeros() == 0 {
            return Ok(true);
        }
        let (mut diagonal, mut size) = (vec![0.0; n], vec![0.0; n]);
        for (i, j, value) in quadratic.entries() {
            size[j] += value.abs();
            if i == j {
                diagonal[j] = value;
            } else {
                size[i] += value.abs();
            }
        }
        let dominant = |(diagonal, size): (&f64, &f64)| {
            2.0 * diagonal >= (1.0 - SEMIDEFINITE_ALLOWANCE) * size
        };
        if diagonal.iter().zip(&size).all(dominant) {
            return Ok(true);
        }
        // With A zeroed, the KKT matrix's pattern serves to factor Q alone.
        let no_rows = vec![0.0; self.problem.model.matrix.nonzeros()];
        let allowance = |node: usize| {
            size.get(node).map_or(-1.0, |size| SEMIDEFINITE_ALLOWANCE * size + TINY_PIVOT)
        };
        let rule =
            PivotRule { enforce_signs: false, absolute: 0.0, relative: 0.0, replacement: 1.0 };
        let convex =
            match self.newton.kkt.factor(&quadratic.values, &no_rows, allowance, rule, self.stop) {
                Ok(pivots) => pivots.negative == self.shape.m,
                Err(FactorError::NotFinite) => false,
                Err(error) => return Err(error.into()),
            };
        if !convex {
            self.inertia.met_negative_curvature = true;
            supervisor.event(&Event::IndefiniteQuadratic);
        }
        Ok(convex)
    }
}
