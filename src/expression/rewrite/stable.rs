//! Forms of the same function that neither overflow nor ask for a derivative that is not needed.

use std::f64::consts::LN_2;

use super::draft::{Drafter, Variable};
use super::epigraph::is_kink;
use super::{Restated, Rewrite, quotient};
use crate::expression::allowance::Allowance;
use crate::expression::range::{Range, Ranges};
use crate::expression::{Combination, Graph, Id, Kind, Operator, Term, atoms};

/// A root of something that the bounds fix at zero has no derivative, and needs none. Nor does a kink
/// whose slope lies all outside the bounds.
pub(super) fn constant(graph: &Graph, ranges: &Ranges, id: Id) -> Option<Rewrite> {
    let Some((base, power)) = atoms::power(graph, id) else {
        let is_kink = matches!(graph.kind(id), Kind::Operation(operator) if is_kink(operator));
        let is_defined = graph.operands(id).iter().all(|&operand| graph.is_affine(operand));
        // Where a row fixes the argument, that row's dual needs the slope.
        let may_vary = |&operand: &Id| {
            graph.as_number(operand).is_some() || ranges.of(operand).only_value().is_none()
        };
        let is_one_sided = graph.operands(id).iter().all(may_vary);
        return ranges
            .of(id)
            .only_value()
            .filter(|_| is_kink && is_defined && is_one_sided)
            .map(Rewrite::Constant);
    };
    (power > 0.0 && power < 2.0 && ranges.of(base).only_value() == Some(0.0))
        .then_some(Rewrite::Constant(0.0))
}

/// `is_inner_factor` marks the nodes within a product that was looked at already.
pub(super) fn of_node(
    graph: &Graph,
    ranges: &Ranges,
    allowance: &Allowance,
    id: Id,
    is_inner_factor: &mut [bool],
) -> Option<Rewrite> {
    if let (Some(exponents), Kind::Operation(log)) =
        (atoms::log_sum_exp(graph, allowance, id), graph.kind(id))
    {
        return Some(Rewrite::LogSumExp(log.value(&[std::f64::consts::E]), exponents));
    }
    if let Some(rewrite) = quotient::of_node(graph, ranges, allowance, id) {
        return Some(rewrite);
    }
    (graph.kind(id) == Kind::Operation(Operator::TIMES) || atoms::power(graph, id).is_some())
        .then_some(())?;
    graph.operands(id).iter().for_each(|&operand| is_inner_factor[operand as usize] = true);
    let has_inner_product = graph.operands(id).iter().any(|&operand| !graph.is_affine(operand));
    let (factor, bases) = (has_inner_product && !is_inner_factor[id as usize])
        .then(|| atoms::monomial(graph, allowance, id))??;
    // With such exponents the product has no derivative at zero either, so the logarithms lose nothing.
    let has_logarithm = |&(base, exponent): &Term| {
        exponent < 1.0 && ranges.of(base).low >= 0.0 && ranges.of(base).high > 0.0
    };
    let is_mean =
        bases.len() > 2 && bases.iter().all(|base| base.1 > 0.0) && bases.iter().all(has_logarithm);
    is_mean.then_some(Rewrite::Monomial(factor, bases))
}

/// Far from its bend `log(exp(a) + exp(b))` has no curvature, so a step that follows a row's tangent
/// runs far past the bend. Bounds stop it there, as they do at a kink.
pub(super) fn softplus(graph: &Graph, allowance: &Allowance, id: Id) -> Option<Rewrite> {
    let Kind::Operation(log) = graph.kind(id) else { return None };
    let exponents: [Combination; 2] = atoms::log_sum_exp(graph, allowance, id)?.try_into().ok()?;
    let is_affine =
        exponents.iter().flat_map(|exponent| &exponent.terms).all(|term| graph.is_affine(term.0));
    is_affine.then(|| Rewrite::Softplus(log.value(&[std::f64::consts::E]), exponents))
}

/// Newton's method gains one unit of an exponent a step, so a bound on exponentials is taken to its
/// logarithm.
pub(super) fn of_row(graph: &Graph, sign: f64, terms: &[Term], limit: f64) -> Option<Restated> {
    let side = limit.signum();
    let positive: Vec<Term> = terms.iter().map(|&(id, weight)| (id, side * weight)).collect();
    let exponents = atoms::exponents(graph, 0.0, &positive)
        .filter(|all| limit != 0.0 && (side > 0.0 || all.len() == 1))?;
    let [rest, steepness] = [side * limit.abs().ln(), limit.abs()].map(Combination::number);
    Some(Restated { replacement: Rewrite::LogSumExp(side, exponents), rest, sign, steepness })
}

impl Drafter<'_> {
    /// Takes the largest exponent out, which leaves none above zero.
    pub(super) fn log_sum_exp(&mut self, factor: f64, exponents: &[Combination]) {
        match exponents {
            [only] => self.push(only),
            [a, b] => {
                let push_difference = |drafter: &mut Self| {
                    [a, b].into_iter().for_each(|exponent| drafter.push(exponent));
                    drafter.builder.apply(Operator::MINUS, 2);
                };
                // `less` and `abs` both take zero as positive, so their kinks cancel there too.
                self.push(b);
                push_difference(self);
                self.builder.push(0.0, &[]);
                self.builder.apply(Operator::LESS, 2);
                self.builder.push(1.0, &[]);
                push_difference(self);
                for operator in [Operator::ABS, Operator::NEGATE, Operator::EXP] {
                    self.builder.apply(operator, 1);
                }
                self.builder.add();
                self.builder.apply(Operator::LOG, 1);
                self.builder.apply(Operator::SUM, 3);
            }
            _ => {
                exponents.iter().for_each(|exponent| self.push(exponent));
                self.builder.apply(Operator::MAX, exponents.len());
                let largest = self.builder.pop_definition();
                for exponent in exponents {
                    self.push(exponent);
                    self.builder.push(largest.constant, &largest.terms);
                    self.builder.apply(Operator::MINUS, 2);
                    self.builder.apply(Operator::EXP, 1);
                }
                self.builder.apply(Operator::SUM, exponents.len());
                self.builder.apply(Operator::LOG, 1);
                self.builder.push(largest.constant, &largest.terms);
                self.builder.add();
            }
        }
        self.scale(factor);
    }

    /// With `a - b = p - q` and `s(v) = log(1 + exp(v))`, the term is `b + s(p) + s(-q) - s(0)` if
    /// `p` or `q` is zero, and that rises when both do.
    pub(super) fn softplus(&mut self, factor: f64, [a, b]: &[Combination; 2]) {
        let terms =
            a.terms.iter().copied().chain(b.terms.iter().map(|&(id, weight)| (id, -weight)));
        let lead = Combination { constant: a.constant - b.constant, terms: terms.collect() };
        let (now, size) = (self.value(&lead), self.size(&lead));
        let range = Range::new(0.0, f64::INFINITY);
        let [p, q] =
            [now, -now].map(|way| self.variable(Variable { range, start: way.max(0.0), size }));
        let difference = Combination { constant: 0.0, terms: vec![(p, 1.0), (q, -1.0)] };
        self.tie(&lead, &difference, Range::new(0.0, 0.0), size);
        self.push(b);
        self.builder.push(-LN_2, &[(p, 1.0)]);
        for side in [p, q] {
            self.builder.push(1.0, &[]);
            self.builder.push(0.0, &[(side, -1.0)]);
            self.builder.apply(Operator::EXP, 1);
            self.builder.add();
            self.builder.apply(Operator::LOG, 1);
        }
        self.builder.apply(Operator::SUM, 4);
        self.scale(factor);
    }

    pub(super) fn add_logarithms(&mut self, bases: &[Term]) {
        for &(base, exponent) in bases {
            self.push(&Combination::of((base, 1.0)));
            self.builder.apply(Operator::LOG, 1);
            self.scale(exponent);
            self.builder.add();
        }
    }

    /// The exponential of a sum of logarithms, in which no partial product overflows. A sum that
    /// `is_wide` gets a variable.
    pub(super) fn monomial(&mut self, factor: f64, bases: &[Term], is_wide: bool) {
        self.builder.push(factor.ln(), &[]);
        self.add_logarithms(bases);
        if is_wide {
            // A base that starts at zero will be moved to about its size.
            let logarithm = |&(base, exponent): &Term| {
                let base = Combination::of((base, 1.0));
                exponent
                    * Some(self.value(&base))
                        .filter(|&now| now > 0.0)
                        .unwrap_or(self.size(&base))
                        .ln()
            };
            let start = factor.ln() + bases.iter().map(logarithm).sum::<f64>();
            self.lift(Variable { range: Range::ALL, start, size: 1.0 });
        }
        self.builder.apply(Operator::EXP, 1);
    }
}
