//! Lists of nodes in compressed form, and the graph of the KKT matrix.

use super::Pattern;

/// Stands for no node.
pub(super) const NONE: u32 = u32::MAX;

/// A list of items for each key.
#[derive(Clone, Default)]
pub(super) struct Lists<T = u32> {
    pub starts: Vec<usize>,
    pub items: Vec<T>,
}

impl<T: Copy + Default> Lists<T> {
    /// Groups `(key, item)` pairs by key, keeping their order.
    pub fn group(keys: usize, pairs: impl Iterator<Item = (u32, T)> + Clone) -> Self {
        let mut lengths = vec![0; keys];
        pairs.clone().for_each(|(key, _)| lengths[key as usize] += 1);
        let mut filling = Filling::new(lengths.into_iter());
        pairs.for_each(|(key, item)| filling.push(key, item));
        filling.finish()
    }

    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline]
    pub fn of(&self, key: u32) -> &[T] {
        &self.items[self.starts[key as usize]..self.starts[key as usize + 1]]
    }

    #[inline]
    pub fn length(&self, key: u32) -> usize {
        self.starts[key as usize + 1] - self.starts[key as usize]
    }
}

/// Lists of known lengths, filled in any order.
pub(super) struct Filling<T>(Lists<T>);

impl<T: Copy + Default> Filling<T> {
    pub fn new(lengths: impl Iterator<Item = usize>) -> Self {
        let mut total = 0;
        let offsets = lengths.map(|length| {
            total += length;
            total - length
        });
        // Each list's cursor stands where its end will be recorded.
        let starts = std::iter::once(0).chain(offsets).collect();
        Self(Lists { starts, items: vec![T::default(); total] })
    }

    #[inline]
    pub fn push(&mut self, key: u32, item: T) {
        let cursor = &mut self.0.starts[key as usize + 1];
        self.0.items[*cursor] = item;
        *cursor += 1;
    }

    pub fn finish(self) -> Lists<T> {
        self.0
    }
}

/// Each node's neighbours, in increasing order.
pub(super) type Graph = Lists;

pub(super) fn kkt_graph(pattern: &Pattern<'_>) -> Graph {
    let pairs = edges(pattern).flat_map(|(low, high, _)| [(low, high), (high, low)]);
    Graph::group(pattern.jacobian.columns() + pattern.jacobian.rows(), pairs)
}

/// The entries off the diagonal as `(lower node, higher node, entry)`, where H's entries are
/// numbered before A's.
pub(super) fn edges<'a>(
    pattern: &Pattern<'a>,
) -> impl Iterator<Item = (u32, u32, u32)> + Clone + 'a {
    let Pattern { hessian, jacobian, .. } = *pattern;
    let (n, before) = (jacobian.columns(), hessian.nonzeros());
    let curvature = (0..n)
        .flat_map(move |j| hessian.span(j).map(move |k| (hessian.indices[k], j as u32, k as u32)))
        .filter(|(i, j, _)| i != j);
    curvature.chain((0..n).flat_map(move |j| {
        let edge = move |k: usize| (j as u32, n as u32 + jacobian.indices[k], (before + k) as u32);
        jacobian.span(j).map(edge)
    }))
}

/// The place in `nodes` of each of a graph's `size` nodes, or `NONE`.
pub(super) fn places(nodes: &[u32], size: usize) -> Vec<u32> {
    let mut places = vec![NONE; size];
    (0..).zip(nodes).for_each(|(place, &node)| places[node as usize] = place);
    places
}
