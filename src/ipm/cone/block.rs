//! The KKT matrix with each cone's `W⁻²` added to the Hessian.
//!
//! A short cone's block is stored whole. A long one's is the identity, plus one outer product, less
//! another. An added row carries the first and an added variable the second, which keeps the matrix
//! sparse and quasidefinite.

use std::f64::consts::FRAC_1_SQRT_2;
use std::ops::Range;

use super::{Scaling, tail_length};
use crate::kkt::Blocks;
use crate::model::SparseMatrix;

/// Whether a cone's whole block has no more entries than its diagonal and the two added nodes would.
fn is_short(cone: &Range<usize>) -> bool {
    cone.len() * (cone.len() + 1) / 2 <= 3 * cone.len()
}

pub(in crate::ipm) struct ConeBlocks {
    hessian: SparseMatrix,
    jacobian: SparseMatrix,
    /// Where each entry of the model's two matrices goes, and then each entry of the cones'.
    slots: [Vec<usize>; 2],
    /// The number of variables added, which is also that of rows.
    pub added: usize,
}

/// An entry for the Hessian (0) or the Jacobian (1).
type Entry = (usize, (usize, usize, f64));

impl ConeBlocks {
    pub fn new(blocks: Blocks<'_>, cones: &[Range<usize>], scalings: &[Scaling]) -> Self {
        let (n, m) = (blocks.jacobian.columns(), blocks.jacobian.rows());
        let added = cones.iter().filter(|cone| !is_short(cone)).count();
        let mut entries =
            [blocks.hessian, blocks.jacobian].map(|own| own.entries().collect::<Vec<_>>());
        each_entry(cones, scalings, (n, m), |(which, entry)| entries[which].push(entry));
        let [hessian, jacobian] = [(0, n), (1, m)].map(|(which, rows)| {
            SparseMatrix::collect(rows + added, n + added, entries[which].iter().copied())
        });
        let slots = [(0, &hessian), (1, &jacobian)].map(|(which, matrix)| {
            entries[which].iter().filter_map(|&(i, j, _)| matrix.position(i, j)).collect()
        });
        Self { hessian, jacobian, slots, added }
    }

    pub fn blocks(&self) -> Blocks<'_> {
        Blocks { hessian: &self.hessian, jacobian: &self.jacobian }
    }

    pub fn update(&mut self, blocks: Blocks<'_>, cones: &[Range<usize>], scalings: &[Scaling]) {
        let mut values = [&mut self.hessian.values, &mut self.jacobian.values];
        let mut next = [0, 0];
        values.iter_mut().for_each(|values| values.fill(0.0));
        let mut put = |which: usize, value: f64| {
            values[which][self.slots[which][next[which]]] += value;
            next[which] += 1;
        };
        blocks.hessian.values.iter().for_each(|&value| put(0, value));
        blocks.jacobian.values.iter().for_each(|&value| put(1, value));
        let shape = (blocks.jacobian.columns(), blocks.jacobian.rows());
        each_entry(cones, scalings, shape, |(which, entry)| put(which, entry.2));
    }
}

fn each_entry(
    cones: &[Range<usize>],
    scalings: &[Scaling],
    (mut variable, mut row): (usize, usize),
    mut take: impl FnMut(Entry),
) {
    for (cone, Scaling { stretch, point, .. }) in cones.iter().zip(scalings) {
        let (first, weight) = (cone.start, stretch.powi(-2));
        let reflected = |k: usize| if k == 0 { point[0] } else { -point[k] };
        if is_short(cone) {
            for (i, j) in (0..cone.len()).flat_map(|j| (0..=j).map(move |i| (i, j))) {
                let reflection = f64::from(i == j) * if j == 0 { 1.0 } else { -1.0 };
                let value = weight * (2.0 * reflected(i) * reflected(j) - reflection);
                take((0, (first + i, first + j, value)));
            }
            continue;
        }
        // The two eigenvalues other than 1 are `steep` and its inverse.
        let tail = tail_length(point);
        let steep = (point[0] + tail).powi(2);
        let [more, less] = [steep - 1.0, 1.0 - steep.recip()]
            .map(|change| FRAC_1_SQRT_2 * (weight * change).sqrt());
        for k in 0..cone.len() {
            let along = if k == 0 { 1.0 } else { reflected(k) / tail.max(f64::MIN_POSITIVE) };
            take((0, (first + k, first + k, weight)));
            take((0, (first + k, variable, if k == 0 { less } else { -less * along })));
            take((1, (row, first + k, more * along)));
        }
        (variable, row) = (variable + 1, row + 1);
    }
}
