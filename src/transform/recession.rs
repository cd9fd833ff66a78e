//! The LP whose solution is a ray of a model, if it has one.

use crate::model::{Model, SparseMatrix};

/// Optimises the cost over directions `d` in the unit box that no bound or row ever blocks and
/// along which the model is linear: `Q d = 0`, and no variable of a nonlinear term moves.
pub(crate) fn directions(model: &Model) -> Model {
    let (n, m) = (model.n(), model.m());
    let recede = |bounds: &[f64], open: f64| -> Vec<f64> {
        bounds.iter().map(|bound| if bound.is_finite() { 0.0 } else { open }).collect()
    };
    let (mut lower, mut upper) = (recede(&model.lower, -1.0), recede(&model.upper, 1.0));
    for j in model.nonlinear_variables() {
        (lower[j], upper[j]) = (0.0, 0.0);
    }
    for j in model.cones.iter().cloned().flatten() {
        (lower[j], upper[j]) = (f64::NEG_INFINITY, f64::INFINITY);
    }
    let (mut row_lower, mut row_upper) =
        (recede(&model.row_lower, f64::NEG_INFINITY), recede(&model.row_upper, f64::INFINITY));
    let rows = if model.quadratic.nonzeros() > 0 { m + n } else { m };
    row_lower.resize(rows, 0.0);
    row_upper.resize(rows, 0.0);
    let flat = model.quadratic.mirrored_entries().map(|(i, j, q)| (m + i, j, q));
    Model { cones: model.cones.clone(), ..Model::new(model.cost.clone()) }
        .with_sense(model.sense)
        .with_bounds(lower, upper)
        .with_rows(
            SparseMatrix::collect(rows, n, model.matrix.entries().chain(flat)),
            row_lower,
            row_upper,
        )
}
