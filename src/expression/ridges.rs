//! Kinks at a point that bend downwards. Derivatives show one side of a kink, which speaks for the
//! other side only where it bends upwards.

use super::allowance::Allowance;
use super::range::Ranges;
use super::rounding::{Computed, differentiate};
use super::{Graph, Id, Kind, Operator, Term, atoms};

/// The most that the far side of such a kink could take off the weighted sum of `roots`, to first
/// order, if each variable moved by its `reach`. A kink is at the point if `nearness` of that move
/// gets to it. `ranges` are worked out only if there is one.
pub fn largest_fall(
    graph: &Graph,
    nodes: &[Computed],
    roots: impl Iterator<Item = Term>,
    (reach, nearness): (impl Fn(usize) -> f64, f64),
    ranges: impl Fn() -> Ranges,
) -> f64 {
    let (mut operands, mut slopes) = (Vec::new(), Vec::new());
    let mut each_slope = |id: Id, take: &mut dyn FnMut(usize, f64)| match graph.kind(id) {
        Kind::Operation(operator) => {
            operands.clear();
            operands.extend(graph.operands(id).iter().map(|&k| nodes[k as usize].value));
            differentiate(operator, &operands, &mut slopes);
            let each = graph.operands(id).iter().zip(&slopes).filter(|part| *part.1 != 0.0);
            each.for_each(|(&k, &slope)| take(k as usize, slope));
        }
        _ => graph.terms(id).for_each(|(k, weight)| take(k as usize, weight)),
    };
    let mut moves: Vec<f64> = (0..graph.nodes().start as usize).map(reach).collect();
    for id in graph.nodes() {
        let mut total = 0.0;
        each_slope(id, &mut |k, slope| total += slope.abs() * moves[k]);
        moves.push(total);
    }
    let mut weights = vec![0.0; graph.len()];
    roots.for_each(|(id, weight)| weights[id as usize] += weight);
    let (known, allowance, mut largest) =
        (std::cell::LazyCell::new(ranges), Allowance::new(graph), 0.0);
    for id in graph.nodes().rev() {
        let weight = weights[id as usize];
        let (Kind::Operation(operator), parts) = (graph.kind(id), graph.operands(id)) else {
            each_slope(id, &mut |k, slope| weights[k] += weight * slope);
            continue;
        };
        let value = |id: Id| nodes[id as usize].value;
        // The two pieces that meet, if they do so here and the bounds let them cross.
        let crossing = |a: Id, b: Option<Id>| {
            let lead = [(a, 1.0)].into_iter().chain(b.map(|b| (b, -1.0)));
            let range: f64 = lead.clone().map(|(id, _)| moves[id as usize]).sum();
            let is_here = (value(a) - b.map_or(0.0, value)).abs() <= nearness * range;
            if is_here && known.of_sum(0.0, lead).sign().is_none() { range } else { 0.0 }
        };
        let bend = if operator == Operator::MIN { -weight } else { weight };
        let range = match operator {
            _ if bend >= 0.0 => 0.0,
            Operator::ABS => crossing(parts[0], None),
            Operator::LESS | Operator::PIECEWISE => crossing(parts[0], Some(parts[1])),
            Operator::MAX | Operator::MIN => {
                let chosen = parts.iter().copied().find(|&part| value(part) == value(id));
                let others = parts.iter().filter(|&&part| Some(part) != chosen);
                others.map(|&part| crossing(part, chosen)).fold(0.0, f64::max)
            }
            _ if value(id).abs() <= nearness * moves[id as usize]
                && atoms::norm(graph, &allowance, id).is_some() =>
            {
                moves[id as usize]
            }
            _ => 0.0,
        };
        largest = f64::max(largest, -bend * range);
        each_slope(id, &mut |k, slope| weights[k] += weight * slope);
    }
    largest
}
