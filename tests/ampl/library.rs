//! Compiles `functions.c`. The unit tests of the front end share this file.

use std::path::{Path, PathBuf};
use std::process::Command;

pub fn compile(folder: &Path) -> PathBuf {
    let library = folder.join("my functions.so");
    let mut cc = Command::new("cc");
    for headers in std::env::split_paths(env!("LOQO_ASL_HEADERS")) {
        cc.arg("-I").arg(headers);
    }
    let source = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/ampl/functions.c");
    assert!(cc.args(["-shared", "-fPIC", source, "-o"]).arg(&library).status().unwrap().success());
    library
}
