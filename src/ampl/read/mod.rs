//! Our own reader of .nl files. It checks all of a stub, so the ASL sees only what we write.

mod expressions;
mod header;
mod segments;
mod source;

use std::fs::File;
use std::io::Read;
use std::path::Path;

pub(super) use header::Header;
use segments::Segments;
use source::{Binary, Fault, Source, Text};

use super::sos::SetSuffixes;
use super::suffix::Suffix;
use crate::expression::{Functions, Graph};
use crate::files;
use crate::model::Sense;

/// What a stub says, with constants and linear terms taken out of its expressions.
#[derive(Default)]
pub(super) struct Contents {
    pub sense: Sense,
    pub constant: f64,
    pub cost: Vec<f64>,
    /// `(row, variable, coefficient)`; repeats are to be summed.
    pub entries: Vec<(u32, u32, f64)>,
    pub row_constants: Vec<f64>,
    pub bounds: (Vec<f64>, Vec<f64>),
    pub row_bounds: (Vec<f64>, Vec<f64>),
    pub start: Vec<f64>,
    pub dual_start: Vec<f64>,
    pub graph: Graph,
    pub functions: Functions,
    /// Each complementarity row, the code for the bounds that it is paired with, and its variable, from 1.
    pub complements: Vec<(usize, i64, i64)>,
    pub set_suffixes: SetSuffixes,
    /// Those that the answer depends on.
    pub suffixes: Vec<Suffix>,
    /// The `scaling_factor` suffix on variables, rows and the objective.
    pub scaling_factors: [Vec<(usize, f64)>; 3],
}

/// Reads a stub, keeping the objective with this index. An error gives the place and the cause.
pub(super) fn read(bytes: Vec<u8>, objective: Option<usize>) -> Result<(Header, Contents), String> {
    let bytes = decoded(bytes);
    let at_line = |fault: Box<Fault>| {
        format!("line {}: {}", line_number(&bytes[..fault.offset]), fault.cause)
    };
    let mut text = Text::new(&bytes);
    let header = Header::read(&mut text, bytes.len()).map_err(at_line)?;
    let contents = match header.layout {
        None => Segments::new(text, &header, objective).read().map_err(at_line)?,
        Some(layout) => {
            let binary = Binary::new(&bytes, text.offset(), layout);
            let at_byte = |fault: Box<Fault>| format!("byte {}: {}", fault.offset, fault.cause);
            Segments::new(binary, &header, objective).read().map_err(at_byte)?
        }
    };
    Ok((header, contents))
}

/// The header alone, which is all that a `.sol` without values needs. Memory may be short.
pub(super) fn header(path: &Path) -> Option<Header> {
    const ENOUGH: u64 = 1 << 14;
    let (file, mut bytes) = (File::open(path).ok()?, Vec::new());
    let length = file.metadata().ok()?.len() as usize;
    file.take(ENOUGH).read_to_end(&mut bytes).ok()?;
    Header::read(&mut Text::new(&decoded(bytes)), length).ok()
}

fn decoded(bytes: Vec<u8>) -> Vec<u8> {
    let is_binary = matches!(bytes[..], [b'b' | b'z' | b'h' | b'B' | b'Z' | b'H', 1..=255, ..]);
    if is_binary { bytes } else { files::decode(bytes) }
}

fn line_number(before: &[u8]) -> usize {
    let line_break = if before.contains(&b'\n') { b'\n' } else { b'\r' };
    1 + memchr::memchr_iter(line_break, before).count()
}
