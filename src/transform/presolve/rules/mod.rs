//! The rules, one to a file, and the order in which a row or column is offered to them.

mod dominated_column;
mod doubleton;
mod fixed_column;
mod forcing_row;
mod free_column;
mod nearly_parallel;
mod parallel;
mod parallel_columns;
mod parallel_rows;
mod redundant_row;
mod singleton_row;
mod slack_column;
mod substitution;

use super::activity::Activity;
use super::workspace::Workspace;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Rule {
    RedundantRow,
    SingletonRow,
    ForcingRow,
    ParallelRows,
    NearlyParallel,
    FixedColumn,
    DominatedColumn,
    LooseColumn,
    SlackColumn,
    FreeColumn,
    Doubleton,
    ParallelColumns,
}

impl Rule {
    /// The rules that restore full rank, or an interior to the model or its dual, which pays
    /// however few rows and columns they remove.
    pub const REGULARISING: [Self; 6] = [
        Self::ForcingRow,
        Self::ParallelRows,
        Self::NearlyParallel,
        Self::FixedColumn,
        Self::LooseColumn,
        Self::ParallelColumns,
    ];
}

impl Workspace<'_> {
    pub fn visit_row(&mut self, i: usize) {
        if !self.rows.is_live(i) || !self.is_linear_row[i] || self.conflict.is_some() {
            return;
        }
        self.tidy_row(i);
        let activity = Activity::of(self.rows.entries(i).map(|(j, a)| self.bounds[j].times(a)));
        // Each rule says whether it has dealt with the row.
        let _ = self.drop_redundant_row(i, activity)
            || self.force_row(i, activity)
            || self.absorb_singleton_row(i)
            || self.absorb_slack_column(i)
            || self.substitute_doubleton(i)
            || self.substitute_free_column(i, activity);
    }

    pub fn visit_column(&mut self, j: usize) {
        if !self.columns.is_live(j) || self.conflict.is_some() {
            return;
        }
        self.tidy_column(j);
        if self.remove_fixed_column(j) || self.remove_unopposed_column(j) {
            return;
        }
        let is_short = self.columns.count(j) <= free_column::LONGEST_COLUMN;
        if std::mem::take(&mut self.has_new_bounds[j]) || is_short {
            self.columns.span(j).for_each(|place| self.revisit_row(self.columns.entry(place).0));
        }
    }
}
