//! Scales a KKT matrix so that a small eigenvalue means something, whatever the model's units.

use crate::model::SparseMatrix;

const PASSES: usize = 4;
/// Curvature below this share of the largest may come of a dual that is only rounding.
const NEGLIGIBLE: f64 = 1e-8;

/// Starts from the `sizes` of the variables and rows, brings the Hessian to the size `curvature`, and
/// equilibrates. Returns the scales.
pub(super) fn apply(
    hessian: &mut SparseMatrix,
    jacobian: &mut SparseMatrix,
    sizes: impl Iterator<Item = f64>,
    curvature: f64,
) -> Vec<f64> {
    let n = jacobian.columns();
    let mut scales: Vec<f64> =
        sizes.enumerate().map(|(k, size)| if k < n { size } else { size.recip() }).collect();
    balance(hessian, jacobian, &mut scales, curvature);
    let mut largest = vec![0.0; scales.len()];
    for _ in 0..PASSES {
        largest.fill(0.0);
        for (matrix, first) in [(&*hessian, 0), (&*jacobian, n)] {
            raise_to_entries(matrix, first, &scales, &mut largest);
        }
        for (scale, largest) in scales.iter_mut().zip(&largest).filter(|pair| pair.1.is_normal()) {
            *scale /= largest.sqrt();
        }
    }
    for (matrix, first) in [(hessian, 0), (jacobian, n)] {
        for j in 0..n {
            for k in matrix.span(j) {
                matrix.values[k] *= scales[j] * scales[first + matrix.indices[k] as usize];
            }
        }
    }
    scales
}

/// Raises `largest` to the scaled entries of a block whose rows begin at node `first`.
fn raise_to_entries(matrix: &SparseMatrix, first: usize, scales: &[f64], largest: &mut [f64]) {
    for j in 0..matrix.columns() {
        for (i, value) in matrix.column(j) {
            let entry = (value * scales[j] * scales[first + i]).abs();
            largest[j] = largest[j].max(entry);
            largest[first + i] = largest[first + i].max(entry);
        }
    }
}

/// Scaling variables up and their rows down changes the Hessian alone, which equilibration cannot
/// see. So it is done here, for each set of variables that rows connect.
fn balance(hessian: &SparseMatrix, jacobian: &SparseMatrix, scales: &mut [f64], curvature: f64) {
    let (n, mut parents) = (jacobian.columns(), (0..scales.len()).collect::<Vec<_>>());
    for (i, j, _) in jacobian.entries().filter(|entry| entry.2 != 0.0) {
        let (a, b) = (root(&mut parents, j), root(&mut parents, n + i));
        parents[a.max(b)] = a.min(b);
    }
    let (mut largest, mut logs) = (vec![0.0; n], vec![(0.0, 0.0); scales.len()]);
    raise_to_entries(hessian, 0, scales, &mut largest);
    let roots: Vec<usize> = (0..scales.len()).map(|k| root(&mut parents, k)).collect();
    let mut most = vec![0.0; n];
    largest.iter().zip(&roots).for_each(|(entry, &root)| most[root] = entry.max(most[root]));
    for (&entry, &root) in largest.iter().zip(&roots) {
        if entry.is_normal() && entry >= NEGLIGIBLE * most[root] {
            logs[root] = (logs[root].0 + (curvature / entry).ln(), logs[root].1 + 1.0);
        }
    }
    let factor =
        |&(sum, count): &(f64, f64)| if count > 0.0 { (0.5 * sum / count).exp() } else { 1.0 };
    let factors: Vec<f64> = logs.iter().map(factor).collect();
    for (k, scale) in scales.iter_mut().enumerate() {
        let factor = factors[roots[k]];
        *scale *= if k < n { factor } else { factor.recip() };
    }
}

fn root(parents: &mut [usize], mut k: usize) -> usize {
    while parents[k] != k {
        parents[k] = parents[parents[k]];
        k = parents[k];
    }
    k
}
