//! Writes `NAME.out`.

use std::fmt::{self, Display, Write as _};
use std::io::{self, Write};
use std::path::Path;

use crate::files;
use crate::model::vector::{dot, excess};
use crate::model::{Model, Solution};

/// The relative violation that earns the flag `OB`: the default of `inftol`.
const OUT_OF_BOUNDS: f64 = 1e-6;
/// Labels are padded to the longest, up to this.
const WIDEST_LABEL: usize = 32;
/// The longest number that reads back exactly, such as `-2.2250738585072014e-308`.
const NUMBER_WIDTH: usize = 24;
const INDEX_WIDTH: usize = 7;

/// The rows as the file states them.
#[derive(Clone, Debug, Default)]
pub(crate) struct Sides {
    /// For each row of the model; minus infinity for a free row.
    pub rhs: Vec<f64>,
    /// For each row of the model: the width, infinite for a plain inequality. It is negative
    /// for an E row whose range extends downwards.
    pub ranges: Vec<f64>,
    /// How many of the model's rows come before the objective's. With `None` it is not listed.
    pub objective_position: Option<usize>,
}

/// Writes the solution file, whole or not at all.
pub(crate) fn write_out(
    path: &Path,
    model: &Model,
    sides: &Sides,
    solution: &Solution,
) -> io::Result<()> {
    let labels =
        model.names.variables.iter().chain(&model.names.rows).chain(&model.names.objective);
    let width = labels.map(String::len).max().unwrap_or(0).clamp("label".len(), WIDEST_LABEL);
    files::write_whole(path, |out| {
        let mut table = Table { out, width, index: 0, cell: String::new() };
        table.begin("COLUMNS", ["primal_val", "reduced_cst", "lower_bd", "upper_bd"])?;
        for (j, &x) in solution.x.iter().enumerate() {
            let (lower, upper) = (model.lower[j], model.upper[j]);
            let values = [x, solution.reduced_costs[j], lower, upper];
            table.entry(&model.variable_name(j), values, is_outside(x, lower, upper))?;
        }
        table.begin("ROWS", ["dual_val", "row_actvty", "rght_hnd_sd", "range"])?;
        for i in 0..=model.row_count() {
            if sides.objective_position == Some(i) {
                let values = [0.0, dot(&model.cost, &solution.x), f64::NEG_INFINITY, f64::INFINITY];
                table.entry(
                    model.names.objective.as_deref().unwrap_or("objective"),
                    values,
                    false,
                )?;
            }
            if let Some(&value) = solution.row_values.get(i) {
                let values = [solution.duals[i], value, sides.rhs[i], sides.ranges[i]];
                let is_outside = is_outside(value, model.row_lower[i], model.row_upper[i]);
                table.entry(&model.row_name(i), values, is_outside)?;
            }
        }
        writeln!(table.out, "ENDOUT")
    })
}

fn is_outside(value: f64, lower: f64, upper: f64) -> bool {
    excess(value, lower, upper) > OUT_OF_BOUNDS * (1.0 + value.abs())
}

struct Table<'a> {
    out: &'a mut dyn Write,
    /// Of the labels.
    width: usize,
    index: usize,
    cell: String,
}

impl Table<'_> {
    fn begin(&mut self, section: &str, headings: [&str; 4]) -> io::Result<()> {
        self.index = 0;
        writeln!(self.out, "{section} SECTION")?;
        self.line("index", "label", headings, " OB_flag")
    }

    fn entry(&mut self, label: &str, values: [f64; 4], is_outside: bool) -> io::Result<()> {
        self.index += 1;
        let flag = if is_outside { " OB" } else { "" };
        self.line(self.index - 1, &files::printable(label), values.map(Exact), flag)
    }

    fn line(
        &mut self,
        index: impl Display,
        label: &str,
        values: [impl Display; 4],
        flag: &str,
    ) -> io::Result<()> {
        self.right_aligned(index, INDEX_WIDTH)?;
        write!(self.out, " {label}")?;
        self.blanks(self.width.saturating_sub(label.chars().count()))?;
        values.iter().try_for_each(|value| self.right_aligned(value, 1 + NUMBER_WIDTH))?;
        writeln!(self.out, "{flag}")
    }

    fn right_aligned(&mut self, value: impl Display, width: usize) -> io::Result<()> {
        self.cell.clear();
        write!(self.cell, "{value}").map_err(io::Error::other)?;
        self.blanks(width.saturating_sub(self.cell.len()))?;
        self.out.write_all(self.cell.as_bytes())
    }

    /// The padding of `format!` writes a blank at a time, which would take most of the time.
    fn blanks(&mut self, count: usize) -> io::Result<()> {
        self.out.write_all(&[b' '; WIDEST_LABEL + NUMBER_WIDTH][..count])
    }
}

/// The shortest text that reads back exactly.
struct Exact(f64);

impl Display for Exact {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            f64::INFINITY => f.pad("Infinity"),
            f64::NEG_INFINITY => f.pad("-Infinity"),
            0.0 => f.pad("0.0"),
            value => fmt::Debug::fmt(&value, f),
        }
    }
}
