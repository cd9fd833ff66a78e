//! A column with one entry and no cost, which only widens the bounds of its row.

use super::Rule;
use crate::transform::presolve::workspace::Workspace;

/// Each slack saves a copy of its row, so a row with more waits until they have been merged.
const MOST_SLACKS: usize = 2;

impl Workspace<'_> {
    pub(super) fn absorb_slack_column(&mut self, i: usize) -> bool {
        let (mut slack, mut count) = (None, 0);
        for place in self.rows.span(i) {
            let (j, a) = self.rows.entry(place);
            if self.is_plain_singleton(j) && self.cost[j] == 0.0 {
                (slack, count) = (Some((j, a)), count + 1);
            }
        }
        let Some((j, a)) = slack.filter(|_| count <= MOST_SLACKS) else { return false };
        let widened = self.row_bounds[i].net(self.bounds[j].times(-a), self.row_shifts[i]);
        if !widened.is_ordinary() {
            return false;
        }
        self.note(Rule::SlackColumn);
        self.record_fit(i, (j, a));
        self.remove_column(j);
        self.set_row_bounds(i, widened);
        true
    }
}
