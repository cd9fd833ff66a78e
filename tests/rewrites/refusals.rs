//! Models that a rewrite would change. Each has an answer that the rewritten one would miss.

use loqo::Status;

use crate::expression::{Expr, max, min, norm};
use crate::problem::{NONE, Problem};
use crate::support::{assert_near, assert_optimum, small};

#[track_caller]
fn assert_local_optimum(mut problem: Problem, start: [f64; 2], objective: f64) {
    problem.guesses = start.into_iter().enumerate().collect();
    let found = problem.solve();
    assert_optimum(&found, objective);
    assert!(!found.global);
}

#[test]
fn a_maximised_abs_max_or_norm() {
    let maximised = |term| small(-1.0, 2.0, |p, x, y| p.maximise(term - 0.1 * x - 0.1 * y));
    let [x, y] = [0, 1].map(Expr::Variable);
    assert_local_optimum(maximised(x.abs()), [1.0, 0.0], 1.9);
    assert_local_optimum(maximised(max([x.clone(), y.clone()])), [1.5, 0.0], 1.9);
    assert_local_optimum(maximised(norm(&[x, y])), [1.5, 1.5], 8_f64.sqrt() - 0.4);
}

#[test]
fn a_minimised_min() {
    let problem = small(-1.0, 2.0, |p, x, y| p.minimise(min([x.clone(), y.clone()]) - 0.1 * y));
    assert_local_optimum(problem, [0.0, 1.5], -1.2);
}

#[test]
fn abs_or_a_norm_in_an_equation_or_above_a_floor() {
    for (is_norm, is_equation) in [(false, false), (false, true), (true, false), (true, true)] {
        let problem = small(-NONE, NONE, |p, x, y| {
            let body = if is_norm { norm(&[x.clone(), y.clone()]) } else { x.abs() };
            if is_equation {
                p.equal(body, 2.0)
            } else {
                p.at_least(body, 2.0)
            }
            p.minimise((x - 1.0).pow(2.0) + y.pow(2.0));
        });
        assert_local_optimum(problem, [3.0, 0.5], 1.0);
    }
}

#[test]
fn an_if_that_jumps() {
    let problem = small(-NONE, NONE, |p, x, y| {
        p.minimise(x.up_to(0.0, 0.0, x + 5.0) + (x - 4.0).pow(2.0) + y.pow(2.0));
    });
    assert_local_optimum(problem, [3.0, 0.0], 8.75);
}

#[test]
fn an_if_that_jumps_to_infinity() {
    let problem = small(-NONE, NONE, |p, x, y| {
        p.minimise(x.up_to(0.0, NONE, x.clone()) + (x - 3.0).pow(2.0) + y.pow(2.0));
    });
    assert_local_optimum(problem, [1.0, 0.0], 2.75);
    let mut problem = small(-NONE, NONE, |p, x, y| {
        p.minimise(x.up_to(0.0, x.clone(), NONE) + (x - 3.0).pow(2.0) + y.pow(2.0));
    });
    problem.guesses = [(0, -1.0)].into_iter().collect();
    assert!(problem.solve().x[0] <= 0.0);
}

#[test]
fn a_fixed_charge_that_is_waived_at_one_point() {
    let problem = small(-NONE, NONE, |p, x, y| {
        p.minimise(x.abs().up_to(0.0, 0.0, x.abs() + 50.0) + (x - 4.0).pow(2.0) + y.pow(2.0));
    });
    assert_local_optimum(problem, [3.0, 0.0], 53.75);
}

#[test]
fn squares_below_the_square_of_a_free_variable() {
    let problem = small(-NONE, NONE, |p, x, t| {
        p.at_most(x.pow(2.0) - t.pow(2.0), 0.0);
        p.minimise((x - 3.0).pow(2.0) + (t + 1.0).pow(2.0));
    });
    assert_local_optimum(problem, [1.0, -3.0], 2.0);
}

#[test]
fn a_kink_that_keeps_a_function_within_its_domain() {
    let mut problem = small(-NONE, NONE, |p, x, y| {
        p.minimise((x.abs() - 1.0).pow(1.5) + (x - 0.5).pow(2.0) + y.pow(2.0))
    });
    problem.guesses = vec![(0, 3.0)];
    let found = problem.solve();
    assert!(found.x[0].abs() >= 1.0 - 1e-6 && !found.global, "{found:?}");
}

#[test]
fn a_kink_of_a_fixed_variable_in_a_term_that_turns_round() {
    let mut problem = Problem::default();
    let (x, y) = (problem.variable(1.0, 1.0), problem.free());
    problem.maximise((x.abs() - 3.0).pow(2.0) - y.pow(2.0));
    assert_optimum(&problem.solve(), 4.0);
}

#[test]
fn a_kink_that_is_pushed_both_ways_by_a_square() {
    let mut problem = small(-NONE, NONE, |p, x, y| {
        p.minimise((x.abs() - 2.0).pow(2.0) + x.pow(2.0) + y.pow(2.0))
    });
    problem.guesses = vec![(0, 3.0)];
    let found = problem.solve();
    assert_eq!((found.status, found.global), (Status::Optimal, false));
    assert_near(&[found.x[0].abs()], &[1.0], 1e-6, "x");
}
