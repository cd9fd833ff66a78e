//! A stub's model with some rows emptied and others added.

use std::sync::Arc;

use super::attach::{Expressions, attach};
use crate::expression::survey::survey;
use crate::expression::{Functions, Graph, Term};
use crate::model::{Model, SparseMatrix, Written};

pub(super) struct Edit {
    /// Without its matrix and its expressions, until the end.
    pub model: Model,
    entries: Vec<(usize, usize, f64)>,
    functions: Functions,
}

impl Edit {
    /// These rows keep their places, with no terms and no bounds.
    pub fn without_rows(user: &Model, written: &Written, rows: &[usize]) -> Self {
        let mut model = Model {
            pairs: user.pairs.clone(),
            dual_start: Vec::new(),
            ..user.linear_part(written)
        };
        let mut stays = vec![true; model.m()];
        for &i in rows {
            (stays[i], model.row_lower[i], model.row_upper[i]) =
                (false, f64::NEG_INFINITY, f64::INFINITY);
        }
        let Functions { objective, rows } = &*written.functions;
        let rows = rows.iter().filter(|row| stays[row.0]).cloned().collect();
        let entries = model.matrix.entries().filter(|entry| stays[entry.0]).collect();
        Self { model, entries, functions: Functions { objective: objective.clone(), rows } }
    }

    /// Adds a row of variables and nonlinear nodes that is at least `lower`, and returns it.
    pub fn add_row(&mut self, graph: &Graph, terms: &[Term], lower: f64) -> usize {
        let row = self.model.m();
        let (linear, nonlinear): (Vec<_>, Vec<_>) =
            terms.iter().partition(|term| graph.is_linear(term.0));
        self.entries.extend(linear.into_iter().map(|(j, a)| (row, j as usize, a)));
        self.functions.rows.extend((!nonlinear.is_empty()).then_some((row, nonlinear)));
        self.model.row_lower.push(lower);
        self.model.row_upper.push(f64::INFINITY);
        row
    }

    pub fn finish(self, written: &Written) -> Model {
        let Self { mut model, entries, functions } = self;
        model.matrix = SparseMatrix::collect(model.m(), model.n(), entries.iter().copied());
        let survey = survey(&written.graph, &functions);
        let expressions = Expressions {
            graph: written.graph.clone(),
            functions: Arc::new(functions),
            evaluator: written.evaluator.clone(),
            scaling_factors: written.scaling_factors.clone(),
        };
        attach(&mut model, expressions, &survey, written.lift);
        model
    }
}
