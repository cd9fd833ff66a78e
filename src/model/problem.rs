//! The optimisation model.

use std::borrow::Cow;
use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use super::panics::Callbacks;
use super::{Nonlinear, OrderedSet, Pair, SparseMatrix, Written};

/// A bound at least this large in magnitude means "no bound".
pub(crate) const INFINITE_BOUND: f64 = 1e19;

/// Whether the objective is to be made small or large.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Sense {
    /// Find the least objective.
    #[default]
    Minimize,
    /// Find the greatest objective.
    Maximize,
}

impl Sense {
    /// The factor that turns the objective into one to minimise.
    pub(crate) fn sign(self) -> f64 {
        match self {
            Self::Minimize => 1.0,
            Self::Maximize => -1.0,
        }
    }
}

/// The user's names. Either list may be empty or short.
#[derive(Clone, Debug, Default)]
pub(crate) struct Names {
    pub variables: Vec<String>,
    pub rows: Vec<String>,
    pub objective: Option<String>,
}

/// A positive size for each variable, each row and the objective.
#[derive(Clone, Debug)]
pub(crate) struct Sizes {
    pub variables: Vec<f64>,
    pub rows: Vec<f64>,
    pub objective: f64,
}

/// A model: optimise `constant + c'x + x'Qx/2 + f(x)` subject to bounds on `x` and on the rows
/// `Ax + g(x)`, where `f` and `g` are optional [`Nonlinear`] terms.
///
/// Sizes and values are checked when the model is solved. A model from a stub may hold rows and
/// variables of the solver's own, so replace its rows or Q only if it was read with `lift=0`.
#[derive(Clone)]
pub struct Model {
    pub(crate) sense: Sense,
    pub(crate) constant: f64,
    pub(crate) cost: Vec<f64>,
    /// The upper triangle of Q.
    pub(crate) quadratic: SparseMatrix,
    pub(crate) matrix: SparseMatrix,
    pub(crate) lower: Vec<f64>,
    pub(crate) upper: Vec<f64>,
    pub(crate) row_lower: Vec<f64>,
    pub(crate) row_upper: Vec<f64>,
    pub(crate) nonlinear: Option<Arc<dyn Nonlinear>>,
    /// The guess for x, or empty.
    pub(crate) start: Vec<f64>,
    /// The guess for the duals, or empty.
    pub(crate) dual_start: Vec<f64>,
    /// The last `lifted` variables and rows are not the user's. The k-th such variable `t` is
    /// free, and the k-th such row defines it from the user's variables: `a'x - t = 0`.
    pub(crate) lifted: usize,
    /// Each run of variables `(t, u)` must have `|u| <= t`. They have no bounds besides.
    pub(crate) cones: Vec<Range<usize>>,
    /// Rows and the variables that they are complementary to, and special ordered sets.
    pub(crate) complements: Vec<(usize, usize)>,
    pub(crate) sets: Vec<OrderedSet>,
    /// What those become for a solve, together with kinks and products.
    pub(crate) pairs: Vec<Pair>,
    /// The natural size of everything, if that was worked out.
    pub(crate) sizes: Option<Sizes>,
    pub(crate) written: Option<Arc<Written>>,
    pub(crate) names: Arc<Names>,
}

impl Model {
    /// Minimises `cost'x` over free variables, one for each entry of `cost`, with no rows.
    pub fn new(cost: Vec<f64>) -> Self {
        let n = cost.len();
        Self {
            sense: Sense::Minimize,
            constant: 0.0,
            cost,
            quadratic: SparseMatrix::zeros(n, n),
            matrix: SparseMatrix::zeros(0, n),
            lower: vec![f64::NEG_INFINITY; n],
            upper: vec![f64::INFINITY; n],
            row_lower: Vec::new(),
            row_upper: Vec::new(),
            nonlinear: None,
            start: Vec::new(),
            dual_start: Vec::new(),
            lifted: 0,
            cones: Vec::new(),
            complements: Vec::new(),
            sets: Vec::new(),
            pairs: Vec::new(),
            sizes: None,
            written: None,
            names: Arc::default(),
        }
    }

    /// Sets whether to minimise or maximise.
    #[must_use]
    pub fn with_sense(self, sense: Sense) -> Self {
        Self { sense, ..self }
    }

    /// Sets the objective's constant term.
    #[must_use]
    pub fn with_constant(self, constant: f64) -> Self {
        Self { constant, ..self }
    }

    /// Sets the bounds on x. A magnitude of 1e19 or more counts as infinite.
    #[must_use]
    pub fn with_bounds(self, lower: Vec<f64>, upper: Vec<f64>) -> Self {
        let (lower, upper) =
            (self.padded(lower, f64::NEG_INFINITY), self.padded(upper, f64::INFINITY));
        Self { lower: widen(lower), upper: widen(upper), ..self }
    }

    /// Sets the rows `lower <= matrix x <= upper`. Equal bounds make an equation, and a magnitude
    /// of 1e19 or more counts as infinite.
    #[must_use]
    pub fn with_rows(self, matrix: SparseMatrix, lower: Vec<f64>, upper: Vec<f64>) -> Self {
        Self { matrix, row_lower: widen(lower), row_upper: widen(upper), ..self }
    }

    /// Sets Q from its upper triangle, diagonal included. An entry below the diagonal is an error.
    #[must_use]
    pub fn with_quadratic(self, upper_triangle: SparseMatrix) -> Self {
        Self { quadratic: upper_triangle, written: None, ..self }
    }

    /// Sets the nonlinear terms of the objective and rows.
    #[must_use]
    pub fn with_nonlinear(self, terms: impl Nonlinear + 'static) -> Self {
        Self { nonlinear: Some(Arc::new(Callbacks(terms))), written: None, ..self }
    }

    /// Sets the second-order cones. Each is a run of variables `(t, u)` that must have `|u| <= t`.
    /// The runs are in order and do not overlap, and their variables have no bounds besides.
    #[must_use]
    pub fn with_cones(self, cones: Vec<Range<usize>>) -> Self {
        Self { cones, written: None, ..self }
    }

    /// Sets a guess for x.
    #[must_use]
    pub fn with_start(mut self, x: Vec<f64>) -> Self {
        self.start = self.padded(x, 0.0);
        self
    }

    /// Sets a guess for the duals. With [`Self::with_start`], this makes a warm start.
    #[must_use]
    pub fn with_dual_start(mut self, duals: Vec<f64>) -> Self {
        self.dual_start = self.padded(duals, 0.0);
        self
    }

    /// Adds a value for each lifted variable or row, which the user does not know of.
    pub(crate) fn padded(&self, mut values: Vec<f64>, filler: f64) -> Vec<f64> {
        if !values.is_empty() {
            values.resize(values.len() + self.lifted, filler);
        }
        values
    }

    /// The number of variables.
    pub fn variable_count(&self) -> usize {
        self.n() - self.lifted
    }

    /// The number of rows.
    pub fn row_count(&self) -> usize {
        self.m().saturating_sub(self.lifted)
    }

    /// The name of variable `index` in the file it was read from, or else `_svar[index + 1]`.
    pub fn variable_name(&self, index: usize) -> Cow<'_, str> {
        name_or_number(&self.names.variables, index, "_svar")
    }

    /// The name of row `index` in the file it was read from, or else `_scon[index + 1]`.
    pub fn row_name(&self, index: usize) -> Cow<'_, str> {
        name_or_number(&self.names.rows, index, "_scon")
    }

    /// Whether it is an LP or QP and no more, in the user's own variables.
    pub(crate) fn is_plain_quadratic(&self) -> bool {
        self.nonlinear.is_none()
            && self.written.is_none()
            && self.cones.is_empty()
            && self.complements.is_empty()
            && self.lifted == 0
    }

    /// The number of variables, lifted ones included.
    pub(crate) fn n(&self) -> usize {
        self.cost.len()
    }

    /// The number of rows, lifted ones included.
    pub(crate) fn m(&self) -> usize {
        self.row_lower.len()
    }
}

fn name_or_number<'a>(names: &'a [String], index: usize, generic: &str) -> Cow<'a, str> {
    names.get(index).map_or_else(|| format!("{generic}[{}]", index + 1).into(), Cow::from)
}

pub(crate) fn widen(mut bounds: Vec<f64>) -> Vec<f64> {
    for bound in bounds.iter_mut().filter(|bound| bound.abs() >= INFINITE_BOUND) {
        *bound = f64::INFINITY.copysign(*bound);
    }
    bounds
}

impl fmt::Debug for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Model")
            .field("sense", &self.sense)
            .field("variables", &self.variable_count())
            .field("rows", &self.row_count())
            .field("nonlinear", &self.nonlinear.is_some())
            .finish_non_exhaustive()
    }
}
