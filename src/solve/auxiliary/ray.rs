//! Seeks a direction along which the objective improves without end.

use super::GOAL;
use crate::ipm::{Progress, Start};
use crate::model::Phase;
use crate::model::vector::dot;
use crate::solve::frame::Frame;
use crate::solve::session::{Session, Task};
use crate::transform::{Mapping, recession, scale};

struct Seek<'a> {
    frame: &'a Frame<'a>,
    mapping: &'a Mapping,
    ray: Option<Vec<f64>>,
}

/// A verified ray of the user's model, if it has one.
pub(in crate::solve) fn seek(frame: &Frame<'_>, session: &mut Session<'_>) -> Option<Vec<f64>> {
    let directions = recession::directions(frame.scaled);
    let mapping = scale::essentials(&directions);
    let directions = mapping.apply(&directions);
    if directions.cost.iter().all(|&cost| cost == 0.0) {
        return None;
    }
    let mut task = Seek { frame, mapping: &mapping, ray: None };
    super::run(&directions, &Start::cold(&vec![0.0; directions.n()]), frame, &mut task, session);
    task.ray
}

impl Task for Seek<'_> {
    fn phase(&self) -> Phase {
        Phase::SeekingRay
    }

    fn accepts(&mut self, x: &[f64], _: &[f64], _: bool) -> bool {
        dot(&self.mapping.old_x(x), &self.frame.scaled.cost) > -GOAL.gap
    }

    fn is_settled_by(&mut self, progress: &Progress<'_>) -> bool {
        if progress.measures.objective < 0.0 && progress.measures.primal_residual < GOAL.feasibility
        {
            self.ray = self.frame.ray_along(&self.mapping.old_x(progress.x), None);
        }
        self.ray.is_some()
    }
}
