//! Nonlinear models without expressions get the same answer in any units, and keep their best point.

use std::ops::ControlFlow;

use fastrand::Rng;
use loqo::{EvalError, Model, Nonlinear, Options, SparseMatrix, Status};

use crate::support::{CIRCLE, INF, Planar, ROSENBROCK, assert_close, solve};

/// Terms of one row whose variables are these multiples of the new ones, with the row and the
/// objective multiplied too.
struct InUnits {
    terms: Planar,
    variables: [f64; 2],
    row: f64,
    objective: f64,
}

impl InUnits {
    fn old(&self, x: &[f64]) -> [f64; 2] {
        [0, 1].map(|j| self.variables[j] * x[j])
    }
}

impl Nonlinear for InUnits {
    fn objective_variables(&self) -> Vec<usize> {
        self.terms.objective_variables()
    }

    fn jacobian_pattern(&self) -> Vec<(usize, usize)> {
        self.terms.jacobian_pattern()
    }

    fn hessian_pattern(&self) -> Vec<(usize, usize)> {
        self.terms.hessian_pattern()
    }

    fn values(&self, x: &[f64], rows: &mut [f64]) -> Result<f64, EvalError> {
        let objective = self.terms.values(&self.old(x), rows)?;
        rows[0] *= self.row;
        Ok(self.objective * objective)
    }

    fn derivatives(
        &self,
        x: &[f64],
        gradient: &mut [f64],
        jacobian: &mut [f64],
    ) -> Result<(), EvalError> {
        self.terms.derivatives(&self.old(x), gradient, jacobian)?;
        for (j, unit) in self.variables.iter().enumerate() {
            gradient[j] *= self.objective * unit;
            jacobian[j] *= self.row * unit;
        }
        Ok(())
    }

    fn hessian(
        &self,
        x: &[f64],
        weight: f64,
        rows: &[f64],
        hessian: &mut [f64],
    ) -> Result<(), EvalError> {
        self.terms.hessian(
            &self.old(x),
            weight * self.objective,
            &[rows[0] * self.row],
            hessian,
        )?;
        let entries = hessian.iter_mut().zip(self.hessian_pattern());
        entries.for_each(|(entry, (i, j))| *entry *= self.variables[i] * self.variables[j]);
        Ok(())
    }
}

#[test]
fn random_units_change_neither_the_answer_nor_the_work() {
    let plain = Planar(ROSENBROCK, vec![CIRCLE]).model(&[(-INF, 1.0)]).with_start(vec![0.3, 0.4]);
    let plain = solve(&plain, "");
    assert_close(&plain.x, &[0.786415, 0.617698], 1e-6);
    let mut random = Rng::with_seed(0);
    for _ in 0..40 {
        let [x, y, row, objective] = [(); 4].map(|()| 10_f64.powi(random.i32(-9..=9)));
        let terms =
            InUnits { terms: Planar(ROSENBROCK, vec![CIRCLE]), variables: [x, y], row, objective };
        let model = Model::new(vec![0.0; 2])
            .with_rows(SparseMatrix::from_triplets(1, 2, &[]).unwrap(), vec![-INF], vec![row])
            .with_nonlinear(terms)
            .with_start(vec![0.3 / x, 0.4 / y]);
        let found = solve(&model, "");
        assert_eq!(found.status, Status::Optimal);
        let back = [found.x[0] * x, found.x[1] * y, found.duals[0] * row / objective];
        assert_close(&back, &[plain.x[0], plain.x[1], plain.duals[0]], 1e-8);
        assert!(found.iterations.abs_diff(plain.iterations) <= 2, "{}", found.iterations);
    }
}

#[test]
fn a_limit_returns_the_cheapest_feasible_iterate() {
    let model = Planar(ROSENBROCK, vec![CIRCLE]).model(&[(-INF, 1.0)]).with_start(vec![-3.0, 2.0]);
    let mut limits_with_a_feasible_iterate = 0;
    for limit in 1..12 {
        let options: Options = format!("iterlim={limit}").parse().unwrap();
        let mut least = INF;
        let watch = |iteration: &loqo::Iteration<'_>| {
            let x = iteration.point().x;
            if CIRCLE(x[0], x[1]).0 <= 1.0 {
                least = least.min(ROSENBROCK(x[0], x[1]).0);
            }
            ControlFlow::Continue(())
        };
        let solution = loqo::solve_with(&model, &options, watch).unwrap();
        if solution.status == Status::IterationLimit && least < INF {
            limits_with_a_feasible_iterate += 1;
            assert!(solution.row_values[0] <= 1.0 + 1e-6, "{solution:?}");
            assert!(solution.objective <= least + 1e-3 * least.abs(), "{solution:?} after {least}");
        }
    }
    assert!(limits_with_a_feasible_iterate > 0);
}
