//! The barrier parameter μ of a nonlinear model.
//!
//! While the optimality error keeps falling, μ is adaptive and follows Mehrotra's rule. When it does
//! not, μ is monotone: it stays until its barrier problem is nearly solved, which converges from anywhere.

use super::corrector::predicted_mu;
use super::newton::Newton;
use super::state::{Penalised, State};
use super::tuning::MOST_MU_FACTOR;
use crate::model::vector::{dot, sum_norm};

/// μ stays adaptive while the error is below this share of one of so many earlier errors.
const PROGRESS: (f64, usize) = (0.99, 4);
/// A barrier problem is solved when its error is this multiple of μ. Above the second mean size of
/// multiplier, the dual error is relative.
const SOLVED: (f64, f64) = (10.0, 100.0);
/// A monotone μ falls by this factor, or by this power once that is faster.
const MONOTONE_FALL: (f64, f64) = (0.2, 1.5);
/// It begins at this share of the mean product, which keeps some progress going, or at this share of
/// the gap per bound. A lower one pins the point to its bounds while it still has far to go.
const MONOTONE_START: (f64, f64) = (0.8, 1e-2);
/// A barrier problem may have no solution, where it pushes x along a flat valley. So a feasible point
/// gives it this many iterations.
const LONGEST_STAY: usize = 20;
/// A shift shortens the predictor, which then meets no bound and would send μ to zero.
const SHIFTED_MU_FACTOR: f64 = 0.1;

/// What the rule reads of an iterate.
#[derive(Clone, Copy)]
struct Reading {
    /// The mean product of a slack and its multiplier, and what the predictor makes of it.
    mean: f64,
    predicted: f64,
    /// The optimality error of the model itself.
    error: f64,
    gap_per_bound: f64,
    is_feasible: bool,
    /// Pairs are still choosing their sides, which a falling μ would decide by chance.
    is_undecided: bool,
    /// The user's factor for lowering μ.
    factor: Option<f64>,
}

impl Reading {
    fn of(state: &State<'_>, predicted: f64) -> Self {
        let State { measures, rules, shape, .. } = state;
        Self {
            mean: measures.mu,
            predicted,
            error: measures.primal_residual + measures.dual_residual + measures.mu,
            gap_per_bound: measures.gap().min(rules.tolerances.unit + measures.objective.abs())
                / shape.degree(),
            is_feasible: measures.primal_infeasibility() <= rules.tolerances.feasibility,
            is_undecided: false,
            factor: rules.options.mu_factor,
        }
    }
}

#[derive(Default)]
pub(super) struct Barrier {
    pub mu: f64,
    /// For how many iterations a monotone μ has stayed. An adaptive one has no age.
    age: Option<usize>,
    always_monotone: bool,
    /// The last step made no headway, so the barrier problem is as solved as it will get.
    pub exhausted: bool,
    /// The errors of the last few iterates at which μ was adaptive.
    errors: [f64; PROGRESS.1],
    /// The μ of the last barrier problem solved. Going back to it would make a cycle.
    solved: Option<f64>,
    least: f64,
}

impl Barrier {
    pub fn new(always_monotone: bool) -> Self {
        Self { always_monotone, errors: [f64::INFINITY; PROGRESS.1], ..Self::default() }
    }

    pub fn is_adaptive(&self) -> bool {
        self.age.is_none()
    }

    /// Follows a change of units that multiplies the objective by `factor`.
    pub fn rescale(&mut self, factor: f64) {
        *self = Self { mu: factor * self.mu, age: self.age, ..Self::new(self.always_monotone) };
    }

    /// Chooses μ for the next step, no lower than `least`.
    pub fn choose(&mut self, state: &State<'_>, newton: &Newton, shifted: bool, least: f64) {
        if !state.point.t.is_empty() {
            let floor = if shifted { SHIFTED_MU_FACTOR * state.measures.mu } else { 0.0 };
            let reading = Reading {
                is_undecided: shifted && state.rules.penalised != Penalised::No,
                ..Reading::of(state, predicted_mu(newton, state).0.max(floor))
            };
            self.least = least;
            self.update(reading, |mu| error(state, mu) <= SOLVED.0 * mu);
        }
    }

    /// A full step whose slope is below μ has a Newton decrement below 1, so it ends near the central path.
    pub fn note_full_step(&mut self, slope: f64, primal_residual: f64) {
        self.exhausted = slope.abs() <= self.mu && primal_residual <= SOLVED.0 * self.mu;
    }

    /// Gives up the adaptive rule, for now.
    pub fn make_monotone(&mut self, state: &State<'_>) {
        self.begin_monotone(Reading::of(state, self.mu));
    }

    fn update(&mut self, reading: Reading, is_solved: impl Fn(f64) -> bool) {
        let exhausted = std::mem::take(&mut self.exhausted);
        if let Some(age) = self.age {
            if !(exhausted || (age >= LONGEST_STAY && reading.is_feasible) || is_solved(self.mu)) {
                self.age = Some(age + 1);
                return;
            }
            self.solved = Some(self.mu);
        }
        let improves = self.errors.iter().any(|&earlier| reading.error < PROGRESS.0 * earlier);
        if improves && !reading.is_undecided && !self.always_monotone {
            self.errors.rotate_right(1);
            self.errors[0] = reading.error;
            self.set(reading.predicted, None);
        } else if self.is_adaptive() {
            self.begin_monotone(reading);
        } else {
            let lowered = |mu: f64| match reading.factor {
                Some(factor) => factor.min(MOST_MU_FACTOR) * mu,
                None => (MONOTONE_FALL.0 * mu).min(mu.powf(MONOTONE_FALL.1)),
            };
            let mut mu = lowered(self.mu);
            while mu > self.least && mu.is_finite() && is_solved(mu) {
                mu = lowered(mu);
            }
            self.set(mu, Some(0));
        }
    }

    fn begin_monotone(&mut self, reading: Reading) {
        let most = self.solved.map_or(f64::INFINITY, |mu| MONOTONE_FALL.0 * mu);
        let for_the_gap = (MONOTONE_START.1 * reading.gap_per_bound).min(most);
        self.set((MONOTONE_START.0 * reading.mean).max(for_the_gap), Some(0));
    }

    fn set(&mut self, mu: f64, age: Option<usize>) {
        (self.mu, self.age) = (mu.max(self.least), age);
    }
}

/// The optimality error of the barrier problem for `mu`.
fn error(state: &State<'_>, mu: f64) -> f64 {
    let State { point, measures, shape, .. } = state;
    let mean =
        (sum_norm(&point.y) + sum_norm(&point.z)) / (point.y.len() + point.z.len()).max(1) as f64;
    let simple = point.t[..shape.simple].iter().zip(&point.z).map(|(t, z)| t * z);
    let conic = shape.cones().map(|cone| dot(&point.t[cone.clone()], &point.z[cone]));
    let off_centre = simple.chain(conic).map(|product| (product - mu).abs()).fold(0.0, f64::max);
    let dual = measures.dual_residual.max(off_centre) / (mean / SOLVED.1).max(1.0);
    measures.primal_residual.max(dual)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// An infeasible iterate with mean product 1, whose predictor asks for a tenth of that.
    fn reading(error: f64) -> Reading {
        Reading {
            mean: 1.0,
            predicted: 0.1,
            error,
            gap_per_bound: 1.0,
            is_feasible: false,
            is_undecided: false,
            factor: None,
        }
    }

    fn stalled() -> Barrier {
        let mut barrier = Barrier::new(false);
        (0..=PROGRESS.1).for_each(|_| barrier.update(reading(5.0), |_| false));
        barrier
    }

    #[test]
    fn mu_is_adaptive_only_while_the_error_really_falls() {
        for (fall, stays_adaptive) in [(0.9_f64, true), (0.9999, false)] {
            let mut barrier = Barrier::new(false);
            (0..10).for_each(|k| barrier.update(reading(fall.powi(k)), |_| false));
            assert_eq!(barrier.is_adaptive(), stays_adaptive);
            assert_eq!(barrier.mu, if stays_adaptive { 0.1 } else { 0.8 });
        }
    }

    #[test]
    fn a_monotone_mu_waits_for_its_barrier_problem() {
        let mut barrier = stalled();
        (0..50).for_each(|_| barrier.update(reading(1e-3), |_| false));
        assert_eq!((barrier.mu, barrier.is_adaptive()), (0.8, false));
        barrier.update(reading(1e-3), |_| true);
        assert_eq!((barrier.mu, barrier.is_adaptive()), (0.1, true));
    }

    #[test]
    fn without_progress_mu_falls_past_the_problems_that_are_solved_already() {
        let mut barrier = stalled();
        barrier.update(reading(5.0), |mu| mu > 0.1);
        assert!((barrier.mu - 0.8 * 0.2 * 0.2).abs() < 1e-15 && !barrier.is_adaptive());
    }

    #[test]
    fn a_short_full_step_solves_the_barrier_problem() {
        for (slope, residual, falls) in [(-0.5, 1.0, true), (-2.0, 1.0, false), (-0.5, 9.0, false)]
        {
            let mut barrier = stalled();
            barrier.note_full_step(slope, residual);
            barrier.update(reading(5.0), |_| false);
            assert_eq!(barrier.mu < 0.8, falls);
        }
    }

    #[test]
    fn the_gap_never_takes_mu_back_to_a_problem_that_was_solved() {
        let collapsed = Reading { mean: 1e-9, gap_per_bound: 100.0, ..reading(5.0) };
        let mut barrier = stalled();
        barrier.begin_monotone(collapsed);
        assert_eq!(barrier.mu, 1.0);
        barrier.update(reading(1.0), |_| true);
        barrier.begin_monotone(collapsed);
        assert_eq!(barrier.mu, 0.2);
    }
}
