//! The fill-reducing heuristics, each on a plain graph.

use std::sync::Arc;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use feral_amd::CscPattern;
use feral_metis::MetisOptions;

use crate::kkt::ldl::{FactorError, Stop, poll};
use crate::options::Heuristic;

/// A heuristic predicted to take more nanoseconds than this runs on a thread that can be left
/// behind, because the crates cannot be interrupted.
const LONGEST_UNINTERRUPTED: f64 = 2e7;
const POLL_INTERVAL: Duration = Duration::from_millis(20);

/// A symmetric graph with sorted lists, in the form that the ordering crates take.
pub(super) struct PlainGraph {
    pub starts: Vec<i32>,
    pub neighbours: Vec<i32>,
}

impl PlainGraph {
    fn len(&self) -> usize {
        self.starts.len() - 1
    }

    /// Typical nanoseconds to order the graph.
    pub fn ordering_time(&self, heuristic: Heuristic) -> f64 {
        ordering_time(heuristic, self.len(), self.neighbours.len())
    }

    fn order(&self, heuristic: Heuristic) -> Vec<i32> {
        let pattern =
            CscPattern { n: self.len(), col_ptr: &self.starts, row_idx: &self.neighbours };
        let found = match heuristic {
            _ if self.neighbours.is_empty() => None,
            Heuristic::Given => None,
            Heuristic::MinimumDegree => feral_amd::amd_order(&pattern).ok(),
            Heuristic::MinimumFill => feral_amf::amf_order(&pattern).ok(),
            Heuristic::NestedDissection => {
                let options = MetisOptions { dense_quotient_enabled: true, ..Default::default() };
                feral_metis::metis_order_full(&pattern, &options).ok().map(|found| found.0)
            }
        };
        // Any order gives a right factor, so a heuristic that fails costs only time.
        found.unwrap_or_else(|| (0..self.len() as i32).collect())
    }
}

/// Typical nanoseconds to order a graph with so many nodes and neighbours.
pub(super) fn ordering_time(heuristic: Heuristic, nodes: usize, neighbours: usize) -> f64 {
    let (per_node, per_neighbour) = match heuristic {
        Heuristic::Given => (0.0, 0.0),
        Heuristic::MinimumDegree => (150.0, 15.0),
        Heuristic::MinimumFill => (200.0, 20.0),
        Heuristic::NestedDissection => (3000.0, 200.0),
    };
    per_node * nodes as f64 + per_neighbour * neighbours as f64
}

pub(super) fn order(
    graph: &Arc<PlainGraph>,
    heuristic: Heuristic,
    stop: Stop<'_>,
) -> Result<Vec<i32>, FactorError> {
    poll(stop)?;
    if graph.ordering_time(heuristic) > LONGEST_UNINTERRUPTED {
        let (sender, receiver) = channel();
        let shared = Arc::clone(graph);
        // If the thread cannot start, the sender is dropped and the work is done here.
        let _ = std::thread::Builder::new().spawn(move || sender.send(shared.order(heuristic)));
        loop {
            match receiver.recv_timeout(POLL_INTERVAL) {
                Ok(order) => return Ok(order),
                Err(RecvTimeoutError::Timeout) => poll(stop)?,
                Err(RecvTimeoutError::Disconnected) => break,
            }
        }
    }
    Ok(graph.order(heuristic))
}
