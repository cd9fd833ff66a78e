//! Products and quotients of exponentials, such as a logistic, a softmax or a density. Their parts
//! overflow long before they do, so the parts are combined as logarithms.

use super::Rewrite;
use super::draft::Drafter;
use crate::expression::allowance::Allowance;
use crate::expression::range::Ranges;
use crate::expression::width::WIDE;
use crate::expression::{Combination, Graph, Id, Kind, Operator, Term, atoms};

/// A `number`, times the exponential of `exponent`, times powers of `sums`, times `others`.
pub(super) struct Factored {
    number: f64,
    pub exponent: Combination,
    pub sums: Vec<Exponentials>,
    /// As `(node, 1 or -1)`: those that cannot be negative, and the rest.
    pub others: [Vec<Term>; 2],
}

/// A power of a node that is a sum of exponentials.
pub(super) struct Exponentials {
    node: Id,
    power: f64,
    pub exponents: Vec<Combination>,
}

struct Factoring<'a> {
    graph: &'a Graph,
    ranges: &'a Ranges,
    allowance: &'a Allowance,
}

impl Factoring<'_> {
    /// A sum of exponentials whose fourth power could leave the range of a double. By then a
    /// quotient's derivatives have lost their sign. A wide sum gets a variable instead.
    fn sum(&self, id: Id, side: f64) -> Option<Exponentials> {
        let (node, power) = atoms::power(self.graph, id).unwrap_or((id, 1.0));
        let (range, huge) = (self.ranges.of(node), f64::MAX.sqrt().sqrt());
        let is_extreme = range.low >= 0.0 && (range.high > huge || range.low < huge.recip());
        (is_extreme && self.graph.operands(node).len() < WIDE).then_some(())?;
        let sum = atoms::opened(self.graph, self.allowance, node)?;
        let exponents = atoms::exponents(self.graph, sum.constant, &sum.terms)?;
        (exponents.len() > 1).then_some(Exponentials { node, power: side * power, exponents })
    }

    /// The node to the power `side`, which is 1 or -1.
    fn factor(&self, id: Id, side: f64) -> Option<Factored> {
        let (number, factors) = atoms::product(self.graph, self.allowance, id)?;
        let mut all = Factored::of(number.powf(side));
        for (id, side) in factors.into_iter().map(|(id, own)| (id, own * side)) {
            if let Some([own]) = atoms::exponents(self.graph, 0.0, &[(id, 1.0)]).as_deref() {
                all.exponent.terms.extend(own.terms.iter().map(|&(id, a)| (id, side * a)));
            } else if let Some(sum) = self.sum(id, side) {
                all.sums.push(sum);
            } else {
                all.others[usize::from(self.ranges.of(id).low < 0.0)].push((id, side));
            }
        }
        all.number.is_normal().then_some(all)
    }
}

impl Factored {
    fn of(number: f64) -> Self {
        let (exponent, sums, others) = Default::default();
        Self { number, exponent, sums, others }
    }

    fn has_exponentials(&self) -> bool {
        !self.exponent.terms.is_empty() || !self.sums.is_empty()
    }

    fn times(mut self, Self { number, exponent, sums, others }: Self) -> Self {
        self.number *= number;
        self.exponent.terms.extend(exponent.terms);
        self.sums.extend(sums);
        self.others.iter_mut().zip(others).for_each(|(own, more)| own.extend(more));
        self
    }
}

/// The logarithm of a product with exponentials in it, or a quotient by a sum of them.
pub(super) fn of_node(
    graph: &Graph,
    ranges: &Ranges,
    allowance: &Allowance,
    id: Id,
) -> Option<Rewrite> {
    let factoring = Factoring { graph, ranges, allowance };
    match (graph.kind(id), graph.operands(id)) {
        (Kind::Operation(log @ (Operator::LOG | Operator::LOG10)), &[argument]) => {
            let all = factoring.factor(argument, 1.0).filter(Factored::has_exponentials)?;
            (all.number > 0.0 || !all.others[1].is_empty())
                .then(|| Rewrite::LogProduct(log.value(&[std::f64::consts::E]), all))
        }
        (Kind::Operation(Operator::DIVIDE), &[top, bottom]) if !graph.is_affine(bottom) => {
            let below = factoring.factor(bottom, -1.0)?;
            below.sums.iter().any(|sum| sum.power < 0.0).then_some(())?;
            let whole = || Factored { others: [vec![], vec![(top, 1.0)]], ..Factored::of(1.0) };
            let above = factoring.factor(top, 1.0).filter(Factored::has_exponentials);
            Some(Rewrite::Logistic(above.unwrap_or_else(whole).times(below)))
        }
        (Kind::Operation(Operator::POWER), &[_, power]) if graph.as_number(power)? < 0.0 => {
            let sums = vec![factoring.sum(id, 1.0)?];
            Some(Rewrite::Logistic(Factored { sums, ..Factored::of(1.0) }))
        }
        _ => None,
    }
}

impl Drafter<'_> {
    pub(super) fn logistic(&mut self, product: &Factored) {
        self.push_exponent(product);
        self.builder.apply(Operator::EXP, 1);
        self.scale(product.number);
        product.others.iter().for_each(|factors| self.multiply_by(factors));
    }

    /// Factors of unknown sign share one logarithm. `unit` is the logarithm of e.
    pub(super) fn log_of_product(&mut self, unit: f64, product: &Factored) {
        self.push_exponent(product);
        self.add_logarithms(&product.others[0]);
        self.builder.push(product.number.abs().ln(), &[]);
        self.builder.push(product.number.signum(), &[]);
        self.multiply_by(&product.others[1]);
        self.builder.apply(Operator::LOG, 1);
        self.builder.apply(Operator::SUM, 3);
        self.scale(unit);
    }

    /// The shares of a softmax have one denominator, whose logarithm is built once.
    fn push_exponent(&mut self, product: &Factored) {
        self.push(&product.exponent);
        for Exponentials { node, power, exponents } in &product.sums {
            if !self.logarithms.contains_key(node) {
                self.log_sum_exp(1.0, exponents);
                self.logarithms.insert(*node, self.builder.pop_definition());
            }
            self.builder.push(self.logarithms[node].constant, &self.logarithms[node].terms);
            self.scale(*power);
            self.builder.add();
        }
    }

    fn multiply_by(&mut self, factors: &[Term]) {
        for &(factor, side) in factors {
            self.push(&Combination::of((factor, 1.0)));
            self.builder.apply(if side > 0.0 { Operator::TIMES } else { Operator::DIVIDE }, 2);
        }
    }
}
