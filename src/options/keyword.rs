//! What a keyword is, and how its value is checked.

use std::ops::{Bound, RangeBounds};

use super::{OptionError, Options, ipopt, table};

/// Ours, then Ipopt's.
pub(super) static TABLES: [&[Keyword]; 2] = [table::KEYWORDS, ipopt::KEYWORDS];

/// Given as a value, asks for the value to be printed.
pub(super) const QUESTION: &str = "?";

/// An unknown word is cut to this many letters: it may be a line of a file given by mistake.
const LONGEST_SHOWN: usize = 40;
/// A keyword is suggested if it takes one edit for so many letters, and no more edits than this.
const CLOSE: (usize, usize) = (3, 3);

pub(crate) struct Keyword {
    /// The main spelling comes first.
    pub(super) names: &'static [&'static str],
    pub(super) takes: Takes,
    /// Describes the value that these options hold, which for the default options is the default.
    pub(super) default: fn(&Options) -> String,
    pub(super) meaning: &'static str,
}

pub(super) type Range = (Bound<f64>, Bound<f64>);

pub(super) enum Takes {
    /// On when given bare.
    Flag(fn(&mut Options, bool)),
    /// Arrives as a float, which a cast turns into any integer type without overflow.
    Whole(Range, fn(&mut Options, f64)),
    Real(Range, fn(&mut Options, f64)),
    Name(fn(&mut Options, String)),
    /// A file's name, or nothing for no file.
    File(fn(&mut Options, Option<String>)),
    /// A number or nothing, to no effect.
    Ignored,
    /// Any value, or a number in this range, to no effect.
    Unused(Option<Range>),
}

impl Keyword {
    pub(crate) fn find(word: &str) -> Option<&'static Self> {
        Self::find_with_spelling(word).map(|(keyword, _)| keyword)
    }

    fn find_with_spelling(word: &str) -> Option<(&'static Self, &'static str)> {
        let word = word.strip_prefix(ipopt::FILE_PREFIX).unwrap_or(word);
        spellings().find(|(_, name)| name.eq_ignore_ascii_case(word))
    }

    pub(super) fn named(word: &str) -> Result<&'static Self, OptionError> {
        Self::find(word).ok_or_else(|| {
            let word: String = word.chars().take(LONGEST_SHOWN).collect();
            // Nearly every fuzzed input ends here, and the search would take most of the time.
            if cfg!(fuzzing) {
                return OptionError(format!("unknown keyword {word:?}"));
            }
            let lower = word.to_lowercase();
            let names = spellings().map(|(_, name)| name).rev().filter(|name| {
                let edits = (lower.len().min(name.len()) / CLOSE.0).min(CLOSE.1);
                strsim::damerau_levenshtein(&lower, name) <= edits
            });
            let likeness = |name: &str| {
                strsim::normalized_damerau_levenshtein(&lower, name)
                    + strsim::jaro_winkler(&lower, name)
            };
            let nearest = names.max_by(|a, b| likeness(a).total_cmp(&likeness(b)));
            let advice = nearest.map(|name| format!("; did you mean {name}?")).unwrap_or_default();
            OptionError(format!("unknown keyword {word:?}{advice}"))
        })
    }

    /// Moves the table's spelling of `word` to the end of `list`.
    pub(super) fn note(list: &mut Vec<&'static str>, word: &str) {
        let given = Self::find_with_spelling(word).map(|(_, name)| name);
        list.retain(|&earlier| Some(earlier) != given);
        list.extend(given);
    }

    #[cfg(feature = "cli")]
    pub(super) fn has_effect(&self) -> bool {
        !matches!(self.takes, Takes::Ignored | Takes::Unused(_))
    }

    pub(crate) fn needs_value(&self) -> bool {
        !matches!(self.takes, Takes::Flag(_) | Takes::Ignored)
    }

    /// Whether `word`, coming after this keyword with no `=`, is its value.
    pub(crate) fn is_followed_by_value(&self, word: &str) -> bool {
        self.needs_value() || word == QUESTION || truth(word).is_some() || number(word).is_some()
    }

    pub(super) fn set(
        &self,
        options: &mut Options,
        spelling: &str,
        value: &str,
    ) -> Result<(), OptionError> {
        let within = |range: &Range| number(value).filter(|value| range.contains(value));
        let done = match &self.takes {
            Takes::Flag(set) => truth(value).map(|on| set(options, on)),
            Takes::Whole(range, set) => {
                let whole = within(range).filter(|value| value.fract() == 0.0);
                whole.map(|value| set(options, value))
            }
            Takes::Real(range, set) => within(range).map(|value| set(options, value)),
            Takes::Name(set) => (!value.is_empty()).then(|| set(options, value.to_owned())),
            Takes::File(set) => {
                set(options, (!value.is_empty()).then(|| value.to_owned()));
                Some(())
            }
            Takes::Unused(Some(range)) if within(range).is_none() => None,
            Takes::Ignored | Takes::Unused(_) => {
                Self::note(&mut options.without_effect, spelling);
                Some(())
            }
        };
        done.ok_or_else(|| {
            let allowed = self.takes.describe();
            OptionError(match value {
                "" => format!("{spelling} needs a value: {allowed}. {}", self.meaning),
                _ => format!("bad value {value:?} for {spelling}: it must be {allowed}"),
            })
        })
    }
}

fn spellings() -> impl DoubleEndedIterator<Item = (&'static Keyword, &'static str)> {
    let keywords = TABLES.into_iter().flatten();
    keywords.flat_map(|keyword| keyword.names.iter().map(move |&name| (keyword, name)))
}

impl Takes {
    pub fn describe(&self) -> String {
        match self {
            Self::Flag(_) => "a bare flag, 0 or 1".into(),
            Self::Whole(range, _) => format!("a whole number {}", describe(range)),
            Self::Real(range, _) | Self::Unused(Some(range)) => {
                format!("a number {}", describe(range))
            }
            Self::Name(_) => "a name".into(),
            Self::File(_) => "a file's name".into(),
            Self::Ignored => "a bare flag or a number".into(),
            Self::Unused(None) => "any value".into(),
        }
    }
}

fn describe(range: &Range) -> String {
    let least = match *range {
        (Bound::Included(least), Bound::Included(most)) => {
            return format!("from {least} to {most}");
        }
        (Bound::Included(least), _) => format!("of at least {least}"),
        (Bound::Excluded(least), _) => format!("above {least}"),
        (Bound::Unbounded, _) => "of any size".into(),
    };
    match range.1 {
        Bound::Excluded(most) if most.is_finite() => format!("{least} and below {most}"),
        _ => least,
    }
}

/// Pyomo writes a flag as `key=`, `key=None` or `key=True`.
fn truth(word: &str) -> Option<bool> {
    match word.to_ascii_lowercase().as_str() {
        "" | "1" | "1.0" | "none" | "true" | "yes" | "on" => Some(true),
        "0" | "0.0" | "false" | "no" | "off" => Some(false),
        _ => None,
    }
}

fn number(word: &str) -> Option<f64> {
    let truth = word.to_ascii_lowercase().parse::<bool>().ok().map(f64::from);
    truth.or_else(|| word.replace(['d', 'D'], "e").parse().ok())
}
