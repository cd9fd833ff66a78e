//! The model as the iteration sees it: values and derivatives on fixed patterns.

use std::borrow::Cow;
use std::time::Instant;

use crate::kkt::Blocks;
use crate::model::vector::{add_scaled, dot};
use crate::model::{EvalError, Model, SparseMatrix};

/// A matrix that is a constant plus terms that vary.
struct Varying<'a> {
    matrix: Cow<'a, SparseMatrix>,
    /// For each varying term, its place in the matrix and the constant there.
    slots: Vec<(usize, f64)>,
    terms: Vec<f64>,
}

impl<'a> Varying<'a> {
    fn new(constant: &'a SparseMatrix, pattern: &[(usize, usize)]) -> Self {
        let matrix = if pattern.is_empty() {
            Cow::Borrowed(constant)
        } else {
            let entries = constant.entries().chain(pattern.iter().map(|&(i, j)| (i, j, 0.0)));
            Cow::Owned(SparseMatrix::collect(constant.rows(), constant.columns(), entries))
        };
        let slots = pattern.iter().filter_map(|&(i, j)| matrix.position(i, j));
        let slots = slots.map(|slot| (slot, matrix.values[slot])).collect();
        Self { matrix, slots, terms: vec![0.0; pattern.len()] }
    }

    fn assemble(&mut self) {
        if !self.slots.is_empty() {
            let values = &mut self.matrix.to_mut().values;
            self.slots.iter().for_each(|&(slot, constant)| values[slot] = constant);
            self.slots.iter().zip(&self.terms).for_each(|(&(slot, _), term)| values[slot] += term);
        }
    }
}

pub(super) struct Problem<'a> {
    pub model: &'a Model,
    /// It is solved as a system of equations, without second derivatives.
    pub is_only_equations: bool,
    pub gradient: Vec<f64>,
    jacobian: Varying<'a>,
    hessian: Varying<'a>,
    /// `Q x` at the last point evaluated; empty without Q.
    quadratic_slopes: Vec<f64>,
    row_weights: Vec<f64>,
    pub evaluation_seconds: f64,
}

impl<'a> Problem<'a> {
    pub fn new(model: &'a Model, is_only_equations: bool) -> Self {
        let (jacobian, mut hessian) = match &model.nonlinear {
            Some(terms) if is_only_equations => (terms.jacobian_pattern(), Vec::new()),
            Some(terms) => (terms.jacobian_pattern(), terms.hessian_pattern()),
            None => Default::default(),
        };
        hessian.iter_mut().for_each(|(i, j)| (*i, *j) = (*i.min(j), *i.max(j)));
        Self {
            model,
            is_only_equations,
            gradient: model.cost.clone(),
            jacobian: Varying::new(&model.matrix, &jacobian),
            hessian: Varying::new(&model.quadratic, &hessian),
            quadratic_slopes: vec![0.0; if model.quadratic.nonzeros() > 0 { model.n() } else { 0 }],
            row_weights: vec![0.0; if model.nonlinear.is_some() { model.m() } else { 0 }],
            evaluation_seconds: 0.0,
        }
    }

    pub fn blocks(&self) -> Blocks<'_> {
        Blocks { hessian: &self.hessian.matrix, jacobian: &self.jacobian.matrix }
    }

    /// The gradient of the objective less that of the rows weighted by their duals.
    pub fn lagrangian_gradient(&self, duals: &[f64]) -> Vec<f64> {
        let slopes = self.gradient.iter().enumerate();
        slopes.map(|(j, slope)| slope - self.jacobian.matrix.column_dot(j, duals)).collect()
    }

    pub fn has_nonlinear_rows(&self) -> bool {
        !self.jacobian.slots.is_empty()
    }

    /// Returns the objective without its constant, and writes the rows' values.
    pub fn values(&mut self, x: &[f64], rows: &mut [f64]) -> Result<f64, EvalError> {
        let model = self.model;
        rows.fill(0.0);
        let mut objective = dot(&model.cost, x);
        if let Some(terms) = &model.nonlinear {
            objective += timed(&mut self.evaluation_seconds, || terms.values(x, rows))?;
        }
        model.matrix.add_product(x, rows);
        self.multiply_quadratic(x);
        objective += 0.5 * dot(&self.quadratic_slopes, x);
        all_finite(rows).and(all_finite(&[objective])).map(|()| objective)
    }

    /// Like [`Self::values`], and updates the derivatives too.
    pub fn evaluate(&mut self, x: &[f64], rows: &mut [f64]) -> Result<f64, EvalError> {
        let objective = self.values(x, rows)?;
        self.complete_derivatives(x).map(|()| objective)
    }

    pub fn update_derivatives(&mut self, x: &[f64]) -> Result<(), EvalError> {
        self.multiply_quadratic(x);
        self.complete_derivatives(x)
    }

    fn multiply_quadratic(&mut self, x: &[f64]) {
        self.quadratic_slopes.fill(0.0);
        self.model.quadratic.add_symmetric_product(x, &mut self.quadratic_slopes);
    }

    fn complete_derivatives(&mut self, x: &[f64]) -> Result<(), EvalError> {
        let model = self.model;
        self.gradient.fill(0.0);
        if let Some(terms) = &model.nonlinear {
            let (gradient, jacobian) = (&mut self.gradient, &mut self.jacobian.terms);
            jacobian.fill(0.0);
            timed(&mut self.evaluation_seconds, || terms.derivatives(x, gradient, jacobian))?;
            all_finite(gradient).and(all_finite(jacobian))?;
            self.jacobian.assemble();
        }
        add_scaled(&mut self.gradient, 1.0, &self.quadratic_slopes);
        add_scaled(&mut self.gradient, 1.0, &model.cost);
        Ok(())
    }

    /// Where second derivatives do not exist the last ones stay, and the line search makes up
    /// the difference.
    pub fn update_hessian(&mut self, x: &[f64], duals: &[f64]) {
        let Some(terms) = &self.model.nonlinear else { return };
        let (weights, hessian) = (&mut self.row_weights, &mut self.hessian.terms);
        weights.iter_mut().zip(duals).for_each(|(weight, y)| *weight = -y);
        hessian.fill(0.0);
        let evaluated =
            timed(&mut self.evaluation_seconds, || terms.hessian(x, 1.0, weights, hessian));
        if evaluated.and(all_finite(hessian)).is_ok() {
            self.hessian.assemble();
        }
    }
}

fn timed<T>(total: &mut f64, work: impl FnOnce() -> T) -> T {
    let began = Instant::now();
    let result = work();
    *total += began.elapsed().as_secs_f64();
    result
}

fn all_finite(values: &[f64]) -> Result<(), EvalError> {
    match values.iter().fold(true, |finite, value| finite & value.is_finite()) {
        true => Ok(()),
        false => Err(EvalError::in_objective("a value that is not finite")),
    }
}
