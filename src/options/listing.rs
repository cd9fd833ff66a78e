//! The keyword table as text.

use super::Options;
use super::keyword::Keyword;

/// For each keyword: its spellings, the values that it takes, its default and its meaning.
pub(super) fn rows(
    table: &'static [Keyword],
) -> impl Iterator<Item = (&'static [&'static str], String, String, &'static str)> {
    let defaults = Options::default();
    table.iter().map(move |keyword| {
        (keyword.names, keyword.takes.describe(), (keyword.default)(&defaults), keyword.meaning)
    })
}

/// What `loqo -=` prints: a line for each spelling, which is how AMPL's tools expect it.
#[cfg(feature = "cli")]
pub(crate) fn listing() -> String {
    let [ours, ipopts] = super::keyword::TABLES;
    lines(ours, "") + &lines(ipopts, "Ipopt's. ")
}

#[cfg(feature = "cli")]
fn lines(table: &'static [Keyword], origin: &str) -> String {
    let mut lines = Vec::new();
    for (names, takes, default, meaning) in rows(table) {
        let line =
            |name| format!("{name:<16} {origin}{meaning}. Takes {takes}. Default: {default}.\n");
        lines.extend(names.iter().map(line));
    }
    lines.sort();
    lines.concat()
}
