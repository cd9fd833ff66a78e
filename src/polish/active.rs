//! The active set: the bounds that hold, and the face of each cone that its members lie on.

use std::ops::Range;

use super::EXACT;
use crate::model::Model;
use crate::model::vector::{norm, outside_cone};

/// A new factor moves each weight at least this much further to its own side.
const SHARPENING: f64 = 1e6;
/// The weight across a cone's boundary, over that along it. More would round the latter away.
const STEEPNESS: (f64, f64) = (1e8, 1e11);

/// Where the members `(t, u)` of a cone `|u| <= t` lie.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Face {
    Interior,
    /// `|u| = t`, which is a smooth equation.
    Boundary,
    Tip,
}

pub(crate) struct ActiveSet {
    /// For each variable and then each row, the bound that it is held at, or NaN.
    pub(super) held: Vec<f64>,
    pub(super) cones: Vec<(Range<usize>, Face)>,
}

/// A multiplier, and the size of its terms.
#[derive(Clone, Copy, Default)]
pub(super) struct Multiplier {
    pub value: f64,
    pub terms: f64,
}

fn limits(model: &Model) -> impl Iterator<Item = (f64, f64)> + '_ {
    let lower = model.lower.iter().chain(&model.row_lower).copied();
    lower.zip(model.upper.iter().chain(&model.row_upper).copied())
}

impl ActiveSet {
    /// Holds the equations alone.
    pub fn new(model: &Model) -> Self {
        Self {
            held: limits(model).map(|(l, u)| if l == u { l } else { f64::NAN }).collect(),
            cones: model.cones.iter().map(|cone| (cone.clone(), Face::Interior)).collect(),
        }
    }

    /// `node` counts the variables and then the rows.
    pub fn hold(&mut self, node: usize, bound: f64) {
        self.held[node] = bound;
    }

    pub fn set_face(&mut self, cone: usize, face: Face) {
        let (members, own) = &mut self.cones[cone];
        self.held[members.clone()].fill(if face == Face::Tip { 0.0 } else { f64::NAN });
        *own = face;
    }

    pub(super) fn boundaries(&self) -> impl Iterator<Item = Range<usize>> + '_ {
        self.cones.iter().filter(|cone| cone.1 == Face::Boundary).map(|cone| cone.0.clone())
    }

    /// Makes the barrier's weights huge on what is held, and tiny on the rest.
    pub fn sharpen(&self, weights: &mut [f64]) {
        for (weight, held) in weights.iter_mut().zip(&self.held) {
            *weight = sharpened(*weight, !held.is_nan());
        }
    }

    /// A cone's weight, and by how much more a move across its boundary is weighted, given the
    /// barrier's weight and the boundary's `curvature` times its multiplier.
    pub fn cone_weights(&self, cone: usize, barrier: f64, curvature: f64) -> (f64, f64) {
        match self.cones[cone].1 {
            Face::Boundary => {
                let weight =
                    if curvature > 0.0 && curvature.is_finite() { curvature } else { barrier };
                (weight, (STEEPNESS.0 / weight).clamp(STEEPNESS.0, STEEPNESS.1))
            }
            face => (sharpened(barrier, face == Face::Tip), 1.0),
        }
    }

    /// Holds what was crossed, and frees what has a multiplier of the wrong sign. `values` are those
    /// of the variables and then the rows. Returns the number of changes.
    pub(super) fn correct(
        &mut self,
        model: &Model,
        values: &[f64],
        multipliers: &[Multiplier],
        dual_size: f64,
    ) -> usize {
        let noise = |terms: f64| EXACT * (100.0 * terms + 0.1 * dual_size);
        let mut wrong = 0;
        for (node, (lower, upper)) in limits(model).enumerate().filter(|(_, (l, u))| l != u) {
            let (held, Multiplier { value, terms }) = (&mut self.held[node], multipliers[node]);
            for (sign, bound) in [(1.0, lower), (-1.0, upper)] {
                if held.is_nan() && sign * (values[node] - bound) < -EXACT * (1.0 + bound.abs()) {
                    (*held, wrong) = (bound, wrong + 1);
                    break;
                } else if *held == bound && sign * value < -noise(terms) {
                    (*held, wrong) = (f64::NAN, wrong + 1);
                    break;
                }
            }
        }
        for cone in 0..self.cones.len() {
            let (members, face) = self.cones[cone].clone();
            let (x, z) = (&values[members.clone()], &multipliers[members]);
            let noise = noise(z.iter().map(|z| z.terms).sum());
            let tail = z[1..].iter().map(|z| z.value * z.value).sum::<f64>().sqrt();
            let right = match face {
                Face::Interior if outside_cone(x) > EXACT * (1.0 + norm(x)) => Face::Boundary,
                Face::Boundary if z[0].value < -noise => Face::Interior,
                Face::Tip if z[0].value < tail - noise => Face::Boundary,
                face => face,
            };
            wrong += usize::from(right != face);
            self.set_face(cone, right);
        }
        wrong
    }
}

fn sharpened(weight: f64, is_held: bool) -> f64 {
    if is_held { weight.max(1.0) * SHARPENING.powi(2) } else { weight.min(1.0) / SHARPENING }
}
