//! Which trial points are progress.
//!
//! A point is taken if it lowers the violation or the barrier objective, and no earlier point for
//! the same μ beats it on both. Near feasibility it must lower the objective.

use crate::ipm::tuning::ARMIJO;

/// How much less a step must leave of the violation, or of the objective per unit of violation, as in
/// Wächter and Biegler's method.
const MARGINS: (f64, f64) = (1e-5, 1e-8);
/// The search goes on down to this share of the shortest step that the margins allow.
const SAFETY: f64 = 0.05;
/// The switching condition: the powers of the slope and of the violation that decide which of them a
/// step is for, and the share of the first violation below which a step for the objective must lower it.
const SWITCHING: (f64, f64, f64) = (2.3, 1.1, 1e-4);
/// The objective may rise by this multiple of itself, or of what the gain in feasibility is worth.
const SOARING_OBJECTIVE: f64 = 10.0;
/// After this many cut steps in a row the filter may be what blocks the way, so it is cleared.
const FILTER_RESET: usize = 5;
/// The oldest entry makes way beyond this, so that the filter never allocates.
const CAPACITY: usize = 64;

/// What a step tries to lower.
#[derive(Clone, Copy, Debug)]
pub(super) struct Merit {
    pub violation: f64,
    /// The objective plus the barrier terms.
    pub barrier: f64,
    pub objective: f64,
}

impl Merit {
    pub fn rounding(&self) -> f64 {
        10.0 * f64::EPSILON * self.barrier.abs().max(self.objective.abs())
    }

    fn improves_on(&self, other: &Self) -> bool {
        self.violation < (1.0 - MARGINS.0) * other.violation
            || self.barrier <= other.barrier - MARGINS.1 * other.violation + other.rounding()
    }
}

/// The point that a search begins from.
pub(super) struct Origin {
    pub merit: Merit,
    /// The derivative of the barrier objective along the direction.
    pub slope: f64,
    /// A violation and a change in the objective that are too small to measure.
    pub violation_noise: f64,
    pub objective_noise: f64,
    /// The violation may grow to this multiple of the first.
    pub allowed_growth: f64,
    /// Above this multiple of the first violation, a step that adds more must pay for it.
    pub free_growth: f64,
    /// The penalty parameter, the most that a unit of violation can be worth: twice the largest dual or slope.
    pub penalty: f64,
}

impl Origin {
    /// No step shorter than this can be expected to pass, by the linear model of the merit.
    pub fn shortest_step(&self) -> f64 {
        let for_objective = MARGINS.1 * self.merit.violation / (-self.slope).max(0.0);
        (SAFETY * MARGINS.0.min(for_objective)).max(f64::EPSILON / SAFETY)
    }
}

/// Why a trial point passes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Pass {
    /// The objective fell as its slope promised.
    Descent,
    /// It trades one measure against the other, so the origin must never be returned to.
    Trade,
    /// Nothing changed measurably, so Newton's step is trusted.
    Unmeasurable,
}

pub(super) struct Filter {
    entries: Vec<Merit>,
    /// Violations are small or huge by comparison with the first.
    first_violation: Option<f64>,
    cut_steps: usize,
    mu: f64,
}

impl Default for Filter {
    fn default() -> Self {
        Self { entries: Vec::with_capacity(CAPACITY), first_violation: None, cut_steps: 0, mu: 0.0 }
    }
}

impl Filter {
    fn clear(&mut self) {
        self.entries.clear();
    }

    /// The entries are values of one barrier function, so a new μ removes them.
    pub fn follow(&mut self, mu: f64) {
        if std::mem::replace(&mut self.mu, mu) != mu {
            self.clear();
        }
    }

    pub fn judge(&mut self, origin: &Origin, trial: Merit, step: f64) -> Option<Pass> {
        let (from, slope) = (origin.merit, origin.slope);
        let first = *self.first_violation.get_or_insert(from.violation.max(1.0));
        let rise = trial.barrier - from.barrier;
        if slope.abs().max(rise) <= origin.objective_noise
            && trial.violation <= from.violation.max(origin.violation_noise)
        {
            return Some(Pass::Unmeasurable);
        }
        let outweighs_violation =
            step * (-slope).powf(SWITCHING.0) > from.violation.powf(SWITCHING.1);
        let for_objective =
            slope < 0.0 && (outweighs_violation || from.violation <= origin.violation_noise);
        let descends = rise <= ARMIJO * step * slope + from.rounding();
        let progresses = if for_objective && from.violation <= SWITCHING.2 * first {
            descends
        } else {
            trial.improves_on(&from)
        };
        // Rows with little curvature would otherwise sell ever more violation for objective.
        let added = trial.violation - from.violation;
        let is_bad_bargain = added > 0.0
            && trial.violation > origin.free_growth * first
            && rise + origin.penalty * added > 0.0;
        let passes = progresses
            && !is_bad_bargain
            && rise <= SOARING_OBJECTIVE * (1.0 + from.barrier.abs()).max(-origin.penalty * added)
            && trial.violation <= origin.allowed_growth * first
            && self.entries.iter().all(|entry| trial.improves_on(entry));
        passes.then_some(if for_objective && descends { Pass::Descent } else { Pass::Trade })
    }

    /// Notes a step that was taken from `from`, and whether the search had to cut it.
    pub fn note(&mut self, from: Merit, pass: Pass, cut: bool) {
        self.cut_steps = if cut { self.cut_steps + 1 } else { 0 };
        if pass == Pass::Unmeasurable || (cut && self.cut_steps.is_multiple_of(FILTER_RESET)) {
            self.clear();
        } else if pass == Pass::Trade {
            self.entries
                .retain(|entry| entry.violation < from.violation || entry.barrier < from.barrier);
            if self.entries.len() == CAPACITY {
                self.entries.remove(0);
            }
            self.entries.push(from);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn merit(violation: f64, barrier: f64) -> Merit {
        Merit { violation, barrier, objective: barrier }
    }

    fn origin(violation: f64, barrier: f64, slope: f64) -> Origin {
        Origin {
            merit: merit(violation, barrier),
            slope,
            violation_noise: 1e-14,
            objective_noise: 1e-10,
            allowed_growth: 1e4,
            free_growth: 2.0,
            penalty: 10.0,
        }
    }

    fn judge(from: &Origin, violation: f64, barrier: f64) -> Option<Pass> {
        Filter::default().judge(from, merit(violation, barrier), 1.0)
    }

    #[test]
    fn an_infeasible_point_may_trade_either_measure_for_the_other() {
        let from = origin(1.0, 0.0, 0.5);
        assert_eq!(judge(&from, 0.5, 1.0), Some(Pass::Trade));
        assert_eq!(judge(&from, 1.5, -1.0), Some(Pass::Trade));
        assert_eq!(judge(&from, 1.5, 1.0), None);
    }

    #[test]
    fn a_nearly_feasible_point_must_lower_the_objective() {
        let from = origin(1e-6, 0.0, -1.0);
        assert_eq!(judge(&from, 0.0, 0.1), None);
        assert_eq!(judge(&from, 1e-3, -0.1), Some(Pass::Descent));
        assert_eq!(judge(&origin(0.0, 1.0, -1e-12), 0.0, 1.0 + 1e-12), Some(Pass::Unmeasurable));
    }

    #[test]
    fn a_large_rise_in_either_measure_must_be_paid_for() {
        let from = origin(1.0, 0.0, 0.5);
        assert_eq!(judge(&from, 5.0, -30.0), None);
        assert_eq!(judge(&from, 5.0, -50.0), Some(Pass::Trade));
        assert_eq!(judge(&from, 1e5, -1e9), None);
        assert_eq!(judge(&from, 0.5, 1e3), None);
    }

    #[test]
    fn a_traded_point_is_barred_until_mu_changes_or_steps_keep_being_cut() {
        let (left, from) = (merit(1.0, 0.0), origin(0.5, 1.0, 0.5));
        let barring = || {
            let mut filter = Filter::default();
            filter.note(left, Pass::Trade, false);
            filter.follow(0.0);
            assert_eq!(filter.judge(&from, left, 1.0), None);
            filter
        };
        let (mut moved_on, mut blocked) = (barring(), barring());
        moved_on.follow(0.1);
        (0..FILTER_RESET).for_each(|_| blocked.note(from.merit, Pass::Descent, true));
        for mut filter in [moved_on, blocked] {
            assert_eq!(filter.judge(&from, left, 1.0), Some(Pass::Trade));
        }
    }
}
