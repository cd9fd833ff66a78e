//! Products of two short linear forms. Their Hessians are constant, so they are data like the linear
//! terms, and the ASL need not be asked at every point.

use crate::expression::{Graph, Id, Kind, Term, quadratic};

/// Longer forms share work within the ASL.
const LONGEST: usize = 2;

/// A constant plus multiples of variables.
#[derive(Clone, Copy, Default, PartialEq)]
struct Factor {
    constant: f64,
    terms: [(u32, f64); LONGEST],
    count: usize,
}

impl Factor {
    fn add(&mut self, graph: &Graph, (id, weight): Term) -> Option<()> {
        match graph.kind(id) {
            Kind::Variable(j) => {
                *self.terms.get_mut(self.count)? = (j, weight);
                self.count += 1;
            }
            Kind::Sum(constant) => self.constant += weight * constant,
            _ => {}
        }
        graph.terms(id).try_for_each(|(operand, share)| self.add(graph, (operand, weight * share)))
    }

    fn of(graph: &Graph, id: Id) -> Option<Self> {
        let mut factor = Self::default();
        factor.add(graph, (id, 1.0)).map(|()| factor)
    }

    fn terms(&self) -> &[(u32, f64)] {
        &self.terms[..self.count]
    }

    fn at(&self, x: &[f64]) -> f64 {
        self.terms().iter().fold(self.constant, |sum, &(j, a)| sum + a * x[j as usize])
    }
}

pub(super) struct Product {
    /// `None` for the objective.
    pub row: Option<usize>,
    weight: f64,
    first: Factor,
    /// `None` for a square.
    second: Option<Factor>,
}

impl Product {
    pub fn of(graph: &Graph, row: Option<usize>, (id, weight): Term) -> Option<Self> {
        let [a, b] =
            quadratic::factors(graph, id).filter(|_| quadratic::is_quadratic(graph, id))?;
        let (first, second) = (Factor::of(graph, a)?, Factor::of(graph, b)?);
        Some(Self { row, weight, first, second: (first != second).then_some(second) })
    }

    pub fn value(&self, x: &[f64]) -> f64 {
        let first = self.first.at(x);
        self.weight * first * self.second.as_ref().map_or(first, |second| second.at(x))
    }

    pub fn variables(&self) -> impl Iterator<Item = usize> + '_ {
        let second = self.second.iter().flat_map(Factor::terms);
        self.first.terms().iter().chain(second).map(|term| term.0 as usize)
    }

    /// Gives the slope by each of [`Self::variables`], in their order.
    pub fn each_slope(&self, x: &[f64], mut take: impl FnMut(usize, f64)) {
        let mut times = |factor: &Factor, other: f64| {
            factor.terms().iter().for_each(|&(j, a)| take(j as usize, self.weight * a * other))
        };
        match &self.second {
            None => times(&self.first, 2.0 * self.first.at(x)),
            Some(second) => {
                times(&self.first, second.at(x));
                times(second, self.first.at(x));
            }
        }
    }

    /// The entries of one triangle of its Hessian.
    pub fn curvature(&self) -> impl Iterator<Item = (usize, usize, f64)> + '_ {
        self.first.terms().iter().enumerate().flat_map(move |(k, &(i, a))| {
            let partners = self.second.as_ref().map_or(&self.first.terms()[k..], Factor::terms);
            partners.iter().map(move |&(j, b)| {
                let twice = self.second.is_none() || i == j;
                (i as usize, j as usize, self.weight * a * b * if twice { 2.0 } else { 1.0 })
            })
        })
    }
}
