//! Terms of one shape, which the ASL evaluates a few at a time with one small stub.
//!
//! The ASL takes over a kilobyte for a term, so on a whole large model it mostly waits for memory. The
//! small stub stays in cache. Its variables are the terms' linear arguments, whose coefficients are data.

use super::asl::{Asl, Culprit, Result, Trouble};
use super::parts::Engine;
use super::rewrite::{Map, Rewriter};
use super::shapes::Shape;
use crate::expression::{Graph, Id, Kind, Term};
use crate::model::SparseMatrix;

/// The terms in the small stub.
const AT_A_TIME: usize = 16;

/// `to` gets `factor` times `from`.
#[derive(Clone, Copy)]
struct Link {
    from: u32,
    to: u32,
    factor: f64,
}

/// How much is known at the point.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Order {
    Values,
    Slopes,
    Curvatures,
}

pub(super) struct Batch {
    asl: Asl,
    /// The number of a term's arguments.
    width: usize,
    /// Each argument's constant, and the links to it from the variables.
    constants: Vec<f64>,
    links: Vec<Link>,
    /// The links from the terms' second derivatives to the Hessian.
    to_hessian: Vec<Link>,
    pattern: Vec<(usize, usize)>,
    point: Vec<f64>,
    arguments: Vec<f64>,
    known: Option<Order>,
    /// What is missing at the point, for each order.
    troubles: [Option<Trouble>; 3],
    /// A Hessian was asked for before, so second derivatives are found along with the first.
    is_curved: bool,
    values: Vec<f64>,
    slopes: Vec<f64>,
    curvatures: Vec<f64>,
    weights: Vec<f64>,
    jacobian: Vec<f64>,
    hessian: Vec<f64>,
}

impl Batch {
    /// `arguments` are those of each term in turn. The map lacks its `rows`.
    pub fn new(graph: &Graph, shape: &Shape, arguments: &[Id]) -> Option<(Self, Map)> {
        let (width, (asl, pairs)) = (shape.arguments(), read(shape)?);
        let (mut constants, mut links, mut starts) =
            (vec![0.0; arguments.len()], Vec::new(), vec![0]);
        for (to, (&id, constant)) in arguments.iter().zip(&mut constants).enumerate() {
            multiply_out(graph, (id, 1.0), to as u32, constant, &mut links);
            starts.push(links.len());
        }
        let mut map = Map {
            jacobian: links.iter().map(|link| link.from).collect(),
            ends: starts.iter().step_by(width).skip(1).copied().collect(),
            ..Map::default()
        };
        let mut numbers = vec![u32::MAX; map.jacobian.iter().max().map_or(0, |&j| j as usize + 1)];
        for link in &mut links {
            let number = &mut numbers[link.from as usize];
            if *number == u32::MAX {
                *number = map.variables.len() as u32;
                map.variables.push(link.from as usize);
            }
            link.from = *number;
        }
        let (count, n) = (arguments.len() / width, map.variables.len());
        let (to_hessian, pattern) = chain_rule(&links, &starts, (width, &pairs), n);
        let batch = Self {
            asl,
            width,
            point: vec![0.0; n],
            arguments: constants.clone(),
            known: None,
            troubles: Default::default(),
            is_curved: false,
            values: vec![0.0; count],
            slopes: vec![0.0; arguments.len()],
            curvatures: vec![0.0; count * pairs.len()],
            weights: vec![0.0; count],
            jacobian: vec![0.0; links.len()],
            hessian: vec![0.0; pattern.len()],
            constants,
            links,
            to_hessian,
            pattern,
        };
        Some((batch, map))
    }

    fn require(&mut self, order: Order) -> Result<()> {
        if self.known < Some(order) {
            let most =
                if order == Order::Slopes && self.is_curved { Order::Curvatures } else { order };
            if self.known.replace(most).is_none() {
                self.troubles = Default::default();
                self.arguments.copy_from_slice(&self.constants);
                for link in &self.links {
                    self.arguments[link.to as usize] +=
                        link.factor * self.point[link.from as usize];
                }
            }
            for first in (0..self.values.len()).step_by(AT_A_TIME) {
                if let Err((order, trouble)) = self.compute(first, most) {
                    let row = if let Culprit::Row(row) = trouble.culprit { row } else { 0 };
                    let culprit = match trouble.culprit {
                        Culprit::Library => Culprit::Library,
                        _ => Culprit::Row((first + row).min(self.values.len() - 1)),
                    };
                    self.troubles[order as usize].get_or_insert(Trouble { culprit, ..trouble });
                }
            }
        }
        self.troubles[..=order as usize].iter().flatten().next().cloned().map_or(Ok(()), Err)
    }

    /// Evaluates the terms from `first` on. The last ones are repeated to fill the stub.
    fn compute(&mut self, first: usize, most: Order) -> std::result::Result<(), (Order, Trouble)> {
        let total = self.values.len();
        let terms = first..total.min(first + AT_A_TIME);
        let own = &self.arguments[terms.start * self.width..terms.end * self.width];
        let last = &own[own.len() - self.width..];
        self.asl.move_to(own.iter().chain(last.iter().cycle()).copied());
        let keep = |all: &mut [f64], found: &[f64]| {
            let each = found.len() / AT_A_TIME;
            all[terms.start * each..terms.end * each].copy_from_slice(&found[..terms.len() * each]);
        };
        keep(&mut self.values, self.asl.values().map_err(|trouble| (Order::Values, trouble))?.1);
        if most >= Order::Slopes {
            keep(
                &mut self.slopes,
                self.asl.derivatives().map_err(|trouble| (Order::Slopes, trouble))?.1,
            );
        }
        if most == Order::Curvatures {
            self.asl.update_hessian(0.0, (0..AT_A_TIME).map(|row| (row, 1.0)));
            keep(&mut self.curvatures, self.asl.hessian().map_err(|trouble| (most, trouble))?);
        }
        Ok(())
    }
}

impl Engine for Batch {
    fn move_to(&mut self, x: &[f64], variables: &[usize]) {
        let mut moved = false;
        for (old, &j) in self.point.iter_mut().zip(variables) {
            moved |= std::mem::replace(old, x[j]).to_bits() != x[j].to_bits();
        }
        self.known = self.known.filter(|_| !moved);
    }

    fn values(&mut self) -> Result<(f64, &[f64])> {
        self.require(Order::Values).map(|()| (0.0, &self.values[..]))
    }

    fn derivatives(&mut self) -> Result<(&[f64], &[f64])> {
        let is_new = self.known < Some(Order::Slopes);
        let outcome = self.require(Order::Slopes);
        for (entry, link) in self.jacobian.iter_mut().zip(&self.links).filter(|_| is_new) {
            *entry = link.factor * self.slopes[link.to as usize];
        }
        outcome.map(|()| (&[][..], &self.jacobian[..]))
    }

    fn hessian_pattern(&self) -> Vec<(usize, usize)> {
        self.pattern.clone()
    }

    fn update_hessian(&mut self, _: f64, row_weights: &mut dyn Iterator<Item = (usize, f64)>) {
        self.is_curved = true;
        // What is missing is kept, and reported with the Hessian.
        let _ = (self.derivatives().map(drop), self.require(Order::Curvatures));
        self.weights.fill(0.0);
        row_weights.for_each(|(term, weight)| self.weights[term] += weight);
        self.hessian.fill(0.0);
        let each = (self.curvatures.len() / self.weights.len()) as u32;
        for &Link { from, to, factor } in &self.to_hessian {
            self.hessian[to as usize] +=
                factor * self.weights[(from / each) as usize] * self.curvatures[from as usize];
        }
    }

    fn hessian(&self) -> Result<&[f64]> {
        self.troubles.iter().flatten().next().cloned().map_or(Ok(&self.hessian), Err)
    }
}

/// The small stub, and the pairs of arguments that have a second derivative.
fn read(shape: &Shape) -> Option<(Asl, Vec<(usize, usize)>)> {
    let ((graph, functions), width) = (shape.copies(AT_A_TIME)?, shape.arguments());
    let (image, map) = Rewriter::new(&graph, 2 * shape.operations()).rewrite(&functions);
    let asl = Asl::read(&image, &[]).ok()?;
    let pattern: Vec<(usize, usize)> = asl.hessian_pattern().collect();
    let pairs = pattern[..pattern.len() / AT_A_TIME].to_vec();
    let shifted =
        |term: usize| pairs.iter().map(move |&(p, q)| (term * width + p, term * width + q));
    let is_regular = map.jacobian.iter().copied().eq(0..(AT_A_TIME * width) as u32)
        && (0..AT_A_TIME).flat_map(shifted).eq(pattern);
    is_regular.then_some((asl, pairs))
}

fn multiply_out(
    graph: &Graph,
    (id, weight): Term,
    to: u32,
    constant: &mut f64,
    links: &mut Vec<Link>,
) {
    match graph.kind(id) {
        Kind::Variable(from) => links.push(Link { from, to, factor: weight }),
        Kind::Sum(own) => *constant += weight * own,
        _ => {}
    }
    for (operand, share) in graph.terms(id) {
        multiply_out(graph, (operand, weight * share), to, constant, links);
    }
}

/// The links from each term's second derivatives to the Hessian by `n` variables, and its pattern.
/// Argument `k` has the `links` from `starts[k]` on.
fn chain_rule(
    links: &[Link],
    starts: &[usize],
    (width, pairs): (usize, &[(usize, usize)]),
    n: usize,
) -> (Vec<Link>, Vec<(usize, usize)>) {
    let (mut to_hessian, mut places) = (Vec::new(), Vec::new());
    let firsts = (0..starts.len() - 1).step_by(width);
    let all = firsts.flat_map(|first| pairs.iter().map(move |&(p, q)| (first + p, first + q)));
    for (from, (p, q)) in (0..).zip(all) {
        for k in starts[p]..starts[p + 1] {
            for l in starts[q].max(k)..starts[q + 1] {
                let (a, b) = (links[k], links[l]);
                let times = if a.from == b.from && k != l { 2.0 } else { 1.0 };
                to_hessian.push(Link { from, to: 0, factor: times * a.factor * b.factor });
                places.push((a.from.min(b.from) as usize, a.from.max(b.from) as usize, 1.0));
            }
        }
    }
    let matrix = SparseMatrix::collect(n, n, places.iter().copied());
    for (link, &(i, j, _)) in to_hessian.iter_mut().zip(&places) {
        link.to = matrix.position(i, j).expect("every place is in the matrix") as u32;
    }
    (to_hessian, matrix.entries().map(|(i, j, _)| (i, j)).collect())
}
