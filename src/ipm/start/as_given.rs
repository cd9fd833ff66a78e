//! The start of a nonlinear model: x as given, and the rest chosen to suit it.

use super::{Start, factor_for_projection, fit_duals, push_x_inside};
use crate::ipm::iterate::limits;
use crate::ipm::{End, Newton, State, cone, corrector};
use crate::kkt::Correction;
use crate::model::vector::{scale, sum_norm};

/// A run that goes on from another pushes its slacks by μ, but no more than this. It pushes x by this
/// share of that, which frees a variable that had jammed against its bound.
const RESUMED_PUSH: f64 = 1e-2;
/// Multipliers begin at 1, or lower where the product with their slack would exceed this.
const FIRST_PRODUCT: f64 = 10.0;
/// They then rise by this step over the predictor's, up to this factor.
const MULTIPLIER_RAISE: (f64, f64) = (0.3, 100.0);
/// Fitted duals larger than this come from nearly dependent rows, and zero is a better guess.
const LARGEST_FITTED_DUAL: f64 = 1e3;

pub(super) fn start_as_given(
    state: &mut State<'_>,
    newton: &mut Newton,
    start: &Start<'_>,
) -> Result<(), End> {
    let (n, model, honoured) = (state.shape.n, state.problem.model, state.rules.honours_bounds());
    let push = start.mu.map_or(start.push, |mu| mu.min(RESUMED_PUSH));
    // A nonlinear model's x was placed by the caller, where it can be evaluated.
    if honoured && model.nonlinear.is_none() {
        push_x_inside(state, push);
    } else if honoured && start.mu.is_some() {
        push_x_inside(state, RESUMED_PUSH * push);
        if state.evaluate().is_err() {
            state.point.v[..n].copy_from_slice(start.x);
        }
    }
    for cone in &model.cones {
        let members = &mut state.point.v[cone.clone()];
        let tail = members[0] - cone::depth(members);
        members[0] = members[0].max(tail + push * tail.max(1.0));
    }
    state.evaluate()?;
    for ((v, &value), (lower, upper)) in
        state.point.v[n..].iter_mut().zip(&state.row_values).zip(limits(model).skip(n))
    {
        *v = Start::pushed(value, (lower, upper), 1.0, push);
    }
    // The products together should be worth about what the objective can gain.
    let level =
        (FIRST_PRODUCT * (1.0 + sum_norm(&state.problem.gradient)) / state.shape.degree()).min(1.0);
    let point = &mut state.point;
    for (bound, (t, z)) in state.shape.bounds.iter().zip(point.t.iter_mut().zip(&mut point.z)) {
        *t = match honoured || bound.node() >= n {
            true => bound.slack_at(&point.v),
            false => {
                bound.distance(&point.v).abs().max(state.rules.options.bound_push.unwrap_or(1.0))
            }
        };
        *z = start.mu.map_or(level * (FIRST_PRODUCT / *t).min(1.0), |mu| mu / *t);
    }
    for (cone, members) in state.shape.cones().zip(&model.cones) {
        let t = &mut point.t[cone.clone()];
        t.copy_from_slice(&point.v[members.clone()]);
        cone::centre_on(
            t,
            start.mu.unwrap_or(cone::depth(t).min(FIRST_PRODUCT)),
            &mut point.z[cone],
        );
    }
    if state.shape.is_equation.contains(&true) && state.problem.has_nonlinear_rows() {
        fit_duals_of_equations(state, newton)?;
    }
    state.point.match_duals_to_multipliers(&state.shape);
    if start.mu.is_none() && state.shape.simple > 0 && state.rules.options.is_convex() {
        raise_multipliers(state, newton)?;
    }
    Ok(())
}

/// A predictor that the bounds cut short shows that the multipliers are too small by about as much.
/// Without convexity it may be curvature that makes it long.
fn raise_multipliers(state: &mut State<'_>, newton: &mut Newton) -> Result<(), End> {
    state.evaluate()?;
    state.problem.update_hessian(state.point.x(), &state.point.y);
    newton.weigh(state);
    newton.factor_for_descent(state, Correction::default())?;
    corrector::predict(newton, state);
    let step = state.steps_to_boundary(&newton.predictor).shorter();
    let factor = (MULTIPLIER_RAISE.0 / step).clamp(1.0, MULTIPLIER_RAISE.1);
    scale(&mut state.point.z[..state.shape.simple], factor);
    state.point.match_duals_to_multipliers(&state.shape);
    Ok(())
}

/// The first Hessian needs the equations' duals, or their curvature would be missed.
fn fit_duals_of_equations(state: &mut State<'_>, newton: &mut Newton) -> Result<(), End> {
    factor_for_projection(state, newton)?;
    let per_bound = state.shape.bounds.iter().zip(&state.point.z);
    for (bound, z) in per_bound.filter(|(bound, _)| bound.node() < state.shape.n) {
        state.problem.gradient[bound.node()] -= bound.sign * z;
    }
    fit_duals(state, newton);
    if !state.point.y.iter().all(|y| y.abs() <= LARGEST_FITTED_DUAL) {
        state.point.y.fill(0.0);
    }
    Ok(())
}
