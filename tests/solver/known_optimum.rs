//! Seeded LPs and QPs built around a known optimum, and models at the edges of what is a model.

use loqo::{Model, SparseMatrix, Status};

use crate::support::{Case, INF, assert_close, solve};

#[test]
fn random_models_give_their_optimum() {
    for seed in 0..300 {
        let case = Case::random(seed, 1 + seed as usize % 40, seed % 2 == 1);
        for options in ["", "presolve=0"] {
            println!("seed {seed}, '{options}'");
            case.assert_solved_by(&solve(&case.model(), options));
        }
    }
}

#[test]
fn larger_models_give_their_optimum_on_any_number_of_threads() {
    for quadratic in [false, true] {
        let case = Case::random(7, 1500, quadratic);
        for options in ["threads=1 sigfig=10", "threads=2 sigfig=10"] {
            case.assert_solved_by(&solve(&case.model(), options));
        }
    }
}

#[test]
fn solves_on_separate_threads_do_not_interfere() {
    std::thread::scope(|scope| {
        for seed in 0..4 {
            scope.spawn(move || {
                let case = Case::random(seed, 200, seed % 2 == 1);
                case.assert_solved_by(&solve(&case.model(), "sigfig=10"));
            });
        }
    });
}

#[test]
fn a_model_with_no_variables_has_its_constant_as_objective() {
    for options in ["", "presolve=0"] {
        let solution = solve(&Model::new(vec![]).with_constant(3.5), options);
        assert_eq!((solution.status, solution.objective), (Status::Optimal, 3.5));
    }
}

#[test]
fn a_constant_row_holds_or_makes_the_model_infeasible() {
    for options in ["", "presolve=0"] {
        let with_row = |lower| {
            let empty = SparseMatrix::from_triplets(1, 1, &[]).unwrap();
            Model::new(vec![1.0]).with_bounds(vec![2.0], vec![1e30]).with_rows(
                empty,
                vec![lower],
                vec![INF],
            )
        };
        assert_close(&solve(&with_row(-1.0), options).x, &[2.0], 1e-7);
        assert_close(&solve(&with_row(0.0), options).x, &[2.0], 1e-7);
        assert_eq!(solve(&with_row(1.0), options).farkas, Some(vec![1.0]));
    }
}

#[test]
fn big_m_coefficients_and_split_free_variables_are_ordinary() {
    // Minimise p - q + 1e9 s with p - q + s >= -5 and p - q <= 1e9 b.
    let mut case =
        Case { cost: vec![1.0, -1.0, 1e9, 1.0], bounds: vec![(0.0, INF); 4], ..Case::default() };
    case.add_row(&[(0, 1.0), (1, -1.0), (2, 1.0)], -5.0, INF);
    case.add_row(&[(0, 1.0), (1, -1.0), (3, -1e9)], -INF, 0.0);
    for options in ["", "presolve=0"] {
        let solution = solve(&case.model(), options);
        assert_eq!(solution.status, Status::Optimal);
        assert_close(
            &[solution.objective, solution.x[0] - solution.x[1], solution.duals[0]],
            &[-5.0, -5.0, 1.0],
            1e-6,
        );
    }
}

#[test]
fn malformed_models_are_refused_with_the_place() {
    let refusal =
        |model: Model| loqo::solve(&model, &loqo::Options::default()).unwrap_err().to_string();
    assert_eq!(refusal(Model::new(vec![0.0, f64::NAN])), "the cost of _svar[2] is NaN");
    let infinite = SparseMatrix::from_triplets(1, 1, &[(0, 0, INF)]).unwrap();
    let model = Model::new(vec![0.0]).with_rows(infinite, vec![0.0], vec![0.0]);
    assert_eq!(refusal(model), "the coefficient of _svar[1] in row _scon[1] is inf");
    assert_eq!(
        refusal(Model::new(vec![0.0]).with_start(vec![1.0, 2.0])),
        "there are 2 values in the start, but there must be 1"
    );
    let lower = SparseMatrix::from_triplets(2, 2, &[(1, 0, 1.0)]).unwrap();
    assert!(
        refusal(Model::new(vec![0.0; 2]).with_quadratic(lower)).ends_with("is below the diagonal")
    );
}

#[test]
fn a_flat_direction_does_not_carry_x_to_where_rounding_hides_the_objective() {
    // Minimise (a x - b y)^2 - 2 (a x - b y), which is -1 all along a line.
    for (a, b, far) in [(1.0, 1.0, INF), (1e4, 1e-4, INF), (3e-5, 7e3, 1e12), (0.3, 0.7, 1e12)] {
        let quadratic = vec![(0, 0, 2.0 * a * a), (0, 1, -2.0 * a * b), (1, 1, 2.0 * b * b)];
        let case = Case {
            cost: vec![-2.0 * a, 2.0 * b],
            quadratic,
            bounds: vec![(0.0, far); 2],
            ..Case::default()
        };
        let solution = solve(&case.model(), "");
        assert_eq!(solution.status, Status::Optimal);
        assert_close(&[solution.objective], &[-1.0], 1e-7);
        assert_close(&[a * solution.x[0] - b * solution.x[1]], &[1.0], 1e-4);
    }
}
