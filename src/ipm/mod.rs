//! The interior-point method: a loop for LPs and convex QPs, one for other models, and Newton's
//! method for models without an objective.
//!
//! It works on a model that is scaled, is minimised, and has no fixed variables or free rows.
//! `docs/method.md` derives the steps.

mod barrier;
mod cone;
mod convex;
mod convexity;
mod corrector;
mod dependence;
mod equations;
mod escape;
mod factor;
mod growth;
mod iterate;
mod monitor;
mod newton;
mod nonlinear;
mod polish;
mod problem;
mod residuals;
mod run;
mod search;
mod settling;
mod start;
mod state;
mod step;
mod system;
mod tuning;

use std::time::Instant;

use barrier::Barrier;
use convex::ConvexLoop;
use convexity::Convexity;
use equations::Equations;
use factor::Inertia;
use iterate::{Iterate, Steps};
use newton::Newton;
use nonlinear::NonlinearLoop;
pub(crate) use residuals::Measures;
use run::Run;
pub(crate) use start::{PUSH, Start};
use state::State;
pub(crate) use state::{Penalised, Rules, Tolerances};
pub(crate) use tuning::{ROUNDING, TERMS_SHARE};

use crate::kkt::FactorError;
use crate::model::vector::scale;
use crate::model::{EvalError, Event, Model, Point, Sizes};

/// Why the loop returned. After `Stalled` or `Diverging` it may be run again.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum End {
    /// The callback accepted the point.
    Converged,
    /// The callback asked to stop.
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

/// The loop's state, as the callback sees it.
pub(crate) struct Progress<'a> {
    pub x: &'a [f64],
    pub duals: &'a [f64],
    pub measures: Measures,
    /// The step that led here; `None` at the start.
    pub steps: Option<Steps>,
    pub shift: f64,
}

/// Has the last word on when the loop ends.
pub(crate) trait Callback {
    /// Sees every iterate once.
    fn observe(&mut self, progress: &Progress<'_>);
    /// Asked when the loop's own tests pass. An `exact` point comes from polishing.
    fn accepts(&mut self, x: &[f64], duals: &[f64], exact: bool) -> bool;
    /// Told when there proves to be a way down from near the points accepted so far.
    fn refutes_point(&mut self);
    /// Lets a penalty in the objective grow, and returns whether it did.
    fn raises_penalty(&mut self, x: &[f64], duals: &[f64], measures: &Measures) -> bool;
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

enum Method {
    Convex(ConvexLoop),
    Nonlinear(Box<NonlinearLoop>),
    Equations(Equations),
}

pub(crate) struct Solver<'a> {
    run: Run<'a>,
    method: Method,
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
        callback: &mut dyn Callback,
    ) -> Result<Self, End> {
        let mut state = State::new(model, rules, start.cautious);
        let began = Instant::now();
        let mut newton = Newton::new(&state)?;
        let statistics = newton.system.kkt.statistics();
        callback.event(&Event::Analysed {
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
                callback.event(&Event::IndefiniteQuadratic);
            }
        }
        start::choose_start(&mut state, &mut newton, start)?;
        if callback.wants_dependence()
            && let Some((count, weights)) = dependence::find(&state, &mut newton.system)?
        {
            callback.dependence(count, &weights);
        }
        let run = Run::new(state, newton, inertia, start.cautious);
        Ok(Self::begin(run, Barrier::new(start.cautious), callback))
    }

    fn begin(mut run: Run<'a>, barrier: Barrier, callback: &mut dyn Callback) -> Self {
        let method = match (run.state.rules.exact, run.state.problem.is_only_equations) {
            (true, _) => Method::Convex(ConvexLoop::default()),
            (_, true) => Method::Equations(Equations::new(&run.state)),
            _ => Method::Nonlinear(Box::new(NonlinearLoop::new(&run.state, barrier))),
        };
        run.record(None, callback);
        Self { run, method }
    }

    pub fn pause(self) -> Paused {
        let Run { state, mut newton, inertia, cautious, .. } = self.run;
        newton.system.kkt.seconds = 0.0;
        let barrier = match self.method {
            Method::Nonlinear(method) => method.barrier,
            _ => Barrier::new(cautious),
        };
        Paused { point: state.point, newton, inertia, barrier, cautious }
    }

    /// Goes on with `model`, whose variables, rows and objective are `factors` times the old ones.
    pub fn resume(
        mut paused: Paused,
        model: &'a Model,
        factors: &Sizes,
        rules: Rules<'a>,
        callback: &mut dyn Callback,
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
        let run = Run::new(state, paused.newton, paused.inertia, paused.cautious);
        Ok(Self::begin(run, paused.barrier, callback))
    }

    /// Goes on from another x, with fresh slacks and multipliers.
    pub fn move_to(&mut self, start: &Start<'_>, callback: &mut dyn Callback) -> Result<(), End> {
        let Self { run, method } = self;
        run.state.point.y.fill(0.0);
        start::choose_start(&mut run.state, &mut run.newton, start)?;
        run.forget_path();
        match method {
            Method::Convex(_) => {}
            Method::Nonlinear(method) => method.forget_path(run),
            Method::Equations(method) => *method = Equations::new(&run.state),
        }
        run.record(None, callback);
        Ok(())
    }

    pub fn run(&mut self, callback: &mut dyn Callback) -> End {
        let Self { run, method } = self;
        loop {
            let outcome = match method {
                Method::Convex(method) => method.iterate(run, callback),
                Method::Nonlinear(method) => method.iterate(run, callback),
                Method::Equations(method) => method.iterate(run, callback),
            };
            match outcome {
                Ok(steps) => run.record(Some(steps), callback),
                Err(end) => return end,
            }
        }
    }

    /// Of the feasible points seen, that with the least objective.
    pub fn cheapest(&self) -> Option<(&[f64], &[f64])> {
        let Point { x, duals } = &self.run.monitor.cheapest;
        self.run.monitor.least_objective.is_finite().then_some((x, duals))
    }

    pub fn least_objective(&self) -> f64 {
        self.run.monitor.least_objective
    }

    /// The latest x and duals.
    pub fn current(&self) -> (&[f64], &[f64]) {
        (self.run.state.point.x(), &self.run.state.point.y)
    }

    /// The x and duals that came nearest to the optimality conditions.
    pub fn nearest(&self) -> (&[f64], &[f64]) {
        (self.run.monitor.nearest.x(), &self.run.monitor.nearest.y)
    }

    pub fn is_exact(&self) -> bool {
        self.run.state.rules.exact
    }

    pub fn measures(&self) -> Measures {
        self.run.state.measures
    }

    pub fn met_negative_curvature(&self) -> bool {
        self.run.inertia.met_negative_curvature
    }

    /// Seconds spent evaluating the model, and factoring.
    pub fn seconds(&self) -> (f64, f64) {
        (self.run.state.problem.evaluation_seconds, self.run.newton.system.kkt.seconds)
    }
}
