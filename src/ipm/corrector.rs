//! Mehrotra's predictor-corrector with Gondzio's centrality correctors, and the step of an LP or QP.

use std::mem::swap;

use super::iterate::{Steps, to_boundary};
use super::{End, Solver, linearised};
use crate::kkt::{Accuracy, knob};
use crate::model::vector::{dot, max_norm};

impl Solver<'_> {
    /// A direction's error becomes the next residual. It may be a small share of the present one,
    /// or small enough to matter neither to the gap nor to feasibility.
    pub(super) fn accuracy(&self) -> Accuracy {
        let measures = &self.measures;
        let share = if self.exact { knob("share", 1e-3) } else { knob("nshare", 1e-6) };
        let gap = measures.complementarity.max(self.goal.allowed_gap(measures.objective));
        let tolerable = |residual: f64, size: f64, partners: &[f64]| {
            let harmless =
                (gap / (1.0 + dot(partners, partners).sqrt())).min(self.goal.feasibility * size);
            (share * residual).max(share.max(1e-3) * harmless).max(1e-16 * size)
        };
        Accuracy {
            variables: tolerable(measures.dual_residual, measures.dual_size, self.point.x()),
            rows: tolerable(measures.primal_residual, measures.primal_size, &self.point.y),
        }
    }

    /// Puts in `spare` the direction that aims straight at the optimum.
    pub(super) fn predict(&mut self) -> f64 {
        let accuracy = (self.refining || !self.exact).then(|| self.accuracy());
        self.newton.centre(&self.point, 0.0);
        self.newton.direction(linearised!(self), accuracy, &mut self.spare).1
    }

    /// Mehrotra's rule: the further the predictor gets, the lower the target for μ. Returns the
    /// target and the predictor's steps.
    pub(super) fn predicted_mu(&self) -> (f64, Steps) {
        let mu = self.measures.mu;
        let steps = self.point.steps_to_boundary(&self.spare).map(|step| step.min(1.0));
        let reduction = (self.point.mu_after(&self.spare, steps) / mu).clamp(0.0, 1.0);
        let factor = self
            .options
            .mu_factor
            .unwrap_or(reduction.powf(knob("pow", 3.0)).min(knob("smax", 0.9)));
        (if mu > 0.0 { factor * mu } else { 0.0 }, steps)
    }

    pub(super) fn predict_and_correct(&mut self) -> f64 {
        let accuracy = self.accuracy();
        self.predict();
        let (target, predicted) = self.predicted_mu();
        let target = target.max(self.least_mu().min(self.measures.mu));
        self.newton.centre(&self.point, target);
        let correcting = self.options.corrector != Some(false);
        if correcting {
            // A predictor that is blocked at once says little about the second-order term.
            self.newton
                .anticipate(&self.spare, (predicted.shorter() * knob("antic", 10.0)).min(1.0));
        }
        let (before, mut after) =
            self.newton.direction(linearised!(self), Some(accuracy), &mut self.direction);
        self.refining = before > 1.0;
        if correcting {
            after = after.max(self.improve_centrality(target, accuracy));
        }
        if knob("debug", 0.0) > 0.0 {
            eprintln!(
                "   refine {before:.1e} -> {after:.1e} {accuracy:?} x {:.1e} y {:.1e}",
                max_norm(&self.point.v),
                max_norm(&self.point.y)
            );
        }
        after
    }

    /// Gondzio's correctors pull outlying products `t z` towards the target, so that a longer
    /// step fits. The dearer the factorisation, the more are tried.
    fn improve_centrality(&mut self, target: f64, accuracy: Accuracy) -> f64 {
        let cost = self.newton.kkt.statistics().solves_per_factorisation;
        let count = (knob("g0", 1.0) + knob("g1", 1.0) * (cost / knob("gc", 4.0)).max(1.0).log2())
            .min(knob("gmax", 6.0)) as usize;
        let capped = |steps: Steps| steps.map(|step| step.min(1.0));
        let mut steps = capped(self.point.steps_to_boundary(&self.direction));
        let mut error: f64 = 0.0;
        for _ in 0..count {
            if steps.shorter() > knob("gstop", 0.9) {
                break;
            }
            let wanted = capped(steps.map(|step| knob("ga", 1.5) * step + knob("gb", 0.2)));
            let (low, high) = (knob("glo", 0.1) * target, knob("ghi", 10.0) * target);
            for (change, product) in self
                .newton
                .centring
                .iter_mut()
                .zip(self.point.products_after(&self.direction, wanted))
            {
                *change += (product.clamp(low, high) - product).max(-high);
            }
            let (_, after) = self.newton.direction(
                linearised!(self),
                self.refining.then_some(accuracy),
                &mut self.spare,
            );
            let reached = capped(self.point.steps_to_boundary(&self.spare));
            let gain = (reached.primal * reached.dual) / (steps.primal * steps.dual);
            if gain > 1.0 {
                swap(&mut self.direction, &mut self.spare);
                (steps, error) = (reached, error.max(after));
            }
            if !(gain > knob("ggain", 1.05)) {
                break;
            }
        }
        error
    }

    pub(super) fn step_towards_boundary(&mut self) -> Result<Steps, End> {
        let mut steps = match self.options.step_fraction {
            Some(fraction) => {
                self.point.steps_to_boundary(&self.direction).map(|step| (fraction * step).min(1.0))
            }
            None => self.steps_that_keep_blockers_central(),
        };
        if self.unequal_steps_would_hurt(steps) {
            steps = Steps::both(steps.shorter());
        }
        let before = self.measures.infeasibility();
        self.point.advance(&self.direction, steps);
        let evaluated = self.evaluate().is_ok() && self.measures.gap().is_finite();
        let allowed = self.options.infeasibility_growth * before.max(1e-3 * self.goal.feasibility);
        // Unequal steps in a QP raise the dual residual on purpose.
        let planned = self.problem.model.quadratic.nonzeros() > 0 && steps.primal != steps.dual;
        let after = if planned {
            self.measures.primal_infeasibility()
        } else {
            self.measures.infeasibility()
        };
        if !evaluated || after > allowed {
            self.back_up()?;
        } else if self.history.is_crawling(steps, &self.measures) {
            self.restart_with_larger_multipliers()?;
        }
        Ok(steps)
    }

    /// Mehrotra's step rule: stop where the blocking product is a set share of the mean.
    fn steps_that_keep_blockers_central(&self) -> Steps {
        let (point, direction) = (&self.point, &self.direction);
        let ((primal, slack), (dual, multiplier)) =
            (to_boundary(&point.t, &direction.t), to_boundary(&point.z, &direction.z));
        let full = Steps { primal, dual }.map(|step| step.min(1.0));
        let kept = knob("keep", 0.05) * point.mu_after(direction, full);
        let shorten = |step: f64, product: &dyn Fn() -> f64| match step.is_finite() {
            true => (step
                * (1.0 - kept / product().max(0.0))
                    .max(knob("fmin", 0.9))
                    .min(knob("fmax", 1.0 - 1e-6)))
            .min(1.0),
            false => 1.0,
        };
        Steps {
            primal: shorten(primal, &|| {
                point.t[slack] * (point.z[slack] + full.dual * direction.z[slack])
            }),
            dual: shorten(dual, &|| {
                point.z[multiplier] * (point.t[multiplier] + full.primal * direction.t[multiplier])
            }),
        }
    }

    /// In a QP, unequal steps add a multiple of `Q dx` to the dual residual.
    fn unequal_steps_would_hurt(&mut self, steps: Steps) -> bool {
        let quadratic = &self.problem.model.quadratic;
        if quadratic.nonzeros() == 0 {
            return false;
        }
        let residual = &mut self.trial.v[..self.shape.n];
        residual.fill(0.0);
        quadratic.add_symmetric_product(self.direction.x(), residual);
        for (new, old) in residual.iter_mut().zip(&self.residuals.dual) {
            *new = (1.0 - steps.dual) * old + (steps.primal - steps.dual) * *new;
        }
        let unequal = max_norm(residual);
        let gap = self.point.mu_after(&self.direction, steps) * self.point.t.len() as f64;
        let weighted: f64 =
            residual.iter().zip(self.direction.x()).map(|(r, dx)| (r * dx).abs()).sum();
        unequal > (1.0 - steps.shorter()) * self.measures.dual_residual
            && weighted > knob("uneq", 1e9) * gap
    }
}
