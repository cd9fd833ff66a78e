//! The unknowns of the method.
//!
//! A *node* is a variable or a row. Each has a value `v`: for a row, the value that its
//! expression is to take. Each finite bound on a node, other than an equation's, has a slack `t`
//! and a multiplier `z`, both kept positive. So one piece of algebra serves every kind of bound.
//! The members of a cone count as bounds at zero, which are kept inside the cone instead.

use std::ops::Range;

use super::cone;
use super::state::State;
use super::tuning::SLACK_COST;
use crate::model::vector::{LANES, add_scaled, dot_after};
use crate::model::{Model, Sizes};

/// The requirement `sign (v[node] - value) >= 0`.
#[derive(Clone, Copy)]
pub(super) struct Bound {
    node: u32,
    /// The node has a bound on its other side too.
    pub boxed: bool,
    /// The bound is near the origin and nothing near faces it, so its barrier alone would push the
    /// node far away.
    pub one_sided: bool,
    pub sign: f64,
    pub value: f64,
}

impl Bound {
    pub fn node(&self) -> usize {
        self.node as usize
    }

    pub fn distance(&self, v: &[f64]) -> f64 {
        self.sign * (v[self.node()] - self.value)
    }

    /// The distance as a slack, which rounding must not leave at zero.
    pub fn slack_at(&self, v: &[f64]) -> f64 {
        self.distance(v).max(f64::EPSILON * (self.value.abs() + f64::EPSILON))
    }
}

/// What never changes during a solve.
pub(super) struct Shape {
    pub n: usize,
    pub m: usize,
    pub bounds: Vec<Bound>,
    /// The bounds after this many are members of cones.
    pub simple: usize,
    cones: Vec<Range<usize>>,
    pub is_equation: Vec<bool>,
}

impl Shape {
    pub fn new(model: &Model) -> Self {
        let (n, m) = (model.n(), model.m());
        let sides = |(l, u): (f64, f64)| usize::from(l.is_finite()) + usize::from(u.is_finite());
        let mut bounds = Vec::with_capacity(limits(model).filter(|(l, u)| l != u).map(sides).sum());
        for (node, (lower, upper)) in limits(model).enumerate().filter(|(_, (l, u))| l != u) {
            let boxed = lower.is_finite() && upper.is_finite();
            for (sign, value) in [(1.0, lower), (-1.0, upper)] {
                if value.is_finite() {
                    let one_sided =
                        value.abs() * SLACK_COST < 1.0 && (upper - lower) * SLACK_COST > 2.0;
                    bounds.push(Bound { node: node as u32, boxed, one_sided, sign, value });
                }
            }
        }
        let is_equation =
            model.row_lower.iter().zip(&model.row_upper).map(|(l, u)| l == u).collect();
        let (simple, mut cones) = (bounds.len(), Vec::new());
        let member = Bound { node: 0, boxed: false, one_sided: false, sign: 1.0, value: 0.0 };
        for cone in &model.cones {
            cones.push(bounds.len()..bounds.len() + cone.len());
            bounds.extend(cone.clone().map(|node| Bound { node: node as u32, ..member }));
        }
        Self { n, m, bounds, simple, cones, is_equation }
    }

    /// The bounds that make up each cone.
    pub fn cones(&self) -> impl Iterator<Item = Range<usize>> + '_ {
        self.cones.iter().cloned()
    }

    /// The number of products `t z`, of which a cone has one; at least 1.
    pub fn degree(&self) -> f64 {
        (self.simple + self.cones.len()).max(1) as f64
    }

    /// Keeps a change in the nodes' values from moving any equation's.
    pub fn zero_equations(&self, change: &mut [f64]) {
        let rows = change[self.n..].iter_mut().zip(&self.is_equation);
        rows.filter(|(_, equation)| **equation).for_each(|(change, _)| *change = 0.0);
    }
}

/// The lower and upper bound of each node.
pub(super) fn limits(model: &Model) -> impl Iterator<Item = (f64, f64)> + Clone + '_ {
    let lower = model.lower.iter().chain(&model.row_lower).copied();
    lower.zip(model.upper.iter().chain(&model.row_upper).copied())
}

/// A point, or a direction.
#[derive(Clone, Default)]
pub(super) struct Iterate {
    pub v: Vec<f64>,
    pub y: Vec<f64>,
    pub t: Vec<f64>,
    pub z: Vec<f64>,
}

/// Lengths of a step in the primal and in the dual unknowns.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Steps {
    pub primal: f64,
    pub dual: f64,
}

impl Steps {
    pub(super) fn both(length: f64) -> Self {
        Self { primal: length, dual: length }
    }

    pub(super) fn capped(self) -> Self {
        self.map(|step| step.min(1.0))
    }

    pub(super) fn at_most(self, most: Self) -> Self {
        Self { primal: self.primal.min(most.primal), dual: self.dual.min(most.dual) }
    }

    pub(super) fn shorter(self) -> f64 {
        self.primal.min(self.dual)
    }

    pub(super) fn map(self, change: impl Fn(f64) -> f64) -> Self {
        Self { primal: change(self.primal), dual: change(self.dual) }
    }
}

impl Iterate {
    pub fn zeros(shape: &Shape) -> Self {
        let bounds = vec![0.0; shape.bounds.len()];
        Self {
            v: vec![0.0; shape.n + shape.m],
            y: vec![0.0; shape.m],
            t: bounds.clone(),
            z: bounds,
        }
    }

    pub fn x(&self) -> &[f64] {
        &self.v[..self.v.len() - self.y.len()]
    }

    pub fn copy_from(&mut self, other: &Self) {
        self.v.copy_from_slice(&other.v);
        self.y.copy_from_slice(&other.y);
        self.t.copy_from_slice(&other.t);
        self.z.copy_from_slice(&other.z);
    }

    /// Follows a change of units that multiplies the variables, rows and objective by `factors`.
    pub fn rescale(&mut self, shape: &Shape, model: &Model, factors: &Sizes) {
        let of_node = |node: usize| {
            *factors.variables.get(node).unwrap_or_else(|| &factors.rows[node - shape.n])
        };
        for (node, (v, (lower, upper))) in self.v.iter_mut().zip(limits(model)).enumerate() {
            *v = if lower == upper { lower } else { *v * of_node(node) };
        }
        self.y
            .iter_mut()
            .zip(&factors.rows)
            .for_each(|(y, factor)| *y *= factors.objective / factor);
        for (bound, (t, z)) in shape.bounds.iter().zip(self.t.iter_mut().zip(&mut self.z)) {
            *t *= of_node(bound.node());
            *z *= factors.objective / of_node(bound.node());
        }
    }

    pub fn advance(&mut self, direction: &Self, steps: Steps) {
        add_scaled(&mut self.v, steps.primal, &direction.v);
        add_scaled(&mut self.t, steps.primal, &direction.t);
        add_scaled(&mut self.y, steps.dual, &direction.y);
        add_scaled(&mut self.z, steps.dual, &direction.z);
    }

    /// Gives each inequality the dual that its multipliers imply, which has the sign that keeps
    /// the Lagrangian of a convex model convex.
    pub fn match_duals_to_multipliers(&mut self, shape: &Shape) {
        self.y
            .iter_mut()
            .zip(&shape.is_equation)
            .filter(|(_, equation)| !**equation)
            .for_each(|(y, _)| *y = 0.0);
        for (bound, z) in
            shape.bounds.iter().zip(&self.z).filter(|(bound, _)| bound.node() >= shape.n)
        {
            self.y[bound.node() - shape.n] += bound.sign * z;
        }
    }

    pub fn products_after<'a>(
        &'a self,
        direction: &'a Self,
        steps: Steps,
    ) -> impl Iterator<Item = f64> + 'a {
        (self.t.iter().zip(&direction.t).zip(self.z.iter().zip(&direction.z)))
            .map(move |((t, dt), (z, dz))| (t + steps.primal * dt) * (z + steps.dual * dz))
    }
}

impl State<'_> {
    /// The mean product of a slack and its multiplier after a step.
    pub fn mu_after(&self, direction: &Iterate, steps: Steps) -> f64 {
        let Iterate { t, z, .. } = &self.point;
        dot_after((t, steps.primal, &direction.t), (z, steps.dual, &direction.z))
            / self.shape.degree()
    }

    /// The steps at which the slacks and the multipliers reach the boundary; maybe infinite.
    pub fn steps_to_boundary(&self, direction: &Iterate) -> Steps {
        let (point, simple) = (&self.point, self.shape.simple);
        self.steps_within_cones(direction).at_most(Steps {
            primal: to_boundary(&point.t[..simple], &direction.t).0,
            dual: to_boundary(&point.z[..simple], &direction.z).0,
        })
    }

    pub fn steps_within_cones(&self, direction: &Iterate) -> Steps {
        let each = self.shape.cones().map(|k| Steps {
            primal: cone::to_boundary(&self.point.t[k.clone()], &direction.t[k.clone()]),
            dual: cone::to_boundary(&self.point.z[k.clone()], &direction.z[k]),
        });
        each.fold(Steps::both(f64::INFINITY), Steps::at_most)
    }
}

/// The step at which the first of `values` reaches zero, and which one that is.
pub(super) fn to_boundary(values: &[f64], changes: &[f64]) -> (f64, usize) {
    let (mut fastest_fall, mut blocker) = (0.0, 0);
    let mut scan = |range: Range<usize>, fall: &mut f64| {
        for k in range {
            if -changes[k] > *fall * values[k] {
                (*fall, blocker) = (-changes[k] / values[k], k);
            }
        }
    };
    // Few chunks hold a new blocker, and the test for one runs in SIMD lanes.
    let chunks = values.as_chunks::<LANES>().0.iter().zip(changes.as_chunks::<LANES>().0);
    for (first, (values, changes)) in (0..).step_by(LANES).zip(chunks) {
        if (0..LANES).fold(false, |any, k| any | (-changes[k] > fastest_fall * values[k])) {
            scan(first..first + LANES, &mut fastest_fall);
        }
    }
    scan(values.len() / LANES * LANES..values.len(), &mut fastest_fall);
    (1.0 / fastest_fall, blocker)
}
