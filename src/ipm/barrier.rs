//! The barrier parameter μ of a nonlinear model.
//!
//! While the optimality error keeps falling, μ follows Mehrotra's rule. When it does not, μ is
//! held until its barrier problem is nearly solved, which converges from anywhere.

use super::Solver;
use super::tuning::{
    BARRIER_TOLERANCE, HELD_GAP_SHARE, HELD_MU_FALL, HELD_MU_SHARE, HELD_REVIEW, LARGE_MULTIPLIERS,
    MOST_MU_FACTOR, MU_CEILING, REMEMBERED_ERRORS, SHIFTED_MU_FACTOR,
};
use crate::model::vector::sum_norm;

#[derive(Default)]
pub(super) struct Barrier {
    pub mu: f64,
    /// For how many iterations μ has been held, if it is.
    pub held: Option<usize>,
    pub always_held: bool,
    /// The last step made no headway, so the barrier problem is as solved as it will get.
    pub exhausted: bool,
    /// The errors of the last few iterates at which μ was free.
    errors: [f64; REMEMBERED_ERRORS],
    ceiling: Option<f64>,
}

impl Barrier {
    pub fn new(always_held: bool) -> Self {
        Self { always_held, errors: [f64::INFINITY; REMEMBERED_ERRORS], ..Self::default() }
    }

    pub fn forget(&mut self) {
        *self = Self { ceiling: self.ceiling, ..Self::new(self.always_held) };
    }
}

impl Solver<'_> {
    pub(super) fn choose_mu(&mut self) {
        if self.point.t.is_empty() {
            return;
        }
        let (mean, mu) = (self.measures.mu, self.barrier.mu);
        self.barrier.ceiling.get_or_insert(MU_CEILING * mean);
        let exhausted = std::mem::take(&mut self.barrier.exhausted);
        let error = self.measures.primal_residual + self.measures.dual_residual + mean;
        let improving =
            !self.barrier.always_held && self.barrier.errors.iter().any(|&earlier| error < earlier);
        match self.barrier.held {
            Some(age) if !(exhausted || self.solves_barrier_problem(mu)) => {
                self.barrier.held = Some(age + 1);
                if age + 1 >= HELD_REVIEW && self.mu_for_the_gap() > BARRIER_TOLERANCE * mu {
                    self.set_mu(self.mu_for_the_gap(), true);
                }
            }
            _ if improving => {
                self.barrier.errors.rotate_right(1);
                self.barrier.errors[0] = error;
                let floor = if self.inertia.shift > 0.0 { SHIFTED_MU_FACTOR * mean } else { 0.0 };
                self.set_mu(self.predicted_mu().0.max(floor), false);
            }
            Some(_) => self.lower_held_mu(),
            None => self.hold_mu(),
        }
    }

    pub(super) fn hold_mu(&mut self) {
        self.set_mu((HELD_MU_SHARE * self.measures.mu).max(self.mu_for_the_gap()), true);
    }

    fn lower_held_mu(&mut self) {
        let lowered = |mu: f64| match self.options.mu_factor {
            Some(factor) => factor.min(MOST_MU_FACTOR) * mu,
            None => (HELD_MU_FALL.0 * mu).min(mu.powf(HELD_MU_FALL.1)),
        };
        let mut mu = lowered(self.barrier.mu);
        while mu > self.least_mu() && self.solves_barrier_problem(mu) {
            mu = lowered(mu);
        }
        self.set_mu(mu, true);
    }

    /// The filter compares values of one barrier function, so a new μ empties it.
    fn set_mu(&mut self, mu: f64, held: bool) {
        let mu = mu.min(self.barrier.ceiling.unwrap_or(mu)).max(self.least_mu());
        if mu != self.barrier.mu {
            self.filter.clear();
        }
        (self.barrier.mu, self.barrier.held) = (mu, held.then_some(0));
    }

    fn mu_for_the_gap(&self) -> f64 {
        let gap = self.measures.gap().min(self.goal.unit + self.measures.objective.abs());
        HELD_GAP_SHARE * gap / self.point.t.len() as f64
    }

    fn solves_barrier_problem(&self, mu: f64) -> bool {
        self.barrier_error(mu) <= BARRIER_TOLERANCE * mu
    }

    /// The optimality error of the barrier problem for `mu`.
    pub(super) fn barrier_error(&self, mu: f64) -> f64 {
        let (point, measures) = (&self.point, &self.measures);
        let mean = (sum_norm(&point.y) + sum_norm(&point.z))
            / (point.y.len() + point.z.len()).max(1) as f64;
        let off_centre =
            point.t.iter().zip(&point.z).map(|(t, z)| (t * z - mu).abs()).fold(0.0, f64::max);
        measures
            .primal_residual
            .max(measures.dual_residual.max(off_centre) / (mean / LARGE_MULTIPLIERS).max(1.0))
    }
}
