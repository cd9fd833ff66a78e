//! Finding a start at which a nonlinear model can be evaluated.

use fastrand::Rng;

use super::session::Clock;
use super::strategy::solve_quietly;
use crate::ipm::Start;
use crate::model::{Model, Requirement, Sizes, SparseMatrix, Status};
use crate::options::Options;

/// How far inside its domain an argument is moved: first to a comfortable distance, then, for
/// domains that are narrow, to less.
const MARGINS: [f64; 4] = [0.1, 1e-2, 1e-4, 1e-7];
/// Arguments are linearised, and an inner function must be mended before an outer one is seen.
const ROUNDS_PER_MARGIN: usize = 6;
/// The relative sizes of the seeded moves that are the last resort, and how many of each.
const RADII: [f64; 5] = [1e-2, 0.1, 1.0, 10.0, 100.0];
const MOVES_PER_RADIUS: usize = 16;
/// Few figures leave a projection well inside its bounds, which suits a start.
const PROJECTION_FIGURES: f64 = 2.0;

/// How much of a model exists at a point.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Defined {
    Nothing,
    Values,
    Gradients,
    Everything,
}

/// Moves `x` inside its bounds, unless the options say that they need not be honoured.
pub(super) fn push_inside(model: &Model, x: &mut [f64], push: f64, options: &Options) {
    push_by_sizes(model, x, push, model.sizes.as_ref(), options);
}

pub(super) fn push_by_sizes(
    model: &Model,
    x: &mut [f64],
    push: f64,
    sizes: Option<&Sizes>,
    options: &Options,
) {
    let at_start = options.honor_bounds_at_start;
    let honoured = options.honor_bounds.or(at_start).unwrap_or(true) || at_start == Some(true);
    for (j, x) in x.iter_mut().enumerate() {
        let size = sizes.map_or(1.0, |sizes| sizes.variables[j]);
        if honoured || model.lower[j] == model.upper[j] {
            *x = Start::pushed(*x, (model.lower[j], model.upper[j]), size, push);
        }
    }
}

/// Moves the start of a nonlinear model inside its bounds, and to where it can be evaluated. Returns
/// where it was if that second move was needed.
pub(super) fn place_start(
    model: &Model,
    x: &mut Vec<f64>,
    push: f64,
    options: &Options,
    clock: &Clock,
) -> Option<Vec<f64>> {
    model.nonlinear.as_ref()?;
    push_inside(model, x, push, options);
    let repaired =
        evaluable_point(model, x, if push > 0.0 { push } else { RADII[0] }, options, clock)?;
    Some(std::mem::replace(x, repaired))
}

/// Another start: of some seeded points a natural size or a few away from the guess, the least infeasible.
/// There is none where the rows are so steep that all of the guess's violation is rounding beside theirs.
pub(super) fn elsewhere(model: &Model, guess: &[f64], seed: u64) -> Option<Vec<f64>> {
    let (mut random, mut centre) = (Rng::with_seed(seed), guess.to_vec());
    centre.resize(model.n(), 0.0);
    let candidates = (0..MOVES_PER_RADIUS).filter_map(|round| {
        let mut x = centre.clone();
        shake(&mut x, [1.0, 1.0, 3.0, 10.0][round % 4], round % 4 == 0, &mut random);
        push_inside(model, &mut x, RADII[0], &Options::default());
        model.complete_lifted(&mut x);
        Some((model.violation(&x).ok()?, x))
    });
    let (violation, x) = candidates.min_by(|a, b| a.0.total_cmp(&b.0))?;
    let is_lost = model.violation(&centre).is_ok_and(|own| f64::EPSILON * violation > 1.0 + own);
    (!is_lost).then_some(x)
}

/// Most domains are those of `log` and `sqrt`, so moves `upwards` keep to them most often.
fn shake(x: &mut [f64], radius: f64, upwards: bool, random: &mut Rng) {
    let least = if upwards { 0.5 } else { -1.0 };
    x.iter_mut()
        .for_each(|x| *x += radius * (least + (1.0 - least) * random.f64()) * x.abs().max(1.0));
}

/// A point at which more of the model is defined than at `x`, if one is needed and found.
fn evaluable_point(
    model: &Model,
    x: &[f64],
    push: f64,
    options: &Options,
    clock: &Clock,
) -> Option<Vec<f64>> {
    let defined = Some(defined_at(model, x)).filter(|&defined| defined < Defined::Everything)?;
    let mut repair =
        Repair { model, push, options, clock, random: Rng::with_seed(0), defined, best: None };
    // Where only derivatives fail, as on a kink, any nearby point will do.
    let _ = (defined > Defined::Nothing && repair.tries_move(x, RADII[0], true))
        || [true, false].into_iter().any(|with_rows| {
            MARGINS.into_iter().any(|margin| repair.follows_domains(x, margin, with_rows))
        })
        || (0..MOVES_PER_RADIUS).any(|round| {
            RADII.into_iter().any(|radius| repair.tries_move(x, radius, round % 2 == 0))
        });
    repair.best
}

fn defined_at(model: &Model, x: &[f64]) -> Defined {
    if model.values(x).is_err() {
        Defined::Nothing
    } else if model.linearise(x).is_err() {
        Defined::Values
    } else if !model.is_only_equations()
        && model.nonlinear_hessian(x, &vec![1.0; model.m()]).is_err()
    {
        Defined::Gradients
    } else {
        Defined::Everything
    }
}

/// The search. Its methods that return a `bool` return whether it is over.
struct Repair<'a> {
    model: &'a Model,
    push: f64,
    options: &'a Options,
    clock: &'a Clock,
    random: Rng,
    defined: Defined,
    best: Option<Vec<f64>>,
}

impl Repair<'_> {
    fn tries(&mut self, candidate: &[f64]) -> bool {
        let defined = defined_at(self.model, candidate);
        if defined > self.defined {
            (self.defined, self.best) = (defined, Some(candidate.to_vec()));
        }
        self.defined == Defined::Everything || self.clock.expired().is_some()
    }

    fn tries_move(&mut self, from: &[f64], radius: f64, upwards: bool) -> bool {
        let candidate = self.moved(from, radius, upwards);
        self.tries(&candidate)
    }

    fn moved(&mut self, from: &[f64], radius: f64, upwards: bool) -> Vec<f64> {
        let mut point = from.to_vec();
        shake(&mut point, radius, upwards, &mut self.random);
        push_inside(self.model, &mut point, self.push.min(radius), self.options);
        point
    }

    /// Projects again and again onto the functions' linearised domains.
    fn follows_domains(&mut self, from: &[f64], margin: f64, with_rows: bool) -> bool {
        let Some(terms) = &self.model.nonlinear else { return true };
        let is_stuck = |requirement: &Requirement| {
            let inside =
                requirement.lower < requirement.value && requirement.value < requirement.upper;
            !inside && requirement.gradient.iter().all(|(_, slope)| *slope == 0.0)
        };
        let mut point = from.to_vec();
        for _ in 0..ROUNDS_PER_MARGIN {
            let mut requirements = terms.domain(&point);
            if requirements.iter().any(is_stuck) {
                point = self.moved(&point, margin, true);
                requirements = terms.domain(&point);
            }
            let Some(nearest) = self.project(&point, &requirements, margin, with_rows) else {
                break;
            };
            point = nearest;
            if self.tries(&point) {
                return true;
            }
            if requirements.is_empty() {
                break;
            }
        }
        self.clock.expired().is_some()
    }

    /// The point nearest to `x` within the bounds that meets the linearised requirements, and the
    /// linear rows if asked.
    fn project(
        &self,
        x: &[f64],
        requirements: &[Requirement],
        margin: f64,
        with_rows: bool,
    ) -> Option<Vec<f64>> {
        let (model, n) = (self.model, self.model.n());
        let mut nearest = Model { cones: Vec::new(), ..model.linear_constraints() };
        // The rows that define lifted variables are part of the functions' arguments.
        for i in (0..model.row_count()).filter(|_| !with_rows) {
            (nearest.row_lower[i], nearest.row_upper[i]) = (f64::NEG_INFINITY, f64::INFINITY);
        }
        let mut entries: Vec<_> = model.matrix.entries().collect();
        for requirement in requirements
            .iter()
            .filter(|requirement| requirement.value.is_finite() && !requirement.gradient.is_empty())
        {
            let gradient =
                requirement.gradient.iter().filter(|(j, slope)| *j < n && slope.is_finite());
            let offset =
                gradient.clone().map(|&(j, slope)| slope * x[j]).sum::<f64>() - requirement.value;
            entries.extend(gradient.map(|&(j, slope)| (nearest.m(), j, slope)));
            nearest.row_lower.push(requirement.lower + margin + offset);
            nearest.row_upper.push(requirement.upper - margin + offset);
        }
        nearest.matrix = SparseMatrix::collect(nearest.m(), n, entries.iter().copied());
        nearest.quadratic = SparseMatrix::collect(n, n, (0..n).map(|j| (j, j, 1.0)));
        nearest.cost = x.iter().map(|x| -x).collect();
        nearest.constant = 0.5 * x.iter().map(|x| x * x).sum::<f64>();
        if nearest.validate().is_err()
            || nearest.row_lower.iter().zip(&nearest.row_upper).any(|(lower, upper)| lower > upper)
        {
            return None;
        }
        let options = Options {
            figures: PROJECTION_FIGURES,
            threads: self.options.threads,
            ..Options::default()
        };
        let solution = solve_quietly(&nearest, &options, self.clock);
        let mut point = (solution.status == Status::Optimal).then_some(solution.x)?;
        // So slight a push cannot undo the margin, even in an argument that sums every variable.
        push_inside(model, &mut point, self.push.min(margin) / n as f64, &Options::default());
        Some(point)
    }
}
