//! Which attempts are made, in what order, and which result stands.

use std::borrow::Cow;

use super::attempt::{Plan, attempt};
use super::certificate::farkas_margin;
use super::repair;
use super::session::{Clock, Session};
use crate::ipm::PUSH;
use crate::model::{Model, Observer, Phase, Solution, Status};
use crate::options::Options;

/// The default iteration limits. They are granted once to the attempts from the model's guesses and
/// once more to those without.
const LINEAR_QUADRATIC_ITERATIONS: usize = 200;
const NONLINEAR_ITERATIONS: usize = 500;
/// A warm start that takes longer than this is no better than a cold one.
const WARM_ITERATIONS: usize = 50;
/// A warm start is only moved off its bounds; the loop decides how far in it goes.
const WARM_PUSH: f64 = 1e-9;
/// Later attempts start this many times nearer to the bounds, and further from them.
const PUSH_VARIATION: f64 = 10.0;

/// Solves `working`, which is `user` or a harmless variant of it, and judges the result on `user`.
pub(super) fn solve(
    user: &Model,
    working: &Model,
    options: &Options,
    session: &mut Session<'_>,
) -> Solution {
    let mut best: Option<Solution> = None;
    let allowance =
        if user.nonlinear.is_some() { NONLINEAR_ITERATIONS } else { LINEAR_QUADRATIC_ITERATIONS };
    let (mut last_iteration, mut guessing) = (0, None);
    for plan in plans(working, options) {
        if guessing.replace(plan.use_guess) != Some(plan.use_guess) {
            last_iteration = session.iterations() + allowance;
        }
        if best.is_some() {
            if session.iterations() >= last_iteration && options.iteration_limit.is_none() {
                continue;
            }
            session.enter(Phase::Restarting);
        }
        session.end_attempt_at(if plan.warm {
            session.iterations() + WARM_ITERATIONS
        } else {
            last_iteration
        });
        let (working, plan) = with_lifted_guesses(working, plan, options);
        let solution = attempt(user, &working, plan, options, session);
        if is_final(user, &solution, best.as_ref()) {
            return solution;
        }
        let solution =
            best.filter(|best| rank(best, options) <= rank(&solution, options)).unwrap_or(solution);
        if let Some(status) = session.stop_reason().filter(|_| session.is_over()) {
            return Solution { status, farkas: None, ..solution };
        }
        best = Some(solution);
    }
    best.unwrap_or_else(|| Solution::blank(Status::NumericalFailure, user.n(), user.m()))
}

/// Makes only the first attempt of [`solve`].
pub(super) fn solve_once(
    user: &Model,
    working: &Model,
    options: &Options,
    session: &mut Session<'_>,
) -> Solution {
    session.end_attempt_at(session.iterations() + NONLINEAR_ITERATIONS);
    let (working, plan) = with_lifted_guesses(working, plans(working, options)[0], options);
    attempt(user, &working, plan, options, session)
}

/// Solves a model that the user did not ask about, without a log or a count.
pub(super) fn solve_quietly(model: &Model, options: &Options, clock: &Clock) -> Solution {
    struct Silent;
    impl Observer for Silent {}
    solve(model, model, options, &mut Session::new(clock, options, &mut Silent))
}

fn is_final(model: &Model, solution: &Solution, earlier: Option<&Solution>) -> bool {
    match solution.status {
        // With nonlinear rows the claim rests on signs of convexity, so a second attempt must agree.
        Status::Infeasible => {
            solution.farkas.as_ref().is_some_and(|weights| farkas_margin(model, weights).is_some())
                || earlier.is_some_and(|earlier| earlier.status == Status::Infeasible)
        }
        status => matches!(
            status,
            Status::Optimal | Status::Unbounded | Status::DualInfeasible | Status::ResourceLimit
        ),
    }
}

/// Orders results that are not final, the most useful first. A feasible point outranks any sign
/// of infeasibility, and a sign of nonconvexity outranks signs of convexity.
fn rank(solution: &Solution, options: &Options) -> (u8, f64) {
    let (violation, error) = (
        solution.primal_infeasibility,
        solution.primal_infeasibility + solution.dual_infeasibility,
    );
    match solution.status {
        Status::Suboptimal => (0, error),
        _ if violation <= options.feasibility_tolerance => (1, error),
        Status::LocallyInfeasible => (2, violation),
        Status::Infeasible => (3, violation),
        _ if error.is_finite() => (4, violation),
        _ => (5, 0.0),
    }
}

/// The attempts with the model's guesses come first. The rest are those that a solve without the
/// guesses would make, so a bad guess loses nothing but time.
fn plans(model: &Model, options: &Options) -> Vec<Plan> {
    let push = options.bound_push.unwrap_or(PUSH);
    let usual = Plan {
        presolve: options.presolve,
        use_guess: false,
        warm: false,
        cautious: false,
        push,
        penalty: false,
        scatter: false,
    };
    let whole = Plan { presolve: false, ..usual };
    let mut cold = vec![usual, Plan { cautious: true, push: push / PUSH_VARIATION, ..whole }];
    if model.nonlinear.is_some() {
        cold.push(Plan { push: push * PUSH_VARIATION, scatter: true, ..whole });
        cold.extend((model.m() > 0).then_some(Plan { penalty: true, ..whole }));
    }
    let usable = |guess: &[f64]| {
        !(options.ignore_guesses || options.start_at_origin || guess.is_empty())
            && guess.iter().all(|value| value.is_finite())
    };
    let mut plans = Vec::new();
    if usable(&model.start) && usable(&model.dual_start) {
        plans.push(Plan { use_guess: true, warm: true, push: WARM_PUSH, ..usual });
    }
    if usable(&model.start) && model.start.iter().any(|&x| x != 0.0) {
        plans.extend(cold.iter().map(|&plan| Plan { use_guess: true, ..plan }));
    }
    plans.extend(cold);
    plans
}

/// Lifted variables and rows must begin in step with the user's.
fn with_lifted_guesses<'a>(
    model: &'a Model,
    plan: Plan,
    options: &Options,
) -> (Cow<'a, Model>, Plan) {
    if model.lifted == 0 || (model.nonlinear.is_none() && !plan.use_guess) {
        return (Cow::Borrowed(model), plan);
    }
    let mut guessed = model.clone();
    if !plan.use_guess || model.start.is_empty() {
        guessed.start = vec![0.0; model.n()];
    }
    repair::push_inside(model, &mut guessed.start, plan.push, options);
    model.complete_lifted(&mut guessed.start);
    if plan.warm
        && let Ok(slopes) = model.linearise(&guessed.start)
    {
        model.complete_lifted_duals(&slopes, &mut guessed.dual_start);
    }
    (Cow::Owned(guessed), Plan { use_guess: true, ..plan })
}
