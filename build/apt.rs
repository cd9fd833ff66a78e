//! Downloads Debian's source package from the machine's own mirrors, changing nothing in the system.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use super::Result;

const PACKAGE: &str = "libamplsolver";

/// Returns the package's file `name`, working in the empty folder `work`.
pub fn fetch(name: &str, work: &Path) -> Result<Vec<u8>> {
    fs::create_dir_all(work.join("parts"))?;
    fs::create_dir_all(work.join("lists/partial"))?;
    for (number, path) in source_lists().iter().enumerate() {
        let (Some(kind), Ok(text)) = (path.extension(), fs::read_to_string(path)) else { continue };
        let copy = work.join(format!("parts/{number}")).with_extension(kind);
        fs::write(copy, text.lines().map(|line| as_source(line) + "\n").collect::<String>())?;
    }
    // A third party's mirror may have no sources and fail the update. Debian's lists still arrive.
    let update = apt_get(work, &["update"])?;
    let source = apt_get(work, &["source", "--download-only", "--tar-only", PACKAGE])?;
    fs::read(work.join(name)).map_err(|_| {
        let said = [update.stderr, source.stderr].concat();
        format!("apt-get did not deliver {name}.\n{}", String::from_utf8_lossy(&said)).into()
    })
}

fn source_lists() -> Vec<PathBuf> {
    let parts = fs::read_dir("/etc/apt/sources.list.d").into_iter().flatten().flatten();
    parts.map(|entry| entry.path()).chain(["/etc/apt/sources.list".into()]).collect()
}

/// Turns a line of either of apt's two formats from binary packages to source packages.
fn as_source(line: &str) -> String {
    match line.trim_start().split_once([' ', '\t', ':']) {
        Some(("deb", rest)) => format!("deb-src {rest}"),
        Some((field, _)) if field.eq_ignore_ascii_case("Types") => "Types: deb-src".into(),
        _ => line.into(),
    }
}

fn apt_get(work: &Path, arguments: &[&str]) -> Result<Output> {
    let options = [
        "Dir::Etc::sourcelist=/dev/null".into(),
        format!("Dir::Etc::sourceparts={}", work.join("parts").display()),
        format!("Dir::State::lists={}", work.join("lists").display()),
        "Dir::Cache::pkgcache=".into(),
        "Dir::Cache::srcpkgcache=".into(),
    ];
    let mut command = Command::new("apt-get");
    command.current_dir(work).args(arguments);
    command.args(options.iter().flat_map(|option| ["-o", option]));
    Ok(command.output().map_err(|cause| format!("cannot run apt-get: {cause}"))?)
}
