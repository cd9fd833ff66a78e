//! One-off evaluation of a whole model, for use outside the iteration.

use std::borrow::Cow;

use super::vector::excess;
use super::{EvalError, Model, SparseMatrix};

/// A guess with this relative violation is a solution that was written with few digits.
const NEARLY_MET: f64 = 1e-5;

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
        finite(objective, rows.iter().copied().enumerate(), "its value")?;
        Ok((objective, rows))
    }

    pub(crate) fn linearise(&self, x: &[f64]) -> Result<Linearisation<'_>, EvalError> {
        let mut gradient = vec![0.0; self.n()];
        let mut jacobian = Cow::Borrowed(&self.matrix);
        if let Some(terms) = &self.nonlinear {
            let pattern = terms.jacobian_pattern();
            let mut values = vec![0.0; pattern.len()];
            terms.derivatives(x, &mut gradient, &mut values)?;
            finite(
                gradient.iter().sum(),
                pattern.iter().map(|&(i, _)| i).zip(values.iter().copied()),
                "a derivative",
            )?;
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

    /// The entries of the nonlinear terms' Hessian, with unit weight on the objective.
    pub(crate) fn nonlinear_hessian(
        &self,
        x: &[f64],
        row_weights: &[f64],
    ) -> Result<Vec<(usize, usize, f64)>, EvalError> {
        let Some(terms) = &self.nonlinear else { return Ok(Vec::new()) };
        let pattern = terms.hessian_pattern();
        let mut values = vec![0.0; pattern.len()];
        terms.hessian(x, 1.0, row_weights, &mut values)?;
        finite(values.iter().sum(), [], "a second derivative")?;
        Ok(pattern.into_iter().zip(values).map(|((i, j), value)| (i, j, value)).collect())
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

    /// Sets the duals of the rows that define lifted variables, so that each lifted variable
    /// passes its whole gradient on to the user's variables.
    pub(crate) fn complete_lifted_duals(&self, slopes: &Linearisation<'_>, duals: &mut [f64]) {
        for (j, i) in (self.variable_count()..self.n()).zip(self.row_count()..) {
            duals[i] = 0.0;
            duals[i] = slopes.jacobian.column_dot(j, duals) - slopes.gradient[j];
        }
    }

    /// The total amount by which the rows lie outside their bounds at `x`.
    pub(crate) fn violation(&self, x: &[f64]) -> Result<f64, EvalError> {
        let (_, rows) = self.values(x)?;
        Ok((0..self.m()).map(|i| excess(rows[i], self.row_lower[i], self.row_upper[i])).sum())
    }

    /// The variables of the nonlinear terms, perhaps with repeats.
    pub(crate) fn nonlinear_variables(&self) -> Vec<usize> {
        let Some(terms) = &self.nonlinear else { return Vec::new() };
        let mut variables = terms.objective_variables();
        variables.extend(terms.jacobian_pattern().into_iter().map(|(_, j)| j));
        variables
    }

    /// The guess for x, with zero where there is none.
    pub(crate) fn guess(&self) -> Vec<f64> {
        let given = |j: usize| self.start.get(j).copied().filter(|x| x.is_finite());
        (0..self.n()).map(|j| given(j).unwrap_or(0.0)).collect()
    }

    pub(crate) fn has_objective(&self) -> bool {
        self.cost.iter().chain(&self.quadratic.values).any(|&value| value != 0.0)
            || self.nonlinear.as_ref().is_some_and(|terms| !terms.objective_variables().is_empty())
    }

    /// Whether it has no objective, and either nonlinear rows or a start that is to be kept.
    pub(crate) fn is_only_equations(&self) -> bool {
        self.cones.is_empty()
            && !self.has_objective()
            && (self.nonlinear.is_some() || self.starts_at_solution())
    }

    /// Whether it has no objective, and a guess that meets the bounds and rows.
    pub(crate) fn starts_at_solution(&self) -> bool {
        let x = &self.start;
        if x.is_empty() || self.has_objective() {
            return false;
        }
        let Ok((_, rows)) = self.values(x) else { return false };
        let mut sizes: Vec<f64> = rows.iter().map(|value| 1.0 + value.abs()).collect();
        self.matrix.entries().for_each(|(i, j, a)| sizes[i] += (a * x[j]).abs());
        let misses = |i: usize| excess(rows[i], self.row_lower[i], self.row_upper[i]) / sizes[i];
        let strays = |j: usize| excess(x[j], self.lower[j], self.upper[j]) / (1.0 + x[j].abs());
        (0..self.m()).map(misses).chain((0..self.n()).map(strays)).all(|error| error <= NEARLY_MET)
    }

    /// For each row, whether it has no nonlinear term.
    pub(crate) fn linear_rows(&self) -> Vec<bool> {
        let mut linear = vec![true; self.m()];
        let pattern = self.nonlinear.iter().flat_map(|terms| terms.jacobian_pattern());
        pattern.for_each(|(i, _)| linear[i] = false);
        linear
    }

    /// The bounds and the linear rows, with no objective. The other rows are left free.
    pub(crate) fn linear_constraints(&self) -> Self {
        let (mut lower, mut upper) = (self.row_lower.clone(), self.row_upper.clone());
        for (i, _) in self.linear_rows().into_iter().enumerate().filter(|(_, linear)| !linear) {
            (lower[i], upper[i]) = (f64::NEG_INFINITY, f64::INFINITY);
        }
        // The setters would take a huge bound for an infinite one, which scaling can have made of any.
        Self {
            matrix: self.matrix.clone(),
            lower: self.lower.clone(),
            upper: self.upper.clone(),
            row_lower: lower,
            row_upper: upper,
            cones: self.cones.clone(),
            ..Self::new(vec![0.0; self.n()])
        }
    }
}

/// An error that names the first row, or else the objective, with a value that is not finite.
fn finite(
    objective: f64,
    rows: impl IntoIterator<Item = (usize, f64)>,
    what: &str,
) -> Result<(), EvalError> {
    match rows.into_iter().find(|(_, value)| !value.is_finite()) {
        Some((i, value)) => Err(EvalError::in_row(i, format!("{what} is {value}"))),
        None if objective.is_finite() => Ok(()),
        None => Err(EvalError::in_objective(format!("{what} is {objective}"))),
    }
}
