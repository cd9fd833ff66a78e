//! Runs the loop on the scaled model until there is a verdict or nothing more to try.

use super::diagnosis::{Diagnosis, Next};
use super::frame::Frame;
use super::kink;
use super::session::{Session, Task};
use super::verify::Assessment;
use crate::ipm::{End, Progress, Solver, Start};
use crate::model::{Failure, Phase, Solution, Status};

/// A dual objective this far above the primal one, relatively, suggests an infeasible model.
const RUNAWAY_DUAL: f64 = 1e3;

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
        let (primal, dual) = (progress.measures.objective, progress.measures.dual_objective);
        if self.frame.scaled.nonlinear.is_none()
            && dual - primal > RUNAWAY_DUAL * (1.0 + primal.abs())
        {
            self.verdict = self.frame.infeasible_by(progress.x, progress.duals);
        }
        self.verdict.is_some()
    }
}

pub(super) fn optimise(frame: &Frame<'_>, first: Start<'_>, session: &mut Session<'_>) -> Solution {
    let (clock, model) = (session.clock, frame.scaled);
    let stop = || clock.expired().is_some();
    let (mut task, mut diagnosis) = (Optimise { frame, verdict: None }, Diagnosis::new(frame));
    let mut restart: Option<(Vec<f64>, f64)> = None;
    let mut solution = loop {
        let start = restart.as_ref().map_or(first, |(x, mu)| Start {
            x,
            duals: None,
            mu: Some(*mu),
            ..first
        });
        let mut solver = match Solver::new(
            model,
            &start,
            frame.goal(),
            frame.options,
            &stop,
            &mut session.watching(frame, model, &mut task),
        ) {
            Ok(solver) => solver,
            Err(end) => break unfinished(frame.assess_x(start.x), &end, frame, session),
        };
        let (end, next) = loop {
            let end = solver.run(&mut session.watching(frame, model, &mut task));
            diagnosis.nonconvex |= solver.met_negative_curvature();
            match (task.verdict.take(), &end) {
                (Some(verdict), _) => break (end, Next::Conclude(Box::new(verdict))),
                (None, End::Stalled | End::Diverging) => {
                    match diagnosis.follow_up(&solver, &end, session) {
                        Next::Resume => {}
                        next => break (end, next),
                    }
                }
                _ => break (end, Next::GiveUp),
            }
        };
        session.charge(&solver);
        match next {
            Next::Restart { x, mu } => restart = Some((x, mu)),
            Next::Conclude(verdict) => break *verdict,
            Next::Resume | Next::GiveUp => {
                let (x, duals) = solver.best();
                let best = unfinished(frame.assess(x, duals), &end, frame, session);
                let stuck = end == End::Stalled
                    && best.status == Status::NumericalFailure
                    && model.nonlinear.is_some();
                break stuck
                    .then(|| kink::settle(frame, solver.current(), clock))
                    .flatten()
                    .unwrap_or(best);
            }
        }
    };
    if matches!(solution.status, Status::Optimal | Status::Suboptimal) {
        solution.nonconvex = diagnosis.nonconvex;
    }
    solution
}

/// The result when the loop ended without a verdict, at its best point.
fn unfinished(best: Assessment, end: &End, frame: &Frame<'_>, session: &Session<'_>) -> Solution {
    let (status, failure) = match (end, session.stop_reason()) {
        (End::Memory(bytes), _) => (Status::ResourceLimit, Some(Failure::Memory { bytes: *bytes })),
        (End::CannotEvaluate(error), _) => {
            // The error on the user's model has the user's number for the row.
            let on_users_model = best.solution.failure.clone();
            (Status::CannotEvaluate, on_users_model.or(Some(Failure::Evaluation(error.clone()))))
        }
        (End::Stalled, _) if best.is_optimal(frame.options) => (Status::Optimal, None),
        (_, Some(reason)) => (reason, None),
        (End::Diverging, _) => (Status::NumericalFailure, Some(Failure::Diverging)),
        _ if best.is_suboptimal(frame.options) => (Status::Suboptimal, None),
        _ => (Status::NumericalFailure, None),
    };
    Solution { failure, ..best.with_status(status) }
}
