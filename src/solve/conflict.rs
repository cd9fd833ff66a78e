//! Why a model is infeasible: a few rows and bounds that cannot hold together.

use super::certificate::{farkas_margin, net, normalised, round_until, stationary_shortfall};
use super::repair::Silent;
use super::session::{Clock, Session};
use super::strategy;
use super::verify::pressed;
use crate::model::vector::max_norm;
use crate::model::{Conflict, Limit, Member, Model, Phase, Solution, SparseMatrix, Status};
use crate::options::Options;
use crate::transform::Mapping;

/// Showing that a conflict is irreducible takes a solve for each member.
const MOST_MEMBERS_TESTED: usize = 100;
/// Each round solves for a certificate on fewer rows, and so more accurately.
const THINNING_ROUNDS: usize = 4;
/// A bound is easier to read than a row, so it counts for less in the size of a conflict.
const BOUND_WEIGHT: f64 = 0.1;
/// Each equation set aside as dependent costs a solve.
const MOST_DEPENDENT_EQUATIONS: usize = 20;

/// The verdict on a model in which a lower bound exceeds its upper bound.
pub(super) fn crossed_bounds(model: &Model) -> Option<Solution> {
    let crossed = |lower: &[f64], upper: &[f64]| {
        let index = lower.iter().zip(upper).position(|(lower, upper)| lower > upper)?;
        Some(vec![Member { index, limit: Limit::Both }])
    };
    let conflict = match crossed(&model.lower, &model.upper) {
        Some(bounds) => Conflict { rows: Vec::new(), bounds, irreducible: true },
        None => Conflict {
            rows: crossed(&model.row_lower, &model.row_upper)?,
            bounds: Vec::new(),
            irreducible: true,
        },
    };
    Some(Solution {
        conflict: Some(conflict),
        ..Solution::blank(Status::Infeasible, model.n(), model.m())
    })
}

/// Adds the conflict to an infeasible result. If it is only among equations that agree to within
/// `epssol`, one of them is set aside and the model is solved again.
pub(super) fn explain(
    model: &Model,
    mut solution: Solution,
    options: &Options,
    session: &mut Session<'_>,
) -> Solution {
    let mut relaxed: Option<Model> = None;
    for _ in 0..MOST_DEPENDENT_EQUATIONS {
        let Some(weights) = solution.farkas.take() else { break };
        let search =
            Search { model, x: &solution.x, clock: session.clock, threads: options.threads };
        let (weights, conflict) = match solution.status {
            Status::Infeasible => search.narrow(weights),
            _ => (weights.clone(), search.members(&weights)),
        };
        let only_equations =
            conflict.bounds.is_empty() && conflict.rows.iter().all(|row| row.limit == Limit::Both);
        let residual = farkas_margin(model, &weights).filter(|_| only_equations);
        let heaviest = weights.iter().position(|y| y.abs() == max_norm(&weights)).unwrap_or(0);
        (solution.farkas, solution.conflict) = (Some(weights), Some(conflict));
        let Some(residual) =
            residual.map(|margin| margin / (1.0 + model.row_lower[heaviest].abs()))
        else {
            break;
        };
        if residual > options.inconsistency_tolerance {
            solution.status = Status::InconsistentEquations;
            break;
        }
        if residual > options.feasibility_tolerance {
            break;
        }
        let relaxed = relaxed.get_or_insert_with(|| model.clone());
        (relaxed.row_lower[heaviest], relaxed.row_upper[heaviest]) =
            (f64::NEG_INFINITY, f64::INFINITY);
        session.enter(Phase::Restarting);
        session.event(&crate::model::Event::DependentRows(1));
        let again = strategy::solve_variant(model, relaxed, options, session);
        if !matches!(again.status, Status::Optimal | Status::Unbounded | Status::Infeasible) {
            break;
        }
        solution = again;
    }
    solution
}

struct Search<'a> {
    model: &'a Model,
    /// Where the violation is least; a certificate with nonlinear rows holds there.
    x: &'a [f64],
    clock: &'a Clock,
    threads: Option<usize>,
}

impl Search<'_> {
    fn solve(&self, model: &Model) -> Solution {
        let options = Options {
            figures: 10.0,
            feasibility_tolerance: 1e-9,
            threads: self.threads,
            ..Options::default()
        };
        strategy::solve(model, &options, &mut Session::new(self.clock, &options, &mut Silent))
    }

    /// The rows that a certificate weighs, and the bounds that it leans on.
    fn members(&self, weights: &[f64]) -> Conflict {
        let model = self.model;
        let linear = || (0..model.n()).map(|j| -net(&model.matrix, j, weights)).collect();
        let nonlinear = farkas_margin(model, weights)
            .is_none()
            .then(|| stationary_shortfall(model, weights, self.x, 0.0));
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
            rows: list(weights, &model.row_lower, &model.row_upper),
            bounds: list(&multipliers, &model.lower, &model.upper),
            irreducible: false,
        }
    }

    fn narrow(&self, mut weights: Vec<f64>) -> (Vec<f64>, Conflict) {
        let size = |conflict: &Conflict| conflict.rows.len() + conflict.bounds.len();
        let mut conflict = self.members(&weights);
        for _ in 0..THINNING_ROUNDS {
            let Some(thinner) = (conflict.rows.len() > 1).then(|| self.thin(&weights)).flatten()
            else {
                break;
            };
            let smaller = self.members(&thinner);
            if size(&smaller) >= size(&conflict) {
                break;
            }
            (weights, conflict) = (thinner, smaller);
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

    /// The lightest certificate on the rows that `weights` uses. The certificates of unit margin
    /// form a polyhedron whose vertices are the irreducible conflicts, and random costs make the
    /// lightest a vertex.
    fn thin(&self, weights: &[f64]) -> Option<Vec<f64>> {
        let model = self.model;
        let margin = farkas_margin(model, weights)?;
        let (n, by_row) = (model.n(), model.matrix.transpose());
        let rows: Vec<usize> = (0..model.m()).filter(|&i| weights[i] != 0.0).collect();
        let mut random = fastrand::Rng::with_seed(0);
        let (mut entries, mut cost, mut sides) = (Vec::new(), Vec::new(), Vec::new());
        let mut touched = vec![false; n];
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
            by_row.column(i).for_each(|(j, _)| touched[j] = true);
            for sign in [1.0, -1.0] {
                let bound = pressed(sign, model.row_lower[i], model.row_upper[i]);
                if bound.is_finite() {
                    add(&mut by_row.column(i), sign, bound, size);
                    sides.push((i, sign, size));
                }
            }
        }
        for (j, sign) in (0..n).filter(|&j| touched[j]).flat_map(|j| [(j, 1.0), (j, -1.0)]) {
            let bound = pressed(sign, model.lower[j], model.upper[j]);
            if bound.is_finite() {
                add(&mut [(j, 1.0)].into_iter(), sign, bound, BOUND_WEIGHT);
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
        let nonlinear = conflict.rows.iter().any(|row| !linear[row.index]);
        let mut mapping = Mapping::selecting(
            model,
            0..model.n(),
            conflict.rows.iter().map(|row| row.index),
            self.x.to_vec(),
        );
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
        rest.lower.fill(f64::NEG_INFINITY);
        rest.upper.fill(f64::INFINITY);
        for (k, bound) in (conflict.rows.len()..).zip(&conflict.bounds) {
            (rest.lower[bound.index], rest.upper[bound.index]) =
                sides(bound, k != dropped, &model.lower, &model.upper);
        }
        let solution = self.solve(&rest);
        if solution.primal_infeasibility <= 1e-9 {
            return Ok(());
        }
        let weights = solution.farkas.map(|weights| normalised(mapping.old_weights(&weights)));
        Err(weights.filter(|weights| farkas_margin(model, weights).is_some()))
    }
}
