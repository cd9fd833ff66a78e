//! From the struct to a [`Model`].

use std::ffi::c_int;
use std::sync::Arc;

use super::handle::State;
use super::labels::{Labels, List};
use super::layout::Loqo;
use super::memory::{Arrays, count};
use super::terms::Terms;
use super::{Result, fail};
use crate::model::{INFINITE_BOUND, Model, Names, SparseMatrix};
use crate::mps::Sides;

/// The two triangles of Q may differ by this relative amount, which rounding can explain.
const ASYMMETRY: f64 = 1e-10;

/// A copy of the numbers in the struct.
#[derive(PartialEq)]
pub(super) struct Numbers {
    pub a: SparseMatrix,
    q: SparseMatrix,
    pub b: Vec<f64>,
    pub r: Vec<f64>,
    c: Vec<f64>,
    l: Vec<f64>,
    u: Vec<f64>,
    f: f64,
    max: c_int,
}

impl Numbers {
    pub fn copy(lp: &Loqo, arrays: &Arrays) -> Result<Self> {
        let (m, n) = (count("m", lp.m)?, count("n", lp.n)?);
        let vector = |field, start: *mut f64, length| -> Result<Vec<f64>> {
            // SAFETY: the contract on the struct's pointers, in the parent module.
            let values = unsafe { arrays.view(field, start, length) }?;
            match values.iter().position(|value| value.is_nan()) {
                Some(at) => fail!("{field}[{at}] is NaN"),
                None => Ok(values.to_vec()),
            }
        };
        let a = Columns { name: "A", size: ("nz", lp.nz), arrays: (lp.A, lp.iA, lp.kA) };
        let q = Columns { name: "Q", size: ("qnz", lp.qnz), arrays: (lp.Q, lp.iQ, lp.kQ) };
        Ok(Self {
            b: vector("b", lp.b, m)?,
            r: vector("r", lp.r, m)?,
            c: vector("c", lp.c, n)?,
            l: vector("l", lp.l, n)?,
            u: vector("u", lp.u, n)?,
            a: a.copy(m, n, arrays)?,
            q: q.copy(n, n, arrays)?,
            f: lp.f,
            max: lp.max,
        })
    }
}

/// A matrix in the struct.
struct Columns {
    name: &'static str,
    size: (&'static str, c_int),
    arrays: (*mut f64, *mut c_int, *mut c_int),
}

impl Columns {
    fn copy(self, rows: usize, n: usize, held: &Arrays) -> Result<SparseMatrix> {
        let Self { name, size: (size_name, size), arrays: (values, indices, starts) } = self;
        let length = count(size_name, size)?;
        if length == 0 && starts.is_null() {
            return Ok(SparseMatrix::zeros(rows, n));
        }
        // SAFETY: the contract on the struct's pointers, in the parent module.
        let starts = unsafe { held.view(&format!("k{name}"), starts, n + 1) }?;
        if starts[0] != 0 {
            fail!("k{name}[0] is {}, but must be 0", starts[0]);
        }
        if let Some(j) = starts.windows(2).position(|pair| pair[1] < pair[0]) {
            fail!("k{name}[{}] is less than k{name}[{j}]", j + 1);
        }
        if starts[n] != size {
            fail!("k{name}[{n}] is {}, but {size_name} is {size}; they must be equal", starts[n]);
        }
        let indices = unsafe { held.view(&format!("i{name}"), indices, length) }?;
        if let Some(k) = indices.iter().position(|&i| i < 0 || i as usize >= rows) {
            fail!("i{name}[{k}] is {}, but {name} has {rows} rows, counted from 0", indices[k]);
        }
        let values = unsafe { held.view(name, values, length) }?;
        if let Some(k) = values.iter().position(|value| !value.is_finite()) {
            fail!("{name}[{k}] is {}", values[k]);
        }
        let entries = (0..n).flat_map(|j| {
            let span = starts[j] as usize..starts[j + 1] as usize;
            span.map(move |k| (indices[k] as usize, j, values[k]))
        });
        Ok(SparseMatrix::collect(rows, n, entries))
    }
}

/// The upper triangle of a Q that is given as either triangle or as both.
fn upper_triangle(q: &SparseMatrix) -> Result<SparseMatrix> {
    let entries = q.entries().filter(|entry| entry.2 != 0.0);
    let has_both = entries.clone().any(|(i, j, _)| i < j) && entries.clone().any(|(i, j, _)| i > j);
    for (i, j, value) in entries.clone().filter(|_| has_both) {
        let mirror = q.position(j, i).map_or(0.0, |k| q.values[k]);
        if (value - mirror).abs() > ASYMMETRY * value.abs() {
            fail!(
                "Q has entries in both triangles and is not symmetric: row {i}, column {j} is \
                 {value}, but row {j}, column {i} is {mirror}"
            );
        }
    }
    let kept = entries.filter(|&(i, j, _)| !has_both || i <= j);
    let folded = kept.map(|(i, j, value)| (i.min(j), i.max(j), value));
    Ok(SparseMatrix::collect(q.rows(), q.columns(), folded))
}

/// What one solve works on.
pub(super) struct Problem {
    pub numbers: Numbers,
    /// Its rows are as the file wrote them, and so are its terms, messages and solution file.
    pub model: Model,
    pub sides: Sides,
    /// For each row, the factor between the model's and the struct's.
    pub signs: Vec<f64>,
}

impl Problem {
    pub fn gather(lp: &Loqo, state: &mut State) -> Result<Self> {
        let State { arrays, origin, .. } = &*state;
        let numbers = Numbers::copy(lp, arrays)?;
        let Numbers { a, b, r, .. } = &numbers;
        let [rows, variables] = List::both(lp, arrays)?.map(|list| list.copy());
        let names =
            Names { variables: variables?, rows: rows?, objective: origin.objective.clone() };

        let objective_position = origin.objective_position.map(|at| at.min(b.len()));
        let mut sides = Sides { objective_position, ..Sides::default() };
        let (mut signs, mut lower, mut upper) = (Vec::new(), Vec::new(), Vec::new());
        for (i, (&b, &r)) in b.iter().zip(r).enumerate() {
            let r = if r >= INFINITE_BOUND { f64::INFINITY } else { r };
            let top = if r == f64::INFINITY { r } else { b + r };
            let (sign, range, low, high) =
                match names.rows.get(i).and_then(|label| origin.negated.get(label)) {
                    Some(range_sign) => (-1.0, range_sign * r, -top, 0.0 - b),
                    None => (1.0, r, b, top),
                };
            signs.push(sign);
            lower.push(low);
            upper.push(high);
            sides.rhs.push(sign * b);
            sides.ranges.push(range);
        }
        let entries = a.entries().map(|(i, j, value)| (i, j, signs[i] * value));
        let mut model = Model { names: Arc::new(names), ..Model::new(numbers.c.clone()) }
            .with_sense(state.settings.sense())
            .with_constant(numbers.f)
            .with_bounds(numbers.l.clone(), numbers.u.clone())
            .with_rows(SparseMatrix::collect(a.rows(), a.columns(), entries), lower, upper)
            .with_quadratic(upper_triangle(&numbers.q)?);
        if !state.terms.is_empty() {
            // A fresh index sees labels that have become ambiguous.
            state.labels = Labels::default();
            let placed = (state.terms.iter())
                .map(|term| Ok((term.clone(), state.labels.place(lp, &state.arrays, term)?)));
            model = model.with_nonlinear(Terms::new(placed.collect::<Result<_>>()?));
        }
        model.validate()?;
        Ok(Self { numbers, model, sides, signs })
    }
}
