//! The values that each node can take within the variables' bounds, wherever it is defined.

use super::{Graph, Id, Kind, Operator, Term};

const INFINITY: f64 = f64::INFINITY;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Range {
    pub low: f64,
    pub high: f64,
}

impl Range {
    pub const ALL: Self = Self::new(-INFINITY, INFINITY);
    const NOT_NEGATIVE: Self = Self::new(0.0, INFINITY);

    pub const fn new(low: f64, high: f64) -> Self {
        Self { low, high }
    }

    /// The least range that holds both values. One that is not a number could be anything.
    fn between(a: f64, b: f64) -> Self {
        if a.is_nan() || b.is_nan() { Self::ALL } else { Self::new(a.min(b), a.max(b)) }
    }

    pub fn only_value(self) -> Option<f64> {
        (self.low == self.high && self.low.is_finite()).then_some(self.low)
    }

    /// 1 if no value is negative, or else -1 if none is positive.
    pub fn sign(self) -> Option<f64> {
        if self.low >= 0.0 { Some(1.0) } else { (self.high <= 0.0).then_some(-1.0) }
    }

    fn union(self, other: Self) -> Self {
        Self::new(self.low.min(other.low), self.high.max(other.high))
    }

    fn plus(self, other: Self) -> Self {
        Self::between(self.low + other.low, self.high + other.high)
    }

    pub fn scaled(self, factor: f64) -> Self {
        Self::between(product(self.low, factor), product(self.high, factor))
    }

    fn times(self, other: Self) -> Self {
        self.scaled(other.low).union(self.scaled(other.high))
    }

    /// The image under a monotone function whose domain is `low..=high`.
    fn through(self, low: f64, high: f64, function: impl Fn(f64) -> f64) -> Self {
        // Adding zero turns -0 into 0, on whose side of a pole the domain lies.
        let at = |value: f64| function(value.clamp(low, high) + 0.0);
        Self::between(at(self.low), at(self.high))
    }

    fn magnitude(self) -> Self {
        Self::new(self.low.max(-self.high).max(0.0), self.high.max(-self.low))
    }

    fn power(self, exponent: f64) -> Self {
        let of_positive = |base: Self| base.through(0.0, INFINITY, |value| value.powf(exponent));
        match self.sign() {
            _ if exponent % 2.0 == 0.0 => of_positive(self.magnitude()),
            _ if exponent.fract() != 0.0 => of_positive(self),
            Some(sign) => of_positive(self.magnitude()).scaled(sign),
            None if exponent < 0.0 => Self::ALL,
            None => Self::between(self.low.powf(exponent), self.high.powf(exponent)),
        }
    }
}

/// Zero times anything is zero, since an infinite end is never reached.
fn product(a: f64, b: f64) -> f64 {
    if a == 0.0 || b == 0.0 { 0.0 } else { a * b }
}

pub struct Ranges(Vec<Range>);

impl Ranges {
    pub fn new(graph: &Graph, bounds: &[Range]) -> Self {
        Self::with(graph, bounds, |_, range| range)
    }

    /// Like [`Self::new`], where `adjust` has the last word on each node.
    pub fn with(graph: &Graph, bounds: &[Range], adjust: impl Fn(Id, Range) -> Range) -> Self {
        let mut ranges = Self(bounds[..graph.nodes().start as usize].to_vec());
        for id in graph.nodes() {
            let range = match graph.kind(id) {
                Kind::Variable(j) => bounds[j as usize],
                Kind::Form => ranges.of_sum(0.0, graph.terms(id)),
                Kind::Sum(constant) => ranges.of_sum(constant, graph.terms(id)),
                Kind::Operation(operator) => ranges.of_operation(operator, graph.operands(id)),
                Kind::Call(_) | Kind::Text(_) => Range::ALL,
            };
            ranges.0.push(adjust(id, range));
        }
        ranges
    }

    pub fn of(&self, id: Id) -> Range {
        self.0[id as usize]
    }

    pub fn of_sum(&self, constant: f64, terms: impl Iterator<Item = Term>) -> Range {
        let start = Range::new(constant, constant);
        terms.fold(start, |sum, (id, weight)| sum.plus(self.of(id).scaled(weight)))
    }

    fn of_operation(&self, operator: Operator, operands: &[Id]) -> Range {
        let (first, last) = (self.of(operands[0]), self.of(operands[operands.len() - 1]));
        let monotone = |low, high| first.through(low, high, |value| operator.value(&[value]));
        let extreme = |pick: fn(f64, f64) -> f64| {
            let ranges = operands.iter().map(|&id| self.of(id));
            ranges.fold(first, |a, b| Range::new(pick(a.low, b.low), pick(a.high, b.high)))
        };
        match operator {
            Operator::TIMES if operands[0] == operands[1] => first.power(2.0),
            Operator::TIMES => first.times(last),
            Operator::DIVIDE if last.only_value() == Some(0.0) => Range::ALL,
            Operator::DIVIDE => first.times(last.power(-1.0)),
            Operator::POWER => match last.only_value() {
                Some(exponent) => first.power(exponent),
                None if first.low >= 0.0 => {
                    let exponent = first.through(0.0, INFINITY, f64::ln).times(last);
                    exponent.through(-INFINITY, INFINITY, f64::exp)
                }
                None => Range::ALL,
            },
            Operator::LESS | Operator::PIECEWISE => {
                first.plus(last.scaled(-1.0)).through(0.0, INFINITY, |value| value)
            }
            Operator::MIN => extreme(f64::min),
            Operator::MAX => extreme(f64::max),
            Operator::IF => self.of(operands[1]).union(last),
            Operator::ABS => first.magnitude(),
            Operator::COSH => first.magnitude().through(0.0, INFINITY, f64::cosh),
            Operator::SQRT | Operator::LOG | Operator::LOG10 => monotone(0.0, INFINITY),
            Operator::ASIN | Operator::ACOS | Operator::ATANH => monotone(-1.0, 1.0),
            Operator::ACOSH => monotone(1.0, INFINITY).union(Range::NOT_NEGATIVE),
            Operator::SIN | Operator::COS => Range::new(-1.0, 1.0),
            Operator::EXP
            | Operator::SINH
            | Operator::TANH
            | Operator::ATAN
            | Operator::ASINH
            | Operator::FLOOR
            | Operator::CEIL => monotone(-INFINITY, INFINITY),
            _ => Range::ALL,
        }
    }
}
