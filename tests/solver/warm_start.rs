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

#[cfg(feature = "ampl")]
#[test]
fn markowitz_takes_half_the_iterations_after_a_change_of_one_percent() {
    let text = include_str!("../../ampl_models/markowitz.nl");
    let (head, means) = text.split_once("\nG0 500").unwrap();
    // Dividing the mean returns by a factor is multiplying `mu` by it, and rescaling the objective.
    let with_mu = |mu: f64| {
        let scaled = means.lines().skip(1).map(|line| line.split_once(' ').unwrap());
        let lines: String = scaled
            .map(|(j, mean)| format!("{j} {}\n", mean.parse::<f64>().unwrap() / mu))
            .collect();
        format!("{head}\nG0 500\n{lines}")
    };
    let with_mass = |mass: f64| text.replacen("\n4 1\n", &format!("\n4 {mass}\n"), 1);
    let read = |text: &str| {
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(folder.path().join("m.nl"), text).unwrap();
        loqo::read_stub(folder.path().join("m"), &loqo::Options::default()).unwrap()
    };
    let first = solve(&read(text), "");
    for changed in [with_mu(1.01), with_mu(0.99), with_mass(1.01), with_mass(0.99)] {
        let cold = solve(&read(&changed), "");
        let warm = solve(
            &read(&changed).with_start(first.x.clone()).with_dual_start(first.duals.clone()),
            "",
        );
        assert!((cold.objective - first.objective).abs() > 1e-3);
        assert_close(&warm.x, &cold.x, 1e-5);
        println!("{} warm, {} cold", warm.iterations, cold.iterations);
        assert!(2 * warm.iterations <= cold.iterations);
    }
}
