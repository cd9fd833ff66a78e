//! A model seen through a selection and scaling of its variables and rows.

use std::any::Any;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crate::model::{EvalError, Model, Nonlinear, Point, Requirement, Sense, Sizes, SparseMatrix};

const DROPPED: usize = usize::MAX;

/// How a new model's variables, rows and objective relate to those of an old one.
#[derive(Clone)]
pub(crate) struct Mapping {
    /// New variable `k` stands for old variable `j`, whose value is `scale` times its own.
    pub variables: Vec<(usize, f64)>,
    /// New row `k` is `scale` times old row `i`.
    pub rows: Vec<(usize, f64)>,
    /// The new objective, which is minimised, is this multiple of the old.
    pub objective: f64,
    /// A value for every old variable. Those left out are held at it.
    pub held: Vec<f64>,
    pub old_rows: usize,
}

impl Mapping {
    /// Keeps the given variables and rows, in increasing order, without scaling them.
    pub fn selecting(
        model: &Model,
        variables: impl IntoIterator<Item = usize>,
        rows: impl IntoIterator<Item = usize>,
        held: Vec<f64>,
    ) -> Self {
        Self {
            variables: variables.into_iter().map(|j| (j, 1.0)).collect(),
            rows: rows.into_iter().map(|i| (i, 1.0)).collect(),
            objective: model.sense.sign(),
            held,
            old_rows: model.m(),
        }
    }

    pub fn apply(&self, old: &Model) -> Model {
        let (n, m) = (self.variables.len(), self.rows.len());
        let (new_variable, new_row) =
            (invert(&self.variables, old.n()), invert(&self.rows, old.m()));
        let mut held = self.held.clone();
        self.variables.iter().for_each(|&(j, _)| held[j] = 0.0);
        let (mut activity, mut pull) = (vec![0.0; old.m()], vec![0.0; old.n()]);
        if n < old.n() {
            old.matrix.add_product(&held, &mut activity);
            old.quadratic.add_symmetric_product(&held, &mut pull);
        }
        let held_objective: f64 =
            (0..old.n()).map(|j| held[j] * (old.cost[j] + 0.5 * pull[j])).sum();

        let select =
            |matrix: &SparseMatrix, rows: &[(usize, f64)], new_index: &[usize], factor: f64| {
                let mut new = SparseMatrix::zeros(rows.len(), 0);
                new.indices.reserve(matrix.nonzeros());
                new.values.reserve(matrix.nonzeros());
                for &(j, scale) in &self.variables {
                    for (i, value) in matrix
                        .column(j)
                        .filter(|&(i, value)| new_index[i] != DROPPED && value != 0.0)
                    {
                        new.indices.push(new_index[i] as u32);
                        new.values.push(value * scale * rows[new_index[i]].1 * factor);
                    }
                    new.starts.push(new.values.len());
                }
                new
            };
        let per_variable =
            |values: &[f64]| self.variables.iter().map(|&(j, s)| values[j] / s).collect();
        let per_row = |bounds: &[f64]| {
            self.rows.iter().map(|&(i, s)| (bounds[i] - activity[i]) * s).collect()
        };
        let model = Model {
            sense: Sense::Minimize,
            constant: self.objective * (old.constant + held_objective),
            cost: self
                .variables
                .iter()
                .map(|&(j, s)| self.objective * s * (old.cost[j] + pull[j]))
                .collect(),
            quadratic: select(&old.quadratic, &self.variables, &new_variable, self.objective),
            matrix: select(&old.matrix, &self.rows, &new_row, 1.0),
            lower: per_variable(&old.lower),
            upper: per_variable(&old.upper),
            row_lower: per_row(&old.row_lower),
            row_upper: per_row(&old.row_upper),
            nonlinear: old.nonlinear.as_ref().map(|terms| self.terms(terms.clone())),
            start: if old.start.is_empty() { Vec::new() } else { per_variable(&old.start) },
            dual_start: if old.dual_start.is_empty() {
                Vec::new()
            } else {
                self.rows.iter().map(|&(i, s)| old.dual_start[i] * self.objective / s).collect()
            },
            lifted: 0,
            cones: (old.cones.iter())
                .map(|cone| new_variable[cone.start]..new_variable[cone.start] + cone.len())
                .collect(),
            complements: Vec::new(),
            sets: Vec::new(),
            pairs: Vec::new(),
            sizes: old.sizes.as_ref().map(|sizes| self.new_sizes(sizes)),
            written: None,
            names: Arc::default(),
        };
        debug_assert_eq!((model.n(), model.m()), (n, m));
        model
    }

    /// The old nonlinear terms in the new model's numbering. The new model may have further
    /// variables and rows after the mapped ones; the terms ignore them.
    pub fn terms(&self, old: Arc<dyn Nonlinear>) -> Arc<dyn Nonlinear> {
        // Each layer would copy every derivative at every point.
        let inner = old.as_any().and_then(<dyn Any>::downcast_ref::<MappedTerms>);
        Arc::new(match inner.and_then(|inner| Some((self.after(&inner.mapping)?, &inner.old))) {
            Some((both, oldest)) => MappedTerms::new(both, oldest.clone()),
            None => MappedTerms::new(self.clone(), old),
        })
    }

    /// The one mapping that does `first` and then this, unless something was added in between.
    fn after(&self, first: &Self) -> Option<Self> {
        let chain = |second: &[(usize, f64)], first: &[(usize, f64)]| {
            second.iter().map(|&(k, scale)| (first[k].0, first[k].1 * scale)).collect()
        };
        (self.held.len() == first.variables.len() && self.old_rows == first.rows.len()).then(|| {
            Self {
                variables: chain(&self.variables, &first.variables),
                rows: chain(&self.rows, &first.rows),
                objective: self.objective * first.objective,
                held: first.old_x(&self.held),
                old_rows: first.old_rows,
            }
        })
    }

    pub fn new_sizes(&self, old: &Sizes) -> Sizes {
        Sizes {
            variables: self.new_x(&old.variables),
            rows: self.rows.iter().map(|&(i, scale)| old.rows[i] * scale).collect(),
            objective: if self.objective == 0.0 {
                1.0
            } else {
                old.objective * self.objective.abs()
            },
        }
    }

    /// What multiplies each variable, each row and the objective in going from this mapping's new
    /// model to that of `other`, which keeps the same ones.
    pub fn factors_to(&self, other: &Self) -> Sizes {
        Sizes {
            variables: self
                .variables
                .iter()
                .zip(&other.variables)
                .map(|(a, b)| a.1 / b.1)
                .collect(),
            rows: self.rows.iter().zip(&other.rows).map(|(a, b)| b.1 / a.1).collect(),
            objective: other.objective / self.objective,
        }
    }

    pub fn new_x(&self, old: &[f64]) -> Vec<f64> {
        self.variables.iter().map(|&(j, scale)| old[j] / scale).collect()
    }

    pub fn old_direction(&self, direction: &[f64]) -> Vec<f64> {
        let mut old = vec![0.0; self.held.len()];
        self.variables.iter().zip(direction).for_each(|(&(j, scale), d)| old[j] = scale * d);
        old
    }

    pub fn old_x(&self, x: &[f64]) -> Vec<f64> {
        let mut old = self.held.clone();
        self.variables.iter().zip(x).for_each(|(&(j, scale), x)| old[j] = scale * x);
        old
    }

    /// Weights on the old rows that give the same weighted sum as `weights` on the new.
    pub fn old_weights(&self, weights: &[f64]) -> Vec<f64> {
        let mut old = vec![0.0; self.old_rows];
        self.rows.iter().zip(weights).for_each(|(&(i, scale), y)| old[i] = scale * y);
        old
    }

    pub fn old_point(&self, x: &[f64], duals: &[f64]) -> Point {
        let mut duals = self.old_weights(duals);
        duals.iter_mut().for_each(|y| *y /= self.objective);
        Point { x: self.old_x(x), duals }
    }
}

fn invert(kept: &[(usize, f64)], old_count: usize) -> Vec<usize> {
    let mut new = vec![DROPPED; old_count];
    kept.iter().enumerate().for_each(|(k, &(old, _))| new[old] = k);
    new
}

/// An entry of a new pattern: its place, the old entry it comes from, and the factor between them.
struct Entry {
    place: (u32, u32),
    source: usize,
    factor: f64,
}

struct MappedTerms {
    mapping: Mapping,
    old: Arc<dyn Nonlinear>,
    new_variable: Vec<usize>,
    new_row: Vec<usize>,
    jacobian: Vec<Entry>,
    hessian: Vec<Entry>,
    scratch: Mutex<Scratch>,
}

/// Arguments and results in the old numbering.
struct Scratch {
    x: Vec<f64>,
    rows: Vec<f64>,
    gradient: Vec<f64>,
    jacobian: Vec<f64>,
    hessian: Vec<f64>,
}

impl MappedTerms {
    fn new(mapping: Mapping, old: Arc<dyn Nonlinear>) -> Self {
        let new_variable = invert(&mapping.variables, mapping.held.len());
        let new_row = invert(&mapping.rows, mapping.old_rows);
        let surviving = |pattern: &[(usize, usize)], rows: &[(usize, f64)], new_index: &[usize]| {
            (pattern.iter().enumerate())
                .map(|(source, &(i, j))| (source, new_index[i], new_variable[j]))
                .filter(|&(_, i, j)| i != DROPPED && j != DROPPED)
                .map(|(source, i, j)| Entry {
                    place: (i as u32, j as u32),
                    source,
                    factor: rows[i].1 * mapping.variables[j].1,
                })
                .collect()
        };
        let (jacobian, hessian) = (old.jacobian_pattern(), old.hessian_pattern());
        Self {
            scratch: Mutex::new(Scratch {
                x: mapping.held.clone(),
                rows: vec![0.0; mapping.old_rows],
                gradient: vec![0.0; mapping.held.len()],
                jacobian: vec![0.0; jacobian.len()],
                hessian: vec![0.0; hessian.len()],
            }),
            jacobian: surviving(&jacobian, &mapping.rows, &new_row),
            hessian: surviving(&hessian, &mapping.variables, &new_variable),
            mapping,
            old,
            new_variable,
            new_row,
        }
    }

    fn scratch_at(&self, x: &[f64]) -> MutexGuard<'_, Scratch> {
        let mut scratch = self.scratch.lock().unwrap_or_else(PoisonError::into_inner);
        self.mapping.variables.iter().zip(x).for_each(|(&(j, scale), x)| scratch.x[j] = scale * x);
        scratch
    }

    fn renumber(&self, error: EvalError) -> EvalError {
        let row = error.row.and_then(|i| self.new_row.get(i).copied()).filter(|&i| i != DROPPED);
        EvalError { row, ..error }
    }
}

fn places(entries: &[Entry]) -> Vec<(usize, usize)> {
    entries.iter().map(|entry| (entry.place.0 as usize, entry.place.1 as usize)).collect()
}

fn gather(entries: &[Entry], old: &[f64], new: &mut [f64]) {
    new.iter_mut()
        .zip(entries)
        .for_each(|(value, entry)| *value = entry.factor * old[entry.source]);
}

impl Nonlinear for MappedTerms {
    fn as_any(&self) -> Option<&dyn Any> {
        Some(self)
    }

    fn objective_variables(&self) -> Vec<usize> {
        let old =
            if self.mapping.objective == 0.0 { Vec::new() } else { self.old.objective_variables() };
        old.into_iter().map(|j| self.new_variable[j]).filter(|&j| j != DROPPED).collect()
    }

    fn jacobian_pattern(&self) -> Vec<(usize, usize)> {
        places(&self.jacobian)
    }

    fn hessian_pattern(&self) -> Vec<(usize, usize)> {
        places(&self.hessian)
    }

    fn values(&self, x: &[f64], rows: &mut [f64]) -> Result<f64, EvalError> {
        let old = &mut *self.scratch_at(x);
        old.rows.fill(0.0);
        let objective = self.old.values(&old.x, &mut old.rows).map_err(|e| self.renumber(e))?;
        rows.iter_mut()
            .zip(&self.mapping.rows)
            .for_each(|(row, &(i, scale))| *row = scale * old.rows[i]);
        Ok(self.mapping.objective * objective)
    }

    fn derivatives(
        &self,
        x: &[f64],
        gradient: &mut [f64],
        jacobian: &mut [f64],
    ) -> Result<(), EvalError> {
        let old = &mut *self.scratch_at(x);
        old.gradient.fill(0.0);
        old.jacobian.fill(0.0);
        (self.old.derivatives(&old.x, &mut old.gradient, &mut old.jacobian))
            .map_err(|e| self.renumber(e))?;
        for (slope, &(j, scale)) in gradient.iter_mut().zip(&self.mapping.variables) {
            *slope = self.mapping.objective * scale * old.gradient[j];
        }
        gather(&self.jacobian, &old.jacobian, jacobian);
        Ok(())
    }

    fn hessian(
        &self,
        x: &[f64],
        objective_weight: f64,
        row_weights: &[f64],
        hessian: &mut [f64],
    ) -> Result<(), EvalError> {
        let old = &mut *self.scratch_at(x);
        old.rows.fill(0.0);
        old.hessian.fill(0.0);
        self.mapping
            .rows
            .iter()
            .zip(row_weights)
            .for_each(|(&(i, scale), y)| old.rows[i] = scale * y);
        let weight = objective_weight * self.mapping.objective;
        (self.old.hessian(&old.x, weight, &old.rows, &mut old.hessian))
            .map_err(|e| self.renumber(e))?;
        gather(&self.hessian, &old.hessian, hessian);
        Ok(())
    }

    fn may_be_convex(&self, rows: &[(usize, f64)]) -> bool {
        let old = |&(k, weight): &(usize, f64)| {
            self.mapping.rows.get(k).map(|&(i, scale)| (i, scale * weight))
        };
        self.old.may_be_convex(&rows.iter().filter_map(old).collect::<Vec<_>>())
    }

    fn domain(&self, x: &[f64]) -> Vec<Requirement> {
        let mut requirements = self.old.domain(&self.scratch_at(x).x);
        for requirement in &mut requirements {
            requirement.gradient.retain_mut(|(j, slope)| {
                *j = self.new_variable.get(*j).copied().unwrap_or(DROPPED);
                self.mapping.variables.get(*j).inspect(|(_, scale)| *slope *= scale).is_some()
            });
        }
        requirements
    }
}
