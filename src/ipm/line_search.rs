//! The step of a nonlinear model: a filter line search with second-order corrections.
//!
//! A trial point is taken if it lowers the violation or the barrier objective, and no earlier
//! point for the same μ beats it on both. Near feasibility it must lower the objective.

use std::mem::swap;

use super::iterate::{Iterate, Steps};
use super::newton::Linearised;
use super::{End, Solver, linearised};
use crate::kkt::knob;
use crate::model::vector::{add_scaled, dot, max_norm};

const FILTER_SIZE: usize = 64;

/// The two things that a step tries to lower.
#[derive(Clone, Copy, Debug)]
pub(super) struct Merit {
    pub violation: f64,
    pub barrier: f64,
    pub objective: f64,
}

pub(super) struct Filter {
    entries: Vec<Merit>,
    /// Violations are small or huge by comparison with the first.
    first_violation: Option<f64>,
    /// Iterations in a row whose step was cut.
    short_steps: usize,
}

impl Default for Filter {
    fn default() -> Self {
        Self { entries: Vec::with_capacity(FILTER_SIZE), first_violation: None, short_steps: 0 }
    }
}

impl Filter {
    pub fn clear(&mut self) {
        self.entries.clear();
    }

    fn add(&mut self, merit: Merit) {
        self.entries
            .retain(|entry| entry.violation < merit.violation || entry.barrier < merit.barrier);
        if self.entries.len() == FILTER_SIZE {
            self.entries.remove(0);
        }
        self.entries.push(merit);
    }
}

impl Merit {
    fn rounding(&self) -> f64 {
        10.0 * f64::EPSILON * self.barrier.abs().max(self.objective.abs())
    }

    fn improves_on(&self, other: &Self) -> bool {
        self.violation < (1.0 - 1e-5) * other.violation
            || self.barrier <= other.barrier - 1e-8 * other.violation + other.rounding()
    }
}

/// The point that a search begins from.
struct Origin {
    merit: Merit,
    /// The derivative of the barrier objective along the direction.
    slope: f64,
}

impl Solver<'_> {
    pub(super) fn search_line(&mut self) -> Result<Steps, End> {
        let mut outcome = self.search_for_current_mu();
        if outcome.is_none() && !self.barrier.held && !self.point.t.is_empty() {
            self.hold_mu();
            outcome = self.search_for_current_mu();
        }
        let steps = outcome.or_else(|| self.step_that_lowers_the_error());
        steps.ok_or(End::Stalled)
    }

    fn search_for_current_mu(&mut self) -> Option<Steps> {
        let merit = self.merit(&self.point, self.residuals.violation(), self.measures.objective);
        self.filter.first_violation.get_or_insert(merit.violation.max(1.0));
        let accuracy = Some(self.accuracy());
        let correcting =
            self.options.corrector.unwrap_or(knob("corr", 1.0) > 0.0 && self.inertia.shift == 0.0);
        if correcting && !self.barrier.held && !self.point.t.is_empty() {
            let predicted = self.longest_steps(&self.spare);
            self.centre_on_mu();
            self.newton
                .anticipate(&self.spare, (predicted.shorter() * knob("nantic", 10.0)).min(1.0));
            self.newton.direction(linearised!(self), accuracy, &mut self.direction);
            let origin = Origin { merit, slope: self.slope() };
            let steps = self.longest_steps(&self.direction);
            if steps.shorter() >= knob("cacc", 1.0) * predicted.shorter()
                && let Some(trial) = self.try_step(steps.primal)
                && self.take_if_acceptable(&origin, trial, steps.primal, steps)
            {
                self.adapt_damping(1.0);
                return Some(steps);
            }
        }
        if self.point.t.is_empty() {
            swap(&mut self.direction, &mut self.spare);
        } else {
            self.centre_on_mu();
            let e = self.newton.direction(linearised!(self), accuracy, &mut self.direction);
            if knob("debug", 0.0) > 0.0 {
                eprintln!("   refine {e:?}");
            }
        }
        self.backtrack(&Origin { merit, slope: self.slope() })
    }

    fn backtrack(&mut self, origin: &Origin) -> Option<Steps> {
        let longest = self.longest_steps(&self.direction);
        let negligible = self
            .direction
            .v
            .iter()
            .zip(&self.point.v)
            .all(|(dv, v)| dv.abs() <= 10.0 * f64::EPSILON * (1.0 + v.abs()));
        if knob("debug", 0.0) > 0.0 {
            eprintln!(
                "   held {} mu {:.1e} {:?} slope {:.1e} {longest:?} dx {:.1e} dy {:.1e} x {:.1e} y {:.1e} caution {}",
                self.barrier.held,
                self.barrier.mu,
                origin.merit,
                origin.slope,
                max_norm(&self.direction.v),
                max_norm(&self.direction.y),
                max_norm(&self.point.v),
                max_norm(&self.point.y),
                self.newton.caution
            );
        }
        let mut step = longest.primal;
        let shortest = self.shortest_step(origin);
        for attempt in 0..60 {
            let steps = Steps { primal: step, dual: longest.dual };
            if let Some(trial) = self.try_step(step) {
                if negligible && self.take(trial, steps) {
                    self.barrier.exhausted = true;
                    return Some(steps);
                }
                if self.take_if_acceptable(origin, trial, step, steps) {
                    self.adapt_damping(step / longest.primal);
                    return Some(steps);
                }
                if attempt == 0
                    && trial.violation >= origin.merit.violation
                    && self.problem.has_nonlinear_rows()
                    && let Some(steps) = self.correct_for_curvature(origin, trial, step)
                {
                    self.adapt_damping(1.0);
                    return Some(steps);
                }
            }
            step *= if attempt < 20 { 0.5 } else { 0.1 };
            if step * max_norm(&self.direction.v).max(1.0) < shortest {
                break;
            }
        }
        None
    }

    /// Below this no step can be expected to pass, by the linear model of the merit.
    fn shortest_step(&self, origin: &Origin) -> f64 {
        let useful = if origin.slope < 0.0 {
            (1e-8 * origin.merit.violation / -origin.slope).min(1e-5)
        } else {
            1e-5
        };
        (0.05 * useful).max(1e-14)
    }

    fn adapt_damping(&mut self, share_taken: f64) {
        let damping = &mut self.inertia.damping;
        if share_taken < knob("dcut", 0.01) {
            *damping = (10.0 * self.inertia.shift).max(knob("d0", 1e-6));
        } else if share_taken == 1.0 {
            *damping = if *damping > 1e-8 { *damping / knob("ddown", 10.0) } else { 0.0 };
        }
        self.filter.short_steps = if share_taken < 1.0 { self.filter.short_steps + 1 } else { 0 };
        if self.filter.short_steps.is_multiple_of(5)
            && share_taken < 1.0
            && knob("freset", 1.0) > 0.0
        {
            self.filter.clear();
        }
    }

    /// Second-order corrections: solve again with the rows' curvature added to their residuals.
    fn correct_for_curvature(
        &mut self,
        origin: &Origin,
        mut trial: Merit,
        first_step: f64,
    ) -> Option<Steps> {
        let accuracy = Some(self.accuracy());
        let mut aim = std::mem::take(&mut self.aim);
        aim.copy_from_slice(&self.residuals.rows);
        let (mut step, mut taken) = (first_step, None);
        for attempt in 0..4 {
            aim.iter_mut()
                .zip(&self.trial_residuals.rows)
                .for_each(|(aim, left)| *aim = step * *aim + left);
            swap(&mut self.residuals.rows, &mut aim);
            let at: Linearised<'_> = linearised!(self);
            self.newton.direction(at, accuracy, &mut self.spare);
            swap(&mut self.residuals.rows, &mut aim);
            swap(&mut self.direction, &mut self.spare);
            let steps = self.longest_steps(&self.direction);
            let corrected = self.try_step(steps.primal);
            if corrected
                .is_some_and(|merit| self.take_if_acceptable(origin, merit, first_step, steps))
            {
                taken = Some(steps);
                break;
            }
            swap(&mut self.direction, &mut self.spare);
            match corrected {
                Some(merit) if attempt == 0 || merit.violation < 0.99 * trial.violation => {
                    (trial, step) = (merit, steps.primal)
                }
                _ => break,
            }
        }
        self.aim = aim;
        taken
    }

    /// When rounding hides any change in the merit, a step may still lower the optimality error.
    fn step_that_lowers_the_error(&mut self) -> Option<Steps> {
        let steps = Steps::both(self.longest_steps(&self.direction).shorter());
        let before = self.barrier_error(self.barrier.mu);
        let trial = self.try_step(steps.primal)?;
        if !self.take(trial, steps) {
            return None;
        }
        if self.barrier_error(self.barrier.mu) <= knob("soft", 0.999) * before {
            self.filter.clear();
            return Some(steps);
        }
        swap(&mut self.point, &mut self.trial);
        self.evaluate().ok()?;
        None
    }

    fn centre_on_mu(&mut self) {
        let mu = self.barrier.mu;
        self.newton.centre(&self.point, mu);
        self.newton.slack_cost = SLACK_COST * mu;
    }

    pub(super) fn longest_steps(&self, direction: &Iterate) -> Steps {
        let fraction = self.options.step_fraction.unwrap_or(
            (1.0 - self.barrier.mu.max(knob("tinf", 0.0) * self.measures.infeasibility()))
                .clamp(knob("tau", 0.99), 1.0 - 1e-8),
        );
        self.point.steps_to_boundary(direction).map(|step| (fraction * step).min(1.0))
    }

    pub(super) fn merit(&self, point: &Iterate, violation: f64, objective: f64) -> Merit {
        let per_bound = self.shape.bounds.iter().zip(&point.t);
        let barrier: f64 = per_bound
            .map(|(bound, t)| if bound.boxed { -t.ln() } else { SLACK_COST * t - t.ln() })
            .sum();
        Merit { violation, barrier: objective + self.barrier.mu * barrier, objective }
    }

    fn slope(&self) -> f64 {
        let per_bound = self.shape.bounds.iter().zip(self.point.t.iter().zip(&self.direction.t));
        let barrier: f64 = per_bound
            .map(|(bound, (t, dt))| if bound.boxed { -dt / t } else { SLACK_COST * dt - dt / t })
            .sum();
        dot(&self.problem.gradient, self.direction.x()) + self.barrier.mu * barrier
    }

    /// Evaluates the model a step along `direction`, leaving the point in `trial`.
    pub(super) fn try_step(&mut self, step: f64) -> Option<Merit> {
        let (n, model, honoured) = (self.shape.n, self.problem.model, self.honours_bounds());
        let trial = &mut self.trial;
        trial.copy_from(&self.point);
        add_scaled(&mut trial.v, step, &self.direction.v);
        add_scaled(&mut trial.t, step, &self.direction.t);
        if honoured {
            for (x, (&lower, &upper)) in
                trial.v.iter_mut().zip(model.lower.iter().zip(&model.upper))
            {
                *x = x.clamp(lower, upper);
            }
        }
        let objective = self.problem.values(trial.x(), &mut self.row_values).ok()?;
        // A row further inside its only bound than planned keeps the gain.
        for (bound, t) in
            self.shape.bounds.iter().zip(&mut trial.t).filter(|(b, _)| b.node() >= n && !b.boxed)
        {
            let value = self.row_values[bound.node() - n];
            let distance = bound.sign * (value - bound.value);
            if distance > *t * knob("sreset", 1.0) {
                (*t, trial.v[bound.node()]) = (distance, value);
            }
        }
        self.trial_residuals.update_primal(&self.shape, &self.trial, &self.row_values);
        let merit = self.merit(&self.trial, self.trial_residuals.violation(), objective);
        (merit.barrier.is_finite() && merit.violation.is_finite()).then_some(merit)
    }

    fn take_if_acceptable(
        &mut self,
        origin: &Origin,
        trial: Merit,
        tested_step: f64,
        steps: Steps,
    ) -> bool {
        let (from, first) = (origin.merit, self.filter.first_violation.unwrap_or(1.0));
        let noise = 1e-14 * self.measures.primal_size * (1.0 + self.shape.m as f64);
        let descending = origin.slope < 0.0
            && (tested_step * (-origin.slope).powf(2.3) > from.violation.powf(1.1)
                || from.violation <= noise);
        // A change far below the accuracy wanted may be lost in the rounding of a long sum.
        let allowed = self.goal.allowed_gap(from.objective);
        let unmeasurable = origin.slope.abs() <= knob("unm", 0.1) * allowed
            && trial.barrier <= from.barrier + knob("unm", 0.1) * allowed
            && trial.violation <= from.violation.max(noise);
        if unmeasurable {
            self.filter.clear();
            return self.take(trial, steps);
        }
        let lower =
            trial.barrier <= from.barrier + 1e-8 * tested_step * origin.slope + from.rounding();
        let passes = if descending && from.violation <= 1e-4 * first {
            lower
        } else {
            trial.improves_on(&from)
        };
        let soaring = trial.barrier - from.barrier > 1e5 * from.barrier.abs().max(10.0);
        let acceptable = passes
            && !soaring
            && trial.violation <= self.options.infeasibility_growth * knob("thmax", 1.0) * first
            && self.filter.entries.iter().all(|entry| trial.improves_on(entry))
            && self.take(trial, steps);
        if acceptable && !(descending && lower) {
            self.filter.add(from);
        }
        acceptable
    }

    /// Moves to the trial point, unless its derivatives cannot be evaluated. The old point is
    /// left in `trial`.
    pub(super) fn take(&mut self, trial: Merit, steps: Steps) -> bool {
        if self.problem.update_derivatives(self.trial.x()).is_err() {
            // They were evaluated here before, so this cannot fail.
            let _ = self.problem.update_derivatives(self.point.x());
            return false;
        }
        swap(&mut self.point, &mut self.trial);
        let ystep = match knob("ystep", 1.0) as i32 {
            0 => steps.primal,
            1 => steps.dual,
            2 => steps.shorter(),
            _ => steps.primal.max(steps.dual),
        };
        add_scaled(&mut self.point.y, ystep, &self.direction.y);
        let zstep = if knob("zstep", 0.0) > 0.0 { steps.shorter() } else { steps.dual };
        add_scaled(&mut self.point.z, zstep, &self.direction.z);
        let mu = self.barrier.mu;
        for (z, t) in self.point.z.iter_mut().zip(&self.point.t) {
            *z = z.max(mu / (1e10 * t)).min(1e10 * mu.max(self.measures.mu) / t);
        }
        if knob("match", 1.0) > 0.0 {
            self.match_duals_to_multipliers();
        }
        self.measure(trial.objective);
        true
    }
}

const SLACK_COST: f64 = 1e-5;
