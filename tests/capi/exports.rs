//! The names that the libraries offer to a linker.

use std::collections::BTreeSet;
use std::path::Path;
use std::process::Command;

use crate::program::{Program, in_project, shared_library, static_library, succeed};

fn in_header() -> BTreeSet<String> {
    let header = std::fs::read_to_string(in_project("include/loqo.h")).unwrap();
    let starts = ["int ", "void ", "LOQO *"];
    let declarations =
        header.lines().filter_map(|line| starts.iter().find_map(|start| line.strip_prefix(start)));
    declarations.map(|rest| rest.split('(').next().unwrap().to_owned()).collect()
}

/// The symbols that are defined, global and visible. `nm` would skip objects with LLVM's bitcode.
fn exported(library: &Path, table: &str) -> BTreeSet<String> {
    let (listing, _) = succeed(Command::new("readelf").args(["--wide", table]).arg(library));
    let name = |line: &str| match line.split_whitespace().collect::<Vec<_>>()[..] {
        [_, _, _, _, "GLOBAL" | "WEAK", "DEFAULT", section, name] if section != "UND" => {
            Some(name.to_owned())
        }
        _ => None,
    };
    // The crate `feral` has a C interface of its own, which Cargo cannot leave out.
    listing.lines().filter_map(name).filter(|name| !name.starts_with("feral_")).collect()
}

#[test]
fn the_shared_library_exports_what_the_header_declares() {
    assert_eq!(exported(&shared_library(), "--dyn-syms"), in_header());
}

#[test]
fn the_static_library_has_no_other_name_that_c_could_use() {
    let mut names = exported(&static_library(), "--syms");
    // C reserves the first kind, and cannot spell the second.
    names.retain(|name| !name.starts_with('_') && !name.contains('.'));
    let internal = ["loqo_asl_", "libpulp_v", "rust_eh_personality"];
    names.retain(|name| !internal.iter().any(|start| name.starts_with(start)));
    assert_eq!(&names ^ &in_header(), BTreeSet::new());
}

#[test]
fn a_program_can_have_its_own_asl() {
    let output =
        Program::new("tests/capi/other_asl.c").run(&[in_project("examples/mps/bakery.mps")]);
    output.has(1e-5, &[("profit", 190.0), ("sum", 66.0)]);
}
