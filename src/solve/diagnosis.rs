//! Why the loop stalled, and the one remedy for each cause.

use std::mem::replace;

use super::auxiliary::{Feasibility, linear_rows, ray, restoration};
use super::incumbent::Incumbent;
use super::postsolve_map::PostsolveMap;
use super::session::Session;
use crate::ipm::{End, Solver};
use crate::model::{Solution, Status};

/// A residual below this share of the tolerance cannot be what holds the loop up.
const BLAMELESS: f64 = 1e-2;
/// Each restoration must reach this share of the violation before it, so they cannot cycle.
const RESTORATION_SHARE: f64 = 0.1;

pub(super) enum Remedy {
    /// Run the same loop on, with more patience.
    Resume,
    /// Go on from `x` with fresh slacks and multipliers.
    MoveTo {
        x: Vec<f64>,
        mu: f64,
    },
    None(End),
}

/// What has been learnt from the stalls of one run.
#[derive(Default)]
pub(super) struct Diagnosis {
    pub nonconvex: bool,
    tested_linear_rows: bool,
    /// A feasible point of the user's model, from which a ray may begin.
    feasible_point: Option<Solution>,
    sought_ray: bool,
    had_second_chance: bool,
    violation_target: Option<f64>,
}

impl Diagnosis {
    /// A verdict goes to the incumbent.
    pub fn remedy(
        &mut self,
        map: &PostsolveMap<'_>,
        solver: &Solver<'_>,
        mut end: End,
        incumbent: &mut Incumbent,
        session: &mut Session<'_>,
    ) -> Remedy {
        if matches!(end, End::OutOfScale { .. } | End::Diverging | End::Stalled)
            && !solver.is_exact()
        {
            if let Some(verdict) = self.follow_growth(map, solver) {
                incumbent.conclude(verdict);
                return Remedy::None(End::Converged);
            }
            end = if map.has_diverged(solver.current().0, solver.measures().objective) {
                End::Diverging
            } else {
                end
            };
        }
        if matches!(end, End::Converged | End::Stalled)
            && let Some(verdict) = self.refute_optimum(map, solver, &end, incumbent, session)
        {
            incumbent.conclude(verdict);
            return Remedy::None(End::Converged);
        }
        if !matches!(end, End::Stalled | End::Diverging)
            || (incumbent.has_verdict() && end == End::Stalled)
        {
            return Remedy::None(end);
        }
        let nearest = map.assess(solver.nearest().0, solver.nearest().1);
        let outcome = if end == End::Stalled
            && nearest.is_optimal(map.options)
            && (solver.is_exact() || (self.had_second_chance && map.options.is_convex()))
        {
            Err(Box::new(nearest.with_status(Status::Optimal)))
        } else {
            let is_feasible = nearest.is_feasible(map.options);
            (self.seek_certificate(map, solver, &end, is_feasible, session))
                .and_then(|()| self.way_on(map, solver, &end, session))
        };
        outcome
            .map_err(|verdict| incumbent.conclude(*verdict))
            .ok()
            .flatten()
            .unwrap_or(Remedy::None(end))
    }

    /// The tolerances can pass an LP or QP that is slightly infeasible or slightly unbounded. So
    /// after a stall, or where the scaled model has a residual left, a certificate is sought.
    fn refute_optimum(
        &mut self,
        map: &PostsolveMap<'_>,
        solver: &Solver<'_>,
        end: &End,
        incumbent: &Incumbent,
        session: &mut Session<'_>,
    ) -> Option<Solution> {
        let model = map.scaled;
        if !solver.is_exact() || !model.cones.is_empty() {
            return None;
        }
        let (x, duals) = if *end == End::Converged { solver.current() } else { solver.nearest() };
        let slope = ray::unexplained_slope(model, x, duals);
        let may_be_infeasible = !incumbent.has_verdict()
            || model.violation(x).is_ok_and(|sum| sum > map.options.feasibility_tolerance);
        let point = (slope.is_some() || may_be_infeasible)
            .then(|| map.assess(x, duals))
            .filter(|point| point.is_suboptimal(map.options))?;
        if may_be_infeasible && let Err(verdict) = self.test_linear_rows(map, session) {
            return Some(*verdict);
        }
        let ray = ray::seek_slight(map, (x, duals), slope?, session)?;
        Some(Solution { ray: Some(ray), ..point.with_status(Status::Unbounded) })
    }

    /// The verdict "unbounded", if the iterates have been moving along a ray.
    fn follow_growth(&mut self, map: &PostsolveMap<'_>, solver: &Solver<'_>) -> Option<Solution> {
        let (x, duals) = solver.current();
        if self.feasible_point.is_none() {
            let point = Some(map.assess(x, duals)).filter(|point| point.is_feasible(map.options));
            self.feasible_point = point.map(|point| point.with_status(Status::Unbounded));
        }
        let from = Some(&self.feasible_point.as_ref()?.x[..]);
        // The barrier also pushes variables outward that the objective has no need of.
        let ray = map.ray_along(x, from).or_else(|| {
            let slopes = map.scaled.linearise(x).ok()?.gradient;
            let downhill: Vec<f64> =
                x.iter().zip(slopes).map(|(x, g)| x * f64::from(x * g < 0.0)).collect();
            (downhill != x).then(|| map.ray_along(&downhill, from))?
        })?;
        Some(Solution { ray: Some(ray), ..self.feasible_point.take()? })
    }

    /// `Err` carries the verdict when the linear rows are infeasible or there is a ray.
    fn seek_certificate(
        &mut self,
        map: &PostsolveMap<'_>,
        solver: &Solver<'_>,
        end: &End,
        was_feasible: bool,
        session: &mut Session<'_>,
    ) -> Result<(), Box<Solution>> {
        let ((x, duals), options) = (solver.current(), map.options);
        let is_linear = map.scaled.nonlinear.is_none();
        if is_linear && !was_feasible {
            map.infeasible_by(x, duals).map_or(Ok(()), |verdict| Err(Box::new(verdict)))?;
            self.test_linear_rows(map, session)?;
        }
        let dual_feasible =
            solver.measures().dual_infeasibility() <= BLAMELESS * options.feasibility_tolerance;
        let suspect = *end == End::Diverging || (is_linear && !dual_feasible);
        if !suspect || replace(&mut self.sought_ray, true) {
            return Ok(());
        }
        let Some(ray) = map.ray_along(x, None).or_else(|| ray::seek(map, session)) else {
            return Ok(());
        };
        // The iterates are far along the ray, where rounding could hide a violation.
        self.test_linear_rows(map, session)?;
        let far = map.assess(x, duals);
        let verdict = match self.feasible_point.take() {
            Some(point) => point,
            None if !is_linear && far.is_feasible(options) => far.with_status(Status::Unbounded),
            None => far.with_status(Status::DualInfeasible),
        };
        Err(Box::new(Solution { ray: Some(ray), ..verdict }))
    }

    fn test_linear_rows(
        &mut self,
        map: &PostsolveMap<'_>,
        session: &mut Session<'_>,
    ) -> Result<(), Box<Solution>> {
        if !replace(&mut self.tested_linear_rows, true) {
            match linear_rows::settle(map, session) {
                Feasibility::Impossible(verdict) => return Err(verdict),
                Feasibility::Reached(x) => {
                    let point =
                        Some(map.assess_x(&x)).filter(|point| point.is_feasible(map.options));
                    self.feasible_point = point
                        .map(|point| point.with_status(Status::Unbounded))
                        .or(self.feasible_point.take());
                }
                Feasibility::Unknown => {}
            }
        }
        Ok(())
    }

    fn way_on(
        &mut self,
        map: &PostsolveMap<'_>,
        solver: &Solver<'_>,
        end: &End,
        session: &mut Session<'_>,
    ) -> Result<Option<Remedy>, Box<Solution>> {
        let (x, blameless) = (solver.current().0, BLAMELESS * map.options.feasibility_tolerance);
        let Some(violation) =
            map.scaled.violation(x).ok().filter(|_| session.stop_reason().is_none())
        else {
            return Ok(None);
        };
        // This μ lets the point move away from where it stuck.
        let mu = solver
            .measures()
            .mu
            .max(BLAMELESS * violation)
            .max(map.options.feasibility_tolerance)
            .min(1.0);
        let last_target = self.violation_target.unwrap_or(f64::INFINITY);
        if solver.is_exact() || violation.min(last_target) <= blameless {
            let remedy = if solver.is_exact() {
                Remedy::Resume
            } else {
                Remedy::MoveTo { x: x.to_vec(), mu }
            };
            let is_hopeless = *end == End::Diverging && !solver.is_exact();
            return Ok(
                (!is_hopeless && !replace(&mut self.had_second_chance, true)).then_some(remedy)
            );
        }
        let target = *self.violation_target.insert(RESTORATION_SHARE * violation.min(last_target));
        match restoration::restore(map, x, target, self.nonconvex, session) {
            Feasibility::Reached(x) => Ok(Some(Remedy::MoveTo { x, mu })),
            // A conflict among the linear rows is the stronger verdict, since it is global.
            Feasibility::Impossible(verdict) => {
                self.test_linear_rows(map, session).and(Err(verdict))
            }
            Feasibility::Unknown => self.test_linear_rows(map, session).map(|()| None),
        }
    }
}
