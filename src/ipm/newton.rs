//! Newton's equations: eliminating slacks and multipliers, and recovering them.

use super::cone::{self, Scaling};
use super::iterate::{Iterate, Steps};
use super::state::State;
use super::system::System;
use super::tuning::{
    CAUTION_STEP, CONVEX, MOST_CAUTION, NONCONVEX, PRICE_SPREAD, REPLACED_PIVOT, TINY_PIVOT,
    TRUSTED_PREDICTOR,
};
use crate::kkt::{Accuracy, FactorError, PivotRule, Pivots, Refined};

/// How far the regularisation of the variables and of the rows is from the usual, in steps.
#[derive(Clone, Copy, Default)]
pub(super) struct Caution(pub i32, pub i32);

impl Caution {
    pub fn changed(self, (variables, rows): (i32, i32)) -> Option<Self> {
        Some(Self(self.0 + variables, self.1 + rows))
            .filter(|new| new.0.abs().max(new.1.abs()) <= MOST_CAUTION)
    }
}

pub(super) struct Newton {
    pub system: System,
    /// For each node, the sum of `z / t` over its bounds.
    pub weights: Vec<f64>,
    /// For each bound, the wanted change in `t z`. The caller fills it before each direction.
    pub centring: Vec<f64>,
    /// The cost of the slack of a lopsided bound. [`Self::centre`] clears it.
    pub slack_cost: f64,
    /// The size of the duals over that of the primal values, which regularisation must follow.
    pub dual_over_primal: f64,
    /// A limit on that, from the objective of an LP or QP, to which an unpaid penalty adds nothing.
    price_over_primal: f64,
    /// The factor by which the multipliers were raised at a restart. Regularisation follows it.
    pub dual_boost: f64,
    pub caution: Caution,
    /// The last direction needed refinement, so the next ones are all refined.
    pub refining: bool,
    /// The direction to step along, and the one last computed or set aside.
    pub direction: Iterate,
    pub spare: Iterate,
    /// The direction that aims straight at the optimum.
    pub predictor: Iterate,
    diagonal: Vec<f64>,
    inverse_slacks: Vec<f64>,
    /// For each node, the right-hand side before the rows' values are eliminated.
    pull: Vec<f64>,
    rhs: Vec<f64>,
    solution: Vec<f64>,
    weak: Vec<bool>,
}

impl Newton {
    pub fn new(state: &State<'_>) -> Result<Self, FactorError> {
        let (shape, hessian) = (&state.shape, state.problem.blocks().hessian);
        let size = shape.n + shape.m;
        let mut weak: Vec<bool> =
            (0..size).map(|j| j >= shape.n || hessian.position(j, j).is_none()).collect();
        shape.bounds.iter().for_each(|bound| weak[bound.node()] = false);
        Ok(Self {
            system: System::new(state, &weak, state.rules.options, state.rules.stop)?,
            weights: vec![0.0; size],
            centring: vec![0.0; shape.bounds.len()],
            slack_cost: 0.0,
            dual_over_primal: 1.0,
            price_over_primal: f64::INFINITY,
            dual_boost: 1.0,
            caution: Caution::default(),
            refining: false,
            direction: Iterate::zeros(shape),
            spare: Iterate::zeros(shape),
            predictor: Iterate::zeros(shape),
            diagonal: vec![0.0; size],
            inverse_slacks: vec![0.0; shape.simple],
            pull: vec![0.0; size],
            rhs: vec![0.0; size],
            solution: vec![0.0; size],
            weak,
        })
    }

    pub fn weigh(&mut self, state: &State<'_>) {
        let State { shape, point, measures, .. } = state;
        self.dual_over_primal = state.dual_size() / measures.primal_size;
        if state.rules.exact {
            let worth = measures.objective.abs() + measures.complementarity + state.rules.goal.unit;
            self.price_over_primal = PRICE_SPREAD * worth / measures.primal_size.powi(2);
        }
        self.weights.fill(0.0);
        self.inverse_slacks.iter_mut().zip(&point.t).for_each(|(inverse, t)| *inverse = 1.0 / t);
        for (bound, (z, inverse)) in
            shape.bounds.iter().zip(point.z.iter().zip(&self.inverse_slacks))
        {
            self.weights[bound.node()] += z * inverse;
        }
        for (cone, scaling) in shape.cones().zip(&mut self.system.scalings) {
            scaling.update(&point.t[cone.clone()], &point.z[cone]);
        }
    }

    /// Weighs every node alike, so that a solve projects onto the rows or fits their duals.
    pub fn weigh_alike(&mut self, state: &State<'_>) {
        self.weights.fill(1.0);
        for (cone, scaling) in state.problem.model.cones.iter().zip(&mut self.system.scalings) {
            self.weights[cone.clone()].fill(0.0);
            *scaling = Scaling::identity(cone.len());
        }
    }

    /// Factors the matrix for the current weights, with `shift` added to the Hessian's diagonal.
    /// A `convex` matrix has pivots of known sign; otherwise their signs give the inertia.
    /// A pivot below `spoilt_pivot` times its mass is counted and repaired.
    pub fn factor(
        &mut self,
        state: &State<'_>,
        shift: f64,
        convex: bool,
        spoilt_pivot: f64,
    ) -> Result<Pivots, FactorError> {
        let (n, options) = (state.shape.n, state.rules.options);
        let (variables, rows) = self.diagonal.split_at_mut(n);
        variables.iter_mut().zip(&self.weights).for_each(|(entry, weight)| *entry = weight + shift);
        for (entry, (weight, &equation)) in
            rows.iter_mut().zip(self.weights[n..].iter().zip(&state.shape.is_equation))
        {
            *entry = if equation { 0.0 } else { -1.0 / weight };
        }
        let usual = if convex { CONVEX } else { NONCONVEX };
        // Regularisation leaves residuals in proportion to the step, so large values need less.
        // Not so the rows of an LP or QP: dependent ones let the duals drift, and less speeds that up.
        let for_large_duals =
            if convex { self.dual_boost.recip() } else { self.dual_over_primal.recip().min(1.0) };
        let for_small_duals =
            self.dual_over_primal.min(self.price_over_primal).min(self.dual_boost);
        let (primal, dual) = (
            for_small_duals * CAUTION_STEP.powi(self.caution.0),
            for_large_duals * CAUTION_STEP.powi(self.caution.1),
        );
        let [free, bounded, row] = [usual.free * primal, usual.bounded * primal, usual.row * dual]
            .map(|size| size.max(options.least_regularisation));
        let weak = &self.weak;
        let regularisation = |node: usize| match (node < n, weak[node]) {
            (true, true) => free,
            (true, false) => bounded,
            (false, _) => -row,
        };
        let rule = PivotRule {
            enforce_signs: convex,
            absolute: options.dependent_pivot.max(TINY_PIVOT),
            relative: spoilt_pivot,
            replacement: REPLACED_PIVOT,
        };
        self.system.factor(state, &self.diagonal, regularisation, rule, state.rules.stop)
    }

    /// Aims every product `t z` at `mu`.
    pub fn centre(&mut self, state: &State<'_>, mu: f64) {
        self.slack_cost = 0.0;
        for (change, (t, z)) in
            self.centring.iter_mut().zip(state.point.t.iter().zip(&state.point.z))
        {
            *change = mu - t * z;
        }
        for (cone, scaling) in state.shape.cones().zip(&self.system.scalings) {
            scaling.centre(mu, &mut self.centring[cone]);
        }
    }

    /// Adds Mehrotra's estimate, from the predictor, of what the linearisation of `t z`
    /// leaves out.
    pub fn anticipate(&mut self, state: &State<'_>, reached: Steps) {
        let (weight, Iterate { t, z, .. }) =
            ((reached.shorter() / TRUSTED_PREDICTOR).min(1.0), &self.predictor);
        for (change, (dt, dz)) in
            self.centring[..state.shape.simple].iter_mut().zip(t.iter().zip(z))
        {
            *change -= weight * dt * dz;
        }
        for (cone, scaling) in state.shape.cones().zip(&mut self.system.scalings) {
            scaling.add_product(
                &mut self.centring[cone.clone()],
                -weight,
                &t[cone.clone()],
                &z[cone],
            );
        }
    }

    /// Adds what `correct` asks of each product `t z` after these steps along `direction`.
    pub fn correct_products(
        &mut self,
        state: &State<'_>,
        steps: Steps,
        correct: impl Fn(f64) -> f64,
    ) {
        let products = state.point.products_after(&self.direction, steps);
        for (change, product) in self.centring[..state.shape.simple].iter_mut().zip(products) {
            *change += correct(product);
        }
        let Iterate { t, z, v: product, .. } = &mut self.spare;
        for (cone, scaling) in state.shape.cones().zip(&mut self.system.scalings) {
            for k in cone.clone() {
                t[k] = state.point.t[k] + steps.primal * self.direction.t[k];
                z[k] = state.point.z[k] + steps.dual * self.direction.z[k];
            }
            let product = &mut product[..cone.len()];
            product.fill(0.0);
            scaling.add_product(product, 1.0, &t[cone.clone()], &z[cone.clone()]);
            cone::correct_eigenvalues(product, &correct, &mut self.centring[cone]);
        }
    }

    /// Makes the direction in `spare` the one to step along.
    pub fn adopt(&mut self) {
        std::mem::swap(&mut self.direction, &mut self.spare);
    }

    /// Puts Newton's direction for the current `centring` in `spare`, refined if an accuracy is given.
    pub fn solve(&mut self, state: &State<'_>, accuracy: Option<Accuracy>) -> Refined {
        self.solve_for_rows(state, &state.residuals.rows, accuracy)
    }

    /// Like [`Self::solve`], to remove these residuals of the rows.
    pub fn solve_for_rows(
        &mut self,
        state: &State<'_>,
        rows: &[f64],
        accuracy: Option<Accuracy>,
    ) -> Refined {
        let State { shape, point, residuals, .. } = state;
        let n = shape.n;
        self.pull.iter_mut().zip(&residuals.dual).for_each(|(pull, residual)| *pull = -residual);
        let per_bound = (self.centring.iter().zip(&self.inverse_slacks))
            .zip(point.z.iter().zip(&residuals.bounds));
        for (bound, ((change, inverse), (z, residual))) in shape.bounds.iter().zip(per_bound) {
            let cost = if bound.lopsided { self.slack_cost } else { 0.0 };
            self.pull[bound.node()] += bound.sign * ((change - z * residual) * inverse - cost);
        }
        for (cone, scaling) in shape.cones().zip(&self.system.scalings) {
            let change = &mut self.spare.z[cone.clone()];
            scaling.multiplier_change(
                &self.centring[cone.clone()],
                &residuals.bounds[cone.clone()],
                change,
            );
            shape.bounds[cone]
                .iter()
                .zip(change)
                .for_each(|(bound, dz)| self.pull[bound.node()] += *dz);
        }
        self.rhs[..n].copy_from_slice(&self.pull[..n]);
        let per_row = self.pull[n..].iter().zip(&self.diagonal[n..]).zip(rows);
        for (rhs, ((pull, entry), residual)) in self.rhs[n..].iter_mut().zip(per_row) {
            *rhs = residual - pull * entry;
        }
        let error = self.system.solve_to(state, &self.rhs, &mut self.solution, accuracy);
        self.recover(state);
        error
    }

    fn recover(&mut self, state: &State<'_>) {
        let State { shape, point, residuals, .. } = state;
        let (n, out) = (shape.n, &mut self.spare);
        out.v[..n].copy_from_slice(&self.solution[..n]);
        out.y.iter_mut().zip(&self.solution[n..]).for_each(|(dy, w)| *dy = -w);
        let per_row = self.pull[n..]
            .iter()
            .zip(&self.diagonal[n..])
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
        for (cone, scaling) in shape.cones().zip(&self.system.scalings) {
            scaling.multiplier_change(
                &self.centring[cone.clone()],
                &out.t[cone.clone()],
                &mut out.z[cone],
            );
        }
    }
}
