//! Finds the ASL's sources: `LOQO_ASL_SRC`, the cache, Debian's source package or a download.

use std::fs;
use std::io::Read;
use std::path::{Path, PathBuf};

use sha2::{Digest, Sha256};

use super::{Result, apt, download, emptied, setting};

/// One line in the form that `sha256sum` prints.
const PIN: &str = include_str!("../vendor/asl/pin");

pub struct Sources {
    /// The folder that holds `asl.h`.
    pub folder: PathBuf,
    pub is_pinned: bool,
}

pub fn obtain(out: &Path) -> Result<Sources> {
    let (sum, name) = PIN.trim().split_once("  ").ok_or("vendor/asl/pin is malformed")?;
    let Some(given) = setting("LOQO_ASL_SRC").map(PathBuf::from) else {
        let archive = cached_or_fetched(name, sum, out).map_err(|cause| advice(name, &*cause))?;
        return Ok(Sources { folder: locate(&unpack(&archive, out)?)?, is_pinned: true });
    };
    println!("cargo::rerun-if-changed={}", given.display());
    if given.is_dir() {
        return Ok(Sources { folder: locate(&given)?, is_pinned: false });
    }
    let archive = fs::read(&given)
        .map_err(|cause| format!("cannot read LOQO_ASL_SRC ({}): {cause}", given.display()))?;
    if given.ends_with(name) {
        check(&archive, name, sum)?;
    }
    Ok(Sources { folder: locate(&unpack(&archive, out)?)?, is_pinned: digest(&archive) == sum })
}

fn advice(name: &str, cause: &dyn std::error::Error) -> String {
    format!(
        "Cannot get the sources of the AMPL Solver Library: {cause}\n\n\
         Download one of these, set LOQO_ASL_SRC to its full path, and build again:\n\
         - {name}, from Debian 12's source package libamplsolver (the tested version)\n\
         - solvers.tgz, from the ampl folder of netlib\n\
         - a checkout of the ampl/asl repository\n\n\
         With --no-default-features the library builds without the ASL, and cannot read .nl files."
    )
}

fn cached_or_fetched(name: &str, sum: &str, out: &Path) -> Result<Vec<u8>> {
    let folder = cache_folder().unwrap_or_else(|| out.to_owned());
    let (cached, url) = (folder.join(name), download::url_of(name));
    if let Some(archive) = fs::read(&cached).ok().filter(|archive| digest(archive) == sum) {
        return Ok(archive);
    }
    let checked = |archive: Vec<u8>| check(&archive, name, sum).map(|()| archive);
    let archive =
        apt::fetch(name, &emptied(out.join("apt"))?).and_then(checked).or_else(|first| {
            download::fetch(&url).and_then(checked).map_err(|second| format!("{first}\n{second}"))
        })?;
    // A cache that cannot be written, or is torn by two builds at once, costs one more download.
    let _ = fs::create_dir_all(&folder).and_then(|()| fs::write(&cached, &archive));
    Ok(archive)
}

fn cache_folder() -> Option<PathBuf> {
    let folder = |name| std::env::var_os(name).map(PathBuf::from).filter(|path| path.is_absolute());
    let given = folder("XDG_CACHE_HOME").or_else(|| folder("LOCALAPPDATA"));
    Some(given.or_else(|| Some(folder("HOME")?.join(".cache")))?.join("loqo"))
}

fn digest(bytes: &[u8]) -> String {
    format!("{:x}", Sha256::digest(bytes))
}

fn check(archive: &[u8], name: &str, sum: &str) -> Result<()> {
    match digest(archive) {
        found if found == sum => Ok(()),
        found => Err(format!("{name} has the SHA-256 sum {found}, but it must be {sum}").into()),
    }
}

fn unpack(mut archive: &[u8], out: &Path) -> Result<PathBuf> {
    let mut plain = Vec::new();
    match archive {
        [0xfd, b'7', b'z', ..] => lzma_rs::xz_decompress(&mut archive, &mut plain)?,
        [0x1f, 0x8b, ..] => _ = flate2::read::GzDecoder::new(archive).read_to_end(&mut plain)?,
        _ => return Err("LOQO_ASL_SRC must be a folder, a .tgz or a .tar.xz".into()),
    }
    let folder = emptied(out.join("asl"))?;
    tar::Archive::new(&plain[..]).unpack(&folder)?;
    Ok(fs::read_dir(&folder)?.next().ok_or("the ASL's archive is empty")??.path())
}

fn locate(root: &Path) -> Result<PathBuf> {
    let candidates = [root.to_owned(), root.join("solvers"), root.join("src/solvers")];
    let found = candidates.into_iter().find(|folder| folder.join("asl.h").is_file());
    let missing = || format!("{} has no asl.h, solvers/ or src/solvers/", root.display());
    Ok(found.ok_or_else(missing)?)
}
