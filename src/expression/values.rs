//! The value of every node at a point.

use super::{Graph, Id, Kind, Operator, atoms, quadratic};

/// A root of a number that is below zero by this share of its terms is a root of zero, but for rounding.
const ROUNDING: f64 = 1e-12;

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

/// How the evaluation of a node goes, from best to worst.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Outcome {
    Fine,
    /// It needs a value that is too large or small to hold, or that is not known here.
    Unknown,
    Undefined,
}

/// Whether one of the roots needs an operation outside its domain at `x`, such as `log(0)`. Overflow
/// and underflow do not count, since a rewrite may well avoid them.
pub fn is_undefined(graph: &Graph, mut roots: impl Iterator<Item = Id>, x: &[f64]) -> bool {
    use Operator as Is;
    let (values, mut outcomes) = (at(graph, x), Vec::with_capacity(graph.len()));
    let sizes = term_sizes(graph, &values);
    for (id, &value) in (0..).zip(&values) {
        let (kind, operands) = (graph.kind(id), graph.operands(id));
        let operand = |k: usize| values[operands[k] as usize];
        let is_needed = |&k: &usize| match kind {
            Kind::Operation(operator) if operator.guards() && k > 0 => {
                outcomes[operands[0] as usize] == Outcome::Fine && operator.needs(k, operand(0))
            }
            _ => true,
        };
        let below = (0..operands.len()).filter(is_needed).map(|k| outcomes[operands[k] as usize]);
        let may_leave_range = match kind {
            Kind::Operation(Is::EXP | Is::COSH) => true,
            Kind::Operation(Is::SINH) => operand(0) != 0.0,
            Kind::Operation(Is::TIMES | Is::DIVIDE) => operand(0) != 0.0 && operand(1) != 0.0,
            Kind::Operation(Is::POWER) => {
                operand(0) > 0.0 || (operand(0) < 0.0 && operand(1).fract() == 0.0)
            }
            Kind::Operation(_) => false,
            _ => value.is_nan(),
        };
        let is_at_edge = atoms::power(graph, id).is_some_and(|(base, power)| {
            power > 0.0 && values[base as usize].abs() <= ROUNDING * sizes[base as usize]
        });
        outcomes.push(match below.max().unwrap_or(Outcome::Fine) {
            Outcome::Fine if may_leave_range && !value.is_normal() => Outcome::Unknown,
            Outcome::Fine if value.is_nan() && is_at_edge => Outcome::Unknown,
            Outcome::Fine if value.is_nan() => Outcome::Undefined,
            below => below,
        });
    }
    roots.any(|id| outcomes[id as usize] == Outcome::Undefined)
}

/// What each node would be if nothing in its sums and products cancelled.
fn term_sizes(graph: &Graph, values: &[f64]) -> Vec<f64> {
    let mut sizes: Vec<f64> = Vec::with_capacity(values.len());
    for (id, value) in (0..).zip(values) {
        let terms = graph.terms(id).map(|(k, weight)| weight.abs() * sizes[k as usize]);
        let size = match (graph.kind(id), quadratic::factors(graph, id)) {
            (_, Some([a, b])) => sizes[a as usize] * sizes[b as usize],
            (Kind::Form, _) => terms.sum(),
            (Kind::Sum(constant), _) => constant.abs() + terms.sum::<f64>(),
            _ => value.abs(),
        };
        sizes.push(size);
    }
    sizes
}
