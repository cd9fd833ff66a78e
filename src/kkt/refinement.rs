//! Iterative refinement against the matrix without regularisation.

use super::Blocks;
use crate::model::vector::{add_scaled, dot, scale};

/// Each step keeps two vectors, and a factor that needs more steps than this is not worth saving.
const MOST_REFINEMENTS: usize = 8;
/// Refinement ends after two steps that each leave more than this share of the residual.
const WORTHWHILE_REDUCTION: f64 = 0.9;
/// A step that leaves this share of the residual can only add noise to the solution.
const USELESS_REDUCTION: f64 = 0.999;
/// A correction whose image is this small beside the residual lies in the matrix's null space.
const NULL_IMAGE: f64 = 1e-7;

/// The length of the residual that is tolerable in each block of equations.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Accuracy {
    pub variables: f64,
    pub rows: f64,
}

/// Where most of a residual comes from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Cause {
    /// The factor does not even solve the regularised system.
    #[default]
    Rounding,
    PrimalRegularisation,
    DualRegularisation,
}

/// The residual before and after refinement, in units of the accuracy asked for.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Refined {
    pub before: f64,
    pub after: f64,
    pub cause: Cause,
}

impl Refined {
    pub fn worse(self, other: Self) -> Self {
        if other.after > self.after { other } else { self }
    }
}

pub(super) struct Refinement {
    residual: Vec<f64>,
    /// Corrections to the solution, and their orthonormal images under the weighted matrix.
    corrections: Vec<f64>,
    images: Vec<f64>,
}

impl Refinement {
    pub fn new(size: usize) -> Self {
        let room = || Vec::with_capacity(size * MOST_REFINEMENTS);
        Self { residual: vec![0.0; size], corrections: room(), images: room() }
    }

    /// Improves `solution` against the matrix without regularisation. Each step minimises the
    /// residual over all corrections so far, which copes with a few badly wrong pivots where
    /// plain refinement would stall or diverge.
    pub fn refine(
        &mut self,
        blocks: Blocks<'_>,
        [diagonal, regularisation]: [&[f64]; 2],
        mut solve: impl FnMut(&mut [f64]),
        rhs: &[f64],
        solution: &mut [f64],
        accuracy: Accuracy,
    ) -> Refined {
        let (n, size) = (blocks.jacobian.columns(), rhs.len());
        let weigh = |vector: &mut [f64], variables: f64, rows: f64| {
            scale(&mut vector[..n], variables);
            scale(&mut vector[n..], rows);
        };
        multiply(blocks, diagonal, solution, &mut self.residual);
        add_scaled(&mut self.residual, -1.0, rhs);
        weigh(&mut self.residual, -1.0 / accuracy.variables, -1.0 / accuracy.rows);
        let before = dot(&self.residual, &self.residual).sqrt();
        let mut after = before;
        // Of the first residual, what the regularisation does not account for.
        let mut rounding = 0.0;
        if before > 1.0 {
            for (k, (residual, (delta, x))) in
                self.residual.iter().zip(regularisation.iter().zip(&*solution)).enumerate()
            {
                let unit = if k < n { accuracy.variables } else { accuracy.rows };
                rounding += (residual - delta * x / unit).powi(2);
            }
        }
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
            solve(correction);
            multiply(blocks, diagonal, correction, image);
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
        let cause = match (rounding < 0.25 * after * after, 2.0 * dot(top, top) > after * after) {
            (false, _) => Cause::Rounding,
            (true, true) => Cause::PrimalRegularisation,
            (true, false) => Cause::DualRegularisation,
        };
        Refined { before, after, cause }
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
