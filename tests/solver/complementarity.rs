//! Complementary pairs through the library.

use fastrand::Rng;
use loqo::{Model, SparseMatrix, Status};

use crate::support::{assert_close, between, solve};

const NONE: f64 = f64::INFINITY;

fn matrix(columns: usize, rows: &[Vec<f64>]) -> SparseMatrix {
    let each = rows
        .iter()
        .enumerate()
        .flat_map(|(i, row)| row.iter().enumerate().map(move |(j, &a)| (i, j, a)));
    SparseMatrix::from_triplets(
        rows.len(),
        columns,
        &each.filter(|entry| entry.2 != 0.0).collect::<Vec<_>>(),
    )
    .unwrap()
}

/// Not symmetric, and so dominant that each pairing of its rows has one solution.
fn dominant(random: &mut Rng, n: usize) -> Vec<Vec<f64>> {
    let mut entry = |i, j| between(random, -1.0, 1.0) + if i == j { n as f64 + 1.0 } else { 0.0 };
    (0..n).map(|i| (0..n).map(|j| entry(i, j)).collect()).collect()
}

#[test]
fn a_planted_solution_is_found_with_every_kind_of_pair() {
    for seed in 0..40 {
        let (mut random, n) = (Rng::with_seed(seed), 7);
        let rows = dominant(&mut random, n);
        // For each pair: the variable's bounds and value, and the row's excess.
        let kinds = [
            (1.0, NONE, 1.0, 2.0),
            (1.0, NONE, 2.5, 0.0),
            (-NONE, 3.0, 3.0, -1.0),
            (-1.0, 2.0, -1.0, 0.5),
            (-1.0, 2.0, 2.0, -3.0),
            (-1.0, 2.0, 0.5, 0.0),
            (0.0, NONE, 0.0, 0.0),
            (-NONE, NONE, -4.0, 0.0),
        ];
        let chosen: Vec<_> = (0..n).map(|_| kinds[random.usize(..kinds.len())]).collect();
        let x: Vec<f64> = chosen.iter().map(|kind| kind.2).collect();
        let limits = rows.iter().zip(&chosen).map(|(row, &(lower, upper, _, excess))| {
            let value = row.iter().zip(&x).map(|(a, x)| a * x).sum::<f64>() - excess;
            match (lower.is_finite(), upper.is_finite()) {
                (true, false) => (value, NONE),
                (false, true) => (-NONE, value),
                _ => (value, value),
            }
        });
        let (row_lower, row_upper) = limits.unzip();
        let (lower, upper) = chosen.iter().map(|kind| (kind.0, kind.1)).unzip();
        let model = Model::new(vec![0.0; n])
            .with_bounds(lower, upper)
            .with_rows(matrix(n, &rows), row_lower, row_upper)
            .with_complementarity((0..n).map(|j| (j, j)).collect());
        let found = solve(&model, "");
        assert_eq!((found.status, found.global), (Status::Optimal, false), "seed {seed}");
        assert_close(&found.x, &x, 1e-7);
        assert!((0..n).all(|j| chosen[j].3 == 0.0 || found.x[j] == x[j]), "seed {seed}: {found:?}");
    }
}

/// A leader with one free variable, and followers whose answers to it are an LCP. Each branch that meets
/// at the optimum is a convex QP, so solving all of them checks the claim.
#[test]
fn no_branch_that_meets_at_an_optimum_is_lower() {
    for seed in 0..30 {
        let (mut random, n) = (Rng::with_seed(seed), 4);
        let mut rows = dominant(&mut random, n);
        rows.iter_mut().for_each(|row| row.push(between(&mut random, -5.0, 5.0)));
        let limits: Vec<f64> = (0..n).map(|_| between(&mut random, -3.0, 3.0)).collect();
        let q: Vec<_> = (0..=n).map(|j| (j, j, 1.0)).collect();
        let base = Model::new((0..=n).map(|_| between(&mut random, -3.0, 3.0)).collect())
            .with_quadratic(SparseMatrix::from_triplets(n + 1, n + 1, &q).unwrap());
        let branch = |is_zero: &dyn Fn(usize) -> Option<bool>| {
            let lower = (0..=n).map(|j| if j < n { 0.0 } else { -NONE }).collect();
            let upper = (0..=n).map(|j| if j < n && is_zero(j) == Some(true) { 0.0 } else { NONE });
            let row_upper =
                (0..n).map(|i| if is_zero(i) == Some(false) { limits[i] } else { NONE });
            (base.clone().with_bounds(lower, upper.collect())).with_rows(
                matrix(n + 1, &rows),
                limits.clone(),
                row_upper.collect(),
            )
        };
        let found =
            solve(&branch(&|_| None).with_complementarity((0..n).map(|j| (j, j)).collect()), "");
        assert_eq!((found.status, found.nonconvex), (Status::Optimal, true), "seed {seed}");
        let mut meeting = 0;
        for code in 0..1 << n {
            let is_zero = |j: usize| code >> j & 1 == 1;
            if (0..n).all(|j| {
                if is_zero(j) { found.x[j] == 0.0 } else { found.row_values[j] - limits[j] < 1e-9 }
            }) {
                meeting += 1;
                assert_close(&solve(&branch(&|j| Some(is_zero(j))), "").x, &found.x, 1e-6);
            }
        }
        assert!(meeting > 0, "seed {seed}: {found:?}");
    }
}

#[test]
fn an_optimum_that_no_multipliers_show_is_verified_branch_by_branch() {
    // Minimise a + b - c with c <= 4a, c <= 4b, and a or b zero.
    let rows = [vec![4.0, 0.0, -1.0], vec![0.0, 4.0, -1.0], vec![1.0, 0.0, 0.0]];
    let model = Model::new(vec![1.0, 1.0, -1.0])
        .with_bounds(vec![0.0, 0.0, -NONE], vec![NONE; 3])
        .with_rows(matrix(3, &rows), vec![0.0; 3], vec![NONE; 3])
        .with_complementarity(vec![(2, 1)]);
    let found = solve(&model, "");
    assert_eq!(found.status, Status::Optimal);
    assert_close(&found.x, &[0.0; 3], 1e-9);
}

#[test]
fn only_the_rows_and_bounds_prove_infeasibility() {
    // x + y is paired with y, and x is at least 1.
    let model = |most: f64, least_y: f64| {
        Model::new(vec![1.0, 1.0])
            .with_bounds(vec![1.0, 0.0], vec![NONE; 2])
            .with_rows(
                matrix(2, &[vec![1.0, 1.0], vec![1.0, 1.0], vec![-1.0, 1.0]]),
                vec![0.0, -NONE, least_y],
                vec![NONE, most, NONE],
            )
            .with_complementarity(vec![(0, 1)])
    };
    assert_eq!(solve(&model(0.5, -NONE), "").status, Status::Infeasible);
    let found = solve(&model(NONE, 0.0), "");
    assert_eq!(found.status, Status::NumericalFailure);
    assert!(found.primal_infeasibility > 0.1, "{found:?}");
}

#[test]
fn a_malformed_pair_names_its_row() {
    for (pairs, upper, cause) in [
        (vec![(3, 0)], NONE, "row 3 is paired, but there are only 1 rows"),
        (vec![(0, 2)], NONE, "row _scon[1] is paired with variable 2"),
        (
            vec![(0, 1)],
            NONE,
            "row _scon[1] is paired with the lower bound of _svar[2], which has none",
        ),
        (vec![(0, 0), (0, 0)], NONE, "row _scon[1] is paired with two variables"),
        (vec![(0, 0)], 5.0, "so it must have one bound or be an equation"),
    ] {
        let model = Model::new(vec![1.0, 0.0])
            .with_bounds(vec![0.0, -NONE], vec![NONE; 2])
            .with_rows(matrix(2, &[vec![1.0, 1.0]]), vec![0.0], vec![upper])
            .with_complementarity(pairs);
        let error = loqo::solve(&model, &loqo::Options::default()).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}
