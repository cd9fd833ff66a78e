//! Newton's equations: eliminating slacks and multipliers, and recovering them.

use super::cone::{self, Scaling};
use super::iterate::{Iterate, Steps};
use super::state::State;
use super::system::System;
use crate::kkt::{Accuracy, Correction, FactorError, Pivots, Refined, TINY_PIVOT, Traits};

/// Regularisation is sized for duals of at most this multiple of the objective over the largest
/// value. Sized for a penalty that is not paid, it would swamp the costs that are.
const DUAL_SPREAD: f64 = 1e4;
/// A predictor blocked before this step says little about the second-order term, which is then
/// weighted down in proportion.
const TRUSTED_PREDICTOR: f64 = 0.1;

pub(super) struct Newton {
    pub system: System,
    /// For each node, the sum of `z / t` over its bounds.
    pub weights: Vec<f64>,
    /// For each bound, the wanted change in `t z`. The caller fills it before each direction.
    pub centring: Vec<f64>,
    /// The cost of the slack of a one-sided bound. [`Self::centre`] clears it.
    pub slack_cost: f64,
    /// The size of the duals over that of the primal values, which regularisation must follow.
    pub dual_over_primal: f64,
    /// A limit on that, from the objective of an LP or QP, to which an unpaid penalty adds nothing.
    most_dual_over_primal: f64,
    /// The factor by which the multipliers were raised at a restart. Regularisation follows it.
    pub dual_boost: f64,
    /// The last direction needed refinement, so the next ones are all refined.
    pub refining: bool,
    /// The direction to step along, and the one last computed or set aside.
    pub direction: Iterate,
    pub spare: Iterate,
    /// The direction that aims straight at the optimum.
    pub predictor: Iterate,
    /// The weight of a proximal term on the duals: a step leaves this times its change in a row's dual
    /// as that row's residual.
    pub proximal: f64,
    diagonal: Vec<f64>,
    inverse_slacks: Vec<f64>,
    /// For each node, the right-hand side before the rows' values are eliminated.
    reduced_rhs: Vec<f64>,
    rhs: Vec<f64>,
    solution: Vec<f64>,
}

impl Newton {
    pub fn new(state: &State<'_>) -> Result<Self, FactorError> {
        let (shape, size) = (&state.shape, state.shape.n + state.shape.m);
        Ok(Self {
            system: System::new(state)?,
            weights: vec![0.0; size],
            centring: vec![0.0; shape.bounds.len()],
            slack_cost: 0.0,
            dual_over_primal: 1.0,
            most_dual_over_primal: f64::INFINITY,
            dual_boost: 1.0,
            refining: false,
            direction: Iterate::zeros(shape),
            spare: Iterate::zeros(shape),
            predictor: Iterate::zeros(shape),
            proximal: 0.0,
            diagonal: vec![0.0; size],
            inverse_slacks: vec![0.0; shape.simple],
            reduced_rhs: vec![0.0; size],
            rhs: vec![0.0; size],
            solution: vec![0.0; size],
        })
    }

    pub fn weigh(&mut self, state: &State<'_>) {
        let State { shape, point, measures, .. } = state;
        self.dual_over_primal = state.dual_size() / measures.primal_size;
        if state.rules.exact {
            let worth =
                measures.objective.abs() + measures.complementarity + state.rules.tolerances.unit;
            self.most_dual_over_primal = DUAL_SPREAD * worth / measures.primal_size.powi(2);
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
    /// A pivot below `tiny_pivot` times its mass is counted and repaired.
    pub fn factor(
        &mut self,
        state: &State<'_>,
        shift: f64,
        convex: bool,
        tiny_pivot: f64,
    ) -> Result<Pivots, FactorError> {
        let traits = self.prepare(state, convex, tiny_pivot);
        let (kkt, blocks) = self.system.assemble(state, &self.diagonal);
        let pivots = kkt.factor(blocks, traits, shift, state.rules.stop)?;
        Ok(self.system.own_pivots(pivots))
    }

    /// Factors the matrix with the shift that its inertia calls for, and returns that shift.
    pub fn factor_for_descent(
        &mut self,
        state: &State<'_>,
        correction: Correction,
    ) -> Result<f64, FactorError> {
        let convex = state.rules.exact || state.rules.options.assume_convex;
        let traits = self.prepare(state, convex, TINY_PIVOT);
        let (kkt, blocks) = self.system.assemble(state, &self.diagonal);
        kkt.add_dual_proximal(self.proximal);
        kkt.factor_for_descent(blocks, traits, correction, state.rules.stop)
    }

    /// Fills in the diagonal.
    fn prepare(&mut self, state: &State<'_>, convex: bool, tiny_pivot: f64) -> Traits {
        let n = state.shape.n;
        let (variables, rows) = self.diagonal.split_at_mut(n);
        variables.copy_from_slice(&self.weights[..n]);
        for (entry, (weight, &equation)) in
            rows.iter_mut().zip(self.weights[n..].iter().zip(&state.shape.is_equation))
        {
            *entry = if equation { 0.0 } else { -1.0 / weight };
        }
        // Regularisation leaves residuals in proportion to the step, so large values need less.
        // Not so the rows of an LP or QP: dependent ones let the duals drift, and less speeds that up.
        let dual_scale =
            if convex { self.dual_boost.recip() } else { self.dual_over_primal.recip().min(1.0) };
        let primal_scale =
            self.dual_over_primal.min(self.most_dual_over_primal).min(self.dual_boost);
        Traits { convex, primal_scale, dual_scale, tiny_pivot }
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
    pub fn add_mehrotra_corrector(&mut self, state: &State<'_>, reached: Steps) {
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
        self.reduced_rhs
            .iter_mut()
            .zip(&residuals.dual)
            .for_each(|(reduced, residual)| *reduced = -residual);
        let per_bound = (self.centring.iter().zip(&self.inverse_slacks))
            .zip(point.z.iter().zip(&residuals.bounds));
        for (bound, ((change, inverse), (z, residual))) in shape.bounds.iter().zip(per_bound) {
            let cost = if bound.one_sided { self.slack_cost } else { 0.0 };
            self.reduced_rhs[bound.node()] +=
                bound.sign * ((change - z * residual) * inverse - cost);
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
                .for_each(|(bound, dz)| self.reduced_rhs[bound.node()] += *dz);
        }
        self.rhs[..n].copy_from_slice(&self.reduced_rhs[..n]);
        let per_row = self.reduced_rhs[n..].iter().zip(&self.diagonal[n..]).zip(rows);
        for (rhs, ((reduced, entry), residual)) in self.rhs[n..].iter_mut().zip(per_row) {
            *rhs = residual - reduced * entry;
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
        let per_row = self.reduced_rhs[n..]
            .iter()
            .zip(&self.diagonal[n..])
            .zip(out.y.iter().zip(&shape.is_equation));
        for (dv, ((reduced, entry), (dy, &equation))) in out.v[n..].iter_mut().zip(per_row) {
            *dv = if equation { 0.0 } else { (dy - reduced) * entry };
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
