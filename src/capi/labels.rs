//! Finds rows and columns by label.

use std::ffi::c_char;

use rustc_hash::FxHashMap;

use super::layout::Loqo;
use super::memory::{Arrays, c_text, count, from_name};
use super::terms::{Place, Term};
use super::{Result, fail};

/// A list of labels in the struct.
pub(super) struct List<'a> {
    noun: &'static str,
    field: &'static str,
    labels: &'a [*mut c_char],
}

impl<'a> List<'a> {
    /// The rows' and the columns'. A null list is empty.
    pub fn both(lp: &Loqo, arrays: &'a Arrays) -> Result<[Self; 2]> {
        let list = |noun, field, start: *mut *mut c_char, length| -> Result<Self> {
            let length = if start.is_null() { 0 } else { length };
            // SAFETY: the contract on the struct's pointers, in the parent module.
            Ok(Self { noun, field, labels: unsafe { arrays.view(field, start, length) }? })
        };
        Ok([
            list("row", "rowlab", lp.rowlab, count("m", lp.m)?)?,
            list("column", "collab", lp.collab, count("n", lp.n)?)?,
        ])
    }

    fn get(&self, at: usize) -> Result<String> {
        // SAFETY: the contract on the struct's pointers, in the parent module.
        unsafe { c_text(format_args!("{}[{at}]", self.field), self.labels[at]) }
    }

    pub fn copy(&self) -> Result<Vec<String>> {
        (0..self.labels.len()).map(|at| self.get(at)).collect()
    }
}

/// Spares each term a search of the labels. The caller may change them at any time, so a hit is
/// checked and a miss builds the index again.
#[derive(Default)]
struct Index(FxHashMap<String, Option<usize>>);

impl Index {
    fn find(&mut self, list: &List<'_>, label: &str) -> Result<usize> {
        if let Some(&Some(at)) = self.0.get(label)
            && at < list.labels.len()
            && list.get(at)? == label
        {
            return Ok(at);
        }
        self.0.clear();
        for (at, label) in list.copy()?.into_iter().enumerate() {
            self.0.entry(label).and_modify(|repeated| *repeated = None).or_insert(Some(at));
        }
        let List { noun, field, labels } = list;
        match self.0.get(label) {
            Some(&Some(at)) => Ok(at),
            Some(None) => fail!("more than one {noun} has the label {label:?}"),
            None if labels.is_empty() => {
                fail!("no {noun} has the label {label:?}: call readlp or set {field} first")
            }
            None => fail!("no {noun} has the label {label:?}"),
        }
    }
}

#[derive(Default)]
pub(super) struct Labels {
    rows: Index,
    columns: Index,
}

impl Labels {
    /// Where the term stands in the problem as it is now.
    pub fn place(&mut self, lp: &Loqo, arrays: &Arrays, term: &Term) -> Result<Place> {
        let [rows, columns] = List::both(lp, arrays)?;
        let row = term.row.as_ref().map(|label| match self.rows.find(&rows, label) {
            Err(_) if !label.is_empty() && *label == from_name(&lp.obj) => {
                fail!("{label:?} is the objective; use nlobjterm")
            }
            found => found,
        });
        let columns = term.columns.iter().map(|label| self.columns.find(&columns, label));
        Ok(Place { row: row.transpose()?, columns: columns.collect::<Result<_>>()? })
    }
}
