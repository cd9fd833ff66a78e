//! The quadratic program that a model is near a point.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::caveat::Trouble;
use super::finder::Finder;
use super::guess::Guess;
use super::limit::{Limit, Side, Source};
use super::sweep::Sweep;
use crate::expression::{Id, Term};
use crate::model::vector::norm;
use crate::model::{EvalError, Model, SparseMatrix, Written};

/// No reduced cost is judged against less than this share of a typical one's terms.
const LEAST_TERMS: f64 = 1e-3;

/// The model's variables come first, then those of our own, and likewise the rows.
pub(super) struct Local {
    /// The number of variables.
    pub n: usize,
    /// The variables, and then the rows.
    pub limits: Vec<Limit>,
    /// Of the objective as minimised.
    pub gradient: Vec<f64>,
    /// The upper triangle, of the Lagrangian.
    pub hessian: SparseMatrix,
    pub jacobian: SparseMatrix,
    /// Runs of equations that hold a cone at its tip, while the first multiplier outweighs the rest.
    pub tips: Vec<Range<usize>>,
    pub cone_members: Vec<ConeMember>,
    /// For each kink, its sign and how many pieces it has.
    pub kinks: FxHashMap<Id, (f64, usize)>,
}

/// A variable of a cone that is not at its tip, with its part in that cone's row and in the Hessian.
pub(super) struct ConeMember {
    pub variable: usize,
    pub row: usize,
    pub slope: f64,
    pub curvature: f64,
}

/// A [`Local`] while it grows.
#[derive(Default)]
pub(super) struct Draft {
    variables: Vec<Limit>,
    pub rows: Vec<Limit>,
    gradient: Vec<(usize, f64)>,
    jacobian: Vec<(u32, u32, f64)>,
    pub hessian: Vec<(u32, u32, f64)>,
    pub row_tips: Vec<Range<usize>>,
    pub kinks: FxHashMap<Id, (f64, usize)>,
}

impl Draft {
    /// The size of a node with this value and gradient.
    pub fn size(&self, value: f64, gradient: &[(usize, f64)]) -> f64 {
        let parts = gradient.iter().map(|&(j, slope)| slope.abs() * self.variables[j].size);
        Some(parts.sum::<f64>().max(value.abs())).filter(|size| size.is_normal()).unwrap_or(1.0)
    }

    /// Adds a free variable that stands for a node.
    pub fn add_variable(&mut self, id: Id, value: f64, size: f64) -> usize {
        self.variables.push(Limit { size, ..Limit::free(Source::Node(id), value) });
        self.variables.len() - 1
    }

    pub fn add_row(&mut self, limit: Limit, gradient: impl IntoIterator<Item = (usize, f64)>) {
        self.extend_row(self.rows.len(), gradient);
        self.rows.push(limit);
    }

    fn extend_row(&mut self, i: usize, gradient: impl IntoIterator<Item = (usize, f64)>) {
        self.jacobian.extend(gradient.into_iter().map(|(j, slope)| (i as u32, j as u32, slope)));
    }

    /// Adds a variable, and a row that makes the node a multiple of it. Returns it and that multiple,
    /// which is the node's size, so that a sum of exponentials can be squared.
    pub fn define(
        &mut self,
        id: Id,
        (value, adjoint): (f64, f64),
        gradient: Vec<(usize, f64)>,
    ) -> (usize, f64) {
        let size = self.size(value, &gradient);
        let variable = self.add_variable(id, value / size, 1.0);
        let row =
            gradient.into_iter().map(|(j, slope)| (j, -slope / size)).chain([(variable, 1.0)]);
        self.add_row(Limit::equation(Source::Node(id), 0.0, adjoint * size), row);
        (variable, size)
    }

    fn add_linear_and_quadratic(&mut self, model: &Model, x: &[f64]) {
        let (sign, mut rows, mut slopes) =
            (model.sense.sign(), vec![0.0; model.m()], model.cost.clone());
        model.matrix.add_product(x, &mut rows);
        model.quadratic.add_symmetric_product(x, &mut slopes);
        self.rows.iter_mut().zip(rows).for_each(|(row, value)| row.value = value);
        self.gradient.extend(slopes.into_iter().map(|slope| sign * slope).enumerate());
        self.jacobian.extend(model.matrix.entries().map(|(i, j, a)| (i as u32, j as u32, a)));
        self.hessian
            .extend(model.quadratic.entries().map(|(i, j, q)| (i as u32, j as u32, sign * q)));
    }

    /// A cone is the row `(t² - u'u) / 2t >= 0`, with the present `t` below the line.
    fn add_cones(&mut self, model: &Model, guess: &Guess, x: &[f64]) -> Vec<ConeMember> {
        let mut members = Vec::new();
        for (cone, row) in model.cones.iter().zip(model.m()..) {
            let (t, length) = (x[cone.start], norm(&x[cone.start + 1..cone.end]));
            let multiplier = guess.rows[row].multiplier;
            self.rows[row].value = t - length;
            for variable in cone.clone().filter(|&j| guess.variables[j].side != Side::Both) {
                let sign = if variable == cone.start { 1.0 } else { -1.0 };
                let slope =
                    if sign > 0.0 { 1.0 } else { -x[variable] / length.max(f64::MIN_POSITIVE) };
                let curvature = if multiplier == 0.0 { 0.0 } else { -sign * multiplier / t };
                self.extend_row(row, [(variable, slope)]);
                self.hessian.push((variable as u32, variable as u32, curvature));
                members.push(ConeMember { variable, row, slope, curvature });
            }
        }
        members
    }

    /// Adds the nonlinear terms of the functions that `is_opaque` names, from the model's own
    /// derivatives. The objective comes after the rows.
    fn add_opaque(
        &mut self,
        model: &Model,
        x: &[f64],
        is_opaque: &[bool],
    ) -> Result<(), EvalError> {
        let Some(terms) = model.nonlinear.as_ref().filter(|_| is_opaque.contains(&true)) else {
            return Ok(());
        };
        let (m, mut values) = (model.m(), vec![0.0; model.m()]);
        terms.values(x, &mut values)?;
        let mut weights = vec![0.0; m];
        for i in (0..m).filter(|&i| is_opaque[i]) {
            self.rows[i].value += values[i];
            weights[i] = -self.rows[i].multiplier;
        }
        let pattern = terms.jacobian_pattern();
        let (mut gradient, mut slopes) = (vec![0.0; model.n()], vec![0.0; pattern.len()]);
        terms.derivatives(x, &mut gradient, &mut slopes)?;
        for ((i, j), slope) in pattern.into_iter().zip(slopes).filter(|entry| is_opaque[entry.0.0])
        {
            self.extend_row(i, [(j, slope)]);
        }
        let sign = if is_opaque[m] { model.sense.sign() } else { 0.0 };
        self.gradient.extend(gradient.into_iter().map(|slope| sign * slope).enumerate());
        let pattern = terms.hessian_pattern();
        let mut entries = vec![0.0; pattern.len()];
        terms.hessian(x, sign, &weights, &mut entries)?;
        let entries = pattern.into_iter().zip(entries);
        self.hessian.extend(entries.map(|((i, j), h)| (i.min(j) as u32, i.max(j) as u32, h)));
        Ok(())
    }

    /// Adds the functions that are not opaque, from their expressions.
    fn add_written(
        &mut self,
        (written, sign): (&Written, f64),
        sweep: &Sweep<'_>,
        guess: &Guess,
        is_opaque: &[bool],
    ) {
        for (row, terms) in written.functions.each() {
            let terms = terms.iter().copied();
            match row {
                _ if is_opaque[row.unwrap_or(is_opaque.len() - 1)] => {}
                None => self.gradient.extend(sweep.gradient(terms).map(|(j, g)| (j, sign * g))),
                Some(i) if guess.rows_at_tips.binary_search(&i).is_ok() => {}
                Some(i) => {
                    self.rows[i].value += sweep.sum(terms.clone());
                    self.extend_row(i, sweep.gradient(terms));
                }
            }
        }
    }

    /// Puts the Gauss-Newton Hessian of these residuals and weights in place of the model's.
    fn use_gauss_newton(&mut self, sweep: &Sweep<'_>, squares: &[Term]) {
        self.hessian.clear();
        for &(id, weight) in squares {
            let gradient: Vec<_> = sweep.gradient([(id, 1.0)]).collect();
            let (j, slope) = match gradient[..] {
                [only] => only,
                _ => self.define(id, (sweep.values[id as usize], 0.0), gradient),
            };
            self.hessian.push((j as u32, j as u32, 2.0 * weight * slope * slope));
        }
    }
}

impl Local {
    /// Expands the model at the guess. If there are `squares`, each a residual and its weight, the
    /// Hessian is their Gauss-Newton one.
    pub fn at(model: &Model, guess: &mut Guess, squares: &[Term]) -> Result<Self, Trouble> {
        let x = guess.x();
        let (m, sign) = (model.m(), model.sense.sign());
        // Without nonlinear terms, the expressions are in Q already.
        let nonlinear = model.written.as_deref().filter(|_| model.nonlinear.is_some());
        let written = nonlinear.or(model.written.as_deref().filter(|_| !squares.is_empty()));
        let mut sweep = written.map(|written| Sweep::new(&written.lifted_graph, &x));
        let mut is_opaque = vec![model.written.is_none(); m + 1];
        if let Some(sweep) = &mut sweep {
            let sizes = || guess.variables.iter().map(|variable| variable.size).collect();
            let mut finder = guess.gap.take().map(|gap| Finder::new(sweep.graph, sizes(), gap));
            if let Some((written, finder)) = nonlinear.zip(finder.as_mut()) {
                guess.hold_rows_at_tips(model, written, sweep, finder);
            }
            for (row, terms) in nonlinear.iter().flat_map(|written| written.functions.each()) {
                // Imported functions have no value here.
                is_opaque[row.unwrap_or(m)] = sweep.sum(terms.iter().copied()).is_nan();
                if !is_opaque[row.unwrap_or(m)] {
                    sweep.weigh(
                        terms.iter().copied(),
                        row.map_or(sign, |i| -guess.rows[i].multiplier),
                    );
                }
            }
            if squares.iter().any(|square| sweep.values[square.0 as usize].is_nan()) {
                return Err(Trouble::ImportedResidual);
            }
            sweep.weigh(squares.iter().copied(), 0.0);
            sweep.backward(&mut guess.holds, finder);
        }
        let (variables, rows) = (guess.variables.clone(), guess.rows.clone());
        let mut draft = Draft { variables, rows, ..Draft::default() };
        draft.add_linear_and_quadratic(model, &x);
        let cone_members = draft.add_cones(model, guess, &x);
        draft.add_opaque(model, &x, &is_opaque)?;
        if let Some(sweep) = &mut sweep {
            sweep.forward(&guess.holds, &mut draft);
            nonlinear
                .iter()
                .for_each(|written| draft.add_written((written, sign), sweep, guess, &is_opaque));
            if !squares.is_empty() {
                draft.use_gauss_newton(sweep, squares);
            }
        }
        let is_at_tip = |cone: &&Range<usize>| guess.variables[cone.start].side == Side::Both;
        Self::assemble(draft, model.cones.iter().filter(is_at_tip).cloned(), cone_members)
    }

    fn assemble(
        mut draft: Draft,
        tips: impl Iterator<Item = Range<usize>>,
        cone_members: Vec<ConeMember>,
    ) -> Result<Self, Trouble> {
        let (n, m) = (draft.variables.len(), draft.rows.len());
        let mut gradient = vec![0.0; n];
        draft.gradient.iter().for_each(|&(j, slope)| gradient[j] += slope);
        draft
            .jacobian
            .retain(|&(i, _, slope)| slope.is_finite() || draft.rows[i as usize].is_active());
        let entries =
            draft.jacobian.iter().chain(&draft.hessian).map(|&(_, j, value)| (j as usize, value));
        let infinite =
            entries.chain(draft.gradient.iter().copied()).filter(|entry| !entry.1.is_finite());
        let infinite: Vec<Source> = infinite.map(|(j, _)| draft.variables[j].source).collect();
        if !infinite.is_empty() {
            return Err(Trouble::Infinite(infinite));
        }
        let matrix = |rows: usize, entries: &[(u32, u32, f64)]| {
            SparseMatrix::collect(
                rows,
                n,
                entries.iter().map(|&(i, j, a)| (i as usize, j as usize, a)),
            )
        };
        let mut local = Self {
            n,
            gradient,
            hessian: matrix(n, &draft.hessian),
            jacobian: matrix(m, &draft.jacobian),
            tips: tips
                .chain(draft.row_tips.iter().map(|rows| n + rows.start..n + rows.end))
                .collect(),
            cone_members,
            kinks: draft.kinks,
            limits: [draft.variables, draft.rows].concat(),
        };
        local.measure();
        Ok(local)
    }

    /// Works out the sizes of the rows and of all multipliers from their terms.
    pub fn measure(&mut self) {
        let (variables, rows) = self.limits.split_at_mut(self.n);
        let or_one = |size: f64| if size.is_normal() { size } else { 1.0 };
        variables.iter_mut().for_each(|variable| variable.size = or_one(variable.size));
        rows.iter_mut().for_each(|row| (row.size, row.dual_size) = (0.0, f64::INFINITY));
        let mut terms: Vec<f64> = self.gradient.iter().map(|slope| slope.abs()).collect();
        for (i, j, a) in self.jacobian.entries() {
            rows[i].size += a.abs() * variables[j].size;
            terms[j] += (a * rows[i].multiplier).abs();
        }
        for (i, j, h) in self.hessian.entries() {
            terms[i] += h.abs() * variables[j].size;
            terms[j] += h.abs() * variables[i].size;
        }
        let mut effects: Vec<f64> =
            terms.iter().zip(&*variables).map(|(t, v)| t * v.size).collect();
        effects.retain(|&effect| effect > 0.0);
        let typical = match effects.len() {
            0 => 1.0,
            count => *effects.select_nth_unstable_by(count / 2, f64::total_cmp).1,
        };
        for (variable, terms) in variables.iter_mut().zip(terms) {
            variable.dual_size = terms.max(LEAST_TERMS * typical / variable.size);
        }
        for (i, j, a) in self.jacobian.entries() {
            rows[i].dual_size = rows[i].dual_size.min(variables[j].dual_size / a.abs());
        }
        for row in rows {
            (row.size, row.dual_size) = (or_one(row.size), or_one(row.dual_size));
        }
    }
}
