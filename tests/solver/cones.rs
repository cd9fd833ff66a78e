//! Second-order cones given through the library.

use fastrand::Rng;
use loqo::{Model, Options, Sense, SparseMatrix, Status};

use crate::support::{CIRCLE, INF, Planar, assert_close, between, solve};

/// `cost'u` over the ball `|u| <= radius`, as a cone whose head a row fixes.
fn ball(cost: &[f64], radius: f64) -> Model {
    let n = 1 + cost.len();
    let head = SparseMatrix::from_triplets(1, n, &[(0, 0, 1.0)]).unwrap();
    let model = Model::new([&[0.0], cost].concat()).with_rows(head, vec![radius], vec![radius]);
    model.with_cones(std::iter::once(0..n).collect())
}

#[test]
fn a_linear_objective_over_a_ball_points_to_its_optimum() {
    for seed in 0..40 {
        let mut random = Rng::with_seed(seed);
        let cost: Vec<f64> = (0..1 + seed % 9).map(|_| between(&mut random, -5.0, 5.0)).collect();
        let radius = 10_f64.powf(between(&mut random, -2.0, 3.0));
        let length = cost.iter().map(|c| c * c).sum::<f64>().sqrt();
        for (sense, sign) in [(Sense::Minimize, -1.0), (Sense::Maximize, 1.0)] {
            let solution = solve(&ball(&cost, radius).with_sense(sense), "");
            assert_eq!(solution.status, Status::Optimal, "seed {seed}");
            let u: Vec<f64> = cost.iter().map(|c| sign * radius * c / length).collect();
            assert_close(&solution.x[1..], &u, 1e-4);
            assert_close(&solution.duals, &[sign * length], 1e-5);
            let objectives = [solution.objective, solution.dual_objective];
            assert_close(&objectives, &[sign * radius * length; 2], 1e-7);
        }
    }
}

#[test]
fn a_cone_takes_part_in_certificates() {
    let empty = solve(&ball(&[1.0, 1.0], -1.0), "");
    assert_eq!((empty.status, empty.farkas), (Status::Infeasible, Some(vec![-1.0])));
    let open = solve(&Model::new(vec![1.0, -2.0]).with_cones(std::iter::once(0..2).collect()), "");
    let ray = open.ray.unwrap();
    assert!(open.status == Status::Unbounded && ray[1] > 0.5 && ray[1] <= ray[0] + 1e-8);
}

#[test]
fn a_cone_keeps_its_shape_beside_nonlinear_terms_whatever_the_guess() {
    // The point of the cone that is nearest to (1, 3).
    let model = Model::new(vec![-2.0, -6.0]).with_nonlinear(Planar(CIRCLE, Vec::new()));
    let model = model.with_cones(std::iter::once(0..2).collect()).with_start(vec![100.0, 0.1]);
    assert_close(&solve(&model, "").x, &[2.0, 2.0], 1e-5);
}

#[test]
fn a_malformed_cone_is_named() {
    let refusal = |model| loqo::solve(&model, &Options::default()).unwrap_err().to_string();
    let free = Model::new(vec![0.0; 4]);
    assert!(refusal(free.clone().with_cones(vec![0..3, 2..4])).contains("cone 1 is 2..4"));
    assert!(refusal(free.clone().with_cones(vec![0..2, 2..5])).contains("within 2..4"));
    let bounded = free.with_bounds(vec![-INF, -INF, -INF, 0.0], vec![INF; 4]);
    assert!(refusal(bounded.with_cones(vec![0..2, 2..4])).contains("_svar[4] is in cone 1"));
}
