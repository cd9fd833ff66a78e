//! Solves a model whose nonlinear terms are a caller's code, which may abort or lack derivatives.
//!
//! The missing derivatives are supplied here, so the method sees an ordinary model.

mod abort;
mod differences;
mod quasi_newton;
mod secant;

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Instant;

use abort::Abortable;
use differences::Differences;

use crate::model::{
    Derivatives, Event, Failure, Iteration, Model, ModelError, Nonlinear, Observer, Solution,
    Status,
};
use crate::options::Options;
use crate::solve::solve_observed;

/// How often steps that prove too long for their differences are shortened.
const MOST_SHORTENINGS: usize = 3;

/// Like [`solve_observed`], which serves as it is for a model without a caller's terms.
pub(crate) fn solve(
    model: &Model,
    options: &Options,
    observer: &mut dyn Observer,
) -> Result<Solution, ModelError> {
    let Some(terms) = model.nonlinear.as_ref().filter(|_| model.written.is_none()) else {
        return solve_observed(model, options, observer);
    };
    let (terms, derivatives) = (Arc::new(Abortable::new(terms.clone())), terms.supplies());
    let model = Model { nonlinear: Some(terms.clone()), ..model.clone() };
    if derivatives != Derivatives::Second {
        model.validate()?;
    }
    let relay = &mut Relay { observer, terms: &terms, variables: model.n(), earlier_iterations: 0 };
    let solution = match derivatives {
        Derivatives::Second => solve_observed(&model, options, relay)?,
        Derivatives::First => solve_without_hessian(&model, terms.clone(), options, relay)?,
        Derivatives::Some | Derivatives::None => solve_by_differences(model, options, relay)?,
    };
    let Some(error) = terms.cause() else { return Ok(Solution { derivatives, ..solution }) };
    Ok(Solution {
        status: Status::Interrupted,
        failure: Some(Failure::Evaluation(error.clone())),
        derivatives,
        farkas: None,
        ray: None,
        conflict: None,
        global: false,
        ..solution
    })
}

fn solve_without_hessian(
    model: &Model,
    terms: Arc<dyn Nonlinear>,
    options: &Options,
    relay: &mut Relay<'_>,
) -> Result<Solution, ModelError> {
    let mut solution = solve_observed(&quasi_newton::complete(model, terms), options, relay)?;
    solution.drop_lifted(model.variable_count(), model.row_count());
    Ok(solution)
}

/// A verdict stands only if shorter steps give the same derivatives at its point.
fn solve_by_differences(
    mut model: Model,
    options: &Options,
    relay: &mut Relay<'_>,
) -> Result<Solution, ModelError> {
    let (began, mut rest) = (Instant::now(), options.clone());
    let (mut terms, mut shortenings) = (Differences::new(&model, relay.terms.clone()), 0);
    loop {
        let mut solution = solve_without_hessian(&model, Arc::new(terms.clone()), &rest, relay)?;
        solution.iterations += relay.earlier_iterations;
        let rests_on_slopes = matches!(
            solution.status,
            Status::Optimal
                | Status::Suboptimal
                | Status::LocallyInfeasible
                | Status::NumericalFailure
        );
        if !(rests_on_slopes && terms.shorten_steps(&solution, options)) {
            return Ok(solution);
        } else if shortenings == MOST_SHORTENINGS {
            let failure = Some(Failure::Differences);
            return Ok(Solution { status: Status::NumericalFailure, failure, ..solution });
        }
        (shortenings, relay.earlier_iterations) = (shortenings + 1, solution.iterations);
        let (iterations, seconds) = (solution.iterations, began.elapsed().as_secs_f64());
        rest.iteration_limit = options.iteration_limit.map(|most| most.saturating_sub(iterations));
        rest.time_limit = options.time_limit.map(|most| (most - seconds).max(0.0));
        (model.start, model.dual_start) = (solution.x, Vec::new());
    }
}

/// Shows the observer one solve in the user's variables, and ends it after an abort.
struct Relay<'a> {
    observer: &'a mut dyn Observer,
    terms: &'a Arc<Abortable>,
    variables: usize,
    earlier_iterations: usize,
}

impl Observer for Relay<'_> {
    fn iteration(&mut self, iteration: &Iteration<'_>) -> ControlFlow<()> {
        if self.terms.cause().is_some() {
            return ControlFlow::Break(());
        }
        let (number, variables) = (self.earlier_iterations + iteration.number, self.variables);
        let point = &|| {
            let mut point = iteration.point();
            point.x.truncate(variables);
            point
        };
        self.observer.iteration(&Iteration { number, point, ..*iteration })
    }

    fn event(&mut self, event: &Event<'_>) {
        if self.terms.cause().is_none() {
            self.observer.event(event);
        }
    }

    fn wants_dependence(&self) -> bool {
        self.observer.wants_dependence()
    }

    fn interrupt(&self) -> Option<Arc<AtomicBool>> {
        self.observer.interrupt()
    }
}
