//! An `if` whose branches meet where its comparison turns, as a `max` or `min`. Pyomo has no other way to
//! write those.

use super::{Builder, Combination};
use crate::expression::allowance::Allowance;
use crate::expression::piecewise::Piecewise;
use crate::expression::{Graph, Id, Kind, Operator, Term, atoms};

impl Builder {
    /// The top value is the newest node, an `if`. A function of one form stays as it is, for its pieces are
    /// known.
    pub(super) fn restate_switch(&mut self) {
        let (graph, id) = (&self.graph, self.graph.nodes().end - 1);
        let &[test, then, otherwise] = graph.operands(id) else { return };
        let Some(lead) = lead(graph, test).filter(|_| Piecewise::of(graph, id).is_none()) else {
            return;
        };
        let allowance = Allowance::for_one_term();
        let in_leads = |terms: &[Term]| {
            let [a, b] = [terms, &lead].map(|terms| {
                atoms::in_variables(
                    graph,
                    &allowance,
                    &Combination { constant: 0.0, terms: terms.to_vec() },
                )
            });
            atoms::ratio_of_sums(graph, &a?, &b?)
        };
        if let Some(ratio) = in_leads(&[(then, 1.0), (otherwise, -1.0)]) {
            self.pop_multiple();
            return self.operate_on(
                if ratio > 0.0 { Operator::MAX } else { Operator::MIN },
                [then, otherwise],
            );
        }
        // A flow times what it carries, which is that of one end or the other.
        let carried = |branch: Id| {
            let (number, factors) = atoms::product(graph, &allowance, branch)
                .filter(|product| product.0.is_finite())?;
            match factors[..] {
                [] if number == 0.0 => Some((0.0, None)),
                [(flow, 1.0)] => Some((number * in_leads(&[(flow, 1.0)])?, None)),
                [(a, 1.0), (b, 1.0)] => [(a, b), (b, a)].into_iter().find_map(|(flow, load)| {
                    graph
                        .is_affine(load)
                        .then(|| Some((number * in_leads(&[(flow, 1.0)])?, Some(load))))?
                }),
                _ => None,
            }
        };
        let (Some(forth), Some(back)) = (carried(then), carried(otherwise)) else { return };
        self.pop_multiple();
        self.push(0.0, &[]);
        for (way, (number, load)) in [(1.0, forth), (-1.0, back)] {
            self.operate_on(
                Operator::LESS,
                if way > 0.0 { [lead[0].0, lead[1].0] } else { [lead[1].0, lead[0].0] },
            );
            if let Some(load) = load {
                self.push_opened(load, 1.0);
                self.multiply();
            }
            self.transform(|value| way * number * value);
            self.add();
        }
    }
}

/// The difference that is positive where a comparison holds.
fn lead(graph: &Graph, test: Id) -> Option<[Term; 2]> {
    // A comparison is stored as an `if` that gives 1 or 0.
    let &[comparison, yes, no] = graph.operands(test) else { return None };
    ([yes, no].map(|id| graph.as_number(id)) == [Some(1.0), Some(0.0)]
        && graph.kind(test) == Kind::Operation(Operator::IF))
    .then_some(())?;
    match (graph.kind(comparison), graph.operands(comparison)) {
        (Kind::Operation(Operator::GE | Operator::GT), &[a, b])
        | (Kind::Operation(Operator::LE | Operator::LT), &[b, a]) => Some([(a, 1.0), (b, -1.0)]),
        _ => None,
    }
}
