//! Scaling. The factors of an LP or QP are powers of two, so that scaling rounds nothing.

use super::Mapping;

use crate::model::{Linearisation, Model, Sizes, SparseMatrix};

/// More passes of geometric scaling save no iterations.
const GEOMETRIC_PASSES: usize = 2;
/// An entry this small beside the largest in its row or column is noise, and must not set the scale.
const WIDEST_RANGE: f64 = 1e-6;
/// The larger values decide the size of the solution, but the very largest are often stand-ins for
/// infinity.
const TYPICAL_QUANTILE: f64 = 0.75;
/// A bound this large on a variable is there to say "no bound".
const NOMINAL_BOUND: f64 = 1e8;
/// A scaled diagonal of Q above this would swamp the other variables' in rounding.
const STEEP_CURVATURE: f64 = 1e3;
/// No row or objective of a nonlinear model is left with a steeper slope than this.
const STEEPEST: f64 = 10.0;
/// A start far from the optimum can have any slope, so its effect on the scale is limited.
const LEAST_FACTOR: f64 = 1e-8;

/// A move of a variable by its size changes some row or the objective by at least this.
const LEAST_EFFECT: f64 = 1e-3;

/// A smaller slope is all but underflow, and the scale that made up for it would overflow.
const NO_EFFECT: f64 = 1e-100;
/// An objective or a row below this share of its unit is given a new one, down to the smallest whose
/// inverse leaves room to compute with.
pub(crate) const FAINT: f64 = 1e-4;
const SMALLEST_UNIT: f64 = 1e-290;

/// Leaves out the fixed variables and free rows, which the method has no use for.
pub(crate) fn essentials(model: &Model) -> Mapping {
    let variables = (0..model.n()).filter(|&j| model.lower[j] != model.upper[j]);
    let rows = (0..model.m())
        .filter(|&i| model.row_lower[i].is_finite() || model.row_upper[i].is_finite());
    Mapping::selecting(model, variables, rows, model.lower.clone())
}

fn power_of_two(value: f64) -> f64 {
    const EXPONENT_BITS: u64 = 0x7ff << 52;
    let value = if value.is_nan() { 1.0 } else { value };
    f64::from_bits(
        ((value * std::f64::consts::SQRT_2).clamp(1e-60, 1e60)).to_bits() & EXPONENT_BITS,
    )
}

/// Scales an LP or QP so that its coefficients, bounds and costs are all near 1.
pub(crate) fn equilibrate(model: &Model) -> Mapping {
    let mut mapping = essentials(model);
    let (mut columns, mut rows) = (vec![0.0; model.n()], vec![0.0; model.m()]);
    mapping.variables.iter().for_each(|&(j, _)| columns[j] = 1.0);
    mapping.rows.iter().for_each(|&(i, _)| rows[i] = 1.0);
    for _ in 0..GEOMETRIC_PASSES {
        balance(&model.matrix, &mut rows, &mut columns, |least, most| {
            (least.max(WIDEST_RANGE * most) * most).sqrt()
        });
    }
    balance(&model.matrix, &mut rows, &mut columns, |_, most| most);

    // At an LP's vertex a few terms make up a row's bound. Curvature spreads it over all of them.
    let mut shares = vec![0.0; model.m()];
    if model.quadratic.nonzeros() > 0 {
        model.matrix.entries().for_each(|(i, j, a)| shares[i] += (rows[i] * a * columns[j]).abs());
    }
    let row_bounds = mapping.rows.iter().flat_map(|&(i, _)| {
        [model.row_lower[i], model.row_upper[i]].map(|bound| bound * rows[i] / shares[i].max(1.0))
    });
    let bounds = mapping
        .variables
        .iter()
        .flat_map(|&(j, _)| [(model.lower[j], j), (model.upper[j], j)])
        .filter(|(bound, _)| bound.abs() < NOMINAL_BOUND)
        .map(|(bound, j)| bound / columns[j]);
    let size = typical(row_bounds).or_else(|| typical(bounds)).unwrap_or(1.0);
    mapping.variables.iter_mut().for_each(|(j, scale)| *scale = power_of_two(columns[*j] * size));
    mapping.rows.iter_mut().for_each(|(i, scale)| *scale = power_of_two(rows[*i] / size));
    let slopes = mapping.variables.iter().map(|&(j, scale)| {
        let curvature = model
            .quadratic
            .column(j)
            .fold(0.0, |most: f64, (i, q)| most.max(q.abs() * columns[i] * size));
        scale * (model.cost[j].abs() + curvature)
    });
    let weight = power_of_two(1.0 / typical(slopes).unwrap_or(1.0));
    mapping.objective *= weight;
    // Where the rows say nothing of a variable's size, or its curvature says otherwise, that decides.
    for (j, scale) in &mut mapping.variables {
        let Some(diagonal) = model.quadratic.position(*j, *j) else { continue };
        let curvature = weight * model.quadratic.values[diagonal].abs() * *scale * *scale;
        let in_no_row = || model.matrix.column(*j).all(|(i, a)| a * rows[i] == 0.0);
        if curvature > STEEP_CURVATURE || (curvature > 0.0 && in_no_row()) {
            *scale *= power_of_two(curvature.sqrt().recip());
        }
    }
    share_within_cones(model, &mut mapping, f64::min);
    mapping
}

/// Divides each row, then each column, by a `size` drawn from its least and greatest magnitudes.
fn balance(
    matrix: &SparseMatrix,
    rows: &mut [f64],
    columns: &mut [f64],
    size: impl Fn(f64, f64) -> f64,
) {
    const EMPTY: (f64, f64) = (f64::INFINITY, 0.0);
    let widen = |(least, most): (f64, f64), value: f64| {
        (
            if value > 0.0 && value < least { value } else { least },
            if value > most { value } else { most },
        )
    };
    let mut ranges = vec![EMPTY; rows.len()];
    for (j, scale) in columns.iter().enumerate() {
        matrix.column(j).for_each(|(i, value)| ranges[i] = widen(ranges[i], value.abs() * scale));
    }
    for (scale, &(least, most)) in
        rows.iter_mut().zip(&ranges).filter(|(scale, range)| **scale > 0.0 && range.1 > 0.0)
    {
        *scale = 1.0 / size(least, most);
    }
    for (j, scale) in columns.iter_mut().enumerate().filter(|(_, scale)| **scale > 0.0) {
        let (least, most) =
            matrix.column(j).map(|(i, value)| value.abs() * rows[i]).fold(EMPTY, widen);
        if most > 0.0 {
            *scale = 1.0 / size(least, most);
        }
    }
}

/// The typical size of the finite nonzero values, which a few outliers do not move.
fn typical(values: impl Iterator<Item = f64>) -> Option<f64> {
    let mut sizes: Vec<f64> = values.map(f64::abs).filter(|size| size.is_normal()).collect();
    let rank = (sizes.len() as f64 * TYPICAL_QUANTILE) as usize;
    (!sizes.is_empty()).then(|| *sizes.select_nth_unstable_by(rank, f64::total_cmp).1)
}

/// Brings everything to about the size 1, and drops nothing.
pub(crate) fn to_sizes(model: &Model, sizes: &Sizes) -> Mapping {
    let mut mapping = Mapping::selecting(model, 0..model.n(), 0..model.m(), vec![0.0; model.n()]);
    mapping.variables.iter_mut().for_each(|(j, scale)| *scale = power_of_two(sizes.variables[*j]));
    mapping.rows.iter_mut().for_each(|(i, scale)| *scale = power_of_two(sizes.rows[*i]).recip());
    mapping.objective /= power_of_two(sizes.objective);
    share_within_cones(model, &mut mapping, f64::max);
    mapping
}

/// Scales a nonlinear model to its natural sizes, or to those of an `earlier` scaling, raised where
/// `x` and the slopes there show them to be far too small.
pub(crate) fn at_point(model: &Model, x: &[f64], earlier: Option<&Mapping>) -> Mapping {
    let mut mapping = earlier.cloned().unwrap_or_else(|| essentials(model));
    if let (Some(sizes), None) = (&model.sizes, earlier) {
        mapping.variables.iter_mut().for_each(|(j, scale)| *scale = sizes.variables[*j]);
        mapping.rows.iter_mut().for_each(|(i, scale)| *scale = sizes.rows[*i].recip());
        mapping.objective /= sizes.objective;
    }
    mapping.variables.iter_mut().for_each(|(j, scale)| *scale = scale.max(x[*j].abs()));
    share_within_cones(model, &mut mapping, f64::max);
    let Ok(slopes) = model.linearise(x) else { return mapping };
    let (mut rows, mut objective) = (vec![0.0_f64; model.m()], 0.0_f64);
    for &(j, scale) in &mapping.variables {
        objective = objective.max((slopes.gradient[j] * scale).abs());
        slopes
            .jacobian
            .column(j)
            .for_each(|(i, value)| rows[i] = rows[i].max((value * scale).abs()));
    }
    let is_linear = model.linear_rows();
    let factor = |slope: f64| (STEEPEST / slope).clamp(LEAST_FACTOR, 1.0);
    follow_objective(model, x, objective, earlier.is_some(), &mut mapping);
    mapping.objective *= factor(objective * mapping.objective.abs());
    for (i, scale) in &mut mapping.rows {
        *scale *= factor(rows[*i] * *scale);
        // A nonlinear row may be flat only here.
        let most = if is_linear[*i] {
            f64::INFINITY
        } else if earlier.is_none() {
            STEEPEST.powi(2)
        } else {
            1.0
        };
        if rows[*i] > 0.0 {
            *scale *= (rows[*i] * *scale).recip().clamp(1.0, most);
        }
    }
    // Beside a steep term every other seems idle, but only until that term has come down.
    if earlier.is_none_or(|earlier| mapping.objective.abs() > FAINT * earlier.objective.abs()) {
        raise_idle_variables(model, x, &slopes, &mut mapping);
    }
    mapping
}

/// An objective that has fallen far below its unit, with its `slope` and curvature, gets a new one. In a
/// revision, so does one that has risen far above it.
fn follow_objective(
    model: &Model,
    x: &[f64],
    slope: f64,
    is_revision: bool,
    mapping: &mut Mapping,
) {
    let unit = mapping.objective.abs().recip();
    if !is_revision && slope >= FAINT * unit {
        return;
    }
    let sizes = mapping.old_direction(&vec![1.0; mapping.variables.len()]);
    let varying = model.nonlinear_hessian(x, &vec![0.0; model.m()]).unwrap_or_default();
    let curvature = model.quadratic.entries().chain(varying);
    let change =
        curvature.map(|(i, j, value)| (value * sizes[i] * sizes[j]).abs()).fold(slope, f64::max);
    let value = model.values(x).map_or(0.0, |(value, _)| value.abs());
    let size = if value.max(change) < FAINT * unit {
        value.max(change)
    } else if is_revision && FAINT * value.min(change) > unit {
        value.min(change)
    } else {
        0.0
    };
    if size > 0.0 {
        mapping.objective = size.max(SMALLEST_UNIT).recip().copysign(mapping.objective);
    }
}

/// The `earlier` scaling, with each row whose terms at `x` are far below its unit brought to the size
/// of those terms, and its variables with it.
pub(crate) fn to_faint_rows(model: &Model, x: &[f64], earlier: &Mapping) -> Mapping {
    let mut mapping = earlier.clone();
    let (Ok((_, mut terms)), Ok(slopes)) = (model.values(x), model.linearise(x)) else {
        return mapping;
    };
    terms.iter_mut().for_each(|value| *value = value.abs());
    for &(j, _) in &mapping.variables {
        slopes.jacobian.column(j).for_each(|(i, slope)| terms[i] += (slope * x[j]).abs());
    }
    let mut units = vec![f64::INFINITY; model.m()];
    for (i, scale) in &mut mapping.rows {
        if terms[*i] > SMALLEST_UNIT.sqrt() && terms[*i] * *scale < FAINT {
            (units[*i], *scale) = (terms[*i], terms[*i].recip());
        }
    }
    for (j, scale) in &mut mapping.variables {
        *scale = slopes.jacobian.column(*j).map(|(i, a)| units[i] / a.abs()).fold(*scale, f64::min);
    }
    mapping
}

/// A variable whose whole size changes nothing would be pinned by the regularisation. That comes of
/// a guess such as 1e-16 that stands for zero.
fn raise_idle_variables(
    model: &Model,
    x: &[f64],
    slopes: &Linearisation<'_>,
    mapping: &mut Mapping,
) {
    let (rows, objective) =
        (mapping.old_weights(&vec![1.0; mapping.rows.len()]), mapping.objective.abs());
    let mut effects: Vec<f64> = (0..model.n())
        .map(|j| {
            slopes.jacobian.column(j).fold(objective * slopes.gradient[j].abs(), |most, (i, a)| {
                most.max(rows[i] * a.abs())
            })
        })
        .collect();
    if mapping.variables.iter().all(|&(j, scale)| effects[j] * scale >= LEAST_EFFECT) {
        return;
    }
    let curvature = model
        .nonlinear_hessian(x, &rows.iter().map(|scale| scale / objective).collect::<Vec<_>>())
        .unwrap_or_default();
    let sizes = mapping.old_direction(&vec![1.0; mapping.variables.len()]);
    for (i, j, value) in model.quadratic.entries().chain(curvature) {
        for (own, other) in [(i, j), (j, i)] {
            let effect = if i == j {
                (objective * value.abs()).sqrt()
            } else {
                objective * value.abs() * sizes[other]
            };
            effects[own] = effects[own].max(effect);
        }
    }
    for (j, scale) in mapping.variables.iter_mut().filter(|(j, _)| effects[*j] > NO_EFFECT) {
        *scale = scale.max((LEAST_EFFECT / effects[*j]).min(model.upper[*j] - model.lower[*j]));
    }
    share_within_cones(model, mapping, f64::max);
}

/// A cone keeps its shape only if its members are scaled alike.
fn share_within_cones(model: &Model, mapping: &mut Mapping, combine: fn(f64, f64) -> f64) {
    for cone in &model.cones {
        let first = mapping.variables.partition_point(|variable| variable.0 < cone.start);
        let members = &mut mapping.variables[first..first + cone.len()];
        let scale = members.iter().fold(members[0].1, |scale, member| combine(scale, member.1));
        members.iter_mut().for_each(|member| member.1 = scale);
    }
}
