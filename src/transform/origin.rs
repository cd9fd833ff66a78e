//! The model that is solved in place of the user's, and the way back to theirs.

use super::reformulate::{self, Limits, WayBack};
use super::{Mapping, as_written, scale, units};
use crate::expression::rewrite::{Plan, is_understood};
use crate::expression::values;
use crate::model::vector::normalised;
use crate::model::{Model, Point, Sizes, Solution};
use crate::options::Options;

/// A model rewritten and in its natural units. Those are rounded to powers of two, so they change no value.
pub(crate) struct Origin<'a> {
    pub user: &'a Model,
    pub natural: Model,
    /// What the user's 1 has become, for each variable, each row and the objective.
    pub ones: Sizes,
    /// The expressions prove the model convex.
    pub is_convex: bool,
    /// How many of each kind of term were rewritten.
    pub rewritten: Vec<(&'static str, usize)>,
    mapping: Mapping,
    way_back: Option<WayBack>,
}

impl<'a> Origin<'a> {
    /// `None` for an LP or QP given as matrices, which equilibration serves as well.
    pub fn new(user: &'a Model, options: &Options) -> Option<Self> {
        if user.written.is_none() && user.nonlinear.is_none() {
            return None;
        }
        let natural = units::fit_to(user, if options.uses_guesses() { &user.start } else { &[] });
        let (mut is_convex, mut rewritten, mut changed) = (false, Vec::new(), None);
        if let Some(written) = user.written.as_ref().filter(|written| {
            user.nonlinear.is_some() && is_understood(&written.graph, &written.functions)
        }) {
            let limits = Limits::of(user, written);
            let setting = limits.setting(user, written);
            is_convex = setting.is_convex(options.reformulate);
            // The method for cones would not keep a feasible start.
            if let Some(plan) = Plan::new(&setting, options.reformulate, is_convex)
                .filter(|_| !(options.uses_guesses() && user.starts_at_solution()))
            {
                rewritten = plan.summary();
                changed =
                    Some(reformulate::apply(user, written, (&setting, plan), &natural, options));
            }
        }
        let (changed, way_back) = changed.unzip();
        let model = changed.as_ref().unwrap_or(user);
        let sizes = model.sizes.as_ref().unwrap_or(&natural.sizes);
        let mapping = scale::to_sizes(model, sizes);
        let mut ones = mapping.new_sizes(&Sizes {
            variables: vec![1.0; model.n()],
            rows: vec![1.0; model.m()],
            objective: 1.0,
        });
        // The user has no unit for what they did not write.
        let unwritten = ones.variables[user.variable_count()..]
            .iter_mut()
            .chain(&mut ones.rows[user.row_count()..]);
        unwritten.for_each(|one| *one = 1.0);
        let natural = Model {
            lifted: model.lifted,
            sizes: Some(mapping.new_sizes(sizes)),
            ..mapping.apply(model)
        };
        Some(Self { user, natural, ones, is_convex, rewritten, mapping, way_back })
    }

    pub fn objective(&self, natural: f64) -> f64 {
        natural / self.mapping.objective
    }

    /// The user's variables alone.
    fn own(&self, mut x: Vec<f64>) -> Vec<f64> {
        x.truncate(self.user.variable_count());
        x
    }

    pub fn point(&self, natural: &Point) -> Point {
        let mut point = self.mapping.old_point(&natural.x, &natural.duals);
        self.undo_restating(&point.x, &mut point.duals);
        point
    }

    fn undo_restating(&self, x: &[f64], weights: &mut [f64]) {
        let (Some(WayBack { restated, .. }), Some(written)) = (&self.way_back, &self.user.written)
        else {
            return;
        };
        let values = if restated.is_empty() { Vec::new() } else { values::at(&written.graph, x) };
        for (i, steepness) in restated {
            // At the very tip of a cone the row as written has no finite dual.
            weights[*i] = Some(weights[*i] / steepness.value(&values).abs())
                .filter(|y| y.is_finite())
                .unwrap_or(0.0);
        }
    }

    /// If the model was rewritten: the objective at `x` as the user wrote it, in natural units, and
    /// the largest relative violation of the rows as they wrote them.
    pub fn check(&self, x: &[f64], terms_share: f64) -> Option<(f64, f64)> {
        self.way_back.as_ref()?;
        let (written, x) = (self.user.written.as_ref()?, self.own(self.mapping.old_x(x)));
        let Some(found) = as_written::evaluate(self.user, &x) else {
            let is_undefined = values::is_undefined(&written.graph, written.functions.roots(), &x);
            return is_undefined.then_some((f64::NAN, f64::INFINITY));
        };
        let violation =
            found.violation(self.user, |i| self.mapping.rows[i].1.recip().min(1.0), terms_share);
        Some((found.objective * self.mapping.objective, violation))
    }

    /// Whether the objective as written improves without end along `ray` from the feasible `x`.
    pub fn is_ray(&self, x: &[f64], ray: &[f64]) -> bool {
        let [x, ray] = [x, ray].map(|natural| self.own(self.mapping.old_direction(natural)));
        as_written::is_ray(self.user, &x, &ray)
    }

    pub fn is_rewritten(&self) -> bool {
        self.way_back.is_some()
    }

    pub fn restore(&self, solution: Solution) -> Solution {
        let mapping = &self.mapping;
        let Point { mut x, duals } = self.point(&Point { x: solution.x, duals: solution.duals });
        for &(j, kink) in self.way_back.iter().flat_map(|back| &back.kinks) {
            let is_on_it = (x[j] - kink).abs() <= ON_KINK * (mapping.variables[j].1 + kink.abs());
            x[j] =
                if is_on_it { kink.max(self.user.lower[j]).min(self.user.upper[j]) } else { x[j] };
        }
        let costs = solution.reduced_costs.iter().zip(&mapping.variables);
        let rows = solution.row_values.iter().zip(&mapping.rows);
        let farkas = solution.farkas.map(|weights| {
            let mut weights = mapping.old_weights(&weights);
            self.undo_restating(&x, &mut weights);
            weights.truncate(self.user.row_count());
            normalised(weights)
        });
        let mut restored = Solution {
            x: self.own(x),
            duals,
            reduced_costs: costs.map(|(z, (_, scale))| self.objective(z / scale) + 0.0).collect(),
            row_values: rows.map(|(value, (_, scale))| value / scale).collect(),
            objective: self.objective(solution.objective),
            dual_objective: self.objective(solution.dual_objective),
            farkas,
            ray: solution.ray.map(|ray| normalised(self.own(mapping.old_direction(&ray)))),
            ..solution
        };
        // Nothing cancels in the terms that Q was multiplied out from.
        let differs = self.is_rewritten() || self.user.quadratic.nonzeros() > 0;
        if let Some(found) = (differs && restored.objective.is_finite())
            .then(|| as_written::evaluate(self.user, &restored.x))
            .flatten()
        {
            restored.dual_objective += found.objective - restored.objective;
            (restored.objective, restored.row_values) = (found.objective, found.rows);
        }
        restored
    }
}

/// A variable this near a kink, relatively, is off it only by the rounding of an exact finish.
const ON_KINK: f64 = 1e-13;
