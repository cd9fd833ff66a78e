//! Reformulations. Each makes a new model and maps its results back.

mod as_written;
pub(crate) mod attach;
pub(crate) mod definitions;
pub(crate) mod disjunctions;
mod edit;
pub(crate) mod either;
pub(crate) mod elastic;
mod mapped;
pub(crate) mod objective_row;
pub(crate) mod origin;
pub(crate) mod presolve;
pub(crate) mod recession;
mod reformulate;
pub(crate) mod scale;
pub(crate) mod triangular;
pub(crate) mod units;

pub(crate) use mapped::Mapping;
