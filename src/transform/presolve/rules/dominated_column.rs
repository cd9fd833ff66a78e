//! A column whose reduced cost has the same sign for all feasible duals: empty columns too.
//!
//! One that would improve the objective without end is left for the solver, which has yet to
//! find out whether the model is feasible.

use super::Rule;
use crate::transform::presolve::activity::Interval;
use crate::transform::presolve::workspace::{Kind, Workspace};

/// A bound beyond this is taken to stand in for infinity.
const FAR_BOUND: f64 = 1e7;

impl Workspace<'_> {
    /// Uses only the signs that the rows' bounds give to their duals.
    pub(super) fn remove_unopposed_column(&mut self, j: usize) -> bool {
        if self.kinds[j] != Kind::Linear {
            return false;
        }
        let prices = self.reduced_costs(j, |i| self.row_bounds[i].multipliers());
        if prices == Interval::point(0.0) && self.columns.count(j) == 0 {
            self.note(Rule::DominatedColumn);
            self.fix(j, self.bounds[j].nearest(self.start.get(j).copied().unwrap_or(0.0)));
        } else if !self.fix_if_dominated(j, prices) {
            let Interval { lower, upper } = self.bounds[j];
            let is_loose = (prices.lower == 0.0 && lower.is_infinite())
                || (prices.upper == 0.0 && upper.is_infinite());
            if !is_loose {
                return false;
            }
            self.remove_loose_column(j);
        }
        true
    }

    /// Also uses the bounds that singleton columns with an infinite bound put on the duals.
    pub fn fix_outpriced_columns(&mut self) {
        if self.conflict.is_some() {
            return;
        }
        let (n, m) = (self.model.n(), self.model.m());
        let mut duals: Vec<_> = self.row_bounds.iter().map(|bounds| bounds.multipliers()).collect();
        let mut witnesses = vec![[None; 2]; m];
        for j in 0..n {
            if self.is_plain_singleton(j) {
                let (i, a) = self.columns.entry(self.columns.span(j).start);
                let allowed = self.bounds[j].multipliers().shifted(-self.cost[j]).over(-a);
                if allowed.lower > duals[i].lower {
                    (duals[i].lower, witnesses[i][0]) = (allowed.lower, Some(j as u32));
                }
                if allowed.upper < duals[i].upper {
                    (duals[i].upper, witnesses[i][1]) = (allowed.upper, Some(j as u32));
                }
            }
        }
        // The columns that give the bounds must stay for the bounds to hold.
        let mut is_candidate = vec![false; n];
        for i in (0..m).filter(|&i| witnesses[i] != [None; 2]) {
            self.rows.entries(i).for_each(|(j, _)| is_candidate[j] = true);
        }
        witnesses.iter().flatten().flatten().for_each(|&j| is_candidate[j as usize] = false);
        for j in (0..n).filter(|&j| is_candidate[j]) {
            if self.columns.is_live(j) && self.kinds[j] == Kind::Linear {
                self.tidy_column(j);
                self.fix_if_dominated(j, self.reduced_costs(j, |i| duals[i]));
            }
        }
    }

    /// Whether this is a linear variable in just one row. If so, its column is left tidy.
    pub(super) fn is_plain_singleton(&mut self, j: usize) -> bool {
        self.columns.count(j) == 1 && self.columns.is_live(j) && self.kinds[j] == Kind::Linear && {
            self.tidy_column(j);
            self.columns.count(j) == 1
        }
    }

    fn reduced_costs(&self, j: usize, duals: impl Fn(usize) -> Interval) -> Interval {
        let mut prices = Interval::point(self.cost[j]);
        for (i, a) in self.columns.entries(j) {
            prices = prices.plus(duals(i).times(-a));
            if prices == Interval::ALL {
                break;
            }
        }
        prices
    }

    /// Fixes a column at the bound that every reduced cost in `prices` pushes it to.
    pub(super) fn fix_if_dominated(&mut self, j: usize, prices: Interval) -> bool {
        let value = match self.bounds[j] {
            _ if self.keeps_start => return false,
            Interval { lower, .. } if prices.lower >= 0.0 && lower.is_finite() => lower,
            Interval { upper, .. } if prices.upper <= 0.0 && upper.is_finite() => upper,
            _ => return false,
        };
        // When the variable need not go there, a far bound would swamp its rows with rounding.
        if value.abs() > FAR_BOUND && prices.nearest(0.0) == 0.0 {
            return false;
        }
        self.note(Rule::DominatedColumn);
        self.fix(j, value);
        true
    }

    /// A column that costs nothing and can go as far as its rows need, so that they never bind.
    fn remove_loose_column(&mut self, j: usize) {
        self.note(Rule::LooseColumn);
        for place in self.columns.span(j) {
            let (i, a) = self.columns.entry(place);
            self.tidy_row(i);
            self.record_fit(i, (j, a));
            self.remove_row(i);
        }
        self.remove_column(j);
    }
}
