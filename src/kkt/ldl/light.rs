//! The short columns at the bottom of the tree. Each adds its products straight to slots found
//! during the analysis, in a loop unrolled for its length.

use std::ops::Range;

use super::pivot::{Diagonal, PivotPolicy};

/// Consecutive columns of one length.
struct Run {
    length: usize,
    columns: Range<usize>,
    first_entry: usize,
    first_product: usize,
}

impl Run {
    #[inline(always)]
    fn entries(&self) -> Range<usize> {
        self.first_entry..self.first_entry + self.length * self.columns.len()
    }
}

pub(super) struct LightColumns {
    pub nodes: Vec<u32>,
    /// The node of each entry below the diagonal.
    pub rows: Vec<u32>,
    /// For each column, the slot of each product of an entry with a later one.
    pub product_slots: Vec<u32>,
    runs: Vec<Run>,
}

/// Calls the version of a method that is unrolled for the run's length.
macro_rules! unrolled {
    ($self:ident.$method:ident($run:ident, $($argument:expr),*)) => {
        unrolled!($self.$method($run, ($($argument),*)), 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15)
    };
    ($self:ident.$method:ident($run:ident, $arguments:expr), $($length:literal)*) => {
        match $run.length {
            $($length => $self.$method::<$length>($run, $arguments),)*
            _ => $self.$method::<{ super::supernodes::LONGEST_LIGHT }>($run, $arguments),
        }
    };
}

impl LightColumns {
    pub fn new(nodes: Vec<u32>, lengths: &[u32], rows: Vec<u32>) -> Self {
        let mut runs = Vec::new();
        let (mut column, mut first_entry, mut first_product) = (0, 0, 0);
        for alike in lengths.chunk_by(|a, b| a == b) {
            let (length, columns) = (alike[0] as usize, column..column + alike.len());
            column = columns.end;
            runs.push(Run { length, columns, first_entry, first_product });
            first_entry += alike.len() * length;
            first_product += alike.len() * products(length);
        }
        Self { nodes, rows, product_slots: Vec::new(), runs }
    }

    /// Eliminates the columns from `values` and `diagonal`, and records the inverse of D.
    pub fn factor(
        &self,
        values: &mut [f64],
        diagonal: &mut [Diagonal],
        inverses: &mut [f64],
        policy: &mut PivotPolicy,
    ) {
        for run in &self.runs {
            unrolled!(self.factor_run(run, &mut *values, &mut *diagonal, &mut *inverses, policy));
        }
    }

    /// Applies L⁻¹ and D⁻¹.
    pub fn forward(&self, values: &[f64], inverses: &[f64], vector: &mut [f64]) {
        for run in &self.runs {
            unrolled!(self.forward_run(run, values, inverses, &mut *vector));
        }
    }

    /// Applies L⁻ᵀ.
    pub fn backward(&self, values: &[f64], vector: &mut [f64]) {
        for run in self.runs.iter().rev() {
            unrolled!(self.backward_run(run, values, &mut *vector));
        }
    }

    #[inline(always)]
    fn factor_run<const N: usize>(
        &self,
        run: &Run,
        (values, diagonal, inverses, policy): (
            &mut [f64],
            &mut [Diagonal],
            &mut [f64],
            &mut PivotPolicy,
        ),
    ) {
        let (mut entry, mut product) = (run.first_entry, run.first_product);
        let columns = run.columns.clone();
        for (&node, inverse) in self.nodes[columns.clone()].iter().zip(&mut inverses[columns]) {
            let scale = policy.pivot(node, diagonal[node as usize]).recip();
            *inverse = scale;
            let (stored, rows) = (&mut values[entry..][..N], &self.rows[entry..][..N]);
            let unscaled: [f64; N] = std::array::from_fn(|k| stored[k]);
            let scaled = unscaled.map(|value| value * scale);
            stored.copy_from_slice(&scaled);
            let mut slots = &self.product_slots[product..][..products(N)];
            for k in 0..N {
                let (own, square) = (&mut diagonal[rows[k] as usize], unscaled[k] * scaled[k]);
                *own = Diagonal { value: own.value - square, mass: own.mass + square.abs() };
                let (now, later) = slots.split_at(N - 1 - k);
                for (&slot, below) in now.iter().zip(&scaled[k + 1..]) {
                    values[slot as usize] -= unscaled[k] * below;
                }
                slots = later;
            }
            entry += N;
            product += products(N);
        }
    }

    /// The node, rows and values of each column of a run.
    #[inline(always)]
    fn columns<'a, const N: usize>(
        &'a self,
        run: &Run,
        values: &'a [f64],
    ) -> impl DoubleEndedIterator<Item = (&'a u32, (&'a [u32], &'a [f64]))> {
        // An empty column yields nothing; the size of its chunks only has to be valid.
        let rows = self.rows[run.entries()].chunks_exact(N.max(1));
        let values = values[run.entries()].chunks_exact(N.max(1));
        self.nodes[run.columns.clone()].iter().zip(rows.zip(values))
    }

    #[inline(always)]
    fn forward_run<const N: usize>(
        &self,
        run: &Run,
        (values, inverses, vector): (&[f64], &[f64], &mut [f64]),
    ) {
        let inverses = &inverses[run.columns.clone()];
        if N == 0 {
            for (&node, inverse) in self.nodes[run.columns.clone()].iter().zip(inverses) {
                vector[node as usize] *= inverse;
            }
        }
        for ((&node, (rows, values)), inverse) in self.columns::<N>(run, values).zip(inverses) {
            let own = vector[node as usize];
            vector[node as usize] = own * inverse;
            for k in 0..N {
                vector[rows[k] as usize] -= values[k] * own;
            }
        }
    }

    #[inline(always)]
    fn backward_run<const N: usize>(&self, run: &Run, (values, vector): (&[f64], &mut [f64])) {
        for (&node, (rows, values)) in self.columns::<N>(run, values).rev() {
            // The first row is the parent, whose value is the last to be ready.
            let mut own = vector[node as usize];
            for k in (0..N).rev() {
                own -= values[k] * vector[rows[k] as usize];
            }
            vector[node as usize] = own;
        }
    }
}

const fn products(length: usize) -> usize {
    length * length.saturating_sub(1) / 2
}
