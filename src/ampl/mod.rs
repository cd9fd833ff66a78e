//! The front end for AMPL and Pyomo: a .nl stub in, a .sol file out. See `docs/asl.md`.

mod assemble;
mod evaluate;
mod libraries;
mod names;
mod read;
mod sipopt;
mod sol;
mod sos;
mod suffix;
#[cfg(test)]
mod tests;

use std::path::{Path, PathBuf};

use assemble::Imports;
use read::Header;
pub(crate) use suffix::{Owners, Suffix};

use crate::files;
use crate::files::with_ending;
use crate::model::{Model, Names, OrderedSet, Sense, Solution};
use crate::options::Options;

/// A stub that could not be read or answered. The message names the file, the place and the cause.
#[derive(Debug, thiserror::Error)]
#[error("{}: {cause}", path.display())]
pub struct StubError {
    path: PathBuf,
    cause: String,
}

/// Reads a model from the `.nl` file that AMPL or Pyomo wrote, text or binary.
///
/// `path` may leave out the `.nl`. Names come from the `.row` and `.col` files beside it, and
/// imported functions from the libraries in `AMPLFUNC`. Of the options, `objno` and `lift` apply.
/// Integrality is ignored, as are special ordered sets declared in AMPL. A constant in a row's
/// body is moved to its bounds.
///
/// # Errors
///
/// The file cannot be read, is damaged or incomplete, or uses what the solver does not support,
/// such as logical constraints.
///
/// ```
/// let options = loqo::Options::default();
/// let model = loqo::read_stub("ampl_models/markowitz", &options)?;
/// assert_eq!(model.variable_count(), 500);
/// assert_eq!(model.row_name(0), "total_mass");
/// # Ok::<(), loqo::StubError>(())
/// ```
pub fn read_stub(path: impl AsRef<Path>, options: &Options) -> Result<Model, StubError> {
    Ok(read_supported(path.as_ref(), options)?.model)
}

pub(crate) fn read_supported(path: &Path, options: &Options) -> Result<Stub, StubError> {
    let stub = Stub::read(path, options, &[])?;
    match stub.unsupported.clone() {
        None => Ok(stub),
        Some(construct) => Err(StubError {
            path: with_ending(&stub.stem, ".nl"),
            cause: format!("unsupported model: {construct}"),
        }),
    }
}

/// The date of the ASL that was compiled in, such as 20190605.
pub(crate) fn asl_date() -> u32 {
    evaluate::date()
}

/// A model read from a .nl file, with what its answer needs.
pub(crate) struct Stub {
    pub model: Model,
    /// How many variables were declared integer.
    pub integers: usize,
    /// The sets that the user declared, which are ignored like integrality.
    pub relaxed_sets: Vec<OrderedSet>,
    /// The construct that rules out a solve, and what to do about it.
    pub unsupported: Option<String>,
    /// The operators in use that have kinks or jumps.
    pub nonsmooth: Vec<&'static str>,
    header: Header,
    /// Those of the stub that the answer depends on.
    suffixes: Vec<Suffix>,
    objective: Option<usize>,
    /// The model's, unless the options override it.
    sense: Sense,
    /// The path without `.nl`.
    stem: PathBuf,
}

impl Stub {
    /// `stub` may end in `.nl`. `libraries` hold imported functions.
    pub fn read(stub: &Path, options: &Options, libraries: &[PathBuf]) -> Result<Self, StubError> {
        let (stem, path) = locate(stub);
        let names = |header: &Header, objective| names::read(&stem, header, objective);
        let stub = std::fs::read(&path)
            .map_err(|cause| format!("cannot read it: {cause}"))
            .and_then(|bytes| Self::parse(bytes, options, Imports::From(libraries), names))
            .map_err(|cause| StubError { path, cause })?;
        Ok(Self { stem, ..stub })
    }

    fn parse(
        bytes: Vec<u8>,
        options: &Options,
        imports: Imports<'_>,
        names: impl FnOnce(&Header, Option<usize>) -> Names,
    ) -> Result<Self, String> {
        let number = options.objective_number;
        let (header, contents) = read::read(bytes, number.checked_sub(1))?;
        // The default, 1, also serves a model that has no objective.
        if number > header.objectives.max(1) {
            let count = header.objectives;
            return Err(format!("objno={number} is out of range: it must be from 0 to {count}"));
        }
        let names = names(&header, number.checked_sub(1));
        assemble::assemble(header, contents, names, options, imports)
    }

    pub fn is_from_pyomo(&self) -> bool {
        self.header.is_from_pyomo
    }

    /// Writes `STUB.sol`, or else the file at `target`, whole or not at all.
    pub fn write_solution(
        &self,
        target: Option<&Path>,
        message: &str,
        solution: &Solution,
        extra: &[Suffix],
    ) -> Result<(), StubError> {
        let Self { header, objective, sense, stem, suffixes: given, .. } = self;
        let (objective, sense) = (*objective, *sense);
        write(
            stem,
            target,
            &sol::Answer { header, objective, sense, message, solution, given, extra },
        )
    }
}

/// Writes a `STUB.sol` that has a message and a result code, without reading the model.
pub(crate) fn write_failure(
    stub: &Path,
    target: Option<&Path>,
    options: &Options,
    message: &str,
    solution: &Solution,
) -> Result<(), StubError> {
    let (stem, path) = locate(stub);
    let header = read::header(&path);
    let header = &header.ok_or(StubError { path, cause: "cannot read its header".into() })?;
    let (objective, sense) = (options.objective_number.checked_sub(1), Sense::default());
    write(
        &stem,
        target,
        &sol::Answer { header, objective, sense, message, solution, given: &[], extra: &[] },
    )
}

fn write(stem: &Path, target: Option<&Path>, answer: &sol::Answer<'_>) -> Result<(), StubError> {
    let path = target.map_or_else(|| with_ending(stem, ".sol"), Path::to_owned);
    files::write_whole(&path, |out| answer.write(out))
        .map_err(|cause| StubError { path, cause: format!("cannot write it: {cause}") })
}

/// The path without `.nl`, and that of the file.
fn locate(stub: &Path) -> (PathBuf, PathBuf) {
    let has_ending = stub.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("nl"));
    match with_ending(stub, ".nl") {
        longer if has_ending && (stub.exists() || !longer.exists()) => {
            (stub.with_extension(""), stub.to_owned())
        }
        longer => (stub.to_owned(), longer),
    }
}

/// Checks `bytes` as a stub, has the ASL read it, and evaluates it once. Touches no file.
#[cfg(any(test, fuzzing))]
pub fn fuzz(bytes: &[u8]) {
    for lift in [None, Some(true)] {
        let options = Options { lift, ..Options::default() };
        let stub = Stub::parse(bytes.to_vec(), &options, Imports::BuiltIn, |_, _| Names::default());
        let Ok(Stub { model, .. }) = stub else { return };
        let Some(terms) = &model.nonlinear else { continue };
        let x = if model.start.is_empty() { vec![0.5; model.n()] } else { model.start.clone() };
        let mut hessian = vec![0.0; terms.hessian_pattern().len()];
        let _ = (model.values(&x), model.linearise(&x), terms.domain(&x));
        let _ = terms.hessian(&x, 1.0, &vec![1.0; model.m()], &mut hessian);
    }
}
