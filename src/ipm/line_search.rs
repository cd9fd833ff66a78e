//! The step of a nonlinear model: a backtracking search with second-order corrections.

use std::mem::{swap, take};

use super::filter::{Merit, Origin};
use super::iterate::{Iterate, Steps};
use super::tuning::{
    ERROR_REDUCTION, EXTENSION, EXTENSION_VIOLATION, LONG_STEP, LONGEST_MOVE, SEARCH_FRACTION,
    SECOND_ORDER_CORRECTIONS, SLACK_COST, SLIGHT_GAIN, UNMEASURABLE, VIOLATION_PRICE,
};
use super::{End, Solver, linearised};
use crate::model::vector::max_norm;

/// A step that fails after this many halvings has usually overflowed, so it shrinks faster.
const HALVINGS: usize = 20;
const MOST_TRIALS: usize = 60;

impl Solver<'_> {
    pub(super) fn search_line(&mut self) -> Result<Steps, End> {
        let is_free = self.barrier.held.is_none() && !self.point.t.is_empty();
        let mut taken = if is_free { self.try_corrected_direction() } else { None };
        taken = taken.or_else(|| self.backtrack());
        if taken.is_none() && is_free {
            self.hold_mu();
            taken = self.backtrack();
        }
        taken
            .or_else(|| self.step_that_lowers_the_error())
            .or_else(|| self.stay_and_damp())
            .ok_or(End::Stalled)
    }

    /// A singular Hessian can give a useless direction. With no rows to restore, damping is the cure.
    fn stay_and_damp(&mut self) -> Option<Steps> {
        (self.shape.m == 0 && self.inertia.shift < 1.0).then(|| {
            self.inertia.adapt_damping(0.0);
            Steps::both(0.0)
        })
    }

    /// Mehrotra's corrector need not go downhill, so it gets one trial, at its full length.
    fn try_corrected_direction(&mut self) -> Option<Steps> {
        if !self.options.corrector.unwrap_or(self.inertia.shift == 0.0) {
            return None;
        }
        let predicted = self.longest_steps(&self.spare);
        self.centre_on_mu();
        self.newton.anticipate(&self.spare, predicted);
        let accuracy = Some(self.accuracy());
        self.newton.direction(linearised!(self), accuracy, &mut self.direction);
        let steps = Some(self.longest_steps(&self.direction))
            .filter(|steps| steps.shorter() >= predicted.shorter())?;
        let trial = self.try_step(steps.primal)?;
        self.take_if_it_passes(&self.origin(), trial, steps, steps.primal, 1.0).then_some(steps)
    }

    fn backtrack(&mut self) -> Option<Steps> {
        if self.point.t.is_empty() {
            // Without bounds the predictor is already Newton's direction.
            swap(&mut self.direction, &mut self.spare);
        } else {
            self.centre_on_mu();
            let accuracy = Some(self.accuracy());
            self.newton.direction(linearised!(self), accuracy, &mut self.direction);
        }
        let (origin, longest) = (self.origin(), self.longest_steps(&self.direction));
        let negligible = |(dv, v): (&f64, &f64)| dv.abs() <= 10.0 * f64::EPSILON * (1.0 + v.abs());
        if self.direction.v.iter().zip(&self.point.v).all(negligible) {
            self.barrier.exhausted = true;
            let trial = self.try_step(longest.primal)?;
            return self.take(trial, longest).then_some(longest);
        }
        let shortest = origin.shortest_step() / max_norm(&self.direction.v).max(1.0);

        let trusted = LONGEST_MOVE * self.measures.primal_size / max_norm(self.direction.x());
        let longest = Steps { primal: longest.primal.min(trusted), ..longest };
        let mut step = longest.primal;
        for attempt in 0..MOST_TRIALS {
            if let Some(trial) = self.try_step(step) {
                let (trial, length) = self.extend(&origin, trial, step);
                let steps = Steps { primal: length, ..longest };
                if self.take_if_it_passes(&origin, trial, steps, step, step / longest.primal) {
                    return Some(steps);
                }
                let curved =
                    self.problem.has_nonlinear_rows() && trial.violation >= origin.merit.violation;
                if let Some(steps) = (attempt == 0 && curved)
                    .then(|| self.correct_for_curvature(&origin, step))
                    .flatten()
                {
                    return Some(steps);
                }
            }
            step *= if attempt < HALVINGS { 0.5 } else { 0.1 };
            if step < shortest {
                break;
            }
        }
        None
    }

    /// A shift makes a full step too short along negative curvature, so from a feasible point
    /// longer ones are tried while they keep paying.
    fn extend(&mut self, origin: &Origin, mut trial: Merit, mut step: f64) -> (Merit, f64) {
        let feasible = EXTENSION_VIOLATION * self.goal.feasibility * self.measures.primal_size;
        if step < 1.0
            || self.inertia.shift == 0.0
            || origin.merit.violation.max(trial.violation) > feasible
        {
            return (trial, step);
        }
        let room =
            EXTENSION.0.min(LONG_STEP * self.point.steps_to_boundary(&self.direction).primal);
        while 2.0 * step <= room
            && trial.barrier - origin.merit.barrier <= EXTENSION.1 * step * origin.slope
        {
            match self.try_step(2.0 * step) {
                Some(further)
                    if further.barrier < trial.barrier && further.violation <= feasible =>
                {
                    (trial, step) = (further, 2.0 * step)
                }
                _ => return (self.try_step(step).unwrap_or(trial), step),
            }
        }
        (trial, step)
    }

    /// Second-order corrections: solve again with the rows' curvature added to their residuals.
    fn correct_for_curvature(&mut self, origin: &Origin, first_step: f64) -> Option<Steps> {
        let accuracy = Some(self.accuracy());
        let mut aim = take(&mut self.aim);
        aim.copy_from_slice(&self.residuals.rows);
        let (mut step, mut violation, mut taken) = (first_step, f64::INFINITY, None);
        for _ in 0..SECOND_ORDER_CORRECTIONS {
            aim.iter_mut()
                .zip(&self.trial_residuals.rows)
                .for_each(|(aim, left)| *aim = step * *aim + left);
            swap(&mut self.residuals.rows, &mut aim);
            self.newton.direction(linearised!(self), accuracy, &mut self.spare);
            swap(&mut self.residuals.rows, &mut aim);
            swap(&mut self.direction, &mut self.spare);
            let steps = self.longest_steps(&self.direction);
            let corrected = self.try_step(steps.primal);
            if corrected
                .is_some_and(|trial| self.take_if_it_passes(origin, trial, steps, first_step, 1.0))
            {
                taken = Some(steps);
                break;
            }
            swap(&mut self.direction, &mut self.spare);
            match corrected {
                Some(trial) if trial.violation < (1.0 - SLIGHT_GAIN) * violation => {
                    (step, violation) = (steps.primal, trial.violation)
                }
                _ => break,
            }
        }
        self.aim = aim;
        taken
    }

    /// When the filter allows nothing, a step may still lower the optimality error.
    fn step_that_lowers_the_error(&mut self) -> Option<Steps> {
        let steps = Steps::both(self.longest_steps(&self.direction).shorter());
        let before = self.barrier_error(self.barrier.mu);
        let trial = self.try_step(steps.primal)?;
        if !self.take(trial, steps) {
            return None;
        }
        if self.barrier_error(self.barrier.mu) <= ERROR_REDUCTION * before {
            self.filter.clear();
            return Some(steps);
        }
        swap(&mut self.point, &mut self.trial);
        self.evaluate().ok().and(None)
    }

    /// The filter judges a step of length `judged`, which is `share` of the longest possible.
    fn take_if_it_passes(
        &mut self,
        origin: &Origin,
        trial: Merit,
        steps: Steps,
        judged: f64,
        share: f64,
    ) -> bool {
        let Some(pass) =
            self.filter.judge(origin, trial, judged).filter(|_| self.take(trial, steps))
        else {
            return false;
        };
        self.filter.note(origin.merit, pass, share < 1.0);
        self.inertia.adapt_damping(share);
        true
    }

    fn origin(&self) -> Origin {
        let measures = &self.measures;
        let duals = self.point.y.iter().zip(&self.direction.y).map(|(y, dy)| (y + dy).abs());
        Origin {
            merit: self.merit(&self.point, self.residuals.violation(), measures.objective),
            slope: self.slope(),
            violation_noise: 50.0
                * f64::EPSILON
                * measures.primal_size
                * (1.0 + self.shape.m as f64),
            objective_noise: UNMEASURABLE * self.goal.allowed_gap(measures.objective),
            allowed_growth: self.options.infeasibility_growth,
            price: VIOLATION_PRICE * duals.fold(max_norm(&self.problem.gradient), f64::max),
        }
    }

    fn centre_on_mu(&mut self) {
        self.newton.centre(&self.point, self.barrier.mu);
        self.newton.slack_cost = SLACK_COST * self.barrier.mu;
    }

    fn longest_steps(&self, direction: &Iterate) -> Steps {
        let usual = (1.0 - self.barrier.mu).clamp(SEARCH_FRACTION.0, SEARCH_FRACTION.1);
        let fraction = self.options.step_fraction.unwrap_or(usual);
        self.point.steps_to_boundary(direction).map(|step| fraction * step).capped()
    }
}
