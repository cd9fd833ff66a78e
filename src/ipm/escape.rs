//! Leaving a point that meets the first-order conditions and is no minimum: a maximum, a saddle, an
//! inflection, a plateau, or the wrong side of a kink.
//!
//! Derivatives only suggest directions. The Lagrangian's values along each one decide.

use fastrand::Rng;

use super::iterate::limits;
use super::{Newton, State, cone, settling};
use crate::model::EvalError;
use crate::model::vector::{add_scaled, dot, excess, max_norm, scale};

/// Inverse iteration is slow when the shift is far above the curvature that it offsets.
const CURVATURE_ROUNDS: usize = 60;
/// It ends when a round changes the curvature by less than this share.
const SETTLED_CURVATURE: f64 = 0.1;
/// Curvature below this may be hidden by regularisation or the barrier, or outweighed by higher terms.
const FLAT: f64 = 1e-5;
/// The lengths that are tried along a direction, in turn, until the Lagrangian rises.
const LENGTHS: [f64; 13] = [1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 0.1, 0.3, 1.0, 10.0, 1e2, 1e4, 1e7, 1e10];
/// A trial point may add this share of its squared distance to a row's violation, or move this share of the
/// way less than to a bound.
const STRAY: f64 = 0.1;
/// A trial point is brought back to curved rows in this many steps.
const CORRECTIONS: usize = 2;
/// Slopes are sampled this far away on both sides of the point: just across a kink, and on a plateau.
const SAMPLE_DISTANCES: [f64; 2] = [1e-6, 0.1];

/// A point at which the Lagrangian is lower by `gain`.
pub(super) struct Descent {
    x: Vec<f64>,
    pub length: f64,
    gain: f64,
}

impl Descent {
    /// Moves there. Each multiplier keeps its value, unless its bound has come near or been left behind.
    pub fn take(&self, state: &mut State<'_>) -> Result<(), EvalError> {
        let (n, least) = (state.shape.n, state.measures.mu);
        let most = (self.gain.min(1.0) / state.shape.degree()).max(least);
        let State { point, problem, shape, row_values, .. } = state;
        point.v[..n].copy_from_slice(&self.x);
        problem.values(&self.x, row_values)?;
        let rows = row_values.iter().zip(limits(problem.model).skip(n));
        point.v[n..]
            .iter_mut()
            .zip(rows)
            .for_each(|(v, (&row, limits))| *v = inside(*v, row - *v, limits));
        for (k, bound) in shape.bounds.iter().enumerate() {
            if k < shape.simple {
                point.t[k] = bound.slack_at(&point.v);
                point.z[k] = point.z[k].max(least / point.t[k]).min(most / point.t[k]);
            } else {
                point.t[k] = bound.distance(&point.v);
            }
        }
        point.match_duals_to_multipliers(shape);
        state.evaluate()
    }
}

/// `value` after as much of a `change` as keeps it clear of its bounds.
fn inside(value: f64, change: f64, (lower, upper): (f64, f64)) -> f64 {
    let room = [lower, upper].map(|bound| (1.0 - STRAY) * (bound - value));
    value + change.max(room[0].min(0.0)).min(room[1].max(0.0))
}

/// Looks around a nearly optimal point, whose matrix is factored, for a lower one. The factor was
/// `shifted` if it met negative curvature.
pub(super) fn find_descent(
    state: &mut State<'_>,
    newton: &mut Newton,
    shifted: bool,
    converged: bool,
) -> Option<Descent> {
    if !(converged
        || (shifted
            && state.measures.infeasibility() <= state.rules.tolerances.feasibility / STRAY))
    {
        return None;
    }
    // Newton's method creeps up to an inflection, or down a slope that flattens, as it does to a
    // flat minimum.
    let is_moving = converged && settling::is_moving(state, &newton.predictor);
    let onwards = is_moving.then(|| newton.predictor.x().to_vec());
    if state.rules.options.is_convex() {
        return onwards.and_then(|onwards| Probe::new(state, newton).descend(&onwards));
    }
    let mut probe = Probe::new(state, newton);
    let (flattest, curvature) = probe.flattest_direction(shifted);
    let is_flat = converged && curvature < FLAT;
    if curvature < 0.0 {
        probe.heed_gains_down_to(probe.state.rules.tolerances.users_unit);
        probe.expects_fall = shifted;
    }
    let mut found = (curvature < 0.0 || is_flat).then(|| probe.both_ways(&flattest)).flatten();
    found = found.or_else(|| probe.descend(&onwards?));
    if found.is_none() && converged {
        found = along_flat_rows(probe.state).and_then(|way| probe.both_ways(&way));
    }
    if found.is_none() && converged {
        found = probe.most_concave_axis().and_then(|axis| probe.both_ways(&axis));
    }
    if found.is_none() && converged && probe.state.rules.options.has_kinks {
        found = (0..2).find_map(|_| {
            let across = probe.random_direction();
            probe.by_slopes_around(&across, SAMPLE_DISTANCES[0])
        });
    }
    if found.is_none() && is_flat && probe.state.problem.model.nonlinear.is_some() {
        found = probe.by_slopes_around(&flattest, SAMPLE_DISTANCES[1]);
    }
    found
}

/// A direction for the variables of active inequalities that have no slope, if there are any. Such a row,
/// like `x² >= 0` at 0, lends curvature to the Lagrangian and need hold nothing back.
pub(super) fn along_flat_rows(state: &State<'_>) -> Option<Vec<f64>> {
    let (State { shape, point, .. }, jacobian) = (state, state.problem.blocks().jacobian);
    let mut is_flat = vec![false; shape.m];
    for (bound, (t, z)) in shape.bounds.iter().zip(point.t.iter().zip(&point.z)) {
        bound.node().checked_sub(shape.n).into_iter().for_each(|i| is_flat[i] |= t < z);
    }
    jacobian.entries().for_each(|(i, _, slope)| is_flat[i] &= slope.abs() < FLAT);
    let mut random = Rng::with_seed(0);
    let is_in_one = |j: usize| jacobian.column(j).any(|(i, _)| is_flat[i]);
    is_flat
        .contains(&true)
        .then(|| (0..shape.n).map(|j| f64::from(is_in_one(j)) * (0.5 + random.f64())).collect())
}

struct Probe<'p, 'a> {
    state: &'p mut State<'a>,
    newton: &'p mut Newton,
    random: Rng,
    /// The rows' values at the point, and at a trial point.
    rows: Vec<f64>,
    trial_rows: Vec<f64>,
    /// A smaller change in the Lagrangian is not worth having, or may be rounding.
    least_gain: f64,
    /// The curvature is clearly negative, so an early rise comes only from an error in the direction.
    expects_fall: bool,
}

impl<'p, 'a> Probe<'p, 'a> {
    fn new(state: &'p mut State<'a>, newton: &'p mut Newton) -> Self {
        let values = state.point.v[state.shape.n..].iter().zip(&state.residuals.rows);
        let rows: Vec<f64> = values.map(|(v, residual)| v - residual).collect();
        let (trial_rows, random) = (rows.clone(), Rng::with_seed(0));
        let mut probe =
            Self { state, newton, random, rows, trial_rows, least_gain: 0.0, expects_fall: false };
        probe.heed_gains_down_to(f64::INFINITY);
        probe
    }

    /// Sets the least gain by the gap allowed on the objective, or on this unit if that is smaller.
    fn heed_gains_down_to(&mut self, unit: f64) {
        let State { point, measures, rules, .. } = &*self.state;
        let terms = point.y.iter().zip(&self.rows).map(|(y, row)| y.abs() * (1.0 + row.abs()));
        // Where the objective and all its derivatives vanish, any fall is news.
        let unit = unit.min(rules.tolerances.unit).min(self.state.objective_sizes().1);
        let allowed =
            self.state.allowed_gap() - rules.tolerances.gap * (rules.tolerances.unit - unit);
        self.least_gain = (allowed.max(0.0) + f64::EPSILON * terms.sum::<f64>()) / STRAY
            + measures.complementarity.abs();
    }

    fn random_direction(&mut self) -> Vec<f64> {
        let mut entry = || (1.0 + self.random.f64()) * if self.random.bool() { 0.5 } else { -0.5 };
        (0..self.state.shape.n).map(|_| entry()).collect()
    }

    /// The move that a force causes, which keeps to the tangent space of the active rows and bounds.
    fn response(&mut self, mut force: Vec<f64>) -> Vec<f64> {
        force.resize(self.state.point.v.len(), 0.0);
        self.newton.system.solve(&mut force);
        force.truncate(self.state.shape.n);
        force
    }

    /// Inverse iteration, which goes on only while it may reveal negative curvature. Returns the
    /// direction and the curvature along it, that of the barrier included.
    fn flattest_direction(&mut self, shifted: bool) -> (Vec<f64>, f64) {
        let (mut direction, mut curvature) = (self.random_direction(), f64::INFINITY);
        for round in 0..CURVATURE_ROUNDS {
            direction = self.response(direction);
            let length = max_norm(&direction);
            if !length.is_normal() || (!shifted && length * FLAT < 1.0) {
                return (direction, f64::INFINITY);
            }
            scale(&mut direction, length.recip());
            let previous = std::mem::replace(&mut curvature, self.curvature(&direction));
            let is_settled = (curvature - previous).abs() <= SETTLED_CURVATURE * curvature.abs();
            if (!shifted && round > 0) || (round > 2 && curvature < 0.0 && is_settled) {
                break;
            }
        }
        (direction, curvature)
    }

    /// The axis along which the curvature is most negative. A weakly active bound, or a row with a huge
    /// dual, lends curvature that hides it from the factor and may hold only one way.
    fn most_concave_axis(&self) -> Option<Vec<f64>> {
        let State { problem, shape, .. } = &*self.state;
        let diagonal =
            problem.blocks().hessian.entries().filter(|&(i, j, value)| i == j && value < 0.0);
        let (most, ..) = diagonal.min_by(|a, b| a.2.total_cmp(&b.2))?;
        Some((0..shape.n).map(|j| f64::from(j == most)).collect())
    }

    fn curvature(&self, direction: &[f64]) -> f64 {
        let mut bend = vec![0.0; direction.len()];
        self.state.problem.blocks().hessian.add_symmetric_product(direction, &mut bend);
        let changes = direction.iter().copied().chain(self.row_changes(direction));
        let barrier = changes.zip(&self.newton.weights).map(|(dv, weight)| weight * dv * dv);
        (dot(&bend, direction) + barrier.sum::<f64>()) / dot(direction, direction)
    }

    /// What the direction does to each inequality, to first order.
    fn row_changes(&self, direction: &[f64]) -> Vec<f64> {
        let mut changes = vec![0.0; self.state.shape.m];
        self.state.problem.blocks().jacobian.add_product(direction, &mut changes);
        let rows = changes.iter_mut().zip(&self.state.shape.is_equation);
        rows.filter(|(_, equation)| **equation).for_each(|(change, _)| *change = 0.0);
        changes
    }

    fn both_ways(&mut self, direction: &[f64]) -> Option<Descent> {
        let opposite: Vec<f64> = direction.iter().map(|d| -d).collect();
        let found = self.descend(direction).or_else(|| self.descend(&opposite));
        // Its small entries may be only errors, and cross kinks.
        let major: Vec<f64> = direction.iter().map(|d| d * f64::from(d.abs() > STRAY)).collect();
        found.or_else(|| {
            (self.state.rules.options.has_kinks && major != direction)
                .then(|| self.both_ways(&major))
                .flatten()
        })
    }

    /// Where the slopes a short way off are not what the Hessian foretold, goes where they lead.
    fn by_slopes_around(&mut self, direction: &[f64], distance: f64) -> Option<Descent> {
        [distance, -distance].into_iter().find_map(|distance| {
            let x = self.moved(self.state.point.x(), distance, direction);
            let surprise = self.unforeseen_force(&x)?;
            // A kink that bends upwards pushes back, and must not drown one that pushes on.
            let pushes_on =
                |(force, d): (&f64, &f64)| force * f64::from(force * d * distance > 0.0);
            let onwards: Vec<f64> = surprise.iter().zip(direction).map(pushes_on).collect();
            let whole = (onwards != surprise).then_some(surprise);
            [onwards].into_iter().chain(whole).find_map(|force| {
                let way = self.response(force.clone());
                // A row that is active with no dual may block a way that is open on this side.
                let way = if max_norm(&way) > STRAY * distance.abs() { way } else { force };
                (max_norm(&way) > STRAY * distance.abs()).then(|| self.descend(&way)).flatten()
            })
        })
    }

    /// The Lagrangian's gradient at `x` by the quadratic model, less its true gradient there.
    fn unforeseen_force(&mut self, x: &[f64]) -> Option<Vec<f64>> {
        let State { problem, point, .. } = &mut *self.state;
        let mut step = x.to_vec();
        add_scaled(&mut step, -1.0, point.x());
        let mut force = problem.lagrangian_gradient(&point.y);
        problem.blocks().hessian.add_symmetric_product(&step, &mut force);
        let there = problem.update_derivatives(x).map(|()| problem.lagrangian_gradient(&point.y));
        problem.update_derivatives(point.x()).ok()?;
        add_scaled(&mut force, -1.0, &there.ok()?);
        Some(force)
    }

    /// A step along a path that bends at the bounds.
    fn moved(&self, from: &[f64], length: f64, direction: &[f64]) -> Vec<f64> {
        let each = from.iter().zip(direction).zip(limits(self.state.problem.model));
        each.map(|((&x, d), limits)| inside(x, length * d, limits)).collect()
    }

    /// Walks outwards until the Lagrangian rises, so that what it finds is downhill from here.
    fn descend(&mut self, direction: &[f64]) -> Option<Descent> {
        let size = Some(max_norm(direction)).filter(|size| size.is_normal())?;
        let changes = self.row_changes(direction);
        let mut best = Descent { x: Vec::new(), length: 0.0, gain: 0.0 };
        for length in LENGTHS {
            let Some(trial) = self.try_step(direction, &changes, length / size) else { break };
            let (gain, trial) = (trial.gain, Descent { length, ..trial });
            if gain < best.gain - self.least_gain
                && (best.gain > self.least_gain || !self.expects_fall)
            {
                break;
            }
            if gain > best.gain {
                best = trial;
            }
            // Only a fall too slight to be seen yet is followed beyond the point's own size.
            if length >= 1.0 && !(gain > 0.0 && best.gain <= self.least_gain) {
                break;
            }
        }
        (best.gain > self.least_gain).then_some(best)
    }

    /// The gain at a step along the direction, which makes these `changes` to the inequalities. `None` if
    /// the point cannot be brought near enough to the rows.
    fn try_step(&mut self, direction: &[f64], changes: &[f64], step: f64) -> Option<Descent> {
        let (model, length) = (self.state.problem.model, step * max_norm(direction));
        let limits = limits(model).skip(direction.len());
        let mut x = self.moved(self.state.point.x(), step, direction);
        let mut fall = self.fall_at(&x)?;
        let violation = |rows: &[f64]| {
            rows.iter()
                .zip(limits.clone())
                .map(|(&row, (l, u))| excess(row, l, u))
                .fold(0.0, f64::max)
        };
        // A feasible point needs no duals to vouch for it.
        let slack = FLAT.powi(2) * length.min(1.0) + violation(&self.rows).min(FLAT.powi(2));
        let as_it_is = (fall > 0.0 && violation(&self.trial_rows) <= slack).then(|| Descent {
            x: x.clone(),
            length,
            gain: fall,
        });
        let each = self.rows.iter().zip(changes).zip(limits.clone());
        let planned: Vec<f64> =
            each.map(|((row, change), (l, u))| (row + step * change).max(l).min(u)).collect();
        let allowed = self.state.measures.primal_residual + f64::EPSILON.sqrt();
        for _ in 0..CORRECTIONS {
            let mut correction = vec![0.0; x.len()];
            correction
                .extend(planned.iter().zip(&self.trial_rows).map(|(planned, row)| planned - row));
            if max_norm(&correction) <= allowed {
                break;
            }
            self.newton.system.solve(&mut correction);
            // Where the rows have no slope, no short step mends them.
            if max_norm(&correction[..x.len()]) > length / STRAY {
                break;
            }
            x = self.moved(&x, 1.0, &correction);
            let Some(corrected) = self.fall_at(&x) else { return as_it_is };
            fall = corrected;
        }
        // Off the rows the Lagrangian may curve down, and the duals change along the step. Neither
        // proves anything.
        let State { point, residuals, .. } = &*self.state;
        let strays = self.trial_rows.iter().zip(&planned).map(|(row, planned)| row - planned);
        let doubt = |stray: f64| stray.abs() / STRAY + length.min(1.0);
        let credits =
            strays.zip(&point.y).map(|(stray, y)| y * stray - (y * stray).abs() * doubt(stray));
        let gain = fall + dot(&point.y, &residuals.rows) + credits.sum::<f64>();
        let is_near = violation(&self.trial_rows) <= allowed + STRAY * length.min(1.0).powi(2);
        let corrected = is_near.then_some(Descent { x, length, gain });
        as_it_is.into_iter().chain(corrected).max_by(|a, b| a.gain.total_cmp(&b.gain))
    }

    /// How much lower the objective is at `x`, if that is within the cones. Leaves the rows' values in
    /// `trial_rows`.
    fn fall_at(&mut self, x: &[f64]) -> Option<f64> {
        let State { problem, measures, .. } = &mut *self.state;
        problem
            .model
            .cones
            .iter()
            .all(|members| cone::depth(&x[members.clone()]) > 0.0)
            .then_some(())?;
        Some(measures.objective - problem.values(x, &mut self.trial_rows).ok()?)
    }
}
