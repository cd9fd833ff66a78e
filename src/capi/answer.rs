//! From a [`Solution`] to the struct.

use std::ffi::c_int;

use super::layout::Loqo;
use super::memory::Arrays;
use super::problem::Problem;
use crate::model::{INFINITE_BOUND, Model, Solution};

/// Sets the fields that follow from the problem alone.
pub(super) fn describe(lp: &mut Loqo, arrays: &mut Arrays, problem: &Problem) {
    let Problem { model: Model { lower, upper, .. }, numbers, .. } = problem;
    let mark = |&limit: &f64| c_int::from(limit < INFINITE_BOUND);
    (lp.At, lp.iAt, lp.kAt) = arrays.keep_matrix(["At", "iAt", "kAt"], &numbers.a.transpose());
    lp.varsgn = arrays.keep("varsgn", vec![1; upper.len()]);
    lp.bndmark = arrays.keep("bndmark", upper.iter().map(mark));
    lp.rngmark = arrays.keep("rngmark", numbers.r.iter().map(mark));
    lp.ub = arrays.keep("ub", upper.iter().zip(lower).map(|(u, l)| u - l));
}

/// Sets the fields that describe a point.
pub(super) fn show(lp: &mut Loqo, arrays: &mut Arrays, problem: &Problem, point: &Solution) {
    let Problem { model, numbers, signs, .. } = problem;
    let (rows, sense) = (0..signs.len(), model.sense.sign());
    let y = rows.clone().map(|i| signs[i] * point.duals[i]);
    let w = rows.clone().map(|i| signs[i] * point.row_values[i] - numbers.b[i]);
    let p = rows.map(|i| match signs[i] > 0.0 {
        true => model.row_upper[i] - point.row_values[i],
        false => point.row_values[i] - model.row_lower[i],
    });
    lp.x = arrays.keep("x", point.x.iter().copied());
    lp.z = arrays.keep("z", point.reduced_costs.iter().copied());
    lp.s = arrays.keep("s", point.reduced_costs.iter().map(|z| (-sense * z).max(0.0)));
    lp.t = arrays.keep("t", model.upper.iter().zip(&point.x).map(|(u, x)| u - x));
    lp.v = arrays.keep("v", y.clone().map(|y| (sense * y).max(0.0)));
    lp.q = arrays.keep("q", y.clone().map(|y| (-sense * y).max(0.0)));
    (lp.y, lp.w, lp.p) = (arrays.keep("y", y), arrays.keep("w", w), arrays.keep("p", p));

    lp.iter = point.iterations.try_into().unwrap_or(c_int::MAX);
    (lp.pres, lp.dres) = (point.primal_infeasibility, point.dual_infeasibility);
    (lp.primal_obj, lp.dual_obj) = (point.objective, point.dual_objective);
    let gap = (point.objective - point.dual_objective).abs() / (point.objective.abs() + 1.0);
    // The cast turns NaN into 0.
    lp.sigfig = -gap.clamp(f64::EPSILON, 1.0).log10() as c_int;
}
