//! Whether an optimum of one branch is stationary on all that meet there (B-stationarity).
//!
//! The multipliers usually show it. Otherwise branch and bound looks for a direction that lowers the
//! linearised objective, keeps to the linearised rows, and keeps one side of every pair.

use super::{Solves, is_open};
use crate::model::vector::{max_norm, norm};
use crate::model::{Model, Node, Pair, Side, Solution, SparseMatrix, Status};
use crate::options::Options;

/// A bound or a side counts as active within this multiple of the tolerance on feasibility.
const ACTIVE: f64 = 10.0;
/// The search gives up after so many LPs.
const MOST_NODES: usize = 200;

pub(super) enum Search {
    /// The point's own duals show that no branch falls, or else these do.
    Stationary,
    StationaryWith(Vec<f64>),
    /// No duals show it, but the search does.
    NoBranchFalls,
    /// The objective falls on a branch with these sides.
    Falls(Vec<Side>),
    GaveUp,
}

/// The linearised model around a point.
pub(super) struct Corner<'a> {
    model: &'a Model,
    point: &'a Solution,
    /// The pairs of which both sides hold, and the sides that hold alone.
    open: Vec<Pair>,
    held: Vec<Side>,
    tolerance: f64,
    unit: f64,
}

impl<'a> Corner<'a> {
    pub fn at(
        model: &'a Model,
        pairs: &[Pair],
        point: &'a Solution,
        unit: f64,
        options: &Options,
    ) -> Self {
        let tolerance = options.rough_feasibility();
        let (mut open, mut held) = (Vec::new(), Vec::new());
        for pair in if model.has_objective() { pairs } else { &[] } {
            let [a, b] = pair.distances(&point.x, &point.row_values);
            if a.abs().max(b.abs()) <= ACTIVE * tolerance {
                open.push(*pair);
            } else {
                held.push(pair.sides[usize::from(b < a)]);
            }
        }
        Self { model, point, open, held, tolerance, unit: unit.min(1.0) }
    }

    pub fn search(&self, solves: &mut dyn Solves) -> Search {
        if self.open.is_empty() {
            return Search::Stationary;
        }
        let Some(root) = self.directions() else { return Search::GaveUp };
        let at_zero = |pair: &Pair| Pair::new(pair.sides.map(|side| Side { value: 0.0, ..side }));
        let open: Vec<(Pair, &Pair)> = (self.open.iter().map(|pair| (at_zero(pair), pair)))
            .filter(|(pair, _)| is_open(pair, &root))
            .collect();
        let slope = self.tolerance * (max_norm(&root.cost) + self.unit);
        let holds_back = |side: &Side| {
            side.sign * side.node.of(&self.point.reduced_costs, &self.point.duals) < -slope
                && !side.is_certain(&root)
        };
        if !open.iter().flat_map(|(pair, _)| &pair.sides).any(holds_back) {
            return Search::Stationary;
        }
        let step = self.steepest(root.clone(), solves);
        if step.status == Status::Optimal && !self.falls(&root, &step) {
            return Search::StationaryWith(step.duals[..self.model.m()].to_vec());
        }
        // Parts that share no row and no pair are searched apart, or their choices would multiply.
        let parts = parts(&root, open.iter().map(|(pair, _)| pair));
        let part_of = |node: Node| node.of(&parts, &parts[root.n()..]);
        let mut falls = std::collections::BTreeMap::<usize, f64>::new();
        (0..root.n()).for_each(|j| *falls.entry(parts[j]).or_default() += root.cost[j] * step.x[j]);
        let (mut sides, mut budget, mut is_exhaustive) = (Vec::new(), MOST_NODES, true);
        for (part, _) in
            falls.into_iter().filter(|(_, fall)| *fall < -slope || step.status != Status::Optimal)
        {
            let own: Vec<_> = open
                .iter()
                .filter(|(pair, _)| part_of(pair.sides[0].node) == part)
                .copied()
                .collect();
            if own.is_empty() && step.status != Status::Optimal {
                continue;
            }
            let mut lp = root.clone();
            (0..lp.n()).filter(|&j| parts[j] != part).for_each(|j| lp.cost[j] = 0.0);
            match self.branch_and_bound(&lp, &own, &mut budget, solves) {
                Search::Falls(own) => sides.extend(own),
                Search::GaveUp => is_exhaustive = false,
                _ => {}
            }
        }
        match () {
            () if !sides.is_empty() => Search::Falls(sides),
            () if is_exhaustive => Search::NoBranchFalls,
            () => Search::GaveUp,
        }
    }

    /// An optimum of zero has no figures to verify, so a fixed variable adds the size of the slopes to it.
    fn steepest(&self, mut lp: Model, solves: &mut dyn Solves) -> Solution {
        let (n, size) = (lp.n(), max_norm(&lp.cost) + self.unit);
        lp.matrix.starts.push(lp.matrix.nonzeros());
        lp.quadratic = SparseMatrix::zeros(n + 1, n + 1);
        lp.cost.push(size);
        [&mut lp.lower, &mut lp.upper].into_iter().for_each(|bounds| bounds.push(1.0));
        let step = solves.linear(&lp);
        Solution { objective: step.objective - size, ..step }
    }

    fn falls(&self, lp: &Model, step: &Solution) -> bool {
        let terms = lp.cost.iter().zip(&step.x).map(|(c, d)| (c * d).abs());
        step.objective < -self.tolerance * (max_norm(&lp.cost) + self.unit + terms.sum::<f64>())
    }

    /// Each of the `open` pairs comes as it is in the LP, and as it is in the model.
    fn branch_and_bound(
        &self,
        root: &Model,
        open: &[(Pair, &Pair)],
        budget: &mut usize,
        solves: &mut dyn Solves,
    ) -> Search {
        // Each entry lists the sides that are imposed, as a pair's place and the side's.
        let mut pending: Vec<Vec<(usize, usize)>> = vec![Vec::new()];
        while let Some(chosen) = pending.pop() {
            let Some(left) = budget.checked_sub(usize::from(!chosen.is_empty())) else {
                return Search::GaveUp;
            };
            *budget = left;
            let mut node = root.clone();
            chosen.iter().for_each(|&(k, side)| open[k].0.sides[side].impose(&mut node));
            let step = self.steepest(node, solves);
            if !matches!(step.status, Status::Optimal | Status::Suboptimal) {
                return Search::GaveUp;
            } else if !self.falls(root, &step) {
                continue;
            }
            let each = open.iter().map(|(pair, _)| pair.distances(&step.x, &step.row_values));
            let nearer: Vec<(usize, f64)> =
                each.map(|[a, b]| (usize::from(b < a), a.min(b))).collect();
            let worst = (0..open.len()).max_by(|&a, &b| nearer[a].1.total_cmp(&nearer[b].1));
            let Some(k) = worst.filter(|&k| nearer[k].1 > self.tolerance) else {
                let sides = open.iter().zip(nearer).map(|((_, pair), (side, _))| pair.sides[side]);
                return if open.is_empty() {
                    Search::GaveUp
                } else {
                    Search::Falls(sides.collect())
                };
            };
            pending.extend(
                [1 - nearer[k].0, nearer[k].0].map(|side| [&chosen[..], &[(k, side)]].concat()),
            );
            // Rounding the first step often finds a branch at once.
            if chosen.is_empty() && open.len() > 1 {
                pending.push(nearer.iter().map(|(side, _)| *side).enumerate().collect());
            }
        }
        Search::NoBranchFalls
    }

    /// The LP for the steepest direction within the unit box, on which the open pairs may do anything.
    fn directions(&self) -> Option<Model> {
        let Self { model, point, .. } = self;
        let slopes = model.linearise(&point.x).ok()?;
        let near = ACTIVE * self.tolerance;
        let room = |node: Node, way: f64, far: f64| {
            let distance = Side::on_bound(model, node, -way).distance(&point.x, &point.row_values);
            if distance <= near { 0.0 } else { way * far }
        };
        let [lower, upper] = [-1.0, 1.0]
            .map(|way| (0..model.n()).map(|j| room(Node::Variable(j), way, 1.0)).collect());
        let [row_lower, row_upper] = [-1.0, 1.0]
            .map(|way| (0..model.m()).map(|i| room(Node::Row(i), way, f64::INFINITY)).collect());
        let mut lp = Model { lower, upper, row_lower, row_upper, ..Model::new(slopes.gradient) };
        let is_active = |side: &&Side| side.distance(&point.x, &point.row_values) >= -near;
        self.held
            .iter()
            .filter(is_active)
            .for_each(|side| Side { value: 0.0, ..*side }.impose(&mut lp));
        let mut entries: Vec<_> = slopes.jacobian.entries().collect();
        for cone in &model.cones {
            let (head, tail) = (point.x[cone.start], &point.x[cone.start + 1..cone.end]);
            let length = norm(tail);
            let (normal, limits) = if head <= near {
                lp.lower[cone.clone()].fill(f64::NEG_INFINITY);
                lp.upper[cone.clone()].fill(f64::INFINITY);
                lp.cones.push(cone.clone());
                (Vec::new(), (f64::NEG_INFINITY, 1.0))
            } else if head - length <= near {
                (tail.iter().map(|x| -x / length).collect(), (0.0, f64::INFINITY))
            } else {
                continue;
            };
            entries.extend(
                cone.clone().zip([1.0].into_iter().chain(normal)).map(|(j, a)| (lp.m(), j, a)),
            );
            lp.row_lower.push(limits.0);
            lp.row_upper.push(limits.1);
        }
        lp.matrix = SparseMatrix::collect(lp.m(), lp.n(), entries.iter().copied());
        Some(lp)
    }
}

/// A label for each variable and then each row, which is the same for those that can affect one another.
fn parts<'a>(lp: &Model, pairs: impl Iterator<Item = &'a Pair>) -> Vec<usize> {
    fn root(parents: &mut [usize], mut node: usize) -> usize {
        while parents[node] != node {
            parents[node] = parents[parents[node]];
            node = parents[node];
        }
        node
    }
    let (n, mut parents) = (lp.n(), Vec::from_iter(0..lp.n() + lp.m()));
    let place = |side: Side| match side.node {
        Node::Variable(j) => j,
        Node::Row(i) => n + i,
    };
    let mut links: Vec<[usize; 2]> = pairs.map(|pair| pair.sides.map(place)).collect();
    let mut binds: Vec<bool> =
        (0..lp.m()).map(|i| lp.row_lower[i].is_finite() || lp.row_upper[i].is_finite()).collect();
    links.iter().flatten().filter(|&&node| node >= n).for_each(|node| binds[node - n] = true);
    let entries =
        lp.matrix.entries().filter(|&(i, j, a)| binds[i] && a != 0.0 && lp.lower[j] < lp.upper[j]);
    links.extend(entries.map(|(i, j, _)| [n + i, j]));
    links.extend(lp.cones.iter().flat_map(|cone| cone.clone().map(|j| [cone.start, j])));
    for link in links {
        let [a, b] = link.map(|node| root(&mut parents, node));
        parents[a] = b;
    }
    (0..parents.len()).map(|node| root(&mut parents, node)).collect()
}
