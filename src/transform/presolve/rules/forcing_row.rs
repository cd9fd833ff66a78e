//! A row that can be met only with every variable at a bound, or cannot be met at all.

use super::Rule;
use crate::transform::presolve::activity::Activity;
use crate::transform::presolve::history::DualStep;
use crate::transform::presolve::tolerance::{LARGEST_NEGLECTED, is_clear, negligible};
use crate::transform::presolve::workspace::{Kind, Workspace};

impl Workspace<'_> {
    /// Deals with any row that has no room, if only by keeping the other rules from it.
    pub(super) fn force_row(&mut self, i: usize, activity: Activity) -> bool {
        let (range, bounds) = (activity.range(), self.row_bounds[i]);
        for (sign, room, size) in [
            (1.0, range.upper - bounds.lower, activity.most.size),
            (-1.0, bounds.upper - range.lower, activity.least.size),
        ] {
            let size = size + self.row_shifts[i];
            if room > negligible(size) {
                continue;
            }
            if is_clear(-room, size) {
                self.conflict = Some(vec![(i, sign)]);
            } else if -room <= negligible(size) && self.may_force(i, room) {
                self.force(i, sign);
            }
            return true;
        }
        false
    }

    fn may_force(&self, i: usize, room: f64) -> bool {
        let is_assignment = self.rows.count(i) == 1 && self.row_bounds[i].is_point();
        // Through a tiny coefficient, a little room lets a variable move far.
        self.rows.entries(i).all(|(j, a)| {
            room.abs() <= LARGEST_NEGLECTED * a.abs()
                && (is_assignment || self.kinds[j] != Kind::Nonlinear)
        })
    }

    fn force(&mut self, i: usize, sign: f64) {
        self.note(Rule::ForcingRow);
        let entries = self.history.save(self.rows.entries(i));
        self.history.dual.push(DualStep::Force { row: i as u32, sign, entries });
        self.remove_row(i);
        for place in self.rows.span(i) {
            let (j, a) = self.rows.entry(place);
            self.needs_price[j] = true;
            self.fix(j, self.bounds[j].side(-sign * a));
        }
    }
}
