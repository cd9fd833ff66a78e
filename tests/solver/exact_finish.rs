//! Answers that lie exactly on their bounds, with exact zeros for the other multipliers.

use loqo::{Model, SparseMatrix, Status};

use crate::support::{CIRCLE, Case, INF, Planar, SUM, assert_close, solve};

#[test]
fn each_variable_is_on_a_bound_or_has_no_reduced_cost() {
    for seed in 0..40 {
        let case = Case::random(seed, 30, seed % 2 == 1);
        let solution = solve(&case.model(), "");
        case.assert_solved_by(&solution);
        assert_close(&[solution.objective], &[case.objective()], 1e-11);
        for (j, &(lower, upper)) in case.bounds.iter().enumerate() {
            let (x, z) = (solution.x[j], solution.reduced_costs[j]);
            assert!(x == lower || x == upper || z == 0.0, "seed {seed}: x {x}, reduced cost {z}");
        }
    }
}

#[test]
fn a_bound_with_a_zero_multiplier_is_met_unless_the_finish_is_off() {
    let square =
        SparseMatrix::from_triplets(2, 2, &[(0, 0, 2.0), (0, 1, 1.0), (1, 1, 2.0)]).unwrap();
    let model =
        Model::new(vec![-1.0, -2.0]).with_quadratic(square).with_bounds(vec![0.0; 2], vec![INF; 2]);
    let (exact, interior) = (solve(&model, ""), solve(&model, "polish=0"));
    assert_eq!((exact.status, interior.status), (Status::Optimal, Status::Optimal));
    assert_eq!(exact.x[0], 0.0);
    assert_close(&exact.x, &[0.0, 1.0], 1e-14);
    assert!(0.0 < interior.x[0] && interior.x[0] < 1e-3, "{:?}", interior.x);
}

#[test]
fn a_slack_nonlinear_row_has_no_dual() {
    let solution = solve(&Planar(SUM, vec![CIRCLE, CIRCLE]).model(&[(-INF, 2.0), (-INF, 3.0)]), "");
    assert_close(&[solution.x[0], solution.x[1], solution.duals[0]], &[-1.0, -1.0, -0.5], 1e-12);
    assert_eq!(solution.duals[1], 0.0);
}
