//! Leaving a maximum, a saddle or an inflection, where Newton's step is zero.

use super::Stepper;
use super::filter::Merit;
use crate::ipm::iterate::Steps;
use crate::ipm::tuning::{
    CURVATURE_ROUNDS, LONG_STEP, MOST_SADDLES, NEARLY, SADDLE_VIOLATION, SETTLED_CURVATURE,
};
use crate::ipm::{End, State, Supervisor, monitor, settling};
use crate::model::vector::{dot, max_norm, scale};

impl Stepper<'_, '_> {
    /// At a point that meets the first-order conditions, takes a step that lowers the Lagrangian all
    /// the same, if there is one.
    pub fn escape(
        &mut self,
        converged: bool,
        supervisor: &mut dyn Supervisor,
    ) -> Result<Option<Steps>, End> {
        if self.state.rules.options.is_convex()
            || self.search.saddles >= MOST_SADDLES
            || self.state.measures.objective
                > self.search.last_saddle - NEARLY * self.state.allowed_gap()
            || !monitor::is_nearly_optimal(self.state)
        {
            return Ok(None);
        }
        let shifted = self.inertia.shift > self.inertia.damping;
        let found = shifted.then(|| self.off_saddle()).flatten();
        let Some((trial, step)) = found.or_else(|| {
            converged.then(|| self.past_inflection().or_else(|| self.off_plateau())).flatten()
        }) else {
            return Ok(None);
        };
        if supervisor.wants_to_stop() {
            return Err(End::Stopped);
        }
        self.search.last_saddle = self.state.measures.objective;
        let steps = Steps { primal: step, dual: 0.0 };
        if !self.take(trial, steps) {
            return Ok(None);
        }
        self.search.saddles += 1;
        self.inertia.met_negative_curvature = true;
        self.barrier.forget();
        self.search.filter.clear();
        Ok(Some(steps))
    }

    fn off_saddle(&mut self) -> Option<(Merit, f64)> {
        let curvature =
            Some(self.flattest_direction(CURVATURE_ROUNDS)).filter(|&curvature| curvature < 0.0)?;
        self.descend_along_curvature(curvature).or_else(|| {
            self.reverse();
            self.descend_along_curvature(curvature)
        })
    }

    /// Newton's method creeps up to an inflection as it does to a flat minimum. Only the values
    /// beyond tell them apart.
    fn past_inflection(&mut self) -> Option<(Merit, f64)> {
        if !settling::is_moving(self.state, &self.newton.predictor) {
            return None;
        }
        self.newton.direction.copy_from(&self.newton.predictor);
        let (state, direction) = (&*self.state, &self.newton.direction);
        let room = LONG_STEP * state.steps_to_boundary(direction).primal;
        let mut step = room.min(state.measures.primal_size / max_norm(direction.x()));
        while step > 2.0 && step.is_finite() {
            if let Some(trial) = self.gains(
                step,
                NEARLY * self.state.allowed_gap(),
                self.state.rules.goal.feasibility.sqrt(),
            ) {
                return Some((trial, step));
            }
            step /= NEARLY;
        }
        None
    }

    /// No derivative at hand tells a point such as the origin for `x y z` from a minimum. If some
    /// variable has no curvature, the values on either side along the flattest direction do.
    fn off_plateau(&mut self) -> Option<(Merit, f64)> {
        has_flat_variable(self.state).then_some(())?;
        self.flattest_direction(1);
        (0..2).find_map(|_| {
            self.reverse();
            let step = (LONG_STEP * self.state.steps_to_boundary(&self.newton.direction).primal)
                .min(SADDLE_VIOLATION);
            Some((
                self.gains(step, NEARLY * self.state.allowed_gap(), SADDLE_VIOLATION.powi(2))?,
                step,
            ))
        })
    }

    fn reverse(&mut self) {
        scale(&mut self.newton.direction.v, -1.0);
        scale(&mut self.newton.direction.t, -1.0);
    }

    /// The trial point, if it lowers the Lagrangian by `gain` and its relative violation is allowed.
    fn gains(&mut self, step: f64, gain: f64, allowed: f64) -> Option<Merit> {
        let trial = self.try_step(step)?;
        let state = &*self.state;
        let before = state.measures.objective + dot(&state.point.y, &state.residuals.rows);
        let after = trial.objective + dot(&state.point.y, &self.search.residuals.rows);
        (trial.violation <= allowed * state.measures.primal_size && after < before - gain)
            .then_some(trial)
    }

    /// The longest step that wins half of what the curvature promises, if that is worth having.
    fn descend_along_curvature(&mut self, curvature: f64) -> Option<(Merit, f64)> {
        let worthwhile = NEARLY * self.state.allowed_gap();
        // Slight curvature needs a long step before its gain can be seen.
        let visible = NEARLY * (worthwhile / -curvature).sqrt();
        let mut step = (LONG_STEP * self.state.steps_to_boundary(&self.newton.direction).primal)
            .min(visible.max(1.0));
        loop {
            let promised = -0.5 * curvature * step * step;
            if promised <= worthwhile || !promised.is_finite() {
                return None;
            }
            if let Some(trial) = self.gains(step, 0.5 * promised, SADDLE_VIOLATION) {
                return Some((trial, step));
            }
            step *= 0.5;
        }
    }

    /// Inverse iteration with the shifted factor, which keeps to the rows' tangent space. Leaves
    /// the direction in `direction` and returns its curvature.
    fn flattest_direction(&mut self, rounds: usize) -> f64 {
        let n = self.state.shape.n;
        let mut random = fastrand::Rng::with_seed(0);
        let (direction, product) = (&mut self.newton.direction, &mut self.search.trial.v);
        direction.v.iter_mut().for_each(|entry| *entry = random.f64() - 0.5);
        let blocks = self.state.problem.blocks();
        let mut curvature: f64 = 0.0;
        for round in 0..rounds {
            direction.v[n..].fill(0.0);
            self.newton.system.solve(&mut direction.v);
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
        self.state.shape.zero_equations(&mut direction.v);
        for (dt, bound) in direction.t.iter_mut().zip(&self.state.shape.bounds) {
            *dt = bound.sign * direction.v[bound.node()];
        }
        direction.y.fill(0.0);
        direction.z.fill(0.0);
        curvature
    }
}

/// Whether some variable of a nonlinear term has no curvature, and no bound presses on it.
pub(in crate::ipm) fn has_flat_variable(state: &State<'_>) -> bool {
    let mut curvature = vec![f64::NAN; state.point.v.len()];
    for (i, j, value) in state.problem.blocks().hessian.entries() {
        [i, j].into_iter().for_each(|k| curvature[k] = curvature[k].max(value.abs()));
    }
    for (bound, (t, z)) in state.shape.bounds.iter().zip(state.point.t.iter().zip(&state.point.z)) {
        curvature[bound.node()] += f64::from(z > t);
    }
    // A slack row lends curvature in proportion to μ, which is no part of the model.
    let none = f64::EPSILON + NEARLY.powi(2) * state.measures.mu;
    curvature.iter().any(|&most| most < none)
}
