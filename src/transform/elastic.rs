//! The elastic model, which minimises the total violation of the rows and is always feasible.

use super::Mapping;
use crate::model::{EvalError, Model, SparseMatrix};

/// The model's variables and rows, followed by a nonnegative variable for each finite row bound
/// that makes up the row's shortfall at unit cost. The model's own objective is kept with the
/// factor `objective_weight`.
pub(crate) fn relax(model: &Model, objective_weight: f64) -> Model {
    let mut mapping = Mapping::selecting(model, 0..model.n(), 0..model.m(), vec![0.0; model.n()]);
    mapping.objective *= objective_weight;
    let mut elastic = mapping.apply(model);
    if objective_weight == 0.0 {
        elastic.quadratic = SparseMatrix::zeros(model.n(), model.n());
    }
    for (i, sign) in shortfalls(model) {
        elastic.matrix.indices.push(i as u32);
        elastic.matrix.values.push(sign);
        elastic.matrix.starts.push(elastic.matrix.nonzeros());
        elastic.quadratic.starts.push(elastic.quadratic.nonzeros());
        elastic.quadratic.rows += 1;
        elastic.cost.push(1.0);
        elastic.lower.push(0.0);
        elastic.upper.push(f64::INFINITY);
    }
    (elastic.start, elastic.dual_start) = (Vec::new(), Vec::new());
    elastic
}

/// Each added variable's row, and its coefficient there.
fn shortfalls(model: &Model) -> impl Iterator<Item = (usize, f64)> + '_ {
    (0..model.m()).flat_map(|i| {
        let sides = [(model.row_lower[i], 1.0), (model.row_upper[i], -1.0)];
        sides.into_iter().filter(|(bound, _)| bound.is_finite()).map(move |(_, sign)| (i, sign))
    })
}

/// `x` extended to a point of the elastic model that satisfies its rows, with `margin` to spare
/// in each added variable.
pub(crate) fn extend(model: &Model, x: &[f64], margin: f64) -> Result<Vec<f64>, EvalError> {
    let (_, row_values) = model.values(x)?;
    let added = shortfalls(model).map(|(i, sign)| {
        let bound = if sign > 0.0 { model.row_lower[i] } else { model.row_upper[i] };
        (sign * (bound - row_values[i])).max(0.0) + margin
    });
    Ok(x.iter().copied().chain(added).collect())
}

/// Adds `weight/2` times the squared relative distance from `centre` to the objective of a model
/// that has no quadratic term.
pub(crate) fn add_proximal_term(elastic: &mut Model, centre: &[f64], weight: f64) {
    let stiffness = |j: usize| weight / centre[j].abs().max(1.0).powi(2);
    let n = elastic.n();
    elastic.quadratic =
        SparseMatrix::collect(n, n, (0..centre.len()).map(|j| (j, j, stiffness(j))));
    for (j, x) in centre.iter().enumerate() {
        elastic.cost[j] -= stiffness(j) * x;
        elastic.constant += 0.5 * stiffness(j) * x * x;
    }
}
