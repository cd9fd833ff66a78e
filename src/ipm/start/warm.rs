//! The warm start: x and the duals as given, moved off the boundary by as much as they miss the
//! optimality conditions of this model.

use crate::ipm::iterate::limits;
use crate::ipm::tuning::{WARM_DISTANCE, WARM_SHARE};
use crate::ipm::{End, Solver};

impl Solver<'_> {
    pub(super) fn start_warm(&mut self, duals: &[f64]) -> Result<(), End> {
        self.point.y.copy_from_slice(duals);
        let distance =
            (WARM_SHARE * self.complete_guess()?).clamp(WARM_DISTANCE.0, WARM_DISTANCE.1);
        let mu = WARM_SHARE * distance * distance;
        for (t, z) in self.point.t.iter_mut().zip(&mut self.point.z) {
            if *t >= *z {
                *t = t.max(distance);
                *z = mu / *t;
            } else {
                *z = z.max(distance);
                *t = t.max(mu / *z);
            }
        }
        if self.honours_bounds() {
            self.move_to_match_slacks();
        }
        Ok(())
    }

    /// Sets the slacks and multipliers that x and the duals imply, and returns the largest error
    /// that remains.
    fn complete_guess(&mut self) -> Result<f64, End> {
        let n = self.shape.n;
        self.evaluate()?;
        let rows = self.row_values.iter().zip(limits(self.problem.model).skip(n));
        self.point.v[n..]
            .iter_mut()
            .zip(rows)
            .for_each(|(v, (value, (lower, upper)))| *v = value.clamp(lower, upper));
        let point = &mut self.point;
        for (bound, (t, z)) in self.shape.bounds.iter().zip(point.t.iter_mut().zip(&mut point.z)) {
            *t = bound.distance(&point.v).max(0.0);
            *z = (bound.sign * self.residuals.dual[bound.node()]).max(0.0);
        }
        self.measure(self.measures.objective);
        let residual = self.measures.primal_residual.max(self.measures.dual_residual);
        Ok(self
            .point
            .t
            .iter()
            .zip(&self.point.z)
            .fold(residual, |most, (t, z)| most.max(t.min(*z))))
    }

    /// Moves the values inward so that each slack is a true distance, if the model can be
    /// evaluated there.
    fn move_to_match_slacks(&mut self) {
        let widths: Vec<f64> =
            limits(self.problem.model).map(|(lower, upper)| upper - lower).collect();
        self.trial.copy_from(&self.point);
        for (bound, &t) in self.shape.bounds.iter().zip(&self.point.t) {
            let wanted = t.min(0.25 * widths[bound.node()]);
            if bound.distance(&self.point.v) < wanted {
                self.point.v[bound.node()] = bound.value + bound.sign * wanted;
            }
        }
        if self.evaluate().is_err() {
            self.point.v[..self.shape.n].copy_from_slice(self.trial.x());
        }
        for (bound, t) in self.shape.bounds.iter().zip(&mut self.point.t) {
            *t = bound.slack_at(&self.point.v);
        }
        self.point.match_duals_to_multipliers(&self.shape);
    }
}
