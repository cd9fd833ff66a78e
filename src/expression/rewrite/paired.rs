//! Kinks that are no epigraph. Each piece gets a variable or a row as it does in one, and pairs keep
//! all but one of them on their bounds.

use super::Rewrite;
use super::draft::{Bound, Drafter};
use crate::expression::allowance::Allowance;
use crate::expression::piecewise::{Piecewise, ratio};
use crate::expression::range::Ranges;
use crate::expression::{Class, Combination, FAR, Graph, Id, Kind, Operator, atoms};

/// Whether a kink stays as it is written.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
enum Stays {
    #[default]
    No,
    /// What surrounds it has a continuous slope, as `x abs(x)` has.
    Itself,
    /// It is part of a smooth function, or of a condition or branch that may not be evaluated.
    WithOperands,
}

/// Is asked about nodes from the roots down.
pub(super) struct Pairing<'a> {
    graph: &'a Graph,
    ranges: &'a Ranges,
    allowance: &'a Allowance,
    stays: Vec<Stays>,
}

impl<'a> Pairing<'a> {
    pub fn new(graph: &'a Graph, ranges: &'a Ranges, allowance: &'a Allowance) -> Self {
        Self { graph, ranges, allowance, stays: vec![Stays::No; graph.len()] }
    }

    /// The node has a kink in it, and no other rewrite.
    pub fn of_node(&mut self, id: Id) -> Option<Rewrite> {
        let (graph, stays) = (self.graph, self.stays[id as usize]);
        let Kind::Operation(operator) = graph.kind(id) else {
            self.keep(graph.operands(id), stays);
            return None;
        };
        let piecewise = Piecewise::of(graph, id).map(|(function, base)| {
            let range = self.ranges.of(base);
            (function.within(range.low.max(-FAR), range.high.min(FAR)), base)
        });
        let is_whole =
            piecewise.is_some() || operator.guards() || operator.class() == Class::Logical;
        let rewrite = match piecewise {
            _ if stays != Stays::No => None,
            Some((function, base)) => {
                function.has_kink().then_some(Rewrite::OrderedSegments(function, base))
            }
            None => self.extreme(operator, graph.operands(id)),
        };
        if rewrite.is_none() && (is_whole || stays == Stays::WithOperands) {
            self.keep(graph.operands(id), Stays::WithOperands);
        } else if rewrite.is_none() {
            self.keep(&self.smoothed_by(id), Stays::Itself);
        }
        rewrite
    }

    fn keep(&mut self, nodes: &[Id], how: Stays) {
        nodes.iter().for_each(|&id| self.stays[id as usize] = self.stays[id as usize].max(how));
    }

    /// The pieces of a `max` or `min` that can be the chosen one, if there are several.
    fn extreme(&self, operator: Operator, operands: &[Id]) -> Option<Rewrite> {
        let piece = |&id: &Id| {
            self.graph.as_number(id).map_or(Combination::of((id, 1.0)), Combination::number)
        };
        let (sign, mut pieces): (f64, Vec<Combination>) = match operator {
            Operator::MAX => (1.0, operands.iter().map(piece).collect()),
            Operator::MIN => (-1.0, operands.iter().map(piece).collect()),
            Operator::ABS if self.ranges.of(operands[0]).sign().is_none() => {
                (1.0, [1.0, -1.0].map(|weight| Combination::of((operands[0], weight))).into())
            }
            Operator::LESS | Operator::PIECEWISE => {
                let terms = vec![(operands[0], 1.0), (operands[1], -1.0)];
                (1.0, vec![Combination { constant: 0.0, terms }, Combination::default()])
            }
            _ => return None,
        };
        let range = |piece: &Combination| {
            self.ranges.of_sum(piece.constant, piece.terms.iter().copied()).scaled(sign)
        };
        let floor = pieces
            .iter()
            .map(|piece| range(piece).low)
            .enumerate()
            .max_by(|a, b| a.1.total_cmp(&b.1))?;
        let mut places = 0..;
        pieces.retain(|piece| {
            places.next() == Some(floor.0) || range(piece).high > floor.1.max(-FAR)
        });
        (pieces.len() > 1).then_some(Rewrite::Extreme(sign, pieces))
    }

    /// The kinks that a power above 1, or a product with their own argument, makes smooth.
    fn smoothed_by(&self, id: Id) -> Vec<Id> {
        let graph = self.graph;
        let turns_at_zero = |&id: &Id| match graph.kind(id) {
            Kind::Operation(Operator::MAX | Operator::MIN) => {
                matches!(graph.operands(id), &[a, b] if [a, b].iter().any(|&id| graph.as_number(id) == Some(0.0)))
            }
            kind => matches!(
                kind,
                Kind::Operation(Operator::ABS | Operator::LESS | Operator::PIECEWISE)
            ),
        };
        if let Some((base, power)) = atoms::power(graph, id) {
            let factors = atoms::product(graph, self.allowance, base).filter(|_| power > 1.0);
            return factors
                .into_iter()
                .flat_map(|all| all.1)
                .map(|factor| factor.0)
                .filter(turns_at_zero)
                .collect();
        }
        let factors =
            atoms::product(graph, self.allowance, id).map(|all| all.1).unwrap_or_default();
        let bare = |id: Id| match (graph.kind(id), graph.operands(id)) {
            (Kind::Sum(0.0), &[only]) => only,
            _ => id,
        };
        let is_factor = |argument: Id| {
            factors.iter().any(|&(id, side)| {
                let are_forms = graph.is_linear(id) && graph.is_linear(argument);
                side > 0.0
                    && (are_forms && ratio(graph, id, argument).is_some()
                        || atoms::are_alike(graph, id, argument))
            })
        };
        let bases = factors
            .iter()
            .filter(|factor| factor.1 > 0.0)
            .map(|&(id, _)| atoms::power(graph, id).map_or(id, |power| power.0));
        bases
            .filter(|&id| {
                graph.kind(id) == Kind::Operation(Operator::ABS)
                    && is_factor(bare(graph.operands(id)[0]))
            })
            .collect()
    }
}

impl Drafter<'_> {
    /// At each break, the piece before it is at its end or the piece after it is at its beginning.
    pub(super) fn ordered_segments(&mut self, function: &Piecewise, base: Id) {
        let ways = self.segments(function, base);
        let ends = |pair: &[(Id, f64)]| {
            [
                Bound::OfVariable(pair[0].0 as usize, -pair[0].1),
                Bound::OfVariable(pair[1].0 as usize, pair[1].1),
            ]
        };
        self.draft.pairs.extend(ways.windows(2).map(ends));
    }

    /// Takes in one piece at a time. The extreme so far lies beyond the last and the new piece, and on one of them.
    pub(super) fn extreme(&mut self, sign: f64, pieces: &[Combination], size: f64) {
        let (mut so_far, mut start) = (Combination::default(), self.value(&pieces[0]));
        let mut old = &pieces[0];
        let nothing = Combination::default();
        for piece in &pieces[1..] {
            start = sign * (sign * start).max(sign * self.value(piece));
            let beyond = self.free_variable(start, size);
            let less_so_far = so_far.terms.iter().map(|&(id, _)| (id, -1.0)).chain([(beyond, 1.0)]);
            let gaps = [(old, less_so_far.collect()), (piece, vec![(beyond, 1.0)])];
            let sides = gaps.map(|(old, terms)| {
                self.limit(old, &Combination { constant: 0.0, terms }, sign, size)
            });
            self.draft.pairs.push(sides);
            (so_far, old) = (Combination::of((beyond, 1.0)), &nothing);
        }
        self.builder.push(0.0, &so_far.terms);
    }
}
