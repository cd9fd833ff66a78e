//! A solver that is kept and given new data.

use std::sync::atomic::Ordering;

use fastrand::Rng;
use loqo::{Model, Options, Sense, Solver, SparseMatrix, Status, Update};

use crate::support::{Case, INF, assert_close, between, solve};

fn kept(model: Model) -> Solver {
    let mut solver = Solver::new(model, Options::default()).unwrap();
    assert_eq!(solver.solve().unwrap().status, Status::Optimal);
    solver
}

fn update(change: impl FnOnce(&mut Update)) -> Update {
    let mut update = Update::default();
    change(&mut update);
    update
}

/// Changes one kind of data by up to `size`, and returns the update that says so.
fn disturb(case: &mut Case, kind: usize, size: f64, random: &mut Rng) -> Update {
    let mut noise = || between(random, -size, size);
    let mut shift = |pairs: &mut Vec<(f64, f64)>| {
        pairs.iter_mut().for_each(|pair| {
            let by = noise();
            *pair = (pair.0 + by, pair.1 + by);
        });
        let (lower, upper) = pairs.iter().copied().unzip();
        (Some(lower), Some(upper))
    };
    let (n, m, mut new) = (case.cost.len(), case.rows.len(), Update::default());
    match kind {
        0 => (new.lower, new.upper) = shift(&mut case.bounds),
        1 => (new.row_lower, new.row_upper) = shift(&mut case.rows),
        2 => {
            case.cost.iter_mut().for_each(|cost| *cost += noise());
            new.cost = Some(case.cost.clone());
        }
        3 => {
            case.entries.iter_mut().for_each(|entry| entry.2 *= 1.0 + 0.3 * noise());
            new.matrix = SparseMatrix::from_triplets(m, n, &case.entries).ok();
        }
        _ => {
            let factor = 1.0 + 0.3 * noise();
            case.quadratic.iter_mut().for_each(|entry| entry.2 *= factor);
            new.quadratic = SparseMatrix::from_triplets(n, n, &case.quadratic).ok();
        }
    }
    new
}

#[test]
fn every_kind_of_new_data_gives_the_answer_of_a_fresh_solve() {
    let (mut small_changes, mut by_one_set) = (0, 0);
    for seed in 0..60 {
        let (mut case, mut random) = (Case::random(seed, 20, seed % 3 > 0), Rng::with_seed(seed));
        if seed % 2 == 0 {
            case.sense = Sense::Maximize;
            case.cost.iter_mut().for_each(|cost| *cost = -*cost);
            case.quadratic.iter_mut().for_each(|entry| entry.2 = -entry.2);
        }
        let mut solver = kept(case.model());
        for (size, kind) in [1e-3, 1.0].into_iter().flat_map(|size| (0..5).map(move |k| (size, k)))
        {
            solver.update(disturb(&mut case, kind, size, &mut random)).unwrap();
            let (again, fresh) = (solver.solve().unwrap(), solve(&case.model(), ""));
            assert_eq!(again.status, fresh.status, "seed {seed}, kind {kind}, size {size}");
            if fresh.status == Status::Optimal {
                assert_close(&again.x, &fresh.x, 1e-5);
                assert_close(&again.duals, &fresh.duals, 1e-5);
                assert!(again.global);
            }
            small_changes += usize::from(size < 1.0);
            by_one_set += usize::from(size < 1.0 && again.iterations <= 1);
        }
    }
    assert!(10 * by_one_set >= 9 * small_changes, "{by_one_set} of {small_changes}");
}

#[test]
fn a_stationary_point_of_a_new_concave_objective_is_not_taken_for_its_minimum() {
    let square = |q: f64| SparseMatrix::from_triplets(1, 1, &[(0, 0, q)]).unwrap();
    let model = Model::new(vec![0.0]).with_bounds(vec![-2.0], vec![2.0]);
    let mut solver = kept(model.with_quadratic(square(1.0)));
    solver.update(update(|new| new.quadratic = Some(square(-1.0)))).unwrap();
    let solution = solver.solve().unwrap();
    assert_close(&[solution.objective], &[-2.0], 1e-7);
    assert!(!solution.global);
}

#[test]
fn bad_data_are_refused_and_change_nothing() {
    let case = Case::random(1, 5, true);
    let mut solver = kept(case.model());
    let mut refusal = |new| solver.update(new).unwrap_err().to_string();
    assert!(refusal(update(|new| new.cost = Some(vec![0.0; 4]))).contains("4 costs"));
    let both = |new: &mut Update| {
        (new.cost, new.upper) = (Some(vec![9.0; 5]), Some(vec![INF, f64::NAN, INF, INF, INF]));
    };
    assert!(refusal(update(both)).contains("_svar[2] has a bound that is NaN"));
    let wide = SparseMatrix::from_triplets(case.rows.len(), 6, &[]).ok();
    assert!(refusal(update(|new| new.matrix = wide)).contains("6 columns"));
    case.assert_solved_by(&solver.solve().unwrap());
}

#[test]
fn crossed_bounds_and_an_interrupt_spoil_only_their_own_solve() {
    let case = Case::random(2, 10, true);
    let mut solver = kept(case.model());
    solver.interrupt().store(true, Ordering::Relaxed);
    assert_eq!(solver.solve().unwrap().status, Status::Interrupted);
    let (lower, upper) = case.bounds.iter().copied().unzip();
    let bounds = |lower, upper| update(|new| (new.lower, new.upper) = (Some(lower), Some(upper)));
    solver.update(bounds(vec![1.0; 10], vec![0.0; 10])).unwrap();
    assert_eq!(solver.solve().unwrap().status, Status::Infeasible);
    solver.update(bounds(lower, upper)).unwrap();
    case.assert_solved_by(&solver.solve().unwrap());
}

#[cfg(feature = "ampl")]
#[test]
fn a_stub_takes_new_bounds_and_costs_whether_lifted_or_not() {
    for stub in ["ampl_models/markowitz", "ampl_models/utility"] {
        let [lifted, plain] = ["lift=1", "lift=0"].map(|text| {
            let mut solver = Solver::from_stub(stub, text.parse().unwrap()).unwrap();
            let (n, first) = (solver.model().variable_count(), solver.solve().unwrap());
            let cost = (0..n).map(|j| (j % 7) as f64 / 10.0).collect();
            solver
                .update(update(|new| (new.cost, new.upper) = (Some(cost), Some(vec![9.0; n]))))?;
            let second = solver.solve()?;
            assert_eq!(second.status, Status::Optimal);
            assert!((first.objective - second.objective).abs() > 1e-3);
            Ok::<_, loqo::ModelError>(second.objective)
        });
        assert_close(&[lifted.unwrap()], &[plain.unwrap()], 1e-7);
    }
}
