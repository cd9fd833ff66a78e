//! Evidence that a model is infeasible or unbounded.
//!
//! A certificate passes only if it is exact for a matrix whose entries each differ from the
//! model's by a relative [`ROUNDING`] at most. That test does not depend on scaling.

use super::verify::pressed;
pub(super) use crate::model::vector::normalised;
use crate::model::vector::{max_norm, outside_cone};
use crate::model::{Model, SparseMatrix};

/// A linear sum counts as zero when it is this small beside its terms. Rows that differ by more are
/// not parallel, however far away they meet.
const ROUNDING: f64 = 1e-12;
/// The same for cones and other curved sets, whose certificates are less accurate.
pub(super) const CANCELLATION: f64 = 1e-9;
/// An iterate has small entries where an exact certificate has zeros. These are the relative
/// sizes at which they are cut off, sparsest first.
const CUTOFFS: [f64; 8] = [1e-3, 1e-5, 1e-7, 1e-9, 1e-11, 1e-13, 1e-15, 0.0];

/// The product of column `j` with `y`, or zero if its terms cancel.
pub(super) fn net(matrix: &SparseMatrix, j: usize, y: &[f64]) -> f64 {
    let (sum, size) = matrix
        .column(j)
        .fold((0.0, 0.0), |(sum, size), (i, a)| (sum + a * y[i], size + (a * y[i]).abs()));
    if sum.abs() <= ROUNDING * size { 0.0 } else { sum }
}

/// By how much the weighted sum of linear rows misses its bound at the most favourable x, if it
/// clearly does.
pub(super) fn farkas_margin(model: &Model, weights: &[f64]) -> Option<f64> {
    if model.nonlinear.is_some()
        && model.linear_rows().iter().zip(weights).any(|(linear, y)| !linear && *y != 0.0)
    {
        return None;
    }
    let rows =
        weights.iter().enumerate().map(|(i, &y)| (y, model.row_lower[i], model.row_upper[i]));
    let mut multipliers: Vec<f64> =
        (0..model.n()).map(|j| -net(&model.matrix, j, weights)).collect();
    for cone in &model.cones {
        let members = &mut multipliers[cone.clone()];
        (outside_cone(members) <= CANCELLATION * members[0]).then(|| members.fill(0.0))?;
    }
    let bounds =
        multipliers.into_iter().enumerate().map(|(j, z)| (z, model.lower[j], model.upper[j]));
    let (mut margin, mut size) = (0.0, 0.0);
    for (weight, lower, upper) in rows.chain(bounds).filter(|(weight, _, _)| *weight != 0.0) {
        let term = weight * pressed(weight, lower, upper);
        if !term.is_finite() {
            return None;
        }
        (margin, size) = (margin + term, size + term.abs());
    }
    (margin > ROUNDING * size).then_some(margin)
}

/// Whether the objective improves without end along `ray` from any feasible point.
pub(super) fn is_ray(model: &Model, ray: &[f64]) -> bool {
    let unblocked = |change: f64, lower: f64, upper: f64| {
        change == 0.0 || (change.is_finite() && pressed(-change, lower, upper).is_infinite())
    };
    let by_row = model.matrix.transpose();
    let (n, sign) = (model.n(), model.sense.sign());
    let quadratic = SparseMatrix::collect(n, n, model.quadratic.mirrored_entries());
    // A ray may lie a little outside its cones, and must not owe its fall to that.
    let least_fall = if model.cones.is_empty() { ROUNDING } else { CANCELLATION.sqrt() };
    let falls = |terms: &mut dyn Iterator<Item = f64>| {
        let (sum, size) =
            terms.fold((0.0, 0.0), |(sum, size), term| (sum + term, size + term.abs()));
        sign * sum < -least_fall * size
    };
    let flat = (0..n).all(|j| net(&quadratic, j, ray) == 0.0);
    (0..n).all(|j| unblocked(ray[j], model.lower[j], model.upper[j]))
        && (0..model.m())
            .all(|i| unblocked(net(&by_row, i, ray), model.row_lower[i], model.row_upper[i]))
        && model
            .cones
            .iter()
            .all(|cone| outside_cone(&ray[cone.clone()]) <= CANCELLATION * ray[cone.start])
        && model.nonlinear_variables().into_iter().all(|j| ray[j] == 0.0)
        && ((flat && falls(&mut model.cost.iter().zip(ray).map(|(c, d)| c * d)))
            || falls(&mut quadratic.entries().map(|(i, j, q)| ray[i] * q * ray[j])))
}

/// The sparsest rounding of `vector` that passes the test, scaled so that its largest entry is 1.
pub(super) fn round_until(
    vector: &[f64],
    mut passes: impl FnMut(&[f64]) -> bool,
) -> Option<Vec<f64>> {
    let largest = max_norm(vector);
    let mut tried = 0;
    for cutoff in CUTOFFS {
        let kept = |value: f64| value.abs() > cutoff * largest;
        let count = vector.iter().filter(|&&value| kept(value)).count();
        if std::mem::replace(&mut tried, count) != count {
            let rounded: Vec<f64> = vector
                .iter()
                .map(|&value| if kept(value) { value / largest } else { 0.0 })
                .collect();
            if passes(&rounded) {
                return Some(rounded);
            }
        }
    }
    None
}

/// `weights` without those that press on a bound that the row does not have.
pub(super) fn rightly_signed(model: &Model, weights: &[f64]) -> Vec<f64> {
    let exists = |i: usize| pressed(weights[i], model.row_lower[i], model.row_upper[i]).is_finite();
    (0..model.m()).map(|i| if exists(i) { weights[i] } else { 0.0 }).collect()
}
