//! The step of an LP or convex QP, whose linearisation is exact.

use super::iterate::{Steps, to_boundary};
use super::tuning::{BLOCKER_SHARE, EXACT_ERROR_SHARE, EXACT_FRACTION};
use super::{End, Solver};

impl Solver<'_> {
    pub(super) fn step_towards_boundary(&mut self) -> Result<Steps, End> {
        let steps = match self.options.step_fraction {
            Some(fraction) => {
                self.point.steps_to_boundary(&self.direction).map(|step| fraction * step).capped()
            }
            None => self.steps_that_keep_blockers_central(),
        };
        let steps = if self.keeps_steps_equal() { Steps::both(steps.shorter()) } else { steps };
        let before = self.measures.infeasibility().max(EXACT_ERROR_SHARE * self.goal.feasibility);
        self.point.advance(&self.direction, steps);
        let evaluated = self.evaluate().is_ok() && self.measures.gap().is_finite();
        // Unequal steps in a QP add a multiple of `Q dx` to the dual residual, by design.
        let by_design = self.problem.model.quadratic.nonzeros() > 0 && steps.primal != steps.dual;
        let after = if by_design {
            self.measures.primal_infeasibility()
        } else {
            self.measures.infeasibility()
        };
        if !evaluated || after > self.options.infeasibility_growth * before {
            self.back_up()?;
        } else if self.history.is_crawling(steps, &self.measures) {
            self.restart_with_larger_multipliers()?;
        }
        Ok(steps)
    }

    /// Unequal steps are quicker, but in a QP only equal ones are sure to lower the residuals.
    fn keeps_steps_equal(&self) -> bool {
        self.problem.model.quadratic.nonzeros() > 0
            && (self.barrier.always_held || self.history.has_stalled())
    }

    /// Mehrotra's step rule: stop where the blocking product is a set share of the mean.
    fn steps_that_keep_blockers_central(&self) -> Steps {
        let (point, direction) = (&self.point, &self.direction);
        let (primal, slack) = to_boundary(&point.t, &direction.t);
        let (dual, multiplier) = to_boundary(&point.z, &direction.z);
        let full = Steps { primal, dual }.capped();
        let kept = BLOCKER_SHARE * point.mu_after(direction, full);
        let shorten = |step: f64, product: &dyn Fn() -> f64| match step.is_finite() {
            true => {
                step * EXACT_FRACTION.1.min(EXACT_FRACTION.0.max(1.0 - kept / product().max(0.0)))
            }
            false => step,
        };
        let steps = Steps {
            primal: shorten(primal, &|| {
                point.t[slack] * (point.z[slack] + full.dual * direction.z[slack])
            }),
            dual: shorten(dual, &|| {
                point.z[multiplier] * (point.t[multiplier] + full.primal * direction.t[multiplier])
            }),
        };
        steps.capped()
    }
}
