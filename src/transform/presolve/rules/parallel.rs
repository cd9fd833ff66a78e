//! Finds the rows or columns that are multiples of one another, in one pass.

use std::collections::hash_map::Entry;

use rustc_hash::FxHashMap;

use crate::transform::presolve::lines::Lines;

/// The low bits of a fingerprint, which rounding may have touched.
const NOISY_BITS: u32 = 20;

/// `line` is `ratio` times the first line of its group.
#[derive(Clone, Copy)]
pub struct Multiple {
    pub first: usize,
    pub line: usize,
    pub ratio: f64,
}

/// Every member of every group of two or more, in no order. Eligible lines are left tidy.
pub fn multiples(
    lines: &mut Lines<'_>,
    crossing: &Lines<'_>,
    is_eligible: impl Iterator<Item = bool>,
) -> Vec<Multiple> {
    let mut firsts = FxHashMap::with_capacity_and_hasher(lines.live_count(), Default::default());
    let mut found = Vec::new();
    for (line, is_eligible) in is_eligible.enumerate() {
        if !is_eligible || !lines.is_live(line) {
            continue;
        }
        lines.tidy(line, crossing);
        match firsts.entry(fingerprint(lines.entries(line))) {
            Entry::Vacant(entry) => drop(entry.insert((line as u32, false))),
            Entry::Occupied(mut entry) => {
                let (first, is_listed) = entry.get_mut();
                let first = *first as usize;
                if lines.count(first) == lines.count(line)
                    && let Some(ratio) = lines.ratio(first, line)
                {
                    if !std::mem::replace(is_listed, true) {
                        found.push(Multiple { first, line: first, ratio: 1.0 });
                    }
                    found.push(Multiple { first, line, ratio });
                }
            }
        }
    }
    found
}

fn fingerprint(entries: impl Iterator<Item = (usize, f64)>) -> u64 {
    let (pattern, quotient) = signature(entries);
    (quotient.to_bits() >> NOISY_BITS) ^ pattern
}

/// A hash of the indices, and the quotient of two random combinations of the entries. Neither their
/// order nor their scale affects these.
pub fn signature(entries: impl Iterator<Item = (usize, f64)>) -> (u64, f64) {
    let (mut top, mut bottom, mut pattern) = (0.0, 0.0, 0u64);
    for (index, value) in entries {
        let spread = (index as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let random = (spread ^ (spread >> 32)).wrapping_mul(0xd6e8_feb8_6659_fd93);
        top += value * f64::from(random as i32);
        bottom += value * f64::from((random >> 32) as i32);
        pattern = pattern.wrapping_add(random);
    }
    (pattern, top / bottom)
}
