//! How many variables each node depends on. A curved function of a wide node has a dense Hessian.

use super::allowance::Allowance;
use super::{Functions, Graph, Id, Kind, Operator, Walker};

/// A dense block of this order takes about a millisecond to evaluate and factor.
pub const WIDE: usize = 256;

/// Counts the variables below a node, at a cost in proportion to what it visits.
pub struct Counter {
    /// For each node, the last count that visited it.
    visits: Vec<u32>,
    count: u32,
}

impl Counter {
    pub fn new(graph: &Graph) -> Self {
        Self { visits: vec![0; graph.len()], count: 0 }
    }

    /// The number up to [`WIDE`], where a node that `is_variable` counts as one.
    pub fn below(
        &mut self,
        graph: &Graph,
        allowance: &Allowance,
        roots: impl IntoIterator<Item = Id>,
        is_variable: impl Fn(Id) -> bool,
    ) -> Option<usize> {
        self.count += 1;
        let (mut pending, mut found) = (Vec::from_iter(roots), 0);
        while let Some(id) = pending.pop().filter(|_| found < WIDE) {
            if std::mem::replace(&mut self.visits[id as usize], self.count) == self.count {
                continue;
            }
            if matches!(graph.kind(id), Kind::Variable(_)) || is_variable(id) {
                found += 1;
            } else {
                allowance.spend(graph.operands(id).len())?;
                pending.extend(graph.operands(id));
            }
        }
        Some(found)
    }
}

/// Upper bounds on the entries of the terms' Jacobian and Hessian, if some curved term is so wide, or
/// some chain so long, that finding the entries would cost more than a solve.
pub fn dense_entries(graph: &Graph, functions: &Functions) -> Option<(usize, usize)> {
    // The least and the greatest variable below each node, and a count that may have repeats.
    let mut spans: Vec<(Id, Id, usize)> = graph.variables().map(|j| (j, j, 1)).collect();
    let width =
        |(first, last, count): (Id, Id, usize)| count.min(last.saturating_sub(first) as usize + 1);
    let join =
        |a: (Id, Id, usize), b: (Id, Id, usize)| (a.0.min(b.0), a.1.max(b.1), a.2 + width(b));
    let none = (Id::MAX, 0, 0);
    for id in graph.nodes() {
        let span = graph.operands(id).iter().map(|&k| spans[k as usize]).fold(none, join);
        spans.push(span);
    }
    let is_dense = |&id: &Id| {
        let is_wide = |&k: &Id| !graph.is_affine(k) && width(spans[k as usize]) >= 4 * WIDE;
        let is_list = matches!(graph.kind(id), Kind::Operation(Operator::MAX | Operator::MIN));
        matches!(graph.kind(id), Kind::Operation(_))
            && (graph.operands(id).iter().any(is_wide) || (is_list && is_wide(&id)))
    };
    let mut walker = Walker::new(graph);
    (!graph.cuts.is_empty() || walker.reach(graph, functions.roots()).iter().any(is_dense))
        .then_some(())?;
    let of_row =
        |terms: &[(Id, f64)]| terms.iter().map(|term| spans[term.0 as usize]).fold(none, join);
    let blocks = functions.roots().map(|id| width(spans[id as usize]).pow(2));
    Some((
        functions.rows.iter().map(|row| width(of_row(&row.1))).sum(),
        blocks.fold(0, usize::saturating_add).min(graph.variables().len().pow(2)),
    ))
}
