//! Joins expressions to the linear part of a model, lifting long forms on the way.

use std::sync::Arc;

use crate::expression::survey::Survey;
use crate::expression::{Functions, Graph, Id, lift};
use crate::model::{Evaluator, Model, SparseMatrix, Written};

/// Expressions in the variables of some model, and what is needed to evaluate them.
pub(crate) struct Expressions {
    pub graph: Arc<Graph>,
    pub functions: Arc<Functions>,
    pub evaluator: Arc<dyn Evaluator>,
    pub scaling_factors: [Vec<(usize, f64)>; 3],
}

/// A quadratic objective with linear rows becomes Q. `lift` is the option of that name.
pub(crate) fn attach(
    model: &mut Model,
    expressions: Expressions,
    survey: &Survey,
    lift: Option<bool>,
) {
    let Expressions { graph, functions, evaluator, scaling_factors } = expressions;
    let lifted_graph = lift_forms(model, &graph, &lift::choose(&graph, &functions, lift));
    let (depth, mut unexpanded) = (survey.depth.0, None);
    if survey.is_quadratic && !functions.objective.is_empty() {
        let (cost, constant) = (model.cost.clone(), model.constant);
        if evaluator.expand(&lifted_graph, &functions.objective, depth, model) {
            unexpanded = Some((cost, model.constant - constant));
        }
    }
    if unexpanded.is_none() && functions.roots().next().is_some() {
        model.nonlinear = Some(evaluator.terms(lifted_graph.clone(), functions.clone(), depth));
    }
    let written =
        Written { graph, lifted_graph, functions, evaluator, lift, unexpanded, scaling_factors };
    model.written = Some(Arc::new(written));
    complete_guesses(model);
}

/// Gives each form a free variable `t` and a row `a'x - t = 0`. Returns the graph that uses them.
fn lift_forms(model: &mut Model, graph: &Arc<Graph>, forms: &[Id]) -> Arc<Graph> {
    if forms.is_empty() {
        return graph.clone();
    }
    let (n, m, mut lifted) = (model.n(), model.m(), Graph::clone(graph));
    let mut entries: Vec<_> = model.matrix.entries().collect();
    for (k, &form) in forms.iter().enumerate() {
        entries.extend(graph.terms(form).map(|(j, a)| (m + k, j as usize, a)));
        entries.push((m + k, n + k, -1.0));
        lifted.lift(form, n + k);
    }
    let (n, m) = (n + forms.len(), m + forms.len());
    model.matrix = SparseMatrix::collect(m, n, entries.iter().copied());
    model.quadratic = SparseMatrix::zeros(n, n);
    model.cost.resize(n, 0.0);
    model.lower.resize(n, f64::NEG_INFINITY);
    model.upper.resize(n, f64::INFINITY);
    model.row_lower.resize(m, 0.0);
    model.row_upper.resize(m, 0.0);
    model.lifted = forms.len();
    Arc::new(lifted)
}

/// Extends the guesses to the lifted variables and rows.
fn complete_guesses(model: &mut Model) {
    let mut start = std::mem::take(&mut model.start);
    if !start.is_empty() {
        start.resize(model.n(), 0.0);
        model.complete_lifted(&mut start);
    }
    model.start = start;
    if !model.dual_start.is_empty() {
        model.dual_start.resize(model.m(), 0.0);
    }
}

impl Model {
    /// The constant, costs, bounds, linear terms of the rows and guesses as the stub gave them:
    /// without its expressions or anything lifted from them.
    pub(crate) fn linear_part(&self, written: &Written) -> Self {
        let (n, m) = (self.variable_count(), self.row_count());
        let first = |values: &[f64], count: usize| values[..count.min(values.len())].to_vec();
        let (cost, added) = written.unexpanded.as_ref().map_or((&self.cost, 0.0), |(c, a)| (c, *a));
        let entries = self.matrix.entries().filter(|&(i, j, _)| i < m && j < n);
        Self {
            sense: self.sense,
            constant: self.constant - added,
            matrix: SparseMatrix::collect(m, n, entries),
            lower: first(&self.lower, n),
            upper: first(&self.upper, n),
            row_lower: first(&self.row_lower, m),
            row_upper: first(&self.row_upper, m),
            start: first(&self.start, n),
            dual_start: first(&self.dual_start, m),
            ..Self::new(first(cost, n))
        }
    }
}
