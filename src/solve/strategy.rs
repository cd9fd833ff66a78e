//! Which attempts are made, in what order, and which result stands.

use std::borrow::Cow;

use super::attempt::{Plan, attempt};
use super::repair;
use super::session::Session;
use crate::kkt::knob;
use crate::model::{Model, Phase, Solution, Status};
use crate::options::Options;

/// The default iteration limits of an attempt.
const LINEAR_QUADRATIC_ITERATIONS: usize = 200;
const NONLINEAR_ITERATIONS: usize = 500;
/// A warm start that takes longer than this is no better than a cold one.
const WARM_ITERATIONS: usize = 50;

pub(super) fn solve(model: &Model, options: &Options, session: &mut Session<'_>) -> Solution {
    solve_variant(model, model, options, session)
}

/// Solves `working`, a harmless variant of `user`, and judges the result on `user`.
pub(super) fn solve_variant(
    user: &Model,
    working: &Model,
    options: &Options,
    session: &mut Session<'_>,
) -> Solution {
    let mut best: Option<Solution> = None;
    for plan in plans(working, options) {
        if best.is_some() {
            session.enter(Phase::Restarting);
        }
        session.allow(match () {
            () if plan.warm => WARM_ITERATIONS,
            () if user.nonlinear.is_some() => NONLINEAR_ITERATIONS,
            () => LINEAR_QUADRATIC_ITERATIONS,
        });
        let (working, plan) = with_lifted_guesses(working, plan, options);
        let solution = attempt(user, &working, plan, options, session);
        if is_final(solution.status) {
            return solution;
        }
        let kept = best.take().filter(|best| rank(best, options) <= rank(&solution, options));
        let solution = kept.unwrap_or(solution);
        if session.is_over() {
            return Solution {
                status: session.stop_reason().unwrap_or(solution.status),
                ..solution
            };
        }
        best = Some(solution);
    }
    best.unwrap_or_else(|| Solution::blank(Status::NumericalFailure, user.n(), user.m()))
}

fn is_final(status: Status) -> bool {
    use Status::{DualInfeasible, Infeasible, Optimal, ResourceLimit, Unbounded};
    matches!(status, Optimal | Infeasible | Unbounded | DualInfeasible | ResourceLimit)
}

/// Orders results that prove nothing, the most useful first.
fn rank(solution: &Solution, options: &Options) -> (u8, f64) {
    let error = solution.primal_infeasibility + solution.dual_infeasibility;
    match solution.status {
        Status::Suboptimal => (0, error),
        _ if solution.primal_infeasibility <= options.feasibility_tolerance => (1, error),
        Status::LocallyInfeasible => (2, solution.primal_infeasibility),
        _ if error.is_finite() => (3, solution.primal_infeasibility),
        _ => (4, 0.0),
    }
}

/// The attempts with the model's guesses come first. The rest are those that a solve without the
/// guesses would make, so a bad guess loses nothing but time.
fn plans(model: &Model, options: &Options) -> Vec<Plan> {
    let guessed =
        |guess: &[f64]| !options.ignore_guesses && !options.start_at_origin && !guess.is_empty();
    let push = |default: f64| options.bound_push.unwrap_or(default);
    let plain = Plan {
        presolve: options.presolve,
        use_guess: false,
        warm: false,
        cautious: false,
        push: push(knob("push", 0.1)),
        penalty: None,
    };
    let mut cold = vec![plain, Plan { presolve: false, cautious: true, push: push(1e-2), ..plain }];
    if model.nonlinear.is_some() {
        cold.push(Plan { presolve: false, push: push(1.0), ..plain });
        if model.m() > 0 {
            cold.push(Plan { presolve: false, penalty: Some(knob("pen", 1e-3)), ..plain });
        }
    }
    if knob("plan", -1.0) >= 0.0 {
        return vec![Plan {
            use_guess: true,
            ..cold[(knob("plan", 0.0) as usize).min(cold.len() - 1)]
        }];
    }
    let mut plans = Vec::new();
    if guessed(&model.start) && guessed(&model.dual_start) {
        plans.push(Plan { use_guess: true, warm: true, push: 1e-9, ..plain });
    }
    if guessed(&model.start) && model.start.iter().any(|&x| x != 0.0) {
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
    if let (true, Ok(slopes)) = (plan.warm, model.linearise(&guessed.start)) {
        model.complete_lifted_duals(&slopes, &mut guessed.dual_start);
    }
    (Cow::Owned(guessed), Plan { use_guess: true, ..plan })
}
