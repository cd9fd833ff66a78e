//! Which optima are called global.

use loqo::Status;

use crate::expression::{Expr, max, norm, sum};
use crate::problem::{NONE, Problem};
use crate::support::{Data, SEEDS, small};

type Function = fn(&Expr, &Expr) -> Expr;

fn with_pull(lower: f64, upper: f64, term: Function) -> Problem {
    let mut problem = small(lower, upper, |p, x, y| {
        p.minimise(term(x, y) + 10.0 * ((x - 1.5).pow(2.0) + (y - 1.0).pow(2.0)).exp());
    });
    problem.guesses = vec![(0, 1.4), (1, 1.1)];
    problem
}

#[track_caller]
fn assert_global(lower: f64, upper: f64, terms: &[Function], is_global: bool) {
    for (k, &term) in terms.iter().enumerate() {
        let found = with_pull(lower, upper, term).solve();
        assert_eq!((found.status, found.global), (Status::Optimal, is_global), "term {k}");
        assert!(!(found.global && found.nonconvex), "term {k}");
    }
}

#[test]
fn functions_that_are_convex_wherever_they_are_defined() {
    let terms: [Function; 10] = [
        |x, _| x * x.log(),
        |x, _| x * x.less(0.0),
        |x, y| -(x + y).log(),
        |x, y| (x.abs().pow(1.5) + y.abs().pow(1.5)).pow(1.0 / 1.5),
        |x, y| (x.pow(4.0) + y.pow(4.0)).pow(0.25),
        |x, y| (x.exp() + y.exp()).log(),
        |x, y| x * x - 2.0 * x * y + y * y,
        |x, _| x.abs().up_to(1.0, 0.5 * x.pow(2.0), x.abs() - 0.5),
        |x, _| x.up_to(1.0, 1.0 - x, 0.0),
        |x, y| max([norm(&[x.clone(), y.clone()]), x.exp()]).pow(2.0),
    ];
    assert_global(-NONE, NONE, &terms, true);
}

#[test]
fn functions_that_are_convex_only_within_bounds() {
    let terms: [Function; 7] = [
        |x, _| 1.0 / x,
        |x, _| x.pow(3.0),
        |x, y| x * (x / y).log(),
        |x, y| x.pow(2.0) / y,
        |x, _| x / (3.0 - x),
        |x, y| -(x * y).sqrt(),
        |x, y| 1.0 / (x * y),
    ];
    assert_global(0.0, 3.0, &terms, true);
    assert_global(-1.0, 4.0, &terms, false);
}

#[test]
fn near_misses() {
    let terms: [Function; 9] = [
        |x, y| x * x - 2.001 * x * y + y * y,
        |x, y| x * y.log(),
        |x, y| x * x.log() - 1.01 * x * y.log(),
        |x, y| -(x.pow(0.6) * y.pow(0.5)),
        |x, y| x.pow(1.5) / y,
        |x, y| (x.pow(0.9) + y.pow(0.9)).pow(1.0 / 0.9),
        |x, y| (x.pow(2.0) + y.pow(2.0) - 0.1).sqrt(),
        |x, y| (2.0 * x.exp() - y.exp()).log(),
        |x, _| x.up_to(1.0, x.pow(2.0), x),
    ];
    assert_global(0.0, 3.0, &terms, false);
}

#[test]
fn a_convex_function_in_an_equation_or_above_a_floor() {
    for is_equation in [false, true] {
        let mut problem = with_pull(0.0, 3.0, |x, _| x.clone());
        let body = Expr::Variable(0).exp() + Expr::Variable(1).exp();
        if is_equation {
            problem.equal(body, 8.0)
        } else {
            problem.at_least(body, 8.0)
        }
        let found = problem.solve();
        assert_eq!((found.status, found.global), (Status::Optimal, false));
    }
}

#[test]
fn the_message_and_the_json_say_so() {
    for (lower, is_global) in [(0.0, true), (-1.0, false)] {
        let text = with_pull(lower, 3.0, |x, _| x.pow(3.0)).run("--json");
        let json: serde_json::Value = serde_json::from_str(&text).unwrap();
        assert_eq!(json["global"], is_global);
        assert_eq!(json["message"].as_str().unwrap().contains("global"), is_global);
    }
}

/// `a² - a b + b²` is convex in x, and `(a + b)(a - b) + 2 b²` too, though not in its three forms.
#[test]
fn a_lifted_convex_qp_is_not_called_nonconvex() {
    for seed in 0..SEEDS {
        let (mut problem, mut data) = (Problem::default(), Data::new(seed));
        let x = problem.variables(5, -1.0, 1.0);
        let (a, b) = (data.form(&x), data.form(&x));
        problem.equal(sum(x.clone()), 1.0);
        for form in [a.pow(2.0) - &a * &b + b.pow(2.0), (&a + &b) * (&a - &b) + 2.0 * b.pow(2.0)] {
            problem.minimise(form + data.form(&x));
            let found = problem.solve_with("lift=1");
            assert_eq!(
                (found.status, found.nonconvex, found.global),
                (Status::Optimal, false, true),
                "seed {seed}"
            );
        }
    }
}
