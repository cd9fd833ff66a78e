//! Expands a stub's expressions to second order, as the user wrote them.
//!
//! A node with a long gradient gets a variable of its own, which keeps the Hessian sparse. So does a
//! node at a kink, whose pieces become rows.

use rustc_hash::FxHashMap;

use super::finder::Finder;
use super::kink::{self, Derivatives, Hold};
use super::limit::{Limit, Side, Source};
use super::local::Draft;
use crate::expression::{Graph, Id, Kind, Operator, Term, atoms, values};

/// A longer gradient would put a block in the Hessian that costs more than a new row does.
const LONGEST_GRADIENT: usize = 10;
const NOT_NEGATIVE: (f64, f64) = (0.0, f64::INFINITY);

pub(super) type Holds = FxHashMap<Id, Hold>;

pub(super) struct Sweep<'g> {
    pub graph: &'g Graph,
    pub values: Vec<f64>,
    /// The derivative of the Lagrangian by each node.
    pub adjoints: Vec<f64>,
    is_used: Vec<bool>,
    is_operand: Vec<bool>,
    /// The gradient of node `k` is `ends[k]..ends[k + 1]` of `entries`.
    ends: Vec<usize>,
    entries: Vec<(u32, f64)>,
}

impl<'g> Sweep<'g> {
    pub fn new(graph: &'g Graph, x: &[f64]) -> Self {
        Self {
            graph,
            values: values::at(graph, x),
            adjoints: vec![0.0; graph.len()],
            is_used: vec![false; graph.len()],
            is_operand: vec![false; graph.len()],
            ends: vec![0],
            entries: Vec::new(),
        }
    }

    pub fn sum(&self, terms: impl IntoIterator<Item = Term>) -> f64 {
        terms.into_iter().map(|(id, weight)| weight * self.values[id as usize]).sum()
    }

    /// Adds a multiple of a function to the Lagrangian.
    pub fn weigh(&mut self, terms: impl IntoIterator<Item = Term>, factor: f64) {
        for (id, weight) in terms {
            self.is_used[id as usize] = true;
            self.adjoints[id as usize] += factor * weight;
        }
    }

    /// The gradient of a sum, perhaps with repeats. It is known after [`Self::forward`].
    pub fn gradient(
        &self,
        terms: impl IntoIterator<Item = Term>,
    ) -> impl Iterator<Item = (usize, f64)> {
        terms.into_iter().flat_map(|(id, weight)| {
            self.entries_of(id).iter().map(move |&(j, slope)| (j as usize, weight * slope))
        })
    }

    fn entries_of(&self, id: Id) -> &[(u32, f64)] {
        &self.entries[self.ends[id as usize]..self.ends[id as usize + 1]]
    }

    pub fn derivatives(&self, id: Id, operator: Operator) -> Derivatives {
        let value = |k: usize| self.graph.operands(id).get(k).map(|&k| self.values[k as usize]);
        kink::differentiate(operator, value(0).unwrap_or(0.0), value(1).unwrap_or(0.0))
    }

    /// The piece that a kink or an `if` takes its value from.
    pub fn chosen(&self, id: Id, operator: Operator) -> Option<usize> {
        let operands = self.graph.operands(id);
        if operator == Operator::IF {
            return Some(usize::from(self.values[operands[0] as usize] == 0.0));
        }
        let sign = kink::sign(operator)?;
        let height = |k: usize| sign * self.sum(kink::piece(operator, operands, k));
        (0..kink::piece_count(operator, operands)).max_by(|&a, &b| height(a).total_cmp(&height(b)))
    }

    fn pass(&mut self, terms: impl IntoIterator<Item = Term>, adjoint: f64) {
        for (id, slope) in terms {
            let k = id as usize;
            (self.is_used[k], self.is_operand[k]) = (!self.values[k].is_nan(), true);
            self.adjoints[k] += if adjoint == 0.0 { 0.0 } else { adjoint * slope };
        }
    }

    /// Works out the adjoints. With a `finder`, also finds the nodes that are on a kink.
    pub fn backward(&mut self, holds: &mut Holds, mut finder: Option<Finder>) {
        let graph = self.graph;
        for id in graph.nodes().rev() {
            let (adjoint, operands) = (self.adjoints[id as usize], graph.operands(id));
            let operator = match graph.kind(id) {
                _ if !self.is_used[id as usize] => continue,
                Kind::Operation(operator) => operator,
                _ => {
                    self.pass(graph.terms(id), adjoint);
                    continue;
                }
            };
            let found = finder.as_mut().and_then(|finder| finder.hold(self, id, operator));
            holds.extend(found.map(|hold| (id, hold)));
            let piece = |k: usize| kink::piece(operator, operands, k);
            let every_piece = || (0..kink::piece_count(operator, operands)).flat_map(piece);
            match (holds.get(&id), self.chosen(id, operator)) {
                (Some(Hold::Tip { entries, multipliers, .. }), _) => {
                    for (k, entry) in entries.iter().enumerate() {
                        let multiplier = multipliers.as_ref().map_or(0.0, |all| all[k]);
                        self.pass(entry.terms.iter().copied(), -multiplier);
                    }
                }
                (Some(Hold::Pieces { sign, pieces }), _) => {
                    self.pass(every_piece(), 0.0);
                    for &(k, multiplier) in pieces {
                        self.pass(
                            piece(k),
                            if pieces.len() == 1 { adjoint } else { sign * multiplier },
                        );
                    }
                }
                (None, Some(k)) => {
                    match operator {
                        Operator::IF => self.pass([(operands[0], 0.0)], 0.0),
                        _ => self.pass(every_piece(), 0.0),
                    }
                    self.pass(piece(k), adjoint);
                }
                (None, None) => {
                    let slopes = self.derivatives(id, operator).first;
                    self.pass(operands.iter().copied().zip(slopes), adjoint);
                }
            }
        }
    }

    /// Works out the gradients, and adds the curvature and the new variables and rows to `draft`.
    pub fn forward(&mut self, holds: &Holds, draft: &mut Draft) {
        let mut gradient = Vec::new();
        for id in 0..self.graph.len() as Id {
            gradient.clear();
            match self.graph.kind(id) {
                Kind::Variable(j) => gradient.push((j as usize, 1.0)),
                _ if !self.is_used[id as usize] => {}
                Kind::Operation(operator) => {
                    self.operation(id, operator, holds.get(&id), draft, &mut gradient);
                }
                _ => gradient.extend(self.gradient(self.graph.terms(id))),
            }
            gradient.sort_by_key(|entry| entry.0);
            gradient.dedup_by(|next, kept| {
                kept.1 += if next.0 == kept.0 { next.1 } else { 0.0 };
                next.0 == kept.0
            });
            if gradient.len() > LONGEST_GRADIENT && self.is_operand[id as usize] {
                let (value, adjoint) = (self.values[id as usize], self.adjoints[id as usize]);
                gradient = vec![draft.define(id, (value, adjoint), gradient)];
            }
            self.entries.extend(gradient.iter().map(|&(j, slope)| (j as u32, slope)));
            self.ends.push(self.entries.len());
        }
    }

    fn operation(
        &self,
        id: Id,
        operator: Operator,
        hold: Option<&Hold>,
        draft: &mut Draft,
        gradient: &mut Vec<(usize, f64)>,
    ) {
        let operands = self.graph.operands(id);
        match (hold, self.chosen(id, operator), kink::sign(operator)) {
            (Some(Hold::Tip { entries, multipliers, is_norm }), ..) => {
                let first = draft.rows.len();
                if multipliers.is_some() {
                    let adjoint = self.adjoints[id as usize];
                    gradient.extend(is_norm.then(|| draft.define(id, (0.0, adjoint), Vec::new())));
                    draft.row_tips.push(first..draft.rows.len() + entries.len());
                }
                for (k, entry) in entries.iter().enumerate() {
                    let value = entry.value(&self.values);
                    let limit = match multipliers {
                        Some(all) => Limit::equation(Source::Piece(id, k), value, all[k]),
                        None => Limit::inactive(Source::Switch(id), 0.0, NOT_NEGATIVE),
                    };
                    draft.add_row(limit, self.gradient(entry.terms.iter().copied()));
                }
            }
            (Some(Hold::Pieces { sign, pieces }), ..) => {
                self.kink(id, operator, (*sign, pieces), draft, gradient);
            }
            (None, Some(k), Some(sign)) => {
                self.kink(id, operator, (sign, &[(k, 0.0)]), draft, gradient);
            }
            (None, Some(k), None) => {
                gradient.extend(self.gradient(kink::piece(operator, operands, k)))
            }
            (None, None, _) => {
                let derivatives = self.derivatives(id, operator);
                gradient.extend(self.gradient(operands.iter().copied().zip(derivatives.first)));
                self.curve(id, &derivatives, draft);
                self.watch_switch(id, operator, gradient, draft);
            }
        }
    }

    /// The node equals the pieces that are `held`, and must not be passed by the others.
    fn kink(
        &self,
        id: Id,
        operator: Operator,
        (sign, held): (f64, &[(usize, f64)]),
        draft: &mut Draft,
        gradient: &mut Vec<(usize, f64)>,
    ) {
        let operands = self.graph.operands(id);
        let piece = |k: usize| kink::piece(operator, operands, k);
        let (value, is_tied) = (self.sum(piece(held[0].0)), held.len() > 1);
        gradient.extend(self.gradient(piece(held[0].0)));
        if is_tied {
            *gradient = vec![(draft.add_variable(id, value, draft.size(value, gradient)), 1.0)];
        }
        let (mut held, count) = (held.iter().peekable(), kink::piece_count(operator, operands));
        draft.kinks.insert(id, (sign, count));
        for k in 0..count {
            let lead = sign * (value - self.sum(piece(k)));
            let mut limit = Limit::inactive(Source::Piece(id, k), lead, NOT_NEGATIVE);
            match held.next_if(|held| held.0 == k) {
                Some(_) if !is_tied => continue,
                Some(&(_, multiplier)) => {
                    (limit.side, limit.multiplier) = (Side::Lower, multiplier)
                }
                None => {}
            }
            let own = gradient.iter().map(|&(j, slope)| (j, sign * slope));
            draft.add_row(limit, own.chain(self.gradient(piece(k).map(|(id, w)| (id, -sign * w)))));
        }
    }

    fn curve(&self, id: Id, derivatives: &Derivatives, draft: &mut Draft) {
        let (adjoint, operands) = (self.adjoints[id as usize], self.graph.operands(id));
        for (second, (a, b)) in derivatives.second.into_iter().zip([(0, 0), (0, 1), (1, 1)]) {
            if adjoint == 0.0 || second == 0.0 {
                continue;
            }
            let (left, right) = (self.entries_of(operands[a]), self.entries_of(operands[b]));
            for (k, &(i, u)) in left.iter().enumerate() {
                let factor = adjoint * second * (u / derivatives.unit);
                for &(j, v) in &right[if a == b { k } else { 0 }..] {
                    let times = if a != b && i == j { 2.0 } else { 1.0 };
                    draft.hessian.push((
                        i.min(j),
                        i.max(j),
                        times * factor * (v / derivatives.unit),
                    ));
                }
            }
        }
    }

    /// Adds the range beyond which a comparison turns, a step function jumps or a root ends.
    fn watch_switch(&self, id: Id, operator: Operator, own: &[(usize, f64)], draft: &mut Draft) {
        let (value, operands) = (self.values[id as usize], self.graph.operands(id));
        let keeping_sign =
            |value: f64| if value < 0.0 { (f64::NEG_INFINITY, 0.0) } else { NOT_NEGATIVE };
        let mut watch = |terms: &[Term], range: Option<(f64, f64)>| {
            let value = self.sum(terms.iter().copied());
            let limit =
                Limit::inactive(Source::Switch(id), value, range.unwrap_or(keeping_sign(value)));
            draft.add_row(limit, self.gradient(terms.iter().copied()));
        };
        match operator {
            Operator::FLOOR => watch(&[(operands[0], 1.0)], Some((value, value + 1.0))),
            Operator::CEIL => watch(&[(operands[0], 1.0)], Some((value - 1.0, value))),
            Operator::REMAINDER => {
                let [a, b] = [0, 1].map(|k| self.values[operands[k] as usize]);
                for times in [(a / b).trunc(), (a / b).trunc() + (a / b).signum()] {
                    watch(&[(operands[0], 1.0), (operands[1], -times)], None);
                }
            }
            _ if operator.compares() => watch(&[(operands[0], 1.0), (operands[1], -1.0)], None),
            _ if is_root(self.graph, id) => {
                let limit = Limit::inactive(Source::Switch(id), value, NOT_NEGATIVE);
                draft.add_row(limit, own.iter().copied());
            }
            _ => {}
        }
    }
}

fn is_root(graph: &Graph, id: Id) -> bool {
    atoms::power(graph, id).is_some_and(|power| power.1 == 0.5)
}
