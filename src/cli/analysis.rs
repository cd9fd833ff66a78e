//! What `run_sens` and `stderr` add to a solve.

use super::problem::Problem;
use crate::ampl::{Owners, Suffix};
use crate::files::printable;
use crate::model::{Solution, panics};
use crate::options::Options;
use crate::report::{counted, general};
use crate::sensitivity::{Caveat, CovarianceRule, Sensitivity, SolutionVector};

#[derive(Default)]
pub(super) struct Analysis {
    /// The solution after the parameters' first-order step.
    pub step: Option<SolutionVector>,
    pub standard_errors: Option<Vec<f64>>,
    /// What the message gains.
    lines: Vec<String>,
}

impl Analysis {
    /// A failure here becomes a line of the message, and leaves the solution as it is.
    pub fn of(problem: &Problem, solution: &Solution, options: &Options) -> Self {
        if !options.run_sens && !options.standard_errors {
            return Self::default();
        }
        panics::contain(|| Self::work_out(problem, solution, options)).unwrap_or_else(|text| {
            let line = format!(
                "no sensitivities: internal error: {text}; please report it with the model"
            );
            Self { lines: vec![line], ..Self::default() }
        })
    }

    fn work_out(problem: &Problem, solution: &Solution, options: &Options) -> Self {
        let mut analysis = Self::default();
        let mut sensitivity =
            Sensitivity::new(problem.model(), solution, options).map_err(|error| error.to_string());
        if options.run_sens {
            let change = match problem {
                Problem::Stub(stub) => stub
                    .parameter_change()
                    .map_err(|cause| format!("error in the suffixes: {cause}")),
                Problem::Mps(..) => {
                    Err("an MPS file has no suffixes to mark its parameters".into())
                }
            };
            let step = change.and_then(|change| {
                sensitivity
                    .as_mut()
                    .map_err(|cause| cause.clone())?
                    .step(&change)
                    .map_err(|error| error.to_string())
            });
            match step {
                Ok((step, caveats)) => {
                    analysis.say(
                        "sensitivity: took the first-order step to the new parameters",
                        &caveats,
                    );
                    analysis.step = Some(step);
                }
                Err(cause) => analysis.lines.push(format!("no sensitivities: {cause}")),
            }
        }
        if options.standard_errors {
            match sensitivity
                .and_then(|mut found| found.standard_errors().map_err(|error| error.to_string()))
            {
                Ok(errors) => {
                    analysis.say(&describe(errors.rule), &errors.caveats);
                    analysis.standard_errors = Some(errors.values);
                }
                Err(cause) => analysis.lines.push(format!("no standard errors: {cause}")),
            }
        }
        analysis
    }

    fn say(&mut self, line: &str, caveats: &[Caveat]) {
        self.lines.push(line.into());
        self.lines.extend(caveats.iter().map(|caveat| format!("warning: {caveat}")));
    }

    pub fn add_to(&self, message: String) -> String {
        self.lines.iter().fold(message, |message, line| message + "\n" + &printable(line))
    }

    /// One that was asked for and not found is empty, which clears the values of an earlier solve.
    pub fn suffixes(&self, problem: &Problem, options: &Options) -> Vec<Suffix> {
        let Problem::Stub(stub) = problem else { return Vec::new() };
        let step = options
            .run_sens
            .then(|| stub.step_suffixes(self.step.as_ref().unwrap_or(&SolutionVector::default())));
        let errors = self.standard_errors.iter().flatten().copied();
        let errors =
            options.standard_errors.then(|| Suffix::new("stderr", Owners::Variables, errors));
        step.into_iter().flatten().chain(errors).collect()
    }
}

fn describe(rule: CovarianceRule) -> String {
    match rule {
        CovarianceRule::LeastSquares { terms, parameters, variance } => format!(
            "standard errors: Gauss-Newton, from {} and {}; residual variance {}",
            counted(terms, "square"),
            counted(parameters, "free parameter"),
            general(variance, 6)
        ),
        CovarianceRule::Likelihood => {
            "standard errors: inverse reduced Hessian, taking the objective as a log-likelihood"
                .into()
        }
    }
}
