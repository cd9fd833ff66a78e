//! Turns what was read from a stub into a model.

use std::path::PathBuf;
use std::sync::Arc;

use super::evaluate::{self, Culprit, Terms};
use super::read::{Contents, Header};
use super::{Stub, libraries};
use crate::expression::lift;
use crate::expression::survey::{Survey, survey};
use crate::expression::{Functions, Graph};
use crate::model::{Model, Names, SparseMatrix};
use crate::options::Options;

/// The deepest nesting of nonlinear operations, for which the ASL gets a stack of 1 GB.
pub(super) const DEEPEST_NESTING: usize = 500_000;

/// Where imported functions may come from.
#[derive(Clone, Copy)]
pub(super) enum Imports<'a> {
    /// These libraries, or else those that the environment names.
    From(&'a [PathBuf]),
    /// Only the built-in ones.
    #[cfg(any(test, fuzzing))]
    BuiltIn,
}

pub(super) fn assemble(
    header: Header,
    mut contents: Contents,
    names: Names,
    options: &Options,
    imports: Imports<'_>,
) -> Result<Stub, String> {
    let mut graph = std::mem::take(&mut contents.graph);
    let functions = std::mem::take(&mut contents.functions);
    let complementary_rows = std::mem::take(&mut contents.complementary_rows);
    let (sets, enforcers) = (contents.set_suffixes.sets(), contents.set_suffixes.enforcers());
    let survey = survey(&graph, &functions);
    let lifted = lift_forms(&mut graph, &functions, options, &mut contents);
    let mut model = Model { names: Arc::new(names), lifted, ..linear_part(contents) };
    if let (depth @ DEEPEST_NESTING.., row) = survey.depth {
        let owner = row.map_or("the objective".into(), |i| format!("row {}", model.row_name(i)));
        return Err(format!("{owner} is nested {depth} deep, and the limit is {DEEPEST_NESTING}"));
    }
    let mut unsupported = unsupported(&header, &complementary_rows, &survey, &model);
    if unsupported.is_none() {
        unsupported = attach(&mut model, graph, functions, &survey, imports)?;
    }
    complete_guesses(&mut model);
    Ok(Stub {
        sense: options.sense.unwrap_or(model.sense),
        model,
        integers: header.integers.saturating_sub(enforcers),
        sets,
        unsupported,
        nonsmooth: survey.nonsmooth,
        header,
        objective: options.objective_number.checked_sub(1),
        stem: PathBuf::new(),
    })
}

/// Gives each form chosen a free variable `t` and a row `a'x - t = 0`. Returns how many.
fn lift_forms(
    graph: &mut Graph,
    functions: &Functions,
    options: &Options,
    contents: &mut Contents,
) -> usize {
    let forms = lift::choose(graph, functions, options.lift);
    for &form in &forms {
        let (row, variable) = (contents.row_constants.len() as u32, contents.cost.len());
        let terms = graph.terms(form).chain([(variable as u32, -1.0)]);
        contents.entries.extend(terms.map(|(j, a)| (row, j, a)));
        contents.cost.push(0.0);
        contents.bounds.extend([(f64::NEG_INFINITY, f64::INFINITY)]);
        contents.row_constants.push(0.0);
        contents.row_bounds.extend([(0.0, 0.0)]);
        graph.lift(form, variable);
    }
    forms.len()
}

fn linear_part(contents: Contents) -> Model {
    let Contents { cost, entries, row_constants, bounds, row_bounds, .. } = contents;
    let entries = entries.iter().map(|&(i, j, a)| (i as usize, j as usize, a));
    let matrix = SparseMatrix::collect(row_constants.len(), cost.len(), entries);
    let mut model = Model::new(cost)
        .with_sense(contents.sense)
        .with_constant(contents.constant)
        .with_bounds(bounds.0, bounds.1)
        .with_rows(matrix, row_bounds.0, row_bounds.1)
        .with_start(contents.start)
        .with_dual_start(contents.dual_start);
    for (i, constant) in row_constants.into_iter().enumerate() {
        model.row_lower[i] -= constant;
        model.row_upper[i] -= constant;
    }
    model
}

fn unsupported(
    header: &Header,
    complementary_rows: &[usize],
    survey: &Survey,
    model: &Model,
) -> Option<String> {
    if let Some(&first) = complementary_rows.first() {
        return Some(format!(
            "complementarity constraints ({}, the first is {}): use a complementarity solver, \
             or write each as two inequalities and a bound on their product",
            complementary_rows.len(),
            model.row_name(first)
        ));
    }
    if header.logical_rows > 0 {
        return Some(format!(
            "logical constraints ({}): use a solver for integer or constraint programs, \
             or state them as algebraic constraints",
            header.logical_rows
        ));
    }
    survey
        .unsupported
        .map(|name| format!("{name}, which has no derivative: replace it with a smooth expression"))
}

/// Adds the nonlinear terms to the model, or returns what makes them unsupported.
fn attach(
    model: &mut Model,
    graph: Graph,
    functions: Functions,
    survey: &Survey,
    imports: Imports<'_>,
) -> Result<Option<String>, String> {
    let depth = survey.depth.0;
    if survey.is_quadratic
        && (functions.objective.is_empty()
            || evaluate::expand(&graph, &functions.objective, depth, model).is_some())
    {
        return Ok(None);
    }
    let libraries = match imports {
        Imports::From(given) if !graph.imports.is_empty() => libraries::resolve(given),
        _ => Vec::new(),
    };
    match Terms::new(graph, functions, depth, &libraries) {
        Ok(terms) => {
            model.nonlinear = Some(Arc::new(terms));
            Ok(None)
        }
        Err(trouble) if trouble.culprit == Culprit::Import => Ok(Some(format!(
            "an imported function ({}): name its library with -i or in AMPLFUNC",
            trouble.text
        ))),
        Err(trouble) => Err(format!("the ASL cannot take the model: {}", trouble.text)),
    }
}

/// Extends the guesses to the lifted variables and rows, so that a warm start stays warm.
fn complete_guesses(model: &mut Model) {
    if model.lifted == 0 {
        return;
    }
    let mut start = std::mem::take(&mut model.start);
    let mut duals = std::mem::take(&mut model.dual_start);
    if !start.is_empty() {
        start.resize(model.n(), 0.0);
        model.complete_lifted(&mut start);
    }
    if !duals.is_empty() {
        duals.resize(model.m(), 0.0);
    }
    if !start.is_empty()
        && !duals.is_empty()
        && let Ok(slopes) = model.linearise(&start)
    {
        // A lifted variable is free, and has the coefficient -1 in its own row.
        for (i, j) in (model.row_count()..).zip(model.variable_count()..model.n()) {
            duals[i] = slopes.jacobian.column_dot(j, &duals) - slopes.gradient[j];
        }
    }
    (model.start, model.dual_start) = (start, duals);
}
