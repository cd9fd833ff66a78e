//! Models with nonlinear terms.

use super::checks::*;
use super::edges::dense;
use super::planted::INF;
use crate::model::{EvalError, Model, Nonlinear, Point, Sense};

/// Adds `weight x₂ log x₂` to the objective and `x₁² + x₂ x₃` to row 2.
struct Terms {
    weight: f64,
}

impl Nonlinear for Terms {
    fn objective_variables(&self) -> Vec<usize> {
        vec![2]
    }

    fn jacobian_pattern(&self) -> Vec<(usize, usize)> {
        vec![(2, 1), (2, 2), (2, 3)]
    }

    fn hessian_pattern(&self) -> Vec<(usize, usize)> {
        vec![(1, 1), (2, 2), (2, 3)]
    }

    fn values(&self, x: &[f64], rows: &mut [f64]) -> Result<f64, EvalError> {
        rows[2] = x[1] * x[1] + x[2] * x[3];
        Ok(self.weight * x[2] * x[2].ln())
    }

    fn derivatives(&self, x: &[f64], f: &mut [f64], g: &mut [f64]) -> Result<(), EvalError> {
        if x[2] <= 0.0 {
            return Err(EvalError::in_objective("log"));
        }
        f[2] = self.weight * (1.0 + x[2].ln());
        g.copy_from_slice(&[2.0 * x[1], x[3], x[2]]);
        Ok(())
    }

    fn hessian(&self, x: &[f64], w: f64, y: &[f64], h: &mut [f64]) -> Result<(), EvalError> {
        h.copy_from_slice(&[2.0 * y[2], w * self.weight / x[2], y[2]]);
        Ok(())
    }
}

/// The optimum is (0, 1, 2, 3), where the duals are (0, 2 + log 2, -1, -2) when minimising.
fn model(sense: Sense) -> Model {
    let rows = [
        (-INF, [1.0, 0.0, 0.0, 0.0], 5.0),
        (2.0, [0.0, 0.0, 1.0, 0.0], INF),
        (-INF, [1.0, 0.0, 0.0, 0.0], 7.0),
        (3.0, [0.0, 0.0, 0.0, 1.0], 3.0),
    ];
    let cost = [1.0, -2.0, -2.0, -4.0].map(|cost| cost * sense.sign());
    dense(cost, (0.0, INF), &rows).with_sense(sense).with_nonlinear(Terms { weight: sense.sign() })
}

#[test]
fn duals_of_removed_rows_count_the_nonlinear_terms() {
    for sense in [Sense::Minimize, Sense::Maximize] {
        let model = model(sense);
        let (reduced, postsolve) = reduce(&model);
        assert_eq!((reduced.n(), reduced.m()), (3, 1));
        let inner = optimum_as_written(&reduced);
        let found = postsolve.point(&model, &inner);
        assert_close(&found.x, &[0.0, 1.0, 2.0, 3.0], 1e-5);
        let duals = [0.0, 2.0 + 2f64.ln(), -1.0, -2.0].map(|dual| dual * sense.sign());
        assert_close(&found.duals, &duals, 1e-5);
        assert_close(&[objective(&reduced, &inner.x)], &[objective(&model, &found.x)], 1e-12);
    }
}

#[test]
fn x_comes_back_where_the_derivatives_fail() {
    let model = model(Sense::Minimize);
    let inner = Point { x: vec![0.5, 1.0, -1.0], duals: vec![-1.0] };
    let found = reduce(&model).1.point(&model, &inner);
    assert_eq!(found.x, [0.5, 1.0, -1.0, 3.0]);
    assert!(found.duals[2] == -1.0 && found.duals.iter().all(|dual| dual.is_finite()));
}

#[test]
fn an_inequality_does_not_fix_a_nonlinear_variable() {
    let mut model = model(Sense::Minimize);
    (model.row_lower[1], model.row_upper[1]) = (-INF, 0.0);
    let (reduced, _) = reduce(&model);
    assert_eq!((reduced.n(), reduced.m(), reduced.upper[2]), (3, 2, INF));
}
