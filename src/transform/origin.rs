//! The model that is solved in place of the user's, and the way back to theirs.

use std::sync::Arc;

use super::reformulate::{self, Limits, WayBack};
use super::{Mapping, as_written, scale, units};
use crate::expression::rewrite::{Plan, is_understood};
use crate::expression::rounding::Computed;
use crate::expression::values;
use crate::model::vector::{excess, normalised};
use crate::model::{Conflict, Model, Node, Pair, Point, Side, Sizes, Solution};
use crate::options::Options;

/// A model rewritten and in its natural units. Those are rounded to powers of two, so they change no value.
pub(crate) struct Origin<'a> {
    pub user: &'a Model,
    pub natural: Model,
    /// What the user's 1 has become, for each variable, each row and the objective.
    pub ones: Sizes,
    /// The expressions prove the model convex.
    pub is_convex: bool,
    /// So is the model that is solved in its place.
    pub stays_convex: bool,
    /// Some kink or jump is left, or the terms are a caller's and could be anything.
    pub has_kinks: bool,
    /// How many of each kind of term were rewritten.
    pub rewritten: Vec<(&'static str, usize)>,
    user_sizes: Arc<Sizes>,
    mapping: Mapping,
    way_back: Option<WayBack>,
}

/// What the user's own expressions say of a point, in natural units.
pub(crate) struct AsWritten {
    pub objective: Computed,
    pub rows: Vec<WrittenRow>,
    /// The most that the far side of a kink at the point could take off the Lagrangian.
    pub fall_beyond_kinks: f64,
}

/// Its violation is NaN if it is undefined, and its terms are infinite if nothing is known of it.
pub(crate) struct WrittenRow {
    pub missed: f64,
    /// What rounding may add to that.
    pub doubt: f64,
    pub bound: f64,
    pub terms: f64,
    pub has_underflowed: bool,
}

impl<'a> Origin<'a> {
    /// `None` for an LP or QP given as matrices, which equilibration serves as well. With `pairs`, the
    /// kinks that are no epigraph become pairs.
    pub fn new(user: &'a Model, options: &Options, pairs: bool) -> Option<Self> {
        if user.written.is_none() && user.nonlinear.is_none() && user.pairs.is_empty() {
            return None;
        }
        let natural = units::fit_to(user, if options.uses_guesses() { &user.start } else { &[] });
        let (mut is_convex, mut rewritten, mut changed) = (false, Vec::new(), None);
        let mut keeps_convexity = true;
        if let Some(written) = user.written.as_ref().filter(|written| {
            user.nonlinear.is_some() && is_understood(&written.graph, &written.functions)
        }) {
            let limits = Limits::of(user, written);
            let setting = limits.setting(user, written);
            is_convex = setting.is_convex(options.reformulate);
            // The method for cones would not keep a feasible start.
            if let Some(plan) = Plan::new(&setting, options.reformulate, is_convex, pairs)
                .filter(|_| !(options.uses_guesses() && user.starts_at_solution()))
            {
                (rewritten, keeps_convexity) = (plan.summary(), plan.keeps_convexity());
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
        let scaled = |side: Side| {
            let value = match side.node {
                Node::Variable(j) => side.value / mapping.variables[j].1,
                Node::Row(i) => side.value * mapping.rows[i].1,
            };
            Side { value, ..side }
        };
        let pairs = model.pairs.iter().map(|pair| Pair { sides: pair.sides.map(scaled), ..*pair });
        is_convex &= user.pairs.is_empty();
        let user_sizes = Arc::new(natural.sizes.clone());
        let natural = Model {
            pairs: pairs.collect(),
            lifted: model.lifted,
            sizes: Some(mapping.new_sizes(sizes)),
            ..mapping.apply(model)
        };
        let has_kinks = model.nonlinear.is_some()
            && model.written.as_ref().is_none_or(|written| written.graph.may_have_kinks());
        let stays_convex = is_convex && keeps_convexity && model.pairs.is_empty();
        Some(Self {
            user,
            natural,
            ones,
            is_convex,
            stays_convex,
            has_kinks,
            rewritten,
            user_sizes,
            mapping,
            way_back,
        })
    }

    /// Whether a proof of convexity stands without taking any row for a bound.
    pub fn is_convex_by_bounds_alone(&self) -> bool {
        self.user.written.as_ref().is_some_and(|written| {
            let limits = Limits::of(self.user, written).by_bounds_alone(self.user);
            self.is_convex && limits.setting(self.user, written).is_convex(self.is_rewritten())
        })
    }

    /// Whether the proof of convexity needs a row to fix a variable. Any change in that row then makes
    /// the model nonconvex, so its dual need not be a rate of change.
    pub fn is_convex_only_where_rows_fix(&self) -> bool {
        self.user.written.as_ref().filter(|_| self.is_convex).is_some_and(|written| {
            let limits = Limits::of(self.user, written).without_fixing(self.user);
            limits.is_some_and(|limits| {
                !limits.setting(self.user, written).is_convex(self.is_rewritten())
            })
        })
    }

    /// Adds the rows that a rewrite or a proof of convexity may have relied on.
    fn complete_conflict(&self, mut conflict: Conflict) -> Conflict {
        let more = as_written::rows_taken_for_bounds(self.user, &conflict.rows);
        if !more.is_empty()
            && (self.is_rewritten() || (self.is_convex && !self.is_convex_by_bounds_alone()))
        {
            conflict.rows.extend(more);
            conflict.rows.sort_by_key(|member| member.index);
            conflict.irreducible = false;
        }
        conflict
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

    /// A stub's nonlinear functions at the point, as the user wrote them. A kink counts as at the
    /// point within `nearness` of the variables' sizes.
    pub fn as_written(&self, x: &[f64], duals: &[f64], nearness: f64) -> Option<AsWritten> {
        self.user.nonlinear.as_ref()?;
        let (mapping, unit) = (&self.mapping, self.mapping.objective);
        let found = as_written::evaluate(self.user, &self.own(mapping.old_x(x)))?;
        let may_have_ridge = !self.is_convex && duals.len() == mapping.rows.len();
        let fall_beyond_kinks = if may_have_ridge {
            let Point { duals, .. } = self.point(&Point { x: x.to_vec(), duals: duals.to_vec() });
            let reach = |j: usize| mapping.variables[j].1 * (1.0 + x[j].abs());
            let is_paired = self.way_back.as_ref().map_or(&[][..], |back| &back.is_paired);
            found.fall_beyond_kinks(self.user, &duals, (reach, nearness), is_paired) * unit.abs()
        } else {
            0.0
        };
        let rows = found.rows.iter().zip(&found.terms).enumerate().map(|(i, (row, terms))| {
            let (lower, upper, scale) =
                (self.user.row_lower[i], self.user.row_upper[i], mapping.rows[i].1);
            let (missed, bound) =
                (excess(row.value, lower, upper), row.value.max(lower).min(upper));
            // A row that holds with room to spare may be known only roughly.
            let room = (row.value - lower).min(upper - row.value).max(0.0);
            WrittenRow {
                missed: if row.value.is_nan() { f64::NAN } else { scale * missed },
                doubt: scale * (row.error - room).max(0.0),
                bound: scale * bound.abs(),
                terms: scale * terms,
                has_underflowed: row.has_underflowed,
            }
        });
        let Computed { value, error, has_underflowed } = found.objective;
        Some(AsWritten {
            objective: Computed { value: unit * value, error: unit.abs() * error, has_underflowed },
            rows: rows.collect(),
            fall_beyond_kinks,
        })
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
            conflict: solution.conflict.map(|conflict| self.complete_conflict(conflict)),
            sizes: Some(self.user_sizes.clone()),
            ray: solution.ray.map(|ray| normalised(self.own(mapping.old_direction(&ray)))),
            ..solution
        };
        // Nothing cancels in the terms that Q was multiplied out from.
        let differs = self.is_rewritten() || self.user.quadratic.nonzeros() > 0;
        if let Some(found) = (differs && restored.objective.is_finite())
            .then(|| as_written::evaluate(self.user, &restored.x))
            .flatten()
            .filter(|found| {
                found.rows.iter().chain([&found.objective]).all(|f| f.value.is_finite())
            })
        {
            restored.dual_objective += found.objective.value - restored.objective;
            restored.objective = found.objective.value;
            restored.row_values = found.rows.iter().map(|row| row.value).collect();
        }
        restored
    }
}

/// A variable this near a kink, relatively, is off it only by the rounding of polishing.
const ON_KINK: f64 = 1e-13;
