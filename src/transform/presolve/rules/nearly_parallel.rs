//! Two equations that are almost multiples of one another. One is replaced by their difference,
//! which the solver's tolerances would otherwise hide.

use super::Rule;
use super::parallel::signature;
use crate::transform::presolve::activity::Interval;
use crate::transform::presolve::history::DualStep;
use crate::transform::presolve::tolerance;
use crate::transform::presolve::workspace::Workspace;

/// The solver tells rows apart that differ by more than this share.
const NEAR: f64 = 1e-6;
/// A difference is meant if it shows this many digits before the data's last.
const SPARE_DIGITS: i32 = 2;

impl Workspace<'_> {
    /// Must come before any edit, as it reads the digits of the user's data.
    pub fn separate_nearly_parallel_equations(&mut self) {
        let mut equations = Vec::new();
        for i in 0..self.model.m() {
            if self.is_linear_row[i] && self.row_bounds[i].is_point() {
                self.tidy_row(i);
                equations.push((signature(self.rows.entries(i)), i));
            }
        }
        equations.sort_unstable_by(|(a, _), (b, _)| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
        let are_alike = |(a, _): &((u64, f64), usize), (b, _): &((u64, f64), usize)| {
            a.0 == b.0 && (a.1 - b.1).abs() <= NEAR.sqrt() * a.1.abs()
        };
        for group in equations.chunk_by(are_alike) {
            // Backwards, so that each row is subtracted before it is replaced.
            group.windows(2).rev().for_each(|pair| self.separate(pair[0].1, pair[1].1));
        }
    }

    fn separate(&mut self, kept: usize, i: usize) {
        let [base, own] = [kept, i].map(|row| self.rows.entries(row).collect::<Vec<_>>());
        let pairs = || base.iter().zip(&own);
        if own.len() < 2 || base.len() != own.len() || pairs().any(|(b, a)| b.0 != a.0) {
            return;
        }
        // The middle ratio cancels the most entries.
        let mut ratios: Vec<f64> = pairs().map(|(b, a)| a.1 / b.1).collect();
        let ratio = *ratios.select_nth_unstable_by(own.len() / 2, f64::total_cmp).1;
        let differences: Vec<f64> =
            pairs().map(|(b, a)| tolerance::add(a.1, -ratio * b.1)).collect();
        let shares = differences.iter().zip(&own).map(|(d, a)| (d / a.1).abs());
        let share = shares.fold(0.0, f64::max);
        if share == 0.0 || share > NEAR || share < rounding(base.iter().chain(&own).map(|e| e.1)) {
            return;
        }
        let scale = share.recip().log2().round().exp2();
        let value = tolerance::add(self.row_bounds[i].lower, -ratio * self.row_bounds[kept].lower);
        let bounds = Interval::point(scale * value);
        if !bounds.is_ordinary() {
            return;
        }
        self.note(Rule::NearlyParallel);
        for (&(j, old), difference) in own.iter().zip(differences) {
            for change in [-old, scale * difference] {
                self.rows.add(i, j, change);
                self.columns.add(j, i, change);
            }
        }
        self.row_bounds[i] = bounds;
        self.history.dual.push(DualStep::Subtract {
            row: i as u32,
            kept: kept as u32,
            ratio,
            scale,
        });
        if !self.dual_start.is_empty() {
            self.dual_start[kept] += ratio * self.dual_start[i];
            self.dual_start[i] /= scale;
        }
    }
}

/// The relative difference that could come of writing these values to as few digits as they have,
/// or of keeping them in single precision.
fn rounding(mut values: impl Iterator<Item = f64> + Clone) -> f64 {
    let digits = |value: f64| {
        format!("{value:e}").bytes().take_while(|&c| c != b'e').filter(u8::is_ascii_digit).count()
    };
    let most = values.clone().map(digits).max().unwrap_or(0) as i32;
    let is_single = values.all(|value| f64::from(value as f32) == value);
    if is_single { NEAR } else { 10_f64.powi(1 + SPARE_DIGITS - most) }
}
