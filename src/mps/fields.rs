//! Splits a line into fields, by blanks or by columns.

use std::ops::{Deref, Range};

use crate::files;

/// The longest line has five fields. A sixth must begin a comment, so the rest do not matter.
const MOST_FIELDS: usize = 6;
/// The fields of the fixed format. The numbers may spill into the blanks around them.
const FIXED_FIELDS: [Range<usize>; MOST_FIELDS] = [0..4, 4..12, 14..22, 22..39, 39..47, 47..72];
/// The columns that must be blank for the names to be whole.
const FIXED_GAPS: [usize; 7] = [3, 12, 13, 22, 38, 47, 71];
/// Columns 73 to 80 of a card hold its sequence number.
const CARD_WIDTH: usize = 80;
/// Where the second name begins.
pub(super) const SECOND_NAME: usize = FIXED_FIELDS[2].start;
pub(super) const NAME_WIDTH: usize = 8;
/// A word in a message is cut to this many bytes.
const LONGEST_SHOWN: usize = 100;

#[derive(Default)]
pub(super) struct Fields<'a> {
    fields: [&'a [u8]; MOST_FIELDS],
    count: usize,
}

impl<'a> Fields<'a> {
    pub fn free(line: &'a [u8]) -> Self {
        Self::of(line.split(|&byte| byte <= b' '))
    }

    /// The fields that are not blank, if the line fits the fixed columns.
    pub fn fixed(line: &'a [u8]) -> Option<Self> {
        let comment = (SECOND_NAME..line.len()).find(|&at| line[at - 1..=at] == *b" $");
        let line = line[..comment.unwrap_or(line.len())].trim_ascii_end();
        let fits = line.len() <= CARD_WIDTH
            && !line.contains(&b'\t')
            && FIXED_GAPS.iter().all(|&gap| line.get(gap).is_none_or(|&byte| byte == b' '));
        let field =
            |span: Range<usize>| &line[span.start.min(line.len())..span.end.min(line.len())];
        fits.then(|| Self::of(FIXED_FIELDS.into_iter().map(|span| field(span).trim_ascii())))
    }

    fn of(words: impl Iterator<Item = &'a [u8]>) -> Self {
        let mut fields = Self::default();
        for word in words.filter(|word| !word.is_empty()).take(MOST_FIELDS) {
            fields.fields[fields.count] = word;
            fields.count += 1;
        }
        fields
    }
}

impl<'a> Deref for Fields<'a> {
    type Target = [&'a [u8]];

    fn deref(&self) -> &Self::Target {
        &self.fields[..self.count]
    }
}

/// Whether what is left of a line is nothing, or a comment.
pub(super) fn is_end(rest: &[&[u8]]) -> bool {
    matches!(rest, [] | [[b'$' | b'*', ..], ..])
}

pub(super) fn expect_end(rest: &[&[u8]]) -> Result<(), String> {
    if is_end(rest) {
        Ok(())
    } else {
        Err(format!("unexpected {} at the end of the line", shown(rest[0])))
    }
}

/// Any number but NaN.
pub(super) fn number(word: &[u8]) -> Result<f64, String> {
    files::number(word).filter(|value| !value.is_nan()).ok_or_else(|| {
        let advice = if word.contains(&b',') { "; use a decimal point, and no commas" } else { "" };
        format!("{} is not a number{advice}", shown(word))
    })
}

/// A word in quotes, fit for a message.
pub(super) fn shown(word: &[u8]) -> String {
    format!("{:?}", files::name(&word[..word.len().min(LONGEST_SHOWN)]))
}
