//! A solver that is kept between solves of a model whose data change.

mod active_set;
mod read;
mod update;

use std::io::{self, Write};
use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use active_set::{ActiveSet, limits};
use read::Relaxed;
pub use update::Update;

use crate::kkt::Analyses;
use crate::model::{Event, Iteration, Model, ModelError, Observer, Solution, Status, panics};
use crate::options::Options;
use crate::report::{self, Log, Remarks};
use crate::{callbacks, solve};

/// Solves a model again and again as its data change.
///
/// It keeps the ordering of the KKT matrix, and starts from its last optimum. For an LP or a convex
/// QP it first tries that optimum's active set, which after a small change takes a factorisation or
/// two, or none. Such an answer passes the same test as any other, and its iterations are the sets
/// that were tried. `ignore_initsol` turns both starts off, and `polish=0` the second.
///
/// ```
/// use loqo::{Model, Options, Solver, SparseMatrix, Update};
///
/// // The point of the unit square that is nearest to minus the cost.
/// let identity = SparseMatrix::from_triplets(2, 2, &[(0, 0, 1.0), (1, 1, 1.0)])?;
/// let model = Model::new(vec![-0.5, -2.0]).with_quadratic(identity);
/// let mut solver = Solver::new(model.with_bounds(vec![0.0; 2], vec![1.0; 2]), Options::default())?;
/// solver.solve()?;
///
/// let mut update = Update::default();
/// update.cost = Some(vec![-0.75, -3.0]);
/// solver.update(update)?;
/// let solution = solver.solve()?;
/// assert!((solution.x[0] - 0.75).abs() < 1e-12 && solution.x[1] == 1.0);
/// assert_eq!(solution.iterations, 1);
/// # Ok::<(), loqo::ModelError>(())
/// ```
pub struct Solver {
    model: Model,
    options: Options,
    relaxed: Relaxed,
    log: Box<dyn Write + Send>,
    interrupt: Arc<AtomicBool>,
    analyses: Analyses,
    active_set: Option<ActiveSet>,
    /// The last optimum, unless a start was given since.
    optimum: Option<Solution>,
}

impl Solver {
    /// A solver for this model, which begins from the model's guesses.
    ///
    /// # Errors
    ///
    /// As for [`solve`](crate::solve()).
    pub fn new(model: Model, options: Options) -> Result<Self, ModelError> {
        model.validate()?;
        Ok(Self::unchecked(model, options))
    }

    fn unchecked(model: Model, options: Options) -> Self {
        Self {
            model: Model { sense: options.sense.unwrap_or(model.sense), ..model },
            options,
            relaxed: Relaxed::default(),
            log: Box::new(io::sink()),
            interrupt: Arc::default(),
            analyses: Analyses::default(),
            active_set: None,
            optimum: None,
        }
    }

    /// Writes the iteration log to `out`, if the option `verbose` is above 0.
    #[must_use]
    pub fn with_log(self, out: impl Write + Send + 'static) -> Self {
        Self { log: Box::new(out), ..self }
    }

    /// The model with its latest data.
    pub fn model(&self) -> &Model {
        &self.model
    }

    /// The options of the next solve.
    pub fn options(&self) -> &Options {
        &self.options
    }

    /// Replaces the options.
    pub fn set_options(&mut self, options: Options) {
        self.model.sense = options.sense.unwrap_or(self.model.sense);
        (self.options, self.active_set) = (options, None);
    }

    /// Setting this flag, from any thread, ends the solve as interrupted. A solve clears it as it ends.
    pub fn interrupt(&self) -> Arc<AtomicBool> {
        self.interrupt.clone()
    }

    /// Replaces some of the model's data.
    ///
    /// # Errors
    ///
    /// A size is not the model's, or a value is not a number. Nothing is then replaced.
    pub fn update(&mut self, update: Update) -> Result<(), ModelError> {
        let has_matrices = update.has_matrices();
        update.apply(&mut self.model)?;
        self.active_set.take_if(|_| has_matrices);
        Ok(())
    }

    /// Makes the next solve begin at `x` and `duals` instead of the last optimum. Either may be empty.
    ///
    /// # Errors
    ///
    /// A size is not the model's.
    pub fn set_start(&mut self, x: Vec<f64>, duals: Vec<f64>) -> Result<(), ModelError> {
        let model = self.model.clone().with_start(x).with_dual_start(duals);
        model.validate_data()?;
        (self.model, self.optimum) = (model, None);
        Ok(())
    }

    /// Solves the model with its latest data.
    ///
    /// # Errors
    ///
    /// The patterns of the nonlinear terms no longer fit the model.
    pub fn solve(&mut self) -> Result<Solution, ModelError> {
        self.solve_with(|_| ControlFlow::Continue(()))
    }

    /// Like [`solve_with`](crate::solve_with). `watch` sees only interior-point iterations.
    ///
    /// # Errors
    ///
    /// As for [`Self::solve`].
    pub fn solve_with(
        &mut self,
        watch: impl FnMut(&Iteration<'_>) -> ControlFlow<()>,
    ) -> Result<Solution, ModelError> {
        let (began, mut analyses) = (Instant::now(), std::mem::take(&mut self.analyses));
        let outcome = analyses.lend(|| {
            let quick = panics::contain(|| self.solve_from_active_set(began));
            self.active_set.take_if(|_| quick.is_err());
            self.finish(quick.ok().flatten(), began, watch)
        });
        self.analyses = analyses;
        self.interrupt.store(false, Ordering::Relaxed);
        if let Ok(solution) = &outcome
            && matches!(solution.status, Status::Optimal | Status::Suboptimal)
        {
            self.optimum = Some(solution.clone());
        }
        outcome
    }

    /// The result in words, as the executable prints it.
    pub fn message(&self, solution: &Solution) -> String {
        report::message(&self.model, solution, &self.remarks())
    }

    fn remarks(&self) -> Remarks<'static> {
        let Relaxed { integers, has_sos } = self.relaxed;
        Remarks { integers, has_sos, ..Remarks::default() }
    }

    fn solve_from_active_set(&mut self, began: Instant) -> Option<Solution> {
        let Self { model, options, interrupt, .. } = self;
        let optimum = self.optimum.as_ref().filter(|_| options.uses_guesses() && options.polish)?;
        (model.is_plain_quadratic() && limits(model).all(|(l, u)| l <= u)).then_some(())?;
        let stop = &|| {
            interrupt.load(Ordering::Relaxed)
                || options.time_limit.is_some_and(|most| began.elapsed().as_secs_f64() >= most)
        };
        if self.active_set.is_none() {
            self.active_set = ActiveSet::new(model, options, stop);
        }
        let most_rounds = options.iteration_limit.unwrap_or(usize::MAX);
        let (point, iterations) =
            self.active_set.as_mut()?.solve(model, optimum, most_rounds, stop)?;
        Some(Solution { iterations, global: true, ..solve::exact_optimum(model, point, options)? })
    }

    /// Runs the interior-point method unless the answer is `found`, and writes the log.
    fn finish(
        &mut self,
        found: Option<Solution>,
        began: Instant,
        watch: impl FnMut(&Iteration<'_>) -> ControlFlow<()>,
    ) -> Result<Solution, ModelError> {
        // The method for cones has no warm start.
        if let Some(optimum) = self.optimum.as_ref().filter(|_| found.is_none())
            && self.model.cones.is_empty()
        {
            self.model.start = self.model.padded(optimum.x.clone(), 0.0);
            self.model.dual_start = self.model.padded(optimum.duals.clone(), 0.0);
        }
        let (model, mut options) = (&self.model, self.options.clone());
        let seconds = began.elapsed().as_secs_f64();
        options.time_limit = options.time_limit.map(|most| (most - seconds).max(0.0));
        let mut log = Log::begin(&mut self.log, model, &options, options.verbosity.unwrap_or(0));
        let mut observer = Watched { log: &mut log, watch, interrupt: &self.interrupt };
        let solution =
            found.map_or_else(|| callbacks::solve(model, &options, &mut observer), Ok)?;
        log.end(solution.status);
        Ok(Solution { global: solution.global && !self.remarks().is_relaxed(), ..solution })
    }
}

impl std::fmt::Debug for Solver {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Solver").field("model", &self.model).finish_non_exhaustive()
    }
}

struct Watched<'a, F> {
    log: &'a mut dyn Observer,
    watch: F,
    interrupt: &'a Arc<AtomicBool>,
}

impl<F: FnMut(&Iteration<'_>) -> ControlFlow<()>> Observer for Watched<'_, F> {
    fn iteration(&mut self, iteration: &Iteration<'_>) -> ControlFlow<()> {
        self.log.iteration(iteration)?;
        panics::callback(|| (self.watch)(iteration))
    }

    fn event(&mut self, event: &Event<'_>) {
        self.log.event(event);
    }

    fn wants_dependence(&self) -> bool {
        self.log.wants_dependence()
    }

    fn interrupt(&self) -> Option<Arc<AtomicBool>> {
        Some(self.interrupt.clone())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn new_values_keep_the_ordering_and_a_new_pattern_does_not() {
        let options: Options = "ignore_initsol presolve=0".parse().unwrap();
        let model = crate::read_mps("examples/mps/bakery.mps", &options).unwrap();
        let mut solver = Solver::new(model.clone(), options).unwrap();
        let mut orderings_after = |entries: &[_]| {
            let matrix = crate::SparseMatrix::from_triplets(model.m(), model.n(), entries).ok();
            solver.update(Update { matrix, ..Update::default() }).unwrap();
            assert_eq!(solver.solve().unwrap().status, Status::Optimal);
            solver.analyses.addresses()
        };
        let mut entries: Vec<_> = model.matrix.entries().collect();
        let first = orderings_after(&entries);
        entries[0].2 *= 1.5;
        assert_eq!((first.len(), orderings_after(&entries)), (1, first));
        assert_eq!(orderings_after(&entries[1..]).len(), 2);
    }
}
