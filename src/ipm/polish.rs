//! When the loops polish, their guess of the active set, and the factor that they lend.

use super::cone::eigenvalues;
use super::iterate::Iterate;
use super::tuning::NEARLY;
use super::{Measures, Newton, State};
use crate::kkt::{Accuracy, Blocks, TINY_PIVOT};
use crate::model::Model;
use crate::polish::{ActiveSet, Face, Near, System, polish};

/// How many times the allowed gap may be left, and how far the predictor must then get.
const EARLY: (f64, f64) = (1e4, 0.8);

/// Whether to try polishing: once the loop has `converged`, and a little before if the predictor
/// leaves no doubt which bounds are active. Cones need a factorisation of their own, so they wait.
pub(super) fn is_due(state: &State<'_>, predictor: &Iterate, converged: bool, shift: f64) -> bool {
    let is_decided = || {
        shift == 0.0
            && state.problem.model.cones.is_empty()
            && state.measures.gap() <= EARLY.0 * state.allowed_gap()
            && state.measures.infeasibility() <= EARLY.0.sqrt() * state.rules.tolerances.feasibility
            && state.steps_to_boundary(predictor).shorter() >= EARLY.1
            && (state.rules.exact || state.rules.options.is_convex() || !may_hide_a_descent(state))
    };
    state.rules.polishes() && (converged || is_decided())
}

/// Whether only a look around the converged point can tell it from a saddle: the model has kinks, is an
/// indefinite QP, has an active row without a slope, or has a nonlinear variable with no curvature that no bound presses on.
fn may_hide_a_descent(state: &State<'_>) -> bool {
    let mut curvature = vec![f64::NAN; state.point.v.len()];
    for (i, j, value) in state.problem.blocks().hessian.entries() {
        [i, j].into_iter().for_each(|k| curvature[k] = curvature[k].max(value.abs()));
    }
    for (bound, (t, z)) in state.shape.bounds.iter().zip(state.point.t.iter().zip(&state.point.z)) {
        curvature[bound.node()] += f64::from(z > t);
    }
    // A slack row lends curvature in proportion to μ, which is no part of the model.
    let none = f64::EPSILON + NEARLY.powi(2) * state.measures.mu;
    state.rules.options.has_kinks
        || state.problem.model.nonlinear.is_none()
        || super::escape::along_flat_rows(state).is_some()
        || curvature.iter().any(|&most| most < none)
}

/// Moves the state's x and duals to an exact optimum, if one no worse is found that the caller
/// `accepts`, and returns its measures. Otherwise the state stays as it was.
pub(super) fn attempt(
    state: &mut State<'_>,
    newton: &mut Newton,
    may_refactor: bool,
    accepts: impl FnOnce(&[f64], &[f64]) -> bool,
) -> Option<Measures> {
    let (active, measures) = (guess(state, &newton.predictor), state.measures);
    let highest = measures.objective + NEARLY * (measures.gap() + state.allowed_gap());
    let (x, duals) = (state.point.x().to_vec(), state.point.y.clone());
    let Measures { primal_size, dual_size, .. } = measures;
    let near = Near { x: &x, duals: &duals, primal_size, dual_size };
    let found = polish(&mut Lent { state, newton, refines: false }, near, active, may_refactor)
        .filter(|found| found.objective <= highest)
        .filter(|found| accepts(&found.values[..x.len()], &found.duals));
    let Some(found) = found else {
        // It was evaluated here before, so this cannot fail.
        let _ = state.evaluate();
        return None;
    };
    (state.point.v, state.point.y) = (found.values, found.duals);
    Some(Measures {
        objective: found.objective,
        dual_objective: found.objective,
        primal_residual: found.primal_residual,
        dual_residual: found.dual_residual,
        complementarity: 0.0,
        mu: 0.0,
        ..measures
    })
}

/// Holds the bounds whose slacks the predictor shrinks more than their multipliers. A cone is two
/// such pairs: each eigenvalue of its slack, with the other one of its multiplier.
fn guess(state: &State<'_>, predictor: &Iterate) -> ActiveSet {
    let (point, mut active) = (&state.point, ActiveSet::new(state.problem.model));
    // A bound that is active with a zero multiplier halves both, and is best met exactly.
    let is_active =
        |slack_change: f64, multiplier_change: f64| slack_change < multiplier_change + 0.2;
    for (k, bound) in state.shape.bounds[..state.shape.simple].iter().enumerate() {
        if is_active(predictor.t[k] / point.t[k], predictor.z[k] / point.z[k]) {
            active.hold(bound.node(), bound.value);
        }
    }
    for (cone, k) in state.shape.cones().enumerate() {
        let [t, z] = [(&point.t, &predictor.t), (&point.z, &predictor.z)].map(|(now, change)| {
            let [before, after] =
                [0.0, 1.0].map(|step| eigenvalues(&now[k.clone()], step, &change[k.clone()]));
            [0, 1].map(|k| (after[k] / before[k]).max(0.0))
        });
        match (is_active(t[0], z[1]), is_active(t[1], z[0])) {
            (true, false) => active.set_face(cone, Face::Boundary),
            (true, true) => active.set_face(cone, Face::Tip),
            (false, _) => {}
        }
    }
    active
}

struct Lent<'s, 'a> {
    state: &'s mut State<'a>,
    newton: &'s mut Newton,
    /// The weights are sharpened, so solves need refinement.
    refines: bool,
}

impl System for Lent<'_, '_> {
    fn model(&self) -> &Model {
        self.state.problem.model
    }

    fn evaluate(&mut self, x: &[f64], rows: &mut [f64]) -> Option<f64> {
        self.state.problem.evaluate(x, rows).ok()
    }

    fn gradient(&self) -> &[f64] {
        &self.state.problem.gradient
    }

    fn blocks(&self) -> Blocks<'_> {
        self.state.problem.blocks()
    }

    fn refactor(
        &mut self,
        x: &[f64],
        duals: &[f64],
        active: &ActiveSet,
        curvatures: &[f64],
    ) -> bool {
        let Self { state, newton, refines } = self;
        state.problem.update_hessian(x, duals);
        newton.weigh(state);
        active.sharpen(&mut newton.weights);
        for (k, cone) in state.problem.model.cones.iter().enumerate() {
            let scaling = &mut newton.system.scalings[k];
            let (weight, steepness) = active.cone_weights(k, scaling.weight(), curvatures[k]);
            scaling.set_weights(weight, steepness, &x[cone.clone()]);
            newton.weights[cone.clone()].fill(0.0);
        }
        *refines = true;
        let convex = state.rules.exact || state.rules.options.assume_convex;
        newton
            .factor(state, 0.0, convex, TINY_PIVOT)
            .is_ok_and(|pivots| pivots.negative == state.shape.m)
    }

    fn solve(&mut self, rhs: &[f64], step: &mut [f64], accuracy: Accuracy) {
        let accuracy = (self.refines || self.newton.refining).then_some(accuracy);
        self.newton.system.solve_to(self.state, rhs, step, accuracy);
    }
}
