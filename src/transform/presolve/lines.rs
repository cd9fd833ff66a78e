//! The rows or the columns of a matrix that is being edited.

use std::borrow::Cow;
use std::ops::Range;

use super::tolerance;
use crate::model::SparseMatrix;

const ABSENT: u32 = u32::MAX;

/// Lines in one flat store. Edits cost no search: an entry of a removed crossing line stays where
/// it is, and an addition is appended, until the line is next [tidied](Self::tidy).
pub struct Lines<'a> {
    lines: Vec<Line>,
    indices: Cow<'a, [u32]>,
    values: Cow<'a, [f64]>,
    is_live: Vec<bool>,
    live_count: usize,
    /// Scratch: where each crossing line's entry is in the line at hand.
    places: Vec<u32>,
}

#[derive(Clone, Copy)]
struct Line {
    start: usize,
    stored: u32,
    capacity: u32,
    /// At least the number of true entries, and exactly that when tidy.
    count: u32,
    /// It may hold zeros, or an index more than once.
    needs_summing: bool,
}

impl<'a> Lines<'a> {
    /// The columns of `matrix`, which is copied only when first edited.
    pub fn new(matrix: Cow<'a, SparseMatrix>) -> Self {
        let needs_summing = matrix.values.contains(&0.0);
        let lines: Vec<_> = (matrix.starts.windows(2))
            .map(|span| {
                let count = (span[1] - span[0]) as u32;
                Line { start: span[0], stored: count, capacity: count, count, needs_summing }
            })
            .collect();
        let places = vec![ABSENT; matrix.rows];
        let (indices, values) = match matrix {
            Cow::Borrowed(matrix) => (Cow::from(&matrix.indices), Cow::from(&matrix.values)),
            Cow::Owned(matrix) => (matrix.indices.into(), matrix.values.into()),
        };
        let live_count = lines.len();
        Self { is_live: vec![true; live_count], live_count, lines, indices, values, places }
    }

    pub fn is_live(&self, k: usize) -> bool {
        self.is_live[k]
    }

    pub fn live_count(&self) -> usize {
        self.live_count
    }

    pub fn live(&self) -> impl Iterator<Item = usize> {
        (0..self.lines.len()).filter(|&k| self.is_live[k])
    }

    /// The number of entries. It may be too high unless the line is tidy.
    pub fn count(&self, k: usize) -> usize {
        self.lines[k].count as usize
    }

    /// The places of a tidy line's entries, for [`Self::entry`].
    pub fn span(&self, k: usize) -> Range<usize> {
        let line = &self.lines[k];
        line.start..line.start + line.stored as usize
    }

    pub fn entry(&self, place: usize) -> (usize, f64) {
        (self.indices[place] as usize, self.values[place])
    }

    /// The entries of a tidy line, in no particular order.
    pub fn entries(&self, k: usize) -> impl Iterator<Item = (usize, f64)> + Clone {
        let span = self.span(k);
        (self.indices[span.clone()].iter().zip(&self.values[span])).map(|(&i, &v)| (i as usize, v))
    }

    /// Removes a line. Its entries can still be read.
    pub fn remove(&mut self, k: usize) {
        self.is_live[k] = false;
        self.live_count -= 1;
    }

    /// Notes that a line which crosses this one was removed.
    pub fn lose_entry(&mut self, k: usize) {
        self.lines[k].count -= 1;
    }

    /// Adds `value` to the entry of line `k` at `index`.
    pub fn add(&mut self, k: usize, index: usize, value: f64) {
        let span = self.span(k);
        let (indices, values) = (self.indices.to_mut(), self.values.to_mut());
        let line = &mut self.lines[k];
        if line.stored == line.capacity {
            line.start = indices.len();
            line.capacity = 2 * line.stored + 2;
            indices.extend_from_within(span.clone());
            values.extend_from_within(span);
            indices.resize(line.start + line.capacity as usize, 0);
            values.resize(indices.len(), 0.0);
        }
        let place = line.start + line.stored as usize;
        (indices[place], values[place]) = (index as u32, value);
        line.stored += 1;
        line.count += 1;
        line.needs_summing = true;
    }

    /// Leaves line `k` with its true entries alone.
    #[inline]
    pub fn tidy(&mut self, k: usize, crossing: &Lines<'_>) {
        if self.lines[k].needs_summing {
            self.sum_repeats(k);
        } else if self.lines[k].count == self.lines[k].stored {
            return;
        }
        self.pack(k, &crossing.is_live);
    }

    /// Rows and columns get the same additions in the same order, so they agree to the last bit.
    fn sum_repeats(&mut self, k: usize) {
        let span = self.span(k);
        let (indices, values) = (&self.indices[span.clone()], &mut self.values.to_mut()[span]);
        for (place, &index) in indices.iter().enumerate() {
            match self.places[index as usize] {
                ABSENT => self.places[index as usize] = place as u32,
                first => {
                    let value = std::mem::take(&mut values[place]);
                    values[first as usize] = tolerance::add(values[first as usize], value);
                }
            }
        }
        indices.iter().for_each(|&index| self.places[index as usize] = ABSENT);
    }

    fn pack(&mut self, k: usize, is_live: &[bool]) {
        let span = self.span(k);
        let indices = &mut self.indices.to_mut()[span.clone()];
        let values = &mut self.values.to_mut()[span];
        let mut kept = 0;
        for place in 0..indices.len() {
            (indices[kept], values[kept]) = (indices[place], values[place]);
            kept += usize::from(is_live[indices[kept] as usize] && values[kept] != 0.0);
        }
        let line = &mut self.lines[k];
        (line.stored, line.count, line.needs_summing) = (kept as u32, kept as u32, false);
    }

    /// The factor by which tidy line `base` must be multiplied to give tidy line `other`.
    pub fn ratio(&mut self, base: usize, other: usize) -> Option<f64> {
        let span = self.span(base);
        for (offset, &index) in self.indices[span.clone()].iter().enumerate() {
            self.places[index as usize] = offset as u32;
        }
        let in_base = |index: usize| match self.places[index] {
            ABSENT => 0.0,
            offset => self.values[span.start + offset as usize],
        };
        let ratio = self.entries(other).next().map(|(index, value)| value / in_base(index));
        let ratio = ratio.filter(|ratio| {
            self.count(base) == self.count(other)
                && (self.entries(other))
                    .all(|(index, value)| tolerance::add(value, -ratio * in_base(index)) == 0.0)
                && ratio.is_normal()
        });
        self.indices[span].iter().for_each(|&index| self.places[index as usize] = ABSENT);
        ratio
    }
}
