//! The one grammar of `loqo_options`, arguments and spec lines.

use std::fmt;

use nom::branch::alt;
use nom::bytes::complete::{tag, take_till, take_till1, take_while, take_while1};
use nom::character::complete::char;
use nom::combinator::{opt, value, verify};
use nom::multi::fold_many0;
use nom::sequence::{delimited, preceded};
use nom::{IResult, Parser};

use super::OptionError;
use super::keyword::{Keyword, QUESTION};

const QUOTES: [char; 2] = ['"', '\''];

pub(super) struct Setting<'a> {
    pub keyword: &'static Keyword,
    pub spelling: &'a str,
    /// Empty for a bare flag.
    pub value: String,
    /// The value is a `?` without quotes.
    pub asks: bool,
}

impl fmt::Display for Setting<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { spelling, value, asks, .. } = self;
        let would_ask = value == QUESTION && !asks;
        if value.contains(char::is_whitespace) || value.starts_with(QUOTES) || would_ask {
            write!(f, "{spelling}={}", quote(value))
        } else if value.is_empty() && !self.keyword.needs_value() {
            write!(f, "{spelling}")
        } else {
            write!(f, "{spelling}={value}")
        }
    }
}

pub(super) fn parse(text: &str) -> Result<Vec<Setting<'_>>, OptionError> {
    let mut settings = Vec::new();
    let mut rest = text.trim_start();
    while !rest.is_empty() {
        let (after_key, spelling) = key(rest).map_err(|_| {
            OptionError("an = has no keyword before it; write key=value".to_owned())
        })?;
        let keyword = Keyword::named(spelling)?;
        let (after_value, value) = value_of(keyword, after_key).unwrap_or((after_key, None));
        if value.is_none() && after_value.trim_start().starts_with(QUOTES) {
            return Err(OptionError(format!("the quote after {spelling} is not closed")));
        }
        let value = value.unwrap_or_default();
        let written = &after_key[..after_key.len() - after_value.len()];
        let asks = value == QUESTION && written.ends_with(QUESTION);
        settings.push(Setting { keyword, spelling, value, asks });
        rest = after_value.trim_start();
    }
    Ok(settings)
}

fn key(text: &str) -> IResult<&str, &str> {
    take_till1(|letter: char| letter.is_whitespace() || letter == '=').parse(text)
}

/// `key=` never takes the next word, because Pyomo writes flags that way.
fn value_of<'a>(keyword: &Keyword, text: &'a str) -> IResult<&'a str, Option<String>> {
    let gap = || take_while1(char::is_whitespace);
    alt((
        preceded(char('='), opt(word)),
        preceded((gap(), char('='), take_while(char::is_whitespace)), opt(word)),
        opt(preceded(gap(), verify(word, |word: &str| keyword.is_followed_by_value(word)))),
    ))
    .parse(text)
}

fn word(text: &str) -> IResult<&str, String> {
    let bare = verify(take_till(char::is_whitespace), |word: &str| {
        !word.is_empty() && !word.starts_with(QUOTES)
    });
    alt((quoted('"', "\"\""), quoted('\'', "''"), bare.map(String::from))).parse(text)
}

/// As in AMPL, a doubled quote stands for itself.
fn quoted<'a>(
    mark: char,
    doubled: &'static str,
) -> impl Parser<&'a str, Output = String, Error = nom::error::Error<&'a str>> {
    let piece = alt((take_till1(move |letter| letter == mark), value(&doubled[1..], tag(doubled))));
    delimited(char(mark), fold_many0(piece, String::new, |text, piece| text + piece), char(mark))
}

fn quote(value: &str) -> String {
    format!("\"{}\"", value.replace('"', "\"\""))
}

/// Joins command-line arguments into one text. The shell has taken the quotes off any name with
/// spaces, so they are put back.
#[cfg(any(feature = "cli", test, fuzzing))]
pub(crate) fn join_arguments<'a>(arguments: impl IntoIterator<Item = &'a str>) -> String {
    use super::keyword::Takes::{File, Name, Unused};

    let takes_name = |key| {
        Keyword::find(key)
            .is_some_and(|keyword| matches!(keyword.takes, Name(_) | File(_) | Unused(None)))
    };
    let requoted = |name: &str| match word(name) {
        Ok(("", _)) => name.to_owned(),
        _ => quote(name),
    };
    let mut awaits_name = false;
    let words = arguments.into_iter().map(|argument| {
        let is_name = awaits_name && argument != "=";
        awaits_name = !is_name && (awaits_name || takes_name(argument));
        match argument.split_once('=') {
            _ if is_name => requoted(argument),
            Some((key, name)) if takes_name(key) => format!("{key}={}", requoted(name)),
            _ => argument.to_owned(),
        }
    });
    words.collect::<Vec<_>>().join(" ")
}
