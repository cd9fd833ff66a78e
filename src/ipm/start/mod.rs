//! The first point.

mod as_given;
mod least_squares;
mod warm;

use super::iterate::limits;
use super::tuning::{DEPENDENT_PIVOT, INTERIOR_PUSH};
use super::{End, Solver};
use crate::model::vector::max_norm;

/// The usual relative distance from its bounds at which a nonlinear model begins. Ipopt's 0.01
/// leaves the first steps short.
pub(crate) const PUSH: f64 = 0.1;

/// Where and how to begin.
#[derive(Clone, Copy)]
pub(crate) struct Start<'a> {
    /// For a nonlinear model, a point where it can be evaluated.
    pub x: &'a [f64],
    /// Duals that go with `x`, for a warm start.
    pub duals: Option<&'a [f64]>,
    /// The μ to begin with, when going on from an earlier run.
    pub mu: Option<f64>,
    /// Prefer rules that are sure to converge to rules that are quick.
    pub cautious: bool,
    /// The relative distance from its bounds at which a value begins.
    pub push: f64,
}

impl<'a> Start<'a> {
    pub fn cold(x: &'a [f64]) -> Self {
        Self { x, duals: None, mu: None, cautious: false, push: PUSH }
    }

    /// `value` moved inside its bounds: by `push` times the bound's size, or times the distance
    /// between the bounds if that is less.
    pub fn pushed(value: f64, lower: f64, upper: f64, push: f64) -> f64 {
        let push = if lower < value && value < upper { push.min(INTERIOR_PUSH) } else { push };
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
            None => self.start_as_given(start)?,
        }
        Ok(self.evaluate()?)
    }

    /// Whether x must stay within its bounds.
    pub(super) fn honours_bounds(&self) -> bool {
        self.options
            .honor_bounds
            .unwrap_or(!self.exact && self.options.honor_bounds_at_start != Some(false))
    }

    fn push_x_inside(&mut self, push: f64) {
        for (x, (lower, upper)) in
            self.point.v[..self.shape.n].iter_mut().zip(limits(self.problem.model))
        {
            *x = Start::pushed(*x, lower, upper, push);
        }
    }

    /// Factors with unit weights, so that a solve projects onto the rows or fits their duals.
    fn factor_for_projection(&mut self) -> Result<(), End> {
        self.newton.weights.fill(1.0);
        let quadratic = &self.problem.model.quadratic;
        let shift = if self.exact { 0.0 } else { max_norm(&quadratic.values) };
        let pivots = self.newton.factor(
            &self.shape,
            &self.problem,
            shift,
            shift == 0.0,
            DEPENDENT_PIVOT,
            self.stop,
        )?;
        self.inertia.dependent_rows = self.inertia.dependent_rows.max(pivots.spoilt_rows);
        Ok(())
    }

    /// Sets the duals to those that best explain the gradient, and leaves the rest of the
    /// gradient, for each node, in `spare.v`.
    fn fit_duals(&mut self) {
        let (n, fit) = (self.shape.n, &mut self.spare.v);
        fit[..n].copy_from_slice(&self.problem.gradient);
        fit[n..].fill(0.0);
        self.newton.kkt.solve(fit);
        self.point.y.copy_from_slice(&fit[n..]);
    }
}
