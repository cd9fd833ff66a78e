//! Mehrotra's start for an LP or convex QP: the nearest point that satisfies the rows and the
//! best-fitting duals, with slacks and multipliers shifted to be positive and balanced.

use super::{factor_for_projection, fit_duals, push_x_inside};
use crate::ipm::cone;
use crate::ipm::iterate::{Iterate, Shape, limits};
use crate::ipm::tuning::{FAR_BOUND, MULTIPLIER_BOOST, START_SHIFT};
use crate::ipm::{End, Newton, State};
use crate::model::vector::{add_scaled, max_norm, scale};

pub(in crate::ipm) fn start_by_least_squares(
    state: &mut State<'_>,
    newton: &mut Newton,
) -> Result<(), End> {
    factor_for_projection(state, newton)?;
    project_onto_rows(state, newton)?;
    state.problem.update_derivatives(state.point.x())?;
    fit_duals(state, newton);
    let point = &mut state.point;
    for (bound, (t, z)) in state.shape.bounds.iter().zip(point.t.iter_mut().zip(&mut point.z)) {
        let multiplier = bound.sign * newton.spare.v[bound.node()];
        (*t, *z) =
            (bound.distance(&point.v), if bound.boxed { multiplier.max(0.0) } else { multiplier });
    }
    let slack_shift =
        shift_into_interior(&state.shape, point, state.rules.options.bound_push.unwrap_or(0.0));
    if state.rules.honours_bounds() || state.rules.options.honor_bounds_at_start == Some(true) {
        push_x_inside(state, state.rules.options.bound_push.unwrap_or(slack_shift));
    }
    if state.rules.honours_bounds() {
        let per_bound = state.shape.bounds[..state.shape.simple].iter().zip(&mut state.point.t);
        for (bound, t) in per_bound.filter(|(bound, _)| bound.node() < state.shape.n) {
            *t = bound.slack_at(&state.point.v);
        }
    }
    Ok(())
}

fn project_onto_rows(state: &mut State<'_>, newton: &mut Newton) -> Result<(), End> {
    let n = state.shape.n;
    for (v, (lower, upper)) in state.point.v.iter_mut().zip(limits(state.problem.model)) {
        *v = v.clamp(lower, upper);
    }
    state.evaluate()?;
    let change = &mut newton.spare.v;
    change[..n].fill(0.0);
    change[n..].copy_from_slice(&state.residuals.rows);
    newton.system.solve(change);
    state.shape.zero_equations(change);
    add_scaled(&mut state.point.v, 1.0, change);
    Ok(())
}

/// Steps stay tiny when the optimum's multipliers dwarf the start's. Beginning again from
/// above them is much quicker than climbing. Without an objective it would only repeat the same steps.
pub(in crate::ipm) fn restart_with_larger_multipliers(
    state: &mut State<'_>,
    newton: &mut Newton,
) -> Result<(), End> {
    let reached = max_norm(&state.point.z);
    state.point.v.fill(0.0);
    start_by_least_squares(state, newton)?;
    let boost = MULTIPLIER_BOOST * (reached / max_norm(&state.point.z)).max(1.0);
    scale(&mut state.point.z, boost);
    newton.dual_boost = boost;
    Ok(state.evaluate()?)
}

/// Makes the slacks and multipliers positive, then evens out their products. Returns the first
/// shift of the slacks.
fn shift_into_interior(shape: &Shape, point: &mut Iterate, least_slack: f64) -> f64 {
    let shift = |values: &[f64]| {
        let depths = shape.cones().map(|cone| cone::depth(&values[cone]));
        let depths = values[..shape.simple].iter().copied().chain(depths);
        depths.fold(START_SHIFT.1, |most, depth| most.max(-START_SHIFT.0 * depth))
    };
    let (slack_shift, multiplier_shift) = (shift(&point.t), shift(&point.z));
    let far = FAR_BOUND * (slack_shift + max_norm(&point.v));
    let (mut products, mut slacks, mut multipliers) = (0.0, 0.0, 0.0);
    // A cone is entered by raising its head.
    let heads = || (0..shape.simple).chain(shape.cones().map(|cone| cone.start));
    for k in heads() {
        let (t, z) = (&mut point.t[k], &mut point.z[k]);
        (*t, *z) = (*t + slack_shift, *z + multiplier_shift);
        if *t <= far {
            (products, slacks, multipliers) = (products + *t * *z, slacks + *t, multipliers + *z);
        }
    }
    let balance = |sum: f64| if sum > 0.0 { 0.5 * products / sum } else { 0.0 };
    for k in heads() {
        let (t, z) = (&mut point.t[k], &mut point.z[k]);
        *t = (*t + balance(multipliers)).max(least_slack);
        *z = (*z + balance(slacks)) * if k < shape.simple { (far / *t).min(1.0) } else { 1.0 };
    }
    slack_shift
}
