//! Solves a model that has special ordered sets, and claims no point that breaks one.

use std::time::Instant;

use super::problem::refusal;
use crate::ampl::OrderedSet;
use crate::model::{Model, ModelError, Observer, Solution, Status};
use crate::options::Options;
use crate::solve::solve_observed;

/// Two solves agree on an objective to this many figures fewer than each has.
const LOST_FIGURES: f64 = 1.0;

/// Solves without the sets. If that breaks one, solves again with each held to its nearest piece.
pub(super) fn solve(
    model: &Model,
    sets: &[OrderedSet],
    options: &Options,
    observer: &mut dyn Observer,
) -> Result<Solution, ModelError> {
    let began = Instant::now();
    let relaxed = solve_observed(model, options, observer)?;
    // A ray may leave the sets though its point is in them.
    let has_ray = matches!(relaxed.status, Status::Unbounded | Status::DualInfeasible);
    let broken = sets.iter().find(|set| has_ray || !set.holds(&relaxed.x));
    let Some(first) = broken.filter(|_| has_ray || is_optimum(&relaxed)) else {
        return Ok(relaxed);
    };
    let refused = |iterations| Solution { iterations, ..refusal(model, &advice(model, first)) };
    if has_ray {
        return Ok(refused(relaxed.iterations));
    }

    let mut rest = options.clone();
    rest.time_limit = rest.time_limit.map(|limit| (limit - began.elapsed().as_secs_f64()).max(0.0));
    rest.iteration_limit = rest.iteration_limit.map(|most| most.saturating_sub(relaxed.iterations));
    let mut held = solve_observed(&on_pieces(model, sets, &relaxed.x), &rest, observer)?;
    held.iterations += relaxed.iterations;
    if matches!(held.status, Status::IterationLimit | Status::TimeLimit | Status::Interrupted) {
        return Ok(held);
    }
    let tolerance = 10_f64.powf(LOST_FIGURES - options.figures) * (1.0 + relaxed.objective.abs());
    let costs_nothing = relaxed.status == Status::Optimal
        && (held.objective - relaxed.objective).abs() <= tolerance;
    // A declared set stands for a discrete choice, among which a local optimum means nothing.
    let is_local = |set: &OrderedSet| set.is_generated && set.is_clear_of_breakpoints(&held.x);
    Ok(if is_optimum(&held) && (costs_nothing || sets.iter().all(is_local)) {
        Solution { nonconvex: held.nonconvex || relaxed.nonconvex || !costs_nothing, ..held }
    } else {
        refused(held.iterations)
    })
}

fn is_optimum(solution: &Solution) -> bool {
    matches!(solution.status, Status::Optimal | Status::Suboptimal)
}

fn on_pieces(model: &Model, sets: &[OrderedSet], x: &[f64]) -> Model {
    let mut model = model.clone();
    for j in sets.iter().flat_map(|set| set.outside_piece(x)) {
        (model.lower[j], model.upper[j]) = (model.lower[j].max(0.0), model.upper[j].min(0.0));
    }
    model
}

fn advice(model: &Model, set: &OrderedSet) -> String {
    let name = model.variable_name(set.first_variable());
    let remedy = if set.is_generated {
        "AMPL makes such a set of a nonconvex piecewise-linear term: keep the term whole with \
         \"option pl_linearize 0;\", or use a mixed-integer solver"
    } else {
        "use a mixed-integer solver, or remove the sets to solve the relaxation"
    };
    format!("no optimum was found that keeps to the special ordered set (SOS) of {name}; {remedy}")
}
