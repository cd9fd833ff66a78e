//! Text as people save it, and files written whole or not at all.

mod text;
mod whole;

#[cfg(feature = "ampl")]
use std::path::{Path, PathBuf};

pub(crate) use text::{decode, is_utf16, name, number, printable};
pub(crate) use whole::write_whole;

/// Appends to a file's name, which may have dots of its own.
#[cfg(feature = "ampl")]
pub(crate) fn with_ending(stem: &Path, ending: &str) -> PathBuf {
    let mut path = stem.as_os_str().to_owned();
    path.push(ending);
    path.into()
}
