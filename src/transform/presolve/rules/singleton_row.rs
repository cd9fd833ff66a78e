//! A row with one entry, which is a bound on its variable.

use super::Rule;
use crate::transform::presolve::workspace::Workspace;

impl Workspace<'_> {
    pub(super) fn absorb_singleton_row(&mut self, i: usize) -> bool {
        if self.rows.count(i) != 1 {
            return false;
        }
        let (j, a) = self.rows.entry(self.rows.span(i).start);
        let implied = self.row_bounds[i].over(a);
        if implied.is_ordinary() {
            self.note(Rule::SingletonRow);
            self.narrow(i, (j, a), implied);
            self.remove_row(i);
        }
        true
    }
}
