//! The part of the optimality test that only the user's own expressions can show.

use super::{Errors, NEGLIGIBLE, ROUNDING_ALLOWANCE, TERMS_SHARE, raise};
use crate::model::Solution;
use crate::transform::origin::{Origin, WrittenRow};

/// The expressions must be defined at the point, have the values of any rewritten ones, have figures
/// left after rounding, and have no kink there that bends the wrong way. The multipliers of a rewritten
/// kink then weigh its pieces' gradients into a subgradient.
pub(super) fn add_errors(origin: &Origin<'_>, solution: &Solution, errors: &mut Errors) {
    let Some(found) = origin.as_written(&solution.x, &solution.duals, 0.1 * NEGLIGIBLE) else {
        return;
    };
    let is_known = |(row, _): &(&WrittenRow, _)| row.missed.is_nan() || row.terms.is_finite();
    for (row, one) in found.rows.iter().zip(&origin.ones.rows).filter(is_known) {
        let unit = one.min(1.0) + row.bound;
        raise(&mut errors.violation, row.doubt / ROUNDING_ALLOWANCE, one + unit + row.terms);
        if origin.is_rewritten() {
            raise(&mut errors.violation, row.missed, unit + TERMS_SHARE * row.terms);
        }
    }
    let (objective, size) = (found.objective, errors.objective_size);
    // An objective that is zero only by underflow has no figures, even if it reads it from a row.
    let is_fed_underflow = size < f64::MIN_POSITIVE.sqrt()
        && found.rows.iter().zip(&solution.duals).any(|(row, &y)| row.has_underflowed && y != 0.0);
    if objective.value.is_nan() || objective.has_underflowed || is_fed_underflow {
        errors.gap = f64::INFINITY;
    } else if objective.value.is_finite() {
        let excess = objective.value - solution.objective - objective.error;
        errors.unearned = errors.unearned.max(excess);
        raise(&mut errors.gap, excess, size + origin.natural.constant.abs());
        raise(&mut errors.uncertainty, objective.error, 1.0 + objective.value.abs());
    }
    raise(&mut errors.beyond_kinks, found.fall_beyond_kinks, size + origin.ones.objective.min(1.0));
}
