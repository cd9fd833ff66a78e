//! The shift of the Hessian that gives the matrix one negative pivot for each row.

use super::Blocks;

/// The first shift, and its growth until a shift first succeeds.
const FIRST_SHIFT: (f64, f64) = (1e-4, 10.0);
/// Later shifts move by this factor. A finer search than Ipopt's gives longer steps, and our
/// factorisations are cheap enough to pay for it.
const SHIFT_STEP: f64 = 4.0;
/// The least shift, and the greatest as a multiple of the Hessian's largest entry.
pub(super) const SHIFT_RANGE: (f64, f64) = (1e-20, 1e30);
/// A variable whose own curvature is not negative gets this share of the shift.
const LEAST_SHARE: f64 = 1e-2;

/// The shift to try after `failed`, if the search began at `least` and the last one ended at `last`.
pub(super) fn next_shift(failed: f64, least: f64, last: f64) -> f64 {
    match (failed == least, last == 0.0) {
        (true, true) => FIRST_SHIFT.0.max(SHIFT_STEP * failed),
        (true, false) => (last / SHIFT_STEP).max(SHIFT_STEP * failed).max(SHIFT_RANGE.0),
        (false, true) => FIRST_SHIFT.1 * failed,
        (false, false) => SHIFT_STEP * failed,
    }
}

/// Variable `j`'s part of `shift`, where `barrier` is its entry of `D`. A concave variable gets enough
/// to mirror its curvature, so that the others need not be held still for its sake.
pub(super) fn part_of_shift(blocks: Blocks<'_>, j: usize, barrier: f64, shift: f64) -> f64 {
    let own = blocks.hessian.position(j, j).map_or(0.0, |k| blocks.hessian.values[k]);
    (-2.0 * (own + barrier)).max(LEAST_SHARE * shift).min(shift)
}
