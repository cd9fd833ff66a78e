//! A variable whose bounds are equal.

use super::Rule;
use crate::transform::presolve::workspace::Workspace;

impl Workspace<'_> {
    pub(super) fn remove_fixed_column(&mut self, j: usize) -> bool {
        let is_fixed = self.bounds[j].is_point();
        if is_fixed {
            self.note(Rule::FixedColumn);
            self.fix(j, self.bounds[j].lower);
        }
        is_fixed
    }
}
