//! Unbounded and infeasible models, and others that are nearly so.

use loqo::Status;

use crate::expression::{Expr, max, norm};
use crate::problem::{NONE, Problem};
use crate::support::{MOST_ITERATIONS, assert_optimum, small};

type Build = fn(&mut Problem, &Expr, &Expr);

fn length(x: &Expr, y: impl Into<Expr>) -> Expr {
    norm(&[x.clone(), y.into()])
}

#[test]
fn rays_through_nonlinear_terms() {
    let models: [Build; 8] = [
        |p, x, y| p.minimise(y.pow(2.0) - x.log()),
        |p, x, y| p.maximise(x.sqrt() - y.abs()),
        |p, x, y| p.minimise((x - y).abs() - 0.5 * x),
        |p, x, y| p.minimise(length(x, y) - 2.0 * x),
        |p, x, y| p.minimise((-x.clone()).exp() - x + y),
        |p, x, y| p.minimise((1.0 + (y - x).exp()).log() - x + y),
        |p, x, y| {
            p.at_most(length(x, 1.0) - y, 0.0);
            p.minimise(y - 2.0 * x);
        },
        |p, x, y| {
            p.at_most(y.pow(2.0) + (-x.clone()).exp() - y, 2.0);
            p.maximise(x + y);
        },
    ];
    for (k, build) in models.into_iter().enumerate() {
        let found = small(0.0, NONE, build).solve();
        assert_eq!(found.status, Status::Unbounded, "model {k}");
        assert!(matches!(found.ray.as_deref(), Some(&[x, _]) if x > 0.0), "model {k}: {found:?}");
    }
}

#[test]
fn optima_that_are_only_far_away() {
    let models: [(Build, f64); 6] = [
        (|p, x, y| p.minimise(1e-6 * x - x.log() + y), 1.0 - 1e6_f64.ln()),
        (|p, x, y| p.maximise(x.sqrt() - 1e-4 * x - y), 2500.0),
        (|p, x, y| p.minimise(x * x.log() - 20.0 * x + y), -(19_f64.exp())),
        (|p, x, y| p.minimise(max([-x.clone(), x - 2e7]) + y), -1e7),
        (|p, x, y| p.minimise(length(x, 1.0) - 0.99 * x + y), (1.0 - 0.99_f64.powi(2)).sqrt()),
        (
            |p, x, y| {
                p.at_least((-1e-7 * x).exp(), 0.5);
                p.minimise(y - x);
            },
            -1e7 * 2_f64.ln(),
        ),
    ];
    for (build, objective) in models {
        assert_optimum(&small(0.0, NONE, build).solve(), objective);
    }
}

#[test]
fn an_objective_that_levels_off_is_not_unbounded() {
    let models: [Build; 3] = [
        |p, x, y| p.minimise(1.0 / x + y),
        |p, x, y| p.minimise((1.0 + (-x.clone()).exp()).log() + y),
        |p, x, y| p.minimise(length(x, 1.0) - x + y),
    ];
    for (k, build) in models.into_iter().enumerate() {
        let found = small(0.0, NONE, build).solve();
        assert!(found.ray.is_none() && found.objective.abs() < 1e-3, "model {k}: {found:?}");
    }
}

#[test]
fn a_conflict_names_the_users_rows_alone() {
    let bodies: [fn(&Expr, &Expr) -> Expr; 5] = [
        |x, y| length(x, y),
        |x, y| x.abs() + y.abs(),
        |x, y| max([x.clone(), y.clone()]),
        |x, y| x.exp() + y.exp(),
        |x, y| (x.exp() + y.exp()).log(),
    ];
    for (k, body) in bodies.into_iter().enumerate() {
        let problem = small(-NONE, NONE, |p, x, y| {
            p.at_most((x - y).abs(), 50.0);
            p.at_most(body(x, y), 1.0);
            p.at_least(x + y, 3.0);
            p.minimise(x.abs() + y.pow(2.0));
        });
        let found = problem.solve();
        assert_eq!(found.status, Status::Infeasible, "body {k}");
        assert!(found.iterations <= MOST_ITERATIONS, "body {k}: {}", found.iterations);
        let conflict = found.conflict.unwrap();
        let rows: Vec<usize> = conflict.rows.iter().map(|member| member.index).collect();
        assert_eq!(
            (rows, conflict.bounds, found.farkas.unwrap().len()),
            (vec![1, 2], vec![], 3),
            "body {k}"
        );
    }
}

#[test]
fn a_norm_that_levels_off_along_its_asymptote_is_no_ray() {
    let problem =
        small(0.0, NONE, |problem, x, y| problem.minimise((x.pow(2.0) + 2.0).sqrt() - x + y));
    let solution = problem.solve();
    assert!(solution.ray.is_none() && solution.objective >= -1e-6, "{solution:?}");
}

#[test]
fn a_least_violation_is_one_of_the_rows_as_written() {
    // The violation of this row is least at the multiples of pi.
    let mut problem = Problem::default();
    let x = problem.variable(-NONE, 0.0);
    problem.variable(0.0, 10.0);
    problem.at_most(x.sin().abs().exp(), 0.75);
    let found = problem.solve();
    match found.status {
        Status::LocallyInfeasible => assert!(found.x[0].sin().abs() < 1e-4, "{:?}", found.x),
        status => assert!(status == Status::Infeasible || status.code() >= 400, "{status:?}"),
    }
}
