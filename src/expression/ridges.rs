//! Kinks and jumps at a point that lead downwards. Derivatives show one side of a kink, which speaks
//! for the other side only where it bends upwards.

use std::cell::LazyCell;

use super::allowance::Allowance;
use super::range::Ranges;
use super::rounding::{Computed, differentiate};
use super::{Graph, Id, Kind, Operator, Term, atoms};

/// The most that the far side of such a kink could take off the weighted sum of `roots`, to first
/// order, if each variable moved by its `reach`. A kink is at the point if `nearness` of that move
/// gets to it. `ranges` are worked out only if there is one. The nodes that are `settled` otherwise are passed over.
pub fn largest_fall(
    graph: &Graph,
    nodes: &[Computed],
    roots: impl Iterator<Item = Term>,
    (reach, nearness): (impl Fn(usize) -> f64, f64),
    ranges: impl Fn() -> Ranges,
    settled: &[bool],
) -> f64 {
    let is_root = |id: Id| atoms::power(graph, id).is_some_and(|power| power.1 == 0.5);
    if !graph.may_have_kinks() && !graph.nodes().any(is_root) {
        return 0.0;
    }
    let mut slopes = Slopes { graph, nodes, operands: Vec::new(), slopes: Vec::new() };
    let mut random = fastrand::Rng::with_seed(0);
    let variables = (0..graph.nodes().start as usize).map(reach);
    let mut moves: Vec<Move> =
        variables.map(|most| Move { most, sample: most * (0.5 + 0.5 * random.f64()) }).collect();
    for id in graph.nodes() {
        let mut total = Move::default();
        slopes.each(id, |k, slope| {
            total.most += slope.abs() * moves[k].most;
            total.sample += slope * moves[k].sample;
        });
        moves.push(total);
    }
    let (ranges, allowance) = (LazyCell::new(ranges), Allowance::new(graph));
    let point = Surroundings { graph, nodes, moves: &moves, nearness, ranges: &|| &ranges };
    let (mut weights, mut largest) = (vec![0.0; graph.len()], 0.0);
    roots.for_each(|(id, weight)| weights[id as usize] += weight);
    for id in graph.nodes().rev() {
        let weight = weights[id as usize];
        if weight != 0.0 {
            if settled.get(id as usize) != Some(&true) {
                largest = point.fall(id, weight, &allowance).max(largest);
            }
            slopes.each(id, |k, slope| weights[k] += weight * slope);
            // The duals may have put the weight on any piece that ties with the chosen one.
            point.ties(id).for_each(|part| weights[part as usize] += weight);
        }
    }
    largest
}

/// How far a node moves when every variable moves by its reach: at most, and in one seeded direction.
#[derive(Clone, Copy, Default)]
struct Move {
    most: f64,
    sample: f64,
}

struct Slopes<'a> {
    graph: &'a Graph,
    nodes: &'a [Computed],
    operands: Vec<f64>,
    slopes: Vec<f64>,
}

impl Slopes<'_> {
    /// Gives each operand of a node with the node's derivative by it.
    fn each(&mut self, id: Id, mut take: impl FnMut(usize, f64)) {
        let Kind::Operation(operator) = self.graph.kind(id) else {
            return self.graph.terms(id).for_each(|(k, weight)| take(k as usize, weight));
        };
        let operands = self.graph.operands(id);
        self.operands.clear();
        self.operands.extend(operands.iter().map(|&k| self.nodes[k as usize].value));
        differentiate(operator, &self.operands, &mut self.slopes);
        let parts = operands.iter().zip(&self.slopes).filter(|part| *part.1 != 0.0);
        parts.for_each(|(&k, &slope)| take(k as usize, slope));
    }
}

struct Surroundings<'a> {
    graph: &'a Graph,
    nodes: &'a [Computed],
    moves: &'a [Move],
    nearness: f64,
    ranges: &'a dyn Fn() -> &'a Ranges,
}

impl Surroundings<'_> {
    fn value(&self, id: Id) -> f64 {
        self.nodes[id as usize].value
    }

    /// The operand whose value a `max` or `min` has.
    fn chosen(&self, id: Id) -> Option<Id> {
        let Kind::Operation(operator @ (Operator::MAX | Operator::MIN)) = self.graph.kind(id)
        else {
            return None;
        };
        let (parts, is_it) =
            (self.graph.operands(id), |part: &&Id| self.value(**part) == self.value(id));
        if operator == Operator::MAX { parts.iter().rfind(is_it) } else { parts.iter().find(is_it) }
            .copied()
    }

    /// Its other operands that have about the same value.
    fn ties(&self, id: Id) -> impl Iterator<Item = Id> {
        self.chosen(id).into_iter().flat_map(move |chosen| {
            self.graph.operands(id).iter().copied().filter(move |&part| {
                let range = self.moves[part as usize].most + self.moves[chosen as usize].most;
                part != chosen
                    && (self.value(part) - self.value(chosen)).abs() <= self.nearness * range
            })
        })
    }

    /// What the far side of this node could take off `weight` times it.
    fn fall(&self, id: Id, weight: f64, allowance: &Allowance) -> f64 {
        let (Kind::Operation(operator), parts) = (self.graph.kind(id), self.graph.operands(id))
        else {
            return 0.0;
        };
        let (bend, own) = (
            if operator == Operator::MIN { -weight } else { weight },
            self.moves[id as usize].most,
        );
        let range = match operator {
            Operator::IF => return self.fall_of_switch(id, weight).unwrap_or(0.0),
            _ if bend >= 0.0 => 0.0,
            Operator::ABS => self.crossing(parts[0], None),
            Operator::LESS | Operator::PIECEWISE => self.crossing(parts[0], Some(parts[1])),
            Operator::MAX | Operator::MIN => {
                self.ties(id).map(|part| self.crossing(part, self.chosen(id))).fold(0.0, f64::max)
            }
            _ if self.value(id).abs() > self.nearness * own => 0.0,
            _ => atoms::norm(self.graph, allowance, id).map_or(0.0, |_| own),
        };
        -bend * range
    }

    /// How far `a - b` can move, if it is zero here and the bounds let it change its sign.
    fn crossing(&self, a: Id, b: Option<Id>) -> f64 {
        let lead = [(a, 1.0)].into_iter().chain(b.map(|b| (b, -1.0)));
        let range: f64 = lead.clone().map(|(id, _)| self.moves[id as usize].most).sum();
        let value: f64 = lead.clone().map(|(id, sign)| sign * self.value(id)).sum();
        let is_here = value.abs() <= self.nearness * range;
        if is_here && (self.ranges)().of_sum(0.0, lead).sign().is_none() { range } else { 0.0 }
    }

    /// For an `if` whose comparison is about to turn: the jump down to its other branch, or else how
    /// much less steeply that branch rises.
    fn fall_of_switch(&self, id: Id, weight: f64) -> Option<f64> {
        let &[condition, then, otherwise] = self.graph.operands(id) else { return None };
        // A comparison is stored as an `if` that gives 1 or 0.
        let condition = match self.graph.operands(condition) {
            &[inner, yes, no]
                if [yes, no].map(|id| self.graph.as_number(id)) == [Some(1.0), Some(0.0)] =>
            {
                inner
            }
            _ => condition,
        };
        let towards_then = match self.graph.kind(condition) {
            Kind::Operation(Operator::GE | Operator::GT) => 1.0,
            Kind::Operation(Operator::LE | Operator::LT) => -1.0,
            _ => return None,
        };
        let &[a, b] = self.graph.operands(condition) else { return None };
        let range = Some(self.crossing(a, Some(b))).filter(|&range| range > 0.0)?;
        let [a, b, first, second] = [a, b, then, otherwise].map(|id| self.moves[id as usize]);
        let other = if self.value(condition) == 0.0 { then } else { otherwise };
        let jump = self.value(other) - self.value(id);
        if jump.abs() > self.nearness * (first.most + second.most) {
            return Some(-weight * jump).filter(|fall| fall.is_finite());
        }
        let bend = (first.sample - second.sample) / (towards_then * (a.sample - b.sample));
        Some(-weight * bend * range).filter(|fall| fall.is_finite())
    }
}
