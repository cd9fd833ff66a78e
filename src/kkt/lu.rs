//! Sparse LU of a square Jacobian. Eliminating the variables from the KKT matrix would square its condition.

use feral::{LuParams, LuScaling, SparseColMatrix, SparseLu};

use crate::model::SparseMatrix;
use crate::model::vector::add_scaled;

/// In an equilibrated matrix, a pivot this small is all rounding.
const SINGULAR: f64 = 1e-15;

pub(crate) struct Lu {
    matrix: SparseColMatrix,
    factors: SparseLu,
}

impl Lu {
    /// `None` if the square `matrix` is singular.
    pub fn new(matrix: &SparseMatrix) -> Option<Self> {
        let matrix = SparseColMatrix {
            m: matrix.rows(),
            col_ptr: matrix.starts.clone(),
            row_idx: matrix.indices.iter().map(|&i| i as usize).collect(),
            values: matrix.values.clone(),
        };
        let settings = LuParams {
            scaling: LuScaling::InfNorm,
            zero_pivot_tol: SINGULAR,
            hyper_sparse_max_density: 0.0,
            ..LuParams::default()
        };
        let factors = SparseLu::factor_markowitz(&matrix, settings).ok()?;
        Some(Self { matrix, factors })
    }

    /// One round of refinement makes each equation hold relative to its own terms (Skeel).
    /// `None` if the solution overflows.
    pub fn solve(&mut self, rhs: &[f64]) -> Option<Vec<f64>> {
        let (mut solution, mut error) = (rhs.to_vec(), vec![0.0; rhs.len()]);
        self.factors.ftran(&mut solution).ok()?;
        self.matrix.matvec(&solution, &mut error);
        add_scaled(&mut error, -1.0, rhs);
        self.factors.ftran(&mut error).ok()?;
        add_scaled(&mut solution, -1.0, &error);
        solution.iter().all(|value| value.is_finite()).then_some(solution)
    }
}
