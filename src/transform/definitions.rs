//! Relaxes the equations that only define a pushed kink or norm, and makes them hold again afterwards.

use super::as_written;
use super::edit::Edit;
use super::reformulate::Limits;
use crate::expression::rewrite::definitions::{Definitions, Linear};
use crate::expression::rewrite::{Setting, is_understood};
use crate::expression::{Id, Term};
use crate::model::{Model, Node, Solution};
use crate::options::Options;

pub(crate) struct Relaxed<'a> {
    user: &'a Model,
    /// It has the same variables and rows, and the same optimal value and duals.
    pub model: Model,
    definitions: Definitions,
}

impl<'a> Relaxed<'a> {
    pub fn find(user: &'a Model) -> Option<Self> {
        let written = user.written.as_ref()?;
        let is_equation = |i: usize| user.row_lower[i] == user.row_upper[i];
        let may_have_some = written.functions.rows.iter().any(|row| is_equation(row.0))
            && written.graph.may_have_kinks_or_norms()
            && user.has_objective()
            && is_understood(&written.graph, &written.functions);
        let definitions =
            may_have_some.then(|| analyse(user, Definitions::find)).flatten().flatten()?;
        let mut model = user.clone();
        if !definitions.reports.is_empty() {
            let rows: Vec<usize> = definitions.reports.iter().map(|report| report.0).collect();
            model = Edit::without_rows(user, written, &rows).finish(written);
        }
        for &(i, range) in &definitions.rows {
            (model.row_lower[i], model.row_upper[i]) = (range.low, range.high);
        }
        for &(j, range) in &definitions.bounds {
            (model.lower[j], model.upper[j]) = (range.low, range.high);
        }
        for &(_, j) in &definitions.reports {
            model.lower[j] = 0.0_f64.max(user.lower[j]).min(user.upper[j]);
            model.upper[j] = model.lower[j];
        }
        let is_convex = || {
            model.written.as_ref().is_some_and(|written| {
                Limits::of(&model, written).setting(&model, written).is_convex(true)
            })
        };
        (definitions.has_kink || is_convex()).then_some(Self { user, model, definitions })
    }

    pub fn count(&self) -> usize {
        self.definitions.rows.len() + self.definitions.reports.len()
    }

    pub fn restore(&self, mut solution: Solution, options: &Options) -> Solution {
        let Self { user, definitions, .. } = self;
        if solution.objective.is_finite() {
            let x = &mut solution.x[..user.variable_count()];
            analyse(user, |setting, linear| definitions.complete(setting, linear, x));
            as_written::revalue(
                user,
                &mut solution,
                &definitions.equations().collect::<Vec<_>>(),
                options,
            );
        }
        if let Some(conflict) = &mut solution.conflict {
            let members = conflict.bounds.len();
            conflict.bounds.retain(|member| {
                user.lower[member.index].is_finite() || user.upper[member.index].is_finite()
            });
            conflict.irreducible &= conflict.bounds.len() == members;
        }
        solution
    }
}

fn analyse<T>(model: &Model, work: impl FnOnce(&Setting<'_>, &Linear<'_>) -> T) -> Option<T> {
    let written = model.written.as_ref()?;
    let limits = Limits::of(model, written).by_bounds_alone(model);
    let mut rows: Vec<Vec<Term>> = vec![Vec::new(); model.row_count()];
    for (i, j, a) in model.matrix.entries().filter(|&(i, _, a)| i < model.row_count() && a != 0.0) {
        rows[i].push((j as Id, a));
    }
    let (mut variables, mut paired_rows) = (Vec::new(), Vec::new());
    for side in model.pairs.iter().flat_map(|pair| pair.sides) {
        match side.node {
            Node::Variable(j) => variables.push(j),
            Node::Row(i) => paired_rows.push(i),
        }
    }
    let cost = &as_written::linear_objective(model, written).0[..model.variable_count()];
    let linear =
        Linear { cost, rows: &rows, paired_variables: &variables, paired_rows: &paired_rows };
    Some(work(&limits.setting(model, written), &linear))
}
