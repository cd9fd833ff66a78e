//! Text as people save it, and files written whole or not at all.

mod text;
mod whole;

pub(crate) use text::{decode, is_utf16, name, number};
pub(crate) use whole::write_whole;
