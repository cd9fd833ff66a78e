//! One attempt: transform the model, run the loop, and follow up a stall.

use std::time::Instant;

use super::certificate::{farkas_margin, normalised};
use super::feasibility::{self, Feasibility};
use super::frame::Frame;
use super::session::{Session, Task};
use super::verify::{Assessment, assess};
use super::{kink, repair};
use crate::ipm::{End, Progress, Solver, Start};
use crate::kkt::knob;
use crate::model::{Event, Failure, Model, Phase, Point, Solution, Status};
use crate::options::Options;
use crate::transform::presolve::{Presolved, presolve};
use crate::transform::{elastic, scale};

/// How an attempt differs from the others.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Plan {
    pub presolve: bool,
    pub use_guess: bool,
    pub warm: bool,
    pub cautious: bool,
    /// The relative distance of a nonlinear model's start from its bounds.
    pub push: f64,
    /// Begin with the elastic model, keeping the objective with this weight.
    pub penalty: Option<f64>,
}

/// Solves `working`, which is `user` or a harmless variant of it, and judges the result on `user`.
pub(super) fn attempt(
    user: &Model,
    working: &Model,
    plan: Plan,
    options: &Options,
    session: &mut Session<'_>,
) -> Solution {
    let began = Instant::now();
    let presolved = if plan.presolve { presolve(working) } else { Presolved::Unchanged };
    let (reduced, postsolve) = match &presolved {
        Presolved::Reduced(reduced, postsolve) => {
            session.event(&Event::Presolved {
                variables: reduced.n(),
                rows: reduced.m(),
                nonzeros: reduced.matrix.nonzeros(),
                seconds: began.elapsed().as_secs_f64(),
            });
            (reduced, Some((working, postsolve)))
        }
        Presolved::Infeasible(weights) if farkas_margin(user, weights).is_some() => {
            let origin = Point { x: vec![0.0; user.n()], duals: vec![0.0; user.m()] };
            let point = assess(user, origin, 1.0, options).with_status(Status::Infeasible);
            return Solution { farkas: Some(normalised(weights.clone())), failure: None, ..point };
        }
        _ => (working, None),
    };

    let mut x = if plan.use_guess && !reduced.start.is_empty() {
        reduced.start.clone()
    } else {
        vec![0.0; reduced.n()]
    };
    let guess = x.clone();
    let mut repaired = None;
    let scaling = if reduced.nonlinear.is_some() {
        repair::push_inside(reduced, &mut x, plan.push, options);
        let pushed = x.clone();
        if repair::make_evaluable(reduced, &mut x, plan.push, options, session.clock) {
            repaired = Some(pushed);
        }
        scale::by_gradients(reduced, &x)
    } else {
        scale::equilibrate(reduced)
    };
    let scaled = scaling.apply(reduced);
    let frame = Frame { user, presolve: postsolve, scaling: &scaling, scaled: &scaled, options };
    let x = scaling.new_x(&x);
    if let Some(before) = repaired {
        let no_duals = vec![0.0; scaled.m()];
        let [from, to] =
            [&scaling.new_x(&before), &x].map(|x| frame.point_as_given(x, &no_duals).x);
        let moves: Vec<_> =
            (0..from.len()).filter(|&j| from[j] != to[j]).map(|j| (j, from[j], to[j])).collect();
        session.event(&Event::StartRepaired(&moves));
    }
    let _ = guess;
    let duals =
        (plan.warm && scaled.dual_start.len() == scaled.m()).then_some(&scaled.dual_start[..]);
    let mut start = Start { x: &x, duals, mu: None, cautious: plan.cautious, push: plan.push };
    let softened = plan.penalty.map(|weight| minimise_penalty(&frame, &x, weight, session));
    if let Some(point) = &softened {
        start = Start { x: &point.x, duals: Some(&point.duals), ..start };
    }
    optimise(&frame, start, session)
}

/// Minimises the weighted objective plus the violation. That model has no trouble with rows that
/// are degenerate or whose linearisations conflict, and its optimum is often the model's own.
fn minimise_penalty(frame: &Frame<'_>, x: &[f64], weight: f64, session: &mut Session<'_>) -> Point {
    struct Follow(Point);
    impl Task for Follow {
        fn phase(&self) -> Phase {
            Phase::SeekingFeasibility
        }

        fn accepts(&mut self, _: &[f64], _: &[f64]) -> bool {
            true
        }

        fn is_settled_by(&mut self, progress: &Progress<'_>) -> bool {
            let n = self.0.x.len();
            self.0.x.copy_from_slice(&progress.x[..n]);
            self.0.duals.copy_from_slice(progress.duals);
            false
        }
    }
    let model = frame.scaled;
    let mut task = Follow(Point { x: x.to_vec(), duals: vec![0.0; model.m()] });
    if let Ok((_, rows)) = model.values(x) {
        let from = elastic::extend(model, x, &rows, 0.1);
        let start = Start { mu: Some(knob("pmu", 0.1) * weight), ..Start::cold(&from) };
        feasibility::run_auxiliary(
            &elastic::relax(model, weight),
            &start,
            frame,
            &mut task,
            session,
        );
    }
    task.0.duals.iter_mut().for_each(|y| *y /= weight);
    task.0
}

/// The main task: a verified optimum, or a certificate that turns up on the way.
struct Optimise<'a> {
    frame: &'a Frame<'a>,
    verdict: Option<Solution>,
}

impl Task for Optimise<'_> {
    fn phase(&self) -> Phase {
        Phase::Optimising
    }

    fn accepts(&mut self, x: &[f64], duals: &[f64]) -> bool {
        let assessment = self.frame.assess(x, duals);
        if assessment.is_optimal(self.frame.options) {
            self.verdict = Some(assessment.with_status(Status::Optimal));
        }
        self.verdict.is_some()
    }

    fn is_settled_by(&mut self, progress: &Progress<'_>) -> bool {
        // A dual objective far above the primal one is the mark of an infeasible model.
        let (primal, dual) = (progress.measures.objective, progress.measures.dual_objective);
        if self.frame.scaled.nonlinear.is_none() && dual - primal > 1e3 * (1.0 + primal.abs()) {
            self.verdict = feasibility::infeasible_by(self.frame, progress.x, progress.duals);
        }
        self.verdict.is_some()
    }
}

/// What has been learnt from the stalls so far.
struct Diagnosis {
    /// The linear rows have been tested, and this point satisfies them, if one was found.
    linear_rows: Option<Option<Vec<f64>>>,
    sought_ray: bool,
    /// Each restoration must do better than the last, so that they cannot cycle.
    violation_target: f64,
    restorations: usize,
    resumptions: usize,
}

enum Next {
    Resume,
    Restart { x: Vec<f64>, mu: f64 },
    Conclude(Box<Solution>),
    GiveUp,
}

fn optimise(frame: &Frame<'_>, start: Start<'_>, session: &mut Session<'_>) -> Solution {
    let clock = session.clock;
    let stop = || clock.expired().is_some();
    let mut task = Optimise { frame, verdict: None };
    let mut diagnosis = Diagnosis {
        linear_rows: None,
        sought_ray: false,
        violation_target: f64::INFINITY,
        restorations: 0,
        resumptions: 0,
    };
    let mut restart: Option<(Vec<f64>, f64)> = None;
    let mut nonconvex = false;
    loop {
        let start = restart.as_ref().map_or(start, |(x, mu)| Start {
            x,
            duals: None,
            mu: Some(*mu),
            ..start
        });
        let made = Solver::new(
            frame.scaled,
            &start,
            frame.goal(),
            frame.options,
            &stop,
            &mut session.watching(frame, &mut task),
        );
        let mut solver = match made {
            Ok(solver) => solver,
            Err(end) => {
                return unfinished(
                    frame.assess(start.x, &vec![0.0; frame.scaled.m()]),
                    &end,
                    frame,
                    session,
                );
            }
        };
        let (end, next) = loop {
            let end = solver.run(&mut session.watching(frame, &mut task));
            let next = match (task.verdict.take(), &end) {
                (Some(verdict), _) => Next::Conclude(Box::new(verdict)),
                (None, End::Stalled | End::Diverging) => {
                    diagnosis.follow_up(frame, &solver, &end, session)
                }
                _ => Next::GiveUp,
            };
            if !matches!(next, Next::Resume) {
                break (end, next);
            }
        };
        session.charge(&solver);
        nonconvex |= solver.met_negative_curvature();
        let mut solution = match next {
            Next::Restart { x, mu } => {
                restart = Some((x, mu));
                continue;
            }
            Next::Conclude(solution) => *solution,
            _ => {
                let (x, duals) = solver.best();
                let mut solution = unfinished(frame.assess(x, duals), &end, frame, session);
                if end == End::Stalled
                    && solution.status == Status::NumericalFailure
                    && frame.scaled.nonlinear.is_some()
                {
                    solution = kink::settle(frame, solver.current()).unwrap_or(solution);
                }
                solution
            }
        };
        if matches!(solution.status, Status::Optimal | Status::Suboptimal) {
            solution.nonconvex = nonconvex;
        }
        return solution;
    }
}

/// The result when the loop ended without a verdict, at its best point.
fn unfinished(best: Assessment, end: &End, frame: &Frame<'_>, session: &Session<'_>) -> Solution {
    let (status, failure) = match (end, session.stop_reason()) {
        (End::Memory(bytes), _) => (Status::ResourceLimit, Some(Failure::Memory { bytes: *bytes })),
        (End::CannotEvaluate(error), _) => (
            Status::CannotEvaluate,
            best.solution.failure.clone().or(Some(Failure::Evaluation(error.clone()))),
        ),
        (End::Stalled, _) if best.is_optimal(frame.options) => (Status::Optimal, None),
        (_, Some(reason)) => (reason, None),
        (End::Diverging, _) => (Status::NumericalFailure, Some(Failure::Diverging)),
        _ if best.is_suboptimal(frame.options) => (Status::Suboptimal, None),
        _ => (Status::NumericalFailure, None),
    };
    Solution { failure, ..best.with_status(status) }
}

impl Diagnosis {
    fn follow_up(
        &mut self,
        frame: &Frame<'_>,
        solver: &Solver<'_>,
        end: &End,
        session: &mut Session<'_>,
    ) -> Next {
        let (model, options) = (frame.scaled, frame.options);
        let (x, duals) = solver.current();
        let best = frame.assess(solver.best().0, solver.best().1);
        if *end == End::Stalled && best.is_optimal(options) {
            return Next::GiveUp;
        }
        let mut feasible =
            [best, frame.assess(x, duals)].into_iter().find(|point| point.is_feasible(options));
        if feasible.is_none() && model.nonlinear.is_none() {
            if let Some(verdict) = feasibility::infeasible_by(frame, x, duals) {
                return Next::Conclude(Box::new(verdict));
            }
            if let Err(verdict) = self.test_linear_rows(frame, session) {
                return Next::Conclude(verdict);
            }
            let point = self
                .linear_rows
                .iter()
                .flatten()
                .map(|x| frame.assess(x, &vec![0.0; model.m()]))
                .next();
            feasible = point.filter(|point| point.is_feasible(options));
        }
        let unbounded_so_far =
            solver.measures().dual_infeasibility() > 1e-3 * options.feasibility_tolerance;
        if unbounded_so_far
            && (*end == End::Diverging || model.nonlinear.is_none())
            && !std::mem::replace(&mut self.sought_ray, true)
        {
            if let Some(ray) =
                feasibility::ray_along(frame, x).or_else(|| feasibility::ray(frame, session))
            {
                // The iterate is far along the ray, where rounding could hide a violation.
                if model.nonlinear.is_none() {
                    if let Err(verdict) = self.test_linear_rows(frame, session) {
                        return Next::Conclude(verdict);
                    }
                    let point = self
                        .linear_rows
                        .iter()
                        .flatten()
                        .map(|x| frame.assess(x, &vec![0.0; model.m()]))
                        .next();
                    feasible = point.filter(|point| point.is_feasible(options));
                }
                let verdict = match feasible {
                    Some(point) => point.with_status(Status::Unbounded),
                    None => frame.assess(x, duals).with_status(Status::DualInfeasible),
                };
                return Next::Conclude(Box::new(Solution { ray: Some(ray), ..verdict }));
            }
        }
        if session.stop_reason().is_some() {
            return Next::GiveUp;
        }
        if solver.is_exact() {
            self.resumptions += 1;
            return if self.resumptions <= 1 { Next::Resume } else { Next::GiveUp };
        }
        if *end == End::Diverging {
            return Next::GiveUp;
        }
        self.restore(frame, solver, session)
    }

    fn test_linear_rows(
        &mut self,
        frame: &Frame<'_>,
        session: &mut Session<'_>,
    ) -> Result<(), Box<Solution>> {
        if self.linear_rows.is_none() && frame.scaled.linear_rows().contains(&true)
            || frame.scaled.m() == 0
        {
            self.linear_rows = Some(match feasibility::of_linear_rows(frame, session) {
                Feasibility::Impossible(verdict) => return Err(verdict),
                Feasibility::Reached(x) => Some(x),
                Feasibility::Unknown => None,
            });
        }
        Ok(())
    }

    fn restore(
        &mut self,
        frame: &Frame<'_>,
        solver: &Solver<'_>,
        session: &mut Session<'_>,
    ) -> Next {
        let (model, x) = (frame.scaled, solver.current().0);
        let Ok((_, rows)) = model.values(x) else { return Next::GiveUp };
        let violation = model.violation(&rows);
        self.restorations += 1;
        if self.restorations > knob("nrest", 10.0) as usize {
            return Next::GiveUp;
        }
        let mu = solver.measures().mu.max(violation.min(1.0) * knob("rsmu", 0.01)).clamp(1e-9, 1.0);
        if violation <= 1e-2 * frame.options.feasibility_tolerance {
            // Fresh multipliers and slacks often free a point that is stuck.
            self.resumptions += 1;
            return if self.resumptions <= 1 {
                Next::Restart { x: x.to_vec(), mu: mu.max(1e-6) }
            } else {
                Next::GiveUp
            };
        }
        self.violation_target =
            (knob("rtgt", 0.1) * violation.min(self.violation_target)).max(1e-9);
        match feasibility::restore(frame, x, self.violation_target, session) {
            Feasibility::Reached(x) => Next::Restart { x, mu },
            outcome => match (self.test_linear_rows(frame, session), outcome) {
                (Err(verdict), _) | (_, Feasibility::Impossible(verdict)) => {
                    Next::Conclude(verdict)
                }
                _ => Next::GiveUp,
            },
        }
    }
}
