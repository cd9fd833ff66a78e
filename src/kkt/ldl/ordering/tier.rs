//! The first tier: nodes that are not neighbours of each other and are eliminated before the rest.

use crate::kkt::ldl::cost::{OPERATION, SCATTER};
use crate::kkt::ldl::graph::{Graph, NONE, places};
use crate::kkt::ldl::{FactorError, Pattern, Stop, memory, poll};
use crate::options::Favour;

/// A node with no more neighbours than this is never dense.
pub(super) const NEVER_DENSE: usize = 32;
/// The cliques of nodes with no more neighbours than this add little fill.
const SHORT: usize = 16;
/// The tier's cliques may hold this many entries for each entry of the matrix, which keeps the
/// time and memory to form them linear.
const CLIQUE_ENTRIES_PER_ENTRY: usize = 200;
/// The most in any case, which the crates' 32-bit offsets hold with room to work.
const MOST_CLIQUE_ENTRIES: usize = 1 << 27;
/// What an entry of the rest's graph takes, with the workspace to order it.
const BYTES_PER_ENTRY: u64 = 16;
/// A dense node's row of L is seldom full: the share of the other side that it reaches.
const DENSE_REACH: f64 = 0.5;
/// Nodes between two looks at the stop signal.
const POLL_INTERVAL: usize = 1024;

/// A symmetric graph with sorted lists, in the form that the ordering crates take.
pub(super) struct PlainGraph {
    pub starts: Vec<i32>,
    pub neighbours: Vec<i32>,
}

pub(super) struct Tier {
    pub favour: Option<Favour>,
    pub first: Vec<u32>,
    pub rest: Vec<u32>,
    /// The sum of the squares of the first tier's degrees.
    pub clique_entries: usize,
}

impl Tier {
    /// With no side favoured, the tier is empty.
    pub fn new(
        graph: &Graph,
        pattern: &Pattern<'_>,
        favour: Option<Favour>,
        dense_threshold: Option<usize>,
    ) -> Self {
        let (n, size) = (pattern.jacobian.columns() as u32, graph.len() as u32);
        let side = match favour {
            Some(Favour::Primal) => 0..n,
            Some(Favour::Dual) => n..size,
            None => 0..0,
        };
        // Lists are sorted, so a variable's first neighbour shows whether H couples it.
        let is_eligible = |&node: &u32| {
            !pattern.weak[node as usize]
                && graph.of(node).first().is_none_or(|other| !side.contains(other))
        };
        let mut first: Vec<u32> = side.clone().filter(is_eligible).collect();
        let longest = longest_sparse(graph, &first, graph.len() - side.len(), dense_threshold);
        first.retain(|&node| graph.length(node) <= longest);
        let mut chosen = first.iter().peekable();
        let rest = (0..size).filter(|node| chosen.next_if_eq(&node).is_none()).collect();
        let clique_entries = first.iter().map(|&node| graph.length(node).pow(2)).sum();
        Self { favour, first, rest, clique_entries }
    }

    /// Whether the tier takes most of the nodes and all are short, so that no order does much
    /// better by starting elsewhere.
    pub fn is_plainly_best(&self, graph: &Graph) -> bool {
        self.first.len() >= self.rest.len()
            && self.first.iter().all(|&node| graph.length(node) <= SHORT)
    }

    /// The graph of the rest once the first tier is eliminated.
    pub fn schur_graph(&self, graph: &Graph, stop: Stop<'_>) -> Result<PlainGraph, FactorError> {
        let local = places(&self.rest, graph.len());
        let renumbered: Vec<u32> = graph.items.iter().map(|&node| local[node as usize]).collect();
        // Nodes are visited in order, so each clique's earlier members are a growing prefix.
        let mut visited = vec![0; graph.len()];
        let size = self.rest.len();
        let (mut last_seen, mut found) = (vec![NONE; size], vec![0; size + 1]);
        let (mut earlier, mut ends) = (Vec::new(), Vec::with_capacity(size));
        let mut starts = vec![0_i32; size + 2];
        for (index, &node) in (0..).zip(&self.rest) {
            if index as usize % POLL_INTERVAL == POLL_INTERVAL - 1 {
                poll(stop)?;
            }
            let mut count = 0;
            let mut meet = |other: u32| {
                found[count] = other;
                count += usize::from(last_seen[other as usize] != index);
                last_seen[other as usize] = index;
            };
            for &neighbour in graph.of(node) {
                let neighbour = neighbour as usize;
                if local[neighbour] == NONE {
                    let members = &renumbered[graph.starts[neighbour]..][..visited[neighbour]];
                    members.iter().for_each(|&other| meet(other));
                    visited[neighbour] += 1;
                } else if local[neighbour] < index {
                    meet(local[neighbour]);
                }
            }
            found[..count].iter().for_each(|&other| starts[other as usize + 2] += 1);
            starts[index as usize + 2] += count as i32;
            earlier.extend_from_slice(&found[..count]);
            ends.push(earlier.len());
        }
        Ok(mirror(&earlier, &ends, starts))
    }
}

/// The whole graph with sorted lists, from each node's earlier neighbours in any order. `starts`
/// holds the degrees from its third place on.
fn mirror(earlier: &[u32], ends: &[usize], mut starts: Vec<i32>) -> PlainGraph {
    let size = ends.len();
    (2..size + 2).for_each(|node| starts[node] += starts[node - 1]);
    starts.remove(0);
    let mut neighbours = vec![0; 2 * earlier.len()];
    let mut cursors = vec![0; size];
    let mut begin = 0;
    for (node, &end) in ends.iter().enumerate() {
        cursors[node] = starts[node] as usize + end - begin;
        for &other in &earlier[begin..end] {
            neighbours[cursors[other as usize]] = node as i32;
            cursors[other as usize] += 1;
        }
        begin = end;
    }
    cursors.iter_mut().zip(&starts).for_each(|(cursor, &start)| *cursor = start as usize);
    for node in 0..size {
        for at in cursors[node]..starts[node + 1] as usize {
            let later = neighbours[at] as usize;
            neighbours[cursors[later]] = node as i32;
            cursors[later] += 1;
        }
    }
    PlainGraph { starts, neighbours }
}

/// The largest degree allowed in the tier. Unless the user sets it, it balances the clique of the
/// longest node kept against a long row of L for each one left out.
fn longest_sparse(graph: &Graph, nodes: &[u32], others: usize, wanted: Option<usize>) -> usize {
    let degrees = nodes.iter().map(|&node| graph.length(node));
    let mut long: Vec<usize> = degrees.filter(|&degree| degree > NEVER_DENSE).collect();
    long.sort_unstable_by(|a, b| b.cmp(a));
    let mut allowed = match wanted {
        Some(_) => MOST_CLIQUE_ENTRIES,
        None => MOST_CLIQUE_ENTRIES.min(CLIQUE_ENTRIES_PER_ENTRY * graph.items.len()),
    };
    let mut entries: usize = long.iter().map(|degree| degree * degree).sum();
    while !memory::fits(BYTES_PER_ENTRY * allowed.min(entries).min(others * others) as u64) {
        allowed /= 2;
    }
    let mut best = (f64::INFINITY, NEVER_DENSE);
    for (left_out, &degree) in long.iter().chain(&[NEVER_DENSE]).enumerate() {
        if entries <= allowed && (left_out == 0 || long[left_out - 1] > degree) {
            if let Some(wanted) = wanted {
                return if left_out == 0 { wanted } else { wanted.min(degree) };
            }
            let (dense, clique) = (left_out as f64, (left_out + degree) as f64);
            let operations = clique.powi(3) / 3.0 + DENSE_REACH * others as f64 * dense * dense;
            let time = OPERATION * operations + 0.5 * SCATTER * entries as f64;
            if time < best.0 {
                best = (time, degree);
            }
        }
        entries = entries.saturating_sub(degree * degree);
    }
    best.1
}
