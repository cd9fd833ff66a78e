//! Arrays and text that cross the boundary, in either direction.

use std::any::Any;
use std::ffi::{CStr, c_char, c_int};
use std::fmt::Display;
use std::path::PathBuf;

use rustc_hash::FxHashMap;

use super::layout::Name;
use super::{Result, fail};
use crate::files;
use crate::model::SparseMatrix;

/// The arrays that the library made, by field. They are owned here rather than through the
/// struct, so the caller may point a field elsewhere without a leak or a wrong free.
#[derive(Default)]
pub(super) struct Arrays(FxHashMap<&'static str, Held>);

struct Held {
    /// A `Vec`.
    values: Box<dyn Any>,
    address: usize,
    length: usize,
}

impl Arrays {
    /// Stores a field's values. They stay at the same address unless they grow in number.
    pub fn keep<T: 'static>(
        &mut self,
        field: &'static str,
        values: impl IntoIterator<Item = T>,
    ) -> *mut T {
        let earlier = self.0.remove(field).and_then(|held| held.values.downcast::<Vec<T>>().ok());
        // Even an empty array gets an address of its own.
        let mut array = earlier.unwrap_or_else(|| Box::new(Vec::with_capacity(1)));
        array.clear();
        array.extend(values);
        let (start, length) = (array.as_mut_ptr(), array.len());
        self.0.insert(field, Held { values: array, address: start.addr(), length });
        start
    }

    /// Stores a matrix's values, indices and column starts under these three fields.
    pub fn keep_matrix(
        &mut self,
        [values, indices, starts]: [&'static str; 3],
        matrix: &SparseMatrix,
    ) -> (*mut f64, *mut c_int, *mut c_int) {
        (
            self.keep(values, matrix.values.iter().copied()),
            self.keep(indices, matrix.indices.iter().map(|&i| i as c_int)),
            self.keep(starts, matrix.starts.iter().map(|&k| k as c_int)),
        )
    }

    /// Stores the labels under `field`, and their letters under `letters`.
    pub fn keep_labels(
        &mut self,
        [field, letters]: [&'static str; 2],
        labels: &[String],
    ) -> *mut *mut c_char {
        let mut next = self.keep(letters, labels.iter().flat_map(|label| terminated(label)));
        let starts = labels.iter().map(|label| {
            let start = next;
            next = next.wrapping_add(label.len() + 1);
            start
        });
        self.keep(field, starts)
    }

    /// The first `length` values of a field of the struct, whoever made the array.
    ///
    /// # Safety
    ///
    /// `start` is null, or one of these arrays, or points to `length` values that stay as they are
    /// while the slice lives.
    pub unsafe fn view<T>(&self, field: &str, start: *const T, length: usize) -> Result<&[T]> {
        let own = self.0.get(field).filter(|held| held.address == start.addr());
        if let Some(held) = own.filter(|held| held.length < length) {
            let made = held.length;
            fail!("{field} needs {length} entries, but is still the library's array of {made}");
        }
        // SAFETY: the caller's promise, or the length just checked.
        unsafe { c_slice(field, start, length) }
    }
}

/// The letters of `text` and a final NUL.
pub(super) fn terminated(text: &str) -> impl Iterator<Item = c_char> + '_ {
    text.bytes().chain([0]).map(|byte| byte as c_char)
}

pub(super) fn count(what: &str, value: c_int) -> Result<usize> {
    match usize::try_from(value) {
        Ok(count) => Ok(count),
        Err(_) => fail!("{what} is {value}, but cannot be negative"),
    }
}

/// # Safety
///
/// `start` is null or points to `length` values that outlive the result.
pub(super) unsafe fn c_slice<'a, T>(what: &str, start: *const T, length: usize) -> Result<&'a [T]> {
    match (length, start.is_null()) {
        (0, _) => Ok(&[]),
        (_, true) => fail!("{what} is NULL"),
        // SAFETY: the caller's promise.
        _ => Ok(unsafe { std::slice::from_raw_parts(start, length) }),
    }
}

/// # Safety
///
/// `text` is null or a C string that outlives the result. The same goes for the next two.
unsafe fn c_bytes<'a>(what: impl Display, text: *const c_char) -> Result<&'a [u8]> {
    if text.is_null() {
        fail!("{what} is NULL");
    }
    // SAFETY: the caller's promise.
    Ok(unsafe { CStr::from_ptr(text) }.to_bytes())
}

pub(super) unsafe fn c_text(what: impl Display, text: *const c_char) -> Result<String> {
    // SAFETY: the caller's promise.
    unsafe { c_bytes(what, text) }.map(files::name)
}

pub(super) unsafe fn c_path(what: impl Display, text: *const c_char) -> Result<PathBuf> {
    // SAFETY: the caller's promise.
    let bytes = unsafe { c_bytes(what, text) }?;
    #[cfg(unix)]
    let path = <std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(bytes);
    #[cfg(not(unix))]
    let path = files::name(bytes);
    Ok(path.into())
}

/// As many whole letters of `text` as fit.
pub(super) fn to_name(text: &str) -> Name {
    let mut name: Name = [0; _];
    let end = (0..name.len()).rfind(|&end| text.is_char_boundary(end)).unwrap_or(0);
    name.iter_mut().zip(terminated(&text[..end])).for_each(|(slot, letter)| *slot = letter);
    name
}

pub(super) fn from_name(name: &Name) -> String {
    let letters = name.iter().take_while(|&&letter| letter != 0);
    files::name(&letters.map(|letter| letter.to_ne_bytes()[0]).collect::<Vec<_>>())
}
