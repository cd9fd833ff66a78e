//! The left-looking factorisation of one panel.

use pulp::Simd;

use super::kernels::{ALIGNMENT, Product, Target};
use super::pivot::{Diagonal, Judge};
use super::structure::{Structure, Update};
use super::{FactorError, Stop, poll};

/// Multiplications between two looks at the stop signal: some milliseconds' worth.
const POLL_WORK: usize = 1 << 26;

/// One thread's scratch space.
pub(super) struct Workspace {
    /// For each node, its row in the current panel.
    place_of: Vec<u32>,
    places: Vec<u32>,
    weights: Vec<f64>,
    mass: Vec<f64>,
    squares: Vec<f64>,
    unpolled_work: usize,
}

/// What every panel of a factorisation reads.
#[derive(Clone, Copy)]
pub(super) struct Shared<'a> {
    pub structure: &'a Structure,
    /// As the light columns left it.
    pub diagonal: &'a [Diagonal],
    pub stop: Stop<'a>,
}

impl Workspace {
    pub fn new(structure: &Structure, nodes: usize) -> Self {
        let widest = structure.panels.iter().map(|panel| panel.width).max().unwrap_or(0);
        Self {
            place_of: vec![0; nodes],
            places: vec![0; structure.tallest()],
            weights: vec![0.0; widest * widest],
            mass: vec![0.0; widest],
            squares: vec![0.0; widest],
            unpolled_work: 0,
        }
    }

    /// Factors panel `index` in `values`. `finished` gives an earlier panel's values, or `None`
    /// if they will never come.
    #[inline(always)]
    pub fn factor<'a, S: Simd>(
        &mut self,
        simd: S,
        shared: Shared<'_>,
        (index, values): (usize, &mut [f64]),
        finished: impl Fn(usize) -> Option<&'a [f64]>,
        judge: &mut Judge,
    ) -> Result<(), FactorError> {
        let structure = shared.structure;
        let panel = &structure.panels[index];
        let (rows, stride) = (structure.rows_of(panel), panel.stride());
        for (k, &node) in rows[..panel.width].iter().enumerate() {
            let Diagonal { value, mass } = shared.diagonal[node as usize];
            (values[k * stride + k], self.mass[k]) = (value, mass);
        }
        let updates = structure.updates.of(index as u32);
        if !updates.is_empty() {
            (0..).zip(rows).for_each(|(place, &node)| self.place_of[node as usize] = place);
        }
        for &Update { source, begin, end } in updates {
            let from = &structure.panels[source as usize];
            let (begin, end, height) = (begin as usize, end as usize, from.rows.len());
            let nodes = &structure.rows_of(from)[begin..];
            for (place, &node) in self.places[begin..].iter_mut().zip(nodes) {
                *place = self.place_of[node as usize];
            }
            let source = Source {
                values: finished(source as usize).ok_or(FactorError::Stopped)?,
                stride: from.stride(),
                height,
                first_pivot: 0,
                depth: from.width,
            };
            self.update(simd, &source, begin..end, (values, stride), 0);
            self.unpolled_work += (height - begin) * (end - begin) * (from.width + ALIGNMENT);
            if self.unpolled_work > POLL_WORK {
                self.unpolled_work = 0;
                poll(shared.stop)?;
            }
        }
        self.factor_assembled(simd, values, rows, panel.width, judge);
        Ok(())
    }

    /// Subtracts the source's share from the target's columns for its rows `span`. The target
    /// starts at column `shift` of its panel.
    #[inline(always)]
    fn update<S: Simd>(
        &mut self,
        simd: S,
        source: &Source<'_>,
        span: std::ops::Range<usize>,
        (values, stride): (&mut [f64], usize),
        shift: usize,
    ) {
        let Source { stride: source_stride, height, depth, .. } = *source;
        let (begin, columns) = (span.start, span.len());
        let squares = &mut self.squares[..columns];
        squares.fill(0.0);
        for k in 0..depth {
            let column = &source.values[k * source_stride..];
            let pivot = column[source.first_pivot + k];
            let weights = &mut self.weights[k * columns..][..columns];
            for ((weight, square), entry) in
                weights.iter_mut().zip(&mut *squares).zip(&column[span.clone()])
            {
                *weight = entry * pivot;
                *square += (*weight * entry).abs();
            }
        }
        for (&place, square) in self.places[span].iter().zip(squares) {
            self.mass[place as usize] += *square;
        }
        let (source, weights) = (source.values, &self.weights[..]);
        let product =
            Product { source, stride: source_stride, depth, begin, height, weights, columns };
        let mut target = Target { values, stride, places: &self.places, shift };
        product.subtract_from(simd, &mut target);
    }

    /// Factors a panel that has had all its updates, a few columns at a time. After each group,
    /// the last 2ᵏ groups update the next 2ᵏ, so that most work is in large products.
    #[inline(always)]
    fn factor_assembled<S: Simd>(
        &mut self,
        simd: S,
        values: &mut [f64],
        rows: &[u32],
        width: usize,
        judge: &mut Judge,
    ) {
        let (height, stride) = (rows.len(), values.len() / width);
        if width > ALIGNMENT {
            (0..).zip(&mut self.places[..height]).for_each(|(row, place)| *place = row);
        }
        for first in (0..width).step_by(ALIGNMENT) {
            let end = width.min(first + ALIGNMENT);
            let group = &mut values[first * stride..end * stride];
            eliminate(simd, group, (first, stride), &rows[first..end], &self.mass[first..], judge);
            if end < width {
                let depth = 1 << end.trailing_zeros();
                let (done, rest) = values.split_at_mut(end * stride);
                let first_pivot = end - depth;
                let values = &done[first_pivot * stride..];
                let source = Source { values, stride, height, first_pivot, depth };
                self.update(simd, &source, end..width.min(end + depth), (rest, stride), end);
            }
        }
    }
}

/// Finished columns, whose pivots are on the diagonal from row `first_pivot`.
struct Source<'a> {
    values: &'a [f64],
    stride: usize,
    height: usize,
    first_pivot: usize,
    depth: usize,
}

/// Factors up to `ALIGNMENT` columns whose diagonal starts at row `first`.
#[inline(always)]
fn eliminate<S: Simd>(
    simd: S,
    group: &mut [f64],
    (first, stride): (usize, usize),
    nodes: &[u32],
    masses: &[f64],
    judge: &mut Judge,
) {
    for (j, &node) in nodes.iter().enumerate() {
        let (done, rest) = group.split_at_mut(j * stride);
        let own = &mut rest[first..stride];
        let mut diagonal = Diagonal { value: own[j], mass: masses[j] };
        let mut weights = [0.0; ALIGNMENT];
        for (k, weight) in weights[..j].iter_mut().enumerate() {
            let column = &done[k * stride + first..];
            *weight = column[j] * column[k];
            diagonal.value -= *weight * column[j];
            diagonal.mass += (*weight * column[j]).abs();
        }
        let pivot = judge.pivot(node, diagonal);
        let scale = simd.splat_f64s(pivot.recip());
        let vectors = S::as_mut_simd_f64s(own).0;
        let (done, step) = (S::as_simd_f64s(done).0, stride / S::F64_LANES);
        for (v, vector) in (first / S::F64_LANES..).zip(vectors) {
            let mut sum = *vector;
            for (k, &weight) in weights[..j].iter().enumerate() {
                sum = simd.mul_add_e_f64s(done[k * step + v], simd.splat_f64s(-weight), sum);
            }
            *vector = simd.mul_f64s(sum, scale);
        }
        // The solves load whole vectors across the diagonal, so these must stay finite.
        own[..j].fill(0.0);
        own[j] = pivot;
    }
}
