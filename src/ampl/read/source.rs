//! The fields of a stub, in text or in binary.

use crate::files;

/// What is wrong with a stub, and at which byte.
#[derive(Debug)]
pub struct Fault {
    pub offset: usize,
    pub cause: String,
}

pub type Result<T> = std::result::Result<T, Box<Fault>>;

const CUT_OFF: &str = "the file ends too soon: it was cut off";

/// How much of a bad word a message shows.
const QUOTED_BYTES: usize = 40;

/// A stub is a series of records: most start with a letter, and in text each is a line.
pub trait Source<'a> {
    fn offset(&self) -> usize;
    /// The letter that starts the next record, or `None` at the end of the file.
    fn letter(&mut self) -> Option<u8>;
    /// Moves to a record that has no letter.
    fn begin(&mut self) {}
    fn end(&mut self) -> Result<()> {
        Ok(())
    }
    /// Whether the record may have two more fields. Only text can show that it has not.
    fn may_have_two_more(&self) -> bool {
        true
    }
    fn integer(&mut self) -> Result<i64>;
    fn opcode(&mut self) -> Result<i64> {
        self.integer()
    }
    /// An integer that in binary has this many bytes.
    fn sized(&mut self, _bytes: usize) -> Result<i64> {
        self.integer()
    }
    fn real(&mut self) -> Result<f64>;
    /// The value of an integer suffix, which text may write as a real.
    fn whole(&mut self) -> Result<f64> {
        self.integer().map(|value| value as f64)
    }
    /// A name that ends its record.
    fn name(&mut self) -> Result<&'a [u8]>;
    fn string(&mut self) -> Result<&'a [u8]>;

    #[cold]
    fn fail<T>(&self, cause: impl Into<String>) -> Result<T> {
        Err(Box::new(Fault { offset: self.offset(), cause: cause.into() }))
    }

    fn required_letter(&mut self) -> Result<u8> {
        self.letter().map_or_else(|| self.fail(CUT_OFF), Ok)
    }

    /// An integer in `0..limit`, where `what` says what is counted.
    fn index(&mut self, limit: usize, what: &str) -> Result<usize> {
        match self.integer()? {
            index if (0..limit as i64).contains(&index) => Ok(index as usize),
            index => self.fail(format!("{what} {index} is out of range: the header has {limit}")),
        }
    }

    fn count(&mut self, most: usize) -> Result<usize> {
        match self.integer()? {
            count if (0..=most as i64).contains(&count) => Ok(count as usize),
            count => self.fail(format!("a count of {count} is out of range: at most {most} fit")),
        }
    }

    /// A real that may be infinite, but not NaN.
    fn number(&mut self) -> Result<f64> {
        let value = self.real()?;
        if value.is_nan() { self.fail("a number is NaN") } else { Ok(value) }
    }
}

#[derive(Clone)]
pub struct Text<'a> {
    bytes: &'a [u8],
    at: usize,
}

impl<'a> Text<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, at: 0 }
    }

    fn peek(&self) -> Option<u8> {
        self.bytes.get(self.at).copied()
    }

    fn take_while(&mut self, accept: impl Fn(u8) -> bool) -> &'a [u8] {
        let rest = &self.bytes[self.at..];
        let length = rest.iter().position(|&byte| !accept(byte)).unwrap_or(rest.len());
        self.at += length;
        &rest[..length]
    }

    fn skip_blanks(&mut self) {
        self.take_while(|byte| byte == b' ' || byte == b'\t');
    }

    fn word(&mut self) -> &'a [u8] {
        self.skip_blanks();
        self.take_while(|byte| byte > b' ' && byte != b'#')
    }

    /// Whether the line has another field.
    pub fn has_more(&mut self) -> bool {
        self.skip_blanks();
        !matches!(self.peek(), None | Some(b'#' | b'\r' | b'\n'))
    }

    /// Moves to the end of the line, and returns what was passed.
    pub fn rest_of_line(&mut self) -> &'a [u8] {
        self.take_while(|byte| byte != b'\n' && byte != b'\r')
    }

    /// Moves past the end of the line and no further, since binary may follow.
    pub fn skip_line(&mut self) {
        self.rest_of_line();
        self.take_while(|byte| byte == b'\r');
        self.at += usize::from(self.peek() == Some(b'\n'));
    }

    #[cold]
    fn unexpected<T>(&self, wanted: &str, word: &[u8]) -> Result<T> {
        let shown = word[..word.len().min(QUOTED_BYTES)].escape_ascii();
        let hint = if word.contains(&b',') { " (the decimal mark must be a point)" } else { "" };
        match word {
            [] if self.peek().is_none() => self.fail(CUT_OFF),
            [] => self.fail(format!("expected {wanted}, but the line has none")),
            _ => self.fail(format!("expected {wanted}, but found \"{shown}\"{hint}")),
        }
    }
}

impl<'a> Source<'a> for Text<'a> {
    fn offset(&self) -> usize {
        self.at
    }

    fn letter(&mut self) -> Option<u8> {
        self.begin();
        self.peek().inspect(|_| self.at += 1)
    }

    fn begin(&mut self) {
        self.take_while(|byte| byte.is_ascii_whitespace());
    }

    /// Stops short of the line break, so that a later fault in the record names its line.
    fn end(&mut self) -> Result<()> {
        if self.peek() == Some(b'\n') {
            return Ok(());
        }
        if self.has_more() {
            let extra = self.rest_of_line();
            return self.unexpected("the end of the line", extra);
        }
        self.rest_of_line();
        Ok(())
    }

    fn may_have_two_more(&self) -> bool {
        let mut ahead = self.clone();
        ahead.word();
        ahead.has_more()
    }

    fn integer(&mut self) -> Result<i64> {
        /// More digits than this could overflow.
        const MOST_DIGITS: usize = 18;
        self.skip_blanks();
        let start = self.at;
        let is_negative = self.peek() == Some(b'-');
        self.at += usize::from(is_negative);
        let (first, mut value) = (self.at, 0_i64);
        while let Some(digit @ b'0'..=b'9') = self.peek() {
            value = value.wrapping_mul(10).wrapping_add(i64::from(digit - b'0'));
            self.at += 1;
        }
        let is_whole = self.peek().is_none_or(|next| next <= b' ' || next == b'#' || next == b':');
        if is_whole && (1..=MOST_DIGITS).contains(&(self.at - first)) {
            return Ok(if is_negative { -value } else { value });
        }
        self.at = start;
        let word = self.word();
        self.unexpected("an integer", word)
    }

    fn real(&mut self) -> Result<f64> {
        let word = self.word();
        files::number(word).map_or_else(|| self.unexpected("a number", word), Ok)
    }

    fn whole(&mut self) -> Result<f64> {
        self.number().map(f64::trunc)
    }

    fn name(&mut self) -> Result<&'a [u8]> {
        self.skip_blanks();
        match self.take_while(|byte| !matches!(byte, b'#' | b'\r' | b'\n')).trim_ascii_end() {
            [] => self.unexpected("a name", &[]),
            word => Ok(word),
        }
    }

    fn string(&mut self) -> Result<&'a [u8]> {
        let length = self.count(self.bytes.len())?;
        let Some([b':', text @ ..]) = self.bytes.get(self.at..=self.at + length) else {
            return self.fail(format!("expected a colon and a string of {length} bytes"));
        };
        self.at += 1 + length;
        Ok(text)
    }
}

/// The ways in which binary stubs differ.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Layout {
    pub integer_bytes: usize,
    pub opcode_bytes: usize,
    pub big_endian: bool,
}

#[derive(Clone)]
pub struct Binary<'a> {
    bytes: &'a [u8],
    at: usize,
    layout: Layout,
}

impl<'a> Binary<'a> {
    pub fn new(bytes: &'a [u8], at: usize, layout: Layout) -> Self {
        Self { bytes, at, layout }
    }

    fn take(&mut self, length: usize) -> Result<&'a [u8]> {
        let Some(field) = self.bytes[self.at..].get(..length) else { return self.fail(CUT_OFF) };
        self.at += length;
        Ok(field)
    }

    /// The next field, least significant byte first.
    fn field<const N: usize>(&mut self) -> Result<[u8; N]> {
        let mut field = [0; N];
        field.copy_from_slice(self.take(N)?);
        if self.layout.big_endian {
            field.reverse();
        }
        Ok(field)
    }
}

impl<'a> Source<'a> for Binary<'a> {
    fn offset(&self) -> usize {
        self.at
    }

    fn letter(&mut self) -> Option<u8> {
        self.bytes.get(self.at).copied().inspect(|_| self.at += 1)
    }

    fn integer(&mut self) -> Result<i64> {
        self.sized(self.layout.integer_bytes)
    }

    fn opcode(&mut self) -> Result<i64> {
        self.sized(self.layout.opcode_bytes)
    }

    fn sized(&mut self, bytes: usize) -> Result<i64> {
        Ok(match bytes {
            2 => i16::from_le_bytes(self.field()?).into(),
            4 => i32::from_le_bytes(self.field()?).into(),
            _ => i64::from_le_bytes(self.field()?),
        })
    }

    fn real(&mut self) -> Result<f64> {
        self.field().map(f64::from_le_bytes)
    }

    fn name(&mut self) -> Result<&'a [u8]> {
        let length = u32::from_le_bytes(self.field()?);
        self.take(length as usize)
    }

    fn string(&mut self) -> Result<&'a [u8]> {
        let length = self.count(self.bytes.len())?;
        self.take(length)
    }
}
