//! The second-order cone `|v[1..]| <= v[0]`: its algebra, its scaling and its step to the boundary.

mod block;
#[cfg(test)]
mod tests;

pub(super) use block::ConeBlocks;

use crate::model::vector::dot;

fn tail_length(v: &[f64]) -> f64 {
    dot(&v[1..], &v[1..]).sqrt()
}

/// How far the head can fall before `v` leaves the cone.
pub(super) fn depth(v: &[f64]) -> f64 {
    v[0] - tail_length(v)
}

/// The lesser and the greater eigenvalue of `v` after a step along `change`.
pub(super) fn eigenvalues(v: &[f64], step: f64, change: &[f64]) -> [f64; 2] {
    let mut moved = v.iter().zip(change).map(|(v, d)| v + step * d);
    let head = moved.next().unwrap_or(0.0);
    let tail = moved.map(|v| v * v).sum::<f64>().sqrt();
    [(head - tail).max(f64::EPSILON * head.abs()), head + tail]
}

/// What a slack's square is to a bound. Rounding must not leave it at zero.
pub(super) fn determinant(v: &[f64]) -> f64 {
    let tail = tail_length(v);
    (v[0] - tail).max(f64::EPSILON * v[0]) * (v[0] + tail)
}

/// The product with the reflection that negates the tail.
pub(super) fn reflected_dot(a: &[f64], b: &[f64]) -> f64 {
    a[0] * b[0] - dot(&a[1..], &b[1..])
}

/// Sets `z` so that the pair lies on the central path for `mu`.
pub(super) fn centre_on(t: &[f64], mu: f64, z: &mut [f64]) {
    let factor = mu / determinant(t);
    z.iter_mut().zip(t).for_each(|(z, t)| *z = -factor * t);
    z[0] = -z[0];
}

/// The step along `change` at which `v` leaves the cone; maybe infinite.
pub(super) fn to_boundary(v: &[f64], change: &[f64]) -> f64 {
    // In the frame where `v` is the axis, the answer is a depth, and nothing cancels.
    let size = determinant(v).sqrt();
    let along = reflected_dot(v, change) / size;
    let share = (along + change[0]) / (v[0] + size);
    let across: f64 = v.iter().zip(change).skip(1).map(|(v, d)| (d - share * v).powi(2)).sum();
    size / (across.sqrt() - along).max(0.0)
}

/// `out += factor (a ∘ b)`, in the product that takes the place of `t z`.
fn add_product(out: &mut [f64], factor: f64, a: &[f64], b: &[f64]) {
    out[0] += factor * dot(a, b);
    (1..out.len()).for_each(|k| out[k] += factor * (a[0] * b[k] + b[0] * a[k]));
}

/// Nesterov and Todd's scaling `W`, for which `W z = W⁻¹ t = λ`.
pub(super) struct Scaling {
    /// `W` is this multiple of the hyperbolic rotation that takes the axis to `point`.
    stretch: f64,
    point: Vec<f64>,
    lambda: Vec<f64>,
    work: [Vec<f64>; 2],
}

impl Scaling {
    pub fn identity(size: usize) -> Self {
        let axis: Vec<f64> = (0..size).map(|k| f64::from(k == 0)).collect();
        Self { stretch: 1.0, point: axis.clone(), lambda: axis.clone(), work: [axis.clone(), axis] }
    }

    pub fn update(&mut self, t: &[f64], z: &[f64]) {
        let (t_size, z_size) = (determinant(t).sqrt(), determinant(z).sqrt());
        let length = (2.0 + 2.0 * (dot(t, z) / (t_size * z_size)).max(1.0)).sqrt();
        for (w, (t, z)) in self.point.iter_mut().zip(t.iter().zip(z)) {
            *w = (t / t_size - z / z_size) / length;
        }
        self.point[0] = tail_length(&self.point).hypot(1.0);
        self.stretch = (t_size / z_size).sqrt();
        self.lambda.copy_from_slice(z);
        scale(&self.point, self.stretch, 1.0, &mut self.lambda);
    }

    /// All but two eigenvalues of `W⁻²`.
    pub fn weight(&self) -> f64 {
        self.stretch.powi(-2)
    }

    /// Gives `W⁻²` that `weight`, and `steepness` times as much across the boundary beside `v`.
    pub fn set_weights(&mut self, weight: f64, steepness: f64, v: &[f64]) {
        let (root, tail) = (steepness.sqrt(), tail_length(v).max(f64::MIN_POSITIVE));
        let sinh = 0.5 * (root - root.recip());
        self.point.iter_mut().zip(v).for_each(|(w, v)| *w = sinh * (v / tail));
        self.point[0] = tail_length(&self.point).hypot(1.0);
        self.stretch = weight.sqrt().recip();
    }

    /// The change in `λ ∘ λ` that aims at `mu`.
    pub fn centre(&self, mu: f64, centring: &mut [f64]) {
        centring.fill(0.0);
        centring[0] = mu;
        add_product(centring, -1.0, &self.lambda, &self.lambda);
    }

    /// Adds `factor` times the product of a slack and a multiplier, or of changes in them.
    pub fn add_product(&mut self, out: &mut [f64], factor: f64, t: &[f64], z: &[f64]) {
        let [slack, multiplier] = &mut self.work;
        slack.copy_from_slice(t);
        multiplier.copy_from_slice(z);
        scale(&self.point, self.stretch, -1.0, slack);
        scale(&self.point, self.stretch, 1.0, multiplier);
        add_product(out, factor, slack, multiplier);
    }

    /// The change in the multiplier that goes with `dt` and brings about `centring`.
    pub fn multiplier_change(&self, centring: &[f64], dt: &[f64], out: &mut [f64]) {
        let lambda = &self.lambda;
        out.copy_from_slice(dt);
        scale(&self.point, self.stretch, -1.0, out);
        let head = reflected_dot(lambda, centring) / determinant(lambda);
        out[0] = head - out[0];
        (1..out.len()).for_each(|k| out[k] = (centring[k] - head * lambda[k]) / lambda[0] - out[k]);
        scale(&self.point, self.stretch, -1.0, out);
    }
}

/// Multiplies by `W` if `way` is 1, and by its inverse if it is -1.
fn scale(point: &[f64], stretch: f64, way: f64, v: &mut [f64]) {
    let factor = if way > 0.0 { stretch } else { stretch.recip() };
    let overlap = way * dot(&point[1..], &v[1..]);
    let share = way * (v[0] + overlap / (1.0 + point[0]));
    v[0] = factor * (point[0] * v[0] + overlap);
    (1..v.len()).for_each(|k| v[k] = factor * (v[k] + share * point[k]));
}

/// Adds to `centring` what `correct` asks of each of the two eigenvalues of `product`.
pub(super) fn correct_eigenvalues(
    product: &[f64],
    correct: impl Fn(f64) -> f64,
    centring: &mut [f64],
) {
    let tail = tail_length(product);
    let (upper, lower) = (correct(product[0] + tail), correct(product[0] - tail));
    centring[0] += 0.5 * (upper + lower);
    if tail > 0.0 {
        (1..product.len()).for_each(|k| centring[k] += 0.5 * (upper - lower) * product[k] / tail);
    }
}
