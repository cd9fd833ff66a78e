//! Folding and rewrites keep the value of a model wherever it is defined.

use loqo::Status;

use crate::expression::{Expr, max, min, squares, sum};
use crate::problem::{NONE, Problem};
use crate::support::{Data, assert_near, assert_optimum, small};

/// Minimises a function of one free variable, which starts at 1.
fn of_one(objective: impl FnOnce(&Expr) -> Expr) -> Problem {
    let mut problem = Problem::default();
    let x = problem.free();
    problem.minimise(objective(&x));
    problem.guesses.push((0, 1.0));
    problem
}

#[test]
fn a_cap_that_is_far_or_infinite_changes_nothing() {
    let idle: [fn(&Expr, f64) -> Expr; 7] = [
        |x, cap| max([0.0.into(), x - cap]),
        |x, cap| x.less(cap).pow(2.0),
        |x, cap| x - min([x.clone(), cap.into()]),
        |x, cap| max([x.clone(), (-cap).into()]) - x,
        |x, cap| max([0.0.into(), x.pow(2.0) - cap, -cap - x]),
        |x, cap| x.up_to(cap, 0.0, x - cap),
        |x, cap| x.piecewise(&[-3.0, -cap, 0.0, cap, 5.0]),
    ];
    for (k, term) in idle.into_iter().enumerate() {
        for cap in [1e6, 1e9, 1e12, 1e15, 1e20, 1e30, 1e300, NONE] {
            let found = of_one(|x| term(x, cap) + (x - 2.0).pow(2.0) + x).solve();
            assert_eq!((found.status, found.global), (Status::Optimal, true), "{k}, {cap:e}");
            assert_near(
                &[found.objective, found.x[0]],
                &[1.75, 1.5],
                1e-6,
                &format!("{k}, {cap:e}"),
            );
        }
    }
}

#[test]
fn sales_are_not_limited_by_a_far_demand() {
    for demand in [1e3, 1e9, 1e12, 1e15, 1e20, 1e30, NONE] {
        let problem = small(0.0, NONE, |p, x, y| {
            p.at_most(x + y, 10.0);
            p.at_most(2.0 * x + y, 14.0);
            p.maximise(3.0 * min([x.clone(), demand.into()]) + 2.0 * y);
        });
        assert_near(&problem.solve().x, &[4.0, 6.0], 1e-7, &format!("{demand:e}"));
    }
}

#[test]
fn a_huge_constant_that_is_reached_still_counts() {
    let mut problem = of_one(|n| 1e-23 * (0.5 * n - min([n.clone(), 6e23.into()])));
    problem.guesses[0].1 = 1e23;
    assert_optimum(&problem.solve(), -3.0);
}

#[test]
fn steep_walls_cost_no_figures() {
    for wall in [1e6, 1e12, 1e15, NONE] {
        let walls = [-wall, 0.0, 1.0, 3.0, wall];
        let found = of_one(|x| x.piecewise(&walls) + (x - 2.0).pow(2.0)).solve();
        assert_optimum(&found, 1.75);
    }
}

/// The integral from 0 to `u` of the slopes among `numbers`.
fn summed_outward(numbers: &[f64], u: f64) -> f64 {
    let end = |k: Option<usize>, none| k.and_then(|k| numbers.get(k)).copied().unwrap_or(none);
    let piece = |k: usize| {
        let (low, high) = (end(k.checked_sub(1), -NONE), end(Some(k + 1), NONE));
        numbers[k] * (u.clamp(low, high) - 0_f64.clamp(low, high))
    };
    (0..numbers.len()).step_by(2).map(piece).sum()
}

#[test]
fn a_piecewise_term_has_its_value_near_and_far() {
    let terms: [&[f64]; 7] = [
        &[3.0, 0.5, 1.0, 2.0, 0.0],
        &[0.0, -4.0, 1.0, -1.0, 7.0],
        &[-5.0, -1e20, -1.0, 0.0, 1.0],
        &[1.0, -1.0, -1.0, 1.0, 2.0],
        &[-1e13, -2.0, 0.3, 5.0, 1e13],
        &[0.0, 0.0, 1e11, 1e-10, 0.3],
        &[0.1, -3.0 - 1e-9, 1e10, -3.0, 0.2, -1e-9, 1e9, 1e-9, 0.0],
    ];
    for numbers in terms {
        for u in [-3e16, -7.3, -3.0, -0.7, 0.0, 0.3, 1.7, 123.4, 3e16] {
            // As a constant, of a fixed variable, and of a function of one.
            let arguments: [fn(&Expr, f64) -> Expr; 3] =
                [|_, u| u.into(), |x, u| u * (x + 1.0), |x, u| x.sqrt() + u];
            for argument in arguments {
                let mut problem = Problem::default();
                let (x, y) = (problem.variable(0.0, 0.0), problem.variable(0.0, 1.0));
                problem.minimise(argument(&x, u).piecewise(numbers) + y);
                let (found, what) = (problem.solve().objective, format!("{numbers:?} at {u}"));
                assert_near(&[found], &[summed_outward(numbers, u)], 1e-8, &what);
            }
        }
    }
}

#[test]
fn a_row_keeps_a_term_without_variables() {
    let problem = small(0.0, 9.0, |p, x, y| {
        p.at_least(x + Expr::from(3.0).piecewise(&[-2.0, -1.0, 0.0, 1.0, 1.0]), 5.0);
        p.minimise(x + y);
    });
    assert_optimum(&problem.solve(), 3.0);
    let undefined = small(0.0, 9.0, |p, x, _| p.at_least(x + Expr::from(0.0).log(), 10.0));
    assert_eq!(undefined.solve().status, Status::CannotEvaluate);
}

#[test]
fn nothing_under_a_branch_that_is_not_taken_is_evaluated() {
    let guarded: [fn(&Expr) -> Expr; 4] = [
        |x| (1.0 + x.pow(1.5).exp()).log() - 2_f64.ln(),
        |x| (x.pow(1.5).exp() + x.pow(2.5).exp() + 1.0).log() - 3_f64.ln(),
        |x| x.pow(1.5).piecewise(&[1.0, 2.0, 2.0, 3.0, 4.0]),
        |x| x + Expr::from(-1.0).sqrt().up_to(0.0, 1.0, 2.0) * 0.0,
    ];
    for (k, branch) in guarded.into_iter().enumerate() {
        let found = of_one(|x| (x + 1.0).pow(2.0) + x.up_to(0.0, 0.0, branch(x))).solve();
        assert_eq!(found.status, Status::Optimal, "{k}");
        assert_near(&found.x, &[-1.0], 1e-6, &format!("{k}"));
    }
}

#[test]
fn an_infinite_cost_is_a_wall() {
    for (slope, value) in [(1.0, 0.0), (-8.0, -16.0)] {
        let found = of_one(|x| x.up_to(0.0, NONE, slope * x + x.pow(2.0))).solve();
        assert!(!found.global && found.status != Status::Unbounded, "{found:?}");
        assert_near(&[found.objective], &[value], 1e-4, "objective");
    }
}

#[test]
fn no_optimum_is_claimed_where_the_model_is_undefined() {
    let found = of_one(|x| max([Expr::from(5.0).less(x).log(), (-16.0).into()])).solve();
    assert!(found.status != Status::Optimal || found.x[0] < 5.0, "{found:?}");
}

#[test]
fn the_logarithm_of_a_density_does_not_underflow() {
    let mut problem = Problem::default();
    let (mean, deviation) = (problem.free(), problem.variable(0.0, NONE));
    let density = |y: f64| (-(y - &mean).pow(2.0) / (2.0 * deviation.pow(2.0))).exp() / &deviation;
    problem.maximise(sum([100.0, 200.0, 300.0].map(|y| density(y).log())));
    assert_near(&problem.solve().x, &[200.0, (2e4_f64 / 3.0).sqrt()], 1e-5, "x");
    assert_eq!(problem.solve_with("reformulate=0").failure.filter(is_bug), None);
}

fn is_bug(failure: &loqo::Failure) -> bool {
    matches!(failure, loqo::Failure::Internal(_))
}

#[test]
fn a_logarithm_without_a_minimum_ends() {
    let found = small(0.0, 4.0, |p, x, y| p.minimise(x.log() + y)).solve();
    assert!(found.status.code() >= 300 && found.objective < -20.0, "{found:?}");
    assert_eq!(found.failure.filter(is_bug), None);
}

#[test]
fn a_stiff_penalty_does_not_make_a_product_convex() {
    let problem = small(-1.0, 1.0, |p, x, y| {
        p.at_most(1e12 * (x - y).pow(2.0) - x * y, -0.25);
        p.minimise(x.clone());
    });
    assert!(!problem.solve().global);
}

#[test]
fn a_polynomial_in_calendar_years_is_fitted() {
    for degree in 1..=3 {
        let objective = |origin: f64, unit: f64| {
            let (mut problem, mut data) = (Problem::default(), Data::new(7));
            let c = problem.variables(degree + 1, -NONE, NONE);
            let mut residual = |year: i32| {
                let t = (f64::from(year) - origin) / unit;
                sum(c.iter().zip(0..).map(|(c, k)| t.powi(k) * c)) - data.between(0.0, 1.0)
            };
            problem.minimise(squares(&(1985..2025).map(&mut residual).collect::<Vec<_>>()));
            problem.solve()
        };
        assert_optimum(&objective(0.0, 1.0), objective(2005.0, 20.0).objective);
    }
}

#[test]
fn an_overflow_among_the_constants_is_an_error_of_evaluation() {
    let terms: [fn(&Expr) -> Expr; 4] = [
        |x| x + NONE,
        |x| 1e200 * (1e200 * (x + 1.0)),
        |x| NONE * x,
        |x| (1e200 * x + 1e200).pow(2.0),
    ];
    for (k, term) in terms.into_iter().enumerate() {
        let in_row = small(1.0, 2.0, |p, x, y| p.at_most(term(x) + y, 5.0));
        for problem in [in_row, small(1.0, 2.0, |p, x, y| p.minimise(term(x) + y))] {
            assert_eq!(problem.solve().status, Status::CannotEvaluate, "{k}");
        }
    }
}

#[test]
fn a_ray_follows_the_branch_that_is_taken_far_out() {
    let falling = of_one(|x| x.up_to(0.0, x.pow(2.0), -x.clone())).solve();
    assert_eq!((falling.status, falling.ray), (Status::Unbounded, Some(vec![1.0])));
    let ending = of_one(|x| x.up_to(1e6, -x.clone(), x.pow(2.0))).solve();
    assert!(ending.ray.is_none() && ending.objective >= -1e6, "{ending:?}");
}

#[test]
fn a_constant_on_a_domain_with_a_gap_is_not_convex() {
    let problem = small(-3.0, 3.0, |p, x, y| {
        p.at_most(Expr::from(0.0).less((x.pow(2.0) - 1.0).sqrt()), 2.0);
        p.minimise((x - 2.0).pow(2.0) + y);
        p.guesses.push((0, 1.5));
    });
    let found = problem.solve();
    assert_optimum(&found, -3.0);
    assert!(!found.global);
}

#[test]
fn a_quotient_of_rounding_errors_satisfies_no_row() {
    // A mean temperature difference, whose two ends are equal at every feasible point.
    let mut problem = Problem::default();
    let [hot, cold, duty] = [60.0, 50.0, 100.0].map(|guess| {
        problem.guesses.push((problem.guesses.len(), guess));
        problem.variable(0.0, 1000.0)
    });
    problem.equal(4.2 * (90.0 - &hot) - &duty, 0.0);
    problem.equal(4.2 * (&cold - 20.0) - &duty, 0.0);
    let (inlet, outlet) = (90.0 - &cold, &hot - 20.0);
    problem.equal(5.6 * (&inlet - &outlet) / (inlet / outlet).log() - duty, 0.0);
    let solution = problem.solve();
    assert!(solution.status.code() >= 400 || (solution.x[2] - 168.0).abs() < 1e-3, "{solution:?}");
}

#[test]
fn a_conflict_names_the_row_that_a_rewrite_took_for_a_bound() {
    let problem = small(-5.0, 5.0, |problem, x, y| {
        problem.at_least(x.less(0.0), 1.0);
        problem.at_most(x.clone(), -1.0);
        problem.minimise(x + y);
    });
    let conflict = problem.solve().conflict.unwrap();
    assert_eq!(conflict.rows.iter().map(|row| row.index).collect::<Vec<_>>(), [0, 1]);
}
