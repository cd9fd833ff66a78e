use std::sync::Arc;

use super::number::{general, scientific};
use super::*;
use crate::model::{
    Conflict, EvalError, Event, Failure, Iteration, Limit, Member, Model, Names, Observer, Point,
    Solution, SparseMatrix, Status,
};
use crate::options::Options;

const INF: f64 = f64::INFINITY;

fn model() -> Model {
    let names = Names {
        variables: ["x", "y\nOptions", "z"].map(String::from).into(),
        rows: ["demand", "supply", "band"].map(String::from).into(),
        objective: Some("cost".into()),
    };
    let matrix =
        SparseMatrix::from_triplets(3, 3, &[(0, 0, 1.0), (1, 0, 1.0), (2, 2, 1.0)]).unwrap();
    Model { names: Arc::new(names), ..Model::new(vec![0.0; 3]) }
        .with_bounds(vec![0.0, -INF, 1.0], vec![INF, INF, 2.0])
        .with_rows(matrix, vec![5.0, 3.0, 0.0], vec![INF, 3.0, 1.0])
        .with_quadratic(SparseMatrix::from_triplets(3, 3, &[(0, 0, 1.0), (0, 1, 1.0)]).unwrap())
}

fn ended(status: Status) -> Solution {
    Solution { iterations: 18, ..Solution::blank(status, 3, 3) }
}

fn logged(model: &Model, verbosity: u8, act: impl FnOnce(&mut Log<'_, &mut Vec<u8>>)) -> String {
    let mut text = Vec::new();
    act(&mut Log::begin(&mut text, model, &Options::default(), verbosity));
    String::from_utf8(text).unwrap()
}

#[test]
fn numbers_are_written_as_printf_writes_them() {
    assert_eq!(scientific(-315.01871, 7), "-3.1501871e+02");
    assert_eq!(scientific(9.999e-101, 2), "1.00e-100");
    for (value, figures, text) in [
        (-0.644_242_964_51, 10, "-0.6442429645"),
        (190.0, 10, "190"),
        (999.96, 4, "1000"),
        (99_999.0, 3, "1e+05"),
        (1.25e-5, 10, "1.25e-05"),
        (-0.0, 10, "0"),
        (0.1 + 0.2, 0, "0.30000000000000004"),
        (1e100, 0, "1e+100"),
        (-INF, 10, "-Infinity"),
    ] {
        assert_eq!(general(value, figures), text);
    }
}

#[test]
fn the_log_has_the_manuals_columns() {
    let text = logged(&model(), 1, |log| {
        log.event(&Event::Analysed {
            ordering: "any",
            nonzeros: 4363,
            operations: 89262.0,
            seconds: 0.0,
        });
        log.event(&Event::StartRepaired(&[(2, 0.0, 1.5)]));
        let _ = log.iteration(&Iteration {
            number: 33,
            objective: -315.01871,
            dual_objective: -315.01874,
            primal_infeasibility: 3.88e-15,
            dual_infeasibility: 2.92e-11,
            figures: 7.02,
            mu: 1e-9,
            primal_step: 1.0,
            dual_step: 1.0,
            shift: 0.0,
            point: &Point::default,
        });
        (0..2).for_each(|_| log.event(&Event::DependentRows { count: 2, among: &[] }));
        log.end(Status::Optimal);
    });
    let expected = "\
variables: non-neg        1,  free        1,  bdd           1,  total        3
constraints: eq           1,  ineq        1,  ranged        1,  total        3
nonzeros:    A            3,  Q           3
nonzeros:    L         4363,  arith_ops             89262
the model cannot be evaluated at the start; moved 1 variable
     |           Primal          |            Dual           | Sig
Iter |  Obj Value       Infeas   |  Obj Value       Infeas   | Fig  Status
  33   -3.1501871e+02   3.88e-15   -3.1501874e+02   2.92e-11    7   PF DF
dependent rows: 2
OPTIMAL SOLUTION FOUND
";
    assert_eq!(text, expected);
    assert_eq!(logged(&model(), 0, |log| log.end(Status::Optimal)), "");
}

#[test]
fn sizes_are_those_before_lifting() {
    // Minimise s² + t² + x₃², with s = x₀ + x₁ and t = x₁ + x₂, subject to s + x₀ + x₃ >= 0.
    let row = [(0, 4, 1.0), (0, 0, 1.0), (0, 3, 1.0)];
    let forms = [(1, 0, 1.0), (1, 1, 1.0), (1, 4, -1.0), (2, 1, 1.0), (2, 2, 1.0), (2, 5, -1.0)];
    let matrix = SparseMatrix::from_triplets(3, 6, &[&row[..], &forms].concat()).unwrap();
    let squares =
        SparseMatrix::from_triplets(6, 6, &[(3, 3, 2.0), (4, 4, 2.0), (5, 5, 2.0)]).unwrap();
    let model = Model { lifted: 2, ..Model::new(vec![0.0; 6]) }
        .with_rows(matrix, vec![0.0; 3], vec![INF, 0.0, 0.0])
        .with_quadratic(squares);
    let text = logged(&model, 1, |_| {});
    let counts: Vec<usize> =
        text.split([' ', ',', '\n']).filter_map(|word| word.parse().ok()).collect();
    assert_eq!(counts, [0, 4, 0, 4, 0, 1, 0, 1, 3, 8]);
}

#[test]
fn an_optimum_is_qualified_only_when_it_must_be() {
    let solution = Solution {
        objective: -0.64424296451,
        dual_objective: -0.6442429804,
        ..ended(Status::Optimal)
    };
    let remarks = Remarks { nonsmooth: &["abs", "if"], ..Remarks::default() };
    assert!(
        message(&model(), &solution, &remarks)
            .ends_with("uses if, so the optimum is that of one smooth piece")
    );
    assert_eq!(
        message(&model(), &solution, &Remarks { nonsmooth: &["abs"], ..remarks }),
        "LOQO: optimal solution (18 iterations)\nprimal objective -0.6442429645\n  dual objective -0.6442429804"
    );
    let doubtful = Solution { status: Status::Suboptimal, nonconvex: true, ..solution };
    let text = message(&model(), &doubtful, &Remarks { integers: 2, figures: Some(3), ..remarks });
    for part in [
        "objective -0.644\n",
        "the optimum is local",
        "uses abs; write",
        "uses if; use",
        "ignoring integrality of 2 variables",
    ] {
        assert!(text.contains(part), "{part}: {text}");
    }
}

#[test]
fn a_conflict_is_listed_by_name() {
    let member = |index, limit| Member { index, limit };
    let describe = |rows, irreducible| {
        let conflict = Conflict { rows, bounds: vec![member(2, Limit::Upper)], irreducible };
        let solution = Solution { conflict: Some(conflict), ..ended(Status::Infeasible) };
        message(&model(), &solution, &Remarks::default())
    };
    assert_eq!(
        describe(vec![member(0, Limit::Lower), member(1, Limit::Both)], true),
        "LOQO: primal infeasible (18 iterations)\nan irreducible conflict of 2 rows and 1 bound:\n  \
         row demand >= 5\n  row supply = 3\n  bound z <= 2"
    );
    let long = describe(vec![member(0, Limit::Lower); 99], false);
    assert!(!long.contains("irreducible") && long.contains("and 80 more"), "{long}");
}

#[test]
fn a_failure_gives_its_cause() {
    for (status, failure, cause) in [
        (
            Status::CannotEvaluate,
            Failure::Evaluation(EvalError::in_row(2, "log(-1)")),
            "row band: log(-1)",
        ),
        (
            Status::CannotEvaluate,
            Failure::Evaluation(EvalError::in_objective("1/0")),
            "objective cost: 1/0",
        ),
        (Status::ResourceLimit, Failure::Memory { bytes: 12_340_000_000 }, "needs 12.3 GB"),
    ] {
        let solution = Solution { failure: Some(failure), ..ended(status) };
        assert!(message(&model(), &solution, &Remarks::default()).contains(cause), "{cause}");
    }
    let local = message(&model(), &ended(Status::LocallyInfeasible), &Remarks::default());
    assert!(local.contains("locally infeasible"));
}

#[test]
fn a_name_cannot_add_a_line() {
    let bounds = vec![Member { index: 1, limit: Limit::Lower }];
    let conflict = Conflict { bounds, ..Conflict::default() };
    let solution = Solution { conflict: Some(conflict), ..ended(Status::Infeasible) };
    let text = message(&model(), &solution, &Remarks::default()) + &logged(&model(), 3, |_| {});
    assert_eq!(text.matches("y?Options").count(), 2);
}
