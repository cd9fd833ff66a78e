//! Polishing: guess which bounds are active, meet them, and solve for the rest.
//!
//! Near the optimum the weights `z / t` are huge on active bounds and tiny on the others, so the
//! factor at hand is nearly that of the equations to solve, and steps with it converge fast. The
//! weights also choose among many optima, keeping clear of the inactive bounds.

use super::iterate::{Iterate, limits};
use super::tuning::NEARLY;
use super::{Measures, Newton, State};
use crate::kkt::{Accuracy, TINY_PIVOT};
use crate::model::vector::max_norm;

/// The relative residual that counts as exact.
const EXACT: f64 = 1e-12;
/// How many times the allowed gap may be left, and how far the predictor must then get.
const EARLY: (f64, f64) = (1e4, 0.8);
/// Each round after the first takes a factorisation.
const ROUNDS: usize = 4;
/// A new factor moves each weight at least this much further to its own side.
const SHARPENING: f64 = 1e6;
/// Steps go on while each divides the residual by this, up to this many for one factor.
const CONTRACTION: f64 = 3.0;
const MOST_STEPS: usize = 10;

/// Whether to try polishing: once the loop has `converged`, and a little before if the predictor
/// leaves no doubt which bounds are active. A cone has no bound to hold.
pub(super) fn is_due(state: &State<'_>, predictor: &Iterate, converged: bool, shift: f64) -> bool {
    let is_decided = || {
        shift == 0.0
            && state.measures.gap() <= EARLY.0 * state.allowed_gap()
            && state.measures.infeasibility() <= EARLY.0.sqrt() * state.rules.tolerances.feasibility
            && state.steps_to_boundary(predictor).shorter() >= EARLY.1
            && (state.rules.exact || state.rules.options.is_convex() || !may_hide_a_descent(state))
    };
    state.rules.polishes() && state.problem.model.cones.is_empty() && (converged || is_decided())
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

pub(super) struct Polish {
    /// For each node, the bound that it is held at, or NaN.
    held: Vec<f64>,
    saved: Iterate,
    objective: f64,
    rhs: Vec<f64>,
    step: Vec<f64>,
    /// For each node, its multiplier, and the size of that multiplier's terms.
    multipliers: Vec<(f64, f64)>,
}

impl Polish {
    /// Holds the bounds whose slacks the predictor shrinks more than their multipliers.
    pub fn begin(state: &mut State<'_>, predictor: &Iterate) -> Self {
        let (point, nodes) = (&state.point, state.point.v.len());
        let mut held: Vec<f64> =
            limits(state.problem.model).map(|(l, u)| if l == u { l } else { f64::NAN }).collect();
        for (k, bound) in state.shape.bounds[..state.shape.simple].iter().enumerate() {
            // A bound that is active with a zero multiplier halves both, and is best met exactly.
            if predictor.t[k] / point.t[k] < predictor.z[k] / point.z[k] + 0.2 {
                held[bound.node()] = bound.value;
            }
        }
        Self {
            held,
            saved: point.clone(),
            objective: f64::NAN,
            rhs: vec![0.0; nodes],
            step: vec![0.0; nodes],
            multipliers: vec![(0.0, 0.0); nodes],
        }
    }

    /// Moves the state's x and duals to an exact optimum, if one no worse than the point is found.
    pub fn reaches_optimum(
        &mut self,
        state: &mut State<'_>,
        newton: &mut Newton,
        may_refactor: bool,
    ) -> bool {
        let highest =
            state.measures.objective + NEARLY * (state.measures.gap() + state.allowed_gap());
        for round in 0..if may_refactor { ROUNDS } else { 1 } {
            if round > 0 && !self.refactor(state, newton) {
                return false;
            }
            let Some(error) = self.converge(state, newton, round > 0) else { return false };
            let wrong = self.correct_guess(state);
            if wrong == 0 && error <= EXACT {
                return self.objective <= highest;
            }
            if wrong > 0 || error > EXACT.sqrt() {
                state.point.copy_from(&self.saved);
            }
        }
        false
    }

    /// The measures of the point reached, which has no gap.
    pub fn measures(&self, state: &State<'_>) -> Measures {
        let (variables, rows) = self.rhs.split_at(state.shape.n);
        Measures {
            objective: self.objective,
            dual_objective: self.objective,
            primal_residual: max_norm(rows),
            dual_residual: max_norm(variables),
            complementarity: 0.0,
            mu: 0.0,
            ..state.measures
        }
    }

    /// Puts the state back as it was.
    pub fn abandon(self, state: &mut State<'_>) {
        state.point = self.saved;
        // It was evaluated here before, so this cannot fail.
        let _ = state.evaluate();
    }

    fn refactor(&mut self, state: &mut State<'_>, newton: &mut Newton) -> bool {
        if state.evaluate().is_err() {
            return false;
        }
        state.problem.update_hessian(state.point.x(), &state.point.y);
        newton.weigh(state);
        for (weight, held) in newton.weights.iter_mut().zip(&self.held) {
            *weight = if held.is_nan() {
                weight.min(1.0) / SHARPENING
            } else {
                weight.max(1.0) * SHARPENING.powi(2)
            };
        }
        let convex = state.rules.exact || state.rules.options.assume_convex;
        newton
            .factor(state, 0.0, convex, TINY_PIVOT)
            .is_ok_and(|pivots| pivots.negative == state.shape.m)
    }

    /// Takes steps while they pay, and returns the residual left.
    fn converge(
        &mut self,
        state: &mut State<'_>,
        newton: &mut Newton,
        refined: bool,
    ) -> Option<f64> {
        let n = state.shape.n;
        for (node, &held) in self.held.iter().enumerate() {
            match (held.is_nan(), node.checked_sub(n)) {
                (false, _) => state.point.v[node] = held,
                (true, Some(row)) => state.point.y[row] = 0.0,
                (true, None) => {}
            }
        }
        let mut error = self.measure(state)?;
        for _ in 0..MOST_STEPS {
            if error == 0.0 {
                break;
            }
            let wanted = |part: &[f64], size: f64| (1e-4 * max_norm(part)).max(0.1 * EXACT * size);
            let accuracy = Accuracy {
                variables: wanted(&self.rhs[..n], state.measures.dual_size),
                rows: wanted(&self.rhs[n..], state.measures.primal_size),
            };
            newton.system.solve_to(
                state,
                &self.rhs,
                &mut self.step,
                (refined || newton.refining).then_some(accuracy),
            );
            for (node, (&change, held)) in self.step.iter().zip(&self.held).enumerate() {
                let value = match (held.is_nan(), node.checked_sub(n)) {
                    (true, None) => &mut state.point.v[node],
                    (false, Some(row)) => &mut state.point.y[row],
                    _ => continue,
                };
                *value += if node < n { change } else { -change };
                // What a step leaves of a value that it all but cancels is only error.
                if value.abs() < change.abs().min(0.01 * EXACT) {
                    *value = 0.0;
                }
            }
            let previous = std::mem::replace(&mut error, self.measure(state)?);
            if CONTRACTION * error > previous || previous <= f64::EPSILON {
                break;
            }
        }
        Some(error.max(max_norm(&self.rhs[..n]) / self.largest_terms(state)))
    }

    /// The largest terms of a reduced cost, however small: those that it sums, and those in which
    /// the gradient changes with x.
    fn largest_terms(&self, state: &State<'_>) -> f64 {
        let x = state.point.x();
        let curved = state
            .problem
            .blocks()
            .hessian
            .entries()
            .map(|(i, j, h)| h.abs() * x[i].abs().max(x[j].abs()));
        self.multipliers
            .iter()
            .map(|multiplier| multiplier.1)
            .chain(curved)
            .fold(f64::MIN_POSITIVE, f64::max)
    }

    /// Fills in the right-hand side and the multipliers, and returns the largest relative residual.
    fn measure(&mut self, state: &mut State<'_>) -> Option<f64> {
        let (n, point) = (state.shape.n, &mut state.point);
        self.objective = state.problem.evaluate(point.x(), &mut state.row_values).ok()?;
        let jacobian = state.problem.blocks().jacobian;
        for (j, &slope) in state.problem.gradient.iter().enumerate() {
            let terms = jacobian.column(j).map(|(i, a)| a * point.y[i]);
            self.multipliers[j] =
                terms.fold((slope, slope.abs()), |(z, size), term| (z - term, size + term.abs()));
            self.rhs[j] = if self.held[j].is_nan() { -self.multipliers[j].0 } else { 0.0 };
        }
        for (i, &value) in state.row_values.iter().enumerate() {
            let held = self.held[n + i];
            (point.v[n + i], self.rhs[n + i]) =
                if held.is_nan() { (value, 0.0) } else { (held, held - value) };
            self.multipliers[n + i] = (point.y[i], 0.0);
        }
        let sizes = (state.measures.dual_size, state.measures.primal_size);
        Some((max_norm(&self.rhs[..n]) / sizes.0).max(max_norm(&self.rhs[n..]) / sizes.1))
    }

    /// Holds the bounds that were crossed and frees those whose multipliers have the wrong sign.
    /// Returns how many there were.
    fn correct_guess(&mut self, state: &State<'_>) -> usize {
        let (measures, mut wrong) = (&state.measures, 0);
        for bound in &state.shape.bounds[..state.shape.simple] {
            let (held, (multiplier, terms)) =
                (&mut self.held[bound.node()], self.multipliers[bound.node()]);
            if held.is_nan() && bound.distance(&state.point.v) < -EXACT * (1.0 + bound.value.abs())
            {
                (*held, wrong) = (bound.value, wrong + 1);
                self.multipliers[bound.node()].0 = 0.0;
            } else if *held == bound.value
                && bound.sign * multiplier < -EXACT * (100.0 * terms + 0.1 * measures.dual_size)
            {
                (*held, wrong) = (f64::NAN, wrong + 1);
            }
        }
        wrong
    }
}
