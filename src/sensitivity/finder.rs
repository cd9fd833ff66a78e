//! Finds the kinks and the tips of cones that the solver's answer is on.

use super::kink::{self, Hold};
use super::limit::Limit;
use super::sweep::Sweep;
use crate::expression::allowance::Allowance;
use crate::expression::{Combination, Graph, Id, Kind, Operator, Term, atoms, quadratic};

/// As shares of its size, a node this near a kink is on it, and one this far is not.
const NEAR_KINK: (f64, f64) = (1e-10, 1e-4);

pub(super) struct Finder {
    variable_sizes: Vec<f64>,
    /// How much of the objective the answer's distance from any one kink may cost.
    gap: f64,
    allowance: Allowance,
    /// How far each node moves when the variables move by their sizes. Most models never need it.
    reaches: Vec<f64>,
}

impl Finder {
    pub fn new(graph: &Graph, variable_sizes: Vec<f64>, gap: f64) -> Self {
        Self { variable_sizes, gap, allowance: Allowance::new(graph), reaches: Vec::new() }
    }

    fn measure(&mut self, sweep: &Sweep<'_>) {
        let graph = sweep.graph;
        for id in self.reaches.len() as Id..graph.len() as Id {
            let reach = match graph.kind(id) {
                Kind::Variable(j) => self.variable_sizes[j as usize],
                Kind::Operation(operator) if sweep.chosen(id, operator).is_none() => {
                    let slopes = sweep.derivatives(id, operator).first;
                    self.reach(graph.operands(id).iter().copied().zip(slopes))
                }
                _ => self.reach(graph.terms(id)),
            };
            self.reaches.push(reach);
        }
    }

    fn reach(&self, terms: impl IntoIterator<Item = Term>) -> f64 {
        let parts = terms.into_iter().map(|(id, weight)| weight.abs() * self.reaches[id as usize]);
        parts.filter(|part| part.is_finite()).sum()
    }

    fn is_near(&self, distance: f64, reach: f64, weight: f64) -> bool {
        let affordable = if weight > 0.0 { self.gap / weight } else { 0.0 };
        distance.abs() <= affordable.max(NEAR_KINK.0 * reach).min(NEAR_KINK.1 * reach)
    }

    pub fn hold(&mut self, sweep: &Sweep<'_>, id: Id, operator: Operator) -> Option<Hold> {
        let (graph, adjoint) = (sweep.graph, sweep.adjoints[id as usize]);
        let Some(chosen) = sweep.chosen(id, operator) else { return self.tip(sweep, id) };
        // An optimum rests only on a kink that bends upwards.
        let sign = kink::sign(operator).unwrap_or(adjoint.signum());
        (sign * adjoint > 0.0).then_some(())?;
        self.measure(sweep);
        let (operands, weight) = (graph.operands(id), adjoint.abs());
        if operator == Operator::IF {
            let [a, b] = kink::comparison(graph, operands[0])?;
            let lead = [(a, 1.0), (b, -1.0)];
            let share = sweep.sum(lead) / self.reach(lead);
            let reach = self.reach([(operands[1], 1.0), (operands[2], 1.0)]);
            self.is_near(share * reach, reach, weight).then_some(())?;
        }
        let piece = |k: usize| kink::piece(operator, operands, k);
        let is_tied = |&k: &usize| {
            let distance = sweep.sum(piece(chosen)) - sweep.sum(piece(k));
            self.is_near(distance, self.reach(piece(chosen).chain(piece(k))), weight)
        };
        let tied: Vec<usize> = (0..kink::piece_count(operator, operands)).filter(is_tied).collect();
        let pieces = tied.iter().map(|&k| (k, weight / tied.len() as f64)).collect();
        (tied.len() > 1).then_some(Hold::Pieces { sign, pieces })
    }

    fn tip(&mut self, sweep: &Sweep<'_>, id: Id) -> Option<Hold> {
        let entries = atoms::norm(sweep.graph, &self.allowance, id)?;
        self.measure(sweep);
        let adjoint = sweep.adjoints[id as usize];
        let reach = entries.iter().map(|entry| self.reach(entry.terms.iter().copied())).sum();
        let is_tip = entries.iter().all(|entry| !entry.terms.is_empty())
            && self.is_near(sweep.values[id as usize], reach, adjoint);
        let multipliers = (adjoint > 0.0).then(|| vec![0.0; entries.len()]);
        is_tip.then_some(Hold::Tip { entries, multipliers, is_norm: true })
    }

    /// For a row `x'x <= t²` or `x'x <= y z` at its tip, where it has no gradient and no finite dual:
    /// the node on the right, held as a cone. `sign` makes the row one that is at most zero.
    pub fn row_tip(
        &mut self,
        sweep: &Sweep<'_>,
        (terms, sign): (&[Term], f64),
        multiplier: f64,
        variables: &[Limit],
    ) -> Option<(Id, Hold)> {
        let graph = sweep.graph;
        terms.iter().all(|term| quadratic::is_quadratic(graph, term.0)).then_some(())?;
        let signed = terms.iter().map(|&(id, weight)| (id, sign * weight));
        let (squares, others): (Vec<Term>, Vec<Term>) =
            signed.partition(|term| term.1 > 0.0 && atoms::power(graph, term.0).is_some());
        let [(product, weight)] = others[..] else { return None };
        let half = |id: Id, way: f64| {
            let is_negative =
                variables.get(id as usize).is_some_and(|variable| variable.upper <= 0.0);
            (id, if is_negative { -0.5 } else { 0.5 } * way * weight.abs().sqrt())
        };
        let [y, z] = quadratic::factors(graph, product)?;
        let sides = [1.0, -1.0]
            .map(|way| Combination { constant: 0.0, terms: vec![half(y, 1.0), half(z, way)] });
        let mut entries = sides[..if y == z { 1 } else { 2 }].to_vec();
        entries.extend(
            quadratic::as_squares(graph, &self.allowance, 0.0, &squares)
                .filter(|all| !all.is_empty())?,
        );
        self.measure(sweep);
        let (head, reach) =
            (entries[0].value(&sweep.values), self.reach(entries[0].terms.iter().copied()));
        let multipliers = Some(vec![0.0; entries.len()]);
        let is_tip = self.is_near(head, reach, (multiplier * head).abs().max(f64::MIN_POSITIVE));
        is_tip.then_some((product, Hold::Tip { entries, multipliers, is_norm: false }))
    }
}
