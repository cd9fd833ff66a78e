//! A row that holds wherever its variables lie within their bounds: empty and free rows too.

use super::Rule;
use crate::transform::presolve::activity::{Activity, Interval};
use crate::transform::presolve::tolerance::negligible;
use crate::transform::presolve::workspace::Workspace;

impl Workspace<'_> {
    /// Removes the row if neither bound can be broken, and drops one of a range that cannot.
    pub(super) fn drop_redundant_row(&mut self, i: usize, activity: Activity) -> bool {
        let (range, bounds, shifts) = (activity.range(), self.row_bounds[i], self.row_shifts[i]);
        let mut needed = bounds;
        if range.lower >= bounds.lower - negligible(activity.least.size + shifts) {
            needed.lower = f64::NEG_INFINITY;
        }
        if range.upper <= bounds.upper + negligible(activity.most.size + shifts) {
            needed.upper = f64::INFINITY;
        }
        if needed == Interval::ALL {
            self.note(Rule::RedundantRow);
            self.remove_row(i);
            return true;
        }
        if !bounds.is_point() {
            self.set_row_bounds(i, needed);
        }
        false
    }
}
