//! The step of a nonlinear model: a backtracking search with second-order corrections.

mod filter;
mod longer;
mod trial;

use filter::{Filter, Merit, Origin};

use super::barrier::Barrier;
use super::factor::Inertia;
use super::residuals::Residuals;
use super::{End, Newton, State};
use crate::ipm::iterate::{Iterate, Steps};
use crate::ipm::tuning::{GAP_SHARE, LONG_STEP, LONGEST_MOVE, SEARCH_FRACTION, SLACK_COST};
use crate::model::vector::max_norm;

/// A step that fails after so many halvings has usually overflowed, so it then shrinks faster, up to
/// so many trials in all.
const TRIALS: (usize, usize) = (20, 60);
/// At most so many second-order corrections are tried, while each leaves this share of the violation.
const SECOND_ORDER_CORRECTIONS: (usize, f64) = (4, 0.99);
/// A change below this share of the allowed gap may be lost in the rounding of a long sum.
const UNMEASURABLE: f64 = 0.1;

/// What the line search keeps from step to step.
pub(super) struct Search {
    filter: Filter,
    trial: Iterate,
    residuals: Residuals,
    /// The rows' residuals that a second-order correction removes.
    aim: Vec<f64>,
    /// Along a bent path, the step of each node.
    lengths: Vec<f64>,
    /// The step that the bounds allowed last.
    pub longest: f64,
}

impl Search {
    pub fn new(state: &State<'_>) -> Self {
        let shape = &state.shape;
        let (trial, residuals) = (Iterate::zeros(shape), Residuals::zeros(shape));
        Self {
            filter: Filter::default(),
            trial,
            residuals,
            aim: vec![0.0; shape.m],
            lengths: vec![0.0; shape.n + shape.m],
            longest: 1.0,
        }
    }
}

/// One step's use of the search, with the parts that it consults.
pub(super) struct Stepper<'s, 'a> {
    pub search: &'s mut Search,
    pub state: &'s mut State<'a>,
    pub newton: &'s mut Newton,
    pub barrier: &'s mut Barrier,
    pub inertia: &'s mut Inertia,
}

impl Stepper<'_, '_> {
    pub fn search_line(&mut self) -> Result<Steps, End> {
        self.search.filter.follow(self.barrier.mu);
        let is_adaptive = self.barrier.is_adaptive() && !self.state.point.t.is_empty();
        let mut taken = if is_adaptive { self.try_corrected_direction() } else { None };
        taken = taken.or_else(|| self.backtrack());
        if taken.is_none() && is_adaptive {
            self.barrier.make_monotone(self.state);
            self.search.filter.follow(self.barrier.mu);
            taken = self.backtrack();
        }
        taken.or_else(|| self.damp_uphill_direction()).ok_or(End::Stalled)
    }

    /// Regularisation can hide slight negative curvature from the factor's inertia. Refinement brings it
    /// back, and the direction from a feasible point goes uphill. Then the point stays, for a damped one.
    fn damp_uphill_direction(&mut self) -> Option<Steps> {
        (self.is_uphill(&self.origin()) && self.inertia.damp()).then_some(Steps::both(0.0))
    }

    /// Whether the direction climbs from a feasible point, by more than mending the rows can explain.
    fn is_uphill(&self, origin: &Origin) -> bool {
        let state = &self.state;
        origin.slope > state.allowed_gap() + origin.penalty * origin.merit.violation / GAP_SHARE
            && state.measures.primal_infeasibility() <= state.rules.tolerances.feasibility
    }

    /// Mehrotra's corrector need not go downhill, so it gets one trial, at its full length.
    fn try_corrected_direction(&mut self) -> Option<Steps> {
        if !self.state.rules.options.corrector.unwrap_or(self.inertia.shift == 0.0) {
            return None;
        }
        let predicted = self.longest_steps(&self.newton.predictor);
        self.centre_on_mu();
        self.newton.add_mehrotra_corrector(self.state, predicted);
        let accuracy = Some(self.state.accuracy());
        self.newton.solve(self.state, accuracy);
        self.newton.adopt();
        let steps = Some(self.longest_steps(&self.newton.direction))
            .filter(|steps| steps.shorter() >= predicted.shorter())?;
        let trial = self.try_step(steps.primal)?;
        let origin = Some(self.origin()).filter(|origin| !self.is_uphill(origin))?;
        let (trial, length) = self.lengthen(&origin, trial, steps.primal);
        let extended = Steps { primal: length, ..steps };
        self.take_if_it_passes(&origin, trial, extended, steps.primal, 1.0).then_some(extended)
    }

    fn backtrack(&mut self) -> Option<Steps> {
        if self.state.point.t.is_empty() {
            // Without bounds the predictor is already Newton's direction.
            self.newton.direction.copy_from(&self.newton.predictor);
        } else {
            self.centre_on_mu();
            let accuracy = Some(self.state.accuracy());
            self.newton.solve(self.state, accuracy);
            self.newton.adopt();
        }
        let (origin, longest) = (self.origin(), self.longest_steps(&self.newton.direction));
        let negligible = |(dv, v): (&f64, &f64)| dv.abs() <= 10.0 * f64::EPSILON * (1.0 + v.abs());
        if self.newton.direction.v.iter().zip(&self.state.point.v).all(negligible) {
            self.barrier.exhausted = true;
            let trial = self.try_step(longest.primal)?;
            return self.take(trial, longest).then_some(longest);
        }
        if self.is_uphill(&origin) {
            return None;
        }
        let shortest = origin.shortest_step() / max_norm(&self.newton.direction.v).max(1.0);

        let trusted =
            LONGEST_MOVE * self.state.measures.primal_size / max_norm(self.newton.direction.x());
        let unbent = longest.primal;
        let longest = Steps { primal: longest.primal.min(trusted), ..longest };
        let mut step = longest.primal;
        for attempt in 0..TRIALS.1 {
            if let Some(trial) = self.try_step(step) {
                let (trial, length) = if step == unbent {
                    self.lengthen(&origin, trial, step)
                } else {
                    (trial, step)
                };
                let steps = Steps { primal: length, ..longest };
                if self.take_if_it_passes(&origin, trial, steps, step, step / longest.primal) {
                    if steps.shorter() >= 1.0 {
                        self.barrier
                            .note_full_step(origin.slope, self.state.measures.primal_residual);
                    }
                    return Some(steps);
                }
                let curved = self.state.problem.has_nonlinear_rows()
                    && trial.violation >= origin.merit.violation;
                if let Some(steps) = (attempt == 0 && curved)
                    .then(|| self.correct_for_curvature(&origin, step))
                    .flatten()
                {
                    return Some(steps);
                }
            }
            step *= if attempt < TRIALS.0 { 0.5 } else { 0.1 };
            if step < shortest {
                break;
            }
        }
        None
    }

    /// Second-order corrections: solve again with the rows' curvature added to their residuals.
    fn correct_for_curvature(&mut self, origin: &Origin, first_step: f64) -> Option<Steps> {
        let accuracy = Some(self.state.accuracy());
        self.search.aim.copy_from_slice(&self.state.residuals.rows);
        let (mut step, mut violation, mut taken) = (first_step, f64::INFINITY, None);
        for _ in 0..SECOND_ORDER_CORRECTIONS.0 {
            let Search { aim, residuals, .. } = &mut *self.search;
            aim.iter_mut().zip(&residuals.rows).for_each(|(aim, left)| *aim = step * *aim + left);
            self.newton.solve_for_rows(self.state, aim, accuracy);
            self.newton.adopt();
            let steps = self.longest_steps(&self.newton.direction);
            let corrected = self.try_step(steps.primal);
            if corrected
                .is_some_and(|trial| self.take_if_it_passes(origin, trial, steps, first_step, 1.0))
            {
                taken = Some(steps);
                break;
            }
            self.newton.adopt();
            match corrected {
                Some(trial) if trial.violation < SECOND_ORDER_CORRECTIONS.1 * violation => {
                    (step, violation) = (steps.primal, trial.violation)
                }
                _ => break,
            }
        }
        taken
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
            self.search.filter.judge(origin, trial, judged).filter(|_| self.take(trial, steps))
        else {
            return false;
        };
        self.search.longest = steps.primal / share;
        self.search.filter.note(origin.merit, pass, share < 1.0);
        self.inertia.adapt_damping(share);
        true
    }

    fn origin(&self) -> Origin {
        let measures = &self.state.measures;
        let duals =
            self.state.point.y.iter().zip(&self.newton.direction.y).map(|(y, dy)| (y + dy).abs());
        Origin {
            merit: self.merit(
                &self.state.point,
                self.state.residuals.violation(),
                measures.objective,
            ),
            slope: self.slope(),
            violation_noise: 50.0
                * f64::EPSILON
                * measures.primal_size
                * (1.0 + self.state.shape.m as f64),
            objective_noise: UNMEASURABLE * self.state.allowed_gap(),
            allowed_growth: self.state.rules.options.infeasibility_growth,
            // The violation is a sum over the rows, so many rows need more room.
            free_growth: (0.1 * (self.state.shape.m as f64).sqrt()).min(10.0),
            penalty: 2.0 * duals.fold(max_norm(&self.state.problem.gradient), f64::max),
        }
    }

    fn centre_on_mu(&mut self) {
        self.newton.centre(self.state, self.barrier.mu);
        self.newton.slack_cost = SLACK_COST * self.barrier.mu;
    }

    fn longest_steps(&self, direction: &Iterate) -> Steps {
        let usual = (1.0 - self.barrier.mu).clamp(SEARCH_FRACTION.0, SEARCH_FRACTION.1);
        let fraction = self.state.rules.options.step_fraction.unwrap_or(usual);
        // Without centrality correctors, a point close to a cone's side cannot get away from it.
        let in_cones = self.state.steps_within_cones(direction).map(|step| LONG_STEP * step);
        self.state
            .steps_to_boundary(direction)
            .map(|step| fraction * step)
            .capped()
            .at_most(in_cones)
    }
}
