//! Presolve.

use crate::model::{Model, Point};

pub(crate) enum Presolved {
    /// No rule applied.
    Unchanged,
    /// A smaller model in the same sense, with the same optimal value, and the way back.
    Reduced(Model, Postsolve),
    /// A Farkas certificate for the original model, as in `Solution::farkas`.
    Infeasible(Vec<f64>),
}

pub(crate) struct Postsolve;

pub(crate) fn presolve(_model: &Model) -> Presolved {
    Presolved::Unchanged
}

impl Postsolve {
    /// Maps x and the duals of the reduced model to those of `original`.
    pub fn point(&self, _original: &Model, reduced: &Point) -> Point {
        reduced.clone()
    }

    /// Maps a Farkas certificate of the reduced model to one of `original`.
    pub fn farkas(&self, _original: &Model, reduced: &[f64]) -> Vec<f64> {
        reduced.to_vec()
    }

    /// Maps an improving ray of the reduced model to one of `original`.
    pub fn ray(&self, _original: &Model, reduced: &[f64]) -> Vec<f64> {
        reduced.to_vec()
    }
}
