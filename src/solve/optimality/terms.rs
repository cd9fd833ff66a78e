//! The magnitudes that make up the objective, each row and each reduced cost at a point.

use super::NEGLIGIBLE;
use crate::model::vector::max_norm;
use crate::model::{Linearisation, Model, Solution};

/// Duals that cancel one another count as terms only up to this multiple of the objective's slope.
const MOST_CANCELLATION: f64 = 10.0;
/// A dual this many times the objective's slope can make a force of noise.
const HUGE_DUAL: f64 = 1e5;

pub(super) struct Terms {
    /// `|f| + Σ |x ∂f/∂x|`
    pub objective: f64,
    /// `|x|ᵀ |H| |x|`, with the Lagrangian's Hessian.
    pub objective_curvature: f64,
    /// The likely rounding in the linear and quadratic parts.
    pub objective_rounding: f64,
    /// The largest of the objective and its change when one variable moves by its reach.
    pub steepest: f64,
    pub rows: Vec<Row>,
    pub columns: Vec<Column>,
}

/// `Σ |x ∂c/∂x|` over the negligible variables and over the others, and the first sum with its signs.
#[derive(Clone, Copy, Default)]
pub(super) struct Row {
    pub small: f64,
    pub large: f64,
    pub from_small: f64,
}

/// The terms of a reduced cost.
#[derive(Clone, Copy, Default)]
pub(super) struct Column {
    /// `|∂f/∂x| + Σ |y ∂c/∂x|`, where huge duals count only as moderate ones.
    pub sum: f64,
    /// Those that reach it through lifted variables.
    pub passed_on: f64,
    /// `|H| |x|`: what a relative change in x does to it.
    pub curvature: f64,
    /// All that adds to its rounding.
    pub rounded: f64,
}

/// How far a variable may be supposed to move: by its value, or by its natural size if it is near zero.
pub(in crate::solve) fn reach(x: f64) -> f64 {
    1.0 + x.abs()
}

impl Terms {
    /// `size` is the objective's magnitude.
    pub fn new(
        model: &Model,
        x: &[f64],
        duals: &[f64],
        slopes: &Linearisation<'_>,
        size: f64,
    ) -> Self {
        let per_variable = || slopes.gradient.iter().map(|slope| slope.abs()).zip(x);
        let objective = size + per_variable().map(|(slope, x)| slope * x.abs()).sum::<f64>();
        let steepest = per_variable().map(|(slope, &x)| slope * reach(x)).fold(size, f64::max);
        let (mut rows, mut columns) =
            (vec![Row::default(); model.m()], Vec::with_capacity(x.len()));
        for (j, (slope, &x)) in per_variable().enumerate() {
            let mut of_duals = 0.0;
            for (i, value) in slopes.jacobian.column(j) {
                of_duals += (value * duals[i]).abs();
                let (row, term) = (&mut rows[i], value * x);
                if x.abs() > NEGLIGIBLE {
                    row.large += term.abs();
                } else {
                    (row.small, row.from_small) = (row.small + term.abs(), row.from_small + term);
                }
            }
            let sum = slope + of_duals.min(MOST_CANCELLATION * steepest / reach(x));
            let rounded = slope + model.cost[j].abs() + of_duals;
            columns.push(Column { sum, rounded, ..Column::default() });
        }
        add_curvature(model, x, duals, &mut columns);
        let objective_curvature =
            columns.iter().zip(x).map(|(own, x)| own.curvature * x.abs()).sum();
        let linear = model.cost.iter().zip(x).map(|(c, x)| c * x);
        let parts = linear.chain(model.quadratic.entries().map(|(i, j, q)| x[i] * q * x[j]));
        let objective_rounding =
            0.5 * f64::EPSILON * parts.map(|part| part * part).sum::<f64>().sqrt();
        Self { objective, objective_curvature, objective_rounding, steepest, rows, columns }
    }

    /// The most that huge duals add to a reduced cost through another variable that is only noise. In the
    /// row `u v <= 0`, a dual of 1e10 and a `v` of 1e-10 would hold `u` at zero.
    pub fn force_of_noise(&self, model: &Model, Solution { x, duals, .. }: &Solution) -> f64 {
        let if_huge = |&y: &f64| if y.abs() > HUGE_DUAL * self.steepest { y } else { 0.0 };
        let weights: Vec<f64> = duals.iter().map(if_huge).collect();
        let Some(terms) = model.nonlinear.as_ref().filter(|_| max_norm(&weights) > 0.0) else {
            return 0.0;
        };
        let pattern = terms.hessian_pattern();
        let mut values = vec![0.0; pattern.len()];
        // Without second derivatives the values stay zero.
        let _ = terms.hessian(x, 0.0, &weights, &mut values);
        let noise = |j: usize| if x[j].abs() <= NEGLIGIBLE { x[j].abs() } else { 0.0 };
        let products = pattern.into_iter().zip(values).filter(|((i, j), _)| i != j);
        products.map(|((i, j), value)| value.abs() * noise(i).max(noise(j))).fold(0.0, f64::max)
    }
}

fn add_curvature(model: &Model, x: &[f64], duals: &[f64], columns: &mut [Column]) {
    let (n, m) = (model.variable_count(), model.row_count());
    // Each lifted variable with a variable of its form, and the coefficient.
    let forms = (model.lifted > 0).then(|| model.matrix.entries()).into_iter().flatten();
    let lifting: Vec<_> = forms
        .filter(|&(i, j, _)| i >= m && j < n)
        .map(|(i, j, a)| (n + i - m, j, a.abs()))
        .collect();
    // A lifted variable has the rounding of the terms that it sums.
    let mut magnitudes: Vec<f64> =
        (0..x.len()).map(|j| if j < n { x[j].abs() } else { 0.0 }).collect();
    lifting.iter().for_each(|&(t, j, a)| magnitudes[t] += a * x[j].abs());
    let weights: Vec<f64> = duals.iter().map(|y| -y).collect();
    let varying = model.nonlinear_hessian(x, &weights).unwrap_or_default();
    for (i, j, value) in model.quadratic.entries().chain(varying) {
        for (own, other) in [(i, j), (j, i)].into_iter().take(1 + usize::from(i != j)) {
            columns[own].curvature += (value * x[other]).abs();
            columns[own].rounded += value.abs() * magnitudes[other];
        }
    }
    // A lifted variable passes its gradient on to the user's, and its terms too.
    for (t, j, a) in lifting {
        let Column { sum, curvature, rounded, .. } = columns[t];
        columns[j].passed_on += a * sum;
        columns[j].curvature += a * curvature;
        columns[j].rounded += a * rounded;
    }
}
