//! The linear algebra of an iteration. [`Kkt`] owns regularisation, inertia and refinement.

mod inertia;
mod ldl;
mod lu;
mod pivoted;
mod refinement;
mod regularisation;
mod system;
#[cfg(test)]
mod tests;

pub(crate) use ldl::{Analyses, FactorError, PivotRule, Pivots, Stop};
pub(crate) use lu::{Lu, PivotOrder};
pub(crate) use refinement::{Accuracy, Refined};
pub(crate) use regularisation::{Node, Traits};
pub(crate) use system::{Blocks, Correction, Kkt};

/// Pivots below this count as zero whatever their mass, so that their inverses stay finite.
pub(crate) const ZERO_PIVOT: f64 = 1e-100;
/// A pivot this small beside its mass is all rounding.
pub(crate) const TINY_PIVOT: f64 = 1e-15;
