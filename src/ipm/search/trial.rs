//! Trial points of a nonlinear model: evaluating one, and moving to it.

use super::Stepper;
use super::filter::Merit;
use crate::ipm::cone;
use crate::ipm::iterate::{Iterate, Steps};
use crate::ipm::tuning::{LONG_STEP, SLACK_COST};
use crate::model::vector::{add_scaled, dot};

/// A product `t z` stays within this factor of μ, so that the matrix resembles the barrier's.
const PRODUCT_RANGE: f64 = 1e10;

impl Stepper<'_, '_> {
    pub(super) fn merit(&self, point: &Iterate, violation: f64, objective: f64) -> Merit {
        let per_bound = self.state.shape.bounds[..self.state.shape.simple].iter().zip(&point.t);
        let terms: f64 = per_bound
            .map(|(bound, t)| if bound.one_sided { SLACK_COST * t - t.ln() } else { -t.ln() })
            .sum();
        let cones =
            self.state.shape.cones().map(|cone| -0.5 * cone::determinant(&point.t[cone]).ln());
        Merit {
            violation,
            barrier: objective + self.barrier.mu * (terms + cones.sum::<f64>()),
            objective,
        }
    }

    /// The derivative of the barrier objective along `direction`.
    pub(super) fn slope(&self) -> f64 {
        let (shape, t, dt) = (&self.state.shape, &self.state.point.t, &self.newton.direction.t);
        let per_bound = shape.bounds[..shape.simple].iter().zip(t.iter().zip(dt));
        let cones = shape.cones().map(|k| {
            -cone::reflected_dot(&t[k.clone()], &dt[k.clone()]) / cone::determinant(&t[k])
        });
        let terms: f64 = per_bound
            .map(
                |(bound, (t, dt))| if bound.one_sided { SLACK_COST * dt - dt / t } else { -dt / t },
            )
            .sum();
        dot(&self.state.problem.gradient, self.newton.direction.x())
            + self.barrier.mu * (terms + cones.sum::<f64>())
            + self.newton.proximal * dot(&self.state.point.y, &self.newton.direction.y)
    }

    /// Evaluates the model a step along `direction`, leaving the point in `trial`.
    pub(super) fn try_step(&mut self, step: f64) -> Option<Merit> {
        self.try_bent_step(step, step)
    }

    /// Beyond the `straight` step, each node goes only most of the way to its own bounds.
    pub(super) fn try_bent_step(&mut self, step: f64, straight: f64) -> Option<Merit> {
        let (n, model, honoured) =
            (self.state.shape.n, self.state.problem.model, self.state.rules.honours_bounds());
        let trial = &mut self.search.trial;
        trial.copy_from(&self.state.point);
        add_scaled(&mut trial.v, step, &self.newton.direction.v);
        add_scaled(&mut trial.t, step, &self.newton.direction.t);
        if step > straight {
            let (point, direction) = (&self.state.point, &self.newton.direction);
            let (bounds, lengths) = (&self.state.shape.bounds, &mut self.search.lengths);
            lengths.fill(step);
            for (bound, (t, dt)) in
                bounds.iter().zip(point.t.iter().zip(&direction.t)).filter(|bound| *bound.1.1 < 0.0)
            {
                lengths[bound.node()] =
                    lengths[bound.node()].min((LONG_STEP * t / -dt).max(straight));
            }
            for (k, node) in bounds.iter().map(|bound| bound.node()).enumerate() {
                trial.v[node] = point.v[node] + lengths[node] * direction.v[node];
                trial.t[k] = point.t[k] + lengths[node] * direction.t[k];
            }
        }
        if honoured {
            // Only rounding can have carried x outside.
            for (x, (&lower, &upper)) in
                trial.v.iter_mut().zip(model.lower.iter().zip(&model.upper))
            {
                *x = x.clamp(lower, upper);
            }
        }
        let objective = self.state.problem.values(trial.x(), &mut self.state.row_values).ok()?;
        // A row that is well inside its only bound is not violated, whatever slack was planned for it.
        for (bound, t) in self
            .state
            .shape
            .bounds
            .iter()
            .zip(&mut trial.t)
            .filter(|(bound, _)| bound.node() >= n && !bound.boxed)
        {
            let value = self.state.row_values[bound.node() - n];
            let distance = bound.sign * (value - bound.value);
            if distance > (1.0 - LONG_STEP) * *t {
                (*t, trial.v[bound.node()]) = (distance, value);
            }
        }
        self.search.residuals.update_primal(
            &self.state.shape,
            &self.search.trial,
            &self.state.row_values,
        );
        // A proximal term lets the rows keep a residual, at the price that an augmented Lagrangian sets.
        let (weight, dy) = (step * self.newton.proximal, &self.newton.direction.y);
        let mut cost = 0.0;
        if weight > 0.0 {
            add_scaled(&mut self.search.residuals.rows, -weight, dy);
            cost = weight * (dot(&self.state.point.y, dy) + 0.5 * step * dot(dy, dy));
        }
        let mut merit =
            self.merit(&self.search.trial, self.search.residuals.violation(), objective);
        merit.barrier += cost;
        (merit.barrier.is_finite() && merit.violation.is_finite()).then_some(merit)
    }

    /// Moves to the trial point, unless its derivatives cannot be evaluated. The old point is
    /// left in `trial`.
    pub(super) fn take(&mut self, trial: Merit, steps: Steps) -> bool {
        if self.state.problem.update_derivatives(self.search.trial.x()).is_err() {
            // They were evaluated here before, so this cannot fail.
            let _ = self.state.problem.update_derivatives(self.state.point.x());
            return false;
        }
        std::mem::swap(&mut self.state.point, &mut self.search.trial);
        // Duals that ran ahead of a short step in x would raise the curvature, and so the next shift.
        add_scaled(&mut self.state.point.y, steps.shorter(), &self.newton.direction.y);
        // A cone's multipliers mirror the duals of the rows that define its members.
        let step =
            if self.state.problem.model.cones.is_empty() { steps.dual } else { steps.shorter() };
        add_scaled(&mut self.state.point.z, step, &self.newton.direction.z);
        let (least, most) = (
            self.barrier.mu / PRODUCT_RANGE,
            self.barrier.mu.max(self.state.measures.mu) * PRODUCT_RANGE,
        );
        for (z, t) in
            self.state.point.z[..self.state.shape.simple].iter_mut().zip(&self.state.point.t)
        {
            *z = z.max(least / t).min(most / t);
        }
        self.state.point.match_duals_to_multipliers(&self.state.shape);
        self.state.measure(trial.objective);
        true
    }
}
