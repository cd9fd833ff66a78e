//! The linear algebra of an iteration: assembly, ordering, LDLᵀ and refinement.

mod ldl;
mod lu;
mod system;

pub(crate) use ldl::{FactorError, PivotRule, Pivots, Stop};
pub(crate) use lu::{Lu, PivotOrder};
pub(crate) use system::{Accuracy, Blocks, Kkt, Refined};
