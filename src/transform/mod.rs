//! Reformulations. Each makes a new model and maps its results back.

mod mapped;
pub(crate) mod presolve;

pub(crate) use mapped::Mapping;
