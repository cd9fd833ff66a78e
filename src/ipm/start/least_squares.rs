//! Mehrotra's start for an LP or convex QP: the nearest point that satisfies the rows and the
//! best-fitting duals, with slacks and multipliers shifted to be positive and balanced.

use crate::ipm::iterate::{Iterate, limits};
use crate::ipm::tuning::{FAR_BOUND, MULTIPLIER_BOOST, START_SHIFT};
use crate::ipm::{End, Solver};
use crate::model::vector::{add_scaled, max_norm, scale};

impl Solver<'_> {
    pub(super) fn start_by_least_squares(&mut self) -> Result<(), End> {
        self.factor_for_projection()?;
        self.project_onto_rows()?;
        self.problem.update_derivatives(self.point.x())?;
        self.fit_duals();
        let point = &mut self.point;
        for (bound, (t, z)) in self.shape.bounds.iter().zip(point.t.iter_mut().zip(&mut point.z)) {
            let multiplier = bound.sign * self.spare.v[bound.node()];
            (*t, *z) = (
                bound.distance(&point.v),
                if bound.boxed { multiplier.max(0.0) } else { multiplier },
            );
        }
        let slack_shift = shift_into_interior(point, self.options.bound_push.unwrap_or(0.0));
        if self.honours_bounds() || self.options.honor_bounds_at_start == Some(true) {
            self.push_x_inside(self.options.bound_push.unwrap_or(slack_shift));
        }
        if self.honours_bounds() {
            let per_bound = self.shape.bounds.iter().zip(&mut self.point.t);
            for (bound, t) in per_bound.filter(|(bound, _)| bound.node() < self.shape.n) {
                *t = bound.slack_at(&self.point.v);
            }
        }
        Ok(())
    }

    fn project_onto_rows(&mut self) -> Result<(), End> {
        let n = self.shape.n;
        for (v, (lower, upper)) in self.point.v.iter_mut().zip(limits(self.problem.model)) {
            *v = v.clamp(lower, upper);
        }
        self.evaluate()?;
        let change = &mut self.spare.v;
        change[..n].fill(0.0);
        change[n..].copy_from_slice(&self.residuals.rows);
        self.newton.kkt.solve(change);
        self.shape.zero_equations(change);
        add_scaled(&mut self.point.v, 1.0, change);
        Ok(())
    }

    /// Steps stay tiny when the optimum's multipliers dwarf the start's. Beginning again from
    /// above them is much quicker than climbing.
    pub(in crate::ipm) fn restart_with_larger_multipliers(&mut self) -> Result<(), End> {
        let reached = max_norm(&self.point.z);
        self.point.v.fill(0.0);
        self.start_by_least_squares()?;
        let boost = MULTIPLIER_BOOST * (reached / max_norm(&self.point.z)).max(1.0);
        scale(&mut self.point.z, boost);
        self.history.forget_records();
        Ok(self.evaluate()?)
    }
}

/// Makes the slacks and multipliers positive, then evens out their products. Returns the first
/// shift of the slacks.
fn shift_into_interior(point: &mut Iterate, least_slack: f64) -> f64 {
    let shift = |values: &[f64]| {
        values.iter().fold(START_SHIFT.1, |most, value| most.max(-START_SHIFT.0 * value))
    };
    let (slack_shift, multiplier_shift) = (shift(&point.t), shift(&point.z));
    let far = FAR_BOUND * (slack_shift + max_norm(&point.v));
    let (mut products, mut slacks, mut multipliers) = (0.0, 0.0, 0.0);
    for (t, z) in point.t.iter_mut().zip(&mut point.z) {
        (*t, *z) = (*t + slack_shift, *z + multiplier_shift);
        if *t <= far {
            (products, slacks, multipliers) = (products + *t * *z, slacks + *t, multipliers + *z);
        }
    }
    let balance = |sum: f64| if sum > 0.0 { 0.5 * products / sum } else { 0.0 };
    for (t, z) in point.t.iter_mut().zip(&mut point.z) {
        *t = (*t + balance(multipliers)).max(least_slack);
        *z = (*z + balance(slacks)) * (far / *t).min(1.0);
    }
    slack_shift
}
