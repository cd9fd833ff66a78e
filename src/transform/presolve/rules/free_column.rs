//! A short column that is free, or that its row keeps within its bounds. It is substituted.

use super::Rule;
use crate::transform::presolve::activity::Activity;
use crate::transform::presolve::tolerance::{LARGEST_NEGLECTED, negligible};
use crate::transform::presolve::workspace::{Kind, Workspace};

/// Longer columns seldom qualify without adding nonzeros.
pub const LONGEST_COLUMN: usize = 3;
/// Adding longer rows to others gained nothing on Netlib, and they make the factor denser.
const LONGEST_ROW: usize = 10;

impl Workspace<'_> {
    pub(super) fn substitute_free_column(&mut self, i: usize, activity: Activity) -> bool {
        let Some((j, a, value)) = self.best_free_column(i, activity) else { return false };
        let others = self.rows.entries(i).filter(|entry| entry.0 != j);
        let rest = Activity::of(others.map(|(k, b)| self.bounds[k].times(b)));
        if !self.is_implied_free((j, a), value, rest) {
            return false;
        }
        self.note(Rule::FreeColumn);
        self.substitute(i, (j, a), value);
        true
    }

    /// The column, its coefficient, and the value that the row takes.
    fn best_free_column(&self, i: usize, activity: Activity) -> Option<(usize, f64, f64)> {
        let bounds = self.row_bounds[i];
        let length = self.rows.count(i);
        let longest = if bounds.is_point() && length <= LONGEST_ROW { LONGEST_COLUMN } else { 1 };
        let mut largest = None;
        (self.rows.entries(i))
            .filter(|&(j, _)| {
                let count = self.columns.count(j);
                let is_sparser = || (count - 1) * (length - 1) < count + length;
                count <= longest && self.kinds[j] == Kind::Linear && is_sparser()
            })
            // A free singleton sets the row's dual, whose sign says which bound the row is at.
            .map(|(j, a)| (j, a, bounds.side(self.cost[j] / a)))
            .filter(|&(j, a, value)| {
                let largest_in_row = || self.rows.entries(i).fold(0.0, |m, e| e.1.abs().max(m));
                value.is_finite()
                    && self.is_implied_free(
                        (j, a),
                        value,
                        activity.without(self.bounds[j].times(a)),
                    )
                    && self.is_stable_pivot((j, a), *largest.get_or_insert_with(largest_in_row))
            })
            .min_by_key(|&(j, ..)| self.columns.count(j))
    }

    /// Whether `a x[j] + rest = value` keeps `x[j]` within its bounds.
    fn is_implied_free(&self, (j, a): (usize, f64), value: f64, rest: Activity) -> bool {
        let (own, range) = (self.bounds[j].times(a), rest.range());
        let rounding = |size: f64| negligible(size + value.abs()).min(LARGEST_NEGLECTED * a.abs());
        value - range.upper + rounding(rest.most.size) >= own.lower
            && value - range.lower - rounding(rest.least.size) <= own.upper
    }
}
