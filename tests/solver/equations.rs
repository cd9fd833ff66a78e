//! Models without an objective, for which a feasible point is the answer.

use fastrand::Rng;
use loqo::{EvalError, Model, Nonlinear, SparseMatrix, Status};

use crate::support::{INF, assert_close, between, solve};

/// Row `i` is the product of variables `i` and `i + 1`.
struct Neighbours(usize);

impl Nonlinear for Neighbours {
    fn objective_variables(&self) -> Vec<usize> {
        Vec::new()
    }

    fn jacobian_pattern(&self) -> Vec<(usize, usize)> {
        (0..self.0).flat_map(|i| [(i, i), (i, i + 1)]).collect()
    }

    fn hessian_pattern(&self) -> Vec<(usize, usize)> {
        (0..self.0).map(|i| (i, i + 1)).collect()
    }

    fn values(&self, x: &[f64], rows: &mut [f64]) -> Result<f64, EvalError> {
        rows.iter_mut().zip(x.windows(2)).for_each(|(row, pair)| *row = pair[0] * pair[1]);
        Ok(0.0)
    }

    fn derivatives(&self, x: &[f64], _: &mut [f64], jacobian: &mut [f64]) -> Result<(), EvalError> {
        jacobian
            .chunks_mut(2)
            .zip(x.windows(2))
            .for_each(|(row, pair)| row.copy_from_slice(&[pair[1], pair[0]]));
        Ok(())
    }

    fn hessian(
        &self,
        _: &[f64],
        _: f64,
        weights: &[f64],
        hessian: &mut [f64],
    ) -> Result<(), EvalError> {
        hessian.copy_from_slice(&weights[..self.0]);
        Ok(())
    }
}

/// A square system whose only solution is `x`: the neighbours' products, and the first value.
fn system(x: &[f64]) -> Model {
    let n = x.len();
    let sides: Vec<f64> = x.windows(2).map(|pair| pair[0] * pair[1]).chain([x[0]]).collect();
    Model::new(vec![0.0; n])
        .with_bounds(vec![0.0; n], vec![INF; n])
        .with_rows(
            SparseMatrix::from_triplets(n, n, &[(n - 1, 0, 1.0)]).unwrap(),
            sides.clone(),
            sides,
        )
        .with_nonlinear(Neighbours(n - 1))
}

#[test]
fn trace_amounts_are_found_to_their_own_size_and_a_solution_takes_no_step() {
    let mut random = Rng::with_seed(0);
    for _ in 0..20 {
        let x: Vec<f64> = (0..8).map(|_| 10_f64.powf(between(&mut random, -12.0, 3.0))).collect();
        let near = x.iter().map(|x| x * between(&mut random, 0.7, 1.4)).collect();
        let solution = solve(&system(&x).with_start(near), "");
        assert_eq!(solution.status, Status::Optimal);
        let ratios: Vec<f64> = solution.x.iter().zip(&x).map(|(found, x)| found / x).collect();
        assert_close(&ratios, &[1.0; 8], 1e-6);
        assert!(solution.iterations < 10 && solution.duals == [0.0; 8], "{solution:?}");

        let again = solve(&system(&x).with_start(x.clone()), "");
        assert_eq!((again.status, again.iterations), (Status::Optimal, 0));
    }
}

#[test]
fn a_start_where_the_jacobian_vanishes_is_left() {
    let x = [2.0, 30.0, 0.5, 4.0];
    assert_close(&solve(&system(&x), "presolve=0").x, &x, 1e-6);
}
