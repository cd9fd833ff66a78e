//! The value and gradient of one function, at a cost in proportion to its own nodes.

use super::{Graph, Id, Kind, Term, values};

pub struct Tape<'g> {
    graph: &'g Graph,
    values: Vec<f64>,
    /// Zero between sweeps.
    adjoints: Vec<f64>,
    operands: Vec<f64>,
}

impl<'g> Tape<'g> {
    pub fn new(graph: &'g Graph) -> Self {
        let zeros = vec![0.0; graph.len()];
        Self { graph, values: zeros.clone(), adjoints: zeros, operands: Vec::new() }
    }

    /// The sum of `terms` at `x`, or NaN. `nodes` are all that they reach, in rising order.
    pub fn value(&mut self, nodes: &[Id], terms: &[Term], x: &[f64]) -> f64 {
        for &id in nodes {
            self.values[id as usize] =
                values::of(self.graph, id, x, &self.values, &mut self.operands);
        }
        terms.iter().map(|&(id, weight)| weight * self.values[id as usize]).sum()
    }

    /// Passes each variable and its slope to `add`, for the function last evaluated.
    pub fn gradient(&mut self, nodes: &[Id], terms: &[Term], mut add: impl FnMut(usize, f64)) {
        let Self { graph, values, adjoints, operands } = self;
        terms.iter().for_each(|&(id, weight)| adjoints[id as usize] += weight);
        for &id in nodes.iter().rev() {
            let adjoint = std::mem::take(&mut adjoints[id as usize]);
            match graph.kind(id) {
                _ if adjoint == 0.0 => {}
                Kind::Variable(j) => add(j as usize, adjoint),
                Kind::Operation(operator) => {
                    let below = graph.operands(id);
                    operands.clear();
                    operands.extend(below.iter().map(|&k| values[k as usize]));
                    match operator.choice(operands) {
                        Some(chosen) => adjoints[below[chosen] as usize] += adjoint,
                        None => (below.iter().zip(operator.apply(operands).1))
                            .for_each(|(&k, slope)| adjoints[k as usize] += adjoint * slope),
                    }
                }
                _ => graph.terms(id).for_each(|(k, a)| adjoints[k as usize] += adjoint * a),
            }
        }
    }
}
