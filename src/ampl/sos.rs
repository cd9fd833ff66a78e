//! Special ordered sets: of a set's variables only one, or two neighbours, may be nonzero.

use std::collections::BTreeMap;

use crate::model::OrderedSet;

/// The bits of AMPL's `.sos`; the set's number lies above them.
const OF_TYPE_TWO: i64 = 1;
/// A binary variable that enforces the set for solvers that know no sets.
const ENFORCER: i64 = 2;
const FLAG_BITS: u32 = 4;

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

    /// The sets that an answer must keep to, and those that are ignored like integrality: the ones that a
    /// user declared in AMPL. Pyomo's `Piecewise` declares sets without the user's knowing.
    pub fn sets(&self, is_from_pyomo: bool) -> (Vec<OrderedSet>, Vec<OrderedSet>) {
        let (mut kept, mut ignored) =
            (sets_of(&self.generated, true), sets_of(&self.declared, false));
        if is_from_pyomo {
            kept.append(&mut ignored);
        }
        (kept, ignored)
    }
}

fn sets_of([codes, weights]: &[BTreeMap<usize, f64>; 2], is_generated: bool) -> Vec<OrderedSet> {
    let mut sets = BTreeMap::<i64, OrderedSet>::new();
    for (&variable, &code) in codes {
        let (number, is_type_two) = match code as i64 {
            0 => continue,
            number if !is_generated => (number, number < 0),
            code if code & ENFORCER != 0 => continue,
            code => (code >> FLAG_BITS, code & OF_TYPE_TWO != 0),
        };
        let empty = OrderedSet { members: Vec::new(), width: 1 + usize::from(is_type_two) };
        let weight = weights.get(&variable).copied().unwrap_or(0.0);
        sets.entry(number).or_insert(empty).members.push((variable, weight));
    }
    sets.into_values().filter(|set| set.members.len() > set.width).map(sorted).collect()
}

fn sorted(mut set: OrderedSet) -> OrderedSet {
    set.members.sort_by(|a, b| a.1.total_cmp(&b.1));
    if !set.members.is_sorted_by(|a, b| a.1 < b.1) {
        (set.members.iter_mut().zip(0..)).for_each(|(member, k)| member.1 = f64::from(k));
    }
    set
}
