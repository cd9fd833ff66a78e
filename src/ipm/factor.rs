//! Factoring the KKT matrix, with the proximal terms that keep the steps of x and the duals bounded.

use super::End;
use super::monitor::is_nearly_optimal;
use super::newton::Newton;
use super::state::State;
use super::tuning::LONGEST_MOVE;
use crate::kkt::{Correction, Refined};
use crate::model::vector::max_norm;

/// Steps cut to this share between them show that the Hessian is too flat to trust, so it gets damped.
/// Each cut counts by the second factor less with each later step.
const DAMPING_TRIGGER: (f64, f64) = (0.01, 0.9);
/// Damping begins at the least and moves by the factor. Steps that the most does not cure are cut for
/// another reason.
const DAMPING: Range = Range { least: 1e-6, factor: 10.0, most: 1e4 };
/// Duals this many times the objective's gradient get a proximal term, of this weight per unit of μ.
/// Where the rows leave no interior, they then grow only slowly. Beyond so many rows the weight falls with
/// their number squared, since residuals add up along a chain of rows.
const DUAL_PROXIMAL: (f64, f64, f64) = (100.0, 1e-4, 2000.0);
/// Equations for this share of the variables leave the duals little to steer.
const NEARLY_SQUARE: f64 = 0.99;
/// A shift and duals this many times the objective's gradient answer only to each other.
const RUNAWAY: f64 = 1e4;

struct Range {
    least: f64,
    factor: f64,
    most: f64,
}

#[derive(Default)]
pub(super) struct Inertia {
    /// The most that the current factor has added to the Hessian's diagonal.
    pub shift: f64,
    /// A floor on the shift, raised while the line search keeps cutting steps short.
    pub damping: f64,
    pub met_negative_curvature: bool,
    /// The logarithm of the product of the recent shares of steps, the older ones counting less.
    cuts: f64,
    has_large_duals: bool,
    /// The bounds cut the last step to almost nothing.
    pub is_jammed: bool,
}

impl Inertia {
    /// The duals of curved equations grow to balance a shift, which adds curvature and so calls for a
    /// larger shift. Once both dwarf the objective they never come back, so they begin afresh.
    pub fn drop_runaway_duals(&mut self, state: &mut State<'_>, newton: &mut Newton) {
        if self.shift > self.damping
            && state.problem.has_nonlinear_rows()
            && self.shift.min(state.measures.dual_size) > RUNAWAY * slope_size(state)
        {
            state.point.y.fill(0.0);
            state.point.match_duals_to_multipliers(&state.shape);
            state.measure(state.measures.objective);
            (newton.system.kkt.last_shift, self.damping) = (0.0, 0.0);
        }
    }

    /// Returns whether the next shift will be larger than this one.
    pub fn damp(&mut self) -> bool {
        let Range { least, factor, most } = DAMPING;
        (self.cuts, self.damping) = (0.0, (factor * self.shift).clamp(least, most));
        self.damping > self.shift
    }

    /// Learns from the share of its longest step that the line search took.
    pub fn adapt_damping(&mut self, share: f64) {
        let Range { least, factor, .. } = DAMPING;
        self.cuts = DAMPING_TRIGGER.1 * self.cuts + share.ln();
        if self.cuts < DAMPING_TRIGGER.0.ln() {
            self.damp();
        } else if share == 1.0 {
            let is_spent = self.damping <= least / factor.powi(2);
            self.damping = if is_spent { 0.0 } else { self.damping / factor };
        }
    }

    /// Factors the matrix and calls `solve`, which finds the predictor and returns its error. `mu` is
    /// the barrier parameter of the last step, or 0. Without it the duals get no proximal term.
    pub fn factor_and_solve(
        &mut self,
        newton: &mut Newton,
        state: &State<'_>,
        mu: Option<f64>,
        solve: impl Fn(&mut Newton, &State<'_>) -> Refined,
    ) -> Result<(), End> {
        let (measures, is_nonlinear) = (&state.measures, !state.rules.exact);
        let (weight, large) = (
            mu.map_or(0.0, |mu| dual_proximal_weight(state, mu)),
            DUAL_PROXIMAL.0 * slope_size(state),
        );
        // This shift alone keeps a move along a direction without curvature within reach.
        let reach = LONGEST_MOVE * measures.primal_size;
        let restraint = measures.dual_residual / reach;
        let mut correction =
            Correction { least: self.damping, is_decisive: is_nearly_optimal(state) };
        // Large duals may be the right ones. They do harm as curvature, or where the bounds jam the steps.
        let do_harm = self.shift > self.damping || self.is_jammed || state.point.t.is_empty();
        self.has_large_duals |= do_harm && weight > 0.0 && measures.dual_size > large;
        newton.weigh(state);
        loop {
            newton.proximal = if self.has_large_duals { weight } else { 0.0 };
            self.shift = newton.factor_for_descent(state, correction)?;
            let error = solve(newton, state);
            if do_harm && weight > newton.proximal && max_norm(&newton.predictor.y) > 10.0 * large {
                self.has_large_duals = true;
            } else if newton.system.kkt.asks_for_another_factor(error, is_nonlinear) {
                continue;
            } else if is_nonlinear
                && self.shift < restraint
                && max_norm(newton.predictor.x()) > reach
            {
                correction.least = restraint;
            } else {
                self.met_negative_curvature |= self.shift > correction.least;
                return Ok(());
            }
        }
    }
}

fn slope_size(state: &State<'_>) -> f64 {
    1.0 + max_norm(&state.problem.gradient)
}

/// It falls with μ, or without bounds with the residuals, so that convergence stays fast. It also falls
/// as the duals grow, so that large ones can be reached. A convex model needs no shift, and an elastic
/// one bounds its own duals. In a nearly square system the barrier inflates them, harmlessly.
fn dual_proximal_weight(state: &State<'_>, mu: f64) -> f64 {
    let (n, m) = (state.shape.n as f64, state.shape.m as f64);
    let equations = || state.shape.is_equation.iter().filter(|&&equation| equation).count() as f64;
    let is_nearly_square = || (NEARLY_SQUARE * n..=n).contains(&equations());
    if state.rules.exact
        || state.rules.options.is_convex()
        || !state.rules.tolerances.is_own
        || (is_nearly_square() && !state.point.t.is_empty())
    {
        return 0.0;
    }
    let level = match state.point.t.is_empty() {
        true => state.measures.infeasibility(),
        false if mu > 0.0 => mu,
        false => state.measures.mu,
    };
    let excess = (state.measures.dual_size / slope_size(state)).max(DUAL_PROXIMAL.0);
    (DUAL_PROXIMAL.2 / m).min(1.0).powi(2) * DUAL_PROXIMAL.1 * level.min(1.0) / excess.sqrt()
}
