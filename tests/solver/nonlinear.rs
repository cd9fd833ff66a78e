//! Nonlinear models given through the trait.

use std::ops::ControlFlow;

use fastrand::Rng;
use loqo::{Failure, Model, Options, Sense, SparseMatrix, Status};

use crate::support::{
    CIRCLE, Function, INF, Planar, ROSENBROCK, SUM, assert_close, between, solve,
};

#[test]
fn any_start_reaches_the_optimum() {
    let mut random = Rng::with_seed(0);
    for round in 0..60 {
        let radius = 10_f64.powi(round % 4);
        let start =
            vec![between(&mut random, -radius, radius), between(&mut random, -radius, radius)];
        println!("from {start:?}");
        assert_close(
            &solve(&Planar(ROSENBROCK, vec![]).model(&[]).with_start(start.clone()), "").x,
            &[1.0, 1.0],
            1e-3,
        );
        for lower in [-INF, 2.0] {
            let solution = solve(
                &Planar(SUM, vec![CIRCLE]).model(&[(lower, 2.0)]).with_start(start.clone()),
                "",
            );
            assert_eq!(solution.status, Status::Optimal);
            assert_close(
                &[solution.x[0], solution.x[1], solution.duals[0]],
                &[-1.0, -1.0, -0.5],
                1e-6,
            );
        }
    }
}

#[test]
fn a_maximum_or_a_saddle_is_not_an_answer() {
    let saddle: Function = |x, y| {
        (
            x * x + (y * y - 1.0).powi(2),
            [2.0 * x, 4.0 * y * (y * y - 1.0)],
            [2.0, 0.0, 12.0 * y * y - 4.0],
        )
    };
    let solution = solve(&Planar(saddle, vec![]).model(&[]), "");
    assert_eq!((solution.status, solution.nonconvex), (Status::Optimal, true));
    assert_close(&[solution.x[0], solution.x[1].abs()], &[0.0, 1.0], 1e-4);

    let wide: Function = |x, y| {
        let u = x / 1e4;
        (
            (u * u - 1.0).powi(2) + y * y,
            [4e-4 * u * (u * u - 1.0), 2.0 * y],
            [1e-8 * (12.0 * u * u - 4.0), 0.0, 2.0],
        )
    };
    assert_close(&[solve(&Planar(wide, vec![]).model(&[]), "").objective], &[0.0], 1e-7);

    let on_top = Planar(SUM, vec![CIRCLE]).model(&[(2.0, 2.0)]).with_start(vec![1.0, 1.0]);
    assert_close(&solve(&on_top, "").x, &[-1.0, -1.0], 1e-6);
    assert_close(&solve(&on_top.with_sense(Sense::Maximize), "").duals, &[0.5], 1e-6);
}

#[test]
fn a_stationary_start_with_no_curvature_is_not_an_answer() {
    let cubic: Function = |x, y| {
        (x.powi(3) - y.powi(4), [3.0 * x * x, -4.0 * y.powi(3)], [6.0 * x, 0.0, -12.0 * y * y])
    };
    let solution =
        solve(&Planar(cubic, vec![]).model(&[]).with_bounds(vec![-1.0; 2], vec![1.0; 2]), "");
    assert_eq!((solution.status, solution.nonconvex), (Status::Optimal, true));
    assert_close(&[solution.x[0], solution.x[1].abs()], &[-1.0, 1.0], 1e-6);
}

#[test]
fn a_slack_row_does_not_hide_a_plateau() {
    let monkey: Function = |x, y| (x * x * y, [2.0 * x * y, x * x], [2.0 * y, 2.0 * x, 0.0]);
    let solution = solve(&Planar(monkey, vec![CIRCLE]).model(&[(-INF, 3.0)]), "");
    assert_close(
        &[solution.x[0].abs(), solution.x[1], solution.objective],
        &[2_f64.sqrt(), -1.0, -2.0],
        1e-6,
    );
}

#[test]
fn an_indefinite_quadratic_gets_a_local_optimum_or_a_ray() {
    let concave = Model::new(vec![0.0])
        .with_quadratic(SparseMatrix::from_triplets(1, 1, &[(0, 0, -2.0)]).unwrap());
    let solution = solve(&concave.clone().with_bounds(vec![-3.0], vec![3.0]), "");
    assert_eq!((solution.status, solution.nonconvex), (Status::Optimal, true));
    assert_close(&[solution.objective], &[-9.0], 1e-7);
    let solution = solve(&concave.with_bounds(vec![1.0], vec![INF]), "");
    assert_eq!((solution.status, solution.ray), (Status::Unbounded, Some(vec![1.0])));
}

#[test]
fn a_feasible_set_with_no_interior_is_solved() {
    let solution = solve(&Planar(CIRCLE, vec![SUM, SUM]).model(&[(2.0, INF), (-INF, 2.0)]), "");
    assert_eq!(solution.status, Status::Optimal);
    assert_close(
        &[solution.x[0], solution.x[1], solution.duals[0] + solution.duals[1]],
        &[1.0, 1.0, 2.0],
        1e-6,
    );
}

#[test]
fn a_start_is_found_without_help_or_the_failure_is_named() {
    let logs: Function = |x, y| {
        (
            x + y - (x - 3.0).ln() - y.ln(),
            [1.0 - 1.0 / (x - 3.0), 1.0 - 1.0 / y],
            [(x - 3.0).powi(-2), 0.0, y.powi(-2)],
        )
    };
    let model = Planar(logs, vec![]).model(&[]);
    assert_close(&solve(&model, "").x, &[4.0, 1.0], 1e-6);
    let solution = solve(&model.with_bounds(vec![-INF; 2], vec![2.0, INF]), "");
    assert_eq!(solution.status, Status::CannotEvaluate);
    assert!(matches!(solution.failure, Some(Failure::Evaluation(error)) if error.row.is_none()));
}

#[test]
fn a_watcher_sees_each_iterate_and_can_stop_the_solve() {
    let model = Planar(ROSENBROCK, vec![]).model(&[]).with_start(vec![-1.2, 1.0]);
    let mut seen = Vec::new();
    let solution = loqo::solve_with(&model, &Options::default(), |iteration| {
        let x = iteration.point().x;
        assert_close(&[iteration.objective], &[ROSENBROCK(x[0], x[1]).0], 1e-12);
        seen.push(iteration.number);
        if iteration.number == 3 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    });
    let solution = solution.unwrap();
    assert_eq!(
        (solution.status, solution.iterations, seen),
        (Status::Interrupted, 3, vec![0, 1, 2, 3])
    );
    assert!(solution.objective < ROSENBROCK(-1.2, 1.0).0);
}

#[test]
fn a_row_with_little_curvature_does_not_sell_violation_for_objective() {
    // Minimise y + x/2 above a hyperbola, which is nearly flat away from x = 5.
    let hyperbola: Function = |x, y| {
        let height = (x - 5.0).hypot(1.0);
        (height - y, [(x - 5.0) / height, -1.0], [height.powi(-3), 0.0, 0.0])
    };
    let tilted: Function = |x, y| (0.5 * x + y, [0.5, 1.0], [0.0; 3]);
    for start in [-300.0, 0.0, 40.0] {
        let model =
            Planar(tilted, vec![hyperbola]).model(&[(-INF, 0.0)]).with_start(vec![start, 0.0]);
        let third = 3_f64.sqrt().recip();
        assert_close(&solve(&model, "").x, &[5.0 - third, 2.0 * third], 1e-5);
    }
}
