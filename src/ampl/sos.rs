//! Special ordered sets: of a set's variables only one, or two neighbours, may be nonzero.

use std::collections::BTreeMap;
use std::ops::Range;

/// The bits of AMPL's `.sos`; the set's number lies above them.
const OF_TYPE_TWO: i64 = 1;
/// A binary variable that enforces the set for solvers that know no sets.
const ENFORCER: i64 = 2;
const FLAG_BITS: u32 = 4;
/// A member with less than this share of a piece may be a zero that has not quite converged.
const CLEAR_SHARE: f64 = 1e-3;

/// The suffixes on variables that state sets, as read.
#[derive(Default)]
pub(super) struct SetSuffixes {
    /// `.sosno` and `.ref`, which the user declares.
    declared: [BTreeMap<usize, f64>; 2],
    /// `.sos` and `.sosref`, which AMPL generates.
    generated: [BTreeMap<usize, f64>; 2],
}

impl SetSuffixes {
    /// Keeps a variable's value of the suffix `name`, if that is one of these.
    pub fn take(&mut self, name: &[u8], variable: usize, value: f64) {
        let suffix = match name {
            b"sosno" => &mut self.declared[0],
            b"ref" => &mut self.declared[1],
            b"sos" => &mut self.generated[0],
            b"sosref" => &mut self.generated[1],
            _ => return,
        };
        suffix.insert(variable, value);
    }

    /// How many of the stub's integer variables are AMPL's own.
    pub fn enforcers(&self) -> usize {
        self.generated[0].values().filter(|&&code| code as i64 & ENFORCER != 0).count()
    }

    pub fn sets(&self) -> Vec<OrderedSet> {
        let mut sets = BTreeMap::<(bool, i64), OrderedSet>::new();
        for (is_generated, [codes, weights]) in [(false, &self.declared), (true, &self.generated)] {
            for (&variable, &code) in codes {
                let (number, is_type_two) = match code as i64 {
                    0 => continue,
                    number if !is_generated => (number, number < 0),
                    code if code & ENFORCER != 0 => continue,
                    code => (code >> FLAG_BITS, code & OF_TYPE_TWO != 0),
                };
                let width = 1 + usize::from(is_type_two);
                let empty = OrderedSet { members: Vec::new(), width, is_generated };
                let weight = weights.get(&variable).copied().unwrap_or(0.0);
                sets.entry((is_generated, number))
                    .or_insert(empty)
                    .members
                    .push((variable, weight));
            }
        }
        let binding = sets.into_values().filter(|set| set.members.len() > set.width);
        binding.map(OrderedSet::sorted).collect()
    }
}

pub(crate) struct OrderedSet {
    /// The variables and their weights, which rise. There are more than `width`.
    members: Vec<(usize, f64)>,
    /// How many neighbours may be nonzero. So many in a row are a piece.
    width: usize,
    /// AMPL made the set, out of a piecewise-linear term or the like.
    pub is_generated: bool,
}

impl OrderedSet {
    fn sorted(mut self) -> Self {
        self.members.sort_by(|a, b| a.1.total_cmp(&b.1));
        if !self.members.is_sorted_by(|a, b| a.1 < b.1) {
            (self.members.iter_mut().zip(0..)).for_each(|(member, k)| member.1 = f64::from(k));
        }
        self
    }

    pub fn first_variable(&self) -> usize {
        self.members[0].0
    }

    pub fn holds(&self, x: &[f64]) -> bool {
        let is_nonzero = |member: &(usize, f64)| x[member.0] != 0.0;
        let first = self.members.iter().position(is_nonzero).unwrap_or(0);
        !self.members.iter().skip(first + self.width).any(is_nonzero)
    }

    /// The variables that are zero on the piece nearest to `x`.
    pub fn outside_piece(&self, x: &[f64]) -> impl Iterator<Item = usize> {
        let piece = self.nearest_piece(x);
        self.members[..piece.start].iter().chain(&self.members[piece.end..]).map(|member| member.0)
    }

    /// Whether `x`, a point of a piecewise-linear term, lies where no other piece adjoins its own.
    pub fn is_clear_of_breakpoints(&self, x: &[f64]) -> bool {
        let piece = self.nearest_piece(x);
        let [(left, _), (right, _)] = self.members[piece.clone()] else { return false };
        let least = CLEAR_SHARE * (x[left].abs() + x[right].abs());
        (x[left].abs() > least || piece.end == self.members.len())
            && (x[right].abs() > least || piece.start == 0)
    }

    /// The largest member, or the two around the mean weight: a piecewise-linear term's argument.
    fn nearest_piece(&self, x: &[f64]) -> Range<usize> {
        let size = |k: usize| x[self.members[k].0].abs();
        let all = 0..self.members.len();
        let start = if self.width == 1 {
            all.max_by(|&a, &b| size(a).total_cmp(&size(b))).unwrap_or(0)
        } else {
            let moment: f64 = all.clone().map(|k| size(k) * self.members[k].1).sum();
            let mean = moment / all.map(size).sum::<f64>();
            self.members[1..self.members.len() - 1].partition_point(|member| member.1 <= mean)
        };
        start..start + self.width
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_point_is_clear_of_breakpoints_within_a_piece_or_at_an_end() {
        let members = vec![(0, -1.0), (1, 0.0), (2, 4.0), (3, 10.0)];
        let set = OrderedSet { members, width: 2, is_generated: true };
        for (x, is_clear) in [
            ([0.0, 0.3, 0.7, 0.0], true),
            ([1.0, 0.0, 0.0, 0.0], true),
            ([0.0, 0.0, 0.0, 1.0], true),
            ([0.0, 1.0, 0.0, 0.0], false),
            ([0.0, 1e-5, 1.0, 0.0], false),
            ([0.0, 0.0, 1.0, 1e-5], false),
        ] {
            assert!(set.holds(&x));
            assert_eq!(set.is_clear_of_breakpoints(&x), is_clear, "{x:?}");
        }
        assert!(!set.holds(&[0.5, 0.0, 0.5, 0.0]));
    }
}
