//! The model that is solved in place of the user's, and the way back to theirs.

use std::borrow::Cow;

use super::{Mapping, scale, units};
use crate::expression::values;
use crate::model::vector::{dot, normalised};
use crate::model::{Model, Point, Sizes, Solution};
use crate::options::Options;

/// A model in its natural units. They are rounded to powers of two, so its values are the user's own.
pub(crate) struct Origin<'a> {
    pub user: &'a Model,
    pub natural: Model,
    /// What the user's 1 has become, for each variable, each row and the objective.
    pub ones: Sizes,
    mapping: Mapping,
}

impl<'a> Origin<'a> {
    /// `None` for an LP or QP given as matrices, which equilibration serves as well.
    pub fn new(user: &'a Model, options: &Options) -> Option<Self> {
        if user.written.is_none() && user.nonlinear.is_none() {
            return None;
        }
        let model = Cow::Borrowed(user);
        let sizes = units::natural_sizes(&model, if options.uses_guesses() { &model.start } else { &[] });
        let mapping = scale::to_sizes(&model, &sizes);
        let natural = Model { lifted: model.lifted, sizes: Some(mapping.new_sizes(&sizes)), ..mapping.apply(&model) };
        let ones = Sizes { variables: vec![1.0; model.n()], rows: vec![1.0; model.m()], objective: 1.0 };
        Some(Self { user, natural, ones: mapping.new_sizes(&ones), mapping })
    }

    pub fn objective(&self, natural: f64) -> f64 {
        natural / self.mapping.objective
    }

    pub fn point(&self, natural: &Point) -> Point {
        self.mapping.old_point(&natural.x, &natural.duals)
    }

    pub fn restore(&self, solution: Solution) -> Solution {
        let mapping = &self.mapping;
        let Point { x, duals } = mapping.old_point(&solution.x, &solution.duals);
        let costs = solution.reduced_costs.iter().zip(&mapping.variables);
        let rows = solution.row_values.iter().zip(&mapping.rows);
        let mut restored = Solution {
            x,
            duals,
            reduced_costs: costs.map(|(z, (_, scale))| self.objective(z / scale) + 0.0).collect(),
            row_values: rows.map(|(value, (_, scale))| value / scale).collect(),
            objective: self.objective(solution.objective),
            dual_objective: self.objective(solution.dual_objective),
            farkas: solution.farkas.as_ref().map(|weights| normalised(mapping.old_weights(weights))),
            ray: solution.ray.as_ref().map(|ray| normalised(mapping.old_direction(ray))),
            ..solution
        };
        if let Some(objective) = self.unexpanded_objective(&restored.x).filter(|_| restored.objective.is_finite()) {
            restored.dual_objective += objective - restored.objective;
            restored.objective = objective;
        }
        restored
    }

    /// The objective from the terms that Q was multiplied out from, in which nothing cancels.
    fn unexpanded_objective(&self, x: &[f64]) -> Option<f64> {
        let written = self.user.written.as_ref()?;
        let ((cost, added), values) = (written.unexpanded.as_ref()?, values::at(&written.graph, x));
        let terms = written.functions.objective.iter().map(|&(id, weight)| weight * values[id as usize]);
        Some(self.user.constant - added + dot(cost, x) + terms.sum::<f64>())
    }
}
