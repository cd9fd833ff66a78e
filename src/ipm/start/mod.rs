//! The first point.

mod as_given;
mod least_squares;
mod warm;

pub(super) use least_squares::{restart_with_larger_multipliers, start_by_least_squares};
use {as_given::start_as_given, warm::start_warm};

use super::iterate::limits;
use super::tuning::INTERIOR_PUSH;
use super::{End, Newton, State};
use crate::model::vector::max_norm;

/// The usual relative distance from its bounds at which a nonlinear model begins. Ipopt's 0.01
/// leaves the first steps short.
pub(crate) const PUSH: f64 = 0.1;
/// At the start all weights are 1, and a pivot this small beside its mass is only regularisation.
const DEPENDENT_PIVOT: f64 = 1e-9;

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

    /// `value` moved inside its bounds: by `push` times the larger of the bound and `size`, or times the distance
    /// between the bounds if that is less.
    pub fn pushed(value: f64, (lower, upper): (f64, f64), size: f64, push: f64) -> f64 {
        let push = if lower < value && value < upper { push.min(INTERIOR_PUSH) } else { push };
        let margin = |bound: f64| match bound.is_finite() {
            true => (push * bound.abs().max(size)).min(push.min(0.5) * (upper - lower)),
            false => 0.0,
        };
        value.max(lower + margin(lower)).min(upper - margin(upper))
    }
}

pub(super) fn choose_start(
    state: &mut State<'_>,
    newton: &mut Newton,
    start: &Start<'_>,
) -> Result<(), End> {
    state.point.v[..state.shape.n].copy_from_slice(start.x);
    if state.problem.is_only_equations {
        return super::equations::measure(state);
    }
    match start.duals.filter(|_| state.problem.model.cones.is_empty()) {
        Some(duals) => start_warm(state, duals)?,
        None if state.rules.exact && !state.rules.options.start_at_origin => {
            start_by_least_squares(state, newton)?
        }
        None => start_as_given(state, newton, start)?,
    }
    Ok(state.evaluate()?)
}

fn push_x_inside(state: &mut State<'_>, push: f64) {
    for (x, (lower, upper)) in
        state.point.v[..state.shape.n].iter_mut().zip(limits(state.problem.model))
    {
        *x = Start::pushed(*x, (lower, upper), 1.0, push);
    }
}

/// Factors with unit weights, so that a solve projects onto the rows or fits their duals.
fn factor_for_projection(state: &mut State<'_>, newton: &mut Newton) -> Result<(), End> {
    newton.weigh_alike(state);
    let quadratic = &state.problem.model.quadratic;
    let shift = if state.rules.exact { 0.0 } else { max_norm(&quadratic.values) };
    newton.factor(state, shift, shift == 0.0, DEPENDENT_PIVOT)?;
    Ok(())
}

/// Sets the duals to those that best explain the gradient, and leaves the rest of the
/// gradient, for each node, in `spare.v`.
fn fit_duals(state: &mut State<'_>, newton: &mut Newton) {
    let (n, fit) = (state.shape.n, &mut newton.spare.v);
    fit[..n].copy_from_slice(&state.problem.gradient);
    fit[n..].fill(0.0);
    newton.system.solve(fit);
    state.point.y.copy_from_slice(&fit[n..]);
}
