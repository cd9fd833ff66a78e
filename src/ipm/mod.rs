//! The interior-point method: one infeasible primal-dual loop for every kind of model.
//!
//! It works on a model that is scaled, is minimised, and has no fixed variables or free rows.
//! `docs/method.md` derives the steps.

mod barrier;
mod cone;
mod convexity;
mod corrector;
mod dependence;
mod equations;
mod escape;
mod factor;
mod finish;
mod growth;
mod iterate;
mod monitor;
mod newton;
mod problem;
mod residuals;
mod search;
mod settling;
mod start;
mod state;
mod step;
mod system;
mod tuning;

use std::time::Instant;

use barrier::Barrier;
use convexity::Convexity;
use equations::Equations;
use factor::Inertia;
use finish::Finish;
use iterate::{Iterate, Steps};
use monitor::Monitor;
use newton::Newton;
pub(crate) use residuals::Measures;
use search::{Search, Stepper};
use settling::Settling;
pub(crate) use start::{PUSH, Start};
use state::State;
pub(crate) use state::{Goal, Rules};

use crate::kkt::FactorError;
use crate::model::vector::scale;
use crate::model::{EvalError, Event, Model, Point, Sizes};

/// Why the loop returned. After `Stalled` or `Diverging` it may be run again.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum End {
    /// The supervisor accepted the point.
    Converged,
    /// The supervisor asked to stop.
    Stopped,
    /// No progress is being made.
    Stalled,
    /// The iterates grow without limit.
    Diverging,
    /// A variable or the objective is far from the size that it was scaled for, or, if the point was
    /// `refused`, a row is.
    OutOfScale {
        refused: bool,
    },
    /// The factor needs this many bytes.
    Memory(u64),
    CannotEvaluate(EvalError),
}

impl From<FactorError> for End {
    fn from(error: FactorError) -> Self {
        match error {
            FactorError::Stopped => Self::Stopped,
            FactorError::Memory(bytes) => Self::Memory(bytes),
            FactorError::NotFinite => Self::Stalled,
        }
    }
}

impl From<EvalError> for End {
    fn from(error: EvalError) -> Self {
        Self::CannotEvaluate(error)
    }
}

/// The loop's state, as the supervisor sees it.
pub(crate) struct Progress<'a> {
    pub x: &'a [f64],
    pub duals: &'a [f64],
    pub measures: Measures,
    /// The step that led here; `None` at the start.
    pub steps: Option<Steps>,
    pub shift: f64,
}

/// Has the last word on when the loop ends.
pub(crate) trait Supervisor {
    /// Sees every iterate once.
    fn observe(&mut self, progress: &Progress<'_>);
    /// Asked when the loop's own tests pass. An `exact` point comes from the exact finish.
    fn accepts(&mut self, x: &[f64], duals: &[f64], exact: bool) -> bool;
    /// Told when there proves to be a way down from near the points accepted so far.
    fn refutes_point(&mut self);
    /// For each row, what the user's 1 has become.
    fn row_ones(&self) -> Vec<f64>;
    /// Asked before each step.
    fn wants_to_stop(&mut self) -> bool;
    fn event(&mut self, event: &Event<'_>);
    /// Whether anyone would hear of dependent equations, which cost a factorisation to find.
    fn wants_dependence(&self) -> bool;
    /// So many equations follow from the others, and these weights on the rows make them cancel.
    fn dependence(&mut self, count: usize, weights: &[f64]);
}

/// How steps are taken.
enum Method {
    /// As far as the boundary allows, in an LP or convex QP.
    Exact,
    Search(Box<Search>),
    Equations(Equations),
}

pub(crate) struct Solver<'a> {
    state: State<'a>,
    newton: Newton,
    inertia: Inertia,
    barrier: Barrier,
    method: Method,
    monitor: Monitor,
    settling: Settling,
    cautious: bool,
}

/// A run that is to go on in other units.
pub(crate) struct Paused {
    point: Iterate,
    newton: Newton,
    inertia: Inertia,
    barrier: Barrier,
    cautious: bool,
}

impl<'a> Solver<'a> {
    /// Analyses the KKT matrix and chooses the first point.
    pub fn new(
        model: &'a Model,
        start: &Start<'_>,
        rules: Rules<'a>,
        supervisor: &mut dyn Supervisor,
    ) -> Result<Self, End> {
        let mut state = State::new(model, rules, start.cautious);
        let began = Instant::now();
        let mut newton = Newton::new(&state)?;
        let statistics = newton.system.kkt.statistics();
        supervisor.event(&Event::Analysed {
            ordering: &statistics.ordering,
            nonzeros: statistics.nonzeros,
            operations: statistics.operations,
            seconds: began.elapsed().as_secs_f64(),
        });
        let mut inertia = Inertia::default();
        if model.nonlinear.is_none() && !state.problem.is_only_equations {
            let convexity = convexity::of_quadratic(&state, &mut newton.system)?;
            state.rules.exact = convexity == Convexity::Everywhere;
            if convexity == Convexity::Nowhere {
                inertia.met_negative_curvature = true;
                supervisor.event(&Event::IndefiniteQuadratic);
            }
        }
        start::choose_start(&mut state, &mut newton, start)?;
        if supervisor.wants_dependence()
            && let Some((count, weights)) = dependence::find(&state, &mut newton.system)?
        {
            supervisor.dependence(count, &weights);
        }
        let (point, cautious) = (Iterate::default(), start.cautious);
        let barrier = Barrier::new(cautious);
        Ok(Self::from_parts(
            state,
            Paused { point, newton, inertia, barrier, cautious },
            supervisor,
        ))
    }

    fn from_parts(state: State<'a>, parts: Paused, supervisor: &mut dyn Supervisor) -> Self {
        let method = match (state.rules.exact, state.problem.is_only_equations) {
            (true, _) => Method::Exact,
            (_, true) => Method::Equations(Equations::new(&state)),
            _ => Method::Search(Box::new(Search::new(&state))),
        };
        let Paused { newton, inertia, barrier, cautious, .. } = parts;
        let (monitor, settling) = (Monitor::new(&state.shape), Settling::default());
        let mut solver =
            Self { state, newton, inertia, barrier, method, monitor, settling, cautious };
        solver.record(None, supervisor);
        solver
    }

    pub fn pause(self) -> Paused {
        let Self { state, newton, inertia, barrier, cautious, .. } = self;
        Paused { point: state.point, newton, inertia, barrier, cautious }
    }

    /// Goes on with `model`, whose variables, rows and objective are `factors` times the old ones.
    pub fn resume(
        mut paused: Paused,
        model: &'a Model,
        factors: &Sizes,
        rules: Rules<'a>,
        supervisor: &mut dyn Supervisor,
    ) -> Result<Self, End> {
        let mut state = State::new(model, rules, paused.cautious);
        state.point = std::mem::take(&mut paused.point);
        state.point.rescale(&state.shape, model, factors);
        state.evaluate()?;
        // Multipliers that balanced the barrier alone would now dwarf the objective.
        let most = PUSH * PUSH * state.measures.objective.abs() / state.measures.complementarity;
        let share = most.min(1.0).max(factors.objective.recip().min(1.0));
        [&mut state.point.y, &mut state.point.z].into_iter().for_each(|duals| scale(duals, share));
        state.measure(state.measures.objective);
        paused.newton.system.kkt.last_shift *= factors.objective.min(1.0);
        paused.barrier.rescale(share * factors.objective);
        Ok(Self::from_parts(state, paused, supervisor))
    }

    /// Goes on from another x, with fresh slacks and multipliers.
    pub fn move_to(
        &mut self,
        start: &Start<'_>,
        supervisor: &mut dyn Supervisor,
    ) -> Result<(), End> {
        self.state.point.y.fill(0.0);
        start::choose_start(&mut self.state, &mut self.newton, start)?;
        self.forget_path();
        self.record(None, supervisor);
        Ok(())
    }

    /// After a jump, the iterates so far say nothing about those to come.
    fn forget_path(&mut self) {
        match &mut self.method {
            Method::Exact => {}
            Method::Search(search) => **search = Search::new(&self.state),
            Method::Equations(equations) => *equations = Equations::new(&self.state),
        }
        (self.barrier, self.settling) = (Barrier::new(self.cautious), Settling::default());
        self.inertia.damping = 0.0;
        self.monitor.forget_records();
    }

    pub fn run(&mut self, supervisor: &mut dyn Supervisor) -> End {
        loop {
            match self.step(supervisor) {
                Ok(steps) => self.record(Some(steps), supervisor),
                Err(end) => return end,
            }
        }
    }

    fn step(&mut self, supervisor: &mut dyn Supervisor) -> Result<Steps, End> {
        if let Method::Equations(equations) = &mut self.method {
            equations.review(&mut self.state, supervisor)?;
        } else {
            // The factor comes first: its inertia tells a minimum from a saddle, and its predictor
            // shows what is still to be gained.
            self.factor()?;
            let converged = self.monitor.has_converged(&self.state, &self.newton.predictor);
            if let Some(steps) = self.escape(converged, supervisor)? {
                return Ok(steps);
            }
            self.try_to_finish(converged, supervisor)?;
            let is_verified =
                converged && supervisor.accepts(self.state.point.x(), &self.state.point.y, false);
            self.settling.review(
                &mut self.state,
                &self.newton.predictor,
                converged,
                is_verified,
            )?;
        }
        if supervisor.wants_to_stop() {
            return Err(End::Stopped);
        }
        self.monitor.trouble(&self.state, &self.settling)?;
        match &mut self.method {
            Method::Exact => self.exact_step(),
            Method::Search(_) => self.searched_step(),
            Method::Equations(equations) => {
                equations.step(&mut self.state, &mut self.newton.system.kkt)
            }
        }
    }

    /// Factors the KKT matrix and finds the predictor; for an LP or QP, the direction too.
    fn factor(&mut self) -> Result<(), End> {
        let Self { state, newton, inertia, monitor, barrier, .. } = self;
        let least_mu = monitor.least_mu(state);
        state.problem.update_hessian(state.point.x(), &state.point.y);
        inertia.factor_and_solve(
            newton,
            state,
            (!self.cautious).then_some(barrier.mu),
            |newton, state| match state.rules.exact {
                true => corrector::predict_and_correct(newton, state, least_mu),
                false => corrector::predict(newton, state),
            },
        )
    }

    /// Steps off a point that meets the first-order conditions, if there is a way down from it.
    fn escape(
        &mut self,
        converged: bool,
        supervisor: &mut dyn Supervisor,
    ) -> Result<Option<Steps>, End> {
        let Self { state, newton, inertia, monitor, .. } = self;
        if state.rules.exact
            || !state.problem.model.has_objective()
            || !monitor.is_below_last_saddle(state)
        {
            return Ok(None);
        }
        let shifted = inertia.shift > inertia.damping;
        let Some(descent) = escape::find_descent(state, newton, shifted, converged) else {
            return Ok(None);
        };
        supervisor.refutes_point();
        if supervisor.wants_to_stop() {
            return Err(End::Stopped);
        }
        monitor.leave_saddle(state);
        inertia.met_negative_curvature |= !state.rules.options.is_convex();
        descent.take(state)?;
        self.forget_path();
        Ok(Some(Steps { primal: descent.length, dual: 0.0 }))
    }

    fn stepper(&mut self) -> Option<Stepper<'_, 'a>> {
        let Self { state, newton, inertia, barrier, method: Method::Search(search), .. } = self
        else {
            return None;
        };
        Some(Stepper { search, state, newton, barrier, inertia })
    }

    /// Ends the run if the exact finish gives a point that the supervisor accepts.
    fn try_to_finish(
        &mut self,
        converged: bool,
        supervisor: &mut dyn Supervisor,
    ) -> Result<(), End> {
        let Self { state, newton, inertia, settling, .. } = self;
        if !finish::is_due(state, &newton.predictor, converged, inertia.shift)
            || (!converged && supervisor.wants_to_stop())
        {
            return Ok(());
        }
        let may_refactor = converged && settling.has_news();
        let mut finish = Finish::begin(state, &newton.predictor);
        if finish.reaches_optimum(state, newton, may_refactor)
            && supervisor.accepts(state.point.x(), &state.point.y, true)
        {
            // A finish that takes the place of the last iterations counts as one.
            if !converged {
                let (x, duals, measures) =
                    (state.point.x(), &state.point.y, finish.measures(state));
                supervisor.observe(&Progress {
                    x,
                    duals,
                    measures,
                    steps: Some(Steps::both(1.0)),
                    shift: 0.0,
                });
            }
            supervisor.event(&Event::Finished);
            return Err(End::Converged);
        }
        finish.abandon(state);
        if may_refactor && !state.rules.exact { self.factor() } else { Ok(()) }
    }

    fn exact_step(&mut self) -> Result<Steps, End> {
        let Self { state, newton, monitor, cautious, .. } = self;
        let (steps, is_sound) =
            step::towards_boundary(state, &newton.direction, *cautious || monitor.has_stalled);
        if !is_sound {
            newton.system.kkt.raise_regularisation(1, 1);
            newton.refining = true;
            monitor.back_up(state)?;
        } else if monitor.growth.is_creeping_outward(steps, state) {
            monitor.growth.restart(state, newton)?;
            monitor.forget_records();
        } else if state.problem.model.has_objective() && monitor.is_crawling(steps, state) {
            match monitor.growth.has_restarted() {
                true => monitor.growth.restart(state, newton)?,
                false => start::restart_with_larger_multipliers(state, newton)?,
            }
            monitor.forget_records();
        }
        Ok(steps)
    }

    fn searched_step(&mut self) -> Result<Steps, End> {
        let (shifted, least_mu) = (self.inertia.shift > 0.0, self.monitor.least_mu(&self.state));
        self.barrier.choose(&self.state, &self.newton, shifted, least_mu);
        let mut stepper = self.stepper().ok_or(End::Stalled)?;
        let (steps, longest) = (stepper.search_line()?, stepper.search.longest);
        self.inertia.is_jammed = longest < tuning::JAM.step;
        if self.monitor.is_jammed(&self.state, longest) {
            self.barrier.loosen(&mut self.state)?;
        }
        self.inertia.drop_runaway_duals(&mut self.state, &mut self.newton);
        Ok(steps)
    }

    fn record(&mut self, steps: Option<Steps>, supervisor: &mut dyn Supervisor) {
        let (state, shift) = (&self.state, self.inertia.shift);
        self.monitor.record(state);
        let (x, duals) = self.current();
        supervisor.observe(&Progress { x, duals, measures: state.measures, steps, shift });
    }

    /// Of the feasible points seen, that with the least objective.
    pub fn cheapest(&self) -> Option<(&[f64], &[f64])> {
        let Point { x, duals } = &self.monitor.cheapest;
        self.monitor.least_objective.is_finite().then_some((x, duals))
    }

    pub fn least_objective(&self) -> f64 {
        self.monitor.least_objective
    }

    /// The latest x and duals.
    pub fn current(&self) -> (&[f64], &[f64]) {
        (self.state.point.x(), &self.state.point.y)
    }

    /// The x and duals that came nearest to the optimality conditions.
    pub fn nearest(&self) -> (&[f64], &[f64]) {
        (self.monitor.nearest.x(), &self.monitor.nearest.y)
    }

    pub fn is_exact(&self) -> bool {
        self.state.rules.exact
    }

    pub fn measures(&self) -> Measures {
        self.state.measures
    }

    pub fn met_negative_curvature(&self) -> bool {
        self.inertia.met_negative_curvature
    }

    /// Seconds spent evaluating the model, and factoring.
    pub fn seconds(&self) -> (f64, f64) {
        (self.state.problem.evaluation_seconds, self.newton.system.kkt.seconds)
    }
}
