//! The optimality test. It reads x and the rows' duals, and nothing else that the method computed.
//!
//! Each error is measured twice, and the worse counts: against the user's unit, as other solvers
//! do, and against the terms that it is made of at this very point. The second measure is the same
//! in any units, so an objective of 1e-30 is held to as many figures as one of 1.

use crate::model::vector::{dot, excess, max_norm, outside_cone};
use crate::model::{EvalError, Linearisation, Model, Solution};
use crate::transform::origin::{Origin, WrittenRow};

/// The relative error of a computed sum.
pub(super) const ROUNDING: f64 = 8.0 * f64::EPSILON;
/// Beside the user's unit, a row's terms count with this share, and the largest terms of any
/// reduced cost with the next.
const TERMS_SHARE: f64 = 1e-4;
const LARGEST_SHARE: f64 = 1e-3;
/// A variable this small may be noise that stands for zero.
const NEGLIGIBLE: f64 = 1e-6;
/// Nonlinear terms that cancel can grow until any residual is slight beside them. Beyond this multiple
/// of a row's unit they excuse little more than their rounding.
const FAR_TERMS: f64 = 1e5;
/// Duals that cancel one another count as terms only up to this multiple of the objective's slope.
const MOST_CANCELLATION: f64 = 10.0;
/// Rounding excuses a relative reduced cost up to this. Beyond it, x may be pinned on a kink, or the
/// duals may be too large to mean anything.
const MOST_EXCUSED: f64 = 1e-5;
/// Rounding may take an error to this multiple of what is allowed. Beyond that, the quantity itself is
/// not known to the figures claimed.
pub(super) const ROUNDING_ALLOWANCE: f64 = 30.0;
/// A kink this near, relatively, is at the point.
const KINK_DISTANCE: f64 = 1e-7;

/// How far a point is from optimal. All but the last two are relative.
#[derive(Clone, Copy, Default)]
pub(super) struct Errors {
    /// The largest violation of a row, beside a unit and beside the row's own terms.
    pub violation: f64,
    pub violation_of_terms: f64,
    /// The largest multiplier that no active bound explains.
    pub stationarity: f64,
    /// The slope that the far side of a kink may hide.
    pub beyond_kinks: f64,
    /// A first-order bound on the objective's error.
    pub gap: f64,
    /// What rounding may add to that.
    pub uncertainty: f64,
    /// The rows' violations times their duals: what the objective may have gained by them.
    pub unearned: f64,
    /// What the gap is relative to.
    pub objective_size: f64,
}

/// The bound that a multiplier of this sign presses on, in a minimisation.
pub(super) fn pressed(multiplier: f64, lower: f64, upper: f64) -> f64 {
    if multiplier > 0.0 { lower } else { upper }
}

/// Fills in all of `solution` that follows from its x and duals, and measures its errors. Where x has
/// no derivatives, as at the tip of a root, those of a point `beside` it serve.
pub(super) fn measure(
    model: &Model,
    origin: Option<&Origin<'_>>,
    solution: &mut Solution,
    beside: Option<&[f64]>,
) -> Result<Errors, EvalError> {
    let objective;
    (objective, solution.row_values) = model.values(&solution.x)?;
    solution.objective = objective + model.constant;
    let (slopes, at) = match (model.linearise(&solution.x), beside) {
        (Err(_), Some(beside)) => (model.linearise(beside)?, beside),
        (slopes, _) => (slopes?, &solution.x[..]),
    };
    model.complete_lifted_duals(&slopes, &mut solution.duals);
    for (j, z) in solution.reduced_costs.iter_mut().enumerate() {
        *z = slopes.gradient[j] - slopes.jacobian.column_dot(j, &solution.duals);
    }
    // A large constant must not end a solve early.
    let size = solution.objective.abs().min(objective.abs());
    let terms = Terms::new(model, (at, &solution.duals), &slopes, size);
    let ones = origin.map(|origin| &origin.ones);
    let unit = ones.map_or(1.0, |ones| ones.objective);
    let one = |j: usize| ones.map_or(1.0, |ones| ones.variables[j]);
    let largest = (0..model.n()).map(|j| terms.columns[j] * one(j)).fold(0.0, f64::max);
    let (x, sign) = (&solution.x, model.sense.sign());
    let (mut errors, mut gap) = (Errors::default(), Gap::default());

    for i in 0..model.row_count() {
        let (value, y, row) = (solution.row_values[i], solution.duals[i], terms.rows[i]);
        let terms = row.small + row.large;
        let (lower, upper) = (model.row_lower[i], model.row_upper[i]);
        let (missed, bound) = (excess(value, lower, upper), value.clamp(lower, upper).abs());
        let one = ones.map_or(1.0, |ones| ones.rows[i]);
        let counted = match model.nonlinear {
            Some(_) => terms.min(FAR_TERMS * one.max(1.0) + TERMS_SHARE * terms),
            None => terms,
        };
        raise(&mut errors.violation, missed, one.min(1.0) + bound + TERMS_SHARE * counted);
        // No multiple of zero is a tolerance, so a row that only says 0 = 0 needs a floor.
        let vanishes = bound + row.large == 0.0
            || excess(value - row.from_small, lower, upper) <= NEGLIGIBLE * terms;
        // A row that a rewrite added matters only through the values of the user's own functions.
        if origin.is_none_or(|origin| i < origin.user.row_count()) {
            let floor = if vanishes { NEGLIGIBLE } else { 0.0 };
            raise(&mut errors.violation_of_terms, missed, bound + terms + floor);
        }
        if y == 0.0 {
            continue;
        }
        errors.unearned += y.abs() * missed;
        let distance = value - pressed(sign * y, lower, upper);
        let noise = ROUNDING * (terms + value.abs());
        if lower == upper {
            gap.add_residual(0, y * distance, y * noise);
        } else {
            gap.add_product(y * distance, y * noise);
            let slack = ((sign * y).signum() * distance - noise) / (one + terms.max(value.abs()));
            raise(&mut errors.stationarity, y.abs() * slack.min(1.0), (unit + largest) / one);
        }
    }

    let mut is_in_cone = vec![false; model.n()];
    for cone in &model.cones {
        is_in_cone[cone.clone()].fill(true);
        let (x, z) = (&x[cone.clone()], &solution.reduced_costs[cone.clone()]);
        let own = terms.columns[cone.clone()].iter().sum::<f64>();
        raise(&mut errors.violation, outside_cone(x), 1.0 + TERMS_SHARE * x[0].abs());
        raise(&mut errors.stationarity, outside_cone(z), own + terms.objective.min(unit));
        gap.add_product(dot(x, z), ROUNDING * own * x[0]);
        gap.products += (outside_cone(z) - ROUNDING * own).max(0.0) * x[0];
    }

    if origin.is_some_and(|origin| !origin.is_convex) {
        raise(
            &mut errors.stationarity,
            force_of_noise(model, solution, terms.steepest),
            terms.steepest,
        );
    }
    for j in (0..model.variable_count()).filter(|&j| !is_in_cone[j]) {
        let (z, reach) = (solution.reduced_costs[j], reach(x[j]));
        let distance = x[j] - pressed(sign * z, model.lower[j], model.upper[j]);
        let in_units = terms.columns[j] + (unit + LARGEST_SHARE * largest) / one(j);
        // A slope is nothing if a slight relative change in x removes it, or if it is worth only a
        // slight share of the objective.
        let at_point = terms.columns[j] + terms.curvature[j] + terms.objective / reach;
        let noise = (ROUNDING * terms.rounded[j])
            .min(MOST_EXCUSED * (1.0 + terms.columns[j] + terms.passed_on[j]));
        let unexplained = (z.abs() - noise) * (distance.abs() / reach).min(1.0);
        // Slopes taken beside the point are no guide to a variable that has moved since.
        raise(
            &mut errors.stationarity,
            unexplained,
            if at[j] == x[j] { in_units.min(at_point) } else { in_units },
        );
        if distance.abs() <= reach {
            gap.add_product(z * distance, noise * distance);
        } else {
            gap.add_residual(1, z * x[j], noise * x[j]);
        }
    }

    // An objective near zero is known only as well as its terms are.
    let of_terms =
        terms.objective + (0..model.n()).map(|j| terms.curvature[j] * at[j].abs()).sum::<f64>();
    let least = TERMS_SHARE.powf(1.5) * terms.objective;
    errors.objective_size = size + of_terms.min(unit.max(least));
    raise(&mut errors.gap, gap.beyond_noise(), errors.objective_size);
    let disagreement = if model.nonlinear.is_none() { gap.signed.abs() } else { 0.0 };
    errors.uncertainty = (disagreement + rounding_of_objective(model, x)) / (1.0 + size);
    solution.dual_objective = solution.objective - gap.signed;
    if !solution.objective.is_finite() {
        errors.gap = f64::INFINITY;
    }
    Ok(errors)
}

/// Adds what only the user's own expressions show. They must be defined at the point, have the values
/// of any rewritten ones, have figures left after rounding, and have no kink there that bends the
/// wrong way. The multipliers of a rewritten kink then weigh its pieces' gradients into a subgradient.
pub(super) fn add_as_written(origin: &Origin<'_>, solution: &Solution, errors: &mut Errors) {
    let Some(found) = origin.as_written(&solution.x, &solution.duals, KINK_DISTANCE) else {
        return;
    };
    let known = |(row, _): &(&WrittenRow, _)| row.missed.is_nan() || row.terms.is_finite();
    for (row, one) in found.rows.iter().zip(&origin.ones.rows).filter(known) {
        let unit = one.min(1.0) + row.bound;
        raise(&mut errors.violation, row.doubt / ROUNDING_ALLOWANCE, one + unit + row.terms);
        if origin.is_rewritten() {
            raise(&mut errors.violation, row.missed, unit + TERMS_SHARE * row.terms);
        }
    }
    let (objective, size) = (found.objective, errors.objective_size);
    // An objective that is zero only by underflow has no figures, even if it reads it from a row.
    let is_fed_underflow = size < f64::MIN_POSITIVE.sqrt()
        && found.rows.iter().zip(&solution.duals).any(|(row, &y)| row.has_underflowed && y != 0.0);
    if objective.value.is_nan() || objective.has_underflowed || is_fed_underflow {
        errors.gap = f64::INFINITY;
    } else if objective.value.is_finite() {
        let excess = objective.value - solution.objective - objective.error;
        errors.unearned = errors.unearned.max(excess);
        raise(&mut errors.gap, excess, size + origin.natural.constant.abs());
        raise(&mut errors.uncertainty, objective.error, 1.0 + objective.value.abs());
    }
    raise(&mut errors.beyond_kinks, found.fall_beyond_kinks, size + origin.ones.objective.min(1.0));
}

/// How far a variable may be supposed to move: by its value, or by its natural size if it is near zero.
pub(super) fn reach(x: f64) -> f64 {
    1.0 + x.abs()
}

/// Raises `worst` to `error / scale`. No error is excused for want of a scale, or for not being a number.
fn raise(worst: &mut f64, error: f64, scale: f64) {
    if error > 0.0 || error.is_nan() {
        let relative = error / scale;
        *worst = worst.max(if relative.is_nan() { f64::INFINITY } else { relative });
    }
}

/// The magnitudes that make up each quantity at the point.
struct Terms {
    /// `|f| + Σ |x ∂f/∂x|`
    objective: f64,
    /// The largest of the objective and its change when one variable moves by its reach.
    steepest: f64,
    rows: Vec<RowTerms>,
    /// For each reduced cost, `|∂f/∂x| + Σ |y ∂c/∂x|`, where huge duals count only as moderate ones.
    columns: Vec<f64>,
    /// For each reduced cost, `|H| |x|` with the Lagrangian's Hessian: what a relative change in x does to it.
    curvature: Vec<f64>,
    /// For each reduced cost, all that adds to its rounding.
    rounded: Vec<f64>,
    /// For each reduced cost, the terms that reach it through lifted variables.
    passed_on: Vec<f64>,
}

/// `Σ |x ∂c/∂x|` over the negligible variables and over the others, and the first sum with its signs.
#[derive(Clone, Copy, Default)]
struct RowTerms {
    small: f64,
    large: f64,
    from_small: f64,
}

impl Terms {
    fn new(
        model: &Model,
        (x, duals): (&[f64], &[f64]),
        slopes: &Linearisation<'_>,
        size: f64,
    ) -> Self {
        let Linearisation { gradient, jacobian } = slopes;
        let objective = size + gradient.iter().zip(x).map(|(g, x)| (g * x).abs()).sum::<f64>();
        let steepest =
            gradient.iter().zip(x).map(|(g, &x)| g.abs() * reach(x)).fold(size, f64::max);
        let [curvature, of_rounding] = curvature(model, x, duals);
        let (mut rows, mut columns, mut rounded) =
            (vec![RowTerms::default(); model.m()], Vec::new(), Vec::new());
        for (j, &slope) in gradient.iter().enumerate() {
            let mut of_duals = 0.0;
            for (i, value) in jacobian.column(j) {
                of_duals += (value * duals[i]).abs();
                let (row, term) = (&mut rows[i], value * x[j]);
                if x[j].abs() > NEGLIGIBLE {
                    row.large += term.abs();
                } else {
                    (row.small, row.from_small) = (row.small + term.abs(), row.from_small + term);
                }
            }
            columns.push(slope.abs() + of_duals.min(MOST_CANCELLATION * steepest / reach(x[j])));
            rounded.push(slope.abs() + model.cost[j].abs() + of_duals + of_rounding[j]);
        }
        let mut passed_on = vec![0.0; x.len()];
        lifting(model).for_each(|(t, j, a)| passed_on[j] += a.abs() * columns[t]);
        Self { passed_on, objective, steepest, rows, columns, curvature, rounded }
    }
}

/// `|H| |x|`, and the same where a lifted variable counts as the terms that it is rounded from.
fn curvature(model: &Model, x: &[f64], duals: &[f64]) -> [Vec<f64>; 2] {
    let weights: Vec<f64> = duals.iter().map(|y| -y).collect();
    let varying = model.nonlinear_hessian(x, &weights).unwrap_or_default();
    let mut terms = x.to_vec();
    terms[model.variable_count()..].fill(0.0);
    lifting(model).for_each(|(t, j, a)| terms[t] += (a * x[j]).abs());
    [x, &terms].map(|x| {
        let mut sums = vec![0.0; x.len()];
        for (i, j, value) in model.quadratic.entries().chain(varying.iter().copied()) {
            sums[i] += (value * x[j]).abs();
            sums[j] += if i == j { 0.0 } else { (value * x[i]).abs() };
        }
        // A lifted variable passes its gradient on to the user's, and its curvature too.
        lifting(model).for_each(|(t, j, a)| sums[j] += a.abs() * sums[t]);
        sums
    })
}

/// Each lifted variable with a variable of its form, and the coefficient.
fn lifting(model: &Model) -> impl Iterator<Item = (usize, usize, f64)> {
    let (n, m) = (model.variable_count(), model.row_count());
    let entries = model.matrix.entries().filter(move |&(i, j, _)| i >= m && j < n);
    entries.map(move |(i, j, a)| (n + i - m, j, a))
}

/// The most that huge duals add to a reduced cost through another variable that is only noise. In the
/// row `u v <= 0`, a dual of 1e10 and a `v` of 1e-10 would hold `u` at zero.
fn force_of_noise(model: &Model, solution: &Solution, steepest: f64) -> f64 {
    let if_huge = |y: &f64| if y.abs() * NEGLIGIBLE.sqrt() > steepest { *y } else { 0.0 };
    let (x, weights) = (&solution.x, solution.duals.iter().map(if_huge).collect::<Vec<_>>());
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

fn rounding_of_objective(model: &Model, x: &[f64]) -> f64 {
    let linear = model.cost.iter().zip(x).map(|(c, x)| c * x);
    let terms = linear.chain(model.quadratic.entries().map(|(i, j, q)| x[i] * q * x[j]));
    0.5 * f64::EPSILON * terms.map(|term| term * term).sum::<f64>().sqrt()
}

/// The difference between the primal and the dual objective, in parts.
#[derive(Default)]
struct Gap {
    signed: f64,
    /// Each multiplier times the distance to its bound, whichever side the point is on, so that a
    /// violation cannot cancel slack elsewhere.
    products: f64,
    /// The equations' residuals times their duals, and the unexplained reduced costs times their
    /// variables, each sum with its rounding. These may cancel, as the duals of dependent rows do.
    residuals: [(f64, f64); 2],
}

impl Gap {
    fn add_product(&mut self, product: f64, noise: f64) {
        self.signed += product;
        self.products += (product.abs() - noise.abs()).max(0.0);
    }

    fn add_residual(&mut self, kind: usize, term: f64, noise: f64) {
        self.signed += term;
        self.residuals[kind] =
            (self.residuals[kind].0 + term, self.residuals[kind].1 + noise.abs());
    }

    fn beyond_noise(&self) -> f64 {
        let residuals = self.residuals.map(|(sum, noise)| (sum.abs() - noise).max(0.0));
        if self.signed.is_finite() { self.products + residuals[0] + residuals[1] } else { f64::NAN }
    }
}
