//! Whether a quadratic objective is convex.

use super::state::State;
use super::system::System;
use super::tuning::SEMIDEFINITE_ALLOWANCE;
use crate::kkt::{FactorError, PivotRule, ZERO_PIVOT};

/// An equation counts as this heavy a penalty, beside the entries of Q.
const PENALTY: f64 = 1e8;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Convexity {
    Everywhere,
    /// Only along the equations, as when the terms of a convex sum are lifted apart.
    WhereFeasible,
    Nowhere,
}

/// Tests that Q is positive semidefinite, up to rounding in its entries.
pub(super) fn of_quadratic(
    state: &State<'_>,
    system: &mut System,
) -> Result<Convexity, FactorError> {
    let (quadratic, shape) = (&state.problem.model.quadratic, &state.shape);
    if state.rules.options.assume_convex || quadratic.nonzeros() == 0 {
        return Ok(Convexity::Everywhere);
    }
    let (mut diagonal, mut size) = (vec![0.0; shape.n], vec![0.0; shape.n]);
    for (i, j, value) in quadratic.entries() {
        size[j] += value.abs();
        if i == j {
            diagonal[j] = value;
        } else {
            size[i] += value.abs();
        }
    }
    let dominant =
        |(diagonal, size): (&f64, &f64)| 2.0 * diagonal >= (1.0 - SEMIDEFINITE_ALLOWANCE) * size;
    if diagonal.iter().zip(&size).all(dominant) {
        return Ok(Convexity::Everywhere);
    }
    // A row with a huge diagonal drops out of the KKT matrix.
    let mut is_convex = |with_equations: bool| {
        let floor = if with_equations { PENALTY.recip() } else { ZERO_PIVOT };
        let allowance = |node: usize| match size.get(node) {
            Some(size) => SEMIDEFINITE_ALLOWANCE * size + floor,
            None if with_equations && shape.is_equation[node - shape.n] => -floor,
            None => -ZERO_PIVOT.powi(-2),
        };
        let rule =
            PivotRule { enforce_signs: false, absolute: 0.0, relative: 0.0, replacement: 1.0 };
        match system.factor_without_cones(state, allowance, rule) {
            Ok(pivots) => Ok(pivots.negative == shape.m),
            Err(FactorError::NotFinite) => Ok(false),
            Err(error) => Err(error),
        }
    };
    Ok(if is_convex(false)? {
        Convexity::Everywhere
    } else if shape.is_equation.contains(&true) && is_convex(true)? {
        Convexity::WhereFeasible
    } else {
        Convexity::Nowhere
    })
}
