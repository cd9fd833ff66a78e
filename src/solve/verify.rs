//! Puts a point to the optimality test on the user's model, and to the same with its noise removed.

pub(super) use super::optimality::pressed;
use super::optimality::{Errors, ROUNDING, ROUNDING_ALLOWANCE, measure, reach};
use crate::model::vector::{excess, max_norm};
use crate::model::{Failure, Model, Point, Solution, Status};
use crate::options::Options;
use crate::transform::origin::Origin;

/// An iterate has noise where the optimum has zeros. These are the shares at which it is cut off.
const CUTOFFS: [f64; 4] = [1e-12, 1e-9, 1e-6, 1e-3];

pub(super) struct Assessment {
    /// Its status is for the caller to set.
    pub solution: Solution,
    errors: Errors,
    /// The objective as one to minimise.
    cost: f64,
}

impl Assessment {
    pub fn is_feasible(&self, options: &Options) -> bool {
        is_feasible(&self.solution, options)
    }

    pub fn is_optimal(&self, options: &Options) -> bool {
        self.passes(options, options.feasibility_tolerance, options.gap())
            && self.errors.violation <= options.feasibility_tolerance
            && self.errors.stationarity <= options.stationarity_tolerance()
    }

    /// Feasible, with at least half the figures.
    pub fn is_suboptimal(&self, options: &Options) -> bool {
        let half = options.rough_gap();
        self.passes(options, half.max(options.rough_feasibility()), half)
    }

    fn passes(&self, options: &Options, tolerance: f64, gap: f64) -> bool {
        let errors = &self.errors;
        self.is_feasible(options)
            && errors.violation_of_terms <= tolerance
            && errors.stationarity.max(errors.beyond_kinks) <= tolerance
            && errors.gap <= gap
            && errors.uncertainty <= ROUNDING_ALLOWANCE * gap
    }

    /// Of two feasible points the cheaper is better, unless only the other is known to be nearly
    /// optimal and costs about the same.
    pub fn is_better_than(&self, other: &Self, options: &Options) -> bool {
        let rank = |point: &Self| {
            let credit = options.rough_gap() * (point.errors.objective_size + point.cost.abs());
            match point.is_feasible(options) {
                true if point.is_suboptimal(options) => (0.0, point.cost - credit),
                true => (0.0, point.cost),
                false => (point.solution.primal_infeasibility.min(f64::INFINITY), 0.0),
            }
        };
        rank(self) < rank(other)
    }

    /// Whether it meets the rows as an optimum must, and beats that objective in half the figures.
    pub fn clearly_beats(&self, objective: f64, model: &Model, options: &Options) -> bool {
        let margin = options.rough_gap() * (self.errors.objective_size + objective.abs());
        self.is_feasible(options)
            && self.errors.violation_of_terms <= options.feasibility_tolerance
            && self.cost + 2.0 * self.errors.unearned < model.sense.sign() * objective - margin
    }

    pub fn with_status(self, status: Status) -> Solution {
        Solution { status, ..self.solution }
    }
}

/// A tighter tolerance makes optimality harder to claim, and does not make a model infeasible.
pub(super) fn is_feasible(solution: &Solution, options: &Options) -> bool {
    solution.primal_infeasibility <= options.rough_feasibility()
}

/// Assesses the guess, or else the point of zeros.
pub(super) fn assess_start(model: &Model, origin: Option<&Origin<'_>>) -> Assessment {
    assess(model, origin, Point { x: model.guess(), duals: vec![0.0; model.m()] })
}

/// Judges a point of `model` and, given its `origin`, of the expressions as the user wrote them.
pub(super) fn assess(model: &Model, origin: Option<&Origin<'_>>, point: Point) -> Assessment {
    assess_beside(model, origin, point, None)
}

fn assess_beside(
    model: &Model,
    origin: Option<&Origin<'_>>,
    point: Point,
    beside: Option<&[f64]>,
) -> Assessment {
    let Point { mut x, mut duals } = point;
    for (x, (&lower, &upper)) in x.iter_mut().zip(model.lower.iter().zip(&model.upper)) {
        // Scaling may have rounded a value off its bound.
        let is_at = |bound: &f64| (*x - bound).abs() < ROUNDING * bound.abs();
        *x = [lower, upper].into_iter().find(is_at).unwrap_or(x.max(lower).min(upper));
    }
    model.complete_lifted(&mut x);
    if !model.has_objective() {
        duals.fill(0.0);
    }
    for (i, y) in duals.iter_mut().enumerate() {
        if pressed(model.sense.sign() * *y, model.row_lower[i], model.row_upper[i]).is_infinite() {
            *y = 0.0;
        }
    }
    let mut solution =
        Solution { x, duals, ..Solution::blank(Status::NumericalFailure, model.n(), model.m()) };
    let mut errors = Errors::default();
    match measure(model, origin, &mut solution, beside) {
        Ok(measured) => {
            errors = measured;
            solution.primal_infeasibility = errors.violation;
            solution.dual_infeasibility = errors.stationarity;
        }
        Err(error) => solution.failure = Some(Failure::Evaluation(error)),
    }
    Assessment { cost: model.sense.sign() * solution.objective, solution, errors }
}

/// Like [`assess`], but where the point fails, the same with zeros for its smallest values may pass.
/// No multiple of zero is a tolerance, so a quantity whose terms all vanish has to be exact.
/// `objective_unit` is the objective's size as the method sees it.
pub(super) fn assess_without_noise(
    model: &Model,
    origin: Option<&Origin<'_>>,
    point: Point,
    objective_unit: f64,
    options: &Options,
) -> Assessment {
    let mut best = assess(model, origin, point);
    if best.is_optimal(options) || !best.is_feasible(options) {
        return best;
    }
    let Solution { x, duals, row_values, .. } = best.solution.clone();
    let missed = |rows: &[f64], i: usize| excess(rows[i], model.row_lower[i], model.row_upper[i]);
    let (fair_cost, size) = (best.cost + 2.0 * best.errors.unearned, best.cost.abs());
    let units = [max_norm(&x).max(1.0), max_norm(&duals).max(objective_unit)];
    // Values alone rule out most candidates, at a fraction of the cost of the test.
    let is_worth_testing = |x: &[f64], cutoff: f64| {
        // A point some way off that costs more may be the saddle that this one is leaving.
        let dearest =
            fair_cost + size * if cutoff < options.rough_gap() { options.gap() } else { ROUNDING };
        let mut x = x.to_vec();
        model.complete_lifted(&mut x);
        model.values(&x).is_ok_and(|(objective, rows)| {
            let allowed = |i: usize| options.feasibility_tolerance * (1.0 + rows[i].abs());
            model.sense.sign() * (objective + model.constant) <= dearest
                && (0..model.m()).all(|i| missed(&rows, i) <= missed(&row_values, i) + allowed(i))
        })
    };
    let has_one_side = best.errors.beyond_kinks <= options.feasibility_tolerance;
    let mut tried = Point { x: x.clone(), duals: duals.clone() };
    for cutoff in CUTOFFS {
        let [zeroed, duals] = [(&x, units[0]), (&duals, units[1])].map(|(values, unit)| {
            values.iter().map(|&v| if v.abs() <= cutoff * unit { 0.0 } else { v }).collect()
        });
        let point = Point { x: zeroed, duals };
        if std::mem::replace(&mut tried, point.clone()) == point
            || !is_worth_testing(&point.x, cutoff)
        {
            continue;
        }
        let clean = assess_beside(
            model,
            origin,
            point,
            has_one_side.then_some(&x[..]).filter(|_| cutoff == CUTOFFS[0]),
        );
        if clean.is_optimal(options) {
            return clean;
        } else if clean.is_suboptimal(options) && !best.is_suboptimal(options) {
            best = clean;
        }
    }
    best
}

/// The verdict on a point that solves the equations of its active set, if it passes the test.
pub(crate) fn exact_optimum(model: &Model, point: Point, options: &Options) -> Option<Solution> {
    let point = assess_without_noise(model, None, point, 0.0, options);
    point.is_optimal(options).then(|| point.with_status(Status::Optimal).made_exact(model))
}

/// The optimum with its variables exactly on their active bounds, if that passes the test too.
pub(super) fn onto_active_bounds(
    model: &Model,
    origin: Option<&Origin<'_>>,
    optimum: &Assessment,
    options: &Options,
) -> Option<Assessment> {
    let Solution { x, duals, reduced_costs, .. } = &optimum.solution;
    let on_bound = |(j, (&x, &z)): (usize, (&f64, &f64))| {
        let bound = pressed(model.sense.sign() * z, model.lower[j], model.upper[j]);
        let (distance, price) = ((x - bound).abs() / reach(x), z.abs() * reach(x));
        let is_active =
            distance <= options.feasibility_tolerance.min(price / optimum.errors.objective_size);
        if is_active { bound } else { x }
    };
    let moved: Vec<f64> = x.iter().zip(reduced_costs).enumerate().map(on_bound).collect();
    let unit = optimum.errors.objective_size;
    (moved != *x)
        .then(|| {
            assess_without_noise(
                model,
                origin,
                Point { x: moved, duals: duals.clone() },
                unit,
                options,
            )
        })
        .filter(|point| point.is_optimal(options))
}
