//! The units in which residuals and moves are measured, revised at each point.

use crate::ipm::State;
use crate::ipm::tuning::TERMS_SHARE;

pub(super) struct Units {
    pub variables: Vec<f64>,
    pub rows: Vec<f64>,
}

impl Units {
    pub fn natural(state: &State<'_>) -> Self {
        Self { variables: vec![1.0; state.shape.n], rows: vec![1.0; state.shape.m] }
    }

    /// Each row is as large as its terms, and each variable as the least move that matches the
    /// terms of one of its rows. A row far above the user's `ones` counts for more, so that where
    /// bounds leave a residual, it falls where the optimality test can bear it.
    pub fn relative(state: &State<'_>, ones: &[f64]) -> Self {
        let jacobian = state.problem.blocks().jacobian;
        let mut rows = terms(state);
        rows.iter_mut().zip(&state.residuals.rows).for_each(|(row, r)| *row = row.max(r.abs()));
        let unit = |(j, x): (usize, &f64)| {
            let moves = jacobian.column(j).map(|(i, slope)| rows[i] / slope.abs());
            moves.filter(|size| size.is_normal()).fold(x.abs().max(1.0), f64::min)
        };
        let variables: Vec<f64> = state.point.x().iter().enumerate().map(unit).collect();
        let mut reach = vec![0.0; rows.len()];
        jacobian.entries().for_each(|(i, j, slope)| reach[i] += slope.abs() * variables[j]);
        for (row, reach) in rows.iter_mut().zip(reach) {
            *row = [*row, reach].into_iter().find(|size| size.is_normal()).unwrap_or(1.0);
        }
        rows.iter_mut().zip(ones).for_each(|(row, one)| *row = row.min(one + TERMS_SHARE * *row));
        Self { variables, rows }
    }

    pub fn residuals(&self, state: &State<'_>) -> Vec<f64> {
        state.residuals.rows.iter().zip(&self.rows).map(|(r, unit)| r / unit).collect()
    }
}

/// For each row, the size of its value and of its terms `|J_ij x_j|`.
pub(super) fn terms(state: &State<'_>) -> Vec<f64> {
    let mut terms: Vec<f64> = state.point.v[state.shape.n..].iter().map(|v| v.abs()).collect();
    for (i, j, slope) in state.problem.blocks().jacobian.entries() {
        terms[i] += (slope * state.point.v[j]).abs();
    }
    terms
}

/// Each row's residual as a share of its terms, however small they are.
pub(super) fn relative_errors(state: &State<'_>) -> Vec<f64> {
    let share = |(r, terms): (&f64, f64)| r.abs() / terms.max(r.abs()).max(f64::MIN_POSITIVE);
    state.residuals.rows.iter().zip(terms(state)).map(share).collect()
}
