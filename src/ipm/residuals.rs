//! How far a point is from meeting the optimality conditions.

use super::iterate::{Iterate, Shape};
use super::problem::Problem;
use crate::model::vector::{dot, max_norm, sum_norm};

pub(super) struct Residuals {
    /// For each node, the gradient of the Lagrangian; zero for an equation.
    pub dual: Vec<f64>,
    /// For each row, its value `v` less its expression's.
    pub rows: Vec<f64>,
    /// For each bound, the distance to it less its slack.
    pub bounds: Vec<f64>,
}

/// A summary of the residuals. The objectives leave out the model's constant.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Measures {
    pub objective: f64,
    pub dual_objective: f64,
    /// The largest primal residual, and the size that it is relative to.
    pub primal_residual: f64,
    pub primal_size: f64,
    pub dual_residual: f64,
    pub dual_size: f64,
    /// The sum of the products of slacks and multipliers.
    pub complementarity: f64,
    pub mu: f64,
}

impl Measures {
    pub fn primal_infeasibility(&self) -> f64 {
        self.primal_residual / self.primal_size
    }

    pub fn dual_infeasibility(&self) -> f64 {
        self.dual_residual / self.dual_size
    }

    pub fn infeasibility(&self) -> f64 {
        self.primal_infeasibility().max(self.dual_infeasibility())
    }

    pub fn gap(&self) -> f64 {
        self.complementarity.max((self.objective - self.dual_objective).abs())
    }
}

impl Residuals {
    pub fn zeros(shape: &Shape) -> Self {
        let Iterate { v, y, t, .. } = Iterate::zeros(shape);
        Self { dual: v, rows: y, bounds: t }
    }

    /// Sets the primal residuals from the rows' values.
    pub fn update_primal(&mut self, shape: &Shape, point: &Iterate, row_values: &[f64]) {
        for (residual, (v, value)) in
            self.rows.iter_mut().zip(point.v[shape.n..].iter().zip(row_values))
        {
            *residual = v - value;
        }
        for (residual, (bound, t)) in self.bounds.iter_mut().zip(shape.bounds.iter().zip(&point.t))
        {
            *residual = bound.distance(&point.v) - t;
        }
    }

    /// The total primal residual.
    pub fn violation(&self) -> f64 {
        sum_norm(&self.rows) + sum_norm(&self.bounds)
    }

    /// Sets the dual residuals from the problem's current derivatives, and sums everything up.
    pub fn update_dual(
        &mut self,
        shape: &Shape,
        problem: &Problem<'_>,
        point: &Iterate,
        objective: f64,
    ) -> Measures {
        let (n, jacobian) = (shape.n, problem.blocks().jacobian);
        for (j, (residual, slope)) in self.dual.iter_mut().zip(&problem.gradient).enumerate() {
            *residual = slope - jacobian.column_dot(j, &point.y);
        }
        for (residual, (&y, &equation)) in
            self.dual[n..].iter_mut().zip(point.y.iter().zip(&shape.is_equation))
        {
            *residual = if equation { 0.0 } else { y };
        }
        let dual_size = 1.0 + max_norm(&problem.gradient).max(max_norm(&point.y));
        for (bound, z) in shape.bounds.iter().zip(&point.z) {
            self.dual[bound.node()] -= bound.sign * z;
        }
        let complementarity = dot(&point.t, &point.z);
        let lagrangian =
            objective + dot(&point.y, &self.rows) - complementarity - dot(&point.z, &self.bounds);
        Measures {
            objective,
            dual_objective: lagrangian - dot(&self.dual, &point.v),
            primal_residual: max_norm(&self.rows).max(max_norm(&self.bounds)),
            primal_size: 1.0 + max_norm(&point.v),
            dual_residual: max_norm(&self.dual),
            dual_size,
            complementarity,
            mu: complementarity / shape.degree(),
        }
    }
}
