//! What to do when the loop stalls: seek a feasible point, or proof that there is none, or a ray.

use super::certificate::{
    farkas_margin, is_ray, normalised, rightly_signed, round_until, shortfall_looks_convex,
    stationary_shortfall,
};
use super::frame::Frame;
use super::session::{Session, Task};
use crate::ipm::{End, Goal, Progress, Solver, Start};
use crate::kkt::knob;
use crate::model::{Model, Phase, Solution, Status};
use crate::options::Options;
use crate::transform::{elastic, recession};

/// Certificates need more figures than an optimum does.
const AUXILIARY_GOAL: Goal =
    Goal { gap: 1e-9, feasibility: 1e-8, unit: 1e-2, constant: 0.0, own_constant: 0.0 };

pub(super) enum Feasibility {
    /// A point of the scaled model that is feasible, or much nearer to it.
    Reached(Vec<f64>),
    Impossible(Box<Solution>),
    Unknown,
}

/// Runs the loop on an auxiliary model. Returns whether it met negative curvature.
pub(super) fn run_auxiliary(
    model: &Model,
    start: &Start<'_>,
    frame: &Frame<'_>,
    task: &mut dyn Task,
    session: &mut Session<'_>,
) -> bool {
    let clock = session.clock;
    let stop = || clock.expired().is_some();
    let options = Options {
        step_fraction: None,
        mu_factor: None,
        start_at_origin: false,
        ..frame.options.clone()
    };
    let goal = Goal { constant: model.constant, ..AUXILIARY_GOAL };
    let mut watch = session.watching(frame, task);
    let Ok(mut solver) = Solver::new(model, start, goal, &options, &stop, &mut watch) else {
        return false;
    };
    if solver.run(&mut watch) == End::Stalled && model.nonlinear.is_none() {
        solver.run(&mut watch);
    }
    session.charge(&solver);
    solver.met_negative_curvature()
}

/// The verdict "infeasible", if the scaled `duals` round to a Farkas certificate of the user's model.
pub(super) fn infeasible_by(frame: &Frame<'_>, x: &[f64], duals: &[f64]) -> Option<Solution> {
    let holds = |weights: &[f64]| {
        farkas_margin(frame.scaled, weights).is_some()
            && farkas_margin(frame.user, &frame.farkas(weights)).is_some()
    };
    let weights = round_until(&rightly_signed(frame.scaled, duals), holds)?;
    let point = frame.assess(x, &vec![0.0; duals.len()]).with_status(Status::Infeasible);
    Some(Solution { farkas: Some(normalised(frame.farkas(&weights))), failure: None, ..point })
}

/// Settles whether the bounds and linear rows can be met.
pub(super) fn of_linear_rows(frame: &Frame<'_>, session: &mut Session<'_>) -> Feasibility {
    struct Settle<'a> {
        frame: &'a Frame<'a>,
        constraints: &'a Model,
        outcome: Feasibility,
    }
    impl Settle<'_> {
        fn reaches(&mut self, x: &[f64], violation: f64) -> bool {
            let x = &x[..self.constraints.n()];
            let reached = self
                .constraints
                .values(x)
                .is_ok_and(|(_, rows)| self.constraints.violation(&rows) <= violation);
            if reached {
                self.outcome = Feasibility::Reached(x.to_vec());
            }
            reached
        }
    }
    impl Task for Settle<'_> {
        fn phase(&self) -> Phase {
            Phase::SeekingFeasibility
        }

        fn accepts(&mut self, x: &[f64], _: &[f64]) -> bool {
            matches!(self.outcome, Feasibility::Unknown) && self.reaches(x, 1e-9)
        }

        fn is_settled_by(&mut self, progress: &Progress<'_>) -> bool {
            let promising = progress.measures.dual_objective > 0.0;
            if let Some(verdict) =
                promising.then(|| infeasible_by(self.frame, progress.x, progress.duals)).flatten()
            {
                self.outcome = Feasibility::Impossible(Box::new(verdict));
                return true;
            }
            progress.measures.primal_residual <= 1e-10 && self.reaches(progress.x, 1e-10)
        }
    }
    let constraints = frame.scaled.linear_constraints();
    let mut relaxed = elastic::relax(&constraints, 0.0);
    // The loop takes no free rows, so the rows that were nonlinear get a bound that never binds.
    let linear = frame.scaled.linear_rows();
    for (value, &i) in relaxed.matrix.values.iter_mut().zip(&relaxed.matrix.indices) {
        *value = if linear[i as usize] { *value } else { 0.0 };
    }
    relaxed
        .row_lower
        .iter_mut()
        .zip(&linear)
        .filter(|(_, linear)| !**linear)
        .for_each(|(bound, _)| *bound = -1.0);
    let mut task = Settle { frame, constraints: &constraints, outcome: Feasibility::Unknown };
    run_auxiliary(&relaxed, &Start::cold(&vec![0.0; relaxed.n()]), frame, &mut task, session);
    task.outcome
}

/// Lowers the violation of a nonlinear model from `x` to `target`, or to a stationary point.
pub(super) fn restore(
    frame: &Frame<'_>,
    x: &[f64],
    target: f64,
    session: &mut Session<'_>,
) -> Feasibility {
    struct Restore<'a> {
        frame: &'a Frame<'a>,
        target: f64,
        tethered: bool,
        x: Vec<f64>,
        outcome: Feasibility,
    }
    impl Task for Restore<'_> {
        fn phase(&self) -> Phase {
            Phase::SeekingFeasibility
        }

        fn accepts(&mut self, x: &[f64], duals: &[f64]) -> bool {
            if self.tethered || !matches!(self.outcome, Feasibility::Unknown) {
                return true;
            }
            let frame = self.frame;
            let point = frame.assess(x, &vec![0.0; duals.len()]);
            if point.is_feasible(frame.options) {
                self.outcome = Feasibility::Reached(self.x.clone());
                return true;
            }
            let proves = |weights: &[f64]| {
                stationary_shortfall(
                    frame.user,
                    &frame.farkas_at(x, weights),
                    &point.solution.x,
                    0.0,
                )
                .is_some()
            };
            let Some(weights) = round_until(&rightly_signed(frame.scaled, duals), proves) else {
                return false;
            };
            let farkas = Some(normalised(frame.farkas_at(x, &weights)));
            self.outcome = Feasibility::Impossible(Box::new(Solution {
                farkas,
                ..point.with_status(Status::Infeasible)
            }));
            true
        }

        fn is_settled_by(&mut self, progress: &Progress<'_>) -> bool {
            let model = self.frame.scaled;
            self.x.copy_from_slice(&progress.x[..model.n()]);
            let reached =
                model.values(&self.x).is_ok_and(|(_, rows)| model.violation(&rows) <= self.target);
            if reached {
                self.outcome = Feasibility::Reached(self.x.clone());
            }
            reached
        }
    }
    let model = frame.scaled;
    let mut task =
        Restore { frame, target, tethered: true, x: x.to_vec(), outcome: Feasibility::Unknown };
    let mut nonconvex = false;
    for tethered in [true, false] {
        let Ok((_, rows)) = model.values(&task.x) else { break };
        let mu = knob("rmu", 0.1) * (model.violation(&rows) / model.m() as f64).clamp(1e-8, 10.0);
        let from = elastic::extend(model, &task.x, &rows, 2.0 * mu);
        let mut relaxed = elastic::relax(model, 0.0);
        if tethered {
            elastic::tether(&mut relaxed, &task.x, knob("teth", 1e-3) * mu.sqrt());
        }
        task.tethered = tethered;
        let start = Start { mu: Some(mu), ..Start::cold(&from) };
        nonconvex |= run_auxiliary(&relaxed, &start, frame, &mut task, session);
        if !matches!(task.outcome, Feasibility::Unknown) || session.stop_reason().is_some() {
            break;
        }
    }
    if let Feasibility::Impossible(verdict) = &mut task.outcome {
        let weights = verdict.farkas.as_deref().unwrap_or_default();
        if !frame.options.assume_convex
            && (nonconvex || !shortfall_looks_convex(frame.user, weights, &verdict.x))
        {
            (verdict.status, verdict.nonconvex) = (Status::LocallyInfeasible, true);
        }
    }
    task.outcome
}

/// The ray of the user's model that the scaled `direction` rounds to, if any.
pub(super) fn ray_along(frame: &Frame<'_>, direction: &[f64]) -> Option<Vec<f64>> {
    let model = frame.scaled;
    let open =
        |j: usize| (if direction[j] > 0.0 { model.upper[j] } else { model.lower[j] }).is_infinite();
    let direction: Vec<f64> =
        (0..model.n()).map(|j| if open(j) { direction[j] } else { 0.0 }).collect();
    let ray =
        round_until(&direction, |ray| is_ray(model, ray) && is_ray(frame.user, &frame.ray(ray)))?;
    Some(normalised(frame.ray(&ray)))
}

/// Seeks a ray of the user's model.
pub(super) fn ray(frame: &Frame<'_>, session: &mut Session<'_>) -> Option<Vec<f64>> {
    struct Seek<'a> {
        frame: &'a Frame<'a>,
        mapping: &'a crate::transform::Mapping,
        ray: Option<Vec<f64>>,
    }
    impl Task for Seek<'_> {
        fn phase(&self) -> Phase {
            Phase::SeekingRay
        }

        fn accepts(&mut self, x: &[f64], _: &[f64]) -> bool {
            crate::model::vector::dot(&self.mapping.old_x(x), &self.frame.scaled.cost) > -1e-9
        }

        fn is_settled_by(&mut self, progress: &Progress<'_>) -> bool {
            if progress.measures.objective < 0.0 && progress.measures.primal_residual < 1e-6 {
                self.ray = ray_along(self.frame, &self.mapping.old_x(progress.x));
            }
            self.ray.is_some()
        }
    }
    let directions = recession::directions(frame.scaled);
    let mapping = crate::transform::scale::essentials(&directions);
    let directions = mapping.apply(&directions);
    if directions.cost.iter().all(|&cost| cost == 0.0) {
        return None;
    }
    let mut task = Seek { frame, mapping: &mapping, ray: None };
    run_auxiliary(&directions, &Start::cold(&vec![0.0; directions.n()]), frame, &mut task, session);
    task.ray
}
