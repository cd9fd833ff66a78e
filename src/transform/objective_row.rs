//! An objective that is one variable, which a nonlinear equation defines, becomes that equation's
//! expression. Otherwise a step could gain any amount of objective by breaking the row.

use std::sync::{Arc, Mutex, PoisonError};

use crate::model::{EvalError, Model, Nonlinear, Point, Requirement};

/// The row says `expression + coefficient * variable = value`.
#[derive(Clone, Copy)]
pub(crate) struct ObjectiveRow<'a> {
    original: &'a Model,
    variable: usize,
    row: usize,
    coefficient: f64,
}

impl<'a> ObjectiveRow<'a> {
    pub fn find(original: &'a Model) -> Option<Self> {
        let terms = original.nonlinear.as_ref().filter(|_| original.quadratic.nonzeros() == 0)?;
        let variable = only((0..original.n()).filter(|&j| original.cost[j] != 0.0))?;
        let (row, coefficient) =
            only(original.matrix.column(variable).filter(|entry| entry.1 != 0.0))?;
        let pattern = terms.jacobian_pattern();
        let is_definition = original.row_lower[row] == original.row_upper[row]
            && original.lower[variable] < original.upper[variable]
            && original.cones.iter().all(|cone| !cone.contains(&variable))
            && terms.objective_variables().is_empty()
            && pattern.iter().any(|entry| entry.0 == row)
            && pattern.iter().all(|entry| entry.1 != variable);
        is_definition.then_some(Self { original, variable, row, coefficient })
    }

    /// The objective's change for a unit rise in the row's value.
    fn dual(&self) -> f64 {
        self.original.cost[self.variable] / self.coefficient
    }

    /// The same variables and rows. The variable is fixed at zero, and its bounds have passed to the row.
    pub fn substituted(&self) -> Model {
        let (Self { original, variable: j, row: i, coefficient }, dual) = (*self, self.dual());
        let (mut model, value) = (original.clone(), original.row_lower[i]);
        let ends = [original.lower[j], original.upper[j]].map(|bound| value - coefficient * bound);
        (model.row_lower[i], model.row_upper[i]) = (ends[0].min(ends[1]), ends[0].max(ends[1]));
        for (_, k, a) in original.matrix.entries().filter(|entry| entry.0 == i) {
            model.cost[k] -= dual * a;
        }
        (model.lower[j], model.upper[j], model.cost[j]) = (0.0, 0.0, 0.0);
        model.constant += dual * value;
        model.start.get_mut(j).into_iter().for_each(|guess| *guess = 0.0);
        model.dual_start.get_mut(i).into_iter().for_each(|guess| *guess -= dual);
        model.nonlinear = original.nonlinear.clone().map(|terms| {
            let entries = terms.jacobian_pattern().into_iter().enumerate();
            let entries =
                entries.filter(|(_, entry)| entry.0 == i).map(|(k, entry)| (k, entry.1)).collect();
            let weights = Mutex::new(vec![0.0; original.m()]);
            Arc::new(WithRow { terms, row: i, weight: -dual, entries, weights })
                as Arc<dyn Nonlinear>
        });
        model
    }

    pub fn restore(&self, point: &mut Point) {
        point.x[self.variable] = 0.0;
        if let Ok((_, rows)) = self.original.values(&point.x) {
            point.x[self.variable] =
                (self.original.row_lower[self.row] - rows[self.row]) / self.coefficient;
        }
        point.duals[self.row] += self.dual();
    }

    /// Completes a direction that moves no variable of the row's nonlinear terms.
    pub fn restore_ray(&self, ray: &mut [f64]) {
        ray[self.variable] = 0.0;
        let terms = self.original.matrix.entries().filter(|entry| entry.0 == self.row);
        ray[self.variable] = -terms.map(|(_, j, a)| a * ray[j]).sum::<f64>() / self.coefficient;
    }
}

fn only<T>(mut items: impl Iterator<Item = T>) -> Option<T> {
    items.next().filter(|_| items.next().is_none())
}

/// Terms whose objective is `weight` times those of one row.
struct WithRow {
    terms: Arc<dyn Nonlinear>,
    row: usize,
    weight: f64,
    /// The row's places in the Jacobian's pattern, with their variables.
    entries: Vec<(usize, usize)>,
    weights: Mutex<Vec<f64>>,
}

impl Nonlinear for WithRow {
    fn objective_variables(&self) -> Vec<usize> {
        self.entries.iter().map(|entry| entry.1).collect()
    }

    fn jacobian_pattern(&self) -> Vec<(usize, usize)> {
        self.terms.jacobian_pattern()
    }

    fn hessian_pattern(&self) -> Vec<(usize, usize)> {
        self.terms.hessian_pattern()
    }

    fn values(&self, x: &[f64], rows: &mut [f64]) -> Result<f64, EvalError> {
        Ok(self.terms.values(x, rows)? + self.weight * rows[self.row])
    }

    fn derivatives(
        &self,
        x: &[f64],
        gradient: &mut [f64],
        jacobian: &mut [f64],
    ) -> Result<(), EvalError> {
        self.terms.derivatives(x, gradient, jacobian)?;
        self.entries.iter().for_each(|&(k, j)| gradient[j] += self.weight * jacobian[k]);
        Ok(())
    }

    fn hessian(
        &self,
        x: &[f64],
        objective_weight: f64,
        row_weights: &[f64],
        hessian: &mut [f64],
    ) -> Result<(), EvalError> {
        let mut weights = self.weights.lock().unwrap_or_else(PoisonError::into_inner);
        weights.copy_from_slice(row_weights);
        weights[self.row] += objective_weight * self.weight;
        self.terms.hessian(x, objective_weight, &weights, hessian)
    }

    fn domain(&self, x: &[f64]) -> Vec<Requirement> {
        self.terms.domain(x)
    }

    fn may_be_convex(&self, rows: &[(usize, f64)]) -> bool {
        self.terms.may_be_convex(rows)
    }
}
