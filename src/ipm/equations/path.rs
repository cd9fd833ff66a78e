//! The way out of a local minimum of a square system's residual, such as an unlit reactor's.
//!
//! The points whose residuals are a multiple λ of the minimum's lie on a curve, which folds there.
//! Following it by arc length (Keller) crosses the ridge that no descent can.

use super::direction::{factor_equations, of_equations};
use super::{measure, over};
use crate::ipm::State;
use crate::ipm::tuning::OUTGROWN;
use crate::kkt::PivotOrder;
use crate::model::vector::{add_scaled, dot, max_norm, norm, scale};

/// The first step along the curve and the shortest, relative to the variables' sizes.
const ARC: (f64, f64) = (0.02, 1e-4);
/// A point is on the curve once its correction is this share of the step.
const ON_CURVE: f64 = 0.02;
const MOST_CORRECTIONS: usize = 4;
/// The steps tried in each direction.
const MOST_STEPS: usize = 40;
/// The ridge is crossed once the residual is this share of the minimum's.
const CROSSED: f64 = 0.5;

/// A point on the curve, the way on in units of the variables' sizes, and λ.
struct Place {
    x: Vec<f64>,
    tangent: Vec<f64>,
    multiple: f64,
}

/// Moves to a point with a much lower residual and returns true, or else leaves the state anywhere.
pub(super) fn cross_ridge(state: &mut State<'_>) -> bool {
    let (x, least) = (state.point.x().to_vec(), of_equations(state, &state.residuals.rows));
    let order = &mut PivotOrder::default();
    let slope = factor_equations(state, state.problem.blocks().jacobian, order)
        .and_then(|mut lu| lu.solve(&least));
    let sizes = sizes(&x);
    let Some(slope) = slope.map(|slope| over(&slope, &sizes)) else { return false };
    let stop = state.rules.stop;
    [1.0, -1.0].into_iter().any(|sign| {
        let (mut place, mut arc) =
            (Place { x: x.clone(), tangent: slope.clone(), multiple: 1.0 }, ARC.0);
        scale(&mut place.tangent, sign / norm(&slope));
        for _ in (0..MOST_STEPS).take_while(|_| !stop()) {
            match follow(state, &place, &least, arc, order).filter(|next| next.multiple > -CROSSED)
            {
                Some(next) if max_norm(&over(&next.x, &sizes)) > OUTGROWN => break,
                Some(next) if next.multiple < CROSSED => return true,
                Some(next) => (place, arc) = (next, 2.0 * arc),
                None if arc < ARC.1 => break,
                None => arc *= 0.25,
            }
        }
        false
    })
}

/// Steps along the tangent, then returns to the curve at right angles to it.
fn follow(
    state: &mut State<'_>,
    from: &Place,
    least: &[f64],
    arc: f64,
    order: &mut PivotOrder,
) -> Option<Place> {
    let (model, sizes) = (state.problem.model, sizes(&from.x));
    let (mut x, mut step) = (from.x.clone(), from.tangent.clone());
    scale(&mut step, arc);
    for _ in 0..MOST_CORRECTIONS {
        for (j, x) in x.iter_mut().enumerate() {
            *x = (*x + sizes[j] * step[j]).clamp(model.lower[j], model.upper[j]);
        }
        state.point.v[..x.len()].copy_from_slice(&x);
        measure(state).ok()?;
        let mut lu = factor_equations(state, state.problem.blocks().jacobian, order)?;
        step = over(&lu.solve(&of_equations(state, &state.residuals.rows))?, &sizes);
        let mut tangent = over(&lu.solve(least)?, &sizes);
        let along = dot(&tangent, &from.tangent);
        let multiple = dot(&step, &from.tangent) / along;
        add_scaled(&mut step, -multiple, &tangent);
        match norm(&step) / arc {
            ..ON_CURVE => {
                let length = norm(&tangent).copysign(along);
                scale(&mut tangent, length.recip());
                return Some(Place { x, tangent, multiple });
            }
            ..1.0 => {}
            _ => break,
        }
    }
    None
}

fn sizes(x: &[f64]) -> Vec<f64> {
    x.iter().map(|x| x.abs().max(1.0)).collect()
}
