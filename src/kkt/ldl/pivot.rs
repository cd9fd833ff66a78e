//! Applies the pivot rule and keeps count.

use super::{FactorError, PivotRule, Pivots};

/// A diagonal entry as elimination changes it.
#[derive(Clone, Copy, Default)]
pub(super) struct Diagonal {
    pub value: f64,
    pub mass: f64,
}

#[derive(Clone, Copy)]
pub(super) struct PivotPolicy {
    rule: PivotRule,
    variables: u32,
    found: Pivots,
    finite: bool,
}

impl PivotPolicy {
    pub fn new(rule: PivotRule, variables: usize) -> Self {
        Self { rule, variables: variables as u32, found: Pivots::default(), finite: true }
    }

    /// The pivot to use for `node`.
    #[inline(always)]
    pub fn pivot(&mut self, node: u32, Diagonal { value, mass }: Diagonal) -> f64 {
        let rule = &self.rule;
        let expected = if node < self.variables { value } else { -value };
        let size = if rule.enforce_signs { expected } else { value.abs() };
        let sound = size > rule.absolute && size > rule.relative * mass && size < f64::INFINITY;
        let pivot = if sound { value } else { self.replace(node, value, mass) };
        self.found.negative += usize::from(pivot < 0.0);
        pivot
    }

    #[cold]
    fn replace(&mut self, node: u32, value: f64, mass: f64) -> f64 {
        let size = (self.rule.replacement * mass).max(self.rule.absolute).max(value.abs());
        self.finite &= value.is_finite() && size.is_finite() && size.recip().is_finite();
        if node < self.variables {
            self.found.tiny_variables += 1;
            size
        } else {
            self.found.tiny_rows += 1;
            -size
        }
    }

    /// A policy for another thread, whose findings `absorb` takes back.
    pub fn deputy(&self) -> Self {
        Self::new(self.rule, self.variables as usize)
    }

    pub fn absorb(&mut self, deputy: &Self) {
        self.found.negative += deputy.found.negative;
        self.found.tiny_variables += deputy.found.tiny_variables;
        self.found.tiny_rows += deputy.found.tiny_rows;
        self.finite &= deputy.finite;
    }

    pub fn verdict(&self) -> Result<Pivots, FactorError> {
        if self.finite { Ok(self.found) } else { Err(FactorError::NotFinite) }
    }
}
