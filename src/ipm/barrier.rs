//! The barrier parameter μ of a nonlinear model.
//!
//! While the optimality error keeps falling, μ follows Mehrotra's rule. When it does not, μ is
//! held until its barrier problem is nearly solved, which converges from anywhere.

use super::Solver;
use crate::kkt::knob;

#[derive(Default)]
pub(super) struct Barrier {
    pub mu: f64,
    /// μ is being held.
    pub held: bool,
    held_for: usize,
    always_held: bool,
    /// The errors of the last few iterates at which μ was free.
    errors: [f64; 4],
    ceiling: f64,
    /// The last step made no headway, so the barrier problem is as solved as it will get.
    pub exhausted: bool,
}

impl Barrier {
    pub fn new(always_held: bool) -> Self {
        Self { always_held, errors: [f64::INFINITY; 4], ..Self::default() }
    }

    pub fn forget(&mut self) {
        *self = Self { ceiling: self.ceiling, ..Self::new(self.always_held) };
    }
}

impl Solver<'_> {
    /// The optimality error of the barrier problem for `mu`.
    pub(super) fn barrier_error(&self, mu: f64) -> f64 {
        let (point, measures) = (&self.point, &self.measures);
        let count = (point.y.len() + point.z.len()).max(1) as f64;
        let mean = point.y.iter().chain(&point.z).map(|value| value.abs()).sum::<f64>() / count;
        let off_centre =
            point.t.iter().zip(&point.z).map(|(t, z)| (t * z - mu).abs()).fold(0.0, f64::max);
        measures
            .primal_residual
            .max(measures.dual_residual.max(off_centre) / (mean / 100.0).max(1.0))
    }

    pub(super) fn choose_mu(&mut self) {
        if self.point.t.is_empty() {
            return;
        }
        let (mean, least, previous) = (self.measures.mu, self.least_mu(), self.barrier.mu);
        if self.barrier.ceiling == 0.0 {
            self.barrier.ceiling = 1e3 * mean;
        }
        let error = self.measures.primal_residual + self.measures.dual_residual + mean;
        let improving = !self.barrier.always_held
            && self.barrier.errors.iter().any(|&earlier| error <= knob("prog", 0.9999) * earlier);
        let solved = |solver: &Self, mu: f64| solver.barrier_error(mu) <= knob("keps", 10.0) * mu;
        let exhausted = std::mem::take(&mut self.barrier.exhausted);
        if self.barrier.held && !(exhausted || solved(self, previous)) {
            self.barrier.held_for += 1;
            if self.barrier.held_for >= knob("hfor", 10.0) as usize
                && knob("hlag2", 1e-3) * self.gap_per_bound() > 10.0 * previous
            {
                self.barrier.mu = knob("hlag2", 1e-3) * self.gap_per_bound();
                self.barrier.held_for = 0;
                self.filter.clear();
            }
            return;
        }
        self.barrier.held_for = 0;
        if improving {
            self.barrier.held = false;
            self.barrier.errors.rotate_left(1);
            self.barrier.errors[3] = error;
            // Outrunning the residuals would press the point against its bounds too soon.
            let lagging = (knob("lag", 0.0) * self.gap_per_bound()).min(knob("lagm", 0.2) * mean);
            self.barrier.mu =
                self.predicted_mu().0.max(lagging).max(least).min(self.barrier.ceiling);
        } else if self.barrier.held {
            let lowered = |mu: f64| {
                self.options
                    .mu_factor
                    .map_or((0.2 * mu).min(mu.powf(1.5)), |factor| factor.min(0.99) * mu)
                    .max(least)
            };
            let mut mu = lowered(previous);
            while mu > least && solved(self, mu) {
                mu = lowered(mu);
            }
            self.barrier.mu = mu;
        } else {
            self.hold_mu();
        }
        if self.barrier.mu != previous {
            self.filter.clear();
        }
    }

    fn gap_per_bound(&self) -> f64 {
        self.measures.gap().min(self.goal.unit + self.measures.objective.abs())
            / self.point.t.len() as f64
    }

    pub(super) fn hold_mu(&mut self) {
        self.barrier.held = true;
        let lagging = knob("hlag", 1e-3) * self.gap_per_bound();
        self.barrier.held_for = 0;
        self.barrier.mu =
            (0.8 * self.measures.mu).max(lagging).max(self.least_mu()).min(self.barrier.ceiling);
        self.filter.clear();
    }
}
