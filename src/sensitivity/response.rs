//! How the optimum of a [`Local`] moves with its costs and bounds, while the active set stays.

use super::limit::{Limit, ZERO};
use super::local::Local;
use super::system::System;
use crate::model::vector::{dot, norm};

/// A rate below this share of the largest is rounding.
const STILL: f64 = 1e-7;

/// A change in each variable's cost, and in the bounds of each limit.
pub(super) struct Push {
    pub costs: Vec<f64>,
    pub shifts: Vec<f64>,
    /// It is what rounding and the solver have left of the optimality conditions.
    pub is_residual: bool,
}

impl Push {
    pub fn none(local: &Local) -> Self {
        Self {
            costs: vec![0.0; local.n],
            shifts: vec![0.0; local.limits.len()],
            is_residual: false,
        }
    }
}

/// The change in the value and the multiplier of each limit.
pub(super) struct Response {
    pub values: Vec<f64>,
    pub multipliers: Vec<f64>,
}

impl Response {
    fn shares<'a>(&'a self, local: &'a Local) -> impl Iterator<Item = f64> + 'a {
        local.limits.iter().enumerate().map(|(k, limit)| {
            (self.values[k].abs() / limit.size).max(self.multipliers[k].abs() / limit.dual_size)
        })
    }

    /// The largest change, as a share of its size.
    pub fn length(&self, local: &Local) -> f64 {
        self.shares(local).fold(0.0, f64::max)
    }

    /// The limits that change about that much.
    pub fn largest(&self, local: &Local) -> Vec<usize> {
        let least = 0.1 * self.length(local);
        self.shares(local)
            .enumerate()
            .filter(|share| share.1 >= least)
            .map(|share| share.0)
            .collect()
    }
}

/// A condition of the active set: how much room it has, and how fast a response changes that.
pub(super) struct Margin {
    pub limit: usize,
    pub room: f64,
    pub rate: f64,
}

impl Margin {
    /// The limit is at its bound with a multiplier of zero.
    pub fn is_degenerate(&self) -> bool {
        self.room <= ZERO
    }
}

impl Local {
    /// Also returns whether the active set can follow the push. If not, the response is a huge move
    /// along a direction that the KKT system leaves free.
    pub fn respond(&self, system: &mut System, push: &Push) -> (Response, bool) {
        let (n, is_active) = (self.n, |k: usize| self.limits[k].is_active());
        let mut values: Vec<f64> = (0..self.limits.len())
            .map(|k| if k < n && is_active(k) { push.shifts[k] } else { 0.0 })
            .collect();
        let mut rhs = vec![0.0; self.limits.len()];
        let (top, bottom) = rhs.split_at_mut(n);
        self.hessian.add_symmetric_product(&values[..n], top);
        self.jacobian.add_product(&values[..n], bottom);
        top.iter_mut().zip(&push.costs).for_each(|(entry, cost)| *entry = -*entry - cost);
        bottom.iter_mut().zip(&push.shifts[n..]).for_each(|(entry, shift)| *entry = shift - *entry);
        let size = |k: usize| {
            let Limit { size, dual_size, .. } = self.limits[k];
            match (push.is_residual, k < n) {
                (true, true) => dual_size,
                (true, false) => size,
                (false, true) => push.costs[k],
                (false, false) => push.shifts[k],
            }
        };
        let is_consistent = system.solve(&mut rhs, size);

        let mut multipliers = vec![0.0; self.limits.len()];
        for (k, &change) in rhs.iter().enumerate() {
            match (k < n, is_active(k)) {
                (true, false) => values[k] = change,
                (false, true) => multipliers[k] = -change,
                _ => {}
            }
        }
        let ((x, rows), (z, y)) = (values.split_at_mut(n), multipliers.split_at_mut(n));
        self.jacobian.add_product(x, rows);
        self.hessian.add_symmetric_product(x, z);
        for (j, z) in z.iter_mut().enumerate() {
            *z = if is_active(j) {
                *z + push.costs[j] - self.jacobian.column_dot(j, y)
            } else {
                0.0
            };
        }
        (Response { values, multipliers }, is_consistent)
    }

    pub fn take(&mut self, step: &Response) {
        for (k, limit) in self.limits.iter_mut().enumerate() {
            limit.value =
                if limit.is_active() { limit.target() } else { limit.value + step.values[k] };
            limit.multiplier += step.multipliers[k];
        }
    }

    /// The active limits whose multipliers a null vector of the KKT matrix changes.
    pub fn dependent(&self, null: &[f64]) -> impl Iterator<Item = usize> {
        let (x, y) = null.split_at(self.n);
        let mut sums = vec![(0.0, 0.0); self.n];
        let rows = self.jacobian.entries().map(|(i, j, a)| (j, a * y[i]));
        for (j, term) in rows.chain(self.hessian.mirrored_entries().map(|(i, j, h)| (j, h * x[i])))
        {
            sums[j] = (sums[j].0 + term, sums[j].1 + term.abs());
        }
        (0..self.limits.len()).filter(move |&k| {
            let (sum, terms): (f64, f64) = sums.get(k).copied().unwrap_or((null[k], 0.0));
            self.limits[k].is_active() && sum.abs() > STILL.sqrt() * terms
        })
    }

    /// Every condition of the active set, with its rate if there is a `change`.
    pub fn margins(&self, change: Option<(&Push, &Response)>) -> Vec<Margin> {
        let multiplier = |k: usize| change.map_or(0.0, |change| change.1.multipliers[k]);
        let mut margins = Vec::new();
        for (k, limit) in self.limits.iter().enumerate() {
            let slack = change.map_or(0.0, |(push, response)| response.values[k] - push.shifts[k]);
            let own = limit.margins(slack, multiplier(k));
            margins.extend(own.map(|(room, rate)| Margin { limit: k, room, rate }));
        }
        for tip in &self.tips {
            let now: Vec<f64> =
                self.limits[tip.clone()].iter().map(|limit| limit.multiplier).collect();
            let rates: Vec<f64> = tip.clone().map(multiplier).collect();
            let (length, size) = (norm(&now[1..]), now[0].abs().max(f64::MIN_POSITIVE));
            let room = (now[0] - length) / size;
            let rate = if room <= ZERO {
                (rates[0] - dot(&now[1..], &rates[1..]) / size) / size
            } else {
                // The chord to the end of the step tells whether that is inside the cone.
                let end: Vec<f64> = now.iter().zip(&rates).map(|(now, rate)| now + rate).collect();
                (end[0] - norm(&end[1..])) / size - room
            };
            margins.push(Margin { limit: tip.start, room, rate });
        }
        let still = change.map_or(0.0, |change| STILL * change.1.length(self));
        margins
            .iter_mut()
            .filter(|margin| margin.rate.abs() <= still)
            .for_each(|margin| margin.rate = 0.0);
        margins
    }
}
