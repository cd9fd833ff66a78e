//! Factoring the KKT matrix so that its direction goes downhill.

use super::{End, Solver, Supervisor};
use crate::kkt::{FactorError, PivotRule, knob};
use crate::model::Event;
use crate::model::vector::max_norm;

#[derive(Default)]
pub(super) struct Inertia {
    /// What the current factor has added to the Hessian's diagonal.
    pub shift: f64,
    /// The last shift that was not zero.
    last_shift: f64,
    /// A floor on the shift, raised while the line search keeps cutting steps short.
    pub damping: f64,
    pub met_negative_curvature: bool,
    /// Saddles left so far.
    pub escapes: usize,
    dependent_rows: usize,
    /// Iterations to wait, after other regularisations did no better, before trying them again.
    retuning_pause: usize,
}

impl Solver<'_> {
    /// Factors the matrix and calls `solve`, which returns the error of its direction. Too little
    /// regularisation spoils the factor and too much defeats refinement, so after a large error
    /// both more and less are tried.
    pub(super) fn factor_and_solve(
        &mut self,
        solve: fn(&mut Self) -> f64,
        supervisor: &mut dyn Supervisor,
    ) -> Result<(), End> {
        let mut error_with = |solver: &mut Self, caution: f64| {
            solver.newton.caution = caution;
            solver.factor(supervisor)?;
            Ok::<_, End>(solve(solver))
        };
        let usual = self.newton.caution;
        let error = error_with(self, usual)?;
        self.inertia.retuning_pause = self.inertia.retuning_pause.saturating_sub(1);
        if error <= knob("bad", 100.0) || self.inertia.retuning_pause > 0 {
            return Ok(());
        }
        let step = knob("cstep", 300.0);
        for caution in [usual * step, usual / step, usual * step * step] {
            if caution < 1e8 && error_with(self, caution)? < 0.1 * error.min(f64::MAX) {
                return Ok(());
            }
        }
        self.inertia.retuning_pause = knob("pause", 3.0) as usize;
        error_with(self, usual).map(drop)
    }

    fn factor(&mut self, supervisor: &mut dyn Supervisor) -> Result<(), End> {
        self.newton.weigh(&self.shape, &self.point);
        self.newton.dual_over_primal = self.measures.dual_size / self.measures.primal_size;
        let convex = self.exact || self.options.assume_convex;
        let mut shift = self.inertia.damping;
        loop {
            let wrong_inertia =
                match self.newton.factor(&self.shape, &self.problem, shift, convex, self.stop) {
                    Ok(pivots) if pivots.negative == self.shape.m => {
                        if pivots.spoilt_rows
                            != std::mem::replace(
                                &mut self.inertia.dependent_rows,
                                pivots.spoilt_rows,
                            )
                            && pivots.spoilt_rows > 0
                        {
                            supervisor.event(&Event::DependentRows(pivots.spoilt_rows));
                        }
                        break;
                    }
                    Ok(pivots) => pivots.negative > self.shape.m,
                    Err(FactorError::NotFinite) => false,
                    Err(error) => return Err(error.into()),
                };
            let last = self.inertia.last_shift;
            if !wrong_inertia && self.newton.caution < 1e4 {
                // Too few negative pivots come from rounding, not from curvature.
                self.newton.caution *= 100.0;
                continue;
            }
            shift = match (shift == self.inertia.damping, last == 0.0) {
                (true, true) => knob("s0", 1e-4).max(8.0 * shift),
                (true, false) => (last / knob("sdown", 3.0)).max(8.0 * shift).max(1e-20),
                (false, true) => shift * knob("sup0", 100.0),
                (false, false) => shift * knob("sup", 8.0),
            };
            if shift > 1e40 {
                return Err(End::Stalled);
            }
            self.inertia.met_negative_curvature |= wrong_inertia;
        }
        self.inertia.shift = shift;
        if shift > self.inertia.damping {
            self.inertia.last_shift = shift;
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
        let (mut surplus, mut size) = (vec![0.0; n], vec![0.0; n]);
        for (i, j, value) in quadratic.entries() {
            size[j] += value.abs();
            if i == j {
                surplus[j] += value;
            } else {
                size[i] += value.abs();
                surplus[i] -= value.abs();
                surplus[j] -= value.abs();
            }
        }
        if surplus.iter().zip(&size).all(|(surplus, size)| *surplus >= -1e-10 * size) {
            return Ok(true);
        }
        let no_rows = vec![0.0; self.problem.model.matrix.nonzeros()];
        let floor = 1e-20 * max_norm(&size);
        let allowance =
            |node: usize| size.get(node).map_or(-1.0, |size| knob("psd", 1e-10) * size + floor);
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
