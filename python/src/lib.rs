//! `loqo._native`, on which the package in `python/loqo` builds. `_native.pyi` has its types.
//!
//! The package checks the arguments and converts them to the arrays that are expected here.

mod convert;
mod sensitivity;
mod solver;
mod terms;
mod watch;

use pyo3::prelude::*;

pyo3::create_exception!(
    loqo,
    EvaluationError,
    pyo3::exceptions::PyArithmeticError,
    "Raised by a callback that is undefined at a point, so that the solver tries another."
);

/// Raises `ValueError` for an unknown keyword or a bad value.
#[pyfunction]
fn check_options(options: &Bound<'_, pyo3::types::PyDict>) -> PyResult<()> {
    convert::options(loqo::Options::default(), options).map(drop)
}

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add("EvaluationError", module.py().get_type::<EvaluationError>())?;
    module.add_function(wrap_pyfunction!(check_options, module)?)?;
    module.add_class::<sensitivity::Sensitivity>()?;
    module.add_class::<solver::Solver>()?;
    module.add_class::<terms::Terms>()
}
