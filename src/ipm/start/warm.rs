//! The warm start: x and the duals as given, moved off the boundary by as much as they miss the
//! optimality conditions of this model.

use crate::ipm::iterate::limits;
use crate::ipm::tuning::{WARM_DISTANCE, WARM_SHARE};
use crate::ipm::{End, State};

pub(super) fn start_warm(state: &mut State<'_>, duals: &[f64]) -> Result<(), End> {
    state.point.y.copy_from_slice(duals);
    let distance = (WARM_SHARE * complete_guess(state)?).clamp(WARM_DISTANCE.0, WARM_DISTANCE.1);
    let mu = WARM_SHARE * distance * distance;
    for (t, z) in state.point.t.iter_mut().zip(&mut state.point.z) {
        if *t >= *z {
            *t = t.max(distance);
            *z = mu / *t;
        } else {
            *z = z.max(distance);
            *t = t.max(mu / *z);
        }
    }
    if state.rules.honours_bounds() {
        move_to_match_slacks(state);
    }
    Ok(())
}

/// Sets the slacks and multipliers that x and the duals imply, and returns the largest error
/// that remains.
fn complete_guess(state: &mut State<'_>) -> Result<f64, End> {
    let n = state.shape.n;
    state.evaluate()?;
    let rows = state.row_values.iter().zip(limits(state.problem.model).skip(n));
    state.point.v[n..]
        .iter_mut()
        .zip(rows)
        .for_each(|(v, (value, (lower, upper)))| *v = value.clamp(lower, upper));
    let point = &mut state.point;
    for (bound, (t, z)) in state.shape.bounds.iter().zip(point.t.iter_mut().zip(&mut point.z)) {
        *t = bound.distance(&point.v).max(0.0);
        *z = (bound.sign * state.residuals.dual[bound.node()]).max(0.0);
    }
    state.measure(state.measures.objective);
    let residual = state.measures.primal_residual.max(state.measures.dual_residual);
    Ok(state.point.t.iter().zip(&state.point.z).fold(residual, |most, (t, z)| most.max(t.min(*z))))
}

/// Moves the values inward so that each slack is a true distance, if the model can be
/// evaluated there.
fn move_to_match_slacks(state: &mut State<'_>) {
    let widths: Vec<f64> =
        limits(state.problem.model).map(|(lower, upper)| upper - lower).collect();
    let given = state.point.x().to_vec();
    for (bound, &t) in state.shape.bounds.iter().zip(&state.point.t) {
        let wanted = t.min(0.25 * widths[bound.node()]);
        if bound.distance(&state.point.v) < wanted {
            state.point.v[bound.node()] = bound.value + bound.sign * wanted;
        }
    }
    if state.evaluate().is_err() {
        state.point.v[..state.shape.n].copy_from_slice(&given);
    }
    for (bound, t) in state.shape.bounds.iter().zip(&mut state.point.t) {
        *t = bound.slack_at(&state.point.v);
    }
    state.point.match_duals_to_multipliers(&state.shape);
}
