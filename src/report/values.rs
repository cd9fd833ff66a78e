//! Variables and duals, listed by name.

use std::borrow::Cow;
use std::io::{Result, Write};

use super::number::general;
use crate::files::printable;
use crate::model::{Model, Solution};

/// An interior-point method leaves a zero at about 1e-9.
const ZERO: f64 = 1e-7;
/// A variable that its reduced cost presses against a bound of zero is zero up to this.
const PRESSED_ZERO: f64 = 1e-4;
/// A longer list would push the log off the screen.
const MOST_NONZEROS: usize = 50;
/// The figures of the short list, about as many as are right.
const FIGURES: usize = 7;
/// Names are padded to the longest, up to this.
const WIDEST_NAME: usize = 40;

/// Every variable, to full precision.
pub(crate) fn write_variables(
    out: &mut dyn Write,
    model: &Model,
    solution: &Solution,
    standard_errors: Option<&[f64]>,
) -> Result<()> {
    let entries = (0..solution.x.len()).map(|j| variable(model, solution, standard_errors, (j, 0)));
    let heading = if standard_errors.is_some() { "value +- standard error" } else { "value" };
    write_list(out, ["variable", heading], entries)
}

/// Every dual, to full precision.
pub(crate) fn write_duals(out: &mut dyn Write, model: &Model, solution: &Solution) -> Result<()> {
    let entries =
        solution.duals.iter().enumerate().map(|(i, &y)| (model.row_name(i), general(y, 0)));
    write_list(out, ["constraint", "dual value"], entries)
}

/// The name of variable `j`, and its value to so many figures.
fn variable<'a>(
    model: &'a Model,
    solution: &Solution,
    standard_errors: Option<&[f64]>,
    (j, figures): (usize, usize),
) -> (Cow<'a, str>, String) {
    let error = standard_errors.map(|errors| format!(" +- {}", general(errors[j], figures)));
    (model.variable_name(j), general(solution.x[j], figures) + &error.unwrap_or_default())
}

/// The first of the variables that are not zero.
pub(crate) fn write_nonzero_variables(
    out: &mut dyn Write,
    model: &Model,
    solution: &Solution,
    standard_errors: Option<&[f64]>,
) -> Result<()> {
    let is_nonzero = |&j: &usize| {
        let x = solution.x[j];
        let is_pressed = (model.lower[j] == 0.0 || model.upper[j] == 0.0)
            && x.abs() < solution.reduced_costs[j].abs();
        x.abs() > if is_pressed { PRESSED_ZERO } else { ZERO }
            || standard_errors.is_some_and(|errors| errors[j] > 0.0)
    };
    let nonzero = (0..solution.x.len()).filter(is_nonzero);
    let count = nonzero.clone().count();
    writeln!(out, "\nnonzero variables: {count} of {}", solution.x.len())?;
    let entries = nonzero
        .take(MOST_NONZEROS)
        .map(|j| variable(model, solution, standard_errors, (j, FIGURES)));
    write_entries(out, entries.clone(), name_width(entries))?;
    if count > MOST_NONZEROS {
        writeln!(out, "and {} more; wantsol=2 lists every variable", count - MOST_NONZEROS)?;
    }
    Ok(())
}

fn write_list<'a>(
    out: &mut dyn Write,
    [names, values]: [&str; 2],
    entries: impl Iterator<Item = (Cow<'a, str>, String)> + Clone,
) -> Result<()> {
    let width = name_width(entries.clone()).max(names.len());
    writeln!(out, "\n{names:<width$}  {values}")?;
    write_entries(out, entries, width)
}

fn name_width<'a>(entries: impl Iterator<Item = (Cow<'a, str>, String)>) -> usize {
    entries.map(|(name, _)| name.chars().count()).max().unwrap_or(0).min(WIDEST_NAME)
}

fn write_entries<'a>(
    out: &mut dyn Write,
    mut entries: impl Iterator<Item = (Cow<'a, str>, String)>,
    width: usize,
) -> Result<()> {
    entries.try_for_each(|(name, value)| writeln!(out, "{:<width$}  {value}", printable(&name)))
}
