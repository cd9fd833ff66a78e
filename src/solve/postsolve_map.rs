//! The way back from the scaled model to the user's.

use super::certificate::{farkas_margin, is_ray, normalised, rightly_signed, round_until};
use super::verify::{Assessment, assess, assess_without_noise, pressed};
use crate::ipm::Tolerances;
use crate::model::vector::max_norm;
use crate::model::{Model, Point, Solution, Status};
use crate::options::Options;
use crate::transform::Mapping;
use crate::transform::objective_row::ObjectiveRow;
use crate::transform::origin::Origin;
use crate::transform::presolve::Postsolve;

/// Weights so heavy that the objective is lost beside them are restored like duals.
const HEAVY: f64 = 1e100;

pub(super) struct PostsolveMap<'a> {
    /// Every claim is verified on this model.
    pub user: &'a Model,
    /// How that relates to the model as it was given, if it is not that very model.
    pub origin: Option<&'a Origin<'a>>,
    pub objective_row: Option<ObjectiveRow<'a>>,
    /// What presolve was given, and the way back to it.
    pub presolve: Option<(&'a Model, &'a Postsolve)>,
    pub scaling: &'a Mapping,
    pub scaled: &'a Model,
    pub options: &'a Options,
}

impl PostsolveMap<'_> {
    pub fn point(&self, x: &[f64], duals: &[f64]) -> Point {
        let point = self.scaling.old_point(x, duals);
        let mut point = match self.presolve {
            Some((original, postsolve)) => postsolve.point(original, &point),
            None => point,
        };
        self.objective_row.inspect(|row| row.restore(&mut point));
        point
    }

    /// The point without lifted variables and rows.
    pub fn point_as_given(&self, origin: Option<&Origin<'_>>, x: &[f64], duals: &[f64]) -> Point {
        let (mut point, mut given) = (self.point(x, duals), self.user);
        if let Some(origin) = origin {
            (point, given) = (origin.point(&point), origin.user);
        }
        point.x.truncate(given.variable_count());
        point.duals.truncate(given.row_count());
        point
    }

    /// The user's variables that differ between two points, as `(variable, from, to)`.
    pub fn moves(
        &self,
        origin: Option<&Origin<'_>>,
        before: &[f64],
        after: &[f64],
    ) -> Vec<(usize, f64, f64)> {
        let no_duals = vec![0.0; self.scaled.m()];
        let [from, to] = [before, after].map(|x| self.point_as_given(origin, x, &no_duals).x);
        (0..from.len()).filter(|&j| from[j] != to[j]).map(|j| (j, from[j], to[j])).collect()
    }

    /// The objective for a value of the scaled one without its constant.
    pub fn objective(&self, scaled: f64) -> f64 {
        (scaled + self.scaled.constant) / self.scaling.objective
    }

    pub fn has_diverged(&self, x: &[f64], objective: f64) -> bool {
        (self.user.has_objective() && max_norm(&self.scaling.old_x(x)) > f64::EPSILON.recip())
            || objective / self.scaling.objective.abs() < -f64::MAX.sqrt()
    }

    pub fn farkas(&self, weights: &[f64]) -> Vec<f64> {
        let weights = self.scaling.old_weights(weights);
        match self.presolve {
            Some((original, postsolve)) => postsolve.farkas(original, &weights),
            None => weights,
        }
    }

    /// Like [`Self::farkas`] for weights that include nonlinear rows, linearised at `x`.
    pub fn farkas_at(&self, x: &[f64], weights: &[f64]) -> Vec<f64> {
        let Some((original, postsolve)) = self.presolve else { return self.farkas(weights) };
        let sign = original.sense.sign();
        let duals = self.scaling.old_weights(weights).iter().map(|y| sign * HEAVY * y).collect();
        let restored = postsolve.point(original, &Point { x: self.scaling.old_x(x), duals }).duals;
        restored
            .iter()
            .map(|y| if y.abs() < HEAVY.sqrt() { 0.0 } else { sign * y / HEAVY })
            .collect()
    }

    /// Undoes presolve for a direction.
    fn ray(&self, direction: &[f64]) -> Vec<f64> {
        let mut ray = match self.presolve {
            Some((original, postsolve)) => postsolve.ray(original, direction),
            None => direction.to_vec(),
        };
        self.objective_row.inspect(|row| row.restore_ray(&mut ray));
        ray
    }

    /// The size below which the user's objective is judged absolutely: 1, or less for an
    /// objective that is small by its nature.
    pub fn unit(&self) -> f64 {
        self.scaling.objective.abs().recip().min(1.0)
    }

    /// What the user's 1 has become in each row of the scaled model.
    pub fn row_ones(&self) -> Vec<f64> {
        let original =
            |i: usize| self.presolve.map_or(i, |(_, postsolve)| postsolve.original_row(i));
        let one = |i: usize| self.origin.map_or(1.0, |origin| origin.ones.rows[original(i)]);
        self.scaling.rows.iter().map(|&(i, scale)| scale * one(i)).collect()
    }

    pub fn tolerances(&self) -> Tolerances {
        Tolerances {
            gap: self.options.gap(),
            feasibility: self.options.feasibility_tolerance,
            unit: self
                .origin
                .map_or(1.0, |origin| origin.ones.objective.max(1e-4 * self.unit()))
                .min(self.unit())
                * self.scaling.objective.abs(),
            users_unit: self.origin.map_or(1.0, |origin| origin.ones.objective)
                * self.scaling.objective.abs(),
            is_own: true,
            constant: self.scaled.constant,
            own_constant: self.user.constant * self.scaling.objective,
        }
    }

    pub fn assess(&self, x: &[f64], duals: &[f64]) -> Assessment {
        let (point, unit) = (self.point(x, duals), self.scaling.objective.abs().recip());
        assess_without_noise(self.user, self.origin, point, unit, self.options)
    }

    /// Assesses a point that comes without duals.
    pub fn assess_x(&self, x: &[f64]) -> Assessment {
        assess(self.user, self.origin, self.point(x, &vec![0.0; self.scaled.m()]))
    }

    /// The verdict "infeasible", if `duals` round to a Farkas certificate of the user's model.
    pub fn infeasible_by(&self, x: &[f64], duals: &[f64]) -> Option<Solution> {
        let holds = |weights: &[f64]| {
            farkas_margin(self.scaled, weights).is_some()
                && farkas_margin(self.user, &self.farkas(weights)).is_some()
        };
        let weights = round_until(&rightly_signed(self.scaled, duals), holds)?;
        let point = self.assess_x(x).with_status(Status::Infeasible);
        Some(Solution { farkas: Some(normalised(self.farkas(&weights))), failure: None, ..point })
    }

    /// The ray of the user's model that `direction` rounds to, if any. Only with a feasible point to
    /// begin `from` can it run through nonlinear terms.
    pub fn ray_along(&self, direction: &[f64], from: Option<&[f64]>) -> Option<Vec<f64>> {
        let (model, mut direction) = (self.scaled, direction.to_vec());
        for (j, change) in direction.iter_mut().enumerate() {
            *change *= f64::from(pressed(-*change, model.lower[j], model.upper[j]).is_infinite());
        }
        let holds = |ray: &[f64]| {
            let ray = self.ray(ray);
            let as_written =
                self.origin.zip(from).is_some_and(|(origin, x)| origin.is_ray(x, &ray));
            as_written || is_ray(self.user, &ray)
        };
        let ray = round_until(&self.scaling.old_direction(&direction), holds)?;
        Some(normalised(self.ray(&ray)))
    }
}
