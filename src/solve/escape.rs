//! Leaving a stationary start whose Hessian is zero, such as the origin for `x y z`. No derivative
//! that the solver has can tell it from a minimum.

use super::repair;
use super::run::Plan;
use super::session::Session;
use super::strategy;
use crate::model::vector::dot;
use crate::model::{Model, Phase, Solution, Status};
use crate::options::Options;

/// A move or a second derivative this small, relative to the value concerned, counts as none.
const NOTHING: f64 = 1e-7;

/// If a variable of an optimum is still at its start and has no curvature there, solves again from
/// either side. A better optimum replaces the first.
pub(super) fn from_flat_start(
    model: &Model,
    mut best: Solution,
    options: &Options,
    session: &mut Session<'_>,
) -> Solution {
    if best.status != Status::Optimal || options.is_convex() || model.is_only_equations() {
        return best;
    }
    let (flat, centre) = (flat_variables(model, &best, options), best.x.clone());
    if flat.is_empty() {
        return best;
    }
    let mut moves = vec![0.0; flat.len()];
    repair::scatter(&mut moves);
    let options = Options { ignore_guesses: false, start_at_origin: false, ..options.clone() };
    for side in [1.0, -1.0] {
        if session.is_over() {
            break;
        }
        let mut nearby = centre.clone();
        flat.iter()
            .zip(&moves)
            .for_each(|(&j, change)| nearby[j] += side * change * centre[j].abs().max(1.0));
        // Solving again is dear, and pays only if the values beyond show a way down.
        if !lagrangian(model, &best, &nearby).is_some_and(|there| there < lagrangian(model, &best, &best.x).unwrap_or(f64::NAN) - NOTHING) {
            continue;
        }
        session.enter(Phase::Restarting);
        let other = strategy::run_from(model, model, &nearby, Plan::Usual, &options, session);
        let gain = model.sense.sign() * (best.objective - other.objective);
        let worthwhile = options.gap().sqrt() * (best.objective - model.constant).abs() + NOTHING;
        if gain > worthwhile && other.primal_infeasibility <= options.feasibility_tolerance {
            best = Solution { nonconvex: true, ..other };
        }
    }
    best
}

/// The Lagrangian for the duals of `optimum`, as one to minimise, less a constant.
fn lagrangian(model: &Model, optimum: &Solution, x: &[f64]) -> Option<f64> {
    let (objective, rows) = model.values(x).ok()?;
    Some(model.sense.sign() * (objective - dot(&optimum.duals, &rows)))
}

fn flat_variables(model: &Model, optimum: &Solution, options: &Options) -> Vec<usize> {
    let Some(terms) = &model.nonlinear else { return Vec::new() };
    let guessed = options.uses_guesses();
    let is_unmoved = |&j: &usize| {
        let (x, start) =
            (optimum.x[j], model.start.get(j).filter(|_| guessed).copied().unwrap_or(0.0));
        let near = |value: f64| (x - value).abs() <= NOTHING * (1.0 + x.abs());
        near(start) && !near(model.lower[j]) && !near(model.upper[j])
    };
    let in_active_rows = terms
        .jacobian_pattern()
        .into_iter()
        .filter(|&(i, _)| optimum.duals[i].abs() > NOTHING)
        .map(|(_, j)| j);
    let mut flat: Vec<usize> =
        terms.objective_variables().into_iter().chain(in_active_rows).filter(is_unmoved).collect();
    if !flat.is_empty() {
        let weights: Vec<f64> = optimum.duals.iter().map(|y| -y).collect();
        let hessian = model.nonlinear_hessian(&optimum.x, &weights).unwrap_or_default();
        let mut is_curved = vec![false; model.n()];
        for (i, j, _) in
            model.quadratic.entries().chain(hessian).filter(|entry| entry.2.abs() > NOTHING)
        {
            (is_curved[i], is_curved[j]) = (true, true);
        }
        flat.retain(|&j| !std::mem::replace(&mut is_curved[j], true));
    }
    flat
}
