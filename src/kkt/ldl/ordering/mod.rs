//! Chooses the elimination order by predicted cost, spending in proportion to what is at stake.

mod bit_matrix;
mod heuristics;
mod postpone;
mod tier;

use self::heuristics::Split;
use self::postpone::{Wait, postpone};
use self::tier::Tier;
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
/// Another tier is tried if that takes at most this share of the run's predicted time.
const TIER_BUDGET: f64 = 0.1;
/// Likewise for each further heuristic, in step with what it typically saves.
const HEURISTIC_BUDGETS: [(Heuristic, f64); 3] = [
    (Heuristic::MinimumFill, 0.05),
    (Heuristic::MinimumDegree, 0.05),
    (Heuristic::NestedDissection, 0.15),
];
/// Nanoseconds, for each node and each neighbour, to find an order's tree and counts.
const TREE_TIME: f64 = 12.0;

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
    let split_by =
        |favour| Split::new(graph, Tier::new(graph, pattern, favour, options.dense_threshold));
    let mut split = split_by(options.favour.or(Some(Favour::Primal)));
    let mut best = search.candidate(&split, first_heuristic(&split, options))?;
    let tree_time = TREE_TIME * (graph.len() + graph.items.len()) as f64;

    // `dense` describes the primal order, so setting it asks for that order.
    let is_free = options.favour.is_none() && options.dense_threshold.is_none();
    if is_free && options.heuristic != Some(Heuristic::Given) {
        let tried_whole = split.tier.first.is_empty();
        for favour in [Some(Favour::Dual), None] {
            let budget = TIER_BUDGET * best.score - tree_time;
            if budget <= 0.0 || (favour.is_none() && tried_whole) {
                break;
            }
            let other = split_by(favour);
            let heuristic = first_heuristic(&other, options);
            if other.time(heuristic) <= budget && other.tier.first.is_empty() == favour.is_none() {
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
            if heuristic != tried && split.time(heuristic) + tree_time <= share * best.cost.run() {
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
    /// Orders the rest, and keeps weak nodes waiting as strictly as the cost allows.
    fn candidate(&self, split: &Split<'_>, heuristic: Heuristic) -> Result<Choice, FactorError> {
        let (favour, order) = (split.tier.favour, split.order(heuristic, self.stop)?);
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
        let mut best = rate(&strict, 1.0)?;
        let least = Cost::least(self.graph).run() * tier_handicap;
        if best.score > SHARED_NEIGHBOUR_HANDICAP * least {
            let loose = postpone(self.graph, self.weak, &order, Wait::AnyNeighbour);
            let candidate = rate(loose.as_ref().unwrap_or(&order), SHARED_NEIGHBOUR_HANDICAP)?;
            let may_gain = loose.is_some() && candidate.score > NO_NEIGHBOUR_HANDICAP * least;
            best = better(best, candidate);
            if may_gain {
                best = better(best, rate(&order, NO_NEIGHBOUR_HANDICAP)?);
            }
        }
        Ok(best)
    }
}

fn better(first: Choice, second: Choice) -> Choice {
    if second.score < first.score { second } else { first }
}
