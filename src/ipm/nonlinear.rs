//! The loop for a nonlinear model or a nonconvex QP: a barrier method with a filter line search.

use super::barrier::Barrier;
use super::iterate::Steps;
use super::search::{Search, Stepper};
use super::tuning::{DIVERGED_SIZE, JAM, NEARLY};
use super::{Callback, End, Run, State, corrector, escape};

pub(super) struct NonlinearLoop {
    pub barrier: Barrier,
    search: Search,
    /// The steps in a row that bounds have cut to almost nothing while the rows do not hold.
    jammed: usize,
    /// The objective at the last saddle that was left.
    last_saddle: f64,
    has_objective: bool,
}

impl NonlinearLoop {
    pub fn new(state: &State<'_>, barrier: Barrier) -> Self {
        let (search, has_objective) = (Search::new(state), state.problem.model.has_objective());
        Self { barrier, search, jammed: 0, last_saddle: f64::INFINITY, has_objective }
    }

    /// After a jump, the iterates so far say nothing about those to come.
    pub fn forget_path(&mut self, run: &Run<'_>) {
        (self.barrier, self.search) = (Barrier::new(run.cautious), Search::new(&run.state));
    }

    /// The factor comes first: its inertia tells a minimum from a saddle, and its predictor shows what
    /// is still to be gained.
    pub fn iterate(
        &mut self,
        run: &mut Run<'_>,
        callback: &mut dyn Callback,
    ) -> Result<Steps, End> {
        let State { point, measures, .. } = &run.state;
        if callback.raises_penalty(point.x(), &point.y, measures) {
            self.follow_penalty(run)?;
        }
        run.factor(self.barrier.mu, corrector::predict)?;
        let converged = run.monitor.has_converged(&run.state, &run.newton.predictor);
        if let Some(steps) = self.escape(run, converged, callback)? {
            return Ok(steps);
        }
        if run.try_to_polish(converged, callback)? {
            run.factor(self.barrier.mu, corrector::predict)?;
        }
        run.review(converged, callback)?;
        let outcome = run.may_go_on(DIVERGED_SIZE, self.jammed >= JAM.1, callback);
        if outcome == Err(End::Stalled) {
            self.jammed = 0;
        }
        outcome.and_then(|()| self.step(run))
    }

    /// The multipliers of the bounds take up the new slopes, so μ rises with what is now at stake.
    fn follow_penalty(&mut self, run: &mut Run<'_>) -> Result<(), End> {
        let before = run.state.problem.gradient.clone();
        run.state.evaluate()?;
        let State { point, shape, problem, .. } = &mut run.state;
        let per_bound = shape.bounds[..shape.simple].iter().zip(&mut point.z);
        for (bound, z) in per_bound.filter(|(bound, _)| bound.node() < shape.n) {
            *z += (bound.sign * (problem.gradient[bound.node()] - before[bound.node()])).max(0.0);
        }
        run.state.measure(run.state.measures.objective);
        run.forget_path();
        run.monitor.forget_objective(&run.state);
        (self.search, self.last_saddle) = (Search::new(&run.state), f64::INFINITY);
        self.barrier.rescale(1.0);
        Ok(())
    }

    /// Steps off a point that meets the first-order conditions, if there is a way down from it.
    fn escape(
        &mut self,
        run: &mut Run<'_>,
        converged: bool,
        callback: &mut dyn Callback,
    ) -> Result<Option<Steps>, End> {
        let Run { state, newton, inertia, monitor, .. } = run;
        // Coming back no lower shows that the last way down led nowhere.
        let is_lower = state.measures.objective < self.last_saddle - NEARLY * state.allowed_gap();
        let shifted = inertia.shift > inertia.damping;
        let looks = is_lower && self.has_objective;
        let Some(descent) =
            looks.then(|| escape::find_descent(state, newton, shifted, converged)).flatten()
        else {
            return Ok(None);
        };
        callback.refutes_point();
        if callback.wants_to_stop() {
            return Err(End::Stopped);
        }
        self.last_saddle = state.measures.objective;
        monitor.forget_nearest();
        inertia.met_negative_curvature |= !state.rules.options.is_convex();
        descent.take(state)?;
        run.forget_path();
        self.forget_path(run);
        Ok(Some(Steps { primal: descent.length, dual: 0.0 }))
    }

    fn step(&mut self, run: &mut Run<'_>) -> Result<Steps, End> {
        let (Self { barrier, search, jammed, .. }, Run { state, newton, inertia, monitor, .. }) =
            (self, run);
        barrier.choose(state, newton, inertia.shift > 0.0, monitor.least_mu(state));
        let steps = Stepper { search, state, newton, barrier, inertia }.search_line()?;
        inertia.is_jammed = search.longest < JAM.0;
        let is_infeasible =
            state.measures.primal_infeasibility() > state.rules.tolerances.feasibility;
        *jammed = if inertia.is_jammed && is_infeasible { *jammed + 1 } else { 0 };
        inertia.drop_runaway_duals(state, newton);
        Ok(steps)
    }
}
