//! Narrows a linear certificate by elimination.
//!
//! A conflict is irreducible exactly when its members cancel in only one way (Gleeson and Ryan).
//! While there is another, the certificate moves along it until some member has no weight left.

use crate::model::vector::{max_norm, normalised};
use crate::model::{Model, SparseMatrix};
use crate::solve::certificate::CANCELLATION;
use crate::solve::session::Clock;
use crate::solve::verify::pressed;

/// A larger dense tableau is not built.
const MOST_ENTRIES: usize = 1 << 20;
/// A difference below this share of its terms is rounding.
const NOISE: f64 = 1e-10;

/// A bound is easier to read than a row, so it counts for less in the size of a conflict.
pub(super) const BOUND_WEIGHT: f64 = 0.1;

/// An irreducible certificate among the members of this one, and how many members it has. It is for
/// the caller to verify.
pub(super) fn irreducible(
    model: &Model,
    weights: &[f64],
    clock: &Clock,
) -> Option<(Vec<f64>, usize)> {
    let mut weights = weights.to_vec();
    for _ in 0..super::ROUNDS {
        let tableau = Tableau::new(model, &weights, clock)?;
        let members =
            tableau.is_irreducible().then(|| 1 + tableau.dependent.iter().flatten().count());
        weights = tableau.narrow(clock)?;
        if let Some(members) = members {
            return Some((weights, members));
        }
    }
    None
}

/// A row or bound of the certificate, with its weight as a positive amount.
#[derive(Clone, Copy)]
struct Part {
    /// A row, and its weight for each unit of the amount.
    row: Option<(usize, f64)>,
    amount: f64,
}

/// One way in which members cancel: what a unit more of `part` does to the others.
struct Way {
    part: Part,
    /// The change in each dependent part, then in the sum of all amounts, then in the margin.
    changes: Vec<f64>,
}

impl Way {
    fn totals(&self) -> (f64, f64) {
        (self.changes[self.changes.len() - 2], self.changes[self.changes.len() - 1])
    }
}

struct Tableau {
    rows: usize,
    /// For each variable in the certificate's rows, the part that makes its terms cancel.
    dependent: Vec<Option<Part>>,
    ways: Vec<Way>,
}

impl Tableau {
    /// `None` if the certificate is too large to hold densely.
    fn new(model: &Model, weights: &[f64], clock: &Clock) -> Option<Self> {
        let (variables, by_row) = weighted_rows(model, weights);
        let (length, rows) = (variables.len(), weights.iter().filter(|&&y| y != 0.0).count());
        (length * rows <= MOST_ENTRIES).then_some(())?;
        let multiplier = |&j: &usize| {
            let terms = model.matrix.column(j).map(|(i, a)| a * weights[i]);
            less(
                -terms.clone().map(|term| term.min(0.0)).sum::<f64>(),
                terms.map(|term| term.max(0.0)).sum(),
            )
        };
        let multipliers: Vec<f64> = variables.iter().map(multiplier).collect();
        let way = |i: usize| {
            let size = by_row.column(i).fold(0.0, |size: f64, (_, a)| size.max(a.abs()));
            let unit = weights[i].signum() / if size > 0.0 { size } else { 1.0 };
            let mut changes = vec![0.0; length + 2];
            let (mut sum, mut margin) =
                (1.0, unit * pressed(unit, model.row_lower[i], model.row_upper[i]));
            for (k, a) in by_row.column(i) {
                let (j, z) = (variables[k], multipliers[k]);
                changes[k] = -a * unit * BOUND_WEIGHT.copysign(z);
                if z != 0.0 {
                    sum += changes[k];
                    margin -= a * unit * pressed(z, model.lower[j], model.upper[j]);
                }
            }
            changes[length..].copy_from_slice(&[sum, margin]);
            Way { part: Part { row: Some((i, unit)), amount: weights[i] / unit }, changes }
        };
        let bound =
            |z: &f64| (*z != 0.0).then(|| Part { row: None, amount: BOUND_WEIGHT * z.abs() });
        let mut tableau = Self {
            rows: model.m(),
            dependent: multipliers.iter().map(bound).collect(),
            ways: (0..model.m()).filter(|&i| weights[i] != 0.0).map(way).collect(),
        };
        // Where no bound takes part, the rows must cancel among themselves. Short columns fill least.
        let mut unbounded: Vec<usize> = (0..length).filter(|&k| multipliers[k] == 0.0).collect();
        unbounded.sort_by_key(|&k| model.matrix.span(variables[k]).len());
        for k in unbounded {
            clock.expired().is_none().then_some(())?;
            let size = |way: usize| tableau.ways[way].changes[k].abs();
            let largest = (0..tableau.ways.len()).max_by(|&a, &b| size(a).total_cmp(&size(b)))?;
            if size(largest) > 0.0 {
                tableau.exchange(largest, k);
            }
        }
        Some(tableau)
    }

    /// Whether the members cancel in only one way, which needs them all.
    fn is_irreducible(&self) -> bool {
        let [way] = &self.ways[..] else { return false };
        self.dependent
            .iter()
            .zip(&way.changes)
            .all(|(part, &change)| part.is_none() || change > 0.0)
    }

    /// The weights of a certificate with one way left. Each move lowers the sum of the amounts
    /// over the margin, which favours a small conflict.
    fn narrow(mut self, clock: &Clock) -> Option<Vec<f64>> {
        while self.ways.len() > 1 {
            clock.expired().is_none().then_some(())?;
            let (sum, margin) = self.ways.iter().fold((0.0, 0.0), |(sum, margin), way| {
                (sum + way.part.amount * way.totals().0, margin + way.part.amount * way.totals().1)
            });
            let slope = |way: &Way| way.totals().0 * margin - way.totals().1 * sum;
            let gain = |way: usize| slope(&self.ways[way]).abs() * self.ways[way].part.amount;
            let chosen = (0..self.ways.len()).max_by(|&a, &b| gain(a).total_cmp(&gain(b)))?;
            self.follow(chosen, if slope(&self.ways[chosen]) < 0.0 { 1.0 } else { -1.0 });
        }
        let (Way { part, changes }, mut weights) = (self.ways.pop()?, vec![0.0; self.rows]);
        let dependent = self.dependent.iter().zip(changes).map(|(part, change)| (*part, change));
        for (part, amount) in dependent.chain([(Some(part), 1.0)]) {
            if let Some((i, unit)) = part.and_then(|part| part.row) {
                weights[i] = unit * amount.max(0.0);
            }
        }
        Some(normalised(weights))
    }

    /// Moves along a way, forwards or backwards, until a part runs out, and drops that part.
    fn follow(&mut self, chosen: usize, direction: f64) {
        let Way { part, changes } = &mut self.ways[chosen];
        // A pivot this small is rounding that several steps have left.
        let least = 1e3 * f64::EPSILON * max_norm(&changes[..self.dependent.len()]);
        let falls =
            self.dependent.iter().zip(&*changes).enumerate().filter_map(|(k, (part, change))| {
                Some((k, part.as_ref()?.amount, -direction * change)).filter(|fall| fall.2 > least)
            });
        let own = if direction < 0.0 { part.amount } else { f64::INFINITY };
        let step = falls.clone().fold(own, |step, (_, amount, rate)| step.min(amount / rate));
        if step.is_infinite() {
            // Nothing falls, so this way is a better certificate by itself.
            self.ways = vec![self.ways.swap_remove(chosen)];
            return;
        }
        // Of the parts that run out together, the fastest is the most accurate pivot.
        let reach = step * (1.0 + CANCELLATION);
        let blockers = falls.filter(|&(_, amount, rate)| own > reach && amount / rate <= reach);
        let blocker = blockers.max_by(|a, b| a.2.total_cmp(&b.2)).map(|fall| fall.0);
        part.amount += direction * step;
        for (part, change) in self.dependent.iter_mut().zip(&*changes) {
            if let Some(Part { amount, .. }) = part {
                *amount = less(*amount, -direction * step * change).max(0.0);
            }
        }
        match blocker {
            Some(k) => self.exchange(chosen, k),
            None => drop(self.ways.swap_remove(chosen)),
        }
    }

    /// Holds the `k`th dependent part at zero, by making a way's own part depend on the others.
    fn exchange(&mut self, chosen: usize, k: usize) {
        let pivot = self.ways.swap_remove(chosen);
        for way in self.ways.iter_mut().filter(|way| way.changes[k] != 0.0) {
            let ratio = way.changes[k] / pivot.changes[k];
            for (change, other) in way.changes.iter_mut().zip(&pivot.changes) {
                *change = less(*change, ratio * other);
            }
            way.changes[k] = -ratio;
        }
        self.dependent[k] = Some(pivot.part);
    }
}

/// The difference, or zero if only rounding is left.
fn less(value: f64, other: f64) -> f64 {
    let difference = value - other;
    if difference.abs() > NOISE * other.abs() { difference } else { 0.0 }
}

/// The variables in the rows that have a weight, and a column for each row with its entries in them.
pub(super) fn weighted_rows(model: &Model, weights: &[f64]) -> (Vec<usize>, SparseMatrix) {
    let (mut variables, mut entries) = (Vec::new(), Vec::new());
    for (i, j, a) in model.matrix.entries().filter(|&(i, _, a)| weights[i] != 0.0 && a != 0.0) {
        if variables.last() != Some(&j) {
            variables.push(j);
        }
        entries.push((variables.len() - 1, i, a));
    }
    let by_row = SparseMatrix::collect(variables.len(), model.m(), entries.iter().copied());
    (variables, by_row)
}
