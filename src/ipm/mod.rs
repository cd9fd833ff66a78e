//! The interior-point method: one infeasible primal-dual loop for every kind of model.
//!
//! It works on a model that is scaled, is minimised, and has no fixed variables or free rows.
//! `docs/method.md` derives the steps.

mod barrier;
mod corrector;
mod factor;
mod filter;
mod iterate;
mod line_search;
mod newton;
mod problem;
mod residuals;
mod saddle;
mod start;
mod step;
mod termination;
mod trial;
mod tuning;

use std::time::Instant;

use barrier::Barrier;
use factor::Inertia;
use filter::Filter;
use iterate::{Iterate, Shape, Steps};
use newton::Newton;
use problem::Problem;
pub(crate) use residuals::Measures;
use residuals::Residuals;
pub(crate) use start::{PUSH, Start};
pub(crate) use termination::Goal;
use termination::History;

use crate::kkt::{FactorError, Stop};
use crate::model::{EvalError, Event, Model};
use crate::options::Options;

/// Why the loop returned. After `Stalled` it may be run again.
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
    /// Asked when the loop's own tests pass.
    fn accepts(&mut self, x: &[f64], duals: &[f64]) -> bool;
    /// Asked before each step.
    fn wants_to_stop(&mut self) -> bool;
    fn event(&mut self, event: &Event<'_>);
}

pub(crate) struct Solver<'a> {
    options: &'a Options,
    stop: Stop<'a>,
    goal: Goal,
    shape: Shape,
    problem: Problem<'a>,
    newton: Newton,
    /// The model is an LP or a convex QP, whose Newton steps need no line search.
    exact: bool,
    point: Iterate,
    row_values: Vec<f64>,
    residuals: Residuals,
    measures: Measures,
    direction: Iterate,
    /// Room for a second direction and for a trial point.
    spare: Iterate,
    trial: Iterate,
    trial_residuals: Residuals,
    /// The rows' residuals that a second-order correction removes.
    aim: Vec<f64>,
    /// The last direction needed refinement, so the next ones are all refined.
    refining: bool,
    inertia: Inertia,
    barrier: Barrier,
    filter: Filter,
    history: History,
}

impl<'a> Solver<'a> {
    /// Analyses the KKT matrix and chooses the first point.
    pub fn new(
        model: &'a Model,
        start: &Start<'_>,
        goal: Goal,
        options: &'a Options,
        stop: Stop<'a>,
        supervisor: &mut dyn Supervisor,
    ) -> Result<Self, End> {
        let (shape, problem) = (Shape::new(model), Problem::new(model));
        let began = Instant::now();
        let newton = Newton::new(&shape, &problem, options, stop)?;
        let statistics = newton.kkt.statistics();
        supervisor.event(&Event::Analysed {
            ordering: &statistics.ordering,
            nonzeros: statistics.nonzeros,
            operations: statistics.operations,
            seconds: began.elapsed().as_secs_f64(),
        });
        let mut solver = Self {
            options,
            stop,
            goal,
            problem,
            newton,
            exact: false,
            point: Iterate::zeros(&shape),
            row_values: vec![0.0; shape.m],
            residuals: Residuals::zeros(&shape),
            measures: Measures::default(),
            direction: Iterate::zeros(&shape),
            spare: Iterate::zeros(&shape),
            trial: Iterate::zeros(&shape),
            trial_residuals: Residuals::zeros(&shape),
            aim: vec![0.0; shape.m],
            refining: false,
            inertia: Inertia::default(),
            barrier: Barrier::new(start.cautious),
            filter: Filter::default(),
            history: History::new(&shape),
            shape,
        };
        solver.exact = model.nonlinear.is_none() && solver.quadratic_is_convex(supervisor)?;
        solver.choose_start(start)?;
        if solver.inertia.dependent_rows > 0 {
            supervisor.event(&Event::DependentRows(solver.inertia.dependent_rows));
        }
        solver.record(None, supervisor);
        Ok(solver)
    }

    pub fn run(&mut self, supervisor: &mut dyn Supervisor) -> End {
        self.history.begin_run();
        loop {
            if let Err(end) = self.iterate(supervisor) {
                return end;
            }
        }
    }

    fn iterate(&mut self, supervisor: &mut dyn Supervisor) -> Result<(), End> {
        let steps = if self.exact {
            self.check_for_end(supervisor)?;
            self.factor_and_solve(Self::predict_and_correct, supervisor)?;
            self.step_towards_boundary()?
        } else {
            // Here the factor comes first: its inertia tells a minimum from a saddle.
            self.problem.update_hessian(self.point.x(), &self.point.y);
            self.factor_and_solve(Self::predict, supervisor)?;
            match self.leave_saddle(supervisor)? {
                Some(steps) => steps,
                None => {
                    self.check_for_end(supervisor)?;
                    self.choose_mu();
                    self.search_line()?
                }
            }
        };
        self.record(Some(steps), supervisor);
        Ok(())
    }

    /// Evaluates the model at the current point and measures the residuals.
    fn evaluate(&mut self) -> Result<(), EvalError> {
        let objective = self.problem.values(self.point.x(), &mut self.row_values)?;
        self.problem.update_derivatives(self.point.x())?;
        self.measure(objective);
        Ok(())
    }

    fn measure(&mut self, objective: f64) {
        self.residuals.update_primal(&self.shape, &self.point, &self.row_values);
        self.measures =
            self.residuals.update_dual(&self.shape, &self.problem, &self.point, objective);
    }

    /// The latest x and duals.
    pub fn current(&self) -> (&[f64], &[f64]) {
        (self.point.x(), &self.point.y)
    }

    /// The x and duals that came nearest to the optimality conditions.
    pub fn best(&self) -> (&[f64], &[f64]) {
        (self.history.best.x(), &self.history.best.y)
    }

    pub fn is_exact(&self) -> bool {
        self.exact
    }

    pub fn measures(&self) -> Measures {
        self.measures
    }

    pub fn met_negative_curvature(&self) -> bool {
        self.inertia.met_negative_curvature
    }

    /// Seconds spent evaluating the model, and factoring.
    pub fn seconds(&self) -> (f64, f64) {
        (self.problem.evaluation_seconds, self.newton.kkt.seconds)
    }
}

/// The solver's current [`newton::Linearised`], borrowing only the fields that it needs.
macro_rules! linearised {
    ($solver:ident) => {
        crate::ipm::newton::Linearised {
            shape: &$solver.shape,
            problem: &$solver.problem,
            point: &$solver.point,
            residuals: &$solver.residuals,
        }
    };
}
use linearised;
