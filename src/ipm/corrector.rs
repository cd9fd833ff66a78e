//! Mehrotra's predictor-corrector, with Gondzio's centrality correctors.

use super::iterate::Steps;
use super::newton::Newton;
use super::state::State;
use super::tuning::{
    AMBITION, CENTRAL_RANGE, CORRECTOR_GAIN, LONG_STEP, MOST_CORRECTORS, MOST_MU_FACTOR,
    SOLVES_PER_CORRECTOR,
};
use crate::kkt::{Accuracy, Refined};

/// Works out the direction that aims straight at the optimum, and returns its error.
pub(super) fn predict(newton: &mut Newton, state: &State<'_>) -> Refined {
    let accuracy = (newton.refining || !state.rules.exact).then(|| state.accuracy());
    newton.centre(state, 0.0);
    let error = newton.solve(state, accuracy);
    std::mem::swap(&mut newton.predictor, &mut newton.spare);
    error
}

/// Mehrotra's rule: the further the predictor gets, the lower the target for μ. Returns the target
/// and the predictor's steps.
pub(super) fn predicted_mu(newton: &Newton, state: &State<'_>) -> (f64, Steps) {
    let (mu, steps) = (state.measures.mu, state.steps_to_boundary(&newton.predictor).capped());
    let reduction = (state.mu_after(&newton.predictor, steps) / mu).max(0.0);
    let factor = state.rules.options.mu_factor.unwrap_or(reduction.powi(3).min(MOST_MU_FACTOR));
    (factor * mu, steps)
}

/// Puts the direction of an LP or QP in `direction`, and returns its error.
pub(super) fn predict_and_correct(
    newton: &mut Newton,
    state: &State<'_>,
    least_mu: f64,
) -> Refined {
    let accuracy = state.accuracy();
    predict(newton, state);
    let (target, predicted) = predicted_mu(newton, state);
    let target = target.max(least_mu.min(state.measures.mu));
    newton.centre(state, target);
    let correcting = state.rules.options.corrector != Some(false);
    if correcting {
        newton.add_mehrotra_corrector(state, predicted);
    }
    let errors = newton.solve(state, Some(accuracy));
    newton.adopt();
    newton.refining = errors.before > 1.0;
    if correcting {
        errors.worse(improve_centrality(newton, state, target, accuracy))
    } else {
        errors
    }
}

/// Gondzio's correctors pull outlying products `t z` towards the target, so that a longer step fits.
/// The dearer the factorisation, the more are tried.
fn improve_centrality(
    newton: &mut Newton,
    state: &State<'_>,
    target: f64,
    accuracy: Accuracy,
) -> Refined {
    let cost = newton.system.kkt.statistics().solves_per_factorisation;
    let count = (1.0 + (cost / SOLVES_PER_CORRECTOR).max(1.0).log2()).min(MOST_CORRECTORS);
    let (low, high) = (target / CENTRAL_RANGE, target * CENTRAL_RANGE);
    let mut steps = state.steps_to_boundary(&newton.direction).capped();
    let mut error = Refined::default();
    for _ in 0..count as usize {
        if steps.shorter() > LONG_STEP {
            break;
        }
        let wanted = steps.map(|step| AMBITION.0 * step + AMBITION.1).capped();
        newton.correct_products(state, wanted, |product| {
            (product.max(low).min(high) - product).max(-high)
        });
        let errors = newton.solve(state, newton.refining.then_some(accuracy));
        let reached = state.steps_to_boundary(&newton.spare).capped();
        let gain = (reached.primal * reached.dual) / (steps.primal * steps.dual);
        if gain > 1.0 {
            newton.adopt();
            (steps, error) = (reached, error.worse(errors));
        }
        if gain <= CORRECTOR_GAIN {
            break;
        }
    }
    error
}
