//! The kept solver.

use std::path::PathBuf;
use std::sync::{Mutex, MutexGuard, TryLockError};
use std::time::Instant;

use loqo::{Model, Options, Sense, Solution, Update};
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::convert::{self, Matrix, Vector, matrix, value_error, vector};
use crate::sensitivity::Sensitivity;
use crate::terms::Terms;
use crate::watch::{self, BETWEEN_CHECKS, StandardOutput};

#[pyclass(frozen, module = "loqo._native")]
pub struct Solver {
    state: Mutex<State>,
    terms: Option<Terms>,
}

struct State {
    solver: loqo::Solver,
    /// The answer for the model as it now is, if it has been solved.
    last: Option<Solution>,
    /// The last solve was too short to be worth a thread.
    is_quick: bool,
}

impl Solver {
    fn around(solver: loqo::Solver, terms: Option<Terms>) -> Self {
        let solver = solver.with_log(StandardOutput::default());
        Self { state: Mutex::new(State { solver, last: None, is_quick: false }), terms }
    }

    fn state(&self) -> PyResult<MutexGuard<'_, State>> {
        self.state.try_lock().or_else(|error| match error {
            TryLockError::Poisoned(state) => Ok(state.into_inner()),
            TryLockError::WouldBlock => Err(PyRuntimeError::new_err("the solver is in a solve")),
        })
    }
}

#[pymethods]
impl Solver {
    #[new]
    fn new(
        objective: (Vector<'_>, Option<Matrix<'_>>, f64, bool),
        bounds: (Vector<'_>, Vector<'_>),
        rows: (Matrix<'_>, Vector<'_>, Vector<'_>),
        cones: Vec<(usize, usize)>,
        terms: Option<Terms>,
        options: &Bound<'_, PyDict>,
    ) -> PyResult<Self> {
        let (cost, quadratic, constant, maximize) = objective;
        let mut model = Model::new(vector(cost))
            .with_sense(if maximize { Sense::Maximize } else { Sense::Minimize })
            .with_constant(constant)
            .with_bounds(vector(bounds.0), vector(bounds.1))
            .with_rows(matrix(rows.0)?, vector(rows.1), vector(rows.2))
            .with_cones(cones.into_iter().map(|(start, end)| start..end).collect());
        if let Some(quadratic) = quadratic {
            model = model.with_quadratic(convert::quadratic(quadratic)?);
        }
        if let Some(terms) = &terms {
            model = model.with_nonlinear(terms.clone());
        }
        let options = convert::options(Options::default(), options)?;
        Ok(Self::around(loqo::Solver::new(model, options).map_err(value_error)?, terms))
    }

    #[staticmethod]
    fn read(path: PathBuf, is_stub: bool, options: &Bound<'_, PyDict>) -> PyResult<Self> {
        let (py, options) = (options.py(), convert::options(Options::default(), options)?);
        let solver = py.detach(|| match is_stub {
            true => loqo::Solver::from_stub(path, options).map_err(value_error),
            false => loqo::Solver::from_mps(path, options).map_err(value_error),
        })?;
        Ok(Self::around(solver, None))
    }

    fn shape(&self) -> PyResult<(usize, usize)> {
        let state = self.state()?;
        Ok((state.solver.model().row_count(), state.solver.model().variable_count()))
    }

    fn names(&self) -> PyResult<(Vec<String>, Vec<String>)> {
        let state = self.state()?;
        let model = state.solver.model();
        Ok((
            (0..model.row_count()).map(|i| model.row_name(i).into()).collect(),
            (0..model.variable_count()).map(|j| model.variable_name(j).into()).collect(),
        ))
    }

    fn set_options(&self, options: &Bound<'_, PyDict>) -> PyResult<()> {
        let State { solver, last, .. } = &mut *self.state()?;
        solver.set_options(convert::options(solver.options().clone(), options)?);
        *last = None;
        Ok(())
    }

    fn set_start(&self, x: Vector<'_>, duals: Vector<'_>) -> PyResult<()> {
        self.state()?.solver.set_start(vector(x), vector(duals)).map_err(value_error)
    }

    fn update(
        &self,
        vectors: [Option<Vector<'_>>; 5],
        rows: Option<Matrix<'_>>,
        quadratic: Option<Matrix<'_>>,
    ) -> PyResult<()> {
        let mut update = Update::default();
        [update.cost, update.lower, update.upper, update.row_lower, update.row_upper] =
            vectors.map(|values| values.map(vector));
        update.matrix = rows.map(matrix).transpose()?;
        update.quadratic = quadratic.map(convert::quadratic).transpose()?;
        let mut state = self.state()?;
        state.solver.update(update).map_err(value_error)?;
        state.last = None;
        Ok(())
    }

    fn sensitivity(&self, py: Python<'_>) -> PyResult<Sensitivity> {
        let State { solver, last, .. } = &mut *self.state()?;
        let last = last
            .as_ref()
            .ok_or_else(|| value_error("solve with the latest data and options first"))?;
        let (model, options) = (solver.model(), solver.options());
        let sensitivity = py.detach(|| loqo::Sensitivity::new(model, last, options));
        Ok(Sensitivity(sensitivity.map_err(value_error)?.into()))
    }

    fn solve<'py>(
        &self,
        py: Python<'py>,
        callback: Option<Py<PyAny>>,
    ) -> PyResult<Bound<'py, PyAny>> {
        let State { solver, last, is_quick } = &mut *self.state()?;
        let stays = *is_quick || callback.is_some() || self.terms.is_some();
        let began = Instant::now();
        let solution = py.detach(|| match stays {
            true => watch::solve_here(solver, callback.as_ref()),
            false => watch::solve_apart(solver),
        });
        *is_quick = began.elapsed() < BETWEEN_CHECKS;
        if let Some(exception) = self.terms.as_ref().and_then(Terms::take_exception) {
            return Err(exception);
        }
        let solution = last.insert(solution?).clone();
        let message = solver.message(&solution);
        convert::result(py, solution, message)
    }
}
