//! The first point.

use super::iterate::limits;
use super::{End, Solver};
use crate::kkt::knob;
use crate::model::Model;
use crate::model::vector::{add_scaled, dot, max_norm};

/// Where and how to begin.
#[derive(Clone, Copy)]
pub(crate) struct Start<'a> {
    /// For a nonlinear model, a point where it can be evaluated.
    pub x: &'a [f64],
    /// Duals that go with `x`, for a warm start.
    pub duals: Option<&'a [f64]>,
    /// The μ to begin with, when going on from an earlier run.
    pub mu: Option<f64>,
    /// Lower μ only when its barrier problem is solved.
    pub cautious: bool,
    /// The relative distance from its bounds at which a value begins.
    pub push: f64,
}

impl<'a> Start<'a> {
    pub fn cold(x: &'a [f64]) -> Self {
        Self { x, duals: None, mu: None, cautious: false, push: 0.1 }
    }

    /// `value` moved inside its bounds: by `push` times the bound's size, or times the distance
    /// between the bounds if that is less.
    pub fn pushed(value: f64, lower: f64, upper: f64, push: f64) -> f64 {
        let margin = |bound: f64| match bound.is_finite() {
            true => (push * bound.abs().max(1.0)).min(push.min(0.5) * (upper - lower)),
            false => 0.0,
        };
        value.max(lower + margin(lower)).min(upper - margin(upper))
    }
}

impl Solver<'_> {
    pub(super) fn choose_start(&mut self, start: &Start<'_>) -> Result<(), End> {
        self.point.v[..self.shape.n].copy_from_slice(start.x);
        match start.duals {
            Some(duals) => self.start_warm(duals)?,
            None if self.exact && !self.options.start_at_origin => self.start_by_least_squares()?,
            None => self.start_where_told(start.mu, start.push)?,
        }
        Ok(self.evaluate()?)
    }

    /// Whether x must stay within its bounds.
    pub(super) fn honours_bounds(&self) -> bool {
        self.options
            .honor_bounds
            .unwrap_or(!self.exact && self.options.honor_bounds_at_start != Some(false))
    }

    fn model(&self) -> &Model {
        self.problem.model
    }

    /// Solves with unit weights, which projects onto the rows or fits multipliers to a gradient.
    fn factor_for_projection(&mut self, with_hessian: bool) -> Result<(), End> {
        self.newton.weights.fill(1.0);
        if with_hessian || self.model().quadratic.nonzeros() == 0 {
            self.newton.factor(&self.shape, &self.problem, 0.0, true, self.stop)?;
        } else {
            let shift = max_norm(&self.model().quadratic.values);
            self.newton.factor(&self.shape, &self.problem, shift, false, self.stop)?;
        }
        Ok(())
    }

    /// Sets the duals to those that best explain the gradient, and leaves the rest of the
    /// gradient, for each node, in `spare.v`.
    fn fit_duals(&mut self) {
        let n = self.shape.n;
        let fit = &mut self.spare.v;
        fit[..n].copy_from_slice(&self.problem.gradient);
        fit[n..].fill(0.0);
        self.newton.kkt.solve(fit);
        self.point.y.copy_from_slice(&fit[n..]);
    }

    /// Mehrotra's start: the nearest point that satisfies the rows and the best-fitting duals,
    /// with slacks and multipliers shifted to be positive and balanced.
    fn start_by_least_squares(&mut self) -> Result<(), End> {
        let (n, model) = (self.shape.n, self.problem.model);
        self.factor_for_projection(true)?;
        self.point
            .v
            .iter_mut()
            .zip(limits(model))
            .for_each(|(v, (lower, upper))| *v = v.clamp(lower, upper));
        self.evaluate()?;
        let projection = &mut self.spare.v;
        projection[..n].fill(0.0);
        projection[n..].copy_from_slice(&self.residuals.rows);
        self.newton.kkt.solve(projection);
        for (change, _) in
            projection[n..].iter_mut().zip(&self.shape.is_equation).filter(|(_, e)| **e)
        {
            *change = 0.0;
        }
        add_scaled(&mut self.point.v, 1.0, projection);
        self.problem.update_derivatives(self.point.x())?;
        self.fit_duals();

        let point = &mut self.point;
        for (bound, (t, z)) in self.shape.bounds.iter().zip(point.t.iter_mut().zip(&mut point.z)) {
            *t = bound.distance(&point.v);
            *z = bound.sign * self.spare.v[bound.node()];
            if bound.boxed {
                *z = z.max(0.0);
            }
        }
        let shortfall = |values: &[f64]| {
            knob("st1", 1.5) * values.iter().fold(0.0, |most: f64, value| most.max(-value))
        };
        let (slack_shift, multiplier_shift) = (
            shortfall(&point.t).max(knob("stt", 1e-2)),
            shortfall(&point.z).max(knob("stz", 1e-2)),
        );
        // A bound far beyond the point would swamp the means below.
        let far = knob("far", 1e3) * (slack_shift + max_norm(&point.v));
        let (mut products, mut slacks, mut multipliers) = (0.0, 0.0, 0.0);
        for (t, z) in point.t.iter_mut().zip(&mut point.z) {
            (*t, *z) = (*t + slack_shift, *z + multiplier_shift);
            if *t <= far {
                (products, slacks, multipliers) =
                    (products + *t * *z, slacks + *t, multipliers + *z);
            }
        }
        let balance = |sum: f64| if sum > 0.0 { knob("st2", 0.5) * products / sum } else { 0.0 };
        for (t, z) in point.t.iter_mut().zip(&mut point.z) {
            *t = (*t + balance(multipliers)).max(self.options.bound_push.unwrap_or(0.0));
            *z = (*z + balance(slacks)) * (far / *t).min(1.0);
        }
        if self.honours_bounds() || self.options.honor_bounds_at_start == Some(true) {
            let push = self.options.bound_push.unwrap_or(slack_shift);
            for (x, (lower, upper)) in self.point.v[..n].iter_mut().zip(limits(model)) {
                *x = Start::pushed(*x, lower, upper, push);
            }
            self.match_slacks_to_x();
        }
        Ok(())
    }

    /// Steps stay tiny when the optimum's multipliers dwarf the start's. Beginning again from
    /// above them is much quicker than climbing.
    pub(super) fn restart_with_larger_multipliers(&mut self) -> Result<(), End> {
        let reached = max_norm(&self.point.z);
        self.point.v.fill(0.0);
        self.start_by_least_squares()?;
        let boost = knob("boost", 1e3) * (reached / max_norm(&self.point.z)).max(1.0);
        crate::model::vector::scale(&mut self.point.z, boost);
        self.history.forget_records();
        Ok(self.evaluate()?)
    }

    /// Where bounds are honoured, a variable's slacks are its true distances to them.
    fn match_slacks_to_x(&mut self) {
        if self.honours_bounds() {
            for (bound, t) in self.shape.bounds.iter().zip(&mut self.point.t) {
                let distance = bound.distance(&self.point.v);
                if bound.node() < self.shape.n && distance > 0.0 {
                    *t = distance;
                }
            }
        }
    }

    /// Keeps x, and chooses the rest to suit it.
    fn start_where_told(&mut self, mu: Option<f64>, push: f64) -> Result<(), End> {
        let (n, model) = (self.shape.n, self.problem.model);
        if model.nonlinear.is_none() && self.honours_bounds() {
            let push = mu.unwrap_or(push);
            self.point
                .v
                .iter_mut()
                .zip(limits(model))
                .for_each(|(v, (lower, upper))| *v = Start::pushed(*v, lower, upper, push));
        }
        self.evaluate()?;
        let push = mu.map_or(push * knob("rpush", 1.0), |mu| mu.min(1e-2));
        for (i, (v, value)) in self.point.v[n..].iter_mut().zip(&self.row_values).enumerate() {
            let (lower, upper) = (model.row_lower[i], model.row_upper[i]);
            let violation = (lower - value).max(value - upper).max(0.0) * knob("refl", 0.0);
            *v = Start::pushed(*value, lower, upper, push.max(violation));
        }
        let honoured = self.honours_bounds();
        for (bound, t) in self.shape.bounds.iter().zip(&mut self.point.t) {
            let distance = bound.distance(&self.point.v);
            let may_leave = !honoured && bound.node() < n;
            *t = if may_leave {
                distance.abs().max(self.options.bound_push.unwrap_or(1.0))
            } else {
                distance.max(1e-20)
            };
        }
        for (z, t) in self.point.z.iter_mut().zip(&self.point.t) {
            *z = match mu {
                Some(mu) => mu / t,
                None => knob("z0", 1.0) * (knob("zcap", 10.0) / t).min(1.0),
            };
        }
        if self.shape.is_equation.contains(&true) && self.problem.has_nonlinear_rows() {
            self.factor_for_projection(false)?;
            for bound in
                self.shape.bounds.iter().zip(&self.point.z).filter(|(bound, _)| bound.node() < n)
            {
                self.problem.gradient[bound.0.node()] -= bound.0.sign * bound.1;
            }
            self.fit_duals();
            if !(max_norm(&self.point.y) <= knob("ymax", 1e3)
                && dot(&self.point.y, &self.point.y).is_finite())
            {
                self.point.y.fill(0.0);
            }
        }
        self.match_duals_to_multipliers();
        Ok(())
    }

    /// Gives each inequality the dual that its multipliers imply, which has the sign that keeps
    /// the Lagrangian of a convex model convex.
    pub(super) fn match_duals_to_multipliers(&mut self) {
        let (n, point) = (self.shape.n, &mut self.point);
        point
            .y
            .iter_mut()
            .zip(&self.shape.is_equation)
            .filter(|(_, e)| !**e)
            .for_each(|(y, _)| *y = 0.0);
        for (bound, z) in
            self.shape.bounds.iter().zip(&point.z).filter(|(bound, _)| bound.node() >= n)
        {
            point.y[bound.node() - n] += bound.sign * z;
        }
    }

    /// Keeps x and the duals, and lifts each product `t z` to a μ that reflects how far they are
    /// from solving this model.
    fn start_warm(&mut self, duals: &[f64]) -> Result<(), End> {
        let (n, model) = (self.shape.n, self.problem.model);
        self.point.y.copy_from_slice(duals);
        self.evaluate()?;
        for (i, (v, value)) in self.point.v[n..].iter_mut().zip(&self.row_values).enumerate() {
            *v = value.clamp(model.row_lower[i], model.row_upper[i]);
        }
        self.measure(self.measures.objective);
        let point = &mut self.point;
        for (bound, (t, z)) in self.shape.bounds.iter().zip(point.t.iter_mut().zip(&mut point.z)) {
            *t = bound.distance(&point.v).max(0.0);
            *z = (bound.sign * self.residuals.dual[bound.node()]).max(0.0);
        }
        self.measure(self.measures.objective);
        let point = &mut self.point;
        let mut unexplained = self.measures.dual_residual;
        for (t, z) in point.t.iter().zip(&point.z) {
            unexplained = unexplained.max(z.min(*t));
        }
        let distance = (knob("wk", 1.0) * unexplained.max(self.measures.primal_residual))
            .clamp(knob("wmin", 1e-5), 1e3);
        let mu = distance * distance.max(knob("wd", 0.0));
        for (t, z) in point.t.iter_mut().zip(&mut point.z) {
            if *t >= *z {
                *t = t.max(distance);
                *z = mu / *t;
            } else {
                *z = z.max(distance);
                *t = t.max(mu / *z);
            }
        }
        if self.honours_bounds() {
            let original = self.point.v.clone();
            for (bound, &t) in self.shape.bounds.iter().zip(&self.point.t) {
                let node = bound.node();
                let width = if node < n {
                    model.upper[node] - model.lower[node]
                } else {
                    model.row_upper[node - n] - model.row_lower[node - n]
                };
                let wanted = t.min(0.25 * width);
                if bound.distance(&self.point.v) < wanted {
                    self.point.v[node] = bound.value + bound.sign * wanted;
                }
            }
            if self.evaluate().is_err() {
                self.point.v[..n].copy_from_slice(&original[..n]);
            }
            for (bound, t) in self.shape.bounds.iter().zip(&mut self.point.t) {
                *t = bound.distance(&self.point.v).max(1e-20);
            }
            self.match_duals_to_multipliers();
        }
        Ok(())
    }
}
