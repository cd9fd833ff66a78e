//! Nonlinear terms that Python functions evaluate.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use loqo::{Derivatives, EvalError, Nonlinear};
use numpy::{PyArray1, PyArrayDyn, PyArrayMethods};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;

use crate::EvaluationError;
use crate::convert::{Indices, value_error};

/// The solver looks around a point and comes back to it, and a call costs far more than a comparison.
const REMEMBERED: usize = 2;

/// The functions have the signatures of cyipopt's. `constraints` gives the first `rows` rows, and
/// `remainder` the objective and those rows for the part of them that has no derivatives.
#[pyclass(frozen, module = "loqo._native", from_py_object)]
#[derive(Clone)]
pub struct Terms(Arc<Functions>);

struct Functions {
    variables: usize,
    rows: usize,
    objective: Function,
    constraints: Function,
    gradient: Function,
    jacobian: Function,
    hessian: Function,
    remainder: Function,
    jacobian_pattern: Vec<(usize, usize)>,
    hessian_pattern: Vec<(usize, usize)>,
    raised: Mutex<Option<PyErr>>,
}

/// Calls that are remembered, as the numbers given and those returned, the latest first.
type Calls = VecDeque<(Vec<f64>, Vec<f64>)>;

struct Function {
    name: &'static str,
    callable: Option<Py<PyAny>>,
    calls: Mutex<Calls>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

#[pymethods]
impl Terms {
    #[new]
    fn new(
        variables: usize,
        rows: usize,
        functions: &Bound<'_, PyAny>,
        jacobian_pattern: (Indices<'_>, Indices<'_>),
        hessian_pattern: (Indices<'_>, Indices<'_>),
    ) -> PyResult<Self> {
        let function = |name| -> PyResult<_> {
            let callable = functions.call_method1("get", (name,))?.extract()?;
            Ok(Function { name, callable, calls: Mutex::default() })
        };
        let pattern = |(rows, columns): (Indices<'_>, Indices<'_>)| {
            rows.as_array().iter().copied().zip(columns.as_array().iter().copied()).collect()
        };
        Ok(Self(Arc::new(Functions {
            variables,
            rows,
            objective: function("objective")?,
            constraints: function("constraints")?,
            gradient: function("gradient")?,
            jacobian: function("jacobian")?,
            hessian: function("hessian")?,
            remainder: function("remainder")?,
            jacobian_pattern: pattern(jacobian_pattern),
            hessian_pattern: pattern(hessian_pattern),
            raised: Mutex::default(),
        })))
    }
}

impl Terms {
    /// The exception that aborted the solve, if one did.
    pub fn take_exception(&self) -> Option<PyErr> {
        lock(&self.0.raised).take()
    }

    /// Calls `function(x)`, or `function(x, row_weights, objective_weight)`, to fill `out`.
    fn call(
        &self,
        function: &Function,
        x: &[f64],
        weights: Option<(&[f64], f64)>,
        out: &mut [f64],
    ) -> Result<(), EvalError> {
        let Some(callable) = &function.callable else {
            return Ok(());
        };
        let mut given = x.to_vec();
        if let Some((rows, objective)) = weights {
            given.extend(rows.iter().chain([&objective]));
        }
        let mut calls = lock(&function.calls);
        if let Some((_, returned)) = calls.iter().find(|call| call.0 == given) {
            out.copy_from_slice(returned);
            return Ok(());
        }
        Python::attach(|py| {
            let (callable, x) = (callable.bind(py), PyArray1::from_slice(py, x));
            let returned = match weights {
                Some((rows, weight)) => callable.call1((x, PyArray1::from_slice(py, rows), weight)),
                None => callable.call1((x,)),
            };
            returned
                .and_then(|returned| copy(function.name, &returned, out))
                .map_err(|exception| self.error(py, function.name, exception))
        })?;
        calls.truncate(REMEMBERED - 1);
        calls.push_front((given, out.to_vec()));
        Ok(())
    }

    fn error(&self, py: Python<'_>, name: &str, exception: PyErr) -> EvalError {
        // cyipopt's class is known by its name, so that cyipopt need not be imported.
        let is_undefined = exception.is_instance_of::<EvaluationError>(py)
            || exception.get_type(py).name().is_ok_and(|name| name == "CyIpoptEvaluationError");
        let cause = format!("{name} raised {exception}");
        if is_undefined {
            return EvalError::in_objective(cause);
        }
        *lock(&self.0.raised) = Some(exception);
        EvalError::abort(cause)
    }
}

/// Takes numbers in any shape, by rows.
fn copy(name: &str, returned: &Bound<'_, PyAny>, out: &mut [f64]) -> PyResult<()> {
    let py = returned.py();
    if let ([only], Ok(value)) = (&mut *out, returned.cast::<pyo3::types::PyFloat>()) {
        *only = value.value();
        return Ok(());
    }
    let array = match returned.cast::<PyArrayDyn<f64>>() {
        Ok(array) => array.clone(),
        Err(_) if returned.is_none() => {
            return Err(PyTypeError::new_err(format!("{name} returned None")));
        }
        Err(_) => (py.import("numpy")?.call_method1("asarray", (returned, "float64")))
            .map_err(|cause| PyTypeError::new_err(format!("{name} must return numbers: {cause}")))?
            .cast_into()?,
    };
    let array = array.try_readonly()?;
    let values = array.as_array();
    if values.len() != out.len() {
        let (found, wanted) = (values.len(), out.len());
        return Err(value_error(format!(
            "{name} returned {found} values, but must return {wanted}"
        )));
    }
    match values.as_slice() {
        Some(values) => out.copy_from_slice(values),
        None => out.iter_mut().zip(values).for_each(|(out, value)| *out = *value),
    }
    Ok(())
}

impl Nonlinear for Terms {
    fn supplies(&self) -> Derivatives {
        match (&self.0.remainder.callable, &self.0.hessian.callable) {
            (Some(_), _) => Derivatives::Some,
            (None, Some(_)) => Derivatives::Second,
            (None, None) => Derivatives::First,
        }
    }

    fn objective_variables(&self) -> Vec<usize> {
        (0..self.0.variables).filter(|_| self.0.objective.callable.is_some()).collect()
    }

    fn jacobian_pattern(&self) -> Vec<(usize, usize)> {
        self.0.jacobian_pattern.clone()
    }

    fn hessian_pattern(&self) -> Vec<(usize, usize)> {
        self.0.hessian_pattern.clone()
    }

    fn values(&self, x: &[f64], rows: &mut [f64]) -> Result<f64, EvalError> {
        let mut objective = [0.0];
        self.call(&self.0.objective, x, None, &mut objective)?;
        self.call(&self.0.constraints, x, None, &mut rows[..self.0.rows])?;
        Ok(objective[0])
    }

    fn values_to_difference(&self, x: &[f64], rows: &mut [f64]) -> Result<f64, EvalError> {
        let mut values = vec![0.0; 1 + self.0.rows];
        self.call(&self.0.remainder, x, None, &mut values)?;
        rows[..self.0.rows].copy_from_slice(&values[1..]);
        Ok(values[0])
    }

    fn derivatives(
        &self,
        x: &[f64],
        gradient: &mut [f64],
        jacobian: &mut [f64],
    ) -> Result<(), EvalError> {
        self.call(&self.0.gradient, x, None, gradient)?;
        self.call(&self.0.jacobian, x, None, jacobian)
    }

    fn hessian(
        &self,
        x: &[f64],
        objective_weight: f64,
        row_weights: &[f64],
        hessian: &mut [f64],
    ) -> Result<(), EvalError> {
        let weights = (&row_weights[..self.0.rows], objective_weight);
        self.call(&self.0.hessian, x, Some(weights), hessian)
    }
}
