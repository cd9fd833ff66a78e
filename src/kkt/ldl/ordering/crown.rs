//! Reorders the top of an elimination tree by minimum fill, and keeps the subtrees under it.
//!
//! Nested dissection finds good separators but takes them in a rigid order, which suits meshes
//! better than the irregular graphs of LPs. This is Ashcraft and Liu's multisection.

use super::bit_matrix::{BitOrdering, MOST_BIT_NODES};
use crate::kkt::ldl::graph::{Graph, Lists, NONE};
use crate::kkt::ldl::tree::Tree;
use crate::kkt::ldl::{FactorError, Stop};
use crate::options::Heuristic;

/// Keeps the largest subtrees that hold at most `share` of the nodes each. Returns `None` if too
/// many nodes lie above them.
pub(super) fn reorder(
    graph: &Graph,
    tree: &Tree,
    share: f64,
    stop: Stop<'_>,
) -> Result<Option<Vec<u32>>, FactorError> {
    let size = tree.order.len();
    let largest = ((share * size as f64) as u32).max(1);
    let mut sizes = vec![1_u32; size];
    let (mut order, mut crown) = (Vec::with_capacity(size), Vec::new());
    let mut in_crown = vec![false; size];
    for (column, &node) in tree.order.iter().enumerate() {
        let own = sizes[column];
        if let Some(above) = sizes.get_mut(tree.parent[column] as usize) {
            *above += own;
        }
        in_crown[node as usize] = own > largest;
        if own > largest { crown.push(node) } else { order.push(node) }
    }
    if crown.len() > MOST_BIT_NODES {
        return Ok(None);
    }
    // Each subtree leaves a clique on its neighbours in the crown.
    let mut borders = Lists { starts: vec![0], items: Vec::new() };
    let mut last_seen = vec![NONE; size];
    for column in (0..size).filter(|&column| sizes[column] <= largest) {
        let subtree = borders.len() as u32;
        for &other in graph.of(tree.order[column]) {
            if in_crown[other as usize]
                && std::mem::replace(&mut last_seen[other as usize], subtree) != subtree
            {
                borders.items.push(other);
            }
        }
        if sizes.get(tree.parent[column] as usize).is_none_or(|&above| above > largest) {
            borders.items[borders.starts[subtree as usize]..].sort_unstable();
            borders.starts.push(borders.items.len());
        }
    }
    crown.sort_unstable();
    let cliques = &mut (0..borders.len() as u32).map(|subtree| borders.of(subtree));
    let heuristic = Heuristic::MinimumFill;
    let places = BitOrdering { graph, nodes: &crown, cliques, heuristic, stop }.run()?;
    order.extend(places.iter().map(|&place| crown[place as usize]));
    Ok(Some(order))
}
