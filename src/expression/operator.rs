//! The operators of the .nl format.

/// An operator, by its code in the format.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Operator(pub u8);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Arity {
    Fixed(usize),
    /// The count follows the operator.
    List,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    Smooth,
    /// Differentiable between kinks or jumps; with its name.
    Nonsmooth(&'static str),
    /// True or false.
    Logical,
    /// The ASL has no true derivative for it; with its name.
    Unsupported(&'static str),
}

macro_rules! operators {
    ($($name:ident = $code:literal)*) => {
        impl Operator { $(pub const $name: Self = Self($code);)* }
    };
}

operators! {
    PLUS = 0 MINUS = 1 TIMES = 2 DIVIDE = 3 REMAINDER = 4 POWER = 5 LESS = 6
    MIN = 11 MAX = 12 FLOOR = 13 CEIL = 14 ABS = 15 NEGATE = 16
    OR = 20 AND = 21 LT = 22 LE = 23 EQ = 24 GE = 28 GT = 29 NE = 30 NOT = 34 IF = 35
    TANH = 37 TAN = 38 SQRT = 39 SINH = 40 SIN = 41 LOG10 = 42 LOG = 43 EXP = 44 COSH = 45 COS = 46
    ATANH = 47 ATAN2 = 48 ATAN = 49 ASINH = 50 ASIN = 51 ACOSH = 52 ACOS = 53 SUM = 54
    PIECEWISE = 64 FORALL = 70 EXISTS = 71 IMPLIES = 72 IFF = 73
    CONSTANT_EXPONENT = 76 SQUARE = 77 CONSTANT_BASE = 78
}

impl Operator {
    /// `None` for a code that the format does not have.
    pub fn arity(self) -> Option<Arity> {
        Some(match self.0 {
            13..=16 | 34 | 37..=47 | 49..=53 | 77 => Arity::Fixed(1),
            0..=6 | 20..=24 | 28..=30 | 48 | 55..=58 | 62 | 63 | 66..=69 | 73 | 76 | 78 => {
                Arity::Fixed(2)
            }
            35 | 65 | 72 => Arity::Fixed(3),
            11 | 12 | 54 | 59..=61 | 64 | 70 | 71 | 74 | 75 => Arity::List,
            _ => return None,
        })
    }

    pub fn class(self) -> Class {
        match self {
            Self::REMAINDER => Class::Nonsmooth("mod"),
            Self::LESS => Class::Nonsmooth("less"),
            Self::MIN => Class::Nonsmooth("min"),
            Self::MAX => Class::Nonsmooth("max"),
            Self::FLOOR => Class::Nonsmooth("floor"),
            Self::CEIL => Class::Nonsmooth("ceil"),
            Self::ABS => Class::Nonsmooth("abs"),
            Self::IF => Class::Nonsmooth("if"),
            Self::PIECEWISE => Class::Nonsmooth("piecewise-linear"),
            Self(20..=34) | Self::IFF => Class::Logical,
            Self(55) => Class::Unsupported("div"),
            Self(56) => Class::Unsupported("precision"),
            Self(57) => Class::Unsupported("round"),
            Self(58) => Class::Unsupported("trunc"),
            Self(59) => Class::Unsupported("count"),
            Self(60 | 61) => Class::Unsupported("numberof"),
            Self(62 | 67) => Class::Unsupported("atleast"),
            Self(63 | 68) => Class::Unsupported("atmost"),
            Self(65) => Class::Unsupported("if with a symbolic result"),
            Self(66 | 69) => Class::Unsupported("exactly"),
            Self(74 | 75) => Class::Unsupported("alldiff"),
            _ => Class::Smooth,
        }
    }

    /// Whether its value depends first on which of two operands is the larger.
    pub fn compares(self) -> bool {
        matches!(self, Self::LESS | Self::PIECEWISE | Self(22..=30))
    }

    /// Whether its first operand decides which of the others are evaluated.
    pub fn guards(self) -> bool {
        matches!(self, Self::IF | Self::AND | Self::OR)
    }

    /// Whether operand `k` is evaluated when the first has this value.
    pub fn needs(self, k: usize, first: f64) -> bool {
        match (self, k) {
            (Self::IF | Self::AND, 1) => first != 0.0,
            (Self::IF, 2) | (Self::OR, 1) => first == 0.0,
            _ => true,
        }
    }

    /// For an operator that selects one of its operands, which one.
    pub fn choice(self, operands: &[f64]) -> Option<usize> {
        let by_value = |i: &usize, j: &usize| operands[*i].total_cmp(&operands[*j]);
        match self {
            Self::IF => Some(if operands[0] != 0.0 { 1 } else { 2 }),
            Self::MIN => (0..operands.len()).min_by(by_value),
            Self::MAX => (0..operands.len()).max_by(by_value),
            _ => None,
        }
    }

    /// The value and the derivatives by the first two operands, for an operator with no
    /// [`Self::choice`]. What does not exist is not finite.
    pub fn apply(self, operands: &[f64]) -> (f64, [f64; 2]) {
        let (a, b) = (operands[0], operands.get(1).copied().unwrap_or(0.0));
        let unary = |value, slope| (value, [slope, 0.0]);
        let truth = |holds: bool| unary(f64::from(holds), 0.0);
        match self {
            Self::TIMES => (a * b, [b, a]),
            Self::DIVIDE => (a / b, [1.0 / b, -a / (b * b)]),
            Self::REMAINDER => (a % b, [1.0, -(a / b).trunc()]),
            Self::POWER => (a.powf(b), [b * a.powf(b - 1.0), a.powf(b) * a.ln()]),
            Self::LESS | Self::PIECEWISE if a < b => unary(0.0, 0.0),
            Self::LESS | Self::PIECEWISE => (a - b, [1.0, -1.0]),
            Self::ATAN2 => (a.atan2(b), [b, -a].map(|slope| slope / (a * a + b * b))),
            Self::FLOOR => unary(a.floor(), 0.0),
            Self::CEIL => unary(a.ceil(), 0.0),
            Self::ABS => unary(a.abs(), a.signum()),
            Self::SQRT => unary(a.sqrt(), 0.5 / a.sqrt()),
            Self::LOG => unary(a.ln(), 1.0 / a),
            Self::LOG10 => unary(a.log10(), std::f64::consts::LOG10_E / a),
            Self::EXP => unary(a.exp(), a.exp()),
            Self::SIN => unary(a.sin(), a.cos()),
            Self::COS => unary(a.cos(), -a.sin()),
            Self::TAN => unary(a.tan(), a.cos().powi(-2)),
            Self::SINH => unary(a.sinh(), a.cosh()),
            Self::COSH => unary(a.cosh(), a.sinh()),
            Self::TANH => unary(a.tanh(), a.cosh().powi(-2)),
            Self::ASIN => unary(a.asin(), 1.0 / (1.0 - a * a).sqrt()),
            Self::ACOS => unary(a.acos(), -1.0 / (1.0 - a * a).sqrt()),
            Self::ATAN => unary(a.atan(), 1.0 / (1.0 + a * a)),
            Self::ASINH => unary(a.asinh(), 1.0 / a.hypot(1.0)),
            Self::ACOSH => unary(a.acosh(), 1.0 / (a * a - 1.0).sqrt()),
            Self::ATANH => unary(a.atanh(), 1.0 / (1.0 - a * a)),
            Self::OR => truth(a != 0.0 || b != 0.0),
            Self::AND => truth(a != 0.0 && b != 0.0),
            Self::IFF => truth((a != 0.0) == (b != 0.0)),
            Self::NOT => truth(a == 0.0),
            Self::LT => truth(a < b),
            Self::LE => truth(a <= b),
            Self::EQ => truth(a == b),
            Self::GE => truth(a >= b),
            Self::GT => truth(a > b),
            Self::NE => truth(a != b),
            _ => unary(f64::NAN, f64::NAN),
        }
    }

    pub fn value(self, operands: &[f64]) -> f64 {
        self.choice(operands).map_or_else(|| self.apply(operands).0, |chosen| operands[chosen])
    }
}
