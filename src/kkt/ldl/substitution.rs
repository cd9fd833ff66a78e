//! Forward and backward substitution through the panels.

use pulp::{Simd, WithSimd};

use super::aligned::ALIGNMENT;
use super::structure::Structure;

/// Columns taken together, so that the vector is read once for all of them.
const GROUP: usize = 4;

/// Applies the panels' L⁻¹, D⁻¹ and L⁻ᵀ to `vector`.
pub(super) struct Substitution<'a> {
    pub structure: &'a Structure,
    pub values: &'a [f64],
    pub gathered: &'a mut [f64],
    pub vector: &'a mut [f64],
}

impl WithSimd for Substitution<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { structure, values, gathered, vector } = self;
        for panel in &structure.panels {
            let (rows, values) = (structure.rows_of(panel), &values[panel.span()]);
            let gathered = &mut gathered[..panel.stride()];
            Pass { simd, rows, values, gathered, vector }.forward(panel.width);
        }
        for panel in structure.panels.iter().rev() {
            let (rows, values) = (structure.rows_of(panel), &values[panel.span()]);
            let gathered = &mut gathered[..panel.stride()];
            Pass { simd, rows, values, gathered, vector }.backward(panel.width);
        }
    }
}

/// `C` adjacent columns of a panel.
struct Group<'a, S: Simd, const C: usize> {
    triangle: [&'a [f64]; C],
    /// From row `start`, where the vector that holds the first row below the triangle begins. It
    /// may reach into the triangle.
    tails: [&'a [S::f64s]; C],
    start: usize,
}

/// The work on one panel.
struct Pass<'a, S> {
    simd: S,
    rows: &'a [u32],
    values: &'a [f64],
    gathered: &'a mut [f64],
    vector: &'a mut [f64],
}

impl<'a, S: Simd> Pass<'a, S> {
    #[inline(always)]
    fn forward(&mut self, width: usize) {
        let below = &self.rows[width..];
        if width == 1 {
            let own = self.vector[self.rows[0] as usize];
            self.vector[self.rows[0] as usize] = own / self.values[0];
            for (&row, value) in below.iter().zip(&self.values[1..]) {
                self.vector[row as usize] -= value * own;
            }
            return;
        }
        self.gathered.fill(0.0);
        for first in (0..width).step_by(GROUP) {
            match width - first {
                1 => self.forward_group::<1>(first),
                2 => self.forward_group::<2>(first),
                3 => self.forward_group::<3>(first),
                _ => self.forward_group::<GROUP>(first),
            }
        }
        for (&row, sum) in below.iter().zip(&self.gathered[width..]) {
            self.vector[row as usize] -= sum;
        }
    }

    #[inline(always)]
    fn backward(&mut self, width: usize) {
        let below = &self.rows[width..];
        if width == 1 {
            let (rows, odd_rows) = below.as_chunks::<GROUP>();
            let (values, odd_values) = self.values[1..self.rows.len()].as_chunks::<GROUP>();
            let mut sums = [0.0; GROUP];
            for (rows, values) in rows.iter().zip(values) {
                for k in 0..GROUP {
                    sums[k] += values[k] * self.vector[rows[k] as usize];
                }
            }
            for (&row, value) in odd_rows.iter().zip(odd_values) {
                sums[0] += value * self.vector[row as usize];
            }
            self.vector[self.rows[0] as usize] -= sums.iter().sum::<f64>();
            return;
        }
        let padded = self.gathered.len() - ALIGNMENT;
        self.gathered[padded..].fill(0.0);
        self.gathered[(width - 1) / ALIGNMENT * ALIGNMENT..][..ALIGNMENT].fill(0.0);
        for (entry, &row) in self.gathered[width..].iter_mut().zip(below) {
            *entry = self.vector[row as usize];
        }
        for first in (0..width.div_ceil(GROUP)).rev().map(|group| group * GROUP) {
            match width - first {
                1 => self.backward_group::<1>(first),
                2 => self.backward_group::<2>(first),
                3 => self.backward_group::<3>(first),
                _ => self.backward_group::<GROUP>(first),
            }
        }
    }

    #[inline(always)]
    fn group<const C: usize>(&self, first: usize) -> Group<'a, S, C> {
        let stride = self.gathered.len();
        let start = (first + C) / S::F64_LANES * S::F64_LANES;
        let (mut triangle, mut tails): ([&[f64]; C], [&[S::f64s]; C]) = ([&[]; C], [&[]; C]);
        for c in 0..C {
            let column = &self.values[(first + c) * stride..][..stride];
            triangle[c] = &column[first..][..C];
            tails[c] = S::as_simd_f64s(&column[start..]).0;
        }
        Group { triangle, tails, start }
    }

    /// `gathered` holds what is yet to be subtracted from each row.
    #[inline(always)]
    fn forward_group<const C: usize>(&mut self, first: usize) {
        let (simd, Group { triangle, tails, start }) = (self.simd, self.group::<C>(first));
        let (nodes, pending) = (&self.rows[first..][..C], &self.gathered[first..][..C]);
        let (mut solved, mut weights) = ([0.0; C], [simd.splat_f64s(0.0); C]);
        for c in 0..C {
            let entry = &mut self.vector[nodes[c] as usize];
            solved[c] = *entry - pending[c];
            for k in 0..c {
                solved[c] -= triangle[k][c] * solved[k];
            }
            *entry = solved[c] / triangle[c][c];
            weights[c] = simd.splat_f64s(solved[c]);
        }
        for (v, sum) in S::as_mut_simd_f64s(&mut self.gathered[start..]).0.iter_mut().enumerate() {
            for c in 0..C {
                *sum = simd.mul_add_e_f64s(tails[c][v], weights[c], *sum);
            }
        }
    }

    /// `gathered` holds the solution below the group, and zeros just above that.
    #[inline(always)]
    fn backward_group<const C: usize>(&mut self, first: usize) {
        let (simd, Group { triangle, tails, start }) = (self.simd, self.group::<C>(first));
        let mut sums = [simd.splat_f64s(0.0); C];
        // The rows solved last come last, which hides the wait for them.
        for (v, &known) in S::as_simd_f64s(&self.gathered[start..]).0.iter().enumerate().rev() {
            for c in 0..C {
                sums[c] = simd.mul_add_e_f64s(tails[c][v], known, sums[c]);
            }
        }
        let (nodes, mut solved) = (&self.rows[first..][..C], [0.0; C]);
        for c in (0..C).rev() {
            let entry = &mut self.vector[nodes[c] as usize];
            solved[c] = *entry - simd.reduce_sum_f64s(sums[c]);
            for k in (c + 1..C).rev() {
                solved[c] -= triangle[c][k] * solved[k];
            }
            *entry = solved[c];
        }
        self.gathered[first..][..C].copy_from_slice(&solved);
        if first >= GROUP {
            self.gathered[first - GROUP..first].fill(0.0);
        }
        if first >= ALIGNMENT {
            self.gathered[first - ALIGNMENT..first - GROUP].fill(0.0);
        }
    }
}
