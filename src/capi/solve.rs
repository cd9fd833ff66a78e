//! `solvelp`: the solve, its log and the caller's hooks.

use std::ffi::c_int;
use std::io::{self, Write};
use std::ops::ControlFlow;
use std::sync::Arc;

use super::handle::{Handle, Stage, State, caught};
use super::layout::{Hook, Loqo};
use super::problem::{Numbers, Problem};
use super::{Error, Result, answer, fail};
use crate::model::{Event, Failure, Iteration, Model, Observer, Phase, Point, Solution, Status};
use crate::report::{self, Log, Remarks};
use crate::solve::solve_observed;

const CHANGED: &str = "a hook changed the problem during the solve; state nonlinear terms with \
    nlobjterm and nlconstr, or change the problem between calls of solvelp";

pub(super) fn solve(handle: Handle) -> Result<c_int> {
    handle.require_idle()?;
    // SAFETY: the problem is open, and no closure here calls a hook or uses the handle.
    let enter = |stage| unsafe { handle.with(|_, state| state.stage = stage) };
    let previous = unsafe {
        handle.with(|lp, state| {
            let previous = state.solved.take();
            state.forget_result(lp);
            previous.map(|solved| solved.1.clone())
        })
    };
    let mut problem = unsafe { handle.with(|lp, state| prepare(lp, state, previous.as_ref())) }?;

    enter(Stage::Preparing);
    let is_changeable = run_hook(handle, |lp| lp.h_init);
    enter(Stage::Solving);
    let outcome = caught(|| {
        if is_changeable {
            problem = unsafe { handle.with(|lp, state| prepare(lp, state, previous.as_ref())) }?;
        }
        if run_hook(handle, |lp| lp.init_vars) {
            unsafe { handle.with(|lp, state| take_start(lp, state, &mut problem)) }?;
        }
        iterate(handle, problem)
    });
    // Even after an error, so that whatever h_init acquired is released.
    run_hook(handle, |lp| lp.h_close);
    enter(Stage::Idle);
    outcome
}

/// Returns whether there was such a hook.
fn run_hook(handle: Handle, choose: fn(&Loqo) -> Hook) -> bool {
    // SAFETY: the problem is open, and no closure here calls a hook or uses the handle.
    let hook = unsafe { handle.with(|lp, _| choose(lp)) };
    // SAFETY: the caller's function, with no reference to the struct alive.
    hook.map(|hook| unsafe { hook(handle.pointer()) }).is_some()
}

/// Copies the problem, and shows the hooks the previous answer if it fits, or else zeros.
fn prepare(lp: &mut Loqo, state: &mut State, previous: Option<&Solution>) -> Result<Problem> {
    if let Some(Error(cause)) = state.failed_read.as_ref().or(state.failed_term.as_ref()) {
        fail!("the problem is incomplete, because an earlier call failed: {cause}");
    }
    state.settings.apply(lp, "")?;
    let problem = Problem::gather(lp, state)?;
    let (n, m) = (problem.model.n(), problem.model.m());
    let mut point = Solution::blank(Status::Interrupted, n, m);
    if let Some(previous) = previous.filter(|last| (last.x.len(), last.duals.len()) == (n, m)) {
        let is_usable = previous.x.iter().chain(&previous.duals).all(|value| value.is_finite());
        if is_usable {
            point = Solution { iterations: 0, ..previous.clone() };
        }
    }
    answer::describe(lp, &mut state.arrays, &problem);
    answer::show(lp, &mut state.arrays, &problem, &point);
    Ok(problem)
}

/// Makes what `init_vars` left in x and y the model's guess.
fn take_start(lp: &Loqo, state: &State, problem: &mut Problem) -> Result<()> {
    if !is_unchanged(lp, state, problem) {
        fail!("init_vars changed the problem; only h_init may");
    }
    let model = &mut problem.model;
    // SAFETY: the contract on the struct's pointers, in the parent module.
    let x = unsafe { state.arrays.view("x", lp.x, model.n()) }?;
    let y = unsafe { state.arrays.view("y", lp.y, model.m()) }?;
    for (field, values) in [("x", x), ("y", y)] {
        if let Some(at) = values.iter().position(|value| !value.is_finite()) {
            fail!("init_vars set {field}[{at}] to {}", values[at]);
        }
    }
    model.start = x.to_vec();
    // An LP or QP starts from a given x only in a warm start, which needs duals.
    if model.nonlinear.is_none() || y.iter().any(|&y| y != 0.0) {
        model.dual_start = y.iter().zip(&problem.signs).map(|(y, sign)| sign * y).collect();
    }
    Ok(())
}

fn is_unchanged(lp: &Loqo, state: &State, problem: &Problem) -> bool {
    Numbers::copy(lp, &state.arrays).is_ok_and(|now| now == problem.numbers)
}

fn iterate(handle: Handle, problem: Problem) -> Result<c_int> {
    // SAFETY: the problem is open, and no closure here calls a hook or uses the handle.
    let (options, verbosity) = unsafe {
        handle.with(|lp, State { settings, .. }| {
            settings.apply(lp, "").map(|()| (settings.options.clone(), settings.verbosity()))
        })
    }?;
    write!(StandardOutput, "{}", options.answers())?;
    if verbosity > 0 && !options.without_effect.is_empty() {
        writeln!(StandardOutput, "without effect here: {}", options.without_effect.join(", "))?;
    }
    let log = Log::begin(StandardOutput, &problem.model, &options, verbosity);
    let mut hooks = Hooks { handle, problem: &problem, log, phase: Phase::Optimising, stop: None };
    let mut solution = solve_observed(&problem.model, &options, &mut hooks)?;
    // Only a verdict on the problem that the caller still has can outrank a hook.
    if let Some(stop) = hooks.stop
        && (stop.status == Status::Unsupported || solution.status == Status::Interrupted)
    {
        solution = stop;
    }
    hooks.log.end(solution.status);

    let indefinite = hooks.log.indefinite;
    unsafe {
        handle.with(|lp, state| {
            let (integers, has_sos) = (state.origin.integers, state.origin.has_sos);
            let remarks = Remarks { integers, has_sos, indefinite, ..Remarks::default() };
            let message = report::message(&problem.model, &solution, &remarks);
            if verbosity > 0 {
                writeln!(StandardOutput, "\n{message}")?;
            }
            answer::show(lp, &mut state.arrays, &problem, &solution);
            state.report(lp, solution.status.code(), &message);
            state.solved = Some(Arc::new((problem, solution)));
            Ok(lp.status)
        })
    }
}

struct Hooks<'a> {
    handle: Handle,
    problem: &'a Problem,
    log: Log<'a, StandardOutput>,
    phase: Phase,
    /// The point at which a hook ended the solve.
    stop: Option<Solution>,
}

impl Hooks<'_> {
    fn call(&self, now: &Iteration<'_>) -> Option<Solution> {
        let (handle, problem) = (self.handle, self.problem);
        // SAFETY: the problem is open, and no closure here calls a hook or uses the handle.
        if unsafe { handle.with(|lp, _| lp.h_update.is_none() && lp.stopping_rule.is_none()) } {
            return None;
        }
        let point = evaluated(&problem.model, now, self.phase);
        unsafe { handle.with(|lp, state| answer::show(lp, &mut state.arrays, problem, &point)) };
        run_hook(handle, |lp| lp.h_update);
        let rule = unsafe { handle.with(|lp, _| lp.stopping_rule) };
        // SAFETY: as in `run_hook`.
        let is_stopped = rule.is_some_and(|rule| unsafe { rule(handle.pointer()) } != 0);
        if unsafe {
            handle.with(|lp, state| is_unchanged(lp, state, problem) && state.failed_term.is_none())
        } {
            return is_stopped.then_some(point);
        }
        let failure = Some(Failure::Unsupported(CHANGED.into()));
        Some(Solution { status: Status::Unsupported, failure, ..point })
    }
}

impl Observer for Hooks<'_> {
    fn iteration(&mut self, now: &Iteration<'_>) -> ControlFlow<()> {
        self.log.iteration(now)?;
        // While a ray is sought, the iterates are directions and not points.
        if self.stop.is_none() && self.phase != Phase::SeekingRay {
            self.stop = self.call(now);
        }
        if self.stop.is_some() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }

    fn event(&mut self, event: &Event<'_>) {
        if let Event::Phase(phase) = event {
            self.phase = *phase;
        }
        self.log.event(event);
    }

    fn wants_dependence(&self) -> bool {
        self.log.wants_dependence()
    }
}

/// The iterate, with its rows' values and reduced costs; NaN where they cannot be evaluated.
fn evaluated(model: &Model, now: &Iteration<'_>, phase: Phase) -> Solution {
    let Point { x, duals } = now.point();
    let (objective, row_values) =
        model.values(&x).unwrap_or_else(|_| (f64::NAN, vec![f64::NAN; model.m()]));
    let slopes = model.linearise(&x);
    let reduced_cost = |j: usize| match &slopes {
        Ok(slopes) => slopes.gradient[j] - slopes.jacobian.column_dot(j, &duals),
        Err(_) => f64::NAN,
    };
    let mut point = Solution {
        reduced_costs: (0..model.n()).map(reduced_cost).collect(),
        x,
        duals,
        row_values,
        objective: now.objective,
        dual_objective: now.dual_objective,
        primal_infeasibility: now.primal_infeasibility,
        dual_infeasibility: now.dual_infeasibility,
        iterations: now.number,
        ..Solution::blank(Status::Interrupted, 0, 0)
    };
    // The solver's figures are then those of another model, and must not pass for progress.
    if phase == Phase::SeekingFeasibility {
        point.objective = objective + model.constant;
        point.primal_infeasibility = model.violation(&point.x).unwrap_or(f64::NAN);
        (point.dual_objective, point.dual_infeasibility) = (f64::NAN, f64::INFINITY);
    }
    point
}

/// C's `stdout`, so that the log and the program's own lines come out in order.
struct StandardOutput;

impl Write for StandardOutput {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        unsafe extern "C" {
            safe fn putchar(letter: c_int) -> c_int;
        }
        // A log that cannot be written does not stop the solve.
        bytes.iter().for_each(|&byte| _ = putchar(byte.into()));
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
