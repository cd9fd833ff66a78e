//! Sparse LU of a square Jacobian. Eliminating the variables from the KKT matrix would square its condition.

use feral::{LuParams, LuPivoting, SparseColMatrix, SparseLu, SparseLuSymbolic};

use crate::model::SparseMatrix;
use crate::model::vector::add_scaled;

/// In an equilibrated matrix, a pivot this small is all rounding.
const SINGULAR: f64 = 1e-15;
/// An earlier pivot serves again while it is this share of the largest in its column.
const THRESHOLD: f64 = 0.01;
/// The pivots are chosen anew once the factor has grown this many times.
const MOST_GROWTH: usize = 2;

/// The pivots of an earlier factor, which spare a matrix like it the search for sparse ones.
#[derive(Default)]
pub(crate) struct PivotOrder(Option<Order>);

struct Order {
    columns: SparseLuSymbolic,
    /// The column in which each row was the pivot.
    places: Vec<usize>,
    nonzeros: usize,
}

impl PivotOrder {
    pub fn is_known(&self) -> bool {
        self.0.is_some()
    }
}

pub(crate) struct Lu {
    /// Equilibrated, with its rows in their `places`.
    matrix: SparseColMatrix,
    places: Vec<usize>,
    row_sizes: Vec<f64>,
    column_sizes: Vec<f64>,
    factors: SparseLu,
}

impl Lu {
    /// `None` if the square `matrix` is singular.
    pub fn new(matrix: &SparseMatrix, order: &mut PivotOrder) -> Option<Self> {
        let m = matrix.rows();
        let earlier = order.0.take();
        let places =
            earlier.as_ref().map_or_else(|| (0..m).collect(), |order| order.places.clone());
        let (matrix, row_sizes, column_sizes) = equilibrated(matrix, &places)?;
        let settings = LuParams {
            pivoting: LuPivoting::GilbertPeierls,
            pivot_threshold: THRESHOLD,
            zero_pivot_tol: SINGULAR,
            hyper_sparse_max_density: 0.0,
            ..LuParams::default()
        };
        let again = earlier.and_then(|order| {
            let factors = SparseLu::factor(&matrix, &order.columns, settings.clone()).ok()?;
            (factors.factor_nnz() <= MOST_GROWTH * order.nonzeros).then_some((factors, order))
        });
        let (factors, new_order) = again.or_else(|| {
            let factors = SparseLu::factor_markowitz(&matrix, settings).ok()?;
            let mut column_of = vec![0; m];
            factors.perm().iter().zip(factors.qcol()).for_each(|(&i, &j)| column_of[i] = j);
            let order = Order {
                columns: SparseLuSymbolic::with_order(m, factors.qcol().to_vec()).ok()?,
                places: places.iter().map(|&place| column_of[place]).collect(),
                nonzeros: factors.factor_nnz(),
            };
            Some((factors, order))
        })?;
        order.0 = Some(new_order);
        Some(Self { matrix, places, row_sizes, column_sizes, factors })
    }

    /// One round of refinement makes each equation hold relative to its own terms (Skeel).
    /// `None` if the solution overflows.
    pub fn solve(&mut self, rhs: &[f64]) -> Option<Vec<f64>> {
        let (mut scaled, mut error) = (vec![0.0; rhs.len()], vec![0.0; rhs.len()]);
        (0..rhs.len()).for_each(|i| scaled[self.places[i]] = rhs[i] / self.row_sizes[i]);
        let mut solution = scaled.clone();
        self.factors.ftran(&mut solution).ok()?;
        self.matrix.matvec(&solution, &mut error);
        add_scaled(&mut error, -1.0, &scaled);
        self.factors.ftran(&mut error).ok()?;
        add_scaled(&mut solution, -1.0, &error);
        solution.iter_mut().zip(&self.column_sizes).for_each(|(x, size)| *x /= size);
        solution.iter().all(|value| value.is_finite()).then_some(solution)
    }
}

/// The matrix with each row, then each column, divided by its largest entry, and those divisors.
fn equilibrated(
    matrix: &SparseMatrix,
    places: &[usize],
) -> Option<(SparseColMatrix, Vec<f64>, Vec<f64>)> {
    let m = matrix.rows();
    let (mut rows, mut columns) = (vec![0.0_f64; m], vec![0.0_f64; m]);
    matrix.entries().for_each(|(i, _, value)| rows[i] = rows[i].max(value.abs()));
    matrix.entries().for_each(|(i, j, value)| columns[j] = columns[j].max(value.abs() / rows[i]));
    rows.iter().chain(&columns).all(|size| size.is_normal()).then_some(())?;
    let mut scaled = SparseColMatrix {
        m,
        col_ptr: matrix.starts.clone(),
        row_idx: Vec::new(),
        values: Vec::new(),
    };
    let mut column = Vec::new();
    for (j, size) in columns.iter().enumerate() {
        column.extend(matrix.column(j).map(|(i, value)| (places[i], value / rows[i] / size)));
        column.sort_unstable_by_key(|entry| entry.0);
        scaled.row_idx.extend(column.iter().map(|entry| entry.0));
        scaled.values.extend(column.drain(..).map(|entry| entry.1));
    }
    Some((scaled, rows, columns))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn graded_systems_are_solved_to_each_entry_with_new_and_earlier_pivots() {
        let (mut random, n) = (fastrand::Rng::with_seed(0), 40);
        let mut rows: Vec<usize> = (0..n).collect();
        random.shuffle(&mut rows);
        let pattern: Vec<_> = (0..3 * n).map(|_| (random.usize(..n), random.usize(..n))).collect();
        let mut order = PivotOrder::default();
        for _ in 0..20 {
            let mut grades = || (0..n).map(|_| 10_f64.powi(random.i32(-5..5))).collect::<Vec<_>>();
            let (x, sizes) = (grades(), grades());
            let mut entries: Vec<_> =
                pattern.iter().map(|&(i, j)| (i, j, random.f64() - 0.5)).collect();
            entries.extend((0..n).map(|j| (rows[j], j, 5.0)));
            let entries = entries.iter().map(|&(i, j, value)| (i, j, value * sizes[i] / x[j]));
            let (matrix, mut rhs) = (SparseMatrix::collect(n, n, entries), vec![0.0; n]);
            matrix.add_product(&x, &mut rhs);
            let found = Lu::new(&matrix, &mut order).unwrap().solve(&rhs).unwrap();
            assert!(found.iter().zip(&x).all(|(found, x)| (found / x - 1.0).abs() < 1e-10));
        }
    }

    #[test]
    fn dependent_rows_are_refused() {
        let entries = [(0, 0, 0.1), (0, 1, 0.3), (1, 0, 0.7), (1, 1, 2.1)];
        let matrix = SparseMatrix::collect(2, 2, entries.into_iter());
        assert!(Lu::new(&matrix, &mut PivotOrder::default()).is_none());
    }
}
