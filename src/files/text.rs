//! Encodings, names and numbers.

use std::borrow::Cow;

const UTF8_MARK: &[u8] = b"\xEF\xBB\xBF";

/// Strips a byte-order mark and turns UTF-16 into UTF-8. Other bytes are left as they are.
pub(crate) fn decode(mut bytes: Vec<u8>) -> Vec<u8> {
    if let Some(unit) = utf16_unit(&bytes) {
        let units = bytes.as_chunks::<2>().0.iter().map(|&pair| unit(pair));
        let letters = char::decode_utf16(units).map(|c| c.unwrap_or(char::REPLACEMENT_CHARACTER));
        bytes = letters.collect::<String>().into_bytes();
    }
    let marks = bytes.chunks(UTF8_MARK.len()).take_while(|&chunk| chunk == UTF8_MARK).count();
    bytes.drain(..marks * UTF8_MARK.len());
    bytes
}

/// Whether text that begins with these four or more bytes is UTF-16.
pub(crate) fn is_utf16(start: &[u8]) -> bool {
    utf16_unit(start).is_some()
}

/// Without a mark, UTF-16 shows itself by the zero byte in each ASCII letter.
fn utf16_unit(start: &[u8]) -> Option<fn([u8; 2]) -> u16> {
    match start {
        [0xFF, 0xFE, ..] | [1..=255, 0, 1..=255, 0, ..] => Some(u16::from_le_bytes),
        [0xFE, 0xFF, ..] | [0, 1..=255, 0, 1..=255, ..] => Some(u16::from_be_bytes),
        _ => None,
    }
}

/// Reads a name as UTF-8, or else as Latin-1.
pub(crate) fn name(bytes: &[u8]) -> String {
    match std::str::from_utf8(bytes) {
        Ok(text) => text.to_owned(),
        Err(_) => bytes.iter().copied().map(char::from).collect(),
    }
}

/// Replaces control characters, so that a user's name cannot break a line or drive a terminal.
pub(crate) fn printable(name: &str) -> Cow<'_, str> {
    if name.contains(char::is_control) {
        name.replace(char::is_control, "?").into()
    } else {
        name.into()
    }
}

/// Reads a whole word as a number. Fortran's `1.0D+00`, `Infinity` and `NaN` are numbers.
#[inline]
pub(crate) fn number(word: &[u8]) -> Option<f64> {
    match fast_float2::parse_partial(word) {
        Ok((value, length)) if length == word.len() => Some(value),
        Ok((_, length)) => with_fortran_exponent(word, length),
        Err(_) => None,
    }
}

#[cold]
fn with_fortran_exponent(word: &[u8], letter: usize) -> Option<f64> {
    let mut word = word.to_vec();
    word[letter] = word[letter].eq_ignore_ascii_case(&b'd').then_some(b'e')?;
    fast_float2::parse(word).ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_encoding_gives_the_same_text() {
        let text = "NAME  größe 𝛑\n";
        for marked in [text.to_owned(), format!("\u{FEFF}{text}")] {
            let little = marked.encode_utf16().flat_map(u16::to_le_bytes).collect();
            let big = marked.encode_utf16().flat_map(u16::to_be_bytes).collect();
            for bytes in [little, big, marked.into_bytes()] {
                assert_eq!(decode(bytes), text.as_bytes());
            }
        }
    }

    #[test]
    fn a_name_is_utf8_or_latin1() {
        assert_eq!(name("größe".as_bytes()), "größe");
        assert_eq!(name(b"gr\xF6\xDFe"), "größe");
    }

    #[test]
    fn a_number_is_the_whole_word() {
        for (word, value) in
            [("1.5D+02", 150.0), ("-.5d-1", -0.05), ("+3.", 3.0), ("-Infinity", f64::NEG_INFINITY)]
        {
            assert_eq!(number(word.as_bytes()), Some(value), "{word}");
        }
        for word in ["", "1,5", "1d", "1e", "d2", "1e2d3", "1 ", "0x10", "-"] {
            assert_eq!(number(word.as_bytes()), None, "{word}");
        }
    }
}
