//! Plain file handling, until the crate's `files` module takes over.

use std::io::{self, BufWriter, Write};
use std::path::Path;

pub fn decode(bytes: Vec<u8>) -> Vec<u8> {
    bytes
}

pub fn name(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).into()
}

pub fn number(word: &[u8]) -> Option<f64> {
    fast_float2::parse(word).ok()
}

pub fn write_whole(
    path: &Path,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> io::Result<()> {
    let mut out = BufWriter::new(std::fs::File::create(path)?);
    write(&mut out)?;
    out.flush()
}
