//! The front end for MPS and QPS files: text in, `NAME.out` out. See `docs/mps.md`.

mod draft;
mod fields;
mod foreign;
mod lines;
mod out;
#[cfg(any(feature = "cli", test, fuzzing))]
mod out_path;
mod quadratic;
mod reader;
mod record;
mod section;
mod sets;
#[cfg(test)]
mod tests;

use std::io::{self, Read};
use std::path::{Path, PathBuf};

pub(crate) use out::{Sides, write_out};
use reader::Reader;

use crate::model::Model;
use crate::options::Options;

/// The path that stands for standard input.
pub(crate) const STANDARD_INPUT: &str = "-";

/// An MPS file that could not be read. The message names the file, the line and the cause.
#[derive(Debug, thiserror::Error)]
#[error("{file}{}: {cause}", line.map(|line| format!(", line {line}")).unwrap_or_default())]
pub struct MpsError {
    file: String,
    line: Option<usize>,
    cause: String,
}

/// Reads an LP or QP from an MPS or QPS file, in fixed or free format, plain or gzipped.
///
/// Of the options, `obj`, `rhs`, `ranges`, `bounds`, `max` and `min` apply. The file may set
/// these in spec lines, and `options` overrides it; other spec lines are only checked.
/// Integrality is ignored. The rows are the file's, in order, without the objective.
///
/// # Errors
///
/// The file cannot be read, is damaged, incomplete or ambiguous, or uses what the solver does
/// not support, such as quadratic rows.
///
/// ```
/// let options = loqo::Options::default();
/// let model = loqo::read_mps("examples/mps/bakery.mps", &options)?;
/// let solution = loqo::solve(&model, &options)?;
/// assert_eq!(model.variable_name(0), "bread");
/// assert!((solution.x[0] - 30.0).abs() < 1e-5);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn read_mps(path: impl AsRef<Path>, options: &Options) -> Result<Model, MpsError> {
    Ok(read_one(path.as_ref(), options)?.model)
}

pub(crate) fn read_one(path: &Path, options: &Options) -> Result<Mps, MpsError> {
    let overrule = |spec: &mut Options| {
        spec.sense = options.sense.or(spec.sense);
        for (name, chosen) in [
            (&mut spec.objective_name, &options.objective_name),
            (&mut spec.rhs_name, &options.rhs_name),
            (&mut spec.ranges_name, &options.ranges_name),
            (&mut spec.bounds_name, &options.bounds_name),
        ] {
            *name = chosen.clone().or(name.take());
        }
    };
    Mps::read(&[path.to_owned()], &mut Options::default(), &overrule)
}

/// A model read from MPS text, with what its answer needs.
pub(crate) struct Mps {
    /// Its sense follows the options. `names.objective` is the objective's row.
    pub model: Model,
    /// From the NAME line; may be empty.
    pub name: String,
    /// The RHS, RANGES and BOUNDS sets that were used; empty if there was none or it had no name.
    pub set_names: [String; 3],
    pub sides: Sides,
    /// How many variables were declared integer.
    pub integers: usize,
    pub has_sos: bool,
    pub warnings: Vec<String>,
}

impl Mps {
    /// Reads the files in order as one text. Its spec lines are applied to `options`, and then
    /// `overrule` puts back whatever must win over them.
    pub fn read(
        paths: &[PathBuf],
        options: &mut Options,
        overrule: &dyn Fn(&mut Options),
    ) -> Result<Self, MpsError> {
        let sources = paths.iter().map(|path| -> (String, io::Result<Box<dyn Read>>) {
            if path == Path::new(STANDARD_INPUT) {
                ("standard input".into(), Ok(Box::new(io::stdin())))
            } else {
                let file = std::fs::File::open(path);
                (path.display().to_string(), file.map(|file| Box::new(file) as _))
            }
        });
        Self::parse(sources, Reader::new(options, overrule))
    }

    fn parse<'a>(
        sources: impl IntoIterator<Item = (String, io::Result<Box<dyn Read + 'a>>)>,
        mut reader: Reader<'_>,
    ) -> Result<Self, MpsError> {
        let mut last_file = "MPS input".to_owned();
        for (file, source) in sources {
            reader.begin_file();
            match lines::for_each(source, |line| reader.line(line)) {
                Ok(()) => last_file = file,
                Err((line, cause)) => return Err(MpsError { file, line, cause }),
            }
        }
        reader.finish().map_err(|cause| MpsError { file: last_file, line: None, cause })
    }

    #[cfg(any(test, fuzzing))]
    fn from_bytes(bytes: &[u8], options: &mut Options) -> Result<Self, MpsError> {
        let source: Box<dyn Read> = Box::new(bytes);
        Self::parse([("text".into(), Ok(source))], Reader::new(options, &|_| {}))
    }
}

/// Reads `bytes` as an MPS file. Touches no file.
#[cfg(any(test, fuzzing))]
pub fn fuzz(bytes: &[u8]) {
    if let Ok(mps) = Mps::from_bytes(bytes, &mut Options::default()) {
        assert_eq!(mps.sides.rhs.len(), mps.model.row_count());
        assert_eq!(mps.out_path(&[]).components().count(), 1);
    }
}
