//! Hides the ASL's names, so that a program can link `libloqo.a` beside its own copy of the ASL.

use std::path::{Path, PathBuf};
use std::process::Command;

use super::{Result, setting};

/// What `shim.h` declares.
const SHIM: &str = "loqo_asl_*";

/// Joins ELF objects into one that exports only the shim. Needs binutils.
pub fn seal(compiler: &cc::Tool, objects: &[PathBuf], out: &Path) -> Result<PathBuf> {
    let sealed = out.join("sealed.o");
    run(compiler.to_command().args(["-r", "-nostdlib", "-o"]).arg(&sealed).args(objects))?;
    // A cross compiler knows the objcopy for its target.
    let own =
        || Some(run(compiler.to_command().arg("-print-prog-name=objcopy")).ok()?.trim().into());
    let mut objcopy = Command::new(setting("OBJCOPY").or_else(own).unwrap_or("objcopy".into()));
    run(objcopy.args(["--wildcard", "--keep-global-symbol", SHIM]).arg(&sealed))?;
    Ok(sealed)
}

fn run(command: &mut Command) -> Result<String> {
    let program = command.get_program().display().to_string();
    let output = command.output().map_err(|cause| format!("cannot run {program}: {cause}"))?;
    if !output.status.success() {
        return Err(format!("{program}: {}", String::from_utf8_lossy(&output.stderr).trim()).into());
    }
    Ok(String::from_utf8(output.stdout)?)
}
