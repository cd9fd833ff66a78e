//! Where there is no derivative, or only half of one, the answer says so and names the items.

use loqo::{Caveat, CaveatKind, DataVector, Model, Options, Sensitivity};

use crate::expression::{norm, squares};
use crate::problem::{NONE, Problem};
use crate::support::*;

fn summary(caveats: &[Caveat]) -> Vec<(CaveatKind, &[usize], &[usize])> {
    caveats.iter().map(|caveat| (caveat.kind, &caveat.variables[..], &caveat.rows[..])).collect()
}

#[test]
fn a_barely_active_bound_matters_only_to_directions_that_move_it() {
    let mut problem = Problem::default();
    let x = problem.variables(2, 1.0, NONE);
    problem.minimise(squares(&[&x[0] - 1.0, &x[1] - 3.0]));
    for keywords in ["", "polish=0"] {
        let mut sensitivity = try_sensitivity(&problem, keywords).unwrap();
        let caveats = sensitivity.forward(&in_costs(&[1.0, 0.0])).unwrap().1;
        assert_eq!(summary(&caveats), [(CaveatKind::OneSided, &[0][..], &[][..])]);
        let (rates, caveats) = sensitivity.forward(&in_costs(&[0.0, 1.0])).unwrap();
        assert_near(&rates.x, &[0.0, -0.5]);
        assert_eq!(caveats, []);
    }
}

#[test]
fn a_kink_that_a_parameter_sits_on_is_one_sided() {
    let mut problem = Problem::default();
    let (p, y) = (problem.free(), problem.free());
    problem.equal(p.clone(), 0.0);
    problem.equal(&y - p.abs(), 0.0);
    problem.minimise(-y);
    let caveats = sensitivity(&problem).forward(&in_rhs(&[1.0, 0.0])).unwrap().1;
    assert_eq!(summary(&caveats), [(CaveatKind::OneSided, &[0][..], &[][..])]);
}

#[test]
fn many_optima_are_named_and_a_cost_that_breaks_the_tie_has_no_derivative() {
    let mut problem = Problem::default();
    let x = problem.variables(3, 0.0, 5.0);
    problem.at_least(&x[0] + &x[1], 1.0);
    problem.minimise(&x[0] + &x[1] + (&x[2] - 1.0).pow(2.0));
    for keywords in ["presolve=0", "presolve=0 polish=0"] {
        let mut sensitivity = try_sensitivity(&problem, keywords).unwrap();
        let (rates, caveats) = sensitivity.forward(&in_rhs(&[1.0])).unwrap();
        assert_near(&[rates.x[0] + rates.x[1], rates.x[2]], &[1.0, 0.0]);
        assert_eq!(summary(&caveats), [(CaveatKind::VariablesNotUnique, &[0, 1][..], &[][..])]);
        let error = sensitivity.forward(&in_costs(&[1.0, 0.0, 0.0])).unwrap_err();
        assert_has(error, "singular in variables _svar[1], _svar[2]");
    }
}

#[test]
fn dependent_rows_must_move_together() {
    let mut problem = Problem::default();
    let x = problem.variables(2, -NONE, NONE);
    problem.equal(&x[0] + &x[1], 1.0);
    problem.equal(2.0 * &x[0] + 2.0 * &x[1], 2.0);
    problem.minimise(squares(&x));
    let mut sensitivity = sensitivity(&problem);
    let (rates, caveats) = sensitivity.forward(&in_rhs(&[1.0, 2.0])).unwrap();
    assert_near(&rates.x, &[0.5, 0.5]);
    assert_eq!(summary(&caveats), [(CaveatKind::DualsNotUnique, &[][..], &[0, 1][..])]);
    assert_has(sensitivity.forward(&in_rhs(&[1.0, 0.0])).unwrap_err(), "rows _scon[1], _scon[2]");
}

#[test]
fn a_minimum_without_curvature_is_refused() {
    let mut problem = Problem::default();
    let x = problem.variables(2, -NONE, NONE);
    problem.minimise((&x[0] - 1.0).pow(2.0) + (&x[1] - 1.0).pow(4.0));
    assert_has(try_sensitivity(&problem, "").unwrap_err(), "in variable _svar[2]");
}

#[test]
fn a_long_step_says_where_the_active_set_changes() {
    let mut problem = Problem::default();
    let (x, y, u) = (problem.variable(0.0, 2.0), problem.free(), problem.variables(2, -NONE, NONE));
    problem
        .minimise(squares(&[&x - 1.0, &y - 0.25, u[0].clone(), u[1].clone()]) + y.abs() + norm(&u));
    let mut sensitivity = sensitivity(&problem);
    for (costs, variables, share) in [
        ([-7.9, 0.0, 0.0, 0.0], &[0][..], "25%"),
        ([0.0, -0.99, 0.0, 0.0], &[1], "50%"),
        ([0.0, 0.0, 2.97, 3.96], &[2, 3], "20%"),
    ] {
        let caveats = sensitivity.step(&in_costs(&costs)).unwrap().1;
        assert_eq!(summary(&caveats), [(CaveatKind::LeavesActiveSet, variables, &[][..])]);
        assert_has(&caveats[0], share);
        assert_eq!(sensitivity.step(&in_costs(&costs.map(|cost| 0.1 * cost))).unwrap().1, []);
    }
}

#[test]
fn a_cone_written_with_squares_holds_at_its_tip() {
    let mut problem = Problem::default();
    let (x, t, p) =
        (problem.variables(2, -NONE, NONE), problem.variable(0.0, NONE), problem.free());
    problem.equal(p.clone(), 1.0);
    problem.at_most(squares(&[&x[0] - &p, x[1].clone()]) - t.pow(2.0), 0.0);
    problem.minimise(squares(&[&x[0] - 1.2, &x[1] - 0.1]) + t);
    let mut sensitivity = sensitivity(&problem);
    let (rates, caveats) = sensitivity.forward(&in_rhs(&[1.0, 0.0])).unwrap();
    assert_near(&rates.x, &[1.0, 0.0, 0.0, 1.0]);
    assert_eq!(caveats, []);
    let caveats = sensitivity.forward(&in_rhs(&[0.0, 1.0])).unwrap().1;
    assert_eq!(summary(&caveats), [(CaveatKind::OneSided, &[][..], &[1][..])]);
}

#[test]
fn infinite_curvature_is_named() {
    let mut problem = Problem::default();
    let (p, x) = (problem.variable(0.0, 0.0), problem.free());
    problem.minimise((x - p.sqrt()).pow(2.0));
    assert_has(
        try_sensitivity(&problem, "").unwrap_err(),
        "not finite at the solution, in variable",
    );
}

#[test]
fn bad_requests_are_errors() {
    let (model, options) = (Model::new(vec![1.0]), Options::default());
    let unbounded = loqo::solve(&model, &options).unwrap();
    assert_has(
        Sensitivity::new(&model, &unbounded, &options).unwrap_err(),
        "did not end at an optimum",
    );
    let model = model.with_bounds(vec![2.0], vec![3.0]);
    let solution = loqo::solve(&model, &options).unwrap();
    assert_has(
        Sensitivity::new(&Model::new(vec![]), &solution, &options).unwrap_err(),
        "another size",
    );
    let mut sensitivity = Sensitivity::new(&model, &solution, &options).unwrap();
    assert_near(
        &sensitivity.step(&DataVector::new(vec![], vec![], vec![0.5])).unwrap().0.x,
        &[2.5],
    );
    assert_has(sensitivity.forward(&in_rhs(&[1.0])).unwrap_err(), "rhs has 1 entries, not 0");
    assert_has(sensitivity.forward(&in_costs(&[f64::NAN])).unwrap_err(), "entry 0 of costs is NaN");
    assert_has(sensitivity.covariance(&[1]).unwrap_err(), "no variable 1");
}
