//! From MPS files to the struct.

use std::ffi::c_int;
use std::io::Write;
use std::path::PathBuf;

use rustc_hash::FxHashMap;

use super::handle::State;
use super::layout::Loqo;
use super::memory::to_name;
use super::{Result, fail};
use crate::files::printable;
use crate::model::SparseMatrix;
use crate::mps::Mps;

/// What the file said that the struct has no place for.
#[derive(Default)]
pub(super) struct Origin {
    /// The rows that the struct holds negated, by label so that the caller may reorder them,
    /// each with the sign that the file gave its range.
    pub negated: FxHashMap<String, f64>,
    pub objective: Option<String>,
    pub objective_position: Option<usize>,
    pub integers: usize,
    pub has_sos: bool,
}

pub(super) fn read(lp: &mut Loqo, state: &mut State, paths: &[PathBuf]) -> Result<()> {
    if lp.m != 0 || lp.n != 0 {
        fail!("lp already holds a problem; open another");
    }
    state.settings.apply(lp, "")?;
    let mut options = state.settings.options.clone();
    let Mps { model, name, set_names, sides, integers, has_sos, warnings } =
        Mps::read(paths, &mut options, &|_| {})?;
    for warning in warnings {
        let _ = writeln!(std::io::stderr(), "loqo: warning: {}", printable(&warning));
    }
    let sizes = [model.m(), model.n(), model.matrix.nonzeros(), model.quadratic.nonzeros()];
    if sizes.iter().any(|&size| c_int::try_from(size).is_err()) {
        fail!("the problem is too large for the struct's int indices");
    }
    [lp.m, lp.n, lp.nz, lp.qnz] = sizes.map(|size| size as c_int);

    // b is a lower limit, so a row whose right-hand side is its upper limit is negated.
    let is_negated = |i: usize| sides.rhs[i] != model.row_lower[i];
    let signed = |i: usize, value: f64| if is_negated(i) { 0.0 - value } else { value };
    let entries = model.matrix.entries().map(|(i, j, value)| (i, j, signed(i, value)));
    let (arrays, names) = (&mut state.arrays, &model.names);
    let matrix = SparseMatrix::collect(model.m(), model.n(), entries);
    (lp.A, lp.iA, lp.kA) = arrays.keep_matrix(["A", "iA", "kA"], &matrix);
    (lp.Q, lp.iQ, lp.kQ) = arrays.keep_matrix(["Q", "iQ", "kQ"], &model.quadratic.transpose());
    lp.b = arrays.keep("b", (0..model.m()).map(|i| signed(i, sides.rhs[i])));
    lp.r = arrays.keep("r", sides.ranges.iter().map(|range| range.abs()));
    (lp.c, lp.f) = (arrays.keep("c", model.cost.iter().copied()), model.constant);
    lp.l = arrays.keep("l", model.lower.iter().copied());
    lp.u = arrays.keep("u", model.upper.iter().copied());
    lp.varsgn = arrays.keep("varsgn", vec![1; model.n()]);
    lp.rowlab = arrays.keep_labels(["rowlab", "row letters"], &names.rows);
    lp.collab = arrays.keep_labels(["collab", "column letters"], &names.variables);
    lp.name = to_name(&name);
    lp.obj = to_name(names.objective.as_deref().unwrap_or_default());
    [lp.rhs, lp.ranges, lp.bounds] = set_names.map(|name| to_name(&name));

    let negated = (0..model.m()).filter(|&i| is_negated(i));
    state.origin = Origin {
        negated: negated.map(|i| (names.rows[i].clone(), sides.ranges[i].signum())).collect(),
        objective: names.objective.clone(),
        objective_position: sides.objective_position,
        integers,
        has_sos,
    };
    (state.settings.options, state.settings.file_sense) = (options, model.sense);
    state.settings.show(lp);
    state.forget_result(lp);
    Ok(())
}
