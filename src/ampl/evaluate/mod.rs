//! Values and derivatives of a stub's nonlinear terms, from the ASL.

mod asl;
mod quadratic;
mod rewrite;

use std::ffi::CString;
use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::expression::{domain, shape::Shapes};
use asl::Asl;
pub(super) use asl::{Culprit, Trouble, date};
pub(super) use quadratic::expand;
use rewrite::{Map, Rewriter};
use rustc_hash::FxHashMap;

use crate::expression::{Functions, Graph};
use crate::model::{EvalError, Nonlinear, Requirement};

pub(super) struct Terms {
    asl: Mutex<Asl>,
    map: Map,
    graph: Graph,
    functions: Functions,
}

impl Terms {
    pub fn new(
        graph: Graph,
        functions: Functions,
        depth: usize,
        libraries: &[CString],
    ) -> Result<Self, Trouble> {
        let (image, map) = Rewriter::new(&graph, depth).rewrite(&functions);
        Ok(Self { asl: Mutex::new(Asl::read(&image, libraries)?), map, graph, functions })
    }

    fn at(&self, x: &[f64]) -> MutexGuard<'_, Asl> {
        let mut asl = self.asl.lock().unwrap_or_else(PoisonError::into_inner);
        asl.move_to(self.map.variables.iter().map(|&j| x[j]));
        asl
    }

    fn blame(&self, trouble: Trouble) -> EvalError {
        let row = match trouble.culprit {
            Culprit::Row(row) => self.map.rows.get(row).copied(),
            Culprit::Defined(k) => self.map.defined.get(k).and_then(|defined| defined.1),
            Culprit::Objective | Culprit::Import | Culprit::Library => None,
        };
        EvalError { row, operation: trouble.text }
    }
}

/// The ASL checks its functions, but lets sums and products overflow.
fn finite(value: f64, row: Option<usize>) -> Result<f64, EvalError> {
    if value.is_finite() {
        return Ok(value);
    }
    Err(EvalError { row, operation: format!("arithmetic that gives {value}") })
}

impl Nonlinear for Terms {
    fn objective_variables(&self) -> Vec<usize> {
        self.map.objective_variables.clone()
    }

    fn jacobian_pattern(&self) -> Vec<(usize, usize)> {
        self.map.jacobian.iter().map(|&(i, j)| (i as usize, j as usize)).collect()
    }

    fn hessian_pattern(&self) -> Vec<(usize, usize)> {
        let pattern = self.asl.lock().unwrap_or_else(PoisonError::into_inner).hessian_pattern();
        pattern.map(|(i, j)| (self.map.variables[i], self.map.variables[j])).collect()
    }

    fn values(&self, x: &[f64], rows: &mut [f64]) -> Result<f64, EvalError> {
        let mut asl = self.at(x);
        let (objective, values) = asl.values().map_err(|trouble| self.blame(trouble))?;
        for (&row, &value) in self.map.rows.iter().zip(values) {
            rows[row] = finite(value, Some(row))?;
        }
        finite(objective, None)
    }

    fn derivatives(
        &self,
        x: &[f64],
        gradient: &mut [f64],
        jacobian: &mut [f64],
    ) -> Result<(), EvalError> {
        let mut asl = self.at(x);
        let (slopes, entries) = asl.derivatives().map_err(|trouble| self.blame(trouble))?;
        for (&j, &slope) in self.map.variables.iter().zip(slopes) {
            gradient[j] = finite(slope, None)?;
        }
        for ((out, &entry), &(row, _)) in jacobian.iter_mut().zip(entries).zip(&self.map.jacobian) {
            *out = finite(entry, Some(row as usize))?;
        }
        Ok(())
    }

    fn hessian(
        &self,
        x: &[f64],
        objective_weight: f64,
        row_weights: &[f64],
        hessian: &mut [f64],
    ) -> Result<(), EvalError> {
        let weights = self.map.rows.iter().map(|&row| row_weights[row]);
        let outcome = self.at(x).hessian(objective_weight, weights, hessian);
        outcome.map_err(|trouble| self.blame(trouble))
    }

    fn may_be_convex(&self, rows: &[(usize, f64)]) -> bool {
        let (shapes, weights) =
            (Shapes::new(&self.graph), rows.iter().copied().collect::<FxHashMap<_, _>>());
        self.functions.rows.iter().all(|(row, terms)| {
            weights.get(row).is_none_or(|&weight| shapes.may_be_convex(terms, weight))
        })
    }

    fn domain(&self, x: &[f64]) -> Vec<Requirement> {
        // The ASL evaluates a defined variable even if no branch that uses it is taken.
        let defined = self.map.defined.iter().map(|defined| defined.0);
        domain::requirements(&self.graph, self.functions.roots().chain(defined), x)
    }
}
