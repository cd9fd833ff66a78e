//! Tells a fault in the solver, which becomes a result, from a panic in the caller's own code.

use std::any::Any;
use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use super::{Derivatives, EvalError, Nonlinear, Requirement};

thread_local! {
    /// A panic in the caller's code leaves this set.
    static IS_IN_CALLBACK: Cell<bool> = const { Cell::new(false) };
}

/// Runs `work`, and returns the text of a panic in it. One in a [`callback`] goes on to the caller.
pub(crate) fn contain<T>(work: impl FnOnce() -> T) -> Result<T, String> {
    let outer = IS_IN_CALLBACK.replace(false);
    let outcome = catch_unwind(AssertUnwindSafe(work));
    let was_in_callback = IS_IN_CALLBACK.replace(outer);
    outcome.map_err(|panic| {
        if was_in_callback {
            IS_IN_CALLBACK.set(true);
            resume_unwind(panic);
        }
        text(&*panic).into()
    })
}

pub(crate) fn text(panic: &(dyn Any + Send)) -> &str {
    let formatted = panic.downcast_ref::<String>().map(String::as_str);
    formatted.or(panic.downcast_ref::<&str>().copied()).unwrap_or("unknown cause")
}

/// Runs the caller's code.
pub(crate) fn callback<T>(code: impl FnOnce() -> T) -> T {
    let outer = IS_IN_CALLBACK.replace(true);
    let result = code();
    IS_IN_CALLBACK.set(outer);
    result
}

/// Terms that the caller wrote.
pub(super) struct Callbacks<T>(pub T);

impl<T: Nonlinear> Nonlinear for Callbacks<T> {
    fn supplies(&self) -> Derivatives {
        callback(|| self.0.supplies())
    }

    fn objective_variables(&self) -> Vec<usize> {
        callback(|| self.0.objective_variables())
    }

    fn jacobian_pattern(&self) -> Vec<(usize, usize)> {
        callback(|| self.0.jacobian_pattern())
    }

    fn hessian_pattern(&self) -> Vec<(usize, usize)> {
        callback(|| self.0.hessian_pattern())
    }

    fn values(&self, x: &[f64], rows: &mut [f64]) -> Result<f64, EvalError> {
        callback(|| self.0.values(x, rows))
    }

    fn values_to_difference(&self, x: &[f64], rows: &mut [f64]) -> Result<f64, EvalError> {
        callback(|| self.0.values_to_difference(x, rows))
    }

    fn derivatives(
        &self,
        x: &[f64],
        gradient: &mut [f64],
        jacobian: &mut [f64],
    ) -> Result<(), EvalError> {
        callback(|| self.0.derivatives(x, gradient, jacobian))
    }

    fn hessian(
        &self,
        x: &[f64],
        objective_weight: f64,
        row_weights: &[f64],
        hessian: &mut [f64],
    ) -> Result<(), EvalError> {
        callback(|| self.0.hessian(x, objective_weight, row_weights, hessian))
    }

    fn domain(&self, x: &[f64]) -> Vec<Requirement> {
        callback(|| self.0.domain(x))
    }

    fn may_be_convex(&self, rows: &[(usize, f64)]) -> bool {
        callback(|| self.0.may_be_convex(rows))
    }
}
