//! LDLᵀ with pivoting, by the `feral` crate, and the diagonal of the inverse from it.

use feral::scaling::ScalingStrategy;
use feral::symbolic::{OrderingPreprocess, SupernodeParams};
use feral::{CscMatrix, FactorStatus, NumericParams, Solver};

use crate::kkt::{Blocks, ZERO_PIVOT};
use crate::model::SparseMatrix;

pub(super) struct Pivoted {
    solver: Solver,
    pub threshold: f64,
    pub negative: usize,
}

impl Pivoted {
    /// Factors the matrix with `shifts` added to the diagonals of the variables and of the rows. A
    /// pivot is at least the share `threshold` of its column.
    pub fn new(blocks: Blocks<'_>, shifts: (f64, f64), threshold: f64) -> Option<Self> {
        let n = blocks.jacobian.columns();
        let size = n + blocks.jacobian.rows();
        let entries = (blocks.hessian.entries().map(|(i, j, value)| (j, i, value)))
            .chain(blocks.jacobian.entries().map(|(i, j, value)| (n + i, j, value)))
            .chain((0..size).map(|k| (k, k, if k < n { shifts.0 } else { shifts.1 })));
        let lower = SparseMatrix::collect(size, size, entries);
        let row_idx = lower.indices.iter().map(|&i| i as usize).collect();
        let matrix = CscMatrix { n: size, row_idx, col_ptr: lower.starts, values: lower.values };
        let mut parameters =
            NumericParams { scaling: ScalingStrategy::Identity, ..NumericParams::default() };
        let pivots = &mut parameters.bk;
        pivots.pivot_threshold = threshold;
        (pivots.zero_tol, pivots.zero_tol_2x2) = (ZERO_PIVOT, ZERO_PIVOT.powi(2));
        (pivots.null_pivot_tol, pivots.null_pivot_tol_2x2) = (ZERO_PIVOT, ZERO_PIVOT.powi(2));
        // The matching that would pair pivots beforehand takes far longer than the factorisation.
        let analysis =
            SupernodeParams { preprocess: OrderingPreprocess::None, ..SupernodeParams::default() };
        let mut solver = Solver::with_params(parameters, analysis).with_parallel(false);
        if size == 0 {
            return Some(Self { solver, threshold, negative: 0 });
        }
        matches!(solver.factor(&matrix, None), FactorStatus::Success).then_some(())?;
        Some(Self { negative: solver.inertia()?.negative, threshold, solver })
    }

    /// Overwrites the right-hand side with the solution.
    pub fn solve(&self, vector: &mut [f64]) {
        let rhs = vector.to_vec();
        if self.solver.solve_into(&rhs, vector).is_err() {
            vector.fill(f64::NAN);
        }
    }

    /// By Takahashi's equations, which give the entries of the inverse on the pattern of L, from the
    /// last column to the first, for about the work of the factorisation.
    pub fn inverse_diagonal(&self) -> Option<Vec<f64>> {
        let Columns { order, mut lower, inverse_pivots } = self.columns()?;
        let (mut diagonal, mut column) = (vec![0.0; order.len()], Vec::new());
        for j in (0..order.len()).rev() {
            // The later columns hold the inverse by now, and this one still holds L.
            let (rows, l) = (&lower.indices[lower.span(j)], &lower.values[lower.span(j)]);
            column.clear();
            column.resize(rows.len(), 0.0);
            for (a, &i) in rows.iter().enumerate() {
                let span = lower.span(i as usize);
                let (below, inverse) = (&lower.indices[span.clone()], &lower.values[span]);
                let (mut place, mut sum) = (0, diagonal[i as usize] * l[a]);
                for b in a + 1..rows.len() {
                    if below.get(place) != Some(&rows[b]) {
                        place += below[place..].binary_search(&rows[b]).ok()?;
                    }
                    sum += inverse[place] * l[b];
                    column[b] -= inverse[place] * l[a];
                    place += 1;
                }
                column[a] -= sum;
            }
            let (own, beside) = inverse_pivots[j];
            column.iter_mut().take(1).for_each(|first| *first += beside);
            diagonal[j] = own - l.iter().zip(&column).map(|(l, z)| l * z).sum::<f64>();
            let span = lower.span(j);
            lower.values[span].copy_from_slice(&column);
        }
        let mut unpermuted = vec![0.0; order.len()];
        order.into_iter().zip(diagonal).for_each(|(k, entry)| unpermuted[k] = entry);
        Some(unpermuted)
    }

    /// Zeros stay in the pattern, so that each column's rows are all in the column of the first.
    fn columns(&self) -> Option<Columns> {
        let factors = self.solver.factors()?;
        let (mut order, mut places) = (Vec::with_capacity(factors.n), vec![0; factors.n]);
        for node in &factors.node_factors {
            let front = &node.frontal_factors;
            for k in front.perm[..front.nelim].iter().map(|&k| node.row_indices[k]) {
                places[k] = order.len() as u32;
                order.push(factors.perm[k]);
            }
        }
        let (mut lower, mut inverse_pivots) = (SparseMatrix::zeros(factors.n, 0), Vec::new());
        for node in &factors.node_factors {
            let front = &node.frontal_factors;
            let mut rows: Vec<(u32, usize)> =
                (0..front.nrow).map(|i| (places[node.row_indices[front.perm[i]]], i)).collect();
            rows.sort_unstable();
            let (d, beside) = (&front.d_diag, &front.d_subdiag);
            let determinant = |j: usize| d[j] * d[j + 1] - beside[j] * beside[j];
            for j in 0..front.nelim {
                lower.indices.extend(rows[j + 1..].iter().map(|row| row.0));
                lower
                    .values
                    .extend(rows[j + 1..].iter().map(|row| front.l[j * front.nrow + row.1]));
                lower.starts.push(lower.values.len());
                inverse_pivots.push(if beside[j] != 0.0 {
                    (d[j + 1] / determinant(j), -beside[j] / determinant(j))
                } else if j > 0 && beside[j - 1] != 0.0 {
                    (d[j - 1] / determinant(j - 1), 0.0)
                } else {
                    (d[j].recip(), 0.0)
                });
            }
        }
        Some(Columns { order, lower, inverse_pivots })
    }
}

/// The factor in the order of elimination.
struct Columns {
    order: Vec<usize>,
    /// L without its diagonal.
    lower: SparseMatrix,
    /// Each diagonal entry of the inverse of D, and the entry below it.
    inverse_pivots: Vec<(f64, f64)>,
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_diagonal_of_the_inverse_agrees_with_solves() {
        for seed in 0..10 {
            let (mut random, n, m) = (fastrand::Rng::with_seed(seed), 300, 200);
            let curved = (m..n).map(|j| (j, j, 1.0 + j as f64 / 100.0));
            let hessian = SparseMatrix::collect(n, n, curved);
            let mut entries: Vec<_> = (0..m).map(|i| (i, i, 1.0)).collect();
            entries.extend((0..2 * m).map(|k| (k / 2, random.usize(..n), 0.4 * random.f64())));
            let jacobian = SparseMatrix::collect(m, n, entries.into_iter());
            let blocks = Blocks { hessian: &hessian, jacobian: &jacobian };
            let factor = Pivoted::new(blocks, (1e-13, -1e-13), 1e-2).unwrap();
            for (k, entry) in factor.inverse_diagonal().unwrap().into_iter().enumerate() {
                let mut column: Vec<f64> = (0..n + m).map(|i| f64::from(i == k)).collect();
                factor.solve(&mut column);
                assert!((entry - column[k]).abs() < 1e-7, "{seed}, {k}: {entry} {}", column[k]);
            }
        }
    }
}
