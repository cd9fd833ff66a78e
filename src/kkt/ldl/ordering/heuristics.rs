//! Orders what a first tier leaves, by the fastest means for each heuristic.

use std::cell::OnceCell;
use std::sync::Arc;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use feral_amd::{AmdOptions, CscPattern};
use feral_amf::AmfOptions;
use feral_metis::MetisOptions;

use super::bit_matrix::{BitOrdering, MOST_BIT_NODES};
use super::tier::{PlainGraph, Tier};
use crate::kkt::ldl::graph::Graph;
use crate::kkt::ldl::{FactorError, Stop, poll};
use crate::options::Heuristic;

/// A crate predicted to take more nanoseconds than this runs on a thread that can be left behind,
/// because it cannot be interrupted.
const LONGEST_UNINTERRUPTED: f64 = 2e7;
const POLL_INTERVAL: Duration = Duration::from_millis(20);
/// The crates put last the nodes with some multiple of √n neighbours, as updating their long lists
/// would take most of the time. It is set at this many times the mean degree, within limits.
const DENSE_OVER_MEAN: f64 = 20.0;
const DENSE_OVER_ROOT: (f64, f64) = (2.0, 10.0);
/// Dissection leaves a part to minimum degree once it is this small, or this small a share of the
/// graph. Cutting finer takes longer and saves no fill.
const LEAST_DISSECTED: usize = 200;
const MOST_PARTS: usize = 32;

/// A first tier, and the means to order the rest.
pub(super) struct Split<'a> {
    graph: &'a Graph,
    pub tier: Tier,
    /// Formed only if a crate needs it.
    schur: OnceCell<Arc<PlainGraph>>,
}

impl<'a> Split<'a> {
    pub fn new(graph: &'a Graph, tier: Tier) -> Self {
        Self { graph, tier, schur: OnceCell::new() }
    }

    /// Typical nanoseconds to order the rest.
    pub fn time(&self, heuristic: Heuristic) -> f64 {
        self.crate_time(heuristic).min(self.bit_time(heuristic))
    }

    /// The size of the rest's graph, or a bound on it.
    fn neighbours(&self) -> f64 {
        let Tier { rest, clique_entries, .. } = &self.tier;
        let bound = (self.graph.items.len() + clique_entries).min(rest.len().pow(2));
        self.schur.get().map_or(bound, |schur| schur.neighbours.len()) as f64
    }

    fn crate_time(&self, heuristic: Heuristic) -> f64 {
        let (per_node, per_neighbour) = match heuristic {
            Heuristic::Given => (0.0, 0.0),
            Heuristic::MinimumDegree | Heuristic::MinimumFill => (200.0, 15.0),
            Heuristic::NestedDissection => (4000.0, 50.0),
        };
        per_node * self.tier.rest.len() as f64 + per_neighbour * self.neighbours()
    }

    fn bit_time(&self, heuristic: Heuristic) -> f64 {
        const PER_NODE: f64 = 100.0;
        const PER_BIT: f64 = 0.06;
        const PER_NEIGHBOUR: f64 = 0.7;
        let nodes = self.tier.rest.len();
        let is_local = matches!(heuristic, Heuristic::MinimumDegree | Heuristic::MinimumFill);
        if !is_local || nodes > MOST_BIT_NODES {
            return f64::INFINITY;
        }
        nodes as f64 * (PER_NODE + PER_BIT * nodes as f64) + PER_NEIGHBOUR * self.neighbours()
    }

    pub fn uses_bits(&self, heuristic: Heuristic) -> bool {
        self.bit_time(heuristic) < self.crate_time(heuristic)
    }

    /// The order of all the nodes.
    pub fn order(&self, heuristic: Heuristic, stop: Stop<'_>) -> Result<Vec<u32>, FactorError> {
        poll(stop)?;
        let (graph, tier) = (self.graph, &self.tier);
        let places = if heuristic == Heuristic::Given {
            None
        } else if self.uses_bits(heuristic) {
            let cliques = &mut tier.first.iter().map(|&node| graph.of(node));
            Some(BitOrdering { graph, nodes: &tier.rest, cliques, heuristic, stop }.run()?)
        } else {
            self.order_by_crate(heuristic, stop)?
        };
        let mut order = Vec::with_capacity(graph.len());
        order.extend(&tier.first);
        match places {
            Some(places) => order.extend(places.iter().map(|&place| tier.rest[place as usize])),
            None => order.extend(&tier.rest),
        }
        Ok(order)
    }

    fn order_by_crate(
        &self,
        heuristic: Heuristic,
        stop: Stop<'_>,
    ) -> Result<Option<Vec<i32>>, FactorError> {
        let schur = match self.schur.get() {
            Some(schur) => schur,
            None => {
                let schur = self.tier.schur_graph(self.graph, stop)?;
                self.schur.get_or_init(|| Arc::new(schur))
            }
        };
        if self.crate_time(heuristic) > LONGEST_UNINTERRUPTED {
            let (sender, receiver) = channel();
            let shared = Arc::clone(schur);
            // If the thread cannot start, the sender is dropped and the work is done here.
            let work = move || {
                let order = call_crate(&shared, heuristic);
                release_freed_memory();
                sender.send(order)
            };
            let _ = std::thread::Builder::new().spawn(work);
            loop {
                match receiver.recv_timeout(POLL_INTERVAL) {
                    Ok(order) => return Ok(order),
                    Err(RecvTimeoutError::Timeout) => poll(stop)?,
                    Err(RecvTimeoutError::Disconnected) => break,
                }
            }
        }
        Ok(call_crate(schur, heuristic))
    }
}

/// glibc gives each thread a heap of its own, so what an ordering thread has freed would stay
/// resident, and unused, for the whole solve.
fn release_freed_memory() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    #[allow(unsafe_code)]
    {
        // SAFETY: this is glibc's signature, and the call is sound with any argument on any thread.
        unsafe extern "C" {
            safe fn malloc_trim(kept_bytes: usize) -> std::ffi::c_int;
        }
        malloc_trim(0);
    }
}

/// `None` keeps the given order. Any order gives a right factor, so a failure costs only time.
fn call_crate(graph: &PlainGraph, heuristic: Heuristic) -> Option<Vec<i32>> {
    let PlainGraph { starts, neighbours } = graph;
    let pattern = CscPattern { n: starts.len() - 1, col_ptr: starts, row_idx: neighbours };
    let (nodes, (least, most)) = (pattern.n.max(1) as f64, DENSE_OVER_ROOT);
    let dense_alpha =
        (DENSE_OVER_MEAN * neighbours.len() as f64 / nodes.powf(1.5)).clamp(least, most);
    match heuristic {
        _ if neighbours.is_empty() => None,
        Heuristic::Given => None,
        Heuristic::MinimumDegree => {
            let options = AmdOptions { dense_alpha, ..Default::default() };
            feral_amd::amd_order_opts(&pattern, &options).ok().map(|found| found.0)
        }
        Heuristic::MinimumFill => feral_amf::amf_order_opts(&pattern, &AmfOptions { dense_alpha })
            .ok()
            .map(|found| found.0),
        Heuristic::NestedDissection => {
            let options = MetisOptions {
                dense_quotient_enabled: true,
                nd_to_amd_switch: LEAST_DISSECTED.max(pattern.n / MOST_PARTS) as u32,
                ..Default::default()
            };
            feral_metis::metis_order_full(&pattern, &options).ok().map(|found| found.0)
        }
    }
}
