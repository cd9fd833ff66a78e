//! Re-solves from an earlier answer.

use fastrand::Rng;
use loqo::Status;

use crate::support::{Case, assert_close, between, solve};

#[test]
fn a_warm_start_halves_the_iterations_after_a_small_change() {
    let (mut warm_total, mut cold_total) = (0, 0);
    for seed in 0..20 {
        let mut case = Case::random(seed, 150, seed % 2 == 1);
        let first = solve(&case.model(), "");
        let (lower, upper) = case.rows[0];
        case.rows[0] = (lower * 1.01, upper * 1.01);
        let cold = solve(&case.model(), "");
        let warm = solve(&case.model().with_start(first.x).with_dual_start(first.duals), "");
        assert_eq!((cold.status, warm.status), (Status::Optimal, Status::Optimal));
        assert_close(&warm.x, &cold.x, 1e-5);
        warm_total += warm.iterations;
        cold_total += cold.iterations;
    }
    assert!(2 * warm_total <= cold_total, "{warm_total} warm iterations, {cold_total} cold");
}

#[test]
fn a_bad_guess_loses_nothing() {
    for seed in 0..60 {
        let case = Case::random(seed, 30, seed % 2 == 1);
        let (mut random, size) =
            (Rng::with_seed(seed), [1.0, 1e4, 1e12, 1e200, f64::NAN][seed as usize % 5]);
        let mut guess =
            |count| (0..count).map(|_| size * between(&mut random, -1.0, 1.0)).collect();
        let model = case.model().with_start(guess(30)).with_dual_start(guess(case.rows.len()));
        println!("seed {seed}");
        case.assert_solved_by(&solve(&model, ""));
    }
}
