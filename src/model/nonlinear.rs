//! The nonlinear terms of a model.

/// The terms `f(x)` and `g(x)` that a [`Model`](super::Model) adds to its objective and rows.
///
/// Output slices arrive filled with zeros. A pattern may name an entry more than once, and the
/// values are then summed. Returning an error, or a value that is not finite, makes the solver
/// try another point, unless the error is an [abort](EvalError::abort).
pub trait Nonlinear: Send + Sync {
    /// Which derivatives are implemented. The solver estimates the others.
    fn supplies(&self) -> Derivatives {
        Derivatives::Second
    }

    /// The variables on which `f` depends.
    fn objective_variables(&self) -> Vec<usize>;

    /// The `(row, variable)` entries of the Jacobian of `g`.
    fn jacobian_pattern(&self) -> Vec<(usize, usize)>;

    /// The entries of the Hessian of the Lagrangian. Give `(i, j)` or `(j, i)`, not both.
    fn hessian_pattern(&self) -> Vec<(usize, usize)> {
        Vec::new()
    }

    /// Returns `f(x)` and writes `g(x)` to `rows`, which has a place for every row of the model.
    fn values(&self, x: &[f64], rows: &mut [f64]) -> Result<f64, EvalError>;

    /// Like [`Self::values`], for the part of the terms that [`Self::derivatives`] leaves out. Only
    /// terms that supply [`Derivatives::Some`] need implement it.
    fn values_to_difference(&self, x: &[f64], rows: &mut [f64]) -> Result<f64, EvalError> {
        self.values(x, rows)
    }

    /// Writes the gradient of `f`, with a place for every variable, and the Jacobian of `g` in
    /// the order of [`Self::jacobian_pattern`].
    fn derivatives(
        &self,
        x: &[f64],
        gradient: &mut [f64],
        jacobian: &mut [f64],
    ) -> Result<(), EvalError> {
        let _ = (x, gradient, jacobian);
        Err(EvalError::abort("`derivatives` is not implemented, and `supplies` does not say so"))
    }

    /// Writes the Hessian of `objective_weight f(x) + row_weights'g(x)` in the order of
    /// [`Self::hessian_pattern`].
    fn hessian(
        &self,
        x: &[f64],
        objective_weight: f64,
        row_weights: &[f64],
        hessian: &mut [f64],
    ) -> Result<(), EvalError> {
        let _ = (x, objective_weight, row_weights, hessian);
        Err(EvalError::abort("`hessian` is not implemented, and `supplies` does not say so"))
    }

    /// What the arguments of functions such as `log` must satisfy, linearised at `x`. The solver
    /// asks when it cannot evaluate the start, and moves to a point that meets them.
    fn domain(&self, x: &[f64]) -> Vec<Requirement> {
        let _ = x;
        Vec::new()
    }

    /// Whether the sum of these `(row, weight)` multiples of `g` may be convex. Answering no keeps
    /// the solver from claiming more than local infeasibility on the evidence of those rows. After
    /// yes, it still looks for signs of wrong curvature.
    fn may_be_convex(&self, rows: &[(usize, f64)]) -> bool {
        let _ = rows;
        true
    }

    /// Lets the solver recognise its own wrappers. Not part of the stable interface.
    #[doc(hidden)]
    fn as_any(&self) -> Option<&dyn std::any::Any> {
        None
    }
}

/// The derivatives that [`Nonlinear`] terms supply.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Derivatives {
    /// The first and the second.
    Second,
    /// The first. Limited-memory BFGS stands in for the Hessian.
    First,
    /// The first, of a part of the terms. Differences of [`Nonlinear::values_to_difference`] are
    /// added to them.
    Some,
    /// Values only. Each gradient then takes two evaluations for each variable.
    None,
}

/// Why the model could not be evaluated at a point.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{operation}")]
#[non_exhaustive]
pub struct EvalError {
    /// The row at fault, or `None` for the objective.
    pub row: Option<usize>,
    /// What could not be evaluated, such as `log(-1)`.
    pub operation: String,
    /// The solve is to end.
    pub(crate) aborts: bool,
    /// The evaluator ran out of memory, so the point is not at fault.
    pub(crate) lacks_memory: bool,
}

impl EvalError {
    /// An error in the objective.
    pub fn in_objective(operation: impl Into<String>) -> Self {
        Self { row: None, operation: operation.into(), aborts: false, lacks_memory: false }
    }

    /// An error in a row.
    pub fn in_row(row: usize, operation: impl Into<String>) -> Self {
        Self { row: Some(row), operation: operation.into(), aborts: false, lacks_memory: false }
    }

    /// An error that ends the solve as [`Status::Interrupted`](super::Status::Interrupted), with
    /// this as its failure. The terms are not evaluated again.
    pub fn abort(cause: impl Into<String>) -> Self {
        Self { row: None, operation: cause.into(), aborts: true, lacks_memory: false }
    }
}

/// An expression that must lie strictly between two bounds for the model to be defined.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Requirement {
    /// The expression's value at the point asked about.
    pub value: f64,
    /// Its gradient there, as `(variable, derivative)`.
    pub gradient: Vec<(usize, f64)>,
    /// The value must be above this.
    pub lower: f64,
    /// The value must be below this.
    pub upper: f64,
}

impl Requirement {
    /// An expression with this value and gradient, which must lie between `lower` and `upper`.
    pub fn new(value: f64, gradient: Vec<(usize, f64)>, lower: f64, upper: f64) -> Self {
        Self { value, gradient, lower, upper }
    }
}
