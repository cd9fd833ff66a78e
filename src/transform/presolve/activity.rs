//! Intervals, and the values that a row can take within the bounds on its variables.

use super::tolerance::negligible;
use crate::model::INFINITE_BOUND;

/// A pair of bounds. Either may be infinite.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interval {
    pub lower: f64,
    pub upper: f64,
}

impl Interval {
    pub const ALL: Self = Self { lower: f64::NEG_INFINITY, upper: f64::INFINITY };

    pub fn point(value: f64) -> Self {
        Self { lower: value, upper: value }
    }

    pub fn is_point(self) -> bool {
        self.lower == self.upper
    }

    /// Whether each bound is absent or small enough to count as finite.
    pub fn is_ordinary(self) -> bool {
        (self.lower == f64::NEG_INFINITY || self.lower.abs() < INFINITE_BOUND)
            && (self.upper == f64::INFINITY || self.upper.abs() < INFINITE_BOUND)
    }

    /// `factor` must not be zero.
    pub fn times(self, factor: f64) -> Self {
        Self::ordered(self.lower * factor, self.upper * factor, factor)
    }

    pub fn over(self, divisor: f64) -> Self {
        Self::ordered(self.lower / divisor, self.upper / divisor, divisor)
    }

    fn ordered(a: f64, b: f64, sign: f64) -> Self {
        if sign > 0.0 { Self { lower: a, upper: b } } else { Self { lower: b, upper: a } }
    }

    pub fn plus(self, other: Self) -> Self {
        Self { lower: self.lower + other.lower, upper: self.upper + other.upper }
    }

    /// Like [`Self::plus`] for new bounds: one that is only rounding, of this sum or of earlier
    /// terms of this `size`, becomes zero.
    pub fn net(self, other: Self, size: f64) -> Self {
        let net = |a: f64, b: f64| match a + b {
            sum if sum.abs() <= negligible(size + b.abs()) => 0.0,
            sum => sum,
        };
        Self { lower: net(self.lower, other.lower), upper: net(self.upper, other.upper) }
    }

    pub fn shifted(self, amount: f64) -> Self {
        self.plus(Self::point(amount))
    }

    pub fn nearest(self, value: f64) -> f64 {
        value.max(self.lower).min(self.upper)
    }

    /// The bound on which a multiplier of this sign acts.
    pub fn side(self, multiplier: f64) -> f64 {
        if multiplier > 0.0 { self.lower } else { self.upper }
    }

    /// The directions in which one can go for ever.
    pub fn recession(self) -> Self {
        let direction = |bound: f64| if bound.is_finite() { 0.0 } else { bound };
        Self { lower: direction(self.lower), upper: direction(self.upper) }
    }

    /// The values that a multiplier on these bounds can take.
    pub fn multipliers(self) -> Self {
        Self {
            lower: if self.upper.is_finite() { f64::NEG_INFINITY } else { 0.0 },
            upper: if self.lower.is_finite() { f64::INFINITY } else { 0.0 },
        }
    }
}

/// A sum of terms, some of which may be infinite.
#[derive(Clone, Copy, Default)]
pub struct Sum {
    finite: f64,
    infinite_terms: i32,
    /// The sum of the finite terms' magnitudes.
    pub size: f64,
}

impl Sum {
    fn count(&mut self, term: f64, times: i32) {
        let is_finite = term.is_finite();
        let finite = if is_finite { term } else { 0.0 };
        self.finite += f64::from(times) * finite;
        self.size += finite.abs();
        self.infinite_terms += times * i32::from(!is_finite);
    }

    fn or(self, infinity: f64) -> f64 {
        if self.infinite_terms == 0 && self.size.is_finite() { self.finite } else { infinity }
    }
}

/// The least and greatest sum of terms that each lie in an interval.
#[derive(Clone, Copy, Default)]
pub struct Activity {
    pub least: Sum,
    pub most: Sum,
}

impl Activity {
    pub fn of(terms: impl Iterator<Item = Interval>) -> Self {
        terms.fold(Self::default(), |activity, term| activity.counting(term, 1))
    }

    /// An estimate only: a large term takes the small ones' digits with it.
    pub fn without(self, term: Interval) -> Self {
        self.counting(term, -1)
    }

    fn counting(mut self, term: Interval, times: i32) -> Self {
        self.least.count(term.lower, times);
        self.most.count(term.upper, times);
        self
    }

    pub fn range(self) -> Interval {
        Interval { lower: self.least.or(f64::NEG_INFINITY), upper: self.most.or(f64::INFINITY) }
    }
}
