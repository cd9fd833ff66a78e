//! The one place that holds the verdict and the best point.

use super::postsolve_map::PostsolveMap;
use super::verify::Assessment;
use crate::ipm::{End, Solver};
use crate::model::{Failure, Solution, Status};
use crate::options::Options;

#[derive(Default)]
pub(super) struct Incumbent {
    verdict: Option<Solution>,
    best: Option<Assessment>,
}

impl Incumbent {
    pub fn has_verdict(&self) -> bool {
        self.verdict.is_some()
    }

    pub fn conclude(&mut self, verdict: Solution) {
        self.verdict = Some(verdict);
    }

    pub fn retract(&mut self) {
        self.verdict = None;
    }

    /// Withdraws an optimum that a later feasible iterate has clearly beaten.
    pub fn note_objective(&mut self, objective: f64, map: &PostsolveMap<'_>) {
        let is_beaten = |optimum: &mut Solution| {
            let size = (optimum.objective - map.user.constant).abs().min(optimum.objective.abs());
            map.user.sense.sign() * (optimum.objective - objective)
                > 100.0 * (map.options.gap() * (size + map.unit()) + f64::EPSILON * objective.abs())
        };
        self.verdict.take_if(|verdict| verdict.status == Status::Optimal && is_beaten(verdict));
    }

    pub fn offer(&mut self, point: Assessment, options: &Options) {
        if self.best.as_ref().is_none_or(|best| point.is_better_than(best, options)) {
            self.best = Some(point);
        }
    }

    /// Offers the solver's best points. Only after its `last` iterate is an infeasible one of use.
    pub fn offer_from(&mut self, solver: &Solver<'_>, map: &PostsolveMap<'_>, last: bool) {
        for (x, duals) in last.then(|| solver.nearest()).into_iter().chain(solver.cheapest()) {
            self.offer(map.assess(x, duals), map.options);
        }
    }

    /// Withdraws an optimum that an earlier feasible point clearly beats.
    pub fn weigh_against_incumbent(&mut self, solver: &Solver<'_>, map: &PostsolveMap<'_>) {
        let Some(optimum) =
            self.verdict.as_ref().filter(|verdict| verdict.status == Status::Optimal)
        else {
            return;
        };
        let (objective, options) = (optimum.objective, map.options);
        let least = map.objective(solver.least_objective());
        if map.user.sense.sign() * (objective - least)
            > options.rough_gap() * (objective - map.user.constant).abs()
        {
            self.offer_from(solver, map, false);
        }
        if self.best.as_ref().is_some_and(|best| best.clearly_beats(objective, map.user, options)) {
            self.verdict = None;
        }
    }

    /// The verdict, or else the best point with the reason that the run ended.
    pub fn result(self, end: &End, stopped: Option<Status>, options: &Options) -> Solution {
        let best = match (self.verdict, self.best) {
            (Some(verdict), _) => return verdict,
            (None, best) => best.expect("a run that ends without a verdict offers a point"),
        };
        let (status, failure) = match (end, stopped) {
            (End::Memory(bytes), _) => {
                (Status::ResourceLimit, Some(Failure::Memory { bytes: *bytes }))
            }
            (End::CannotEvaluate(error), _) => {
                // The error on the user's model has the user's number for the row.
                let on_users_model = best.solution.failure.clone();
                (
                    Status::CannotEvaluate,
                    on_users_model.or(Some(Failure::Evaluation(error.clone()))),
                )
            }
            (_, Some(reason)) => (reason, None),
            (End::Diverging, _) => (Status::NumericalFailure, Some(Failure::Diverging)),
            _ if best.is_suboptimal(options) => (Status::Suboptimal, None),
            _ => (Status::NumericalFailure, None),
        };
        Solution { failure, ..best.with_status(status) }
    }
}
