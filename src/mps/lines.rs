//! Streams the lines of a file, whatever its compression, encoding and line ends.

use std::io::{self, BufReader, Cursor, Read};

use flate2::bufread::MultiGzDecoder;

use crate::files;

/// Real lines have under 1,000 bytes. The limit keeps a file with no line ends out of memory.
const LONGEST_LINE: usize = 1 << 20;
/// Read at a time: few system calls, and still within the cache.
const CHUNK: usize = 1 << 16;
/// Real MPS files shrink by a factor of 5 to 50, and gzip bombs by 400 to 1,000.
const MOST_EXPANSION: u64 = 200;
/// Any gzip file may expand to this, which takes a moment and little memory.
const FREE_EXPANSION: u64 = 64 << 20;
/// UTF-16 is decoded in memory.
const LARGEST_UTF16: u64 = 512 << 20;
/// Enough to tell gzip and the encodings apart, with room for a repeated byte-order mark.
const SIGNATURE: u64 = 6;

/// The line at fault, if there is one, and the cause.
pub(super) type Fault = (Option<usize>, String);

/// Calls `take` on each line, without its end.
pub(super) fn for_each(
    source: io::Result<Box<dyn Read + '_>>,
    mut take: impl FnMut(&[u8]) -> Result<(), String>,
) -> Result<(), Fault> {
    let unreadable = |cause: io::Error| (None, format!("cannot read it: {cause}"));
    let mut text = source.and_then(decompressed).and_then(decoded).map_err(unreadable)?;
    let too_long = || format!("the line is longer than {LONGEST_LINE} bytes");
    let mut take =
        |line: &[u8]| if line.len() > LONGEST_LINE { Err(too_long()) } else { take(line) };
    let mut buffer = Vec::with_capacity(2 * CHUNK);
    let (mut number, mut after_return) = (1, false);
    loop {
        let kept = buffer.len();
        let count =
            text.by_ref().take(CHUNK as u64).read_to_end(&mut buffer).map_err(unreadable)?;
        if count == 0 {
            return take(&buffer).map_err(|cause| (Some(number), cause));
        }
        let mut start = 0;
        for end in memchr::memchr2_iter(b'\n', b'\r', &buffer[kept..]).map(|end| kept + end) {
            if !(after_return && end == start && buffer[end] == b'\n') {
                take(&buffer[start..end]).map_err(|cause| (Some(number), cause))?;
                number += 1;
            }
            (start, after_return) = (end + 1, buffer[end] == b'\r');
        }
        buffer.drain(..start);
        if buffer.len() > LONGEST_LINE {
            return Err((Some(number), too_long()));
        }
    }
}

fn signature(source: &mut dyn Read) -> io::Result<Vec<u8>> {
    let mut start = Vec::new();
    source.take(SIGNATURE).read_to_end(&mut start)?;
    Ok(start)
}

fn decompressed<'a>(mut source: Box<dyn Read + 'a>) -> io::Result<Box<dyn Read + 'a>> {
    let start = signature(&mut source)?;
    let is_gzip = match start[..] {
        [0x1F, 0x8B, ..] => true,
        [b'B', b'Z', b'h', ..]
        | [0xFD, b'7', b'z', ..]
        | [b'P', b'K', 3, 4, ..]
        | [0x28, 0xB5, 0x2F, ..] => {
            return Err(io::Error::other("it is compressed, but not by gzip; unpack it first"));
        }
        _ => false,
    };
    let whole = Cursor::new(start).chain(source);
    Ok(if is_gzip {
        let packed = BufReader::new(whole.take(u64::MAX));
        Box::new(Gzip { decoder: MultiGzDecoder::new(packed), expanded: 0 })
    } else {
        Box::new(whole)
    })
}

fn decoded<'a>(mut source: Box<dyn Read + 'a>) -> io::Result<Box<dyn Read + 'a>> {
    let mut start = signature(&mut source)?;
    if files::is_utf16(&start)
        && source.by_ref().take(LARGEST_UTF16).read_to_end(&mut start)? as u64 == LARGEST_UTF16
    {
        let limit = LARGEST_UTF16 >> 20;
        return Err(io::Error::other(format!(
            "it is over {limit} MiB of UTF-16; save it as UTF-8"
        )));
    }
    Ok(Box::new(Cursor::new(files::decode(start)).chain(source)))
}

/// The `Take` counts the compressed bytes.
struct Gzip<R> {
    decoder: MultiGzDecoder<BufReader<io::Take<R>>>,
    expanded: u64,
}

impl<R: Read> Read for Gzip<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.decoder.read(buffer).map_err(|cause| {
            io::Error::new(cause.kind(), format!("the gzip data is damaged or cut off ({cause})"))
        })?;
        self.expanded += count as u64;
        let packed = u64::MAX - self.decoder.get_ref().get_ref().limit();
        if self.expanded > FREE_EXPANSION.max(MOST_EXPANSION * packed) {
            return Err(io::Error::other(format!(
                "the gzip data expands to over {MOST_EXPANSION} times its size; if that is \
                 intended, unpack it first"
            )));
        }
        Ok(count)
    }
}
