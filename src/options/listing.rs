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

/// What `loqo -=` prints: a line for each spelling that has an effect, ours first, and then the rest.
#[cfg(feature = "cli")]
pub(crate) fn listing() -> String {
    let [ours, ipopts] = super::keyword::TABLES;
    let (ours, ipopts) = (lines(ours, ""), lines(ipopts, "Ipopt's. "));
    format!(
        "{ours}{ipopts}\nAccepted from scripts for Ipopt or other LOQOs, with no effect:\n{}\n",
        without_effect()
    )
}

#[cfg(feature = "cli")]
fn lines(table: &'static [Keyword], origin: &str) -> String {
    let mut lines = Vec::new();
    for ((names, takes, default, meaning), _) in
        rows(table).zip(table).filter(|row| row.1.has_effect())
    {
        let line =
            |name| format!("{name:<16} {origin}{meaning}. Takes {takes}. Default: {default}.\n");
        lines.extend(names.iter().map(line));
    }
    lines.sort();
    lines.concat()
}

/// Names that begin with the same word are shown once, as `word_*`.
#[cfg(feature = "cli")]
fn without_effect() -> String {
    const WIDTH: usize = 100;
    let keywords = super::keyword::TABLES.into_iter().flatten();
    let (used, unused): (Vec<_>, Vec<_>) = keywords.partition(|keyword| keyword.has_effect());
    let mut names: Vec<&str> = unused.iter().flat_map(|keyword| keyword.names).copied().collect();
    names.sort_unstable();
    let family = |name: &'static str| name.split_inclusive('_').next().unwrap_or(name);
    let is_mixed = |start: &str| {
        used.iter().flat_map(|keyword| keyword.names).any(|name| name.starts_with(start))
    };
    let mut lines = vec![String::from(" ")];
    for group in names.chunk_by(|a, b| family(a) == family(b) && !is_mixed(family(a))) {
        let word =
            if let [name] = group { (*name).into() } else { format!("{}*", family(group[0])) };
        match lines.last_mut().filter(|line| line.len() + word.len() < WIDTH) {
            Some(line) => *line += &format!(" {word}"),
            None => lines.push(format!("  {word}")),
        }
    }
    lines.join("\n")
}
