//! A variable or a row with its bounds and multiplier: the unit of an active set.

use crate::expression::Id;

/// A slack or a multiplier below this share of its size is zero.
pub(super) const ZERO: f64 = 1e-9;

/// Which bound is active.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Side {
    Neither,
    Lower,
    Upper,
    /// An equation, whose multiplier may have either sign.
    Both,
}

/// What a limit stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Source {
    Variable(usize),
    Row(usize),
    Cone(usize),
    /// A variable that stands for a node of the expressions, or the row that defines it.
    Node(Id),
    /// A piece of a kink, or an entry of a norm at its tip.
    Piece(Id, usize),
    /// The range in which a node keeps its present formula. It is never active.
    Switch(Id),
}

/// Multipliers are those of the objective as minimised: positive on a lower bound.
#[derive(Clone, Copy, Debug)]
pub(super) struct Limit {
    pub source: Source,
    pub value: f64,
    pub lower: f64,
    pub upper: f64,
    pub side: Side,
    pub multiplier: f64,
    /// The sizes against which the value and the multiplier are judged.
    pub size: f64,
    pub dual_size: f64,
}

impl Limit {
    pub fn inactive(source: Source, value: f64, (lower, upper): (f64, f64)) -> Self {
        let side = Side::Neither;
        Self { source, value, lower, upper, side, multiplier: 0.0, size: 0.0, dual_size: 0.0 }
    }

    pub fn free(source: Source, value: f64) -> Self {
        Self::inactive(source, value, (f64::NEG_INFINITY, f64::INFINITY))
    }

    /// `value = 0`
    pub fn equation(source: Source, value: f64, multiplier: f64) -> Self {
        Self { side: Side::Both, multiplier, ..Self::inactive(source, value, (0.0, 0.0)) }
    }

    pub fn is_active(&self) -> bool {
        self.side != Side::Neither
    }

    /// The bound that it is held at, or else its value.
    pub fn target(&self) -> f64 {
        match self.side {
            Side::Neither => self.value,
            Side::Lower | Side::Both => self.lower,
            Side::Upper => self.upper,
        }
    }

    /// What must stay positive for the active set to hold, each with its rate under a change of the
    /// slack and the multiplier. Both are shares of their sizes.
    pub fn margins(&self, value: f64, multiplier: f64) -> impl Iterator<Item = (f64, f64)> {
        let primal = |slack: f64, rate: f64| {
            slack.is_finite().then_some((slack / self.size, rate / self.size))
        };
        let dual = |sign: f64| {
            Some((sign * self.multiplier / self.dual_size, sign * multiplier / self.dual_size))
        };
        let margins = match self.side {
            Side::Neither => {
                [primal(self.value - self.lower, value), primal(self.upper - self.value, -value)]
            }
            Side::Lower => [dual(1.0), None],
            Side::Upper => [dual(-1.0), None],
            Side::Both => [None, None],
        };
        margins.into_iter().flatten()
    }

    /// Releases it, or holds it at the bound that a move by `rate` leads to.
    pub fn flip(&mut self, rate: f64) {
        let moved = self.value + rate;
        self.multiplier = 0.0;
        self.side = match self.side {
            Side::Neither if moved - self.lower < self.upper - moved => Side::Lower,
            Side::Neither => Side::Upper,
            _ => Side::Neither,
        };
    }
}
