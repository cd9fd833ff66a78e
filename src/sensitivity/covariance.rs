//! The covariance of a fit's variables, and their standard errors.

use super::caveat::{Caveat, CaveatKind, SensitivityError, Trouble};
use super::limit::Source;
use super::local::Local;
use super::response::Push;
use super::system::System;
use super::{Sensitivity, squares};
use crate::expression::values;

/// Up to this many variances cost less by refined solves than by inverting the factor.
const MOST_SOLVED: usize = 16;
/// The inverse of the factor is used if it agrees this well with those solves.
const AGREEMENT: f64 = 1e-5;

/// A variance below this, in the scaled system, is only rounding or regularisation.
const ROUNDING: f64 = 1e-11;

/// How a covariance was estimated.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum CovarianceRule {
    /// The objective is a sum of squares. The covariance is `variance` times the inverse of the
    /// Gauss-Newton matrix `J'WJ`, reduced by the active rows and bounds.
    #[non_exhaustive]
    LeastSquares {
        /// The number of squares.
        terms: usize,
        /// The number of free directions that the data determine.
        parameters: usize,
        /// The sum of the squares over `terms - parameters`.
        variance: f64,
    },
    /// The objective is a log-likelihood or its negative. The covariance is the inverse of the
    /// reduced Hessian.
    Likelihood,
}

/// The covariance of some variables.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Covariance {
    /// A row for each variable, in the order asked for. One that the data do not determine has an
    /// infinite variance, and NaN beside it.
    pub matrix: Vec<Vec<f64>>,
    /// How it was estimated.
    pub rule: CovarianceRule,
    /// What it cannot be trusted for.
    pub caveats: Vec<Caveat>,
}

/// The standard error of every variable.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct StandardErrors {
    /// Zero for a variable that bounds or rows fix, and infinite for one that the data do not determine.
    pub values: Vec<f64>,
    /// How they were estimated.
    pub rule: CovarianceRule,
    /// What they cannot be trusted for.
    pub caveats: Vec<Caveat>,
}

/// What the covariance comes from.
pub(super) struct Fit {
    rule: CovarianceRule,
    /// The Gauss-Newton system of a sum of squares. A likelihood uses that of the derivatives.
    gauss_newton: Option<(Local, System)>,
}

/// A multiple of the inverse of a reduced Hessian.
struct Inverse<'a> {
    local: &'a Local,
    system: &'a mut System,
    factor: f64,
    is_undetermined: Vec<bool>,
}

impl Inverse<'_> {
    fn column(&mut self, j: usize) -> Vec<f64> {
        let mut push = Push::none(self.local);
        push.costs[j] = if self.local.limits[j].is_active() { 0.0 } else { -self.factor };
        self.local.respond(self.system, &push).0.values
    }

    /// The variances of the free `variables`.
    fn diagonal(&mut self, variables: &[usize]) -> Vec<f64> {
        let mut solved = |variables: &mut dyn Iterator<Item = &usize>| -> Vec<f64> {
            variables.map(|&j| self.column(j)[j]).collect()
        };
        let stride = variables.len().div_ceil(MOST_SOLVED).max(1);
        let sample = solved(&mut variables.iter().step_by(stride));
        if stride == 1 {
            return sample;
        }
        let diagonal = match self.system.inverse_diagonal(self.local.limits.len()) {
            None => (System::pivoted(self.local).ok())
                .and_then(|system| system.inverse_diagonal(self.local.limits.len())),
            found => found,
        };
        let floors = self.floors();
        let agrees = |diagonal: &Vec<f64>| {
            variables.iter().step_by(stride).zip(&sample).all(|(&j, exact)| {
                (self.factor * diagonal[j] - exact).abs() <= AGREEMENT * exact.abs() + floors[j]
            })
        };
        match diagonal.filter(agrees) {
            Some(diagonal) => variables.iter().map(|&j| self.factor * diagonal[j]).collect(),
            None => variables.iter().map(|&j| self.column(j)[j]).collect(),
        }
    }

    /// For each variable, the variance that counts as zero.
    fn floors(&self) -> Vec<f64> {
        let mut floors = vec![0.0; self.local.limits.len()];
        for &(k, scale) in self.system.scales() {
            floors[k] = ROUNDING * self.factor * scale * scale;
        }
        floors
    }
}

impl Sensitivity {
    /// The covariance of these variables, by the rule that [`CovarianceRule`] describes. A sum of
    /// squares is recognised only in a stub, and takes a factorisation of its own.
    ///
    /// # Errors
    ///
    /// An index is out of range, a sum of squares has no more terms than parameters, or the reduced
    /// Hessian is not that of a minimum.
    pub fn covariance(&mut self, variables: &[usize]) -> Result<Covariance, SensitivityError> {
        let count = self.model.variable_count();
        if let Some(j) = variables.iter().find(|&&j| j >= count) {
            return Err(SensitivityError(format!("there is no variable {j} among {count}")));
        }
        let (mut inverse, rule, caveats) = self.inverse()?;
        let (mut matrix, floors) = (Vec::new(), inverse.floors());
        for &j in variables {
            let column = inverse.column(j);
            let entry = |&i: &usize| match inverse.is_undetermined[i] || inverse.is_undetermined[j]
            {
                true if i == j => f64::INFINITY,
                true => f64::NAN,
                false => column[i],
            };
            matrix.push(variables.iter().map(entry).collect::<Vec<_>>());
        }
        let variances = variables.iter().enumerate().map(|(k, &j)| (j, matrix[k][k], floors[j]));
        self.check_signs(variances)?;
        Ok(Covariance { matrix, rule, caveats })
    }

    /// The root of each variable's variance, without forming the covariance.
    ///
    /// # Errors
    ///
    /// As for [`Self::covariance`].
    pub fn standard_errors(&mut self) -> Result<StandardErrors, SensitivityError> {
        let count = self.model.variable_count();
        let (mut inverse, rule, caveats) = self.inverse()?;
        let unknown = |j: usize| if inverse.is_undetermined[j] { f64::INFINITY } else { 0.0 };
        let mut values: Vec<f64> = (0..count).map(unknown).collect();
        let free: Vec<usize> = (0..count)
            .filter(|&j| values[j] == 0.0 && !inverse.local.limits[j].is_active())
            .collect();
        let (variances, floors) = (inverse.diagonal(&free), inverse.floors());
        for (&j, &variance) in free.iter().zip(&variances) {
            values[j] = if variance > floors[j] { variance.sqrt() } else { 0.0 };
        }
        self.check_signs(
            free.iter().zip(variances).map(|(&j, variance)| (j, variance, floors[j])),
        )?;
        Ok(StandardErrors { values, rule, caveats })
    }

    fn check_signs(
        &self,
        mut variances: impl Iterator<Item = (usize, f64, f64)>,
    ) -> Result<(), SensitivityError> {
        match variances
            .find(|&(_, variance, floor)| variance < -floor / AGREEMENT || variance.is_nan())
        {
            Some((j, ..)) => Err(SensitivityError(format!(
                "the reduced Hessian is not positive definite in variable {}",
                self.model.variable_name(j)
            ))),
            None => Ok(()),
        }
    }

    fn inverse(&mut self) -> Result<(Inverse<'_>, CovarianceRule, Vec<Caveat>), SensitivityError> {
        let fit = match self.fit.take() {
            Some(fit) => fit,
            None => self.new_fit()?,
        };
        let Fit { rule, gauss_newton } = self.fit.insert(fit);
        let (local, system) = match gauss_newton {
            Some((local, system)) => (&*local, system),
            None => (&self.local, &mut self.system),
        };
        let null = system.null_vector(local.limits.len()).unwrap_or(vec![0.0; local.n]);
        let is_undetermined: Vec<bool> =
            null[..local.n].iter().map(|&entry| entry != 0.0).collect();
        let undetermined =
            (0..self.model.n()).filter(|&j| is_undetermined[j]).map(Source::Variable);
        let degenerate =
            self.local.margins(None).into_iter().filter(|margin| margin.is_degenerate());
        let degenerate = degenerate.map(|margin| self.local.limits[margin.limit].source);
        let caveats = [
            Caveat::new(&self.model, CaveatKind::VariablesNotUnique, undetermined, |names| {
                format!("the data do not determine {names}")
            }),
            Caveat::new(&self.model, CaveatKind::OneSided, degenerate, |names| {
                format!(
                    "the errors hold on one side only: a bound or kink is barely active at {names}"
                )
            }),
        ];
        let factor = match rule {
            // The Hessian is twice the Gauss-Newton matrix.
            CovarianceRule::LeastSquares { variance, .. } => 2.0 * *variance,
            CovarianceRule::Likelihood => 1.0,
        };
        let inverse = Inverse { local, system, factor, is_undetermined };
        Ok((inverse, *rule, caveats.into_iter().flatten().collect()))
    }

    fn new_fit(&mut self) -> Result<Fit, SensitivityError> {
        let Some(squares) = squares::residuals(&self.model) else {
            return Ok(Fit { rule: CovarianceRule::Likelihood, gauss_newton: None });
        };
        let explain = |trouble: Trouble| trouble.explain(&self.model);
        let local = Local::at(&self.model, &mut self.guess, &squares).map_err(explain)?;
        let system = System::pivoted(&local).map_err(explain)?;
        let (terms, parameters) = (squares.len(), system.determined_directions().map_err(explain)?);
        if terms <= parameters {
            return Err(SensitivityError(format!(
                "the sum of squares has no more terms ({terms}) than free parameters ({parameters}), \
                 so the variance of its residuals is unknown"
            )));
        }
        let (x, graph) =
            (self.guess.x(), self.model.written.as_ref().map(|written| &written.lifted_graph));
        let nodes = graph.map_or(Vec::new(), |graph| values::at(graph, &x));
        let sum: f64 =
            squares.iter().map(|&(id, weight)| weight * nodes[id as usize].powi(2)).sum();
        let rule = CovarianceRule::LeastSquares {
            terms,
            parameters,
            variance: sum / (terms - parameters) as f64,
        };
        Ok(Fit { rule, gauss_newton: Some((local, system)) })
    }
}
