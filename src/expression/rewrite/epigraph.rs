//! Kinks. Where the model can only gain from a smaller value of a convex term, the term may be
//! replaced by anything that can be as small as it but no smaller. Likewise for concave terms.

use super::draft::{Drafter, Variable};
use super::{Restated, Rewrite};
use crate::expression::piecewise::{Piecewise, slope};
use crate::expression::range::{Range, Ranges};
use crate::expression::{Combination, Graph, Id, Kind, Operator, Term, atoms};

/// An argument measured from a break this many times its own size away would lose too many figures.
const FAR_BREAK: f64 = 1e3;

pub(super) fn is_kink(operator: Operator) -> bool {
    use Operator as Is;
    matches!(operator, Is::ABS | Is::MAX | Is::MIN | Is::LESS | Is::PIECEWISE | Is::IF)
}

/// A product that is a piecewise function with a kink, such as `e (0.9 - [e < 0])`.
pub(super) fn kinked_product(graph: &Graph, id: Id) -> Option<(Piecewise, Id)> {
    let is_product = graph.kind(id) == Kind::Operation(Operator::TIMES)
        && !graph.operands(id).iter().all(|&factor| graph.is_affine(factor));
    is_product.then(|| Piecewise::of(graph, id))?.filter(|(function, _)| function.has_kink())
}

/// The model pushes `sign` times the node down.
pub(super) fn of_node(
    graph: &Graph,
    ranges: &Ranges,
    id: Id,
    operator: Operator,
    sign: f64,
) -> Option<Rewrite> {
    if let Some((function, base)) = kinked_product(graph, id) {
        return function.bends(sign).then_some(Rewrite::Segments(function, base));
    }
    is_kink(operator).then_some(())?;
    let operands = graph.operands(id);
    // The other piece would be a row that never binds, and one that is not convex if this is curved.
    if let Some(side) =
        ranges.of(operands[0]).sign().filter(|_| operator == Operator::ABS && sign > 0.0)
    {
        return Some(Rewrite::Argument((operands[0], side)));
    }
    // The ranges allow for a stand-in to stray only in the direction of its own kind.
    let is_its_way = operator == Operator::IF || (operator == Operator::MIN) == (sign < 0.0);
    is_its_way.then_some(())?;
    if let Some((function, base)) =
        Piecewise::of(graph, id).filter(|(f, _)| !f.breaks.is_empty() && f.bends(sign))
    {
        return Some(Rewrite::Segments(function, base));
    }
    let pieces = match (operator, sign > 0.0) {
        (Operator::MAX, true) | (Operator::MIN, false) => {
            return Some(envelope(graph, operator, sign, operands));
        }
        (Operator::ABS, true) => {
            [1.0, -1.0].map(|weight| Combination::of((operands[0], weight))).into()
        }
        (Operator::LESS | Operator::PIECEWISE, true) => {
            let terms = vec![(operands[0], 1.0), (operands[1], -1.0)];
            vec![Combination { constant: 0.0, terms }, Combination::default()]
        }
        _ => return None,
    };
    Some(Rewrite::Envelope(sign, pieces))
}

/// A limit on a root or a logarithm of kinks is one on the kinks, without the concave function.
pub(super) fn of_row(
    graph: &Graph,
    ranges: &Ranges,
    sign: f64,
    terms: &[Term],
    limit: f64,
) -> Option<Restated> {
    let &[(id, weight)] = terms else { return None };
    let (&argument, level) = (graph.operands(id).first()?, limit / weight);
    let is_kinked =
        |&id: &Id| matches!(graph.kind(id), Kind::Operation(operator) if is_kink(operator));
    let has_kink = is_kinked(&argument) || graph.operands(argument).iter().any(is_kinked);
    let low = ranges.of(argument).low;
    let (bound, slope) = match (graph.kind(id), atoms::power(graph, id)) {
        (Kind::Operation(Operator::LOG), _) if low > 0.0 => (level.exp(), (-level).exp()),
        (_, Some((_, power))) if 0.0 < power && power < 1.0 && low >= 0.0 && level > 0.0 => {
            let bound = level.powf(power.recip());
            (bound, power * level / bound)
        }
        _ => return None,
    };
    let [rest, steepness] = [bound, weight * slope].map(Combination::number);
    (has_kink && weight > 0.0 && bound.is_normal()).then_some(Restated {
        replacement: Rewrite::Argument((argument, 1.0)),
        rest,
        sign,
        steepness,
    })
}

/// An `abs` among the operands of a `max` is two more pieces, and needs no variable of its own.
fn envelope(graph: &Graph, operator: Operator, sign: f64, operands: &[Id]) -> Rewrite {
    let pieces = operands.iter().flat_map(|&id| match graph.as_number(id) {
        Some(constant) => vec![Combination::number(constant)],
        None if operator == Operator::MAX
            && graph.kind(id) == Kind::Operation(Operator::ABS)
            && graph.is_affine(graph.operands(id)[0]) =>
        {
            [1.0, -1.0].map(|weight| Combination::of((graph.operands(id)[0], weight))).into()
        }
        None => vec![Combination::of((id, 1.0))],
    });
    Rewrite::Envelope(sign, pieces.collect())
}

impl Drafter<'_> {
    /// The argument is an origin plus the way gone along each piece from there. Convexity makes the
    /// optimum use up the nearer pieces first. Returns each piece's variable, and the way that it goes.
    pub(super) fn segments(&mut self, function: &Piecewise, base: Id) -> Vec<Term> {
        let (argument, breaks) = (Combination::of((base, 1.0)), &function.breaks);
        let (now, size) = (self.value(&argument), self.size(&argument));
        let near = breaks.iter().copied().filter(|end| end.abs() <= FAR_BREAK * size);
        let height = |u: &f64| function.at(*u).abs();
        let origin = near.min_by(|a, b| height(a).total_cmp(&height(b))).unwrap_or(0.0);
        let mut ways = Combination::number(origin);
        self.builder.push(function.at(origin), &[]);
        for (k, &piece) in function.pieces.iter().enumerate() {
            let low = k.checked_sub(1).map_or(f64::NEG_INFINITY, |k| breaks[k]);
            let high = breaks.get(k).copied().unwrap_or(f64::INFINITY);
            let [from, start] = [origin, now].map(|u| u.max(low).min(high));
            let way = if high <= origin { -1.0 } else { 1.0 };
            let gone = self.variable(Variable {
                range: Range::new(low - from, high - from).scaled(way),
                start: way * (start - from),
                size: size.min(high - low),
            });
            ways.terms.push((gone, way));
            self.builder.push(0.0, &[(gone, way * slope(piece, from))]);
            self.builder.add();
            self.builder.push(0.0, &[(gone, 1.0)]);
            self.builder.apply(Operator::SQUARE, 1);
            self.scale(piece[2]);
            self.builder.add();
        }
        self.tie(&argument, &ways, Range::new(0.0, 0.0), size);
        if let Some(kink) =
            (breaks.len() == 1 && self.graph.operands(base).is_empty()).then(|| breaks[0])
        {
            self.draft.kinks.push((base as usize, kink));
        }
        ways.terms
    }

    /// A variable that lies beyond every piece.
    pub(super) fn envelope(&mut self, sign: f64, pieces: &[Combination], size: f64) {
        let start =
            sign * pieces.iter().map(|piece| sign * self.value(piece)).fold(f64::MIN, f64::max);
        let is_constant = |piece: &&Combination| piece.terms.is_empty();
        let floor = pieces
            .iter()
            .filter(is_constant)
            .map(|piece| sign * piece.constant)
            .fold(f64::NEG_INFINITY, f64::max);
        let range = Range::new(floor, f64::INFINITY).scaled(sign);
        let beyond = Combination::of((self.variable(Variable { range, start, size }), 1.0));
        for piece in pieces.iter().filter(|piece| !is_constant(piece)) {
            self.limit(piece, &beyond, sign, size);
        }
        self.builder.push(0.0, &beyond.terms);
    }
}
