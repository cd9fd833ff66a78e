//! Nonconvex equations, from a start where they are nearly dependent.

use crate::expression::{Expr, squares, sum};
use crate::problem::Problem;
use crate::support::{assert_near, assert_optimum};

/// The heights of the joints between links of length 1. A link's slope is the weight between it and
/// the middle, over the horizontal tension.
fn heights_at_rest(links: usize, span: f64) -> Vec<f64> {
    let loads = || (0..links).map(|k| k as f64 - (links - 1) as f64 / 2.0);
    let (mut low, mut high) = (0.0, 1e6);
    for _ in 0..100 {
        let tension: f64 = 0.5 * (low + high);
        let reach: f64 = loads().map(|load| tension / tension.hypot(load)).sum();
        *(if reach < span { &mut low } else { &mut high }) = tension;
    }
    let climb = |height: &mut f64, load: f64| {
        *height += load / load.hypot(low);
        Some(*height)
    };
    loads().take(links - 1).scan(0.0, climb).collect()
}

#[test]
fn a_chain_that_starts_straight_comes_to_hang() {
    for links in [60, 100, 130, 166, 200] {
        let (mut problem, span) = (Problem::default(), 0.6 * links as f64);
        let heights: Vec<Expr> = (1..links).map(|_| problem.free()).collect();
        let mut joints = vec![(Expr::from(0.0), Expr::from(0.0))];
        for (k, height) in heights.iter().enumerate() {
            joints.push((problem.free(), height.clone()));
            problem.guesses.push((heights.len() + k, 0.6 * (k + 1) as f64));
        }
        joints.push((span.into(), 0.0.into()));
        for (from, to) in joints.iter().zip(&joints[1..]) {
            problem.equal(squares(&[&to.0 - &from.0, &to.1 - &from.1]), 1.0);
        }
        problem.minimise(sum(heights));

        let (found, wanted) = (problem.solve(), heights_at_rest(links, span));
        assert_optimum(&found, wanted.iter().sum());
        assert_near(&found.x[..wanted.len()], &wanted, 1e-5, "heights");
        assert!(found.iterations <= 200, "{links} links take {} iterations", found.iterations);
    }
}
