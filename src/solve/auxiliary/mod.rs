//! Other models that the same loop solves when the model's own solve is stuck.

pub(super) mod linear_rows;
pub(super) mod ray;
pub(super) mod restoration;

use super::postsolve_map::PostsolveMap;
use super::session::{Session, Task};
use crate::ipm::{End, Rules, Solver, Start, Tolerances};
use crate::model::{Model, Solution};
use crate::options::Options;

/// Certificates need more figures than an optimum does.
const GOAL: Tolerances = Tolerances {
    gap: 1e-9,
    feasibility: 1e-8,
    unit: 1e-2,
    users_unit: 1e-2,
    constant: 0.0,
    own_constant: 0.0,
    is_own: false,
};

/// What a search for a feasible point found.
pub(super) enum Feasibility {
    /// A point of the scaled model that is feasible, or much nearer to it.
    Reached(Vec<f64>),
    Impossible(Box<Solution>),
    Unknown,
}

/// Runs the loop until `task` is done or it stalls. Returns whether it met negative curvature.
fn run(
    model: &Model,
    start: &Start<'_>,
    map: &PostsolveMap<'_>,
    task: &mut dyn Task,
    session: &mut Session<'_>,
) -> bool {
    let clock = session.clock;
    let stop = || clock.expired().is_some();
    let options = Options {
        step_fraction: None,
        mu_factor: None,
        start_at_origin: false,
        ..map.options.clone()
    };
    let tolerances = Tolerances { constant: model.constant, ..GOAL };
    let mut watch = session.watching(map, model, task);
    let Ok(mut solver) =
        Solver::new(model, start, Rules::new(&options, &stop, tolerances), &mut watch)
    else {
        return false;
    };
    if solver.run(&mut watch) == End::Stalled && solver.is_exact() {
        solver.run(&mut watch);
    }
    session.charge(&solver);
    solver.met_negative_curvature()
}
