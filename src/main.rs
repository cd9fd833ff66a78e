//! The `loqo` executable.

fn main() -> std::process::ExitCode {
    loqo::cli::run()
}
