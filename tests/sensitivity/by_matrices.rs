//! Models that are not stubs: explicit cones, and terms in the caller's code.

use loqo::{DataVector, EvalError, Model, Nonlinear, Options, Sensitivity, SparseMatrix};

use crate::support::*;

fn sensitivity_of(model: &Model) -> Sensitivity {
    let options = Options::default();
    Sensitivity::new(model, &loqo::solve(model, &options).unwrap(), &options).unwrap()
}

/// The projection of `v` on the cone, in closed form.
fn projection([t, a, b]: [f64; 3]) -> [f64; 3] {
    let length = a.hypot(b);
    let height = 0.5 * (t + length).max(0.0);
    if length <= t { [t, a, b] } else { [height, height * a / length, height * b / length] }
}

#[test]
fn a_projection_on_a_cone_from_inside_beside_and_behind() {
    let (costs, shift, step) = ([0.3, -0.7, 0.5], [0.2, 0.4, -0.9], 1e-6);
    let identity = SparseMatrix::from_triplets(3, 3, &[0, 1, 2].map(|j| (j, j, 1.0))).unwrap();
    for point in [[3.0, 1.0, -1.0], [0.5, 1.0, -2.0], [-3.0, 1.0, 1.0]] {
        let model = Model::new(point.map(|v| -v).into()).with_quadratic(identity.clone());
        let direction = DataVector::new(costs.into(), vec![], shift.into());
        let cones = std::iter::once(0..3).collect();
        let (rates, caveats) =
            sensitivity_of(&model.with_cones(cones)).forward(&direction).unwrap();
        let at = |s: f64| projection([0, 1, 2].map(|j| point[j] - s * (costs[j] + shift[j])));
        let x = [0, 1, 2].map(|j| shift[j] + (at(step)[j] - at(-step)[j]) / (2.0 * step));
        assert_near(&rates.x, &x);
        assert_near(&rates.reduced_costs, &[0, 1, 2].map(|j| x[j] + costs[j]));
        assert_eq!(caveats, []);
    }
}

/// The row `exp(x)`.
struct Exponential;

impl Nonlinear for Exponential {
    fn objective_variables(&self) -> Vec<usize> {
        Vec::new()
    }

    fn jacobian_pattern(&self) -> Vec<(usize, usize)> {
        vec![(0, 0)]
    }

    fn hessian_pattern(&self) -> Vec<(usize, usize)> {
        vec![(0, 0)]
    }

    fn values(&self, x: &[f64], rows: &mut [f64]) -> Result<f64, EvalError> {
        rows[0] = x[0].exp();
        Ok(0.0)
    }

    fn derivatives(&self, x: &[f64], _: &mut [f64], jacobian: &mut [f64]) -> Result<(), EvalError> {
        jacobian[0] = x[0].exp();
        Ok(())
    }

    fn hessian(
        &self,
        x: &[f64],
        _: f64,
        weights: &[f64],
        out: &mut [f64],
    ) -> Result<(), EvalError> {
        out[0] = weights[0] * x[0].exp();
        Ok(())
    }
}

#[test]
fn terms_in_the_callers_code() {
    // With exp(x) <= b, x is ln b and the dual is -1 / b.
    let matrix = SparseMatrix::from_triplets(1, 1, &[]).unwrap();
    let model = Model::new(vec![-1.0]).with_rows(matrix, vec![f64::NEG_INFINITY], vec![2.0]);
    let rates =
        sensitivity_of(&model.with_nonlinear(Exponential)).forward(&in_rhs(&[1.0])).unwrap().0;
    assert_near(&[rates.x[0], rates.duals[0]], &[0.5, 0.25]);
}
