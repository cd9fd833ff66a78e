//! Solves a convex QP from the active set of an earlier answer, with no barrier.
//!
//! After a small change the same bounds are active, or nearly. Each round solves the equations of
//! the guess, then holds the bounds that were crossed and frees those with a wrong multiplier. The
//! factor is kept while the guess and the matrices stay. Nothing assures an end, so it soon gives up.

use crate::kkt::{Blocks, Kkt, Node, PivotRule, Stop, TINY_PIVOT, ZERO_PIVOT};
use crate::model::vector::{max_norm, scale};
use crate::model::{Model, Point, Solution, SparseMatrix};
use crate::options::Options;
use crate::transform::scale::equilibrate;

/// Each round costs about half an interior-point iteration.
const MOST_ROUNDS: usize = 10;
/// Steps go on while each divides the residual by this, up to this many for one factor.
const CONTRACTION: f64 = 3.0;
const MOST_STEPS: usize = 10;
/// The relative residual that counts as exact.
const EXACT: f64 = 1e-13;
/// On the diagonal of the equilibrated matrix, the first keeps every pivot's sign, and the second takes
/// a node out.
const REGULARISATION: f64 = 1e-8;
const LEFT_OUT: f64 = 1e40;
/// Rounding in Q's entries may leave this share of them as negative curvature.
const SEMIDEFINITE_ALLOWANCE: f64 = 1e-13;

pub(super) struct ActiveSet {
    kkt: Kkt,
    /// Q, for an objective to minimise.
    hessian: SparseMatrix,
    sign: f64,
    is_convex: bool,
    /// For each variable and then each row, the size of its value and that of its multiplier.
    units: Vec<(f64, f64)>,
    /// For each of those nodes, the bound that it is held at, or NaN.
    held: Vec<f64>,
    /// Which were held when the matrix was factored; empty if the factor is out of date.
    factored: Vec<bool>,
    /// x and then the rows' values; the reduced costs and then the duals.
    values: Vec<f64>,
    multipliers: Vec<f64>,
    step: Vec<f64>,
}

impl ActiveSet {
    /// It serves until the model's matrices or sense change.
    pub fn new(model: &Model, options: &Options, stop: Stop<'_>) -> Option<Self> {
        let (n, size, sign) = (model.n(), model.n() + model.m(), model.sense.sign());
        let mut hessian = model.quadratic.clone();
        scale(&mut hessian.values, sign);
        let variable = |j| hessian.position(j, j).map_or(Node::FreeVariable, |_| Node::Variable);
        let row = |i: usize| match model.row_lower[i] == model.row_upper[i] {
            true => Node::Equation,
            false => Node::Inequality,
        };
        let nodes = (0..n).map(variable).chain((0..model.m()).map(row)).collect();
        let blocks = Blocks { hessian: &hessian, jacobian: &model.matrix };
        let kkt = Kkt::new(blocks, nodes, options, stop).ok()?;
        let scaling = equilibrate(model);
        let objective = scaling.objective.abs().recip();
        let mut units = vec![(1.0, objective); size];
        scaling.variables.iter().for_each(|&(j, unit)| units[j] = (unit, objective / unit));
        scaling.rows.iter().for_each(|&(i, by)| units[n + i] = (by.recip(), objective * by));
        let zeros = || vec![0.0; size];
        let (held, values, multipliers, step) = (zeros(), zeros(), zeros(), zeros());
        let (is_convex, factored) = (true, Vec::new());
        let mut method = Self {
            kkt,
            hessian,
            sign,
            is_convex,
            units,
            held,
            factored,
            values,
            multipliers,
            step,
        };
        method.is_convex = method.is_semidefinite(model, stop)?;
        Some(method)
    }

    fn is_semidefinite(&mut self, model: &Model, stop: Stop<'_>) -> Option<bool> {
        let (allowances, rows) = self.kkt.diagonal.split_at_mut(model.n());
        allowances.fill(ZERO_PIVOT);
        rows.fill(-ZERO_PIVOT.powi(-2));
        for (_, j, value) in self.hessian.mirrored_entries() {
            allowances[j] += SEMIDEFINITE_ALLOWANCE * value.abs();
        }
        let rule =
            PivotRule { enforce_signs: false, absolute: 0.0, relative: 0.0, replacement: 1.0 };
        let blocks = Blocks { hessian: &self.hessian, jacobian: &model.matrix };
        let pivots = self.kkt.factor_by_rule(blocks, |_| 0.0, rule, stop).ok()?;
        Some(pivots.negative == model.m() && pivots.tiny_variables == 0)
    }

    /// A point that meets the optimality conditions to rounding, and the rounds that it took.
    pub fn solve(
        &mut self,
        model: &Model,
        earlier: &Solution,
        most_rounds: usize,
        stop: Stop<'_>,
    ) -> Option<(Point, usize)> {
        self.is_convex.then(|| self.guess(model, earlier))?;
        for round in 1..=most_rounds.min(MOST_ROUNDS) {
            (!stop()).then_some(())?;
            self.factor(model, stop)?;
            let error = self.converge(model)?;
            if self.correct_guess(model) == 0 {
                let (x, duals) = (&self.values[..model.n()], &self.multipliers[model.n()..]);
                let duals = duals.iter().map(|y| self.sign * y + 0.0).collect();
                return (error <= EXACT).then(|| (Point { x: x.to_vec(), duals }, round));
            }
        }
        None
    }

    /// Holds each node at the bound that its multiplier pressed on.
    fn guess(&mut self, model: &Model, earlier: &Solution) {
        self.values[..model.n()].copy_from_slice(&earlier.x);
        let multipliers = earlier.reduced_costs.iter().chain(&earlier.duals);
        for (node, ((lower, upper), multiplier)) in limits(model).zip(multipliers).enumerate() {
            self.multipliers[node] = self.sign * multiplier;
            let bound = if self.multipliers[node] > 0.0 { lower } else { upper };
            let presses = multiplier.abs() > EXACT.sqrt() * self.units[node].1 && bound.is_finite();
            self.held[node] = if presses || lower == upper { bound } else { f64::NAN };
        }
    }

    fn factor(&mut self, model: &Model, stop: Stop<'_>) -> Option<()> {
        let held = self.held.iter().map(|bound| !bound.is_nan());
        if held.clone().eq(self.factored.iter().copied()) {
            return Some(());
        }
        for (node, (is_held, (value, multiplier))) in held.clone().zip(&self.units).enumerate() {
            let is_variable = node < model.n();
            let amount = if is_held == is_variable { LEFT_OUT } else { REGULARISATION };
            let unit = if is_variable { multiplier / value } else { -value / multiplier };
            self.kkt.diagonal[node] = amount * unit;
        }
        let rule = PivotRule {
            enforce_signs: true,
            absolute: ZERO_PIVOT,
            relative: TINY_PIVOT,
            replacement: REGULARISATION,
        };
        self.factored.clear();
        let blocks = Blocks { hessian: &self.hessian, jacobian: &model.matrix };
        self.kkt.factor_by_rule(blocks, |_| 0.0, rule, stop).ok()?;
        self.factored.extend(held);
        Some(())
    }

    /// Takes Newton steps while they pay, and returns the residual left if it is finite.
    fn converge(&mut self, model: &Model) -> Option<f64> {
        let n = model.n();
        for (node, &bound) in self.held.iter().enumerate() {
            match (bound.is_nan(), node < n) {
                (false, true) => self.values[node] = bound,
                (true, false) => self.multipliers[node] = 0.0,
                _ => {}
            }
        }
        let mut error = self.measure(model)?;
        for _ in 0..MOST_STEPS {
            if error <= CONTRACTION * f64::EPSILON {
                break;
            }
            self.kkt.solve(&mut self.step);
            for (node, (change, bound)) in self.step.iter().zip(&self.held).enumerate() {
                match (bound.is_nan(), node < n) {
                    (true, true) => self.values[node] += change,
                    (false, false) => self.multipliers[node] -= change,
                    _ => {}
                }
            }
            let previous = std::mem::replace(&mut error, self.measure(model)?);
            if CONTRACTION * error > previous {
                break;
            }
        }
        Some(error)
    }

    /// Brings the rows' values and the reduced costs up to date, leaves the residuals in `step`, and
    /// returns the largest of them, relatively.
    fn measure(&mut self, model: &Model) -> Option<f64> {
        let n = model.n();
        let (x, rows) = self.values.split_at_mut(n);
        let (costs, duals) = self.multipliers.split_at_mut(n);
        rows.fill(0.0);
        model.matrix.add_product(x, rows);
        for (j, cost) in costs.iter_mut().enumerate() {
            *cost = self.sign * model.cost[j] - model.matrix.column_dot(j, duals);
        }
        self.hessian.add_symmetric_product(x, costs);
        let (mut error, mut size) = (0.0_f64, 1.0_f64);
        for (node, (&bound, &(value, multiplier))) in self.held.iter().zip(&self.units).enumerate()
        {
            let (residual, unit) = match (bound.is_nan(), node < n) {
                (true, true) => (-self.multipliers[node], multiplier),
                (false, false) => (bound - self.values[node], value),
                _ => (0.0, 1.0),
            };
            self.step[node] = residual;
            error = error.max(residual.abs() / unit);
            size = size.max(self.values[node].abs() / value);
            size = size.max(self.multipliers[node].abs() / multiplier);
        }
        (max_norm(&self.step).is_finite() && size < EXACT.sqrt().recip()).then_some(error / size)
    }

    /// Returns how many bounds were crossed or had a multiplier of the wrong sign.
    fn correct_guess(&mut self, model: &Model) -> usize {
        let mut wrong = 0;
        for (node, (lower, upper)) in limits(model).enumerate().filter(|(_, (l, u))| l < u) {
            let (held, value, units) = (&mut self.held[node], self.values[node], self.units[node]);
            let nearest = value.clamp(lower, upper);
            let pull = if *held == lower { -1.0 } else { 1.0 } * self.multipliers[node];
            if held.is_nan() && (value - nearest).abs() > EXACT * (units.0 + nearest.abs()) {
                (*held, wrong) = (nearest, wrong + 1);
            } else if !held.is_nan() && pull > EXACT * units.1 {
                (*held, wrong) = (f64::NAN, wrong + 1);
            }
        }
        wrong
    }
}

/// The bounds of each variable and then each row.
pub(super) fn limits(model: &Model) -> impl Iterator<Item = (f64, f64)> + '_ {
    let lower = model.lower.iter().chain(&model.row_lower).copied();
    lower.zip(model.upper.iter().chain(&model.row_upper).copied())
}
