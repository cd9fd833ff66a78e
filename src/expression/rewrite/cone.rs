//! Norms and their relatives, as second-order cones. A cone's tip is as easy as a bound.

use super::draft::{Drafter, Variable};
use super::{Restated, Rewrite};
use crate::expression::allowance::Allowance;
use crate::expression::curvature::Prover;
use crate::expression::range::{Range, Ranges};
use crate::expression::{Combination, Graph, Id, Kind, Operator, Term, atoms, quadratic};

/// `sqrt(x'x)` and `x'x / y`, where the model pushes `sign` times them down.
pub(super) fn of_node(
    graph: &Graph,
    ranges: &Ranges,
    prover: &mut Prover<'_>,
    id: Id,
    sign: f64,
) -> Option<Rewrite> {
    (sign > 0.0).then_some(())?;
    let (entries, denominator) = match (graph.kind(id), graph.operands(id)) {
        (Kind::Operation(Operator::DIVIDE), &[top, bottom]) => {
            // Away from the tip a quotient is smooth, and cheaper as it is.
            (graph.is_affine(bottom) && ranges.of(bottom).low == 0.0).then_some(())?;
            (atoms::squares(graph, prover.allowance, top)?, Some(Combination::of((bottom, 1.0))))
        }
        _ => (atoms::norm(graph, prover.allowance, id)?, None),
    };
    entries.iter().all(|entry| prover.is_magnitude(entry)).then_some(())?;
    Some(match denominator {
        Some(denominator) => Rewrite::Quotient(entries, denominator),
        None => Rewrite::Norm(entries),
    })
}

/// `x'x <= t²` and `x'x <= y z`, where the bounds give the signs of `t`, `y` and `z`.
pub(super) fn of_row(
    graph: &Graph,
    ranges: &Ranges,
    allowance: &Allowance,
    sign: f64,
    terms: &[Term],
    limit: f64,
) -> Option<Restated> {
    (limit <= 0.0 && terms.iter().all(|term| quadratic::is_quadratic(graph, term.0)))
        .then_some(())?;
    let (squares, others): (Vec<Term>, Vec<Term>) =
        terms.iter().partition(|term| term.1 > 0.0 && atoms::power(graph, term.0).is_some());
    let [(product, weight)] = others[..] else { return None };
    let [y, z] = quadratic::factors(graph, product)?;
    let (y_sign, z_sign) = (ranges.of(y).sign()?, ranges.of(z).sign()?);
    let entries = quadratic::as_squares(graph, allowance, -limit, &squares)
        .filter(|entries| !entries.is_empty() && weight * y_sign * z_sign < 0.0)?;
    Some(if y == z {
        let [rest, steepness] =
            [1.0, 2.0].map(|times| Combination::of((y, times * y_sign * weight.abs().sqrt())));
        Restated { replacement: Rewrite::Norm(entries), rest, sign, steepness }
    } else {
        let (steepness, rest) =
            (Combination::of((y, y_sign)), Combination::of((z, z_sign * weight.abs())));
        Restated {
            replacement: Rewrite::Quotient(entries, steepness.clone()),
            rest,
            sign,
            steepness,
        }
    })
}

/// A convex quadratic row: a ball if it has no linear terms, and otherwise a paraboloid. `limit` is that
/// of the whole row.
pub(super) fn of_quadratic_row(
    graph: &Graph,
    allowance: &Allowance,
    (sign, terms, limit): (f64, Vec<Term>, f64),
    has_linear_terms: bool,
) -> Option<Restated> {
    terms.iter().all(|term| quadratic::is_quadratic(graph, term.0)).then_some(())?;
    let entries =
        quadratic::as_squares(graph, allowance, 0.0, &terms).filter(|all| !all.is_empty())?;
    let (replacement, rest, steepness) = match has_linear_terms {
        true => (Rewrite::Quotient(entries, Combination::number(1.0)), limit, 1.0),
        false if limit > 0.0 => (Rewrite::Norm(entries), limit.sqrt(), 2.0 * limit.sqrt()),
        false => return None,
    };
    let [rest, steepness] = [rest, steepness].map(Combination::number);
    Some(Restated { replacement, rest, sign, steepness })
}

impl Drafter<'_> {
    /// A cone that begins with variables at these `heads`, and goes on with a copy of each entry.
    /// Returns its first variable.
    fn cone(&mut self, heads: &[f64], entries: &[Combination], size: f64) -> Id {
        let first = self.next_variable();
        for &start in heads {
            self.variable(Variable { range: Range::ALL, start, size });
        }
        for entry in entries {
            let copy =
                self.variable(Variable { range: Range::ALL, start: self.value(entry), size });
            // A convex entry that is never negative need only be kept below its copy.
            let is_affine = entry.terms.iter().all(|term| self.graph.is_affine(term.0));
            let side = self.range(entry).sign().filter(|_| !is_affine);
            let range = side.map_or(Range::new(0.0, 0.0), |side| {
                Range::new(f64::NEG_INFINITY, 0.0).scaled(side)
            });
            self.tie(entry, &Combination::of((copy, 1.0)), range, size);
        }
        self.draft.cones.push(first as usize..self.next_variable() as usize);
        first
    }

    fn length_and_size(&self, entries: &[Combination]) -> (f64, f64) {
        let sizes = entries.iter().map(|entry| self.size(entry));
        (
            entries.iter().map(|entry| self.value(entry).powi(2)).sum::<f64>().sqrt(),
            sizes.fold(0.0, f64::max),
        )
    }

    pub(super) fn norm(&mut self, entries: &[Combination]) {
        let (length, size) = self.length_and_size(entries);
        let head = self.cone(&[length], entries, size);
        self.builder.push(0.0, &[(head, 1.0)]);
    }

    /// `|x|² <= t y` is `|(b, x)| <= a`, with `y = k (a - b)` and `t = (a + b) / k`. The factor `k`
    /// makes the members alike in size.
    pub(super) fn quotient(&mut self, entries: &[Combination], denominator: &Combination) {
        let (length, size) = self.length_and_size(entries);
        let k = self.size(denominator) / size;
        let difference = (self.value(denominator) / k).max(0.1 * size);
        let sum = (length * length / difference).max(0.1 * size);
        let a = self.cone(&[0.5 * (sum + difference), 0.5 * (sum - difference)], entries, size);
        let y = Combination { constant: 0.0, terms: vec![(a, k), (a + 1, -k)] };
        self.tie(denominator, &y, Range::new(0.0, 0.0), k * size);
        self.builder.push(0.0, &[(a, 1.0 / k), (a + 1, 1.0 / k)]);
    }
}
