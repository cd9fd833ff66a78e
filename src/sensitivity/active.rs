//! Takes the solver's answer to the exact optimum on its active set by Newton's method, and mends the
//! guess of that set on the way.

use super::caveat::Trouble;
use super::guess::Guess;
use super::limit::{Source, ZERO};
use super::local::Local;
use super::response::{Push, Response};
use super::system::System;
use crate::expression::Id;
use crate::model::Model;
use crate::model::vector::{add_scaled, norm};
use crate::options::Options;

/// Each round takes a factorisation. An answer that was polished needs one.
const MOST_ROUNDS: usize = 20;
/// The KKT matrix may be this far from the exact one, and no more than this share of its least
/// eigenvalue.
const SETTLED: (f64, f64) = (1e-7, 1e-3);
/// After a step this short, Newton's method leaves only rounding.
const LAST_STEP: f64 = 1e-7;
/// A step of the first length is rounding. One up to the second ends the rounds without a look at the
/// new matrix, unless they converge only linearly.
const ROUNDING: f64 = 1e-13;
const SHORT_STEP: f64 = 1e-8;
/// A norm that is let go from its tip starts at this share of its size.
const OFF_TIP: f64 = 1e-7;
/// Beyond this share of its size from the solver's answer, a variable is at some other optimum.
const FARTHEST: f64 = 1e-2;
/// A wrong guess of the active set may take so many rounds that far before it is mended.
const MOST_WANDERINGS: usize = 2;

/// The optimum on its active set, with the KKT matrix factored there.
pub(super) fn settle(
    model: &Model,
    guess: &mut Guess,
    options: &Options,
) -> Result<(Local, System), Trouble> {
    let (given, mut wanderings) = (guess.variables.clone(), 0);
    let (mut local, mut last_step) = (Local::at(model, guess, &[])?, f64::INFINITY);
    let mut unsettled = Vec::new();
    hold_pressed_bounds(&mut local);
    for _ in 0..MOST_ROUNDS {
        let mut system = System::new(&local, options)?;
        let mut push = newton(&local);
        let (mut step, is_consistent) = local.respond(&mut system, &push);
        // The solver found multipliers that hold these kinks. Where they are not unique, ours need not.
        let null = system.null_vector(local.limits.len()).filter(|_| is_consistent);
        let is_free = |k: usize| {
            matches!(local.limits[k].source, Source::Piece(..))
                && null.as_ref().is_some_and(|null| null[k] != 0.0)
        };
        let released =
            if is_consistent { leave_tips(&local, &step, &is_free, &mut push) } else { Vec::new() };
        if !released.is_empty() {
            step = local.respond(&mut system, &push).0;
        }
        let mut flipped = wrong_guesses(&local, &step, is_consistent);
        flipped.retain(|&k| !is_free(k));
        let (length, is_same_set) =
            (step.length(&local), flipped.is_empty() && released.is_empty());
        let concerned = if flipped.is_empty() { &step.largest(&local) } else { &flipped };
        unsettled = concerned.iter().map(|&k| local.limits[k].source).collect();
        if is_consistent {
            local.take(&step);
        } else if is_same_set {
            break;
        }
        for &k in &flipped {
            local.limits[k].flip(if is_consistent { 0.0 } else { step.values[k] });
        }
        guess.follow(model, &local, &flipped);
        released.iter().for_each(|id| _ = guess.holds.remove(id));
        let pairs = given.iter().zip(&guess.variables);
        let strayed =
            pairs.filter(|(given, now)| (given.value - now.value).abs() > FARTHEST * given.size);
        let strayed: Vec<Source> = strayed.map(|(given, _)| given.source).collect();
        let may_end = is_same_set && strayed.is_empty();
        wanderings += usize::from(!strayed.is_empty());
        if wanderings > MOST_WANDERINGS {
            return Err(Trouble::Unsettled(strayed));
        }
        let allowed = match last_step <= LAST_STEP {
            true => SETTLED.0,
            false => SETTLED.0.min(SETTLED.1 * system.least_eigenvalue()),
        };
        if may_end && length <= allowed.min(ROUNDING.max(SETTLED.1 * last_step).min(SHORT_STEP)) {
            local.measure();
            return Ok((local, system));
        }
        let Ok(next) = Local::at(model, guess, &[]) else { break };
        local = next;
        if may_end && system.distance_to(&local) <= allowed {
            return Ok((local, system));
        }
        last_step = if is_same_set { length } else { f64::INFINITY };
    }
    Err(Trouble::Unsettled(unsettled))
}

/// The solver gives no reduced cost to a variable that rounding has left just inside its bound.
fn hold_pressed_bounds(local: &mut Local) {
    let mut costs = newton(local).costs;
    // The multipliers of kinks are not known yet.
    for (i, j, _) in local.jacobian.entries() {
        let row = &local.limits[local.n + i];
        costs[j] *= f64::from(!(row.is_active() && matches!(row.source, Source::Piece(..))));
    }
    for (variable, cost) in local.limits.iter_mut().zip(costs).filter(|pair| !pair.0.is_active()) {
        let is_pressed =
            variable.margins(-cost, 0.0).any(|(room, rate)| room <= ZERO && rate < 0.0);
        if is_pressed && cost.abs() > ZERO.sqrt() * variable.dual_size {
            variable.flip(0.0);
            variable.multiplier = cost;
        }
    }
}

/// The norms that the step pulls from their tips. The push is made to move each a little way off.
fn leave_tips(
    local: &Local,
    step: &Response,
    is_free: &dyn Fn(usize) -> bool,
    push: &mut Push,
) -> Vec<Id> {
    let mut released = Vec::new();
    for tip in &local.tips {
        let Source::Node(id) = local.limits[tip.start].source else { continue };
        let forces: Vec<f64> =
            tip.clone().map(|k| local.limits[k].multiplier + step.multipliers[k]).collect();
        let (pull, entries) = (norm(&forces[1..]), tip.start + 1..tip.end);
        if pull > forces[0] + ZERO * pull && !entries.clone().any(is_free) {
            let size =
                local.limits[entries.clone()].iter().map(|entry| entry.size).fold(0.0, f64::max);
            add_scaled(&mut push.shifts[entries], -OFF_TIP * size / pull, &forces[1..]);
            released.push(id);
        }
    }
    released
}

/// What is left of the optimality conditions, as a change in the data that would remove it.
fn newton(local: &Local) -> Push {
    let multipliers: Vec<f64> = local.limits.iter().map(|limit| limit.multiplier).collect();
    let (z, y) = multipliers.split_at(local.n);
    let mut costs: Vec<f64> =
        (0..local.n).map(|j| -local.jacobian.column_dot(j, y) - z[j]).collect();
    add_scaled(&mut costs, 1.0, &local.gradient);
    let shifts = local.limits.iter().map(|limit| limit.target() - limit.value).collect();
    Push { costs, shifts, is_residual: true }
}

/// The limits that the step takes beyond their bounds, or whose multipliers it gives the wrong sign.
/// Where the equations have no solution the step is only a direction, and the first one met counts.
fn wrong_guesses(local: &Local, step: &Response, is_consistent: bool) -> Vec<usize> {
    let crossings = local.limits.iter().enumerate().flat_map(|(k, limit)| {
        let margins = limit.margins(step.values[k], step.multipliers[k]);
        margins
            .filter(|(margin, rate)| margin + rate < -ZERO)
            .map(move |(margin, rate)| (k, margin.max(0.0) / -rate))
    });
    let crossings: Vec<(usize, f64)> = crossings.collect();
    let first = crossings.iter().map(|crossing| crossing.1).fold(f64::INFINITY, f64::min);
    let counts = |share: f64| is_consistent || share <= first;
    crossings.into_iter().filter(|crossing| counts(crossing.1)).map(|crossing| crossing.0).collect()
}
