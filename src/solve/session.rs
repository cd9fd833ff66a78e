//! What lasts through a whole solve: the clock, the iteration count and the observer.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use super::postsolve_map::PostsolveMap;
use crate::complementarity::Penalty;
use crate::ipm::{Callback, Measures, Progress, Solver};
use crate::model::{Event, Iteration, Model, Observer, Phase, Solution, Status};
use crate::options::Options;
use crate::transform::origin::Origin;

pub(super) struct Clock {
    deadline: Option<Instant>,
    interrupt: Option<Arc<AtomicBool>>,
}

impl Clock {
    pub fn new(seconds: Option<f64>, interrupt: Option<Arc<AtomicBool>>) -> Self {
        let allowed = seconds.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
        Self {
            deadline: allowed.and_then(|allowed| Instant::now().checked_add(allowed)),
            interrupt,
        }
    }

    pub fn expired(&self) -> Option<Status> {
        if self.interrupt.as_ref().is_some_and(|flag| flag.load(Ordering::Relaxed)) {
            Some(Status::Interrupted)
        } else {
            self.deadline.filter(|&deadline| Instant::now() >= deadline).map(|_| Status::TimeLimit)
        }
    }
}

pub(super) struct Session<'a> {
    pub clock: &'a Clock,
    pub origin: Option<&'a Origin<'a>>,
    /// During a run on a penalised model, which is not the user's.
    pub penalty: Option<Penalty>,
    observer: &'a mut dyn Observer,
    iterations: usize,
    /// The user's limit covers the whole solve. The default one is granted by the strategy.
    limit_is_the_users: bool,
    limit: usize,
    stopped_by_observer: bool,
    shown_factor: bool,
    shown_start: bool,
    phase: Phase,
    evaluation_seconds: f64,
    factorisation_seconds: f64,
}

impl<'a> Session<'a> {
    pub fn new(
        clock: &'a Clock,
        options: &Options,
        origin: Option<&'a Origin<'a>>,
        observer: &'a mut dyn Observer,
    ) -> Self {
        Self {
            clock,
            origin,
            penalty: None,
            observer,
            iterations: 0,
            limit_is_the_users: options.iteration_limit.is_some(),
            limit: options.iteration_limit.unwrap_or(0),
            stopped_by_observer: false,
            shown_factor: false,
            shown_start: false,
            phase: Phase::Optimising,
            evaluation_seconds: 0.0,
            factorisation_seconds: 0.0,
        }
    }

    /// Does some work on one form of the model, with the same counts.
    pub fn on<T>(
        &mut self,
        origin: Option<&Origin<'_>>,
        work: impl FnOnce(&mut Session<'_>) -> T,
    ) -> T {
        let mut inner = Session { origin, observer: &mut *self.observer, penalty: None, ..*self };
        let result = work(&mut inner);
        let Session {
            iterations,
            limit,
            stopped_by_observer,
            evaluation_seconds,
            factorisation_seconds,
            ..
        } = inner;
        (self.iterations, self.limit, self.stopped_by_observer) =
            (iterations, limit, stopped_by_observer);
        (self.evaluation_seconds, self.factorisation_seconds) =
            (evaluation_seconds, factorisation_seconds);
        (self.shown_start, self.shown_factor) = (true, true);
        result
    }

    /// How the model being run relates to the user's, if claims can be made of that.
    pub fn origin_of_run(&self) -> Option<&'a Origin<'a>> {
        self.origin.filter(|_| self.penalty.is_none())
    }

    pub fn has_begun(&self) -> bool {
        self.shown_start
    }

    /// Allows the next run so many iterations, unless the user has set a limit.
    pub fn grant(&mut self, iterations: usize) {
        if !self.limit_is_the_users {
            self.limit = self.iterations + iterations;
        }
    }

    /// Why the current run must end, if it must.
    pub fn stop_reason(&self) -> Option<Status> {
        let interrupted = self.stopped_by_observer.then_some(Status::Interrupted);
        interrupted
            .or(self.clock.expired())
            .or((self.iterations >= self.limit).then_some(Status::IterationLimit))
    }

    /// Whether no further run may be made.
    pub fn is_over(&self) -> bool {
        self.stop_reason()
            .is_some_and(|reason| reason != Status::IterationLimit || self.limit_is_the_users)
    }

    pub fn event(&mut self, event: &Event<'_>) {
        self.observer.event(event);
    }

    pub fn enter(&mut self, phase: Phase) {
        let previous = std::mem::replace(&mut self.phase, phase);
        if previous != phase
            && !matches!(
                (previous, phase),
                (Phase::Restarting | Phase::OnBranch, Phase::Optimising)
            )
        {
            self.event(&Event::Phase(phase));
        }
    }

    pub fn charge(&mut self, solver: &Solver<'_>) {
        let (evaluation, factorisation) = solver.seconds();
        self.evaluation_seconds += evaluation;
        self.factorisation_seconds += factorisation;
    }

    pub fn finish(&mut self, solution: &mut Solution) {
        solution.iterations = self.iterations;
        self.event(&Event::Times {
            evaluation: self.evaluation_seconds,
            factorisation: self.factorisation_seconds,
        });
    }

    /// Supervises a run of the loop on `model`, whose purpose is `task`.
    pub fn watching<'s>(
        &'s mut self,
        map: &'s PostsolveMap<'s>,
        model: &Model,
        task: &'s mut dyn Task,
    ) -> Watch<'s, 'a> {
        self.enter(task.phase());
        Watch { session: self, map, constant: model.constant, task, done_early: false }
    }
}

/// What a run of the loop is for.
pub(super) trait Task {
    fn phase(&self) -> Phase;
    /// Whether a point that passes the loop's own tests ends the run.
    fn accepts(&mut self, x: &[f64], duals: &[f64], exact: bool) -> bool;
    /// The points accepted so far are no minimum after all.
    fn retract(&mut self) {}
    /// Whether this iterate already settles the matter.
    fn is_settled_by(&mut self, progress: &Progress<'_>) -> bool;
}

pub(super) struct Watch<'s, 'a> {
    session: &'s mut Session<'a>,
    map: &'s PostsolveMap<'s>,
    /// The constant in the objective of the model being run.
    constant: f64,
    task: &'s mut dyn Task,
    done_early: bool,
}

impl Callback for Watch<'_, '_> {
    fn observe(&mut self, progress: &Progress<'_>) {
        self.done_early = self.task.is_settled_by(progress);
        let session = &mut *self.session;
        if std::mem::replace(&mut session.shown_start, true) && progress.steps.is_none() {
            return;
        }
        session.iterations += usize::from(progress.steps.is_some());
        let (measures, steps) = (&progress.measures, progress.steps.unwrap_or_default());
        let (map, origin, is_own) = (self.map, session.origin, session.phase == Phase::Optimising);
        let shown = |value: f64| match origin {
            _ if !is_own => value + self.constant,
            Some(origin) => origin.objective(map.objective(value)),
            None => map.objective(value),
        };
        let (objective, dual_objective) =
            (shown(measures.objective), shown(measures.dual_objective));
        let agreement = (objective - dual_objective).abs() / (objective.abs() + 1.0);
        let iteration = Iteration {
            number: session.iterations,
            objective,
            dual_objective,
            primal_infeasibility: measures.primal_infeasibility(),
            dual_infeasibility: measures.dual_infeasibility(),
            figures: (-agreement.max(f64::EPSILON).log10()).max(0.0),
            mu: measures.mu,
            primal_step: steps.primal,
            dual_step: steps.dual,
            shift: progress.shift,
            point: &|| map.point_as_given(origin, progress.x, progress.duals),
        };
        session.stopped_by_observer |= session.observer.iteration(&iteration).is_break();
    }

    fn accepts(&mut self, x: &[f64], duals: &[f64], exact: bool) -> bool {
        self.task.accepts(x, duals, exact)
    }

    fn refutes_point(&mut self) {
        self.task.retract();
    }

    fn raises_penalty(&mut self, x: &[f64], duals: &[f64], measures: &Measures) -> bool {
        let (map, session, scale) = (self.map, &self.session, self.map.scaling.objective.abs());
        let penalty = session.penalty.as_ref().filter(|_| session.phase == Phase::Optimising);
        let error = measures.primal_residual.max(measures.dual_residual) / scale;
        let raises = penalty.is_some_and(|penalty| {
            penalty.raises(&map.point(x, duals).x, measures.mu / scale, error)
        });
        if raises {
            self.task.retract();
        }
        raises
    }

    fn row_ones(&self) -> Vec<f64> {
        self.map.row_ones()
    }

    fn wants_to_stop(&mut self) -> bool {
        self.done_early || self.session.stop_reason().is_some()
    }

    fn wants_dependence(&self) -> bool {
        !self.session.shown_start
            && self.session.penalty.is_none()
            && self.session.observer.wants_dependence()
    }

    fn dependence(&mut self, count: usize, weights: &[f64]) {
        let weights = self.map.farkas(weights);
        let rows: Vec<usize> = (0..weights.len()).filter(|&i| weights[i] != 0.0).collect();
        self.session.event(&Event::DependentRows { count, among: &rows });
    }

    fn event(&mut self, event: &Event<'_>) {
        let is_factor = matches!(event, Event::Analysed { .. });
        if !(is_factor && std::mem::replace(&mut self.session.shown_factor, true)) {
            self.session.event(event);
        }
    }
}
