//! One-off evaluation of a whole model, for use outside the iteration.

use std::borrow::Cow;

use super::{EvalError, Model, SparseMatrix};

/// The gradient of the objective and the Jacobian of the rows at a point.
pub(crate) struct Linearisation<'a> {
    pub gradient: Vec<f64>,
    pub jacobian: Cow<'a, SparseMatrix>,
}

impl Model {
    /// The objective, without its constant, and the rows' values at `x`.
    pub(crate) fn values(&self, x: &[f64]) -> Result<(f64, Vec<f64>), EvalError> {
        let mut rows = vec![0.0; self.m()];
        let mut objective = match &self.nonlinear {
            Some(terms) => terms.values(x, &mut rows)?,
            None => 0.0,
        };
        self.matrix.add_product(x, &mut rows);
        let mut curvature = vec![0.0; self.n()];
        self.quadratic.add_symmetric_product(x, &mut curvature);
        for j in 0..self.n() {
            objective += x[j] * (self.cost[j] + 0.5 * curvature[j]);
        }
        Ok((objective, rows))
    }

    pub(crate) fn linearise(&self, x: &[f64]) -> Result<Linearisation<'_>, EvalError> {
        let mut gradient = vec![0.0; self.n()];
        let mut jacobian = Cow::Borrowed(&self.matrix);
        if let Some(terms) = &self.nonlinear {
            let pattern = terms.jacobian_pattern();
            let mut values = vec![0.0; pattern.len()];
            terms.derivatives(x, &mut gradient, &mut values)?;
            if !pattern.is_empty() {
                let varying = pattern.iter().zip(&values).map(|(&(i, j), &value)| (i, j, value));
                let entries = self.matrix.entries().chain(varying);
                jacobian = Cow::Owned(SparseMatrix::collect(self.m(), self.n(), entries));
            }
        }
        self.quadratic.add_symmetric_product(x, &mut gradient);
        gradient.iter_mut().zip(&self.cost).for_each(|(g, c)| *g += c);
        Ok(Linearisation { gradient, jacobian })
    }

    /// Sets each lifted variable to the value of the linear form that it stands for.
    pub(crate) fn complete_lifted(&self, x: &mut [f64]) {
        if self.lifted > 0 {
            let (own, lifted) = x.split_at_mut(self.variable_count());
            let mut rows = vec![0.0; self.m()];
            self.matrix.add_product(own, &mut rows);
            lifted.copy_from_slice(&rows[self.row_count()..]);
        }
    }
}
