//! A limit on the work of an analysis, in proportion to the size of the expressions.

use std::cell::Cell;

use super::Graph;

/// Terms that share parts have them opened once each, which could cost the square of their size.
const STEPS_PER_OPERAND: usize = 32;
const LEAST_STEPS: usize = 2_000_000;
const STEPS_FOR_ONE_TERM: usize = 10_000;

pub struct Allowance(Cell<usize>);

impl Allowance {
    pub fn new(graph: &Graph) -> Self {
        Self(Cell::new(LEAST_STEPS + STEPS_PER_OPERAND * graph.operands.len()))
    }

    /// For a look at one term while the graph is being built.
    pub fn for_one_term() -> Self {
        Self(Cell::new(STEPS_FOR_ONE_TERM))
    }

    /// `None` once it is used up, after which nothing more is recognised.
    pub fn spend(&self, steps: usize) -> Option<()> {
        let left = self.0.get().checked_sub(steps);
        self.0.set(left.unwrap_or(0));
        left.map(drop)
    }
}
