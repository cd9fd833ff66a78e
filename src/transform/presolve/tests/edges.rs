//! What presolve must decide, and what it must leave alone.

use super::checks::*;
use super::planted::{INF, Plan};
use crate::model::{Model, Point, Sense, SparseMatrix};
use crate::transform::presolve::{Presolved, presolve};

/// Each row is its lower bound, its coefficients and its upper bound.
pub fn dense<const N: usize>(
    cost: [f64; N],
    (lower, upper): (f64, f64),
    rows: &[(f64, [f64; N], f64)],
) -> Model {
    let entries = (0..rows.len()).flat_map(|i| (0..N).map(move |j| (i, j, rows[i].1[j])));
    let (row_lower, row_upper) = rows.iter().map(|row| (row.0, row.2)).unzip();
    Model::new(cost.to_vec()).with_bounds(vec![lower; N], vec![upper; N]).with_rows(
        SparseMatrix::collect(rows.len(), N, entries),
        row_lower,
        row_upper,
    )
}

#[test]
fn a_model_with_nothing_to_remove_is_unchanged() {
    assert!(matches!(presolve(&Plan::core(1).build(Sense::Minimize).0), Presolved::Unchanged));
    assert!(matches!(presolve(&Model::new(Vec::new())), Presolved::Unchanged));
}

#[test]
fn clear_conflicts_come_with_certificates() {
    let chain =
        [(2.0, [1.0, 0.0, 0.0], INF), (0.0, [1.0, -1.0, 0.0], 0.0), (-INF, [0.0, 1.0, 1.0], 1.0)];
    let parallel = [(3.0, [1.0, -1.0, 2.0], INF), (-4.0, [-2.0, 2.0, -4.0], INF)];
    for rows in [&[(1.0, [0.0; 3], 2.0)][..], &chain, &parallel] {
        for sense in [Sense::Minimize, Sense::Maximize] {
            let model = dense([1.0, -2.0, 3.0], (0.0, 9.0), rows).with_sense(sense);
            let Presolved::Infeasible(weights) = presolve(&model) else { panic!("{rows:?}") };
            assert_certifies(&model, &weights);
        }
    }
}

#[test]
fn a_slight_violation_is_left_to_the_solver() {
    let model = dense([1.0, 2.0], (0.0, 1.0), &[(2.0 + 1e-8, [1.0, 1.0], INF)]);
    assert!(matches!(presolve(&model), Presolved::Unchanged));
}

#[test]
fn rounding_is_not_a_violation() {
    let model = dense([1.0, 2.0], (0.1, 1.0), &[(-INF, [1.0, 2.0], 0.3)]);
    let (reduced, postsolve) = reduce(&model);
    assert_eq!((reduced.n(), reduced.m()), (0, 0));
    assert_eq!(postsolve.point(&model, &Point { x: vec![], duals: vec![] }).x, [0.1, 0.1]);
}

#[test]
fn a_row_of_tiny_coefficients_is_neither_redundant_nor_forcing() {
    let model = dense([-1.0, -2.0], (0.0, 1.0), &[(-INF, [1e-14, 3e-14], 2e-14)]);
    let (reduced, postsolve) = reduce(&model);
    let found = postsolve.point(&model, &optimum_as_written(&reduced));
    assert_close(&found.x, &[1.0, 1.0 / 3.0], 1e-6);
}

#[test]
fn an_unbounded_column_is_left_to_the_solver() {
    let model = dense([-1.0, 1.0], (0.0, INF), &[(1.0, [0.0, 1.0], INF)]);
    let (reduced, postsolve) = reduce(&model);
    assert_eq!((reduced.cost.as_slice(), reduced.m()), (&[-1.0][..], 0));
    assert_eq!(postsolve.ray(&model, &[1.0]), [1.0, 0.0]);
}

#[test]
fn chained_substitutions_do_not_blow_up_the_coefficients() {
    let n = 60;
    let links = (0..n - 1).flat_map(|i| [(i, i, 1.0), (i, i + 1, -3.0)]);
    let matrix = SparseMatrix::collect(n - 1, n, links);
    let mut cost = vec![0.0; n];
    cost[0] = 1.0;
    let model = Model::new(cost).with_rows(matrix, vec![0.0; n - 1], vec![0.0; n - 1]);
    let (reduced, _) = reduce(&model);
    assert!(reduced.n() < n / 3);
    assert!(reduced.cost.iter().chain(&reduced.matrix.values).all(|value| value.abs() < 1e4));
}

#[test]
fn a_long_chain_through_a_dense_row_is_followed_to_its_end() {
    let n = 50_000;
    let links = (1..n).flat_map(|i| [(i, i - 1, 1.0), (i, i, -1.0)]);
    let matrix = SparseMatrix::collect(n, n, links.chain((0..n).map(|j| (0, j, 1.0))));
    let mut sides = vec![0.0; n];
    sides[0] = 2.0 * n as f64;
    let model = Model::new(vec![1.0; n]).with_rows(matrix, sides.clone(), sides);
    let (reduced, postsolve) = reduce(&model);
    assert_eq!((reduced.n(), reduced.m()), (0, 0));
    let found = postsolve.point(&model, &Point { x: vec![], duals: vec![] });
    assert_eq!(found.x, vec![2.0; n]);
    assert_optimal(&model, &found, 1e-9);
}
