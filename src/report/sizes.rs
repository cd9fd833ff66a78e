//! The sizes of the model as the user wrote it, before any lifting.

use crate::expression::width;
use crate::model::{Model, SparseMatrix};

/// Counting the blocks that lifting avoids can cost as much as forming them. After this many
/// steps, about 30 ms, the rest is estimated from what was counted.
const COUNTING_STEPS: usize = 30_000_000;

pub(super) fn describe(model: &Model) -> String {
    let (n, m) = (model.variable_count(), model.row_count());
    let finite_bounds = |j: usize| {
        usize::from(model.lower[j].is_finite()) + usize::from(model.upper[j].is_finite())
    };
    let [free, one_sided, bounded] =
        [0, 1, 2].map(|count| (0..n).filter(|&j| finite_bounds(j) == count).count());
    let widths = || (0..m).map(|i| model.row_upper[i] - model.row_lower[i]);
    let equations = widths().filter(|&width| width == 0.0).count();
    let inequalities = widths().filter(|width| width.is_infinite()).count();
    let ranged = m - equations - inequalities;
    let (jacobian, hessian) = nonzeros(model);
    format!(
        "variables: non-neg {one_sided:8},  free {free:8},  bdd    {bounded:8},  total {n:8}\n\
         constraints: eq    {equations:8},  ineq {inequalities:8},  ranged {ranged:8},  total {m:8}\n\
         nonzeros:    A     {jacobian:8},  Q    {hessian:8}"
    )
}

/// In the Jacobian, and in both triangles of the Hessian.
fn nonzeros(model: &Model) -> (usize, usize) {
    let (n, m) = (model.variable_count(), model.row_count());
    if model.nonlinear.is_none() && model.lifted == 0 {
        let diagonal = model.quadratic.entries().filter(|(i, j, _)| i == j).count();
        return (model.matrix.nonzeros(), 2 * model.quadratic.nonzeros() - diagonal);
    }
    if let Some((jacobian, hessian)) = (model.written.as_ref())
        .and_then(|written| width::dense_entries(&written.graph, &written.functions))
    {
        let linear = model.matrix.entries().filter(|entry| entry.0 < m).count();
        return ((linear + jacobian).min(n * m), hessian);
    }
    let [jacobian, hessian] = match &model.nonlinear {
        Some(terms) => [terms.jacobian_pattern(), terms.hessian_pattern()],
        None => Default::default(),
    };
    let place = |(i, j, _)| (i, j);
    let in_rows = model.matrix.entries().map(place).chain(jacobian.iter().copied());
    let rows = SparseMatrix::collect(model.n(), model.m(), in_rows.map(|(i, j)| (j, i, 1.0)));
    let triangle = model.quadratic.entries().map(place).chain(hessian.iter().copied());
    let both = triangle.flat_map(|(i, j)| [(i, j, 1.0), (j, i, 1.0)]);
    let hessian = SparseMatrix::collect(model.n(), model.n(), both);

    let of_row = |i| rows.column(i).map(|(j, _)| j).collect();
    let of_variable = |j| {
        let forms = model.matrix.column(j).filter_map(|(i, _)| Some(n + i.checked_sub(m)?));
        forms.chain([j]).flat_map(|k| hessian.column(k)).map(|(k, _)| k).collect()
    };
    (count_expanded(model, &rows, m, of_row), count_expanded(model, &rows, n, of_variable))
}

/// The user's variables in each of `count` lists, summed. A lifted variable stands for those in
/// its defining row, which is a column of `rows`.
fn count_expanded(
    model: &Model,
    rows: &SparseMatrix,
    count: usize,
    list: impl Fn(usize) -> Vec<usize>,
) -> usize {
    let (n, m) = (model.variable_count(), model.row_count());
    // Neighbouring lists often hold the same forms, whose variables are then marked only once.
    let (mut marked_forms, mut marks, mut mark, mut marked) = (Vec::new(), vec![0; n], 1, 0);
    let (mut total, mut steps) = (0, 0);
    for index in 0..count {
        if steps > COUNTING_STEPS {
            return (total as f64 * count as f64 / index as f64) as usize;
        }
        let mut members = list(index);
        steps += members.len();
        members.sort_unstable();
        members.dedup();
        let (own, forms) = members.split_at(members.partition_point(|&j| j < n));
        if forms != marked_forms {
            (marked_forms, mark, marked) = (forms.to_vec(), mark + 1, 0);
            let variables = forms.iter().flat_map(|&t| rows.column(m + t - n));
            for (j, _) in variables.filter(|&(j, _)| j < n) {
                marked += usize::from(std::mem::replace(&mut marks[j], mark) != mark);
                steps += 1;
            }
        }
        total += marked + own.iter().filter(|&&j| marks[j] != mark).count();
    }
    total
}
