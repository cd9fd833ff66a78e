//! The reduced KKT system `[H + D, Aᵀ; A, -E]`.
//!
//! It is regularised and factored in a static order. A solve whose directions stay inaccurate, or
//! whose inertia proves wrong, moves to a factor with pivoting.

use std::time::Instant;

use super::ZERO_PIVOT;
use super::inertia::{SHIFT_RANGE, find_needs, next_shift, part_of_shift};
use super::ldl::{FactorError, Ldl, Pattern, PivotRule, Pivots, Statistics, Stop, Values};
use super::pivoted::{self, Pivoted};
use super::refinement::{Accuracy, Refined, Refinement};
use super::regularisation::{BackOff, Node, Regularisation, Setting, Traits};
use crate::model::SparseMatrix;
use crate::model::vector::max_norm;
use crate::options::Options;

/// A tiny pivot becomes this share of its mass. Much more would drop a row that is only nearly
/// dependent, and refinement could not bring it back.
const REPLACED_PIVOT: f64 = 1e-10;

/// H, as its upper triangle, and A.
#[derive(Clone, Copy)]
pub(crate) struct Blocks<'a> {
    pub hessian: &'a SparseMatrix,
    pub jacobian: &'a SparseMatrix,
}

impl Blocks<'_> {
    pub(super) fn size(&self) -> usize {
        self.jacobian.columns() + self.jacobian.rows()
    }
}

/// How the Hessian is to be shifted.
#[derive(Clone, Copy, Default)]
pub(crate) struct Correction {
    /// Every variable gets at least this.
    pub least: f64,
    /// The point is nearly stationary, so a shift marks it as a saddle. It is then checked, and is the
    /// same for every variable, so that the factor leads to the negative curvature.
    pub is_decisive: bool,
}

pub(crate) struct Kkt {
    ldl: Ldl,
    /// It is set up on first use.
    pivoted: Option<Box<Pivoted>>,
    can_pivot: bool,
    /// The current factor is the pivoted one.
    is_pivoted: bool,
    nodes: Vec<Node>,
    regularisation: Regularisation,
    refinement: Refinement,
    /// `D` then `-E`, which the caller fills before each factorisation.
    pub diagonal: Vec<f64>,
    /// That with the shift, what regularisation adds to it, and their sum.
    shifted: Vec<f64>,
    added: Vec<f64>,
    regularised: Vec<f64>,
    /// The shift that each variable would need by itself.
    needs: Vec<f64>,
    /// The last shift that the inertia called for.
    pub last_shift: f64,
    second_opinion: BackOff,
    least_regularisation: f64,
    zero_pivot: f64,
    pub seconds: f64,
}

impl Kkt {
    pub fn new(
        blocks: Blocks<'_>,
        nodes: Vec<Node>,
        options: &Options,
        stop: Stop<'_>,
    ) -> Result<Self, FactorError> {
        let weak: Vec<bool> =
            nodes.iter().map(|node| matches!(node, Node::FreeVariable | Node::Equation)).collect();
        let pattern = Pattern { hessian: blocks.hessian, jacobian: blocks.jacobian, weak: &weak };
        let zeros = || vec![0.0; weak.len()];
        let ldl = Ldl::analyse(&pattern, options, stop)?;
        Ok(Self {
            can_pivot: ldl.statistics().operations <= pivoted::MOST_OPERATIONS
                && nodes.len() <= pivoted::MOST_NODES,
            ldl,
            pivoted: None,
            is_pivoted: false,
            regularisation: Regularisation::default(),
            refinement: Refinement::new(nodes.len()),
            nodes,
            diagonal: zeros(),
            shifted: zeros(),
            added: zeros(),
            regularised: zeros(),
            needs: zeros(),
            last_shift: 0.0,
            second_opinion: BackOff::default(),
            least_regularisation: options.least_regularisation,
            zero_pivot: options.dependent_pivot.max(ZERO_PIVOT),
            seconds: 0.0,
        })
    }

    /// Has heavy rounding answered with pivoting, before more regularisation is tried.
    pub fn pivot_first(&mut self) {
        self.regularisation.pivots_first = true;
    }

    pub fn statistics(&self) -> &Statistics {
        self.ldl.statistics()
    }

    /// Takes `amount` from each row's diagonal. Unlike regularisation, it is part of the system.
    pub fn add_dual_proximal(&mut self, amount: f64) {
        let entries = self.diagonal.iter_mut().zip(&self.nodes);
        entries
            .filter(|(_, node)| matches!(node, Node::Equation | Node::Inequality))
            .for_each(|(entry, _)| *entry -= amount);
    }

    /// Factors in the static order, with the caller's own `regularisation(node)` and rule.
    pub fn factor_by_rule(
        &mut self,
        blocks: Blocks<'_>,
        regularisation: impl Fn(usize) -> f64,
        rule: PivotRule,
        stop: Stop<'_>,
    ) -> Result<Pivots, FactorError> {
        self.shifted.copy_from_slice(&self.diagonal);
        self.added.iter_mut().enumerate().for_each(|(node, added)| *added = regularisation(node));
        self.decompose(blocks, Some(rule), stop)
    }

    /// Factors the regularised matrix, with `shift` added to the Hessian's diagonal.
    pub fn factor(
        &mut self,
        blocks: Blocks<'_>,
        traits: Traits,
        shift: f64,
        stop: Stop<'_>,
    ) -> Result<Pivots, FactorError> {
        self.shift(|_| shift);
        self.factor_with(self.regularisation.setting, blocks, traits, stop)
    }

    /// Shifts the Hessian until there is one negative pivot for each row, so that directions go
    /// downhill. Returns the largest shift.
    pub fn factor_for_descent(
        &mut self,
        blocks: Blocks<'_>,
        traits: Traits,
        correction: Correction,
        stop: Stop<'_>,
    ) -> Result<f64, FactorError> {
        let (rows, Correction { least, is_decisive }) = (blocks.jacobian.rows(), correction);
        let mut shift = least;
        loop {
            self.shift(|need| match is_decisive || shift == least {
                true => shift,
                false => part_of_shift(need, shift).max(least),
            });
            let setting = self.regularisation.setting;
            let negative_curvature = match self.factor_with(setting, blocks, traits, stop) {
                Ok(pivots) if pivots.negative == rows => break,
                Ok(pivots) => pivots.negative > rows,
                Err(FactorError::NotFinite) => false,
                Err(error) => return Err(error),
            };
            // Too few negative pivots come from rounding, not from curvature.
            if !negative_curvature && let Some(raised) = setting.raised(0, 1) {
                self.regularisation.setting = raised;
                continue;
            }
            if is_decisive && shift == least && self.is_right_with_pivoting(blocks, traits, stop) {
                break;
            }
            if shift == least {
                find_needs(blocks.hessian, &self.diagonal, &mut self.needs);
            }
            shift = next_shift(shift, least, self.last_shift);
            if !shift.is_finite()
                || shift > SHIFT_RANGE.1 * (1.0 + max_norm(&blocks.hessian.values))
            {
                return Err(FactorError::NotFinite);
            }
        }
        if shift > least {
            self.last_shift = shift;
        }
        Ok(shift)
    }

    /// Regularised rows let x stray from them, to curvature that is not the model's. Returns whether
    /// the pivoted factor finds no negative curvature, and keeps it if so.
    fn is_right_with_pivoting(
        &mut self,
        blocks: Blocks<'_>,
        traits: Traits,
        stop: Stop<'_>,
    ) -> bool {
        if self.is_pivoted
            || !self.can_pivot
            || !self.nodes.contains(&Node::Equation)
            || !self.second_opinion.is_over()
        {
            return false;
        }
        let pivots = self.factor_with(Setting::PIVOTED, blocks, traits, stop);
        let is_right =
            self.is_pivoted && pivots.is_ok_and(|pivots| pivots.negative == blocks.jacobian.rows());
        match is_right {
            true => self.regularisation.setting = Setting::PIVOTED,
            false => self.second_opinion.fail(),
        }
        is_right
    }

    /// Adds `amount(its need)` to each variable's diagonal.
    fn shift(&mut self, amount: impl Fn(f64) -> f64) {
        for (j, (shifted, (&entry, node))) in
            self.shifted.iter_mut().zip(self.diagonal.iter().zip(&self.nodes)).enumerate()
        {
            let is_variable = matches!(node, Node::FreeVariable | Node::Variable);
            *shifted = if is_variable { entry + amount(self.needs[j]) } else { entry };
        }
    }

    fn factor_with(
        &mut self,
        setting: Setting,
        blocks: Blocks<'_>,
        traits: Traits,
        stop: Stop<'_>,
    ) -> Result<Pivots, FactorError> {
        let amount = setting.amounts(traits, self.least_regularisation);
        self.added.iter_mut().zip(&self.nodes).for_each(|(added, &node)| *added = amount(node));
        let rule = PivotRule {
            enforce_signs: traits.convex,
            absolute: self.zero_pivot,
            relative: traits.tiny_pivot,
            replacement: REPLACED_PIVOT,
        };
        match self.decompose(blocks, (!setting.pivoted).then_some(rule), stop) {
            Err(FactorError::NotFinite) if setting.pivoted => {
                (self.can_pivot, self.pivoted) = (false, None);
                self.regularisation = Regularisation::default();
                self.factor_with(Setting::default(), blocks, traits, stop)
            }
            pivots => pivots,
        }
    }

    /// Without a rule for the static factor's pivots, the pivoted factor is used.
    fn decompose(
        &mut self,
        blocks: Blocks<'_>,
        rule: Option<PivotRule>,
        stop: Stop<'_>,
    ) -> Result<Pivots, FactorError> {
        let began = Instant::now();
        for (sum, (entry, added)) in
            self.regularised.iter_mut().zip(self.shifted.iter().zip(&self.added))
        {
            *sum = entry + added;
        }
        let (hessian, jacobian) = (&blocks.hessian.values, &blocks.jacobian.values);
        self.is_pivoted = rule.is_none();
        let pivots = match rule {
            Some(rule) => self.ldl.factor(
                &Values { hessian, jacobian, diagonal: &self.regularised },
                rule,
                stop,
            ),
            None if stop() => Err(FactorError::Stopped),
            None => (self.pivoted.get_or_insert_with(|| Box::new(Pivoted::new(blocks))))
                .factor(blocks, &self.regularised)
                .ok_or(FactorError::NotFinite),
        };
        self.seconds += began.elapsed().as_secs_f64();
        pivots
    }

    /// Solves the regularised system in place.
    pub fn solve(&mut self, vector: &mut [f64]) {
        substitute(&mut self.ldl, self.pivoted.as_deref_mut().filter(|_| self.is_pivoted), vector);
    }

    /// Improves `solution` against the matrix without regularisation.
    pub fn refine(
        &mut self,
        blocks: Blocks<'_>,
        rhs: &[f64],
        solution: &mut [f64],
        accuracy: Accuracy,
    ) -> Refined {
        let mut pivoted = self.pivoted.as_deref_mut().filter(|_| self.is_pivoted);
        let solve = |vector: &mut [f64]| substitute(&mut self.ldl, pivoted.as_deref_mut(), vector);
        self.refinement.refine(blocks, [&self.shifted, &self.added], solve, rhs, solution, accuracy)
    }

    /// Learns from the error of a direction. Returns whether to factor and solve again, and then
    /// to call this with the new error.
    pub fn asks_for_another_factor(&mut self, error: Refined, is_nonlinear: bool) -> bool {
        self.regularisation.review(error, is_nonlinear, self.can_pivot)
    }

    /// Changes the regularisation of the variables and of the rows by so many levels, if it can.
    pub fn raise_regularisation(&mut self, primal: i32, dual: i32) {
        let setting = &mut self.regularisation.setting;
        *setting = setting.raised(primal, dual).unwrap_or(*setting);
    }
}

fn substitute(ldl: &mut Ldl, pivoted: Option<&mut Pivoted>, vector: &mut [f64]) {
    match pivoted {
        Some(pivoted) => pivoted.solve(vector),
        None => ldl.solve(vector),
    }
}
