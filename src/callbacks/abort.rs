//! Terms that are not evaluated again once they have asked to end the solve.

use std::sync::{Arc, OnceLock};

use crate::model::{Derivatives, EvalError, Nonlinear, Requirement};

pub(super) struct Abortable {
    terms: Arc<dyn Nonlinear>,
    cause: OnceLock<EvalError>,
}

impl Abortable {
    pub fn new(terms: Arc<dyn Nonlinear>) -> Self {
        Self { terms, cause: OnceLock::new() }
    }

    pub fn cause(&self) -> Option<&EvalError> {
        self.cause.get()
    }

    fn call<T>(&self, evaluate: impl FnOnce() -> Result<T, EvalError>) -> Result<T, EvalError> {
        if let Some(cause) = self.cause() {
            return Err(cause.clone());
        }
        evaluate().inspect_err(|error| {
            if error.aborts {
                self.cause.get_or_init(|| error.clone());
            }
        })
    }
}

impl Nonlinear for Abortable {
    fn supplies(&self) -> Derivatives {
        self.terms.supplies()
    }

    fn objective_variables(&self) -> Vec<usize> {
        self.terms.objective_variables()
    }

    fn jacobian_pattern(&self) -> Vec<(usize, usize)> {
        self.terms.jacobian_pattern()
    }

    fn hessian_pattern(&self) -> Vec<(usize, usize)> {
        self.terms.hessian_pattern()
    }

    fn values(&self, x: &[f64], rows: &mut [f64]) -> Result<f64, EvalError> {
        self.call(|| self.terms.values(x, rows))
    }

    fn values_to_difference(&self, x: &[f64], rows: &mut [f64]) -> Result<f64, EvalError> {
        self.call(|| self.terms.values_to_difference(x, rows))
    }

    fn derivatives(
        &self,
        x: &[f64],
        gradient: &mut [f64],
        jacobian: &mut [f64],
    ) -> Result<(), EvalError> {
        self.call(|| self.terms.derivatives(x, gradient, jacobian))
    }

    fn hessian(
        &self,
        x: &[f64],
        objective_weight: f64,
        row_weights: &[f64],
        hessian: &mut [f64],
    ) -> Result<(), EvalError> {
        self.call(|| self.terms.hessian(x, objective_weight, row_weights, hessian))
    }

    fn domain(&self, x: &[f64]) -> Vec<Requirement> {
        if self.cause().is_some() { Vec::new() } else { self.terms.domain(x) }
    }

    fn may_be_convex(&self, rows: &[(usize, f64)]) -> bool {
        self.cause().is_none() && self.terms.may_be_convex(rows)
    }
}
