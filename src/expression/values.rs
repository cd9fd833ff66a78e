//! The value of every node at a point.

use super::{Graph, Id, Kind};

/// NaN where a node is undefined, and for an imported function.
pub fn at(graph: &Graph, x: &[f64]) -> Vec<f64> {
    let (mut values, mut operands) = (Vec::with_capacity(graph.len()), Vec::new());
    for id in 0..graph.len() as Id {
        values.push(of(graph, id, x, &values, &mut operands));
    }
    values
}

/// The value of one node, from the `values` of those before it. `operands` is scratch space.
#[inline]
pub(super) fn of(graph: &Graph, id: Id, x: &[f64], values: &[f64], operands: &mut Vec<f64>) -> f64 {
    let sum = || graph.terms(id).map(|(k, a)| a * values[k as usize]).sum::<f64>();
    let value = match graph.kind(id) {
        Kind::Variable(j) => x[j as usize],
        Kind::Form => sum(),
        Kind::Sum(constant) => constant + sum(),
        Kind::Operation(operator) => {
            operands.clear();
            operands.extend(graph.operands(id).iter().map(|&k| values[k as usize]));
            let is_defined = (operands.iter().enumerate())
                .all(|(k, value): (_, &f64)| !value.is_nan() || !operator.needs(k, operands[0]));
            if is_defined { operator.value(operands) } else { f64::NAN }
        }
        Kind::Call(_) | Kind::Text(_) => f64::NAN,
    };
    if value.is_finite() { value } else { f64::NAN }
}
