//! A point with its active set, as first read from the solver's answer.

use std::sync::Arc;

use super::branch;
use super::finder::Finder;
use super::kink::Hold;
use super::limit::{Limit, Side, Source};
use super::local::Local;
use super::sweep::{Holds, Sweep};
use crate::expression::allowance::Allowance;
use crate::expression::atoms;
use crate::model::vector::norm;
use crate::model::{Model, Sizes, Solution, Written};
use crate::transform::units;

/// The distance to one kink may cost this many times the whole duality gap, since the multiplier of
/// a piece can be a small share of the kink's.
const GAPS_PER_KINK: f64 = 100.0;

/// A point with its active set. There is a row for each cone after the model's own.
#[derive(Clone)]
pub(super) struct Guess {
    pub variables: Vec<Limit>,
    pub rows: Vec<Limit>,
    pub holds: Holds,
    /// The rows that are cones at their tips, in rising order. Holds stand in for them.
    pub rows_at_tips: Vec<usize>,
    /// The solver's inaccuracy, until the kinks have been looked for.
    pub gap: Option<f64>,
}

impl Guess {
    pub fn new(model: &Model, solution: &Solution) -> Self {
        let fits = |sizes: &Arc<Sizes>| {
            (sizes.variables.len(), sizes.rows.len()) == (model.n(), model.m())
        };
        let sizes = solution.sizes.clone().filter(fits);
        let sizes = sizes.unwrap_or_else(|| Arc::new(units::fit_to(model, &model.start).sizes));
        let sign = model.sense.sign();
        let padded = |values: &[f64], count: usize| {
            values.iter().copied().chain(std::iter::repeat(0.0)).take(count).collect::<Vec<_>>()
        };
        let (mut x, z) =
            (padded(&solution.x, model.n()), padded(&solution.reduced_costs, model.n()));
        let [values, y] = [&solution.row_values, &solution.duals].map(|all| padded(all, model.m()));
        model.complete_lifted(&mut x);
        let mut gap = 0.0;
        // Of a slack and its multiplier, the one that is smaller for its size is the zero.
        let mut decide = |mut limit: Limit, multiplier: f64, size: f64| {
            let (side, slack) = match multiplier > 0.0 {
                _ if limit.lower == limit.upper => (Side::Both, 0.0),
                true => (Side::Lower, limit.value - limit.lower),
                false => (Side::Upper, limit.upper - limit.value),
            };
            limit.size = size.max(limit.value.abs());
            gap += if slack.is_finite() { (slack * multiplier).abs() } else { 0.0 };
            let weight = multiplier.abs() * limit.size / sizes.objective;
            if side == Side::Both || slack.max(0.0) / limit.size < weight {
                (limit.side, limit.multiplier) = (side, multiplier);
            }
            limit
        };
        let mut variables: Vec<Limit> = (0..model.n())
            .map(|j| {
                let limit =
                    Limit::inactive(Source::Variable(j), x[j], (model.lower[j], model.upper[j]));
                decide(limit, sign * z[j], sizes.variables[j])
            })
            .collect();
        let mut rows: Vec<Limit> = (0..model.m())
            .map(|i| {
                let bounds = (model.row_lower[i], model.row_upper[i]);
                decide(
                    Limit::inactive(Source::Row(i), values[i], bounds),
                    sign * y[i],
                    sizes.rows[i],
                )
            })
            .collect();
        for (k, cone) in model.cones.iter().enumerate() {
            let (t, rest) = (cone.start, cone.start + 1..cone.end);
            let size = variables[cone.clone()].iter().map(|member| member.size).fold(0.0, f64::max);
            let [near, far] = [-1.0, 1.0].map(|way| {
                let limit = Limit::inactive(
                    Source::Cone(k),
                    x[t] + way * norm(&x[rest.clone()]),
                    (0.0, f64::INFINITY),
                );
                decide(
                    limit,
                    (sign * z[t] - way * norm(&z[rest.clone()])).max(f64::MIN_POSITIVE),
                    size,
                )
            });
            for j in cone.clone().filter(|_| far.is_active()) {
                variables[j] =
                    Limit { size, ..Limit::equation(Source::Variable(j), x[j], sign * z[j]) };
            }
            rows.push(match (far.is_active(), near.is_active()) {
                (true, _) => Limit::free(Source::Cone(k), 0.0),
                (_, true) => Limit { multiplier: sign * z[t], ..near },
                _ => near,
            });
        }
        let [z, y] =
            [z, y].map(|all| all.into_iter().map(|entry| sign * entry).collect::<Vec<_>>());
        branch::hold(model, &mut variables, &mut rows, [&z, &y]);
        let gap = gap.max((solution.objective - solution.dual_objective).abs());
        Self {
            variables,
            rows,
            holds: Holds::default(),
            rows_at_tips: Vec::new(),
            gap: Some(GAPS_PER_KINK * gap),
        }
    }

    pub fn x(&self) -> Vec<f64> {
        self.variables.iter().map(|variable| variable.value).collect()
    }

    pub fn hold_rows_at_tips(
        &mut self,
        model: &Model,
        written: &Written,
        sweep: &Sweep<'_>,
        finder: &mut Finder,
    ) {
        let mut is_linear_in_part = vec![false; model.m()];
        model.matrix.entries().for_each(|(i, _, a)| is_linear_in_part[i] |= a != 0.0);
        for (i, terms) in written.functions.rows.iter().filter(|row| !is_linear_in_part[row.0]) {
            let row = &mut self.rows[*i];
            let sign = match (row.lower, row.upper) {
                (f64::NEG_INFINITY, 0.0) => 1.0,
                (0.0, f64::INFINITY) => -1.0,
                _ => continue,
            };
            let Some((id, hold)) =
                finder.row_tip(sweep, (terms, sign), row.multiplier, &self.variables)
            else {
                continue;
            };
            (row.side, row.multiplier) = (Side::Neither, 0.0);
            // The cone takes over from the bounds that give its factors their signs.
            for &factor in sweep.graph.operands(id) {
                let variable = self.variables.get_mut(factor as usize);
                variable
                    .filter(|it| matches!(it.side, Side::Lower | Side::Upper))
                    .into_iter()
                    .for_each(|it| it.flip(0.0));
            }
            self.holds.insert(id, hold);
            self.rows_at_tips.push(*i);
        }
        self.rows_at_tips.sort_unstable();
    }

    /// Takes over the point and the active set of `local`, of which the limits `flipped` are new.
    pub fn follow(&mut self, model: &Model, local: &Local, flipped: &[usize]) {
        let (n, m) = (self.variables.len(), self.rows.len());
        self.variables.copy_from_slice(&local.limits[..n]);
        self.rows.copy_from_slice(&local.limits[local.n..][..m]);
        // A norm that the step takes below zero is at its tip.
        for (&k, written) in flipped.iter().flat_map(|k| Some(k).zip(model.written.as_ref())) {
            let (Source::Switch(id), graph) = (local.limits[k].source, &written.lifted_graph)
            else {
                continue;
            };
            let entries = atoms::norm(graph, &Allowance::new(graph), id);
            if let Some(entries) =
                entries.filter(|all| all.iter().all(|entry| !entry.terms.is_empty()))
            {
                let multipliers = Some(vec![0.0; entries.len()]);
                self.holds.entry(id).or_insert(Hold::Tip { entries, multipliers, is_norm: true });
            }
        }
        let is_same_kink = |a: &Limit, b: &Limit| matches!((a.source, b.source), (Source::Piece(a, _), Source::Piece(b, _)) if a == b);
        let mut next = local.n + m;
        for group in local.limits[next..].chunk_by(is_same_kink) {
            let span = next..next + group.len();
            next = span.end;
            let Source::Piece(id, _) = group[0].source else { continue };
            if let Some(Hold::Tip { multipliers, .. }) = self.holds.get_mut(&id) {
                *multipliers = Some(group.iter().map(|limit| limit.multiplier).collect());
                continue;
            }
            let has_flipped = flipped
                .get(flipped.partition_point(|&k| k < span.start))
                .is_some_and(|k| span.contains(k));
            let index = |limit: &Limit| if let Source::Piece(_, k) = limit.source { k } else { 0 };
            let mut pieces: Vec<(usize, f64)> = group
                .iter()
                .filter(|limit| limit.is_active())
                .map(|limit| (index(limit), limit.multiplier))
                .collect();
            let (sign, count) = local.kinks[&id];
            // The only piece that is held has no row.
            if group.len() < count {
                let missing =
                    (0..group.len()).find(|&k| index(&group[k]) != k).unwrap_or(group.len());
                pieces.insert(pieces.partition_point(|piece| piece.0 < missing), (missing, 0.0));
            }
            if pieces.is_empty() {
                self.holds.remove(&id);
            } else if has_flipped || self.holds.contains_key(&id) {
                self.holds.insert(id, Hold::Pieces { sign, pieces });
            }
        }
    }
}
