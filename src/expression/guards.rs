//! What lies under an `if`, an `and` or an `or`, and so must not be evaluated unless it is needed.

use super::{Graph, Id, Kind, Operator, quadratic};

/// Copies of copies double at each level, so they may add this many nodes for each one, and the
/// second number besides.
const COPIES: (usize, usize) = (4, 20_000);

/// The shared nodes to write out at each use: those that can fail, and are used only under a guard.
/// `reached` is all that the roots depend on, and `uses` counts the uses of each.
pub fn to_copy(
    graph: &Graph,
    roots: impl Iterator<Item = Id>,
    reached: &mut [Id],
    uses: &[u32],
) -> Vec<Id> {
    let guards = |id: Id| matches!(graph.kind(id), Kind::Operation(operator) if operator.guards());
    if !reached.iter().any(|&id| guards(id)) {
        return Vec::new();
    }
    reached.sort_unstable();
    let mut is_always_needed = vec![false; graph.len()];
    roots.for_each(|id| is_always_needed[id as usize] = true);
    for &id in reached.iter().rev() {
        let operands = graph.operands(id);
        for &operand in if guards(id) { &operands[..1] } else { operands } {
            is_always_needed[operand as usize] |= is_always_needed[id as usize];
        }
    }
    let (mut can_fail, mut lengths) = (vec![false; graph.len()], vec![1_usize; graph.len()]);
    let (mut room, mut copied) = (COPIES.0 * reached.len() + COPIES.1, Vec::new());
    for &id in &*reached {
        let (k, operands) = (id as usize, graph.operands(id).iter().map(|&id| id as usize));
        can_fail[k] = is_partial(graph, id) || operands.clone().any(|operand| can_fail[operand]);
        lengths[k] += operands.map(|operand| lengths[operand]).sum::<usize>();
        if uses[k] > 1 && !graph.is_affine(id) {
            let added = lengths[k].saturating_mul(uses[k] as usize - 1);
            if can_fail[k] && !is_always_needed[k] && added <= room {
                room -= added;
                copied.push(id);
            } else {
                lengths[k] = 1;
            }
        }
    }
    copied
}

/// Whether the node's own value or derivative is missing, or overflows, for ordinary operands.
fn is_partial(graph: &Graph, id: Id) -> bool {
    use Operator as Is;
    match graph.kind(id) {
        Kind::Operation(Is::ABS | Is::MIN | Is::MAX | Is::SIN | Is::COS) => false,
        Kind::Operation(operator) => {
            !operator.guards() && !operator.compares() && quadratic::factors(graph, id).is_none()
        }
        Kind::Call(_) => true,
        Kind::Sum(constant) => !constant.is_finite(),
        _ => false,
    }
}
