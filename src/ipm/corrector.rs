//! Mehrotra's predictor-corrector, with Gondzio's centrality correctors.

use std::mem::swap;

use super::iterate::Steps;
use super::tuning::{
    AMBITION, CENTRAL_RANGE, CORRECTOR_GAIN, EXACT_ERROR_SHARE, LONG_STEP, MOST_CORRECTORS,
    MOST_MU_FACTOR, SEARCH_ERROR_SHARE, SOLVES_PER_CORRECTOR,
};
use super::{Solver, linearised};
use crate::kkt::{Accuracy, Refined};
use crate::model::vector::dot;

impl Solver<'_> {
    /// A direction's error becomes the next residual. It may be a small share of the present one,
    /// or small enough to matter neither to the gap nor to feasibility.
    pub(super) fn accuracy(&self) -> Accuracy {
        let measures = &self.measures;
        let share = if self.exact { EXACT_ERROR_SHARE } else { SEARCH_ERROR_SHARE };
        let gap = measures.complementarity.max(self.goal.allowed_gap(measures.objective));
        let tolerable = |residual: f64, size: f64, partners: &[f64]| {
            let harmless =
                (gap / (1.0 + dot(partners, partners).sqrt())).min(self.goal.feasibility * size);
            (share * residual).max(EXACT_ERROR_SHARE * harmless).max(0.5 * f64::EPSILON * size)
        };
        Accuracy {
            variables: tolerable(measures.dual_residual, measures.dual_size, self.point.x()),
            rows: tolerable(measures.primal_residual, measures.primal_size, &self.point.y),
        }
    }

    /// Puts in `spare` the direction that aims straight at the optimum, and returns its error.
    pub(super) fn predict(&mut self) -> Refined {
        let accuracy = (self.refining || !self.exact).then(|| self.accuracy());
        self.newton.centre(&self.point, 0.0);
        self.newton.direction(linearised!(self), accuracy, &mut self.spare)
    }

    /// Mehrotra's rule: the further the predictor gets, the lower the target for μ. Returns the
    /// target and the predictor's steps.
    pub(super) fn predicted_mu(&self) -> (f64, Steps) {
        let mu = self.measures.mu;
        let steps = self.point.steps_to_boundary(&self.spare).capped();
        let reduction = (self.point.mu_after(&self.spare, steps) / mu).max(0.0);
        let factor = self.options.mu_factor.unwrap_or(reduction.powi(3).min(MOST_MU_FACTOR));
        (factor * mu, steps)
    }

    /// Puts the direction of an LP or QP in `direction`, and returns its error.
    pub(super) fn predict_and_correct(&mut self) -> Refined {
        let accuracy = self.accuracy();
        self.predict();
        let (target, predicted) = self.predicted_mu();
        let target = target.max(self.least_mu().min(self.measures.mu));
        self.newton.centre(&self.point, target);
        let correcting = self.options.corrector != Some(false);
        if correcting {
            self.newton.anticipate(&self.spare, predicted);
        }
        let errors = self.newton.direction(linearised!(self), Some(accuracy), &mut self.direction);
        self.refining = errors.before > 1.0;
        if correcting { errors.worse(self.improve_centrality(target, accuracy)) } else { errors }
    }

    /// Gondzio's correctors pull outlying products `t z` towards the target, so that a longer
    /// step fits. The dearer the factorisation, the more are tried.
    fn improve_centrality(&mut self, target: f64, accuracy: Accuracy) -> Refined {
        let cost = self.newton.kkt.statistics().solves_per_factorisation;
        let count = (1.0 + (cost / SOLVES_PER_CORRECTOR).max(1.0).log2()).min(MOST_CORRECTORS);
        let (low, high) = (target / CENTRAL_RANGE, target * CENTRAL_RANGE);
        let mut steps = self.point.steps_to_boundary(&self.direction).capped();
        let mut error = Refined::default();
        for _ in 0..count as usize {
            if steps.shorter() > LONG_STEP {
                break;
            }
            let wanted = steps.map(|step| AMBITION.0 * step + AMBITION.1).capped();
            for (change, product) in self
                .newton
                .centring
                .iter_mut()
                .zip(self.point.products_after(&self.direction, wanted))
            {
                *change += (product.max(low).min(high) - product).max(-high);
            }
            let errors = self.newton.direction(
                linearised!(self),
                self.refining.then_some(accuracy),
                &mut self.spare,
            );
            let reached = self.point.steps_to_boundary(&self.spare).capped();
            let gain = (reached.primal * reached.dual) / (steps.primal * steps.dual);
            if gain > 1.0 {
                swap(&mut self.direction, &mut self.spare);
                (steps, error) = (reached, error.worse(errors));
            }
            if gain <= CORRECTOR_GAIN {
                break;
            }
        }
        error
    }
}
