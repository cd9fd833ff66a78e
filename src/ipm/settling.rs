//! Going on from a verified optimum while some quantity still moves by a share of its own size.
//!
//! The tolerances are blind to a trace amount, to a parameter of a fit whose residual is near zero,
//! and to costs beside a huge penalty. Newton's next step is not.

use super::iterate::Iterate;
use super::state::State;
use super::tuning::{EXACT_PATIENCE, PROGRESS};
use crate::model::vector::dot;
use crate::tune;

/// A slack that the predictor shrinks by this share is on its way to zero.
const VANISHING: f64 = 0.99;

#[derive(Default)]
pub(super) struct Settling {
    /// The verified points so far.
    pub count: usize,
    /// The least fall that any of them promised, and the least objective since the first.
    least_fall: Option<f64>,
    least_objective: Option<f64>,
    /// The steps since either was lowered.
    idle: usize,
    steep: usize,
}

impl Settling {
    /// Whether further steps from this verified point are worth taking.
    pub fn goes_on(&mut self, state: &State<'_>, predictor: &Iterate) -> bool {
        let State { measures, rules, .. } = state;
        self.count += 1;
        let fall = dot(&state.residuals.dual, &predictor.v).abs()
            + measures.complementarity
            + measures.primal_residual.powi(2);
        if fall < 0.5 * self.least_fall.unwrap_or(f64::INFINITY) {
            (self.least_fall, self.idle) = (Some(fall), 0);
self.steep += 1;
        }
        rules.goal.is_own
            && (self.count <= EXACT_PATIENCE || !rules.exact)
            && self.steep < tune("S_MOST", 30.0) as usize
            && fall > tune("S_FLOOR", 1e-22) * rules.goal.unit
            && is_moving(state, predictor)
    }

    /// Counts a step, and returns whether too many have brought nothing.
    pub fn is_exhausted(&mut self, state: &State<'_>) -> bool {
        let (objective, rules) = (state.measures.objective, &state.rules);
        if self.count > 0 {
            let least = self.least_objective.get_or_insert(objective);
            self.idle += 1;
            if !rules.exact && state.measures.dual_infeasibility() > tune("S_DUAL", 1e-13) && objective + rules.goal.gap.sqrt() * objective.abs() < *least {
                (*least, self.idle) = (objective, 0);
            }
        }
        self.idle > tune("S_IDLE", 3.0) as usize
    }
}

pub(super) fn is_moving(state: &State<'_>, predictor: &Iterate) -> bool {
    let (point, tolerance) = (&state.point, state.rules.goal.feasibility);
    let mut moves: Vec<bool> = (point.x().iter().zip(&predictor.v))
        .map(|(x, dx)| {
            dx.abs() > tolerance * x.abs()
                && (x + dx).abs() > (1.0 - VANISHING) * x.abs()
                && dx.abs() > f64::EPSILON
        })
        .collect();
    for (k, bound) in
        state.shape.bounds.iter().enumerate().filter(|(_, bound)| bound.node() < state.shape.n)
    {
        moves[bound.node()] &= k < state.shape.simple && predictor.t[k] > -VANISHING * point.t[k];
    }
    moves.contains(&true)
}

/// The largest residual of a row, relative to that row's own terms however small they are.
pub(super) fn worst_row(state: &State<'_>) -> f64 {
    let mut terms: Vec<f64> = state.point.v[state.shape.n..].iter().map(|v| v.abs()).collect();
    for (i, j, slope) in state.problem.blocks().jacobian.entries() {
        terms[i] += (slope * state.point.v[j]).abs();
    }
    state.residuals.rows.iter().zip(terms).map(|(r, terms)| r.abs() / terms).fold(0.0, f64::max)
}
