//! The elimination tree of an order, and the length of each column of L, in near-linear time.

use super::graph::{Graph, NONE, places};

/// An elimination order in which every subtree is contiguous. Columns are numbered by it.
pub(super) struct Tree {
    /// The node of each column.
    pub order: Vec<u32>,
    pub parent: Vec<u32>,
    /// Nonzeros below the diagonal.
    pub counts: Vec<u32>,
}

impl Tree {
    /// Rearranges `order` without changing the factor.
    pub fn new(graph: &Graph, order: &[u32]) -> Self {
        let mut position = places(order, order.len());
        let given_parent = parents(graph, order, &position);
        let (renumbered, sizes) = postorder(&given_parent);
        let size = order.len();
        let mut tree = Self { order: vec![0; size], parent: vec![NONE; size], counts: Vec::new() };
        let mut first = vec![0; size];
        for (old, &new) in renumbered.iter().enumerate() {
            tree.order[new as usize] = order[old];
            position[order[old] as usize] = new;
            first[new as usize] = new + 1 - sizes[old];
            if let Some(&parent) = renumbered.get(given_parent[old] as usize) {
                tree.parent[new as usize] = parent;
            }
        }
        tree.counts = tree.column_counts(graph, &position, &first);
        tree
    }

    /// Gilbert, Ng and Peyton's method. Each row of L is a subtree: it adds one at each of its
    /// leaves and takes one away where their paths meet and at its root.
    fn column_counts(&self, graph: &Graph, position: &[u32], first: &[u32]) -> Vec<u32> {
        let size = self.order.len();
        let mut change = vec![0_i32; size];
        let mut ancestor: Vec<u32> = (0..size as u32).collect();
        let mut last_seen = vec![NONE; size];
        for (column, &node) in self.order.iter().enumerate() {
            let mut own = -i32::from(last_seen[column] != NONE);
            for &neighbour in graph.of(node) {
                let row = position[neighbour as usize] as usize;
                if row < column {
                    continue;
                }
                let previous = std::mem::replace(&mut last_seen[row], column as u32);
                if previous == NONE {
                    own += 1;
                } else if previous < first[column] {
                    own += 1;
                    change[find_root(&mut ancestor, previous)] -= 1;
                }
            }
            change[column] += own;
            let parent = self.parent[column];
            if parent != NONE {
                ancestor[column] = parent;
                change[parent as usize] += change[column];
            }
        }
        change.into_iter().map(|count| count as u32).collect()
    }

    pub fn nonzeros(&self) -> u64 {
        self.counts.iter().map(|&count| u64::from(count)).sum()
    }

    pub fn operations(&self) -> f64 {
        self.counts.iter().map(|&count| f64::from(count) * (f64::from(count) + 2.0)).sum()
    }
}

#[inline]
fn find_root(ancestor: &mut [u32], start: u32) -> usize {
    let mut at = start as usize;
    while ancestor[at] as usize != at {
        let above = ancestor[ancestor[at] as usize];
        ancestor[at] = above;
        at = above as usize;
    }
    at
}

/// Liu's method, with path compression.
fn parents(graph: &Graph, order: &[u32], position: &[u32]) -> Vec<u32> {
    let mut parent = vec![NONE; order.len()];
    let mut ancestor = vec![NONE; order.len()];
    for (row, &node) in (0..).zip(order) {
        for &neighbour in graph.of(node) {
            let mut at = position[neighbour as usize];
            while at < row {
                let above = std::mem::replace(&mut ancestor[at as usize], row);
                if above == NONE {
                    parent[at as usize] = row;
                }
                at = above;
            }
        }
    }
    parent
}

/// Each column's place in a postorder, and the size of its subtree.
fn postorder(parent: &[u32]) -> (Vec<u32>, Vec<u32>) {
    let size = parent.len();
    let above = |column: usize| size.min(parent[column] as usize);
    let mut sizes = vec![1; size + 1];
    for column in 0..size {
        sizes[above(column)] += sizes[column];
    }
    let mut free_end = vec![size as u32; size + 1];
    let mut place = vec![0; size];
    for column in (0..size).rev() {
        place[column] = free_end[above(column)] - 1;
        free_end[above(column)] -= sizes[column];
        free_end[column] = place[column];
    }
    (place, sizes)
}
