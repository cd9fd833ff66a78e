//! Collects what the sections say, and makes a model of it.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::fields::shown;
use super::quadratic::Quadratic;
use super::sets::{Labels, SetChoice};
use super::{Mps, Sides};
use crate::model::{INFINITE_BOUND, Model, Names, Sense, SparseMatrix};

const INFINITY: f64 = f64::INFINITY;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum RowType {
    Free,
    Equal,
    AtMost,
    AtLeast,
}

pub(super) struct Row {
    pub kind: RowType,
    pub rhs: Option<f64>,
    pub range: Option<f64>,
}

#[derive(Default)]
pub(super) struct Column {
    pub lower: Option<f64>,
    pub upper: Option<f64>,
    pub is_integer: bool,
}

#[derive(Default)]
pub(super) struct Draft {
    pub name: String,
    pub sense: Sense,
    pub objective_name: Option<String>,
    pub row_labels: Labels,
    pub rows: Vec<Row>,
    pub column_labels: Labels,
    pub columns: Vec<Column>,
    /// `(row, column, value)`, the objective's among them.
    entries: Vec<(u32, u32, f64)>,
    /// For each row, the last column with an entry in it. This finds repeats at no cost.
    last_columns: Vec<u32>,
    /// Every entry's place, kept only once a column has come in two parts.
    places: Option<FxHashSet<(u32, u32)>>,
    pub quadratic: Quadratic,
    pub rhs_set: SetChoice,
    pub ranges_set: SetChoice,
    pub bounds_set: SetChoice,
    pub has_sos: bool,
    pub warnings: Vec<String>,
}

impl Draft {
    pub fn add_row(&mut self, kind: RowType, name: &[u8]) -> Result<(), String> {
        if !self.row_labels.add(name).1 {
            return Err(format!("duplicate row name {}", shown(name)));
        }
        self.rows.push(Row { kind, rhs: None, range: None });
        self.last_columns.push(u32::MAX);
        Ok(())
    }

    pub fn open_column(&mut self, name: &[u8], is_integer: bool) -> usize {
        let (column, is_new) = self.column_labels.add(name);
        if is_new {
            self.columns.push(Column { is_integer, ..Column::default() });
        } else if self.places.is_none() {
            self.places = Some(self.entries.iter().map(|&(i, j, _)| (i, j)).collect());
            self.warnings.push(format!(
                "the column name {} comes again after other columns; parts with the same name \
                 are read as one column",
                shown(name)
            ));
        }
        column
    }

    pub fn add_entry(&mut self, row: usize, column: usize, value: f64) -> Result<(), String> {
        let (i, j) = (row as u32, column as u32);
        let is_repeat = match &mut self.places {
            Some(places) => !places.insert((i, j)),
            None => std::mem::replace(&mut self.last_columns[row], j) == j,
        };
        if is_repeat {
            let (column, row) = (self.column_labels.shown(column), self.row_labels.shown(row));
            return Err(format!("duplicate entry for column {column} in row {row}"));
        }
        self.entries.push((i, j, value));
        Ok(())
    }

    /// The objective's place among the rows.
    pub fn objective(&self) -> Result<Option<usize>, String> {
        let Some(name) = &self.objective_name else {
            return Ok(self.rows.iter().position(|row| row.kind == RowType::Free));
        };
        match self.row_labels.find_text(name) {
            Some(row) if self.rows[row].kind == RowType::Free => Ok(Some(row)),
            _ => Err(format!("there is no N row named {name:?} to be the objective")),
        }
    }

    pub fn finish(mut self) -> Result<Mps, String> {
        let objective = self.objective()?;
        let (lower, upper) = self.column_bounds();
        let (cost, matrix) = self.split_entries(objective);
        let quadratic = self.quadratic.finish(cost.len(), &self.column_labels)?;
        let mut row_names = self.row_labels.into_names();
        let constant = objective.and_then(|row| self.rows.remove(row).rhs).map_or(0.0, |rhs| -rhs);
        let names = Names {
            variables: self.column_labels.into_names(),
            objective: objective.map(|row| row_names.remove(row)),
            rows: row_names,
        };
        let (row_lower, row_upper) = self.rows.iter().map(Row::bounds).unzip();
        let (rhs, ranges) = self.rows.iter().map(Row::sides).unzip();
        let model = Model { names: Arc::new(names), ..Model::new(cost) }
            .with_sense(self.sense)
            .with_constant(constant)
            .with_bounds(lower, upper)
            .with_rows(matrix, row_lower, row_upper)
            .with_quadratic(quadratic);
        model.validate().map_err(|error| error.to_string())?;
        let set_names = [
            self.rhs_set.finish("rhs", &mut self.warnings)?,
            self.ranges_set.finish("ranges", &mut self.warnings)?,
            self.bounds_set.finish("bounds", &mut self.warnings)?,
        ];
        Ok(Mps {
            model,
            name: self.name,
            set_names,
            sides: Sides { rhs, ranges, objective_position: objective },
            integers: self.columns.iter().filter(|column| column.is_integer).count(),
            has_sos: self.has_sos,
            warnings: self.warnings,
        })
    }

    fn column_bounds(&mut self) -> (Vec<f64>, Vec<f64>) {
        let is_opened =
            |column: &Column| column.lower.is_none() && column.upper.unwrap_or(0.0) < 0.0;
        self.warn_of_columns(
            is_opened,
            "has a negative upper bound and no lower bound, so its lower bound is -Infinity, not 0",
        );
        self.warn_of_columns(
            |column| column.is_integer && column.lower.is_none() && column.upper.is_none(),
            "is an integer without bounds, so it gets [0, Infinity]; CPLEX, Gurobi, HiGHS and SCIP \
             take [0, 1], which a BV bound gives here",
        );
        let bounds = self.columns.iter().map(|column| {
            let default = if is_opened(column) { -INFINITY } else { 0.0 };
            (column.lower.unwrap_or(default), column.upper.unwrap_or(INFINITY))
        });
        bounds.unzip()
    }

    fn warn_of_columns(&mut self, is_concerned: impl Fn(&Column) -> bool, remark: &str) {
        let mut concerned = (0..self.columns.len()).filter(|&j| is_concerned(&self.columns[j]));
        let Some(first) = concerned.next() else { return };
        let others = match concerned.count() {
            0 => String::new(),
            count => format!(" (and {count} more)"),
        };
        self.warnings.push(format!("column {}{others} {remark}", self.column_labels.shown(first)));
    }

    /// The costs and the matrix of the other rows.
    fn split_entries(&mut self, objective: Option<usize>) -> (Vec<f64>, SparseMatrix) {
        let mut entries = std::mem::take(&mut self.entries);
        let mut cost = vec![0.0; self.columns.len()];
        let objective_row = objective.map_or(u32::MAX, |row| row as u32);
        entries.retain_mut(|(i, j, value)| {
            if *i == objective_row {
                cost[*j as usize] = *value;
                return false;
            }
            *i -= u32::from(*i > objective_row);
            *value != 0.0
        });
        // Sorting each column where it lies spares the matrix two transposes.
        for column in entries.chunk_by_mut(|a, b| a.1 == b.1) {
            column.sort_unstable_by_key(|entry| entry.0);
        }
        let rows = self.rows.len() - usize::from(objective.is_some());
        let entries = entries.iter().map(|&(i, j, value)| (i as usize, j as usize, value));
        let matrix = SparseMatrix::collect(rows, cost.len(), entries);
        (cost, matrix)
    }
}

impl Row {
    /// The right-hand side and the range. Only an equation's range has a sign.
    fn sides(&self) -> (f64, f64) {
        let rhs = widened(self.rhs.unwrap_or(0.0));
        match self.kind {
            RowType::Free => (-INFINITY, INFINITY),
            RowType::Equal => (rhs, widened(self.range.unwrap_or(0.0))),
            _ => (rhs, widened(self.range.unwrap_or(INFINITY)).abs()),
        }
    }

    fn bounds(&self) -> (f64, f64) {
        let (rhs, range) = self.sides();
        let beyond = |step: f64| if step.is_finite() { rhs + step } else { step };
        match self.kind {
            RowType::AtMost => (beyond(-range), rhs),
            _ if range < 0.0 => (beyond(range), rhs),
            _ => (rhs, beyond(range)),
        }
    }
}

fn widened(value: f64) -> f64 {
    if value.abs() >= INFINITE_BOUND { INFINITY.copysign(value) } else { value }
}
