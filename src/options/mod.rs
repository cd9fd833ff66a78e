//! The solver's settings and the keywords that set them.

use crate::model::Sense;

/// Which block of the KKT matrix is eliminated first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Favour {
    /// Variables first, so that AAᵀ forms.
    Primal,
    /// Rows first, so that AᵀA forms.
    Dual,
}

/// How the KKT matrix is ordered to limit fill.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Heuristic {
    MinimumDegree,
    MinimumFill,
    NestedDissection,
    Given,
}

/// The settings of a solve. `None` leaves a choice to the solver.
#[derive(Clone, Debug, PartialEq)]
pub struct Options {
    pub(crate) iteration_limit: Option<usize>,
    pub(crate) time_limit: Option<f64>,
    pub(crate) figures: f64,
    pub(crate) feasibility_tolerance: f64,
    pub(crate) infeasibility_growth: f64,
    pub(crate) verbosity: Option<u8>,
    pub(crate) sense: Option<Sense>,
    pub(crate) objective_number: usize,
    pub(crate) favour: Option<Favour>,
    pub(crate) dense_threshold: Option<usize>,
    pub(crate) heuristic: Option<Heuristic>,
    pub(crate) dependent_pivot: f64,
    pub(crate) inconsistency_tolerance: f64,
    pub(crate) least_regularisation: f64,
    pub(crate) objective_name: Option<String>,
    pub(crate) rhs_name: Option<String>,
    pub(crate) ranges_name: Option<String>,
    pub(crate) bounds_name: Option<String>,
    pub(crate) bound_push: Option<f64>,
    /// On by default for nonlinear models, off for LP and QP.
    pub(crate) honor_bounds: Option<bool>,
    pub(crate) honor_bounds_at_start: Option<bool>,
    pub(crate) ignore_guesses: bool,
    pub(crate) start_at_origin: bool,
    pub(crate) step_fraction: Option<f64>,
    pub(crate) mu_factor: Option<f64>,
    pub(crate) corrector: Option<bool>,
    pub(crate) assume_convex: bool,
    pub(crate) timing: u8,
    pub(crate) wantsol: u8,
    pub(crate) threads: Option<usize>,
    pub(crate) presolve: bool,
    pub(crate) lift: Option<bool>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            iteration_limit: None,
            time_limit: None,
            figures: 8.0,
            feasibility_tolerance: 1e-6,
            infeasibility_growth: 1e6,
            verbosity: None,
            sense: None,
            objective_number: 1,
            favour: None,
            dense_threshold: None,
            heuristic: None,
            dependent_pivot: 0.0,
            inconsistency_tolerance: 1e-6,
            least_regularisation: 1e-14,
            objective_name: None,
            rhs_name: None,
            ranges_name: None,
            bounds_name: None,
            bound_push: None,
            honor_bounds: None,
            honor_bounds_at_start: None,
            ignore_guesses: false,
            start_at_origin: false,
            step_fraction: None,
            mu_factor: None,
            corrector: None,
            assume_convex: false,
            timing: 0,
            wantsol: 0,
            threads: None,
            presolve: true,
            lift: None,
        }
    }
}
