//! The rule that raises the penalty's weights during the run, after Leyffer, López-Calva and Nocedal.
//!
//! Unlike theirs, each pair has a weight of its own, and that of a pair which holds rises more slowly. The
//! point can then leave a poor choice of sides, or a minimum of the penalty above zero, through such a pair.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crate::ipm::Penalised;
use crate::model::Pair;

/// The barrier explains a distance of μ to this power from the nearer side. It would be the root of μ
/// where both sides hold.
const EXPLAINED: f64 = 0.4;
/// Distances this small show which branch is meant.
const SETTLED: f64 = 1e-4;
/// The factors by which a weight rises: that of a pair which is too far from holding, and the others.
const RISE: (f64, f64) = (4.0, 1.25);
/// Beyond this weight, the objective is lost in the rounding of the penalty.
const HEAVIEST: f64 = 1e8;
/// The penalty is stuck above this share of its highest value at the last few iterates.
const STUCK: (f64, usize) = (0.9, 3);
/// An error or a product within this multiple of μ belongs to the central path.
const CENTRAL: f64 = 10.0;

/// Shared by the penalised model and by the run that solves it.
#[derive(Clone)]
pub(crate) struct Penalty(Arc<Mutex<Weights>>);

pub(super) struct Weights {
    /// Every side is a variable on its own bound.
    pub pairs: Vec<Pair>,
    /// The penalty at the last few iterates with these weights.
    recent: [f64; STUCK.1],
    /// Without an objective, the start is on the central path, at this μ.
    first_mu: Option<f64>,
}

fn miss(pair: &Pair, x: &[f64]) -> f64 {
    let [a, b] = pair.distances(x, &[]);
    a.min(b)
}

impl Weights {
    fn is_spent(&self) -> bool {
        self.pairs.iter().any(|pair| pair.weight >= HEAVIEST)
    }
}

impl Penalty {
    pub(super) fn new(pairs: Vec<Pair>, first_mu: Option<f64>) -> Self {
        Self(Arc::new(Mutex::new(Weights { pairs, recent: [f64::INFINITY; STUCK.1], first_mu })))
    }

    pub(super) fn lock(&self) -> MutexGuard<'_, Weights> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn first_mu(&self) -> Option<f64> {
        self.lock().first_mu
    }

    pub fn share(&self) -> Penalised {
        self.first_mu().map_or(Penalised::Partly, |_| Penalised::Wholly)
    }

    /// Whether the run may end at `x`, which minimises the penalised model.
    pub fn is_settled(&self, x: &[f64]) -> bool {
        let weights = self.lock();
        weights.pairs.iter().all(|pair| miss(pair, x) <= SETTLED) || weights.is_spent()
    }

    /// Raises weights if some pair is further from holding than the barrier explains, and the run will not
    /// mend that: its barrier problem is solved to this `error`, or the penalty has stopped falling.
    pub fn raises(&self, x: &[f64], mu: f64, error: f64) -> bool {
        let mut weights = self.lock();
        let (sum, is_square) =
            (weights.pairs.iter().map(|pair| pair.product(x)).sum(), weights.first_mu.is_some());
        let is_stuck = !is_square && sum > STUCK.0 * weights.recent.into_iter().fold(0.0, f64::max);
        weights.recent.rotate_right(1);
        weights.recent[0] = sum;
        let explained = mu.powf(EXPLAINED).max(0.5 * SETTLED);
        // Without an objective the products fall with μ, unless the penalty has a minimum above zero.
        let is_central =
            |pair: &Pair| is_square && mu > SETTLED.powi(3) && pair.product(x) <= CENTRAL * mu;
        let is_far = |pair: &Pair| miss(pair, x) > explained && !is_central(pair);
        let is_due = is_stuck || error <= CENTRAL * mu || mu <= SETTLED.powi(3);
        if !is_due || !weights.pairs.iter().any(is_far) || weights.is_spent() {
            return false;
        }
        weights
            .pairs
            .iter_mut()
            .for_each(|pair| pair.weight *= if is_far(pair) { RISE.0 } else { RISE.1 });
        weights.recent.fill(f64::INFINITY);
        true
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{Node, Side};

    /// Two pairs of weight 1, on variables 0 and 1 and on 2 and 3.
    fn penalty(first_mu: Option<f64>) -> Penalty {
        let side = |j| Side { node: Node::Variable(j), sign: 1.0, value: 0.0 };
        Penalty::new(vec![Pair::new([0, 1].map(side)), Pair::new([2, 3].map(side))], first_mu)
    }

    fn weights(penalty: &Penalty) -> Vec<f64> {
        penalty.lock().pairs.iter().map(|pair| pair.weight).collect()
    }

    #[test]
    fn the_pair_that_misses_rises_most_once_the_barrier_problem_is_solved() {
        let (penalty, x) = (penalty(None), [1.0, 1.0, 1.0, 1e-4]);
        assert!(!penalty.raises(&x, 1e-4, 1.0) && !penalty.raises(&x, 2.0, 1.0));
        assert!(penalty.raises(&x, 1e-4, 1e-4));
        assert_eq!(weights(&penalty), [RISE.0, RISE.1]);
    }

    #[test]
    fn a_penalty_that_falls_is_left_alone_and_one_that_is_stuck_is_raised() {
        for (fall, is_raised) in [(0.8_f64, false), (0.99, true)] {
            let penalty = penalty(None);
            let raised = (0..6).any(|k| penalty.raises(&[1.0, fall.powi(k), 0.0, 1.0], 1e-6, 1.0));
            assert_eq!(raised, is_raised);
        }
    }

    #[test]
    fn without_an_objective_the_central_path_needs_no_more_weight() {
        let x = [0.5, 0.5, 0.5, 0.5];
        assert!(!penalty(Some(1.0)).raises(&x, 0.1, 0.0));
        assert!(penalty(Some(1.0)).raises(&x, 1e-3, 0.0));
    }
}
