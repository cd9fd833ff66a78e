//! What the loops share: the point, the factor, and the rules for ending.

use super::factor::Inertia;
use super::iterate::Steps;
use super::monitor::Monitor;
use super::polish;
use super::settling::Settling;
use super::{Callback, End, Newton, Progress, State};
use crate::kkt::Refined;
use crate::model::Event;

pub(super) struct Run<'a> {
    pub state: State<'a>,
    pub newton: Newton,
    pub inertia: Inertia,
    pub monitor: Monitor,
    pub settling: Settling,
    pub cautious: bool,
}

impl<'a> Run<'a> {
    pub fn new(state: State<'a>, newton: Newton, inertia: Inertia, cautious: bool) -> Self {
        let (monitor, settling) = (Monitor::new(&state.shape), Settling::default());
        Self { state, newton, inertia, monitor, settling, cautious }
    }

    /// Factors the KKT matrix and has `solve` find the predictor. `mu` is that of the last step.
    pub fn factor(
        &mut self,
        mu: f64,
        solve: impl Fn(&mut Newton, &State<'_>) -> Refined,
    ) -> Result<(), End> {
        let Self { state, newton, inertia, cautious, .. } = self;
        state.problem.update_hessian(state.point.x(), &state.point.y);
        inertia.factor_and_solve(newton, state, (!*cautious).then_some(mu), solve)
    }

    /// Ends the run if polishing gives a point that the callback accepts. Otherwise returns whether
    /// the factor may have been replaced.
    pub fn try_to_polish(
        &mut self,
        converged: bool,
        callback: &mut dyn Callback,
    ) -> Result<bool, End> {
        let Self { state, newton, inertia, settling, .. } = self;
        if !polish::is_due(state, &newton.predictor, converged, inertia.shift)
            || (!converged && callback.wants_to_stop())
        {
            return Ok(false);
        }
        let may_refactor = converged && settling.has_news();
        let accepts = |x: &[f64], duals: &[f64]| callback.accepts(x, duals, true);
        let Some(measures) = polish::attempt(state, newton, may_refactor, accepts) else {
            return Ok(may_refactor);
        };
        // Where it takes the place of the last iterations, it counts as one.
        if !converged {
            let (x, duals) = (state.point.x(), &state.point.y);
            callback.observe(&Progress {
                x,
                duals,
                measures,
                steps: Some(Steps::both(1.0)),
                shift: 0.0,
            });
        }
        callback.event(&Event::Polished);
        Err(End::Converged)
    }

    /// Offers a converged point to the callback, and ends the run if further steps are not worth taking.
    pub fn review(&mut self, converged: bool, callback: &mut dyn Callback) -> Result<(), End> {
        let point = &self.state.point;
        let is_verified = converged && callback.accepts(point.x(), &point.y, false);
        self.settling.review(&mut self.state, &self.newton.predictor, converged, is_verified)
    }

    /// Ends a run that is told to stop, makes no progress, needs other units, or has grown beyond `far`.
    pub fn may_go_on(
        &mut self,
        far: f64,
        is_stuck: bool,
        callback: &mut dyn Callback,
    ) -> Result<(), End> {
        if callback.wants_to_stop() {
            return Err(End::Stopped);
        }
        self.monitor.trouble(&self.state, &self.settling, far, is_stuck)
    }

    /// After a jump, the iterates so far say nothing about those to come.
    pub fn forget_path(&mut self) {
        (self.settling, self.inertia.damping) = (Settling::default(), 0.0);
        self.monitor.forget_records();
    }

    pub fn record(&mut self, steps: Option<Steps>, callback: &mut dyn Callback) {
        let State { point, measures, .. } = &self.state;
        self.monitor.record(&self.state);
        let (x, duals, shift) = (point.x(), &point.y, self.inertia.shift);
        callback.observe(&Progress { x, duals, measures: *measures, steps, shift });
    }
}
