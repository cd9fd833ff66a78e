//! A start for a square system, from solving the blocks of its triangular form in turn.
//!
//! Newton's method on the whole of a march through time linearises every step at its guess, and
//! the errors compound. Here each step is solved once those before it are known.

mod blocks;
mod newton;
mod rows;

use newton::Newton;
use rows::Rows;

use crate::model::vector::excess;
use crate::model::{Model, SparseMatrix};

/// The form pays if its largest block has at most so many rows and this share of them all. Otherwise
/// Newton's method on the whole is quicker, and about as sure.
const WORTHWHILE: [(usize, f64); 2] = [(100, 0.5), (2000, 0.1)];
/// The relative amount by which the point may miss an inequality.
const SLIGHT: f64 = 1e-9;

pub(crate) struct Substituted {
    pub x: Vec<f64>,
    pub blocks: usize,
    pub largest: usize,
}

/// A feasible point near the guess, if the model is a square system whose every block could be solved.
pub(crate) fn substitute(model: &Model, stop: impl Fn() -> bool) -> Option<Substituted> {
    let written = model.written.as_ref().filter(|written| written.graph.imports.is_empty())?;
    let (n, m) = (model.variable_count(), model.row_count());
    let is_free = |j: &usize| model.lower[*j] < model.upper[*j];
    let (mut equations, others): (Vec<usize>, Vec<usize>) =
        (0..m).partition(|&i| model.row_lower[i] == model.row_upper[i]);
    let unknowns = (0..n).filter(is_free).count();
    if written.functions.rows.is_empty() || equations.len() < unknowns {
        return None;
    }
    let rows = Rows::new(model, written)?;
    equations.retain(|&i| rows.variables(i).any(|j| is_free(&j)));
    let pattern = equations
        .iter()
        .enumerate()
        .flat_map(|(k, &i)| rows.variables(i).filter(is_free).map(move |j| (j, k, 1.0)));
    let by_row = (equations.len() == unknowns)
        .then(|| SparseMatrix::collect(model.n(), unknowns, pattern))?;
    let mut blocks = blocks::find(&by_row)?;
    let largest = blocks.iter().map(Vec::len).max()?;
    if !WORTHWHILE
        .iter()
        .any(|&(rows, share)| largest <= rows.min((share * unknowns as f64) as usize))
    {
        return None;
    }
    blocks.iter_mut().flatten().for_each(|pair| pair.0 = equations[pair.0]);
    let mut x = model.guess();
    (0..n).for_each(|j| x[j] = x[j].max(model.lower[j]).min(model.upper[j]));
    let mut newton = Newton { model, rows, x, places: vec![None; model.n()] };
    if !blocks.iter().all(|block| !stop() && newton.solve(block)) {
        return None;
    }
    let Newton { mut rows, mut x, .. } = newton;
    model.complete_lifted(&mut x);
    let is_met = |i: usize| {
        let value = rows.value(i, &x);
        value.is_finite()
            && excess(value, model.row_lower[i], model.row_upper[i]) <= SLIGHT * (1.0 + value.abs())
    };
    others.into_iter().all(is_met).then_some(Substituted { x, blocks: blocks.len(), largest })
}
