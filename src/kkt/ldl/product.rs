//! The kernel of the factorisation: subtracts `L D Lᵀ` of some finished columns from a panel.
//!
//! The source's rows are a subset of the target's. They are spread out to line up with the
//! target's vectors, so the product lands in place with no scattering.

#[cfg(target_arch = "x86_64")]
use pulp::bytemuck::{bytes_of, pod_read_unaligned};
use pulp::{Simd, WithSimd};

use super::aligned::{ALIGNMENT, Aligned};
use super::{FactorError, Stop};

/// Vectors spread out at a time: a run long enough to prefetch, small enough to stay in cache.
const BATCH: usize = 36;
/// With this many columns in the source, a product lasts long enough for prefetching to pay.
const DEEP: usize = 16;

/// Finished columns, whose pivots are on the diagonal from row `first_pivot`.
pub(super) struct Source<'a> {
    pub values: &'a [f64],
    pub stride: usize,
    pub first_pivot: usize,
    pub depth: usize,
    /// The first row that takes part.
    pub begin: usize,
}

/// A vector of the target's rows that the source reaches.
#[derive(Clone, Copy, Default)]
pub(super) struct Reach {
    pub vector: u32,
    /// The source's row for the lowest lane in use. The others follow it.
    pub row: u32,
    /// A bit for each lane in use.
    pub lanes: u8,
}

/// Space for the operands in the order that the kernel reads them.
pub(super) struct Packed {
    rows: Aligned,
    /// For each `ALIGNMENT` columns of the target, the source's entries in them times -D.
    weights: Aligned,
}

impl Packed {
    pub fn new(widest: usize, stop: Stop<'_>) -> Result<Self, FactorError> {
        Ok(Self {
            rows: Aligned::zeros(widest * BATCH * ALIGNMENT, stop)?,
            weights: Aligned::zeros(widest * widest.next_multiple_of(ALIGNMENT), stop)?,
        })
    }
}

/// Spoils what lies above the target's diagonal.
pub(super) struct Product<'a> {
    pub source: Source<'a>,
    pub reaches: &'a [Reach],
    /// The target's column for each of the source's first rows.
    pub columns: &'a [u32],
    pub target: &'a mut [f64],
    pub stride: usize,
    /// For each column of the target.
    pub mass: &'a mut [f64],
    pub packed: &'a mut Packed,
}

impl WithSimd for Product<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        // The largest tiles that stay in registers: 3 vectors by 8 columns, or 2 by 4.
        if S::REGISTER_COUNT >= 32 {
            self.subtract::<S, 3>(simd)
        } else {
            self.subtract::<S, 2>(simd)
        }
    }
}

impl Product<'_> {
    /// Works in strips of `STRIP` vectors of rows.
    #[inline(always)]
    fn subtract<S: Simd, const STRIP: usize>(mut self, simd: S) {
        self.weigh(simd);
        let Self { source, reaches, columns, target, stride, packed, .. } = self;
        let (depth, step) = (source.depth, stride / S::F64_LANES);
        let rows = S::as_mut_simd_f64s(packed.rows.get_mut()).0.as_chunks_mut::<STRIP>().0;
        let (target, weights) = (S::as_mut_simd_f64s(target).0, packed.weights.get().as_chunks().0);
        for batch in reaches.chunks(BATCH) {
            spread(simd, &source, batch, rows);
            let (mut first, mut skipped) = (0, 0);
            while first < columns.len() {
                // Strips wholly above the diagonal are left out.
                let is_above = |reach: &Reach| reach.row as usize <= source.begin + first;
                while batch.get((skipped + 1) * STRIP).is_some_and(is_above) {
                    skipped += 1;
                }
                let mut tiles = Tiles {
                    simd,
                    reaches: &batch[skipped * STRIP..],
                    rows: &rows[skipped * depth..],
                    weights: &weights[first / ALIGNMENT * depth..][..depth],
                    target,
                    step,
                };
                first += match columns.len() - first {
                    8.. if S::REGISTER_COUNT >= 32 => tiles.subtract::<8>(columns, first),
                    4.. => tiles.subtract::<4>(columns, first),
                    2.. => tiles.subtract::<2>(columns, first),
                    _ => tiles.subtract::<1>(columns, first),
                };
            }
        }
    }

    /// Fills in the weights, and adds each `l² d` to the masses.
    #[inline(always)]
    fn weigh<S: Simd>(&mut self, simd: S) {
        let Source { values, stride, first_pivot, depth, begin } = self.source;
        let per_group = ALIGNMENT / S::F64_LANES;
        let weights = S::as_mut_simd_f64s(self.packed.weights.get_mut()).0;
        for (vector, columns) in self.columns.chunks(S::F64_LANES).enumerate() {
            let first = vector / per_group * per_group * depth + vector % per_group;
            let row = begin + vector * S::F64_LANES;
            let mut squares = simd.splat_f64s(0.0);
            for k in 0..depth {
                let pivot = simd.splat_f64s(-values[k * stride + first_pivot + k]);
                let entries = load::<S>(values, k * stride + row);
                let weight = simd.mul_f64s(entries, pivot);
                weights[first + k * per_group] = weight;
                squares = simd.add_f64s(squares, simd.abs_f64s(simd.mul_f64s(weight, entries)));
            }
            let squares: &[f64] = pulp::bytemuck::cast_slice(std::slice::from_ref(&squares));
            for (&column, square) in columns.iter().zip(squares) {
                self.mass[column as usize] += square;
            }
        }
    }
}

/// A whole vector from anywhere in a column. It may run into the next, or the panel's margin.
#[inline(always)]
fn load<S: Simd>(values: &[f64], start: usize) -> S::f64s {
    S::as_simd_f64s(&values[start..start + S::F64_LANES]).0[0]
}

/// Starts to bring a place into the cache. It need not exist.
#[inline(always)]
fn prefetch<S: Simd, T>(simd: S, values: &[T], index: usize) {
    #[cfg(target_arch = "x86_64")]
    {
        let any: &dyn std::any::Any = &simd;
        let wide = any.downcast_ref::<pulp::x86::V4>().map(|simd| simd.sse);
        if let Some(sse) = wide.or(any.downcast_ref::<pulp::x86::V3>().map(|simd| simd.sse)) {
            let place = values.as_ptr().wrapping_add(index).cast();
            sse._mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(place);
        }
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = (simd, values, index);
}

/// Copies the source's rows into their lanes, strip after strip.
#[inline(always)]
fn spread<S: Simd, const STRIP: usize>(
    simd: S,
    source: &Source<'_>,
    batch: &[Reach],
    rows: &mut [[S::f64s; STRIP]],
) {
    /// The runs are too short for the processor to see the next one coming.
    const COLUMNS_AHEAD: usize = 3;
    let (strips, odd) = batch.as_chunks::<STRIP>();
    let span = batch[0].row as usize..batch[batch.len() - 1].row as usize + ALIGNMENT;
    for k in 0..source.depth {
        if source.depth >= DEEP && k + COLUMNS_AHEAD < source.depth {
            for row in span.clone().step_by(ALIGNMENT) {
                prefetch(simd, source.values, (k + COLUMNS_AHEAD) * source.stride + row);
            }
        }
        let column = &source.values[k * source.stride..];
        for (strip, reaches) in strips.iter().enumerate() {
            for (vector, &reach) in rows[strip * source.depth + k].iter_mut().zip(reaches) {
                *vector = expand(simd, column, reach);
            }
        }
        for (v, &reach) in odd.iter().enumerate() {
            rows[strips.len() * source.depth + k][v] = expand(simd, column, reach);
        }
    }
}

/// A column's entries in the lanes that they reach, and zeros in the others.
#[inline(always)]
fn expand<S: Simd>(simd: S, column: &[f64], Reach { row, lanes, .. }: Reach) -> S::f64s {
    let entries = load::<S>(column, row as usize);
    #[cfg(target_arch = "x86_64")]
    if let Some(wide) = (&simd as &dyn std::any::Any).downcast_ref::<pulp::x86::V4>() {
        let entries = pod_read_unaligned(bytes_of(&entries));
        return pod_read_unaligned(bytes_of(&wide.avx512f._mm512_maskz_expand_pd(lanes, entries)));
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = simd;
    if lanes.count_ones() as usize == S::F64_LANES {
        return entries;
    }
    let (entries, mut spread) = (&column[row as usize..][..S::F64_LANES], [0.0; ALIGNMENT]);
    let mut next = 0;
    for (lane, value) in spread[..S::F64_LANES].iter_mut().enumerate() {
        let used = lanes >> lane & 1;
        *value = f64::from_bits(entries[next].to_bits() * u64::from(used));
        next += usize::from(used);
    }
    load::<S>(&spread, 0)
}

/// A few columns of the target, down a batch of rows.
struct Tiles<'a, S: Simd, const STRIP: usize> {
    simd: S,
    reaches: &'a [Reach],
    rows: &'a [[S::f64s; STRIP]],
    weights: &'a [[f64; ALIGNMENT]],
    target: &'a mut [S::f64s],
    /// The vectors in a column of the target.
    step: usize,
}

impl<S: Simd, const STRIP: usize> Tiles<'_, S, STRIP> {
    /// Updates `C` of the columns from `first`, and returns `C`.
    #[inline(always)]
    fn subtract<const C: usize>(&mut self, columns: &[u32], first: usize) -> usize {
        let (columns, offset) = (&columns[first..first + C], first % ALIGNMENT / C * C);
        let starts: [usize; C] = std::array::from_fn(|c| columns[c] as usize * self.step);
        let (strips, odd) = self.reaches.as_chunks::<STRIP>();
        for (strip, &reaches) in strips.iter().enumerate() {
            self.tile(strip, reaches, starts, offset);
        }
        match *odd {
            [only] => self.tile(strips.len(), [only], starts, offset),
            [upper, lower] => self.tile(strips.len(), [upper, lower], starts, offset),
            _ => {}
        }
        C
    }

    /// Updates `V` vectors of `C` columns in registers.
    #[inline(always)]
    fn tile<const V: usize, const C: usize>(
        &mut self,
        strip: usize,
        reaches: [Reach; V],
        starts: [usize; C],
        offset: usize,
    ) {
        let (simd, depth) = (self.simd, self.weights.len());
        let rows = &self.rows[strip * depth..][..depth];
        if depth >= DEEP {
            for start in starts {
                for reach in reaches {
                    prefetch(simd, self.target, start + reach.vector as usize);
                }
            }
        }
        let mut sums = [[simd.splat_f64s(0.0); V]; C];
        for (entries, weights) in rows.iter().zip(self.weights) {
            let weights = &weights[offset..offset + C];
            for c in 0..C {
                let weight = simd.splat_f64s(weights[c]);
                for v in 0..V {
                    sums[c][v] = simd.mul_add_e_f64s(entries[v], weight, sums[c][v]);
                }
            }
        }
        for c in 0..C {
            let column = &mut self.target[starts[c]..][..self.step];
            for v in 0..V {
                let vector = &mut column[reaches[v].vector as usize];
                *vector = simd.add_f64s(*vector, sums[c][v]);
            }
        }
    }
}
