//! Finding a start at which a nonlinear model can be evaluated.

use super::session::{Clock, Session};
use super::strategy;
use crate::ipm::Start;
use crate::model::{Model, Observer, Requirement, SparseMatrix, Status};
use crate::options::Options;

/// How far inside its domain an argument is moved: first to a comfortable distance, then, for
/// domains that are narrow, to less.
const MARGINS: [f64; 4] = [0.1, 1e-2, 1e-4, 1e-7];
/// Arguments are linearised, and an inner function must be mended before an outer one is seen.
const ROUNDS_PER_MARGIN: usize = 6;
const RANDOM_TRIES: i32 = 80;

pub(super) fn push_inside(model: &Model, x: &mut [f64], push: f64, options: &Options) {
    let at_start = options.honor_bounds_at_start;
    let honoured = options.honor_bounds.or(at_start).unwrap_or(true) || at_start == Some(true);
    for (j, x) in x.iter_mut().enumerate() {
        let (lower, upper) = (model.lower[j], model.upper[j]);
        let guess = if x.is_finite() { *x } else { 0.0 };
        *x = if honoured || lower == upper {
            Start::pushed(guess, lower, upper, push)
        } else {
            guess
        };
    }
}

/// How many orders of derivative exist at `x`, counting the values as the first.
fn orders_defined(model: &Model, x: &[f64]) -> usize {
    let Some(terms) = &model.nonlinear else { return 3 };
    let finite = |values: &[f64]| values.iter().all(|value| value.is_finite());
    if !model.values(x).is_ok_and(|(objective, rows)| objective.is_finite() && finite(&rows)) {
        return 0;
    }
    if !model
        .linearise(x)
        .is_ok_and(|slopes| finite(&slopes.gradient) && finite(&slopes.jacobian.values))
    {
        return 1;
    }
    let mut hessian = vec![0.0; terms.hessian_pattern().len()];
    2 + usize::from(
        terms.hessian(x, 1.0, &vec![1.0; model.m()], &mut hessian).is_ok() && finite(&hessian),
    )
}

/// Moves `x`, if it must, to where the model has values and derivatives. Returns whether it moved.
pub(super) fn make_evaluable(
    model: &Model,
    x: &mut Vec<f64>,
    push: f64,
    options: &Options,
    clock: &Clock,
) -> bool {
    let mut defined = orders_defined(model, x);
    let Some(terms) = model.nonlinear.as_ref().filter(|_| defined < 3) else { return false };
    let original = x.clone();
    let mut offer = |candidate: &[f64], x: &mut Vec<f64>| {
        let orders = orders_defined(model, candidate);
        if orders > defined {
            (defined, *x) = (orders, candidate.to_vec());
        }
        defined == 3 || clock.expired().is_some()
    };
    let mut random = fastrand::Rng::with_seed(0);
    let mut nudged = |from: &[f64], radius: f64, upwards: bool| {
        let mut change =
            || radius * if upwards { 0.5 + 0.5 * random.f64() } else { 2.0 * random.f64() - 1.0 };
        let mut point: Vec<f64> = from.iter().map(|x| x + change() * x.abs().max(1.0)).collect();
        push_inside(model, &mut point, push.min(radius), options);
        point
    };
    // Where only derivatives fail, as on a kink, any nearby point will do.
    if orders_defined(model, x) > 0 && offer(&nudged(&original, MARGINS[1], true), x) {
        return *x != original;
    }
    for with_rows in [true, false] {
        for margin in MARGINS {
            let mut point = original.clone();
            for _ in 0..ROUNDS_PER_MARGIN {
                let mut requirements = terms.domain(&point);
                if requirements
                    .iter()
                    .any(|r| !inside(r, 0.0) && r.gradient.iter().all(|(_, slope)| *slope == 0.0))
                {
                    point = nudged(&point, margin, true);
                    requirements = terms.domain(&point);
                }
                let Some(nearest) = project(
                    model,
                    &point,
                    &requirements,
                    margin,
                    push.min(margin),
                    with_rows,
                    clock,
                ) else {
                    break;
                };
                point = nearest;
                if offer(&point, x) {
                    return *x != original;
                }
                if requirements.is_empty() {
                    break;
                }
            }
        }
    }
    for attempt in 0..RANDOM_TRIES {
        if offer(&nudged(&original, 10_f64.powi(attempt / 2 % 5 - 2), attempt % 2 == 0), x) {
            break;
        }
    }
    *x != original
}

fn inside(requirement: &Requirement, margin: f64) -> bool {
    requirement.value > requirement.lower + margin && requirement.value < requirement.upper - margin
}

/// The point nearest to `x` within the bounds that meets the linearised requirements, and the
/// linear rows if asked.
fn project(
    model: &Model,
    x: &[f64],
    requirements: &[Requirement],
    margin: f64,
    push: f64,
    with_rows: bool,
    clock: &Clock,
) -> Option<Vec<f64>> {
    let n = model.n();
    let mut nearest = if with_rows { model.linear_constraints() } else { Model::new(vec![0.0; n]) };
    let inner = |far: f64| {
        (0..n).map(|j| Start::pushed(far, model.lower[j], model.upper[j], 0.0)).collect::<Vec<_>>()
    };
    (nearest.lower, nearest.upper) = (inner(f64::NEG_INFINITY), inner(f64::INFINITY));
    let mut entries: Vec<_> = nearest.matrix.entries().collect();
    for requirement in requirements.iter().filter(|r| r.value.is_finite() && !r.gradient.is_empty())
    {
        let gradient = requirement.gradient.iter().filter(|(j, slope)| *j < n && slope.is_finite());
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
        || (0..nearest.m()).any(|i| nearest.row_lower[i] > nearest.row_upper[i])
    {
        return None;
    }
    // Few figures leave the point well inside its bounds, which suits a start.
    let options = Options { figures: 2.0, ..Options::default() };
    let solution =
        strategy::solve(&nearest, &options, &mut Session::new(clock, &options, &mut Silent));
    let mut point = (solution.status == Status::Optimal).then_some(solution.x)?;
    let slight = push / n as f64;
    point
        .iter_mut()
        .enumerate()
        .for_each(|(j, x)| *x = Start::pushed(*x, model.lower[j], model.upper[j], slight));
    Some(point)
}

/// The observer of a solve that the user did not ask for.
pub(super) struct Silent;

impl Observer for Silent {}
