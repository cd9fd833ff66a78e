//! How each node behaves far along a ray.

use std::cmp::Ordering;

use super::allowance::Allowance;
use super::{Graph, Id, Kind, Operator, Term, atoms};

/// A sum counts as zero when it is this small beside its terms.
const CANCELLATION: f64 = 1e-9;
/// The order that stands for an exponential.
const EXPONENTIAL: f64 = 1e30;

/// At a distance `s`, a value tends to `factor s^order log(s)^logs`.
#[derive(Clone, Copy, Debug)]
pub struct Growth {
    factor: f64,
    order: f64,
    logs: f64,
    /// The value never changes.
    pub is_constant: bool,
}

impl Growth {
    fn constant(value: f64) -> Option<Self> {
        let order = if value == 0.0 { f64::NEG_INFINITY } else { 0.0 };
        value.is_finite().then_some(Self { factor: value, order, logs: 0.0, is_constant: true })
    }

    fn tending(factor: f64, order: f64) -> Option<Self> {
        (factor.is_normal() && order.is_finite()).then_some(Self {
            factor,
            order,
            logs: 0.0,
            is_constant: false,
        })
    }

    /// The sign of the infinity that it tends to, or 0 if it stays bounded.
    pub fn escape(self) -> f64 {
        let grows = compare(self.order, 0.0).then(compare(self.logs, 0.0)).is_gt();
        if grows { self.factor.signum() } else { 0.0 }
    }

    /// Which magnitude outgrows the other, whatever their factors.
    fn race(&self, other: &Self) -> Ordering {
        let logs =
            if self.is_exponential() { Ordering::Equal } else { compare(self.logs, other.logs) };
        compare(self.order, other.order).then(logs)
    }

    /// Only the sign of such a growth is known.
    fn is_exponential(self) -> bool {
        self.order.is_finite() && self.order.abs() > EXPONENTIAL.sqrt()
    }

    fn times(self, other: Self, power: f64) -> Option<Self> {
        let opposed = self.is_exponential()
            && other.is_exponential()
            && self.order * other.order * power < 0.0;
        let order = (self.order + power * other.order).clamp(-EXPONENTIAL, EXPONENTIAL);
        let order =
            if order.abs() > EXPONENTIAL.sqrt() { EXPONENTIAL.copysign(order) } else { order };
        let product = Self::tending(self.factor * other.factor.powf(power), order)?;
        (!opposed).then_some(Self { logs: self.logs + power * other.logs, ..product })
    }

    /// The leading terms decide, unless they might cancel.
    fn sum(terms: impl Iterator<Item = Option<(Self, f64)>>) -> Option<Self> {
        let terms: Vec<(Self, f64)> = terms.collect::<Option<_>>()?;
        let fastest = terms.iter().map(|term| term.0).max_by(Self::race)?;
        let Self { order, logs, .. } = fastest;
        let leading = terms
            .iter()
            .filter(|term| term.0.race(&fastest).is_eq())
            .map(|(growth, weight)| weight * growth.factor);
        let (sum, size) =
            leading.fold((0.0, 0.0), |(sum, size), term: f64| (sum + term, size + term.abs()));
        if terms.iter().all(|term| term.0.is_constant) {
            return Self::constant(sum);
        }
        if order == f64::NEG_INFINITY {
            return Some(Self { factor: 0.0, order, logs, is_constant: false });
        }
        let is_clear = |growth: &Self| {
            sum.abs()
                > size * if growth.is_exponential() { 1.0 - CANCELLATION } else { CANCELLATION }
        };
        Self::tending(sum, order).filter(is_clear).map(|growth| Self { logs, ..growth })
    }
}

/// Exponents that differ by rounding are equal.
fn compare(a: f64, b: f64) -> Ordering {
    if a == b || (a - b).abs() <= CANCELLATION { Ordering::Equal } else { a.total_cmp(&b) }
}

pub struct Growths(Vec<Option<Growth>>);

impl Growths {
    /// `values` are those of the nodes where the ray begins.
    pub fn new(graph: &Graph, values: &[f64], ray: &[f64]) -> Self {
        let (mut growths, allowance) =
            (Self(Vec::with_capacity(graph.len())), Allowance::new(graph));
        for id in 0..graph.len() as Id {
            let is_constant = |operand: &Id| {
                growths.0[*operand as usize].is_some_and(|growth| growth.is_constant)
            };
            let growth = match graph.kind(id) {
                Kind::Variable(j) => linear([ray[j as usize]].into_iter(), values[id as usize]),
                Kind::Form => {
                    linear(graph.terms(id).map(|(j, a)| a * ray[j as usize]), values[id as usize])
                }
                _ if graph.operands(id).iter().all(is_constant) => {
                    Growth::constant(values[id as usize])
                }
                Kind::Sum(constant) => growths.of_sum(Growth::constant(constant), graph.terms(id)),
                Kind::Operation(operator) => growths.of_operation(graph, &allowance, id, operator),
                Kind::Call(_) | Kind::Text(_) => None,
            };
            growths.0.push(growth);
        }
        growths
    }

    pub fn of_sum(
        &self,
        first: Option<Growth>,
        terms: impl Iterator<Item = Term>,
    ) -> Option<Growth> {
        let terms = terms.map(|(id, weight)| Some((self.0[id as usize]?, weight)));
        Growth::sum(terms.chain([first.map(|first| (first, 1.0))]))
    }

    fn of_operation(
        &self,
        graph: &Graph,
        allowance: &Allowance,
        id: Id,
        operator: Operator,
    ) -> Option<Growth> {
        let (operands, one) = (graph.operands(id), Growth::constant(1.0)?);
        let (first, last) =
            (self.0[operands[0] as usize], self.0[operands[operands.len() - 1] as usize]);
        if let Some(exponents) =
            atoms::log_sum_exp(graph, allowance, id).filter(|_| operator == Operator::LOG)
        {
            let each = exponents
                .iter()
                .map(|sum| self.of_sum(Growth::constant(sum.constant), sum.terms.iter().copied()));
            if let Some(largest) = extreme(each, 1.0).filter(|largest| largest.escape() != 0.0) {
                return Some(largest);
            }
        }
        let first = first?;
        match (operator, atoms::power(graph, id)) {
            (_, Some((_, power))) if first.factor == 0.0 => (power > 0.0).then_some(first),
            (_, Some((_, power))) => one.times(first, power),
            (Operator::TIMES, _) => first.times(last?, 1.0),
            (Operator::DIVIDE, _) => first.times(last?, -1.0),
            (Operator::ABS, _) => Some(Growth { factor: first.factor.abs(), ..first }),
            (Operator::MAX | Operator::MIN, _) => {
                let each = operands.iter().map(|&operand| self.0[operand as usize]);
                extreme(each, if operator == Operator::MAX { 1.0 } else { -1.0 })
            }
            (Operator::LESS | Operator::PIECEWISE, _) => {
                let difference = self.of_sum(Some(first), [(operands[1], -1.0)].into_iter());
                extreme([difference, Growth::constant(0.0)].into_iter(), 1.0)
            }
            // Far enough out, a condition keeps the truth that its leading terms give it.
            (Operator::IF, _) => {
                let taken = self.0[operands[if first.factor != 0.0 { 1 } else { 2 }] as usize]?;
                Some(Growth { is_constant: false, ..taken })
            }
            _ if operator.compares() => {
                let lead = self.of_sum(Some(first), [(operands[1], -1.0)].into_iter())?;
                let truth = Growth::constant(operator.value(&[lead.factor, 0.0]))?;
                Some(Growth { is_constant: false, ..truth })
            }
            (Operator::EXP, _) if compare(first.order, 0.0).is_gt() => {
                Growth::tending(1.0, EXPONENTIAL * first.escape())
            }
            (Operator::LOG | Operator::LOG10, _)
                if first.factor > 0.0 && !first.is_exponential() =>
            {
                let unit = operator.value(&[std::f64::consts::E]);
                // The logarithm of 1 plus something that dies away is that something.
                let excess = (graph.kind(operands[0]) == Kind::Sum(1.0))
                    .then(|| self.of_sum(Growth::constant(0.0), graph.terms(operands[0])));
                if let Some(small) =
                    excess.flatten().filter(|small| compare(small.order, 0.0).is_lt())
                {
                    return Some(Growth { factor: unit * small.factor, ..small });
                }
                match compare(first.order, 0.0).is_ne() {
                    true => Growth::tending(unit * first.order, 0.0)
                        .map(|log| Growth { logs: 1.0, ..log }),
                    false => Growth::tending(unit * first.factor.ln(), 0.0)
                        .filter(|_| compare(first.logs, 0.0).is_eq()),
                }
            }
            _ => None,
        }
    }
}

/// The growth of a linear function with these terms in its slope, and this value at the start.
pub fn linear(slopes: impl Iterator<Item = f64>, value: f64) -> Option<Growth> {
    let (sum, size) =
        slopes.fold((0.0, 0.0), |(sum, size), term: f64| (sum + term, size + term.abs()));
    if sum.abs() <= CANCELLATION * size {
        Growth::constant(value)
    } else {
        Growth::tending(sum, 1.0)
    }
}

/// The one that ends up largest when multiplied by `sign`. It may have changed on the way.
fn extreme(growths: impl Iterator<Item = Option<Growth>>, sign: f64) -> Option<Growth> {
    let growths: Vec<Growth> = growths.collect::<Option<_>>()?;
    let largest = growths.into_iter().reduce(|a, b| {
        let lead = match a.race(&b) {
            Ordering::Greater => a.factor,
            Ordering::Less => -b.factor,
            Ordering::Equal => a.factor - b.factor,
        };
        if sign * lead < 0.0 { b } else { a }
    })?;
    Some(Growth { is_constant: false, ..largest })
}
