//! Checks of results on the model as written.

use crate::model::{Model, Point, Solution, Status};
use crate::options::Options;
use crate::transform::presolve::workspace::Workspace;
use crate::transform::presolve::{Postsolve, Presolved, presolve};

pub fn solve_as_written(model: &Model) -> Solution {
    crate::solve(model, &Options { presolve: false, ..Options::default() }).unwrap()
}

pub fn optimum_as_written(model: &Model) -> Point {
    let solution = solve_as_written(model);
    assert_eq!(solution.status, Status::Optimal);
    Point { x: solution.x, duals: solution.duals }
}

/// The reduced model, however little was removed.
pub fn reduce(model: &Model) -> (Model, Postsolve) {
    let mut work = Workspace::new(model);
    work.reduce();
    assert!(work.conflict.is_none());
    let (reduced, postsolve) = work.finish();
    reduced.validate().unwrap();
    (reduced, postsolve)
}

/// The certificate that presolve finds, or else the one that it recovers from the solver's.
pub fn certificate(model: &Model) -> Vec<f64> {
    let solved = |model: &Model| solve_as_written(model).farkas.expect("a certificate");
    match presolve(model) {
        Presolved::Infeasible(weights) => weights,
        Presolved::Reduced(reduced, postsolve) => postsolve.farkas(model, &solved(&reduced)),
        Presolved::Unchanged => solved(model),
    }
}

pub fn objective(model: &Model, x: &[f64]) -> f64 {
    model.constant + model.values(x).unwrap().0
}

#[track_caller]
pub fn assert_close(found: &[f64], wanted: &[f64], tolerance: f64) {
    let is_close = |(a, b): (&f64, &f64)| (a - b).abs() <= tolerance * (1.0 + b.abs());
    assert!(
        found.len() == wanted.len() && found.iter().zip(wanted).all(is_close),
        "{found:?} is not {wanted:?}"
    );
}

/// Each variable's and row's bounds, beside its entries in two vectors.
fn members<'a>(
    model: &'a Model,
    variables: &'a [f64],
    rows: &'a [f64],
) -> impl Iterator<Item = (f64, f64, f64)> + 'a {
    let lower = model.lower.iter().chain(&model.row_lower);
    let upper = model.upper.iter().chain(&model.row_upper);
    lower.zip(upper).zip(variables.iter().chain(rows)).map(|((&l, &u), &value)| (l, u, value))
}

/// The largest primal violation, the largest dual violation, and the complementarity.
pub fn residuals(model: &Model, point: &Point) -> [f64; 3] {
    let rows = model.values(&point.x).unwrap().1;
    let at_x = model.linearise(&point.x).unwrap();
    let prices =
        (0..model.n()).map(|j| at_x.gradient[j] - at_x.jacobian.column_dot(j, &point.duals));
    let multipliers = prices.chain(point.duals.iter().copied()).map(|z| z * model.sense.sign());
    let [mut primal, mut dual, mut gap] = [0.0f64; 3];
    for ((lower, upper, value), z) in members(model, &point.x, &rows).zip(multipliers) {
        assert!(value.is_finite() && z.is_finite());
        primal = primal.max(lower - value).max(value - upper);
        match if z > 0.0 { lower } else { upper } {
            bound if bound.is_finite() => gap += (z * (value - bound)).abs(),
            _ => dual = dual.max(z.abs()),
        }
    }
    [primal, dual, gap]
}

#[track_caller]
pub fn assert_optimal(model: &Model, point: &Point, tolerance: f64) {
    let residuals = residuals(model, point);
    assert!(residuals.iter().all(|&residual| residual <= tolerance), "{residuals:?}");
}

#[track_caller]
pub fn assert_certifies(model: &Model, weights: &[f64]) {
    let prices: Vec<_> = (0..model.n()).map(|j| -model.matrix.column_dot(j, weights)).collect();
    let (mut violation, mut stray) = (0.0, 0.0);
    for (lower, upper, weight) in members(model, &prices, weights) {
        match if weight > 0.0 { lower } else { upper } {
            bound if bound.is_finite() => violation += weight * bound,
            _ => stray += weight.abs(),
        }
    }
    assert!(violation > 1e4 * stray, "violation {violation}, weight on no bound {stray}");
}

#[track_caller]
pub fn assert_improves(model: &Model, ray: &[f64]) {
    let (change, rows) = model.values(ray).unwrap();
    let gain = -model.sense.sign() * change;
    assert!(gain > 0.0);
    for (lower, upper, step) in members(model, ray, &rows) {
        let is_blocked = if step > 0.0 { upper.is_finite() } else { lower.is_finite() };
        assert!(!is_blocked || step.abs() < 1e-4 * gain, "step {step} for a gain of {gain}");
    }
}
