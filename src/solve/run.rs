//! One run: presolve, place the start, scale, and iterate until there is a verdict or no remedy.

use std::time::Instant;

use super::certificate::{farkas_margin, normalised};
use super::diagnosis::{Diagnosis, Remedy};
use super::incumbent::Incumbent;
use super::postsolve_map::PostsolveMap;
use super::repair;
use super::session::{Session, Task};
use super::verify::onto_active_bounds;
use crate::complementarity::Penalty;
use crate::ipm::{End, PUSH, Penalised, Progress, Rules, Solver, Start};
use crate::model::{Event, Model, Phase, Solution, Status};
use crate::options::Options;
use crate::transform::objective_row::ObjectiveRow;
use crate::transform::presolve::{Presolved, presolve};
use crate::transform::{Mapping, scale};

/// A dual objective this far above the primal one, relatively, suggests an infeasible model.
const RUNAWAY_DUAL: f64 = 1e3;

/// Where a run begins.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Plan {
    /// At the guesses for both x and the duals.
    Warm,
    Usual,
    /// Without presolve, and by the rules that are slowest and surest.
    Cautious,
}

/// Solves `working`, which is `user` or a harmless variant of it, and judges the result on `user`.
pub(super) fn run(
    user: &Model,
    working: &Model,
    plan: Plan,
    options: &Options,
    session: &mut Session<'_>,
) -> Solution {
    let began = Instant::now();
    let presolves = options.presolve && plan != Plan::Cautious && working.cones.is_empty();
    let objective_row = presolves.then(|| ObjectiveRow::find(working)).flatten();
    let substituted = objective_row.map(|row| row.substituted());
    let working = substituted.as_ref().unwrap_or(working);
    let presolved = if presolves { presolve(working) } else { Presolved::Unchanged };
    let (reduced, postsolve) = match &presolved {
        Presolved::Reduced(reduced, postsolve) => {
            let (variables, rows, nonzeros) = (reduced.n(), reduced.m(), reduced.matrix.nonzeros());
            let seconds = began.elapsed().as_secs_f64();
            session.event(&Event::Presolved { variables, rows, nonzeros, seconds });
            (reduced, Some((working, postsolve)))
        }
        Presolved::Infeasible(weights) if farkas_margin(user, weights).is_some() => {
            let point = super::verify::assess_start(user, session.origin_of_run())
                .with_status(Status::Infeasible);
            return Solution { farkas: Some(normalised(weights.clone())), failure: None, ..point };
        }
        _ => (working, None),
    };
    let (mut x, push) = (reduced.start.clone(), push(reduced, plan, options));
    x.resize(reduced.n(), 0.0);
    let before_repair = repair::place_start(reduced, &mut x, push, options, session.clock);
    let mut scaling = match reduced.nonlinear {
        Some(_) => scale::at_point(reduced, &x, None),
        None => scale::equilibrate(reduced),
    };
    let (clock, origin, penalty) =
        (session.clock, session.origin_of_run(), session.penalty.clone());
    let stop = || clock.expired().is_some();
    let (mut incumbent, mut diagnosis, mut paused) =
        (Incumbent::default(), Diagnosis::default(), None);
    loop {
        let (scaled, first) = (scaling.apply(reduced), scaling.new_x(&x));
        let map = PostsolveMap {
            user,
            origin,
            objective_row,
            presolve: postsolve,
            scaling: &scaling,
            scaled: &scaled,
            options,
        };
        let has_duals = plan == Plan::Warm && scaled.dual_start.len() == scaled.m();
        let duals = has_duals.then_some(&scaled.dual_start[..]);
        let centred = penalty.as_ref().and_then(Penalty::first_mu).map(|mu| mu * scaling.objective);
        let mu = paused
            .is_none()
            .then(|| centred.or_else(|| first_mu(&scaled, &first, &scaling)))
            .flatten();
        let start = Start { x: &first, duals, mu, cautious: plan == Plan::Cautious, push };
        if let Some(before) = before_repair.as_ref().filter(|_| paused.is_none()) {
            session.event(&Event::StartRepaired(&map.moves(
                session.origin,
                &scaling.new_x(before),
                &first,
            )));
        }
        let (rules, mut task) = (
            Rules::new(options, &stop, map.tolerances())
                .with_penalty(penalty.as_ref().map_or(Penalised::No, Penalty::share)),
            Optimise { map: &map, incumbent: &mut incumbent, penalty: penalty.as_ref() },
        );
        let mut watch = session.watching(&map, &scaled, &mut task);
        let begun = match paused.take() {
            None => Solver::new(&scaled, &start, rules, &mut watch),
            Some((paused, factors)) => Solver::resume(paused, &scaled, &factors, rules, &mut watch),
        };
        let mut solver = match begun {
            Ok(solver) => solver,
            Err(end) => {
                incumbent.offer(map.assess_x(&first), options);
                return incumbent.result(&end, session.stop_reason(), options);
            }
        };
        let end = iterate(&mut solver, start, &mut task, &mut diagnosis, session);
        diagnosis.nonconvex |= solver.met_negative_curvature();
        incumbent.weigh_against_incumbent(&solver, &map);
        if !incumbent.has_verdict() {
            incumbent.offer_from(&solver, &map, !matches!(end, End::OutOfScale { .. }));
        }
        let End::OutOfScale { refused } = end else {
            session.charge(&solver);
            let solution = incumbent.result(&end, session.stop_reason(), options);
            let is_optimum = matches!(solution.status, Status::Optimal | Status::Suboptimal);
            return Solution {
                nonconvex: solution.nonconvex || (is_optimum && diagnosis.nonconvex),
                ..solution
            };
        };
        x = scaling.old_x(solver.current().0);
        let lowered = refused.then(|| scale::to_faint_rows(reduced, &x, &scaling));
        let revised = scale::at_point(reduced, &x, Some(lowered.as_ref().unwrap_or(&scaling)));
        session.charge(&solver);
        paused = Some((solver.pause(), scaling.factors_to(&revised)));
        scaling = revised;
    }
}

/// An objective that was faint may die away altogether, so that the barrier would trade all of it for
/// room. Then μ begins well below it.
fn first_mu(scaled: &Model, x: &[f64], scaling: &Mapping) -> Option<f64> {
    let is_magnified = scaled.nonlinear.is_some() && scaling.objective.abs() * scale::FAINT > 1.0;
    let (objective, _) = is_magnified.then(|| scaled.values(x).ok())??;
    Some(PUSH * PUSH * objective.abs().min(1.0) / scaled.n() as f64).filter(|mu| mu.is_normal())
}

/// The relative distance of a nonlinear model's start from its bounds.
pub(super) fn push(model: &Model, plan: Plan, options: &Options) -> f64 {
    match plan {
        Plan::Usual | Plan::Warm if model.is_only_equations() => {
            options.bound_push.filter(|_| !model.starts_at_solution()).unwrap_or(0.0)
        }
        // Such a start is only moved off its bounds; the loop decides how far in it goes.
        Plan::Warm => f64::EPSILON.sqrt() / 10.0,
        _ => options.bound_push.unwrap_or(PUSH),
    }
}

/// Runs the loop, with a remedy for each stall, until it ends or needs other units.
fn iterate(
    solver: &mut Solver<'_>,
    start: Start<'_>,
    task: &mut Optimise<'_>,
    diagnosis: &mut Diagnosis,
    session: &mut Session<'_>,
) -> End {
    let map = task.map;
    loop {
        let end = solver.run(&mut session.watching(map, map.scaled, task));
        diagnosis.nonconvex |= solver.met_negative_curvature();
        match diagnosis.remedy(map, solver, end, task.incumbent, session) {
            Remedy::Resume => {}
            Remedy::MoveTo { x, mu } => {
                let start = Start { x: &x, duals: None, mu: Some(mu), ..start };
                if let Err(end) =
                    solver.move_to(&start, &mut session.watching(map, map.scaled, task))
                {
                    return end;
                }
            }
            Remedy::None(end) => return end,
        }
    }
}

/// The main task: a verified optimum, or a certificate that turns up on the way.
struct Optimise<'a> {
    map: &'a PostsolveMap<'a>,
    incumbent: &'a mut Incumbent,
    penalty: Option<&'a Penalty>,
}

impl Task for Optimise<'_> {
    fn phase(&self) -> Phase {
        Phase::Optimising
    }

    fn accepts(&mut self, x: &[f64], duals: &[f64], exact: bool) -> bool {
        let (PostsolveMap { user, origin, options, .. }, point) =
            (self.map, self.map.assess(x, duals));
        // Such a point only picks a branch, which is then solved and verified.
        if let Some(penalty) = self.penalty {
            let is_settled = penalty.is_settled(&point.solution.x);
            return is_settled
                .then(|| self.incumbent.conclude(point.with_status(Status::Optimal)))
                .is_some();
        }
        if !point.is_optimal(options) {
            if point.is_suboptimal(options) {
                self.incumbent.offer(point, options);
            }
            return false;
        }
        self.incumbent.conclude(if exact {
            point.with_status(Status::Optimal).made_exact(user)
        } else {
            let moved = options.polish.then(|| onto_active_bounds(user, *origin, &point, options));
            moved.flatten().unwrap_or(point).with_status(Status::Optimal)
        });
        true
    }

    fn retract(&mut self) {
        self.incumbent.retract();
    }

    fn is_settled_by(&mut self, progress: &Progress<'_>) -> bool {
        let (map, measures) = (self.map, &progress.measures);
        if self.penalty.is_some() {
            return self.incumbent.has_verdict();
        }
        if measures.primal_infeasibility() <= map.options.feasibility_tolerance {
            self.incumbent.note_objective(map.objective(measures.objective), map);
        }
        let runs_away = measures.dual_objective - measures.objective
            > RUNAWAY_DUAL * (1.0 + measures.objective.abs());
        let proof = (runs_away && map.scaled.nonlinear.is_none())
            .then(|| map.infeasible_by(progress.x, progress.duals));
        proof.flatten().map(|verdict| self.incumbent.conclude(verdict)).is_some()
    }
}
