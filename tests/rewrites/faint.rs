//! Objectives that are far smaller at the optimum than anything in the model suggests.

use loqo::{Solution, Status};

use crate::expression::{Expr, sum};
use crate::problem::{NONE, Problem};
use crate::support::{Data, SEEDS, assert_near};

fn product(factors: impl IntoIterator<Item = Expr>) -> Expr {
    factors.into_iter().reduce(|a, b| a * b).unwrap()
}

/// Maximises the objective as it is, and as a variable that a row defines. `wanted` has the first variables.
#[track_caller]
fn assert_maximum(problem: &Problem, objective: &Expr, wanted: &[f64]) -> Solution {
    let (mut direct, mut defined) = (problem.clone(), problem.clone());
    direct.maximise(objective.clone());
    let value = defined.free();
    defined.equal(&value - objective, 0.0);
    defined.maximise(value);
    let [direct, defined] = [direct.solve(), defined.solve()];
    for solution in [&direct, &defined] {
        assert!(solution.status == Status::Optimal && solution.iterations <= 100, "{solution:?}");
        let shares: Vec<f64> =
            solution.x.iter().zip(wanted).map(|(x, wanted)| x / wanted).collect();
        assert_near(&shares, &vec![1.0; wanted.len()], 1e-5, "x");
    }
    let (value, dual) = (defined.x[wanted.len()], defined.duals[defined.duals.len() - 1]);
    assert_near(&[value / direct.objective, dual], &[1.0, 1.0], 1e-6, "the defining row");
    direct
}

#[test]
fn a_binomial_likelihood_peaks_at_the_share_of_heads() {
    for seed in 0..SEEDS {
        let (mut problem, mut data) = (Problem::default(), Data::new(seed));
        let [heads, tails] = [(); 2].map(|()| data.between(10.0, 150.0).round());
        let p = problem.variable(0.0, 1.0);
        let likelihood = p.pow(heads) * (1.0 - &p).pow(tails);
        assert_maximum(&problem, &likelihood, &[heads / (heads + tails)]);
    }
}

#[test]
fn a_product_of_densities_is_not_traded_for_an_underflow() {
    for seed in 0..SEEDS {
        let (mut problem, mut data) = (Problem::default(), Data::new(seed));
        let waits: Vec<f64> = (0..40).map(|_| data.between(1.0, 40.0)).collect();
        let rate = problem.variable(0.0, NONE);
        problem.guesses.push((0, data.between(0.01, 0.2)));
        let likelihood = product(waits.iter().map(|&wait| &rate * (-wait * &rate).exp()));
        assert_maximum(&problem, &likelihood, &[40.0 / waits.iter().sum::<f64>()]);
    }
}

#[test]
fn a_budget_in_dollars_is_spent_and_priced() {
    for seed in 0..SEEDS {
        let (mut problem, mut data) = (Problem::default(), Data::new(seed));
        let (aversion, budget) = (data.between(3.0, 10.0).round(), data.between(1e4, 1e6));
        let (spent, weight) =
            (problem.variables(8, 1e-3, NONE), |year: usize| 0.96_f64.powi(year as i32));
        problem.guesses.extend((0..8).map(|year| (year, 1.0)));
        problem.at_most(sum(spent.clone()), budget);
        let each =
            |(year, c): (usize, &Expr)| weight(year) / (1.0 - aversion) * c.pow(1.0 - aversion);
        let shares: Vec<f64> = (0..8).map(|year| weight(year).powf(aversion.recip())).collect();
        let wanted: Vec<f64> =
            shares.iter().map(|share| budget * share / shares.iter().sum::<f64>()).collect();
        let solution = assert_maximum(&problem, &sum(spent.iter().enumerate().map(each)), &wanted);
        assert_near(&[solution.duals[0] * wanted[0].powf(aversion)], &[1.0], 1e-4, "the dual");
    }
}

#[test]
fn a_profit_under_logit_demand_falls_beyond_the_best_price() {
    let mut problem = Problem::default();
    let price = problem.variable(0.0, 5000.0);
    let profit = (&price - 200.0) / (1.0 + (0.1 * (&price - 1000.0)).exp());
    assert_maximum(&problem, &profit, &[956.866_979_960_6]);
}

#[test]
fn an_objective_that_underflows_everywhere_near_the_start_is_no_optimum() {
    let mut problem = Problem::default();
    let x = problem.free();
    problem.maximise((-(&x - 100.0).pow(2.0)).exp());
    let solution = problem.solve();
    assert!(solution.status.code() >= 400 || (solution.x[0] - 100.0).abs() < 1e-6, "{solution:?}");
}
