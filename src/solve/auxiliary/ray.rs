//! Seeks a direction along which the objective improves without end.

use super::GOAL;
use crate::ipm::{Progress, Start};
use crate::model::vector::dot;
use crate::model::{Model, Phase, SparseMatrix};
use crate::solve::certificate::CANCELLATION;
use crate::solve::postsolve_map::PostsolveMap;
use crate::solve::session::{Session, Task};
use crate::solve::verify::pressed;
use crate::transform::{Mapping, recession, scale};

/// A reduced cost below this share of its terms, or of a typical cost, is rounding.
const LEAST_SLOPE: f64 = 1e-14;

struct Seek<'a> {
    map: &'a PostsolveMap<'a>,
    mapping: &'a Mapping,
    cost: &'a [f64],
    ray: Option<Vec<f64>>,
}

/// A verified ray of the user's model, if it has one.
pub(in crate::solve) fn seek(
    map: &PostsolveMap<'_>,
    session: &mut Session<'_>,
) -> Option<Vec<f64>> {
    seek_among(&recession::directions(map.scaled), map, session)
}

/// A ray whose slope is so slight that `x` and `duals` of an LP or QP pass for optimal. It can move
/// nothing that has a clear multiplier, and the other reduced costs, magnified, are its slopes.
pub(in crate::solve) fn seek_slight(
    map: &PostsolveMap<'_>,
    (x, duals): (&[f64], &[f64]),
    unexplained: f64,
    session: &mut Session<'_>,
) -> Option<Vec<f64>> {
    let (model, clear) = (map.scaled, unexplained.sqrt());
    let mut directions = recession::directions(model);
    let duals: Vec<f64> = duals.iter().map(|&y| if y.abs() > clear { y } else { 0.0 }).collect();
    for i in (0..model.m()).filter(|&i| duals[i] != 0.0) {
        (directions.row_lower[i], directions.row_upper[i]) = (0.0, 0.0);
    }
    for (j, (z, _)) in reduced_costs(model, x, &duals).enumerate() {
        directions.cost[j] = z / unexplained;
        if z.abs() > clear && pressed(z, model.lower[j], model.upper[j]).is_finite() {
            (directions.lower[j], directions.upper[j]) = (0.0, 0.0);
        }
    }
    seek_among(&directions, map, session)
}

/// The largest multiplier of an LP or QP that presses on no bound, if any is more than rounding.
/// Without one the duals prove that there is no ray.
pub(in crate::solve) fn unexplained_slope(model: &Model, x: &[f64], duals: &[f64]) -> Option<f64> {
    let is_held = held_by_curvature(&model.quadratic);
    if is_held.iter().all(|&held| held) {
        return None;
    }
    let of_variables = reduced_costs(model, x, duals).zip(model.lower.iter().zip(&model.upper));
    let of_variables =
        of_variables.zip(is_held).filter_map(|(slope, held)| (!held).then_some(slope));
    let of_rows = duals.iter().map(|&y| (y, 0.0)).zip(model.row_lower.iter().zip(&model.row_upper));
    (of_variables.chain(of_rows))
        .filter(|&((z, terms), (&lower, &upper))| {
            z.abs() > LEAST_SLOPE * (1.0 + terms) && pressed(z, lower, upper).is_infinite()
        })
        .map(|((z, _), _)| z.abs())
        .reduce(f64::max)
}

/// Variables that no ray moves, since `Q d = 0` leaves them no freedom: those that Q holds only as a
/// square, and the coupled ones too if Q, scaled to a unit diagonal, is diagonally dominant.
fn held_by_curvature(quadratic: &SparseMatrix) -> Vec<bool> {
    let mut roots = vec![0.0; quadratic.columns()];
    quadratic.entries().filter(|(i, j, _)| i == j).for_each(|(j, _, q)| roots[j] = q.abs().sqrt());
    let mut coupling = vec![0.0; roots.len()];
    for (i, j, q) in quadratic.entries().filter(|&(i, j, q)| i != j && q != 0.0) {
        let share = q.abs() / (roots[i] * roots[j]);
        coupling[i] += share;
        coupling[j] += share;
    }
    let is_dominant = coupling.iter().all(|&sum| sum < 1.0 - CANCELLATION);
    roots
        .iter()
        .zip(coupling)
        .map(|(&root, sum)| root > 0.0 && (is_dominant || sum == 0.0))
        .collect()
}

/// Each with the size of its terms.
fn reduced_costs(model: &Model, x: &[f64], duals: &[f64]) -> impl Iterator<Item = (f64, f64)> {
    let mut gradient = model.cost.clone();
    model.quadratic.add_symmetric_product(x, &mut gradient);
    gradient.into_iter().enumerate().map(|(j, slope)| {
        let terms = model.matrix.column(j).map(|(i, a)| a * duals[i]);
        terms.fold((slope, slope.abs()), |(z, size), term| (z - term, size + term.abs()))
    })
}

fn seek_among(
    directions: &Model,
    map: &PostsolveMap<'_>,
    session: &mut Session<'_>,
) -> Option<Vec<f64>> {
    let mapping = scale::essentials(directions);
    let directions = mapping.apply(directions);
    if directions.cost.iter().all(|&cost| cost == 0.0) {
        return None;
    }
    let mut task = Seek { map, mapping: &mapping, cost: &directions.cost, ray: None };
    super::run(&directions, &Start::cold(&vec![0.0; directions.n()]), map, &mut task, session);
    task.ray
}

impl Task for Seek<'_> {
    fn phase(&self) -> Phase {
        Phase::SeekingRay
    }

    fn accepts(&mut self, x: &[f64], _: &[f64], _: bool) -> bool {
        dot(x, self.cost) > -GOAL.gap
    }

    fn is_settled_by(&mut self, progress: &Progress<'_>) -> bool {
        if progress.measures.objective < 0.0 && progress.measures.primal_residual < GOAL.feasibility
        {
            self.ray = self.map.ray_along(&self.mapping.old_x(progress.x), None);
        }
        self.ray.is_some()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The slope left at zero by free variables with these costs, under `Q = [1 q; q 1e8]` on the
    /// first two.
    fn slope(q: f64, cost: &[f64]) -> Option<f64> {
        let n = cost.len();
        let quadratic =
            SparseMatrix::collect(n, n, [(0, 0, 1.0), (0, 1, q), (1, 1, 1e8)].into_iter());
        let model = Model { quadratic, ..Model::new(cost.to_vec()) };
        unexplained_slope(&model, &vec![0.0; n], &[])
    }

    #[test]
    fn a_slope_counts_only_where_curvature_may_leave_a_way_open() {
        assert_eq!(slope(9e3, &[1e-9, 0.0]), None);
        assert_eq!(slope(1e4, &[1e-9, 0.0]), Some(1e-9));
        assert_eq!(slope(9e3, &[1e-9, 0.0, 1e-10]), Some(1e-10));
    }
}
