//! What counts as rounding, and what as a real difference.

/// The relative error that a few dozen operations may leave.
const ROUNDING: f64 = 1e-12;
/// Nothing larger is ever neglected, as it would show in the solver's final residuals.
pub const LARGEST_NEGLECTED: f64 = 1e-9;
/// A smaller violation might pass the solver's tolerances, so the verdict is left to it.
const CLEAR_VIOLATION: f64 = 1e-6;

/// The largest difference to neglect between sums whose terms add up to `size` in magnitude.
pub fn negligible(size: f64) -> f64 {
    (ROUNDING * size).min(LARGEST_NEGLECTED)
}

pub fn is_clear(violation: f64, size: f64) -> bool {
    violation > CLEAR_VIOLATION * (1.0 + size)
}

/// Whether `sum` is only what rounding left of terms as large as `size`.
pub fn has_cancelled(sum: f64, size: f64) -> bool {
    sum.abs() <= ROUNDING * size.abs()
}

/// `a + b`, or exactly zero when they cancel.
pub fn add(a: f64, b: f64) -> f64 {
    if has_cancelled(a + b, b) { 0.0 } else { a + b }
}
