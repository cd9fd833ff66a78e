//! The step of an LP or convex QP, whose linearisation is exact.

use super::iterate::{Iterate, Steps, to_boundary};
use super::state::State;
use super::tuning::{BLOCKER_SHARE, EXACT_ERROR_SHARE, EXACT_FRACTION, SEARCH_FRACTION};

/// Moves along `direction`, and returns the steps and whether the new point is sound. Unequal steps
/// are quicker, but in a QP only equal ones are sure to lower the residuals: `cautious` asks for those.
pub(super) fn towards_boundary(
    state: &mut State<'_>,
    direction: &Iterate,
    cautious: bool,
) -> (Steps, bool) {
    let (rules, is_quadratic) = (state.rules, state.problem.model.quadratic.nonzeros() > 0);
    let steps = match rules.options.step_fraction {
        Some(fraction) => state.steps_to_boundary(direction).map(|step| fraction * step).capped(),
        None => keeping_blockers_central(state, direction),
    };
    let steps = if is_quadratic && cautious { Steps::both(steps.shorter()) } else { steps };
    let before =
        state.measures.infeasibility().max(EXACT_ERROR_SHARE * rules.tolerances.feasibility);
    state.point.advance(direction, steps);
    let evaluated = state.evaluate().is_ok() && state.measures.gap().is_finite();
    // Unequal steps in a QP add a multiple of `Q dx` to the dual residual, by design.
    let after = match is_quadratic && steps.primal != steps.dual {
        true => state.measures.primal_infeasibility(),
        false => state.measures.infeasibility(),
    };
    (steps, evaluated && after <= rules.options.infeasibility_growth * before)
}

/// Mehrotra's step rule: stop where the blocking product is a set share of the mean.
fn keeping_blockers_central(state: &State<'_>, direction: &Iterate) -> Steps {
    let (point, simple) = (&state.point, state.shape.simple);
    let (primal, slack) = to_boundary(&point.t[..simple], &direction.t);
    let (dual, multiplier) = to_boundary(&point.z[..simple], &direction.z);
    let in_cones = state.steps_within_cones(direction).map(|step| SEARCH_FRACTION.0 * step);
    let full = Steps { primal, dual }.capped().at_most(in_cones);
    let kept = BLOCKER_SHARE * state.mu_after(direction, full);
    let shorten = |step: f64, product: &dyn Fn() -> f64| match step.is_finite() {
        true => step * EXACT_FRACTION.1.min(EXACT_FRACTION.0.max(1.0 - kept / product().max(0.0))),
        false => step,
    };
    let steps = Steps {
        primal: shorten(primal, &|| {
            point.t[slack] * (point.z[slack] + full.dual * direction.z[slack])
        }),
        dual: shorten(dual, &|| {
            point.z[multiplier] * (point.t[multiplier] + full.primal * direction.t[multiplier])
        }),
    };
    steps.capped().at_most(in_cones)
}
