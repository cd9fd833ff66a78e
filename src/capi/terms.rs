//! The caller's nonlinear terms, as one [`Nonlinear`].

use std::ffi::{c_char, c_int};
use std::sync::{Mutex, PoisonError};

use super::memory::{c_slice, c_text, count};
use super::{Result, fail};
use crate::model::{EvalError, Nonlinear};

/// A term's Hessian is dense; at this size it and its pattern take gigabytes.
const MOST_COLUMNS: c_int = 10_000;
/// An evaluation error quotes this many of a term's arguments.
const ARGUMENTS_SHOWN: usize = 4;

pub(super) type Function =
    unsafe extern "C" fn(*mut f64, *mut f64, *mut f64, *mut f64, *mut *mut f64);

/// A term as it was registered.
#[derive(Clone)]
pub(super) struct Term {
    pub function: Function,
    /// `None` for the objective.
    pub row: Option<String>,
    pub columns: Vec<String>,
    pub parameters: Vec<f64>,
}

/// The indices that a term's labels stand for.
pub(super) struct Place {
    pub row: Option<usize>,
    pub columns: Vec<usize>,
}

impl Term {
    /// # Safety
    ///
    /// The arguments are as `nlobjterm` requires.
    pub unsafe fn copy(
        function: Option<Function>,
        ncols: c_int,
        collabs: *const *const c_char,
        nparams: c_int,
        param: *const f64,
    ) -> Result<Self> {
        let Some(function) = function else { fail!("the function is NULL") };
        if !(1..=MOST_COLUMNS).contains(&ncols) {
            fail!("the number of columns is {ncols}, but must be from 1 to {MOST_COLUMNS}");
        }
        let nparams = count("the number of parameters", nparams)?;
        // SAFETY: the caller's promise.
        unsafe {
            let labels = c_slice("the array of column labels", collabs, ncols as usize)?;
            let columns = (labels.iter().enumerate())
                .map(|(at, &label)| c_text(format_args!("column label {at}"), label));
            let parameters = c_slice("the array of parameters", param, nparams)?.to_vec();
            Ok(Self { function, row: None, columns: columns.collect::<Result<_>>()?, parameters })
        }
    }
}

/// A term with room for its results. One call gives them all, and the solver asks for them in
/// turn, so they are kept until the arguments change.
struct Evaluator {
    term: Term,
    place: Place,
    /// Empty before the first call.
    arguments: Vec<f64>,
    value: f64,
    gradient: Vec<f64>,
    hessian: Vec<f64>,
}

/// What a function receives and may overwrite.
#[derive(Default)]
struct Scratch {
    arguments: Vec<f64>,
    parameters: Vec<f64>,
    hessian_rows: Vec<*mut f64>,
}

impl Evaluator {
    fn move_to(&mut self, x: &[f64], scratch: &mut Scratch) {
        let arguments = self.place.columns.iter().map(|&j| x[j]);
        if arguments.clone().eq(self.arguments.iter().copied()) {
            return;
        }
        self.arguments.clear();
        self.arguments.extend(arguments);
        scratch.arguments.clone_from(&self.arguments);
        scratch.parameters.clone_from(&self.term.parameters);
        self.value = f64::NAN;
        self.gradient.fill(0.0);
        self.hessian.fill(0.0);
        let (k, hessian) = (self.gradient.len(), self.hessian.as_mut_ptr());
        scratch.hessian_rows.clear();
        scratch.hessian_rows.extend((0..k).map(|a| hessian.wrapping_add(a * k)));
        // SAFETY: each array has the size that the header promises.
        unsafe {
            (self.term.function)(
                scratch.arguments.as_mut_ptr(),
                scratch.parameters.as_mut_ptr(),
                &raw mut self.value,
                self.gradient.as_mut_ptr(),
                scratch.hessian_rows.as_mut_ptr(),
            );
        }
    }

    fn check(&self, what: &str, results: &[f64]) -> Evaluated<()> {
        let Some(result) = results.iter().find(|result| !result.is_finite()) else { return Ok(()) };
        let pairs = self.term.columns.iter().zip(&self.arguments).take(ARGUMENTS_SHOWN);
        let mut point: Vec<_> = pairs.map(|(label, z)| format!("{label} = {z:?}")).collect();
        point.extend((self.arguments.len() > ARGUMENTS_SHOWN).then(|| "...".into()));
        let operation = format!("a term's {what} is {result} at {}", point.join(", "));
        Err(EvalError { row: self.place.row, ..EvalError::in_objective(operation) })
    }

    /// The positions `(a, b)` of the lower triangle.
    fn triangle(&self) -> impl Iterator<Item = (usize, usize)> + use<> {
        (0..self.gradient.len()).flat_map(|a| (0..=a).map(move |b| (a, b)))
    }

    fn curvature(&self, a: usize, b: usize) -> f64 {
        let k = self.gradient.len();
        // A function may fill one triangle or both.
        let value = match (self.hessian[a * k + b], self.hessian[b * k + a]) {
            (0.0, value) | (value, 0.0) => value,
            (below, above) => below.midpoint(above),
        };
        // Where a column is named twice, both triangles land on the model's diagonal.
        let is_doubled = a != b && self.place.columns[a] == self.place.columns[b];
        if is_doubled { 2.0 * value } else { value }
    }
}

type Evaluated<T> = std::result::Result<T, EvalError>;

pub(super) struct Terms(Mutex<Vec<Evaluator>>);

impl Terms {
    pub fn new(terms: Vec<(Term, Place)>) -> Self {
        let evaluators = terms.into_iter().map(|(term, place)| {
            let k = place.columns.len();
            let (gradient, hessian) = (vec![0.0; k], vec![0.0; k * k]);
            Evaluator { term, place, arguments: Vec::new(), value: f64::NAN, gradient, hessian }
        });
        Self(Mutex::new(evaluators.collect()))
    }

    fn list<T>(&self, mut add: impl FnMut(&Evaluator, &mut Vec<T>)) -> Vec<T> {
        let mut list = Vec::new();
        let terms = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        terms.iter().for_each(|term| add(term, &mut list));
        list
    }

    fn each_at(
        &self,
        x: &[f64],
        mut visit: impl FnMut(&Evaluator) -> Evaluated<()>,
    ) -> Evaluated<()> {
        let mut scratch = Scratch::default();
        self.0.lock().unwrap_or_else(PoisonError::into_inner).iter_mut().try_for_each(|term| {
            term.move_to(x, &mut scratch);
            term.check("value", &[term.value])?;
            visit(term)
        })
    }
}

impl Nonlinear for Terms {
    fn objective_variables(&self) -> Vec<usize> {
        self.list(|Evaluator { place, .. }, list| {
            list.extend(place.columns.iter().filter(|_| place.row.is_none()));
        })
    }

    fn jacobian_pattern(&self) -> Vec<(usize, usize)> {
        self.list(|Evaluator { place, .. }, list| {
            list.extend(place.columns.iter().filter_map(|&j| Some((place.row?, j))));
        })
    }

    fn hessian_pattern(&self) -> Vec<(usize, usize)> {
        self.list(|term, list| {
            let columns = &term.place.columns;
            let entries = term.triangle().map(|(a, b)| (columns[a], columns[b]));
            list.extend(entries.map(|(i, j)| (i.min(j), i.max(j))));
        })
    }

    fn values(&self, x: &[f64], rows: &mut [f64]) -> Evaluated<f64> {
        let mut objective = 0.0;
        self.each_at(x, |term| {
            *term.place.row.map_or(&mut objective, |i| &mut rows[i]) += term.value;
            Ok(())
        })?;
        Ok(objective)
    }

    fn derivatives(&self, x: &[f64], gradient: &mut [f64], jacobian: &mut [f64]) -> Evaluated<()> {
        let mut slots = jacobian.iter_mut();
        self.each_at(x, |term| {
            let slopes = term.gradient.iter();
            match term.place.row {
                Some(_) => slopes.zip(&mut slots).for_each(|(slope, slot)| *slot = *slope),
                None => slopes.zip(&term.place.columns).for_each(|(s, &j)| gradient[j] += s),
            }
            term.check("gradient", &term.gradient)
        })
    }

    fn hessian(
        &self,
        x: &[f64],
        objective_weight: f64,
        row_weights: &[f64],
        hessian: &mut [f64],
    ) -> Evaluated<()> {
        let mut slots = hessian.iter_mut();
        self.each_at(x, |term| {
            let weight = term.place.row.map_or(objective_weight, |i| row_weights[i]);
            for ((a, b), slot) in term.triangle().zip(&mut slots) {
                *slot = weight * term.curvature(a, b);
            }
            term.check("Hessian", &term.hessian)
        })
    }
}
