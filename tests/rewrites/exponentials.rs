//! The stable forms against the plain ones, and where the plain ones overflow.

use crate::expression::{Expr, sum};
use crate::problem::{NONE, Problem};
use crate::support::{Data, MOST_ITERATIONS, assert_near, assert_optimum, compare, small};

#[test]
fn log_sum_exp() {
    for count in [1, 2, 5] {
        compare(|pair| {
            let term = sum(pair.data.residuals(count, &pair.x).iter().map(|r| 2.0 * r.exp())).log();
            pair.minimise(4.0 * &term, 4.0 * term);
        });
    }
}

#[test]
fn softplus_from_a_start_where_its_argument_is_zero() {
    compare(|pair| {
        let term = sum((0..5).map(|_| (1.0 + pair.data.form(&pair.x).exp()).log()));
        pair.written.guesses = (0..4).map(|j| (j, 0.0)).collect();
        pair.minimise(4.0 * &term, 4.0 * term);
    });
}

#[test]
fn softplus_in_a_row() {
    compare(|pair| {
        let r = pair.data.residuals(3, &pair.x);
        let loss = (1.0 + r[0].exp()).log() + (r[1].exp() + 2.0 * r[2].exp()).log();
        let top = pair.written.above([loss.clone()]);
        pair.by_hand.above([loss]);
        pair.minimise(3.0 * &top, 3.0 * top);
    });
}

#[test]
fn an_optimum_on_the_seam_of_the_stable_form() {
    let softplus = |x: &Expr| (1.0 + x.exp()).log() - 0.5 * x;
    let three = |x: &Expr| (1.0 + x.exp() + (-x.clone()).exp()).log();
    let found = small(-NONE, NONE, |p, x, y| p.minimise(softplus(x) + three(y))).solve();
    assert_optimum(&found, 6_f64.ln());
    assert_near(&found.x, &[0.0; 2], 1e-6, "x");
}

#[test]
fn margins_far_beyond_overflow() {
    let problem = small(-NONE, NONE, |p, x, y| {
        p.equal(x - y, 4000.0);
        p.minimise((x.exp() + (-y.clone()).exp()).log() + (1.0 + x.exp()).log() - x);
    });
    assert_optimum(&problem.solve(), 2000.0 + 2_f64.ln());
}

#[test]
fn rows_of_exponentials() {
    compare(|pair| {
        let (floor, ceiling) = (3.0 * pair.x[0].exp(), pair.x[1].exp() + pair.x[2].exp());
        for problem in [&mut pair.written, &mut pair.by_hand] {
            problem.at_least(floor.clone(), 20.0);
            problem.at_most(ceiling.clone(), 0.7);
        }
        pair.minimise(0.0.into(), 0.0.into());
    });
}

#[test]
fn a_high_floor_on_an_exponential() {
    for floor in [1e4, 1e12] {
        let problem = small(-NONE, NONE, |p, x, y| {
            p.at_least(x.exp(), floor);
            p.minimise(x + y.pow(2.0));
        });
        let found = problem.solve();
        assert_optimum(&found, floor.ln());
        assert_near(&[found.duals[0] * floor, found.row_values[0] / floor], &[1.0; 2], 1e-6, "row");
        assert!(found.iterations <= MOST_ITERATIONS);
    }
}

#[test]
fn a_product_of_powers() {
    compare(|pair| {
        pair.by_hand.variables(3, 0.0, NONE);
        let y = pair.written.variables(3, 0.0, NONE);
        let spent = sum(y.iter().map(|y| pair.data.between(0.5, 2.0) * y)) + &pair.x[0];
        pair.written.at_most(spent.clone(), 5.0);
        pair.by_hand.at_most(spent, 5.0);
        let powers = [0.2, 0.3, 0.4];
        let written = y[0].pow(powers[0]) * y[1].pow(powers[1]) * (2.0 * &y[2]).pow(powers[2]);
        let logs = sum(y.iter().zip(powers).map(|(y, power)| power * y.log()));
        pair.maximise(written, 2_f64.powf(powers[2]) * logs.exp());
    });
}

#[test]
fn quotients_of_exponentials_and_log_cosh_keep_their_values() {
    let shapes: [fn(&[Expr]) -> Expr; 5] = [
        |r| r[0].cosh().log() + (r[1].cosh() / 3.0).log(),
        |r| -(r[0].exp() / sum(r.iter().map(Expr::exp))).log(),
        |r| (1.0 + r[0].exp()).pow(-1.0) + r[1].exp() / (1.0 + r[1].exp()).pow(2.0),
        |r| r[1].sin() * r[0].exp() / (-2.0 * sum(r.iter().map(Expr::exp))),
        |r| (1.0 / (1.0 + r[0].exp())).log() + 1.0 / r[1].cosh(),
    ];
    for (seed, shape) in (0..).zip(shapes) {
        let (mut problem, mut data) = (Problem::default(), Data::new(seed));
        let x = problem.variables(4, -NONE, NONE);
        problem.minimise(0.5 * shape(&data.residuals(3, &x)) + data.pull(&x));
        let (found, plain) = (problem.solve(), problem.solve_with("reformulate=0"));
        assert_optimum(&found, plain.objective);
        assert_near(&found.x, &plain.x, 1e-7, "x");
    }
}

#[test]
fn a_softmax_of_huge_scores_has_its_shares() {
    // The scores are near 1000, and the first is to get half of the whole.
    let problem = small(-NONE, NONE, |problem, x, y| {
        let share = x.exp() / (x.exp() + y.exp() + (y - 1.0).exp());
        problem.guesses = vec![(0, 1000.0), (1, 1000.0)];
        problem.equal(share, 0.5);
        problem.minimise((x + y - 2000.0).pow(2.0));
    });
    let (found, lead) = (problem.solve(), (-1_f64).exp().ln_1p());
    assert_optimum(&found, 0.0);
    assert_near(&found.x, &[1000.0 + 0.5 * lead, 1000.0 - 0.5 * lead], 1e-9, "x");
}

#[test]
fn asinh_and_atanh_keep_their_figures_near_zero() {
    for function in [Expr::asinh, Expr::atanh] {
        let mut problem = Problem::default();
        let x = problem.free();
        problem.equal(1e12 * function(&x), 1.0);
        let found = problem.solve();
        assert_optimum(&found, 0.0);
        assert_near(&[1e12 * found.x[0]], &[1.0], 1e-9, "x");
    }
}
