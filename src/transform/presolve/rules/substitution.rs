//! Eliminating a variable by means of an equation.

use crate::transform::presolve::history::{DualStep, PrimalStep};
use crate::transform::presolve::tolerance;
use crate::transform::presolve::workspace::Workspace;

/// The most by which substitutions, however they are chained, may magnify an error. This is what
/// refuses a small pivot.
pub const MOST_GROWTH: f64 = 1e3;

impl Workspace<'_> {
    pub(super) fn is_stable_pivot(&self, (j, pivot): (usize, f64), largest_in_row: f64) -> bool {
        !self.keeps_traces
            && f64::from(self.growth[j]) * largest_in_row <= MOST_GROWTH * pivot.abs()
    }

    /// Removes tidy row `i`, taken to equal `value`, and column `j`, whose bounds are ignored.
    pub(super) fn substitute(&mut self, i: usize, (j, pivot): (usize, f64), value: f64) {
        self.remove_column(j);
        // This also takes column `j` out of the row's entries.
        self.remove_row(i);
        let cost = self.cost[j];
        let others = self.history.save(self.rows.entries(i));
        self.history.primal.push(PrimalStep::Solve { column: j as u32, pivot, others, value });
        let others = self.history.save(self.columns.entries(j).filter(|entry| entry.0 != i));
        self.history.dual.push(DualStep::Eliminate { row: i as u32, pivot, cost, others });

        self.offset += cost * value / pivot;
        for place in self.rows.span(i) {
            let (k, a) = self.rows.entry(place);
            let ratio = a / pivot;
            self.cost[k] = tolerance::add(self.cost[k], -cost * ratio);
            self.growth[k] = self.growth[k].max(self.growth[j] * ratio.abs() as f32);
            for place in self.columns.span(j) {
                let (r, b) = self.columns.entry(place);
                if r != i {
                    self.rows.add(r, k, -b * ratio);
                    self.columns.add(k, r, -b * ratio);
                }
            }
        }
        let size = value.abs() + self.row_shifts[i];
        for place in self.columns.span(j) {
            let (r, b) = self.columns.entry(place);
            self.shift_row(r, b / pivot * value, (b / pivot).abs() * size);
        }
    }
}
