//! Kinds of model that combine the rewrites, each of which must take few iterations.

use loqo::Status;

use crate::expression::{Expr, magnitudes, max, min, norm, squares, sum};
use crate::problem::{NONE, Problem};
use crate::support::{Data, MOST_ITERATIONS};

type Build = fn(&mut Problem, &mut Data, &[Expr]);

/// `build` gets twelve variables that are at least `lower`.
#[track_caller]
fn assert_solved(lower: f64, is_global: bool, build: Build) {
    for seed in 0..4 {
        let mut problem = Problem::default();
        let x = problem.variables(12, lower, NONE);
        build(&mut problem, &mut Data::new(seed), &x);
        let found = problem.solve();
        assert_eq!((found.status, found.global), (Status::Optimal, is_global), "seed {seed}");
        assert!(found.iterations <= MOST_ITERATIONS, "seed {seed}: {}", found.iterations);
    }
}

fn steps(x: &[Expr]) -> Vec<Expr> {
    x.windows(2).map(|pair| &pair[1] - &pair[0]).collect()
}

#[test]
fn a_standard_deviation_of_low_rank_multiplied_out() {
    assert_solved(0.0, true, |p, data, x| {
        let loads: Vec<[f64; 4]> =
            x.iter().map(|_| [(); 4].map(|()| data.between(-1.0, 1.0))).collect();
        let covariance =
            |i: usize, j: usize| (0..4).map(|k| loads[i][k] * loads[j][k]).sum::<f64>();
        let pairs = (0..x.len()).flat_map(|i| (0..x.len()).map(move |j| (i, j)));
        p.equal(sum(x.to_vec()), 1.0);
        p.minimise(
            sum(pairs.map(|(i, j)| covariance(i, j) * &x[i] * &x[j])).sqrt() + 0.1 * data.form(x),
        );
    });
}

#[test]
fn smoothed_total_variation() {
    assert_solved(-NONE, true, |p, data, x| {
        p.minimise(
            data.pull(x) + 2.0 * sum(steps(x).iter().map(|step| (step.pow(2.0) + 1e-6).sqrt())),
        );
    });
}

#[test]
fn an_elastic_net() {
    assert_solved(-NONE, true, |p, data, x| {
        p.minimise(squares(&data.residuals(8, x)) + magnitudes(x) + 0.1 * squares(x))
    });
}

#[test]
fn an_insensitive_loss_and_its_square() {
    assert_solved(-NONE, true, |p, data, x| {
        let misses: Vec<Expr> =
            data.residuals(20, x).iter().map(|r| max([r.abs() - 0.1, 0.0.into()])).collect();
        p.minimise(sum(misses[..10].to_vec()) + squares(&misses[10..]) + 0.1 * squares(x));
    });
}

#[test]
fn squares_of_norms_and_of_their_sum() {
    assert_solved(-NONE, true, |p, data, x| {
        let norms: Vec<Expr> = x.chunks(3).map(norm).collect();
        p.minimise(data.pull(x) + squares(&norms) + sum(norms).pow(2.0));
    });
}

#[test]
fn the_largest_of_norms() {
    assert_solved(-NONE, true, |p, data, x| {
        p.minimise(max((0..8).map(|_| norm(&data.residuals(3, x)))))
    });
}

#[test]
fn a_distance_beyond_a_radius() {
    assert_solved(-NONE, true, |p, data, x| {
        p.minimise(data.pull(x) + 3.0 * sum(x.chunks(2).map(|point| norm(point).less(1.0))))
    });
}

#[test]
fn relative_entropy_as_separate_terms() {
    assert_solved(0.0, true, |p, data, x| {
        let (a, b) = x.split_at(6);
        p.equal(sum(a.to_vec()), 1.0);
        p.equal(sum(b.to_vec()), 1.0);
        p.minimise(sum(a.iter().zip(b).map(|(a, b)| a * a.log() - a * b.log())) + data.pull(x));
    });
}

#[test]
fn a_logistic_loss_with_large_margins_as_rows() {
    assert_solved(-NONE, true, |p, data, x| {
        let loss =
            sum(data.residuals(30, x).iter().map(|r| p.above([(1.0 + (100.0 * r).exp()).log()])));
        p.minimise(loss + 0.1 * magnitudes(x));
    });
}

#[test]
fn log_sum_exp_as_a_row() {
    assert_solved(-NONE, true, |p, data, x| {
        let top = p.above([sum(data.residuals(30, x).iter().map(Expr::exp)).log()]);
        p.minimise(top + 0.1 * squares(x));
    });
}

#[test]
fn holding_and_shortage_costs() {
    assert_solved(0.0, true, |p, data, x| {
        let (mut stock, mut costs) = (Expr::from(0.0), Vec::new());
        for order in x {
            stock = stock + order - data.between(0.0, 100.0);
            p.at_most(order.clone(), 60.0);
            costs.push(max([stock.clone(), 0.0.into()]) + 4.0 * max([-stock.clone(), 0.0.into()]));
        }
        p.minimise(sum(costs) + 0.5 * magnitudes(&steps(x)));
    });
}

#[test]
fn sums_of_reciprocals() {
    assert_solved(0.0, true, |p, data, x| {
        p.at_most(sum(x.iter().map(|x| data.between(0.01, 100.0) / x)), 1.0);
        p.minimise(
            max(x.chunks(3).map(|group| sum(group.to_vec()))) + sum(x.iter().map(|x| 1.0 / x)),
        );
    });
}

#[test]
fn the_logarithm_of_a_least_share() {
    assert_solved(0.0, true, |p, data, x| {
        p.at_most(sum(x.iter().map(|x| data.between(0.5, 2.0) * x)), 10.0);
        p.maximise(sum(x.chunks(3).map(|group| min(group.to_vec()).log())));
    });
}

#[test]
fn kinks_beside_terms_that_are_not_convex() {
    assert_solved(-NONE, false, |p, data, x| {
        p.guesses = vec![(0, 1.0)];
        p.equal(squares(&x[..6]), 4.0);
        p.minimise(
            data.pull(x)
                + sum(x.iter().map(|x| (3.0 * x).sin()))
                + 2.0 * magnitudes(&steps(x))
                + norm(&x[6..]),
        );
    });
}

#[test]
fn a_root_of_a_sum_of_magnitudes() {
    assert_solved(-NONE, true, |p, data, x| {
        p.at_most(magnitudes(x).sqrt(), 2.0);
        p.minimise(data.pull(x));
    });
    assert_solved(-NONE, false, |p, data, x| p.minimise(magnitudes(&data.residuals(20, x)).sqrt()));
}

#[test]
fn a_logarithmic_penalty() {
    assert_solved(-NONE, false, |p, data, x| {
        p.minimise(data.pull(x) + 2.0 * sum(x.iter().map(|x| (1.0 + x.abs()).log())))
    });
}
