//! Finds equations that follow from the others, to first order at the current point.

use super::state::State;
use super::system::System;
use crate::kkt::{FactorError, PivotRule, ZERO_PIVOT};
use crate::model::vector::{max_norm, scale};

/// A singular value of the equations' Jacobian below this counts as zero.
const SINGULAR: f64 = 1e-6;

/// How many equations are dependent, and weights on the rows under which their gradients cancel.
///
/// With a small positive diagonal on the equations, the KKT matrix has one negative pivot fewer for
/// each dependent one. Inverse iteration then gives the weights, and so checks the count.
pub(super) fn find(
    state: &State<'_>,
    system: &mut System,
) -> Result<Option<(usize, Vec<f64>)>, FactorError> {
    let (shape, blocks) = (&state.shape, state.problem.blocks());
    if !shape.is_equation.contains(&true) {
        return Ok(None);
    }
    let (n, chosen) = (shape.n, state.rules.options.dependent_pivot);
    // So heavy a diagonal drowns the Hessian.
    let heavy = 1.0 + max_norm(&blocks.hessian.values) / SINGULAR;
    let diagonal = |node: usize| match node.checked_sub(n) {
        None => heavy,
        Some(row) if shape.is_equation[row] => SINGULAR.powi(2).max(chosen) / heavy,
        Some(_) => -ZERO_PIVOT.recip(),
    };
    let rule = PivotRule { enforce_signs: false, absolute: 0.0, relative: 0.0, replacement: 1.0 };
    let count = match system.factor_without_cones(state, diagonal, rule) {
        Ok(pivots) if pivots.negative < shape.m => shape.m - pivots.negative,
        Ok(_) | Err(FactorError::NotFinite) => return Ok(None),
        Err(error) => return Err(error),
    };
    let mut random = fastrand::Rng::with_seed(0);
    let mut vector: Vec<f64> = (0..n + shape.m).map(|_| 1.0 + random.f64()).collect();
    for _ in 0..3 {
        vector[..n].fill(0.0);
        system.solve(&mut vector);
        let largest = max_norm(&vector[n..]);
        scale(&mut vector, largest.recip());
    }
    let mut weights = vector.split_off(n);
    let cancels = (0..n).all(|j| blocks.jacobian.column_dot(j, &weights).abs() <= 1e-3 * SINGULAR);
    weights.iter_mut().filter(|weight| weight.abs() < SINGULAR).for_each(|weight| *weight = 0.0);
    Ok((cancels || chosen > 0.0).then_some((count, weights)))
}
