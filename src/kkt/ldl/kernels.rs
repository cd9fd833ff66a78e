//! Dense products for the panels, on whatever vector instructions the processor has.

use faer::linalg::matmul::matmul;
use faer::{Accum, MatMut, MatRef, Par};
use pulp::Simd;

/// Columns of a panel start at multiples of this many numbers and are padded with zeros to the
/// next, so that kernels load whole vectors only.
pub(super) const ALIGNMENT: usize = 8;
/// From this depth and this many columns, faer's packing of its operands pays.
const LEAST_PACKED: usize = 48;

/// Zeros that start on a cache line.
pub(super) struct Aligned {
    storage: Vec<f64>,
    skip: usize,
}

impl Aligned {
    pub fn zeros(length: usize) -> Option<Self> {
        let mut storage: Vec<f64> = Vec::new();
        storage.try_reserve_exact(length + ALIGNMENT).ok()?;
        let skip = storage.as_ptr().align_offset(ALIGNMENT * size_of::<f64>()).min(ALIGNMENT);
        storage.resize(skip + length, 0.0);
        Some(Self { storage, skip })
    }

    #[inline]
    pub fn get(&self) -> &[f64] {
        &self.storage[self.skip..]
    }

    #[inline]
    pub fn get_mut(&mut self) -> &mut [f64] {
        &mut self.storage[self.skip..]
    }
}

/// The product of rows `begin..height` of some columns of L with the transpose of `weights`.
pub(super) struct Product<'a> {
    pub source: &'a [f64],
    pub stride: usize,
    pub depth: usize,
    pub begin: usize,
    pub height: usize,
    /// The first `columns` of those rows times D, stored by column.
    pub weights: &'a [f64],
    pub columns: usize,
}

/// Where a product goes.
pub(super) struct Target<'a> {
    pub values: &'a mut [f64],
    pub stride: usize,
    /// The increasing row, and column, of the target for each row of the source.
    pub places: &'a [u32],
    /// The column at which `values` starts.
    pub shift: usize,
}

impl Product<'_> {
    /// Subtracts the lower trapezium of the product. What lies above the diagonal is spoilt.
    #[inline(always)]
    pub fn subtract_from<S: Simd>(&self, simd: S, target: &mut Target<'_>) {
        let places = &target.places[self.begin..self.height];
        if self.depth.min(self.columns) >= LEAST_PACKED && is_contiguous(places) {
            return self.subtract_packed(target);
        }
        let lanes = S::F64_LANES;
        let mut row = self.begin / lanes * lanes;
        while row < self.height {
            row += lanes
                * match (self.height - row).div_ceil(lanes) {
                    1 => self.strip::<S, 1>(simd, row, target),
                    2 | 4 => self.strip::<S, 2>(simd, row, target),
                    _ => self.strip::<S, 3>(simd, row, target),
                };
        }
    }

    fn subtract_packed(&self, target: &mut Target<'_>) {
        let (rows, corner) = (self.height - self.begin, target.places[self.begin] as usize);
        let start = (corner - target.shift) * target.stride;
        let into = &mut target.values[start..][..self.columns * target.stride];
        let into = MatMut::from_column_major_slice_mut(into, target.stride, self.columns);
        let source = &self.source[..self.stride * self.depth];
        let left = MatRef::from_column_major_slice(source, self.stride, self.depth);
        let weights = &self.weights[..self.columns * self.depth];
        let right = MatRef::from_column_major_slice(weights, self.columns, self.depth);
        let (into, left) = (into.subrows_mut(corner, rows), left.subrows(self.begin, rows));
        matmul(into, Accum::Add, left, right.transpose(), -1.0, Par::Seq);
    }

    /// Handles `V` vectors of rows from `row` on, and returns `V`.
    #[inline(always)]
    fn strip<S: Simd, const V: usize>(&self, simd: S, row: usize, to: &mut Target<'_>) -> usize {
        let columns = self.columns.min(row + V * S::F64_LANES - self.begin);
        let mut column = 0;
        while column < columns {
            column += match columns - column {
                8.. if S::REGISTER_COUNT >= 32 => self.tile::<S, V, 8>(simd, row, column, to),
                4.. => self.tile::<S, V, 4>(simd, row, column, to),
                2.. => self.tile::<S, V, 2>(simd, row, column, to),
                _ => self.tile::<S, V, 1>(simd, row, column, to),
            };
        }
        V
    }

    /// Forms `V` vectors of `C` columns in registers, subtracts them, and returns `C`.
    #[inline(always)]
    fn tile<S: Simd, const V: usize, const C: usize>(
        &self,
        simd: S,
        row: usize,
        column: usize,
        target: &mut Target<'_>,
    ) -> usize {
        let length = V * S::F64_LANES;
        let mut sums = [[simd.splat_f64s(0.0); V]; C];
        for k in 0..self.depth {
            let left = S::as_simd_f64s(&self.source[k * self.stride + row..][..length]).0;
            let right = &self.weights[k * self.columns + column..][..C];
            for c in 0..C {
                let weight = simd.splat_f64s(right[c]);
                for v in 0..V {
                    sums[c][v] = simd.mul_add_e_f64s(left[v], weight, sums[c][v]);
                }
            }
        }
        let first = row.max(self.begin);
        let places = &target.places[first..self.height.min(row + length)];
        let columns = &target.places[self.begin + column..][..C];
        if places.len() == length && is_contiguous(places) {
            for c in 0..C {
                let start =
                    (columns[c] as usize - target.shift) * target.stride + places[0] as usize;
                let into = S::as_mut_simd_f64s(&mut target.values[start..][..length]).0;
                for v in 0..V {
                    into[v] = simd.sub_f64s(into[v], sums[c][v]);
                }
            }
        } else {
            let spilled = sums;
            for (sums, &place) in spilled.iter().zip(columns) {
                let into = &mut target.values[(place as usize - target.shift) * target.stride..];
                let sums: &[f64] = pulp::bytemuck::cast_slice(sums);
                for (&place, sum) in places.iter().zip(&sums[first - row..]) {
                    into[place as usize] -= sum;
                }
            }
        }
        C
    }
}

#[inline(always)]
fn is_contiguous(places: &[u32]) -> bool {
    (places[places.len() - 1] - places[0]) as usize == places.len() - 1
}
