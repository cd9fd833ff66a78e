//! The pipeline: transform, iterate, undo, and verify on the user's model.

use std::ops::ControlFlow;

use crate::model::{Iteration, Model, ModelError, Observer, Solution, Status};
use crate::options::Options;

/// Solves a model.
pub fn solve(model: &Model, options: &Options) -> Result<Solution, ModelError> {
    solve_with(model, options, |_| ControlFlow::Continue(()))
}

/// Solves a model, calling `watch` after each iteration. `Break` stops the solve.
pub fn solve_with(
    model: &Model,
    options: &Options,
    watch: impl FnMut(&Iteration<'_>) -> ControlFlow<()>,
) -> Result<Solution, ModelError> {
    struct Watcher<F>(F);
    impl<F: FnMut(&Iteration<'_>) -> ControlFlow<()>> Observer for Watcher<F> {
        fn iteration(&mut self, iteration: &Iteration<'_>) -> ControlFlow<()> {
            self.0(iteration)
        }
    }
    solve_observed(model, options, &mut Watcher(watch))
}

pub(crate) fn solve_observed(
    model: &Model,
    _: &Options,
    _: &mut dyn Observer,
) -> Result<Solution, ModelError> {
    model.validate()?;
    Ok(Solution::blank(Status::NumericalFailure, model.variable_count(), model.row_count()))
}
