//! The symbolic factor: where each number is stored, and which blocks update which.

use std::ops::Range;

use super::aligned::ALIGNMENT;
use super::graph::{Filling, Graph, Lists, NONE, edges, places};
use super::light::LightColumns;
use super::supernodes::Blocks;
use super::{FactorError, Pattern, Stop, poll};

/// Wide enough for dense products to run near their peak, and narrow enough to waste little on
/// the upper triangle and to leave work for other threads.
pub(super) const WIDEST_PANEL: usize = 256;
/// Blocks handled between two looks at the stop signal.
const POLL_INTERVAL: usize = 1024;

/// Adjacent columns of a supernode, stored densely by column with D on the diagonal.
#[derive(Clone)]
pub(super) struct Panel {
    /// Its nodes in `Structure::rows`: first its own columns, then the rows below.
    pub rows: Range<usize>,
    pub width: usize,
    /// Where it starts among the panels' values.
    pub offset: usize,
}

impl Panel {
    /// The distance between columns.
    #[inline]
    pub fn stride(&self) -> usize {
        self.rows.len().next_multiple_of(ALIGNMENT)
    }

    /// Its values, and a margin for the last load of a vector.
    #[inline]
    pub fn span(&self) -> Range<usize> {
        self.offset..self.offset + self.width * self.stride() + ALIGNMENT
    }
}

/// Rows `begin..end` of the panel `source` are columns of the panel that this updates.
#[derive(Clone, Copy, Default)]
pub(super) struct Update {
    pub source: u32,
    pub begin: u32,
    pub end: u32,
}

/// Values are stored as the light columns, one spare slot, and then the panels.
pub(super) struct Structure {
    pub light: LightColumns,
    pub rows: Vec<u32>,
    pub panels: Vec<Panel>,
    pub updates: Lists<Update>,
    /// The slot of each entry of H and then of A. H's diagonal goes to the spare slot.
    pub entry_slots: Vec<u32>,
    /// The `(node, entry)` of each stored diagonal entry of H.
    pub diagonal_entries: Vec<(u32, u32)>,
    pub first_panel_slot: usize,
    pub slots: usize,
}

/// Upper bounds on what a structure and its values will take.
pub(super) struct Size {
    pub slots: u64,
    pub bytes: u64,
}

impl Size {
    pub fn of(blocks: &Blocks, entries: usize) -> Self {
        /// Diagonal, mass, pivot, and the maps that the analysis builds.
        const BYTES_PER_NODE: usize = 64;
        /// An index, and at worst an update or a link for it.
        const BYTES_PER_INDEX: usize = 16;
        let (mut slots, mut indices, mut products) = (ALIGNMENT, entries, 0);
        for (block, &below) in blocks.below.iter().enumerate() {
            let (width, below) = (blocks.nodes.length(block as u32), below as usize);
            indices += below;
            if block < blocks.light {
                slots += below;
                products += below * below / 2;
            } else {
                let stored = |(skip, columns): (usize, usize)| {
                    columns * (width + below - skip).next_multiple_of(ALIGNMENT) + ALIGNMENT
                };
                slots += cuts(width).map(stored).sum::<usize>();
            }
        }
        let nodes = blocks.nodes.items.len();
        let bytes = 8 * slots + 4 * products + BYTES_PER_INDEX * indices + BYTES_PER_NODE * nodes;
        Self { slots: slots as u64, bytes: bytes as u64 }
    }
}

/// The first column and width of each panel of a supernode.
fn cuts(width: usize) -> impl Iterator<Item = (usize, usize)> {
    let step = width.div_ceil(width.div_ceil(WIDEST_PANEL)).next_multiple_of(ALIGNMENT);
    (0..width).step_by(step).map(move |skip| (skip, step.min(width - skip)))
}

impl Structure {
    pub fn new(
        pattern: &Pattern<'_>,
        graph: Graph,
        blocks: &Blocks,
        stop: Stop<'_>,
    ) -> Result<Self, FactorError> {
        let (mut light_rows, spans) = block_rows(&graph, blocks, stop)?;
        drop(graph);
        let light_slots = blocks.below[..blocks.light].iter().map(|&below| below as usize).sum();
        let rows = light_rows.split_off(light_slots);
        light_rows.shrink_to_fit();
        let (mut panels, mut offset) = (Vec::new(), 0);
        for (block, span) in (0..).zip(&spans).skip(blocks.light) {
            for (skip, width) in cuts(blocks.nodes.length(block)) {
                let rows = span.start + skip - light_slots..span.end - light_slots;
                let panel = Panel { rows, width, offset };
                offset = panel.span().end;
                panels.push(panel);
            }
        }
        let hessian = pattern.hessian;
        let diagonal_entry = |j: usize| {
            let last = hessian.span(j).next_back()?;
            (hessian.indices[last] as usize == j).then_some((j as u32, last as u32))
        };
        let first_panel_slot = (light_slots + 1).next_multiple_of(ALIGNMENT);
        let light_nodes = blocks.nodes.items[..blocks.light].to_vec();
        let mut structure = Self {
            light: LightColumns::new(light_nodes, &blocks.below[..blocks.light], light_rows),
            updates: updates(&panels, &rows, blocks.nodes.items.len()),
            rows,
            panels,
            entry_slots: vec![light_slots as u32; hessian.nonzeros() + pattern.jacobian.nonzeros()],
            diagonal_entries: (0..hessian.columns()).filter_map(diagonal_entry).collect(),
            first_panel_slot,
            slots: first_panel_slot + offset,
        };
        structure.find_slots(pattern, blocks, &spans, stop)?;
        Ok(structure)
    }

    #[inline]
    pub fn rows_of(&self, panel: &Panel) -> &[u32] {
        &self.rows[panel.rows.clone()]
    }

    /// The longest column of any panel, with its padding.
    pub fn tallest(&self) -> usize {
        self.panels.iter().map(Panel::stride).max().unwrap_or(0)
    }

    /// Finds, column by column of L, the slot of each entry of the matrix and of each product of
    /// two entries of a light column.
    fn find_slots(
        &mut self,
        pattern: &Pattern<'_>,
        blocks: &Blocks,
        spans: &[Range<usize>],
        stop: Stop<'_>,
    ) -> Result<(), FactorError> {
        let size = blocks.nodes.items.len();
        let position = places(&blocks.nodes.items, size);
        let entries = Lists::group(
            size,
            edges(pattern).map(|(a, b, entry)| {
                let (first, second) = (position[a as usize], position[b as usize]);
                (first.min(second), (if first < second { b } else { a }, entry))
            }),
        );
        let light_rows = &self.light.rows;
        let light_spans = &spans[..blocks.light];
        let mut lengths = vec![0; size];
        let leading = |span: &Range<usize>| span.start..span.end.saturating_sub(1);
        (light_spans.iter().flat_map(leading))
            .for_each(|at| lengths[position[light_rows[at] as usize] as usize] += 1);
        let mut shares = Filling::new(lengths.into_iter());
        let mut product_count = 0;
        for span in light_spans {
            for at in leading(span) {
                let (next, end) = (at as u32 + 1, span.end as u32);
                shares.push(position[light_rows[at] as usize], (next, end, product_count));
                product_count += (end - next) as usize;
            }
        }
        let shares = shares.finish();
        let mut product_slots = vec![0; product_count];

        let mut place = vec![0_u32; size];
        let mut column = 0;
        let mut visit = |rows: &[u32], width: usize, start: usize, stride: usize| {
            (0..).zip(rows).for_each(|(index, &row)| place[row as usize] = index);
            for base in (0..width).map(|k| (start + k * stride) as u32) {
                for &(row, entry) in entries.of(column) {
                    self.entry_slots[entry as usize] = base + place[row as usize];
                }
                for &(next, end, first) in shares.of(column) {
                    let rows = &light_rows[next as usize..end as usize];
                    for (slot, &row) in product_slots[first..].iter_mut().zip(rows) {
                        *slot = base + place[row as usize];
                    }
                }
                column += 1;
            }
        };
        for span in light_spans {
            visit(&light_rows[span.clone()], 1, span.start, 0);
        }
        poll(stop)?;
        for panel in &self.panels {
            let start = self.first_panel_slot + panel.offset;
            visit(&self.rows[panel.rows.clone()], panel.width, start, panel.stride());
        }
        self.light.product_slots = product_slots;
        Ok(())
    }
}

/// The rows of each block in elimination order. A supernode's begin with its own columns.
fn block_rows(
    graph: &Graph,
    blocks: &Blocks,
    stop: Stop<'_>,
) -> Result<(Vec<u32>, Vec<Range<usize>>), FactorError> {
    let count = blocks.nodes.len();
    let mut block_of = vec![0; graph.len()];
    let (mut spans, mut total) = (Vec::with_capacity(count), 0);
    for (block, &below) in (0..).zip(&blocks.below) {
        let nodes = blocks.nodes.of(block);
        nodes.iter().for_each(|&node| block_of[node as usize] = block);
        spans.push(total..total);
        total += below as usize + if block as usize >= blocks.light { nodes.len() } else { 0 };
    }
    let mut rows = vec![0; total];
    let mut last_row = vec![NONE; count];
    for block in 0..count as u32 {
        if block as usize % POLL_INTERVAL == POLL_INTERVAL - 1 {
            poll(stop)?;
        }
        for &node in blocks.nodes.of(block) {
            let mut append = |to: u32| {
                rows[spans[to as usize].end] = node;
                spans[to as usize].end += 1;
            };
            if block as usize >= blocks.light {
                append(block);
            }
            for &neighbour in graph.of(node) {
                let mut at = block_of[neighbour as usize];
                while at < block && std::mem::replace(&mut last_row[at as usize], node) != node {
                    append(at);
                    at = blocks.parent[at as usize];
                }
            }
        }
    }
    Ok((rows, spans))
}

/// For each panel, the earlier ones that update it, in order.
fn updates(panels: &[Panel], rows: &[u32], nodes: usize) -> Lists<Update> {
    let mut panel_of = vec![0; nodes];
    for (index, panel) in (0..).zip(panels) {
        let columns = &rows[panel.rows.start..][..panel.width];
        columns.iter().for_each(|&node| panel_of[node as usize] = index);
    }
    let mut found = Vec::new();
    for (source, panel) in (0..).zip(panels) {
        let mut begin = panel.width as u32;
        let below = &rows[panel.rows.clone()][panel.width..];
        for run in below.chunk_by(|&a, &b| panel_of[a as usize] == panel_of[b as usize]) {
            let end = begin + run.len() as u32;
            found.push((panel_of[run[0] as usize], Update { source, begin, end }));
            begin = end;
        }
    }
    Lists::group(panels.len(), found.iter().copied())
}
