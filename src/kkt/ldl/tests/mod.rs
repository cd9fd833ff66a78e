//! Random KKT matrices, and the checks that the tests share.

mod conformance;
mod limits;
mod orders;
mod pivots;

use super::*;

const NEVER: Stop<'static> = &|| false;
const EXACT: PivotRule =
    PivotRule { enforce_signs: false, absolute: 1e-300, relative: 0.0, replacement: 0.0 };

struct Kkt {
    hessian: SparseMatrix,
    jacobian: SparseMatrix,
    diagonal: Vec<f64>,
    weak: Vec<bool>,
}

impl Kkt {
    /// H and A from their entries, with 1 on the variables' diagonal and -1 on the rows'.
    fn new(n: usize, m: usize, h: &[(usize, usize, f64)], a: &[(usize, usize, f64)]) -> Self {
        Self {
            hessian: SparseMatrix::from_triplets(n, n, h).unwrap(),
            jacobian: SparseMatrix::from_triplets(m, n, a).unwrap(),
            diagonal: (0..n + m).map(|node| if node < n { 1.0 } else { -1.0 }).collect(),
            weak: vec![false; n + m],
        }
    }

    /// Quasidefinite, with about so many entries in each column of H and of A.
    fn random(rng: &mut fastrand::Rng, (n, m): (usize, usize), in_h: f64, in_a: f64) -> Self {
        let mut h = Vec::new();
        for _ in 0..(in_h * n as f64) as usize {
            let (i, j, value) = (rng.usize(..n), rng.usize(..n), rng.f64() - 0.5);
            h.extend([(i.min(j), i.max(j), value), (i, i, value.abs()), (j, j, value.abs())]);
        }
        let count = if m == 0 { 0 } else { (in_a * n as f64) as usize };
        let a: Vec<_> =
            (0..count).map(|_| (rng.usize(..m), rng.usize(..n), 2.0 * rng.f64() - 1.0)).collect();
        let mut kkt = Self::new(n, m, &h, &a);
        kkt.diagonal.iter_mut().for_each(|entry| *entry *= 0.5 + rng.f64());
        kkt
    }

    fn pattern(&self) -> Pattern<'_> {
        Pattern { hessian: &self.hessian, jacobian: &self.jacobian, weak: &self.weak }
    }

    fn values(&self) -> Values<'_> {
        let (hessian, jacobian) = (&self.hessian.values, &self.jacobian.values);
        Values { hessian, jacobian, diagonal: &self.diagonal }
    }

    fn analyse(&self, options: &Options) -> Ldl {
        Ldl::analyse(&self.pattern(), options, NEVER).unwrap()
    }

    fn dense(&self) -> faer::Mat<f64> {
        let (n, size) = (self.jacobian.columns(), self.diagonal.len());
        let mut dense =
            faer::Mat::from_fn(size, size, |i, j| if i == j { self.diagonal[i] } else { 0.0 });
        let below = self.jacobian.entries().map(|(i, j, value)| (n + i, j, value));
        for (i, j, value) in self.hessian.entries().chain(below) {
            dense[(i, j)] += value;
            dense[(j, i)] = dense[(i, j)];
        }
        dense
    }

    fn times(&self, vector: &[f64]) -> Vec<f64> {
        let n = self.jacobian.columns();
        let mut out: Vec<f64> = vector.iter().zip(&self.diagonal).map(|(x, d)| x * d).collect();
        self.hessian.add_symmetric_product(&vector[..n], &mut out[..n]);
        self.jacobian.add_product(&vector[..n], &mut out[n..]);
        (0..n).for_each(|j| out[j] += self.jacobian.column_dot(j, &vector[n..]));
        out
    }

    /// The largest error in recovering a known solution.
    fn error(&self, ldl: &mut Ldl) -> f64 {
        let known: Vec<f64> = (0..self.diagonal.len()).map(|k| (k as f64).cos()).collect();
        let mut vector = self.times(&known);
        ldl.solve(&mut vector);
        distance(&vector, &known)
    }
}

/// NaN counts as infinitely far.
fn distance(a: &[f64], b: &[f64]) -> f64 {
    let gaps = a.iter().zip(b).map(|(a, b)| (a - b).abs());
    gaps.map(|gap| if gap.is_nan() { f64::INFINITY } else { gap }).fold(0.0, f64::max)
}

/// Every way to ask for an order.
fn all_orders() -> impl Iterator<Item = Options> {
    use crate::options::{Favour::*, Heuristic::*};
    let heuristics = [MinimumDegree, MinimumFill, NestedDissection, Given].map(Some);
    heuristics.into_iter().chain([None]).flat_map(|heuristic| {
        [(None, None), (Some(Primal), None), (Some(Dual), None), (None, Some(2))].map(
            |(favour, dense_threshold)| Options {
                heuristic,
                favour,
                dense_threshold,
                ..Options::default()
            },
        )
    })
}
