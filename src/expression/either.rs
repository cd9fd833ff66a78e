//! Recognises rows that say "not both": products that must vanish, and Fischer and Burmeister's equation.

use super::allowance::Allowance;
use super::piecewise::AGREEMENT;
use super::range::{Range, Ranges};
use super::{Combination, Graph, Id, Kind, Operator, Term, atoms};

/// A row that holds just where one factor of each of its terms is zero.
pub struct Either {
    pub terms: Vec<(f64, [Factor; 2])>,
    /// The one term is its weight times `sqrt(u² + v²) - u - v`, which also keeps both from being negative.
    pub is_root: bool,
}

pub struct Factor {
    /// A constant, variables and nonlinear nodes that are no sums.
    pub value: Combination,
    /// Its sign, where the bounds fix that.
    pub sign: Option<f64>,
}

impl Either {
    /// The derivatives of a term by its factors, at these values.
    pub fn slopes(&self, weight: f64, [u, v]: [f64; 2]) -> [f64; 2] {
        let length = u.hypot(v).max(f64::MIN_POSITIVE);
        if self.is_root { [u / length - 1.0, v / length - 1.0] } else { [v, u] }
            .map(|slope| weight * slope)
    }
}

pub struct Finder<'a> {
    graph: &'a Graph,
    ranges: Ranges,
    allowance: Allowance,
}

impl<'a> Finder<'a> {
    pub fn new(graph: &'a Graph, bounds: &[Range]) -> Self {
        Self { graph, ranges: Ranges::new(graph, bounds), allowance: Allowance::new(graph) }
    }

    /// Whether a row with these nonlinear terms and bounds is worth a closer look.
    pub fn may_be(graph: &Graph, terms: &[Term], Range { low, high }: Range) -> bool {
        let is_product = |term: &Term| graph.kind(term.0) == Kind::Operation(Operator::TIMES);
        let is_root = matches!(terms, [(id, _)] if atoms::power(graph, *id).is_some_and(|power| power.1 == 0.5));
        (is_root && low == high) || ((low == 0.0 || high == 0.0) && terms.iter().all(is_product))
    }

    pub fn of_row(&self, linear: &[Term], terms: &[Term], bounds: Range) -> Option<Either> {
        match terms {
            _ if linear.is_empty() => self.products(terms, bounds),
            &[root] => self.root(linear, root, bounds.only_value()?),
            _ => None,
        }
    }

    fn products(&self, terms: &[Term], Range { low, high }: Range) -> Option<Either> {
        let product = |&(id, weight): &Term| match (self.graph.kind(id), self.graph.operands(id)) {
            (Kind::Operation(Operator::TIMES), &[u, v]) if u != v => {
                Some((weight, [self.factor(u)?, self.factor(v)?]))
            }
            _ => None,
        };
        let terms: Vec<_> = terms.iter().map(product).collect::<Option<_>>()?;
        let all_have = |sign: f64| {
            terms.iter().all(|(weight, [u, v])| {
                u.sign.zip(v.sign).is_some_and(|(u, v)| sign * weight * u * v > 0.0)
            })
        };
        let must_vanish = (low == 0.0 && high == 0.0 && terms.len() == 1)
            || (high == 0.0 && all_have(1.0))
            || (low == 0.0 && all_have(-1.0));
        must_vanish.then_some(Either { terms, is_root: false })
    }

    /// It must be able to vanish, and not be fixed there.
    fn factor(&self, id: Id) -> Option<Factor> {
        let range = self.ranges.of(id);
        (range.low <= 0.0 && 0.0 <= range.high && range.low < range.high).then_some(())?;
        Some(Factor { value: self.opened(&Combination::of((id, 1.0)))?, sign: range.sign() })
    }

    fn root(&self, linear: &[Term], (id, weight): Term, bound: f64) -> Option<Either> {
        let [u, v] = &atoms::norm(self.graph, &self.allowance, id)?[..] else { return None };
        let entries = [self.opened(u)?, self.opened(v)?];
        let rest = Combination { constant: -bound, terms: linear.to_vec() };
        [[1.0, 1.0], [1.0, -1.0], [-1.0, 1.0], [-1.0, -1.0]].into_iter().find_map(|signs| {
            let [u, v] = [0, 1].map(|k| entries[k].clone().times(signs[k]));
            let sum = Combination {
                constant: u.constant + v.constant,
                terms: [&u.terms[..], &v.terms].concat(),
            };
            let ratio = atoms::ratio_of_sums(self.graph, &rest, &sum)?;
            ((ratio + weight).abs() <= AGREEMENT * weight.abs()).then(|| Either {
                terms: vec![(weight, [u, v].map(|value| Factor { value, sign: Some(1.0) }))],
                is_root: true,
            })
        })
    }

    fn opened(&self, sum: &Combination) -> Option<Combination> {
        atoms::in_variables(self.graph, &self.allowance, sum)
    }
}
