//! Steps beyond the first that the search tries. Each is doubled for as long as that pays.

use super::Stepper;
use super::filter::{Merit, Origin};
use crate::ipm::Penalised;
use crate::ipm::tuning::{LONG_STEP, LONGEST_MOVE};

/// A full step is doubled if it wins this share of what its slope promises, and while the violation stays
/// below this share of the tolerance. On a parabola it would win half. Each doubling must add the last share
/// of what was gained, or of what is left.
const EXTENSION: (f64, f64, f64) = (0.6, 1e-4, 1e-2);

impl Stepper<'_, '_> {
    /// `step` is full, or as long as the bounds allow. The point that is returned is left in `trial`.
    pub(super) fn lengthen(&mut self, origin: &Origin, trial: Merit, step: f64) -> (Merit, f64) {
        if step < 1.0 { self.bend(origin, trial, step) } else { self.extend(origin, trial) }
    }

    /// One bound would cut the step short for all, and each iteration would meet just one more. So the
    /// path goes on, and each variable and slack stops short of its own bound.
    fn bend(&mut self, origin: &Origin, mut trial: Merit, straight: f64) -> (Merit, f64) {
        if straight > 0.5
            || !self.state.problem.model.cones.is_empty()
            || self.state.rules.penalised == Penalised::Wholly
        {
            return (trial, straight);
        }
        let mut step = straight;
        while step < 1.0 {
            let longer = (2.0 * step).min(1.0);
            let further = self.try_bent_step(longer, straight).filter(|further| {
                trial.barrier - further.barrier
                    > origin.penalty * (further.violation - trial.violation)
                    && self.search.filter.judge(origin, *further, straight).is_some()
            });
            match further {
                Some(further) => (trial, step) = (further, longer),
                None => return (self.try_bent_step(step, straight).unwrap_or(trial), step),
            }
        }
        (trial, step)
    }

    /// A full step is too short along negative curvature, and high on an exponential or a steep power,
    /// where it gains only a fixed factor. So from a feasible point longer ones are tried.
    fn extend(&mut self, origin: &Origin, mut trial: Merit) -> (Merit, f64) {
        let ((share, violation, _), from, mut step) = (EXTENSION, origin.merit, 1.0);
        let feasible =
            violation * self.state.rules.tolerances.feasibility * self.state.measures.primal_size;
        let noise = 10.0 * from.rounding() + origin.penalty * from.violation;
        if from.violation.max(trial.violation) > feasible
            || -origin.slope <= noise
            || trial.barrier - from.barrier > share * origin.slope
        {
            return (trial, step);
        }
        let room = LONG_STEP * self.state.steps_to_boundary(&self.newton.direction).primal;
        // Ever slighter gains would lead on to where a decaying term underflows and has no slope.
        let pays = |further: &Merit, trial: &Merit| {
            let at_stake = (from.objective - trial.objective).abs().min(trial.objective.abs());
            further.barrier < trial.barrier
                && (further.objective - trial.objective).abs()
                    > from.rounding().max(EXTENSION.2 * at_stake)
                && further.violation <= feasible
        };
        while step < LONGEST_MOVE && 2.0 * step <= room {
            match self.try_step(2.0 * step) {
                Some(further) if pays(&further, &trial) => (trial, step) = (further, 2.0 * step),
                _ => return (self.try_step(step).unwrap_or(trial), step),
            }
        }
        (trial, step)
    }
}
