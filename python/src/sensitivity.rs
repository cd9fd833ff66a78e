//! Derivatives of an optimum. Each answer comes with its caveats in words.

use loqo::{Caveat, DataVector, SensitivityError, SolutionVector};
use numpy::PyArray1;
use pyo3::prelude::*;

use crate::convert::{Vector, value_error, vector};

type Array<'py> = Bound<'py, PyArray1<f64>>;
type Answer<T> = PyResult<(T, Vec<String>)>;

#[pyclass(module = "loqo._native")]
pub struct Sensitivity(pub std::sync::Mutex<loqo::Sensitivity>);

impl Sensitivity {
    fn ask<T: Send>(
        &mut self,
        py: Python<'_>,
        question: impl FnOnce(&mut loqo::Sensitivity) -> Result<(T, Vec<Caveat>), SensitivityError>
        + Send,
    ) -> Answer<T> {
        let sensitivity = self.0.get_mut().map_err(value_error)?;
        let (answer, caveats) = py.detach(|| question(sensitivity)).map_err(value_error)?;
        Ok((answer, caveats.iter().map(Caveat::to_string).collect()))
    }
}

#[pymethods]
impl Sensitivity {
    /// The rates of change, or the solution after a whole step.
    fn forward<'py>(
        &mut self,
        py: Python<'py>,
        change: [Vector<'py>; 3],
        is_step: bool,
    ) -> Answer<[Array<'py>; 3]> {
        let [costs, rhs, bounds] = change.map(vector);
        let change = DataVector::new(costs, rhs, bounds);
        let (SolutionVector { x, duals, reduced_costs, .. }, caveats) =
            self.ask(py, |at| if is_step { at.step(&change) } else { at.forward(&change) })?;
        Ok(([x, duals, reduced_costs].map(|part| PyArray1::from_vec(py, part)), caveats))
    }

    fn reverse<'py>(
        &mut self,
        py: Python<'py>,
        weights: [Vector<'py>; 3],
    ) -> Answer<[Array<'py>; 3]> {
        let [x, duals, reduced_costs] = weights.map(vector);
        let weights = SolutionVector::new(x, duals, reduced_costs);
        let (DataVector { costs, rhs, bounds, .. }, caveats) =
            self.ask(py, |at| at.reverse(&weights))?;
        Ok(([costs, rhs, bounds].map(|part| PyArray1::from_vec(py, part)), caveats))
    }

    fn covariance(&mut self, py: Python<'_>, variables: Vec<usize>) -> Answer<Vec<Vec<f64>>> {
        self.ask(py, |at| at.covariance(&variables).map(|found| (found.matrix, found.caveats)))
    }

    fn standard_errors(&mut self, py: Python<'_>) -> Answer<Vec<f64>> {
        self.ask(py, |at| at.standard_errors().map(|found| (found.values, found.caveats)))
    }
}
