//! Proves nodes convex or concave, by composition and by their shapes.

use super::allowance::Allowance;
use super::piecewise::{AGREEMENT, Piecewise, ratio};
use super::range::Ranges;
use super::{Combination, Graph, Id, Kind, Operator, Term, atoms, monotony, quadratic};

/// A proof that needs a deeper look than this is given up.
const DEEPEST: usize = 200;

/// Works on demand, so that the first term that is not convex ends the work.
pub struct Prover<'a> {
    graph: &'a Graph,
    ranges: &'a Ranges,
    pub allowance: &'a Allowance,
    /// For each node, whether it is convex and whether it is concave, once that is known.
    known: Vec<[Option<bool>; 2]>,
    depth: usize,
}

impl<'a> Prover<'a> {
    pub fn new(graph: &'a Graph, ranges: &'a Ranges, allowance: &'a Allowance) -> Self {
        Self { graph, ranges, allowance, known: vec![[None; 2]; graph.len()], depth: 0 }
    }

    /// Whether `sign` times the sum is convex.
    pub fn sum(&mut self, terms: &[Term], sign: f64) -> bool {
        let graph = self.graph;
        let (mut is_indefinite, mut entropies) = (false, Vec::new());
        for &(id, weight) in terms {
            match quadratic::is_quadratic(graph, id) {
                true => is_indefinite |= sign * weight < 0.0 || atoms::power(graph, id).is_none(),
                false => match self.as_entropy(id, sign * weight) {
                    Some(entropy) => entropies.push(entropy),
                    None if self.node(id, sign * weight) => {}
                    None => return false,
                },
            }
        }
        if !Entropy::is_convex(&mut entropies) {
            return false;
        }
        let quadratic = terms.iter().filter(|term| quadratic::is_quadratic(graph, term.0));
        !is_indefinite
            || quadratic::is_convex(
                graph,
                self.allowance,
                &quadratic.map(|&(id, w)| (id, sign * w)).collect::<Vec<_>>(),
            )
    }

    /// Whether `sign` times the node is convex.
    pub fn node(&mut self, id: Id, sign: f64) -> bool {
        let side = usize::from(sign < 0.0);
        if self.graph.is_affine(id) {
            return true;
        }
        if self.known[id as usize][side].is_none() && self.depth < DEEPEST {
            self.depth += 1;
            self.known[id as usize][side] = Some(self.prove(id, sign.signum()));
            self.depth -= 1;
        }
        self.known[id as usize][side] == Some(true)
    }

    /// Whether the node has one value, on a domain that is convex. That of a convex or concave operand is.
    fn is_constant(&mut self, id: Id) -> bool {
        let (graph, ranges) = (self.graph, self.ranges);
        ranges.of(id).only_value().is_some()
            && graph.operands(id).iter().enumerate().all(|(k, &operand)| {
                self.node(operand, -1.0)
                    || (!monotony::has_floor(graph, ranges, id, k) && self.node(operand, 1.0))
            })
    }

    fn prove(&mut self, id: Id, sign: f64) -> bool {
        match self.graph.kind(id) {
            _ if self.is_constant(id) => true,
            Kind::Sum(_) => atoms::opened(self.graph, self.allowance, id)
                .is_some_and(|sum| self.sum(&sum.terms, sign)),
            _ if quadratic::is_quadratic(self.graph, id) => self.sum(&[(id, 1.0)], sign),
            Kind::Operation(operator) => {
                self.by_composition(id, operator, sign)
                    || self.as_monomial(id, sign)
                    || self.by_shape(id, operator, sign).unwrap_or(false)
            }
            _ => false,
        }
    }

    fn by_composition(&mut self, id: Id, operator: Operator, sign: f64) -> bool {
        let (graph, ranges) = (self.graph, self.ranges);
        let operands = graph.operands(id);
        let (first, last) = (ranges.of(operands[0]), ranges.of(operands[operands.len() - 1]));
        let outer = match (operator, atoms::power(graph, id)) {
            (_, Some((_, power))) if power % 2.0 == 0.0 => {
                (power > 0.0 || first.sign().is_some()).then_some(1.0)
            }
            (_, Some((_, power))) if power.fract() == 0.0 => first.sign(),
            (_, Some((_, power))) => Some((power * (power - 1.0)).signum()),
            (Operator::POWER, _) => first.only_value().filter(|&base| base > 0.0).map(|_| 1.0),
            (Operator::DIVIDE, _) if last.only_value().is_some() => Some(sign),
            (Operator::DIVIDE, _) => {
                first.only_value().and_then(|top| Some(top.signum() * last.sign()?))
            }
            (Operator::TIMES, _) => first.only_value().or(last.only_value()).map(|_| sign),
            (Operator::MIN | Operator::MAX, _)
                if operands.len() == 2 && (first.high < last.low || last.high < first.low) =>
            {
                Some(sign)
            }
            (Operator::ABS, _) => Some(first.sign().map_or(1.0, |_| sign)),
            (
                Operator::EXP
                | Operator::COSH
                | Operator::MAX
                | Operator::LESS
                | Operator::PIECEWISE,
                _,
            ) => Some(1.0),
            (Operator::LOG | Operator::LOG10 | Operator::MIN, _) => Some(-1.0),
            (Operator::SINH, _) => first.sign(),
            (Operator::TANH | Operator::ATAN | Operator::ASINH, _) => {
                first.sign().map(|sign| -sign)
            }
            _ => None,
        };
        outer == Some(sign)
            && operands.iter().enumerate().all(|(k, &operand)| {
                // Only a concave argument keeps a domain such as that of `log` convex.
                graph.is_affine(operand)
                    || (monotony::of(graph, ranges, id, k)
                        .is_some_and(|rise| self.node(operand, sign * rise))
                        && (!monotony::has_floor(graph, ranges, id, k) || self.node(operand, -1.0)))
            })
    }

    /// A product of powers is concave if its exponents are positive and add up to at most 1. It is
    /// convex if they are all negative, or all but one that outweighs the rest by 1.
    fn as_monomial(&mut self, id: Id, sign: f64) -> bool {
        let Some((_, bases)) =
            atoms::monomial(self.graph, self.allowance, id).filter(|(_, bases)| bases.len() > 1)
        else {
            return false;
        };
        let total: f64 = bases.iter().map(|base| base.1).sum();
        let positive = bases.iter().filter(|base| base.1 > 0.0).count();
        let fits = match sign > 0.0 {
            true => positive == 0 || (positive == 1 && total >= 1.0 - AGREEMENT),
            false => positive == bases.len() && total <= 1.0 + AGREEMENT,
        };
        fits && (bases.iter()).all(|&(base, exponent)| {
            self.ranges.of(base).low >= 0.0
                && self.node(base, if exponent > 0.0 { sign } else { -1.0 })
        })
    }

    fn by_shape(&mut self, id: Id, operator: Operator, sign: f64) -> Option<bool> {
        let (graph, operands) = (self.graph, self.graph.operands(id));
        if Piecewise::of(graph, id).is_some_and(|(function, _)| function.bends(sign)) {
            return Some(true);
        }
        Some(match (operator, atoms::power(graph, id)) {
            (_, Some((sum, power))) => sign > 0.0 && self.is_norm(sum, power)?,
            (Operator::LOG | Operator::LOG10, _) => {
                match atoms::log_sum_exp(graph, self.allowance, id) {
                    Some(exponents) => {
                        sign > 0.0 && exponents.iter().all(|each| self.sum(&each.terms, 1.0))
                    }
                    None => atoms::monomial(graph, self.allowance, operands[0])?.1.iter().all(
                        |&(base, exponent)| {
                            sign * exponent < 0.0
                                && self.ranges.of(base).low >= 0.0
                                && self.node(base, -1.0)
                        },
                    ),
                }
            }
            (Operator::DIVIDE, _) => match self.as_fraction(operands[0], operands[1]) {
                Some(bend) => sign * bend >= 0.0,
                None => {
                    sign > 0.0
                        && self.ranges.of(operands[1]).low >= 0.0
                        && self.node(operands[1], -1.0)
                        && atoms::squares(graph, self.allowance, operands[0])?
                            .iter()
                            .all(|root| self.is_magnitude(root))
                }
            },
            (Operator::TIMES, _) => Entropy::is_convex(&mut [self.as_entropy(id, sign)?]),
            _ => false,
        })
    }

    /// Whether the absolute value of this is convex.
    pub fn is_magnitude(&mut self, entry: &Combination) -> bool {
        entry.terms.iter().all(|term| self.graph.is_affine(term.0))
            || (self.ranges.of_sum(entry.constant, entry.terms.iter().copied()).sign())
                .is_some_and(|sign| self.sum(&entry.terms, sign))
    }

    /// Whether `sum` to this power is a p-norm, or a convex power of one.
    fn is_norm(&mut self, sum: Id, power: f64) -> Option<bool> {
        if let Some(roots) =
            atoms::squares(self.graph, self.allowance, sum).filter(|_| power >= 0.5)
        {
            return Some(roots.iter().all(|root| self.is_magnitude(root)));
        }
        let Combination { constant, terms } = atoms::opened(self.graph, self.allowance, sum)?;
        let mut is_entry = |&(id, weight): &Term| {
            atoms::power(self.graph, id).is_some_and(|(base, p)| {
                let is_magnitude =
                    p % 2.0 == 0.0 || p.fract() != 0.0 || self.ranges.of(base).low >= 0.0;
                weight > 0.0
                    && p >= 1.0
                    && p * power >= 1.0 - AGREEMENT
                    && is_magnitude
                    && self.is_magnitude(&Combination::of((base, 1.0)))
            })
        };
        Some(constant >= 0.0 && terms.iter().all(&mut is_entry))
    }

    /// An affine node as `(constant, factor, variable or form)`.
    fn affine(&self, id: Id) -> Option<(f64, f64, Id)> {
        self.graph.is_affine(id).then_some(())?;
        let sum = atoms::opened(self.graph, self.allowance, id)?;
        let [(base, factor)] = sum.terms[..] else { return None };
        Some((sum.constant, factor, base))
    }

    /// The sign of the curvature of a quotient such as `x / (c - x)`, which is a constant plus a
    /// multiple of the reciprocal of its denominator.
    fn as_fraction(&self, top: Id, bottom: Id) -> Option<f64> {
        let ((a, b, u), (c, d, v)) = (self.affine(top)?, self.affine(bottom)?);
        Some((a - c * b * ratio(self.graph, u, v)? / d) * self.ranges.of(bottom).sign()?)
    }

    /// `weight` times a product of `u` and logarithms, as multiples of `u log u` and of `-u log v`
    /// for concave `v`.
    fn as_entropy(&mut self, id: Id, weight: f64) -> Option<Entropy> {
        let (Kind::Operation(Operator::TIMES), &[a, b]) =
            (self.graph.kind(id), self.graph.operands(id))
        else {
            return None;
        };
        let (u, rest) = if self.graph.is_affine(a) { (a, b) } else { (b, a) };
        let (graph, (a, b, form)) = (self.graph, self.affine(u)?);
        self.ranges.of(u).only_value().is_none().then_some(())?;
        let (mut own, mut others) = (0.0, 0.0);
        for (log, share) in atoms::opened(graph, self.allowance, rest)?.terms {
            (graph.kind(log) == Kind::Operation(Operator::LOG)).then_some(())?;
            let argument = graph.operands(log)[0];
            for (base, exponent) in atoms::monomial(graph, self.allowance, argument)?.1 {
                let is_multiple = self.affine(base).is_some_and(|(c, d, other)| {
                    ratio(graph, other, form)
                        .map(|r| r * d / b)
                        .is_some_and(|k| k > 0.0 && (c - k * a).abs() <= AGREEMENT * c.abs())
                });
                (self.ranges.of(base).low >= 0.0 || graph.is_affine(argument)).then_some(())?;
                match weight * share * exponent * b.abs() {
                    part if is_multiple => own += part,
                    part if part < 0.0 && self.node(base, -1.0) => others -= part,
                    _ => return None,
                }
            }
        }
        let u = (form, b > 0.0, (a / b + 0.0).to_bits());
        Some(Entropy { u, own, others })
    }
}

/// `own u log u`, less `others` times `u` times a mean of logarithms of concave functions.
struct Entropy {
    /// The variable or form in `u`, whether `u` rises with it, and the bits of its offset.
    u: (Id, bool, u64),
    own: f64,
    others: f64,
}

impl Entropy {
    /// Whether these add up to convex multiples of `u log u` and `u log(u / v)`.
    fn is_convex(terms: &mut [Self]) -> bool {
        terms.sort_unstable_by_key(|term| term.u);
        terms.chunk_by(|a, b| a.u == b.u).all(|alike| {
            let own: f64 = alike.iter().map(|term| term.own).sum();
            own > 0.0
                && own >= (1.0 - AGREEMENT) * alike.iter().map(|term| term.others).sum::<f64>()
        })
    }
}
