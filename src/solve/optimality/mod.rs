//! The optimality test. It reads x and the rows' duals, and nothing else that the method computed.
//!
//! Each error is measured twice, and the worse counts: against the user's unit, as other solvers
//! do, and against the terms that it is made of at this very point. The second measure is the same
//! in any units, so an objective of 1e-30 is held to as many figures as one of 1.

mod gap;
mod terms;
mod written;

use gap::Gap;
use terms::Terms;
pub(super) use terms::reach;

pub(super) use crate::ipm::ROUNDING;
use crate::ipm::TERMS_SHARE;
use crate::model::vector::{dot, excess, outside_cone};
use crate::model::{EvalError, Model, Solution};
use crate::transform::origin::Origin;

/// Rounding may take an error to this multiple of what is allowed. Beyond that, the quantity itself is
/// not known to the figures claimed.
pub(super) const ROUNDING_ALLOWANCE: f64 = 30.0;
/// Rounding excuses a relative reduced cost up to this. Beyond it, x may be pinned on a kink, or the
/// duals may be too large to mean anything.
const MOST_EXCUSED: f64 = 1e-5;
/// Beside the user's unit, the largest terms of any reduced cost count with this share.
const LARGEST_SHARE: f64 = 1e-3;
/// Nonlinear terms that cancel can grow until any residual is slight beside them. Beyond this multiple
/// of a row's unit they excuse little more than their rounding.
const FAR_TERMS: f64 = 1e5;
/// A quantity this far below its natural size may be noise that stands for zero.
const NEGLIGIBLE: f64 = 1e-6;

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
    /// A first-order bound on the objective's error, and what rounding may add to it.
    pub gap: f64,
    pub uncertainty: f64,
    /// What the objective may have gained by breaking rows.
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
    let terms = Terms::new(model, at, &solution.duals, &slopes, size);
    let mut test = Test::new(model, origin, solution, terms);
    (0..model.row_count()).for_each(|i| test.row(i));
    let mut others = 0..model.variable_count();
    for cone in &model.cones {
        (others.start..cone.start).for_each(|j| test.variable(j, at[j]));
        test.cone(cone.clone());
        others.start = cone.end;
    }
    others.for_each(|j| test.variable(j, at[j]));
    test.objective(size);
    let Test { mut errors, gap, .. } = test;
    solution.dual_objective = solution.objective - gap.signed;
    origin.inspect(|origin| written::add_errors(origin, solution, &mut errors));
    Ok(errors)
}

struct Test<'a> {
    model: &'a Model,
    origin: Option<&'a Origin<'a>>,
    point: &'a Solution,
    terms: Terms,
    /// The user's unit of the objective, and the largest terms of a reduced cost in that unit.
    unit: f64,
    largest: f64,
    errors: Errors,
    gap: Gap,
}

impl<'a> Test<'a> {
    fn new(
        model: &'a Model,
        origin: Option<&'a Origin<'a>>,
        point: &'a Solution,
        terms: Terms,
    ) -> Self {
        let unit = origin.map_or(1.0, |origin| origin.ones.objective);
        let one = |j: usize| origin.map_or(1.0, |origin| origin.ones.variables[j]);
        let largest = (0..model.n()).map(|j| terms.columns[j].sum * one(j)).fold(0.0, f64::max);
        let (errors, gap) = Default::default();
        Self { model, origin, point, terms, unit, largest, errors, gap }
    }

    fn row(&mut self, i: usize) {
        let Self { model, origin, errors, gap, .. } = self;
        let (value, y, row) = (self.point.row_values[i], self.point.duals[i], self.terms.rows[i]);
        let (lower, upper, terms) = (model.row_lower[i], model.row_upper[i], row.small + row.large);
        let (missed, bound) = (excess(value, lower, upper), value.clamp(lower, upper).abs());
        let one = origin.map_or(1.0, |origin| origin.ones.rows[i]);
        let far = if model.nonlinear.is_some() { FAR_TERMS * one.max(1.0) } else { f64::INFINITY };
        let counted = terms.min(far + TERMS_SHARE * terms);
        raise(&mut errors.violation, missed, one.min(1.0) + bound + TERMS_SHARE * counted);
        // A row that a rewrite added matters only through the values of the user's own functions.
        if origin.is_none_or(|origin| i < origin.user.row_count()) {
            // No multiple of zero is a tolerance, so a row that only says 0 = 0 needs a floor.
            let vanishes = bound + row.large == 0.0
                || excess(value - row.from_small, lower, upper) <= NEGLIGIBLE * terms;
            let floor = if vanishes { NEGLIGIBLE } else { 0.0 };
            raise(&mut errors.violation_of_terms, missed, bound + terms + floor);
        }
        if y == 0.0 {
            return;
        }
        errors.unearned += y.abs() * missed;
        let way = (model.sense.sign() * y).signum();
        let (distance, noise) =
            (value - pressed(way, lower, upper), ROUNDING * (terms + value.abs()));
        if lower == upper {
            gap.add_equation(y * distance, y * noise);
        } else {
            gap.add_product(y * distance, y * noise);
            let slack = ((way * distance - noise) / (one + terms.max(value.abs()))).min(1.0);
            raise(&mut errors.stationarity, y.abs() * slack, (self.unit + self.largest) / one);
        }
    }

    /// Its slopes were taken where it had the value `at`.
    fn variable(&mut self, j: usize, at: f64) {
        let (x, z, terms) = (self.point.x[j], self.point.reduced_costs[j], self.terms.columns[j]);
        let (model, reach) = (self.model, reach(x));
        let distance = x - pressed(model.sense.sign() * z, model.lower[j], model.upper[j]);
        let one = self.origin.map_or(1.0, |origin| origin.ones.variables[j]);
        let in_units = (self.unit + LARGEST_SHARE * self.largest) / one;
        // A slope is nothing if a slight relative change in x removes it, or if it is worth only a
        // slight share of the objective.
        let at_point =
            if at == x { terms.curvature + self.terms.objective / reach } else { in_units };
        let noise =
            (ROUNDING * terms.rounded).min(MOST_EXCUSED * (1.0 + terms.sum + terms.passed_on));
        let unexplained = (z.abs() - noise) * (distance.abs() / reach).min(1.0);
        raise(&mut self.errors.stationarity, unexplained, terms.sum + in_units.min(at_point));
        if distance.abs() <= reach {
            self.gap.add_product(z * distance, noise * distance);
        } else {
            self.gap.add_unexplained(z * x, noise * x);
        }
    }

    fn cone(&mut self, members: std::ops::Range<usize>) {
        let (x, z) = (&self.point.x[members.clone()], &self.point.reduced_costs[members.clone()]);
        let z: &Vec<f64> = &z.iter().map(|z| self.model.sense.sign() * z).collect();
        let terms: f64 = self.terms.columns[members].iter().map(|column| column.sum).sum();
        let floor = self.terms.objective.min(self.unit);
        raise(&mut self.errors.violation, outside_cone(x), 1.0 + TERMS_SHARE * x[0].abs());
        raise(&mut self.errors.stationarity, outside_cone(z), terms + floor);
        self.gap.add_product(self.model.sense.sign() * dot(x, z), ROUNDING * terms * x[0]);
        self.gap.products += (outside_cone(z) - ROUNDING * terms).max(0.0) * x[0];
    }

    fn objective(&mut self, size: f64) {
        let Self { model, point, terms, errors, gap, .. } = self;
        // An objective near zero is known only as well as its terms are.
        let unit = self.unit.max(NEGLIGIBLE * terms.objective);
        errors.objective_size = size + unit.min(terms.objective + terms.objective_curvature);
        let bound = if point.objective.is_finite() { gap.beyond_noise() } else { f64::NAN };
        raise(&mut errors.gap, bound, errors.objective_size);
        let disagreement = if model.nonlinear.is_none() { gap.signed.abs() } else { 0.0 };
        errors.uncertainty = (disagreement + terms.objective_rounding) / (1.0 + size);
        if self.origin.is_some_and(|origin| !origin.is_convex) {
            raise(&mut errors.stationarity, terms.force_of_noise(model, point), terms.steepest);
        }
    }
}

/// Raises `worst` to `error / scale`. No error is excused for want of a scale, or for not being a number.
fn raise(worst: &mut f64, error: f64, scale: f64) {
    if error > 0.0 || error.is_nan() {
        let relative = error / scale;
        *worst = worst.max(if relative.is_nan() { f64::INFINITY } else { relative });
    }
}
