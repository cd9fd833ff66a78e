//! Between Python's values and the library's.

use loqo::{Derivatives, Iteration, Member, Options, Solution, SparseMatrix};
use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyDict};

pub type Vector<'py> = PyReadonlyArray1<'py, f64>;
pub type Indices<'py> = PyReadonlyArray1<'py, usize>;
/// The number of rows, then SciPy's `indptr`, `indices` and `data`, by columns.
pub type Matrix<'py> = (usize, Indices<'py>, Indices<'py>, Vector<'py>);

/// The triangles of a Q that was computed may differ by this share of its largest entry.
const ASYMMETRY: f64 = 1e-12;

pub fn value_error(error: impl ToString) -> PyErr {
    PyValueError::new_err(error.to_string())
}

pub fn vector(values: Vector<'_>) -> Vec<f64> {
    values.as_array().to_vec()
}

pub fn matrix((rows, starts, indices, values): Matrix<'_>) -> PyResult<SparseMatrix> {
    SparseMatrix::from_columns(rows, starts.as_slice()?, indices.as_slice()?, &vector(values))
        .map_err(value_error)
}

/// The upper triangle of the symmetric Q.
pub fn quadratic(whole: Matrix<'_>) -> PyResult<SparseMatrix> {
    let (size, whole) = (whole.0, matrix(whole)?);
    let collect = |entries: Vec<_>| SparseMatrix::from_triplets(size, size, &entries);
    let apart = whole.entries().filter(|(i, j, _)| i != j);
    let folded = apart.map(|(i, j, q)| if i < j { (i, j, q) } else { (j, i, -q) });
    let largest = whole.entries().fold(0.0, |most: f64, entry| most.max(entry.2.abs()));
    let differences = collect(folded.collect()).map_err(value_error)?;
    if let Some((i, j, _)) = differences.entries().find(|entry| entry.2.abs() > ASYMMETRY * largest)
    {
        let fault = format!("quadratic[{i}, {j}] is not quadratic[{j}, {i}]; give both triangles");
        return Err(value_error(fault));
    }
    collect(whole.entries().filter(|(i, j, _)| i <= j).collect()).map_err(value_error)
}

pub fn options(mut options: Options, keywords: &Bound<'_, PyDict>) -> PyResult<Options> {
    for (keyword, value) in keywords {
        let mut text = value.str()?.to_string();
        if value.is_instance_of::<PyBool>() {
            text.make_ascii_lowercase();
        }
        options.set(&keyword.str()?.to_string(), text).map_err(value_error)?;
    }
    Ok(options)
}

/// The fields of `loqo.Result`, in order.
pub fn result(py: Python<'_>, solution: Solution, message: String) -> PyResult<Bound<'_, PyAny>> {
    let array = |values: Vec<f64>| PyArray1::from_vec(py, values);
    let indices = |members: &[Member]| members.iter().map(|m| m.index).collect::<Vec<_>>();
    let derivatives = match solution.derivatives {
        Derivatives::Second => "second",
        Derivatives::First => "first",
        _ => "differences",
    };
    let figures = (
        solution.status.code(),
        message,
        solution.objective,
        solution.dual_objective,
        solution.primal_infeasibility,
        solution.dual_infeasibility,
        solution.iterations,
        solution.global,
        derivatives,
    );
    let arrays = (
        array(solution.x),
        array(solution.duals),
        array(solution.reduced_costs),
        array(solution.row_values),
        solution.farkas.map(array),
        solution.ray.map(array),
        solution.conflict.map(|conflict| (indices(&conflict.rows), indices(&conflict.bounds))),
    );
    figures.into_pyobject(py)?.add(arrays)
}

/// The fields of `loqo.Iteration`, in order.
pub fn iteration<'py>(py: Python<'py>, now: &Iteration<'_>) -> impl IntoPyObject<'py> + use<'py> {
    let point = now.point();
    (
        now.number,
        PyArray1::from_vec(py, point.x),
        PyArray1::from_vec(py, point.duals),
        now.objective,
        now.primal_infeasibility,
        now.dual_infeasibility,
        now.mu,
        now.shift,
        now.primal_step,
        now.dual_step,
    )
}
