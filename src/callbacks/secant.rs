//! The BFGS matrix of some steps and the changes that they made to a gradient.

use crate::model::vector::{add_scaled, dot, norm, scale};

/// Powell's damping keeps at least this share of the curvature along a step.
const DAMPING: f64 = 0.2;
/// A vector with less than this share outside a basis adds nothing to it.
const DEPENDENT: f64 = 1e-8;
/// The curvature outside the steps' span exceeds the greatest within it by up to this factor.
const MARGIN: f64 = 1.2;

pub(super) struct Pair {
    pub step: Vec<f64>,
    pub change: Vec<f64>,
}

/// The columns of the matrix. Without pairs it is `curvature` times the identity.
pub(super) fn dense(size: usize, pairs: &[Pair], curvature: f64) -> Vec<Vec<f64>> {
    let first = pairs.last().map_or(curvature, |pair| norm(&pair.change) / norm(&pair.step));
    let column = |j: usize| (0..size).map(|i| if i == j { first } else { 0.0 }).collect();
    let mut matrix: Vec<Vec<f64>> = (0..size).map(column).collect();
    for Pair { step, change } in pairs {
        let expected: Vec<f64> = matrix.iter().map(|column| dot(column, step)).collect();
        let (old, found) = (dot(&expected, step), dot(change, step));
        if !(old > 0.0 && old.is_normal()) {
            continue;
        }
        let share = if found < DAMPING * old { (1.0 - DAMPING) * old / (old - found) } else { 1.0 };
        let mut damped = change.clone();
        scale(&mut damped, share);
        add_scaled(&mut damped, 1.0 - share, &expected);
        let new = dot(&damped, step);
        for (j, column) in matrix.iter_mut().enumerate() {
            add_scaled(column, -expected[j] / old, &expected);
            add_scaled(column, damped[j] / new, &damped);
        }
    }
    matrix
}

/// The same within the pairs' span, and a little more than its greatest curvature elsewhere. That
/// can be written `σ (I - U Uᵀ)`; returns σ and the columns of U.
pub(super) fn low_rank(pairs: &[Pair], curvature: f64) -> (f64, Vec<Vec<f64>>) {
    let basis = orthonormal(pairs.iter().flat_map(|pair| [&pair.step, &pair.change]));
    let project = |vector: &[f64]| basis.iter().map(|axis| dot(axis, vector)).collect();
    let project = |pair: &Pair| Pair { step: project(&pair.step), change: project(&pair.change) };
    let matrix = dense(basis.len(), &pairs.iter().map(project).collect::<Vec<_>>(), curvature);
    let mut sigma = matrix.iter().map(|column| norm(column)).fold(0.0, f64::max);
    while sigma.is_normal() {
        sigma *= MARGIN;
        let Some(factor) = cholesky_of_complement(&matrix, sigma) else { continue };
        let expand = |weights: &Vec<f64>| {
            let mut column = vec![0.0; basis[0].len()];
            let terms = basis.iter().zip(weights).filter(|(_, weight)| **weight != 0.0);
            terms.for_each(|(axis, &weight)| add_scaled(&mut column, weight, axis));
            column
        };
        return (sigma, factor.iter().map(expand).collect());
    }
    (if pairs.is_empty() { curvature } else { 0.0 }, Vec::new())
}

/// Gram and Schmidt's basis, with a second pass to remove the first one's rounding.
fn orthonormal<'a>(vectors: impl Iterator<Item = &'a Vec<f64>>) -> Vec<Vec<f64>> {
    let mut basis: Vec<Vec<f64>> = Vec::new();
    for vector in vectors {
        let mut rest = vector.clone();
        for axis in basis.iter().chain(&basis) {
            let along = dot(axis, &rest);
            add_scaled(&mut rest, -along, axis);
        }
        let length = norm(&rest);
        if length > DEPENDENT * norm(vector) {
            scale(&mut rest, length.recip());
            basis.push(rest);
        }
    }
    basis
}

/// The columns of the Cholesky factor of `I - matrix / sigma`, if that is positive definite.
fn cholesky_of_complement(matrix: &[Vec<f64>], sigma: f64) -> Option<Vec<Vec<f64>>> {
    let mut factor: Vec<Vec<f64>> = Vec::new();
    for (j, column) in matrix.iter().enumerate() {
        let mut column = column.clone();
        scale(&mut column, -sigma.recip());
        column[j] += 1.0;
        factor.iter().for_each(|earlier| add_scaled(&mut column, -earlier[j], earlier));
        let pivot = Some(column[j]).filter(|&pivot| pivot > DEPENDENT)?;
        column[..j].fill(0.0);
        scale(&mut column, pivot.sqrt().recip());
        factor.push(column);
    }
    Some(factor)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_forms_map_the_last_step_to_its_change() {
        for seed in 0..20 {
            let mut random = fastrand::Rng::with_seed(seed);
            let diagonal: Vec<f64> = (0..30).map(|_| 1.0 + random.f64()).collect();
            let pair = |_| {
                let step: Vec<f64> = diagonal.iter().map(|_| random.f64() - 0.5).collect();
                Pair { change: step.iter().zip(&diagonal).map(|(s, d)| s * d).collect(), step }
            };
            let pairs: Vec<Pair> = (0..5).map(pair).collect();
            let Pair { step, change } = &pairs[4];
            let by_dense = dense(30, &pairs, 0.0).iter().map(|row| dot(row, step)).collect();
            let (sigma, columns) = low_rank(&pairs, 0.0);
            let mut by_low_rank = step.clone();
            columns.iter().for_each(|u| add_scaled(&mut by_low_rank, -dot(u, step), u));
            scale(&mut by_low_rank, sigma);
            for mut product in [by_dense, by_low_rank] {
                add_scaled(&mut product, -1.0, change);
                assert!(norm(&product) < 1e-12, "seed {seed}");
            }
        }
    }
}
