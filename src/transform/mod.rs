//! Reformulations. Each makes a new model and maps its results back.

pub(crate) mod attach;
pub(crate) mod elastic;
mod mapped;
pub(crate) mod origin;
pub(crate) mod presolve;
pub(crate) mod recession;
pub(crate) mod scale;
pub(crate) mod units;

pub(crate) use mapped::Mapping;
