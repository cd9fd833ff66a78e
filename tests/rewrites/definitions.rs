//! Equations that only define a kink or a norm.

use loqo::Status;

use crate::expression::{max, norm, sum};
use crate::problem::{NONE, Problem};
use crate::support::{assert_near, assert_optimum, compare, small};

#[test]
fn defined_errors_are_an_epigraph_with_the_same_duals() {
    for lower in [-NONE, 0.0] {
        compare(|pair| {
            let residuals = pair.data.residuals(6, &pair.x);
            let errors = pair.written.variables(6, lower, NONE);
            pair.by_hand.variables(6, -NONE, NONE);
            for (error, residual) in errors.iter().zip(&residuals) {
                pair.written.equal(error - residual.abs(), 0.0);
                let top = pair.by_hand.free();
                pair.by_hand.equal(error - top, 0.0);
            }
            for (k, residual) in residuals.iter().enumerate() {
                let top = crate::expression::Expr::Variable(10 + k);
                pair.by_hand.at_least(&top - residual, 0.0);
                pair.by_hand.at_least(top + residual, 0.0);
            }
            pair.minimise(sum(errors.clone()), sum(errors));
        });
    }
}

#[test]
fn a_chain_of_definitions_is_followed() {
    // The cost 3 max(|x - 1|, |y + 2|)² + |(x - 4, y - 2)|, with each step in an equation of its own.
    let mut problem = Problem::default();
    let [x, y, a, b, worst, square, far] = [(); 7].map(|()| problem.free());
    let total = problem.variable(0.0, NONE);
    problem.equal(&a - (&x - 1.0).abs(), 0.0);
    problem.equal((&y + 2.0).abs() - &b, 0.0);
    problem.equal(&worst - max([a, b]), 0.0);
    problem.equal(&square - worst.pow(2.0), 0.0);
    problem.equal(&far - norm(&[&x - 4.0, &y - 2.0]), 0.0);
    problem.equal(&total - 3.0 * square - far, 0.0);
    let mut direct = small(-NONE, NONE, |_, _, _| {});
    direct.minimise(
        3.0 * max([(&x - 1.0).abs(), (&y + 2.0).abs()]).pow(2.0) + norm(&[x - 4.0, y - 2.0]),
    );
    problem.minimise(total);
    let (found, wanted) = (problem.solve(), direct.solve());
    assert_optimum(&found, wanted.objective);
    assert!(found.global);
    assert_near(&found.x[..2], &wanted.x, 1e-5, "x");
    assert_near(&found.duals[3..], &[3.0, 1.0, 1.0], 1e-5, "duals");
}

#[test]
fn a_definition_holds_where_nothing_presses_on_it() {
    for has_slack_limit in [false, true] {
        let mut problem = Problem::default();
        let [x, turnover] = [(); 2].map(|()| problem.free());
        problem.equal(&turnover - (&x - 1.0).abs(), 0.0);
        if has_slack_limit {
            problem.at_most(&turnover + &x, 100.0);
        }
        problem.minimise((x - 3.0).pow(2.0));
        let found = problem.solve();
        assert_eq!((found.status, found.global), (Status::Optimal, true));
        assert_near(&found.x, &[3.0, 2.0], 1e-7, "x");
    }
}

#[test]
fn a_bound_that_the_definition_does_not_imply_keeps_the_equation() {
    let mut problem = Problem::default();
    let (x, size) = (problem.free(), problem.variable(2.0, NONE));
    problem.equal(&size - x.abs(), 0.0);
    problem.minimise(size + (x - 1.0).pow(2.0));
    let found = problem.solve();
    assert_optimum(&found, 3.0);
    assert_near(&found.x, &[2.0, 2.0], 1e-7, "x");
    assert!(!found.global);
}

#[test]
fn a_definition_within_a_product_stays_an_equation() {
    // A share goes by road, at the cost of its distance, and the rest by rail at a fixed cost.
    let mut problem = Problem::default();
    let (share, site, distance) = (problem.variable(0.0, 1.0), problem.free(), problem.free());
    problem.equal(&distance - (&site - 0.2).abs(), 0.0);
    problem.minimise(&share * distance + (1.0 - share) + 10.0 * site.pow(2.0));
    problem.guesses = vec![(0, 0.0), (2, 100.0)];
    assert!(!problem.run("verbose=2").contains("defining equation"));
    let found = problem.solve();
    assert_optimum(&found, 0.175);
    assert_near(&found.x, &[1.0, 0.05, 0.15], 1e-7, "x");
}
