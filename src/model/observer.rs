//! How the solver reports progress and learns that it should stop.

use std::ops::ControlFlow;

use super::Point;

/// The state of a solve after an iteration. Iteration 0 is the start.
#[non_exhaustive]
pub struct Iteration<'a> {
    /// The number of steps taken so far.
    pub number: usize,
    /// The objective.
    pub objective: f64,
    /// The objective of the dual.
    pub dual_objective: f64,
    /// The relative violation of the rows and bounds.
    pub primal_infeasibility: f64,
    /// The relative violation of the dual's constraints.
    pub dual_infeasibility: f64,
    /// The figures to which the two objectives agree.
    pub figures: f64,
    /// The mean product of a slack and its multiplier, in the scaled model.
    pub mu: f64,
    /// The share of the direction that the last step took, for x and for the duals.
    pub primal_step: f64,
    /// See [`Self::primal_step`].
    pub dual_step: f64,
    /// What was added to the Hessian's diagonal to correct the inertia.
    pub shift: f64,
    pub(crate) point: &'a dyn Fn() -> Point,
}

impl Iteration<'_> {
    /// The current x and duals, in the terms of the model as given.
    pub fn point(&self) -> Point {
        (self.point)()
    }
}

/// What the iterations that follow are for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Phase {
    /// Back to the model's own objective.
    Optimising,
    /// Minimising the violation; the objectives shown are that violation.
    SeekingFeasibility,
    /// Looking for a ray along which the objective improves without end.
    SeekingRay,
    /// Solving with one side of each pair imposed.
    OnBranch,
    /// Starting again with other settings.
    Restarting,
}

/// Something worth a line in the log.
#[derive(Clone, Debug)]
pub(crate) enum Event<'a> {
    /// So many terms of each kind were rewritten.
    Rewritten(&'a [(&'static str, usize)]),
    /// The start is the solution of so many blocks of equations, found in turn.
    Substituted {
        blocks: usize,
        largest: usize,
    },
    /// The size that presolve left.
    Presolved {
        variables: usize,
        rows: usize,
        nonzeros: usize,
        seconds: f64,
    },
    /// The KKT matrix was ordered and its factor sized.
    Analysed {
        ordering: &'a str,
        nonzeros: u64,
        operations: f64,
        seconds: f64,
    },
    /// The start could not be evaluated, so these `(variable, from, to)` were moved.
    StartRepaired(&'a [(usize, f64, f64)]),
    /// This many equations follow from others, all `among` these rows.
    DependentRows {
        count: usize,
        among: &'a [usize],
    },
    /// Polishing gave the answer.
    Polished,
    /// Q is not semidefinite in the direction that the sense needs.
    IndefiniteQuadratic,
    Phase(Phase),
    /// Where the time went; sent once, at the end.
    Times {
        evaluation: f64,
        factorisation: f64,
    },
}

/// The log, Ctrl-C and the C hooks are all observers.
pub(crate) trait Observer {
    /// `Break` ends the solve as interrupted.
    fn iteration(&mut self, _: &Iteration<'_>) -> ControlFlow<()> {
        ControlFlow::Continue(())
    }

    fn event(&mut self, _: &Event<'_>) {}

    /// Whether it would show dependent rows, which are not looked for otherwise.
    fn wants_dependence(&self) -> bool {
        false
    }

    /// A flag that ends the solve as interrupted, watched inside long steps too.
    fn interrupt(&self) -> Option<std::sync::Arc<std::sync::atomic::AtomicBool>> {
        None
    }
}
