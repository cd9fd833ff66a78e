//! The step of a model without an objective, for which any feasible point is the answer.
//!
//! It is Newton's shortest step onto the linearised rows, bent to stay within the bounds. Where that
//! leads nowhere, the rows are softened, which gives Levenberg and Marquardt's step.

use super::iterate::{Steps, limits};
use super::newton::Caution;
use super::tuning::{
    ARMIJO, EXACT_PATIENCE, GAP_SHARE, HARMFUL_ERROR, LONGEST_MOVE, PROGRESS, SEARCH_ERROR_SHARE,
    SEARCH_FRACTION, SPOILT_PIVOT,
};
use super::{End, Newton, State};
use crate::kkt::Accuracy;
use crate::model::vector::dot;

/// The softness of the rows, per unit of residual, moves by this factor within this range.
const SOFTENING: f64 = 100.0;
const SOFTNESS: (f64, f64) = (1e-8, 1e8);

pub(super) struct Equations {
    softness: f64,
    /// The least residual so far.
    least: f64,
    /// The steps since it last fell by much.
    idle: usize,
    from: Vec<f64>,
    rhs: Vec<f64>,
    step: Vec<f64>,
    check: Vec<f64>,
}

impl Equations {
    pub fn new(state: &State<'_>) -> Self {
        let nodes = vec![0.0; state.point.v.len()];
        Self {
            softness: 0.0,
            least: f64::INFINITY,
            idle: 0,
            from: vec![0.0; state.shape.n],
            rhs: nodes.clone(),
            step: nodes.clone(),
            check: nodes,
        }
    }

    pub fn step(&mut self, state: &mut State<'_>, newton: &mut Newton) -> Result<Steps, End> {
        /// After this many steps that barely lower the residual, the rows are softened.
        const IDLE_STEPS: usize = 3;
        let n = state.shape.n;
        self.from.copy_from_slice(state.point.x());
        self.rhs[n..].copy_from_slice(&state.residuals.rows);
        while self.softness <= SOFTNESS.1 {
            self.solve(state, newton)?;
            if let Some(length) = self.search(state, newton) {
                if length >= 0.25 {
                    self.softness =
                        if self.softness > SOFTNESS.0 { self.softness / SOFTENING } else { 0.0 };
                }
                let left = dot(&state.residuals.rows, &state.residuals.rows).sqrt();
                self.idle = if left < PROGRESS * self.least { 0 } else { self.idle + 1 };
                if self.idle > 0 && self.idle.is_multiple_of(IDLE_STEPS) {
                    self.softness = self.softness.max(SOFTNESS.0);
                }
                return Ok(Steps::both(length));
            }
            state.point.v[..n].copy_from_slice(&self.from);
            measure(state)?;
            self.softness = (SOFTENING * self.softness).max(SOFTNESS.0);
        }
        self.softness = 0.0;
        Err(End::Stalled)
    }

    fn solve(&mut self, state: &State<'_>, newton: &mut Newton) -> Result<(), End> {
        /// Moves are weighed against each variable's value, down to this share of its natural size.
        const SMALLEST_SIZE: f64 = 1e-3;
        let (n, rows, jacobian) =
            (state.shape.n, &state.residuals.rows, state.problem.blocks().jacobian);
        let residual = dot(rows, rows).sqrt();
        newton.softness = self.softness * residual;
        let nodes = state.point.v.iter().zip(limits(state.problem.model));
        for (node, (weight, (&v, (lower, upper)))) in
            newton.weights.iter_mut().zip(nodes).enumerate()
        {
            *weight = if node >= n {
                // A row within its bounds is free to move by about as much as it has to spare.
                let spare = (v - lower).min(upper - v);
                1.0 / (spare * spare / residual.min(1.0))
                    .clamp(f64::EPSILON.powi(2), 1.0 / f64::EPSILON)
            } else {
                // Coleman and Li's weight holds back a variable that is pulled against its bound.
                let pull = jacobian.column_dot(node, rows);
                let room = if pull > 0.0 { upper - v } else { v - lower };
                let holding = match newton.softness {
                    0.0 => residual.min(1.0) / room.max(f64::EPSILON.sqrt()),
                    softness => pull.abs() / (softness * room.max(f64::EPSILON.powi(2))),
                };
                v.abs().max(SMALLEST_SIZE).powi(-2) + holding
            };
        }
        let accuracy = Accuracy { variables: residual, rows: SEARCH_ERROR_SHARE * residual };
        let mut error_with = |newton: &mut Newton, caution: Caution| {
            newton.caution = caution;
            newton.factor(state, 0.0, true, SPOILT_PIVOT)?;
            Ok::<_, End>(
                newton.system.solve_to(state, &self.rhs, &mut self.step, Some(accuracy)).after,
            )
        };
        // Eliminating the variables squares the condition, so regularisation hides more than usual.
        let usual = Caution(0, -1);
        let error = error_with(newton, usual)?;
        if error > HARMFUL_ERROR.powi(2) {
            for caution in
                [(0, -1), (0, -2), (0, 1)].into_iter().filter_map(|cure| usual.changed(cure))
            {
                if error_with(newton, caution)? < 0.5 * error {
                    return Ok(());
                }
            }
            error_with(newton, usual)?;
        }
        Ok(())
    }

    /// Backtracks until the residual falls, and returns the length of the step taken.
    fn search(&mut self, state: &mut State<'_>, newton: &mut Newton) -> Option<f64> {
        /// A step is halved at most this often before the rows are softened instead.
        const HALVINGS: i32 = 6;
        /// On the way to the solution the residual may rise to this multiple of its least.
        const LARGEST_RISE: f64 = 100.0;
        let (n, model) = (state.shape.n, state.problem.model);
        let before = dot(&self.rhs, &self.rhs).sqrt();
        self.least = self.least.min(before);
        let fraction = (1.0 - before).clamp(SEARCH_FRACTION.0, SEARCH_FRACTION.1);
        let relative = |step: &[f64]| {
            self.from
                .iter()
                .zip(step)
                .map(|(x, dx)| (dx / x.abs().max(1.0)).powi(2))
                .sum::<f64>()
                .sqrt()
        };
        let distance = relative(&self.step);
        let reach = self
            .from
            .iter()
            .zip(&self.step)
            .map(|(x, dx)| dx.abs() / x.abs().max(1.0))
            .fold(0.0, f64::max);
        let longest = (LONGEST_MOVE / reach).min(1.0);
        for length in (0..=HALVINGS).map(|k| longest * 0.5_f64.powi(k)) {
            for (j, (x, &from)) in state.point.v.iter_mut().zip(&self.from).enumerate() {
                let room = [model.lower[j], model.upper[j]].map(|bound| fraction * (bound - from));
                *x = from + (length * self.step[j]).max(room[0].min(0.0)).min(room[1].max(0.0));
            }
            if measure_rows(state).is_err() {
                continue;
            }
            let after = dot(&state.residuals.rows, &state.residuals.rows).sqrt();
            // Deuflhard's test, which no scaling of the rows affects: the next step would be shorter.
            let mut is_nearer = || {
                self.check[..n].fill(0.0);
                self.check[n..].copy_from_slice(&state.residuals.rows);
                newton.system.solve(&mut self.check);
                relative(&self.check) < (1.0 - 0.25 * length) * distance
            };
            let falls = after < (1.0 - ARMIJO.sqrt() * length) * before;
            if (falls || (self.softness == 0.0 && after < LARGEST_RISE * self.least && is_nearer()))
                && measure(state).is_ok()
            {
                return Some(length);
            }
        }
        None
    }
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

/// For each row, whether it is missed by the measure of its own terms, however small they are.
pub(super) fn missed_rows(state: &State<'_>) -> Vec<bool> {
    let mut terms: Vec<f64> = state.point.v[state.shape.n..].iter().map(|v| v.abs()).collect();
    for (i, j, slope) in state.problem.blocks().jacobian.entries() {
        terms[i] += (slope * state.point.v[j]).abs();
    }
    let allowed = GAP_SHARE * state.rules.goal.feasibility;
    state
        .residuals
        .rows
        .iter()
        .zip(terms)
        .map(|(residual, terms)| residual.abs() > allowed * terms)
        .collect()
}

/// A row whose terms should all be zero is left with rounding alone, which no step removes. Sets such
/// variables to zero, and returns whether fewer rows are missed then.
pub(super) fn clear_rounding(state: &mut State<'_>) -> bool {
    let count = |missed: &[bool]| missed.iter().filter(|&&missed| missed).count();
    let (model, before) = (state.problem.model, count(&missed_rows(state)));
    // Each variable cleared may leave another row with rounding alone.
    for _ in 0..EXACT_PATIENCE {
        let (missed, mut changed) = (missed_rows(state), false);
        for (_, j, _) in state.problem.blocks().jacobian.entries().filter(|entry| missed[entry.0]) {
            let x = &mut state.point.v[j];
            if *x != 0.0
                && x.abs() < state.rules.goal.feasibility.powi(2)
                && (model.lower[j]..=model.upper[j]).contains(&0.0)
            {
                (*x, changed) = (0.0, true);
            }
        }
        if !changed {
            break;
        } else if measure(state).is_err() {
            return false;
        }
    }
    count(&missed_rows(state)) < before
}
