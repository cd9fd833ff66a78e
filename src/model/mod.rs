//! What is solved and what comes back: models, solutions and sparse matrices.

mod evaluate;
mod nonlinear;
mod observer;
mod pairs;
pub(crate) mod panics;
mod problem;
mod solution;
mod sparse;
mod validate;
pub(crate) mod vector;
mod written;

pub(crate) use evaluate::Linearisation;
pub use nonlinear::{Derivatives, EvalError, Nonlinear, Requirement};
pub use observer::Iteration;
pub(crate) use observer::{Event, Observer, Phase};
pub(crate) use pairs::{Node, OrderedSet, Pair, Side};
pub(crate) use problem::{INFINITE_BOUND, Names, Sizes, widen};
pub use problem::{Model, Sense};
pub use solution::{Conflict, Failure, Limit, Member, Point, Solution, Status};
pub use sparse::SparseMatrix;
pub use validate::ModelError;
pub(crate) use written::{Evaluator, Written};
