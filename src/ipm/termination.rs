//! When to stop: convergence, stalls and divergence.

use super::iterate::{Iterate, Shape, Steps};
use super::tuning::{
    CRAWL, DIVERGED_SIZE, EXACT_PATIENCE, GAP_SHARE, MOST_BACK_UPS, NEARLY, PROGRESS,
    RENEWED_PATIENCE, SEARCH_PATIENCE, SUSPECT_SIZE,
};
use super::{End, Measures, Progress, Solver, Supervisor};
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
    pub(super) fn allowed_gap(&self, objective: f64) -> f64 {
        let whole = objective + self.constant;
        let size = whole.abs().min((whole - self.own_constant).abs());
        self.gap * (size + self.unit) + 4.0 * f64::EPSILON * objective.abs()
    }

    /// Orders points by their distance from the goal. A relative gap above 1 says nothing more.
    fn error(&self, measures: &Measures) -> f64 {
        let gap = (measures.gap() / self.allowed_gap(measures.objective)).min(1.0 / self.gap);
        gap + measures.infeasibility() / self.feasibility
    }
}

pub(super) struct History {
    pub best: Iterate,
    best_error: Option<f64>,
    /// The least primal residual, dual residual and gap so far.
    records: [f64; 3],
    last_objective: f64,
    since_progress: usize,
    /// How often the loop has been run.
    runs: u32,
    back_ups: usize,
    /// Tiny steps in a row, and the size of the duals before them.
    crawl: (usize, f64),
    has_crawled: bool,
    /// The share of the allowed gap that μ aims no lower than. It falls when that proves too high.
    gap_share: f64,
}

impl History {
    pub fn new(shape: &Shape) -> Self {
        Self {
            best: Iterate::zeros(shape),
            best_error: None,
            records: [f64::INFINITY; 3],
            last_objective: f64::INFINITY,
            since_progress: 0,
            runs: 0,
            back_ups: 0,
            crawl: (0, 0.0),
            has_crawled: false,
            gap_share: GAP_SHARE,
        }
    }

    pub fn forget(&mut self) {
        self.best_error = None;
        self.forget_records();
    }

    pub fn forget_records(&mut self) {
        self.records = [f64::INFINITY; 3];
    }

    pub fn begin_run(&mut self) {
        self.since_progress = 0;
        self.runs += 1;
    }

    pub fn has_stalled(&self) -> bool {
        self.runs > 1
    }

    /// Whether, for the first time, the duals are growing fast while the primal steps are tiny.
    pub fn is_crawling(&mut self, steps: Steps, measures: &Measures) -> bool {
        let ((count, size), (enough, tiny, growth)) = (self.crawl, CRAWL);
        self.crawl = if steps.primal < tiny { (count + 1, size) } else { (0, measures.dual_size) };
        self.crawl.0 >= enough
            && measures.dual_size > growth * size
            && !std::mem::replace(&mut self.has_crawled, true)
    }
}

impl Solver<'_> {
    /// Notes the new point's progress and shows it to the supervisor.
    pub(super) fn record(&mut self, steps: Option<Steps>, supervisor: &mut dyn Supervisor) {
        let (measures, history) = (self.measures, &mut self.history);
        let allowed = self.goal.allowed_gap(measures.objective);
        let error = self.goal.error(&measures);
        if history.best_error.is_none_or(|best| error <= best) {
            history.best_error = Some(error);
            history.best.copy_from(&self.point);
        }
        // A measure far below its goal is only rounding, and its falls are not progress.
        let negligible = GAP_SHARE * GAP_SHARE * self.goal.feasibility;
        let falling = [
            measures.primal_residual.max(negligible * measures.primal_size),
            measures.dual_residual.max(negligible * measures.dual_size),
            measures.gap().max(history.gap_share * allowed),
        ];
        history.since_progress += 1;
        for (record, value) in history.records.iter_mut().zip(falling) {
            if value < PROGRESS * *record {
                (*record, history.since_progress) = (value, 0);
            }
        }
        let previous = std::mem::replace(&mut history.last_objective, measures.objective);
        if !self.exact && measures.objective < previous - allowed {
            history.since_progress = 0;
        }
        supervisor.observe(&Progress {
            x: self.point.x(),
            duals: &self.point.y,
            measures,
            steps,
            shift: self.inertia.shift,
        });
    }

    pub(super) fn check_for_end(&mut self, supervisor: &mut dyn Supervisor) -> Result<(), End> {
        let usual = if self.exact { EXACT_PATIENCE } else { SEARCH_PATIENCE };
        let patience = if self.history.has_stalled() { RENEWED_PATIENCE * usual } else { usual };
        let far =
            if self.exact && !self.history.has_stalled() { SUSPECT_SIZE } else { DIVERGED_SIZE };
        if self.has_converged(supervisor) {
            Err(End::Converged)
        } else if supervisor.wants_to_stop() {
            Err(End::Stopped)
        } else if max_norm(self.point.x()) > far || self.measures.objective < -DIVERGED_SIZE.powi(2)
        {
            Err(End::Diverging)
        } else if self.history.since_progress >= patience {
            Err(End::Stalled)
        } else {
            Ok(())
        }
    }

    pub(super) fn is_nearly_optimal(&self) -> bool {
        let (measures, goal) = (&self.measures, &self.goal);
        measures.primal_infeasibility() <= goal.feasibility
            && measures.dual_infeasibility() <= NEARLY * goal.feasibility
            && measures.complementarity <= NEARLY.sqrt() * goal.allowed_gap(measures.objective)
    }

    fn has_converged(&mut self, supervisor: &mut dyn Supervisor) -> bool {
        let allowed = self.goal.allowed_gap(self.measures.objective);
        // A small gradient proves little where the objective is flat. The fall that the
        // predictor promises does not depend on the variables' scale.
        let is_settled = || self.exact || dot(&self.residuals.dual, &self.spare.v).abs() <= allowed;
        if !(self.is_nearly_optimal() && is_settled()) {
            return false;
        }
        let share = &mut self.history.gap_share;
        if self.measures.complementarity <= NEARLY * *share * allowed {
            *share = (*share / NEARLY).max(f64::EPSILON);
        }
        supervisor.accepts(self.point.x(), &self.point.y)
    }

    /// A lower μ would cost accuracy in the directions and gain nothing.
    pub(super) fn least_mu(&self) -> f64 {
        self.history.gap_share * self.goal.allowed_gap(self.measures.objective)
            / self.point.t.len().max(1) as f64
    }

    /// Returns to the best point, to go on from there with more regularisation.
    pub(super) fn back_up(&mut self) -> Result<(), End> {
        self.point.copy_from(&self.history.best);
        self.evaluate()?;
        self.newton.caution = self.newton.caution.changed((1, 1)).unwrap_or(self.newton.caution);
        self.refining = true;
        self.history.back_ups += 1;
        if self.history.back_ups > MOST_BACK_UPS { Err(End::Stalled) } else { Ok(()) }
    }
}
