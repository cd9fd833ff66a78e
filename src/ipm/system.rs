//! The KKT system on the model's variables and rows, hiding any nodes that cones add to it.

use super::cone::{ConeBlocks, Scaling};
use super::state::State;
use crate::kkt::{Accuracy, FactorError, Kkt, PivotRule, Pivots, Refined, Stop};
use crate::options::Options;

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
    pub fn new(
        state: &State<'_>,
        weak: &[bool],
        options: &Options,
        stop: Stop<'_>,
    ) -> Result<Self, FactorError> {
        let (own, cones, n) = (state.problem.blocks(), &state.problem.model.cones, state.shape.n);
        let scalings: Vec<_> = cones.iter().map(|cone| Scaling::identity(cone.len())).collect();
        let cones = (!cones.is_empty()).then(|| ConeBlocks::new(own, cones, &scalings));
        let added = cones.as_ref().map_or(0, |cones| cones.added);
        let strong = vec![false; added];
        let weak = [&weak[..n], &strong, &weak[n..], &strong].concat();
        let kkt = Kkt::new(cones.as_ref().map_or(own, ConeBlocks::blocks), &weak, options, stop)?;
        let padded = [(); 2].map(|()| vec![0.0; if added > 0 { weak.len() } else { 0 }]);
        Ok(Self { kkt, scalings, cones, n, added, padded })
    }

    /// Factors the matrix with `diagonal` added to it, and `regularisation(node)` for the factor alone.
    pub fn factor(
        &mut self,
        state: &State<'_>,
        diagonal: &[f64],
        regularisation: impl Fn(usize) -> f64,
        rule: PivotRule,
        stop: Stop<'_>,
    ) -> Result<Pivots, FactorError> {
        let (own, n, added) = (state.problem.blocks(), self.n, self.added);
        if let Some(cones) = &mut self.cones {
            cones.update(own, &state.problem.model.cones, &self.scalings);
        }
        pad(diagonal, n, 1.0, &mut self.kkt.diagonal);
        let of_own_nodes = |node: usize| match node.checked_sub(n + added) {
            Some(row) if n + row < diagonal.len() => regularisation(n + row),
            None if node < n => regularisation(node),
            _ => 0.0,
        };
        let blocks = self.cones.as_ref().map_or(own, ConeBlocks::blocks);
        let pivots = self.kkt.factor(
            &blocks.hessian.values,
            &blocks.jacobian.values,
            of_own_nodes,
            rule,
            stop,
        )?;
        Ok(Pivots { negative: pivots.negative.saturating_sub(added), ..pivots })
    }

    /// Factors the model's own Hessian and Jacobian, to read their inertia.
    pub fn factor_without_cones(
        &mut self,
        state: &State<'_>,
        diagonal: impl Fn(usize) -> f64,
        rule: PivotRule,
    ) -> Result<Pivots, FactorError> {
        let scalings = std::mem::take(&mut self.scalings);
        let zeros = vec![0.0; self.n + state.shape.m];
        let pivots = self.factor(state, &zeros, diagonal, rule, state.rules.stop);
        self.scalings = scalings;
        pivots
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
