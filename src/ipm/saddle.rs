//! Leaving a maximum or a saddle, where Newton's step is zero.

use super::filter::Merit;
use super::iterate::Steps;
use super::tuning::{
    CURVATURE_ROUNDS, LONG_STEP, MOST_SADDLES, NEARLY, SADDLE_VIOLATION, SETTLED_CURVATURE,
};
use super::{End, Solver, Supervisor};
use crate::model::vector::{dot, max_norm, scale};

impl Solver<'_> {
    /// At a point that meets the first-order conditions but needed a shift, steps along a
    /// direction of negative curvature if that lowers the Lagrangian.
    pub(super) fn leave_saddle(
        &mut self,
        supervisor: &mut dyn Supervisor,
    ) -> Result<Option<Steps>, End> {
        let shifted = self.inertia.shift > self.inertia.damping;
        if !(shifted && self.is_nearly_optimal() && self.inertia.saddles < MOST_SADDLES) {
            return Ok(None);
        }
        let Some(curvature) = self.find_negative_curvature() else { return Ok(None) };
        for _ in ["forwards", "backwards"] {
            if let Some((trial, step)) = self.descend_along_curvature(curvature) {
                if supervisor.wants_to_stop() {
                    return Err(End::Stopped);
                }
                let steps = Steps { primal: step, dual: 0.0 };
                if self.take(trial, steps) {
                    self.inertia.saddles += 1;
                    self.history.forget();
                    self.barrier.forget();
                    self.filter.clear();
                    return Ok(Some(steps));
                }
            }
            scale(&mut self.direction.v, -1.0);
            scale(&mut self.direction.t, -1.0);
        }
        Ok(None)
    }

    /// The longest step that wins half of what the curvature promises, if that is worth having.
    fn descend_along_curvature(&mut self, curvature: f64) -> Option<(Merit, f64)> {
        let worthwhile = NEARLY * self.goal.allowed_gap(self.measures.objective);
        let before = self.measures.objective + dot(&self.point.y, &self.residuals.rows);
        // Slight curvature needs a long step before its gain can be seen.
        let visible = NEARLY * (worthwhile / -curvature).sqrt();
        let mut step = (LONG_STEP * self.point.steps_to_boundary(&self.direction).primal)
            .min(visible.max(1.0));
        loop {
            let promised = -0.5 * curvature * step * step;
            if promised <= worthwhile {
                return None;
            }
            if let Some(trial) = self.try_step(step)
                && trial.violation <= SADDLE_VIOLATION * self.measures.primal_size
                && trial.objective + dot(&self.point.y, &self.trial_residuals.rows)
                    < before - 0.5 * promised
            {
                return Some((trial, step));
            }
            step *= 0.5;
        }
    }

    /// Inverse iteration with the shifted factor, which keeps to the rows' tangent space. Leaves
    /// the direction in `direction` and returns its curvature.
    fn find_negative_curvature(&mut self) -> Option<f64> {
        let n = self.shape.n;
        let mut random = fastrand::Rng::with_seed(0);
        let (direction, product) = (&mut self.direction, &mut self.trial.v);
        direction.v.iter_mut().for_each(|entry| *entry = random.f64() - 0.5);
        let blocks = self.problem.blocks();
        let mut curvature: f64 = 0.0;
        for round in 0..CURVATURE_ROUNDS {
            direction.v[n..].fill(0.0);
            self.newton.kkt.solve(&mut direction.v);
            let length = max_norm(&direction.v[..n]);
            scale(&mut direction.v, 1.0 / length);
            let (x, rows) = direction.v.split_at_mut(n);
            rows.fill(0.0);
            blocks.jacobian.add_product(x, rows);
            product.fill(0.0);
            blocks.hessian.add_symmetric_product(x, &mut product[..n]);
            let from_bounds: f64 = direction
                .v
                .iter()
                .zip(&self.newton.weights)
                .map(|(dv, weight)| weight * dv * dv)
                .sum();
            let previous =
                std::mem::replace(&mut curvature, dot(&product[..n], direction.x()) + from_bounds);
            if round > 2 && curvature < 0.0 && curvature > SETTLED_CURVATURE * previous {
                break;
            }
        }
        self.shape.zero_equations(&mut direction.v);
        for (dt, bound) in direction.t.iter_mut().zip(&self.shape.bounds) {
            *dt = bound.sign * direction.v[bound.node()];
        }
        direction.y.fill(0.0);
        direction.z.fill(0.0);
        (curvature < 0.0).then_some(curvature)
    }
}
