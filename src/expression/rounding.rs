//! The value of every node at a point, with a bound on what rounding has done to it.

use super::{Graph, Id, Kind, Operator, Term};

#[derive(Clone, Copy, Default)]
pub struct Computed {
    /// NaN where the node is undefined. Infinite where nothing is known of it: it or a part of it is
    /// beyond the range of a double, or is an imported function.
    pub value: f64,
    pub error: f64,
    /// It is zero only because it is too small for a double.
    pub has_underflowed: bool,
}

pub fn at(graph: &Graph, x: &[f64]) -> Vec<Computed> {
    let mut nodes: Vec<Computed> = Vec::with_capacity(graph.len());
    let (mut operands, mut slopes) = (Vec::new(), Vec::new());
    for id in 0..graph.len() as Id {
        let node = match graph.kind(id) {
            Kind::Variable(j) => Computed { value: x[j as usize], ..Computed::default() },
            Kind::Form => sum(&nodes, 0.0, graph.terms(id)),
            Kind::Sum(constant) => sum(&nodes, constant, graph.terms(id)),
            Kind::Operation(operator) => {
                operands.clear();
                operands.extend(graph.operands(id).iter().map(|&k| nodes[k as usize].value));
                let value = differentiate(operator, &operands, &mut slopes);
                operation(&nodes, operator, graph.operands(id), value, &slopes)
            }
            Kind::Call(_) | Kind::Text(_) => {
                Computed { value: f64::INFINITY, ..Computed::default() }
            }
        };
        // Along a chain the bound would compound, even where the errors themselves die away.
        let error = if graph.is_cut(id) { f64::EPSILON * node.value.abs() } else { node.error };
        nodes.push(Computed { error, ..node });
    }
    nodes
}

/// Returns an operation's value, and leaves its derivative by each operand in `slopes`.
pub fn differentiate(operator: Operator, operands: &[f64], slopes: &mut Vec<f64>) -> f64 {
    slopes.clear();
    if let Some(chosen) = operator.choice(operands) {
        slopes.extend((0..operands.len()).map(|k| f64::from(k == chosen)));
        return operands[chosen];
    }
    let (value, first) = operator.apply(operands);
    slopes.extend(first.into_iter().map(|slope| if slope.is_finite() { slope } else { 0.0 }));
    value
}

pub fn sum(nodes: &[Computed], constant: f64, terms: impl Iterator<Item = Term>) -> Computed {
    let mut total = Computed { value: constant, ..Computed::default() };
    let mut is_undefined = false;
    for (id, weight) in terms {
        let Computed { value, error, has_underflowed } = nodes[id as usize];
        is_undefined |= value.is_nan();
        total.value += weight * value;
        total.error += weight.abs() * (error + 0.5 * f64::EPSILON * value.abs());
        total.has_underflowed |= has_underflowed;
    }
    total.has_underflowed &= total.value.abs() < f64::MIN_POSITIVE;
    if !total.value.is_finite() {
        total.value = if is_undefined { f64::NAN } else { f64::INFINITY };
    }
    total
}

fn operation(
    nodes: &[Computed],
    operator: Operator,
    operands: &[Id],
    value: f64,
    slopes: &[f64],
) -> Computed {
    let parts = operands.iter().map(|&id| nodes[id as usize]).zip(slopes);
    let first = nodes[operands[0] as usize].value;
    let is_needed = |k: &usize| {
        *k == 0 || !operator.guards() || (first.is_finite() && operator.needs(*k, first))
    };
    let needed = || (0..operands.len()).filter(is_needed).map(|k| nodes[operands[k] as usize]);
    let has_zero = needed().any(|part| part.value == 0.0 && !part.has_underflowed);
    let is_from_underflow = needed().any(|part| part.has_underflowed);
    let base = nodes[operands[0] as usize];
    let is_root_of_noise = matches!(operator, Operator::SQRT | Operator::POWER)
        && base.value < 0.0
        && -base.value <= base.error;
    let value = if needed().any(|part| part.value.is_nan()) {
        f64::NAN
    } else if needed().any(|part| part.value.is_infinite()) {
        f64::INFINITY
    } else if value.is_finite() {
        value
    } else if is_from_underflow || is_root_of_noise || (value.is_infinite() && !has_zero) {
        f64::INFINITY
    } else {
        f64::NAN
    };
    let never_vanishes = matches!(
        operator,
        Operator::EXP | Operator::TIMES | Operator::DIVIDE | Operator::POWER | Operator::SQRT
    );
    let inherited =
        parts.filter(|part| *part.1 != 0.0).map(|(part, slope)| part.error * slope.abs());
    Computed {
        value,
        error: inherited.sum::<f64>() + 0.5 * f64::EPSILON * value.abs(),
        has_underflowed: value.abs() < f64::MIN_POSITIVE && never_vanishes && !has_zero,
    }
}
