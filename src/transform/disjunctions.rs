//! States the user's complementarity rows and special ordered sets as pairs.

use crate::model::{Model, Node, OrderedSet, Pair, Side};

/// The model with pairs in their place, if it has any. It has the same variables and rows.
pub(crate) fn as_pairs(user: &Model) -> Option<Model> {
    if user.complements.is_empty() && user.sets.is_empty() {
        return None;
    }
    let mut model = user.clone();
    for (i, j) in std::mem::take(&mut model.complements) {
        for sign in [1.0, -1.0] {
            let [row, variable] =
                [Node::Row(i), Node::Variable(j)].map(|node| Side::on_bound(user, node, sign));
            if row.value.is_finite() && variable.value.is_finite() {
                // While the variable is on this bound, the row may leave its value for the other side.
                let other =
                    if sign > 0.0 { &mut model.row_upper[i] } else { &mut model.row_lower[i] };
                *other = sign * f64::INFINITY;
                model.pairs.push(Pair::new([row, variable]));
            }
        }
    }
    for set in std::mem::take(&mut model.sets) {
        model.pairs.extend(of_set(user, &set));
    }
    Some(model)
}

/// Members that are too far apart cannot both be nonzero. With the square of their distance as its weight,
/// the penalty is a variance, which falls as the members' values move together.
fn of_set(model: &Model, OrderedSet { members, width }: &OrderedSet) -> Vec<Pair> {
    let ways = |j: usize| {
        let both = [1.0, -1.0].map(|sign| Side { node: Node::Variable(j), sign, value: 0.0 });
        both.into_iter().filter(|side| !side.is_certain(model))
    };
    let (span, mut pairs) = (members[members.len() - 1].1 - members[0].1, Vec::new());
    for (k, &(first, from)) in members.iter().enumerate() {
        for &(second, to) in members.iter().skip(k + width) {
            let weight = if *width > 1 { ((to - from) / span).powi(2) } else { 1.0 };
            let sides = ways(first).flat_map(|a| ways(second).map(move |b| [a, b]));
            pairs.extend(sides.map(|sides| Pair { sides, weight }));
        }
    }
    pairs
}
