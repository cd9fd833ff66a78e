//! New data for a model.

use std::mem::swap;
use std::sync::Arc;

use crate::model::{Model, ModelError, SparseMatrix, widen};

/// What [`Solver::update`](super::Solver::update) is to replace. Whatever is `None` stays.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Update {
    /// The linear part of the objective.
    pub cost: Option<Vec<f64>>,
    /// The variables' lower bounds.
    pub lower: Option<Vec<f64>>,
    /// The variables' upper bounds.
    pub upper: Option<Vec<f64>>,
    /// The rows' lower bounds.
    pub row_lower: Option<Vec<f64>>,
    /// The rows' upper bounds.
    pub row_upper: Option<Vec<f64>>,
    /// The linear part of the rows. With the same pattern, it needs no new ordering.
    pub matrix: Option<SparseMatrix>,
    /// The upper triangle of Q, likewise.
    pub quadratic: Option<SparseMatrix>,
}

impl Update {
    pub(super) fn has_matrices(&self) -> bool {
        self.matrix.is_some() || self.quadratic.is_some()
    }

    /// Leaves the model as it was if the data are not well formed.
    pub(super) fn apply(mut self, model: &mut Model) -> Result<(), ModelError> {
        if model.lifted > 0 && self.has_matrices() {
            return Err(ModelError::new("read the stub with lift=0 to replace its matrix or Q"));
        }
        for bounds in [&mut self.lower, &mut self.upper, &mut self.row_lower, &mut self.row_upper] {
            *bounds = bounds.take().map(widen);
        }
        let lifted = model.lifted;
        for (what, new, old) in self.vectors(model) {
            let wanted = old.len() - lifted;
            if new.len() != wanted {
                let found = new.len();
                let fault = format!("there are {found} {what}, but there must be {wanted}");
                return Err(ModelError::new(fault));
            }
            new.extend_from_slice(&old[wanted..]);
        }
        self.exchange(model);
        model.validate_data().inspect_err(|_| self.exchange(model))?;
        self.update_expressions(model);
        Ok(())
    }

    /// Each vector that is given, with the model's.
    fn vectors<'a>(
        &'a mut self,
        model: &'a mut Model,
    ) -> impl Iterator<Item = (&'static str, &'a mut Vec<f64>, &'a mut Vec<f64>)> {
        let all = [
            ("costs", &mut self.cost, &mut model.cost),
            ("lower bounds", &mut self.lower, &mut model.lower),
            ("upper bounds", &mut self.upper, &mut model.upper),
            ("lower bounds on rows", &mut self.row_lower, &mut model.row_lower),
            ("upper bounds on rows", &mut self.row_upper, &mut model.row_upper),
        ];
        all.into_iter().filter_map(|(what, new, old)| Some((what, new.as_mut()?, old)))
    }

    fn exchange(&mut self, model: &mut Model) {
        self.vectors(model).for_each(|(_, new, old)| swap(new, old));
        self.matrix.iter_mut().for_each(|new| swap(new, &mut model.matrix));
        self.quadratic.iter_mut().for_each(|new| swap(new, &mut model.quadratic));
    }

    /// Keeps a stub's expressions true to the model. `self` holds the old data.
    fn update_expressions(&self, model: &mut Model) {
        if self.quadratic.is_some() {
            model.written = None;
        }
        let (Some(written), Some(old)) = (&mut model.written, &self.cost) else { return };
        if let Some((costs, _)) = &mut Arc::make_mut(written).unexpanded {
            let changes = model.cost.iter().zip(old).map(|(new, old)| new - old);
            costs.iter_mut().zip(changes).for_each(|(cost, change)| *cost += change);
        }
    }
}
