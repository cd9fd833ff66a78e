//! When a second run is made, and which result stands.

use std::borrow::Cow;

use super::certificate::farkas_margin;
use super::repair;
use super::run::{Plan, push, run};
use super::session::{Clock, Session};
use super::verify::is_feasible;
use crate::model::{Model, Observer, Phase, Solution, Status};
use crate::options::Options;

/// The default iteration limits of a run on an LP or QP, and on any other model.
const QUADRATIC_ITERATIONS: usize = 200;
const NONLINEAR_ITERATIONS: usize = 1500;
/// A warm start that takes longer is no better than a cold one.
const WARM_ITERATIONS: usize = 50;

/// Solves `working`, which is `user` or a harmless variant of it, and judges the result on `user`.
pub(super) fn solve(
    user: &Model,
    working: &Model,
    options: &Options,
    session: &mut Session<'_>,
) -> Solution {
    let usable = |guess: &[f64]| {
        options.uses_guesses() && !guess.is_empty() && guess.iter().all(|value| value.is_finite())
    };
    let guess = if usable(&working.start) { &working.start[..] } else { &[] };
    let is_warm = usable(guess) && usable(&working.dual_start);
    let first = if is_warm { Plan::Warm } else { Plan::Usual };
    let mut best = run_from(user, working, guess, first, options, session);
    for plan in [Plan::Usual, Plan::Cautious].into_iter().skip(usize::from(!is_warm)) {
        if is_final(user, &best, options) {
            break;
        }
        if let Some(status) = session.stop_reason().filter(|_| session.is_over()) {
            return Solution { status, farkas: None, ..best };
        }
        let (plan, start) = match plan {
            _ if working.nonlinear.is_none() => (plan, Vec::new()),
            Plan::Cautious => fallback(working, guess, &best, options),
            _ => (plan, guess.to_vec()),
        };
        session.enter(Phase::Restarting);
        let next = run_from(user, working, &start, plan, options, session);
        if replaces(user, &next, &best, options) {
            best = next;
        }
    }
    best
}

/// The one further run of a nonlinear model, and its start. An empty start stands for no guess.
fn fallback(model: &Model, guess: &[f64], best: &Solution, options: &Options) -> (Plan, Vec<f64>) {
    let is_trapped = matches!(best.status, Status::Infeasible | Status::LocallyInfeasible);
    let elsewhere = is_trapped.then(|| repair::elsewhere(model, guess, 1)).flatten();
    match (elsewhere, model.is_only_equations()) {
        _ if is_feasible(best, options) => (Plan::Cautious, best.x.clone()),
        (Some(start), true) => (Plan::Usual, start),
        (Some(start), false) => (Plan::Cautious, start),
        // For equations this is another method, which leaves the guess a chance.
        (None, true) => (Plan::Cautious, guess.to_vec()),
        (None, false) => (Plan::Cautious, Vec::new()),
    }
}

/// Makes one run from `guess`, which may be empty.
pub(super) fn run_from(
    user: &Model,
    working: &Model,
    guess: &[f64],
    plan: Plan,
    options: &Options,
    session: &mut Session<'_>,
) -> Solution {
    session.grant(match (plan, &user.nonlinear) {
        (Plan::Warm, _) => WARM_ITERATIONS,
        (_, Some(_)) => NONLINEAR_ITERATIONS,
        (_, None) => QUADRATIC_ITERATIONS,
    });
    let mut model = Cow::Borrowed(working);
    if guess != working.start {
        model.to_mut().start = guess.to_vec();
    }
    // A distance from the bounds that the user gives is in the user's units.
    if let Some((origin, push)) = session
        .origin_of_run()
        .zip(options.bound_push)
        .filter(|_| plan != Plan::Warm && working.nonlinear.is_some())
    {
        let start = &mut model.to_mut().start;
        start.resize(working.n(), 0.0);
        repair::push_by_sizes(working, start, push, Some(&origin.ones), options);
    }
    // Lifted variables and rows must begin in step with the user's.
    if working.lifted > 0 && (working.nonlinear.is_some() || plan == Plan::Warm) {
        let Model { start, dual_start, .. } = model.to_mut();
        start.resize(working.n(), 0.0);
        repair::push_inside(working, start, push(working, plan, options), options);
        working.complete_lifted(start);
        if let Some(Ok(slopes)) = (plan == Plan::Warm).then(|| working.linearise(start)) {
            working.complete_lifted_duals(&slopes, dual_start);
        }
    }
    run(user, &model, plan, options, session)
}

/// Solves a model that the user did not ask about, without a log or a count.
pub(super) fn solve_quietly(model: &Model, options: &Options, clock: &Clock) -> Solution {
    struct Silent;
    impl Observer for Silent {}
    solve(model, model, options, &mut Session::new(clock, options, None, &mut Silent))
}

/// Whether the status is a claim, or else one that no other run could change.
pub(super) fn is_settled(solution: &Solution) -> bool {
    use Status::*;
    matches!(
        solution.status,
        Optimal | Infeasible | InconsistentEquations | Unbounded | DualInfeasible | ResourceLimit
    )
}

fn is_final(model: &Model, solution: &Solution, options: &Options) -> bool {
    // Without a proof of convexity, infeasibility rests on signs of it, so a second run must agree.
    let is_linear =
        |weights: &Vec<f64>| weights.len() == model.m() && farkas_margin(model, weights).is_some();
    is_settled(solution)
        && (solution.status != Status::Infeasible
            || options.is_convex()
            || solution.farkas.as_ref().is_some_and(is_linear))
}

/// A feasible point gives way only to one that is about as good, or to a proof that there is no
/// optimum. It outranks any sign of infeasibility, and a sign of nonconvexity outranks signs of convexity.
pub(super) fn replaces(model: &Model, next: &Solution, best: &Solution, options: &Options) -> bool {
    let rank = |solution: &Solution| match solution.status {
        Status::Unbounded | Status::DualInfeasible => 0,
        Status::Infeasible if is_final(model, solution, options) => 0,
        _ if is_feasible(solution, options) => 1,
        Status::LocallyInfeasible => 2,
        Status::Infeasible if best.status == Status::Infeasible => 3,
        _ if solution.primal_infeasibility.is_finite() => 4,
        _ => 5,
    };
    if (rank(next), rank(best)) != (1, 1) {
        return (rank(next), next.primal_infeasibility) < (rank(best), best.primal_infeasibility);
    }
    let loss = model.sense.sign() * (next.objective - best.objective);
    let is_claim =
        |solution: &Solution| matches!(solution.status, Status::Optimal | Status::Suboptimal);
    let allowed =
        if is_claim(next) { options.rough_gap() * (1.0 + best.objective.abs()) } else { 0.0 };
    let is_global =
        next.status == Status::Optimal && (options.is_convex() || model.nonlinear.is_none());
    is_global || (loss < allowed && (is_claim(next) || !is_claim(best)))
}
