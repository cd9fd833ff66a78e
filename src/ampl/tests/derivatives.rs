//! The ASL's values against a direct evaluation, and its derivatives against finite differences.

use super::{Sample, load};
use crate::ampl::evaluate::has_batches;
use crate::model::Model;

const STEP: f64 = 1e-6;

/// The shapes of random expressions; each `_` is another. Those from `SMOOTH` on have kinks.
const SHAPES: [&str; 31] = [
    "o0 _ _",
    "o1 _ _",
    "o2 _ _",
    "o16 _",
    "o54 3 _ _ _",
    "o54 4 _ v1 _ v0",
    "o54 1 _",
    "o2 n-1.5 _",
    "o2 _ n0",
    "o3 _ n4",
    "o5 _ n2",
    "o5 _ n1",
    "o5 o41 _ n3",
    "o5 n2 o46 _",
    "o5 o0 n2 o41 _ o46 _",
    "o3 _ o0 n2 o46 _",
    "o43 o0 n1 o5 _ n2",
    "o39 o0 n2 o41 _",
    "o44 o37 _",
    "o49 _",
    "f0,1 _",
    "o48 _ o0 n2 o41 _",
    "o2 o1 v0 v0 _",
    "o41 o16 o46 _",
    "o15 o0 n0.0457 _",
    "o6 _ o0 n0.0771 _",
    "o11 3 _ o0 n0.0213 _ o0 n-0.0349 _",
    "o12 2 o0 n0.0591 _ _",
    "o35 o22 _ o0 n0.0123 _ _ _",
    "o22 _ o0 n0.0123 _",
    "o64 2 n-1 n0.31 n2 _",
];
const SMOOTH: usize = 24;

fn random(rng: &mut fastrand::Rng, shapes: &[&str], leaves: usize, depth: usize) -> String {
    if depth == 0 || rng.u8(..6) == 0 {
        return match rng.u8(..6) {
            0 => format!("n{}", rng.f64() * 2.0 - 1.0),
            _ => format!("v{}", rng.usize(..leaves)),
        };
    }
    let words = shapes[rng.usize(..shapes.len())].split(' ').map(|word| match word {
        "_" => random(rng, shapes, leaves, depth - 1),
        _ => word.into(),
    });
    words.collect::<Vec<_>>().join(" ")
}

fn assert_close(found: f64, wanted: f64, tolerance: f64, what: impl Fn() -> String) {
    let is_close = (found - wanted).abs() <= tolerance * (1.0 + wanted.abs());
    assert!(is_close, "{found} should be {wanted}: {}", what());
}

/// Checks the gradient, Jacobian and Hessian at `x`, and that the patterns leave nothing out.
pub fn check_derivatives(model: &Model, x: &[f64], what: &dyn Fn() -> String) {
    let weights: Vec<f64> = (0..model.m()).map(|i| 1.5 - i as f64).collect();
    let lagrangian = |x: &[f64]| {
        let (objective, rows) = model.values(x).unwrap();
        0.7 * objective + rows.iter().zip(&weights).map(|(r, w)| r * w).sum::<f64>()
    };
    let gradient = |x: &[f64]| -> Vec<f64> {
        let slopes = model.linearise(x).unwrap();
        let entry = |j| 0.7 * slopes.gradient[j] + slopes.jacobian.column_dot(j, &weights);
        (0..model.n()).map(entry).collect()
    };
    let mut entries: Vec<_> = model.quadratic.entries().map(|(i, j, q)| (i, j, 0.7 * q)).collect();
    if let Some(terms) = &model.nonlinear {
        let pattern = terms.hessian_pattern();
        let mut values = vec![0.0; pattern.len()];
        terms.hessian(x, 0.7, &weights, &mut values).unwrap();
        entries.extend(pattern.into_iter().zip(values).map(|((i, j), value)| (i, j, value)));
    }
    let mut hessian = vec![vec![0.0; model.n()]; model.n()];
    for (i, j, value) in entries {
        hessian[i][j] += value;
        hessian[j][i] = hessian[i][j];
    }
    for (j, slope) in gradient(x).into_iter().enumerate() {
        let [above, below] = [STEP, -STEP].map(|step| {
            let mut moved = x.to_vec();
            moved[j] += step;
            (lagrangian(&moved), gradient(&moved))
        });
        let difference = |a: f64, b: f64| (a - b) / (2.0 * STEP);
        assert_close(slope, difference(above.0, below.0), 1e-5, || format!("g{j} of {}", what()));
        for (i, &found) in hessian[j].iter().enumerate() {
            let wanted = difference(above.1[i], below.1[i]);
            assert_close(found, wanted, 1e-5, || format!("H{i},{j} of {}", what()));
        }
    }
}

fn check_sample(sample: &Sample, point: &[f64]) {
    let wanted = sample.evaluate(point);
    for lift in [false, true] {
        let what = || format!("{sample:?} at {point:?}, lift {lift}");
        let model = load(sample, Some(lift)).model;
        model.validate().unwrap();
        let mut x = point.to_vec();
        x.resize(model.n(), 0.0);
        model.complete_lifted(&mut x);
        let (objective, rows) = model.values(&x).unwrap();
        assert_close(objective + model.constant, wanted[0], 1e-11, what);
        for (i, &value) in rows.iter().enumerate() {
            let wanted_slack = wanted.get(i + 1).map_or(0.0, |row| 9.0 - row);
            assert_close(model.row_upper[i] - value, wanted_slack, 1e-11, what);
        }
        check_derivatives(&model, &x, &what);
    }
}

fn check_random(seeds: std::ops::Range<u64>, shapes: &[&str], rows: usize) {
    for seed in seeds {
        let rng = &mut fastrand::Rng::with_seed(seed);
        let (variables, count, depth) = (rng.usize(2..6), rng.usize(..6), rng.usize(1..4));
        let sample = Sample {
            variables,
            defined: (0..count).map(|k| random(rng, shapes, variables + k, depth.min(2))).collect(),
            objectives: vec![random(rng, shapes, variables + count, depth)],
            rows: (0..rows).map(|_| random(rng, shapes, variables + count, depth)).collect(),
            has_linear_parts: rng.bool(),
            imports: vec!["logistic"],
            ..Sample::default()
        };
        let point: Vec<f64> = (0..variables).map(|_| rng.f64() * 2.0 - 1.0).collect();
        check_sample(&sample, &point);
    }
}

#[test]
fn random_smooth_models() {
    check_random(0..3000, &SHAPES[..SMOOTH], 3);
}

#[test]
fn random_terms_of_one_shape() {
    let mut batched = 0;
    for seed in 0..150 {
        let rng = &mut fastrand::Rng::with_seed(seed);
        let shape = random(rng, &SHAPES[..SMOOTH], 3, 1 + seed as usize % 3);
        let mut term = |_| {
            let forms = [(); 3].map(|()| {
                let ([a, b], [i, j]) = ([rng.f64(), rng.f64()], [rng.usize(..4), rng.usize(..4)]);
                format!("o54 3 o2 n{a} v{i} v{j} n{b}")
            });
            let word = |word: &str| {
                word.strip_prefix('v')
                    .map_or(word.into(), |k| forms[k.parse::<usize>().unwrap()].clone())
            };
            format!(
                "o2 n{} {}",
                0.01 * rng.f64(),
                shape.split(' ').map(word).collect::<Vec<_>>().join(" ")
            )
        };
        let [objective, first, second] = [(); 3]
            .map(|()| format!("o54 70 {}", (0..70).map(&mut term).collect::<Vec<_>>().join(" ")));
        let sample =
            Sample { imports: vec!["logistic"], ..Sample::new(4, &objective, &[&first, &second]) };
        batched += usize::from(has_batches(&load(&sample, Some(false)).model));
        check_sample(&sample, &[(); 4].map(|()| rng.f64() - 0.5));
    }
    assert!(batched > 50, "only {batched} models had batches");
}

#[test]
fn random_models_with_kinks() {
    check_random(0..3000, &SHAPES[SMOOTH - 13..], 3);
    check_random(0..3000, &SHAPES, 2);
}

#[test]
fn random_polynomials_without_rows() {
    check_random(0..2000, &SHAPES[..12], 0);
}

#[test]
fn a_variable_is_counted_once_when_the_asls_table_grows() {
    let rows = ["o12 2 o0 v2 v5 n0.3", "o12 2 o2 o12 2 v6 v1 o1 v4 v3 v5"];
    let defined = ["v0", "o11 3 o54 3 v3 v1 v3 v3 o0 n2 v4", "o3 v2 v0"].map(String::from).into();
    let sample = Sample { defined, has_linear_parts: true, ..Sample::new(5, "v7", &rows) };
    check_sample(&sample, &[-0.77, -0.25, -0.94, 0.48, -0.53]);
}

#[test]
fn supplied_functions() {
    let mut sample = Sample::new(2, "o2 v1 f0,1 o2 n3 v0", &["f1,2 v0 v1", "f1,2 v0 n3"]);
    sample.imports = vec!["logistic", "signpow"];
    let model = load(&sample, None).model;
    for x in [[-0.5, 2.5], [0.5, 0.3]] {
        let (objective, rows) = model.values(&x).unwrap();
        assert_close(objective, x[1] / (1.0 + (-3.0 * x[0]).exp()), 1e-14, String::new);
        assert_close(rows[0], x[0].signum() * 0.5_f64.powf(x[1]), 1e-14, String::new);
        check_derivatives(&model, &x, &String::new);
    }
    assert_eq!(model.values(&[-1000.0, 1.0]).unwrap().0, 0.0);
}

#[test]
fn stubs_on_several_threads_do_not_interfere() {
    std::thread::scope(|scope| {
        for first in [10_000, 20_000, 30_000] {
            scope.spawn(move || check_random(first..first + 100, &SHAPES[..SMOOTH], 2));
        }
    });
}
