//! Recognising an optimum on a kink, where no gradient vanishes.

use super::frame::Frame;
use super::session::Clock;
use super::verify::pressed;
use crate::model::vector::{dot, max_norm};
use crate::model::{Solution, Status};

/// Gradients are sampled this far from the point, relative to its size.
const RADIUS: f64 = 1e-7;
/// The mixture shrinks slowly near its end, and each sample costs a gradient.
const MOST_SAMPLES: usize = 500;
/// A bound this near, in radii, takes up the part of the gradient that presses on it.
const ACTIVE_RADII: f64 = 100.0;

/// The result "suboptimal" if the point is feasible and some mixture of the gradients of the
/// Lagrangian close around it vanishes to half the figures. For a convex model that bounds the
/// objective's error just as a small gradient does.
pub(super) fn settle(
    frame: &Frame<'_>,
    (x, duals): (&[f64], &[f64]),
    clock: &Clock,
) -> Option<Solution> {
    let (model, options) = (frame.user, frame.options);
    let point = frame.assess(x, duals);
    let (x, duals, sign) = (&point.solution.x, &point.solution.duals, model.sense.sign());
    let allowed = 10_f64.powf(-options.figures / 2.0)
        * (frame.unit() + (point.solution.objective - model.constant).abs());
    let rows =
        point.solution.row_values.iter().zip(duals).enumerate().filter(|(_, (_, y))| **y != 0.0);
    let row_gap: f64 = rows
        .map(|(i, (value, y))| {
            (y * (value - pressed(sign * y, model.row_lower[i], model.row_upper[i]))).abs()
        })
        .sum();
    if !(point.is_feasible(options) && row_gap <= allowed) {
        return None;
    }
    let n = model.variable_count();
    let gradient_at = |mut x: Vec<f64>| {
        model.complete_lifted(&mut x);
        let slopes = model.linearise(&x).ok()?;
        let mut duals = duals.clone();
        model.complete_lifted_duals(&slopes, &mut duals);
        Some(
            (0..n)
                .map(|j| sign * (slopes.gradient[j] - slopes.jacobian.column_dot(j, &duals)))
                .collect::<Vec<f64>>(),
        )
    };
    let reach = |j: usize, slope: f64| {
        (x[j] - pressed(slope, model.lower[j], model.upper[j])).abs().min(1.0 + x[j].abs())
    };
    let mut mixture = gradient_at(x.clone())?;
    // Against a large objective any slope looks small, so the gradients must also truly cancel.
    let slight = 10_f64.powf(-options.figures / 2.0) * (frame.unit() + max_norm(&mixture));
    for _ in (0..MOST_SAMPLES).take_while(|_| clock.expired().is_none()) {
        if (0..n).map(|j| mixture[j].abs() * reach(j, mixture[j])).sum::<f64>() <= allowed
            && (0..n).all(|j| mixture[j].abs() * reach(j, mixture[j]).min(1.0) <= slight)
        {
            let dual_objective = point.solution.objective - sign * allowed;
            return Some(Solution { dual_objective, ..point.with_status(Status::Suboptimal) });
        }
        // Gilbert's method: mix in the gradient from the side that the mixture calls downhill.
        let unblocked: Vec<f64> = (0..n)
            .map(|j| if reach(j, mixture[j]) > ACTIVE_RADII * RADIUS { mixture[j] } else { 0.0 })
            .collect();
        let length = RADIUS * (1.0 + max_norm(x)) / max_norm(&unblocked);
        let mut nearby = x.clone();
        (0..n).for_each(|j| {
            nearby[j] = (x[j] - length * unblocked[j]).clamp(model.lower[j], model.upper[j])
        });
        let sample = gradient_at(nearby)?;
        let change: Vec<f64> = (0..n).map(|j| sample[j] - mixture[j]).collect();
        let share = (-dot(&unblocked, &change) / dot(&change, &change)).min(1.0);
        if dot(&unblocked, &sample) > 0.5 * dot(&unblocked, &unblocked) || share.is_nan() {
            return None;
        }
        mixture.iter_mut().zip(&change).for_each(|(slope, change)| *slope += share * change);
    }
    None
}
