//! sIPOPT's suffixes: which variables are parameters, their new values, and the solution there.

use std::collections::BTreeMap;

use super::Stub;
use super::suffix::{self, Owners, Suffix};
use crate::sensitivity::{DataVector, SolutionVector};

const NUMBER: &str = "sens_state_1";
const FIRST_NUMBER: &str = "sens_state_0";
const NEW_VALUE: &str = "sens_state_value_1";
const FIXING_ROW: &str = "sens_init_constr";
const ANSWER: &str = "sens_sol_state_1";
const PRESOLVE_ADVICE: &str =
    "in AMPL, \"option presolve 0;\" keeps parameters and their rows in the model";

impl Stub {
    fn entries(&self, name: &str, owners: Owners) -> BTreeMap<usize, f64> {
        let suffix = suffix::find(&self.suffixes, name, owners);
        suffix.iter().flat_map(|suffix| suffix.values.iter().copied()).collect()
    }

    fn nonzeros(&self, name: &str, owners: Owners) -> BTreeMap<usize, f64> {
        self.entries(name, owners).into_iter().filter(|entry| entry.1 != 0.0).collect()
    }

    /// The change that takes each parameter to its new value. An error names the item at fault.
    pub fn parameter_change(&self) -> Result<DataVector, String> {
        let (model, mut new_values) = (&self.model, self.new_values()?);
        let mut change = DataVector::new(
            vec![],
            vec![0.0; model.row_count()],
            vec![0.0; model.variable_count()],
        );
        let mut rows: BTreeMap<usize, Vec<(usize, f64)>> =
            self.nonzeros(FIXING_ROW, Owners::Rows).into_keys().map(|i| (i, Vec::new())).collect();
        for (i, j, a) in model.matrix.entries().filter(|entry| entry.2 != 0.0) {
            rows.entry(i).and_modify(|entries| entries.push((j, a)));
        }
        let mut nonlinear = model.written.iter().flat_map(|written| &written.functions.rows);
        let not_fixing = |i: usize| {
            format!(
                "row {} has {FIXING_ROW}, but is not of the form variable = value",
                model.row_name(i)
            )
        };
        if let Some((i, _)) = nonlinear.find(|row| rows.contains_key(&row.0)) {
            return Err(not_fixing(*i));
        }
        for (i, entries) in rows {
            let (j, a) = match entries[..] {
                [entry] if model.row_lower[i] == model.row_upper[i] => entry,
                _ => return Err(not_fixing(i)),
            };
            let new_value = new_values.remove(&j).ok_or_else(|| {
                let (row, variable) = (model.row_name(i), model.variable_name(j));
                format!("row {row} has {FIXING_ROW}, but its variable {variable} has no {NUMBER} or another such row")
            })?;
            change.rhs[i] = a * new_value - model.row_lower[i];
        }
        for (j, new_value) in new_values {
            if model.lower[j] != model.upper[j] {
                let name = model.variable_name(j);
                return Err(format!("no row with {FIXING_ROW} fixes the parameter {name}"));
            }
            change.bounds[j] = new_value - model.lower[j];
        }
        Ok(change)
    }

    /// By variable.
    fn new_values(&self) -> Result<BTreeMap<usize, f64>, String> {
        let name = |j: usize| self.model.variable_name(j);
        let [numbers, first] =
            [NUMBER, FIRST_NUMBER].map(|name| self.nonzeros(name, Owners::Variables));
        let differs = |j: &&usize| !first.is_empty() && first.get(j) != numbers.get(j);
        if let Some(&j) = first.keys().chain(numbers.keys()).find(differs) {
            return Err(format!("{FIRST_NUMBER} and {NUMBER} differ on variable {}", name(j)));
        }
        if let Some(&j) =
            self.nonzeros(NEW_VALUE, Owners::Variables).keys().find(|j| !numbers.contains_key(j))
        {
            return Err(format!("variable {} has {NEW_VALUE} but no {NUMBER}", name(j)));
        }
        if numbers.is_empty() {
            return Err(format!("no variable has the suffix {NUMBER}; {PRESOLVE_ADVICE}"));
        }
        let (given, mut owners) = (self.entries(NEW_VALUE, Owners::Variables), BTreeMap::new());
        let count = numbers.len();
        let new_value = |(j, number): (usize, f64)| {
            if number.fract() != 0.0 || !(1.0..=count as f64).contains(&number) {
                let name = name(j);
                return Err(format!(
                    "{NUMBER} of variable {name} is {number}, but must count from 1 to {count}"
                ));
            }
            if let Some(other) = owners.insert(number as usize, j) {
                return Err(format!(
                    "variables {} and {} have the same {NUMBER}",
                    name(other),
                    name(j)
                ));
            }
            // AMPL leaves out a value of zero, and Pyomo does not.
            match given.get(&j).copied().or((!self.is_from_pyomo()).then_some(0.0)) {
                Some(value) if value.is_finite() => Ok((j, value)),
                _ => Err(format!("the parameter {} has no finite {NEW_VALUE}", name(j))),
            }
        };
        numbers.into_iter().map(new_value).collect()
    }

    /// The suffixes for the solution after the step. Empty ones clear those of an earlier solve.
    pub fn step_suffixes(&self, step: &SolutionVector) -> [Suffix; 4] {
        let costs = |sign: f64| step.reduced_costs.iter().map(move |cost| (sign * cost).max(0.0));
        [
            Suffix::new(ANSWER, Owners::Variables, step.x.iter().copied()),
            Suffix::new(ANSWER, Owners::Rows, step.duals.iter().map(|dual| -dual)),
            Suffix::new(&format!("{ANSWER}_z_L"), Owners::Variables, costs(self.sense.sign())),
            Suffix::new(&format!("{ANSWER}_z_U"), Owners::Variables, costs(-self.sense.sign())),
        ]
    }
}
