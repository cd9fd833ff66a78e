//! Turns what was read from a stub into a model.

use std::path::PathBuf;
use std::sync::Arc;

use super::evaluate::WithLibraries;
use super::read::{Contents, Header};
use super::{Stub, libraries};
use crate::expression::survey::{Survey, survey};
use crate::model::{Model, Names, SparseMatrix};
use crate::options::Options;
use crate::transform::attach::{Expressions, attach};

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
    let graph = Arc::new(std::mem::take(&mut contents.graph));
    let functions = Arc::new(std::mem::take(&mut contents.functions));
    let complements = std::mem::take(&mut contents.complements);
    let scaling_factors = std::mem::take(&mut contents.scaling_factors);
    let suffixes = std::mem::take(&mut contents.suffixes);
    let (sets, relaxed_sets) = contents.set_suffixes.sets(header.is_from_pyomo);
    let enforcers = contents.set_suffixes.enforcers();
    let survey = survey(&graph, &functions);
    let mut model = Model { names: Arc::new(names), sets, ..linear_part(contents) };
    pair_rows(&mut model, complements)?;
    if let (depth @ DEEPEST_NESTING.., row) = survey.depth {
        let owner = row.map_or("the objective".into(), |i| format!("row {}", model.row_name(i)));
        return Err(format!("{owner} is nested {depth} deep, and the limit is {DEEPEST_NESTING}"));
    }
    let mut unsupported = unsupported(&header, &survey);
    if unsupported.is_none() {
        let evaluator = Arc::new(WithLibraries::new(match imports {
            Imports::From(given) if !graph.imports.is_empty() => libraries::resolve(given),
            _ => Vec::new(),
        }));
        unsupported = evaluator.missing_import(&graph, &functions, survey.depth.0).map(|cause| {
            format!("an imported function ({cause}): name its library with -i or in AMPLFUNC")
        });
        let expressions = Expressions { graph, functions, evaluator, scaling_factors };
        attach(&mut model, expressions, &survey, options.lift);
    }
    Ok(Stub {
        sense: options.sense.unwrap_or(model.sense),
        model,
        integers: header.integers.saturating_sub(enforcers),
        relaxed_sets,
        unsupported,
        nonsmooth: survey.nonsmooth,
        header,
        suffixes,
        objective: options.objective_number.checked_sub(1),
        stem: PathBuf::new(),
    })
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

fn pair_rows(model: &mut Model, complements: Vec<(usize, i64, i64)>) -> Result<(), String> {
    for (i, kind, variable) in complements {
        let (row, count) = (model.row_name(i), model.n());
        if !(0..=3).contains(&kind) {
            return Err(format!("row {row} is a pair of kind {kind}, but the kinds are 0 to 3"));
        }
        if !(1..=count as i64).contains(&variable) {
            return Err(format!(
                "row {row} is paired with variable {variable}, but they go from 1 to {count}"
            ));
        }
        // With neither of the variable's bounds, the row is an equation.
        model.complements.extend((kind != 0).then_some((i, variable as usize - 1)));
    }
    model.check_complements()
}

fn unsupported(header: &Header, survey: &Survey) -> Option<String> {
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
