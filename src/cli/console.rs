//! Standard output and standard error, which may be closed at any time.

use std::fmt::Display;
use std::io::{self, BufWriter, Write};

use super::Error;

/// A buffered stream that remembers its first failure, so that the work can go on without it.
pub(super) struct Console {
    out: BufWriter<Box<dyn Write>>,
    failure: Option<io::ErrorKind>,
}

impl Console {
    pub fn standard_output() -> Self {
        Self { out: BufWriter::new(Box::new(io::stdout())), failure: None }
    }

    pub fn standard_error() -> Self {
        Self { out: BufWriter::new(Box::new(io::stderr())), failure: None }
    }

    pub fn line(&mut self, text: impl Display) {
        let _ = writeln!(self, "{text}").and_then(|()| self.flush());
    }

    /// A reader that has gone, such as `head`, wanted no more. Any other failure lost output.
    pub fn finish(mut self) -> Result<(), Error> {
        let _ = self.flush();
        match self.failure {
            None | Some(io::ErrorKind::BrokenPipe) => Ok(()),
            Some(kind) => Err(Error::Write { path: "the output".into(), cause: kind.into() }),
        }
    }

    fn attempt(&mut self, act: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
        if self.failure.is_none() {
            self.failure = act(&mut self.out).err().map(|error| error.kind());
        }
        self.failure.map_or(Ok(()), |kind| Err(kind.into()))
    }
}

impl Write for Console {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.attempt(|out| out.write_all(bytes)).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.attempt(|out| out.flush())
    }
}

pub(super) fn complain(text: impl Display) {
    Console::standard_error().line(format_args!("loqo: {text}"));
}
