//! Recognises a piecewise quadratic function of one linear form, however it is written: `abs`, a
//! hinge, a tiered tariff, Huber's loss.

use super::{Graph, Id, Kind, Operator};

/// Numbers that agree to this share are the same number, rounded in different ways.
pub const AGREEMENT: f64 = 64.0 * f64::EPSILON;
/// No more nodes than this are looked at for one function.
const MOST_NODES: usize = 64;
/// Each nested `abs` can double the pieces.
const MOST_PIECES: usize = 64;

/// The coefficients of 1, `u` and `u²`.
type Piece = [f64; 3];

#[derive(Clone, Debug)]
pub struct Piecewise {
    /// Rising. Piece `k` ends at break `k`.
    pub breaks: Vec<f64>,
    pub pieces: Vec<Piece>,
}

fn agree(a: f64, b: f64, size: f64) -> bool {
    (a - b).abs() <= AGREEMENT * size
}

fn value([c, b, a]: Piece, u: f64) -> f64 {
    c + u * (b + u * a)
}

pub fn slope([_, b, a]: Piece, u: f64) -> f64 {
    b + 2.0 * a * u
}

/// The factor that turns the variable or form `b` into `a`, if there is one.
pub fn ratio(graph: &Graph, a: Id, b: Id) -> Option<f64> {
    if a == b {
        return Some(1.0);
    }
    let factor = graph.terms(a).next()?.1 / graph.terms(b).next()?.1;
    let is_alike = graph.operands(a) == graph.operands(b)
        && graph.terms(a).zip(graph.terms(b)).all(|(a, b)| agree(a.1, factor * b.1, a.1.abs()));
    is_alike.then_some(factor)
}

impl Piecewise {
    /// The function that `id` is, and the variable or form that it is a function of.
    pub fn of(graph: &Graph, id: Id) -> Option<(Self, Id)> {
        let mut reader = Reader { graph, base: None, budget: MOST_NODES, switches: Vec::new() };
        let (function, base) = (reader.read(id)?, reader.base?);
        // Pieces do not show a value taken at one point alone, as by `if abs(x) > 0 then 5 else 0`.
        let is_faithful = |&u: &f64| {
            let sizes = function.pieces.iter().map(|piece| value(piece.map(f64::abs), u.abs()));
            let piece = function.pieces[function.breaks.partition_point(|&end| end < u)];
            agree(value(piece, u), value_as_written(graph, id, base, u), sizes.sum())
        };
        reader.switches.iter().all(is_faithful).then_some((function, base))
    }

    /// The points at which it may be zero or change its sign.
    fn crossings(&self) -> impl Iterator<Item = f64> {
        let roots = self.pieces.iter().map(|&[c, b, _]| -c / b).filter(|root| root.is_finite());
        roots.chain(self.breaks.iter().copied())
    }

    fn smooth(piece: Piece) -> Self {
        Self { breaks: Vec::new(), pieces: vec![piece] }
    }

    /// The value where it is continuous. At a break it comes from the piece with less to cancel.
    pub fn at(&self, u: f64) -> f64 {
        let [left, right] = [
            self.breaks.partition_point(|&end| end < u),
            self.breaks.partition_point(|&end| end <= u),
        ]
        .map(|k| self.pieces[k]);
        let size = |piece: Piece| value(piece.map(f64::abs), u.abs());
        value(if size(left) < size(right) { left } else { right }, u)
    }

    /// The rise in its slope at each break, beyond rounding. `None` if it jumps.
    fn corners(&self) -> Option<Vec<f64>> {
        let corner = |(pair, &u): (&[Piece], &f64)| {
            let sizes = [0, 1, 2].map(|k| pair[0][k].abs() + pair[1][k].abs());
            let [left, right] = [pair[0], pair[1]].map(|piece| slope(piece, u));
            agree(value(pair[0], u), value(pair[1], u), value(sizes, u.abs()))
                .then(|| if agree(left, right, slope(sizes, u.abs())) { 0.0 } else { right - left })
        };
        self.pieces.windows(2).zip(&self.breaks).map(corner).collect()
    }

    /// Whether it is continuous, and convex when multiplied by `sign`.
    pub fn bends(&self, sign: f64) -> bool {
        self.pieces.iter().all(|piece| sign * piece[2] >= 0.0)
            && self.corners().is_some_and(|rises| rises.iter().all(|rise| sign * rise >= 0.0))
    }

    /// Whether it is continuous and its slope is not.
    pub fn has_kink(&self) -> bool {
        self.corners().is_some_and(|rises| rises.iter().any(|&rise| rise != 0.0))
    }

    /// Without the pieces that lie outside a range.
    pub fn within(&self, low: f64, high: f64) -> Self {
        let first = self.breaks.partition_point(|&end| end <= low);
        let last = self.breaks.partition_point(|&end| end < high).max(first);
        Self {
            breaks: self.breaks[first..last].to_vec(),
            pieces: self.pieces[first..=last].to_vec(),
        }
    }

    fn push(&mut self, from: f64, piece: Piece) {
        if self.pieces.last() != Some(&piece) {
            self.breaks.extend(from.is_finite().then_some(from));
            self.pieces.push(piece);
        }
    }

    /// Combines the pieces of the two wherever both have one.
    fn zip(&self, other: &Self, combine: impl Fn(Piece, Piece) -> Option<Piece>) -> Option<Self> {
        let mut result = Self { breaks: Vec::new(), pieces: Vec::new() };
        let (mut i, mut j, mut from) = (0, 0, f64::NEG_INFINITY);
        while from < f64::INFINITY {
            result.push(from, combine(self.pieces[i], other.pieces[j])?);
            let [a, b] =
                [self.breaks.get(i), other.breaks.get(j)].map(|end| *end.unwrap_or(&f64::INFINITY));
            from = a.min(b);
            i += usize::from(agree(a, from, from.abs()));
            j += usize::from(agree(b, from, from.abs()));
        }
        Some(result)
    }

    fn plus(&self, weight: f64, other: &Self) -> Option<Self> {
        self.zip(other, |a, b| Some([0, 1, 2].map(|k| a[k] + weight * b[k])))
    }

    fn times(&self, other: &Self) -> Option<Self> {
        self.zip(other, |a, b| {
            let is_quadratic = [a[1] * b[2], a[2] * b[1], a[2] * b[2]] == [0.0; 3];
            is_quadratic.then(|| {
                [a[0] * b[0], a[0] * b[1] + a[1] * b[0], a[0] * b[2] + a[1] * b[1] + a[2] * b[0]]
            })
        })
    }

    /// 1 where the value passes `test`, which may depend on its sign alone, and 0 elsewhere.
    fn truth(&self, test: impl Fn(f64) -> bool) -> Option<Self> {
        let mut result = Self { breaks: Vec::new(), pieces: Vec::new() };
        for (k, &[c, b, a]) in self.pieces.iter().enumerate() {
            let from = k.checked_sub(1).map_or(f64::NEG_INFINITY, |k| self.breaks[k]);
            let (to, root) = (*self.breaks.get(k).unwrap_or(&f64::INFINITY), 0.0 - c / b);
            let is_below = |low: f64, high: f64| low < high && !agree(low, high, root.abs());
            let mut mark =
                |from: f64, sign: f64| result.push(from, [f64::from(test(sign)), 0.0, 0.0]);
            match () {
                () if a != 0.0 => return None,
                () if b == 0.0 => mark(from, c),
                () if !is_below(from, root) => mark(from, b),
                () if !is_below(root, to) => mark(from, -b),
                () => [(from, -b), (root, b)].into_iter().for_each(|(from, sign)| mark(from, sign)),
            }
        }
        Some(result)
    }

    /// `then` where this is 1, and `otherwise` where it is 0.
    fn choose(&self, then: &Self, otherwise: &Self) -> Option<Self> {
        let where_it_is = |truth: f64, part| {
            self.zip(part, |is, piece| Some(if is[0] == truth { piece } else { [0.0; 3] }))
        };
        where_it_is(1.0, then)?.plus(1.0, &where_it_is(0.0, otherwise)?)
    }

    /// The larger of the two if `sign` is 1, and the smaller if it is -1.
    fn extreme(&self, sign: f64, other: &Self) -> Option<Self> {
        self.plus(-1.0, other)?.truth(|lead| sign * lead > 0.0)?.choose(self, other)
    }
}

/// The value where `base` is `u` of a node that was read as a function of it.
fn value_as_written(graph: &Graph, id: Id, base: Id, u: f64) -> f64 {
    let terms = graph.terms(id).map(|(id, weight)| weight * value_as_written(graph, id, base, u));
    match graph.kind(id) {
        Kind::Sum(constant) => constant + terms.sum::<f64>(),
        Kind::Operation(operator) => operator.value(&terms.collect::<Vec<_>>()),
        _ => ratio(graph, id, base).map_or(f64::NAN, |factor| factor * u),
    }
}

struct Reader<'g> {
    graph: &'g Graph,
    base: Option<Id>,
    budget: usize,
    /// The points at which some condition may change.
    switches: Vec<f64>,
}

impl Reader<'_> {
    fn read(&mut self, id: Id) -> Option<Piecewise> {
        self.budget = self.budget.checked_sub(1)?;
        let graph = self.graph;
        let function = match graph.kind(id) {
            Kind::Variable(_) | Kind::Form => {
                Some(Piecewise::smooth([0.0, ratio(graph, id, *self.base.get_or_insert(id))?, 0.0]))
            }
            Kind::Sum(constant) => (graph.terms(id))
                .try_fold(Piecewise::smooth([constant, 0.0, 0.0]), |sum, (id, weight)| {
                    sum.plus(weight, &self.read(id)?)
                }),
            Kind::Operation(operator) => self.operation(operator, graph.operands(id)),
            Kind::Call(_) | Kind::Text(_) => None,
        };
        function.filter(|Piecewise { pieces, .. }| {
            pieces.len() <= MOST_PIECES && pieces.iter().flatten().all(|number| number.is_finite())
        })
    }

    fn condition(&mut self, tested: &Piecewise, test: impl Fn(f64) -> bool) -> Option<Piecewise> {
        self.switches.extend(tested.crossings());
        tested.truth(test)
    }

    fn operation(&mut self, operator: Operator, operands: &[Id]) -> Option<Piecewise> {
        let (first, zero) = (self.read(operands[0])?, Piecewise::smooth([0.0; 3]));
        match operator {
            Operator::ABS => first.extreme(1.0, &zero.plus(-1.0, &first)?),
            Operator::POWER if self.graph.as_number(operands[1]) == Some(2.0) => {
                first.times(&first)
            }
            Operator::TIMES => first.times(&self.read(operands[1])?),
            Operator::LESS | Operator::PIECEWISE => {
                first.plus(-1.0, &self.read(operands[1])?)?.extreme(1.0, &zero)
            }
            Operator::MAX | Operator::MIN => {
                let sign = if operator == Operator::MAX { 1.0 } else { -1.0 };
                operands[1..]
                    .iter()
                    .try_fold(first, |extreme, &id| extreme.extreme(sign, &self.read(id)?))
            }
            Operator::IF => self
                .condition(&first, |value| value != 0.0)?
                .choose(&self.read(operands[1])?, &self.read(operands[2])?),
            Operator::LT | Operator::LE | Operator::GE | Operator::GT => {
                let lead = first.plus(-1.0, &self.read(operands[1])?)?;
                self.condition(&lead, |lead| operator.value(&[lead, 0.0]) != 0.0)
            }
            Operator::AND | Operator::OR => {
                let [a, b] = [first, self.read(operands[1])?]
                    .map(|part| self.condition(&part, |value| value != 0.0));
                a?.zip(&b?, |a, b| Some([operator.value(&[a[0], b[0]]), 0.0, 0.0]))
            }
            _ => None,
        }
    }
}
