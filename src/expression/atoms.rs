//! Functions that are known by their whole shape: norms, log-sum-exp and products of powers.

use super::allowance::Allowance;
use super::piecewise::AGREEMENT;
use super::{Combination, Graph, Id, Kind, Operator, Term, quadratic};

/// No more sums or factors than this are opened for one function, so that others get their turn.
const MOST_OPENED: usize = 100_000;
const MOST_COMPARED: usize = 1000;

/// A node as a constant plus terms, none of which is a sum.
pub fn opened(graph: &Graph, allowance: &Allowance, id: Id) -> Option<Combination> {
    let (mut sum, mut pending) = (Combination::default(), vec![(id, 1.0)]);
    for _ in 0..MOST_OPENED {
        let Some((id, weight)) = pending.pop() else { return Some(sum) };
        let Kind::Sum(constant) = graph.kind(id) else {
            return Some(Combination::of((id, weight)));
        };
        allowance.spend(graph.operands(id).len())?;
        sum.constant += weight * constant;
        for (id, share) in graph.terms(id) {
            let list =
                if matches!(graph.kind(id), Kind::Sum(_)) { &mut pending } else { &mut sum.terms };
            list.push((id, weight * share));
        }
    }
    None
}

/// The base and the exponent of a root or a power with a constant exponent.
pub fn power(graph: &Graph, id: Id) -> Option<(Id, f64)> {
    match (graph.kind(id), graph.operands(id)) {
        (Kind::Operation(Operator::SQRT), &[base]) => Some((base, 0.5)),
        (Kind::Operation(Operator::TIMES), &[a, b]) if a == b => Some((a, 2.0)),
        (Kind::Operation(Operator::POWER), &[base, exponent]) => {
            Some((base, graph.as_number(exponent)?))
        }
        _ => None,
    }
}

/// The expressions whose squares add up to a node.
pub fn squares(graph: &Graph, allowance: &Allowance, id: Id) -> Option<Vec<Combination>> {
    let Combination { constant, terms } = opened(graph, allowance, id)?;
    terms.iter().any(|term| quadratic::factors(graph, term.0).is_some()).then_some(())?;
    quadratic::as_squares(graph, allowance, constant, &terms).filter(|roots| !roots.is_empty())
}

/// The entries of the vector of which a node is the length.
pub fn norm(graph: &Graph, allowance: &Allowance, id: Id) -> Option<Vec<Combination>> {
    power(graph, id)
        .filter(|power| power.1 == 0.5)
        .and_then(|(sum, _)| squares(graph, allowance, sum))
}

/// The exponents of the exponentials that add up to `constant` plus the terms.
pub fn exponents(graph: &Graph, constant: f64, terms: &[Term]) -> Option<Vec<Combination>> {
    (constant >= 0.0).then_some(())?;
    let mut exponents = Vec::new();
    for &(id, weight) in terms {
        let (argument, share, rates) = match (graph.kind(id), graph.operands(id)) {
            (Kind::Operation(Operator::EXP), &[argument]) => (argument, weight, &[1.0][..]),
            (Kind::Operation(Operator::COSH), &[argument]) => {
                (argument, 0.5 * weight, &[1.0, -1.0][..])
            }
            (Kind::Operation(Operator::POWER), &[base, argument]) => {
                (argument, weight, &[graph.as_number(base)?.ln()][..])
            }
            _ => return None,
        };
        (weight > 0.0 && rates[0].is_finite()).then_some(())?;
        let exponent =
            |&rate: &f64| Combination { constant: share.ln(), terms: vec![(argument, rate)] };
        exponents.extend(rates.iter().map(exponent));
    }
    exponents.extend((constant > 0.0).then(|| Combination::number(constant.ln())));
    Some(exponents).filter(|_| !terms.is_empty())
}

/// The exponents in a logarithm of a sum of exponentials.
pub fn log_sum_exp(graph: &Graph, allowance: &Allowance, id: Id) -> Option<Vec<Combination>> {
    matches!(graph.kind(id), Kind::Operation(Operator::LOG | Operator::LOG10)).then_some(())?;
    let sum = opened(graph, allowance, graph.operands(id)[0])?;
    exponents(graph, sum.constant, &sum.terms)
}

/// A node as a positive factor times powers of other nodes, given as `(base, exponent)`. That holds
/// where no base is negative.
pub fn monomial(graph: &Graph, allowance: &Allowance, id: Id) -> Option<(f64, Vec<Term>)> {
    let (mut factor, mut bases, mut pending) = (1.0, Vec::new(), vec![(id, 1.0)]);
    for _ in 0..MOST_OPENED {
        let Some((id, exponent)) = pending.pop() else { return Some((factor, bases)) };
        allowance.spend(1)?;
        match (graph.kind(id), graph.operands(id), power(graph, id)) {
            (_, _, Some((base, power))) => pending.push((base, exponent * power)),
            (Kind::Operation(Operator::TIMES), &[a, b], _) => {
                pending.extend([(a, exponent), (b, exponent)])
            }
            (Kind::Operation(Operator::DIVIDE), &[a, b], _) => {
                pending.extend([(a, exponent), (b, -exponent)])
            }
            (Kind::Sum(number), [], _) if number > 0.0 => factor *= number.powf(exponent),
            (Kind::Sum(0.0), &[only], _) if graph.terms(id).all(|term| term.1 > 0.0) => {
                factor *= graph.terms(id).map(|term| term.1.powf(exponent)).product::<f64>();
                pending.push((only, exponent));
            }
            _ => bases.push((id, exponent)),
        }
    }
    None
}

/// A node as a number times other nodes, given as `(node, 1 or -1)`. That holds whatever their signs.
pub fn product(graph: &Graph, allowance: &Allowance, id: Id) -> Option<(f64, Vec<Term>)> {
    let (mut number, mut factors, mut pending) = (1.0, Vec::new(), vec![(id, 1.0)]);
    for _ in 0..MOST_OPENED {
        let Some((id, side)) = pending.pop() else { return Some((number, factors)) };
        allowance.spend(1)?;
        match (graph.kind(id), graph.operands(id)) {
            (Kind::Operation(Operator::TIMES), &[a, b]) => pending.extend([(a, side), (b, side)]),
            (Kind::Operation(Operator::DIVIDE), &[a, b]) => pending.extend([(a, side), (b, -side)]),
            (Kind::Sum(value), []) => number *= value.powf(side),
            (Kind::Sum(0.0), &[only]) => {
                number *= graph.terms(id).map(|term| term.1.powf(side)).product::<f64>();
                pending.push((only, side));
            }
            _ => factors.push((id, side)),
        }
    }
    None
}

/// Whether two nodes are the same short expression, written twice.
pub fn are_alike(graph: &Graph, a: Id, b: Id) -> bool {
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

/// A combination with its sums and forms opened.
pub fn in_variables(
    graph: &Graph,
    allowance: &Allowance,
    sum: &Combination,
) -> Option<Combination> {
    let mut whole = Combination::number(sum.constant);
    for &(id, weight) in &sum.terms {
        let Combination { constant, terms } = opened(graph, allowance, id)?.times(weight);
        whole.constant += constant;
        for (id, weight) in terms {
            match graph.kind(id) {
                Kind::Form => {
                    allowance.spend(graph.operands(id).len())?;
                    whole.terms.extend(graph.terms(id).map(|(j, a)| (j, weight * a)));
                }
                _ => whole.terms.push((id, weight)),
            }
        }
    }
    Some(whole)
}

/// The factor that turns `b` into `a`, but for rounding. Both are opened, and neither is constant.
pub fn ratio_of_sums(graph: &Graph, a: &Combination, b: &Combination) -> Option<f64> {
    let mut nonlinear: Vec<Id> = Vec::new();
    // For each distinct term, its weight in each sum and the size of what made that up.
    let mut weights = std::collections::BTreeMap::<Option<Id>, [(f64, f64); 2]>::new();
    for (k, sum) in [a, b].into_iter().enumerate() {
        let terms = sum.terms.iter().map(|&(id, weight)| (Some(id), weight));
        for (mut id, weight) in terms.chain([(None, sum.constant)]) {
            if let Some(node) = id.as_mut().filter(|id| !graph.is_linear(**id)) {
                match nonlinear.iter().find(|&&other| are_alike(graph, *node, other)) {
                    Some(&other) => *node = other,
                    None if nonlinear.len() < MOST_COMPARED.isqrt() => nonlinear.push(*node),
                    None => return None,
                }
            }
            let entry = &mut weights.entry(id).or_default()[k];
            *entry = (entry.0 + weight, entry.1 + weight.abs());
        }
    }
    let varying = weights.range(Some(0)..).map(|entry| entry.1);
    let [(top, _), (bottom, _)] = varying.max_by(|a, b| a[1].0.abs().total_cmp(&b[1].0.abs()))?;
    let ratio = Some(top / bottom).filter(|ratio| ratio.is_normal())?;
    let agrees = |[a, b]: &[(f64, f64); 2]| {
        let size = a.1 + ratio.abs() * b.1;
        size.is_finite() && (a.0 - ratio * b.0).abs() <= AGREEMENT * size
    };
    weights.values().all(agrees).then_some(ratio)
}
