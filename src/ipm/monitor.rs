//! Watches the iterates for convergence, stalls and divergence, and keeps the best of them.

use super::End;
use super::iterate::{Iterate, Shape, limits};
use super::settling::Settling;
use super::state::State;
use super::tuning::{
    DIVERGED_SIZE, EXACT_PATIENCE, GAP_SHARE, IN_SCALE, NEARLY, OUTGROWN, PROGRESS,
    RENEWED_PATIENCE, SEARCH_PATIENCE,
};
use crate::model::Point;
use crate::model::vector::{dot, excess, max_norm};

pub(super) struct Monitor {
    /// The iterate nearest to the optimality conditions.
    pub nearest: Iterate,
    nearest_error: Option<f64>,
    /// Of the feasible iterates, that with the least objective.
    pub cheapest: Point,
    pub least_objective: f64,
    /// The least primal residual, dual residual and gap so far.
    records: [f64; 3],
    objective_at_progress: f64,
    since_progress: usize,
    pub has_stalled: bool,
    /// The loop's own tests passed at the last point, where new units would only follow a drift.
    has_been_near: bool,
    /// The share of the allowed gap that μ aims no lower than. It falls when that proves too high.
    gap_share: f64,
    /// The points recorded in these units.
    points: usize,
}

impl Monitor {
    pub fn new(shape: &Shape) -> Self {
        Self {
            nearest: Iterate::zeros(shape),
            nearest_error: None,
            cheapest: Point { x: vec![0.0; shape.n], duals: vec![0.0; shape.m] },
            least_objective: f64::INFINITY,
            records: [f64::INFINITY; 3],
            objective_at_progress: f64::INFINITY,
            since_progress: 0,
            has_stalled: false,
            has_been_near: false,
            gap_share: GAP_SHARE,
            points: 0,
        }
    }

    pub fn forget_nearest(&mut self) {
        self.nearest_error = None;
    }

    /// Begins again at this point, with another objective.
    pub fn forget_objective(&mut self, state: &State<'_>) {
        (self.nearest_error, self.least_objective) = (None, f64::INFINITY);
        self.record(state);
    }

    pub fn forget_records(&mut self) {
        (self.records, self.since_progress) = ([f64::INFINITY; 3], 0);
    }

    /// Notes the new point's progress.
    pub fn record(&mut self, state: &State<'_>) {
        let (measures, allowed, tolerances) =
            (state.measures, state.allowed_gap(), &state.rules.tolerances);
        // A relative gap above 1 says nothing more.
        let error = (measures.gap() / allowed).min(1.0 / tolerances.gap)
            + measures.infeasibility() / tolerances.feasibility;
        if self.nearest_error.is_none_or(|least| error <= least) {
            self.nearest_error = Some(error);
            self.nearest.copy_from(&state.point);
        }
        if measures.objective < self.least_objective && is_feasible(state) {
            self.least_objective = measures.objective;
            self.cheapest.x.copy_from_slice(state.point.x());
            self.cheapest.duals.copy_from_slice(&state.point.y);
        }
        // A measure far below its tolerance is only rounding, and its falls are not progress.
        let negligible = GAP_SHARE * GAP_SHARE * tolerances.feasibility;
        let falling = [
            measures.primal_residual.max(negligible * measures.primal_size),
            measures.dual_residual.max(negligible * measures.dual_size),
            measures.gap().max(self.gap_share * allowed),
        ];
        (self.since_progress, self.points) = (self.since_progress + 1, self.points + 1);
        for (record, value) in self.records.iter_mut().zip(falling) {
            if value < PROGRESS * *record {
                (*record, self.since_progress) = (value, 0);
            }
        }
        // Measured from the last progress, slight falls add up and an oscillation does not.
        let previous = self.objective_at_progress;
        let slight = (GAP_SHARE * allowed).min(tolerances.feasibility * previous.abs());
        let is_descending = measures.primal_infeasibility().powi(3) <= tolerances.feasibility
            && measures.objective < previous - slight;
        if !state.rules.exact && is_descending {
            self.since_progress = 0;
        }
        if self.since_progress == 0 {
            self.objective_at_progress = measures.objective;
        }
    }

    /// Why the run should not go on, if it should not.
    pub fn trouble(
        &mut self,
        state: &State<'_>,
        settling: &Settling,
        far: f64,
        is_stuck: bool,
    ) -> Result<(), End> {
        let (exact, size) = (state.rules.exact, max_norm(state.point.x()));
        let usual = if exact { EXACT_PATIENCE } else { SEARCH_PATIENCE };
        let patience = if self.has_stalled && exact { RENEWED_PATIENCE * usual } else { usual };
        let end = if size > far {
            End::Diverging
        } else if let Some(refused) = self.is_out_of_scale(state, settling) {
            return Err(End::OutOfScale { refused });
        } else if state.measures.objective < -DIVERGED_SIZE.powi(2) {
            End::Diverging
        } else if self.since_progress >= patience || is_stuck {
            End::Stalled
        } else {
            return Ok(());
        };
        (self.has_stalled, self.since_progress) = (true, 0);
        self.objective_at_progress = f64::INFINITY;
        Err(end)
    }

    /// If the units need revising, whether that is because the point keeps being refused.
    fn is_out_of_scale(&self, state: &State<'_>, settling: &Settling) -> Option<bool> {
        if state.rules.exact || !state.rules.tolerances.is_own {
            return None;
        }
        if !self.has_been_near && max_norm(state.point.x()) > OUTGROWN {
            return Some(false);
        }
        if self.points < 2 || settling.has_begun() {
            return None;
        }
        let is_faint = |size: f64| size.is_normal() && size < IN_SCALE.0;
        if settling.is_refused() && state.row_terms().into_iter().any(is_faint) {
            return Some(true);
        }
        // The value alone settles most cases, without a pass over the Hessian.
        let is_in_scale = (IN_SCALE.0..IN_SCALE.1).contains(&state.measures.objective.abs());
        let (lesser, greater) = (!is_in_scale).then(|| state.objective_sizes())?;
        (is_faint(greater) || lesser > IN_SCALE.1).then_some(false)
    }

    /// Whether the loop's own tests pass.
    pub fn has_converged(&mut self, state: &State<'_>, predictor: &Iterate) -> bool {
        let allowed = state.allowed_gap();
        // A small gradient proves little where the objective is flat. The fall that the
        // predictor promises does not depend on the variables' scale.
        let is_settled =
            || state.rules.exact || dot(&state.residuals.dual, &predictor.v).abs() <= allowed;
        let converged = is_nearly_optimal(state) && is_settled();
        self.has_been_near = converged;
        if converged && state.measures.complementarity <= NEARLY * self.gap_share * allowed {
            self.gap_share = (self.gap_share / NEARLY.powi(2)).max(f64::EPSILON);
        }
        converged
    }

    /// A lower μ would cost accuracy in the directions and gain nothing.
    pub fn least_mu(&self, state: &State<'_>) -> f64 {
        self.gap_share * state.allowed_gap() / state.shape.degree()
    }
}

pub(super) fn is_nearly_optimal(state: &State<'_>) -> bool {
    let (measures, tolerances) = (&state.measures, &state.rules.tolerances);
    measures.primal_infeasibility() <= tolerances.feasibility
        && measures.dual_infeasibility() <= NEARLY * tolerances.feasibility
        && measures.complementarity <= NEARLY.sqrt() * state.allowed_gap()
}

/// By the values themselves, whatever their slacks are, and with room for a change of units.
fn is_feasible(state: &State<'_>) -> bool {
    let allowed = state.rules.tolerances.feasibility / NEARLY;
    let mut values =
        state.point.x().iter().chain(&state.row_values).zip(limits(state.problem.model));
    values.all(|(&value, (lower, upper))| {
        excess(value, lower, upper) <= allowed * (1.0 + value.abs())
    })
}
