#![doc = include_str!("../docs/rust.md")]

#[cfg(feature = "ampl")]
mod ampl;
mod callbacks;
mod capi;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
mod complementarity;
#[cfg_attr(not(feature = "ampl"), expect(dead_code, reason = "only stubs have expressions"))]
mod expression;
mod files;
mod ipm;
mod kept;
mod kkt;
mod model;
mod mps;
mod options;
mod polish;
mod report;
mod sensitivity;
mod solve;
mod transform;

#[cfg(feature = "ampl")]
pub use ampl::{StubError, read_stub};
pub use kept::{Solver, Update};
pub use model::{
    Conflict, Derivatives, EvalError, Failure, Iteration, Limit, Member, Model, ModelError,
    Nonlinear, Point, Requirement, Sense, Solution, SparseMatrix, Status,
};
pub use mps::{MpsError, read_mps};
pub use options::{OptionError, Options};
pub use sensitivity::{
    Caveat, CaveatKind, Covariance, CovarianceRule, DataVector, Sensitivity, SensitivityError,
    SolutionVector, StandardErrors,
};
pub use solve::{solve, solve_with};

/// The entry points of the targets in `fuzz/`.
#[cfg(fuzzing)]
pub mod fuzz {
    pub use crate::ampl::fuzz as stub;
    pub use crate::expression::fuzz::check as expression;
    pub use crate::mps::fuzz as mps;
    pub use crate::options::fuzz as keywords;
}
