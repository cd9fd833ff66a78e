//! Checks that a model is well formed.

use super::Model;

/// A model or matrix that is not well formed. The message names the cause and the place.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct ModelError(String);

impl ModelError {
    pub(crate) fn new(message: impl Into<String>) -> Self {
        Self(message.into())
    }
}

impl Model {
    pub(crate) fn validate(&self) -> Result<(), ModelError> {
        self.validate_data()?;
        self.check_patterns().map_err(ModelError)
    }

    /// All but the nonlinear terms.
    pub(crate) fn validate_data(&self) -> Result<(), ModelError> {
        self.check_sizes()
            .and_then(|()| self.check_values())
            .and_then(|()| self.check_cones())
            .and_then(|()| self.check_complements())
            .map_err(ModelError)
    }

    fn check_cones(&self) -> Result<(), String> {
        let (mut first, n) = (0, self.variable_count());
        for (k, cone) in self.cones.iter().enumerate() {
            if cone.start < first || cone.len() < 2 || cone.end > n {
                return Err(format!(
                    "cone {k} is {cone:?}, but it must have two or more variables within {first}..{n}"
                ));
            }
            let is_bounded = |&j: &usize| self.lower[j].is_finite() || self.upper[j].is_finite();
            if let Some(j) = cone.clone().find(is_bounded) {
                let name = self.variable_name(j);
                return Err(format!("variable {name} is in cone {k}, so write its bound as a row"));
            }
            first = cone.end;
        }
        Ok(())
    }

    fn check_sizes(&self) -> Result<(), String> {
        let (n, m) = (self.n(), self.matrix.rows());
        let or_absent = |guess: &[f64], size| if guess.is_empty() { size } else { guess.len() };
        for (what, found, wanted) in [
            ("lower bounds", self.lower.len(), n),
            ("upper bounds", self.upper.len(), n),
            ("columns in the matrix", self.matrix.columns(), n),
            ("lower bounds on rows", self.row_lower.len(), m),
            ("upper bounds on rows", self.row_upper.len(), m),
            ("rows in Q", self.quadratic.rows(), n),
            ("columns in Q", self.quadratic.columns(), n),
            ("values in the start", or_absent(&self.start, n), n),
            ("values in the dual start", or_absent(&self.dual_start, m), m),
        ] {
            if found != wanted {
                return Err(format!("there are {found} {what}, but there must be {wanted}"));
            }
        }
        Ok(())
    }

    fn check_values(&self) -> Result<(), String> {
        let (variable, row) = (|j| self.variable_name(j), |i| self.row_name(i));
        if !self.constant.is_finite() {
            return Err(format!("the objective's constant is {}", self.constant));
        }
        if let Some(j) = self.cost.iter().position(|c| !c.is_finite()) {
            return Err(format!("the cost of {} is {}", variable(j), self.cost[j]));
        }
        if let Some((i, j, value)) = self.matrix.entries().find(|entry| !entry.2.is_finite()) {
            return Err(format!("the coefficient of {} in row {} is {value}", variable(j), row(i)));
        }
        if let Some((i, j, value)) =
            self.quadratic.entries().find(|&(i, j, value)| i > j || !value.is_finite())
        {
            let fault = if i > j { "below the diagonal".into() } else { value.to_string() };
            return Err(format!(
                "the entry of Q for {} and {} is {fault}",
                variable(i),
                variable(j)
            ));
        }
        if let Some((j, fault)) = bad_bound(&self.lower, &self.upper) {
            return Err(format!("variable {} has {fault}", variable(j)));
        }
        match bad_bound(&self.row_lower, &self.row_upper) {
            Some((i, fault)) => Err(format!("row {} has {fault}", row(i))),
            None => Ok(()),
        }
    }

    fn check_patterns(&self) -> Result<(), String> {
        // A stub's patterns are our own, and may be dense until its terms are rewritten.
        let Some(terms) = self.nonlinear.as_ref().filter(|_| self.written.is_none()) else {
            return Ok(());
        };
        let (n, m) = (self.n(), self.m());
        if let Some(j) = terms.objective_variables().into_iter().find(|&j| j >= n) {
            return Err(format!("the objective depends on variable {j}, but there are only {n}"));
        }
        for (what, pattern, rows) in
            [("Jacobian", terms.jacobian_pattern(), m), ("Hessian", terms.hessian_pattern(), n)]
        {
            if let Some((i, j)) = pattern.into_iter().find(|&(i, j)| i >= rows || j >= n) {
                return Err(format!("entry ({i}, {j}) lies outside the {rows} by {n} {what}"));
            }
        }
        Ok(())
    }
}

fn bad_bound(lower: &[f64], upper: &[f64]) -> Option<(usize, &'static str)> {
    lower.iter().zip(upper).enumerate().find_map(|(index, (&low, &high))| {
        if low.is_nan() || high.is_nan() {
            Some((index, "a bound that is NaN"))
        } else if low == f64::INFINITY {
            Some((index, "a lower bound of plus infinity"))
        } else {
            (high == f64::NEG_INFINITY).then_some((index, "an upper bound of minus infinity"))
        }
    })
}
