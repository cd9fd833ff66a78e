//! Divides the columns of L into light ones, which stand alone, and supernodes.

use super::cost::{ALIKE, ENTRY, OPERATION, SCATTER};
use super::graph::{Lists, NONE};
use super::tree::Tree;

/// Up to this length, a list of where each product goes beats the dense kernels' set-up.
pub(super) const LONGEST_LIGHT: usize = 16;
/// Light columns are sorted in stretches this long, whose entries stay in cache from level to level.
const STRETCH: u32 = 2048;
/// What a supernode costs in an iteration, in nanoseconds: in itself, and for each row below it.
const SUPERNODE: f64 = 600.0;
const SUPERNODE_ROW: f64 = 20.0;
/// A merger that would pay even if repeated this often goes ahead, whatever zeros came before.
const LIKE_STEPS: f64 = 8.0;
/// Siblings share a supernode up to this share of their length, as its triangle is all zeros.
const SIBLING_WIDTH_SHARE: f64 = 0.25;
/// More siblings than this make the dense product no faster.
const MOST_SIBLINGS: u32 = 32;

/// The final order, cut into blocks. The first `light` blocks are single light columns.
pub(super) struct Blocks {
    /// The nodes of each block. Its `items` are the elimination order.
    pub nodes: Lists,
    pub light: usize,
    pub parent: Vec<u32>,
    /// The number of rows below each block: exact for a light one, otherwise an upper bound.
    pub below: Vec<u32>,
}

impl Blocks {
    pub fn new(tree: &Tree) -> Self {
        let size = tree.order.len();
        let levels = light_levels(tree);
        let mut tops = light_order(tree, &levels);
        let light = tops.len();
        let merged = Merged::new(tree, &levels);
        let heavy = (0..size).filter(|&column| levels[column] == NONE);
        tops.extend(heavy.clone().filter(|&c| merged.into[c] == NONE).map(|c| c as u32));

        let mut block = vec![NONE; size];
        for (index, &top) in (0..).zip(&tops) {
            block[top as usize] = index;
        }
        for column in heavy.rev().filter(|&column| merged.into[column] != NONE) {
            block[column] = block[merged.into[column] as usize];
        }
        let parent_of = |top: u32| block.get(tree.parent[top as usize] as usize).copied();
        Self {
            nodes: Lists::group(tops.len(), block.iter().copied().zip(tree.order.iter().copied())),
            light,
            parent: tops.iter().map(|&top| parent_of(top).unwrap_or(NONE)).collect(),
            below: tops.iter().map(|&top| merged.below[top as usize]).collect(),
        }
    }
}

/// The height of each light column in the tree, and `NONE` for the rest. A column is light if it
/// and all its descendants are short.
fn light_levels(tree: &Tree) -> Vec<u32> {
    let mut levels = vec![0_u32; tree.order.len()];
    for (column, (&count, &parent)) in tree.counts.iter().zip(&tree.parent).enumerate() {
        if count as usize > LONGEST_LIGHT {
            levels[column] = NONE;
        }
        let next = levels[column].saturating_add(1);
        if let Some(above) = levels.get_mut(parent as usize) {
            *above = next.max(*above);
        }
    }
    levels
}

/// Within each stretch of the tree, light columns by level and then length, so that neighbours in
/// the order are independent and run through the same unrolled loop.
fn light_order(tree: &Tree, levels: &[u32]) -> Vec<u32> {
    let light = (0..levels.len() as u32).filter(|&column| levels[column as usize] != NONE);
    let by_length = Lists::group(LONGEST_LIGHT + 1, light.map(|c| (tree.counts[c as usize], c)));
    let pairs = by_length.items.iter().map(|&column| (levels[column as usize], column));
    let depth = pairs.clone().map(|(level, _)| level as usize + 1).max().unwrap_or(0);
    let by_level = Lists::group(depth, pairs).items;

    let stretches = by_level.iter().map(|&column| (column / STRETCH, column));
    Lists::group(levels.len().div_ceil(STRETCH as usize), stretches).items
}

/// Supernodes under construction, each known by its last column.
struct Merged {
    /// The later column whose supernode this one joined.
    into: Vec<u32>,
    width: Vec<u32>,
    below: Vec<u32>,
    /// What its stored zeros cost in an iteration.
    waste: Vec<f32>,
}

impl Merged {
    fn new(tree: &Tree, levels: &[u32]) -> Self {
        let size = levels.len();
        let mut merged = Self {
            into: vec![NONE; size],
            width: vec![1; size],
            below: tree.counts.clone(),
            waste: vec![0.0; size],
        };
        // In a postorder, a column's children are the top of the stack.
        let mut waiting: Vec<u32> = Vec::new();
        for column in (0..size as u32).filter(|&column| levels[column as usize] == NONE) {
            let is_child = |&&other: &&u32| tree.parent[other as usize] == column;
            let first = waiting.len() - waiting.iter().rev().take_while(is_child).count();
            merged.adopt(column as usize, &waiting[first..]);
            waiting.truncate(first);
            waiting.push(column);
        }
        merged
    }

    fn adopt(&mut self, parent: usize, children: &[u32]) {
        let children = children.iter().map(|&child| child as usize);
        let longest = children.clone().max_by_key(|&child| (self.below[child], self.width[child]));
        let reach = self.below[parent] + 1;
        let widest = MOST_SIBLINGS.min((SIBLING_WIDTH_SHARE * f64::from(reach)) as u32);
        let mut open: Option<usize> = None;
        if let Some(child) = longest {
            self.absorb(child, parent);
        }
        for child in children {
            if self.into[child] == NONE
                && !self.absorb(child, parent)
                && f64::from(self.below[child]) >= ALIKE * f64::from(reach)
                && self.width[child] < widest
            {
                if let Some(sibling) = open.filter(|&s| self.width[s] + self.width[child] <= widest)
                {
                    self.join(sibling, child);
                    self.below[child] = reach;
                }
                open = Some(child);
            }
        }
    }

    fn join(&mut self, earlier: usize, later: usize) {
        self.into[earlier] = later as u32;
        self.width[later] += self.width[earlier];
    }

    /// Merges a child into its parent if the zeros stored cost less than a supernode of its own.
    /// All the zeros so far count: each step along a band adds few, yet the band must be cut.
    fn absorb(&mut self, child: usize, parent: usize) -> bool {
        let (width, below) = (f64::from(self.width[child]), f64::from(self.below[child]));
        let padded = f64::from(self.width[parent] + self.below[parent]);
        let loss = width * (padded - below) * (ENTRY + (padded + below) * OPERATION);
        let gain = SUPERNODE + below * (SUPERNODE_ROW + 0.5 * below * SCATTER);
        let waste = f64::from(self.waste[child] + self.waste[parent]) + loss;
        let pays = waste.min(LIKE_STEPS * loss) <= gain;
        if pays {
            self.join(child, parent);
            self.waste[parent] = waste as f32;
        }
        pays
    }
}
