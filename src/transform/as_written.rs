//! Checks on the expressions as the user wrote them, which no rewrite or lifting has touched.

use super::reformulate::Limits;
use crate::expression::growth::{self, Growth, Growths};
use crate::expression::range::Ranges;
use crate::expression::rounding::{self, Computed};
use crate::expression::{Walker, ridges, values};
use crate::model::vector::{dot, excess};
use crate::model::{Limit, Member, Model, Solution, Status, Written};
use crate::options::Options;

/// The model's functions at a point.
pub(super) struct Values {
    /// With its constant.
    pub objective: Computed,
    pub rows: Vec<Computed>,
    /// The sum of the magnitudes of each row's terms.
    pub terms: Vec<f64>,
    nodes: Vec<Computed>,
}

pub(super) fn linear_objective<'a>(model: &'a Model, written: &'a Written) -> (&'a [f64], f64) {
    let (cost, added) =
        written.unexpanded.as_ref().map_or((&model.cost, 0.0), |(cost, added)| (cost, *added));
    (cost, model.constant - added)
}

/// `x` has the user's variables. `None` if the model is not a stub's.
pub(super) fn evaluate(model: &Model, x: &[f64]) -> Option<Values> {
    let (written, m) = (model.written.as_ref()?, model.row_count());
    let (nodes, (cost, constant)) =
        (rounding::at(&written.graph, x), linear_objective(model, written));
    let (mut rows, mut terms) = (vec![Computed::default(); m], vec![0.0; m]);
    for (i, j, a) in model.matrix.entries().filter(|entry| entry.0 < m && entry.1 < x.len()) {
        rows[i].value += a * x[j];
        terms[i] += (a * x[j]).abs();
    }
    for (i, own) in &written.functions.rows {
        rows[*i] = rounding::sum(&nodes, rows[*i].value, own.iter().copied());
        terms[*i] +=
            own.iter().map(|&(id, weight)| (weight * nodes[id as usize].value).abs()).sum::<f64>();
    }
    let mut objective =
        rounding::sum(&nodes, dot(cost, x), written.functions.objective.iter().copied());
    objective.value += constant;
    Some(Values { objective, rows, terms, nodes })
}

impl Values {
    /// The most that the far side of a kink at the point could take off the Lagrangian, if each
    /// variable moved by its `reach`. A kink is at the point if `nearness` of that move gets to it.
    pub fn fall_beyond_kinks(
        &self,
        model: &Model,
        duals: &[f64],
        moves: (impl Fn(usize) -> f64, f64),
        is_paired: &[bool],
    ) -> f64 {
        let Some(written) = &model.written else { return 0.0 };
        let roots = written.functions.each().flat_map(|(row, terms)| {
            let factor = model.sense.sign() * row.map_or(1.0, |i| -duals[i]);
            terms.iter().map(move |&(id, weight)| (id, factor * weight))
        });
        let ranges = || {
            Ranges::new(&written.graph, Limits::of(model, written).setting(model, written).bounds)
        };
        ridges::largest_fall(&written.graph, &self.nodes, roots, moves, ranges, is_paired)
    }
}

/// Gives a solution the values that the model as written has at its x, and withdraws a claim that they
/// do not bear out on these `rows`.
pub(super) fn revalue(model: &Model, solution: &mut Solution, rows: &[usize], options: &Options) {
    let Some(found) = evaluate(model, &solution.x[..model.variable_count()]) else { return };
    solution.dual_objective += found.objective.value - solution.objective;
    solution.objective = found.objective.value;
    solution.row_values = found.rows.iter().map(|row| row.value).collect();
    for &i in rows {
        let value = solution.row_values[i];
        let missed = excess(value, model.row_lower[i], model.row_upper[i]) / (1.0 + found.terms[i]);
        let missed = if value.is_nan() { f64::INFINITY } else { missed };
        solution.primal_infeasibility = solution.primal_infeasibility.max(missed);
    }
    let has_point =
        matches!(solution.status, Status::Optimal | Status::Suboptimal | Status::Unbounded);
    if has_point
        && (solution.primal_infeasibility > options.rough_feasibility()
            || solution.objective.is_nan())
    {
        (solution.status, solution.global, solution.ray) = (Status::NumericalFailure, false, None);
    }
}

/// The linear rows with one variable that tighten its bounds, where that variable is in a nonlinear
/// term of one of the `rows`. Analyses take them for bounds.
pub(super) fn rows_taken_for_bounds(model: &Model, rows: &[Member]) -> Vec<Member> {
    let Some(written) = &model.written else { return Vec::new() };
    let (mut is_member, mut is_used) = (vec![false; model.m()], vec![false; written.graph.len()]);
    rows.iter().for_each(|member| is_member[member.index] = true);
    let terms = written.functions.rows.iter().filter(|row| is_member[row.0]).flat_map(|row| &row.1);
    let mut walker = Walker::new(&written.graph);
    walker
        .reach(&written.graph, terms.map(|term| term.0))
        .iter()
        .for_each(|&id| is_used[id as usize] = true);
    written.functions.rows.iter().for_each(|row| is_member[row.0] = true);
    let by_row = model.matrix.transpose();
    let tightening = |index: usize| {
        let [(j, a)] = by_row.column(index).filter(|entry| entry.1 != 0.0).collect::<Vec<_>>()[..]
        else {
            return None;
        };
        let cuts = |bound: f64, way: f64| {
            if way > 0.0 { bound / a > model.lower[j] } else { bound / a < model.upper[j] }
        };
        let limit = match (cuts(model.row_lower[index], a), cuts(model.row_upper[index], -a)) {
            (true, true) => Limit::Both,
            (true, false) => Limit::Lower,
            (false, true) => Limit::Upper,
            (false, false) => return None,
        };
        is_used[j].then_some(Member { index, limit })
    };
    (0..model.row_count()).filter(|&i| !is_member[i]).filter_map(tightening).collect()
}

/// Whether the objective improves without end along `ray` from the feasible point `x`, while every
/// row holds from some distance on. A convex row that stays bounded never rises at all.
pub(super) fn is_ray(model: &Model, x: &[f64], ray: &[f64]) -> bool {
    let Some(written) = &model.written else { return false };
    let growths = Growths::new(&written.graph, &values::at(&written.graph, x), ray);
    let slopes = |terms: &mut dyn Iterator<Item = (usize, f64)>| {
        growth::linear(terms.filter(|term| term.0 < ray.len()).map(|(j, a)| a * ray[j]), 0.0)
    };
    let costs = slopes(&mut linear_objective(model, written).0.iter().copied().enumerate());
    let objective = growths.of_sum(costs, written.functions.objective.iter().copied());
    let is_open =
        |way: f64, lower: f64, upper: f64| if way > 0.0 { upper } else { lower }.is_infinite();
    if objective.is_none_or(|growth| model.sense.sign() * growth.escape() >= 0.0)
        || (0..ray.len()).any(|j| ray[j] != 0.0 && !is_open(ray[j], model.lower[j], model.upper[j]))
    {
        return false;
    }
    let by_row = model.matrix.transpose();
    let mut rows: Vec<Option<Growth>> =
        (0..model.row_count()).map(|i| slopes(&mut by_row.column(i))).collect();
    for (i, terms) in &written.functions.rows {
        rows[*i] = growths.of_sum(rows[*i], terms.iter().copied());
    }
    let holds = |(i, growth): (usize, &Option<Growth>)| {
        growth
            .map(Growth::escape)
            .is_some_and(|way| way == 0.0 || is_open(way, model.row_lower[i], model.row_upper[i]))
    };
    let levels_off =
        |i: usize| rows[i].is_some_and(|growth| growth.escape() == 0.0 && !growth.is_constant);
    let levelling = written.functions.rows.iter().filter(|row| levels_off(row.0));
    rows.iter().enumerate().all(holds)
        && Limits::of(model, written)
            .setting(model, written)
            .are_convex(levelling.map(|(i, terms)| (*i, &terms[..])))
}
