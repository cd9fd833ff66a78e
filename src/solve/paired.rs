//! The solves that a model with pairs is made of.

use super::run::Plan;
use super::session::Session;
use super::{certificate, conflict, strategy, verify};
use crate::complementarity::{self, Answer, Penalty, Solves};
use crate::model::{Model, Phase, Point, Solution, Status};
use crate::options::Options;
use crate::transform::origin::Origin;

pub(super) fn solve(
    origin: &Origin<'_>,
    options: &Options,
    session: &mut Session<'_>,
) -> (Solution, bool) {
    let mut solves = InSession { options, session, runs: 0 };
    let Answer { solution, has_duals } =
        complementarity::solve(&origin.natural, origin.ones.objective, options, &mut solves);
    (solution, has_duals)
}

struct InSession<'s, 'a> {
    options: &'s Options,
    session: &'s mut Session<'a>,
    runs: usize,
}

impl Solves for InSession<'_, '_> {
    fn penalised(&mut self, model: &Model, penalty: &Penalty) -> Solution {
        let Self { options, session, runs } = self;
        session.enter(if *runs > 0 { Phase::Restarting } else { Phase::Optimising });
        (session.penalty, *runs) = (Some(penalty.clone()), *runs + 1);
        let options = Options {
            assume_convex: false,
            bound_push: None,
            start_at_origin: false,
            ..(*options).clone()
        };
        let rough = strategy::run_from(model, model, &model.start, Plan::Usual, &options, session);
        session.penalty = None;
        rough
    }

    fn smooth(&mut self, model: &Model, is_branch: bool) -> Solution {
        let mut options = self.options.clone();
        if is_branch {
            (options.ignore_guesses, options.start_at_origin) = (false, false);
            self.session.enter(Phase::OnBranch);
            return strategy::solve(model, model, &options, self.session);
        }
        let first = strategy::solve(model, model, &options, self.session);
        conflict::explain(model, first, &options, self.session)
    }

    fn linear(&mut self, model: &Model) -> Solution {
        let options = Options { threads: self.options.threads, ..Options::default() };
        strategy::solve_quietly(model, &options, self.session.clock)
    }

    fn assess(&self, model: &Model, point: Point) -> (Solution, bool) {
        let point = verify::assess(model, self.session.origin, point);
        let passes = point.is_optimal(self.options);
        (point.solution, passes)
    }

    fn is_ray(&self, model: &Model, ray: &[f64]) -> bool {
        // Without pairs of the user's, the ray was verified on the expressions as written.
        self.session.origin.is_some_and(|origin| origin.user.pairs.is_empty())
            || certificate::is_ray(model, ray)
    }

    fn stop_reason(&self) -> Option<Status> {
        self.session.stop_reason().filter(|_| self.session.is_over())
    }
}
