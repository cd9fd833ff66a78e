//! A panic in the solver becomes a result. One in the caller's code stays the caller's.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicUsize, Ordering};

use loqo::{EvalError, Failure, Model, Nonlinear, Options, Status};

/// `x^4`, with a flaw.
enum Quartic {
    Sound,
    Panicking,
    /// Its pattern passes the check on the model, and then leads the solver's indices astray.
    Fickle(AtomicUsize),
}

impl Nonlinear for Quartic {
    fn objective_variables(&self) -> Vec<usize> {
        vec![0]
    }

    fn jacobian_pattern(&self) -> Vec<(usize, usize)> {
        Vec::new()
    }

    fn hessian_pattern(&self) -> Vec<(usize, usize)> {
        let j =
            if let Self::Fickle(calls) = self { calls.fetch_add(9, Ordering::Relaxed) } else { 0 };
        vec![(j, j)]
    }

    fn values(&self, x: &[f64], _: &mut [f64]) -> Result<f64, EvalError> {
        assert!(!matches!(self, Self::Panicking), "in the terms");
        Ok(x[0].powi(4))
    }

    fn derivatives(&self, x: &[f64], gradient: &mut [f64], _: &mut [f64]) -> Result<(), EvalError> {
        gradient[0] = 4.0 * x[0].powi(3);
        Ok(())
    }

    fn hessian(&self, x: &[f64], weight: f64, _: &[f64], out: &mut [f64]) -> Result<(), EvalError> {
        out[0] = 12.0 * weight * x[0].powi(2);
        Ok(())
    }
}

fn model(terms: Quartic) -> Model {
    Model::new(vec![-4.0]).with_nonlinear(terms).with_start(vec![3.0])
}

fn panic_of<T>(work: impl FnOnce() -> T) -> Option<&'static str> {
    catch_unwind(AssertUnwindSafe(work)).err()?.downcast_ref().copied()
}

#[test]
fn only_the_solvers_own_panics_become_results() {
    let options = &Options::default();
    assert_eq!(panic_of(|| loqo::solve(&model(Quartic::Panicking), options)), Some("in the terms"));
    let watched =
        || loqo::solve_with(&model(Quartic::Sound), options, |_| panic!("in the watcher"));
    assert_eq!(panic_of(watched), Some("in the watcher"));

    let failed = loqo::solve(&model(Quartic::Fickle(0.into())), options).unwrap();
    assert_eq!((failed.status.code(), &failed.x[..]), (510, &[3.0][..]));
    assert!(matches!(&failed.failure, Some(Failure::Internal(text)) if text.contains("index")));

    let solved = loqo::solve(&model(Quartic::Sound), options).unwrap();
    assert!(solved.status == Status::Optimal && (solved.x[0] - 1.0).abs() < 1e-6);
}
