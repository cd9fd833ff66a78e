use fastrand::Rng;

use super::*;
use crate::kkt::Blocks;
use crate::model::SparseMatrix;

fn vector(rng: &mut Rng, size: usize) -> Vec<f64> {
    (0..size).map(|_| 2.0 * rng.f64() - 1.0).collect()
}

fn inside(rng: &mut Rng, size: usize) -> Vec<f64> {
    let mut v = vector(rng, size);
    v[0] = tail_length(&v) + 10_f64.powf(-3.0 * rng.f64());
    v
}

/// Runs `check` on a slack, a multiplier and their scaling, for cones short and long.
fn for_random_pairs(check: impl Fn(&mut Rng, &[f64], &[f64], &mut Scaling)) {
    for seed in 0..200 {
        let (rng, size) = (&mut Rng::with_seed(seed), 2 + seed as usize % 8);
        let (t, z, mut scaling) = (inside(rng, size), inside(rng, size), Scaling::identity(size));
        scaling.update(&t, &z);
        check(rng, &t, &z, &mut scaling);
    }
}

#[track_caller]
fn assert_close(found: &[f64], wanted: &[f64]) {
    let size = 1.0 + dot(wanted, wanted).sqrt();
    assert!(
        found.iter().zip(wanted).all(|(a, b)| (a - b).abs() <= 1e-8 * size),
        "{found:?} is not {wanted:?}"
    );
}

#[test]
fn the_scaling_takes_slack_and_multiplier_to_one_point() {
    for_random_pairs(|_, t, _, scaling| {
        let mut scaled = t.to_vec();
        scale(&scaling.point, scaling.stretch, -1.0, &mut scaled);
        assert_close(&scaled, &scaling.lambda);
    });
}

#[test]
fn the_step_to_the_boundary_ends_on_it() {
    for_random_pairs(|rng, t, z, _| {
        assert_eq!(to_boundary(t, z), f64::INFINITY);
        let change = vector(rng, t.len());
        let step = to_boundary(t, &change);
        assert_eq!(step.is_finite(), depth(&change) < 0.0);
        if step.is_finite() {
            let end: Vec<f64> = t.iter().zip(&change).map(|(t, d)| t + step * d).collect();
            assert_close(&end[..1], &[tail_length(&end)]);
        }
    });
}

#[test]
fn a_centred_pair_needs_no_centring() {
    for_random_pairs(|_, t, _, scaling| {
        let (mut z, mut centring) = (vec![0.0; t.len()], vec![1.0; t.len()]);
        centre_on(t, 0.3, &mut z);
        scaling.update(t, &z);
        scaling.centre(0.3, &mut centring);
        assert_close(&centring, &vec![0.0; t.len()]);
    });
}

#[test]
fn the_change_in_the_multiplier_brings_about_the_centring() {
    for_random_pairs(|rng, t, z, scaling| {
        let (centring, dt) = (vector(rng, t.len()), vector(rng, t.len()));
        let (mut dz, mut change) = (vec![0.0; t.len()], vec![0.0; t.len()]);
        scaling.multiplier_change(&centring, &dt, &mut dz);
        scaling.add_product(&mut change, 1.0, &dt, z);
        scaling.add_product(&mut change, 1.0, t, &dz);
        assert_close(&change, &centring);
    });
}

#[test]
fn correcting_both_eigenvalues_to_one_value_gives_the_axis() {
    for_random_pairs(|_, t, _, _| {
        let (mut corrected, mut axis) = (t.to_vec(), vec![0.0; t.len()]);
        correct_eigenvalues(t, |value| 2.0 - value, &mut corrected);
        axis[0] = 2.0;
        assert_close(&corrected, &axis);
    });
}

#[test]
fn the_block_with_its_added_nodes_eliminated_takes_the_slack_to_the_multiplier() {
    for_random_pairs(|_, t, z, scaling| {
        let (n, scalings) = (t.len(), std::slice::from_ref(&*scaling));
        let (hessian, jacobian) = (&SparseMatrix::zeros(n, n), &SparseMatrix::zeros(0, n));
        let (empty, cone) = (Blocks { hessian, jacobian }, 0..n);
        let cones = std::slice::from_ref(&cone);
        let mut blocks = ConeBlocks::new(empty, cones, &[Scaling::identity(n)]);
        blocks.update(empty, cones, scalings);
        let (mut product, mut more, mut less) = (vec![0.0; n], vec![0.0; n], vec![0.0; n]);
        blocks.blocks().jacobian.entries().for_each(|(_, j, value)| more[j] = value);
        for (i, j, value) in blocks.blocks().hessian.entries() {
            if j == n {
                less[i] = value;
            } else {
                product[i] += value * t[j];
                product[j] += if i == j { 0.0 } else { value * t[i] };
            }
        }
        (0..n).for_each(|k| product[k] += more[k] * dot(&more, t) - less[k] * dot(&less, t));
        assert_eq!(blocks.added, usize::from(n > 5));
        assert_close(&product, z);
    });
}
