//! Models with pairs, of which at least one side must hold. `docs/complementarity.md` has the method.
//!
//! One barrier run, with the pairs' products as a rising penalty, finds which side of each pair holds.
//! Those sides as bounds make a smooth model, a *branch*, whose optimum is verified like any other.
//! Where both sides of a pair hold, other branches meet there, and none of them may lead down.

mod descent;
mod penalty;
mod weights;

use descent::{Corner, Search};
pub(crate) use weights::Penalty;

use crate::ipm::PUSH;
use crate::model::{Model, Pair, Point, Solution, Status};
use crate::options::Options;

/// The first weight on the products, which is light so that the objective chooses the sides.
const LIGHT: f64 = 0.01;
/// The weight and the distance from the bounds of a second run, which leaves the guess behind.
const SECOND_RUN: (f64, f64) = (10.0, 3.0);

/// The solves that the method is made of.
pub(crate) trait Solves {
    /// One run that consults the penalty at each iterate. It claims nothing of the user's model.
    fn penalised(&mut self, model: &Model, penalty: &Penalty) -> Solution;
    /// A verified solve of the user's model under other bounds, and without its pairs.
    fn smooth(&mut self, model: &Model, is_branch: bool) -> Solution;
    /// An LP that the user does not hear of.
    fn linear(&mut self, model: &Model) -> Solution;
    /// The point's figures on the user's model, and whether it passes the optimality test there.
    fn assess(&self, model: &Model, point: Point) -> (Solution, bool);
    /// Whether the ray keeps to the model's bounds and rows.
    fn is_ray(&self, model: &Model, ray: &[f64]) -> bool;
    /// Why no more may be done, if so.
    fn stop_reason(&self) -> Option<Status>;
}

/// An answer, and whether its duals hold on every branch that meets there.
pub(crate) struct Answer {
    pub solution: Solution,
    pub has_duals: bool,
}

/// `model` is in natural units, in which the user's 1 of the objective is `unit`.
pub(crate) fn solve(
    model: &Model,
    unit: f64,
    options: &Options,
    solves: &mut dyn Solves,
) -> Answer {
    let (relaxation, pairs) = simplified(model);
    let mut method = Method { relaxation: &relaxation, pairs: &pairs, unit, options, solves };
    let mut answer = method.solve();
    answer.solution.nonconvex |=
        matches!(answer.solution.status, Status::Optimal | Status::Suboptimal)
            && model.has_objective();
    answer
}

/// The model with the sides that its bounds force, and the pairs that are still open.
fn simplified(model: &Model) -> (Model, Vec<Pair>) {
    let mut relaxation = model.clone();
    let mut pairs = std::mem::take(&mut relaxation.pairs);
    for Pair { sides: [a, b], .. } in &pairs {
        match [a, b].map(|side| side.distances(model).0 > 0.0) {
            [true, false] if b.distances(&relaxation).0 <= 0.0 => b.impose(&mut relaxation),
            [false, true] if a.distances(&relaxation).0 <= 0.0 => a.impose(&mut relaxation),
            _ => {}
        }
    }
    pairs.retain(|pair| is_open(pair, &relaxation));
    (relaxation, pairs)
}

fn is_open(pair: &Pair, model: &Model) -> bool {
    !pair.sides.iter().any(|side| side.is_certain(model))
}

struct Method<'a> {
    /// The model without its pairs.
    relaxation: &'a Model,
    pairs: &'a [Pair],
    unit: f64,
    options: &'a Options,
    solves: &'a mut dyn Solves,
}

impl Method<'_> {
    fn solve(&mut self) -> Answer {
        let unclaimed = |solution| Answer { solution, has_duals: true };
        if self.pairs.is_empty() {
            return unclaimed(self.solves.smooth(self.relaxation, false));
        }
        let (mut best, mut trapped): (Option<Solution>, _) = (None, None);
        let origin = vec![0.0; self.relaxation.n()];
        let guess =
            if self.options.uses_guesses() { self.relaxation.guess() } else { origin.clone() };
        // Without an objective, long steps need a start as far inside as the answer is large.
        let push = self.options.bound_push.unwrap_or(if self.relaxation.has_objective() {
            PUSH
        } else {
            1.0
        });
        for (x, first) in [(guess, (LIGHT, push)), (origin, SECOND_RUN)] {
            let (penalised, penalty) = penalty::penalise(self.relaxation, self.pairs, x, first);
            let rough = self.solves.penalised(&penalised, &penalty);
            let (n, m) = (self.relaxation.n(), self.relaxation.m());
            let point = Point { x: rough.x[..n].to_vec(), duals: rough.duals[..m].to_vec() };
            let mut found = self.without_claim(point);
            if rough.status == Status::CannotEvaluate || rough.status == Status::ResourceLimit {
                return unclaimed(Solution {
                    status: rough.status,
                    failure: rough.failure,
                    ..found
                });
            } else if matches!(rough.status, Status::Infeasible | Status::LocallyInfeasible) {
                // Only the rows and bounds can prove it. A penalty that stays above zero proves nothing.
                let relaxed = self.solves.smooth(self.relaxation, false);
                if matches!(relaxed.status, Status::Infeasible | Status::InconsistentEquations) {
                    return unclaimed(relaxed);
                }
                trapped =
                    Some(relaxed).filter(|relaxed| relaxed.status == Status::LocallyInfeasible);
            } else if self.solves.stop_reason().is_none() {
                trapped = None;
                match self.descend(&found) {
                    Some(answer) if is_claim(&answer.solution) => return answer,
                    Some(answer) if self.is_better(&answer.solution, &found) => {
                        found = answer.solution
                    }
                    _ => {}
                }
            }
            if best.as_ref().is_none_or(|best| self.is_better(&found, best)) {
                best = Some(found);
            }
            if self.solves.stop_reason().is_some() {
                break;
            }
        }
        let best = trapped.or(best).expect("each run offers a point");
        unclaimed(Solution { status: self.solves.stop_reason().unwrap_or(best.status), ..best })
    }

    /// The point's figures, in which a pair that does not hold counts as a violation.
    fn without_claim(&self, point: Point) -> Solution {
        let (solution, _) = self.solves.assess(self.relaxation, point);
        let each = self.pairs.iter().map(|pair| pair.distances(&solution.x, &solution.row_values));
        let residual = each.map(|[a, b]| a.min(b)).fold(0.0, f64::max);
        let primal_infeasibility = solution.primal_infeasibility.max(residual);
        Solution { primal_infeasibility, ..solution }
    }

    fn is_better(&self, new: &Solution, old: &Solution) -> bool {
        let rank = |solution: &Solution| {
            let excess = solution.primal_infeasibility.min(f64::MAX);
            (excess.max(self.options.rough_feasibility()), solution.objective)
        };
        rank(new) < rank(old)
    }

    /// Solves the branch nearest to a point, and then each branch that leads further down.
    fn descend(&mut self, from: &Solution) -> Option<Answer> {
        let mut branch = self.nearest_branch(self.relaxation.clone(), from)?;
        let mut last: Option<Solution> = None;
        loop {
            let start = last.as_ref().unwrap_or(from);
            (branch.start, branch.dual_start) = (start.x.clone(), start.duals.clone());
            let solution = self.solves.smooth(&branch, true);
            let unfinished = |solution| {
                Some(Answer {
                    solution: Solution {
                        status: Status::NumericalFailure,
                        farkas: None,
                        conflict: None,
                        ray: None,
                        ..solution
                    },
                    has_duals: false,
                })
            };
            match (solution.status, &solution.ray) {
                (Status::Unbounded, Some(ray)) if self.solves.is_ray(&branch, ray) => {
                    return Some(Answer { solution, has_duals: true });
                }
                (Status::Optimal, _)
                    if last.as_ref().is_none_or(|last| self.has_fallen(&solution, last)) => {}
                _ => {
                    let lowest = last.filter(|last| !self.is_better(&solution, last));
                    return unfinished(lowest.unwrap_or(solution));
                }
            }
            let corner =
                Corner::at(self.relaxation, self.pairs, &solution, self.unit, self.options);
            match corner.search(self.solves) {
                Search::Stationary => return Some(Answer { solution, has_duals: true }),
                Search::StationaryWith(duals) => {
                    let (with_duals, passes) =
                        self.solves.assess(&branch, Point { x: solution.x.clone(), duals });
                    let solution = match passes {
                        true => {
                            Solution { status: Status::Optimal, ..with_duals }.made_exact(&branch)
                        }
                        false => solution,
                    };
                    return Some(Answer { solution, has_duals: passes });
                }
                Search::NoBranchFalls => return Some(Answer { solution, has_duals: false }),
                Search::GaveUp => return unfinished(solution),
                Search::Falls(sides) => {
                    branch = self.relaxation.clone();
                    sides.iter().for_each(|side| side.impose(&mut branch));
                    branch = self.nearest_branch(branch, &solution)?;
                }
            }
            last = Some(solution);
        }
    }

    fn has_fallen(&self, new: &Solution, old: &Solution) -> bool {
        new.objective < old.objective - 4.0 * f64::EPSILON * old.objective.abs()
    }

    /// Imposes the nearer side of each pair that `model` leaves open. The clearest go first, since they
    /// may settle others. `None` if the sides contradict each other.
    fn nearest_branch(&self, mut model: Model, point: &Solution) -> Option<Model> {
        let each =
            self.pairs.iter().map(|pair| (pair.distances(&point.x, &point.row_values), pair));
        let mut pairs: Vec<_> = each.collect();
        pairs.sort_by(|([a, b], _), ([c, d], _)| c.max(*d).total_cmp(&a.max(*b)));
        for ([a, b], pair) in pairs {
            if is_open(pair, &model) {
                let nearer = usize::from(b < a);
                let sides = [nearer, 1 - nearer].map(|k| pair.sides[k]);
                sides.iter().find(|side| side.distances(&model).0 <= 0.0)?.impose(&mut model);
            }
        }
        Some(model)
    }
}

fn is_claim(solution: &Solution) -> bool {
    matches!(solution.status, Status::Optimal | Status::Unbounded)
}
