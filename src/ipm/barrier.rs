//! The barrier parameter μ of a nonlinear model.
//!
//! While the optimality error keeps falling, μ follows Mehrotra's rule. When it does not, μ is
//! held until its barrier problem is nearly solved, which converges from anywhere.

use super::corrector::predicted_mu;
use super::newton::Newton;
use super::state::State;
use super::tuning::{
    BARRIER_TOLERANCE, HELD_GAP_SHARE, HELD_MU_FALL, HELD_MU_SHARE, HELD_REVIEW, JAM,
    LARGE_MULTIPLIERS, MOST_MU_FACTOR, MU_CEILING, REMEMBERED_ERRORS, SHIFTED_MU_FACTOR,
};
use super::{End, PUSH};
use crate::model::vector::{dot, sum_norm};

#[derive(Default)]
pub(super) struct Barrier {
    pub mu: f64,
    /// For how many iterations μ has been held, if it is.
    pub held: Option<usize>,
    always_held: bool,
    /// The last step made no headway, so the barrier problem is as solved as it will get.
    pub exhausted: bool,
    /// The errors of the last few iterates at which μ was free.
    errors: [f64; REMEMBERED_ERRORS],
    ceiling: Option<f64>,
    least: f64,
}

impl Barrier {
    pub fn new(always_held: bool) -> Self {
        Self { always_held, errors: [f64::INFINITY; REMEMBERED_ERRORS], ..Self::default() }
    }

    /// Follows a change of units that multiplies the objective by `factor`.
    pub fn rescale(&mut self, factor: f64) {
        *self = Self { mu: factor * self.mu, held: self.held, ..Self::new(self.always_held) };
    }

    /// Raises μ and moves the multipliers, and the rows' slacks, out to suit it.
    pub fn loosen(&mut self, state: &mut State<'_>) -> Result<(), End> {
        self.set(JAM.loosening * self.mu.max(state.measures.mu), true);
        let (point, shape) = (&mut state.point, &state.shape);
        let room = state.measures.primal_residual.min(PUSH);
        for (bound, (t, z)) in
            shape.bounds[..shape.simple].iter().zip(point.t.iter_mut().zip(&mut point.z))
        {
            if bound.node() >= shape.n && !bound.boxed && *t < room {
                (*t, point.v[bound.node()]) = (room, bound.value + bound.sign * room);
            }
            *z = z.max(self.mu / *t);
        }
        point.match_duals_to_multipliers(shape);
        Ok(state.evaluate()?)
    }

    pub(super) fn choose(&mut self, state: &State<'_>, newton: &Newton, shifted: bool, least: f64) {
        if state.point.t.is_empty() {
            return;
        }
        self.least = least;
        let (mean, mu) = (state.measures.mu, self.mu);
        self.ceiling.get_or_insert(MU_CEILING * mean);
        let exhausted = std::mem::take(&mut self.exhausted);
        let error = state.measures.primal_residual + state.measures.dual_residual + mean;
        let improving = !self.always_held && self.errors.iter().any(|&earlier| error < earlier);
        // A barrier problem may have no solution, where it pushes x along a flat valley.
        let is_drifting = |age: usize| {
            age >= 2 * HELD_REVIEW
                && state.measures.primal_infeasibility() <= state.rules.goal.feasibility
        };
        match self.held {
            Some(age) if !(exhausted || is_drifting(age) || is_solved(state, mu)) => {
                self.held = Some(age + 1);
                if age + 1 >= HELD_REVIEW && mu_for_the_gap(state) > BARRIER_TOLERANCE * mu {
                    self.set(mu_for_the_gap(state), true);
                }
            }
            _ if improving => {
                self.errors.rotate_right(1);
                self.errors[0] = error;
                let floor = if shifted { SHIFTED_MU_FACTOR * mean } else { 0.0 };
                self.set(predicted_mu(newton, state).0.max(floor), false);
            }
            Some(_) => self.lower(state),
            None => self.hold(state),
        }
    }

    pub(super) fn hold(&mut self, state: &State<'_>) {
        self.set((HELD_MU_SHARE * state.measures.mu).max(mu_for_the_gap(state)), true);
    }

    fn lower(&mut self, state: &State<'_>) {
        let lowered = |mu: f64| match state.rules.options.mu_factor {
            Some(factor) => factor.min(MOST_MU_FACTOR) * mu,
            None => (HELD_MU_FALL.0 * mu).min(mu.powf(HELD_MU_FALL.1)),
        };
        let mut mu = lowered(self.mu);
        while mu > self.least && mu.is_finite() && is_solved(state, mu) {
            mu = lowered(mu);
        }
        self.set(mu, true);
    }

    fn set(&mut self, mu: f64, held: bool) {
        let mu = mu.min(self.ceiling.unwrap_or(mu)).max(self.least);
        (self.mu, self.held) = (mu, held.then_some(0));
    }
}

fn mu_for_the_gap(state: &State<'_>) -> f64 {
    let gap = state.measures.gap().min(state.rules.goal.unit + state.measures.objective.abs());
    HELD_GAP_SHARE * gap / state.shape.degree()
}

fn is_solved(state: &State<'_>, mu: f64) -> bool {
    error(state, mu) <= BARRIER_TOLERANCE * mu
}

/// The optimality error of the barrier problem for `mu`.
pub(super) fn error(state: &State<'_>, mu: f64) -> f64 {
    let State { point, measures, shape, .. } = state;
    let mean =
        (sum_norm(&point.y) + sum_norm(&point.z)) / (point.y.len() + point.z.len()).max(1) as f64;
    let simple = point.t[..shape.simple].iter().zip(&point.z).map(|(t, z)| t * z);
    let conic = shape.cones().map(|cone| dot(&point.t[cone.clone()], &point.z[cone]));
    let off_centre = simple.chain(conic).map(|product| (product - mu).abs()).fold(0.0, f64::max);
    let dual = measures.dual_residual.max(off_centre) / (mean / LARGE_MULTIPLIERS).max(1.0);
    measures.primal_residual.max(dual)
}
