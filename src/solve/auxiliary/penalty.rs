//! A start from the penalty model, which minimises the violation plus a little of the objective.
//! It has no trouble with rows that are degenerate or whose linearisations conflict, and its
//! optimum is often the model's own.

use crate::ipm::{PUSH, Progress, Start};
use crate::model::vector::scale;
use crate::model::{Phase, Point};
use crate::solve::frame::Frame;
use crate::solve::session::{Session, Task};
use crate::transform::elastic;

/// The penalty is exact if no dual of the scaled model exceeds the inverse of this.
const OBJECTIVE_WEIGHT: f64 = 1e-3;

struct Follow(Point);

pub(in crate::solve) fn minimise(frame: &Frame<'_>, x: &[f64], session: &mut Session<'_>) -> Point {
    let model = frame.scaled;
    let mut task = Follow(Point { x: x.to_vec(), duals: vec![0.0; model.m()] });
    if let Ok(from) = elastic::extend(model, x, PUSH) {
        let start = Start { mu: Some(PUSH * OBJECTIVE_WEIGHT), ..Start::cold(&from) };
        super::run(&elastic::relax(model, OBJECTIVE_WEIGHT), &start, frame, &mut task, session);
    }
    scale(&mut task.0.duals, OBJECTIVE_WEIGHT.recip());
    task.0
}

impl Task for Follow {
    fn phase(&self) -> Phase {
        Phase::SeekingFeasibility
    }

    fn accepts(&mut self, _: &[f64], _: &[f64]) -> bool {
        true
    }

    fn is_settled_by(&mut self, progress: &Progress<'_>) -> bool {
        let n = self.0.x.len();
        self.0.x.copy_from_slice(&progress.x[..n]);
        self.0.duals.copy_from_slice(progress.duals);
        false
    }
}
