//! Stubs without an objective.

use loqo::Status;

use crate::expression::{Expr, norm, sum};
use crate::problem::{NONE, Problem};
use crate::support::{Data, assert_near};

fn guess(problem: &mut Problem, values: &[f64]) {
    problem.guesses = values.iter().copied().enumerate().collect();
}

#[track_caller]
fn assert_solves(problem: &Problem, wanted: &[f64], tolerance: f64) {
    let solution = problem.solve_with("iterlim=100");
    assert_eq!(solution.status, Status::Optimal);
    let is_near = |(x, wanted): (&f64, &f64)| (x - wanted).abs() <= tolerance * wanted.abs();
    assert!(solution.x.iter().zip(wanted).all(is_near), "{:?} is not {wanted:?}", solution.x);
}

#[test]
fn a_feasible_start_is_the_answer() {
    for seed in 0..60 {
        let (mut problem, mut data) = (Problem::default(), Data::new(seed));
        let x = problem.variables(8, 0.0, if seed % 2 == 0 { 4.0 } else { NONE });
        let start: Vec<f64> = x.iter().map(|_| data.between(-1.0, 3.0).max(0.0)).collect();
        // Such short rows leave slack, parallel and dominated columns for presolve.
        for _ in 0..4 {
            let terms =
                [(); 3].map(|()| (data.between(0.0, 8.0) as usize, data.between(-2.0, 2.0)));
            let value: f64 = terms.iter().map(|&(j, a)| a * start[j]).sum();
            let body = sum(terms.map(|(j, a)| a * &x[j]));
            match data.between(0.0, 2.0) < 1.0 {
                true => problem.equal(body, value),
                false => problem.at_most(body, value + data.between(-1.0, 1.0).max(0.0)),
            }
        }
        match seed % 3 {
            0 => problem.equal(&x[0] * &x[1], start[0] * start[1]),
            1 => problem.at_most(norm(&[&x[0] + 1.0, x[1].clone()]), 9.0),
            _ => {}
        }
        guess(&mut problem, &start);
        for keywords in ["", "presolve=0", "bound_push=0.01"] {
            let solution = problem.solve_with(keywords);
            assert_eq!(solution.status, Status::Optimal, "seed {seed} {keywords}");
            assert_near(&solution.x, &start, 1e-9, &format!("seed {seed} {keywords}"));
        }
    }
}

#[test]
fn rows_hold_to_rounding() {
    let mut data = Data::new(0);
    for _ in 0..20 {
        let (mut problem, root) = (Problem::default(), data.between(300.0, 900.0));
        let t = problem.free();
        problem.equal(&t * &t * &t + 30.0 * &t, root.powi(3) + 30.0 * root);
        guess(&mut problem, &[root * data.between(0.999, 1.3)]);
        assert_solves(&problem, &[root], 4e-15);
    }
}

#[test]
fn a_rate_far_below_its_guess_is_found_with_what_depends_on_it() {
    for activation in [2e4, 3e4, 3.6e4] {
        let mut problem = Problem::default();
        let [t, k, time] = [(); 3].map(|()| problem.free());
        problem.equal(&t * &t, 36e4);
        problem.equal(&k - 1e14 * (-activation / &t).exp(), 0.0);
        problem.equal(&k * &time, 9.0);
        guess(&mut problem, &[650.0, 0.01, 100.0]);
        let rate = 1e14 * (-activation / 600.0_f64).exp();
        assert_solves(&problem, &[600.0, rate, 9.0 / rate], 1e-10);
    }
}

#[test]
fn an_absent_component_is_exactly_zero() {
    let mut problem = Problem::default();
    let [flow, share, recycled, root] = [(); 4].map(|()| problem.free());
    problem.equal(&flow * &flow + &share, 2.0);
    problem.equal(&flow * &share - 0.3 * &recycled, 0.0);
    problem.equal(&recycled * &flow - 0.7 * &share, 0.0);
    problem.equal(&root * &root * &root * &flow - &share * &share, 0.0);
    guess(&mut problem, &[1.0, 0.1, 0.2, 0.5]);
    assert_solves(&problem, &[2.0_f64.sqrt(), 0.0, 0.0, 0.0], 1e-12);
}

#[test]
fn a_verdict_of_infeasible_leaves_the_guesses() {
    for upper in [1.0, -1.0] {
        let mut problem = Problem::default();
        let x = [problem.variable(0.0, 5.0), problem.variable(0.0, upper)];
        problem.at_least(&x[0] + &x[1], 9.0);
        guess(&mut problem, &[3.0, 0.5]);
        let solution = problem.solve();
        assert_eq!((solution.status, &solution.x[..]), (Status::Infeasible, &[3.0, 0.5][..]));
    }
}

/// The row that fixes x makes the other constant, and so convex, but only there.
#[test]
fn convexity_within_a_singleton_row_proves_nothing_beyond_it() {
    let mut problem = Problem::default();
    let x: Expr = problem.variable(0.0, 10.0);
    problem.equal(norm(&[1.0 - &x, x.clone(), x.clone()]), 14.75_f64.sqrt());
    problem.equal(x, 2.5);
    let solution = problem.solve_with("presolve=0");
    assert_eq!(solution.status, Status::Optimal);
    assert_near(&solution.x, &[2.5], 1e-9, "x");
}

/// Implicit steps of predators and prey, from a guess that never changes.
#[test]
fn a_long_march_is_solved_step_by_step() {
    const STEP: f64 = 0.05;
    let (mut problem, mut wanted) = (Problem::default(), Vec::new());
    let (mut last, mut values): ([Expr; 2], [f64; 2]) = ([3.0.into(), 0.2.into()], [3.0, 0.2]);
    for _ in 0..1000 {
        let [prey, foxes] = [(); 2].map(|()| problem.variable(0.0, NONE));
        problem.equal(&prey - &last[0] - STEP * (&prey * (1.0 - &foxes)), 0.0);
        problem.equal(&foxes - &last[1] - STEP * (&foxes * (&prey - 1.0)), 0.0);
        let [a, b] = values;
        for _ in 0..50 {
            values = [a / (1.0 - STEP * (1.0 - values[1])), b / (1.0 - STEP * (values[0] - 1.0))];
        }
        wanted.extend(values);
        last = [prey, foxes];
    }
    guess(&mut problem, &[1.0; 2000]);
    assert_solves(&problem, &wanted, 1e-9);
}

#[test]
fn blocks_that_lead_to_a_missed_inequality_are_set_aside() {
    let mut problem = Problem::default();
    let [x, y] = [(); 2].map(|()| problem.free());
    problem.equal(&x * &x, 4.0);
    problem.equal(&x * &y, 6.0);
    problem.at_most(x, 0.0);
    guess(&mut problem, &[0.5, 1.0]);
    assert_solves(&problem, &[-2.0, -3.0], 1e-12);
}

/// The residual has a local minimum near the cold start, where the reactor nearly balances.
#[test]
fn a_reactor_ignites_from_a_cold_start() {
    let mut data = Data::new(0);
    for _ in 0..10 {
        let (mut problem, feed) = (Problem::default(), data.between(331.0, 338.0));
        let (c, t) = (problem.variable(0.0, 1.0), problem.variable(250.0, 700.0));
        let rate = 7.2e10 * (-8750.0 / &t).exp() * &c;
        problem.equal(&c + &rate, 1.0);
        problem.equal(3.09 * (&t - feed) - 209.0 * &rate, 0.0);
        guess(&mut problem, &[0.5, 300.0]);
        let mut wanted = [0.0, 500.0_f64];
        for _ in 0..500 {
            wanted[0] = 1.0 / (1.0 + 7.2e10 * (-8750.0 / wanted[1]).exp());
            wanted[1] = feed + 209.0 / 3.09 * (1.0 - wanted[0]);
        }
        assert_solves(&problem, &wanted, 1e-9);
    }
}

#[test]
fn a_start_high_on_an_exponential_comes_down_in_few_steps() {
    for start in [2.0, 5.0, 9.0] {
        let mut problem = Problem::default();
        let (v, i) = (problem.free(), problem.free());
        problem.equal(&i - 1e-14 * (40.0 * &v).exp(), 0.0);
        problem.equal(&v + 100.0 * &i, 0.75 + 1e-12 * 30_f64.exp());
        guess(&mut problem, &[start]);
        assert_solves(&problem, &[0.75, 1e-14 * 30_f64.exp()], 1e-9);
    }
}

/// A second difference on so many points has a condition of 4e7, whose square no factor could bear.
#[test]
fn a_fine_grid_takes_few_steps() {
    let (mut problem, n) = (Problem::default(), 10_000);
    let (u, h) = (problem.variables(n - 1, -NONE, NONE), 1.0 / n as f64);
    let at = |k: usize| if k.is_multiple_of(n) { 0.0.into() } else { u[k - 1].clone() };
    (1..n).for_each(|k| {
        problem.equal(at(k - 1) - 2.0 * at(k) + at(k + 1) + h * h * at(k).exp(), 0.0)
    });
    let solution = problem.solve();
    assert!(
        solution.status == Status::Optimal && solution.iterations <= 5,
        "{}",
        solution.iterations
    );
    assert_near(&[solution.x[n / 2 - 1]], &[0.140_539_214_4], 1e-7, "the middle");
}

/// A bridge of pipes, each with a flow of a signed power of its loss of head. The middle one has none.
fn balanced_bridge(problem: &mut Problem, source: &Expr) {
    let [left, right] = [(); 2].map(|()| problem.free());
    let pipes = [source - &left, source - &right, &left - &right, left.clone(), right.clone()];
    let flows = pipes.map(|loss| {
        let flow = problem.free();
        problem.equal(&flow - loss.up_to(0.0, -1.0, 1.0) * loss.abs().pow(0.54), 0.0);
        flow
    });
    problem.equal(&flows[0] - &flows[2] - &flows[3], 0.0);
    problem.equal(&flows[1] + &flows[2] - &flows[4], 0.0);
}

#[test]
fn a_pipe_without_flow_does_not_make_the_steps_oscillate() {
    let mut problem = Problem::default();
    balanced_bridge(&mut problem, &10.0.into());
    guess(&mut problem, &[7.0, 2.0]);
    let solution = problem.solve_with("iterlim=30");
    assert_eq!(solution.status, Status::Optimal);
    assert_near(&solution.x[..2], &[5.0, 5.0], 1e-9, "heads");
}

#[test]
fn a_pipe_without_flow_does_not_slow_an_optimisation() {
    let mut problem = Problem::default();
    let source = problem.variable(10.0, 30.0);
    balanced_bridge(&mut problem, &source);
    problem.minimise(source);
    guess(&mut problem, &[20.0, 7.0, 2.0]);
    let solution = problem.solve_with("iterlim=60");
    assert_eq!(solution.status, Status::Optimal);
    assert_near(&solution.x[..3], &[10.0, 5.0, 5.0], 1e-6, "heads");
}

/// From this start the iterates head for a straight line, which `a + b exp(k t)` nears as `b` grows.
#[test]
fn terms_that_grow_to_hide_a_residual_are_no_solution() {
    let mut problem = Problem::default();
    let [a, b, k] = [(); 3].map(|()| problem.free());
    let data = [(1.0, 0.032), (2.0, 0.056), (3.0, 0.099)];
    data.iter().for_each(|&(t, y)| problem.equal(&a + &b * (t * &k).exp(), y));
    guess(&mut problem, &[0.1; 3]);
    let solution = problem.solve();
    let is_root = (solution.x[2] - (43.0_f64 / 24.0).ln()).abs() < 1e-9;
    assert_eq!(solution.status == Status::Optimal, is_root, "{solution:?}");
}

#[test]
fn a_signed_root_keeps_its_value() {
    let mut data = Data::new(0);
    for _ in 0..30 {
        let mut problem = Problem::default();
        let [x, y] = [(); 2].map(|()| problem.free());
        let [at, tested, inner, weight] = [(); 4].map(|()| data.between(-3.0, 3.0));
        // With this offset the sign changes elsewhere, and the term is no signed root.
        let (power, offset) = (data.between(0.3, 0.9), data.between(-1.0, 1.0).max(0.0));
        let sign = (tested * &x).up_to(offset, -weight, weight);
        problem.equal(&y - sign * (inner * &x).abs().pow(power), 0.0);
        problem.equal(&x * &x * &x, at.powi(3));
        guess(&mut problem, &[1.1 * at]);
        let value =
            (inner * at).abs().powf(power) * if tested * at <= offset { -weight } else { weight };
        assert_solves(&problem, &[at, value], 1e-9);
    }
}
