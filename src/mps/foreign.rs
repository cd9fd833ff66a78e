//! What other programs write before the first section.

use crate::model::Sense;

pub(super) const LP_FORMAT: &str = "this is the CPLEX LP format, which loqo does not read; \
    have your modelling tool write the model as MPS instead";

/// The sense in PuLP's comment `*SENSE:Maximize`, its only mark of a maximisation.
pub(super) fn pulp_sense(line: &[u8]) -> Option<Sense> {
    let line = line.to_ascii_lowercase();
    let comment = line.trim_ascii().strip_prefix(b"*")?.trim_ascii();
    sense(comment.strip_prefix(b"sense")?.trim_ascii().strip_prefix(b":")?.trim_ascii())
}

/// The sense that a word names, in any case.
pub(super) fn sense(word: &[u8]) -> Option<Sense> {
    match &word.to_ascii_lowercase()[..] {
        b"max" | b"maximize" | b"maximise" => Some(Sense::Maximize),
        b"min" | b"minimize" | b"minimise" => Some(Sense::Minimize),
        _ => None,
    }
}

/// Whether a line that holds no valid keywords is from an LP file. Such a file may open with `max`
/// or `min` alone, which passes for a keyword; `follows_sense` says that the last line was that.
pub(super) fn is_lp_format(line: &[u8], follows_sense: bool) -> bool {
    let line = line.trim_ascii().to_ascii_lowercase();
    let first = line.split(|&byte| byte <= b' ' || byte == b':').next().unwrap_or_default();
    let is_objective = (follows_sense || sense(first).is_some())
        && (line.iter().any(|byte| b":+[".contains(byte))
            || matches!(line[..], [b'0'..=b'9' | b'-' | b'.', ..])
            || line.windows(3).any(|three| three == b" - "));
    is_objective
        || line.starts_with(b"\\")
        || matches!(first, b"maximum" | b"minimum" | b"subject" | b"st" | b"s.t.")
}
