//! Through complementarity pairs and kinks that are not convex.

use loqo::{CaveatKind, DataVector, Model, Options, Sense, Sensitivity, SparseMatrix, Status};

use crate::expression::squares;
use crate::problem::{NONE, Problem};
use crate::support::*;

fn solved_model(model: &Model) -> (Vec<f64>, Sensitivity) {
    let solution = loqo::solve(model, &Options::default()).unwrap();
    assert_eq!(solution.status, Status::Optimal);
    let sensitivity = Sensitivity::new(model, &solution, &Options::default()).unwrap();
    (solution.x, sensitivity)
}

#[test]
fn an_equilibrium_follows_its_branch_and_says_where_that_ends() {
    // 2x + y = 4 is paired with x in [0, 9], and x + 2y = 1 with y in [0, 9]. So y is 0, and its row is 2.
    let matrix =
        SparseMatrix::from_triplets(2, 2, &[(0, 0, 2.0), (0, 1, 1.0), (1, 0, 1.0), (1, 1, 2.0)])
            .unwrap();
    for upper in [vec![4.0, 1.0], vec![NONE; 2]] {
        let model = Model::new(vec![0.0; 2]).with_bounds(vec![0.0; 2], vec![9.0; 2]);
        let model = model
            .with_rows(matrix.clone(), vec![4.0, 1.0], upper)
            .with_complementarity(vec![(0, 0), (1, 1)]);
        let mut sensitivity = solved_model(&model).1;
        let (rates, caveats) =
            sensitivity.forward(&DataVector::new(vec![], vec![1.0, 1.0], vec![0.0, 0.2])).unwrap();
        assert_near(&rates.x, &[0.4, 0.2]);
        assert_eq!(caveats, []);
        let caveats = sensitivity.step(&in_rhs(&[0.0, 2.0])).unwrap().1;
        assert_eq!((caveats[0].kind, &caveats[0].rows), (CaveatKind::LeavesActiveSet, &vec![1]));
    }
}

#[test]
fn a_program_with_pairs_agrees_with_re_solves_on_each_branch_and_in_the_corner() {
    // The nearest point to a target at which x >= 0 or y >= b holds with equality.
    let model = |target: [f64; 2], b: f64, sign: f64| {
        let q =
            SparseMatrix::from_triplets(2, 2, &[(0, 0, sign), (0, 1, 0.1 * sign), (1, 1, sign)])
                .unwrap();
        Model::new(target.map(|entry| -sign * entry).into())
            .with_sense(if sign > 0.0 { Sense::Minimize } else { Sense::Maximize })
            .with_quadratic(q)
            .with_bounds(vec![0.0, -NONE], vec![NONE; 2])
            .with_rows(
                SparseMatrix::from_triplets(1, 2, &[(0, 1, 1.0)]).unwrap(),
                vec![b],
                vec![NONE],
            )
            .with_complementarity(vec![(0, 0)])
    };
    for ([x, y], sign) in
        [([3.0, 1.0], 1.0), ([1.0, 3.0], -1.0), ([-1.0, -2.0], 1.0), ([3.0, -1.0], -1.0)]
    {
        let at = |s: f64| solved_model(&model([x + s, y + 2.0 * s], 0.3 * s, sign));
        let direction = DataVector::new(vec![-sign, -2.0 * sign], vec![0.3], vec![]);
        let (rates, caveats) = at(0.0).1.forward(&direction).unwrap();
        assert_near(&rates.x, &[0, 1].map(|j| (at(0.01).0[j] - at(-0.01).0[j]) / 0.02));
        assert_eq!(caveats, []);
    }
}

#[test]
fn a_kink_in_an_equation_holds_its_argument_or_passes_the_slope_on() {
    for (target, expected) in [(-1.0, [0.0, 0.0]), (3.0, [0.25, 0.25])] {
        let mut problem = Problem::default();
        let (x, y) = (problem.free(), problem.free());
        problem.guesses = vec![(0, 1.0)];
        problem.equal(&y - x.abs(), 0.0);
        problem.minimise(squares(&[x - 0.5, y - target]));
        let (rates, caveats) = sensitivity(&problem).forward(&in_costs(&[-1.0, 0.0])).unwrap();
        assert_near(&rates.x, &expected);
        assert_eq!(caveats, []);
    }
}

#[test]
fn a_row_that_keeps_a_product_at_zero() {
    let mut problem = Problem::default();
    let (x, p) = (problem.variables(2, 0.0, NONE), problem.free());
    problem.equal(p.clone(), 3.0);
    problem.at_most(&x[0] * &x[1], 0.0);
    problem.minimise(squares(&[&x[0] - &p, &x[1] - 0.1]));
    assert_near(
        &sensitivity(&problem).forward(&in_rhs(&[1.0, 0.0])).unwrap().0.x,
        &[1.0, 0.0, 1.0],
    );
}

#[test]
fn a_special_ordered_set_stays_on_its_piece() {
    // The weights of the points (0, 0), (1, 3) and (3, 4) give the least height at a place.
    let mut problem = Problem::default();
    let w = problem.variables(3, 0.0, NONE);
    problem.equal(&w[0] + &w[1] + &w[2], 1.0);
    problem.equal(&w[1] + 3.0 * &w[2], 1.5);
    problem.minimise(3.0 * &w[1] + 4.0 * &w[2]);
    let stub = tempfile::NamedTempFile::with_suffix(".nl").unwrap();
    std::fs::write(
        &stub,
        problem.text() + "S0 3 sos\n0 17\n1 17\n2 17\nS4 3 sosref\n0 1\n1 2\n2 3\n",
    )
    .unwrap();
    let mut sensitivity = solved_model(&loqo::read_stub(&stub, &Options::default()).unwrap()).1;
    let (step, caveats) = sensitivity.step(&in_rhs(&[0.0, 0.5])).unwrap();
    assert_near(&step.x, &[0.0, 0.5, 0.5]);
    assert_eq!(caveats, []);
    assert_eq!(sensitivity.step(&in_rhs(&[0.0, -1.0])).unwrap().1[0].variables, [2]);
}
