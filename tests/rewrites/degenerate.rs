//! Models whose duals are unbounded or not unique, and starts that Newton's step leaves slowly.

use crate::expression::{Expr, squares, sum};
use crate::problem::Problem;
use crate::support::{Data, assert_near, assert_optimum};

#[test]
fn a_row_that_the_dynamics_already_imply_does_no_harm() {
    for steps in [3, 5, 8] {
        // Each step turns a unit vector by 2 atan(u), and its length is stated as well.
        let mut problem = Problem::default();
        let turns: Vec<Expr> = (0..steps).map(|_| problem.free()).collect();
        let (mut c, mut s) = (Expr::from(1.0), Expr::from(0.0));
        for (k, u) in turns.iter().enumerate() {
            let (next_c, next_s) = (problem.free(), problem.free());
            problem.guesses.push((steps + 2 * k, 1.0));
            problem.equal(&next_c - &c + u * (&next_s + &s), 0.0);
            problem.equal(&next_s - &s - u * (&next_c + &c), 0.0);
            problem.equal(squares(&[next_c.clone(), next_s.clone()]), 1.0);
            (c, s) = (next_c, next_s);
        }
        problem.minimise(squares(&turns) - s);

        let count = steps as f64;
        let mut u: f64 = 0.0;
        for _ in 0..1000 {
            u += 0.05 * ((2.0 * count * u.atan()).cos() / (1.0 + u * u) - u);
        }
        let found = problem.solve();
        assert_optimum(&found, count * u * u - (2.0 * count * u.atan()).sin());
        assert_near(&found.x[..steps], &vec![u; steps], 1e-5, "turns");
        assert!(found.iterations <= 150, "{steps} steps take {} iterations", found.iterations);
    }
}

#[test]
fn rows_that_leave_no_interior_do_not_hold_up_the_rest() {
    for seed in 0..5 {
        let (mut problem, mut data) = (Problem::default(), Data::new(seed));
        let (x, y) = (problem.variables(10, 0.0, 2.0), problem.variables(10, 0.0, 2.0));
        let wanted: Vec<f64> = x.iter().map(|_| data.between(0.5, 1.5)).collect();
        problem.equal(sum(x.iter().zip(&y).map(|(x, y)| (x + 1.0) * y)), 0.0);
        let misses: Vec<Expr> = x.iter().zip(&wanted).map(|(x, &wanted)| x - wanted).collect();
        problem.minimise(squares(&misses) - sum(y));

        let found = problem.solve();
        assert_near(&found.x, &[wanted, vec![0.0; 10]].concat(), 1e-5, "x");
        assert!(found.iterations <= 50, "seed {seed} takes {} iterations", found.iterations);
    }
}

#[test]
fn a_fit_comes_down_an_exponential_quickly() {
    for guess in [2.0, 5.0, 10.0] {
        let mut problem = Problem::default();
        let rate = problem.free();
        problem.guesses.push((0, guess));
        let misses: Vec<Expr> =
            (1..=20).map(f64::from).map(|t| (&rate * t).exp() - (0.05 * t).exp()).collect();
        problem.minimise(squares(&misses));

        let found = problem.solve();
        assert_near(&found.x, &[0.05], 1e-6, "rate");
        assert!(found.iterations <= 40, "from {guess}: {} iterations", found.iterations);
    }
}
