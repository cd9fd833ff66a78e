//! The keyword table as text.

use super::Options;
use super::table::KEYWORDS;

/// For each keyword: its spellings, the values that it takes, its default and its meaning.
pub(super) fn rows() -> impl Iterator<Item = (&'static [&'static str], String, String, &'static str)>
{
    let defaults = Options::default();
    KEYWORDS.iter().map(move |keyword| {
        (keyword.names, keyword.takes.describe(), (keyword.default)(&defaults), keyword.meaning)
    })
}

/// What `loqo -=` prints: a line for each spelling, which is how AMPL's tools expect it.
pub(crate) fn listing() -> String {
    let mut lines = Vec::new();
    for (names, takes, default, meaning) in rows() {
        lines.extend(
            names
                .iter()
                .map(|name| format!("{name:<16} {meaning}. Takes {takes}. Default: {default}.\n")),
        );
    }
    lines.sort();
    lines.concat()
}
