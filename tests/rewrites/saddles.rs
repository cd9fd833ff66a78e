//! Starts that meet the first-order conditions and are no minimum.

use crate::expression::{Expr, max, min, sum};
use crate::problem::{NONE, Problem};
use crate::support::{Data, SEEDS, assert_near, assert_optimum, small};

#[test]
fn the_top_of_a_dome_is_left_whether_it_is_in_a_kink_or_a_row() {
    for seed in 0..SEEDS {
        let height = Data::new(seed).between(0.1, 50.0);
        let kink = small(-NONE, NONE, |problem, x, y| {
            problem.minimise((x.pow(2.0) - height).abs() + y.pow(2.0));
        });
        let row = small(-NONE, NONE, |problem, x, y| {
            problem.at_least(y + x.pow(2.0), height);
            problem.at_least(y.clone(), 0.0);
            problem.minimise(y.clone());
        });
        let [kink, row] = [kink.solve(), row.solve()];
        [&kink, &row].into_iter().for_each(|solution| assert_optimum(solution, 0.0));
        assert_near(&[kink.x[0].abs()], &[height.sqrt()], 1e-6, "x");
    }
}

#[test]
fn each_kink_is_tried_from_both_sides() {
    for seed in 0..SEEDS {
        let (mut problem, mut data) = (Problem::default(), Data::new(seed));
        let x = problem.variables(6, -NONE, NONE);
        let wanted: Vec<f64> =
            (0..6).map(|_| data.between(0.5, 3.0) * data.between(-1.0, 1.0).signum()).collect();
        let terms = x.iter().zip(&wanted).enumerate().map(|(j, (x, &best))| {
            let (zero, reward) = (Expr::from(0.0), 2.0 * best * x);
            x.pow(2.0)
                + match j % 3 {
                    0 => -max([zero, reward]),
                    1 => -max([reward, zero]),
                    _ => min([-reward, zero]),
                }
        });
        problem.minimise(sum(terms));
        assert_near(&problem.solve().x, &wanted, 1e-6, "x");
    }
}

#[test]
fn a_switch_at_the_start_does_not_hide_its_lower_branch() {
    let problem = small(-2.0, 2.0, |problem, x, y| {
        problem.minimise(x.up_to(0.0, x.pow(2.0), x.pow(2.0) - 2.0 * x) + y.pow(2.0));
    });
    let solution = problem.solve();
    assert_optimum(&solution, -1.0);
    assert_near(&solution.x, &[1.0, 0.0], 1e-6, "x");
}

#[test]
fn a_plateau_of_higher_order_is_left() {
    let mut problem = Problem::default();
    let x = problem.variables(3, -1.0, 1.0);
    problem.minimise(&x[0] * &x[1] * &x[2]);
    assert_optimum(&problem.solve(), -1.0);
}

#[test]
fn a_row_that_always_holds_does_not_make_a_maximum_a_minimum() {
    let problem = small(-3.0, 3.0, |problem, x, y| {
        problem.at_least(x.pow(2.0), 0.0);
        problem.minimise(y - 2.0 * x.pow(2.0));
    });
    assert_optimum(&problem.solve(), -21.0);
}

#[test]
fn a_row_that_turns_constant_at_a_switch_holds_nothing_back() {
    let mut problem = small(-1.0, 4.0, |problem, x, y| {
        problem.at_least(x.up_to(2.0, 2.0, x), 2.0);
        problem.minimise(x + y);
    });
    problem.guesses.push((0, 3.5));
    let solution = problem.solve();
    assert!(solution.status.code() >= 400 || solution.x[0] == -1.0, "{solution:?}");
}

#[test]
fn points_that_start_together_are_spread_apart() {
    let mut problem = Problem::default();
    let (x, gap) = (problem.variables(4, 0.0, 1.0), problem.variable(0.0, NONE));
    for (i, j) in (0..4).flat_map(|i| (0..i).map(move |j| (i, j))) {
        problem.at_least((&x[i] - &x[j]).pow(2.0) - gap.pow(2.0), 0.0);
    }
    problem.maximise(gap);
    assert_optimum(&problem.solve(), 1.0 / 3.0);
}
