//! What presolve hands back: the reduced model, or a proof that there is no solution.

use super::activity::Interval;
use super::history::Goal;
use super::postsolve::Postsolve;
use super::tolerance;
use super::workspace::{Kind, Workspace};
use crate::model::{Model, Sense, SparseMatrix};
use crate::transform::Mapping;

impl Workspace<'_> {
    pub fn finish(mut self) -> (Model, Postsolve) {
        let model = self.model;
        self.price_kept_columns();
        let curved = self.history.priced().filter(|&j| self.kinds[j] != Kind::Linear).collect();
        let held = std::mem::take(&mut self.held);
        let mut mapping = Mapping::selecting(model, self.columns.live(), self.rows.live(), held);
        // The reduced model keeps the sense.
        mapping.objective = 1.0;
        let matrix = self.kept_matrix(&mapping);
        drop((self.rows, self.columns));

        let sign = model.sense.sign();
        let split = |bounds: Vec<Interval>| bounds.iter().map(|b| (b.lower, b.upper)).unzip();
        let ((lower, upper), (row_lower, row_upper)) = (split(self.bounds), split(self.row_bounds));
        // Fixed variables have left the rows already, but not the objective.
        let without_matrix = Model {
            sense: Sense::Minimize,
            constant: model.constant + sign * self.offset,
            cost: self.cost.into_iter().map(|cost| sign * cost).collect(),
            quadratic: model.quadratic.clone(),
            matrix: SparseMatrix::zeros(model.m(), model.n()),
            lower,
            upper,
            row_lower,
            row_upper,
            nonlinear: model.nonlinear.clone(),
            start: self.start,
            dual_start: self.dual_start,
            sizes: model.sizes.clone(),
            ..Model::new(Vec::new())
        };
        let reduced = Model { sense: model.sense, matrix, ..mapping.apply(&without_matrix) };
        (reduced, Postsolve { mapping, history: self.history, curved })
    }

    /// Leaves every kept column tidy.
    fn price_kept_columns(&mut self) {
        for j in 0..self.model.n() {
            if self.columns.is_live(j) {
                self.tidy_column(j);
                self.record_price(j);
            }
        }
    }

    fn kept_matrix(&self, mapping: &Mapping) -> SparseMatrix {
        let mut new_row = vec![0; self.model.m()];
        mapping.rows.iter().zip(0..).for_each(|(&(i, _), new)| new_row[i] = new);
        let nonzeros = self.columns.live().map(|j| self.columns.count(j)).sum();
        let mut matrix = SparseMatrix::zeros(mapping.rows.len(), 0);
        matrix.starts.reserve_exact(mapping.variables.len());
        matrix.indices.reserve_exact(nonzeros);
        matrix.values.reserve_exact(nonzeros);
        let mut column: Vec<(u32, f64)> = Vec::new();
        for j in self.columns.live() {
            column.clear();
            column.extend(self.columns.entries(j).map(|(i, value)| (new_row[i], value)));
            column.sort_unstable_by_key(|entry| entry.0);
            matrix.indices.extend(column.iter().map(|entry| entry.0));
            matrix.values.extend(column.iter().map(|entry| entry.1));
            matrix.starts.push(matrix.values.len());
        }
        matrix
    }

    /// The conflict that was found, as a certificate that holds on the original model.
    pub fn certificate(&mut self) -> Option<Vec<f64>> {
        let mut weights = vec![0.0; self.conflict.as_ref().map(|_| self.model.m())?];
        self.conflict.iter().flatten().for_each(|&(i, weight)| weights[i] = weight);
        let (steps, needs_price) = (self.history.dual.len(), self.needs_price.clone());
        self.price_kept_columns();
        self.history.undo_dual(Goal::Direction, &mut weights, vec![0.0; self.model.n()]);
        self.history.dual.truncate(steps);
        self.needs_price = needs_price;
        proves_infeasible(self.model, &weights).then_some(weights)
    }
}

/// Whether the linear rows, so weighted, clearly cannot be met within the bounds.
fn proves_infeasible(model: &Model, weights: &[f64]) -> bool {
    let (mut violation, mut size) = (0.0, 0.0);
    let mut count = |weight: f64, lower: f64, upper: f64| {
        if weight != 0.0 {
            let term = weight * Interval { lower, upper }.side(weight);
            violation += term;
            size += term.abs();
        }
    };
    for (i, &weight) in weights.iter().enumerate() {
        count(weight, model.row_lower[i], model.row_upper[i]);
    }
    for j in 0..model.n() {
        let terms = model.matrix.column(j).map(|(i, value)| -value * weights[i]);
        let weight = terms.clone().sum();
        if !tolerance::has_cancelled(weight, terms.map(f64::abs).sum()) {
            count(weight, model.lower[j], model.upper[j]);
        }
    }
    let largest = weights.iter().fold(0.0, |largest, weight| weight.abs().max(largest));
    tolerance::is_clear(violation / largest, size / largest)
}
