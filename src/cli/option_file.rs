//! Ipopt's file of options, such as `ipopt.opt`: a keyword and its value on each line.

use std::io::ErrorKind;

use super::{Error, console};
use crate::files;
use crate::options::Options;

/// Ipopt's options for its restoration phase begin with this.
const RESTORATION: &str = "resto.";

/// Applies the file, and returns its settings. As in Ipopt, a missing file is no error.
pub(super) fn apply(path: &str, options: &mut Options) -> Result<Vec<String>, Error> {
    let bytes = match std::fs::read(path) {
        Ok(bytes) => files::decode(bytes),
        Err(cause) if cause.kind() == ErrorKind::NotFound => {
            console::complain(format_args!("warning: the option file {path} does not exist"));
            return Ok(Vec::new());
        }
        Err(cause) => return Err(Error::Usage(format!("{path}: cannot read it: {cause}"))),
    };
    let mut settings = Vec::new();
    let text = files::name(&bytes).replace("\r\n", "\n");
    for (line, number) in text.split(['\n', '\r']).zip(1..) {
        let line = without_comment(line).trim();
        if line.starts_with(RESTORATION) {
            console::complain(format_args!(
                "warning: {path}: line {number}: {line} has no effect here"
            ));
            continue;
        }
        let place = || format!("{path}: line {number}");
        settings.extend(
            options
                .apply_and_echo(line)
                .map_err(|cause| Error::Option { place: place(), cause })?,
        );
    }
    Ok(settings)
}

fn without_comment(line: &str) -> &str {
    let mut is_quoted = false;
    let starts_comment = |letter: char| {
        is_quoted ^= letter == '"';
        letter == '#' && !is_quoted
    };
    &line[..line.find(starts_comment).unwrap_or(line.len())]
}
