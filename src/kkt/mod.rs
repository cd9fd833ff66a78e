//! The linear algebra of an iteration: assembly, ordering, LDLᵀ and refinement.

pub(crate) mod ldl;
