//! Going on from a verified optimum while some quantity still moves by a share of its own size.
//!
//! The tolerances are blind to a trace amount, to a parameter of a fit whose residual is near zero,
//! and to costs beside a huge penalty. Newton's next step is not.

use super::End;
use super::iterate::Iterate;
use super::state::State;
use super::tuning::{EXACT_PATIENCE, IDLE_STEPS, NEARLY, SEARCH_FRACTION, SEARCH_PATIENCE};
use crate::model::vector::dot;

/// Near zero, a fall in the objective goes with the square of the move in x.
const LEAST_FALL: f64 = 1e-22;
/// A fall with no more slope than this is a drift towards a limit at infinity.
const LEAST_SLOPE: f64 = 1e-13;

#[derive(Default)]
pub(super) struct Settling {
    /// The verified points so far, and how many of them promised less than half the fall of any before.
    count: usize,
    halvings: usize,
    least_fall: Option<f64>,
    /// The least objective since the first verified point.
    least_objective: Option<f64>,
    /// The steps since either was lowered.
    idle: usize,
    /// The points in a row that passed the loop's own tests and not the callback's, but for those that halved
    /// the primal residual.
    refusals: usize,
    last_residual: f64,
}

impl Settling {
    /// Whether enough has changed since polishing last failed.
    pub fn has_news(&self) -> bool {
        self.count.is_multiple_of(IDLE_STEPS)
    }

    pub fn has_begun(&self) -> bool {
        self.count > 0
    }

    /// Whether more of the same steps are unlikely to satisfy the callback.
    pub fn is_refused(&self) -> bool {
        self.refusals >= IDLE_STEPS
    }

    /// Ends the run if further steps are not worth taking.
    pub fn review(
        &mut self,
        state: &mut State<'_>,
        predictor: &Iterate,
        converged: bool,
        is_verified: bool,
    ) -> Result<(), End> {
        if (is_verified && !self.goes_on(state, predictor)) || self.is_exhausted(state) {
            *self = Self::default();
            return Err(if is_verified { End::Converged } else { End::Stalled });
        }
        let residual = state.measures.primal_residual;
        let is_mending = residual < 0.5 * std::mem::replace(&mut self.last_residual, residual);
        self.refusals =
            if converged && !is_verified { self.refusals + usize::from(!is_mending) } else { 0 };
        if converged && !state.rules.exact {
            state.dual_unit = (state.dual_unit / NEARLY).max(f64::EPSILON);
        }
        Ok(())
    }

    fn goes_on(&mut self, state: &State<'_>, predictor: &Iterate) -> bool {
        let State { measures, rules, .. } = state;
        let fall = dot(&state.residuals.dual, &predictor.v).abs()
            + measures.complementarity
            + measures.primal_residual.powi(2);
        self.count += 1;
        if fall < 0.5 * self.least_fall.unwrap_or(f64::INFINITY) {
            (self.least_fall, self.halvings, self.idle) = (Some(fall), self.halvings + 1, 0);
        }
        let has_time = if rules.exact {
            self.count <= EXACT_PATIENCE
        } else {
            self.halvings < SEARCH_PATIENCE
        };
        rules.tolerances.is_own
            && has_time
            && fall > LEAST_FALL * rules.tolerances.unit
            && is_moving(state, predictor)
    }

    /// Counts a step, and returns whether too many have brought nothing.
    fn is_exhausted(&mut self, state: &State<'_>) -> bool {
        let (objective, rules) = (state.measures.objective, &state.rules);
        if self.count > 0 {
            let least = self.least_objective.get_or_insert(objective);
            self.idle += 1;
            let falls = objective + rules.tolerances.gap.sqrt() * objective.abs() < *least;
            if falls && !rules.exact && state.measures.dual_infeasibility() > LEAST_SLOPE {
                (*least, self.idle) = (objective, 0);
            }
        }
        self.idle > IDLE_STEPS
    }
}

/// Whether the predictor changes some variable by a share of itself, other than by taking it to zero
/// or to a bound.
pub(super) fn is_moving(state: &State<'_>, predictor: &Iterate) -> bool {
    let (point, tolerance, nearly_all) =
        (&state.point, state.rules.tolerances.feasibility, SEARCH_FRACTION.0);
    let moves = |(x, dx): (&f64, &f64)| {
        dx.abs() > (tolerance * x.abs()).max(f64::EPSILON)
            && (x + dx).abs() > (1.0 - nearly_all) * x.abs()
    };
    let mut moves: Vec<bool> = point.x().iter().zip(&predictor.v).map(moves).collect();
    for (k, bound) in
        state.shape.bounds.iter().enumerate().filter(|(_, bound)| bound.node() < state.shape.n)
    {
        moves[bound.node()] &= k < state.shape.simple && predictor.t[k] > -nearly_all * point.t[k];
    }
    moves.contains(&true)
}
