//! First derivatives by differences of second order, from points within the bounds.

use std::sync::Arc;

use crate::model::{Derivatives, EvalError, Model, Nonlinear, Requirement, Solution};
use crate::options::Options;

/// The cube root of the rounding unit balances rounding against the error of the formula.
const RELATIVE_STEP: f64 = 6e-6;
/// A step is checked against one this many times shorter, and if it fails is divided by the second.
const CHECK_RATIO: f64 = 4.0;
const SHORTENING: f64 = 100.0;
/// Derivatives may disagree by this multiple of `inftol`, since the check has the more rounding.
const DISAGREEMENT: f64 = 10.0;

#[derive(Clone)]
pub(super) struct Differences {
    terms: Arc<dyn Nonlinear>,
    has_some_derivatives: bool,
    rows: usize,
    columns: Vec<Column>,
}

/// A variable of the terms that is not fixed.
#[derive(Clone)]
struct Column {
    variable: usize,
    bounds: (f64, f64),
    is_in_objective: bool,
    /// Its `(row, place in the Jacobian's pattern)`, with each row once.
    entries: Vec<(usize, usize)>,
    /// The share of the usual step that it takes.
    share: f64,
}

impl Column {
    /// The distance over which the terms are supposed to be smooth.
    fn length(&self, x: f64) -> f64 {
        self.share * x.abs().max((self.bounds.1 - self.bounds.0).min(1.0))
    }
}

impl Differences {
    pub fn new(model: &Model, terms: Arc<dyn Nonlinear>) -> Self {
        let column = |variable: usize| Column {
            variable,
            bounds: (model.lower[variable], model.upper[variable]),
            is_in_objective: false,
            entries: Vec::new(),
            share: 1.0,
        };
        let mut columns: Vec<Column> = (0..model.n()).map(column).collect();
        terms.objective_variables().into_iter().for_each(|j| columns[j].is_in_objective = true);
        for (place, (i, j)) in terms.jacobian_pattern().into_iter().enumerate() {
            columns[j].entries.push((i, place));
        }
        columns.retain_mut(|column| {
            column.entries.sort_unstable();
            column.entries.dedup_by_key(|entry| entry.0);
            column.bounds.0 < column.bounds.1
                && (column.is_in_objective || !column.entries.is_empty())
        });
        let has_some_derivatives = terms.supplies() == Derivatives::Some;
        Self { terms, has_some_derivatives, rows: model.m(), columns }
    }

    /// Shortens the steps whose derivatives at the solution are not confirmed by shorter ones, and
    /// returns whether there were any.
    pub fn shorten_steps(&mut self, solution: &Solution, options: &Options) -> bool {
        let Solution { x, duals, row_values, objective, .. } = solution;
        let Ok(mut samples) = Samples::new(&*self.terms, x, self.rows) else { return false };
        let tolerance = DISAGREEMENT * options.rough_feasibility();
        let mut has_shortened = false;
        for column in &mut self.columns {
            let length = column.length(x[column.variable]);
            let [usual, finer] = [1.0, CHECK_RATIO]
                .map(|ratio| samples.slopes(column, RELATIVE_STEP * length / ratio));
            let (Ok(usual), Ok(finer)) = (usual, finer) else { continue };
            let rows = column.entries.iter().map(|&(i, _)| (duals[i], row_values[i]));
            let (mut error, mut size) = (0.0, length.recip());
            for (k, (weight, value)) in [(1.0, *objective)].into_iter().chain(rows).enumerate() {
                error += (weight * (usual[k] - finer[k])).abs();
                size += weight.abs() * (finer[k].abs() + value.abs() / length);
            }
            if error > tolerance * size {
                (column.share, has_shortened) = (column.share / SHORTENING, true);
            }
        }
        has_shortened
    }
}

/// The values of the objective and then the rows at a point, and at two more along an axis.
struct Samples<'a> {
    terms: &'a dyn Nonlinear,
    x: Vec<f64>,
    values: [Vec<f64>; 3],
}

impl<'a> Samples<'a> {
    fn new(terms: &'a dyn Nonlinear, x: &[f64], rows: usize) -> Result<Self, EvalError> {
        let values = [(); 3].map(|()| vec![0.0; 1 + rows]);
        let mut samples = Self { terms, x: x.to_vec(), values };
        samples.take(0).map(|()| samples)
    }

    fn take(&mut self, sample: usize) -> Result<(), EvalError> {
        let values = &mut self.values[sample];
        values.fill(0.0);
        values[0] = self.terms.values_to_difference(&self.x, &mut values[1..])?;
        let Some(k) = values.iter().position(|value| !value.is_finite()) else { return Ok(()) };
        let error = EvalError::in_objective(format!("its value is {}", values[k]));
        Err(EvalError { row: k.checked_sub(1), ..error })
    }

    /// The slopes of the objective and of the column's rows: central, or else from whichever side
    /// is within the bounds and the terms' domain.
    fn slopes(&mut self, column: &Column, step: f64) -> Result<Vec<f64>, EvalError> {
        let ((lower, upper), x) = (column.bounds, self.x[column.variable]);
        let h = step.min(0.25 * (upper - lower));
        let mut slopes = Err(EvalError::in_objective("the bounds leave no room for a difference"));
        for points in [[x + h, x - h], [x + h, x + 2.0 * h], [x - h, x - 2.0 * h]] {
            if slopes.is_err() && points.iter().all(|&p| lower.min(x) <= p && p <= upper.max(x)) {
                slopes = self.slopes_of_parabola(column, x, points);
                self.x[column.variable] = x;
            }
        }
        slopes
    }

    fn slopes_of_parabola(
        &mut self,
        column: &Column,
        x: f64,
        points: [f64; 2],
    ) -> Result<Vec<f64>, EvalError> {
        for (sample, point) in (1..).zip(points) {
            self.x[column.variable] = point;
            self.take(sample)?;
        }
        let ([here, first, second], [a, b]) = (&self.values, points.map(|point| point - x));
        let slope =
            |k: usize| (b / a * (first[k] - here[k]) - a / b * (second[k] - here[k])) / (b - a);
        Ok([0].into_iter().chain(column.entries.iter().map(|(i, _)| 1 + i)).map(slope).collect())
    }
}

impl Nonlinear for Differences {
    fn supplies(&self) -> Derivatives {
        Derivatives::First
    }

    fn objective_variables(&self) -> Vec<usize> {
        self.terms.objective_variables()
    }

    fn jacobian_pattern(&self) -> Vec<(usize, usize)> {
        self.terms.jacobian_pattern()
    }

    fn values(&self, x: &[f64], rows: &mut [f64]) -> Result<f64, EvalError> {
        self.terms.values(x, rows)
    }

    fn derivatives(
        &self,
        x: &[f64],
        gradient: &mut [f64],
        jacobian: &mut [f64],
    ) -> Result<(), EvalError> {
        if self.has_some_derivatives {
            self.terms.derivatives(x, gradient, jacobian)?;
        }
        let mut samples = Samples::new(&*self.terms, x, self.rows)?;
        for column in &self.columns {
            let step = RELATIVE_STEP * column.length(x[column.variable]);
            let slopes = samples.slopes(column, step)?;
            gradient[column.variable] += slopes[0];
            for (&(_, place), slope) in column.entries.iter().zip(&slopes[1..]) {
                jacobian[place] += slope;
            }
        }
        Ok(())
    }

    fn domain(&self, x: &[f64]) -> Vec<Requirement> {
        self.terms.domain(x)
    }
}
