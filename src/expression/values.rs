//! The value of every node at a point.

use super::{Graph, Id, Kind};

/// NaN where a node is undefined, and for an imported function.
pub fn at(graph: &Graph, x: &[f64]) -> Vec<f64> {
    let (mut values, mut operands) = (Vec::with_capacity(graph.len()), Vec::new());
    for id in 0..graph.len() as Id {
        let sum = || graph.terms(id).map(|(k, a)| a * values[k as usize]).sum::<f64>();
        let value = match graph.kind(id) {
            Kind::Variable(j) => x[j as usize],
            Kind::Form => sum(),
            Kind::Sum(constant) => constant + sum(),
            Kind::Operation(operator) => {
                operands.clear();
                operands.extend(graph.operands(id).iter().map(|&k| values[k as usize]));
                let is_defined = (operands.iter().enumerate()).all(|(k, value): (_, &f64)| {
                    !value.is_nan() || !operator.needs(k, operands[0])
                });
                if is_defined { operator.value(&operands) } else { f64::NAN }
            }
            Kind::Call(_) | Kind::Text(_) => f64::NAN,
        };
        values.push(if value.is_finite() { value } else { f64::NAN });
    }
    values
}
