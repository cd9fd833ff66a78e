//! Polishing: guess which bounds are active, meet them, and solve for the rest.
//!
//! Near the optimum the weights `z / t` are huge on active bounds and tiny on the others, so the
//! barrier's factor is nearly that of the equations to solve, and steps with it converge fast. The
//! weights also choose among many optima, keeping clear of the inactive bounds.

mod active;

pub(crate) use active::{ActiveSet, Face};

use active::Multiplier;

use crate::kkt::{Accuracy, Blocks};
use crate::model::Model;
use crate::model::vector::{dot, max_norm, norm};

/// The relative residual that counts as exact.
const EXACT: f64 = 1e-12;
/// Each round after the first takes a factorisation.
const ROUNDS: usize = 4;
/// Steps go on while each divides the residual by this, up to this many for one factor.
const CONTRACTION: f64 = 3.0;
const MOST_STEPS: usize = 10;

/// The model's derivatives and the factor of its KKT matrix, which the method lends.
pub(crate) trait System {
    fn model(&self) -> &Model;
    /// Returns the objective, writes the rows' values, and updates the first derivatives.
    fn evaluate(&mut self, x: &[f64], rows: &mut [f64]) -> Option<f64>;
    fn gradient(&self) -> &[f64];
    fn blocks(&self) -> Blocks<'_>;
    /// Factors the matrix at this point with the active set's weights, and returns whether it has
    /// the inertia of a minimum. `curvatures` has a number for each cone.
    fn refactor(
        &mut self,
        x: &[f64],
        duals: &[f64],
        active: &ActiveSet,
        curvatures: &[f64],
    ) -> bool;
    fn solve(&mut self, rhs: &[f64], step: &mut [f64], accuracy: Accuracy);
}

/// The point to polish, and what its residuals are relative to.
#[derive(Clone, Copy)]
pub(crate) struct Near<'a> {
    pub x: &'a [f64],
    pub duals: &'a [f64],
    pub primal_size: f64,
    pub dual_size: f64,
}

/// An exact optimum.
pub(crate) struct Polished {
    /// The variables, and then the rows' values.
    pub values: Vec<f64>,
    pub duals: Vec<f64>,
    pub objective: f64,
    pub primal_residual: f64,
    pub dual_residual: f64,
}

/// Solves the equations of the active set, and mends that set if it `may_refactor`.
pub(crate) fn polish(
    system: &mut impl System,
    near: Near<'_>,
    active: ActiveSet,
    may_refactor: bool,
) -> Option<Polished> {
    let (n, nodes) = (near.x.len(), active.held.len());
    let mut polish = Polish {
        system,
        near,
        active,
        values: vec![0.0; nodes],
        duals: near.duals.to_vec(),
        objective: f64::NAN,
        rhs: vec![0.0; nodes],
        step: vec![0.0; nodes],
        multipliers: vec![Multiplier::default(); nodes],
    };
    polish.values[..n].copy_from_slice(near.x);
    polish.reaches_optimum(may_refactor)?;
    let Polish { values, duals, objective, rhs, .. } = polish;
    let (primal_residual, dual_residual) = (max_norm(&rhs[n..]), max_norm(&rhs[..n]));
    Some(Polished { values, duals, objective, primal_residual, dual_residual })
}

struct Polish<'a, S> {
    system: &'a mut S,
    near: Near<'a>,
    active: ActiveSet,
    values: Vec<f64>,
    duals: Vec<f64>,
    objective: f64,
    rhs: Vec<f64>,
    step: Vec<f64>,
    multipliers: Vec<Multiplier>,
}

impl<S: System> Polish<'_, S> {
    fn reaches_optimum(&mut self, may_refactor: bool) -> Option<()> {
        let Near { x, duals, dual_size, .. } = self.near;
        // The barrier has the curvature of a cone's boundary only on the central path.
        let first = usize::from(self.active.boundaries().next().is_some());
        for round in first..if may_refactor { ROUNDS + first } else { 1 } {
            if round > 0 {
                self.refactor()?;
            }
            let error = self.converge()?;
            let wrong = self.active.correct(
                self.system.model(),
                &self.values,
                &self.multipliers,
                dual_size,
            );
            if wrong == 0 && error <= EXACT {
                return Some(());
            }
            if wrong > 0 || error > EXACT.sqrt() {
                self.values[..x.len()].copy_from_slice(x);
                self.duals.copy_from_slice(duals);
            }
        }
        None
    }

    fn refactor(&mut self) -> Option<()> {
        self.measure()?;
        let x = &self.values[..self.near.x.len()];
        let curvatures: Vec<f64> = (self.active.cones.iter())
            .map(|(cone, _)| self.multipliers[cone.start].value / norm(&x[cone.clone()][1..]))
            .collect();
        self.system.refactor(x, &self.duals, &self.active, &curvatures).then_some(())
    }

    /// Takes steps while they pay, and returns the residual left.
    fn converge(&mut self) -> Option<f64> {
        let Near { x, primal_size, dual_size, .. } = self.near;
        let n = x.len();
        for (node, &held) in self.active.held.iter().enumerate() {
            match (held.is_nan(), node.checked_sub(n)) {
                (false, _) => self.values[node] = held,
                (true, Some(row)) => self.duals[row] = 0.0,
                (true, None) => {}
            }
        }
        self.keep_to_boundaries();
        let mut error = self.measure()?;
        for _ in 0..MOST_STEPS {
            if error == 0.0 {
                break;
            }
            let wanted = |part: &[f64], size: f64| (1e-4 * max_norm(part)).max(0.1 * EXACT * size);
            let accuracy = Accuracy {
                variables: wanted(&self.rhs[..n], dual_size),
                rows: wanted(&self.rhs[n..], primal_size),
            };
            self.system.solve(&self.rhs, &mut self.step, accuracy);
            self.advance();
            let previous = std::mem::replace(&mut error, self.measure()?);
            if CONTRACTION * error > previous || previous <= f64::EPSILON {
                break;
            }
        }
        Some(error.max(max_norm(&self.rhs[..n]) / self.largest_terms()))
    }

    fn advance(&mut self) {
        let n = self.near.x.len();
        for (node, (&change, held)) in self.step.iter().zip(&self.active.held).enumerate() {
            let value = match (held.is_nan(), node.checked_sub(n)) {
                (true, None) => &mut self.values[node],
                (false, Some(row)) => &mut self.duals[row],
                _ => continue,
            };
            *value += if node < n { change } else { -change };
            // What a step leaves of a value that it all but cancels is only error.
            if value.abs() < change.abs().min(0.01 * EXACT) {
                *value = 0.0;
            }
        }
        // A step along the boundary that leaves next to nothing, or less, was making for the tip.
        for cone in 0..self.active.cones.len() {
            let (members, face) = self.active.cones[cone].clone();
            let (head, change) = (self.values[members.start], self.step[members.start]);
            if face == Face::Boundary && head <= EXACT.sqrt() * change.abs() {
                self.values[members].fill(0.0);
                self.active.set_face(cone, Face::Tip);
            }
        }
        self.keep_to_boundaries();
    }

    /// On its boundary a cone's first member follows from the others.
    fn keep_to_boundaries(&mut self) {
        for cone in self.active.boundaries() {
            let tail = &self.values[cone.start + 1..cone.end];
            self.values[cone.start] = dot(tail, tail).sqrt();
        }
    }

    /// The largest terms of a reduced cost, however small: those that it sums, and those in which
    /// the gradient changes with x.
    fn largest_terms(&self) -> f64 {
        let (x, hessian) = (&self.values, self.system.blocks().hessian);
        let curved = hessian.entries().map(|(i, j, h)| h.abs() * x[i].abs().max(x[j].abs()));
        self.multipliers.iter().map(|z| z.terms).chain(curved).fold(f64::MIN_POSITIVE, f64::max)
    }

    /// Fills in the right-hand side and the multipliers, and returns the largest relative residual.
    fn measure(&mut self) -> Option<f64> {
        let (n, held) = (self.near.x.len(), &self.active.held);
        let (x, rows) = self.values.split_at_mut(n);
        self.objective = self.system.evaluate(x, rows)?;
        let jacobian = self.system.blocks().jacobian;
        for (j, &slope) in self.system.gradient().iter().enumerate() {
            let parts = jacobian.column(j).map(|(i, a)| a * self.duals[i]);
            let (value, terms) =
                parts.fold((slope, slope.abs()), |(z, size), part| (z - part, size + part.abs()));
            self.multipliers[j] = Multiplier { value, terms };
            self.rhs[j] = if held[j].is_nan() { -value } else { 0.0 };
        }
        // The first member's reduced cost is the boundary's multiplier, which acts along its normal.
        for cone in self.active.boundaries() {
            let force = std::mem::take(&mut self.rhs[cone.start]) / x[cone.start];
            (cone.start + 1..cone.end).for_each(|j| self.rhs[j] += force * x[j]);
        }
        for (i, &value) in rows.iter().enumerate() {
            self.rhs[n + i] = if held[n + i].is_nan() { 0.0 } else { held[n + i] - value };
            self.multipliers[n + i] = Multiplier { value: self.duals[i], terms: 0.0 };
        }
        let (variables, rows) = self.rhs.split_at(n);
        let error = max_norm(variables) / self.near.dual_size;
        (variables.iter().all(|residual| residual.is_finite()))
            .then(|| error.max(max_norm(rows) / self.near.primal_size))
    }
}
