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
) -> Result<()> {
    let entries = solution.x.iter().enumerate().map(|(j, &x)| (model.variable_name(j), x));
    write_list(out, ["variable", "value"], entries)
}

/// Every dual, to full precision.
pub(crate) fn write_duals(out: &mut dyn Write, model: &Model, solution: &Solution) -> Result<()> {
    let entries = solution.duals.iter().enumerate().map(|(i, &y)| (model.row_name(i), y));
    write_list(out, ["constraint", "dual value"], entries)
}

/// The first of the variables that are not zero.
pub(crate) fn write_nonzero_variables(
    out: &mut dyn Write,
    model: &Model,
    solution: &Solution,
) -> Result<()> {
    let is_nonzero = |&j: &usize| {
        let x = solution.x[j];
        let is_pressed = (model.lower[j] == 0.0 || model.upper[j] == 0.0)
            && x.abs() < solution.reduced_costs[j].abs();
        x.abs() > if is_pressed { PRESSED_ZERO } else { ZERO }
    };
    let nonzero = (0..solution.x.len()).filter(is_nonzero);
    let count = nonzero.clone().count();
    writeln!(out, "\nnonzero variables: {count} of {}", solution.x.len())?;
    let entries = nonzero.take(MOST_NONZEROS).map(|j| (model.variable_name(j), solution.x[j]));
    write_entries(out, entries.clone(), name_width(entries), FIGURES)?;
    if count > MOST_NONZEROS {
        writeln!(out, "and {} more; wantsol=2 lists every variable", count - MOST_NONZEROS)?;
    }
    Ok(())
}

fn write_list<'a>(
    out: &mut dyn Write,
    [names, values]: [&str; 2],
    entries: impl Iterator<Item = (Cow<'a, str>, f64)> + Clone,
) -> Result<()> {
    let width = name_width(entries.clone()).max(names.len());
    writeln!(out, "\n{names:<width$}  {values}")?;
    write_entries(out, entries, width, 0)
}

fn name_width<'a>(entries: impl Iterator<Item = (Cow<'a, str>, f64)>) -> usize {
    entries.map(|(name, _)| name.chars().count()).max().unwrap_or(0).min(WIDEST_NAME)
}

fn write_entries<'a>(
    out: &mut dyn Write,
    mut entries: impl Iterator<Item = (Cow<'a, str>, f64)>,
    width: usize,
    figures: usize,
) -> Result<()> {
    entries.try_for_each(|(name, value)| {
        writeln!(out, "{:<width$}  {}", printable(&name), general(value, figures))
    })
}
