//! Minimum degree and minimum fill on a matrix of bits. Up to some thousands of nodes this is
//! several times faster than a quotient graph, its degrees are exact, and dense nodes cost nothing
//! extra.

use pulp::{Simd, WithSimd};

use crate::kkt::ldl::graph::{Graph, NONE, places};
use crate::kkt::ldl::{FactorError, Stop, poll};
use crate::options::Heuristic;

const BITS: usize = u64::BITS as usize;
/// A matrix for this many nodes takes 32 MB.
pub(super) const MOST_BIT_NODES: usize = 1 << 14;
/// Words written between two looks at the stop signal.
const POLL_WORK: usize = 1 << 23;

/// Orders some of a graph's nodes, once the others are eliminated.
pub(super) struct BitOrdering<'a, 'b> {
    pub graph: &'a Graph,
    pub nodes: &'a [u32],
    /// The sets of those nodes that eliminating the others has joined.
    pub cliques: &'a mut dyn Iterator<Item = &'b [u32]>,
    pub heuristic: Heuristic,
    pub stop: Stop<'a>,
}

impl BitOrdering<'_, '_> {
    /// The order, by places in `nodes`.
    pub fn run(self) -> Result<Vec<i32>, FactorError> {
        pulp::Arch::new().dispatch(self)
    }
}

// No vectors are used by name: dispatch gives the loops the processor's bit instructions.
impl WithSimd for BitOrdering<'_, '_> {
    type Output = Result<Vec<i32>, FactorError>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) -> Self::Output {
        let Self { graph, nodes, cliques, heuristic, stop } = self;
        let mut matrix = BitMatrix::new(nodes.len(), heuristic == Heuristic::MinimumFill);
        let local = places(nodes, graph.len());
        for clique in cliques {
            matrix.add_clique(clique, &local);
            matrix.poll(stop)?;
        }
        for (index, &node) in nodes.iter().enumerate() {
            let neighbours = graph.of(node).iter().map(|&other| local[other as usize]);
            matrix.complete_row(index, neighbours.filter(|&other| other != NONE));
        }
        matrix.queue.refresh(0..matrix.words);
        while matrix.order.len() < nodes.len() {
            matrix.eliminate(matrix.queue.least());
            matrix.poll(stop)?;
        }
        Ok(matrix.order)
    }
}

/// Nodes with the same neighbours form a group, which its first member stands for.
#[derive(Clone, Copy)]
struct Node {
    /// The nodes left in its row, which include its own group.
    reach: u32,
    members: u32,
    /// The group, as a ring.
    next: u32,
    /// The largest clique known to hold it at the start.
    clique: u32,
    /// A sum over its row, equal for equal rows.
    hash: u64,
}

/// One nonzero word of a set of nodes.
#[derive(Clone, Copy, Default)]
struct Word {
    index: usize,
    bits: u64,
}

struct BitMatrix {
    by_fill: bool,
    words: usize,
    /// Eliminated nodes' bits are left in the rows, and masked by `alive`.
    rows: Vec<u64>,
    alive: Vec<u64>,
    leaders: Vec<u64>,
    nodes: Vec<Node>,
    queue: Queue,
    order: Vec<i32>,
    clique: Vec<Word>,
    touched: Vec<u32>,
    /// A node lately seen with each hash.
    by_hash: Vec<u32>,
    unpolled_work: usize,
}

impl BitMatrix {
    fn new(size: usize, by_fill: bool) -> Self {
        let words = size.div_ceil(BITS);
        let single = |next| Node { reach: 0, members: 1, next, clique: 1, hash: 0 };
        Self {
            by_fill,
            words,
            rows: vec![0; size * words],
            alive: vec![!0; words],
            leaders: vec![!0; words],
            nodes: (0..size as u32).map(single).collect(),
            queue: Queue { scores: vec![[NONE; BITS]; words], least: vec![NONE; words] },
            order: Vec::with_capacity(size),
            clique: Vec::with_capacity(words),
            touched: Vec::with_capacity(size),
            by_hash: vec![0; 2 * size.next_power_of_two()],
            unpolled_work: 0,
        }
    }

    #[inline(always)]
    fn poll(&mut self, stop: Stop<'_>) -> Result<(), FactorError> {
        if self.unpolled_work < POLL_WORK {
            return Ok(());
        }
        self.unpolled_work = 0;
        poll(stop)
    }

    #[inline(always)]
    fn add_clique(&mut self, members: &[u32], local: &[u32]) {
        self.clique.clear();
        for node in members.iter().map(|&member| local[member as usize] as usize) {
            match self.clique.last_mut() {
                Some(word) if word.index == node / BITS => word.bits |= bit(node),
                _ => self.clique.push(Word { index: node / BITS, bits: bit(node) }),
            }
        }
        for node in members.iter().map(|&member| local[member as usize] as usize) {
            let row = &mut self.rows[node * self.words..][..self.words];
            self.clique.iter().for_each(|word| row[word.index] |= word.bits);
            self.nodes[node].clique = self.nodes[node].clique.max(members.len() as u32);
        }
        self.unpolled_work += members.len() * self.clique.len();
    }

    #[inline(always)]
    fn complete_row(&mut self, node: usize, neighbours: impl Iterator<Item = u32>) {
        let row = &mut self.rows[node * self.words..][..self.words];
        for other in neighbours {
            row[other as usize / BITS] |= bit(other as usize);
        }
        row[node / BITS] |= bit(node);
        let own = &mut self.nodes[node];
        for (index, &bits) in row.iter().enumerate() {
            own.reach += bits.count_ones();
            own.hash = own.hash.wrapping_add(hash(index, bits));
        }
        let clique = own.clique;
        self.rescore(node, clique);
    }

    /// Eliminates a group, joins its neighbours to each other, and eliminates those of them that
    /// have no others.
    #[inline(always)]
    fn eliminate(&mut self, pivot: usize) {
        let Node { reach, members, .. } = self.nodes[pivot];
        self.clique.resize(self.words, Word::default());
        let mut length = 0;
        let row = &self.rows[pivot * self.words..][..self.words];
        for (index, (bits, alive)) in row.iter().zip(&self.alive).enumerate() {
            self.clique[length] = Word { index, bits: bits & alive };
            length += usize::from(bits & alive != 0);
        }
        self.clique.truncate(length);
        let (mut gone, mut gone_hash) = (members, self.retire(pivot));
        self.touched.clear();
        for at in 0..length {
            let Word { index, bits } = self.clique[at];
            let mut leaders = bits & self.leaders[index];
            while leaders != 0 {
                let node = index * BITS + leaders.trailing_zeros() as usize;
                leaders &= leaders - 1;
                if self.join_clique(node) == reach {
                    gone += self.nodes[node].members;
                    gone_hash = gone_hash.wrapping_add(self.retire(node));
                } else {
                    self.touched.push(node as u32);
                }
            }
        }
        self.unpolled_work += length * self.touched.len();
        for at in 0..self.touched.len() {
            let node = self.touched[at] as usize;
            self.nodes[node].reach -= gone;
            self.nodes[node].hash = self.nodes[node].hash.wrapping_sub(gone_hash);
            let leader = self.join_twin(node);
            self.rescore(leader, reach - gone);
            if leader != node {
                // The twin need not have been a neighbour of the pivot.
                self.queue.refresh(std::iter::once(leader / BITS));
            }
        }
        self.queue.refresh(self.clique.iter().map(|word| word.index));
    }

    /// Adds the clique to a node's row, and returns the new reach.
    #[inline(always)]
    fn join_clique(&mut self, node: usize) -> u32 {
        let row = &mut self.rows[node * self.words..][..self.words];
        let Node { mut reach, hash: mut sum, .. } = self.nodes[node];
        for word in &self.clique {
            let new = word.bits & !row[word.index];
            row[word.index] |= new;
            reach += new.count_ones();
            sum = sum.wrapping_add(hash(word.index, new));
        }
        (self.nodes[node].reach, self.nodes[node].hash) = (reach, sum);
        reach
    }

    /// Puts a group in the order, and returns its share of a row's hash.
    #[inline(always)]
    fn retire(&mut self, leader: usize) -> u64 {
        self.depose(leader);
        let (mut node, mut sum) = (leader, 0_u64);
        for _ in 0..self.nodes[leader].members {
            self.order.push(node as i32);
            self.alive[node / BITS] &= !bit(node);
            sum = sum.wrapping_add(hash(node / BITS, bit(node)));
            node = self.nodes[node].next as usize;
        }
        sum
    }

    #[inline(always)]
    fn depose(&mut self, node: usize) {
        self.leaders[node / BITS] &= !bit(node);
        self.queue.set(node, NONE);
    }

    /// Merges a node's group into one with the same row, if one is found. Returns the leader.
    #[inline(always)]
    fn join_twin(&mut self, node: usize) -> usize {
        let own = self.nodes[node];
        let slot = (own.hash.wrapping_mul(MIXER) >> 40) as usize & (self.by_hash.len() - 1);
        let other = self.by_hash[slot] as usize;
        let twin = self.nodes[other];
        let row = |node: usize| &self.rows[node * self.words..][..self.words];
        // Of the clique's nodes, only earlier ones are up to date.
        let is_twin = twin.hash == own.hash
            && twin.reach == own.reach
            && other < node
            && self.leaders[other / BITS] & bit(other) != 0
            && (row(node).iter().zip(row(other)).zip(&self.alive))
                .fold(0, |differences, ((a, b), alive)| differences | ((a ^ b) & alive))
                == 0;
        if !is_twin {
            self.by_hash[slot] = node as u32;
            return node;
        }
        self.nodes[other] = Node { members: twin.members + own.members, next: own.next, ..twin };
        self.nodes[node].next = twin.next;
        self.depose(node);
        other
    }

    /// The fill score counts the pairs of neighbours that do not both lie in the node's latest
    /// clique, and favours large groups: dividing by the root of the size beat both extremes.
    #[inline(always)]
    fn rescore(&mut self, node: usize, clique: u32) {
        let Node { reach, members, .. } = self.nodes[node];
        let (degree, joined) = ((reach - members) as f32, clique.saturating_sub(members) as f32);
        let score = if self.by_fill {
            (degree - joined) * (degree + joined - 1.0).max(0.0) / (members as f32).sqrt()
        } else {
            degree
        };
        self.queue.set(node, score.to_bits());
    }
}

/// 2⁶⁴ over the golden ratio, which spreads any input over the high bits.
const MIXER: u64 = 0x9E37_79B9_7F4A_7C15;

#[inline(always)]
fn bit(node: usize) -> u64 {
    1 << (node % BITS)
}

/// Adds up over disjoint sets of bits, so a row's hash can follow its changes.
#[inline(always)]
fn hash(index: usize, bits: u64) -> u64 {
    bits.wrapping_mul((2 * index as u64 + 1).wrapping_mul(MIXER))
}

/// Scores, and the least of each word's nodes. Scores change far more often than the least is
/// taken, so a change is one store.
struct Queue {
    scores: Vec<[u32; BITS]>,
    least: Vec<u32>,
}

impl Queue {
    #[inline(always)]
    fn set(&mut self, node: usize, score: u32) {
        self.scores[node / BITS][node % BITS] = score;
    }

    #[inline(always)]
    fn refresh(&mut self, words: impl Iterator<Item = usize>) {
        for word in words {
            self.least[word] = smallest(&self.scores[word]);
        }
    }

    #[inline(always)]
    fn least(&self) -> usize {
        let score = smallest(&self.least);
        let word = self.least.iter().position(|&least| least == score).unwrap_or(0);
        let mut matches = 0_u64;
        for (place, &other) in self.scores[word].iter().enumerate() {
            matches |= u64::from(other == score) << place;
        }
        word * BITS + matches.trailing_zeros() as usize
    }
}

#[inline(always)]
fn smallest(scores: &[u32]) -> u32 {
    let mut least = NONE;
    for &score in scores {
        least = least.min(score);
    }
    least
}
