//! Each kink against its epigraph written by hand.

use loqo::Status;

use crate::expression::{Expr, magnitudes, max, min, squares, sum};
use crate::problem::{NONE, Problem};
use crate::support::{Data, SEEDS, assert_near, assert_optimum, compare, small};

/// A sum of `written` of some residuals against one of `by_hand`.
#[track_caller]
fn compare_losses(written: impl Fn(&Expr) -> Expr, by_hand: impl Fn(&mut Problem, &Expr) -> Expr) {
    compare(|pair| {
        let residuals = pair.data.residuals(5, &pair.x);
        let by_hand = sum(residuals.iter().map(|r| by_hand(&mut pair.by_hand, r)));
        pair.minimise(3.0 * sum(residuals.iter().map(&written)), 3.0 * by_hand);
    });
}

#[test]
fn abs_in_the_objective() {
    compare_losses(Expr::abs, Problem::above_magnitude);
}

#[test]
fn less_and_a_hinge_written_with_if() {
    let hinge = |problem: &mut Problem, r: &Expr| problem.above([r - 0.25, 0.0.into()]);
    compare_losses(|r| r.less(0.25), hinge);
    compare_losses(|r| r.up_to(0.25, 0.0, r - 0.25), hinge);
}

#[test]
fn a_tariff_as_a_piecewise_linear_term_and_with_if() {
    let tariff =
        |problem: &mut Problem, r: &Expr| problem.above([-0.5 - 2.0 * r, 0.5 * r, 3.0 * r - 1.25]);
    compare_losses(|r| r.piecewise(&[-2.0, -0.2, 0.5, 0.5, 3.0]), tariff);
    compare_losses(
        |r| r.up_to(-0.2, -0.5 - 2.0 * r, r.up_to(0.5, 0.5 * r, 3.0 * r - 1.25)),
        tariff,
    );
}

#[test]
fn hubers_loss() {
    compare_losses(
        |r| r.abs().up_to(0.3, r.pow(2.0), 0.6 * r.abs() - 0.09),
        |problem, r| {
            let inner = problem.free();
            inner.pow(2.0) + 0.6 * problem.above_magnitude(&(r - &inner))
        },
    );
}

#[test]
fn abs_of_what_is_never_negative() {
    compare_losses(|r| (r.exp() + 1.0).abs(), |_, r| r.exp() + 1.0);
}

#[test]
fn abs_in_a_row_and_under_a_root_or_logarithm() {
    for (outer, slope) in [
        (Expr::clone as fn(&Expr) -> Expr, 1.0),
        (|total| (total + 2.5).sqrt() - 0.5, 0.25),
        (|total| (total + 0.5).log() + 1.5 - 2_f64.ln(), 0.5),
    ] {
        compare(|pair| {
            pair.written.at_most(outer(&magnitudes(&pair.x)), 1.5);
            let tops = pair.by_hand.variables(4, -NONE, NONE);
            pair.by_hand.at_most(slope * sum(tops.clone()), slope * 1.5);
            for (top, x) in tops.iter().zip(&pair.x) {
                pair.by_hand.at_least(top - x, 0.0);
                pair.by_hand.at_least(top + x, 0.0);
            }
            pair.minimise(0.0.into(), 0.0.into());
        });
    }
}

#[test]
fn max_of_lines_and_curves() {
    compare(|pair| {
        let mut pieces = pair.data.residuals(4, &pair.x);
        pieces.extend([pair.x[0].exp() - 2.0, (-0.5).into()]);
        let top = pair.by_hand.above(pieces.clone());
        pair.minimise(5.0 * max(pieces), 5.0 * top);
    });
}

#[test]
fn min_maximised() {
    compare(|pair| {
        let pieces = pair.data.residuals(4, &pair.x);
        let top = pair.by_hand.above(pieces.iter().map(|piece| -piece.clone()));
        pair.maximise(5.0 * min(pieces), -5.0 * top);
    });
}

#[test]
fn nested_kinks() {
    compare(|pair| {
        let r = pair.data.residuals(5, &pair.x);
        let written = max([magnitudes(&r[..2]), r[2].abs(), -min([r[3].clone(), r[4].clone()])]);
        let both = pair.by_hand.above_magnitude(&r[0]) + pair.by_hand.above_magnitude(&r[1]);
        let top =
            pair.by_hand.above([both, r[2].clone(), -r[2].clone(), -r[3].clone(), -r[4].clone()]);
        pair.minimise(written.exp(), top.exp());
    });
}

#[test]
fn a_lassos_zeros_are_exact() {
    let mut zeros = 0;
    for seed in 0..SEEDS {
        let (mut problem, mut data) = (Problem::default(), Data::new(seed));
        let x = problem.variables(8, -NONE, NONE);
        problem.minimise(squares(&data.residuals(12, &x)) + 1.5 * magnitudes(&x));
        let found = problem.solve();
        assert_eq!(found.status, Status::Optimal);
        assert!(found.x.iter().all(|&x| x == 0.0 || x.abs() > 1e-5), "seed {seed}: {:?}", found.x);
        zeros += found.x.iter().filter(|&&x| x == 0.0).count();
    }
    assert!(zeros >= 8, "{zeros}");
}

#[test]
fn a_bound_on_a_kink_is_priced_by_the_side_that_is_open() {
    let found =
        small(0.0, NONE, |p, x, y| p.minimise(3.0 * x.abs() + x + (y - 1.0).pow(2.0))).solve();
    assert_near(&found.reduced_costs, &[4.0, 0.0], 1e-6, "reduced costs");
}

#[test]
fn the_max_keyword_decides_which_kinks_are_convex() {
    let problem = small(-1.0, 2.0, |p, x, y| p.minimise(-(x - 0.5).abs() - (y - x).abs()));
    let found = problem.solve_with("max");
    assert_optimum(&found, 0.0);
    assert!(found.global && !problem.solve().global);
    assert_near(&found.x, &[0.5, 0.5], 1e-7, "x");
}

#[test]
fn the_log_lists_what_is_rewritten_unless_that_is_turned_off() {
    let problem =
        small(-NONE, NONE, |p, x, y| p.minimise(x.abs() + (x - 3.0).pow(2.0) + y.pow(2.0)));
    assert!(problem.run("verbose=2").contains("piecewise term"));
    assert!(!problem.run("verbose=2 reformulate=0").contains("piecewise term"));
    assert_optimum(&problem.solve_with("reformulate=0"), 2.75);
}
