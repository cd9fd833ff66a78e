//! The command line: arguments, a front end, the solve, the report. See `docs/command-line.md`.

mod analysis;
mod arguments;
mod console;
mod input;
mod job;
mod json;
mod memory;
mod option_file;
mod problem;
mod worker;

use std::io::Write;
use std::path::PathBuf;
use std::process::ExitCode;

use arguments::Request;
use console::Console;
pub use memory::note_refused_allocation;

use crate::ampl::{self, StubError};
use crate::model::ModelError;
use crate::mps::MpsError;
use crate::options::{self, OptionError};

/// The exit status for a mistake in the arguments or options.
const USAGE: u8 = 2;

#[derive(Debug, thiserror::Error)]
enum Error {
    #[error("{0}")]
    Usage(String),
    #[error("{place}: {cause} (loqo -= lists the keywords)")]
    Option { place: String, cause: OptionError },
    #[error(transparent)]
    Stub(#[from] StubError),
    #[error(transparent)]
    Mps(#[from] MpsError),
    #[error(transparent)]
    Model(#[from] ModelError),
    #[error("{}: cannot write it: {cause}", path.display())]
    Write { path: PathBuf, cause: std::io::Error },
    #[error("cannot start a thread: {0}")]
    Thread(std::io::Error),
    #[error("out of memory while writing the answer")]
    Memory,
}

/// Runs the `loqo` executable.
pub fn run() -> ExitCode {
    let outcome = arguments::parse(std::env::args_os()).and_then(|request| match request {
        Request::Print(text) => print(&text),
        Request::Version => print(&format!("{}\n", version())),
        Request::Keywords => print(&options::listing()),
        Request::Solve(job) => worker::run(|watch| job.run(watch), |status| job.give_up(status)),
    });
    exit_status(outcome).into()
}

/// Reports an error.
fn exit_status(outcome: Result<(), Error>) -> u8 {
    let Err(error) = outcome else { return 0 };
    console::complain(&error);
    match error {
        Error::Usage(_) | Error::Option { .. } => USAGE,
        _ => 1,
    }
}

fn print(text: &str) -> Result<(), Error> {
    let mut out = Console::standard_output();
    let _ = out.write_all(text.as_bytes());
    out.finish()
}

fn version() -> String {
    let system = match std::env::consts::OS {
        "macos" => "macOS".to_owned(),
        name => name[..1].to_uppercase() + &name[1..],
    };
    let (number, machine) = (env!("CARGO_PKG_VERSION"), std::env::consts::ARCH);
    format!("loqo {number} ({system} {machine}), ASL({})", ampl::asl_date())
}
