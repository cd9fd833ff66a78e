//! What the arguments of `log`, `sqrt` and the like must satisfy. The ASL stops at the first
//! failure and does not show arguments, so they are evaluated here.

use std::collections::BinaryHeap;

use super::range::Range;
use super::{Graph, Id, Kind, Operator};

const NO_LIMIT: f64 = f64::INFINITY;

/// `exp` overflows at 709.8. This leaves room for the square of its value.
const LARGEST_EXPONENT: f64 = 300.0;

/// Nested arguments share their parts, so their gradients can cost the square of the model's size.
/// After this many steps for each node, the remaining requirements are left out.
const STEPS_PER_NODE: usize = 1000;

/// An argument and the open interval that it must lie in.
type Restriction = (Id, f64, f64);

/// An argument's value, its gradient, and the range that it must lie strictly within.
type Argument = (f64, Vec<(usize, f64)>, Range);

pub fn arguments(graph: &Graph, roots: impl Iterator<Item = Id>, x: &[f64]) -> Vec<Argument> {
    let mut point = Evaluation::new(graph, x);
    let mut restrictions = point.restrictions(roots);
    restrictions.retain(|&(id, ..)| point.values[id as usize].is_finite());
    // The violated ones come first, in case the steps run out.
    restrictions.sort_by_key(|&(id, lower, upper)| {
        let value = point.values[id as usize];
        (lower < value && value < upper, id)
    });
    restrictions.dedup();
    let mut requirements = Vec::new();
    for (id, lower, upper) in restrictions {
        if point.steps > STEPS_PER_NODE * graph.len() {
            break;
        }
        let gradient = point.gradient(id);
        requirements.push((point.values[id as usize], gradient, Range::new(lower, upper)));
    }
    requirements
}

struct Evaluation<'g> {
    graph: &'g Graph,
    /// NaN where undefined.
    values: Vec<f64>,
    adjoints: Vec<Option<f64>>,
    steps: usize,
}

impl<'g> Evaluation<'g> {
    fn new(graph: &'g Graph, x: &[f64]) -> Self {
        let values = super::values::at(graph, x);
        Self { graph, values, adjoints: vec![None; graph.len()], steps: 0 }
    }

    fn operands(&self, id: Id) -> Vec<f64> {
        self.graph.operands(id).iter().map(|&operand| self.values[operand as usize]).collect()
    }

    /// Those of the operations that the roots need, which leaves out branches not taken.
    fn restrictions(&self, roots: impl Iterator<Item = Id>) -> Vec<Restriction> {
        let mut is_needed = vec![false; self.graph.len()];
        roots.for_each(|id| is_needed[id as usize] = true);
        let mut restrictions = Vec::new();
        for id in self.graph.nodes().rev() {
            if !is_needed[id as usize] {
                continue;
            }
            let operands = self.graph.operands(id);
            let mut guard = None;
            if let Kind::Operation(operator) = self.graph.kind(id) {
                restrictions.extend(self.restriction(operator, operands));
                guard = Some((operator, self.values[operands[0] as usize]));
            }
            for (k, &operand) in operands.iter().enumerate() {
                is_needed[operand as usize] |=
                    guard.is_none_or(|(operator, first)| operator.needs(k, first));
            }
        }
        restrictions.retain(|&(id, ..)| self.graph.as_number(id).is_none());
        restrictions
    }

    fn restriction(&self, operator: Operator, operands: &[Id]) -> Option<Restriction> {
        let first = operands[0];
        let nonzero = |id: Id| match self.values[id as usize] < 0.0 {
            true => (id, -NO_LIMIT, 0.0),
            false => (id, 0.0, NO_LIMIT),
        };
        Some(match operator {
            Operator::LOG | Operator::LOG10 | Operator::SQRT => (first, 0.0, NO_LIMIT),
            Operator::ASIN | Operator::ACOS | Operator::ATANH => (first, -1.0, 1.0),
            Operator::ACOSH => (first, 1.0, NO_LIMIT),
            Operator::EXP => (first, -NO_LIMIT, LARGEST_EXPONENT),
            Operator::SINH | Operator::COSH => (first, -LARGEST_EXPONENT, LARGEST_EXPONENT),
            Operator::DIVIDE | Operator::REMAINDER => nonzero(operands[1]),
            Operator::POWER => match [first, operands[1]].map(|id| self.graph.as_number(id)) {
                [_, Some(exponent)] if exponent.fract() == 0.0 && exponent >= 0.0 => return None,
                [_, Some(exponent)] if exponent.fract() == 0.0 => nonzero(first),
                [Some(base), _] if base > 1.0 => {
                    (operands[1], -NO_LIMIT, LARGEST_EXPONENT / base.ln())
                }
                [Some(base), _] if base > 0.0 && base < 1.0 => {
                    (operands[1], LARGEST_EXPONENT / base.ln(), NO_LIMIT)
                }
                _ => (first, 0.0, NO_LIMIT),
            },
            _ => return None,
        })
    }

    /// The derivative of a node by each of its operands, with 0 where there is none.
    fn partials(&self, id: Id) -> Vec<f64> {
        let Kind::Operation(operator) = self.graph.kind(id) else {
            return self.graph.terms(id).map(|term| term.1).collect();
        };
        let operands = self.operands(id);
        match operator.choice(&operands) {
            Some(chosen) => (0..operands.len()).map(|k| f64::from(k == chosen)).collect(),
            None => operator.apply(&operands).1.map(|d| if d.is_finite() { d } else { 0.0 }).into(),
        }
    }

    /// A reverse sweep. Operands have smaller ids, so the largest id waiting is complete.
    fn gradient(&mut self, root: Id) -> Vec<(usize, f64)> {
        let mut gradient = Vec::new();
        let mut waiting = BinaryHeap::from([root]);
        self.adjoints[root as usize] = Some(1.0);
        while let Some(id) = waiting.pop() {
            let adjoint = self.adjoints[id as usize].take().unwrap_or_default();
            if let Kind::Variable(j) = self.graph.kind(id) {
                gradient.push((j as usize, adjoint));
            }
            for (&operand, partial) in self.graph.operands(id).iter().zip(self.partials(id)) {
                let sum = self.adjoints[operand as usize].get_or_insert_with(|| {
                    waiting.push(operand);
                    0.0
                });
                *sum += adjoint * partial;
            }
            self.steps += 1;
        }
        gradient.retain(|entry| entry.1.is_finite());
        gradient.sort_unstable_by_key(|entry| entry.0);
        gradient
    }
}
