//! The reduced KKT system `[H + D, Aᵀ; A, -E]`: factor it regularised, then refine.

use std::time::Instant;

use super::ldl::{FactorError, Ldl, Pattern, PivotRule, Pivots, Statistics, Stop, Values};
use crate::model::SparseMatrix;
use crate::model::vector::{add_scaled, dot, scale};
use crate::options::Options;

/// Each step keeps two vectors, and a factor that needs more steps than this is not worth saving.
const MOST_REFINEMENTS: usize = 8;
/// Refinement ends after two steps that each leave more than this share of the residual.
const WORTHWHILE_REDUCTION: f64 = 0.9;
/// A step that leaves this share of the residual can only add noise to the solution.
const USELESS_REDUCTION: f64 = 0.999;
/// A correction whose image is this small beside the residual lies in the matrix's null space.
const NULL_IMAGE: f64 = 1e-7;

/// H, as its upper triangle, and A.
#[derive(Clone, Copy)]
pub(crate) struct Blocks<'a> {
    pub hessian: &'a SparseMatrix,
    pub jacobian: &'a SparseMatrix,
}

/// The length of the residual that is tolerable in each block of equations.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Accuracy {
    pub variables: f64,
    pub rows: f64,
}

/// The residual before and after refinement, in units of the accuracy asked for.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Refined {
    pub before: f64,
    pub after: f64,
    /// Most of what is left is in the variables' equations.
    pub in_variables: bool,
}

impl Refined {
    pub fn worse(self, other: Self) -> Self {
        if other.after > self.after { other } else { self }
    }
}

pub(crate) struct Kkt {
    ldl: Ldl,
    /// `D` then `-E`, which the caller fills before each factorisation.
    pub diagonal: Vec<f64>,
    regularised: Vec<f64>,
    residual: Vec<f64>,
    /// Corrections to the solution, and their orthonormal images under the weighted matrix.
    corrections: Vec<f64>,
    images: Vec<f64>,
    pub seconds: f64,
}

impl Kkt {
    pub fn new(
        blocks: Blocks<'_>,
        weak: &[bool],
        options: &Options,
        stop: Stop<'_>,
    ) -> Result<Self, FactorError> {
        let pattern = Pattern { hessian: blocks.hessian, jacobian: blocks.jacobian, weak };
        let size = weak.len();
        Ok(Self {
            ldl: Ldl::analyse(&pattern, options, stop)?,
            diagonal: vec![0.0; size],
            regularised: vec![0.0; size],
            residual: vec![0.0; size],
            corrections: Vec::with_capacity(size * MOST_REFINEMENTS),
            images: Vec::with_capacity(size * MOST_REFINEMENTS),
            seconds: 0.0,
        })
    }

    pub fn statistics(&self) -> &Statistics {
        self.ldl.statistics()
    }

    /// Factors the matrix with `regularisation(node)` added to its diagonal.
    pub fn factor(
        &mut self,
        hessian: &[f64],
        jacobian: &[f64],
        regularisation: impl Fn(usize) -> f64,
        rule: PivotRule,
        stop: Stop<'_>,
    ) -> Result<Pivots, FactorError> {
        let began = Instant::now();
        for (node, (sum, entry)) in self.regularised.iter_mut().zip(&self.diagonal).enumerate() {
            *sum = entry + regularisation(node);
        }
        let pivots =
            self.ldl.factor(&Values { hessian, jacobian, diagonal: &self.regularised }, rule, stop);
        self.seconds += began.elapsed().as_secs_f64();
        pivots
    }

    /// Solves the regularised system in place.
    pub fn solve(&mut self, vector: &mut [f64]) {
        self.ldl.solve(vector);
    }

    /// Improves `solution` against the matrix without regularisation. Each step minimises the
    /// residual over all corrections so far, which copes with a few badly wrong pivots where
    /// plain refinement would stall or diverge.
    pub fn refine(
        &mut self,
        blocks: Blocks<'_>,
        rhs: &[f64],
        solution: &mut [f64],
        accuracy: Accuracy,
    ) -> Refined {
        let (n, size) = (blocks.jacobian.columns(), rhs.len());
        let weigh = |vector: &mut [f64], variables: f64, rows: f64| {
            scale(&mut vector[..n], variables);
            scale(&mut vector[n..], rows);
        };
        multiply(blocks, &self.diagonal, solution, &mut self.residual);
        add_scaled(&mut self.residual, -1.0, rhs);
        weigh(&mut self.residual, -1.0 / accuracy.variables, -1.0 / accuracy.rows);
        let before = dot(&self.residual, &self.residual).sqrt();
        let mut after = before;
        let mut slow_steps = 0;
        for step in 0..MOST_REFINEMENTS {
            if after <= 1.0 || !after.is_finite() || slow_steps == 2 {
                break;
            }
            // Few solves need many steps, so the room for them is touched only when used.
            for vectors in [&mut self.corrections, &mut self.images] {
                vectors.resize(vectors.len().max((step + 1) * size), 0.0);
            }
            let (earlier_corrections, rest) = self.corrections.split_at_mut(step * size);
            let correction = &mut rest[..size];
            let (earlier_images, rest) = self.images.split_at_mut(step * size);
            let image = &mut rest[..size];
            correction.copy_from_slice(&self.residual);
            weigh(correction, accuracy.variables, accuracy.rows);
            self.ldl.solve(correction);
            multiply(blocks, &self.diagonal, correction, image);
            weigh(image, 1.0 / accuracy.variables, 1.0 / accuracy.rows);
            for (earlier, its_image) in
                earlier_corrections.chunks(size).zip(earlier_images.chunks(size))
            {
                let overlap = dot(image, its_image);
                add_scaled(image, -overlap, its_image);
                add_scaled(correction, -overlap, earlier);
            }
            let length = dot(image, image).sqrt();

            if !(length.is_finite() && length > NULL_IMAGE * after) {
                break;
            }
            scale(image, 1.0 / length);
            scale(correction, 1.0 / length);
            let amount = dot(image, &self.residual);
            add_scaled(&mut self.residual, -amount, image);
            let left = dot(&self.residual, &self.residual).sqrt();
            if left > USELESS_REDUCTION * after {
                break;
            }
            add_scaled(solution, amount, correction);
            slow_steps += usize::from(left > WORTHWHILE_REDUCTION * after);
            after = left;
        }
        let top = &self.residual[..n];
        Refined { before, after, in_variables: 2.0 * dot(top, top) > after * after }
    }
}

fn multiply(blocks: Blocks<'_>, diagonal: &[f64], vector: &[f64], out: &mut [f64]) {
    out.iter_mut().zip(diagonal.iter().zip(vector)).for_each(|(out, (d, v))| *out = d * v);
    let n = blocks.jacobian.columns();
    let ((x, w), (top, bottom)) = (vector.split_at(n), out.split_at_mut(n));
    blocks.hessian.add_symmetric_product(x, top);
    for (j, (top, &x)) in top.iter_mut().zip(x).enumerate() {
        let mut sum = 0.0;
        for (i, value) in blocks.jacobian.column(j) {
            sum += value * w[i];
            bottom[i] += value * x;
        }
        *top += sum;
    }
}
