//! An equation in two variables. One is substituted, and the other takes over its bounds.

use super::Rule;
use super::substitution::MOST_GROWTH;
use crate::transform::presolve::workspace::{Kind, Workspace};

/// The entries of the substituted column move to the other. It may be this much the longer of the
/// two; moving any column however long could take quadratic time.
const MOST_EXTRA_ENTRIES: usize = 16;

impl Workspace<'_> {
    pub(super) fn substitute_doubleton(&mut self, i: usize) -> bool {
        if self.rows.count(i) != 2 || !self.row_bounds[i].is_point() {
            return false;
        }
        let start = self.rows.span(i).start;
        let mut pair = [self.rows.entry(start), self.rows.entry(start + 1)];
        pair.sort_by_key(|&(j, _)| self.columns.count(j));
        self.substitute_first(i, pair[0], pair[1]) || self.substitute_first(i, pair[1], pair[0])
    }

    fn substitute_first(
        &mut self,
        i: usize,
        (j, pivot): (usize, f64),
        (k, a): (usize, f64),
    ) -> bool {
        let implied =
            self.row_bounds[i].net(self.bounds[j].times(-pivot), self.row_shifts[i]).over(a);
        if self.kinds[j] != Kind::Linear
            || self.columns.count(j) > self.columns.count(k) + MOST_EXTRA_ENTRIES
            || !self.is_stable_pivot((j, pivot), a.abs())
            || pivot.abs() > MOST_GROWTH * a.abs()
            || !implied.is_ordinary()
            // A variable about to be removed as fixed must not fix a nonlinear one.
            || implied.is_point()
        {
            return false;
        }
        self.note(Rule::Doubleton);
        // The reduced cost of `j` is known only once the row's dual is complete.
        self.tidy_column(j);
        self.record_price(j);
        self.narrow(i, (k, a), implied);
        self.substitute(i, (j, pivot), self.row_bounds[i].lower);
        true
    }
}
