//! Rewriting a model in ways that keep its meaning must keep its answer.

use fastrand::Rng;
use loqo::{Sense, Status};

use crate::support::{Case, assert_close, between, solve};

fn for_each_case(check: impl Fn(Case, &mut Rng, &str)) {
    for seed in 0..60 {
        for options in ["", "presolve=0"] {
            println!("seed {seed}, '{options}'");
            check(
                Case::random(seed, 5 + seed as usize % 25, seed % 2 == 1),
                &mut Rng::with_seed(seed),
                options,
            );
        }
    }
}

#[test]
fn permuting_rows_and_columns() {
    for_each_case(|mut case, random, options| {
        let mut shuffled = |count| {
            let mut places: Vec<usize> = (0..count).collect();
            random.shuffle(&mut places);
            places
        };
        let (column, row, old) = (shuffled(case.x.len()), shuffled(case.rows.len()), case.clone());
        for (j, &to) in column.iter().enumerate() {
            (case.cost[to], case.bounds[to], case.x[to]) = (old.cost[j], old.bounds[j], old.x[j]);
        }
        for (i, &to) in row.iter().enumerate() {
            (case.rows[to], case.duals[to]) = (old.rows[i], old.duals[i]);
        }
        case.entries.iter_mut().for_each(|(i, j, _)| (*i, *j) = (row[*i], column[*j]));
        for (i, j, _) in &mut case.quadratic {
            (*i, *j) = (column[*i].min(column[*j]), column[*i].max(column[*j]));
        }
        case.assert_solved_by(&solve(&case.model(), options));
    });
}

#[test]
fn rescaling_rows_and_columns() {
    for_each_case(|case, random, options| {
        let mut scales =
            |count| (0..count).map(|_| 10_f64.powf(between(random, -3.0, 3.0))).collect::<Vec<_>>();
        let (column, row, mut scaled) =
            (scales(case.x.len()), scales(case.rows.len()), case.clone());
        for (j, scale) in column.iter().enumerate() {
            scaled.cost[j] *= scale;
            scaled.bounds[j] = (case.bounds[j].0 / scale, case.bounds[j].1 / scale);
        }
        scaled
            .rows
            .iter_mut()
            .zip(&row)
            .for_each(|(bounds, scale)| *bounds = (bounds.0 * scale, bounds.1 * scale));
        scaled.entries.iter_mut().for_each(|(i, j, a)| *a *= row[*i] * column[*j]);
        scaled.quadratic.iter_mut().for_each(|(i, j, q)| *q *= column[*i] * column[*j]);
        let mut solution = solve(&scaled.model(), options);
        solution.x.iter_mut().zip(&column).for_each(|(x, scale)| *x *= scale);
        solution.duals.iter_mut().zip(&row).for_each(|(y, scale)| *y *= scale);
        case.assert_solved_by(&solution);
    });
}

#[test]
fn duplicating_a_row_splits_its_dual() {
    for_each_case(|case, random, options| {
        let Some(i) = random.choice(0..case.rows.len()) else { return };
        let terms: Vec<_> =
            case.entries.iter().filter(|entry| entry.0 == i).map(|&(_, j, a)| (j, a)).collect();
        let mut doubled = case.clone();
        doubled.add_row(&terms, case.rows[i].0, case.rows[i].1);
        let mut solution = solve(&doubled.model(), options);
        let share = solution.duals.pop().unwrap();
        solution.duals[i] += share;
        case.assert_solved_by(&solution);
    });
}

#[test]
fn negating_the_objective_and_the_sense_negates_the_duals() {
    for_each_case(|mut case, _, options| {
        case.sense = Sense::Maximize;
        let quadratic = case.quadratic.iter_mut().map(|entry| &mut entry.2);
        case.cost
            .iter_mut()
            .chain(&mut case.duals)
            .chain(quadratic)
            .for_each(|value| *value = -*value);
        case.assert_solved_by(&solve(&case.model(), options));
    });
}

#[test]
fn a_huge_constant_or_a_tiny_objective_does_not_end_the_solve_early() {
    for_each_case(|mut case, _, options| {
        let shifted = solve(&case.model().with_constant(1e13), options);
        let quadratic = case.quadratic.iter_mut().map(|entry| &mut entry.2);
        case.cost.iter_mut().chain(quadratic).for_each(|value| *value *= 1e-10);
        for solution in [shifted, solve(&case.model(), options)] {
            assert_eq!(solution.status, Status::Optimal);
            assert_close(&solution.x, &case.x, 1e-5);
        }
    });
}
