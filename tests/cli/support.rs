//! A scratch folder to run in, and readers for what a run leaves.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};

use serde_json::Value;

pub const LOQO: &str = env!("CARGO_BIN_EXE_loqo");
pub const BAKERY: &str = include_str!("../../examples/mps/bakery.mps");

/// `bakery.mps` as a stub, with a second objective: the number of pies.
pub const BAKERY_STUB: &str = "g3 1 1 0\n3 2 2 0 0\n0 0\n0 0\n0 0 0\n0 0 0 1\n0 0 0 0 0\n6 4\n0 0\n\
    0 0 0 0 0\nC0\nn0\nC1\nn0\nO0 1\nn0\nO1 1\nn0\nr\n1 80\n1 90\nb\n2 0\n0 0 25\n2 0\nk2\n2\n4\n\
    J0 3\n0 2\n1 1\n2 1\nJ1 3\n0 1\n1 3\n2 2\nG0 3\n0 3\n1 5\n2 2\nG1 1\n2 1\n";

pub struct Folder(tempfile::TempDir);

impl Folder {
    /// Holds the bakery as `bakery.mps`, and as the stub `plan` with names.
    pub fn new() -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        folder.write("bakery.mps", BAKERY).write("plan.nl", BAKERY_STUB);
        folder
            .write("plan.col", "bread\ncake\npie\n")
            .write("plan.row", "flour\noven\nprofit\npies\n");
        folder
    }

    /// Copies in a file of the repository.
    pub fn copy(&self, file: &str) -> &Self {
        let source = Path::new(env!("CARGO_MANIFEST_DIR")).join(file);
        self.write(source.file_name().unwrap(), std::fs::read(&source).unwrap())
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: impl AsRef<Path>, contents: impl AsRef<[u8]>) -> &Self {
        std::fs::write(self.path(name), contents).unwrap();
        self
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap_or_else(|cause| panic!("{name}: {cause}"))
    }

    pub fn file_count(&self) -> usize {
        std::fs::read_dir(self.0.path()).unwrap().count()
    }

    pub fn program(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        for variable in ["loqo_options", "solver_msg", "objective_precision", "AMPLFUNC"] {
            command.env_remove(variable);
        }
        command.current_dir(&self.0).stdin(Stdio::null());
        command
    }

    /// `arguments` are split at spaces.
    pub fn loqo(&self, arguments: &str) -> Command {
        let mut command = self.program(LOQO);
        command.args(arguments.split_whitespace());
        command
    }

    pub fn run(&self, arguments: &str) -> String {
        succeed(&mut self.loqo(arguments))
    }

    pub fn json(&self, arguments: &str) -> Value {
        json(&mut self.loqo(arguments))
    }

    /// The duals, x and result code in a text `.sol` file.
    pub fn sol(&self, name: &str) -> (Vec<f64>, Vec<f64>, i32) {
        let text = self.read(name);
        let (values, ending) =
            text.split_once("\nOptions\n").unwrap().1.split_once("objno ").unwrap();
        let values: Vec<f64> = values.lines().map(|line| line.parse().unwrap()).collect();
        let sizes = &values[1 + values[0] as usize..];
        let (duals, x) = sizes[4..].split_at(sizes[1] as usize);
        (duals.into(), x.into(), ending.split_whitespace().nth(1).unwrap().parse().unwrap())
    }

    /// The four numbers beside each label of a `.out` file, and whether it is flagged.
    pub fn out(&self, name: &str) -> HashMap<String, ([f64; 4], bool)> {
        let text = self.read(name);
        let lines = text.lines().map(|line| line.split_whitespace().collect::<Vec<_>>());
        let entries = lines.filter(|words| words[0].parse::<usize>().is_ok()).map(|words| {
            let values = [2, 3, 4, 5].map(|at| words[at].parse().unwrap());
            (words[1].to_owned(), (values, words.last() == Some(&"OB")))
        });
        entries.collect()
    }
}

/// The standard output of a run that must succeed.
pub fn succeed(command: &mut Command) -> String {
    let Output { status, stdout, stderr } = command.output().unwrap();
    assert!(status.success(), "{command:?}: {status}: {}", String::from_utf8_lossy(&stderr));
    String::from_utf8(stdout).unwrap()
}

/// The standard error of a run that must fail, but not by a panic or a signal.
pub fn fail(command: &mut Command) -> String {
    let Output { status, stderr, .. } = command.output().unwrap();
    let stderr = String::from_utf8(stderr).unwrap();
    assert!(matches!(status.code(), Some(1 | 2)), "{command:?}: {status}: {stderr}");
    stderr
}

pub fn json(command: &mut Command) -> Value {
    serde_json::from_str(&succeed(command.arg("--json"))).unwrap()
}

pub fn numbers(array: &Value) -> Vec<f64> {
    array.as_array().unwrap().iter().map(|value| value.as_f64().unwrap()).collect()
}

#[track_caller]
pub fn assert_near(found: &[f64], expected: &[f64]) {
    let is_near =
        |(a, b): (&f64, &f64)| a == b || (a - b).abs() <= 1e-5 * (1.0 + a.abs().min(b.abs()));
    assert!(
        found.len() == expected.len() && found.iter().zip(expected).all(is_near),
        "{found:?} is not {expected:?}"
    );
}

#[track_caller]
pub fn assert_objective(result: &Value, expected: f64) {
    assert_eq!(result["solve_result_num"], 0);
    assert_near(&[result["objective"].as_f64().unwrap()], &[expected]);
}

#[track_caller]
pub fn assert_has(text: &str, part: &str) {
    assert!(text.contains(part), "no {part:?} in:\n{text}");
}

/// The numbers of the iterations in a log.
pub fn iterations(log: &str) -> Vec<usize> {
    log.lines().filter_map(|line| line.split_whitespace().next()?.parse().ok()).collect()
}
