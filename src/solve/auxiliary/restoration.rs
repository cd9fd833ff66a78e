//! Recovers feasibility in a nonlinear model, by minimising the violation.

use super::Feasibility;
use crate::ipm::{Progress, Start};
use crate::model::{Phase, Solution, Status};
use crate::solve::certificate::{normalised, rightly_signed, round_until};
use crate::solve::postsolve_map::PostsolveMap;
use crate::solve::session::{Session, Task};
use crate::solve::violation;
use crate::transform::elastic;

/// μ begins at this share of the mean violation, within this range: enough to unstick the point,
/// and not enough to drive it far.
const FIRST_MU: f64 = 0.1;
const MEAN_VIOLATION: (f64, f64) = (1e-8, 10.0);
/// The weight of the distance from the stuck point, per root of μ. It only picks among equally feasible points.
const PROXIMAL_WEIGHT: f64 = 1e-3;

struct Restore<'a> {
    map: &'a PostsolveMap<'a>,
    target: f64,
    is_proximal: bool,
    x: Vec<f64>,
    outcome: Feasibility,
}

/// Lowers the violation from `x` to `target`, or to a stationary point. The first run stays near
/// `x`. Only a run without that proximal term can show that the violation is stationary.
pub(in crate::solve) fn restore(
    map: &PostsolveMap<'_>,
    x: &[f64],
    target: f64,
    mut nonconvex: bool,
    session: &mut Session<'_>,
) -> Feasibility {
    let model = map.scaled;
    let mut task =
        Restore { map, target, is_proximal: true, x: x.to_vec(), outcome: Feasibility::Unknown };
    for is_proximal in [true, false] {
        let Ok(violation) = model.violation(&task.x) else { break };
        let mu =
            FIRST_MU * (violation / model.m() as f64).max(MEAN_VIOLATION.0).min(MEAN_VIOLATION.1);
        // A stalled point may be so near its bounds that their multipliers would dwarf all else.
        let limits = model.lower.iter().zip(&model.upper);
        let inside =
            task.x.iter().zip(limits).map(|(&x, (&l, &u))| Start::pushed(x, (l, u), 1.0, mu));
        task.x = Some(inside.collect())
            .filter(|x: &Vec<f64>| model.violation(x).is_ok())
            .unwrap_or(task.x);
        let Ok(from) = elastic::extend(model, &task.x, 2.0 * mu) else { break };
        let mut relaxed = elastic::relax(model, 0.0);
        if is_proximal {
            elastic::add_proximal_term(&mut relaxed, &task.x, PROXIMAL_WEIGHT * mu.sqrt());
        }
        task.is_proximal = is_proximal;
        nonconvex |= super::run(
            &relaxed,
            &Start { mu: Some(mu), ..Start::cold(&from) },
            map,
            &mut task,
            session,
        );
        if !matches!(task.outcome, Feasibility::Unknown) || session.stop_reason().is_some() {
            break;
        }
    }
    if let Feasibility::Impossible(verdict) = &mut task.outcome {
        let weights = verdict.farkas.as_deref().unwrap_or_default();
        let is_proof_in_force = || {
            !map.options.proved_convex
                || violation::meets_singleton_rows(map.user, &verdict.x)
                || map.origin.is_some_and(|origin| origin.is_convex_by_bounds_alone())
        };
        if !(map.options.is_convex() && is_proof_in_force())
            && (nonconvex || !violation::looks_convex(map.user, weights, &verdict.x))
        {
            if map.origin.is_some_and(|origin| violation::falls_as_written(origin, &verdict.x)) {
                return Feasibility::Unknown;
            }
            (verdict.status, verdict.nonconvex) = (Status::LocallyInfeasible, true);
        }
    }
    task.outcome
}

impl Task for Restore<'_> {
    fn phase(&self) -> Phase {
        Phase::SeekingFeasibility
    }

    fn accepts(&mut self, x: &[f64], duals: &[f64], _: bool) -> bool {
        if self.is_proximal || !matches!(self.outcome, Feasibility::Unknown) {
            return true;
        }
        let map = self.map;
        let point = map.assess_x(x);
        if point.is_feasible(map.options) {
            self.outcome = Feasibility::Reached(self.x.clone());
            return true;
        }
        let proves = |weights: &[f64]| {
            violation::is_stationary(map.user, &map.farkas_at(x, weights), &point.solution.x)
                .is_some()
        };
        let Some(weights) = round_until(&rightly_signed(map.scaled, duals), proves) else {
            return false;
        };
        let farkas = Some(normalised(map.farkas_at(x, &weights)));
        self.outcome = Feasibility::Impossible(Box::new(Solution {
            farkas,
            ..point.with_status(Status::Infeasible)
        }));
        true
    }

    fn is_settled_by(&mut self, progress: &Progress<'_>) -> bool {
        let model = self.map.scaled;
        self.x.copy_from_slice(&progress.x[..model.n()]);
        let reached = model.violation(&self.x).is_ok_and(|violation| violation <= self.target);
        if reached {
            self.outcome = Feasibility::Reached(self.x.clone());
        }
        reached
    }
}
