//! Meets the wishes as well as can be, by reweighted least squares.
//!
//! The first guess is worked out from the wishes alone, and conjugate gradients see only how far it
//! misses them. So a change of the model's units shifts the result by just that change, however
//! early the iteration ends.

use crate::expression::size::Wishes;
use crate::model::vector::{add_scaled, dot, max_norm};

/// After each pass, a wish that is missed by k decades weighs 1/k.
const PASSES: usize = 4;
/// A guess counts as at most so many decades below and above the size that the other wishes call for. Until
/// that is known it has this weight, which settles only what nothing else does.
const GUESS_RANGE: (f64, f64) = (1.0, 4.0);
const UNHEARD: f64 = 1e-3;
/// A pass ends when a step moves no size by this many decades.
const SETTLED: f64 = 0.02;
/// A pass takes at most the first number of steps, and fewer on a large model, down to the second.
const STEPS: (usize, usize) = (100, 5);
const WORK_PER_PASS: usize = 200_000;

impl Wishes {
    fn wish(&self, k: usize) -> impl Iterator<Item = (usize, f64)> + '_ {
        let factors = &self.factors[self.starts[k] as usize..self.starts[k + 1] as usize];
        factors.iter().map(|&(unknown, power)| (unknown as usize, f64::from(power)))
    }

    fn left_side(&self, k: usize, logs: &[f64]) -> f64 {
        self.wish(k).map(|(unknown, power)| power * logs[unknown]).sum()
    }
}

/// The common logarithm of each unknown size. The wishes from `first_guess` on are that a variable be
/// as large as its guess. They are heard only after the others, which may show a guess to stand for zero.
pub(super) fn fit(wishes: &mut Wishes, first_guess: usize) -> Vec<f64> {
    let mut logs = spread_from_anchors(wishes);
    let mut weights = wishes.weights.clone();
    let steps = (WORK_PER_PASS / (1 + weights.len())).clamp(STEPS.1, STEPS.0);
    for pass in 0..PASSES {
        for (k, weight) in weights.iter_mut().enumerate() {
            let found = wishes.left_side(k, &logs);
            if k >= first_guess && pass == PASSES / 2 {
                wishes.targets[k] =
                    wishes.targets[k].max(found - GUESS_RANGE.0).min(found + GUESS_RANGE.1);
            }
            *weight = match pass {
                _ if k >= first_guess && pass < PASSES / 2 => UNHEARD,
                0 => wishes.weights[k],
                _ => wishes.weights[k] / (found - wishes.targets[k]).abs().max(1.0),
            };
        }
        improve(wishes, &weights, steps, &mut logs);
    }
    logs
}

/// Settles the unknowns in waves: each from the wishes in which it is the last one left. Where no
/// wave reaches, any size will do for one of them.
fn spread_from_anchors(wishes: &Wishes) -> Vec<f64> {
    let (count, unknowns) = (wishes.targets.len(), wishes.unknowns);
    let mut starts = vec![0; unknowns + 2];
    wishes.factors.iter().for_each(|factor| starts[factor.0 as usize + 2] += 1);
    (2..starts.len()).for_each(|u| starts[u] += starts[u - 1]);
    let mut mentions = vec![0; wishes.factors.len()];
    for (k, (unknown, _)) in (0..count).flat_map(|k| wishes.wish(k).map(move |term| (k, term))) {
        mentions[starts[unknown + 1]] = k as u32;
        starts[unknown + 1] += 1;
    }
    let mut open: Vec<u32> = wishes.starts.windows(2).map(|span| span[1] - span[0]).collect();
    let mut ready: Vec<usize> = (0..count).filter(|&k| open[k] == 1).collect();
    let (mut logs, mut is_known) = (vec![0.0; unknowns], vec![false; unknowns]);
    let (mut votes, mut wave, mut unreached) =
        (vec![(0.0, 0.0); unknowns], Vec::new(), 0..unknowns);
    loop {
        for k in ready.drain(..) {
            let Some((unknown, power)) = wishes.wish(k).find(|term| !is_known[term.0]) else {
                continue;
            };
            let (sum, weight) = &mut votes[unknown];
            wave.extend((*weight == 0.0).then_some(unknown));
            *sum += wishes.weights[k] * power * (wishes.targets[k] - wishes.left_side(k, &logs));
            *weight += wishes.weights[k] * power * power;
        }
        if wave.is_empty() {
            let Some(seed) = unreached.find(|&unknown| !is_known[unknown]) else { return logs };
            votes[seed] = (0.0, 1.0);
            wave.push(seed);
        }
        for unknown in wave.drain(..) {
            (logs[unknown], is_known[unknown]) = (votes[unknown].0 / votes[unknown].1, true);
            for &k in &mentions[starts[unknown]..starts[unknown + 1]] {
                open[k as usize] -= 1;
                ready.extend((open[k as usize] == 1).then_some(k as usize));
            }
        }
    }
}

/// Conjugate gradients on the normal equations, scaled by their diagonal.
fn improve(wishes: &Wishes, weights: &[f64], steps: usize, logs: &mut [f64]) {
    let (mut residual, mut diagonal) = (vec![0.0; logs.len()], vec![f64::MIN_POSITIVE; logs.len()]);
    for (k, weight) in weights.iter().enumerate() {
        let miss = weight * (wishes.targets[k] - wishes.left_side(k, logs));
        for (unknown, power) in wishes.wish(k) {
            residual[unknown] += power * miss;
            diagonal[unknown] += weight * power * power;
        }
    }
    let (mut direction, mut image) = (vec![0.0; logs.len()], vec![0.0; logs.len()]);
    let mut previous = f64::INFINITY;
    for _ in 0..steps {
        image.iter_mut().zip(residual.iter().zip(&diagonal)).for_each(|(z, (r, d))| *z = r / d);
        let energy = dot(&image, &residual);
        if max_norm(&image) < 1e-3 * SETTLED {
            break;
        }
        direction.iter_mut().zip(&image).for_each(|(p, z)| *p = z + energy / previous * *p);
        image.fill(0.0);
        for (k, weight) in weights.iter().enumerate() {
            let change = weight * wishes.left_side(k, &direction);
            wishes.wish(k).for_each(|(unknown, power)| image[unknown] += power * change);
        }
        let length = energy / dot(&direction, &image);
        if !length.is_finite() {
            break;
        }
        add_scaled(logs, length, &direction);
        add_scaled(&mut residual, -length, &image);
        previous = energy;
        if length * max_norm(&direction) < SETTLED {
            break;
        }
    }
}

/// A sum is as large as its largest term, where the fit gives the mean. The objective keeps the mean,
/// so that a penalty does not hide the other costs.
pub(super) fn raise_sums_to_their_terms(wishes: &Wishes, objective: usize, logs: &mut [f64]) {
    let mut largest = vec![f64::NEG_INFINITY; logs.len()];
    for k in (0..wishes.targets.len()).filter(|&k| wishes.is_term[k]) {
        let Some((sum, _)) = wishes.wish(k).last().filter(|last| last.0 < objective) else {
            continue;
        };
        largest[sum] = largest[sum].max(logs[sum] + wishes.left_side(k, logs) - wishes.targets[k]);
    }
    logs.iter_mut()
        .zip(largest)
        .filter(|(_, largest)| largest.is_finite())
        .for_each(|(log, largest)| *log = largest);
}
