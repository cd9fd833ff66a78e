//! Terms that lack a Hessian or all derivatives, and terms that abort.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use loqo::{
    Derivatives, EvalError, Failure, Model, Nonlinear, Options, Sense, Solver, SparseMatrix, Status,
};

use crate::support::{CIRCLE, INF, Planar, ROSENBROCK, SUM, assert_close, solve};

const BOTH: [Derivatives; 2] = [Derivatives::First, Derivatives::None];

/// Terms that admit to fewer derivatives than they have.
struct Hiding<T>(T, Derivatives);

impl<T: Nonlinear> Nonlinear for Hiding<T> {
    fn supplies(&self) -> Derivatives {
        self.1
    }
    fn objective_variables(&self) -> Vec<usize> {
        self.0.objective_variables()
    }
    fn jacobian_pattern(&self) -> Vec<(usize, usize)> {
        self.0.jacobian_pattern()
    }
    fn values(&self, x: &[f64], rows: &mut [f64]) -> Result<f64, EvalError> {
        self.0.values(x, rows)
    }
    fn derivatives(
        &self,
        x: &[f64],
        slopes: &mut [f64],
        rows: &mut [f64],
    ) -> Result<(), EvalError> {
        assert_ne!(self.1, Derivatives::None);
        self.0.derivatives(x, slopes, rows)
    }
}

/// An objective of so many variables, known by its values.
struct Values<F>(usize, F);

impl<F: Fn(&[f64]) -> Result<f64, EvalError> + Send + Sync> Nonlinear for Values<F> {
    fn supplies(&self) -> Derivatives {
        Derivatives::None
    }
    fn objective_variables(&self) -> Vec<usize> {
        (0..self.0).collect()
    }
    fn jacobian_pattern(&self) -> Vec<(usize, usize)> {
        Vec::new()
    }
    fn values(&self, x: &[f64], _: &mut [f64]) -> Result<f64, EvalError> {
        self.1(x)
    }
}

fn of_values(
    start: Vec<f64>,
    function: impl Fn(&[f64]) -> Result<f64, EvalError> + Send + Sync + 'static,
) -> Model {
    let terms = Values(start.len(), function);
    Model::new(vec![0.0; start.len()]).with_start(start).with_nonlinear(terms)
}

#[test]
fn the_answer_is_that_of_exact_derivatives_and_says_what_it_rests_on() {
    for (objective, sense) in [(ROSENBROCK, Sense::Minimize), (SUM, Sense::Maximize)] {
        let terms = || Planar(objective, vec![CIRCLE]);
        let model = terms().model(&[(-INF, 1.5)]).with_sense(sense).with_start(vec![-1.2, 1.0]);
        let exact = solve(&model, "");
        for supplied in BOTH {
            let model = model.clone().with_nonlinear(Hiding(terms(), supplied));
            let mut solver = Solver::new(model, Options::default()).unwrap();
            let found = solver.solve().unwrap();
            assert_eq!((found.status, found.derivatives), (Status::Optimal, supplied));
            assert_close(&found.x, &exact.x, 1e-6);
            assert_close(&found.duals, &exact.duals, 1e-5);
            let message = solver.message(&found);
            assert!(message.contains("only first-order conditions"), "{message}");
            assert_eq!(message.contains("by differences"), supplied == Derivatives::None);
        }
    }
}

/// `Σ w (x log x)`, with weights from 1 to 10.
struct Entropy(usize);

impl Entropy {
    fn weight(j: usize) -> f64 {
        1.0 + (j % 10) as f64
    }
}

impl Nonlinear for Entropy {
    fn objective_variables(&self) -> Vec<usize> {
        (0..self.0).collect()
    }
    fn jacobian_pattern(&self) -> Vec<(usize, usize)> {
        Vec::new()
    }
    fn values(&self, x: &[f64], _: &mut [f64]) -> Result<f64, EvalError> {
        assert_eq!(x.len(), self.0);
        Ok(x.iter().enumerate().map(|(j, x)| Self::weight(j) * x * x.ln()).sum())
    }
    fn derivatives(&self, x: &[f64], slopes: &mut [f64], _: &mut [f64]) -> Result<(), EvalError> {
        (0..self.0).for_each(|j| slopes[j] = Self::weight(j) * (1.0 + x[j].ln()));
        Ok(())
    }
}

#[test]
fn many_variables_need_no_dense_matrix_and_show_no_added_ones() {
    for (n, supplied) in [(5000, Derivatives::First), (100, Derivatives::None)] {
        // The row's dual is 1 at this point.
        let x: Vec<f64> = (0..n).map(|j| (Entropy::weight(j).recip() - 1.0).exp()).collect();
        let row = SparseMatrix::from_triplets(1, n, &Vec::from_iter((0..n).map(|j| (0, j, 1.0))));
        let model = Model::new(vec![0.0; n])
            .with_bounds(vec![0.0; n], vec![INF; n])
            .with_rows(row.unwrap(), vec![x.iter().sum()], vec![INF])
            .with_nonlinear(Hiding(Entropy(n), supplied));
        let found = loqo::solve_with(&model, &Options::default(), |iteration| {
            assert_eq!(iteration.point().x.len(), n);
            ControlFlow::Continue(())
        });
        let found = found.unwrap();
        assert!(found.status == Status::Optimal && found.iterations < 80, "{}", found.iterations);
        assert_close(&found.x, &x, 1e-5);
        assert_close(&found.duals, &[1.0], 1e-5);
    }
}

#[test]
fn differences_stay_within_the_bounds() {
    let model = of_values(vec![0.5, 0.5], |x| {
        assert!(x.iter().all(|x| (0.0..=1.0).contains(x)), "{x:?}");
        Ok((x[0] + 1.0).powi(2) + (x[1] - 3.0).powi(2))
    });
    let found = solve(&model.with_bounds(vec![0.0; 2], vec![1.0; 2]), "");
    assert_close(&found.x, &[0.0, 1.0], 1e-8);
    assert_close(&found.reduced_costs, &[2.0, -4.0], 1e-6);
}

#[test]
fn steps_that_are_too_long_for_a_variable_are_shortened() {
    // With the usual step, the differences vanish a tenth away from the minimum.
    let found = solve(&of_values(vec![2e-5], |x| Ok((1e5 * x[0]).exp() - 2e5 * x[0])), "");
    assert_eq!(found.status, Status::Optimal);
    assert_close(&[1e5 * found.x[0]], &[2_f64.ln()], 1e-5);
}

#[test]
fn a_start_at_a_maximum_is_left() {
    let found = solve(&of_values(vec![0.0], |x| Ok(x[0].cos())), "");
    assert_close(&[found.objective], &[-1.0], 1e-8);
}

#[test]
fn an_estimated_hessian_is_no_evidence_of_infeasibility() {
    for supplied in BOTH {
        let terms = || Planar(SUM, vec![CIRCLE]);
        let model = terms().model(&[(-INF, -1.0)]).with_nonlinear(Hiding(terms(), supplied));
        assert_eq!(solve(&model.with_start(vec![1.0, 2.0]), "").status, Status::LocallyInfeasible);
    }
}

#[test]
fn an_abort_ends_the_solve_at_once_wherever_it_comes() {
    for last in [1, 2, 7, 30, 100] {
        let calls = Arc::new(AtomicUsize::new(0));
        let counted = calls.clone();
        let model = of_values(vec![-1.2, 1.0], move |x| {
            let is_last = counted.fetch_add(1, Ordering::Relaxed) + 1 == last;
            if is_last { Err(EvalError::abort("enough")) } else { Ok(ROSENBROCK(x[0], x[1]).0) }
        });
        let found = solve(&model, "");
        assert_eq!((found.status, calls.load(Ordering::Relaxed)), (Status::Interrupted, last));
        assert_eq!(found.failure, Some(Failure::Evaluation(EvalError::abort("enough"))));
    }
}

#[test]
fn a_missing_hessian_must_be_declared() {
    let found = solve(&Model::new(vec![0.0]).with_nonlinear(Entropy(1)).with_start(vec![1.0]), "");
    let Some(Failure::Evaluation(error)) = found.failure else { panic!("{found:?}") };
    assert!(error.to_string().contains("`hessian` is not implemented"));
}
