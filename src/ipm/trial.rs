//! Trial points of a nonlinear model: evaluating one, and moving to it.

use super::Solver;
use super::filter::Merit;
use super::iterate::{Iterate, Steps};
use super::tuning::{PRODUCT_RANGE, SLACK_COST};
use crate::model::vector::{add_scaled, dot};

impl Solver<'_> {
    pub(super) fn merit(&self, point: &Iterate, violation: f64, objective: f64) -> Merit {
        let per_bound = self.shape.bounds.iter().zip(&point.t);
        let terms: f64 = per_bound
            .map(|(bound, t)| if bound.lopsided { SLACK_COST * t - t.ln() } else { -t.ln() })
            .sum();
        Merit { violation, barrier: objective + self.barrier.mu * terms, objective }
    }

    /// The derivative of the barrier objective along `direction`.
    pub(super) fn slope(&self) -> f64 {
        let per_bound = self.shape.bounds.iter().zip(self.point.t.iter().zip(&self.direction.t));
        let terms: f64 = per_bound
            .map(|(bound, (t, dt))| if bound.lopsided { SLACK_COST * dt - dt / t } else { -dt / t })
            .sum();
        dot(&self.problem.gradient, self.direction.x()) + self.barrier.mu * terms
    }

    /// Evaluates the model a step along `direction`, leaving the point in `trial`.
    pub(super) fn try_step(&mut self, step: f64) -> Option<Merit> {
        let (n, model, honoured) = (self.shape.n, self.problem.model, self.honours_bounds());
        let trial = &mut self.trial;
        trial.copy_from(&self.point);
        add_scaled(&mut trial.v, step, &self.direction.v);
        add_scaled(&mut trial.t, step, &self.direction.t);
        if honoured {
            // Only rounding can have carried x outside.
            for (x, (&lower, &upper)) in
                trial.v.iter_mut().zip(model.lower.iter().zip(&model.upper))
            {
                *x = x.clamp(lower, upper);
            }
        }
        let objective = self.problem.values(trial.x(), &mut self.row_values).ok()?;
        // A row further inside its only bound than planned keeps the gain.
        for (bound, t) in self
            .shape
            .bounds
            .iter()
            .zip(&mut trial.t)
            .filter(|(bound, _)| bound.node() >= n && !bound.boxed)
        {
            let value = self.row_values[bound.node() - n];
            let distance = bound.sign * (value - bound.value);
            if distance > *t {
                (*t, trial.v[bound.node()]) = (distance, value);
            }
        }
        self.trial_residuals.update_primal(&self.shape, &self.trial, &self.row_values);
        let merit = self.merit(&self.trial, self.trial_residuals.violation(), objective);
        (merit.barrier.is_finite() && merit.violation.is_finite()).then_some(merit)
    }

    /// Moves to the trial point, unless its derivatives cannot be evaluated. The old point is
    /// left in `trial`.
    pub(super) fn take(&mut self, trial: Merit, steps: Steps) -> bool {
        if self.problem.update_derivatives(self.trial.x()).is_err() {
            // They were evaluated here before, so this cannot fail.
            let _ = self.problem.update_derivatives(self.point.x());
            return false;
        }
        std::mem::swap(&mut self.point, &mut self.trial);
        add_scaled(&mut self.point.y, steps.dual, &self.direction.y);
        add_scaled(&mut self.point.z, steps.dual, &self.direction.z);
        let (least, most) = (
            self.barrier.mu / PRODUCT_RANGE,
            self.barrier.mu.max(self.measures.mu) * PRODUCT_RANGE,
        );
        for (z, t) in self.point.z.iter_mut().zip(&self.point.t) {
            *z = z.max(least / t).min(most / t);
        }
        self.point.match_duals_to_multipliers(&self.shape);
        self.measure(trial.objective);
        true
    }
}
