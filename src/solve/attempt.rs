//! One attempt: presolve, place the start, scale, and hand over to the loop.

use std::time::Instant;

use super::auxiliary::penalty;
use super::certificate::{farkas_margin, normalised};
use super::frame::Frame;
use super::optimise::optimise;
use super::repair;
use super::session::Session;
use super::verify::assess;
use crate::ipm::Start;
use crate::model::{Event, Model, Point, Solution, Status};
use crate::options::Options;
use crate::transform::presolve::{Presolved, presolve};
use crate::transform::scale;

/// How an attempt differs from the others.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Plan {
    pub presolve: bool,
    /// Start from the model's guess for x, and if `warm`, from its guess for the duals.
    pub use_guess: bool,
    pub warm: bool,
    pub cautious: bool,
    /// The relative distance of a nonlinear model's start from its bounds.
    pub push: f64,
    /// Start from the optimum of the penalty model.
    pub penalty: bool,
    /// Move the start a little at random, since a symmetric or degenerate one can trap the method.
    pub scatter: bool,
}

/// Solves `working`, which is `user` or a harmless variant of it, and judges the result on `user`.
pub(super) fn attempt(
    user: &Model,
    working: &Model,
    plan: Plan,
    options: &Options,
    session: &mut Session<'_>,
) -> Solution {
    let began = Instant::now();
    let presolved = if plan.presolve { presolve(working) } else { Presolved::Unchanged };
    let (reduced, postsolve) = match &presolved {
        Presolved::Reduced(reduced, postsolve) => {
            let (variables, rows, nonzeros) = (reduced.n(), reduced.m(), reduced.matrix.nonzeros());
            session.event(&Event::Presolved {
                variables,
                rows,
                nonzeros,
                seconds: began.elapsed().as_secs_f64(),
            });
            (reduced, Some((working, postsolve)))
        }
        Presolved::Infeasible(weights) if farkas_margin(user, weights).is_some() => {
            let origin = Point { x: vec![0.0; user.n()], duals: vec![0.0; user.m()] };
            let point = assess(user, origin, 1.0).with_status(Status::Infeasible);
            return Solution { farkas: Some(normalised(weights.clone())), failure: None, ..point };
        }
        _ => (working, None),
    };

    let mut x = if plan.use_guess { reduced.start.clone() } else { Vec::new() };
    x.resize(reduced.n(), 0.0);
    let mut before_repair = None;
    let scaling = if reduced.nonlinear.is_some() {
        if plan.scatter {
            repair::scatter(&mut x);
        }
        repair::push_inside(reduced, &mut x, plan.push, options);
        if let Some(repaired) =
            repair::evaluable_point(reduced, &x, plan.push, options, session.clock)
        {
            before_repair = Some(std::mem::replace(&mut x, repaired));
        }
        scale::by_gradients(reduced, &x)
    } else {
        scale::equilibrate(reduced)
    };
    let (scaled, x) = (scaling.apply(reduced), scaling.new_x(&x));
    let frame = Frame { user, presolve: postsolve, scaling: &scaling, scaled: &scaled, options };
    if let Some(before) = before_repair {
        report_repair(&frame, &scaling.new_x(&before), &x, session);
    }

    let softened = plan.penalty.then(|| penalty::minimise(&frame, &x, session));
    let (x, duals) = match &softened {
        Some(point) => (&point.x, Some(&point.duals[..])),
        None => (
            &x,
            (plan.warm && scaled.dual_start.len() == scaled.m()).then_some(&scaled.dual_start[..]),
        ),
    };
    optimise(
        &frame,
        Start { x, duals, mu: None, cautious: plan.cautious, push: plan.push },
        session,
    )
}

fn report_repair(frame: &Frame<'_>, before: &[f64], after: &[f64], session: &mut Session<'_>) {
    let no_duals = vec![0.0; frame.scaled.m()];
    let [from, to] = [before, after].map(|x| frame.point_as_given(x, &no_duals).x);
    let moves: Vec<_> =
        (0..from.len()).filter(|&j| from[j] != to[j]).map(|j| (j, from[j], to[j])).collect();
    session.event(&Event::StartRepaired(&moves));
}
