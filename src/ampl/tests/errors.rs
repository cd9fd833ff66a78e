//! Points at which a model or its derivatives do not exist.

use super::{Sample, load};
use crate::model::{EvalError, Model, Requirement};

const NONE: f64 = f64::INFINITY;

fn hessian(model: &Model, x: &[f64], weight: f64) -> Result<Vec<f64>, EvalError> {
    let terms = model.nonlinear.as_ref().unwrap();
    let mut values = vec![0.0; terms.hessian_pattern().len()];
    terms.hessian(x, weight, &vec![1.0; model.m()], &mut values).map(|()| values)
}

fn domain(objective: &str, x: &[f64]) -> Vec<Requirement> {
    load(&Sample::new(x.len(), objective, &[]), None).model.nonlinear.unwrap().domain(x)
}

#[test]
fn a_failure_names_its_row_and_leaves_nothing_behind() {
    let mut sample = Sample::new(2, "o3 n5 v1", &["v0", "o43 v0", "o2 v2 v2"]);
    sample.defined = vec!["o39 v1".into()];
    let model = load(&sample, None).model;
    for _ in 0..2 {
        for (x, error) in [
            ([-1.0, 4.0], EvalError::in_row(1, "log(-1)")),
            ([1.0, -4.0], EvalError::in_row(2, "sqrt(-4)")),
            ([1.0, 0.0], EvalError::in_objective("5/0")),
        ] {
            assert_eq!(model.values(&x), Err(error.clone()));
            assert_eq!(model.values(&x), Err(error.clone()));
            assert_eq!(hessian(&model, &x, 1.0), Err(error));
            assert_eq!(model.linearise(&[1.0, 4.0]).unwrap().gradient, [0.0, -5.0 / 16.0]);
            assert_eq!(model.values(&[1.0, 4.0]), Ok((1.25, vec![1.0, 0.0, 4.0])));
        }
    }
}

#[test]
fn a_batch_names_the_row_at_fault_for_each_order() {
    let rows: Vec<String> = (0..150).map(|j| format!("o2 o39 v{j} o5 v{} n1.5", 150 + j)).collect();
    let model = load(&Sample { rows, ..Sample::new(300, "n0", &[]) }, None).model;
    assert!(crate::ampl::evaluate::has_batches(&model));
    let with =
        |j: usize, value: f64| Vec::from_iter((0..300).map(|k| if k == j { value } else { 1.0 }));
    for i in [0, 37, 149] {
        assert_eq!(model.values(&with(i, -4.0)), Err(EvalError::in_row(i, "sqrt(-4)")));
        assert_eq!(model.linearise(&with(i, 0.0)).err(), Some(EvalError::in_row(i, "sqrt'(0)")));
        assert_eq!(model.values(&with(i, 0.0)).unwrap().1[i], 0.0);
        let error = EvalError::in_row(i, "pow\"(0, 1.5)");
        assert_eq!(hessian(&model, &with(150 + i, 0.0), 1.0), Err(error));
        assert_eq!(
            model.linearise(&with(150 + i, 0.0)).unwrap().jacobian.column_dot(i, &[1.0; 150]),
            0.0
        );
        assert!(hessian(&model, &with(i, 4.0), 1.0).is_ok());
    }
}

#[test]
fn a_missing_derivative_spares_those_of_lower_order() {
    let model = load(&Sample::new(2, "o5 v0 n1.5", &["o39 v1"]), None).model;
    assert_eq!(model.linearise(&[1.0, 0.0]).err(), Some(EvalError::in_row(0, "sqrt'(0)")));
    assert_eq!(model.values(&[1.0, 0.0]), Ok((1.0, vec![0.0])));
    assert_eq!(hessian(&model, &[0.0, 1.0], 1.0), Err(EvalError::in_objective("pow\"(0, 1.5)")));
    assert_eq!(model.linearise(&[0.0, 1.0]).unwrap().gradient, [0.0, 0.0]);
    assert_eq!(hessian(&model, &[0.0, 1.0], 0.0), Ok(vec![0.0, -0.25]));
    assert_eq!(hessian(&model, &[1.0, 1.0], 1.0), Ok(vec![0.75, -0.25]));
}

#[test]
fn overflow_and_undefined_constants_are_errors() {
    let model = load(&Sample::new(2, "o44 v0", &["o2 v1 v1"]), None).model;
    assert_eq!(model.values(&[1000.0, 0.0]), Err(EvalError::in_objective("exp(1000)")));
    assert_eq!(model.values(&[0.0, 1e200]).unwrap_err().row, Some(0));
    let model = load(&Sample::new(1, "v0", &["o43 n-2"]), None).model;
    assert_eq!(model.values(&[0.0]), Err(EvalError::in_row(0, "log(-2)")));
}

#[test]
fn the_domain_lists_each_restricted_argument() {
    let at = |value, lower, upper| vec![Requirement::new(value, vec![(0, 1.0)], lower, upper)];
    assert_eq!(domain("o43 v0", &[2.0]), at(2.0, 0.0, NONE));
    assert_eq!(domain("o5 v0 n1.5", &[-2.0]), at(-2.0, 0.0, NONE));
    assert_eq!(domain("o5 v0 n-2", &[-2.0]), at(-2.0, -NONE, 0.0));
    assert_eq!(domain("o3 n1 v0", &[0.0]), at(0.0, 0.0, NONE));
    assert_eq!(domain("o53 v0", &[3.0]), at(3.0, -1.0, 1.0));
    assert_eq!(domain("o52 v0", &[0.0]), at(0.0, 1.0, NONE));
    assert_eq!(domain("o44 v0", &[800.0]), at(800.0, -NONE, 300.0));
    assert_eq!(domain("o5 v0 n3", &[-2.0]), []);
    assert_eq!(
        domain("o39 o1 o2 v0 v1 o2 n3 v0", &[2.0, 1.0]),
        [Requirement::new(-4.0, vec![(0, -2.0), (1, 2.0)], 0.0, NONE)]
    );
}

#[test]
fn the_domain_skips_what_is_unknown_or_not_needed() {
    assert_eq!(domain("o39 o43 v0", &[-1.0]).len(), 1);
    assert_eq!(domain("o39 o43 v0", &[0.5]).len(), 2);
    assert_eq!(domain("o35 o22 v0 n0 n0 o43 v0", &[-1.0]), []);
    assert_eq!(domain("o35 o22 v0 n0 n0 o43 v0", &[1.0]).len(), 1);
}

#[test]
fn the_domain_differentiates_as_the_asl_does() {
    let unary = [15].into_iter().chain(37..=47).chain([49, 50, 51, 53]).map(|k| format!("o{k} v0"));
    let binary = [2, 3, 4, 5, 6, 48].map(|code| format!("o{code} v1 v0"));
    for body in unary.chain(binary).chain(["o52 v1".into(), "o12 2 v0 v1".into()]) {
        let (model, x) = (load(&Sample::new(2, &body, &[]), None).model, [0.4, 1.7]);
        let mut found = domain(&format!("o47 {body}"), &x);
        found.sort_by_key(|requirement| requirement.upper != 1.0 || requirement.value == x[0]);
        assert!((found[0].value - model.values(&x).unwrap().0).abs() < 1e-14, "{body}");
        let mut error = model.linearise(&x).unwrap().gradient;
        found[0].gradient.iter().for_each(|&(j, slope)| error[j] -= slope);
        assert!(error.iter().all(|error| error.abs() < 1e-14), "{body}: {error:?}");
    }
}
