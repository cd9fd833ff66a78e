//! Checks on the expressions as the user wrote them, which no rewrite or lifting has touched.

use super::reformulate::Limits;
use crate::expression::growth::{self, Growth, Growths};
use crate::expression::values;
use crate::model::vector::{dot, excess};
use crate::model::{Model, Written};

pub(super) struct Values {
    /// With its constant.
    pub objective: f64,
    pub rows: Vec<f64>,
    /// The sum of the magnitudes of each row's terms.
    terms: Vec<f64>,
}

fn linear_objective<'a>(model: &'a Model, written: &'a Written) -> (&'a [f64], f64) {
    let (cost, added) =
        written.unexpanded.as_ref().map_or((&model.cost, 0.0), |(cost, added)| (cost, *added));
    (cost, model.constant - added)
}

/// `x` has the user's variables. `None` if the model is not a stub's, or some value overflows.
pub(super) fn evaluate(model: &Model, x: &[f64]) -> Option<Values> {
    let (written, m) = (model.written.as_ref()?, model.row_count());
    let (nodes, (cost, constant)) =
        (values::at(&written.graph, x), linear_objective(model, written));
    let mut found =
        Values { objective: constant + dot(cost, x), rows: vec![0.0; m], terms: vec![0.0; m] };
    let linear = model
        .matrix
        .entries()
        .filter(|entry| entry.0 < m && entry.1 < x.len())
        .map(|(i, j, a)| (Some(i), a * x[j]));
    let nonlinear =
        written.functions.each().flat_map(|(row, terms)| terms.iter().map(move |term| (row, term)));
    for (row, term) in
        linear.chain(nonlinear.map(|(row, &(id, weight))| (row, weight * nodes[id as usize])))
    {
        match row {
            None => found.objective += term,
            Some(i) => {
                (found.rows[i], found.terms[i]) =
                    (found.rows[i] + term, found.terms[i] + term.abs())
            }
        }
    }
    (found.objective.is_finite() && found.rows.iter().all(|value| value.is_finite()))
        .then_some(found)
}

impl Values {
    /// The largest violation of a row, relative to its unit, its bound and a share of its terms.
    pub fn violation(&self, model: &Model, unit: impl Fn(usize) -> f64, terms_share: f64) -> f64 {
        let each = self.rows.iter().enumerate().map(|(i, &value)| {
            let (lower, upper) = (model.row_lower[i], model.row_upper[i]);
            excess(value, lower, upper)
                / (unit(i) + value.clamp(lower, upper).abs() + terms_share * self.terms[i])
        });
        each.fold(0.0, f64::max)
    }
}

/// Whether the objective improves without end along `ray` from the feasible point `x`, while every
/// row holds from some distance on. A convex row that stays bounded never rises at all.
pub(super) fn is_ray(model: &Model, x: &[f64], ray: &[f64]) -> bool {
    let Some(written) = &model.written else { return false };
    let growths = Growths::new(&written.graph, &values::at(&written.graph, x), ray);
    let slopes = |terms: &mut dyn Iterator<Item = (usize, f64)>| {
        growth::linear(terms.filter(|term| term.0 < ray.len()).map(|(j, a)| a * ray[j]), 0.0)
    };
    let costs = slopes(&mut linear_objective(model, written).0.iter().copied().enumerate());
    let objective = growths.of_sum(costs, written.functions.objective.iter().copied());
    let is_open =
        |way: f64, lower: f64, upper: f64| if way > 0.0 { upper } else { lower }.is_infinite();
    if objective.is_none_or(|growth| model.sense.sign() * growth.escape() >= 0.0)
        || (0..ray.len()).any(|j| ray[j] != 0.0 && !is_open(ray[j], model.lower[j], model.upper[j]))
    {
        return false;
    }
    let by_row = model.matrix.transpose();
    let mut rows: Vec<Option<Growth>> =
        (0..model.row_count()).map(|i| slopes(&mut by_row.column(i))).collect();
    for (i, terms) in &written.functions.rows {
        rows[*i] = growths.of_sum(rows[*i], terms.iter().copied());
    }
    let holds = |(i, growth): (usize, &Option<Growth>)| {
        growth
            .map(Growth::escape)
            .is_some_and(|way| way == 0.0 || is_open(way, model.row_lower[i], model.row_upper[i]))
    };
    let levels_off =
        |i: usize| rows[i].is_some_and(|growth| growth.escape() == 0.0 && !growth.is_constant);
    let levelling = written.functions.rows.iter().filter(|row| levels_off(row.0));
    rows.iter().enumerate().all(holds)
        && Limits::of(model, written)
            .setting(model, written)
            .are_convex(levelling.map(|(i, terms)| (*i, &terms[..])))
}
