//! The terms of a large model in several stubs, which the ASL can evaluate side by side.
//!
//! The parts depend on the model alone, so any number of threads gives the same answer.

use std::sync::{Mutex, PoisonError};
use std::thread;

use super::asl::{Asl, Culprit, Result, Trouble};
use super::division::Use;
use super::rewrite::Map;
use crate::expression::{Functions, Graph, Id, Term, Walker};
use crate::model::EvalError;

/// A part of this many operations takes several times as long as starting a thread does.
pub(super) const LEAST_OPERATIONS: usize = 8_000;
const MOST_PARTS: usize = 8;
/// What several parts use is repeated in each, which may add this share to the work.
const MOST_REPEATED: f64 = 0.2;

/// How the functions of one part enter the model.
pub(super) struct Part {
    pub map: Map,
    pub uses: Vec<Use>,
}

impl Part {
    pub fn blame(&self, trouble: Trouble) -> EvalError {
        let row = match trouble.culprit {
            Culprit::Row(row) => self.map.rows.get(row).copied().flatten(),
            Culprit::Defined(k) => self.map.defined.get(k).and_then(|defined| defined.1),
            Culprit::Objective | Culprit::Import | Culprit::Library => None,
        };
        EvalError { row, ..trouble.into() }
    }
}

/// Evaluates a part, in the numbering of its map. Results at the last point are computed once.
pub(super) trait Engine: Send {
    fn move_to(&mut self, x: &[f64], variables: &[usize]);
    /// The objective and the rows.
    fn values(&mut self) -> Result<(f64, &[f64])>;
    /// The gradient and the Jacobian.
    fn derivatives(&mut self) -> Result<(&[f64], &[f64])>;
    fn hessian_pattern(&self) -> Vec<(usize, usize)>;
    fn update_hessian(&mut self, weight: f64, row_weights: &mut dyn Iterator<Item = (usize, f64)>);
    /// What the last update found.
    fn hessian(&self) -> Result<&[f64]>;
}

impl Engine for Asl {
    fn move_to(&mut self, x: &[f64], variables: &[usize]) {
        self.move_to(variables.iter().map(|&j| x[j]));
    }

    fn values(&mut self) -> Result<(f64, &[f64])> {
        self.values()
    }

    fn derivatives(&mut self) -> Result<(&[f64], &[f64])> {
        self.derivatives()
    }

    fn hessian_pattern(&self) -> Vec<(usize, usize)> {
        self.hessian_pattern().collect()
    }

    fn update_hessian(&mut self, weight: f64, row_weights: &mut dyn Iterator<Item = (usize, f64)>) {
        self.update_hessian(weight, row_weights);
    }

    fn hessian(&self) -> Result<&[f64]> {
        self.hessian()
    }
}

/// Cuts the list of the objective's terms and the rows into parts of equal length.
pub(super) fn split(
    graph: &Graph,
    functions: Functions,
    uses: Vec<Use>,
) -> Vec<(Functions, Vec<Use>)> {
    let mut walker = Walker::new(graph);
    let mut operations = |functions: &Functions| {
        let is_operation = |id: &&Id| !graph.is_affine(**id);
        walker.reach(graph, functions.roots()).iter().filter(is_operation).count()
    };
    // Imported functions may not expect to be called from two threads.
    let whole = if graph.imports.is_empty() { operations(&functions) } else { 0 };
    let count = 1 << (whole / LEAST_OPERATIONS).clamp(1, MOST_PARTS).ilog2();
    if count == 1 {
        return vec![(functions, uses)];
    }
    let mut parts: Vec<(Functions, Vec<Use>)> = (0..count).map(|_| Default::default()).collect();
    let (length, mut done) = (functions.roots().count(), 0);
    let mut next = |terms: &[Term]| {
        done += terms.len();
        (done - 1) * count / length
    };
    for &term in &functions.objective {
        parts[next(&[term])].0.objective.push(term);
    }
    let place = |row: &(usize, Vec<Term>)| {
        let part = next(&row.1);
        parts[part].0.rows.push(row.clone());
        (part, parts[part].0.rows.len() - 1)
    };
    let places: Vec<(usize, usize)> = functions.rows.iter().map(place).collect();
    for &used in &uses {
        let (part, function) = places[used.function];
        parts[part].1.push(Use { function, ..used });
    }
    parts.retain(|part| part.0.roots().next().is_some());
    let total: usize = parts.iter().map(|part| operations(&part.0)).sum();
    if total as f64 <= (1.0 + MOST_REPEATED) * whole as f64 {
        parts
    } else {
        vec![(functions, uses)]
    }
}

/// Does the `work` for each of the `tasks`, on up to so many threads.
pub(super) fn share<T>(
    threads: usize,
    tasks: impl ExactSizeIterator<Item = T> + Send,
    work: impl Fn(T) + Sync,
) {
    let helpers = threads.min(tasks.len()).saturating_sub(1);
    if helpers == 0 {
        return tasks.for_each(work);
    }
    let tasks = Mutex::new(tasks);
    let next = || tasks.lock().unwrap_or_else(PoisonError::into_inner).next();
    let run = || std::iter::from_fn(next).for_each(&work);
    thread::scope(|scope| {
        // A thread that cannot be had leaves its share to the others.
        (0..helpers).for_each(|_| drop(thread::Builder::new().spawn_scoped(scope, run)));
        run();
    });
}
