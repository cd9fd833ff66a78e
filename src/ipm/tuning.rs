//! The method's constants. They apply to the scaled model.

/// Pivots below this are treated as zero, whatever their mass.
pub const TINY_PIVOT: f64 = 1e-100;
