//! Narrowing a certificate down to a conflict that has nothing to spare.

use super::tableau::{self, BOUND_WEIGHT};
use crate::model::{Conflict, Limit, Member, Model, Solution, SparseMatrix};
use crate::options::Options;
use crate::solve::certificate::{farkas_margin, net, normalised, round_until};
use crate::solve::session::Clock;
use crate::solve::strategy::solve_quietly;
use crate::solve::verify::pressed;
use crate::solve::violation;
use crate::transform::Mapping;

/// A conflict may be slight, so its parts are solved more accurately than a model usually is.
const FIGURES: f64 = 10.0;
const FEASIBILITY: f64 = 1e-9;
/// Where elimination cannot show that a conflict is irreducible, that takes a solve for each member.
const MOST_MEMBERS_TESTED: usize = 100;

pub(super) struct Search<'a> {
    pub model: &'a Model,
    /// Where the violation is least; a certificate with nonlinear rows holds there.
    pub x: &'a [f64],
    /// The numbers of variables and rows that the user wrote. The others only define terms.
    pub own: (usize, usize),
    pub clock: &'a Clock,
    pub threads: Option<usize>,
}

impl Search<'_> {
    fn solve(&self, model: &Model) -> Solution {
        let options = Options {
            figures: FIGURES,
            feasibility_tolerance: FEASIBILITY,
            threads: self.threads,
            ..Options::default()
        };
        solve_quietly(model, &options, self.clock)
    }

    /// A certificate that the linear equations of `variant` contradict one another.
    pub fn among_equations(&self, variant: &Model) -> Option<Vec<f64>> {
        let mut equations = variant.linear_constraints();
        equations.cones.clear();
        equations.lower.fill(f64::NEG_INFINITY);
        equations.upper.fill(f64::INFINITY);
        for (lower, upper) in equations
            .row_lower
            .iter_mut()
            .zip(&mut equations.row_upper)
            .filter(|(lower, upper)| lower != upper)
        {
            (*lower, *upper) = (f64::NEG_INFINITY, f64::INFINITY);
        }
        equations
            .row_lower
            .iter()
            .any(|bound| bound.is_finite())
            .then(|| self.solve(&equations).farkas)
            .flatten()
    }

    /// The rows that a certificate weighs, and the bounds that it leans on.
    pub fn members(&self, weights: &[f64]) -> Conflict {
        let model = self.model;
        let linear = || (0..model.n()).map(|j| -net(&model.matrix, j, weights)).collect();
        let nonlinear = farkas_margin(model, weights)
            .is_none()
            .then(|| violation::is_stationary(model, weights, self.x));
        let multipliers: Vec<f64> = nonlinear.flatten().unwrap_or_else(linear);
        let list = |weights: &[f64], lower: &[f64], upper: &[f64]| {
            let used = weights.iter().enumerate().filter(|(_, weight)| **weight != 0.0);
            used.map(|(index, &weight)| {
                let side = if weight > 0.0 { Limit::Lower } else { Limit::Upper };
                Member {
                    index,
                    limit: if lower[index] == upper[index] { Limit::Both } else { side },
                }
            })
            .collect()
        };
        Conflict {
            rows: list(&weights[..self.own.1], &model.row_lower, &model.row_upper),
            bounds: list(&multipliers[..self.own.0], &model.lower, &model.upper),
            irreducible: false,
        }
    }

    /// A certificate with as few members as can be found, and its conflict.
    pub fn narrow(&self, mut weights: Vec<f64>) -> (Vec<f64>, Conflict) {
        let mut conflict = self.members(&weights);
        for _ in 0..super::ROUNDS {
            let thinner = match self.eliminate(&weights) {
                Some((weights, conflict)) if conflict.irreducible => return (weights, conflict),
                Some((weights, _)) => Some(weights),
                None => (conflict.rows.len() > 1).then(|| self.thin(&weights)).flatten(),
            };
            let thinner = thinner.map(|weights| (self.members(&weights), weights));
            match thinner.filter(|(smaller, _)| size(smaller) < size(&conflict)) {
                Some(smaller) => (conflict, weights) = smaller,
                None => break,
            }
        }
        let mut dropped = 0;
        while size(&conflict) <= MOST_MEMBERS_TESTED {
            if dropped == size(&conflict) {
                conflict.irreducible = true;
                break;
            }
            match self.without(&conflict, dropped) {
                Ok(()) => dropped += 1,
                Err(Some(other)) if size(&self.members(&other)) < size(&conflict) => {
                    (conflict, weights, dropped) = (self.members(&other), other, 0);
                }
                Err(_) => break,
            }
        }
        (weights, conflict)
    }

    /// The margin of a certificate that needs no nonlinear row and no cone.
    fn linear_margin(&self, weights: &[f64]) -> Option<f64> {
        farkas_margin(self.model, weights).filter(|_| self.model.cones.is_empty())
    }

    fn eliminate(&self, weights: &[f64]) -> Option<(Vec<f64>, Conflict)> {
        self.linear_margin(weights)?;
        let (weights, members) = tableau::irreducible(self.model, weights, self.clock)?;
        self.linear_margin(&weights)?;
        let conflict = self.members(&weights);
        // A row that defines a term is not a member, and its siblings may make a member needless.
        let uses_term = |j| self.model.matrix.column(j).any(|(i, _)| weights[i] != 0.0);
        let irreducible =
            size(&conflict) == members && !(self.own.0..self.model.n()).any(uses_term);
        Some((weights, Conflict { irreducible, ..conflict }))
    }

    /// The lightest certificate on the rows that `weights` uses, for when they are too many or too
    /// nearly dependent to eliminate. The certificates of unit margin form a polyhedron whose vertices
    /// are the irreducible conflicts, and random costs make the lightest a vertex.
    fn thin(&self, weights: &[f64]) -> Option<Vec<f64>> {
        let model = self.model;
        let margin = self.linear_margin(weights)?;
        let (variables, by_row) = tableau::weighted_rows(model, weights);
        let n = variables.len();
        let rows: Vec<usize> = (0..model.m()).filter(|&i| weights[i] != 0.0).collect();
        let mut random = fastrand::Rng::with_seed(0);
        let (mut entries, mut cost, mut sides) = (Vec::new(), Vec::new(), Vec::new());
        let mut add = |terms: &mut dyn Iterator<Item = (usize, f64)>,
                       sign: f64,
                       bound: f64,
                       weight: f64| {
            entries.extend(
                terms.chain([(n, bound / margin)]).map(|(j, value)| (j, cost.len(), sign * value)),
            );
            cost.push(weight * (1.0 + random.f64()));
        };
        for &i in &rows {
            let size =
                by_row.column(i).fold(f64::MIN_POSITIVE, |size, (_, value)| size.max(value.abs()));
            for sign in [1.0, -1.0] {
                let bound = pressed(sign, model.row_lower[i], model.row_upper[i]);
                if bound.is_finite() {
                    add(&mut by_row.column(i), sign, bound, size);
                    sides.push((i, sign, size));
                }
            }
        }
        for (k, sign) in (0..n).flat_map(|k| [(k, 1.0), (k, -1.0)]) {
            let bound = pressed(sign, model.lower[variables[k]], model.upper[variables[k]]);
            if bound.is_finite() {
                add(&mut [(k, 1.0)].into_iter(), sign, bound, BOUND_WEIGHT);
            }
        }
        let mut rhs = vec![0.0; n + 1];
        rhs[n] = 1.0;
        let count = cost.len();
        let certificates =
            Model::new(cost).with_bounds(vec![0.0; count], vec![f64::INFINITY; count]).with_rows(
                SparseMatrix::collect(n + 1, count, entries.iter().copied()),
                rhs.clone(),
                rhs,
            );
        let lightest = self.solve(&certificates).x;
        let mut thinner = vec![0.0; model.m()];
        sides.iter().zip(&lightest).for_each(|(&(i, sign, _), amount)| thinner[i] += sign * amount);
        round_until(&thinner, |weights| farkas_margin(model, weights).is_some())
    }

    /// Solves the conflict without one of its members. `Ok` means that a feasible point was
    /// verified; otherwise there may be a certificate that does without that member.
    fn without(&self, conflict: &Conflict, dropped: usize) -> Result<(), Option<Vec<f64>>> {
        let model = self.model;
        let linear = model.linear_rows();
        let rows = || conflict.rows.iter().map(|row| row.index).chain(self.own.1..model.m());
        let nonlinear = rows().any(|i| !linear[i]);
        let mut mapping = Mapping::selecting(model, 0..model.n(), rows(), self.x.to_vec());
        mapping.objective = 0.0;
        let mut rest = mapping.apply(model);
        rest.quadratic = SparseMatrix::zeros(model.n(), model.n());
        rest.nonlinear = rest.nonlinear.filter(|_| nonlinear);
        (rest.start, rest.dual_start) =
            (if nonlinear { self.x.to_vec() } else { Vec::new() }, Vec::new());
        let sides = |member: &Member, kept: bool, lower: &[f64], upper: &[f64]| {
            let low = if kept && member.limit != Limit::Upper {
                lower[member.index]
            } else {
                f64::NEG_INFINITY
            };
            (
                low,
                if kept && member.limit != Limit::Lower {
                    upper[member.index]
                } else {
                    f64::INFINITY
                },
            )
        };
        for (k, row) in conflict.rows.iter().enumerate() {
            (rest.row_lower[k], rest.row_upper[k]) =
                sides(row, k != dropped, &model.row_lower, &model.row_upper);
        }
        rest.lower[..self.own.0].fill(f64::NEG_INFINITY);
        rest.upper[..self.own.0].fill(f64::INFINITY);
        for (k, bound) in (conflict.rows.len()..).zip(&conflict.bounds) {
            (rest.lower[bound.index], rest.upper[bound.index]) =
                sides(bound, k != dropped, &model.lower, &model.upper);
        }
        let solution = self.solve(&rest);
        if solution.primal_infeasibility <= FEASIBILITY {
            return Ok(());
        }
        let weights = solution.farkas.map(|weights| normalised(mapping.old_weights(&weights)));
        Err(weights.filter(|weights| farkas_margin(model, weights).is_some()))
    }
}

fn size(conflict: &Conflict) -> usize {
    conflict.rows.len() + conflict.bounds.len()
}
