//! Has the ASL multiply out a quadratic objective.

use super::asl::Asl;
use super::rewrite::Rewriter;
use crate::expression::{Functions, Graph, Term};
use crate::model::{Model, SparseMatrix};

/// The ASL takes some 600 bytes for a term, so it gets this many at a time and they stay in cache.
const TERMS_AT_A_TIME: usize = 1024;

/// More entries of Q than this for each term are a sign of dense blocks.
const SPARSE_ENTRIES_PER_TERM: usize = 16;

/// Multiplying out `(x - c)^2` leaves a constant that cancels near the optimum. Above this size,
/// its rounding would show in the eighth decimal of the objective.
const LARGEST_CANCELLING_CONSTANT: f64 = 1e8;

/// Adds quadratic `terms` to the model's constant, cost and Q. Where that would lose accuracy or
/// they cannot be evaluated, returns `None` and leaves the model as it was.
pub fn expand(graph: &Graph, terms: &[Term], depth: usize, model: &mut Model) -> Option<()> {
    let mut rewriter = Rewriter::new(graph, depth);
    let (mut constant, mut cost, mut entries) = (0.0, model.cost.clone(), Vec::new());
    let mut rest = terms;
    let mut batch = TERMS_AT_A_TIME;
    while !rest.is_empty() {
        let (part, later) = rest.split_at(batch.min(rest.len()));
        let (image, map) = rewriter.rewrite(&Functions { objective: part.to_vec(), rows: vec![] });
        // A new handle stands at the origin.
        let mut asl = Asl::read(&image, &[]).ok()?;
        constant += asl.values().ok()?.0;
        let (gradient, _) = asl.derivatives().ok()?;
        map.variables.iter().zip(gradient).for_each(|(&j, slope)| cost[j] += slope);
        let pattern = asl.hessian_pattern();
        asl.update_hessian(1.0, std::iter::empty());
        let hessian = asl.hessian().ok()?;
        // Terms with long forms give dense blocks, which should not be stored once for each part.
        batch = batch.max(hessian.len() / SPARSE_ENTRIES_PER_TERM);
        let nonzero = pattern.zip(hessian.iter().copied()).filter(|entry| entry.1 != 0.0);
        let index = |k: usize| map.variables[k] as u32;
        entries.extend(nonzero.map(|((i, j), value)| (index(i), index(j), value)));
        rest = later;
    }
    let numbers = cost.iter().chain(entries.iter().map(|entry| &entry.2)).chain([&constant]);
    if !numbers.copied().all(f64::is_finite) || constant.abs() > LARGEST_CANCELLING_CONSTANT {
        return None;
    }
    let entries = entries.iter().map(|&(i, j, value)| (i as usize, j as usize, value));
    model.quadratic = SparseMatrix::collect(model.n(), model.n(), entries);
    model.constant += constant;
    model.cost = cost;
    Some(())
}
