//! The KKT system on the model's variables and rows, hiding any nodes that cones add to it.

use super::cone::{ConeBlocks, Scaling};
use super::state::State;
use crate::kkt::{Accuracy, Blocks, FactorError, Kkt, Node, PivotRule, Pivots, Refined};

pub(super) struct System {
    pub kkt: Kkt,
    pub scalings: Vec<Scaling>,
    cones: Option<ConeBlocks>,
    n: usize,
    added: usize,
    /// A right-hand side and a solution with room for the added nodes.
    padded: [Vec<f64>; 2],
}

impl System {
    pub fn new(state: &State<'_>) -> Result<Self, FactorError> {
        let (own, cones, n) = (state.problem.blocks(), &state.problem.model.cones, state.shape.n);
        let scalings: Vec<_> = cones.iter().map(|cone| Scaling::identity(cone.len())).collect();
        let cones = (!cones.is_empty()).then(|| ConeBlocks::new(own, cones, &scalings));
        let added = cones.as_ref().map_or(0, |cones| cones.added);
        let variable =
            |j| own.hessian.position(j, j).map_or(Node::FreeVariable, |_| Node::Variable);
        let mut nodes: Vec<Node> = (0..n).map(variable).collect();
        nodes.resize(n + state.shape.m, Node::Equation);
        for node in state.shape.bounds.iter().map(|bound| bound.node()) {
            nodes[node] = if node < n { Node::Variable } else { Node::Inequality };
        }
        let auxiliary = vec![Node::Auxiliary; added];
        let nodes = [&nodes[..n], &auxiliary, &nodes[n..], &auxiliary].concat();
        let padded = [(); 2].map(|()| vec![0.0; if added > 0 { nodes.len() } else { 0 }]);
        let blocks = cones.as_ref().map_or(own, ConeBlocks::blocks);
        let mut kkt = Kkt::new(blocks, nodes, state.rules.options, state.rules.stop)?;
        if cones.is_some() {
            // A slack cone has next to no weight, so more regularisation would hold its members back.
            kkt.pivot_first();
        }
        Ok(Self { kkt, scalings, cones, n, added, padded })
    }

    /// Brings the matrix up to date, with `diagonal` added to it, and returns it to be factored.
    pub fn assemble<'s>(
        &'s mut self,
        state: &'s State<'_>,
        diagonal: &[f64],
    ) -> (&'s mut Kkt, Blocks<'s>) {
        let own = state.problem.blocks();
        if let Some(cones) = &mut self.cones {
            cones.update(own, &state.problem.model.cones, &self.scalings);
        }
        pad(diagonal, self.n, 1.0, &mut self.kkt.diagonal);
        (&mut self.kkt, self.cones.as_ref().map_or(own, ConeBlocks::blocks))
    }

    /// The count without the added nodes.
    pub fn own_pivots(&self, pivots: Pivots) -> Pivots {
        Pivots { negative: pivots.negative.saturating_sub(self.added), ..pivots }
    }

    /// Factors the model's own Hessian and Jacobian, to read their inertia.
    pub fn factor_without_cones(
        &mut self,
        state: &State<'_>,
        diagonal: impl Fn(usize) -> f64,
        rule: PivotRule,
    ) -> Result<Pivots, FactorError> {
        let scalings = std::mem::take(&mut self.scalings);
        let diagonal: Vec<f64> = (0..self.n + state.shape.m).map(diagonal).collect();
        let (kkt, blocks) = self.assemble(state, &diagonal);
        let pivots = kkt.factor_by_rule(blocks, |_| 0.0, rule, state.rules.stop);
        self.scalings = scalings;
        Ok(self.own_pivots(pivots?))
    }

    /// Solves the regularised system in place.
    pub fn solve(&mut self, vector: &mut [f64]) {
        if self.added == 0 {
            return self.kkt.solve(vector);
        }
        pad(vector, self.n, 0.0, &mut self.padded[1]);
        self.kkt.solve(&mut self.padded[1]);
        unpad(&self.padded[1], self.n, vector);
    }

    /// Solves, and refines if an accuracy is given.
    pub fn solve_to(
        &mut self,
        state: &State<'_>,
        rhs: &[f64],
        solution: &mut [f64],
        accuracy: Option<Accuracy>,
    ) -> Refined {
        let blocks = self.cones.as_ref().map_or(state.problem.blocks(), ConeBlocks::blocks);
        let mut solve = |rhs: &[f64], solution: &mut [f64]| {
            solution.copy_from_slice(rhs);
            self.kkt.solve(solution);
            accuracy
                .map(|wanted| self.kkt.refine(blocks, rhs, solution, wanted))
                .unwrap_or_default()
        };
        if self.added == 0 {
            return solve(rhs, solution);
        }
        let [long_rhs, long_solution] = &mut self.padded;
        pad(rhs, self.n, 0.0, long_rhs);
        let error = solve(long_rhs, long_solution);
        unpad(long_solution, self.n, solution);
        error
    }
}

/// Added variables get `filler`, and added rows its negative.
fn pad(own: &[f64], n: usize, filler: f64, padded: &mut [f64]) {
    let (variables, rows) = padded.split_at_mut(n + (padded.len() - own.len()) / 2);
    variables[..n].copy_from_slice(&own[..n]);
    variables[n..].fill(filler);
    rows[..own.len() - n].copy_from_slice(&own[n..]);
    rows[own.len() - n..].fill(-filler);
}

fn unpad(padded: &[f64], n: usize, own: &mut [f64]) {
    let (added, length) = ((padded.len() - own.len()) / 2, own.len());
    own[..n].copy_from_slice(&padded[..n]);
    own[n..].copy_from_slice(&padded[n + added..length + added]);
}
