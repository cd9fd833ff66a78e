//! Which way a node moves when one of its operands rises.

use super::range::Ranges;
use super::{Graph, Id, Kind, Operator};

/// 1 if the operation never falls as its operand `k` rises within its range, and -1 if it never rises.
pub fn of(graph: &Graph, ranges: &Ranges, id: Id, k: usize) -> Option<f64> {
    let (Kind::Operation(operator), operands) = (graph.kind(id), graph.operands(id)) else {
        return None;
    };
    let sign = |k: usize| ranges.of(operands[k]).sign();
    match (operator, k) {
        (Operator::MAX | Operator::MIN, _) | (Operator::LESS | Operator::PIECEWISE, 0) => Some(1.0),
        (Operator::LESS | Operator::PIECEWISE, _) => Some(-1.0),
        (Operator::TIMES, _) => sign(1 - k),
        (Operator::DIVIDE, 0) => sign(1),
        (Operator::DIVIDE, _) => sign(1).and(sign(0).map(|sign| -sign)),
        (Operator::ABS | Operator::COSH, _) => sign(0),
        (Operator::POWER, 0) => match graph.as_number(operands[1])? {
            power if power % 2.0 == 0.0 => sign(0).map(|sign| sign * power.signum()),
            power if power.fract() == 0.0 && power < 0.0 => sign(0).and(Some(-1.0)),
            power => Some(power.signum()),
        },
        (Operator::POWER, _) => {
            graph.as_number(operands[0]).filter(|&base| base > 0.0).map(|base| base.ln().signum())
        }
        (Operator::EXP | Operator::LOG | Operator::LOG10 | Operator::SQRT, _) => Some(1.0),
        (Operator::SINH | Operator::TANH | Operator::ATAN | Operator::ASINH, _) => Some(1.0),
        _ => None,
    }
}

/// Whether the operation is undefined for some low values of its operand `k`.
pub fn has_floor(graph: &Graph, ranges: &Ranges, id: Id, k: usize) -> bool {
    let operands = graph.operands(id);
    let needs_positive = match graph.kind(id) {
        Kind::Operation(Operator::LOG | Operator::LOG10 | Operator::SQRT) => true,
        Kind::Operation(Operator::POWER) => {
            k == 0 && graph.as_number(operands[1]).is_none_or(|power| power.fract() != 0.0)
        }
        _ => false,
    };
    needs_positive && ranges.of(operands[k]).low < 0.0
}
