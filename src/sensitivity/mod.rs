//! Derivatives of an optimum by the model's data, and the covariance of a fit.
//!
//! All of it is worked out on the model as the user gave it, so no presolve, scaling or rewrite that
//! found the optimum can hide a parameter. See `docs/sensitivity.md`.

mod active;
mod branch;
mod caveat;
mod covariance;
mod finder;
mod guess;
mod kink;
mod limit;
mod local;
mod pivoted;
mod response;
mod scaling;
mod squares;
mod sweep;
mod system;

use std::fmt;

pub use caveat::{Caveat, CaveatKind, SensitivityError};
use covariance::Fit;
pub use covariance::{Covariance, CovarianceRule, StandardErrors};
use guess::Guess;
use limit::{Source, ZERO};
use local::Local;
use response::{Margin, Push};
use system::System;

use crate::model::vector::add_scaled;
use crate::model::{Derivatives, Model, Solution, Status};
use crate::options::Options;

/// A number for each piece of a model's data. An empty list stands for zeros.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct DataVector {
    /// For each variable, its linear cost.
    pub costs: Vec<f64>,
    /// For each row, both of its bounds together.
    pub rhs: Vec<f64>,
    /// For each variable, both of its bounds together. For a member of a cone, the cone's tip.
    pub bounds: Vec<f64>,
}

impl DataVector {
    /// From `costs`, `rhs` and `bounds`.
    pub fn new(costs: Vec<f64>, rhs: Vec<f64>, bounds: Vec<f64>) -> Self {
        Self { costs, rhs, bounds }
    }
}

/// A number for each part of a [`Solution`], with its signs. An empty list stands for zeros.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct SolutionVector {
    /// For each variable, its value.
    pub x: Vec<f64>,
    /// For each row, its dual.
    pub duals: Vec<f64>,
    /// For each variable, its reduced cost.
    pub reduced_costs: Vec<f64>,
}

impl SolutionVector {
    /// From `x`, `duals` and `reduced_costs`.
    pub fn new(x: Vec<f64>, duals: Vec<f64>, reduced_costs: Vec<f64>) -> Self {
        Self { x, duals, reduced_costs }
    }
}

/// The derivative of an optimum by right-hand sides, bounds and linear costs, and its covariance.
///
/// It holds a factor of the KKT matrix of the active set, so each product costs a few substitutions.
/// Each comes with [`Caveat`]s, of which there are none where the derivative exists and is unique.
///
/// ```
/// use loqo::{DataVector, Model, Options, Sensitivity, SparseMatrix};
///
/// // Minimise (x² + 3 y²) / 2 subject to x + y = 4.
/// let q = SparseMatrix::from_triplets(2, 2, &[(0, 0, 1.0), (1, 1, 3.0)])?;
/// let a = SparseMatrix::from_triplets(1, 2, &[(0, 0, 1.0), (0, 1, 1.0)])?;
/// let model = Model::new(vec![0.0; 2]).with_quadratic(q).with_rows(a, vec![4.0], vec![4.0]);
/// let solution = loqo::solve(&model, &Options::default())?;
///
/// let mut sensitivity = Sensitivity::new(&model, &solution, &Options::default())?;
/// let (rates, caveats) = sensitivity.forward(&DataVector::new(vec![], vec![1.0], vec![]))?;
/// assert!((rates.x[0] - 0.75).abs() < 1e-7 && caveats.is_empty());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Sensitivity {
    model: Model,
    guess: Guess,
    local: Local,
    system: System,
    /// It is set up on first use.
    fit: Option<Fit>,
}

impl Sensitivity {
    /// Prepares for a `solution` that [`solve`](crate::solve) gave for this model and these options.
    ///
    /// # Errors
    ///
    /// The solution is not an optimum of the model, or the optimum is so degenerate that Newton's
    /// method does not converge to it.
    pub fn new(
        model: &Model,
        solution: &Solution,
        options: &Options,
    ) -> Result<Self, SensitivityError> {
        model.validate().map_err(|error| SensitivityError(error.to_string()))?;
        if !matches!(solution.status, Status::Optimal | Status::Suboptimal) {
            return Err(SensitivityError("the solve did not end at an optimum".into()));
        }
        if (solution.x.len(), solution.duals.len()) != (model.variable_count(), model.row_count()) {
            return Err(SensitivityError("the solution is of a model of another size".into()));
        }
        if model.nonlinear.as_ref().is_some_and(|terms| terms.supplies() != Derivatives::Second) {
            return Err(SensitivityError(
                "the nonlinear terms supply no second derivatives".into(),
            ));
        }
        let model = model.clone().with_sense(options.sense.unwrap_or(model.sense));
        let mut guess = Guess::new(&model, solution);
        let (local, system) = active::settle(&model, &mut guess, options)
            .map_err(|trouble| trouble.explain(&model))?;
        Ok(Self { model, guess, local, system, fit: None })
    }

    /// The rate at which the solution changes as the data move along `direction`.
    ///
    /// # Errors
    ///
    /// A list has the wrong length or a value that is not finite, or any move along `direction`
    /// changes the active set.
    pub fn forward(
        &mut self,
        direction: &DataVector,
    ) -> Result<(SolutionVector, Vec<Caveat>), SensitivityError> {
        let DataVector { costs, rhs, bounds } = direction;
        let (rates, margins) =
            self.differentiate([("costs", costs), ("rhs", rhs), ("bounds", bounds)])?;
        Ok((rates, self.caveats(&margins)))
    }

    /// The gradient by the data of the sum of the solution's parts, each times its weight.
    ///
    /// # Errors
    ///
    /// A list has the wrong length or a value that is not finite, or that sum is not unique.
    pub fn reverse(
        &mut self,
        weights: &SolutionVector,
    ) -> Result<(DataVector, Vec<Caveat>), SensitivityError> {
        // The solution is the gradient of the optimal value by the data, so its derivative is symmetric.
        let SolutionVector { x, duals, reduced_costs } = weights;
        let (rates, margins) =
            self.differentiate([("x", x), ("duals", duals), ("reduced_costs", reduced_costs)])?;
        Ok((DataVector::new(rates.x, rates.duals, rates.reduced_costs), self.caveats(&margins)))
    }

    /// The solution after the data have moved by `change`, to first order.
    ///
    /// # Errors
    ///
    /// As for [`Self::forward`].
    pub fn step(
        &mut self,
        change: &DataVector,
    ) -> Result<(SolutionVector, Vec<Caveat>), SensitivityError> {
        let DataVector { costs, rhs, bounds } = change;
        let (mut moved, margins) =
            self.differentiate([("costs", costs), ("rhs", rhs), ("bounds", bounds)])?;
        let (variables, rows) = self.local.limits.split_at(self.local.n);
        let sign = self.model.sense.sign();
        let values: Vec<f64> = variables.iter().map(|variable| variable.value).collect();
        let mut costs: Vec<f64> = variables.iter().map(|variable| variable.multiplier).collect();
        for member in &self.local.cone_members {
            costs[member.variable] += member.slope * rows[member.row].multiplier;
        }
        add_scaled(&mut moved.x, 1.0, &values);
        add_scaled(&mut moved.reduced_costs, sign, &costs);
        moved.duals.iter_mut().zip(rows).for_each(|(dual, row)| *dual += sign * row.multiplier);

        let crossed =
            margins.iter().filter(|margin| margin.room + margin.rate < -ZERO && margin.rate < 0.0);
        let share =
            crossed.clone().map(|margin| margin.room.max(0.0) / -margin.rate).fold(1.0, f64::min);
        let mut caveats = self.caveats(&margins);
        caveats.extend(Caveat::new(&self.model, CaveatKind::LeavesActiveSet, self.sources(crossed), |names| {
            let percent = (100.0 * share).floor();
            format!("the step is valid for only {percent}% of its length: the active set changes at {names}")
        }));
        Ok((moved, caveats))
    }

    /// The lists are the changes in the costs, the rows' bounds and the variables' bounds, with the
    /// names that the caller knows them by.
    fn differentiate(
        &mut self,
        lists: [(&str, &Vec<f64>); 3],
    ) -> Result<(SolutionVector, Vec<Margin>), SensitivityError> {
        let (n, m, sign) =
            (self.model.variable_count(), self.model.row_count(), self.model.sense.sign());
        lists
            .iter()
            .zip([n, m, n])
            .try_for_each(|(&(name, list), count)| check(name, list, count))?;
        let (local, [costs, rhs, bounds]) = (&self.local, lists.map(|list| list.1));
        let mut push = Push::none(local);
        add_scaled(&mut push.costs, sign, costs);
        add_scaled(&mut push.shifts, 1.0, bounds);
        add_scaled(&mut push.shifts[local.n..], 1.0, rhs);
        for member in &local.cone_members {
            push.costs[member.variable] -= member.curvature * push.shifts[member.variable];
            push.shifts[local.n + member.row] += member.slope * push.shifts[member.variable];
        }
        let (response, is_consistent) = local.respond(&mut self.system, &push);
        if !is_consistent {
            let causes: Vec<String> = self.caveats(&[]).iter().map(Caveat::to_string).collect();
            let causes = causes.join("; ");
            return Err(SensitivityError(format!(
                "there is no derivative in this direction, since {causes}"
            )));
        }
        let mut multipliers = response.multipliers.clone();
        for member in &local.cone_members {
            let moved = response.values[member.variable] - push.shifts[member.variable];
            multipliers[member.variable] += member.slope
                * response.multipliers[local.n + member.row]
                - member.curvature * moved;
        }
        let signed = |values: &[f64]| values.iter().map(|value| sign * value + 0.0).collect();
        let (duals, costs) = (signed(&multipliers[local.n..][..m]), signed(&multipliers[..n]));
        let rates = SolutionVector::new(response.values[..n].to_vec(), duals, costs);
        Ok((rates, local.margins(Some((&push, &response)))))
    }

    fn sources<'a>(
        &self,
        margins: impl Iterator<Item = &'a Margin>,
    ) -> impl Iterator<Item = Source> {
        margins.map(|margin| self.local.limits[margin.limit].source)
    }

    fn caveats(&self, margins: &[Margin]) -> Vec<Caveat> {
        let (model, local) = (&self.model, &self.local);
        let one_sided =
            margins.iter().filter(|margin| margin.is_degenerate() && margin.rate != 0.0);
        let mut caveats =
            vec![Caveat::new(model, CaveatKind::OneSided, self.sources(one_sided), |names| {
                format!("the derivative is one-sided: a bound or kink is barely active at {names}")
            })];
        if let Some(null) = self.system.null_vector(local.limits.len()) {
            let flat = (0..model.n()).filter(|&j| null[j] != 0.0).map(Source::Variable);
            caveats.push(Caveat::new(model, CaveatKind::VariablesNotUnique, flat, |names| {
                format!("the optimum is not unique: the reduced Hessian is singular in {names}")
            }));
            let dependent = local.dependent(&null).map(|k| local.limits[k].source);
            let dependent = dependent.filter(|source| !matches!(source, Source::Node(_)));
            caveats.push(Caveat::new(model, CaveatKind::DualsNotUnique, dependent, |names| {
                format!("the multipliers are not unique: the active constraints are dependent at {names}")
            }));
        }
        caveats.into_iter().flatten().collect()
    }
}

fn check(name: &str, list: &[f64], count: usize) -> Result<(), SensitivityError> {
    if !list.is_empty() && list.len() != count {
        return Err(SensitivityError(format!("{name} has {} entries, not {count}", list.len())));
    }
    match list.iter().position(|value| !value.is_finite()) {
        Some(k) => Err(SensitivityError(format!("entry {k} of {name} is {}", list[k]))),
        None => Ok(()),
    }
}

impl fmt::Debug for Sensitivity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Sensitivity").field("model", &self.model).finish_non_exhaustive()
    }
}
