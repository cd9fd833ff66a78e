//! Columns that are multiples of one another. They merge if their costs are in the same ratio,
//! which turns `x⁺ - x⁻` back into a free variable. Otherwise one may dominate the other.

use super::Rule;
use super::parallel::{Multiple, multiples};
use super::substitution::MOST_GROWTH;
use crate::transform::presolve::history::PrimalStep;
use crate::transform::presolve::tolerance;
use crate::transform::presolve::workspace::{Kind, Workspace};

impl Workspace<'_> {
    pub fn merge_parallel_columns(&mut self) {
        let is_linear = self.kinds.iter().map(|&kind| kind == Kind::Linear);
        let mut found = multiples(&mut self.columns, &self.rows, is_linear);
        let unit_cost = |column: &Multiple| self.cost[column.line] / column.ratio;
        found.sort_by(|a, b| a.first.cmp(&b.first).then(unit_cost(a).total_cmp(&unit_cost(b))));
        for group in found.chunk_by(|a, b| a.first == b.first) {
            group.iter().copied().reduce(|last, next| self.combine_columns(last, next));
        }
    }

    /// Returns the column to compare with the next of the group.
    fn combine_columns(&mut self, last: Multiple, next: Multiple) -> Multiple {
        // Keeping the larger means that the other's dual residual is no greater.
        let (large, small) =
            if next.ratio.abs() > last.ratio.abs() { (next, last) } else { (last, next) };
        let (j, k, ratio) = (large.line, small.line, small.ratio / large.ratio);
        // The reduced costs satisfy `z[k] = premium + ratio z[j]`.
        let premium = tolerance::add(self.cost[k], -ratio * self.cost[j]);
        let (of_j, of_k) = (self.bounds[j].multipliers(), self.bounds[k].multipliers());
        if (premium == 0.0 && self.merge_column(j, k, ratio))
            || self.fix_if_dominated(k, of_j.times(ratio).shifted(premium))
        {
            large
        } else if self.fix_if_dominated(j, of_k.shifted(-premium).over(ratio)) {
            small
        } else {
            next
        }
    }

    /// Makes column `j` stand for `x[j] + ratio x[k]`.
    fn merge_column(&mut self, j: usize, k: usize, ratio: f64) -> bool {
        let (target, bounds) = (self.bounds[j], self.bounds[k]);
        let merged = target.net(bounds.times(ratio), 0.0);
        if MOST_GROWTH * ratio.abs() < 1.0 || !merged.is_ordinary() {
            return false;
        }
        self.note(Rule::ParallelColumns);
        // Undone in reverse: choose x[k] so that x[j] will be within its bounds, then take it out.
        let others = self.history.save([(j, -1.0), (k, ratio)]);
        self.history.primal.push(PrimalStep::Solve {
            column: j as u32,
            pivot: 1.0,
            others,
            value: 0.0,
        });
        let others = self.history.save([(j, 1.0)]);
        let (column, pivot) = (k as u32, -ratio);
        self.history.primal.push(PrimalStep::Fit { column, pivot, others, target, bounds });
        self.fit_from_start(k);
        if !self.start.is_empty() {
            self.start[j] += ratio * self.start[k];
        }
        self.growth[j] = self.growth[j].max(self.growth[k]);
        self.remove_column(k);
        self.set_bounds(j, merged);
        true
    }
}
