//! Compiles a C program against the library and runs it.

use std::path::{Path, PathBuf};
use std::process::Command;

use tempfile::TempDir;

pub fn in_project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// Cargo builds every kind of library before the tests and leaves them beside the test's
/// executable. The copies a folder up come from `cargo build` alone, and may be stale.
fn library(name: &str) -> PathBuf {
    let path = std::env::current_exe().unwrap().with_file_name(name);
    assert!(path.exists(), "{} was not built", path.display());
    path
}

pub fn static_library() -> PathBuf {
    library("libloqo.a")
}

pub fn shared_library() -> PathBuf {
    library(&format!("libloqo{}", std::env::consts::DLL_SUFFIX))
}

/// Returns standard output and standard error.
pub fn succeed(command: &mut Command) -> (String, String) {
    let output = command.output().unwrap_or_else(|error| panic!("{command:?}: {error}"));
    let [out, err] = [output.stdout, output.stderr].map(|text| String::from_utf8(text).unwrap());
    assert!(output.status.success(), "{command:?}: {}\n{out}\n{err}", output.status);
    (out, err)
}

/// An executable, in the folder where it runs.
pub struct Program(TempDir);

impl Program {
    /// Compiles as the manual says, with warnings denied.
    pub fn new(source: &str) -> Self {
        Self::with(&["cc", "-Wall", "-Werror"], source, &static_library())
    }

    pub fn with(compiler: &[&str], source: &str, library: &Path) -> Self {
        let folder = TempDir::new().unwrap();
        let mut command = Command::new(compiler[0]);
        command.args(&compiler[1..]).arg("-O").arg(in_project(source));
        command.arg("-I").arg(in_project("include")).arg(library).arg("-lm");
        succeed(command.args(["-o", "program"]).current_dir(&folder));
        Self(folder)
    }

    pub fn file(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    /// It must exit with 1. Returns standard error.
    pub fn fail(&self, arguments: &[PathBuf]) -> String {
        let mut command = Command::new(self.file("program"));
        let output = command.args(arguments).current_dir(&self.0).output().unwrap();
        assert_eq!(output.status.code(), Some(1), "{command:?}: {}", output.status);
        String::from_utf8(output.stderr).unwrap()
    }

    /// It must exit with 0. With `LOQO_VALGRIND=1`, valgrind must find nothing too.
    pub fn run(&self, arguments: &[PathBuf]) -> Output {
        let mut command = Command::new(self.file("program"));
        if std::env::var_os("LOQO_VALGRIND").is_some_and(|value| value == "1") {
            command = Command::new("valgrind");
            command.args(["-q", "--leak-check=full", "--error-exitcode=99", "./program"]);
        }
        let (out, err) = succeed(command.args(arguments).current_dir(&self.0));
        Output { out, err }
    }
}

pub struct Output {
    pub out: String,
    pub err: String,
}

impl Output {
    /// Checks each line `name = value`.
    #[track_caller]
    pub fn has(&self, tolerance: f64, values: &[(&str, f64)]) -> &Self {
        for (name, wanted) in values {
            let text =
                self.out.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix(" = "));
            let value: f64 = text.and_then(|text| text.parse().ok()).unwrap_or(f64::NAN);
            assert!((value - wanted).abs() <= tolerance, "{name} is not {wanted}:\n{}", self.out);
        }
        self
    }
}

/// Checks a C text that needs no library, with warnings denied.
pub fn compiles(text: &str) {
    let folder = TempDir::new().unwrap();
    std::fs::write(folder.path().join("text.c"), text).unwrap();
    let mut command = Command::new("cc");
    command.args(["-std=c11", "-Wall", "-Wextra", "-Werror", "-c", "text.c", "-I"]);
    succeed(command.arg(in_project("include")).current_dir(&folder));
}
