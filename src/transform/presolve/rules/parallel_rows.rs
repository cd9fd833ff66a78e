//! Rows that are multiples of one another. One stays, with the tightest of their bounds.

use super::Rule;
use super::parallel::multiples;
use crate::transform::presolve::activity::Interval;
use crate::transform::presolve::history::{DualStep, Replaced};
use crate::transform::presolve::tolerance::{is_clear, negligible};
use crate::transform::presolve::workspace::{Kind, Workspace};

impl Workspace<'_> {
    pub fn merge_parallel_rows(&mut self) {
        let mut found =
            multiples(&mut self.rows, &self.columns, self.is_linear_row.iter().copied());
        // Keeping the largest means that no other is violated by more than it is.
        found.sort_by(|a, b| a.first.cmp(&b.first).then(b.ratio.abs().total_cmp(&a.ratio.abs())));
        for group in found.chunk_by(|a, b| a.first == b.first) {
            for other in &group[1..] {
                if self.conflict.is_none() {
                    self.merge_row(group[0].line, other.line, other.ratio / group[0].ratio);
                }
            }
        }
    }

    /// Row `i` is `ratio` times row `kept`.
    fn merge_row(&mut self, kept: usize, i: usize, ratio: f64) {
        let (own, other) = (self.row_bounds[kept], self.row_bounds[i].over(ratio));
        let replaced = Replaced { lower: other.lower > own.lower, upper: other.upper < own.upper };
        let (lower, upper) = (own.lower.max(other.lower), own.upper.min(other.upper));
        let shifts = self.row_shifts[kept] + self.row_shifts[i] / ratio.abs();
        let size = shifts + lower.abs().min(upper.abs());
        if lower - upper > negligible(size) {
            if is_clear(lower - upper, size) {
                let sign = if replaced.lower { 1.0 } else { -1.0 };
                self.conflict = Some(vec![(i, sign / ratio), (kept, -sign)]);
            }
            return;
        }
        let bounds = if upper - lower <= negligible(size) {
            Interval::point(if replaced.lower { upper } else { lower })
        } else {
            Interval { lower, upper }
        };
        // Two inequalities must not become an equation that fixes a nonlinear variable.
        let pins_nonlinear = self.rows.count(i) == 1
            && self.rows.entries(i).all(|(j, _)| self.kinds[j] == Kind::Nonlinear);
        if pins_nonlinear || !bounds.is_ordinary() {
            return;
        }
        self.note(Rule::ParallelRows);
        self.history.dual.push(DualStep::Share {
            row: i as u32,
            kept: kept as u32,
            ratio,
            replaced,
        });
        (self.row_bounds[kept], self.row_shifts[kept]) = (bounds, shifts);
        if !self.dual_start.is_empty() {
            self.dual_start[kept] += ratio * self.dual_start[i];
        }
        self.remove_row(i);
        self.revisit_row(kept);
    }
}
