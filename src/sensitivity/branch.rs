//! The branch that a solution is on, of each complementarity pair and special ordered set.
//!
//! The side that holds becomes an equation, whose multiplier may have either sign. The other keeps
//! its bounds, so a step that would change the branch leaves the active set.

use super::limit::{Limit, Side, ZERO};
use crate::model::Model;

/// `multipliers` are the solver's, of the variables and of the rows.
pub(super) fn hold(
    model: &Model,
    variables: &mut [Limit],
    rows: &mut [Limit],
    multipliers: [&[f64]; 2],
) {
    let [z, y] = multipliers;
    for &(i, j) in &model.complements {
        hold_pair((&mut variables[j], z[j]), (&mut rows[i], y[i]));
    }
    for set in &model.sets {
        let is_nonzero = |member: &(usize, f64)| variables[member.0].value != 0.0;
        let (first, last) =
            (set.members.iter().position(is_nonzero), set.members.iter().rposition(is_nonzero));
        let Some((first, last)) = first.zip(last) else { continue };
        let open = (last + 1).saturating_sub(set.width)..first + set.width;
        for (_, &(j, _)) in set.members.iter().enumerate().filter(|(k, _)| !open.contains(k)) {
            fix(&mut variables[j], 0.0, z[j]);
        }
    }
}

fn fix(limit: &mut Limit, value: f64, multiplier: f64) {
    *limit = Limit { lower: value, upper: value, side: Side::Both, multiplier, ..*limit };
}

fn hold_pair((variable, z): (&mut Limit, f64), (row, y): (&mut Limit, f64)) {
    let is_equation = row.lower == row.upper;
    if variable.lower == variable.upper {
        if is_equation {
            *row = Limit { size: row.size, ..Limit::free(row.source, row.value) };
        }
        return;
    }
    let is_lower = match is_equation {
        true => variable.value - variable.lower <= variable.upper - variable.value,
        false => row.lower.is_finite(),
    };
    let (sign, side, bound, level) = match is_lower {
        true => (1.0, Side::Lower, variable.lower, row.lower),
        false => (-1.0, Side::Upper, variable.upper, row.upper),
    };
    let distances =
        [(variable.value - bound) / variable.size, (row.value - level) / row.size].map(f64::abs);
    let is_corner = distances.iter().all(|&distance| distance <= ZERO);
    if is_corner && sign * z > 0.0 && sign * y > 0.0 {
        // Leaving the corner by either branch would cost something.
        (variable.side, variable.multiplier, row.side, row.multiplier) = (side, z, side, y);
    } else if if is_corner { y == 0.0 } else { distances[0] < distances[1] } {
        fix(variable, bound, z);
        let range = if is_lower { (level, f64::INFINITY) } else { (f64::NEG_INFINITY, level) };
        *row = Limit { size: row.size, ..Limit::inactive(row.source, row.value, range) };
    } else {
        fix(row, level, y);
        if is_corner && z != 0.0 {
            fix(variable, bound, z);
        }
    }
}
