//! The start of a nonlinear model: x as given, and the rest chosen to suit it.

use super::Start;
use crate::ipm::iterate::limits;
use crate::ipm::tuning::{FIRST_PRODUCT, LARGEST_FITTED_DUAL, RESUMED_PUSH};
use crate::ipm::{End, Solver};

impl Solver<'_> {
    pub(super) fn start_as_given(&mut self, start: &Start<'_>) -> Result<(), End> {
        let (n, model, honoured) = (self.shape.n, self.problem.model, self.honours_bounds());
        let push = start.mu.map_or(start.push, |mu| mu.min(RESUMED_PUSH));
        // A nonlinear model's x was placed by the caller, where it can be evaluated.
        if honoured && model.nonlinear.is_none() {
            self.push_x_inside(push);
        }
        self.evaluate()?;
        for ((v, &value), (lower, upper)) in
            self.point.v[n..].iter_mut().zip(&self.row_values).zip(limits(model).skip(n))
        {
            *v = Start::pushed(value, lower, upper, push);
        }
        let point = &mut self.point;
        for (bound, (t, z)) in self.shape.bounds.iter().zip(point.t.iter_mut().zip(&mut point.z)) {
            *t = match honoured || bound.node() >= n {
                true => bound.slack_at(&point.v),
                false => bound.distance(&point.v).abs().max(self.options.bound_push.unwrap_or(1.0)),
            };
            *z = start.mu.map_or((FIRST_PRODUCT / *t).min(1.0), |mu| mu / *t);
        }
        if self.shape.is_equation.contains(&true) && self.problem.has_nonlinear_rows() {
            self.fit_duals_of_equations()?;
        }
        self.point.match_duals_to_multipliers(&self.shape);
        Ok(())
    }

    /// The first Hessian needs the equations' duals, or their curvature would be missed.
    fn fit_duals_of_equations(&mut self) -> Result<(), End> {
        self.factor_for_projection()?;
        let per_bound = self.shape.bounds.iter().zip(&self.point.z);
        for (bound, z) in per_bound.filter(|(bound, _)| bound.node() < self.shape.n) {
            self.problem.gradient[bound.node()] -= bound.sign * z;
        }
        self.fit_duals();
        if !self.point.y.iter().all(|y| y.abs() <= LARGEST_FITTED_DUAL) {
            self.point.y.fill(0.0);
        }
        Ok(())
    }
}
