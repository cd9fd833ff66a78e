//! A signed power below 1, such as the flow `sign(h) |h|^0.54` through a pipe. Its slope is infinite
//! at zero, where its inverse is smooth, so it becomes a variable that the inverse ties to `h`.

use super::Rewrite;
use super::draft::{Drafter, Variable};
use crate::expression::allowance::Allowance;
use crate::expression::piecewise::ratio;
use crate::expression::range::Range;
use crate::expression::{Combination, Graph, Id, Kind, Operator, atoms};

/// At zero the inverse has no slope to follow, so a variable that would start there starts at this
/// share of its size.
const OFF_ZERO: f64 = 0.1;

/// `(if u >= 0 then c else -c) * abs(u)^p`, with a linear `u`.
pub(super) fn of_node(graph: &Graph, allowance: &Allowance, id: Id) -> Option<Rewrite> {
    let (Kind::Operation(Operator::TIMES), &[a, b]) = (graph.kind(id), graph.operands(id)) else {
        return None;
    };
    [(a, b), (b, a)].into_iter().find_map(|(sign, magnitude)| {
        let (base, power) = atoms::power(graph, magnitude)?;
        let is_root =
            graph.kind(base) == Kind::Operation(Operator::ABS) && power > 0.0 && power < 1.0;
        let argument = is_root.then(|| graph.operands(base)[0])?;
        Some(Rewrite::SignedRoot(
            multiple_of_sign(graph, allowance, sign, argument)?,
            argument,
            power,
        ))
    })
}

/// The `c` for which a node is `c` where `argument` is positive and `-c` where it is negative.
fn multiple_of_sign(graph: &Graph, allowance: &Allowance, id: Id, argument: Id) -> Option<f64> {
    let (Kind::Operation(Operator::IF), &[test, then, otherwise]) =
        (graph.kind(id), graph.operands(id))
    else {
        return None;
    };
    let value =
        graph.as_number(then).filter(|&value| Some(-value) == graph.as_number(otherwise))?;
    // The builder turns a comparison into a number by an `if` of its own.
    let test = match (graph.kind(test), graph.operands(test)) {
        (Kind::Operation(Operator::IF), &[inner, yes, no])
            if [yes, no].map(|id| graph.as_number(id)) == [Some(1.0), Some(0.0)] =>
        {
            inner
        }
        _ => test,
    };
    let (greater, less) = match (graph.kind(test), graph.operands(test)) {
        (Kind::Operation(Operator::GE | Operator::GT), &[a, b]) => (a, b),
        (Kind::Operation(Operator::LE | Operator::LT), &[a, b]) => (b, a),
        _ => return None,
    };
    let (side, tested, limit) = match graph.as_number(less) {
        Some(limit) => (1.0, greater, limit),
        None => (-1.0, less, graph.as_number(greater)?),
    };
    let [tested, argument] = [tested, argument].map(|id| {
        let sum = graph.is_affine(id).then(|| atoms::opened(graph, allowance, id))??;
        let [(form, weight)] = sum.terms[..] else { return None };
        Some((sum.constant, weight, form))
    });
    let ((a, b, u), (c, d, v)) = (tested?, argument?);
    let factor = b * ratio(graph, u, v)? / d;
    (factor.is_normal() && a - limit == factor * c).then_some(side * factor.signum() * value)
}

impl Drafter<'_> {
    pub(super) fn signed_root(&mut self, factor: f64, argument: Id, power: f64) {
        let argument = Combination::of((argument, 1.0));
        let (now, reach) = (self.value(&argument), self.size(&argument));
        let size = reach.powf(power);
        let start = if now == 0.0 { OFF_ZERO * size } else { now.abs().powf(power).copysign(now) };
        let root = self.variable(Variable { range: Range::ALL, start, size });
        self.builder.push(0.0, &[(root, 1.0)]);
        self.builder.push(0.0, &[]);
        self.builder.apply(Operator::GE, 2);
        for side in [1.0, -1.0] {
            self.builder.push(0.0, &[(root, side)]);
            self.builder.push(power.recip(), &[]);
            self.builder.apply(Operator::POWER, 2);
            self.scale(side);
        }
        self.builder.apply(Operator::IF, 3);
        let inverse = self.builder.pop_definition();
        self.tie(&argument, &inverse, Range::new(0.0, 0.0), reach);
        self.builder.push(0.0, &[(root, factor)]);
    }
}
