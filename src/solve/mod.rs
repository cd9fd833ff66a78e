//! The pipeline: transform, iterate, undo, and verify on the user's model.

mod auxiliary;
mod certificate;
mod conflict;
mod diagnosis;
mod form;
mod incumbent;
mod optimality;
mod paired;
mod postsolve_map;
mod repair;
mod run;
mod session;
mod strategy;
#[cfg(test)]
mod tests;
mod verify;
mod violation;

use std::borrow::Cow;
use std::ops::ControlFlow;

use session::{Clock, Session};
pub(crate) use verify::exact_optimum;

use crate::model::{Event, Iteration, Model, ModelError, Observer, Solution, panics};
use crate::options::Options;
use crate::transform::disjunctions;
use crate::transform::triangular::{self, Substituted};

/// Solves a model. An infeasible model or a limit is a [`Status`](crate::Status), not an error.
///
/// # Errors
///
/// The model's sizes do not agree, or it holds a value that is not a number.
pub fn solve(model: &Model, options: &Options) -> Result<Solution, ModelError> {
    solve_with(model, options, |_| ControlFlow::Continue(()))
}

/// Solves a model, calling `watch` after each iteration. `Break` stops the solve, which then
/// returns its best point.
///
/// # Errors
///
/// As for [`solve`].
///
/// ```
/// use std::ops::ControlFlow;
/// # use loqo::{Model, Options, SparseMatrix, Status};
/// # let q = SparseMatrix::from_triplets(2, 2, &[(0, 0, 2.0), (0, 1, 1.0), (1, 1, 2.0)])?;
/// # let model = Model::new(vec![-1.0, 1.0]).with_quadratic(q).with_bounds(vec![0.0; 2], vec![9.0; 2]);
///
/// let solution = loqo::solve_with(&model, &Options::default(), |iteration| {
///     println!("{} at {:?}", iteration.objective, iteration.point().x);
///     if iteration.number < 2 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
/// })?;
/// assert_eq!((solution.status, solution.iterations), (Status::Interrupted, 2));
/// # Ok::<(), loqo::ModelError>(())
/// ```
pub fn solve_with(
    model: &Model,
    options: &Options,
    watch: impl FnMut(&Iteration<'_>) -> ControlFlow<()>,
) -> Result<Solution, ModelError> {
    struct Watcher<F>(F);
    impl<F: FnMut(&Iteration<'_>) -> ControlFlow<()>> Observer for Watcher<F> {
        fn iteration(&mut self, iteration: &Iteration<'_>) -> ControlFlow<()> {
            panics::callback(|| self.0(iteration))
        }
    }
    crate::callbacks::solve(model, options, &mut Watcher(watch))
}

pub(crate) fn solve_observed(
    model: &Model,
    options: &Options,
    observer: &mut dyn Observer,
) -> Result<Solution, ModelError> {
    panics::contain(|| pipeline(model, options, observer))
        .unwrap_or_else(|text| Ok(Solution::after_panic(model, text)))
}

fn pipeline(
    model: &Model,
    options: &Options,
    observer: &mut dyn Observer,
) -> Result<Solution, ModelError> {
    model.validate()?;
    model.written.iter().for_each(|written| written.evaluator.use_threads(options.threads));
    let mut model = match options.sense {
        Some(sense) if sense != model.sense => Cow::Owned(model.clone().with_sense(sense)),
        _ => Cow::Borrowed(model),
    };
    let clock = Clock::new(options.time_limit, observer.interrupt());
    let mut session = Session::new(&clock, options, None, observer);
    let mut solution = conflict::crossed_bounds(&model).unwrap_or_else(|| {
        if let Some(paired) = disjunctions::as_pairs(&model) {
            model = Cow::Owned(paired);
        } else if options.presolve
            && options.uses_guesses()
            && let Some(Substituted { x, blocks, largest }) =
                triangular::substitute(&model, || clock.expired().is_some())
        {
            session.event(&Event::Substituted { blocks, largest });
            model.to_mut().start = x;
        }
        form::solve(&model, options, &mut session)
    });
    session.finish(&mut solution);
    solution.blame_memory();
    solution.drop_lifted(model.variable_count(), model.row_count());
    Ok(solution)
}
