//! The KKT matrix of the free variables and the active rows: scaled, factored, and tested for
//! singularity.
//!
//! The factor is regularised, and solves are refined against the matrix itself. Refining a random
//! vector towards `K v = 0` leaves nothing if the matrix is regular, and else a random null vector.

use super::caveat::Trouble;
use super::local::Local;
use super::pivoted::Pivoted;
use super::scaling;
use crate::kkt::{Blocks, Kkt, Node, PivotRule, TINY_PIVOT, ZERO_PIVOT};
use crate::model::SparseMatrix;
use crate::model::vector::{add_scaled, max_norm};
use crate::options::{Heuristic, Options};

/// The static factor's regularisation of the variables and of the rows, tried in turn. Rounding spoils
/// it if their product is much less, and either slows refinement if it is more than the model can bear.
const STATIC: [(f64, f64); 4] = [(1e-6, 1e-8), (1e-6, 1e-11), (1e-8, 1e-7), (1e-8, 1e-6)];
/// That of the pivoted factor. An eigenvalue below it counts as zero.
const PIVOTED: f64 = 1e-13;
/// The size that the Hessian is scaled to, beside rows of size 1.
const CURVATURE: f64 = 1e-2;
/// The pivot thresholds, tried in turn. The second is more stable, but delays pivots and causes fill.
const THRESHOLDS: [f64; 2] = [1e-5, 1e-1];
const MOST_REFINEMENTS: usize = 25;
/// A static factor whose refinement leaves more than this share of the error gives way to pivoting.
const SLOW: f64 = 0.4;
/// A random vector has died out at this length, and is a null vector if it changes by this share.
const VANISHED: f64 = 1e-6;
const STEADY: f64 = 1e-7;
/// An entry of a null vector is not zero from this size on.
const INVOLVED: f64 = 1e-5;
/// The relative error at which refinement ends.
const ACCURACY: f64 = 1e-9;
/// Singular equations are consistent if their residual is this small beside the data.
const CONSISTENT: f64 = 1e-7;

enum Factor {
    Static(Box<Kkt>),
    Pivoted(Box<Pivoted>),
}

/// The scaled matrix.
struct Matrix {
    /// The limit and the scale of each of its variables, and then of its rows.
    nodes: Vec<(usize, f64)>,
    hessian: SparseMatrix,
    jacobian: SparseMatrix,
}

impl Matrix {
    fn of(local: &Local, nodes: Vec<(usize, f64)>) -> Self {
        let n = nodes.partition_point(|node| node.0 < local.n);
        let mut places = vec![None; local.limits.len()];
        for (place, &(k, scale)) in nodes.iter().enumerate() {
            places[k] = Some(((if place < n { place } else { place - n }) as u32, scale));
        }
        let select = |whole: &SparseMatrix, rows: usize, places: &[Option<(u32, f64)>]| {
            let mut part = SparseMatrix::zeros(rows, 0);
            for &(j, scale) in &nodes[..n] {
                for (i, value) in whole.column(j) {
                    if let Some((place, row_scale)) = places[i] {
                        part.indices.push(place);
                        part.values.push(value * scale * row_scale);
                    }
                }
                part.starts.push(part.values.len());
            }
            part
        };
        let hessian = select(&local.hessian, n, &places);
        let jacobian = select(&local.jacobian, nodes.len() - n, &places[local.n..]);
        Self { nodes, hessian, jacobian }
    }

    fn scaled(local: &Local) -> Self {
        let mut matrix = Self::of(local, unknowns(local).map(|k| (k, 1.0)).collect());
        let sizes = matrix.nodes.iter().map(|node| local.limits[node.0].size);
        let scales = scaling::apply(&mut matrix.hessian, &mut matrix.jacobian, sizes, CURVATURE);
        matrix.nodes.iter_mut().zip(scales).for_each(|(node, scale)| node.1 = scale);
        matrix
    }

    fn blocks(&self) -> Blocks<'_> {
        Blocks { hessian: &self.hessian, jacobian: &self.jacobian }
    }

    fn variables(&self) -> usize {
        self.jacobian.columns()
    }

    /// `rhs - K vector`
    fn residual(&self, rhs: &[f64], vector: &[f64]) -> Vec<f64> {
        let mut out = vec![0.0; rhs.len()];
        let ((x, y), (top, bottom)) =
            (vector.split_at(self.variables()), out.split_at_mut(self.variables()));
        self.hessian.add_symmetric_product(x, top);
        self.jacobian.add_product(x, bottom);
        top.iter_mut().enumerate().for_each(|(j, entry)| *entry += self.jacobian.column_dot(j, y));
        out.iter_mut().zip(rhs).for_each(|(entry, rhs)| *entry = rhs - *entry);
        out
    }
}

/// The limits that are free variables or active rows.
fn unknowns(local: &Local) -> impl Iterator<Item = usize> {
    (0..local.limits.len()).filter(|&k| local.limits[k].is_active() == (k >= local.n))
}

pub(super) struct System {
    matrix: Matrix,
    factor: Factor,
    /// The smaller of its two amounts.
    regularisation: f64,
    /// The share of an error that one step of refinement leaves.
    contraction: f64,
    /// A random null vector, or nothing.
    null: Vec<f64>,
}

impl System {
    /// Uses the static factor where that is accurate enough.
    pub fn new(local: &Local, options: &Options) -> Result<Self, Trouble> {
        let matrix = Matrix::scaled(local);
        let factor = Factor::Static(Box::new(analyse(&matrix, options)?));
        let mut system =
            Self { matrix, factor, regularisation: 0.0, contraction: 0.0, null: Vec::new() };
        match STATIC.into_iter().any(|amounts| system.factor_statically(amounts) && system.probe())
        {
            true => Ok(system),
            false => Self::with_pivoting(system.matrix),
        }
    }

    pub fn pivoted(local: &Local) -> Result<Self, Trouble> {
        Self::with_pivoting(Matrix::scaled(local))
    }

    fn factor_statically(&mut self, (variables, rows): (f64, f64)) -> bool {
        let (Factor::Static(kkt), n) = (&mut self.factor, self.matrix.variables()) else {
            return false;
        };
        self.regularisation = variables.min(rows);
        let rule = PivotRule {
            enforce_signs: false,
            absolute: ZERO_PIVOT,
            relative: TINY_PIVOT,
            replacement: TINY_PIVOT,
        };
        let amount = |k: usize| if k < n { variables } else { -rows };
        kkt.factor_by_rule(self.matrix.blocks(), amount, rule, &|| false).is_ok()
    }

    fn with_pivoting(mut matrix: Matrix) -> Result<Self, Trouble> {
        for threshold in THRESHOLDS {
            let Some(pivoted) = Pivoted::new(matrix.blocks(), (PIVOTED, -PIVOTED), threshold)
            else {
                continue;
            };
            let factor = Factor::Pivoted(Box::new(pivoted));
            let mut system = Self {
                matrix,
                factor,
                regularisation: PIVOTED,
                contraction: 0.0,
                null: Vec::new(),
            };
            if system.probe() {
                return Ok(system);
            }
            matrix = system.matrix;
        }
        Err(Trouble::Factor)
    }

    fn substitute(&mut self, vector: &mut [f64]) {
        match &mut self.factor {
            Factor::Static(kkt) => kkt.solve(vector),
            Factor::Pivoted(pivoted) => pivoted.solve(vector),
        }
    }

    /// One step of refinement. Returns its length.
    fn improve(&mut self, rhs: &[f64], vector: &mut [f64]) -> f64 {
        let mut correction = self.matrix.residual(rhs, vector);
        self.substitute(&mut correction);
        add_scaled(vector, 1.0, &correction);
        if correction.iter().all(|entry| entry.is_finite()) {
            max_norm(&correction)
        } else {
            f64::INFINITY
        }
    }

    /// Finds how fast refinement converges, and a null vector. Returns whether the factor will do.
    fn probe(&mut self) -> bool {
        let mut random = fastrand::Rng::with_seed(0);
        let zeros = vec![0.0; self.matrix.nodes.len()];
        let mut vector: Vec<f64> = zeros.iter().map(|_| 2.0 * random.f64() - 1.0).collect();
        let is_static = matches!(self.factor, Factor::Static(_));
        let (mut last_length, mut last_change) = (1.0, f64::INFINITY);
        self.contraction = 0.0;
        for step in 0..MOST_REFINEMENTS {
            let change = self.improve(&zeros, &mut vector);
            let length = max_norm(&vector);
            // The first step may leave an error that the second removes at once.
            let is_slow = change > SLOW * last_change && length > SLOW * last_length;
            if !change.is_finite() || (is_static && is_slow) {
                return false;
            }
            if length <= VANISHED {
                self.contraction = self.contraction.max(length / last_length).min(1.0);
                return true;
            }
            self.contraction = self.contraction.max(change / last_change).min(1.0);
            if change <= STEADY * length {
                break;
            } else if is_static && step + 1 == MOST_REFINEMENTS {
                return false;
            }
            (last_length, last_change) = (length, change);
        }
        // Rounding moves a null vector, but cannot make it grow.
        let is_sound = max_norm(&self.matrix.residual(&zeros, &vector)) <= VANISHED;
        self.null = if is_sound { vector } else { Vec::new() };
        is_sound
    }

    /// About the least eigenvalue that is not zero, or less.
    pub fn least_eigenvalue(&self) -> f64 {
        self.regularisation / self.contraction
    }

    /// The largest difference between the scaled entries of this matrix and those of `local`.
    pub fn distance_to(&self, local: &Local) -> f64 {
        if !unknowns(local).eq(self.matrix.nodes.iter().map(|node| node.0)) {
            return f64::INFINITY;
        }
        let other = Matrix::of(local, self.matrix.nodes.clone());
        let distance = |a: &SparseMatrix, b: &SparseMatrix| {
            let entries = a.entries().chain(b.entries().map(|(i, j, value)| (i, j, -value)));
            max_norm(&SparseMatrix::collect(a.rows(), a.columns(), entries).values)
        };
        distance(&self.matrix.hessian, &other.hessian)
            .max(distance(&self.matrix.jacobian, &other.jacobian))
    }

    /// Overwrites `rhs`, which has a place for each limit, with the solution. Returns whether there is
    /// one, for data of the given sizes.
    pub fn solve(&mut self, rhs: &mut [f64], size: impl Fn(usize) -> f64) -> bool {
        let mut scaled: Vec<f64> =
            self.matrix.nodes.iter().map(|&(k, scale)| scale * rhs[k]).collect();
        let sizes = self.matrix.nodes.iter().map(|&(k, scale)| (scale * size(k)).abs());
        let data = sizes.fold(max_norm(&scaled), f64::max);
        let (mut solution, mut is_consistent) = (self.refined(&scaled, data), true);
        if !self.null.is_empty() {
            let residual = self.matrix.residual(&scaled, &solution);
            is_consistent = max_norm(&residual) <= CONSISTENT * data;
            if is_consistent {
                // Regularisation has turned that residual into a move along the null space.
                add_scaled(&mut scaled, -1.0, &residual);
                solution = self.refined(&scaled, data);
                let mut drift = solution.clone();
                scaled.fill(0.0);
                (0..2).for_each(|_| _ = self.improve(&scaled, &mut drift));
                add_scaled(&mut solution, -1.0, &drift);
            }
        }
        rhs.fill(0.0);
        self.matrix
            .nodes
            .iter()
            .zip(solution)
            .for_each(|(&(k, scale), value)| rhs[k] = scale * value);
        is_consistent
    }

    fn refined(&mut self, rhs: &[f64], data: f64) -> Vec<f64> {
        let mut solution = rhs.to_vec();
        self.substitute(&mut solution);
        let mut change = max_norm(&solution);
        let wanted = (ACCURACY * change).max(PIVOTED * data);
        for step in 0..MOST_REFINEMENTS {
            if change * self.contraction <= wanted {
                break;
            }
            let last = std::mem::replace(&mut change, self.improve(rhs, &mut solution));
            if change > 0.9 * last && step > 0 {
                break;
            }
        }
        solution
    }

    /// A random null vector with a place for each limit, if there is one.
    pub fn null_vector(&self, limits: usize) -> Option<Vec<f64>> {
        let mut vector = (!self.null.is_empty()).then(|| vec![0.0; limits])?;
        for (&(k, scale), value) in self.matrix.nodes.iter().zip(&self.null) {
            vector[k] = if value.abs() > INVOLVED { scale * value } else { 0.0 };
        }
        Some(vector)
    }

    /// The number of free directions along which the Hessian curves, if it is semidefinite.
    pub fn determined_directions(&self) -> Result<usize, Trouble> {
        let (n, size) = (self.matrix.variables(), self.matrix.nodes.len());
        if self.null.is_empty() {
            return Ok(2 * n - size);
        }
        let threshold = match &self.factor {
            Factor::Pivoted(pivoted) => pivoted.threshold,
            Factor::Static(_) => THRESHOLDS[1],
        };
        // They are the excess of positive eigenvalues over negative ones.
        let negative = |shift: f64| {
            Pivoted::new(self.matrix.blocks(), (shift, shift), threshold)
                .map(|factor| factor.negative)
                .ok_or(Trouble::Factor)
        };
        Ok((size - negative(-PIVOTED)?).saturating_sub(negative(PIVOTED)?))
    }

    /// The diagonal of the regularised inverse, with a place for each limit.
    pub fn inverse_diagonal(&self, limits: usize) -> Option<Vec<f64>> {
        let Factor::Pivoted(pivoted) = &self.factor else { return None };
        let mut diagonal = vec![0.0; limits];
        for (&(k, scale), entry) in self.matrix.nodes.iter().zip(pivoted.inverse_diagonal()?) {
            diagonal[k] = scale * entry * scale;
        }
        Some(diagonal)
    }

    /// The scale of each limit that is in the matrix.
    pub fn scales(&self) -> &[(usize, f64)] {
        &self.matrix.nodes
    }
}

fn analyse(matrix: &Matrix, options: &Options) -> Result<Kkt, Trouble> {
    let (n, blocks) = (matrix.variables(), matrix.blocks());
    let node = |k: usize| match k < n {
        true if blocks.hessian.position(k, k).is_some() => Node::Variable,
        true => Node::FreeVariable,
        false => Node::Equation,
    };
    // One factorisation cannot pay for a search among orderings.
    let heuristic = options.heuristic.or(Some(Heuristic::MinimumDegree));
    let nodes = (0..matrix.nodes.len()).map(node).collect();
    Kkt::new(blocks, nodes, &Options { heuristic, ..options.clone() }, &|| false)
        .map_err(|_| Trouble::Memory)
}
