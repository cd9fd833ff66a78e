//! Settles whether the bounds and the linear rows can be met, by minimising their violation.

use super::{Feasibility, GOAL};
use crate::ipm::{Progress, Start};
use crate::model::{Model, Phase};
use crate::solve::postsolve_map::PostsolveMap;
use crate::solve::session::{Session, Task};
use crate::transform::{Mapping, elastic, scale};

/// A total violation this small in the scaled model is rounding, so no certificate exists.
const NO_VIOLATION: f64 = 0.1 * GOAL.gap;

struct Settle<'a> {
    map: &'a PostsolveMap<'a>,
    constraints: &'a Model,
    mapping: &'a Mapping,
    outcome: Feasibility,
}

pub(in crate::solve) fn settle(map: &PostsolveMap<'_>, session: &mut Session<'_>) -> Feasibility {
    let all_rows = map.scaled.linear_constraints();
    let mapping = scale::essentials(&all_rows);
    let constraints = mapping.apply(&all_rows);
    let relaxed = elastic::relax(&constraints, 0.0);
    let mut task =
        Settle { map, constraints: &constraints, mapping: &mapping, outcome: Feasibility::Unknown };
    super::run(&relaxed, &Start::cold(&vec![0.0; relaxed.n()]), map, &mut task, session);
    task.outcome
}

impl Settle<'_> {
    fn reaches(&mut self, x: &[f64], allowed: f64) -> bool {
        let model = self.constraints;
        let x: Vec<f64> =
            (0..model.n()).map(|j| x[j].clamp(model.lower[j], model.upper[j])).collect();
        let reached = model.violation(&x).is_ok_and(|violation| violation <= allowed);
        if reached {
            self.outcome = Feasibility::Reached(x);
        }
        reached
    }
}

impl Task for Settle<'_> {
    fn phase(&self) -> Phase {
        Phase::SeekingFeasibility
    }

    fn accepts(&mut self, x: &[f64], _: &[f64], _: bool) -> bool {
        !matches!(self.outcome, Feasibility::Unknown) || self.reaches(x, GOAL.gap)
    }

    fn is_settled_by(&mut self, progress: &Progress<'_>) -> bool {
        if progress.measures.dual_objective > 0.0
            && let Some(verdict) =
                self.map.infeasible_by(progress.x, &self.mapping.old_weights(progress.duals))
        {
            self.outcome = Feasibility::Impossible(Box::new(verdict));
            return true;
        }
        self.reaches(progress.x, NO_VIOLATION)
    }
}
