//! The left-looking factorisation of one panel.

use std::ops::Range;

use pulp::Simd;

use super::aligned::ALIGNMENT;
use super::pivot::{Diagonal, PivotPolicy};
use super::product::{Packed, Product, Reach, Source};
use super::structure::{Structure, Update};
use super::{FactorError, Stop, poll};

/// Multiplications between two looks at the stop signal: some milliseconds' worth.
const POLL_WORK: usize = 1 << 26;

/// One thread's scratch space.
pub(super) struct Workspace {
    /// For each node, its row in the current panel.
    place_of: Vec<u32>,
    reaches: Vec<Reach>,
    columns: Vec<u32>,
    packed: Packed,
    mass: Vec<f64>,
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
    pub fn new(structure: &Structure, nodes: usize, stop: Stop<'_>) -> Result<Self, FactorError> {
        let widest = structure.panels.iter().map(|panel| panel.width).max().unwrap_or(0);
        Ok(Self {
            place_of: vec![0; nodes],
            reaches: vec![Reach::default(); structure.tallest() + 1],
            columns: vec![0; widest],
            packed: Packed::new(widest, stop)?,
            mass: vec![0.0; widest],
            unpolled_work: 0,
        })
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
        policy: &mut PivotPolicy,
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
            let (begin, columns) = (begin as usize, (end - begin) as usize);
            let nodes = &structure.rows_of(from)[begin..];
            let reaches = self.locate::<S>(nodes, begin, columns);
            let source = Source {
                values: finished(source as usize).ok_or(FactorError::Stopped)?,
                stride: from.stride(),
                first_pivot: 0,
                depth: from.width,
                begin,
            };
            simd.vectorize(Product {
                source,
                reaches: &self.reaches[reaches],
                columns: &self.columns[..columns],
                target: values,
                stride,
                mass: &mut self.mass,
                packed: &mut self.packed,
            });
            self.spend(nodes.len(), columns, from.width, shared.stop)?;
        }
        self.factor_assembled(simd, values, &rows[..panel.width], stride, policy);
        self.spend(stride, panel.width, panel.width, shared.stop)
    }

    /// Counts a product's work, and looks at the stop signal when enough has been done.
    #[inline(always)]
    fn spend(
        &mut self,
        rows: usize,
        columns: usize,
        depth: usize,
        stop: Stop<'_>,
    ) -> Result<(), FactorError> {
        self.unpolled_work += rows * (columns + ALIGNMENT) * (depth + ALIGNMENT);
        if self.unpolled_work < POLL_WORK {
            return Ok(());
        }
        self.unpolled_work = 0;
        poll(stop)
    }

    /// Finds the panel's vectors that hold `nodes`, a source's rows from `begin` on, and the
    /// columns of the first few. Returns the part of `reaches` that it filled.
    #[inline(always)]
    fn locate<S: Simd>(&mut self, nodes: &[u32], begin: usize, columns: usize) -> Range<usize> {
        for (column, &node) in self.columns.iter_mut().zip(&nodes[..columns]) {
            *column = self.place_of[node as usize];
        }
        // Backwards and without branches: a vector's last visit leaves its lowest row.
        let (mut first, mut current, mut lanes) = (nodes.len(), u32::MAX, 0);
        let (reaches, place_of) = (&mut self.reaches[..], &self.place_of[..]);
        for (row, &node) in nodes.iter().enumerate().rev() {
            let place = place_of[node as usize];
            let (vector, lane) = (place / S::F64_LANES as u32, place % S::F64_LANES as u32);
            first -= usize::from(vector != current);
            lanes = (lanes * u8::from(vector == current)) | 1 << lane;
            current = vector;
            reaches[first] = Reach { vector, row: (begin + row) as u32, lanes };
        }
        first..nodes.len()
    }

    /// Factors a panel that has had all its updates, a few columns at a time. After each group,
    /// the last 2ᵏ groups update the next 2ᵏ, so that most work is in large products.
    #[inline(always)]
    fn factor_assembled<S: Simd>(
        &mut self,
        simd: S,
        values: &mut [f64],
        nodes: &[u32],
        stride: usize,
        policy: &mut PivotPolicy,
    ) {
        let (width, lanes) = (nodes.len(), S::F64_LANES);
        if width > ALIGNMENT {
            (0..).zip(&mut self.columns[..width]).for_each(|(place, column)| *column = place);
            for (vector, reach) in (0..).zip(&mut self.reaches[..stride / lanes]) {
                *reach =
                    Reach { vector, row: vector * lanes as u32, lanes: u8::MAX >> (8 - lanes) };
            }
        }
        for first in (0..width).step_by(ALIGNMENT) {
            let end = width.min(first + ALIGNMENT);
            let (done, rest) = values.split_at_mut(end * stride);
            let mut group = Group { simd, values: &mut done[first * stride..], first, stride };
            group.eliminate(&nodes[first..end], &self.mass[first..end], policy);
            if end < width {
                let depth = 1 << end.trailing_zeros();
                let first_pivot = end - depth;
                let values = &done[first_pivot * stride..];
                simd.vectorize(Product {
                    source: Source { values, stride, first_pivot, depth, begin: end },
                    reaches: &self.reaches[end / lanes..stride / lanes],
                    columns: &self.columns[..depth.min(width - end)],
                    target: rest,
                    stride,
                    mass: &mut self.mass[end..],
                    packed: &mut self.packed,
                });
            }
        }
    }
}

/// Up to `ALIGNMENT` columns whose diagonal starts at row `first`.
struct Group<'a, S> {
    simd: S,
    values: &'a mut [f64],
    first: usize,
    stride: usize,
}

impl<S: Simd> Group<'_, S> {
    #[inline(always)]
    fn eliminate(&mut self, nodes: &[u32], masses: &[f64], policy: &mut PivotPolicy) {
        match nodes.len() {
            1 => self.eliminate_unrolled::<1>(nodes, masses, policy),
            2 => self.eliminate_unrolled::<2>(nodes, masses, policy),
            3 => self.eliminate_unrolled::<3>(nodes, masses, policy),
            4 => self.eliminate_unrolled::<4>(nodes, masses, policy),
            5 => self.eliminate_unrolled::<5>(nodes, masses, policy),
            6 => self.eliminate_unrolled::<6>(nodes, masses, policy),
            7 => self.eliminate_unrolled::<7>(nodes, masses, policy),
            _ => self.eliminate_unrolled::<ALIGNMENT>(nodes, masses, policy),
        }
    }

    /// Factors the triangle, then divides every vector of rows by it.
    #[inline(always)]
    #[expect(clippy::needless_range_loop, reason = "the indices are those of the formulas")]
    fn eliminate_unrolled<const C: usize>(
        &mut self,
        nodes: &[u32],
        masses: &[f64],
        policy: &mut PivotPolicy,
    ) {
        let (simd, first, stride) = (self.simd, self.first, self.stride);
        // By column: the triangle of L times D, and that of L with D on its diagonal.
        let (mut weights, mut triangle) = ([[0.0; C]; C], [[0.0; C]; C]);
        let mut scales = [0.0; C];
        for j in 0..C {
            let own = &self.values[j * stride + first..][..C];
            let mut mass = masses[j];
            weights[j].copy_from_slice(own);
            for k in 0..j {
                mass += (weights[k][j] * triangle[k][j]).abs();
                for i in j..C {
                    weights[j][i] -= triangle[k][i] * weights[k][j];
                }
            }
            triangle[j][j] = policy.pivot(nodes[j], Diagonal { value: weights[j][j], mass });
            scales[j] = triangle[j][j].recip();
            for i in j + 1..C {
                triangle[j][i] = weights[j][i] * scales[j];
            }
        }
        let (vectors, step) = (S::as_mut_simd_f64s(self.values).0, stride / S::F64_LANES);
        for v in (first + C) / S::F64_LANES..step {
            let mut solved = [simd.splat_f64s(0.0); C];
            for j in 0..C {
                let mut sum = vectors[j * step + v];
                for k in 0..j {
                    sum =
                        simd.negate_mul_add_e_f64s(solved[k], simd.splat_f64s(weights[k][j]), sum);
                }
                solved[j] = simd.mul_f64s(sum, simd.splat_f64s(scales[j]));
                vectors[j * step + v] = solved[j];
            }
        }
        // The solves load whole vectors across the diagonal, so above it must be zeros.
        for j in 0..C {
            self.values[j * stride + first..][..C].copy_from_slice(&triangle[j]);
        }
    }
}
