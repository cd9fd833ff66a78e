//! Whether an expression may be convex, by the rules for composing convex functions.
//!
//! Products, quotients and powers of affine terms are given the benefit of the doubt: they have no
//! local features, so probing their values finds any wrong curvature. What is ruled out here is
//! the bump or wave that probes could miss.

use super::{Graph, Id, Kind, Operator, Term};

#[derive(Clone, Copy)]
struct Shape {
    convex: bool,
    concave: bool,
    /// Made of affine terms by products, quotients, powers, roots and logarithms alone.
    plain: bool,
}

const PLAIN: Shape = Shape { convex: true, concave: true, plain: true };
const UNKNOWN: Shape = Shape { convex: false, concave: false, plain: false };

/// The shape of every node of a graph.
pub(crate) struct Shapes(Vec<Shape>);

impl Shapes {
    pub fn new(graph: &Graph) -> Self {
        let mut shapes = Self(vec![PLAIN; graph.len()]);
        for id in graph.nodes() {
            shapes.0[id as usize] = match graph.kind(id) {
                _ if graph.is_affine(id) => PLAIN,
                Kind::Sum(constant) => {
                    let is_multiple = constant == 0.0
                        && matches!(graph.operands(id), [only] if shapes.of(*only).plain);
                    Shape { plain: is_multiple, ..shapes.of_sum(graph.terms(id)) }
                }
                Kind::Operation(operator) => {
                    shapes.of_operation(graph, operator, graph.operands(id))
                }
                _ => UNKNOWN,
            };
        }
        shapes
    }

    pub fn may_be_convex(&self, terms: &[Term], weight: f64) -> bool {
        self.of_sum(terms.iter().map(|&(id, factor)| (id, factor * weight))).convex
    }

    fn of(&self, id: Id) -> Shape {
        self.0[id as usize]
    }

    fn of_sum(&self, terms: impl Iterator<Item = Term>) -> Shape {
        terms.fold(Shape { plain: false, ..PLAIN }, |sum, (id, weight)| {
            let Shape { convex, concave, .. } = self.of(id);
            let (convex, concave) =
                if weight < 0.0 { (concave, convex) } else { (convex, concave) };
            Shape { convex: sum.convex && convex, concave: sum.concave && concave, ..sum }
        })
    }

    fn of_operation(&self, graph: &Graph, operator: Operator, operands: &[Id]) -> Shape {
        let (first, last) = (operands[0], operands[operands.len() - 1]);
        let (inner, exponent) = (self.of(first), graph.as_number(last));
        let all = |test: fn(Shape) -> bool| operands.iter().all(|&operand| test(self.of(operand)));
        let is_plain = all(|shape| shape.plain);
        let shaped = |convex: bool, concave: bool| Shape { convex, concave, plain: is_plain };
        let convex_if = |convex: bool| Shape { convex, ..UNKNOWN };
        let is_sum_of = |wanted: &dyn Fn(Id) -> bool| {
            matches!(graph.kind(first), Kind::Sum(constant) if constant >= 0.0)
                && graph.terms(first).all(|(id, weight)| weight > 0.0 && wanted(id))
        };
        let is_norm = || is_sum_of(&|id| self.of(id).plain);
        // A polynomial of higher degree can have a second well that no probe falls in.
        let raises_degree = operator == Operator::TIMES
            || (operator == Operator::POWER && exponent.is_some_and(|power| power > 1.0));
        match operator {
            _ if raises_degree
                && operands.iter().any(|&operand| is_product_or_power(graph, operand)) =>
            {
                UNKNOWN
            }
            Operator::POWER
                if graph.is_affine(first) && exponent.is_some_and(|power| power > 1.0) =>
            {
                shaped(true, false)
            }
            Operator::TIMES | Operator::DIVIDE | Operator::SQRT if is_plain => PLAIN,
            Operator::POWER if is_plain && exponent.is_some() => PLAIN,
            Operator::DIVIDE if graph.is_affine(last) && is_norm() => convex_if(inner.convex),
            Operator::DIVIDE if graph.as_number(first).is_some_and(|top| top > 0.0) => {
                convex_if(self.of(last).concave)
            }
            Operator::SQRT => shaped(inner.convex && is_norm(), inner.concave),
            Operator::POWER => match exponent {
                Some(power) if power < 0.0 => convex_if(inner.concave),
                Some(power) => shaped(inner.convex && is_norm(), inner.concave && power < 1.0),
                None => convex_if(graph.as_number(first).is_some() && graph.is_affine(last)),
            },
            Operator::LOG | Operator::LOG10 => {
                let is_exponential =
                    |id| graph.kind(id) == Kind::Operation(Operator::EXP) && self.of(id).convex;
                shaped(is_sum_of(&is_exponential), inner.concave)
            }
            Operator::EXP => convex_if(graph.is_affine(first) || (inner.convex && !inner.concave)),
            Operator::ABS | Operator::COSH => convex_if(graph.is_affine(first)),
            Operator::MAX => convex_if(all(|shape| shape.convex)),
            Operator::MIN => Shape { concave: all(|shape| shape.concave), ..UNKNOWN },
            _ => UNKNOWN,
        }
    }
}

/// Also true for a multiple of one.
fn is_product_or_power(graph: &Graph, id: Id) -> bool {
    let inner = match (graph.kind(id), graph.operands(id)) {
        (Kind::Sum(_), [only]) => *only,
        _ => id,
    };
    match graph.kind(inner) {
        Kind::Operation(Operator::POWER) => {
            graph.as_number(graph.operands(inner)[1]).is_none_or(|power| power > 1.0)
        }
        kind => kind == Kind::Operation(Operator::TIMES),
    }
}
