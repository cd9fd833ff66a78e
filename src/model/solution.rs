//! The result of a solve.

use std::sync::Arc;

use super::{Derivatives, EvalError, Model, Sizes};

/// How a solve ended. Optimal, infeasible and unbounded were verified on the model as given.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Status {
    /// The optimality conditions hold to the tolerances. See also [`Solution::nonconvex`].
    Optimal,
    /// The point is feasible, and the objective has at least half the figures asked for.
    Suboptimal,
    /// No point satisfies the rows and bounds.
    Infeasible,
    /// The objective improves without end along a ray, and feasibility is undecided.
    DualInfeasible,
    /// The violation of a nonconvex model has a local minimum above zero.
    LocallyInfeasible,
    /// Some equations contradict one another, whatever the bounds.
    InconsistentEquations,
    /// The objective improves without end along a ray from a feasible point.
    Unbounded,
    /// The iteration limit was reached.
    IterationLimit,
    /// The time limit was reached.
    TimeLimit,
    /// The caller stopped the solve.
    Interrupted,
    /// The factor would not fit in memory.
    ResourceLimit,
    /// The method stopped making progress, or met a fault of its own: see [`Failure::Internal`].
    NumericalFailure,
    /// No point was found at which the model can be evaluated.
    CannotEvaluate,
    /// The model uses a construct that the solver does not handle.
    Unsupported,
}

impl Status {
    /// AMPL's `solve_result_num`.
    pub fn code(self) -> i32 {
        match self {
            Self::Optimal => 0,
            Self::Suboptimal => 100,
            Self::Infeasible => 201,
            Self::DualInfeasible => 202,
            Self::LocallyInfeasible => 203,
            Self::InconsistentEquations => 210,
            Self::Unbounded => 301,
            Self::IterationLimit => 400,
            Self::TimeLimit => 401,
            Self::Interrupted => 402,
            Self::ResourceLimit => 500,
            Self::NumericalFailure => 510,
            Self::CannotEvaluate => 520,
            Self::Unsupported => 530,
        }
    }
}

/// Values for the variables and multipliers for the rows.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Point {
    /// The variables.
    pub x: Vec<f64>,
    /// For each row, the change in the objective for a unit rise in its right-hand side.
    pub duals: Vec<f64>,
}

/// What a solve found. After a limit or a failure, the values are those of the best point seen.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Solution {
    /// How the solve ended.
    pub status: Status,
    /// The variables.
    pub x: Vec<f64>,
    /// For each row, the change in the objective for a unit rise in its right-hand side.
    pub duals: Vec<f64>,
    /// For each variable, the change in the objective for a unit rise in its active bound.
    pub reduced_costs: Vec<f64>,
    /// The rows' values at `x`.
    pub row_values: Vec<f64>,
    /// The objective at `x`; NaN where it cannot be evaluated.
    pub objective: f64,
    /// The objective of the dual.
    pub dual_objective: f64,
    /// The largest relative violation of a row or bound.
    pub primal_infeasibility: f64,
    /// The largest relative violation of the dual's constraints.
    pub dual_infeasibility: f64,
    /// The number of iterations.
    pub iterations: usize,
    /// Negative curvature was met, so an optimum is a local one.
    pub nonconvex: bool,
    /// The model was shown to be convex, so an optimum is a global one.
    pub global: bool,
    /// The derivatives that a claim rests on. Without the second, an optimum was shown to meet the
    /// first-order conditions only.
    pub derivatives: Derivatives,
    /// For an infeasible model, a weight for each row: positive on its lower bound, negative on
    /// its upper. No x within its bounds satisfies the weighted sum of the rows.
    pub farkas: Option<Vec<f64>>,
    /// For an unbounded model, a direction that keeps x feasible and improves the objective.
    pub ray: Option<Vec<f64>>,
    /// For an infeasible model, rows and bounds that cannot hold together.
    pub conflict: Option<Conflict>,
    /// The cause of a status that needs one.
    pub failure: Option<Failure>,
    /// The natural sizes of the model, if the solve worked them out. Sensitivities use them again.
    pub(crate) sizes: Option<Arc<Sizes>>,
}

impl Solution {
    /// A result with no point behind it: zeros, and NaN for the figures.
    pub(crate) fn blank(status: Status, variables: usize, rows: usize) -> Self {
        Self {
            status,
            x: vec![0.0; variables],
            duals: vec![0.0; rows],
            reduced_costs: vec![0.0; variables],
            row_values: vec![0.0; rows],
            objective: f64::NAN,
            dual_objective: f64::NAN,
            primal_infeasibility: f64::NAN,
            dual_infeasibility: f64::NAN,
            iterations: 0,
            nonconvex: false,
            global: false,
            derivatives: Derivatives::Second,
            farkas: None,
            ray: None,
            conflict: None,
            failure: None,
            sizes: None,
        }
    }

    /// A result that leaves the user's guesses as they were.
    pub(crate) fn at_guesses(model: &Model, status: Status, failure: Failure) -> Self {
        let mut blank = Self::blank(status, model.variable_count(), model.row_count());
        for (values, guesses) in
            [(&mut blank.x, &model.start), (&mut blank.duals, &model.dual_start)]
        {
            values.iter_mut().zip(guesses).for_each(|(value, guess)| *value = *guess);
        }
        Self { failure: Some(failure), ..blank }
    }

    /// What stands for a solve that panicked with this text.
    pub(crate) fn after_panic(model: &Model, text: String) -> Self {
        Self::at_guesses(model, Status::NumericalFailure, Failure::Internal(text))
    }

    /// An evaluation that failed for lack of memory is a limit, and no fault of the model.
    pub(crate) fn blame_memory(&mut self) {
        if matches!(&self.failure, Some(Failure::Evaluation(error)) if error.lacks_memory) {
            (self.status, self.failure) = (Status::ResourceLimit, Some(Failure::OutOfMemory));
        }
    }

    /// With the reduced cost of each variable between its bounds at the zero that it is, but for rounding.
    pub(crate) fn made_exact(mut self, model: &Model) -> Self {
        for (j, z) in self.reduced_costs.iter_mut().enumerate() {
            *z = if model.lower[j] < self.x[j] && self.x[j] < model.upper[j] { 0.0 } else { *z };
        }
        self
    }

    /// Keeps only the first `variables` and `rows`, which are the user's.
    pub(crate) fn drop_lifted(&mut self, variables: usize, rows: usize) {
        let per_variable = [&mut self.x, &mut self.reduced_costs].into_iter().chain(&mut self.ray);
        per_variable.for_each(|values| values.truncate(variables));
        let per_row = [&mut self.duals, &mut self.row_values].into_iter().chain(&mut self.farkas);
        per_row.for_each(|values| values.truncate(rows));
        if let Some(conflict) = &mut self.conflict {
            conflict.rows.retain(|member| member.index < rows);
            conflict.bounds.retain(|member| member.index < variables);
        }
    }
}

/// Rows and bounds that cannot hold together.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Conflict {
    /// The rows in the conflict.
    pub rows: Vec<Member>,
    /// The variables whose bounds are in the conflict.
    pub bounds: Vec<Member>,
    /// It was shown that dropping any one member leaves the others satisfiable.
    pub irreducible: bool,
}

/// A row or variable in a [`Conflict`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Member {
    /// Which row or variable.
    pub index: usize,
    /// Which of its bounds takes part.
    pub limit: Limit,
}

/// One or both of the bounds on a row or variable.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Limit {
    /// The lower bound.
    Lower,
    /// The upper bound.
    Upper,
    /// Both: an equation, a fixed variable, or bounds that cross.
    Both,
}

/// Why a solve could not go on.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Failure {
    /// The model could not be evaluated.
    Evaluation(EvalError),
    /// The factor needs more memory than there is.
    #[non_exhaustive]
    Memory {
        /// The size needed.
        bytes: u64,
    },
    /// Memory ran out at some other step.
    OutOfMemory,
    /// The iterates or the objective grew without limit, but no ray was verified.
    Diverging,
    /// Differences over shorter and shorter steps gave derivatives that do not agree.
    Differences,
    /// The model uses this construct.
    Unsupported(String),
    /// The solver panicked with this text. That is a bug, so please report it.
    Internal(String),
}
