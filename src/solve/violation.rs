//! Evidence that nonlinear rows cannot be met. The *violation* is a weighted sum of the amounts by
//! which rows miss their bounds; no feasible point makes it positive.

use super::certificate::CANCELLATION;
use super::verify::pressed;
use crate::model::vector::{dot, excess, max_norm, normalised, outside_cone};
use crate::model::{Model, SparseMatrix};
use crate::transform::origin::Origin;

/// The share of the violation that moving x by its own size may win back, to first order.
const RECOVERABLE: f64 = 1e-3;
/// Terms whose sum is this share of their size do not cancel, whatever the rounding in the weights.
const UNCANCELLED: f64 = 1e-3;
/// Convexity is probed at this many seeded points at each of these relative distances.
const SAMPLES_PER_RADIUS: usize = 10;
const RADII: [f64; 10] = [1e-3, 1e-2, 0.1, 1.0, 10.0, 100.0, 1e4, 1e6, 1e9, 1e13];

fn violation(model: &Model, weights: &[f64], x: &[f64]) -> Option<f64> {
    let (_, rows) = model.values(x).ok()?;
    let weighted = weights.iter().enumerate().filter(|(_, y)| **y != 0.0);
    Some(
        weighted
            .map(|(i, &y)| y * (pressed(y, model.row_lower[i], model.row_upper[i]) - rows[i]))
            .sum(),
    )
}

/// If the weighted violation is positive and stationary within the bounds at `x`, the
/// multipliers on those bounds. For convex rows this proves that no point is feasible.
pub(super) fn is_stationary(model: &Model, weights: &[f64], x: &[f64]) -> Option<Vec<f64>> {
    let margin = violation(model, weights, x).filter(|&margin| margin > 0.0)?;
    let jacobian = model.linearise(x).ok()?.jacobian;
    let (mut multipliers, mut recoverable) = (vec![0.0; model.n()], 0.0);
    let mut slopes: Vec<f64> = (0..model.n()).map(|j| -jacobian.column_dot(j, weights)).collect();
    for cone in &model.cones {
        let (z, x) = (&mut slopes[cone.clone()], &x[cone.clone()]);
        recoverable += dot(z, x).abs() + outside_cone(z) * (1.0 + x[0]);
        z.fill(0.0);
    }
    for (j, z) in slopes.into_iter().enumerate() {
        let reach = 1.0 + x[j].abs();
        let distance = (x[j] - pressed(z, model.lower[j], model.upper[j])).abs();
        recoverable += z.abs() * distance.min(reach);
        if z.abs() * reach > RECOVERABLE * margin {
            multipliers[j] = z;
        }
    }
    (recoverable <= RECOVERABLE * margin && !may_fall_nearby(model, weights, x, &jacobian))
        .then_some(multipliers)
}

/// A row that holds can balance the slopes of those that do not only if moving breaks it, which its
/// own slope does not show at a kink. So this steps down the slopes of the broken rows alone.
fn may_fall_nearby(model: &Model, weights: &[f64], x: &[f64], jacobian: &SparseMatrix) -> bool {
    let missed = |x: &[f64]| -> Option<Vec<f64>> {
        let rows = model.values(x).ok()?.1.into_iter().enumerate();
        Some(rows.map(|(i, row)| excess(row, model.row_lower[i], model.row_upper[i])).collect())
    };
    let Some(before) = missed(x) else { return false };
    let is_broken = |missed: f64| missed > CANCELLATION * max_norm(&before);
    // Nor does the all but infinite slope at the tip of a root.
    let is_on_tip = |(i, _, slope): (usize, usize, f64)| {
        weights[i] != 0.0 && !is_broken(before[i]) && slope.abs() * CANCELLATION > 1.0
    };
    if jacobian.entries().any(is_on_tip) {
        return true;
    }
    let broken: Vec<f64> =
        weights.iter().zip(&before).map(|(y, &missed)| y * f64::from(is_broken(missed))).collect();
    let way = normalised((0..x.len()).map(|j| jacobian.column_dot(j, &broken)).collect());
    let mut moved: Vec<f64> = (0..x.len())
        .map(|j| (x[j] + RECOVERABLE.powi(2) * way[j]).max(model.lower[j]).min(model.upper[j]))
        .collect();
    model.complete_lifted(&mut moved);
    let is_in_cones = model.cones.iter().all(|cone| outside_cone(&moved[cone.clone()]) == 0.0);
    missed(&moved).is_some_and(|after| {
        let fall = before.iter().sum::<f64>() - after.iter().sum::<f64>();
        is_in_cones
            && is_broken(fall)
            && after.iter().zip(&before).all(|(after, before)| after <= before)
    })
}

/// A rewrite makes several rows of one, and their total violation may be least where that row's is not.
/// So this makes short seeded moves, and judges them by the rows as written.
pub(super) fn falls_as_written(origin: &Origin<'_>, x: &[f64]) -> bool {
    let missed = |x: &[f64]| -> Option<Vec<f64>> {
        Some(origin.as_written(x, &[], 0.0)?.rows.iter().map(|row| row.missed).collect())
    };
    let Some(before) = origin.is_rewritten().then(|| missed(x)).flatten() else { return false };
    let (model, mut random) = (&origin.natural, fastrand::Rng::with_seed(0));
    let enough = (1.0 - RECOVERABLE.powi(2)) * before.iter().sum::<f64>();
    (0..SAMPLES_PER_RADIUS).any(|_| {
        let way: Vec<f64> =
            x.iter().map(|x| (1.0 + x.abs()) * (2.0 * random.f64() - 1.0)).collect();
        [-0.1, 0.1].into_iter().any(|share| {
            let step = |j: usize| x[j] + share * RECOVERABLE * way[j];
            let moved: Vec<f64> =
                (0..x.len()).map(|j| step(j).max(model.lower[j]).min(model.upper[j])).collect();
            missed(&moved).is_some_and(|after| {
                after.iter().sum::<f64>() < enough
                    && after.iter().zip(&before).all(|(after, before)| after <= before)
            })
        })
    })
}

/// A proof of convexity takes each linear row with one variable for a bound, and says nothing of a
/// point beyond it.
pub(super) fn meets_singleton_rows(model: &Model, x: &[f64]) -> bool {
    let (by_row, is_linear) = (model.matrix.transpose(), model.linear_rows());
    (0..model.row_count()).filter(|&i| is_linear[i]).all(|i| {
        let value = by_row.column_dot(i, x);
        by_row.column(i).filter(|entry| entry.1 != 0.0).count() != 1
            || excess(value, model.row_lower[i], model.row_upper[i])
                <= CANCELLATION * (1.0 + value.abs())
    })
}

/// Looks for evidence that the weighted violation is not convex: its form, or a seeded point
/// where it is lower than at its stationary point `x`, or lies above a chord.
pub(super) fn looks_convex(model: &Model, weights: &[f64], x: &[f64]) -> bool {
    let Some(least) = violation(model, weights, x) else { return false };
    let weighted: Vec<_> =
        weights.iter().map(|y| -y).enumerate().filter(|(_, weight)| *weight != 0.0).collect();
    if model.nonlinear.as_ref().is_some_and(|terms| !terms.may_be_convex(&weighted)) {
        return false;
    }
    if falls_along_a_linear_variable(model, weights) {
        return false;
    }
    let mut random = fastrand::Rng::with_seed(0);
    RADII.repeat(SAMPLES_PER_RADIUS).into_iter().all(|radius| {
        let towards: Vec<f64> = (0..x.len())
            .map(|j| {
                (x[j] + radius * (1.0 + x[j].abs()) * (2.0 * random.f64() - 1.0))
                    .clamp(model.lower[j], model.upper[j])
            })
            .collect();
        let at = |share: f64| {
            let mut point: Vec<f64> =
                x.iter().zip(&towards).map(|(x, end)| x + share * (end - x)).collect();
            model.complete_lifted(&mut point);
            violation(model, weights, &point)
        };
        let (Some(middle), Some(end)) = (at(0.5), at(1.0)) else { return true };
        end >= 0.5 * least && middle <= 0.5 * (least + end) + CANCELLATION * (least + end)
    })
}

/// However slight, a constant slope with no bound in its way removes any violation.
fn falls_along_a_linear_variable(model: &Model, weights: &[f64]) -> bool {
    let mut is_linear = vec![true; model.n()];
    let pattern = model.nonlinear.iter().flat_map(|terms| terms.jacobian_pattern());
    pattern.for_each(|(_, j)| is_linear[j] = false);
    (0..model.n()).filter(|&j| is_linear[j]).any(|j| {
        let slope = -model.matrix.column_dot(j, weights);
        let size: f64 = model.matrix.column(j).map(|(i, a)| (a * weights[i]).abs()).sum();
        slope.abs() > UNCANCELLED * size
            && pressed(slope, model.lower[j], model.upper[j]).is_infinite()
    })
}
