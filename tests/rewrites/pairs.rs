//! Kinks that are no epigraph, and rows that say "not both".

use loqo::Status;

use crate::expression::{Expr, max, min, norm, sum};
use crate::problem::{NONE, Problem};
use crate::support::{Data, MOST_ITERATIONS, assert_near, assert_optimum, small};

#[test]
fn a_sum_of_kinks_of_either_sign_ends_at_a_local_minimum() {
    for seed in 0..40 {
        let (mut data, mut problem) = (Data::new(seed), Problem::default());
        let x = problem.variables(2, -3.0, 3.0);
        let terms: Vec<[f64; 4]> =
            (0..6).map(|_| [(); 4].map(|()| data.between(-1.0, 1.0))).collect();
        // One term in three bends the wrong way, and the product keeps the others from being epigraphs.
        let weight = |k: usize| terms[k][3].abs() * if k.is_multiple_of(3) { -1.0 } else { 2.0 };
        let kinks = terms
            .iter()
            .enumerate()
            .map(|(k, t)| weight(k) * (t[0] * &x[0] + t[1] * &x[1] - t[2]).abs());
        problem.minimise(sum(kinks) * (5.0 + 0.1 * &x[0]));
        let value = |x: f64, y: f64| {
            let kinks = terms
                .iter()
                .enumerate()
                .map(|(k, t)| weight(k) * (t[0] * x + t[1] * y - t[2]).abs());
            kinks.sum::<f64>() * (5.0 + 0.1 * x)
        };
        let found = problem.solve();
        assert_optimum(&found, value(found.x[0], found.x[1]));
        assert!(found.nonconvex && !found.global);
        for angle in (0..720).map(|k| f64::from(k).to_radians() / 2.0) {
            let [x, y] = [found.x[0] + 1e-4 * angle.cos(), found.x[1] + 1e-4 * angle.sin()]
                .map(|x| x.clamp(-3.0, 3.0));
            assert!(value(x, y) >= found.objective - 1e-8, "seed {seed}: {found:?}");
        }
    }
}

#[test]
fn an_optimum_on_a_kink_of_an_equation_has_its_dual() {
    // On |x| + |y| = 1 the nearest point to (3, 0.5) is the corner (1, 0).
    let problem = small(-NONE, NONE, |p, x, y| {
        p.equal(x.abs() + y.abs(), 1.0);
        p.minimise((x - 3.0).pow(2.0) + (y - 0.5).pow(2.0));
    });
    let found = problem.solve();
    assert_optimum(&found, 4.25);
    assert_near(&found.x, &[1.0, 0.0], 1e-12, "x");
    assert_near(&found.duals, &[-4.0], 1e-7, "duals");
    assert!(found.iterations <= MOST_ITERATIONS);
}

#[test]
fn a_bottleneck_in_a_ratio_is_balanced_however_it_is_written() {
    let lesser = |a: Expr, b: Expr| a.up_to_other(&b, &a, &b);
    let forms: [&dyn Fn([Expr; 3]) -> Expr; 2] =
        [&|rates| min(rates), &|[a, b, c]| lesser(a, lesser(b, c))];
    for form in forms {
        let mut problem = Problem::default();
        let x = problem.variables(3, 0.1, 100.0);
        let rate = form([&x[0] * 1.0, &x[1] * 2.0, &x[2] * 2.0]);
        problem.minimise((6.0 + sum(x.iter().map(|x| x.pow(2.0)))) / rate);
        let found = problem.solve();
        assert_optimum(&found, 6.0);
        assert_near(&found.x, &[2.0, 1.0, 1.0], 1e-6, "x");
    }
}

#[test]
fn a_flow_carries_what_is_upstream_and_may_stop() {
    // Buying costs the variable price, selling earns 1 less, and neither is worth while.
    let problem = small(-5.0, 5.0, |p, flow, price| {
        let cost = flow.up_to(0.0, flow * (price - 1.0), flow * price);
        p.minimise(cost - 1.5 * flow + 10.0 * (price - 2.0).pow(2.0) + flow.pow(2.0));
    });
    let found = problem.solve();
    assert_optimum(&found, 0.0);
    assert_near(&found.x, &[0.0, 2.0], 1e-7, "x");
}

#[test]
fn a_kink_that_its_surroundings_smooth_gets_no_pairs() {
    let [x, y] = [0, 1].map(Expr::Variable);
    for term in [
        &x * x.abs(),
        &y * &x * x.abs(),
        (&x * &y).abs().pow(2.5),
        max([&x * &y, 0.0.into()]).pow(2.0),
    ] {
        let problem = small(-2.0, 2.0, |p, x, y| {
            p.equal(term + y, 1.0);
            p.minimise((x - 1.0).pow(2.0) + y.pow(2.0));
        });
        let log = problem.run("verbose=2");
        assert!(log.contains("OPTIMAL SOLUTION FOUND") && !log.contains("pair"), "{log}");
    }
}

#[test]
fn not_both_holds_exactly_and_gets_a_dual_that_balances_the_slopes() {
    type Row = fn(&mut Problem, &Expr, &Expr);
    let rows: [(Row, f64); 4] = [
        (|p, x, y| p.at_most(x * y, 0.0), -2.0 / 3.0),
        (|p, x, y| p.equal(x * y, 0.0), -2.0 / 3.0),
        (|p, x, y| p.at_least(-2.0 * x * y, 0.0), 1.0 / 3.0),
        (|p, x, y| p.equal(norm(&[x.clone(), y.clone()]) - x - y, 0.0), 2.0),
    ];
    for (row, dual) in rows {
        let mut problem = small(0.0, NONE, row);
        problem.minimise((Expr::Variable(0) - 3.0).pow(2.0) + (Expr::Variable(1) - 1.0).pow(2.0));
        let found = problem.solve();
        assert_eq!((found.status, found.x[1], found.global), (Status::Optimal, 0.0, false));
        assert_near(&found.x, &[3.0, 0.0], 1e-9, "x");
        assert_near(&found.duals, &[dual], 1e-7, "duals");
        assert_near(&found.reduced_costs, &[0.0, 0.0], 1e-7, "reduced costs");
    }
}

#[test]
fn a_followers_conditions_may_be_written_as_products() {
    // The follower takes y = min(x, 2), as the least of (y - x)² with y <= 2.
    let mut problem = Problem::default();
    let (x, y, multiplier) = (problem.free(), problem.free(), problem.variable(0.0, NONE));
    problem.equal(2.0 * (&y - &x) + &multiplier, 0.0);
    problem.at_most(&y + 0.0 * &x, 2.0);
    problem.equal(multiplier * (2.0 - &y), 0.0);
    problem.minimise((x - 5.0).pow(2.0) + (y - 4.0).pow(2.0));
    let found = problem.solve();
    assert_optimum(&found, 4.0);
    assert_near(&found.x, &[5.0, 2.0, 6.0], 1e-7, "x");
}
