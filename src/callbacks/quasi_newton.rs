//! A limited-memory BFGS approximation in place of the Hessian.
//!
//! The derivatives at the latest points are kept whole, so the approximation is that of the
//! Lagrangian with whatever weights are asked for. Its form `σ (I - U Uᵀ)` is the Schur complement
//! of the sparse `σ [I U; Uᵀ I]`, so the model gets a variable for each column of U, on which no
//! value depends.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::secant::{self, Pair};
use crate::model::vector::{add_scaled, norm};
use crate::model::{EvalError, Model, Nonlinear, Requirement, Sense, SparseMatrix};

/// The pairs behind the sparse form, each of which adds two dense columns.
const PAIRS: usize = 10;
/// A dense block costs the same however many pairs it sums.
const DENSE_PAIRS: usize = 100;
/// Over a shorter relative step, the change in a gradient is mostly its error.
const SHORTEST_STEP: f64 = 1e-8;

/// The model with `terms`, and with the variables that their approximation needs after its own.
pub(super) fn complete(model: &Model, terms: Arc<dyn Nonlinear>) -> Model {
    let (n, pattern) = (model.n(), terms.jacobian_pattern());
    let mut variables = terms.objective_variables();
    variables.extend(pattern.iter().map(|entry| entry.1));
    variables.retain(|&j| model.lower[j] != model.upper[j]);
    variables.sort_unstable();
    variables.dedup();
    // Up to here a dense triangle has no more entries than the columns would.
    let added = if variables.len() <= 4 * PAIRS { 0 } else { 2 * PAIRS };
    let mut model = model.clone();
    model.nonlinear = Some(Arc::new(QuasiNewton {
        has_objective: model.has_objective(),
        sense: model.sense,
        memory: Mutex::default(),
        terms,
        n,
        added,
        variables,
        pattern,
    }));
    model.cost.resize(n + added, 0.0);
    model.lower.resize(n + added, f64::NEG_INFINITY);
    model.upper.resize(n + added, f64::INFINITY);
    if !model.start.is_empty() {
        model.start.resize(n + added, 0.0);
    }
    model.matrix = SparseMatrix::collect(model.m(), n + added, model.matrix.entries());
    model.quadratic = SparseMatrix::collect(n + added, n + added, model.quadratic.entries());
    model
}

struct QuasiNewton {
    terms: Arc<dyn Nonlinear>,
    /// The user's variables, and those added.
    n: usize,
    added: usize,
    /// Those that the approximation covers.
    variables: Vec<usize>,
    pattern: Vec<(usize, usize)>,
    has_objective: bool,
    sense: Sense,
    memory: Mutex<Memory>,
}

#[derive(Default)]
struct Memory {
    /// The last derivatives that were computed.
    latest: Option<Arc<Slopes>>,
    /// Those at the points where a Hessian was wanted, oldest first.
    path: VecDeque<Arc<Slopes>>,
}

struct Slopes {
    x: Vec<f64>,
    gradient: Vec<f64>,
    jacobian: Vec<f64>,
}

impl QuasiNewton {
    fn memory(&self) -> MutexGuard<'_, Memory> {
        self.memory.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn slopes_at(&self, x: &[f64]) -> Result<Arc<Slopes>, EvalError> {
        let (x, mut memory) = (&x[..self.n], self.memory());
        let mut known = memory.latest.iter().chain(memory.path.back());
        if let Some(slopes) = known.find(|slopes| slopes.x == x) {
            return Ok(slopes.clone());
        }
        let (mut gradient, mut jacobian) = (vec![0.0; self.n], vec![0.0; self.pattern.len()]);
        self.terms.derivatives(x, &mut gradient, &mut jacobian)?;
        Ok(memory.latest.insert(Arc::new(Slopes { x: x.to_vec(), gradient, jacobian })).clone())
    }

    fn covered(&self, values: &[f64]) -> Vec<f64> {
        self.variables.iter().map(|&j| values[j]).collect()
    }

    /// Adds a point to the path, unless it is too near the last one to tell of curvature.
    fn remember(&self, slopes: &Arc<Slopes>) {
        let path = &mut self.memory().path;
        let has_moved = |last: &Arc<Slopes>| {
            let ends = self.variables.iter().map(|&j| (last.x[j], slopes.x[j]));
            ends.into_iter().any(|(from, to)| (to - from).abs() > SHORTEST_STEP * to.abs())
        };
        if path.back().is_none_or(has_moved) {
            path.push_back(slopes.clone());
        }
        if path.len() > 1 + if self.added == 0 { DENSE_PAIRS } else { PAIRS } {
            path.pop_front();
        }
    }
}

impl Nonlinear for QuasiNewton {
    fn objective_variables(&self) -> Vec<usize> {
        let mut variables = self.terms.objective_variables();
        // Presolve would remove them, as it may from a system of equations, which needs no Hessian.
        variables.extend((self.n..self.n + self.added).filter(|_| self.has_objective));
        variables
    }

    fn jacobian_pattern(&self) -> Vec<(usize, usize)> {
        self.pattern.clone()
    }

    fn hessian_pattern(&self) -> Vec<(usize, usize)> {
        let (own, added) = (&self.variables, self.n..self.n + self.added);
        if self.added == 0 {
            let column = |k: usize| own[..=k].iter().map(move |&i| (i, own[k]));
            return (0..own.len()).flat_map(column).collect();
        }
        let diagonal = own.iter().copied().chain(added.clone()).map(|j| (j, j));
        diagonal.chain(added.flat_map(|j| own.iter().map(move |&i| (i, j)))).collect()
    }

    fn values(&self, x: &[f64], rows: &mut [f64]) -> Result<f64, EvalError> {
        self.terms.values(&x[..self.n], rows)
    }

    fn derivatives(
        &self,
        x: &[f64],
        gradient: &mut [f64],
        jacobian: &mut [f64],
    ) -> Result<(), EvalError> {
        let slopes = self.slopes_at(x)?;
        gradient[..self.n].copy_from_slice(&slopes.gradient);
        jacobian.copy_from_slice(&slopes.jacobian);
        Ok(())
    }

    fn hessian(
        &self,
        x: &[f64],
        objective_weight: f64,
        row_weights: &[f64],
        hessian: &mut [f64],
    ) -> Result<(), EvalError> {
        let slopes = self.slopes_at(x)?;
        if !slopes.gradient.iter().chain(&slopes.jacobian).all(|slope| slope.is_finite()) {
            return Err(EvalError::in_objective("a derivative is not finite"));
        }
        self.remember(&slopes);
        // The method's weights make the Lagrangian one to minimise. The test of a maximum gives the
        // objective the weight 1, and so wants a concave matrix.
        let sign = if objective_weight > 0.0 { self.sense.sign() } else { 1.0 };
        let lagrangian = |slopes: &Slopes| {
            let mut gradient = vec![0.0; self.n];
            add_scaled(&mut gradient, sign * objective_weight, &slopes.gradient);
            for (&(i, j), slope) in self.pattern.iter().zip(&slopes.jacobian) {
                gradient[j] += sign * row_weights[i] * slope;
            }
            [self.covered(&slopes.x), self.covered(&gradient)]
        };
        let path: Vec<_> = self.memory().path.iter().map(|slopes| lagrangian(slopes)).collect();
        let pair = |ends: &[[Vec<f64>; 2]]| {
            let [step, change] = [0, 1]
                .map(|k| ends[1][k].iter().zip(&ends[0][k]).map(|(to, from)| to - from).collect());
            Pair { step, change }
        };
        let pairs: Vec<Pair> = path.windows(2).map(pair).collect();
        // With nothing to go by, the first step is about as long as x.
        let curvature = norm(&path[0][1]) / (1.0 + norm(&path[0][0]));
        let size = self.variables.len();
        if self.added == 0 {
            let matrix = secant::dense(size, &pairs, curvature);
            let triangle = matrix.iter().enumerate().flat_map(|(k, column)| &column[..=k]);
            hessian.iter_mut().zip(triangle).for_each(|(out, entry)| *out = sign * entry);
        } else {
            let (sigma, columns) = secant::low_rank(&pairs, curvature);
            let (diagonal, border) = hessian.split_at_mut(size + self.added);
            diagonal.fill(sign * sigma);
            let entries = border.iter_mut().zip(columns.iter().flatten());
            entries.for_each(|(out, entry)| *out = sign * sigma * entry);
        }
        Ok(())
    }

    fn domain(&self, x: &[f64]) -> Vec<Requirement> {
        self.terms.domain(&x[..self.n])
    }

    /// The approximation is convex whatever the rows are, so it cannot reveal that they are not.
    fn may_be_convex(&self, rows: &[(usize, f64)]) -> bool {
        let mut is_weighted = vec![false; rows.iter().map(|row| row.0 + 1).max().unwrap_or(0)];
        rows.iter().for_each(|&(i, weight)| is_weighted[i] |= weight != 0.0);
        !self.pattern.iter().any(|&(i, _)| is_weighted.get(i) == Some(&true))
    }
}
