//! Leaving a maximum or a saddle, where Newton's step is zero.

use super::Solver;
use super::iterate::Steps;
use crate::model::vector::{dot, max_norm, scale};

impl Solver<'_> {
    /// At a point that meets the first-order conditions but needed a shift, steps along a
    /// direction of negative curvature if that lowers the Lagrangian.
    pub(super) fn leave_saddle(&mut self) -> Option<Steps> {
        let allowed = self.goal.allowed_gap(self.measures.objective);
        let stationary = self.measures.infeasibility() <= 10.0 * self.goal.feasibility
            && self.measures.complementarity <= 3.0 * allowed;
        if !stationary || self.inertia.shift <= self.inertia.damping || self.inertia.escapes >= 10 {
            return None;
        }
        let curvature = self.find_negative_curvature()?;
        let lagrangian =
            |objective: f64, y: &[f64], residuals: &[f64]| objective + dot(y, residuals);
        let before = lagrangian(self.measures.objective, &self.point.y, &self.residuals.rows);
        for _ in 0..2 {
            let mut step = (0.9 * self.point.steps_to_boundary(&self.direction).primal).min(1.0);
            while -0.5 * curvature * step * step > 10.0 * allowed {
                if let Some(trial) = self.try_step(step)
                    && trial.violation <= 0.1 * self.measures.primal_size
                    && lagrangian(trial.objective, &self.point.y, &self.trial_residuals.rows)
                        < before + 0.25 * curvature * step * step
                    && trial.objective
                        < self.measures.objective + trial.violation * max_norm(&self.point.y)
                    && self.take(trial, Steps { primal: step, dual: 0.0 })
                {
                    self.inertia.escapes += 1;
                    self.history.forget();
                    self.barrier.forget();
                    self.filter.clear();
                    return Some(Steps { primal: step, dual: 0.0 });
                }
                step *= 0.5;
            }
            scale(&mut self.direction.v, -1.0);
            scale(&mut self.direction.t, -1.0);
        }
        None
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
        for round in 0..60 {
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
            if round > 2 && curvature < 0.0 && curvature > 1.1 * previous {
                break;
            }
        }
        for (dv, _) in direction.v[n..].iter_mut().zip(&self.shape.is_equation).filter(|(_, e)| **e)
        {
            *dv = 0.0;
        }
        for (dt, bound) in direction.t.iter_mut().zip(&self.shape.bounds) {
            *dt = bound.sign * direction.v[bound.node()];
        }
        direction.y.fill(0.0);
        direction.z.fill(0.0);
        (curvature < 0.0).then_some(curvature)
    }
}
