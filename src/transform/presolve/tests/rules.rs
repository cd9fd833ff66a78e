//! Each rule, on its structure planted in a random model.

use super::checks::*;
use super::planted::{BASIC, CORE, INF, Plan, State};
use crate::model::{Model, Point, Sense, SparseMatrix};
use crate::transform::presolve::rules::Rule;
use crate::transform::presolve::workspace::Workspace;

/// The part of the optimum that the structure leaves unique.
#[derive(Clone, Copy, PartialEq)]
enum Unique {
    Both,
    X,
    Duals,
}

fn check(rule: Rule, unique: Unique, plant: impl Fn(&mut Plan)) {
    for (seed, sense) in (0..30).flat_map(|s| [(s, Sense::Minimize), (s, Sense::Maximize)]) {
        println!("seed {seed}, {sense:?}");
        let mut plan = Plan::core(seed);
        plant(&mut plan);
        let (model, optimum) = plan.build(sense);
        let mut work = Workspace::new(&model);
        work.reduce();
        assert!(work.has_fired(rule));
        check_guesses(&model, &optimum);
        check_optimum(&model, &optimum, unique);
        if plan.quadratic.is_empty() {
            check_certificate(&model, &optimum);
            check_ray(&model, &optimum);
        }
    }
}

/// An optimal guess stays optimal, and comes back optimal to rounding.
fn check_guesses(model: &Model, optimum: &Point) {
    let model = model.clone().with_start(optimum.x.clone()).with_dual_start(optimum.duals.clone());
    let (reduced, postsolve) = reduce(&model);
    let guess = Point { x: reduced.start.clone(), duals: reduced.dual_start.clone() };
    assert_optimal(&reduced, &guess, 1e-10);
    assert_close(&[objective(&reduced, &guess.x)], &[objective(&model, &optimum.x)], 1e-12);
    assert_optimal(&model, &postsolve.point(&model, &guess), 1e-10);
}

fn check_optimum(model: &Model, optimum: &Point, unique: Unique) {
    let (reduced, postsolve) = reduce(model);
    let found = postsolve.point(model, &optimum_as_written(&reduced));
    assert_optimal(model, &found, 1e-5);
    for wanted in [optimum, &optimum_as_written(model)] {
        assert_close(&[objective(model, &found.x)], &[objective(model, &wanted.x)], 1e-6);
        if unique != Unique::Duals {
            assert_close(&found.x, &wanted.x, 1e-4);
        }
        if unique != Unique::X {
            assert_close(&found.duals, &wanted.duals, 1e-4);
        }
    }
}

/// Asks for better than the optimum, so that the certificate needs every active row.
fn check_certificate(model: &Model, optimum: &Point) {
    let (n, m, sign) = (model.n(), model.m(), model.sense.sign());
    let cut = (0..n).map(|j| (m, j, sign * model.cost[j]));
    let mut cut_off = model.clone();
    cut_off.matrix = SparseMatrix::collect(m + 1, n, model.matrix.entries().chain(cut));
    cut_off.row_lower.push(-INF);
    cut_off.row_upper.push(sign * (objective(model, &optimum.x) - model.constant) - 1.0);
    assert_certifies(&cut_off, &certificate(&cut_off));
}

/// Adds a variable that moves all the first rows at a profit, and frees those that make up for it.
fn check_ray(model: &Model, optimum: &Point) {
    let (n, m) = (model.n(), model.m());
    let is_inside = |j: usize| model.lower[j] < optimum.x[j] && optimum.x[j] < model.upper[j];
    let step: Vec<_> = (0..n).map(|j| f64::from(is_inside(j))).collect();
    let (cost, rows) = model.values(&step).unwrap();
    let mut open = model.clone();
    (0..n).filter(|&j| is_inside(j)).for_each(|j| open.upper[j] = INF);
    let column = (0..m).map(|i| (i, n, -rows[i]));
    open.matrix = SparseMatrix::collect(m, n + 1, model.matrix.entries().chain(column));
    open.quadratic = SparseMatrix::zeros(n + 1, n + 1);
    open.cost.push(-cost - model.sense.sign());
    open.lower.push(0.0);
    open.upper.push(INF);
    let (reduced, postsolve) = reduce(&open);
    let ray = solve_as_written(&reduced).ray.expect("a ray");
    assert_improves(&open, &postsolve.ray(&open, &ray));
}

#[test]
fn empty_free_and_redundant_rows() {
    check(Rule::RedundantRow, Unique::Both, |plan| {
        plan.row(State::inside(1.0, 2.0), &[]);
        plan.row(State::inside(INF, INF), &[(0, 1.0), (3, -2.0)]);
        plan.row(State::inside(100.0, INF), &[(1, 1.0), (2, -2.0), (6, 0.5)]);
    });
}

#[test]
fn singleton_rows() {
    check(Rule::SingletonRow, Unique::Both, |plan| {
        let j = plan.dense_variable(State::inside(3.0, INF));
        let (dual, width, a) = (plan.signed(), plan.pick(&[0.0, 1.0, INF]), plan.signed());
        plan.row(State::inside(1.0, 4.0), &[(j, -a)]);
        plan.row(State::active(dual, width), &[(j, a)]);
        plan.row(State::inside(1.0, 1.0), &[(0, a)]);
        if !plan.quadratic.is_empty() {
            plan.quadratic.extend([(0, j, 0.5), (j, j, 2.0)]);
        }
    });
}

#[test]
fn forcing_rows() {
    check(Rule::ForcingRow, Unique::X, |plan| {
        let (dual, width) = (plan.signed(), plan.pick(&[0.0, INF]));
        let mut entries = vec![(5, -dual * plan.variables[5].multiplier)];
        for _ in 0..3 {
            let a = plan.signed();
            entries.push((plan.dense_variable(State::active(-0.1 * dual * a, INF)), a));
        }
        plan.row(State::active(dual, width), &entries);
    });
}

#[test]
fn parallel_rows() {
    check(Rule::ParallelRows, Unique::Both, |plan| {
        for i in [1, 2, BASIC] {
            let ratio = 2.0 * plan.signed();
            let entries: Vec<_> =
                plan.entries.iter().filter(|e| e.0 == i).map(|e| (e.1, ratio * e.2)).collect();
            plan.row(State::inside(0.5, INF), &entries);
        }
    });
}

#[test]
fn fixed_columns() {
    check(Rule::FixedColumn, Unique::Both, |plan| {
        let price = plan.signed();
        let j = plan.dense_variable(State::active(price, 0.0));
        if !plan.quadratic.is_empty() {
            plan.quadratic.extend([(0, j, 0.5), (j, j, 2.0)]);
        }
    });
}

#[test]
fn empty_and_unopposed_columns() {
    check(Rule::DominatedColumn, Unique::Both, |plan| {
        let price = 9.0 * plan.signed();
        plan.variable(State::active(price, INF));
        let j = plan.variable(State::active(price, 3.0));
        plan.entries.push((2, j, -plan.rows[2].multiplier.signum() * price.signum()));
    });
}

#[test]
fn columns_outpriced_by_singletons() {
    check(Rule::DominatedColumn, Unique::Both, |plan| {
        let j = plan.variable(State::active(20.0, INF));
        for i in [0, 3] {
            for a in [1.0, -1.0] {
                let penalty = plan.variable(State::active(3.0, INF));
                plan.entries.push((i, penalty, a));
            }
            let a = plan.signed();
            plan.entries.push((i, j, a));
        }
    });
}

#[test]
fn loose_columns() {
    check(Rule::LooseColumn, Unique::Duals, |plan| {
        let j = plan.variable(State::inside(8.0, INF));
        plan.dense_row(State::inside(0.1, INF), (j, 1.5));
        plan.dense_row(State::inside(INF, 0.2), (j, -0.5));
    });
}

#[test]
fn slack_columns() {
    check(Rule::SlackColumn, Unique::Both, |plan| {
        for i in [0, 1] {
            let a = plan.signed();
            let j = plan.variable(State::active(-a * plan.rows[i].multiplier, 2.0));
            plan.entries.push((i, j, a));
        }
        let j = plan.variable(State::inside(0.5, 0.7));
        plan.dense_row(State::inside(0.0, 0.0), (j, -2.0));
    });
}

#[test]
fn free_and_implied_free_columns() {
    check(Rule::FreeColumn, Unique::Both, |plan| {
        let (dual, width, a) = (plan.signed(), plan.pick(&[0.0, 1.0, INF]), plan.signed());
        let reach = plan.pick(&[100.0, INF]);
        let j = plan.variable(State::inside(reach, reach));
        plan.dense_row(State::active(dual, width), (j, a));
    });
}

#[test]
fn implied_free_columns_in_three_rows() {
    check(Rule::FreeColumn, Unique::Both, |plan| {
        let j = plan.variable(State::inside(100.0, 100.0));
        let [dual, a, b, c] = [(); 4].map(|()| plan.signed());
        plan.row(State::active(dual, 0.0), &[(j, a), (0, b), (6, c)]);
        plan.entries.extend([(1, j, b), (BASIC, j, c)]);
    });
}

#[test]
fn doubleton_equations() {
    check(Rule::Doubleton, Unique::Both, |plan| {
        let mut k = plan.rng.usize(..CORE);
        for _ in 0..3 {
            // The bound that is active passes to the variable that will be substituted.
            let state = std::mem::replace(&mut plan.variables[k], State::inside(6.0, INF));
            let j = plan.dense_variable(state);
            let (dual, a, b) = (plan.signed(), plan.signed(), plan.signed());
            plan.row(State::active(dual, 0.0), &[(j, a), (k, b)]);
            k = j;
        }
    });
}

#[test]
fn parallel_columns() {
    check(Rule::ParallelColumns, Unique::Duals, |plan| {
        for j in [2, 3, 6] {
            let (ratio, price) = (plan.signed(), plan.variables[j].multiplier);
            let state =
                if j < BASIC { State::inside(1.0, 4.0) } else { State::active(ratio * price, 2.0) };
            copy_column(plan, j, ratio, state);
        }
    });
}

#[test]
fn dearer_parallel_columns() {
    check(Rule::DominatedColumn, Unique::Both, |plan| {
        plan.variables[2].above = INF;
        let ratio = plan.signed();
        copy_column(plan, 2, ratio, State::active(ratio, INF));
    });
}

fn copy_column(plan: &mut Plan, j: usize, ratio: f64, state: State) {
    let k = plan.variable(state);
    let copy: Vec<_> =
        plan.entries.iter().filter(|e| e.1 == j).map(|e| (e.0, k, ratio * e.2)).collect();
    plan.entries.extend(copy);
}

#[test]
fn split_free_variables_become_free() {
    let plant = |plan: &mut Plan| {
        plan.variables[2] = State::inside(1.0, INF);
        copy_column(plan, 2, -1.0, State::inside(2.0, INF));
    };
    check(Rule::ParallelColumns, Unique::Duals, plant);
    let mut plan = Plan::core(1);
    plant(&mut plan);
    let (reduced, _) = reduce(&plan.build(Sense::Minimize).0);
    assert_eq!((reduced.n(), reduced.lower[2], reduced.upper[2]), (CORE, -INF, INF));
}
