//! Standard errors against their closed forms.

use loqo::{CaveatKind, CovarianceRule};

use crate::expression::{Expr, squares, sum};
use crate::problem::{NONE, Problem};
use crate::support::*;

const DATA: [(f64, f64); 6] =
    [(1.0, 2.1), (2.0, 3.9), (3.0, 6.2), (4.0, 7.8), (5.0, 10.3), (7.0, 13.6)];

fn errors(problem: &Problem) -> Vec<f64> {
    sensitivity(problem).standard_errors().unwrap().values
}

/// The covariance of the intercept and the slope of a line with these weights.
fn line_covariance(weight: impl Fn(f64) -> f64) -> [f64; 3] {
    let total = |term: &dyn Fn(f64, f64) -> f64| {
        DATA.iter().map(|&(t, y)| weight(t) * term(t, y)).sum::<f64>()
    };
    let (w, t, tt) = (total(&|_, _| 1.0), total(&|t, _| t), total(&|t, _| t * t));
    let (y, ty, determinant) = (total(&|_, y| y), total(&|t, y| t * y), w * tt - t * t);
    let (a, b) = ((tt * y - t * ty) / determinant, (w * ty - t * y) / determinant);
    let variance = total(&|t, y| (y - a - b * t).powi(2)) / 4.0;
    [tt, -t, w].map(|entry| variance * entry / determinant)
}

#[test]
fn a_weighted_line_has_the_same_errors_however_it_is_written() {
    let [aa, ab, bb] = line_covariance(|t| 1.0 / (t * t));
    let styles: [fn(&mut Problem, Expr, f64) -> Expr; 5] = [
        |_, r, t| r.pow(2.0) / (t * t),
        |_, r, t| 500.0 * (r / t).pow(2.0) + 3.0,
        |_, r, t| &r * &r / (t * t),
        |_, r, t| (r / t).abs().pow(2.0),
        |problem, r, t| {
            let residual = problem.free();
            problem.equal(&residual - r, 0.0);
            (residual / t).pow(2.0)
        },
    ];
    for (k, style) in styles.into_iter().enumerate() {
        let mut problem = Problem::default();
        let (a, b) = (problem.free(), problem.free());
        let objective = sum(DATA.map(|(t, y)| style(&mut problem, y - &a - t * &b, t)));
        if k % 2 == 0 {
            problem.minimise(objective)
        } else {
            problem.maximise(-objective)
        }
        for keywords in ["", "lift=1"] {
            let covariance =
                try_sensitivity(&problem, keywords).unwrap().covariance(&[1, 0]).unwrap();
            assert_near(&covariance.matrix.concat(), &[bb, ab, ab, aa]);
            assert!(matches!(
                covariance.rule,
                CovarianceRule::LeastSquares { terms: 6, parameters: 2, .. }
            ));
        }
    }
}

#[test]
fn parameters_that_the_data_do_not_determine_are_named_and_not_counted() {
    let mut problem = Problem::default();
    let (a, b, c, held) =
        (problem.free(), problem.free(), problem.free(), problem.variable(0.0, NONE));
    problem.guesses = vec![(1, 1.0), (2, 3.0)];
    problem.minimise(squares(&DATA.map(|(t, y)| y - &a - t * &b * &c - t * t * &held)));
    let found = sensitivity(&problem).standard_errors().unwrap();
    assert_near(&found.values, &[line_covariance(|_| 1.0)[0].sqrt(), NONE, NONE, 0.0]);
    assert_eq!(
        (found.caveats[0].kind, &found.caveats[0].variables),
        (CaveatKind::VariablesNotUnique, &vec![1, 2])
    );
}

#[test]
fn a_cubic_in_calendar_years_has_the_error_of_a_centred_one() {
    let fit = |first: f64| {
        let mut problem = Problem::default();
        let c = problem.variables(4, -NONE, NONE);
        let residual = |k: i32| {
            let terms = c.iter().zip(0..).map(|(c, power)| (first + f64::from(k)).powi(power) * c);
            sum(terms) - f64::from(k * k % 7)
        };
        problem.minimise(squares(&(0..30).map(residual).collect::<Vec<_>>()));
        errors(&problem)[3]
    };
    assert!((fit(1990.0) / fit(-15.0) - 1.0).abs() < 1e-4);
}

#[test]
fn an_exact_fit_has_no_variance_to_estimate() {
    let mut problem = Problem::default();
    let x = problem.free();
    problem.minimise((x - 1.0).pow(2.0));
    assert_has(
        sensitivity(&problem).standard_errors().unwrap_err(),
        "no more terms (1) than free parameters (1)",
    );
}

#[test]
fn a_logistic_likelihood_has_woolfs_errors() {
    let mut problem = Problem::default();
    let (a, b) = (problem.free(), problem.free());
    let group = |z: Expr, yes: f64, no: f64| yes * &z - (yes + no) * (z.exp() + 1.0).log();
    problem.maximise(group(a.clone(), 10.0, 30.0) + group(a + b, 25.0, 15.0));
    let found = sensitivity(&problem).standard_errors().unwrap();
    let base: f64 = 1.0 / 10.0 + 1.0 / 30.0;
    assert_near(&found.values, &[base.sqrt(), (base + 1.0 / 25.0 + 1.0 / 15.0).sqrt()]);
    assert_eq!(found.rule, CovarianceRule::Likelihood);
}

#[test]
fn a_normal_likelihood() {
    let mut problem = Problem::default();
    let (mean, sigma) = (problem.free(), problem.variable(1e-6, NONE));
    problem.guesses = vec![(1, 1.0)];
    problem.minimise(sum(DATA.map(|(_, y)| sigma.log() + 0.5 * ((y - &mean) / &sigma).pow(2.0))));
    let mean = DATA.iter().map(|point| point.1).sum::<f64>() / 6.0;
    let variance = DATA.iter().map(|point| (point.1 - mean).powi(2)).sum::<f64>() / 6.0;
    assert_near(&errors(&problem), &[(variance / 6.0).sqrt(), (variance / 12.0).sqrt()]);
}

#[test]
fn a_multinomial_likelihood_is_reduced_by_its_row() {
    for count in [3, 200] {
        let counts: Vec<f64> = (0..count).map(|k| f64::from(1 + k * k % 23)).collect();
        let (mut problem, total) = (Problem::default(), counts.iter().sum::<f64>());
        let p = problem.variables(counts.len(), 0.0, 1.0);
        problem.equal(sum(p.iter().cloned()), 1.0);
        problem.maximise(sum(p.iter().zip(&counts).map(|(p, &count)| count * p.log())));
        let ratio =
            |(found, count): (&f64, &f64)| found / (count * (total - count) / total.powi(3)).sqrt();
        assert_near(
            &errors(&problem).iter().zip(&counts).map(ratio).collect::<Vec<_>>(),
            &vec![1.0; counts.len()],
        );
    }
}
