//! The model as it is being reduced, and the edits that the rules share.

use std::borrow::Cow;

use super::activity::Interval;
use super::history::{DualStep, History, PrimalStep, Replaced};
use super::lines::Lines;
use super::rules::Rule;
use super::worklist::Worklist;
use crate::model::Model;

/// How far a variable is from being purely linear, which limits what may be done with it.
#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Linear,
    /// In Q, or in the linear part of a nonlinear row: it may be bounded and fixed.
    Quadratic,
    /// In a nonlinear term, which may be undefined on a bound: only an equation may fix it.
    Nonlinear,
}

pub struct Workspace<'a> {
    pub model: &'a Model,
    pub rows: Lines<'a>,
    pub columns: Lines<'a>,
    /// The linear part of the objective, as one to minimise.
    pub cost: Vec<f64>,
    /// What substitutions added to that objective. Fixed variables are not counted.
    pub offset: f64,
    pub bounds: Vec<Interval>,
    pub row_bounds: Vec<Interval>,
    /// The magnitude of all that was moved into each row's bounds, which sets their rounding.
    pub row_shifts: Vec<f64>,
    pub kinds: Vec<Kind>,
    pub is_linear_row: Vec<bool>,
    /// The most by which an error in each variable grows in those substituted in terms of it.
    pub growth: Vec<f32>,
    /// The values of the fixed variables, and those from which others are fitted to their rows.
    pub held: Vec<f64>,
    /// The columns whose reduced cost a step of the history needs.
    pub needs_price: Vec<bool>,
    /// The columns whose rows have yet to learn of new bounds.
    pub has_new_bounds: Vec<bool>,
    /// There is a guess and no objective, so no variable is moved from the guess without need.
    pub keeps_start: bool,
    /// In a nonlinear system of equations each row must hold relative to its own terms, however small. A trace
    /// that is recovered as a difference would not, so nothing is substituted.
    pub keeps_traces: bool,
    pub start: Vec<f64>,
    pub dual_start: Vec<f64>,
    pub pending_rows: Worklist,
    pub pending_columns: Worklist,
    pub history: History,
    /// Weights on rows that cannot be met together. Nothing is edited once this is set.
    pub conflict: Option<Vec<(usize, f64)>>,
    fired: u32,
}

impl<'a> Workspace<'a> {
    pub fn new(model: &'a Model) -> Self {
        let (n, m) = (model.n(), model.m());
        let intervals = |lower: &[f64], upper: &[f64]| {
            lower.iter().zip(upper).map(|(&lower, &upper)| Interval { lower, upper }).collect()
        };
        let is_linear_row = model.linear_rows();
        Self {
            model,
            rows: Lines::new(Cow::Owned(model.matrix.transpose())),
            columns: Lines::new(Cow::Borrowed(&model.matrix)),
            cost: model.cost.iter().map(|cost| cost * model.sense.sign()).collect(),
            offset: 0.0,
            bounds: intervals(&model.lower, &model.upper),
            row_bounds: intervals(&model.row_lower, &model.row_upper),
            row_shifts: vec![0.0; m],
            kinds: classify(model, &is_linear_row),
            is_linear_row,
            growth: vec![1.0; n],
            held: vec![0.0; n],
            needs_price: vec![false; n],
            has_new_bounds: vec![false; n],
            keeps_start: !model.start.is_empty() && !model.has_objective(),
            keeps_traces: model.is_only_equations()
                && model.nonlinear.is_some()
                && model.row_lower == model.row_upper,
            start: model.start.clone(),
            dual_start: model.dual_start.clone(),
            pending_rows: Worklist::full(m),
            pending_columns: Worklist::full(n),
            history: History::default(),
            conflict: None,
            fired: 0,
        }
    }

    /// The number of rows and columns left.
    pub fn size(&self) -> usize {
        self.rows.live_count() + self.columns.live_count()
    }

    pub fn note(&mut self, rule: Rule) {
        self.fired |= 1 << rule as u32;
    }

    pub fn has_fired(&self, rule: Rule) -> bool {
        self.fired & (1 << rule as u32) != 0
    }

    pub fn tidy_row(&mut self, i: usize) {
        self.rows.tidy(i, &self.columns);
    }

    pub fn tidy_column(&mut self, j: usize) {
        self.columns.tidy(j, &self.rows);
    }

    pub fn revisit_row(&mut self, i: usize) {
        self.pending_rows.push(i, self.rows.count(i));
    }

    pub fn revisit_column(&mut self, j: usize) {
        self.pending_columns.push(j, self.columns.count(j));
    }

    /// Gives a row new bounds, which may free its columns to move one way.
    pub fn set_row_bounds(&mut self, i: usize, bounds: Interval) {
        let old = std::mem::replace(&mut self.row_bounds[i], bounds);
        if old.multipliers() != bounds.multipliers() {
            self.rows.span(i).for_each(|place| self.revisit_column(self.rows.entry(place).0));
        }
    }

    pub fn set_bounds(&mut self, j: usize, bounds: Interval) {
        self.bounds[j] = bounds;
        self.has_new_bounds[j] = true;
        self.revisit_column(j);
    }

    /// Narrows the bounds on a column to those implied by a row that is about to be removed.
    pub fn narrow(&mut self, i: usize, (j, coefficient): (usize, f64), implied: Interval) {
        let old = self.bounds[j];
        let replaced =
            Replaced { lower: implied.lower > old.lower, upper: implied.upper < old.upper };
        if replaced.lower || replaced.upper {
            let (lower, upper) = (old.nearest(implied.lower), old.nearest(implied.upper));
            self.set_bounds(j, Interval { lower, upper });
            self.needs_price[j] = true;
            let (row, column) = (i as u32, j as u32);
            self.history.dual.push(DualStep::Bound { row, column, coefficient, replaced });
        }
    }

    /// Removes a row. Its dual is zero unless a step of the history says otherwise.
    pub fn remove_row(&mut self, i: usize) {
        self.tidy_row(i);
        self.rows.remove(i);
        for place in self.rows.span(i) {
            let j = self.rows.entry(place).0;
            self.columns.lose_entry(j);
            self.revisit_column(j);
        }
    }

    pub fn remove_column(&mut self, j: usize) {
        self.tidy_column(j);
        self.record_price(j);
        self.columns.remove(j);
        for place in self.columns.span(j) {
            let i = self.columns.entry(place).0;
            self.rows.lose_entry(i);
            self.revisit_row(i);
        }
    }

    /// Saves a tidy column as it stands, if a step so far needs its reduced cost.
    pub fn record_price(&mut self, j: usize) {
        if std::mem::take(&mut self.needs_price[j]) {
            let entries = self.history.save(self.columns.entries(j));
            let (column, cost) = (j as u32, self.cost[j]);
            self.history.dual.push(DualStep::Price { column, cost, entries });
        }
    }

    pub fn fix(&mut self, j: usize, value: f64) {
        self.held[j] = value;
        self.remove_column(j);
        if value != 0.0 {
            for place in self.columns.span(j) {
                let (i, a) = self.columns.entry(place);
                self.shift_row(i, a * value, (a * value).abs());
            }
        }
    }

    /// Moves a constant, summed from terms of this `size`, from a row into its bounds.
    pub fn shift_row(&mut self, i: usize, constant: f64, size: f64) {
        self.row_bounds[i] =
            self.row_bounds[i].net(Interval::point(-constant), self.row_shifts[i] + size);
        self.row_shifts[i] += size;
    }

    /// A column that is fitted to its rows afterwards moves as little as it can from zero, or
    /// from a guess that is to be kept.
    pub fn fit_from_start(&mut self, j: usize) {
        if self.keeps_start {
            self.held[j] = self.start[j];
        }
    }

    /// Records that column `j` will be chosen afterwards so as to satisfy tidy row `i`.
    pub fn record_fit(&mut self, i: usize, (j, pivot): (usize, f64)) {
        let others = self.history.save(self.rows.entries(i).filter(|entry| entry.0 != j));
        let (target, bounds) = (self.row_bounds[i], self.bounds[j]);
        self.fit_from_start(j);
        self.history.primal.push(PrimalStep::Fit {
            column: j as u32,
            pivot,
            others,
            target,
            bounds,
        });
    }
}

fn classify(model: &Model, is_linear_row: &[bool]) -> Vec<Kind> {
    let mut kinds = vec![Kind::Linear; model.n()];
    for (i, j, _) in model.quadratic.entries().filter(|entry| entry.2 != 0.0) {
        (kinds[i], kinds[j]) = (Kind::Quadratic, Kind::Quadratic);
    }
    if is_linear_row.contains(&false) {
        for (_, j, _) in model.matrix.entries().filter(|entry| !is_linear_row[entry.0]) {
            kinds[j] = Kind::Quadratic;
        }
    }
    model.nonlinear_variables().into_iter().for_each(|j| kinds[j] = Kind::Nonlinear);
    kinds
}
