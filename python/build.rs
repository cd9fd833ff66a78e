//! On macOS the linker must be told that the interpreter supplies Python's symbols.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    pyo3_build_config::add_extension_module_link_args();
}
