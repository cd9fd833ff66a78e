//! Newton's equations: eliminating slacks and multipliers, and recovering them.

use super::iterate::{Iterate, Shape, Steps};
use super::problem::Problem;
use super::residuals::Residuals;
use super::tuning::{
    CAUTION_STEP, CONVEX, MOST_CAUTION, NONCONVEX, REPLACED_PIVOT, TINY_PIVOT, TRUSTED_PREDICTOR,
};
use crate::kkt::{Accuracy, FactorError, Kkt, PivotRule, Pivots, Refined, Stop};
use crate::options::Options;

/// How far the regularisation of the variables and of the rows is from the usual, in steps.
#[derive(Clone, Copy, Default)]
pub(super) struct Caution(i32, i32);

impl Caution {
    pub fn changed(self, (variables, rows): (i32, i32)) -> Option<Self> {
        Some(Self(self.0 + variables, self.1 + rows))
            .filter(|new| new.0.abs().max(new.1.abs()) <= MOST_CAUTION)
    }
}

pub(super) struct Newton {
    pub kkt: Kkt,
    /// For each node, the sum of `z / t` over its bounds.
    pub weights: Vec<f64>,
    /// For each bound, the wanted change in `t z`. The caller fills it before each direction.
    pub centring: Vec<f64>,
    /// The cost of the slack of a lopsided bound. [`Self::centre`] clears it.
    pub slack_cost: f64,
    /// The size of the duals over that of the primal values, which regularisation must follow.
    pub dual_over_primal: f64,
    inverse_slacks: Vec<f64>,
    /// For each node, the right-hand side before the rows' values are eliminated.
    pull: Vec<f64>,
    rhs: Vec<f64>,
    solution: Vec<f64>,
    weak: Vec<bool>,
    pub caution: Caution,
    least_regularisation: f64,
    dependent_pivot: f64,
}

/// What a direction is computed from.
#[derive(Clone, Copy)]
pub(super) struct Linearised<'a> {
    pub shape: &'a Shape,
    pub problem: &'a Problem<'a>,
    pub point: &'a Iterate,
    pub residuals: &'a Residuals,
}

impl Newton {
    pub fn new(
        shape: &Shape,
        problem: &Problem<'_>,
        options: &Options,
        stop: Stop<'_>,
    ) -> Result<Self, FactorError> {
        let blocks = problem.blocks();
        let size = shape.n + shape.m;
        let mut weak: Vec<bool> =
            (0..size).map(|j| j >= shape.n || blocks.hessian.position(j, j).is_none()).collect();
        shape.bounds.iter().for_each(|bound| weak[bound.node()] = false);
        Ok(Self {
            kkt: Kkt::new(blocks, &weak, options, stop)?,
            weights: vec![0.0; size],
            centring: vec![0.0; shape.bounds.len()],
            inverse_slacks: vec![0.0; shape.bounds.len()],
            pull: vec![0.0; size],
            rhs: vec![0.0; size],
            solution: vec![0.0; size],
            weak,
            slack_cost: 0.0,
            dual_over_primal: 1.0,
            caution: Caution::default(),
            least_regularisation: options.least_regularisation,
            dependent_pivot: options.dependent_pivot,
        })
    }

    pub fn weigh(&mut self, shape: &Shape, point: &Iterate) {
        self.weights.fill(0.0);
        self.inverse_slacks.iter_mut().zip(&point.t).for_each(|(inverse, t)| *inverse = 1.0 / t);
        for (bound, (z, inverse)) in
            shape.bounds.iter().zip(point.z.iter().zip(&self.inverse_slacks))
        {
            self.weights[bound.node()] += z * inverse;
        }
    }

    /// Factors the matrix for the current weights, with `shift` added to the Hessian's diagonal.
    /// A `convex` matrix has pivots of known sign; otherwise their signs give the inertia.
    /// A pivot below `spoilt_pivot` times its mass is counted and repaired.
    pub fn factor(
        &mut self,
        shape: &Shape,
        problem: &Problem<'_>,
        shift: f64,
        convex: bool,
        spoilt_pivot: f64,
        stop: Stop<'_>,
    ) -> Result<Pivots, FactorError> {
        let (n, least) = (shape.n, self.least_regularisation);
        let (variables, rows) = self.kkt.diagonal.split_at_mut(n);
        variables.iter_mut().zip(&self.weights).for_each(|(entry, weight)| *entry = weight + shift);
        for (entry, (weight, &equation)) in
            rows.iter_mut().zip(self.weights[n..].iter().zip(&shape.is_equation))
        {
            *entry = if equation { 0.0 } else { -1.0 / weight };
        }
        let usual = if convex { CONVEX } else { NONCONVEX };
        // Regularisation leaves residuals in proportion to the step, so large values need less.
        // Not so the rows of an LP or QP: dependent ones let the duals drift, and less speeds that up.
        let for_large_duals = if convex { 1.0 } else { self.dual_over_primal.recip().min(1.0) };
        let (primal, dual) = (
            self.dual_over_primal.min(1.0) * CAUTION_STEP.powi(self.caution.0),
            for_large_duals * CAUTION_STEP.powi(self.caution.1),
        );
        let [free, bounded, row] = [usual.free * primal, usual.bounded * primal, usual.row * dual]
            .map(|size| size.max(least));
        let weak = &self.weak;
        let regularisation = |node: usize| match (node < n, weak[node]) {
            (true, true) => free,
            (true, false) => bounded,
            (false, _) => -row,
        };
        let rule = PivotRule {
            enforce_signs: convex,
            absolute: self.dependent_pivot.max(TINY_PIVOT),
            relative: spoilt_pivot,
            replacement: REPLACED_PIVOT,
        };
        let blocks = problem.blocks();
        self.kkt.factor(&blocks.hessian.values, &blocks.jacobian.values, regularisation, rule, stop)
    }

    /// Aims every product `t z` at `mu`.
    pub fn centre(&mut self, point: &Iterate, mu: f64) {
        self.slack_cost = 0.0;
        for (change, (t, z)) in self.centring.iter_mut().zip(point.t.iter().zip(&point.z)) {
            *change = mu - t * z;
        }
    }

    /// Adds Mehrotra's estimate of what the linearisation of `t z` leaves out.
    pub fn anticipate(&mut self, predictor: &Iterate, reached: Steps) {
        let weight = (reached.shorter() / TRUSTED_PREDICTOR).min(1.0);
        for (change, (dt, dz)) in self.centring.iter_mut().zip(predictor.t.iter().zip(&predictor.z))
        {
            *change -= weight * dt * dz;
        }
    }

    /// The Newton direction for the current `centring`. It is refined if an accuracy is given.
    pub fn direction(
        &mut self,
        at: Linearised<'_>,
        accuracy: Option<Accuracy>,
        out: &mut Iterate,
    ) -> Refined {
        let Linearised { shape, point, residuals, .. } = at;
        let n = shape.n;
        self.pull.iter_mut().zip(&residuals.dual).for_each(|(pull, residual)| *pull = -residual);
        let per_bound = (self.centring.iter().zip(&self.inverse_slacks))
            .zip(point.z.iter().zip(&residuals.bounds));
        for (bound, ((change, inverse), (z, residual))) in shape.bounds.iter().zip(per_bound) {
            let cost = if bound.lopsided { self.slack_cost } else { 0.0 };
            self.pull[bound.node()] += bound.sign * ((change - z * residual) * inverse - cost);
        }
        self.rhs[..n].copy_from_slice(&self.pull[..n]);
        let per_row = self.pull[n..].iter().zip(&self.kkt.diagonal[n..]).zip(&residuals.rows);
        for (rhs, ((pull, entry), residual)) in self.rhs[n..].iter_mut().zip(per_row) {
            *rhs = residual - pull * entry;
        }
        self.solution.copy_from_slice(&self.rhs);
        self.kkt.solve(&mut self.solution);
        let errors = accuracy.map(|accuracy| {
            self.kkt.refine(at.problem.blocks(), &self.rhs, &mut self.solution, accuracy)
        });
        self.recover(at, out);
        errors.unwrap_or_default()
    }

    fn recover(&self, at: Linearised<'_>, out: &mut Iterate) {
        let Linearised { shape, point, residuals, .. } = at;
        let n = shape.n;
        out.v[..n].copy_from_slice(&self.solution[..n]);
        out.y.iter_mut().zip(&self.solution[n..]).for_each(|(dy, w)| *dy = -w);
        let per_row = self.pull[n..]
            .iter()
            .zip(&self.kkt.diagonal[n..])
            .zip(out.y.iter().zip(&shape.is_equation));
        for (dv, ((pull, entry), (dy, &equation))) in out.v[n..].iter_mut().zip(per_row) {
            *dv = if equation { 0.0 } else { (dy - pull) * entry };
        }
        for (dt, (bound, residual)) in
            out.t.iter_mut().zip(shape.bounds.iter().zip(&residuals.bounds))
        {
            *dt = bound.sign * out.v[bound.node()] + residual;
        }
        let per_bound =
            (self.centring.iter().zip(&self.inverse_slacks)).zip(point.z.iter().zip(&out.t));
        for (dz, ((change, inverse), (z, dt))) in out.z.iter_mut().zip(per_bound) {
            *dz = (change - z * dt) * inverse;
        }
    }
}
