//! The shift of the Hessian that gives the matrix one negative pivot for each row.

use crate::model::SparseMatrix;

/// The first shift, and its growth until a shift first succeeds.
const FIRST_SHIFT: (f64, f64) = (1e-4, 10.0);
/// Later shifts move by this factor. A finer search than Ipopt's gives longer steps, and our
/// factorisations are cheap enough to pay for it.
const SHIFT_STEP: f64 = 4.0;
/// The least shift, and the greatest as a multiple of the Hessian's largest entry.
pub(super) const SHIFT_RANGE: (f64, f64) = (1e-20, 1e30);
/// A variable that needs no shift of its own gets this share of the shift.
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

/// Writes the shift that would mirror each variable's negative curvature, where `barrier` is `D`. A product
/// `h x y` is convex once the diagonals multiply to `h²`. The variable that its bounds hold less firmly
/// makes up for that, so its need vanishes as the other goes to its bound.
pub(super) fn find_needs(hessian: &SparseMatrix, barrier: &[f64], needs: &mut [f64]) {
    needs.iter_mut().zip(barrier).for_each(|(need, barrier)| *need = -2.0 * barrier);
    for (i, j, value) in hessian.entries().filter(|entry| entry.2 != 0.0) {
        if i == j {
            needs[j] -= 2.0 * value;
            continue;
        }
        let [a, b] = [i, j].map(|k| barrier[k].max(value.abs()));
        needs[i] += if a <= b { 2.0 * value * value / b } else { 0.0 };
        needs[j] += if b <= a { 2.0 * value * value / a } else { 0.0 };
    }
}

/// A variable's part of `shift`. It gets what it needs, so that the others are not held still for its sake.
pub(super) fn part_of_shift(need: f64, shift: f64) -> f64 {
    need.max(LEAST_SHARE * shift).min(shift)
}
