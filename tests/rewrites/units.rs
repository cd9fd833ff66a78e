//! The answer does not depend on the units that a model is written in.

use loqo::{Solution, Status};

use crate::expression::{Expr, magnitudes, max, norm, sum};
use crate::problem::{NONE, Problem};
use crate::support::{Data, SEEDS, assert_near};

const TERMS: [fn(&[Expr]) -> Expr; 5] = [
    magnitudes,
    norm,
    |r| max(r.to_vec()),
    |r| sum(r.iter().map(Expr::exp)).log(),
    |r| sum(r.iter().map(|r| r.pow(4.0))),
];

fn model(data: &mut Data, term: fn(&[Expr]) -> Expr) -> Problem {
    let mut problem = Problem::default();
    let x = problem.variables(4, -1.0, NONE);
    problem.equal(sum(x.clone()), 1.0);
    problem.at_most(norm(&x), 1.0);
    problem.minimise(term(&data.residuals(5, &x)) + data.pull(&x));
    problem
}

/// Solves in units from 1e-6 to 1e6, and returns the answer in the original ones.
fn solve_in_random_units(mut problem: Problem, data: &mut Data, are_declared: bool) -> Solution {
    let mut units = problem.units_from(|| 10_f64.powf(data.between(-6.0, 6.0)));
    units.are_declared = are_declared;
    problem.units = Some(units.clone());
    let mut found = problem.solve();
    found.objective *= units.objective;
    found.x.iter_mut().zip(units.variables).for_each(|(x, unit)| *x *= unit);
    found.duals.iter_mut().zip(units.rows).for_each(|(y, unit)| *y *= units.objective / unit);
    found
}

#[test]
fn random_units_declared_or_not_leave_the_answer_alone() {
    for (k, term) in TERMS.into_iter().enumerate() {
        for seed in 0..SEEDS {
            let (data, what) = (&mut Data::new(seed), &format!("term {k}, seed {seed}"));
            let problem = model(data, term);
            let (wanted, found) =
                (problem.solve(), solve_in_random_units(problem, data, seed % 2 == 0));
            assert_eq!([wanted.status, found.status], [Status::Optimal; 2], "{what}");
            assert_near(&[found.objective], &[wanted.objective], 1e-6, what);
            assert_near(&found.x, &wanted.x, 1e-3, what);
            assert_near(&found.duals, &wanted.duals, 1e-3, what);
        }
    }
}

/// The first iterate lies inside a bound by about its variable's size.
#[test]
fn a_scaling_factor_sets_the_size_of_its_variable() {
    let start = |unit: f64| {
        let mut problem = Problem::default();
        let x = problem.variable(0.0, NONE);
        // In the stub this is the same model for every unit, but for the suffix.
        problem.minimise((&x / unit - 1.0).pow(4.0));
        let mut units = problem.units_from(|| 1.0);
        (units.variables[0], units.are_declared) = (unit, true);
        problem.units = Some(units);
        problem.solve_with("iterlim=0").x[0]
    };
    let (usual, small) = (start(1.0), start(1e6));
    assert!(0.0 < small && small < 1e-4 * usual, "{small} beside {usual}");
}
