//! The model of time, in nanoseconds, behind every choice. Only its ratios matter; they were
//! measured on a core with AVX-512.

use super::graph::Graph;
use super::tree::Tree;

/// A floating-point operation in a dense product.
pub(super) const OPERATION: f64 = 0.014;
/// Adding one number to a place found through an index.
pub(super) const SCATTER: f64 = 0.4;
/// Clearing, assembling and scaling one stored entry of L.
const ENTRY_IN_FACTOR: f64 = 0.6;
/// Both passes of a solve over an entry of a panel, and over one that has its own index.
const DENSE_ENTRY_IN_SOLVE: f64 = 0.3;
const SPARSE_ENTRY_IN_SOLVE: f64 = 0.9;
/// The work on a column that does not depend on its length.
const COLUMN_IN_FACTOR: f64 = 4.0;
const COLUMN_IN_SOLVE: f64 = 2.0;
/// What an interior-point run typically asks for.
const FACTORISATIONS: f64 = 20.0;
const SOLVES_PER_ITERATION: f64 = 5.0;
/// A column this nearly as long as its parent will share a supernode with it or a sibling.
pub(super) const ALIKE: f64 = 0.8;

/// What one stored entry of a panel costs in an iteration.
pub(super) const ENTRY: f64 = ENTRY_IN_FACTOR + SOLVES_PER_ITERATION * DENSE_ENTRY_IN_SOLVE;

/// The predicted times of one factorisation and of one solve.
#[derive(Clone, Copy, Debug)]
pub(super) struct Cost {
    pub factor: f64,
    pub solve: f64,
}

impl Cost {
    pub fn of(tree: &Tree) -> Self {
        let columns = tree.counts.len().max(1) as f64;
        let (mut factor, mut solve) = (columns * COLUMN_IN_FACTOR, columns * COLUMN_IN_SOLVE);
        for (&count, &parent) in tree.counts.iter().zip(&tree.parent) {
            let length = f64::from(count);
            let above = tree.counts.get(parent as usize).map_or(0.0, |&count| f64::from(count));
            if count as usize > super::supernodes::LONGEST_LIGHT && length >= ALIKE * above {
                factor += length * (ENTRY_IN_FACTOR + length * OPERATION);
                solve += length * DENSE_ENTRY_IN_SOLVE;
            } else {
                factor += length * (ENTRY_IN_FACTOR + 0.5 * length * SCATTER);
                solve += length * SPARSE_ENTRY_IN_SOLVE;
            }
        }
        Self { factor, solve }
    }

    /// About what a factor with no fill would cost.
    pub fn least(graph: &Graph) -> Self {
        let (columns, entries) = (graph.len() as f64, graph.items.len() as f64 / 2.0);
        Self {
            factor: columns * COLUMN_IN_FACTOR + entries * ENTRY_IN_FACTOR,
            solve: columns * COLUMN_IN_SOLVE + entries * SPARSE_ENTRY_IN_SOLVE,
        }
    }

    /// All the factorisations and solves of a run.
    pub fn run(self) -> f64 {
        FACTORISATIONS * (self.factor + SOLVES_PER_ITERATION * self.solve)
    }
}
