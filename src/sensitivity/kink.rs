//! Nodes that are the largest or the least of several pieces, and second derivatives of the others.

use crate::expression::{Combination, Graph, Id, Kind, Operator, Term};

/// How a node that has no derivative is held where it is.
#[derive(Clone, Debug)]
pub(super) enum Hold {
    /// It equals these pieces, each with its multiplier. `sign` is 1 if no piece is larger than the
    /// node, and -1 if none is smaller.
    Pieces { sign: f64, pieces: Vec<(usize, f64)> },
    /// These entries are zero, and have multipliers if the model presses on them. The node is their
    /// norm, or else part of a row that keeps the first beyond the norm of the rest.
    Tip { entries: Vec<Combination>, multipliers: Option<Vec<f64>>, is_norm: bool },
}

/// 1 for the largest of its pieces, and -1 for the least.
pub(super) fn sign(operator: Operator) -> Option<f64> {
    match operator {
        Operator::ABS | Operator::MAX | Operator::LESS | Operator::PIECEWISE => Some(1.0),
        Operator::MIN => Some(-1.0),
        _ => None,
    }
}

pub(super) fn piece_count(operator: Operator, operands: &[Id]) -> usize {
    if matches!(operator, Operator::MAX | Operator::MIN) { operands.len() } else { 2 }
}

pub(super) fn piece(operator: Operator, operands: &[Id], k: usize) -> impl Iterator<Item = Term> {
    let terms = match (operator, k) {
        (Operator::ABS, _) => [Some((operands[0], if k == 0 { 1.0 } else { -1.0 })), None],
        (Operator::MAX | Operator::MIN, _) => [Some((operands[k], 1.0)), None],
        (Operator::IF, _) => [Some((operands[k + 1], 1.0)), None],
        (_, 0) => [Some((operands[0], 1.0)), Some((operands[1], -1.0))],
        _ => [None, None],
    };
    terms.into_iter().flatten()
}

/// The two sides of the comparison on which an `if` turns.
pub(super) fn comparison(graph: &Graph, mut condition: Id) -> Option<[Id; 2]> {
    // A comparison is stored as an `if` that gives 1 or 0.
    if graph.kind(condition) == Kind::Operation(Operator::IF) {
        condition = graph.operands(condition)[0];
    }
    let is_order = matches!(
        graph.kind(condition),
        Kind::Operation(Operator::LT | Operator::LE | Operator::GE | Operator::GT)
    );
    graph.operands(condition).try_into().ok().filter(|_| is_order)
}

/// The derivatives of a smooth operator by its operands `a` and `b`.
pub(super) struct Derivatives {
    pub first: [f64; 2],
    /// By `a` twice, by both, and by `b` twice, each times the square of `unit`.
    pub second: [f64; 3],
    /// Keeps the square of a huge operand from overflowing.
    pub unit: f64,
}

pub(super) fn differentiate(operator: Operator, a: f64, b: f64) -> Derivatives {
    use Operator as Is;
    let (value, mut first) = operator.apply(&[a, b]);
    let (slope, mut unit) = (first[0], 1.0);
    let unary = |second: f64| [second, 0.0, 0.0];
    let second = match operator {
        Is::TIMES => [0.0, 1.0, 0.0],
        Is::DIVIDE => {
            (first[1], unit) = (-value / b, b);
            [0.0, -1.0, 2.0 * value]
        }
        Is::POWER if b == 2.0 && a <= 0.0 => [2.0, 0.0, 0.0],
        Is::POWER if a == 0.0 => {
            first[1] = 0.0;
            unary(if b == 1.0 { 0.0 } else { b * (b - 1.0) * a.powf(b - 2.0) })
        }
        Is::POWER => [(b - 1.0) * slope / a, value / a + slope * a.ln(), first[1] * a.ln()],
        Is::ATAN2 => {
            let [p, q] = first;
            [2.0 * p * q, q * q - p * p, -2.0 * p * q]
        }
        Is::LOG | Is::LOG10 => {
            unit = a;
            unary(-slope * a)
        }
        Is::SQRT => unary(-0.5 * slope / a),
        Is::EXP | Is::SINH | Is::COSH => unary(value),
        Is::SIN | Is::COS => unary(-value),
        Is::TAN => unary(2.0 * value * slope),
        Is::TANH => unary(-2.0 * value * slope),
        Is::ASIN | Is::ACOS => unary(a * slope.powi(3)),
        Is::ASINH | Is::ACOSH => unary(-a * slope.powi(3)),
        Is::ATAN => unary(-2.0 * a * slope * slope),
        Is::ATANH => unary(2.0 * a * slope * slope),
        _ => [0.0; 3],
    };
    Derivatives { first, second, unit }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn second_derivatives_agree_with_differences_of_the_first() {
        for operator in (2..=5).chain(37..=53).map(Operator) {
            let at = [if operator == Operator::ACOSH { 1.7 } else { 0.6 }, 1.3];
            let first = |k: usize, step: f64| {
                let mut moved = at;
                moved[k] += step;
                differentiate(operator, moved[0], moved[1]).first
            };
            let Derivatives { second, unit, .. } = differentiate(operator, at[0], at[1]);
            for (entry, (i, k)) in second.iter().zip([(0, 0), (0, 1), (1, 1)]) {
                let expected = (first(k, 1e-6)[i] - first(k, -1e-6)[i]) / 2e-6;
                assert!((entry / unit / unit - expected).abs() < 1e-7, "{operator:?} {i} {k}");
            }
        }
    }
}
