//! LPs and QPs whose truth lies within the tolerances. No claim is better than a false one.

use fastrand::Rng;
use loqo::{Solution, Status};

use crate::support::*;

const FREE: (f64, f64) = (-INF, INF);
const SLIGHT: [f64; 3] = [1e-8, 1e-9, 1e-10];
const POSITIVE: (f64, f64) = (0.0, INF);

/// Solves seeded models, each beside an ordinary one, with and without presolve. `add` appends the
/// part under test, given the index of its first variable and a slight quantity.
fn solve_all(quadratic: bool, add: impl Fn(&mut Case, usize, f64, &mut Rng)) -> Vec<Solution> {
    let mut solutions = Vec::new();
    for (seed, slight) in (0..12).zip(SLIGHT.into_iter().cycle()) {
        let (mut case, mut random) = (Case::random(seed, 6, quadratic), Rng::with_seed(seed));
        add(&mut case, 6, slight, &mut random);
        solutions.extend(["", "presolve=0"].map(|options| solve(&case.model(), options)));
    }
    solutions
}

fn add_variables(case: &mut Case, variables: &[(f64, (f64, f64))]) {
    case.cost.extend(variables.iter().map(|variable| variable.0));
    case.bounds.extend(variables.iter().map(|variable| variable.1));
}

/// Every claim is the `truth`, and at least `least` are made.
#[track_caller]
fn assert_claims(solutions: &[Solution], truth: Status, least: usize) {
    let statuses: Vec<Status> = solutions.iter().map(|solution| solution.status).collect();
    let is_silent = |status| matches!(status, Status::IterationLimit | Status::NumericalFailure);
    // Code 100 says that the point is feasible and the objective nearly right.
    let is_modest = |status| (status, truth) == (Status::Suboptimal, Status::Optimal);
    assert!(statuses.iter().all(|&s| s == truth || is_silent(s) || is_modest(s)), "{statuses:?}");
    assert!(statuses.iter().filter(|&&status| status == truth).count() >= least, "{statuses:?}");
}

/// Variable 7 is `span` over the slight quantity in every optimum. Each solve with the largest such
/// quantity finds one; with the others, rounding leaves the optimum fewer figures than are asked for.
#[track_caller]
fn assert_far_optima(solutions: &[Solution], span: f64) {
    assert_claims(solutions, Status::Optimal, solutions.len() / SLIGHT.len());
    for (pair, slight) in solutions.chunks(2).zip(SLIGHT.into_iter().cycle()) {
        for solution in pair.iter().filter(|s| slight == SLIGHT[0] || s.status == Status::Optimal) {
            assert_eq!(solution.status, Status::Optimal);
            assert_close(&[solution.x[7] * slight], &[span], 1e-4);
        }
    }
}

#[test]
fn a_slight_cost_on_an_unblocked_variable_is_a_ray() {
    for quadratic in [false, true] {
        let solutions = solve_all(quadratic, |case, j, slight, random| {
            add_variables(case, &[(-slight, POSITIVE), (1.0, POSITIVE)]);
            case.add_row(&[(j, between(random, 0.5, 2.0)), (j + 1, 1.0), (0, 1.0)], 1.0, INF);
        });
        assert_claims(&solutions, Status::Unbounded, 24);
    }
}

#[test]
fn costs_that_nearly_cancel_along_a_ray_are_unbounded() {
    let solutions = solve_all(false, |case, j, slight, random| {
        let a = between(random, 0.5, 2.0);
        add_variables(case, &[(1.0, POSITIVE), (-a * (1.0 + slight), POSITIVE), (1.0, POSITIVE)]);
        case.add_row(&[(j, 1.0), (j + 1, -a), (j + 2, 1.0)], 1.0, INF);
        case.add_row(&[(j, 1.0), (j + 1, -a), (j + 2, 3.0)], 2.0, INF);
    });
    assert_claims(&solutions, Status::Unbounded, 24);
}

#[test]
fn a_slight_slope_along_the_valley_of_a_qp_is_a_ray() {
    let solutions = solve_all(true, |case, j, slight, random| {
        let a = f64::from(random.u8(1..5));
        add_variables(case, &[(1.0, FREE), (-a * (1.0 + slight), FREE), (1.0, POSITIVE)]);
        case.quadratic.extend([(j, j, 1.0), (j, j + 1, -a), (j + 1, j + 1, a * a)]);
        case.add_row(&[(j, 1.0), (j + 1, -a), (j + 2, 1.0)], 1.0, INF);
    });
    assert_claims(&solutions, Status::Unbounded, 18);
}

#[test]
fn nearly_parallel_rows_that_close_far_away_leave_no_ray() {
    let solutions = solve_all(false, |case, j, slight, random| {
        add_variables(case, &[(-1.0, POSITIVE), (-random.f64(), POSITIVE)]);
        case.add_row(&[(j, 1.0), (j + 1, -1.0)], -INF, 1.0);
        case.add_row(&[(j, -1.0), (j + 1, 1.0 + slight)], -INF, 1.0);
    });
    assert_far_optima(&solutions, 2.0);
}

#[test]
fn nearly_parallel_rows_that_meet_far_away_are_not_infeasible() {
    for (upper, lower) in [(INF, -INF), (1.0, 0.0)] {
        let solutions = solve_all(false, |case, j, slight, random| {
            add_variables(case, &[(1.0, POSITIVE), (random.f64(), POSITIVE)]);
            case.add_row(&[(j, 1.0), (j + 1, -1.0)], 1.0, upper);
            case.add_row(&[(j, 1.0), (j + 1, -1.0 - slight)], lower, 0.0);
        });
        assert_far_optima(&solutions, 1.0);
    }
}

#[test]
fn a_big_m_switch_that_must_be_off_lets_nothing_through() {
    let solutions = solve_all(false, |case, j, slight, random| {
        let switch = (1.0, (0.0, 1.0));
        add_variables(case, &[(1.0, POSITIVE), (2.0, POSITIVE), switch, switch, switch]);
        case.add_row(&[(j, 1.0), (j + 2, -1.0 / slight)], -INF, 0.0);
        case.add_row(&[(j + 1, 1.0), (j + 3, -1.0 / slight)], -INF, 0.0);
        case.add_row(&[(j, 1.0), (j + 1, 1.0)], between(random, 1.0, 2.0), INF);
        case.add_row(&[(j + 2, 1.0), (j + 3, 1.0), (j + 4, -1.0)], -INF, -1.0);
    });
    assert_claims(&solutions, Status::Infeasible, 12);
}

#[test]
fn large_values_do_not_hide_an_infeasible_qp() {
    let solutions = solve_all(true, |case, j, slight, random| {
        let pull = -between(random, 1e-4, 1e-2) / slight;
        add_variables(case, &[(pull, FREE), (pull, FREE), (0.0, POSITIVE)]);
        case.quadratic.extend((j..j + 3).map(|k| (k, k, 1.0)));
        case.add_row(&[(j, 1.0), (j + 1, -1.0), (j + 2, 1.0)], 1.0 + 1e-4, INF);
        case.add_row(&[(j, 1.0), (j + 1, -1.0), (j + 2, 2.0)], -INF, 1.0);
    });
    assert_claims(&solutions, Status::Infeasible, 12);
}

/// Minimises `x² + y² + z²` subject to two equations.
fn nearest_on(first: [f64; 4], second: [f64; 4]) -> Solution {
    let mut case = Case::default();
    add_variables(&mut case, &[(0.0, FREE); 3]);
    case.quadratic.extend((0..3).map(|j| (j, j, 2.0)));
    for [a, b, c, value] in [first, second] {
        case.add_row(&[(0, a), (1, b), (2, c)], value, value);
    }
    solve(&case.model(), "")
}

#[test]
fn a_slight_but_real_difference_between_equations_counts() {
    let slight = 0.5_f64.powi(30);
    let solution = nearest_on([1.0, 1.0, 1.0, 3.0], [1.0, 1.0 + slight, 1.0, 3.0 + 2.0 * slight]);
    assert_claims(std::slice::from_ref(&solution), Status::Optimal, 1);
    assert_close(&solution.x, &[0.5, 2.0, 0.5], 1e-6);
    assert_close(&solution.duals, &[1.0 - 3.0 / slight, 3.0 / slight], 1e-6);
}

#[test]
fn a_difference_in_the_last_digit_written_is_rounding() {
    let solution = nearest_on([3.0, 1.0, 3.0, 57.0], [1.0, 0.33333333333, 1.0, 19.0]);
    assert_eq!(solution.status, Status::Optimal);
    assert_close(&solution.x, &[9.0, 3.0, 9.0], 1e-6);
}
