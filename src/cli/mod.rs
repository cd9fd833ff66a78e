//! The command line.

/// Runs the `loqo` executable.
pub fn run() -> std::process::ExitCode {
    std::process::ExitCode::FAILURE
}
