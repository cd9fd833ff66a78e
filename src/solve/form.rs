//! The form in which a model is solved: the rewrites on the way in, and the same in reverse on the way out.

use super::session::Session;
use super::verify::is_feasible;
use super::{conflict, paired, strategy};
use crate::model::{Event, Model, Phase, Solution, Status};
use crate::options::Options;
use crate::transform::definitions::Relaxed;
use crate::transform::either::EitherRows;
use crate::transform::origin::Origin;

/// Kinks and "not both" rows can be solved as pairs or as written. Pairs go first, but for a system of
/// equations, whose root Newton's method finds from either side of a kink.
pub(super) fn solve(model: &Model, options: &Options, session: &mut Session<'_>) -> Solution {
    let pairs_first = model.has_objective() || !model.pairs.is_empty();
    let mut made_pairs = false;
    let first = in_form(model, pairs_first, options, session, |made| {
        made_pairs = made;
        true
    });
    let first = first.expect("it was not declined");
    if strategy::is_settled(&first) || session.is_over() || (pairs_first && !made_pairs) {
        return first;
    }
    let second = in_form(model, !pairs_first, options, session, |made| made != made_pairs);
    second
        .filter(|second| {
            let refutes = strategy::is_settled(second) && !is_feasible(&first, options);
            refutes || strategy::replaces(model, second, &first, options)
        })
        .unwrap_or(first)
}

/// `goes_on` is told whether the rewrites have made any pairs.
fn in_form(
    user: &Model,
    pairs: bool,
    options: &Options,
    session: &mut Session<'_>,
    goes_on: impl FnOnce(bool) -> bool,
) -> Option<Solution> {
    let either = (pairs && options.reformulate).then(|| EitherRows::find(user)).flatten();
    let model = either.as_ref().map_or(user, |either| &either.model);
    let relaxed = (pairs && options.reformulate).then(|| Relaxed::find(model)).flatten();
    let model = relaxed.as_ref().map_or(model, |relaxed| &relaxed.model);
    let origin = Origin::new(model, options, pairs);
    let natural = origin.as_ref().map_or(model, |origin| &origin.natural);
    goes_on(relaxed.is_some() || natural.pairs.len() > user.pairs.len()).then_some(())?;
    if session.has_begun() {
        session.enter(Phase::Restarting);
    }
    let counts = [
        ("row of which one factor is zero", either.as_ref().map(EitherRows::count)),
        ("defining equation", relaxed.as_ref().map(Relaxed::count)),
    ];
    let counts = counts.into_iter().filter_map(|(kind, count)| Some((kind, count?)));
    let rewritten = origin.iter().flat_map(|origin| &origin.rewritten).copied();
    session.event(&Event::Rewritten(&counts.chain(rewritten).collect::<Vec<_>>()));
    let (mut solution, has_duals) =
        session.on(origin.as_ref(), |session| in_natural_units(natural, options, session));
    if let Some(origin) = &origin {
        solution = origin.restore(solution);
        solution.global = solution.global && !origin.is_convex_only_where_rows_fix();
    }
    solution.drop_lifted(model.variable_count(), model.row_count());
    if let Some(relaxed) = &relaxed {
        solution = relaxed.restore(solution, options);
    }
    if let Some(either) = &either {
        solution = either.restore(solution, has_duals, options);
    }
    Some(solution)
}

/// Also returns whether the duals hold on every branch, if there are pairs.
fn in_natural_units(
    natural: &Model,
    options: &Options,
    session: &mut Session<'_>,
) -> (Solution, bool) {
    let origin = session.origin;
    let (is_convex, proved_convex) =
        origin.map_or((false, false), |origin| (origin.is_convex, origin.stays_convex));
    let options = &Options {
        proved_convex,
        has_kinks: origin.is_some_and(|origin| origin.has_kinks),
        // Lifted apart, the terms of a convex sum need not be convex, so the pivots' signs are not known.
        assume_convex: options.assume_convex || (proved_convex && natural.lifted == 0),
        ..options.clone()
    };
    let (mut solution, has_duals) = match origin.filter(|_| !natural.pairs.is_empty()) {
        Some(origin) => paired::solve(origin, options, session),
        None => {
            let first = strategy::solve(natural, natural, options, session);
            (conflict::explain(natural, first, options, session), true)
        }
    };
    let is_quadratic = natural.nonlinear.is_none() && natural.pairs.is_empty();
    solution.nonconvex &= !is_convex;
    solution.global =
        solution.status == Status::Optimal && (is_convex || (is_quadratic && !solution.nonconvex));
    (solution, has_duals)
}
