//! Expressions that can write themselves as a stub's.

use std::ops::{Add, Div, Mul, Neg, Sub};

#[derive(Clone, Debug)]
pub enum Expr {
    Number(f64),
    Variable(usize),
    /// The lines that name the operator, and its operands.
    Operation(String, Vec<Expr>),
}

fn operation(code: u8, operands: impl Into<Vec<Expr>>) -> Expr {
    Expr::Operation(format!("o{code}"), operands.into())
}

fn list(code: u8, operands: impl IntoIterator<Item = Expr>) -> Expr {
    let operands: Vec<Expr> = operands.into_iter().collect();
    Expr::Operation(format!("o{code}\n{}", operands.len()), operands)
}

impl Expr {
    /// Variable `j` is written as `units[j]` times the stub's.
    pub fn text(&self, units: &[f64]) -> String {
        match self {
            Self::Number(value) => format!("n{value:?}\n"),
            Self::Variable(j) if units[*j] == 1.0 => format!("v{j}\n"),
            Self::Variable(j) => format!("o2\nn{:?}\nv{j}\n", units[*j]),
            Self::Operation(head, operands) => operands
                .iter()
                .fold(format!("{head}\n"), |text, operand| text + &operand.text(units)),
        }
    }

    pub fn pow(&self, exponent: f64) -> Self {
        operation(5, [self.clone(), exponent.into()])
    }

    pub fn less(&self, other: impl Into<Self>) -> Self {
        operation(6, [self.clone(), other.into()])
    }

    /// `if self <= limit then below else above`.
    pub fn up_to(&self, limit: f64, below: impl Into<Self>, above: impl Into<Self>) -> Self {
        operation(35, [operation(23, [self.clone(), limit.into()]), below.into(), above.into()])
    }

    /// `if self <= other then below else above`.
    pub fn up_to_other(
        &self,
        other: &Self,
        below: impl Into<Self>,
        above: impl Into<Self>,
    ) -> Self {
        operation(35, [operation(23, [self.clone(), other.clone()]), below.into(), above.into()])
    }

    /// `numbers` are slopes and breakpoints in turn.
    pub fn piecewise(&self, numbers: &[f64]) -> Self {
        let operands = numbers.iter().map(|&number| number.into()).chain([self.clone()]);
        Self::Operation(format!("o64\n{}", numbers.len().div_ceil(2)), operands.collect())
    }
}

macro_rules! functions {
    ($($name:ident $code:literal)*) => {
        impl Expr { $(pub fn $name(&self) -> Self { operation($code, [self.clone()]) })* }
    };
}
functions!(abs 15 sqrt 39 sin 41 log 43 exp 44 cosh 45 atanh 47 asinh 50);

pub fn sum(terms: impl IntoIterator<Item = Expr>) -> Expr {
    list(54, terms)
}

pub fn min(terms: impl IntoIterator<Item = Expr>) -> Expr {
    list(11, terms)
}

pub fn max(terms: impl IntoIterator<Item = Expr>) -> Expr {
    list(12, terms)
}

pub fn squares(entries: &[Expr]) -> Expr {
    sum(entries.iter().map(|entry| entry.pow(2.0)))
}

pub fn norm(entries: &[Expr]) -> Expr {
    squares(entries).sqrt()
}

pub fn magnitudes(entries: &[Expr]) -> Expr {
    sum(entries.iter().map(Expr::abs))
}

impl From<f64> for Expr {
    fn from(value: f64) -> Self {
        Self::Number(value)
    }
}

impl From<&Expr> for Expr {
    fn from(other: &Expr) -> Self {
        other.clone()
    }
}

macro_rules! arithmetic {
    ($($trait:ident $method:ident $code:literal)*) => {$(
        arithmetic!(@ $trait $method $code Expr);
        arithmetic!(@ $trait $method $code &Expr);
    )*};
    (@ $trait:ident $method:ident $code:literal $type:ty) => {
        impl<T: Into<Expr>> $trait<T> for $type {
            type Output = Expr;
            fn $method(self, other: T) -> Expr {
                operation($code, [self.into(), other.into()])
            }
        }
        impl $trait<$type> for f64 {
            type Output = Expr;
            fn $method(self, other: $type) -> Expr {
                operation($code, [self.into(), other.into()])
            }
        }
    };
}
arithmetic!(Add add 0 Sub sub 1 Mul mul 2 Div div 3);

impl Neg for Expr {
    type Output = Self;
    fn neg(self) -> Self {
        operation(16, [self])
    }
}
