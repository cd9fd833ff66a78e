//! The rows of a stub, evaluated one at a time.

use crate::expression::tape::Tape;
use crate::expression::{Graph, Id, Kind, Term, Walker};
use crate::model::{Model, SparseMatrix, Written};

/// Rows that share much are dear to evaluate apart, so together they may reach each node this often.
const MOST_VISITS: usize = 30;

pub(super) struct Rows<'a> {
    graph: &'a Graph,
    tape: Tape<'a>,
    /// Column `i` is the linear part of row `i`.
    linear: SparseMatrix,
    /// For each row, its nonlinear terms and the nodes that they reach.
    curved: Vec<(&'a [Term], Vec<Id>)>,
}

impl<'a> Rows<'a> {
    pub fn new(model: &Model, written: &'a Written) -> Option<Self> {
        let (graph, mut curved) = (&*written.graph, vec![(&[][..], Vec::new()); model.m()]);
        let mut allowed = MOST_VISITS * (graph.len() + model.m());
        let mut walker = Walker::new(graph);
        for (i, terms) in &written.functions.rows {
            let nodes = walker.reach(graph, terms.iter().map(|term| term.0));
            allowed = allowed.checked_sub(nodes.len())?;
            nodes.sort_unstable();
            curved[*i] = (terms, nodes.to_vec());
        }
        Some(Self { graph, tape: Tape::new(graph), linear: model.matrix.transpose(), curved })
    }

    /// The variables of a row, perhaps with repeats.
    pub fn variables(&self, i: usize) -> impl Iterator<Item = usize> + Clone {
        let curved = self.curved[i].1.iter().filter_map(|&id| match self.graph.kind(id) {
            Kind::Variable(j) => Some(j as usize),
            _ => None,
        });
        self.linear.column(i).filter(|entry| entry.1 != 0.0).map(|entry| entry.0).chain(curved)
    }

    /// NaN where the row is undefined.
    pub fn value(&mut self, i: usize, x: &[f64]) -> f64 {
        let (terms, nodes) = &self.curved[i];
        self.linear.column_dot(i, x) + self.tape.value(nodes, terms, x)
    }

    /// Like [`Self::value`], and passes the parts of each variable's slope to `add`.
    pub fn linearise(&mut self, i: usize, x: &[f64], mut add: impl FnMut(usize, f64)) -> f64 {
        let value = self.value(i, x);
        self.linear.column(i).for_each(|(j, slope)| add(j, slope));
        let (terms, nodes) = &self.curved[i];
        self.tape.gradient(nodes, terms, add);
        value
    }
}
