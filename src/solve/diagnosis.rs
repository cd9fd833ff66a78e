//! Why the loop stalled: no feasible point, no finite optimum, or only a bad spot.

use std::mem::replace;

use super::auxiliary::{Feasibility, linear_rows, ray, restoration};
use super::frame::Frame;
use super::session::Session;
use super::verify::Assessment;
use crate::ipm::{End, Solver};
use crate::model::{Solution, Status};

/// A residual below this share of the tolerance cannot be what holds the loop up.
const BLAMELESS: f64 = 1e-2;
/// Each restoration must reach this share of the violation before it, so they cannot cycle.
const RESTORATION_SHARE: f64 = 0.1;
const MOST_RESTORATIONS: usize = 10;
/// After a restoration μ is at least this share of the violation that was repaired, and lies in
/// this range, so that the point can move away from where it stuck.
const RESTART_MU_SHARE: f64 = 0.01;
const RESTART_MU: (f64, f64) = (1e-6, 1.0);

pub(super) enum Next {
    /// Run the same loop on, with more patience.
    Resume,
    /// Begin again from `x` with fresh slacks and multipliers.
    Restart {
        x: Vec<f64>,
        mu: f64,
    },
    Conclude(Box<Solution>),
    GiveUp,
}

/// What has been learnt from the stalls of one attempt.
pub(super) struct Diagnosis<'a> {
    frame: &'a Frame<'a>,
    pub nonconvex: bool,
    tested_linear_rows: bool,
    /// A point that satisfies the linear rows.
    linear_point: Option<Vec<f64>>,
    sought_ray: bool,
    had_second_chance: bool,
    violation_target: f64,
    restorations: usize,
}

impl<'a> Diagnosis<'a> {
    pub fn new(frame: &'a Frame<'a>) -> Self {
        Self {
            frame,
            nonconvex: false,
            tested_linear_rows: false,
            linear_point: None,
            sought_ray: false,
            had_second_chance: false,
            violation_target: f64::INFINITY,
            restorations: 0,
        }
    }

    pub fn follow_up(&mut self, solver: &Solver<'_>, end: &End, session: &mut Session<'_>) -> Next {
        let (frame, options) = (self.frame, self.frame.options);
        let best = frame.assess(solver.best().0, solver.best().1);
        if *end == End::Stalled && best.is_optimal(options) {
            return Next::GiveUp;
        }
        if let Err(verdict) = self.seek_certificate(solver, end, best, session) {
            Next::Conclude(verdict)
        } else if session.stop_reason().is_some() {
            Next::GiveUp
        } else if solver.is_exact() {
            if replace(&mut self.had_second_chance, true) { Next::GiveUp } else { Next::Resume }
        } else if *end == End::Diverging {
            Next::GiveUp
        } else {
            self.restore(solver, session)
        }
    }

    /// `Err` carries the verdict when the linear rows are infeasible or there is a ray.
    fn seek_certificate(
        &mut self,
        solver: &Solver<'_>,
        end: &End,
        best: Assessment,
        session: &mut Session<'_>,
    ) -> Result<(), Box<Solution>> {
        let (frame, options) = (self.frame, self.frame.options);
        let ((x, duals), has_linear_rows_only) =
            (solver.current(), frame.scaled.nonlinear.is_none());
        let mut feasible =
            [best, frame.assess(x, duals)].into_iter().find(|point| point.is_feasible(options));
        if has_linear_rows_only && feasible.is_none() {
            frame.infeasible_by(x, duals).map_or(Ok(()), |verdict| Err(Box::new(verdict)))?;
            self.test_linear_rows(session)?;
        }
        let dual_feasible =
            solver.measures().dual_infeasibility() <= BLAMELESS * options.feasibility_tolerance;
        let suspect = *end == End::Diverging || (has_linear_rows_only && !dual_feasible);
        if !suspect || replace(&mut self.sought_ray, true) {
            return Ok(());
        }
        let Some(ray) = frame.ray_along(x).or_else(|| ray::seek(frame, session)) else {
            return Ok(());
        };
        // The iterates are far along the ray, where rounding could hide a violation.
        self.test_linear_rows(session)?;
        let nearby = self
            .linear_point
            .as_ref()
            .map(|x| frame.assess_x(x))
            .filter(|point| point.is_feasible(options));
        feasible = if has_linear_rows_only { nearby } else { nearby.or(feasible) };
        let verdict = match feasible {
            Some(point) => point.with_status(Status::Unbounded),
            None => frame.assess(x, duals).with_status(Status::DualInfeasible),
        };
        Err(Box::new(Solution { ray: Some(ray), ..verdict }))
    }

    fn test_linear_rows(&mut self, session: &mut Session<'_>) -> Result<(), Box<Solution>> {
        if !replace(&mut self.tested_linear_rows, true) {
            match linear_rows::settle(self.frame, session) {
                Feasibility::Impossible(verdict) => return Err(verdict),
                Feasibility::Reached(x) => self.linear_point = Some(x),
                Feasibility::Unknown => {}
            }
        }
        Ok(())
    }

    fn restore(&mut self, solver: &Solver<'_>, session: &mut Session<'_>) -> Next {
        let (frame, x) = (self.frame, solver.current().0);
        self.restorations += 1;
        let Some(violation) =
            frame.scaled.violation(x).ok().filter(|_| self.restorations <= MOST_RESTORATIONS)
        else {
            return Next::GiveUp;
        };
        let mu = solver
            .measures()
            .mu
            .max(RESTART_MU_SHARE * violation.min(1.0))
            .max(RESTART_MU.0)
            .min(RESTART_MU.1);
        let blameless = BLAMELESS * frame.options.feasibility_tolerance;
        if violation <= blameless {
            return if replace(&mut self.had_second_chance, true) {
                Next::GiveUp
            } else {
                Next::Restart { x: x.to_vec(), mu }
            };
        }
        self.violation_target =
            RESTORATION_SHARE * violation.min(self.violation_target).max(blameless);
        match restoration::restore(frame, x, self.violation_target, self.nonconvex, session) {
            Feasibility::Reached(x) => Next::Restart { x, mu },
            // A conflict among the linear rows is the stronger verdict, since it is global.
            outcome => match (self.test_linear_rows(session), outcome) {
                (Err(verdict), _) | (_, Feasibility::Impossible(verdict)) => {
                    Next::Conclude(verdict)
                }
                _ => Next::GiveUp,
            },
        }
    }
}
