//! The way back from the reduced model to the original.

use super::history::{Goal, History};
use crate::model::{Model, Point};
use crate::transform::Mapping;

pub(crate) struct Postsolve {
    pub(super) mapping: Mapping,
    pub(super) history: History,
    /// The columns whose reduced costs are needed and depend on x.
    pub(super) curved: Vec<usize>,
}

impl Postsolve {
    /// Maps x and the duals of the reduced model to those of `original`.
    pub fn point(&self, original: &Model, reduced: &Point) -> Point {
        let mut x = self.mapping.old_x(&reduced.x);
        self.history.undo_primal(Goal::Point, &mut x);
        // Rounding can leave a recovered value just outside its bounds.
        for j in self.history.solved() {
            x[j] = x[j].max(original.lower[j]).min(original.upper[j]);
        }

        let sign = original.sense.sign();
        let mut duals = self.mapping.old_weights(&reduced.duals);
        let slopes = self.curved_slopes(original, &x, &duals);
        duals.iter_mut().for_each(|y| *y *= sign);
        self.history.undo_dual(Goal::Point, &mut duals, slopes);
        // Adding zero turns -0 into 0.
        duals.iter_mut().for_each(|y| *y = *y * sign + 0.0);
        Point { x, duals }
    }

    pub fn original_row(&self, reduced: usize) -> usize {
        self.mapping.rows[reduced].0
    }

    /// What the quadratic and nonlinear terms add to the reduced costs of a minimisation. Where
    /// they cannot be evaluated they add nothing.
    fn curved_slopes(&self, original: &Model, x: &[f64], duals: &[f64]) -> Vec<f64> {
        let mut slopes = vec![0.0; original.n()];
        if !self.curved.is_empty()
            && let Ok(at_x) = original.linearise(x)
        {
            for &j in &self.curved {
                let pull =
                    at_x.jacobian.column_dot(j, duals) - original.matrix.column_dot(j, duals);
                let slope = at_x.gradient[j] - original.cost[j] - pull;
                slopes[j] = if slope.is_finite() { original.sense.sign() * slope } else { 0.0 };
            }
        }
        slopes
    }

    /// Maps a Farkas certificate of the reduced model to one of `original`. Nonlinear terms are
    /// not counted in the weights given to removed rows.
    pub fn farkas(&self, original: &Model, reduced: &[f64]) -> Vec<f64> {
        let mut weights = self.mapping.old_weights(reduced);
        self.history.undo_dual(Goal::Direction, &mut weights, vec![0.0; original.n()]);
        weights
    }

    /// Maps an improving ray of the reduced model to one of `original`.
    pub fn ray(&self, original: &Model, reduced: &[f64]) -> Vec<f64> {
        let mut ray = vec![0.0; original.n()];
        self.mapping.variables.iter().zip(reduced).for_each(|(&(j, _), &step)| ray[j] = step);
        self.history.undo_primal(Goal::Direction, &mut ray);
        ray
    }
}
