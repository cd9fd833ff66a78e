//! Finds nodes that are multiples of one another, as `u v cos(a - b)` is of `v u cos(b - a)`.

use rustc_hash::FxHashMap;

use super::{Graph, Id, Kind, Operator, Term};

/// An operator's code or a sum's constant, and two operands with the bits of their factors.
type Key = (u64, [(Id, u64); 2]);

/// For each node, the first node of which it is a multiple, and the factor.
pub fn representatives(graph: &Graph) -> Vec<Term> {
    let mut found: Vec<Term> = (0..graph.len() as Id).map(|id| (id, 1.0)).collect();
    let mut first = FxHashMap::<(bool, Key), Term>::default();
    for id in graph.nodes().filter(|&id| graph.operands(id).len() <= 2) {
        let mut operands = [(Id::MAX, 0.0); 2];
        for (slot, (operand, weight)) in operands.iter_mut().zip(graph.terms(id)) {
            *slot = (found[operand as usize].0, weight * found[operand as usize].1);
        }
        let [a, b] = &mut operands;
        // What is taken out in front leaves the same key for every multiple.
        let (label, factor) = match graph.kind(id) {
            Kind::Sum(0.0) if graph.operands(id).len() == 1 => {
                found[id as usize] = *a;
                continue;
            }
            Kind::Form | Kind::Sum(_) => {
                let (constant, sign) = (
                    if let Kind::Sum(constant) = graph.kind(id) { constant } else { 0.0 },
                    a.1.signum(),
                );
                (a.1, b.1) = (sign * a.1, sign * b.1);
                ((sign * constant + 0.0).to_bits(), sign)
            }
            Kind::Operation(operator) => {
                let factor = match operator {
                    Operator::TIMES => {
                        std::mem::replace(&mut a.1, 1.0) * std::mem::replace(&mut b.1, 1.0)
                    }
                    Operator::SIN | Operator::COS => {
                        let sign = a.1.signum();
                        a.1 *= sign;
                        if operator == Operator::SIN { sign } else { 1.0 }
                    }
                    _ => 1.0,
                };
                if operator == Operator::TIMES && a.0 > b.0 {
                    std::mem::swap(a, b);
                }
                (u64::from(operator.0), factor)
            }
            _ => continue,
        };
        let key = (
            matches!(graph.kind(id), Kind::Operation(_)),
            (label, operands.map(|(id, weight)| (id, (weight + 0.0).to_bits()))),
        );
        let (node, its_factor) = *first.entry(key).or_insert((id, factor));
        found[id as usize] = (node, factor / its_factor);
    }
    found
}
