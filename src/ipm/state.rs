//! What every part of the loop reads: the current point with what is known there, and the rules.

use super::iterate::{Iterate, Shape};
use super::problem::Problem;
use super::residuals::{Measures, Residuals};
use super::tuning::{EXACT_ERROR_SHARE, SEARCH_ERROR_SHARE};
use crate::kkt::{Accuracy, Stop};
use crate::model::vector::{dot, max_norm};
use crate::model::{EvalError, Model};
use crate::options::Options;

/// The accuracy wanted.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Tolerances {
    /// The relative gap between the objectives.
    pub gap: f64,
    pub feasibility: f64,
    /// The size below which an objective is judged absolutely.
    pub unit: f64,
    /// What the user's 1 has become, which may be too small to steer by.
    pub users_unit: f64,
    /// The objective's constant, and the part of it that the user wrote.
    pub constant: f64,
    pub own_constant: f64,
    /// The run is on the user's own objective, and not for a certificate or a start.
    pub is_own: bool,
}

/// What part of the objective is a penalty on complementary pairs.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Penalised {
    No,
    Partly,
    /// Each side's multiplier is then a multiple of the other side, and stays so while steps are straight.
    Wholly,
}

/// What holds for a whole run.
#[derive(Clone, Copy)]
pub(crate) struct Rules<'a> {
    pub options: &'a Options,
    pub stop: Stop<'a>,
    pub tolerances: Tolerances,
    pub penalised: Penalised,
    /// The model is an LP or a convex QP, perhaps with cones, so its steps need no line search.
    pub(super) exact: bool,
}

impl<'a> Rules<'a> {
    pub fn new(options: &'a Options, stop: Stop<'a>, tolerances: Tolerances) -> Self {
        Self { options, stop, tolerances, penalised: Penalised::No, exact: false }
    }

    pub fn with_penalty(self, penalised: Penalised) -> Self {
        Self { penalised, ..self }
    }

    pub(super) fn polishes(&self) -> bool {
        self.options.polish && self.tolerances.is_own
    }

    /// Whether x must stay within its bounds.
    pub(super) fn honours_bounds(&self) -> bool {
        let options = self.options;
        options.honor_bounds.unwrap_or(!self.exact && options.honor_bounds_at_start != Some(false))
    }
}

pub(super) struct State<'a> {
    pub rules: Rules<'a>,
    pub shape: Shape,
    pub problem: Problem<'a>,
    pub point: Iterate,
    pub row_values: Vec<f64>,
    pub residuals: Residuals,
    pub measures: Measures,
    /// What counts as a small multiplier. It falls when slopes far below 1 prove to matter.
    pub dual_unit: f64,
}

impl<'a> State<'a> {
    pub fn new(model: &'a Model, rules: Rules<'a>, cautious: bool) -> Self {
        let shape = Shape::new(model);
        Self {
            rules,
            problem: Problem::new(model, !cautious && model.is_only_equations()),
            point: Iterate::zeros(&shape),
            row_values: vec![0.0; shape.m],
            residuals: Residuals::zeros(&shape),
            measures: Measures::default(),
            dual_unit: 1.0,
            shape,
        }
    }

    /// Evaluates the model at the current point and measures the residuals.
    pub fn evaluate(&mut self) -> Result<(), EvalError> {
        let objective = self.problem.evaluate(self.point.x(), &mut self.row_values)?;
        self.measure(objective);
        Ok(())
    }

    pub fn measure(&mut self, objective: f64) {
        self.residuals.update_primal(&self.shape, &self.point, &self.row_values);
        self.measures =
            self.residuals.update_dual(&self.shape, &self.problem, &self.point, objective);
    }

    /// The objective counts with or without the user's constant, whichever is smaller, so that a
    /// large constant cannot end a solve early.
    pub fn allowed_gap(&self) -> f64 {
        let (tolerances, objective) = (&self.rules.tolerances, self.measures.objective);
        let whole = objective + tolerances.constant;
        let size = whole.abs().min((whole - tolerances.own_constant).abs());
        tolerances.gap * (size + tolerances.unit) + 4.0 * f64::EPSILON * objective.abs()
    }

    /// The lesser and the greater of the objective and its largest first or second derivative.
    pub fn objective_sizes(&self) -> (f64, f64) {
        let change =
            max_norm(&self.problem.gradient).max(max_norm(&self.problem.blocks().hessian.values));
        let value = self.measures.objective.abs();
        (value.min(change), value.max(change))
    }

    /// For each row, its value and the magnitudes of its terms to first order.
    pub fn row_terms(&self) -> Vec<f64> {
        let mut terms: Vec<f64> = self.point.v[self.shape.n..].iter().map(|v| v.abs()).collect();
        for (i, j, slope) in self.problem.blocks().jacobian.entries() {
            terms[i] += (slope * self.point.v[j]).abs();
        }
        terms
    }

    /// The size of the slopes and duals.
    pub fn dual_size(&self) -> f64 {
        self.measures.dual_size - 1.0 + self.dual_unit
    }

    /// A direction's error becomes the next residual. It may be a small share of the present one,
    /// or small enough to matter neither to the gap nor to feasibility.
    pub fn accuracy(&self) -> Accuracy {
        let measures = &self.measures;
        let share = if self.rules.exact { EXACT_ERROR_SHARE } else { SEARCH_ERROR_SHARE };
        let gap = measures.complementarity.max(self.allowed_gap());
        let tolerable = |residual: f64, size: f64, partners: &[f64]| {
            let harmless = (gap / (1.0 + dot(partners, partners).sqrt()))
                .min(self.rules.tolerances.feasibility * size);
            (share * residual).max(EXACT_ERROR_SHARE * harmless).max(0.5 * f64::EPSILON * size)
        };
        Accuracy {
            variables: tolerable(measures.dual_residual, self.dual_size(), self.point.x()),
            rows: tolerable(measures.primal_residual, measures.primal_size, &self.point.y),
        }
    }
}
