//! Wide sums get a variable. Each model here has a known answer, or is checked against its dense form.

use loqo::Status;

use crate::expression::{Expr, squares, sum};
use crate::problem::{NONE, Problem};
use crate::support::{Data, assert_near, assert_optimum};

/// Just enough variables to count as wide.
const COUNT: usize = 260;

/// `build` gets positive variables that start at 1, and their squared distance to a random point.
#[track_caller]
fn compare(logged: &str, is_convex: bool, build: impl Fn(&mut Problem, &[Expr], Expr)) {
    let (mut problem, mut data) = (Problem::default(), Data::new(1));
    let x = problem.variables(COUNT, 0.01, NONE);
    problem.guesses = (0..COUNT).map(|j| (j, 1.0)).collect();
    let pull = squares(&x.iter().map(|x| x - data.between(0.5, 2.0)).collect::<Vec<_>>());
    build(&mut problem, &x, pull);
    let (found, dense) = (problem.solve(), problem.solve_with("reformulate=0"));
    assert_eq!(dense.status, Status::Optimal);
    assert_optimum(&found, dense.objective);
    assert_near(&found.x, &dense.x, 1e-6, "x");
    assert_near(&found.duals, &dense.duals, 1e-6, "duals");
    assert_eq!(found.global, is_convex);
    let log = problem.run("verbose=2");
    let factor = log.split_once("nonzeros:    L").unwrap().1.split_once(',').unwrap().0;
    assert!(log.contains(logged) && factor.trim().parse::<usize>().unwrap() < 10 * COUNT, "{log}");
}

fn exponentials(x: &[Expr]) -> Expr {
    sum(x.iter().map(Expr::exp))
}

#[test]
fn log_sum_exp_in_the_objective_in_a_row_and_in_an_equation() {
    compare("exponential", true, |problem, x, pull| {
        problem.minimise(50.0 * exponentials(x).log() + pull);
    });
    compare("exponential", true, |problem, x, pull| {
        problem.at_most(exponentials(x), 3.0 * COUNT as f64);
        problem.minimise(pull);
    });
    compare("exponential", false, |problem, x, pull| {
        problem.equal(exponentials(x).log(), 6.8);
        problem.minimise(pull);
    });
}

#[test]
fn a_p_norm() {
    compare("long sum", true, |problem, x, pull| {
        problem.at_most(sum(x.iter().map(|x| x.pow(3.0))).pow(1.0 / 3.0), 6.0);
        problem.minimise(pull);
    });
}

#[test]
fn the_least_p_norm_that_meets_a_balance_is_found_without_a_start() {
    for power in [1.5, 3.0, 4.0] {
        let mut problem = Problem::default();
        let x = problem.variables(COUNT, -NONE, NONE);
        let sign = |j: usize| if j.is_multiple_of(2) { 1.0 } else { -1.0 };
        problem.equal(sum(x.iter().enumerate().map(|(j, x)| sign(j) * x)), 2.0 * COUNT as f64);
        problem.minimise(sum(x.iter().map(|x| x.abs().pow(power))).pow(1.0 / power));
        let found = problem.solve();
        assert_optimum(&found, 2.0 * (COUNT as f64).powf(1.0 / power));
        assert_near(&found.x[..2], &[2.0, -2.0], 1e-6, "x");
    }
}

#[test]
fn a_geometric_mean() {
    compare("product of powers", true, |problem, x, pull| {
        let product = x[1..].iter().fold(x[0].clone(), |product, x| product * x);
        problem.maximise(100.0 * product.pow(1.0 / COUNT as f64) - pull);
    });
}

#[test]
fn a_function_of_a_sum_that_is_not_convex() {
    compare("long sum", false, |problem, x, pull| {
        problem.minimise((sum(x.iter().map(Expr::sin)) - 200.0).pow(2.0) + pull);
    });
}

#[test]
fn a_wide_sum_under_a_branch_that_is_not_taken_is_not_evaluated() {
    let mut problem = Problem::default();
    let x = problem.variables(COUNT, -3.0, -1.0);
    let guarded = x[0].up_to(0.0, 0.0, sum(x.iter().map(Expr::log)).pow(2.0));
    problem.minimise(guarded + squares(&x));
    assert_optimum(&problem.solve(), COUNT as f64);
}

/// The rows' terms go to the ASL in batches. The objective's all differ, and go in several parts.
#[test]
fn a_model_in_parts_has_one_answer_on_any_number_of_threads() {
    let mut problem = Problem::default();
    let x = problem.variables(6000, 0.1, 9.0);
    x.chunks(2)
        .for_each(|pair| problem.at_least(pair[0].log() + pair[1].sqrt().log(), 3.0 * 2_f64.ln()));
    let cost = |(j, x): (usize, &Expr)| {
        let power = 2.0 + j as f64 / 6000.0;
        [2.0, 1.0][j % 2] * (x.log() / power).exp().pow(power)
    };
    problem.minimise(sum(x.iter().enumerate().map(cost)));
    let [one, two] = ["threads=1", "threads=2"].map(|keywords| problem.solve_with(keywords));
    assert_optimum(&one, 3000.0 * 12.0);
    assert_near(&one.x, &vec![4.0; 6000], 1e-7, "x");
    assert_eq!((one.x, one.duals), (two.x, two.duals));
}
