//! The record of what presolve did, and how to undo each step.
//!
//! Each step is stated in terms of the model as it stood at the time, and as a minimisation.
//! Undoing it turns a solution of the model after it into one of the model before it.

use super::activity::Interval;

/// A run of saved entries.
#[derive(Clone, Copy)]
pub struct Saved {
    start: usize,
    end: usize,
}

/// Which of a pair of bounds were replaced by tighter ones.
#[derive(Clone, Copy)]
pub struct Replaced {
    pub lower: bool,
    pub upper: bool,
}

impl Replaced {
    /// Only the sign decides. An interior point is never exactly at a bound, and moving a
    /// multiplier to the bound that it really belongs to leaves its product with the slack alone.
    fn carries(self, multiplier: f64) -> bool {
        if multiplier > 0.0 { self.lower } else { self.upper }
    }
}

pub enum PrimalStep {
    /// `pivot x[column] + others = value`
    Solve { column: u32, pivot: f64, others: Saved, value: f64 },
    /// Moves `x[column]` as little as will put `pivot x[column] + others` in `target`.
    Fit { column: u32, pivot: f64, others: Saved, target: Interval, bounds: Interval },
}

pub enum DualStep {
    /// Works out a reduced cost that an earlier step needs.
    Price { column: u32, cost: f64, entries: Saved },
    /// The row, where it has this coefficient, gave the column bounds.
    Bound { row: u32, column: u32, coefficient: f64, replaced: Replaced },
    /// The row held all its variables at bounds. Its dual has this sign.
    Force { row: u32, sign: f64, entries: Saved },
    /// The row was used to eliminate a column, whose reduced cost is therefore zero.
    Eliminate { row: u32, pivot: f64, cost: f64, others: Saved },
    /// `row`, which is `ratio` times `kept`, gave it bounds.
    Share { row: u32, kept: u32, ratio: f64, replaced: Replaced },
    /// `row` became `scale` times what is left of it without `ratio` times `kept`.
    Subtract { row: u32, kept: u32, ratio: f64, scale: f64 },
}

/// Whether a point is recovered, or a ray or certificate, for which all constants are zero.
#[derive(Clone, Copy, PartialEq)]
pub enum Goal {
    Point,
    Direction,
}

impl Goal {
    fn constant(self, value: f64) -> f64 {
        if self == Self::Point { value } else { 0.0 }
    }

    fn interval(self, interval: Interval) -> Interval {
        if self == Self::Point { interval } else { interval.recession() }
    }
}

#[derive(Default)]
pub struct History {
    pub primal: Vec<PrimalStep>,
    pub dual: Vec<DualStep>,
    indices: Vec<u32>,
    values: Vec<f64>,
}

impl History {
    pub fn save(&mut self, entries: impl IntoIterator<Item = (usize, f64)>) -> Saved {
        let start = self.values.len();
        for (index, value) in entries {
            self.indices.push(index as u32);
            self.values.push(value);
        }
        Saved { start, end: self.values.len() }
    }

    fn entries(&self, Saved { start, end }: Saved) -> impl Iterator<Item = (usize, f64)> {
        self.indices[start..end]
            .iter()
            .zip(&self.values[start..end])
            .map(|(&k, &v)| (k as usize, v))
    }

    /// The columns whose reduced costs are worked out.
    pub fn priced(&self) -> impl Iterator<Item = usize> {
        self.dual.iter().filter_map(|step| match step {
            DualStep::Price { column, .. } => Some(*column as usize),
            _ => None,
        })
    }

    /// The columns whose values come from an equation.
    pub fn solved(&self) -> impl Iterator<Item = usize> {
        self.primal.iter().filter_map(|step| match step {
            PrimalStep::Solve { column, .. } => Some(*column as usize),
            PrimalStep::Fit { .. } => None,
        })
    }

    fn dot(&self, saved: Saved, vector: &[f64]) -> f64 {
        self.entries(saved).map(|(k, value)| value * vector[k]).sum()
    }

    /// `x` arrives with the values of the kept and the fixed variables, and those to fit others from.
    pub fn undo_primal(&self, goal: Goal, x: &mut [f64]) {
        for step in self.primal.iter().rev() {
            match *step {
                PrimalStep::Solve { column, pivot, others, value } => {
                    x[column as usize] = (goal.constant(value) - self.dot(others, x)) / pivot;
                }
                PrimalStep::Fit { column, pivot, others, target, bounds } => {
                    let allowed = goal.interval(target).shifted(-self.dot(others, x)).over(pivot);
                    let value = &mut x[column as usize];
                    *value = goal.interval(bounds).nearest(allowed.nearest(*value));
                }
            }
        }
    }

    /// `y` arrives with the duals of the kept rows and zeros elsewhere, and `z` with what the
    /// quadratic and nonlinear terms add to the reduced costs.
    pub fn undo_dual(&self, goal: Goal, y: &mut [f64], mut z: Vec<f64>) {
        for step in self.dual.iter().rev() {
            match *step {
                DualStep::Price { column, cost, entries } => {
                    z[column as usize] += goal.constant(cost) - self.dot(entries, y);
                }
                DualStep::Bound { row, column, coefficient, replaced } => {
                    if replaced.carries(z[column as usize]) {
                        y[row as usize] += std::mem::take(&mut z[column as usize]) / coefficient;
                    }
                }
                DualStep::Force { row, sign, entries } => {
                    let needs = self.entries(entries).map(|(j, a)| sign * z[j] / a);
                    let dual = sign * needs.fold(0.0, f64::max);
                    self.entries(entries).for_each(|(j, a)| z[j] -= a * dual);
                    y[row as usize] = dual;
                }
                DualStep::Eliminate { row, pivot, cost, others } => {
                    y[row as usize] = (goal.constant(cost) - self.dot(others, y)) / pivot;
                }
                DualStep::Subtract { row, kept, ratio, scale } => {
                    y[row as usize] *= scale;
                    y[kept as usize] -= ratio * y[row as usize];
                }
                DualStep::Share { row, kept, ratio, replaced } => {
                    if replaced.carries(y[kept as usize]) {
                        y[row as usize] = std::mem::take(&mut y[kept as usize]) / ratio;
                    }
                }
            }
        }
    }
}
