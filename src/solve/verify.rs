//! Judges x and the duals on the user's model, trusting nothing else that the method computed.

use crate::model::vector::{dot, excess, outside_cone};
use crate::model::{EvalError, Failure, Model, Point, Sizes, Solution, Status};
use crate::options::Options;
use crate::transform::origin::Origin;

/// The relative error of a computed sum.
const ROUNDING: f64 = 8.0 * f64::EPSILON;
/// A violation is relative to the row's bound, plus this share of the size of the row's terms.
const TERMS_SHARE: f64 = 1e-4;
/// A reduced cost is relative to the size of its own terms, plus this share of the largest.
const LARGEST_SHARE: f64 = 1e-3;
/// Rounding x moves the gradient by the Hessian times as much. That excuses a relative dual
/// residual up to this; beyond it, x may be pinned on a kink rather than at an optimum.
const MOST_EXCUSED: f64 = 1e-5;

/// Rounding may take the gap to this multiple of what is allowed. Beyond that, the objective
/// itself is not known to the figures claimed.
const ROUNDING_ALLOWANCE: f64 = 30.0;

pub(super) struct Assessment {
    /// Its status is for the caller to set.
    pub solution: Solution,
    /// A first-order bound on the objective's error, relative to the objective.
    pub gap: f64,
    /// The same without excusing rounding, which is large where x is.
    pub uncertainty: f64,
    /// The objective as one to minimise.
    cost: f64,
}

impl Assessment {
    pub fn is_feasible(&self, options: &Options) -> bool {
        is_feasible(&self.solution, options)
    }

    pub fn is_optimal(&self, options: &Options) -> bool {
        self.is_feasible(options)
            && self.solution.dual_infeasibility <= options.feasibility_tolerance
            && self.has_gap(options.gap())
    }

    /// Feasible, with at least half the figures.
    pub fn is_suboptimal(&self, options: &Options) -> bool {
        let half = options.rough_gap();
        self.is_feasible(options)
            && self.solution.dual_infeasibility <= half.max(options.feasibility_tolerance)
            && self.has_gap(half)
    }

    /// Of two feasible points the cheaper is better, unless only the other is known to be nearly
    /// optimal and costs about the same.
    pub fn is_better_than(&self, other: &Self, options: &Options) -> bool {
        let cost = |point: &Self| {
            let credit = if point.is_suboptimal(options) {
                options.rough_gap() * (1.0 + point.cost.abs())
            } else {
                0.0
            };
            let violation = point.solution.primal_infeasibility;
            if point.is_feasible(options) {
                (0.0, point.cost - credit)
            } else {
                (violation.min(f64::INFINITY), 0.0)
            }
        };
        cost(self) < cost(other)
    }

    fn has_gap(&self, allowed: f64) -> bool {
        self.gap <= allowed && self.uncertainty <= ROUNDING_ALLOWANCE * allowed
    }

    pub fn with_status(self, status: Status) -> Solution {
        Solution { status, ..self.solution }
    }
}

pub(super) fn is_feasible(solution: &Solution, options: &Options) -> bool {
    solution.primal_infeasibility <= options.feasibility_tolerance
}

/// The bound that a multiplier of this sign presses on, in a minimisation.
pub(super) fn pressed(multiplier: f64, lower: f64, upper: f64) -> f64 {
    if multiplier > 0.0 { lower } else { upper }
}

/// Assesses the guess, or else the point of zeros.
pub(super) fn assess_start(model: &Model, origin: Option<&Origin<'_>>) -> Assessment {
    assess(model, origin, Point { x: model.guess(), duals: vec![0.0; model.m()] }, 1.0)
}

/// Judges in the model's units and, given its `origin`, in the user's too. `unit` is the size below
/// which the objective is judged absolutely.
pub(super) fn assess(
    model: &Model,
    origin: Option<&Origin<'_>>,
    point: Point,
    unit: f64,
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
    let (mut gap, uncertainty) =
        measure(model, origin.map(|origin| &origin.ones), &mut solution, unit).unwrap_or_else(
            |error| {
                solution.failure = Some(Failure::Evaluation(error));
                (f64::NAN, f64::NAN)
            },
        );
    // The multipliers of a rewritten kink weigh its pieces' gradients into a subgradient. That is
    // one of the user's model only if the model as written has the same values.
    if let Some((objective, violation)) =
        origin.and_then(|origin| origin.check(&solution.x, TERMS_SHARE))
    {
        solution.primal_infeasibility = solution.primal_infeasibility.max(violation);
        gap = gap.max(
            (objective - solution.objective) / (unit + objective.abs() + model.constant.abs()),
        );
    }
    Assessment { cost: model.sense.sign() * solution.objective, solution, gap, uncertainty }
}

/// Fills in everything that follows from x and the duals, and returns the gap and uncertainty.
fn measure(
    model: &Model,
    ones: Option<&Sizes>,
    solution: &mut Solution,
    unit: f64,
) -> Result<(f64, f64), EvalError> {
    let objective;
    (objective, solution.row_values) = model.values(&solution.x)?;
    solution.objective = objective + model.constant;
    let slopes = model.linearise(&solution.x)?;
    model.complete_lifted_duals(&slopes, &mut solution.duals);
    let (mut column_sizes, mut row_sizes) = (vec![0.0; model.n()], vec![0.0; model.m()]);
    for (j, (z, size)) in solution.reduced_costs.iter_mut().zip(&mut column_sizes).enumerate() {
        (*z, *size) = (slopes.gradient[j], slopes.gradient[j].abs());
        for (i, value) in slopes.jacobian.column(j) {
            *z -= value * solution.duals[i];
            *size += (value * solution.duals[i]).abs();
            row_sizes[i] += (value * solution.x[j]).abs();
        }
    }
    let mut errors = Errors {
        model,
        solution,
        unit,
        ones,
        largest_column: [None, ones].map(|ones| {
            (0..model.n())
                .map(|j| column_sizes[j] * ones.map_or(1.0, |ones| ones.variables[j]))
                .fold(0.0, f64::max)
        }),
        primal: 0.0,
        dual: 0.0,
        gap: 0.0,
        signed_gap: 0.0,
    };
    errors.add_rows(&row_sizes);
    errors.add_variables(&column_sizes);
    let Errors { primal, dual, gap, signed_gap, .. } = errors;
    solution.dual_objective = solution.objective - signed_gap;
    solution.primal_infeasibility = primal;
    solution.dual_infeasibility = if signed_gap.is_finite() { dual } else { f64::NAN };
    let x = &solution.x;
    let linear = model.cost.iter().zip(x).map(|(c, x)| c * x);
    let terms = linear.chain(model.quadratic.entries().map(|(i, j, q)| x[i] * q * x[j]));
    let rounding = 0.5 * f64::EPSILON * terms.map(|term| term * term).sum::<f64>().sqrt();
    let size = solution.objective.abs().min(objective.abs());
    // However small the user's unit is, the objective is known only as well as its terms are.
    let known = TERMS_SHARE.powf(1.5) * dot_of_sizes(&column_sizes, x);
    let least_unit = ones.map_or(unit, |ones| ones.objective.max(known).min(unit));
    let disagreement = if model.nonlinear.is_none() { signed_gap.abs() } else { 0.0 };
    Ok((gap / (least_unit + size), (disagreement + rounding) / (unit + size)))
}

fn dot_of_sizes(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a * b).abs()).sum()
}

/// The errors in the optimality conditions. Each multiplier times the distance to its bound adds
/// to the gap, whichever side the point is on, so a violation cannot cancel slack elsewhere.
struct Errors<'a> {
    model: &'a Model,
    solution: &'a Solution,
    unit: f64,
    ones: Option<&'a Sizes>,
    /// The largest terms of any reduced cost, per unit of the model's variables and of the user's.
    largest_column: [f64; 2],
    primal: f64,
    dual: f64,
    gap: f64,
    /// The primal objective less the dual.
    signed_gap: f64,
}

impl Errors<'_> {
    fn add_rows(&mut self, sizes: &[f64]) {
        let (model, sign) = (self.model, self.model.sense.sign());
        let mut equations = Residual::default();
        for (i, &size) in sizes.iter().enumerate().take(model.row_count()) {
            let (value, y) = (self.solution.row_values[i], self.solution.duals[i]);
            let (lower, upper) = (model.row_lower[i], model.row_upper[i]);
            let one = self.ones.map_or(1.0, |ones| ones.rows[i]);
            let scale = one.min(1.0) + value.clamp(lower, upper).abs() + TERMS_SHARE * size;
            self.primal = self.primal.max(excess(value, lower, upper) / scale);
            if y == 0.0 {
                continue;
            }
            let (distance, noise) =
                (value - pressed(sign * y, lower, upper), ROUNDING * (size + value.abs()));
            self.signed_gap += y * distance;
            if lower == upper {
                equations.add(y * distance, y * noise);
            } else {
                self.gap += y.abs() * (distance.abs() - noise).max(0.0);
                let slack = ((sign * y).signum() * distance - noise).max(0.0);
                self.add_multiplier([y.abs(), 0.0, 1.0], slack, (one, size.max(value.abs())));
            }
        }
        self.gap += equations.beyond_noise();
    }

    /// A multiplier is an error as far as its bound is `slack` away from a value of this `size`, whose
    /// unit for the user is `one`. It is relative to its own `terms` and a `share` of the largest.
    fn add_multiplier(
        &mut self,
        [multiplier, terms, share]: [f64; 3],
        slack: f64,
        (one, size): (f64, f64),
    ) {
        let users = self.ones.map(|ones| (one, ones.objective, self.largest_column[1]));
        for (one, unit, largest) in
            [(1.0, self.unit, self.largest_column[0])].into_iter().chain(users)
        {
            let error = multiplier * (slack / (one + size)).min(1.0);
            self.dual = self.dual.max(error / (terms + (unit + share * largest) / one));
        }
    }

    fn add_variables(&mut self, sizes: &[f64]) {
        let (model, solution) = (self.model, self.solution);
        let curvature = gradient_noise(model, &solution.x, &solution.duals);
        let mut unexplained = Residual::default();
        let mut in_cone = vec![false; model.n()];
        for cone in &model.cones {
            in_cone[cone.clone()].fill(true);
            let (x, z) = (&solution.x[cone.clone()], &solution.reduced_costs[cone.clone()]);
            let terms = sizes[cone.clone()].iter().sum::<f64>();
            self.primal = self.primal.max(outside_cone(x) / (1.0 + TERMS_SHARE * x[0].abs()));
            self.dual = self.dual.max(outside_cone(z) / (self.unit + terms));
            self.signed_gap += dot(x, z);
            self.gap +=
                ((dot(x, z).abs() + outside_cone(z) * x[0]) - ROUNDING * terms * x[0]).max(0.0);
        }
        for j in (0..model.variable_count()).filter(|&j| !in_cone[j]) {
            let (x, z) = (solution.x[j], solution.reduced_costs[j]);
            let distance = x - pressed(model.sense.sign() * z, model.lower[j], model.upper[j]);
            let (reach, scale) =
                (1.0 + x.abs(), self.unit + sizes[j] + LARGEST_SHARE * self.largest_column[0]);
            let noise = ROUNDING * sizes[j] + (ROUNDING * curvature[j]).min(MOST_EXCUSED * scale);
            let clear = (z.abs() - noise).max(0.0);
            let one = self.ones.map_or(1.0, |ones| ones.variables[j]);
            self.add_multiplier([clear, sizes[j], LARGEST_SHARE], distance.abs(), (one, x.abs()));
            if distance.abs() <= reach {
                self.signed_gap += z * distance;
                self.gap += clear * distance.abs();
            } else {
                // The bound is too far away to explain the reduced cost, which is a residual.
                unexplained.add(z * x, noise * x);
            }
        }
        self.signed_gap += unexplained.sum;
        self.gap += unexplained.beyond_noise();
    }
}

/// Residuals of equations, weighted by their partners. These may cancel one another: dependent
/// rows can have huge duals that mean nothing.
#[derive(Default)]
struct Residual {
    sum: f64,
    noise: f64,
}

impl Residual {
    fn add(&mut self, term: f64, noise: f64) {
        self.sum += term;
        self.noise += noise.abs();
    }

    fn beyond_noise(&self) -> f64 {
        (self.sum.abs() - self.noise).max(0.0)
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
    // A lifted variable passes its gradient on to the user's, and its noise too.
    let (n, m) = (model.variable_count(), model.row_count());
    for (i, j, value) in model.matrix.entries().filter(|&(i, j, _)| i >= m && j < n) {
        noise[j] += value.abs() * noise[n + i - m];
    }
    noise
}
