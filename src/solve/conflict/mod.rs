//! Why a model is infeasible: a few rows and bounds that cannot hold together.

mod search;
mod tableau;

use search::Search;

use super::certificate::farkas_margin;
use super::session::Session;
use super::strategy;
use crate::model::vector::max_norm;
use crate::model::{Conflict, Event, Limit, Member, Model, Phase, Solution, Status};
use crate::options::Options;

/// A conflict is narrowed again from the members that are left, which is more accurate, so many times.
const ROUNDS: usize = 4;
/// Each equation set aside as dependent costs a solve.
const MOST_DEPENDENT_EQUATIONS: usize = 20;

/// The verdict on a model in which a lower bound exceeds its upper bound.
pub(super) fn crossed_bounds(model: &Model) -> Option<Solution> {
    let crossed = |lower: &[f64], upper: &[f64]| {
        let index = lower.iter().zip(upper).position(|(lower, upper)| lower > upper)?;
        Some(vec![Member { index, limit: Limit::Both }])
    };
    let conflict = match crossed(&model.lower, &model.upper) {
        Some(bounds) => Conflict { rows: Vec::new(), bounds, irreducible: true },
        None => Conflict {
            rows: crossed(&model.row_lower, &model.row_upper)?,
            bounds: Vec::new(),
            irreducible: true,
        },
    };
    Some(Solution {
        conflict: Some(conflict),
        x: model.guess(),
        ..Solution::blank(Status::Infeasible, model.n(), model.m())
    })
}

/// Adds the conflict to an infeasible result. Where the trouble is only dependent equations that
/// agree to within `epssol`, one of them is set aside and the model is solved again.
pub(super) fn explain(
    model: &Model,
    mut solution: Solution,
    options: &Options,
    session: &mut Session<'_>,
) -> Solution {
    let given = session.origin.map_or(model, |origin| origin.user);
    let own = (given.variable_count(), given.row_count());
    let mut relaxed: Option<Model> = None;
    for set_aside in 0..=MOST_DEPENDENT_EQUATIONS {
        let search =
            Search { model, x: &solution.x, own, clock: session.clock, threads: options.threads };
        let (weights, conflict) = match (solution.farkas.take(), solution.status) {
            (Some(weights), Status::Infeasible) => search.narrow(weights),
            (Some(weights), _) => (weights.clone(), search.members(&weights)),
            (None, _) if may_hide_inconsistent_equations(&solution, options) => {
                match search.among_equations(relaxed.as_ref().unwrap_or(model)) {
                    Some(weights) => search.narrow(weights),
                    None => break,
                }
            }
            (None, _) => break,
        };
        let is_linear = session.origin.is_none_or(|origin| !origin.is_rewritten())
            || weights[own.1..].iter().all(|&y| y == 0.0);
        let dependent = dependent_equation(model, &weights, &conflict).filter(|_| is_linear);
        let inconsistent =
            dependent.is_some_and(|(_, residual)| residual > options.inconsistency_tolerance);
        if inconsistent {
            solution.status = Status::InconsistentEquations;
        }
        if inconsistent || matches!(solution.status, Status::Infeasible | Status::LocallyInfeasible)
        {
            (solution.farkas, solution.conflict) = (Some(weights), Some(conflict));
        }
        let harmless = |&(_, residual): &(usize, f64)| {
            !inconsistent && residual <= options.feasibility_tolerance
        };
        let Some((row, _)) =
            dependent.filter(harmless).filter(|_| set_aside < MOST_DEPENDENT_EQUATIONS)
        else {
            break;
        };
        let relaxed = relaxed.get_or_insert_with(|| model.clone());
        (relaxed.row_lower[row], relaxed.row_upper[row]) = (f64::NEG_INFINITY, f64::INFINITY);
        let among: Vec<usize> =
            (0..model.m()).filter(|&i| relaxed.row_lower[i] != model.row_lower[i]).collect();
        session.event(&Event::DependentRows { count: set_aside + 1, among: &among });
        session.enter(Phase::Restarting);
        solution = strategy::solve(model, relaxed, options, session);
    }
    solution
}

fn may_hide_inconsistent_equations(solution: &Solution, options: &Options) -> bool {
    match solution.status {
        Status::Optimal => solution.primal_infeasibility > options.inconsistency_tolerance,
        status => matches!(status, Status::Suboptimal | Status::NumericalFailure),
    }
}

/// If the conflict is among linear equations alone: the one that the others best determine, and
/// its relative residual when they hold.
fn dependent_equation(model: &Model, weights: &[f64], conflict: &Conflict) -> Option<(usize, f64)> {
    let only_equations =
        conflict.bounds.is_empty() && conflict.rows.iter().all(|row| row.limit == Limit::Both);
    let margin = farkas_margin(model, weights).filter(|_| only_equations)?;
    let heaviest = max_norm(weights);
    let row = weights.iter().position(|weight| weight.abs() == heaviest)?;
    Some((row, margin / heaviest / (1.0 + model.row_lower[row].abs())))
}
