//! The effect of each keyword that steers the method.

use std::ops::ControlFlow;

use loqo::{Model, Options, Status};

use crate::support::{CIRCLE, Case, INF, Planar, assert_close, solve};

/// The x of each iterate.
fn path(model: &Model, options: &str) -> Vec<Vec<f64>> {
    let mut points = Vec::new();
    let watch = |iteration: &loqo::Iteration<'_>| {
        points.push(iteration.point().x);
        ControlFlow::Continue(())
    };
    loqo::solve_with(model, &options.parse::<Options>().unwrap(), watch).unwrap();
    points
}

fn sample() -> Case {
    Case::random(3, 60, false)
}

#[test]
fn limits_end_the_solve() {
    let model = sample().model();
    for limit in [0, 3] {
        let solution = solve(&model, &format!("iterlim={limit}"));
        assert_eq!((solution.status, solution.iterations), (Status::IterationLimit, limit));
    }
    assert_eq!(solve(&model, "timlim=1e-9").status, Status::TimeLimit);
}

#[test]
fn sigfig_and_inftol_set_the_accuracy() {
    let (case, model) = (sample(), sample().model());
    let [rough, feasible, fine] = ["sigfig=1 inftol=0.1", "sigfig=1 inftol=1e-10", "sigfig=12"]
        .map(|options| solve(&model, options));
    assert!(rough.iterations < feasible.iterations && rough.iterations < fine.iterations);
    assert!(feasible.primal_infeasibility.max(feasible.dual_infeasibility) <= 1e-10);
    assert_close(&[rough.objective], &[case.objective()], 0.1);
    assert_close(&[fine.objective], &[case.objective()], 1e-11);
}

#[test]
fn timid_steps_take_more_iterations_to_the_same_answer() {
    let (case, model) = (sample(), sample().model());
    let usual = solve(&model, "").iterations;
    for options in ["steplen=0.5", "mufactor=0.5", "pred_corr=0"] {
        let solution = solve(&model, options);
        case.assert_solved_by(&solution);
        assert!(solution.iterations > usual, "{options}");
    }
}

#[test]
fn the_start_follows_the_guess_and_the_bounds_as_asked() {
    let model = Planar(CIRCLE, vec![])
        .model(&[])
        .with_bounds(vec![1.0, -INF], vec![INF; 2])
        .with_start(vec![-5.0, 7.0]);
    for (options, start) in [
        ("bndpush=0.5", [1.5, 7.0]),
        ("bndpush=2 ignore_initsol", [3.0, 0.0]),
        ("bndpush=2 zero_initsol", [3.0, 0.0]),
        ("honor_bnds=0", [-5.0, 7.0]),
        ("honor_bnds=0 honor_bnds_init=1 bndpush=1", [2.0, 7.0]),
    ] {
        let points = path(&model, options);
        assert_close(&points[0], &start, 1e-12);
        assert_close(&points[points.len() - 1], &[1.0, 0.0], 1e-6);
    }
}

#[test]
fn an_lp_can_be_held_within_its_bounds_or_started_at_the_origin() {
    let (case, model) = (sample(), sample().model());
    let inside = |x: &Vec<f64>| {
        x.iter()
            .zip(&case.bounds)
            .all(|(x, (lower, upper))| lower - 1e-9 <= *x && *x <= upper + 1e-9)
    };
    assert!(!path(&model, "presolve=0").iter().all(inside));
    assert!(path(&model, "presolve=0 honor_bnds=1").iter().all(inside));
    let origin = &path(&model, "presolve=0 zero_initsol")[0];
    assert!(origin.iter().zip(&case.bounds).all(|(x, (lower, upper))| *x == 0.0 || lower == upper));
    for options in ["honor_bnds=1", "zero_initsol"] {
        case.assert_solved_by(&solve(&model, options));
    }
}

#[test]
fn convex_skips_the_check_that_would_find_a_saddle() {
    let quadratic = vec![(0, 0, -2.0)];
    let model =
        Case { cost: vec![0.0], quadratic, bounds: vec![(-1.0, 1.0)], ..Case::default() }.model();
    assert!(solve(&model, "").nonconvex);
    assert!(!solve(&model, "convex").nonconvex);
}

#[test]
fn epssol_decides_whether_dependent_equations_disagree() {
    let disagreeing_by = |amount: f64| {
        let quadratic = (0..3).map(|j| (j, j, 2.0)).collect();
        let mut case =
            Case { cost: vec![0.0; 3], quadratic, bounds: vec![(-INF, INF); 3], ..Case::default() };
        case.add_row(&[(0, 1.0), (1, 1.0), (2, 1.0)], 3.0, 3.0);
        case.add_row(&[(0, 1.0), (1, -2.0), (2, 1.0)], 0.0, 0.0);
        case.add_row(&[(0, 2.0), (1, -1.0), (2, 2.0)], 3.0 + amount, 3.0 + amount);
        case.model()
    };
    let solution = solve(&disagreeing_by(5e-7), "");
    assert_eq!(solution.status, Status::Optimal);
    assert_close(&solution.x, &[1.0; 3], 1e-6);
    assert_eq!(solve(&disagreeing_by(5e-7), "epssol=1e-9").status, Status::InconsistentEquations);
    assert_eq!(solve(&disagreeing_by(0.01), "").status, Status::InconsistentEquations);
    assert_eq!(solve(&disagreeing_by(0.01), "epssol=0.1").status, Status::Infeasible);
}
