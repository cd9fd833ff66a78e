//! From a problem to its sensitivities, and comparisons.

use loqo::{DataVector, Model, Options, Sensitivity, SensitivityError, Solution, Status};

use crate::problem::Problem;

pub fn solved(problem: &Problem, keywords: &str) -> (Model, Solution, Options) {
    let stub = tempfile::NamedTempFile::with_suffix(".nl").unwrap();
    std::fs::write(&stub, problem.text()).unwrap();
    let options: Options = format!("threads=1 {keywords}").parse().unwrap();
    let model = loqo::read_stub(&stub, &options).unwrap();
    let solution = loqo::solve(&model, &options).unwrap();
    (model, solution, options)
}

pub fn try_sensitivity(problem: &Problem, keywords: &str) -> Result<Sensitivity, SensitivityError> {
    let (model, solution, options) = solved(problem, keywords);
    assert_eq!(solution.status, Status::Optimal);
    Sensitivity::new(&model, &solution, &options)
}

pub fn sensitivity(problem: &Problem) -> Sensitivity {
    try_sensitivity(problem, "").unwrap()
}

pub fn in_costs(costs: &[f64]) -> DataVector {
    DataVector::new(costs.into(), vec![], vec![])
}

pub fn in_rhs(rhs: &[f64]) -> DataVector {
    DataVector::new(vec![], rhs.into(), vec![])
}

pub fn are_near(found: &[f64], wanted: &[f64], tolerance: f64) -> bool {
    let is_near =
        |(a, b): (&f64, &f64)| a == b || (a - b).abs() <= tolerance * (1.0 + a.abs().min(b.abs()));
    found.len() == wanted.len() && found.iter().zip(wanted).all(is_near)
}

#[track_caller]
pub fn assert_near(found: &[f64], wanted: &[f64]) {
    assert!(are_near(found, wanted, 1e-6), "{found:?} is not {wanted:?}");
}

#[track_caller]
pub fn assert_has(text: impl ToString, part: &str) {
    assert!(text.to_string().contains(part), "no {part:?} in:\n{}", text.to_string());
}
