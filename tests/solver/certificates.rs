//! Infeasible and unbounded models: the evidence is checked here from the data alone.

use loqo::{Limit, Member, Solution, Status};

use crate::support::{CIRCLE, Case, Function, INF, Planar, SUM, assert_close, solve};

#[track_caller]
fn assert_farkas(case: &Case, solution: &Solution) {
    let weights = solution.farkas.as_ref().expect("a certificate");
    let mut combined = vec![0.0; case.cost.len()];
    case.entries.iter().for_each(|&(i, j, a)| combined[j] += a * weights[i]);
    let least = |weight: f64, (lower, upper): (f64, f64)| {
        if weight.abs() < 1e-8 { 0.0 } else { (weight * lower).min(weight * upper) }
    };
    let required: f64 = weights.iter().zip(&case.rows).map(|(&y, &row)| least(y, row)).sum();
    let possible: f64 =
        combined.iter().zip(&case.bounds).map(|(&a, &bounds)| -least(-a, bounds)).sum();
    assert!(required > possible + 1e-6, "the rows need {required} and x can give {possible}");
}

/// Adds free variables, and ties each to the model so that presolve does not simply remove it.
fn add_free_variables(case: &mut Case, count: usize) -> Vec<usize> {
    let first = case.cost.len();
    for j in first..first + count {
        case.cost.push(0.0);
        case.bounds.push((-INF, INF));
        case.add_row(&[(j, 1.0), (j - first, 1.0)], -100.0, 100.0);
    }
    (first..first + count).collect()
}

#[test]
fn a_three_row_conflict_planted_in_a_large_model_is_named() {
    for (seed, options) in [(1, ""), (2, "presolve=0"), (3, ""), (4, "presolve=0")] {
        let mut case = Case::random(seed, 1000, seed > 2);
        let v = add_free_variables(&mut case, 4);
        let planted = [
            case.add_row(&[(v[0], 1.0), (v[1], -1.0), (v[3], 2.0)], 1.0, INF),
            case.add_row(&[(v[1], 1.0), (v[2], -1.0), (v[3], -1.0)], 1.0, INF),
            case.add_row(&[(v[0], 1.0), (v[2], -1.0), (v[3], 1.0)], -INF, 1.0),
        ];
        let solution = solve(&case.model(), options);
        assert_eq!(solution.status, Status::Infeasible);
        assert_farkas(&case, &solution);
        let conflict = solution.conflict.unwrap();
        let rows: Vec<_> = conflict.rows.iter().map(|row| (row.index, row.limit)).collect();
        assert_eq!(
            rows,
            planted.into_iter().zip([Limit::Lower, Limit::Lower, Limit::Upper]).collect::<Vec<_>>()
        );
        assert!(conflict.bounds.is_empty() && conflict.irreducible);
    }
}

#[test]
fn demanding_more_than_the_optimum_is_infeasible() {
    for seed in 0..80 {
        let mut case = Case::random(seed, 2 + seed as usize % 30, false);
        let terms: Vec<_> = case.cost.iter().copied().enumerate().collect();
        case.add_row(&terms, -INF, case.objective() - 0.1);
        for options in ["", "presolve=0"] {
            let solution = solve(&case.model(), options);
            assert_eq!(solution.status.code() / 100, 2, "seed {seed}, '{options}'");
            assert_farkas(&case, &solution);
        }
    }
}

#[test]
fn a_conflict_of_hundreds_of_rows_is_shown_to_be_irreducible() {
    // A schedule whose 300 tasks of a day each must end within 299 days.
    const TASKS: usize = 300;
    let mut case = Case {
        cost: vec![1.0; TASKS + 1],
        bounds: vec![(-INF, INF); TASKS + 1],
        ..Case::default()
    };
    let mut needed: Vec<_> =
        (0..TASKS).map(|j| case.add_row(&[(j + 1, 1.0), (j, -1.0)], 1.0, INF)).collect();
    for j in 0..TASKS - 2 {
        case.add_row(&[(j + 3, 1.0), (j, -1.0)], 1.5, INF);
    }
    needed.push(case.add_row(&[(TASKS, 1.0), (0, -1.0)], -INF, TASKS as f64 - 1.0));
    let conflict = solve(&case.model(), "").conflict.unwrap();
    assert_eq!(conflict.rows.iter().map(|row| row.index).collect::<Vec<_>>(), needed);
    assert!(conflict.bounds.is_empty() && conflict.irreducible);
}

#[test]
fn an_irreducible_conflict_is_infeasible_and_needs_every_member() {
    for seed in 0..30 {
        let mut case = Case::random(seed, 5 + seed as usize, false);
        let terms: Vec<_> = case.cost.iter().copied().enumerate().collect();
        case.add_row(&terms, -INF, case.objective() - 0.1);
        let conflict = solve(&case.model(), "").conflict.unwrap();
        assert!(conflict.irreducible, "seed {seed}");
        let size = conflict.rows.len() + conflict.bounds.len();
        for dropped in 0..=size {
            let keep = |limits: &[(f64, f64)], members: &[Member], first: usize| {
                let mut kept = vec![(-INF, INF); limits.len()];
                for (_, member) in (first..).zip(members).filter(|&(k, _)| k != dropped) {
                    let (lower, upper) = limits[member.index];
                    kept[member.index] = match member.limit {
                        Limit::Lower => (lower, INF),
                        Limit::Upper => (-INF, upper),
                        _ => (lower, upper),
                    };
                }
                kept
            };
            let rest = Case {
                cost: vec![0.0; case.cost.len()],
                rows: keep(&case.rows, &conflict.rows, 0),
                bounds: keep(&case.bounds, &conflict.bounds, conflict.rows.len()),
                ..case.clone()
            };
            let expected = if dropped < size { Status::Optimal } else { Status::Infeasible };
            assert_eq!(solve(&rest.model(), "").status, expected, "seed {seed}, member {dropped}");
        }
    }
}

#[test]
fn a_conflict_names_the_bounds_that_it_leans_on() {
    let mut case = Case { cost: vec![1.0; 3], bounds: vec![(0.0, 1.0); 3], ..Case::default() };
    case.add_row(&[(0, 1.0), (1, 1.0), (2, 1.0)], -INF, 3.0);
    case.add_row(&[(0, 1.0), (2, -1.0)], 1.5, INF);
    let conflict = solve(&case.model(), "").conflict.unwrap();
    let bounds: Vec<_> = conflict.bounds.iter().map(|bound| (bound.index, bound.limit)).collect();
    assert_eq!((conflict.rows.len(), conflict.rows[0].index), (1, 1));
    assert_eq!(bounds, [(0, Limit::Upper), (2, Limit::Lower)]);
    assert!(conflict.irreducible);
}

#[test]
fn an_unbounded_model_gets_a_ray_and_a_feasible_point() {
    for seed in 0..60 {
        let mut case = Case::random(seed, 2 + seed as usize % 30, seed % 2 == 1);
        let n = case.cost.len();
        case.cost.extend([1.0, -2.0]);
        case.bounds.extend([(0.0, INF); 2]);
        case.add_row(&[(0, 1.0), (n, 1.0), (n + 1, -1.0)], 1.0, 1.0);
        case.add_row(&[(1, 1.0), (n, 1.0), (n + 1, 1.0)], 0.0, INF);
        for options in ["", "presolve=0"] {
            let solution = solve(&case.model(), options);
            assert_eq!(solution.status, Status::Unbounded, "seed {seed}, '{options}'");
            let (ray, mut along, mut at) =
                (solution.ray.unwrap(), vec![0.0; case.rows.len()], vec![0.0; case.rows.len()]);
            for &(i, j, a) in &case.entries {
                along[i] += a * ray[j];
                at[i] += a * solution.x[j];
            }
            let limits = case.rows.iter().chain(&case.bounds);
            for ((lower, upper), (value, change)) in
                limits.zip(at.iter().zip(&along).chain(solution.x.iter().zip(&ray)))
            {
                assert!(lower - 1e-6 <= *value && *value <= upper + 1e-6);
                assert!(
                    change.abs() < 1e-8
                        || (if *change > 0.0 { upper } else { lower }).is_infinite()
                );
            }
            assert!(case.cost.iter().zip(&ray).map(|(c, d)| c * d).sum::<f64>() < -1e-6);
            assert!(case.quadratic.iter().all(|&(i, _, _)| ray[i] == 0.0));
        }
    }
}

#[test]
fn convex_rows_that_do_not_meet_are_named() {
    let far: Function =
        |x, y| ((x - 5.0).powi(2) + y * y, [2.0 * (x - 5.0), 2.0 * y], [2.0, 0.0, 2.0]);
    let solution = solve(
        &Planar(SUM, vec![CIRCLE, CIRCLE, far]).model(&[(-INF, 100.0), (-INF, 1.0), (-INF, 1.0)]),
        "",
    );
    assert_eq!(solution.status, Status::Infeasible);
    let conflict = solution.conflict.unwrap();
    assert_eq!(conflict.rows.iter().map(|row| row.index).collect::<Vec<_>>(), [1, 2]);
    assert!(conflict.irreducible);
}

#[test]
fn a_nonconvex_model_is_only_ever_locally_infeasible() {
    let wave: Function = |x, y| (x.sin() - y * y, [x.cos(), -2.0 * y], [-x.sin(), 0.0, -2.0]);
    let solution = solve(&Planar(SUM, vec![wave]).model(&[(2.0, INF)]), "");
    assert_eq!((solution.status, solution.nonconvex), (Status::LocallyInfeasible, true));
    assert_close(&solution.row_values, &[1.0], 1e-6);
}
