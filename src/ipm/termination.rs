//! When to stop: convergence, stalls and divergence.

use super::iterate::{Iterate, Shape, Steps};
use super::{End, Measures, Progress, Solver, Supervisor};
use crate::kkt::knob;
use crate::model::vector::{dot, max_norm};

/// The accuracy wanted.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Goal {
    /// The relative gap between the objectives.
    pub gap: f64,
    pub feasibility: f64,
    /// The size below which an objective is judged absolutely.
    pub unit: f64,
    /// The objective's constant, and the part of it that the user wrote.
    pub constant: f64,
    pub own_constant: f64,
}

impl Goal {
    /// The objective counts with or without the user's constant, whichever is smaller, so that a
    /// large constant cannot end a solve early.
    pub fn allowed_gap(&self, objective: f64) -> f64 {
        let whole = objective + self.constant;
        let size = whole.abs().min((whole - self.own_constant).abs());
        self.gap * (size + self.unit) + 4.0 * f64::EPSILON * objective.abs()
    }

    /// At most 1 when the goal is met.
    fn error(&self, measures: &Measures) -> f64 {
        (measures.infeasibility() / self.feasibility)
            .max(measures.gap() / self.allowed_gap(measures.objective))
    }
}

pub(super) struct History {
    pub best: Iterate,
    best_error: f64,
    /// The least values so far of what ought to fall.
    records: [f64; 4],
    since_record: usize,
    patience: usize,
    back_ups: usize,
    /// Tiny steps in a row, and the size of the duals before them.
    crawl: (usize, f64),
    crawled: bool,
    /// The share of the allowed gap that μ aims no lower than. It falls when that proves too high.
    gap_share: f64,
}

impl History {
    pub fn new(shape: &Shape) -> Self {
        Self {
            best: Iterate::zeros(shape),
            best_error: f64::NAN,
            records: [f64::INFINITY; 4],
            since_record: 0,
            patience: 0,
            back_ups: 0,
            crawl: (0, 0.0),
            crawled: false,
            gap_share: knob("gshare", 0.01),
        }
    }

    pub fn forget(&mut self) {
        self.best_error = f64::NAN;
        self.forget_records();
    }

    pub fn forget_records(&mut self) {
        self.records = [f64::INFINITY; 4];
    }

    /// Whether, for the first time, the duals are growing fast while the primal steps are tiny.
    pub fn is_crawling(&mut self, steps: Steps, measures: &Measures) -> bool {
        let (count, size) = self.crawl;
        self.crawl = if steps.primal < knob("crawl", 0.05) {
            (count + 1, size)
        } else {
            (0, measures.dual_size)
        };
        self.crawl.0 >= 3
            && measures.dual_size > 10.0 * size
            && !std::mem::replace(&mut self.crawled, true)
    }

    /// Each further run is given longer, since its caller has found no other cause for the stall.
    pub fn renew_patience(&mut self) {
        self.since_record = 0;
        self.patience = (3 * self.patience).max(1);
    }
}

impl Solver<'_> {
    pub(super) fn record(&mut self, steps: Option<Steps>, supervisor: &mut dyn Supervisor) {
        let (measures, history) = (self.measures, &mut self.history);
        let error = self.goal.error(&measures);
        // The gap says little until the point is nearly feasible.
        let rank = error.min(1.0 / self.goal.gap)
            + measures.infeasibility() / self.goal.gap.min(self.goal.feasibility) * 0.01;
        if history.best_error.is_nan() || rank <= history.best_error {
            history.best_error = rank;
            history.best.copy_from(&self.point);
        }
        let floored = |residual: f64, size: f64| residual.max(1e-4 * self.goal.feasibility * size);
        let allowed = self.goal.allowed_gap(measures.objective);
        let falling = [
            floored(measures.primal_residual, measures.primal_size),
            floored(measures.dual_residual, measures.dual_size),
            measures.gap().max(0.01 * allowed),
        ];
        history.since_record += 1;
        for (record, value) in history.records.iter_mut().zip(falling) {
            if value < knob("recf", 0.8) * *record {
                (*record, history.since_record) = (value, 0);
            }
        }
        if !self.exact {
            if measures.objective < history.records[3] - allowed {
                history.since_record = 0;
            }
            history.records[3] = measures.objective;
        }
        supervisor.observe(&Progress {
            x: self.point.x(),
            duals: &self.point.y,
            measures,
            steps,
            shift: self.inertia.shift,
        });
    }

    pub(super) fn check_optimality(&mut self, supervisor: &mut dyn Supervisor) -> Result<(), End> {
        let (measures, goal) = (&self.measures, &self.goal);
        let allowed = goal.allowed_gap(measures.objective);
        let near = measures.primal_infeasibility() <= goal.feasibility
            && measures.dual_infeasibility() <= 10.0 * goal.feasibility
            && measures.complementarity <= knob("near", 3.0) * allowed;
        // A small gradient proves little where the objective is flat; the fall that the
        // predictor promises does not depend on the variables' scale.
        let settled = || self.exact || dot(&self.residuals.dual, &self.spare.v).abs() <= allowed;
        if near && settled() {
            if supervisor.accepts(self.point.x(), &self.point.y) {
                return Err(End::Converged);
            }
            if measures.complementarity <= 10.0 * self.history.gap_share * allowed {
                self.history.gap_share = (0.1 * self.history.gap_share).max(1e-8);
            }
        }
        Ok(())
    }

    /// A lower μ would cost accuracy in the directions and gain nothing.
    pub(super) fn least_mu(&self) -> f64 {
        self.history.gap_share * self.goal.allowed_gap(self.measures.objective)
            / self.point.t.len().max(1) as f64
    }

    pub(super) fn check_progress(&mut self, supervisor: &mut dyn Supervisor) -> Result<(), End> {
        let patience = if self.exact { knob("pat", 6.0) } else { knob("npat", 30.0) } as usize;
        let limit = if self.exact { 1e12 * (self.history.patience as f64).powi(8) } else { 1e20 };
        if supervisor.wants_to_stop() {
            Err(End::Stopped)
        } else if max_norm(self.point.x()) > limit || self.measures.objective < -1e30 {
            Err(End::Diverging)
        } else if self.history.since_record >= patience * self.history.patience {
            Err(End::Stalled)
        } else {
            Ok(())
        }
    }

    /// Returns to the best point, to go on from there with more regularisation.
    pub(super) fn back_up(&mut self) -> Result<(), End> {
        self.point.copy_from(&self.history.best);
        self.evaluate()?;
        self.newton.caution *= 100.0;
        self.refining = true;
        self.history.back_ups += 1;
        if self.history.back_ups > 3 { Err(End::Stalled) } else { Ok(()) }
    }
}
