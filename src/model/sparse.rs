//! Sparse matrices, stored by column.

use super::ModelError;

/// A sparse matrix in compressed-column form.
///
/// ```
/// let a = loqo::SparseMatrix::from_triplets(2, 3, &[(0, 0, 1.0), (1, 2, 4.0), (1, 2, 1.0)])?;
/// assert_eq!(a.entries().collect::<Vec<_>>(), [(0, 0, 1.0), (1, 2, 5.0)]);
/// # Ok::<(), loqo::ModelError>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct SparseMatrix {
    pub(crate) rows: usize,
    /// Column `j` is `starts[j]..starts[j + 1]` of `indices` and `values`.
    pub(crate) starts: Vec<usize>,
    /// Strictly increasing within a column.
    pub(crate) indices: Vec<u32>,
    pub(crate) values: Vec<f64>,
}

impl SparseMatrix {
    /// Builds a matrix from `(row, column, value)` entries in any order. Repeats are summed.
    pub fn from_triplets(
        rows: usize,
        columns: usize,
        entries: &[(usize, usize, f64)],
    ) -> Result<Self, ModelError> {
        if rows.max(columns) > i32::MAX as usize {
            return Err(ModelError::new(format!("a {rows} by {columns} matrix is too large")));
        }
        match entries.iter().find(|&&(i, j, _)| i >= rows || j >= columns) {
            Some((i, j, _)) => Err(ModelError::new(format!(
                "entry ({i}, {j}) lies outside a {rows} by {columns} matrix"
            ))),
            None => Ok(Self::collect(rows, columns, entries.iter().copied())),
        }
    }

    /// Builds a matrix whose column `j` is `starts[j]..starts[j + 1]` of `indices` and `values`.
    /// A column's entries may come in any order. Repeats are summed.
    pub fn from_columns(
        rows: usize,
        starts: &[usize],
        indices: &[usize],
        values: &[f64],
    ) -> Result<Self, ModelError> {
        if starts.first() != Some(&0) || !starts.is_sorted() {
            return Err(ModelError::new("column starts must begin at 0 and never fall"));
        }
        let count = starts[starts.len() - 1];
        if indices.len() != count || values.len() != count {
            return Err(ModelError::new(format!(
                "the column starts describe {count} entries, but there are {} indices and {} values",
                indices.len(),
                values.len()
            )));
        }
        let entries: Vec<_> = (starts.windows(2).enumerate())
            .flat_map(|(j, span)| (span[0]..span[1]).map(move |k| (indices[k], j, values[k])))
            .collect();
        Self::from_triplets(rows, starts.len() - 1, &entries)
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The number of columns.
    #[inline]
    pub fn columns(&self) -> usize {
        self.starts.len() - 1
    }

    /// The stored `(row, column, value)` entries, column by column.
    pub fn entries(&self) -> impl Iterator<Item = (usize, usize, f64)> + Clone + '_ {
        (0..self.columns()).flat_map(|j| self.column(j).map(move |(i, value)| (i, j, value)))
    }

    pub(crate) fn zeros(rows: usize, columns: usize) -> Self {
        Self { rows, starts: vec![0; columns + 1], indices: Vec::new(), values: Vec::new() }
    }

    /// Like [`Self::from_triplets`] for entries known to be in range. Zeros stay in the pattern.
    pub(crate) fn collect(
        rows: usize,
        columns: usize,
        entries: impl Iterator<Item = (usize, usize, f64)> + Clone,
    ) -> Self {
        let mut matrix = Self::bucket(rows, columns, entries);
        let is_canonical =
            |span: &[usize]| matrix.indices[span[0]..span[1]].is_sorted_by(|a, b| a < b);
        if !matrix.starts.windows(2).all(is_canonical) {
            matrix = matrix.transpose().transpose();
            matrix.sum_repeats();
        }
        matrix
    }

    /// Groups entries by column, keeping their order within each.
    fn bucket(
        rows: usize,
        columns: usize,
        entries: impl Iterator<Item = (usize, usize, f64)> + Clone,
    ) -> Self {
        let mut starts = vec![0; columns + 2];
        entries.clone().for_each(|(_, j, _)| starts[j + 2] += 1);
        for j in 2..starts.len() {
            starts[j] += starts[j - 1];
        }
        let count = starts[columns + 1];
        let (mut indices, mut values) = (vec![0; count], vec![0.0; count]);
        entries.for_each(|(i, j, value)| {
            let slot = &mut starts[j + 1];
            (indices[*slot], values[*slot]) = (i as u32, value);
            *slot += 1;
        });
        starts.pop();
        Self { rows, starts, indices, values }
    }

    fn sum_repeats(&mut self) {
        let (mut kept, mut begin) = (0, 0);
        for j in 0..self.columns() {
            let (first, end) = (kept, self.starts[j + 1]);
            for k in begin..end {
                if kept > first && self.indices[kept - 1] == self.indices[k] {
                    self.values[kept - 1] += self.values[k];
                } else {
                    (self.indices[kept], self.values[kept]) = (self.indices[k], self.values[k]);
                    kept += 1;
                }
            }
            (begin, self.starts[j + 1]) = (end, kept);
        }
        self.indices.truncate(kept);
        self.values.truncate(kept);
    }

    pub(crate) fn nonzeros(&self) -> usize {
        self.values.len()
    }

    #[inline]
    pub(crate) fn span(&self, j: usize) -> std::ops::Range<usize> {
        self.starts[j]..self.starts[j + 1]
    }

    /// The `(row, value)` entries of column `j`.
    #[inline]
    pub(crate) fn column(
        &self,
        j: usize,
    ) -> impl ExactSizeIterator<Item = (usize, f64)> + Clone + '_ {
        let span = self.span(j);
        (self.indices[span.clone()].iter().zip(&self.values[span])).map(|(&i, &v)| (i as usize, v))
    }

    /// Where entry `(i, j)` is stored in `values`.
    pub(crate) fn position(&self, i: usize, j: usize) -> Option<usize> {
        let offset = self.indices[self.span(j)].binary_search(&(i as u32)).ok()?;
        Some(self.starts[j] + offset)
    }

    /// The entries of the symmetric matrix of which this is one triangle.
    pub(crate) fn mirrored_entries(
        &self,
    ) -> impl Iterator<Item = (usize, usize, f64)> + Clone + '_ {
        let across = self.entries().filter(|(i, j, _)| i != j).map(|(i, j, value)| (j, i, value));
        self.entries().chain(across)
    }

    pub(crate) fn transpose(&self) -> Self {
        Self::bucket(self.columns(), self.rows, self.entries().map(|(i, j, value)| (j, i, value)))
    }

    /// `out += A x`
    pub(crate) fn add_product(&self, x: &[f64], out: &mut [f64]) {
        for (j, &xj) in x.iter().enumerate() {
            self.column(j).for_each(|(i, value)| out[i] += value * xj);
        }
    }

    /// The product of column `j` with `y`.
    #[inline]
    pub(crate) fn column_dot(&self, j: usize, y: &[f64]) -> f64 {
        self.column(j).map(|(i, value)| value * y[i]).sum()
    }

    /// `out += S x`, where `self` is one triangle of the symmetric `S`.
    pub(crate) fn add_symmetric_product(&self, x: &[f64], out: &mut [f64]) {
        if self.values.is_empty() {
            return;
        }
        for (j, &xj) in x.iter().enumerate() {
            let mut mirrored = 0.0;
            for (i, value) in self.column(j) {
                out[i] += value * xj;
                if i != j {
                    mirrored += value * x[i];
                }
            }
            out[j] += mirrored;
        }
    }
}
