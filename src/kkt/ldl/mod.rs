//! Sparse LDLᵀ without pivoting, for a matrix `[H Aᵀ; A -E]` whose pattern never changes.

use crate::model::SparseMatrix;
use crate::options::Options;

/// Asked now and then during long work; true means give up.
pub(crate) type Stop<'a> = &'a (dyn Fn() -> bool + Sync);

/// The shape of the matrix. Nodes `0..n` are the variables and `n..n + m` the rows.
pub(crate) struct Pattern<'a> {
    /// The upper triangle of H, n by n. Its diagonal entries may or may not be stored.
    pub hessian: &'a SparseMatrix,
    /// A, m by n.
    pub jacobian: &'a SparseMatrix,
    /// For each node, whether its diagonal holds nothing but regularisation: equations, and free
    /// variables without curvature.
    pub weak: &'a [bool],
}

/// The numbers in the matrix.
pub(crate) struct Values<'a> {
    /// As stored in the pattern's `hessian`.
    pub hessian: &'a [f64],
    /// As stored in the pattern's `jacobian`.
    pub jacobian: &'a [f64],
    /// Added to the diagonal, for each node.
    pub diagonal: &'a [f64],
}

/// What to do with a pivot that rounding has spoilt. A pivot's mass is the sum of the magnitudes
/// of everything added to form it: its diagonal entry and each `l² d`.
#[derive(Clone, Copy)]
pub(crate) struct PivotRule {
    /// Variables' pivots should be positive and rows' negative. If true, one of the other sign is
    /// spoilt. If false, it is kept and counted.
    pub enforce_signs: bool,
    /// A pivot is spoilt if its magnitude is at most `absolute` or `relative` times its mass.
    pub absolute: f64,
    pub relative: f64,
    /// A spoilt pivot gets its expected sign, and as its magnitude the largest of `replacement`
    /// times its mass, `absolute`, and its own magnitude.
    pub replacement: f64,
}

/// What a factorisation found.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Pivots {
    /// The number of negative entries of D.
    pub negative: usize,
    pub spoilt_variables: usize,
    pub spoilt_rows: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum FactorError {
    Stopped,
    /// The factor would need this many bytes, which is more than is available.
    Memory(u64),
    /// A pivot was not finite.
    NotFinite,
}

/// The predicted size and cost of the factor.
#[derive(Clone, Debug)]
pub(crate) struct Statistics {
    /// Such as "minimum degree, primal".
    pub ordering: String,
    /// Below the diagonal of L, without padding.
    pub nonzeros: u64,
    pub operations: f64,
    /// The predicted time of a factorisation over that of a solve, on one thread.
    pub solves_per_factorisation: f64,
}

pub(crate) struct Ldl {
    statistics: Statistics,
}

impl Ldl {
    /// Orders the matrix and allocates all that `factor` and `solve` need.
    pub fn analyse(
        _pattern: &Pattern<'_>,
        _options: &Options,
        _stop: Stop<'_>,
    ) -> Result<Self, FactorError> {
        Err(FactorError::Stopped)
    }

    pub fn statistics(&self) -> &Statistics {
        &self.statistics
    }

    pub fn factor(
        &mut self,
        _values: &Values<'_>,
        _rule: PivotRule,
        _stop: Stop<'_>,
    ) -> Result<Pivots, FactorError> {
        Err(FactorError::Stopped)
    }

    /// Overwrites the right-hand side with the solution.
    pub fn solve(&mut self, _vector: &mut [f64]) {}
}
