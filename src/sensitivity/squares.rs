//! Recognises an objective that is a weighted sum of squares.

use crate::expression::{Graph, Id, Kind, Operator, Term, quadratic};
use crate::model::Model;

/// Two expressions that take more steps than this to compare are taken to differ.
const MOST_COMPARED: usize = 100_000;

/// Each residual with its weight in the objective as minimised, if that is nothing else but a constant.
pub(super) fn residuals(model: &Model) -> Option<Vec<Term>> {
    let written = model.written.as_ref()?;
    let cost = written.unexpanded.as_ref().map_or(&model.cost, |unexpanded| &unexpanded.0);
    let terms = &written.functions.objective;
    (!terms.is_empty() && cost.iter().all(|&cost| cost == 0.0)).then_some(())?;
    let square = |&(id, weight): &Term| {
        let [a, b] = quadratic::factors(&written.graph, id)?;
        let weight = model.sense.sign() * weight;
        // The square of a magnitude has no kink.
        let is_magnitude = written.graph.kind(a) == Kind::Operation(Operator::ABS);
        let residual = if is_magnitude { written.graph.operands(a)[0] } else { a };
        (weight > 0.0 && are_alike(&written.graph, a, b)).then_some((residual, weight))
    };
    terms.iter().map(square).collect()
}

/// Whether two nodes are the same expression, written twice.
fn are_alike(graph: &Graph, a: Id, b: Id) -> bool {
    let mut pending = vec![(a, b)];
    for _ in 0..MOST_COMPARED {
        let Some((a, b)) = pending.pop() else { return true };
        if a != b {
            let weights = |id: Id| graph.terms(id).map(|term| term.1);
            if graph.kind(a) != graph.kind(b) || !weights(a).eq(weights(b)) {
                return false;
            }
            pending
                .extend(graph.operands(a).iter().copied().zip(graph.operands(b).iter().copied()));
        }
    }
    false
}
