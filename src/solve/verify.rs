//! Judges x and the duals on the user's model, trusting nothing else that the method computed.

use crate::model::vector::{excess, max_norm};
use crate::model::{Failure, Model, Point, Solution, Status};
use crate::options::Options;

/// The relative error of a computed sum.
const ROUNDING: f64 = 8.0 * f64::EPSILON;
/// A violation is relative to the row's bound, plus this share of the size of the row's terms.
const TERMS_SHARE: f64 = 1e-4;
/// A reduced cost is relative to the size of its own terms, plus this share of the largest.
const LARGEST_SHARE: f64 = 1e-3;
/// Rounding x moves the gradient by the Hessian times as much. That excuses a relative dual
/// residual up to this; beyond it, x may be pinned on a kink rather than at an optimum.
const MOST_EXCUSED: f64 = 1e-5;

pub(super) struct Assessment {
    /// Its status is for the caller to set.
    pub solution: Solution,
    /// A first-order bound on the objective's error, relative to the objective.
    pub gap: f64,
}

impl Assessment {
    pub fn is_feasible(&self, options: &Options) -> bool {
        self.solution.primal_infeasibility <= options.feasibility_tolerance
    }

    pub fn is_optimal(&self, options: &Options) -> bool {
        self.is_feasible(options)
            && self.solution.dual_infeasibility <= options.feasibility_tolerance
            && self.gap <= 10_f64.powf(-options.figures)
    }

    /// Feasible, with at least half the figures.
    pub fn is_suboptimal(&self, options: &Options) -> bool {
        let half = 10_f64.powf(-options.figures / 2.0);
        self.is_feasible(options)
            && self.solution.dual_infeasibility <= half.max(options.feasibility_tolerance)
            && self.gap <= half
    }

    pub fn with_status(self, status: Status) -> Solution {
        Solution { status, ..self.solution }
    }
}

/// The bound that a multiplier of this sign presses on, in a minimisation.
pub(super) fn pressed(multiplier: f64, lower: f64, upper: f64) -> f64 {
    if multiplier > 0.0 { lower } else { upper }
}

/// `unit` is the size below which the objective is judged absolutely.
pub(super) fn assess(model: &Model, point: Point, unit: f64) -> Assessment {
    let Point { mut x, mut duals } = point;
    let (n, m, sign) = (model.n(), model.m(), model.sense.sign());
    x.iter_mut().enumerate().for_each(|(j, x)| *x = x.max(model.lower[j]).min(model.upper[j]));
    model.complete_lifted(&mut x);
    for (i, y) in duals.iter_mut().enumerate() {
        if !pressed(sign * *y, model.row_lower[i], model.row_upper[i]).is_finite() {
            *y = 0.0;
        }
    }
    let blank = Solution::blank(Status::NumericalFailure, n, m);
    let evaluated = model.values(&x).and_then(|values| Ok((values, model.linearise(&x)?)));
    let ((objective, row_values), slopes) = match evaluated {
        Ok(evaluated) => evaluated,
        Err(error) => {
            let failure = Some(Failure::Evaluation(error));
            return Assessment { solution: Solution { x, duals, failure, ..blank }, gap: f64::NAN };
        }
    };
    model.complete_lifted_duals(&slopes, &mut duals);

    let (mut reduced_costs, mut sizes, mut row_sizes) = (vec![0.0; n], vec![0.0; n], vec![0.0; m]);
    for j in 0..n {
        (reduced_costs[j], sizes[j]) = (slopes.gradient[j], slopes.gradient[j].abs());
        for (i, value) in slopes.jacobian.column(j) {
            reduced_costs[j] -= value * duals[i];
            sizes[j] += (value * duals[i]).abs();
            row_sizes[i] += (value * x[j]).abs();
        }
    }

    // Each multiplier times the distance to its bound adds to the gap, whichever side x is on.
    let (mut gap, mut signed_gap, mut primal_infeasibility) = (0.0, 0.0, 0.0_f64);
    let largest_size = max_norm(&sizes);
    let mut dual_infeasibility: f64 = 0.0;
    for (i, (&value, &y)) in row_values.iter().zip(&duals).enumerate().take(model.row_count()) {
        let (lower, upper) = (model.row_lower[i], model.row_upper[i]);
        let size = 1.0 + value.clamp(lower, upper).abs() + TERMS_SHARE * row_sizes[i];
        primal_infeasibility = primal_infeasibility.max(excess(value, lower, upper) / size);
        if y != 0.0 {
            let distance = value - pressed(sign * y, lower, upper);
            signed_gap += y * distance;
            gap += y.abs() * (distance.abs() - ROUNDING * (row_sizes[i] + value.abs())).max(0.0);
            let slack = ((sign * y).signum() * distance / (1.0 + row_sizes[i].max(value.abs())))
                .clamp(0.0, 1.0);
            dual_infeasibility = dual_infeasibility.max(y.abs() * slack / (unit + largest_size));
        }
    }
    let noise = gradient_noise(model, &x, &duals);
    let (mut unexplained, mut excused) = (0.0, 0.0);
    for j in 0..model.variable_count() {
        let z = reduced_costs[j];
        let distance = x[j] - pressed(sign * z, model.lower[j], model.upper[j]);
        let (reach, size) = (1.0 + x[j].abs(), unit + sizes[j] + LARGEST_SHARE * largest_size);
        let noise = ROUNDING * sizes[j] + (ROUNDING * noise[j]).min(MOST_EXCUSED * size);
        let clear = (z.abs() - noise).max(0.0);
        dual_infeasibility =
            dual_infeasibility.max(clear * (distance.abs() / reach).min(1.0) / size);
        if distance.abs() <= reach {
            signed_gap += z * distance;
            gap += clear * distance.abs();
        } else {
            // The bound is too far away to explain the reduced cost, which is a residual.
            unexplained += z * x[j];
            excused += noise * x[j].abs();
        }
    }
    gap += (unexplained.abs() - excused).max(0.0);

    let whole = objective + model.constant;
    let finite =
        whole.is_finite() && row_values.iter().chain(&reduced_costs).all(|value| value.is_finite());
    let or_nan = |value: f64| if finite { value } else { f64::NAN };
    let relative_gap = gap / (unit + whole.abs().min(objective.abs()));
    Assessment {
        gap: or_nan(relative_gap),
        solution: Solution {
            x,
            duals,
            reduced_costs,
            row_values,
            objective: whole,
            dual_objective: whole - signed_gap - unexplained,
            primal_infeasibility: or_nan(primal_infeasibility),
            dual_infeasibility: or_nan(dual_infeasibility),
            ..blank
        },
    }
}

/// `|H| |x|` for the Hessian of the Lagrangian: what a relative change in x does to the gradient.
fn gradient_noise(model: &Model, x: &[f64], duals: &[f64]) -> Vec<f64> {
    let mut noise = vec![0.0; x.len()];
    let weights: Vec<f64> = duals.iter().map(|y| -y).collect();
    for (i, j, value) in
        model.quadratic.entries().chain(model.nonlinear_hessian(x, &weights).unwrap_or_default())
    {
        noise[i] += (value * x[j]).abs();
        noise[j] += (value * x[i]).abs();
    }
    noise
}
