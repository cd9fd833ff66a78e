//! What goes into the model's linear and quadratic parts, what is lifted, and what is refused.

use super::sample::form;
use super::{Sample, load, parse, parse_with};
use crate::ampl::assemble::DEEPEST_NESTING;
use crate::model::Sense;
use crate::options::Options;

fn sum(terms: impl ExactSizeIterator<Item = String>) -> String {
    format!("o54 {} {}", terms.len(), terms.collect::<Vec<_>>().join(" "))
}

#[test]
fn constants_and_linear_terms_leave_the_expressions() {
    let mut sample = Sample::new(2, "o16 o54 3 n-1e15 v2 o44 v0", &["o3 o1 v2 v1 n2"]);
    sample.defined = vec!["o54 3 o2 n2 v0 o2 v1 n3 n4".into()];
    let model = load(&sample, None).model;
    assert_eq!((model.constant, &model.cost[..]), (1e15 - 4.0, &[-2.0, -3.0][..]));
    assert_eq!(model.matrix.entries().collect::<Vec<_>>(), [(0, 0, 1.0), (0, 1, 1.0)]);
    assert_eq!((model.row_lower[0], model.row_upper[0]), (-3.0, 7.0));
    assert_eq!(model.lower, [f64::NEG_INFINITY; 2]);
    assert_eq!((&model.start[..], &model.dual_start[..]), (&[0.25, 0.0][..], &[-2.0][..]));
    let terms = model.nonlinear.unwrap();
    assert_eq!((terms.objective_variables(), terms.jacobian_pattern()), (vec![0], vec![]));
}

#[test]
fn a_quadratic_objective_becomes_q() {
    let n = 3000;
    let objective = sum((0..n).map(|j| format!("o5 o54 3 v{j} o16 v{} n1 n2", (j + 1) % n)));
    let model = load(&Sample::new(n, &objective, &["v0"]), None).model;
    assert!(model.nonlinear.is_none());
    assert_eq!((model.constant, model.quadratic.nonzeros()), (n as f64, 2 * n));
    assert!(model.cost.iter().all(|&cost| cost == 0.0));
    assert!(model.quadratic.entries().all(|(i, j, q)| q == if i == j { 4.0 } else { -2.0 }));
}

#[test]
fn a_square_far_from_the_origin_is_not_multiplied_out() {
    let model = load(&Sample::new(1, "o5 o1 v0 n1e9 n2", &[]), None).model;
    assert_eq!(model.values(&[1e9 + 0.5]).unwrap().0 + model.constant, 0.25);
}

#[test]
fn lifting_follows_the_predicted_cost() {
    let lifted = |n, forms, shape: &str, choice| {
        let objective = sum((0..forms).map(|k| shape.replace('_', &form(n, k))));
        load(&Sample::new(n, &objective, &[]), choice).model.lifted
    };
    assert_eq!(lifted(500, 20, "o5 _ n2", None), 20);
    assert_eq!(lifted(500, 20, "o2 o43 _ o44 o2 n2 _", None), 20);
    assert_eq!(lifted(30, 1000, "o44 _", None), 0);
    assert_eq!(lifted(20, 2, "o44 _", None), 0);
    assert_eq!(lifted(500, 3, "o2 v0 _", None), 0);
    assert_eq!(lifted(100, 3, "o44 _", Some(false)), 0);
    assert_eq!(lifted(2, 3, "o44 _", Some(true)), 3);
}

#[test]
fn multiples_of_a_defined_form_share_one_lifted_variable() {
    let mut sample = Sample::new(300, "o0 o2 o2 n3 v300 v301 o2 o2 n5 v300 v300", &["o43 v301"]);
    sample.defined = vec![form(300, 0), form(300, 1)];
    let model = load(&sample, None).model;
    assert_eq!((model.lifted, model.variable_count(), model.row_count()), (2, 300, 1));
    assert_eq!(model.nonlinear.as_ref().unwrap().hessian_pattern().len(), 3);
    // The guesses satisfy the new rows, and the completed duals make them stationary in the new
    // variables.
    let rows = model.values(&model.start).unwrap().1;
    let slopes = model.linearise(&model.start).unwrap();
    let mut duals = model.dual_start.clone();
    model.complete_lifted_duals(&slopes, &mut duals);
    for k in 0..2 {
        let weighted = slopes.jacobian.column_dot(300 + k, &duals);
        assert!(rows[1 + k] == 0.0 && (slopes.gradient[300 + k] - weighted).abs() < 1e-12);
    }
}

#[test]
fn objno_chooses_the_objective() {
    let mut sample = Sample::new(1, "o2 n2 v0", &[]);
    sample.objectives.push("o2 n3 v0".into());
    let read = |objective_number| {
        let options = Options { objective_number, ..Options::default() };
        parse_with(sample.text().as_bytes(), &options).map(|s| (s.model.cost[0], s.model.sense))
    };
    assert_eq!(read(0), Ok((0.0, Sense::Minimize)));
    assert_eq!(read(1), Ok((2.0, Sense::Minimize)));
    assert_eq!(read(2), Ok((3.0, Sense::Maximize)));
    assert!(read(3).unwrap_err().contains("from 0 to 2"));
}

#[test]
fn a_model_may_be_empty() {
    let model = load(&Sample::new(0, "o44 n0", &["n3"]), None).model;
    assert_eq!((model.n(), model.constant, model.row_upper[0]), (0, 1.0, 6.0));
    assert_eq!(load(&Sample::default(), None).model.m(), 0);
}

#[test]
fn unusual_constructs_are_named() {
    let unsupported = |text: String| parse(text.as_bytes()).unwrap().unsupported.unwrap();
    let plain = Sample::new(1, "v0", &["v0"]).text();
    let logical = plain.replace(" 1 1 1 0 0\n", " 1 1 1 0 0 1\n") + "L0\no22\nv0\nn1\n";
    assert!(unsupported(logical).contains("logical"));
    assert!(unsupported(Sample::new(1, "o57 v0 n0", &[]).text()).contains("round"));
    assert!(unsupported(Sample::new(1, "o44 habc", &[]).text()).contains("string"));
    let call = Sample { imports: vec!["bessel"], ..Sample::new(1, "f0,1 v0", &[]) };
    let advice = unsupported(call.text());
    assert!(advice.contains("bessel") && advice.contains("AMPLFUNC"), "{advice}");

    let kinks = Sample::new(1, "o15 o12 2 v0 n1", &["o64 2 n1 n0 n2 v0", "o13 n2.5"]);
    assert_eq!(load(&kinks, None).nonsmooth, ["abs", "max", "piecewise-linear"]);
    let discrete = plain.replace("1\n 0 0 0 0 0\n", "1\n 0 1 0 0 0\n");
    let stub = parse(discrete.as_bytes()).unwrap();
    assert!(stub.integers == 1 && stub.unsupported.is_none());
}

#[test]
fn deep_expressions_need_no_large_stack_from_the_caller() {
    let nested = |shape: &str, depth| Sample::new(1, &(shape.repeat(depth) + "v0"), &[]);
    assert_eq!(load(&nested("o0 v0 ", 600_000), None).model.cost, [600_001.0]);
    let model = load(&nested("o15 o0 n1 o2 n-1 ", 100_000), None).model;
    assert_eq!(model.values(&[0.25]).unwrap().0, 0.25);
    assert_eq!(model.linearise(&[0.25]).unwrap().gradient, [1.0]);
    let refusal = parse(nested("o15 ", DEEPEST_NESTING + 1).text().as_bytes()).err().unwrap();
    assert!(refusal.contains("the objective is nested"), "{refusal}");
}

#[test]
fn a_deep_nest_of_max_keeps_its_derivatives() {
    let nest = "o12 2 v1 o0 n1 ".repeat(100_000) + "o5 v0 n3";
    let model = load(&Sample::new(2, &nest, &[]), None).model;
    let (x, terms) = ([2.0, 1.0], model.nonlinear.as_ref().unwrap());
    assert_eq!(model.values(&x).unwrap().0, 100_008.0);
    assert_eq!(model.linearise(&x).unwrap().gradient, [12.0, 0.0]);
    let mut hessian = vec![0.0; terms.hessian_pattern().len()];
    terms.hessian(&x, 1.0, &[], &mut hessian).unwrap();
    assert_eq!(hessian.iter().sum::<f64>(), 12.0);
}
