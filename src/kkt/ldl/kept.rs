//! Analyses that outlast a solve, so that the next one need not order the same matrix again.
//!
//! A solve makes its factors in many places, all on its own thread, so they are lent to the thread.

use std::cell::RefCell;
use std::sync::Arc;

use super::{Analysis, FactorError, Pattern};
use crate::model::SparseMatrix;
use crate::options::{Favour, Heuristic, Options};

/// Enough for the model, the same without presolve, and the two that diagnose a stall.
const MOST_KEPT: usize = 4;

thread_local! {
    static LENT: RefCell<Option<Analyses>> = const { RefCell::new(None) };
}

/// The one that was used last comes last.
#[derive(Default)]
pub(crate) struct Analyses(Vec<(Key, Arc<Analysis>)>);

/// All that an analysis depends on.
#[derive(PartialEq)]
struct Key {
    patterns: [(Vec<usize>, Vec<u32>); 2],
    weak: Vec<bool>,
    options: (Option<Favour>, Option<usize>, Option<Heuristic>),
}

impl Analyses {
    /// Runs `work`, whose factors use these analyses and add to them.
    pub fn lend<T>(&mut self, work: impl FnOnce() -> T) -> T {
        struct Loan<'a>(&'a mut Analyses, Option<Analyses>);
        impl Drop for Loan<'_> {
            fn drop(&mut self) {
                *self.0 = LENT.replace(self.1.take()).unwrap_or_default();
            }
        }
        let outer = LENT.replace(Some(std::mem::take(self)));
        let _loan = Loan(self, outer);
        work()
    }

    #[cfg(test)]
    pub fn addresses(&self) -> Vec<usize> {
        self.0.iter().map(|(_, analysis)| Arc::as_ptr(analysis).addr()).collect()
    }
}

/// The kept analysis of this pattern, or else the one that `analyse` makes.
pub(super) fn find_or(
    pattern: &Pattern<'_>,
    options: &Options,
    analyse: impl FnOnce() -> Result<Analysis, FactorError>,
) -> Result<Arc<Analysis>, FactorError> {
    LENT.with_borrow_mut(|lent| {
        let Some(Analyses(kept)) = lent else { return analyse().map(Arc::new) };
        let of = |matrix: &SparseMatrix| (matrix.starts.clone(), matrix.indices.clone());
        let key = Key {
            patterns: [of(pattern.hessian), of(pattern.jacobian)],
            weak: pattern.weak.to_vec(),
            options: (options.favour, options.dense_threshold, options.heuristic),
        };
        let analysis = match kept.iter().position(|(known, _)| *known == key) {
            Some(index) => kept.remove(index).1,
            None => Arc::new(analyse()?),
        };
        kept.drain(..kept.len().saturating_sub(MOST_KEPT - 1));
        kept.push((key, analysis.clone()));
        Ok(analysis)
    })
}
