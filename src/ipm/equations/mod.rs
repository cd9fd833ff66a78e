//! The method for a model without an objective, for which any feasible point is the answer.
//!
//! It takes Newton's shortest step onto the linearised rows, bent to stay within the bounds. Where
//! that leads nowhere it is damped, which gives Levenberg and Marquardt's step.

mod direction;
mod path;
mod stopping;
mod units;

use direction::{Direction, lu_is_cheap};
use stopping::Stopping;
use units::{Units, relative_errors};

use super::Run;
use super::iterate::{Steps, limits};
use super::tuning::{DIVERGED_SIZE, LONGEST_MOVE, SEARCH_FRACTION};
use super::{Callback, End, State};
use crate::kkt::{Kkt, PivotOrder};
use crate::model::vector::{dot, max_norm, norm};

/// Once the residual in natural units is below this, each row is measured against its own terms.
const NEAR: f64 = 1e-6;
/// The Levenberg-Marquardt parameter, per unit of residual: its least and greatest, and its step.
const DAMPING: (f64, f64, f64) = (1e-8, 1e8, 100.0);
/// After this many steps that leave this share of the least residual, steps are damped.
const IDLE: (usize, f64) = (3, 0.8);
/// After so many such steps, a square system is taken to be near a local minimum of its residual.
const STUCK: usize = 12;
/// A step is halved at most this often before it is damped instead, and doubled at most as often.
const HALVINGS: i32 = 6;
/// Halvings that leave the residual so many times higher, as up an exponential, are not counted, up
/// to so many in all.
const EXPLOSION: (f64, i32) = (1e6, 30);
/// A step must win this share of what its slope promises.
const ARMIJO: f64 = 1e-4;
/// On the way to the solution the residual may rise to this multiple of its least.
const LARGEST_RISE: f64 = 100.0;
/// A full step that leaves this share of the residual is doubled or halved while that pays. It falls
/// short on an exponential or at a multiple root, and overshoots on a power below 1.
const SLOW_FALL: f64 = 0.2;

pub(super) struct Equations {
    damping: f64,
    is_near: bool,
    /// Once the rows hold relative to their terms, what the user's 1 has become in each row.
    ones: Vec<f64>,
    order: PivotOrder,
    /// The residual as a multiple of the least so far.
    rise: f64,
    /// The steps since that last fell by much.
    idle: usize,
    from: Vec<f64>,
    stopping: Stopping,
}

impl Equations {
    pub fn new(state: &State<'_>) -> Self {
        let (from, stopping) = (state.point.x().to_vec(), Stopping::default());
        Self {
            damping: 0.0,
            is_near: false,
            ones: Vec::new(),
            order: PivotOrder::default(),
            rise: 1.0,
            idle: 0,
            from,
            stopping,
        }
    }

    pub fn iterate(
        &mut self,
        run: &mut Run<'_>,
        callback: &mut dyn Callback,
    ) -> Result<Steps, End> {
        self.review(&mut run.state, callback)?;
        run.may_go_on(DIVERGED_SIZE, false, callback)?;
        self.step(&mut run.state, &mut run.newton.system.kkt)
    }

    /// Ends the run if the rows hold as well as they can.
    fn review(&mut self, state: &mut State<'_>, callback: &mut dyn Callback) -> Result<(), End> {
        let residual = state.measures.primal_infeasibility();
        if !self.is_near && residual <= NEAR.max(state.rules.tolerances.feasibility) {
            (self.is_near, self.damping, self.rise, self.idle) = (true, 0.0, 1.0, 0);
        }
        if self.is_near && self.ones.is_empty() && max_norm(&relative_errors(state)) <= NEAR {
            self.ones = callback.row_ones();
        }
        if self.is_near { self.stopping.review(state, &self.from, callback) } else { Ok(()) }
    }

    fn step(&mut self, state: &mut State<'_>, kkt: &mut Kkt) -> Result<Steps, End> {
        self.from.copy_from_slice(state.point.x());
        if self.idle == STUCK && self.crosses_ridge(state, kkt)? {
            return Ok(Steps::both(1.0));
        }
        while self.damping <= DAMPING.1 {
            let units = if self.is_near {
                Units::relative(state, &self.ones)
            } else {
                Units::natural(state)
            };
            let mut direction = Direction::new(state, kkt, units, self.damping, &mut self.order)?;
            if let Some((length, share)) = self.search(state, kkt, &mut direction) {
                if length >= 0.25 {
                    self.damping =
                        if self.damping > DAMPING.0 { self.damping / DAMPING.2 } else { 0.0 };
                }
                self.idle = if self.rise * share < IDLE.1 { 0 } else { self.idle + 1 };
                self.rise = (self.rise * share).max(1.0);
                if self.idle > 0 && self.idle.is_multiple_of(IDLE.0) {
                    self.damping = self.damping.max(DAMPING.0);
                }
                self.stopping.is_corrected = correct(state, kkt, &mut direction)?;
                return Ok(Steps::both(length));
            }
            self.return_to_start_of_step(state)?;
            if self.stopping.is_satisfied(state) {
                return Err(End::Converged);
            }
            self.damping = (DAMPING.2 * self.damping).max(DAMPING.0);
        }
        if self.crosses_ridge(state, kkt)? {
            return Ok(Steps::both(1.0));
        }
        *self = Self::new(state);
        Err(End::Stalled)
    }

    fn crosses_ridge(&mut self, state: &mut State<'_>, kkt: &Kkt) -> Result<bool, End> {
        if self.is_near || !lu_is_cheap(state, kkt) {
            return Ok(false);
        } else if path::cross_ridge(state) {
            *self = Self::new(state);
            return Ok(true);
        }
        self.return_to_start_of_step(state).map(|()| false)
    }

    fn return_to_start_of_step(&self, state: &mut State<'_>) -> Result<(), End> {
        state.point.v[..state.shape.n].copy_from_slice(&self.from);
        measure(state)
    }

    /// Backtracks until the residual falls. Returns the length of the step, and the share of the
    /// residual that it leaves.
    fn search(
        &self,
        state: &mut State<'_>,
        kkt: &mut Kkt,
        direction: &mut Direction,
    ) -> Option<(f64, f64)> {
        let sizes: Vec<f64> = self.from.iter().map(|x| x.abs().max(1.0)).collect();
        let longest = (LONGEST_MOVE / max_norm(&over(&direction.step, &sizes))).min(1.0);
        let sizes: Vec<f64> = self
            .from
            .iter()
            .zip(&direction.units.variables)
            .map(|(x, unit)| unit.max(x.abs()))
            .collect();
        let residuals = direction.units.residuals(state);
        let (before, distance) = (norm(&residuals), norm(&over(&direction.step, &sizes)));
        let fraction = (1.0 - before).clamp(SEARCH_FRACTION.0, SEARCH_FRACTION.1);
        let share_after = |state: &mut State<'_>, direction: &Direction, length: f64| {
            advance(state, &self.from, &direction.step, length, fraction).ok()?;
            Some(norm(&direction.units.residuals(state)) / before)
        };
        let mut counted = 0;
        for halvings in 0..=EXPLOSION.1 {
            let mut length = longest * 0.5_f64.powi(halvings);
            let Some(mut share) = share_after(state, direction, length) else { continue };
            if length == 1.0 && self.damping == 0.0 && (SLOW_FALL..1.0).contains(&share) {
                let overshoots = dot(&residuals, &direction.units.residuals(state)) < 0.0;
                let factor = if overshoots { 0.5 } else { 2.0 };
                for _ in 0..HALVINGS {
                    let other = share_after(state, direction, factor * length);
                    let Some(other) = other.filter(|&other| other < 0.5 * share) else { break };
                    (length, share) = (factor * length, other);
                }
                share_after(state, direction, length)?;
            }
            // Near a root that lies just beyond a bound, a rise would lead away from the least residual.
            let is_bent = || {
                let mut moves = state.point.v.iter().zip(&self.from).zip(&direction.step);
                moves.any(|((x, from), dx)| *x != from + length * dx)
            };
            let may_rise = !(self.is_near && is_bent())
                && self.damping == 0.0
                && self.rise * share < LARGEST_RISE;
            // Deuflhard's test, which no scaling of the rows affects: the next step would be shorter.
            let mut is_nearer = || {
                let next = direction.solve(state, kkt, &direction.units.residuals(state));
                next.is_some_and(|next| {
                    norm(&over(&next, &sizes)) < (1.0 - 0.25 * length) * distance
                })
            };
            if (share < 1.0 - ARMIJO * length || (may_rise && is_nearer()))
                && measure(state).is_ok()
            {
                return Some((length, share));
            }
            counted += i32::from(share < EXPLOSION.0);
            if counted > HALVINGS {
                break;
            }
        }
        None
    }
}

/// Near the solution, takes further steps with the factor at hand while they gain much. Returns
/// whether it was near enough to try.
fn correct(state: &mut State<'_>, kkt: &mut Kkt, direction: &mut Direction) -> Result<bool, End> {
    let mut error = max_norm(&relative_errors(state));
    let is_near = error <= NEAR;
    while is_near && error > f64::EPSILON {
        let Some(step) = direction.solve(state, kkt, &direction.units.residuals(state)) else {
            break;
        };
        let from = state.point.x().to_vec();
        let moved = advance(state, &from, &step, 1.0, 1.0);
        let after = moved.map_or(f64::INFINITY, |()| max_norm(&relative_errors(state)));
        if after > SLOW_FALL * error {
            state.point.v[..from.len()].copy_from_slice(&from);
            break;
        }
        error = after;
    }
    if is_near {
        measure(state)?;
    }
    Ok(is_near)
}

fn over(step: &[f64], sizes: &[f64]) -> Vec<f64> {
    step.iter().zip(sizes).map(|(dx, size)| dx / size).collect()
}

/// Takes `length` times `step`, but each variable only a `fraction` of the way to its bound, and evaluates the rows.
fn advance(
    state: &mut State<'_>,
    from: &[f64],
    step: &[f64],
    length: f64,
    fraction: f64,
) -> Result<(), End> {
    let model = state.problem.model;
    for (j, (x, &from)) in state.point.v.iter_mut().zip(from).enumerate() {
        let room = [model.lower[j], model.upper[j]].map(|bound| fraction * (bound - from));
        *x = from + (length * step[j]).max(room[0].min(0.0)).min(room[1].max(0.0));
    }
    measure_rows(state)
}

/// Gives each row the value within its bounds that is nearest to its expression's.
fn measure_rows(state: &mut State<'_>) -> Result<(), End> {
    let (n, point) = (state.shape.n, &mut state.point);
    state.problem.values(point.x(), &mut state.row_values)?;
    let rows = state.row_values.iter().zip(limits(state.problem.model).skip(n));
    point.v[n..]
        .iter_mut()
        .zip(rows)
        .for_each(|(v, (value, (lower, upper)))| *v = value.clamp(lower, upper));
    state
        .shape
        .bounds
        .iter()
        .zip(&mut point.t)
        .for_each(|(bound, t)| *t = bound.distance(&point.v));
    state.residuals.update_primal(&state.shape, point, &state.row_values);
    Ok(())
}

/// Evaluates the model at x. All multipliers stay zero.
pub(super) fn measure(state: &mut State<'_>) -> Result<(), End> {
    measure_rows(state)?;
    state.problem.update_derivatives(state.point.x())?;
    state.measure(0.0);
    Ok(())
}
