//! Applies the rewrites of `expression/` to a model, and maps the answer back.

use std::sync::Arc;

use super::attach::{Expressions, attach};
use super::units::Natural;
use crate::expression::range::Range;
use crate::expression::rewrite::{Bound, Draft, Plan, Setting};
use crate::expression::survey::survey;
use crate::expression::{Combination, values};
use crate::model::{INFINITE_BOUND, Model, Node, Pair, Side, Sizes, SparseMatrix, Written};
use crate::options::Options;

/// What the analyses need to know of a model besides its expressions.
pub(super) struct Limits {
    bounds: Vec<Range>,
    rows: Vec<(Range, bool)>,
}

impl Limits {
    /// A linear row with one variable counts as a bound.
    pub fn of(model: &Model, written: &Written) -> Self {
        let (n, m) = (model.variable_count(), model.row_count());
        let mut bounds: Vec<Range> =
            (0..n).map(|j| Range::new(model.lower[j], model.upper[j])).collect();
        let own = || model.matrix.entries().filter(|&(i, _, value)| i < m && value != 0.0);
        let mut counts = vec![0_usize; m];
        own().for_each(|(i, ..)| counts[i] += 1);
        let range = |i: usize| Range::new(model.row_lower[i], model.row_upper[i]);
        let mut rows: Vec<_> = (0..m).map(|i| (range(i), counts[i] > 0)).collect();
        // The value of a paired row matters both ways, as an equation's does.
        for side in model.pairs.iter().flat_map(|pair| pair.sides) {
            if let Node::Row(i) = side.node {
                rows[i].0 = Range::new(side.value, side.value);
            }
        }
        written.functions.rows.iter().for_each(|(i, _)| counts[*i] = 0);
        for (i, j, value) in own().filter(|entry| counts[entry.0] == 1) {
            let implied = range(i).scaled(value.recip());
            let both = Range::new(bounds[j].low.max(implied.low), bounds[j].high.min(implied.high));
            bounds[j] = if both.low <= both.high { both } else { bounds[j] };
        }
        Self { bounds, rows }
    }

    /// Without the bounds that rows imply.
    pub fn by_bounds_alone(mut self, model: &Model) -> Self {
        (self.bounds.iter_mut().enumerate())
            .for_each(|(j, range)| *range = Range::new(model.lower[j], model.upper[j]));
        self
    }

    /// With their own bounds for the variables that only rows fix, if there are any.
    pub fn without_fixing(mut self, model: &Model) -> Option<Self> {
        let mut has_changed = false;
        for (j, range) in self.bounds.iter_mut().enumerate() {
            if range.only_value().is_some() && model.lower[j] < model.upper[j] {
                (*range, has_changed) = (Range::new(model.lower[j], model.upper[j]), true);
            }
        }
        has_changed.then_some(self)
    }

    pub fn setting<'a>(&'a self, model: &Model, written: &'a Written) -> Setting<'a> {
        let (graph, functions) = (&*written.graph, &*written.functions);
        Setting {
            graph,
            functions,
            bounds: &self.bounds,
            sense: model.sense.sign(),
            rows: &self.rows,
        }
    }
}

/// How to read the answer of a rewritten model, which begins with the user's variables and rows.
pub(super) struct WayBack {
    /// Rows that were restated, with how much steeper each was.
    pub restated: Vec<(usize, Combination)>,
    pub kinks: Vec<(usize, f64)>,
    /// For each node of the user's expressions, whether pairs stand for it.
    pub is_paired: Vec<bool>,
}

/// The rewritten model, with its sizes.
pub(super) fn apply(
    user: &Model,
    written: &Written,
    (setting, plan): (&Setting<'_>, Plan),
    natural: &Natural,
    options: &Options,
) -> (Model, WayBack) {
    let mut model = user.linear_part(written);
    let (n, m) = (model.n(), model.m());
    let guess =
        |j: usize| model.start.get(j).filter(|_| options.uses_guesses()).copied().unwrap_or(0.0);
    model.start = (0..n).map(|j| guess(j).max(model.lower[j]).min(model.upper[j])).collect();
    model.dual_start.clear();
    let draft = plan.draft(setting, &values::at(setting.graph, &model.start), &natural.nodes);
    let Draft {
        graph,
        functions,
        linear,
        constants,
        variables,
        rows,
        cones,
        restated,
        pure_numbers,
        kinks,
        pairs,
        is_paired,
    } = draft;
    let mut moved = vec![0.0; m + rows.len()];
    let Sizes { variables: own, rows: own_rows, objective } = &natural.sizes;
    let mut sizes =
        Sizes { variables: own[..n].to_vec(), rows: own_rows[..m].to_vec(), objective: *objective };
    for variable in &variables {
        model.lower.push(variable.range.low);
        model.upper.push(variable.range.high);
        model.start.push(variable.start);
        sizes.variables.push(variable.size);
    }
    for row in &rows {
        model.row_lower.push(row.range.low);
        model.row_upper.push(row.range.high);
        sizes.rows.push(row.size);
    }
    for (i, steepness) in &restated {
        let bound = if model.row_upper[*i].is_finite() {
            &mut model.row_upper[*i]
        } else {
            &mut model.row_lower[*i]
        };
        *bound = 0.0;
        sizes.rows[*i] /= steepness.size(&natural.nodes);
    }
    pure_numbers.iter().for_each(|&i| sizes.rows[i] = 1.0);
    let (n, m) = (n + variables.len(), m + rows.len());
    model.cost.resize(n, 0.0);
    linear.iter().filter(|term| term.0.is_none()).for_each(|&(_, j, a)| model.cost[j] += a);
    for (row, constant) in constants {
        match row {
            None => model.constant += constant,
            Some(i) => {
                moved[i] = constant;
                (model.row_lower[i], model.row_upper[i]) =
                    (model.row_lower[i] - constant, model.row_upper[i] - constant)
            }
        }
    }
    let own_pairs = user.pairs.iter().map(|pair| Pair {
        sides: pair.sides.map(|side| match side.node {
            Node::Row(i) => Side { value: side.value - moved[i], ..side },
            Node::Variable(_) => side,
        }),
        ..*pair
    });
    let side = |bound| match bound {
        Bound::OfVariable(j, sign) => Side::on_bound(&model, Node::Variable(j), sign),
        Bound::OfRow(i, sign) => Side::on_bound(&model, Node::Row(i), sign),
    };
    model.pairs =
        own_pairs.chain(pairs.into_iter().map(|bounds| Pair::new(bounds.map(side)))).collect();
    let own = (user.variable_count(), user.row_count());
    drop_far_bounds(&mut model.lower, &mut model.upper, &sizes.variables, own.0);
    drop_far_bounds(&mut model.row_lower, &mut model.row_upper, &sizes.rows, own.1);
    let added = linear.iter().filter_map(|&(row, j, a)| Some((row?, j, a)));
    model.matrix = SparseMatrix::collect(m, n, model.matrix.entries().chain(added));
    (model.quadratic, model.cones) = (SparseMatrix::zeros(n, n), cones);
    let survey = survey(&graph, &functions);
    let (graph, functions, evaluator) =
        (Arc::new(graph), Arc::new(functions), written.evaluator.clone());
    let expressions =
        Expressions { graph, functions, evaluator, scaling_factors: Default::default() };
    attach(&mut model, expressions, &survey, written.lift);
    size_lifted(&model, &mut sizes);
    (Model { sizes: Some(sizes), ..model }, WayBack { restated, kinks, is_paired })
}

/// A cap of 1e20 in a kink becomes a bound on what was added, from `first` on. Like the user's own it
/// then counts as none, unless the model is in units that make it near.
fn drop_far_bounds(lower: &mut [f64], upper: &mut [f64], sizes: &[f64], first: usize) {
    for (bounds, side) in [(lower, -1.0), (upper, 1.0)] {
        for (bound, size) in bounds.iter_mut().zip(sizes).skip(first) {
            if side * *bound >= INFINITE_BOUND.max(size / f64::EPSILON) {
                *bound = side * f64::INFINITY;
            }
        }
    }
}

/// A lifted variable, and its row, are as large as the largest term of its form.
fn size_lifted(model: &Model, sizes: &mut Sizes) {
    let (n, m) = (model.variable_count(), model.row_count());
    sizes.rows.resize(model.m(), f64::MIN_POSITIVE);
    for (i, j, value) in model.matrix.entries().filter(|&(i, j, _)| i >= m && j < n) {
        sizes.rows[i] = sizes.rows[i].max(value.abs() * sizes.variables[j]);
    }
    sizes.variables.extend_from_slice(&sizes.rows[m..]);
}
