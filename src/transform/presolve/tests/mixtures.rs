//! Sparse, degenerate models of small whole numbers, on which the rules feed one another.

use super::checks::*;
use super::planted::{INF, Plan, State};
use crate::model::{Point, Sense, Status};
use crate::transform::Mapping;

fn random_state(plan: &mut Plan) -> State {
    let below = plan.pick(&[0.0, 0.0, 0.0, 1.0, 3.0, INF]);
    let above = plan.pick(&[0.0, 0.0, 2.0, INF, INF]);
    let multiplier = plan.pick(&[-2.0, -1.0, 0.0, 1.0, 3.0]);
    let distance = if multiplier > 0.0 { below } else { above };
    State { below, above, multiplier: if distance == 0.0 { multiplier } else { 0.0 } }
}

fn mixture(seed: u64) -> (Plan, Sense) {
    let mut plan = Plan::empty(seed);
    let (n, m) = (plan.rng.usize(2..20), plan.rng.usize(1..14));
    for j in 0..n {
        let state = random_state(&mut plan);
        plan.variable(state);
        plan.x[j] = plan.pick(&[0.0, 0.0, 1.0, -2.0]);
    }
    for _ in 0..m {
        let entries: Vec<_> = (0..plan.rng.usize(1..7))
            .map(|_| (plan.rng.usize(..n), plan.pick(&[1.0, 1.0, -1.0, 2.0, -3.0])))
            .collect();
        let state = random_state(&mut plan);
        plan.row(state, &entries);
    }
    (plan, if seed.is_multiple_of(2) { Sense::Minimize } else { Sense::Maximize })
}

#[test]
fn optima_are_recovered() {
    for seed in 0..1500 {
        println!("seed {seed}");
        let (mut plan, sense) = mixture(seed);
        if seed.is_multiple_of(3) {
            plan.quadratic = vec![(0, 0, 2.0), (0, 1, -1.0), (1, 1, 1.0)];
        }
        let (model, optimum) = plan.build(sense);
        let (reduced, postsolve) = reduce(&model);
        let inner = optimum_as_written(&reduced);
        let found = postsolve.point(&model, &inner);
        let worst = residuals(&reduced, &inner).into_iter().fold(1e-12, f64::max);
        assert_optimal(&model, &found, 100.0 * worst);
        let values = [objective(&model, &found.x), objective(&reduced, &inner.x)];
        assert_close(&values, &[objective(&model, &optimum.x); 2], 1e-5);
    }
}

/// With awkward scales, sums that should cancel leave rounding behind.
#[test]
fn rounding_leaves_no_empty_row_behind() {
    for seed in 0..10_000 {
        let (mut plan, sense) = mixture(seed);
        let mut model = plan.build(sense).0;
        let mut scale = || 10f64.powf(3.0 * plan.rng.f64() - 1.5);
        let mut mapping =
            Mapping::selecting(&model, 0..model.n(), 0..model.m(), vec![0.0; model.n()]);
        mapping.variables.iter_mut().chain(&mut mapping.rows).for_each(|entry| entry.1 = scale());
        model = mapping.apply(&model);
        let by_row = reduce(&model).0.matrix.transpose();
        assert!((0..by_row.columns()).all(|i| !by_row.span(i).is_empty()), "seed {seed}");
    }
}

#[test]
fn points_far_from_the_optimum_keep_their_objective() {
    for seed in 0..500 {
        let (mut plan, sense) = mixture(seed);
        plan.variables.iter_mut().for_each(|state| *state = State::inside(INF, INF));
        let model = plan.build(sense).0;
        let (reduced, postsolve) = reduce(&model);
        let x: Vec<_> = (0..reduced.n()).map(|_| plan.signed()).collect();
        let x = (0..x.len()).map(|j| x[j].clamp(reduced.lower[j], reduced.upper[j])).collect();
        let inner = Point { x, duals: (0..reduced.m()).map(|_| plan.signed()).collect() };
        let found = postsolve.point(&model, &inner);
        assert_close(&[objective(&model, &found.x)], &[objective(&reduced, &inner.x)], 1e-10);
    }
}

#[test]
fn certificates_are_recovered() {
    let mut infeasible = 0;
    for seed in 0..1000 {
        println!("seed {seed}");
        let (plan, sense) = mixture(seed);
        let mut model = plan.build(sense).0;
        let shift = 5.0 * sense.sign();
        model.row_lower[0] += shift;
        model.row_upper[0] += shift;
        if solve_as_written(&model).farkas.is_some() {
            assert_certifies(&model, &certificate(&model));
            infeasible += 1;
        }
    }
    assert!(infeasible > 100, "{infeasible}");
}

#[test]
fn rays_are_recovered() {
    let mut unbounded = 0;
    for seed in 0..1000 {
        println!("seed {seed}");
        let (mut plan, sense) = mixture(seed);
        let mut model = plan.build(sense).0;
        model.cost.iter_mut().for_each(|cost| *cost = plan.pick(&[0.0, 0.0, 1.0, -1.0, 2.0]));
        let (reduced, postsolve) = reduce(&model);
        let solution = solve_as_written(&reduced);
        if let Some(ray) = solution.ray {
            assert_improves(&model, &postsolve.ray(&model, &ray));
            unbounded += 1;
        } else {
            assert_eq!(solution.status, Status::Optimal);
            let inner = Point { x: solution.x, duals: solution.duals };
            assert_optimal(&model, &postsolve.point(&model, &inner), 1e-4);
        }
    }
    assert!(unbounded > 100, "{unbounded}");
}
