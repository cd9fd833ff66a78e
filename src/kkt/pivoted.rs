//! LDLᵀ with threshold pivoting and 2×2 pivots, by the `feral` crate.

use feral::scaling::ScalingStrategy;
use feral::symbolic::SupernodeParams;
use feral::{CscMatrix, FactorStatus, NumericParams, Solver};

use super::{Blocks, Pivots, ZERO_PIVOT};
use crate::model::SparseMatrix;

/// A pivot is at least this share of its column. More would delay many pivots, and cause fill.
const PIVOT_THRESHOLD: f64 = 1e-6;
/// The factor cannot be interrupted, so it is not used beyond this many operations.
pub(super) const MOST_OPERATIONS: f64 = 1e9;
/// Beyond this size its analysis alone takes as long as many iterations with the static factor.
pub(super) const MOST_NODES: usize = 20_000;

pub(super) struct Pivoted {
    solver: Solver,
    /// The lower triangle.
    matrix: CscMatrix,
    /// The place in it of each entry of H, of A, and of the diagonal.
    slots: Vec<usize>,
    rhs: Vec<f64>,
}

impl Pivoted {
    pub fn new(blocks: Blocks<'_>) -> Self {
        let (n, size) = (blocks.jacobian.columns(), blocks.size());
        let entries = || {
            (blocks.hessian.entries().map(|(i, j, _)| (j, i, 1.0)))
                .chain(blocks.jacobian.entries().map(|(i, j, _)| (n + i, j, 1.0)))
                .chain((0..size).map(|k| (k, k, 1.0)))
        };
        let lower = SparseMatrix::collect(size, size, entries());
        let slots = entries().filter_map(|(i, j, _)| lower.position(i, j)).collect();
        let mut parameters =
            NumericParams { scaling: ScalingStrategy::InfNorm, ..NumericParams::default() };
        let pivots = &mut parameters.bk;
        pivots.pivot_threshold = PIVOT_THRESHOLD;
        // The regularisation is far below rounding beside the other entries, and must still count.
        (pivots.zero_tol, pivots.zero_tol_2x2) = (ZERO_PIVOT, ZERO_PIVOT.powi(2));
        (pivots.null_pivot_tol, pivots.null_pivot_tol_2x2) = (ZERO_PIVOT, ZERO_PIVOT.powi(2));
        Self {
            solver: Solver::with_params(parameters, SupernodeParams::default())
                .with_parallel(false),
            matrix: CscMatrix {
                n: size,
                row_idx: lower.indices.iter().map(|&i| i as usize).collect(),
                col_ptr: lower.starts,
                values: lower.values,
            },
            slots,
            rhs: vec![0.0; size],
        }
    }

    /// Returns nothing if the matrix is singular, or if delayed pivots have made the factor too dear.
    pub fn factor(&mut self, blocks: Blocks<'_>, diagonal: &[f64]) -> Option<Pivots> {
        self.matrix.values.fill(0.0);
        let values = blocks.hessian.values.iter().chain(&blocks.jacobian.values).chain(diagonal);
        self.slots.iter().zip(values).for_each(|(&slot, value)| self.matrix.values[slot] += value);
        let status = self.solver.factor(&self.matrix, None);
        let (inertia, factors) = (self.solver.inertia()?, self.solver.factors()?);
        let is_sound = matches!(status, FactorStatus::Success) && inertia.zero == 0;
        (is_sound && factors.actual_front_flops() as f64 <= MOST_OPERATIONS)
            .then(|| Pivots { negative: inertia.negative, ..Pivots::default() })
    }

    /// Overwrites the right-hand side with the solution.
    pub fn solve(&mut self, vector: &mut [f64]) {
        self.rhs.copy_from_slice(vector);
        if self.solver.solve_into(&self.rhs, vector).is_err() {
            vector.fill(f64::NAN);
        }
    }
}
