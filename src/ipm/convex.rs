//! The loop for an LP or a convex QP, with or without cones. Their linearisation is exact, so steps go
//! as far as the boundary allows.

use super::growth::{Crawl, Growth};
use super::iterate::Steps;
use super::tuning::{DIVERGED_SIZE, MOST_RESTARTS};
use super::{Callback, End, Run, corrector, start, step};

/// Iterates this far out are checked for a ray.
const SUSPECT_SIZE: f64 = 1e12;

#[derive(Default)]
pub(super) struct ConvexLoop {
    growth: Growth,
    crawl: Crawl,
    back_ups: usize,
}

impl ConvexLoop {
    pub fn iterate(
        &mut self,
        run: &mut Run<'_>,
        callback: &mut dyn Callback,
    ) -> Result<Steps, End> {
        let least_mu = run.monitor.least_mu(&run.state);
        run.factor(0.0, |newton, state| corrector::predict_and_correct(newton, state, least_mu))?;
        let converged = run.monitor.has_converged(&run.state, &run.newton.predictor);
        run.try_to_polish(converged, callback)?;
        run.review(converged, callback)?;
        let far = match run.monitor.has_stalled {
            false => SUSPECT_SIZE.max(self.growth.expected_size),
            true => DIVERGED_SIZE,
        };
        run.may_go_on(far, false, callback)?;
        self.step(run)
    }

    fn step(&mut self, run: &mut Run<'_>) -> Result<Steps, End> {
        let Run { state, newton, monitor, cautious, .. } = run;
        let (steps, is_sound) =
            step::towards_boundary(state, &newton.direction, *cautious || monitor.has_stalled);
        if !is_sound {
            self.back_up(run)?;
        } else if self.growth.is_creeping_outward(steps, state) {
            self.growth.restart(state, newton)?;
            monitor.forget_records();
        } else if state.problem.model.has_objective() && self.crawl.is_crawling(steps, state) {
            match self.growth.has_restarted() {
                true => self.growth.restart(state, newton)?,
                false => start::restart_with_larger_multipliers(state, newton)?,
            }
            monitor.forget_records();
        }
        Ok(steps)
    }

    /// Returns to the best point, with more regularisation.
    fn back_up(&mut self, run: &mut Run<'_>) -> Result<(), End> {
        run.newton.system.kkt.raise_regularisation(1, 1);
        run.newton.refining = true;
        run.state.point.copy_from(&run.monitor.nearest);
        run.state.evaluate()?;
        self.back_ups += 1;
        run.monitor.has_stalled |= self.back_ups > MOST_RESTARTS;
        if self.back_ups > MOST_RESTARTS { Err(End::Stalled) } else { Ok(()) }
    }
}
