//! Tells files from keywords, and stubs from MPS files.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use super::Error;
use crate::files::{self, with_ending};
use crate::mps::STANDARD_INPUT;
use crate::options::Keyword;

const MPS_ENDINGS: [&str; 4] = [".mps", ".qps", ".mps.gz", ".qps.gz"];

pub(super) enum Input {
    Stub { path: PathBuf, libraries: Vec<PathBuf> },
    Mps(Vec<PathBuf>),
}

impl Input {
    /// `paths` is empty only for `-m`.
    pub fn choose(
        paths: Vec<PathBuf>,
        from_ampl: bool,
        stub_is_mps: bool,
        libraries: Vec<PathBuf>,
    ) -> Result<Self, Error> {
        let refuse = |text: String| Err(Error::Usage(text));
        match &paths[..] {
            _ if from_ampl && stub_is_mps => refuse("-AMPL cannot be used with -m or mps".into()),
            [] => Ok(Self::Mps(vec![STANDARD_INPUT.into()])),
            [stub] if stub_is_mps && stub != Path::new(STANDARD_INPUT) => {
                Ok(Self::Mps(mps_files(stub)))
            }
            [path, ..] if ends_with(path, ".nl.gz") => {
                refuse(format!("{}: a stub cannot be compressed; unpack it first", path.display()))
            }
            [path] if from_ampl || is_stub(path) => {
                Ok(Self::Stub { path: path.clone(), libraries })
            }
            [path, other, ..]
                if ends_with(path, ".nl")
                    || (!path.exists() && with_ending(path, ".nl").exists()) =>
            {
                refuse(format!(
                    "{} is not a keyword, and only one stub can be solved",
                    other.display()
                ))
            }
            _ => Ok(Self::Mps(paths)),
        }
    }

    pub fn is_standard_input(&self) -> bool {
        matches!(self, Self::Mps(paths) if paths.contains(&STANDARD_INPUT.into()))
    }
}

fn ends_with(path: &Path, ending: &str) -> bool {
    path.to_string_lossy().to_lowercase().ends_with(ending)
}

fn has_mps_ending(path: &Path) -> bool {
    MPS_ENDINGS.iter().any(|ending| ends_with(path, ending))
}

fn is_stub(path: &Path) -> bool {
    let is_mps = has_mps_ending(path) || path == Path::new(STANDARD_INPUT);
    !is_mps && (ends_with(path, ".nl") || with_ending(path, ".nl").exists() || !path.exists())
}

/// `STUB.spc`, if there is one, and `STUB.mps`.
fn mps_files(stub: &Path) -> Vec<PathBuf> {
    let (spec, model) = if has_mps_ending(stub) {
        let unpacked = if ends_with(stub, ".gz") { stub.with_extension("") } else { stub.into() };
        (unpacked.with_extension("spc"), stub.to_owned())
    } else {
        let candidates = MPS_ENDINGS.map(|ending| with_ending(stub, ending));
        let model = candidates.iter().find(|path| path.exists()).unwrap_or(&candidates[0]);
        (with_ending(stub, ".spc"), model.clone())
    };
    spec.exists().then_some(spec).into_iter().chain([model]).collect()
}

/// Sorts the words that are not flags into files, and keywords with their values.
pub(super) fn sort_words(words: &[&OsString], from_ampl: bool) -> (Vec<PathBuf>, Vec<String>) {
    let (mut paths, mut keywords) = (Vec::<PathBuf>::new(), Vec::<String>::new());
    let mut open: Option<&Keyword> = None;
    for &word in words {
        let text = files::name(word.as_encoded_bytes());
        let is_value = open.is_some_and(|keyword| keyword.is_followed_by_value(&text));
        if text.trim().is_empty() {
            continue;
        } else if text == "=" {
            keywords.push(text);
        } else if is_value {
            open = None;
            keywords.push(text);
        } else if match from_ampl {
            true => paths.is_empty(),
            false => is_file(Path::new(word), &text, paths.is_empty()),
        } {
            open = None;
            paths.push(word.into());
        } else {
            open = Keyword::find(&text);
            keywords.push(text);
        }
    }
    (paths, keywords)
}

fn is_file(path: &Path, text: &str, is_first: bool) -> bool {
    let is_named = |ending| with_ending(path, ending).is_file();
    let exists = || is_named("") || (is_first && (is_named(".nl") || is_named(".mps")));
    let key = text.split(['=', ' ']).next().unwrap_or_default();
    match Keyword::find(key) {
        // A flag is not to be lost because a file in the folder shares its name.
        Some(keyword) if key == text && !keyword.needs_value() && !is_first => false,
        Some(_) => exists() || has_mps_ending(path) && !text.contains('='),
        None if text.contains('=') => exists() || key.contains(['/', '\\']),
        None => is_first || text == STANDARD_INPUT || text.contains(['.', '/', '\\']) || exists(),
    }
}
