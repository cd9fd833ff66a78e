//! Small operations on dense vectors.

/// Independent accumulators, so that a reduction runs in SIMD lanes.
pub(crate) const LANES: usize = 8;

pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    let count = a.len().min(b.len());
    let ((a, a_rest), (b, b_rest)) =
        (a[..count].as_chunks::<LANES>(), b[..count].as_chunks::<LANES>());
    let mut sums = [0.0; LANES];
    for (a, b) in a.iter().zip(b) {
        (0..LANES).for_each(|lane| sums[lane] += a[lane] * b[lane]);
    }
    sums.iter().sum::<f64>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f64>()
}

pub(crate) fn norm(a: &[f64]) -> f64 {
    dot(a, a).sqrt()
}

/// A vector, a step, and the direction in which it takes the step.
type Moved<'a> = (&'a [f64], f64, &'a [f64]);

/// The dot product of two vectors after their steps.
pub(crate) fn dot_after((a, a_step, da): Moved<'_>, (b, b_step, db): Moved<'_>) -> f64 {
    let product = |a: f64, da: f64, b: f64, db: f64| (a + a_step * da) * (b + b_step * db);
    let [a, da, b, db] = [a, da, b, db].map(<[f64]>::as_chunks::<LANES>);
    let mut sums = [0.0; LANES];
    for ((a, da), (b, db)) in a.0.iter().zip(da.0).zip(b.0.iter().zip(db.0)) {
        (0..LANES).for_each(|lane| sums[lane] += product(a[lane], da[lane], b[lane], db[lane]));
    }
    let rest = (0..a.1.len()).map(|k| product(a.1[k], da.1[k], b.1[k], db.1[k]));
    sums.into_iter().chain(rest).sum()
}

/// The largest magnitude. NaNs are passed over.
pub(crate) fn max_norm(a: &[f64]) -> f64 {
    let larger = |most: f64, value: f64| if value.abs() > most { value.abs() } else { most };
    let (chunks, rest) = a.as_chunks::<LANES>();
    let mut most = [0.0; LANES];
    for chunk in chunks {
        (0..LANES).for_each(|lane| most[lane] = larger(most[lane], chunk[lane]));
    }
    most.iter().chain(rest).copied().fold(0.0, larger)
}

pub(crate) fn sum_norm(a: &[f64]) -> f64 {
    a.iter().map(|value| value.abs()).sum()
}

/// `out += factor a`
pub(crate) fn add_scaled(out: &mut [f64], factor: f64, a: &[f64]) {
    out.iter_mut().zip(a).for_each(|(out, a)| *out += factor * a);
}

pub(crate) fn scale(a: &mut [f64], factor: f64) {
    a.iter_mut().for_each(|value| *value *= factor);
}

/// How far `value` lies outside its bounds.
pub(crate) fn excess(value: f64, lower: f64, upper: f64) -> f64 {
    (lower - value).max(value - upper).max(0.0)
}

/// The multiple whose largest magnitude is 1.
pub(crate) fn normalised(mut vector: Vec<f64>) -> Vec<f64> {
    let largest = max_norm(&vector);
    scale(&mut vector, 1.0 / largest);
    vector
}

/// How far the first entry falls short of the length of the rest.
pub(crate) fn outside_cone(members: &[f64]) -> f64 {
    (dot(&members[1..], &members[1..]).sqrt() - members[0]).max(0.0)
}
