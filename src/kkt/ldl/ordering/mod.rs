//! Chooses the elimination order by predicted cost, spending in proportion to what is at stake.

mod bit_matrix;
mod crown;
mod heuristics;
mod postpone;
mod tier;

use self::heuristics::Split;
use self::postpone::{Wait, postpone};
use self::tier::{NEVER_DENSE, Tier};
use super::cost::Cost;
use super::graph::Graph;
use super::tree::Tree;
use super::{FactorError, Pattern, Stop, poll};
use crate::options::{Favour, Heuristic, Options};

/// The variables-first order is the most accurate, so another must be this many times cheaper.
const OTHER_TIER_HANDICAP: f64 = 2.0;
/// Likewise for weak nodes that share a neighbour, and for those that wait for none.
const SHARED_NEIGHBOUR_HANDICAP: f64 = 2.0;
const NO_NEIGHBOUR_HANDICAP: f64 = 8.0;
/// Another order is tried if that takes at most a share of the run's predicted time, in step with
/// what it typically saves.
const TIER_BUDGET: f64 = 0.15;
const HEURISTIC_BUDGETS: [(Heuristic, f64); 3] = [
    (Heuristic::MinimumFill, 0.05),
    (Heuristic::MinimumDegree, 0.02),
    (Heuristic::NestedDissection, 0.3),
];
/// The sizes, as shares of the whole, of the parts of a dissection above which the separators are
/// reordered. Which is best varies from graph to graph.
const SUBTREE_SHARES: [f64; 2] = [0.04, 0.01];
/// The dual tier is not tried if it leaves this many times the nodes that the primal one does.
const LARGEST_DUAL_REST: usize = 2;
/// Nanoseconds, for each node and each neighbour, to find an order's tree and counts.
const TREE_TIME: f64 = 10.0;
/// Nanoseconds that a heuristic spends, beyond its set-up, for each nonzero of L.
const FILL_TIME: f64 = 10.0;

pub(super) struct Choice {
    pub tree: Tree,
    pub cost: Cost,
    /// The predicted time of a run, times the handicaps.
    score: f64,
    heuristic: Heuristic,
    favour: Option<Favour>,
}

impl Choice {
    pub fn name(&self) -> String {
        let heuristic = match self.heuristic {
            Heuristic::MinimumDegree => "minimum degree",
            Heuristic::MinimumFill => "minimum fill",
            Heuristic::NestedDissection => "nested dissection",
            Heuristic::Given => "as given",
        };
        let tier = match self.favour {
            Some(Favour::Primal) => "primal",
            Some(Favour::Dual) => "dual",
            None => "one tier",
        };
        format!("{heuristic}, {tier}")
    }
}

pub(super) fn choose(
    graph: &Graph,
    pattern: &Pattern<'_>,
    options: &Options,
    stop: Stop<'_>,
) -> Result<Choice, FactorError> {
    let search = Search { graph, weak: pattern.weak, stop };
    let split_by = |favour, dense| Split::new(graph, Tier::new(graph, pattern, favour, dense));
    let mut split = split_by(options.favour.or(Some(Favour::Primal)), options.dense_threshold);
    let mut best = search.candidate(&split, first_heuristic(&split, options))?;

    // `dense` describes the primal order, so setting it asks for that order.
    let is_free = options.favour.is_none() && options.dense_threshold.is_none();
    if is_free && options.heuristic != Some(Heuristic::Given) && !split.tier.is_plainly_best(graph)
    {
        let primal_rest = split.tier.rest.len();
        // Many long cliques can overlap badly, which the balance of single nodes does not see.
        let only_short = (Some(Favour::Primal), Some(NEVER_DENSE));
        for (favour, dense) in [only_short, (None, None), (Some(Favour::Dual), None)] {
            let budget = search.budget(&best, TIER_BUDGET);
            if budget <= 0.0 {
                break;
            }
            let other = split_by(favour, dense);
            let Tier { first, rest, .. } = &other.tier;
            let is_promising = match favour {
                None => primal_rest < graph.len(),
                Some(Favour::Primal) => primal_rest < rest.len(),
                Some(Favour::Dual) => {
                    !first.is_empty() && rest.len() <= LARGEST_DUAL_REST * primal_rest
                }
            };
            let heuristic = first_heuristic(&other, options);
            if is_promising && other.time(heuristic) <= budget {
                let candidate = search.candidate(&other, heuristic)?;
                if candidate.score < best.score {
                    (split, best) = (other, candidate);
                }
            }
        }
    }
    if options.heuristic.is_none() {
        let tried = best.heuristic;
        for (heuristic, share) in HEURISTIC_BUDGETS {
            if heuristic != tried && split.time(heuristic) <= search.budget(&best, share) {
                best = better(best, search.candidate(&split, heuristic)?);
            }
        }
    }
    Ok(best)
}

/// Minimum fill is the better on exact degrees; on approximate ones it is erratic.
fn first_heuristic(split: &Split<'_>, options: &Options) -> Heuristic {
    let exact = split.uses_bits(Heuristic::MinimumFill);
    options.heuristic.unwrap_or(if exact {
        Heuristic::MinimumFill
    } else {
        Heuristic::MinimumDegree
    })
}

struct Search<'a> {
    graph: &'a Graph,
    weak: &'a [bool],
    stop: Stop<'a>,
}

impl Search<'_> {
    /// The nanoseconds that are left of a share of the run for setting up another ordering.
    fn budget(&self, best: &Choice, share: f64) -> f64 {
        let tree = TREE_TIME * (self.graph.len() + self.graph.items.len()) as f64;
        share * best.cost.run() - tree - FILL_TIME * best.tree.nonzeros() as f64
    }

    fn candidate(&self, split: &Split<'_>, heuristic: Heuristic) -> Result<Choice, FactorError> {
        let favour = split.tier.favour;
        let mut best = self.settle(split.order(heuristic, self.stop)?, heuristic, favour)?;
        if heuristic == Heuristic::NestedDissection {
            let reorder = |share| crown::reorder(self.graph, &best.tree, share, self.stop);
            for order in SUBTREE_SHARES.map(reorder) {
                if let Some(order) = order? {
                    best = better(best, self.settle(order, heuristic, favour)?);
                }
            }
        }
        Ok(best)
    }

    /// Rates an order, keeping weak nodes waiting as strictly as the cost allows.
    fn settle(
        &self,
        order: Vec<u32>,
        heuristic: Heuristic,
        favour: Option<Favour>,
    ) -> Result<Choice, FactorError> {
        let tier_handicap = if favour == Some(Favour::Primal) { 1.0 } else { OTHER_TIER_HANDICAP };
        let rate = |order: &[u32], handicap: f64| {
            poll(self.stop)?;
            let tree = Tree::new(self.graph, order);
            let cost = Cost::of(&tree);
            let score = cost.run() * handicap * tier_handicap;
            Ok(Choice { tree, cost, score, heuristic, favour })
        };
        let Some(strict) = postpone(self.graph, self.weak, &order, Wait::OwnNeighbour) else {
            return rate(&order, 1.0);
        };
        let strict = rate(&strict, 1.0)?;
        let is_near = |cost: Cost| strict.cost.run() <= SHARED_NEIGHBOUR_HANDICAP * cost.run();
        if is_near(Cost::least(self.graph)) {
            return Ok(strict);
        }
        let free = rate(&order, NO_NEIGHBOUR_HANDICAP)?;
        if is_near(free.cost) {
            return Ok(strict);
        }
        let loose = postpone(self.graph, self.weak, &order, Wait::AnyNeighbour).unwrap_or(order);
        Ok(better(better(strict, rate(&loose, SHARED_NEIGHBOUR_HANDICAP)?), free))
    }
}

fn better(first: Choice, second: Choice) -> Choice {
    if second.score < first.score { second } else { first }
}
