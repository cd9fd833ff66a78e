//! Presolve: removes rows and columns whose part in the solution can be worked out afterwards.
//!
//! The rules edit a [`Workspace`] and record each edit in a history, which [`Postsolve`] replays
//! backwards. `docs/presolve.md` describes them.

mod activity;
mod history;
mod lines;
mod postsolve;
mod reduced;
mod rules;
#[cfg(test)]
mod tests;
mod tolerance;
mod worklist;
mod workspace;

pub(crate) use postsolve::Postsolve;

use crate::model::Model;
use rules::Rule;
use workspace::Workspace;

/// Long rows and columns are revisited until this many passes over the matrix have been spent.
const PASSES: usize = 8;
/// The searches of the whole matrix run at most this often.
const SWEEPS: usize = 3;
/// A further search pays only if the last one led to removing this share of the model.
const FRUITFUL_SHARE: f64 = 0.03;
/// Removing less than this share of the rows and columns does not pay for a second model.
const WORTHWHILE_SHARE: f64 = 0.01;

#[expect(clippy::large_enum_variant, reason = "made once and taken apart at once")]
pub(crate) enum Presolved {
    /// Nothing worthwhile applied.
    Unchanged,
    /// A smaller model in the same sense, with the same optimal value, and the way back.
    Reduced(Model, Postsolve),
    /// A Farkas certificate for the original model, as in `Solution::farkas`.
    Infeasible(Vec<f64>),
}

pub(crate) fn presolve(model: &Model) -> Presolved {
    let mut work = Workspace::new(model);
    work.reduce();
    if let Some(certificate) = work.certificate() {
        return Presolved::Infeasible(certificate);
    }
    if !work.is_worthwhile() {
        return Presolved::Unchanged;
    }
    let (reduced, postsolve) = work.finish();
    Presolved::Reduced(reduced, postsolve)
}

impl Workspace<'_> {
    fn reduce(&mut self) {
        let mut budget = PASSES * (self.model.matrix.nonzeros() + self.size());
        self.separate_nearly_parallel_equations();
        self.visit_pending(&mut budget);
        for _ in 0..SWEEPS {
            if self.conflict.is_some() {
                break;
            }
            let before = self.size();
            self.merge_parallel_columns();
            self.merge_parallel_rows();
            self.fix_outpriced_columns();
            self.visit_pending(&mut budget);
            if (before - self.size()) as f64 <= FRUITFUL_SHARE * before as f64 {
                break;
            }
        }
    }

    /// Short lines are visited as soon as they change and long ones in rounds, so that a long
    /// chain of reductions does not scan a dense row once for each link.
    fn visit_pending(&mut self, budget: &mut usize) {
        self.visit_short();
        while *budget > 0 && (self.pending_columns.has_long() || self.pending_rows.has_long()) {
            for j in self.pending_columns.take_long() {
                if self.pending_columns.claim(j as usize) {
                    *budget = budget.saturating_sub(self.columns.count(j as usize));
                    self.visit_column(j as usize);
                }
            }
            for i in self.pending_rows.take_long() {
                if self.pending_rows.claim(i as usize) {
                    *budget = budget.saturating_sub(self.rows.count(i as usize));
                    self.visit_row(i as usize);
                }
            }
            self.visit_short();
        }
    }

    fn visit_short(&mut self) {
        loop {
            if let Some(j) = self.pending_columns.pop_short() {
                self.visit_column(j);
            } else if let Some(i) = self.pending_rows.pop_short() {
                self.visit_row(i);
            } else {
                return;
            }
        }
    }

    fn is_worthwhile(&self) -> bool {
        let whole = self.model.n() + self.model.m();
        let removed = whole - self.size();
        // A singleton row may be what keeps a variable inside a function's domain.
        let guards_domain = self.model.nonlinear.is_some() && self.has_fired(Rule::SingletonRow);
        removed as f64 > WORTHWHILE_SHARE * whole as f64
            || guards_domain
            || Rule::REGULARISING.iter().any(|&rule| self.has_fired(rule))
    }
}
