//! What the fields of a data line say. Nothing is changed here, so a line can be tried in both
//! formats.

use super::draft::{Draft, RowType};
use super::fields::{expect_end, is_end, number, shown};
use super::section::Section;
use super::sets::Labels;

const INFINITY: f64 = f64::INFINITY;

/// One or two rows (in a quadratic section, columns), each with a value.
type Pairs = [Option<(usize, f64)>; 2];
/// The name of a column or a set, unless the line leaves it out.
type Name<'a> = Option<&'a [u8]>;

#[derive(Clone, Copy)]
pub(super) enum Record<'a> {
    Row(RowType, &'a [u8]),
    /// A marker that begins or ends the integer columns.
    Integers(bool),
    SosMarker,
    Entries(Name<'a>, Pairs),
    /// Right-hand sides or ranges.
    Sides(Name<'a>, Pairs),
    Bound {
        set: Name<'a>,
        column: usize,
        lower: Option<f64>,
        upper: Option<f64>,
        is_integer: bool,
    },
}

impl<'a> Record<'a> {
    pub fn parse(
        section: Section,
        fields: &[&'a [u8]],
        may_lack_column: bool,
        draft: &Draft,
    ) -> Result<Self, String> {
        let rows = |fields: &[&[u8]]| pairs(fields, &draft.row_labels, "row");
        let columns = |fields: &[&[u8]]| pairs(fields, &draft.column_labels, "column");
        let entries = |(name, pairs)| Self::Entries(name, pairs);
        match section {
            Section::Rows => row(fields),
            Section::Columns => (named(fields, may_lack_column, rows).map(entries))
                .or_else(|cause| marker(fields).ok_or(cause)),
            Section::Rhs | Section::Ranges => {
                named(fields, true, rows).map(|(set, pairs)| Self::Sides(set, pairs))
            }
            Section::Bounds => bound(fields, &draft.column_labels),
            _ => named(fields, may_lack_column, columns).map(entries),
        }
    }
}

fn row<'a>(fields: &[&'a [u8]]) -> Result<Record<'a>, String> {
    let [kind, name, rest @ ..] = fields else {
        return Err("expected a row's type and name".into());
    };
    let kind = match kind {
        [b'N' | b'n'] => RowType::Free,
        [b'E' | b'e'] => RowType::Equal,
        [b'L' | b'l'] => RowType::AtMost,
        [b'G' | b'g'] => RowType::AtLeast,
        _ => return Err(format!("unknown row type {}; it must be N, E, L or G", shown(kind))),
    };
    expect_end(rest)?;
    Ok(Record::Row(kind, name))
}

fn marker(fields: &[&[u8]]) -> Option<Record<'static>> {
    let plain = |word: &[u8]| {
        let letters = word.iter().filter(|letter| !matches!(letter, b'\'' | b'"'));
        letters.map(u8::to_ascii_uppercase).collect::<Vec<_>>()
    };
    let pair = fields.windows(2).rfind(|pair| plain(pair[0]) == b"MARKER")?;
    match &plain(pair[1])[..] {
        b"INTORG" => Some(Record::Integers(true)),
        b"INTEND" => Some(Record::Integers(false)),
        b"SOSORG" | b"SOSEND" => Some(Record::SosMarker),
        _ => None,
    }
}

/// A name and then what `body` reads, or, where the name may be left out, the body alone.
fn named<'a, T>(
    fields: &[&'a [u8]],
    may_lack_name: bool,
    body: impl Fn(&[&[u8]]) -> Result<T, String>,
) -> Result<(Name<'a>, T), String> {
    let Some((name, rest)) = fields.split_first() else { return Ok((None, body(fields)?)) };
    match body(rest) {
        Ok(read) => Ok((Some(name), read)),
        Err(cause) if !may_lack_name => Err(cause),
        Err(cause) => body(fields).map(|read| (None, read)).map_err(|unnamed_cause| {
            // Without the name, a value would come second.
            let digit = |word: &[u8]| matches!(word, [b'0'..=b'9' | b'-' | b'.', ..]);
            let lacks_name = fields.len().is_multiple_of(2) && digit(fields[1]);
            if lacks_name { unnamed_cause } else { cause }
        }),
    }
}

fn pairs(fields: &[&[u8]], labels: &Labels, what: &str) -> Result<Pairs, String> {
    let pair = |fields: &[&[u8]]| match fields {
        [name, value, ..] => Ok((find(labels, what, name)?, number(value)?)),
        [name] => Err(format!("expected a {what} and a value, but found only {}", shown(name))),
        [] => Err(format!("expected a {what} and a value")),
    };
    let first = Some(pair(fields)?);
    let rest = &fields[2..];
    // A name may begin with the mark of a comment.
    if is_end(rest) && rest.first().is_none_or(|name| labels.find(name).is_none()) {
        return Ok([first, None]);
    }
    let second = Some(pair(rest)?);
    expect_end(&rest[2..])?;
    Ok([first, second])
}

fn find(labels: &Labels, what: &str, name: &[u8]) -> Result<usize, String> {
    labels.find(name).ok_or_else(|| format!("unknown {what} {}", shown(name)))
}

fn bound<'a>(fields: &[&'a [u8]], columns: &Labels) -> Result<Record<'a>, String> {
    let (word, rest) = fields.split_first().ok_or("expected a bound")?;
    let kind = <[u8; 2]>::try_from(*word).unwrap_or_default().map(|c| c.to_ascii_uppercase());
    let needs_value = match &kind {
        b"LO" | b"UP" | b"FX" | b"LI" | b"UI" => true,
        b"FR" | b"MI" | b"PL" | b"BV" => false,
        b"SC" | b"SI" => return Err("semi-continuous variables are not supported".into()),
        _ => {
            let known = "LO, UP, FX, FR, MI, PL, BV, LI or UI";
            return Err(format!("unknown bound type {}; it must be {known}", shown(word)));
        }
    };
    let (set, (column, value)) = named(rest, true, |fields| match fields {
        [name, rest @ ..] if is_end(rest) && !needs_value => {
            Ok((find(columns, "column", name)?, 0.0))
        }
        [name, value, rest @ ..] => {
            let read = (find(columns, "column", name)?, number(value)?);
            expect_end(rest).map(|()| read)
        }
        _ => Err("expected a column and a value".into()),
    })?;
    let (lower, upper) = match &kind {
        b"LO" | b"LI" => (Some(value), None),
        b"UP" | b"UI" => (None, Some(value)),
        b"FX" => (Some(value), Some(value)),
        b"FR" => (Some(-INFINITY), Some(INFINITY)),
        b"MI" => (Some(-INFINITY), None),
        b"PL" => (None, Some(INFINITY)),
        _ => (Some(0.0), Some(1.0)),
    };
    let is_integer = matches!(&kind, b"BV" | b"LI" | b"UI");
    Ok(Record::Bound { set, column, lower, upper, is_integer })
}
