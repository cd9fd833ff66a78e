//! The build steps of the `ampl` feature.

mod apt;
mod bind;
mod compile;
mod download;
mod seal;
mod sources;

use std::ffi::OsString;
use std::fs;
use std::path::PathBuf;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

const VENDOR: &str = "vendor/asl";

pub fn build() -> Result<()> {
    println!("cargo::rerun-if-changed={VENDOR}");
    let out = PathBuf::from(std::env::var_os("OUT_DIR").ok_or("cargo did not set OUT_DIR")?);
    // docs.rs has no network, and documentation links nothing.
    if setting("DOCS_RS").is_none() {
        compile::compile(&sources::obtain(&out)?, &out)?;
    }
    bind::bind(&out)
}

/// An environment variable that is set and not empty. The build runs again when it changes.
fn setting(name: &str) -> Option<OsString> {
    println!("cargo::rerun-if-env-changed={name}");
    std::env::var_os(name).filter(|value| !value.is_empty())
}

fn emptied(folder: PathBuf) -> Result<PathBuf> {
    if folder.exists() {
        fs::remove_dir_all(&folder)?;
    }
    fs::create_dir_all(&folder)?;
    Ok(folder)
}
