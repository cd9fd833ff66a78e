//! Restarts for an LP or QP whose solution lies far beyond its start, as where a stock compounds.
//!
//! An infeasible method takes long steps only from slacks and multipliers above the optimum's.
//! From below, both steps stay short while the iterates creep outward. Coming down from too high a
//! start costs few iterations.

use super::iterate::Steps;
use super::newton::Newton;
use super::tuning::{CLIMB, CRAWL, MOST_RESTARTS};
use super::{End, State, start};
use crate::model::vector::{dot, max_norm};

/// So many steps in a row, with both lengths below this, are creeping.
const CREEPING: (usize, f64) = (3, 0.1);
/// It is outward if the values or the duals have grown this much since the start.
const OUTWARD: (f64, f64) = (10.0, 100.0);
/// A restart lies this far beyond the point reached.
const MARGIN: f64 = 1e5;

#[derive(Default)]
pub(super) struct Growth {
    /// The size of the values and of the duals after the first step.
    first: Option<(f64, f64)>,
    short_steps: usize,
    restarts: usize,
    /// A size that the iterates may reach for no other reason than a restart.
    pub expected_size: f64,
}

impl Growth {
    pub fn is_creeping_outward(&mut self, steps: Steps, state: &State<'_>) -> bool {
        let (values, duals) = (state.measures.primal_size, state.measures.dual_size);
        let first = *self.first.get_or_insert((values, duals));
        let is_short = steps.primal.max(steps.dual) < CREEPING.1;
        self.short_steps = if is_short { self.short_steps + 1 } else { 0 };
        self.short_steps >= CREEPING.0
            && (values > OUTWARD.0 * first.0 || duals > OUTWARD.1 * first.1)
            && self.restarts < MOST_RESTARTS
            && state.rules.tolerances.is_own
            && !state.rules.honours_bounds()
            && state.problem.model.has_objective()
    }

    /// From then on, a restart of the multipliers alone would lose the values' size.
    pub fn has_restarted(&self) -> bool {
        self.restarts > 0
    }

    pub fn restart(&mut self, state: &mut State<'_>, newton: &mut Newton) -> Result<(), End> {
        let [slack, multiplier] =
            [&state.point.v, &state.point.z].map(|part| MARGIN * max_norm(part));
        *self =
            Self { restarts: self.restarts + 1, expected_size: MARGIN * slack, ..Self::default() };
        state.point.v.fill(0.0);
        newton.dual_boost = 1.0;
        start::start_by_least_squares(state, newton)?;
        // A cone is entered by raising its head.
        for k in (0..state.shape.simple).chain(state.shape.cones().map(|cone| cone.start)) {
            state.point.t[k] += slack;
            state.point.z[k] += multiplier;
        }
        Ok(state.evaluate()?)
    }
}

/// Watches for duals that climb in short steps, as they do where the rows leave no interior.
#[derive(Default)]
pub(super) struct Crawl {
    /// Tiny steps in a row, and the size of the duals before them.
    tiny_steps: (usize, f64),
    short_steps: usize,
    first_dual_size: Option<f64>,
    has_crawled: bool,
}

impl Crawl {
    /// Whether, for the first time, the duals are growing fast while the primal steps are short.
    pub fn is_crawling(&mut self, steps: Steps, state: &State<'_>) -> bool {
        let ((count, size), (enough, tiny, growth), measures) =
            (self.tiny_steps, CRAWL, state.measures);
        self.tiny_steps =
            if steps.primal < tiny { (count + 1, size) } else { (0, measures.dual_size) };
        let is_stuck = self.tiny_steps.0 >= enough && measures.dual_size > growth * size;
        (self.is_climbing(steps, state) || is_stuck)
            && !std::mem::replace(&mut self.has_crawled, true)
    }

    /// Where the rows leave no interior, each short step brings the duals only a little nearer to
    /// their huge optimum, and μ runs out before they arrive.
    fn is_climbing(&mut self, steps: Steps, state: &State<'_>) -> bool {
        let (State { point, residuals, measures, .. }, (enough, short, growth, share)) =
            (state, CLIMB);
        self.short_steps = if steps.primal < short { self.short_steps + 1 } else { 0 };
        let first = *self.first_dual_size.get_or_insert(measures.dual_size);
        self.short_steps >= enough
            && measures.dual_size > growth * first
            && dot(&point.y, &residuals.rows) - dot(&point.z, &residuals.bounds)
                > share * measures.complementarity
    }
}
