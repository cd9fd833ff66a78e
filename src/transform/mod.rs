//! Reformulations. Each makes a new model and maps its results back.

pub(crate) mod elastic;
mod mapped;
pub(crate) mod presolve;
pub(crate) mod recession;
pub(crate) mod scale;

pub(crate) use mapped::Mapping;
