//! Writes a file whole or not at all.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::Path;
use std::time::Duration;

use tempfile::TempPath;

/// Large enough that system calls take no noticeable share of the time.
const BUFFER_BYTES: usize = 1 << 16;
/// Windows cannot replace a file while a virus scanner or an indexer has it open. That passes.
const RETRIES: u32 = if cfg!(windows) { 40 } else { 0 };
const PAUSE: Duration = Duration::from_millis(50);

/// Writes beside `path` and then renames, so that a failure leaves an earlier file as it was.
pub(crate) fn write_whole(
    path: &Path,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> io::Result<()> {
    let earlier = fs::metadata(path).ok();
    let target = match &earlier {
        // A device or a pipe cannot be replaced, and holds nothing to lose.
        Some(earlier) if !earlier.is_file() => return fill(&File::create(path)?, write),
        Some(earlier) if earlier.permissions().readonly() => {
            return Err(io::Error::new(io::ErrorKind::PermissionDenied, "the file is read-only"));
        }
        Some(_) if path.is_symlink() => fs::canonicalize(path)?,
        _ => path.to_owned(),
    };
    let folder = target.parent().unwrap_or(Path::new(""));
    let draft =
        tempfile::Builder::new().prefix(".loqo").make_in(folder, |path| File::create_new(path))?;
    if let Some(earlier) = earlier {
        // Some file systems have no permissions to set.
        let _ = draft.as_file().set_permissions(earlier.permissions());
    }
    fill(draft.as_file(), write)?;
    replace(draft.into_temp_path(), &target)
}

fn replace(mut draft: TempPath, target: &Path) -> io::Result<()> {
    let mut retries = RETRIES;
    while let Err(failure) = draft.persist(target) {
        retries = retries.checked_sub(1).ok_or(failure.error)?;
        draft = failure.path;
        std::thread::sleep(PAUSE);
    }
    Ok(())
}

fn fill(file: &File, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
    let mut out = BufWriter::with_capacity(BUFFER_BYTES, file);
    write(&mut out)?;
    out.flush()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_failed_write_leaves_the_earlier_file_and_nothing_else() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("answer");
        write_whole(&path, |out| out.write_all(b"first")).unwrap();
        let failed = write_whole(&path, |out| {
            out.write_all(&vec![b'x'; 3 * BUFFER_BYTES])?;
            Err(io::ErrorKind::StorageFull.into())
        });
        assert_eq!(failed.unwrap_err().kind(), io::ErrorKind::StorageFull);
        assert_eq!(fs::read(&path).unwrap(), b"first");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);

        write_whole(&path, |out| out.write_all(b"second")).unwrap();
        assert_eq!(fs::read(&path).unwrap(), b"second");
    }

    #[cfg(unix)]
    #[test]
    fn a_link_stays_a_link() {
        let folder = tempfile::tempdir().unwrap();
        let [link, target] = ["link", "target"].map(|name| folder.path().join(name));
        fs::write(&target, "first").unwrap();
        std::os::unix::fs::symlink(&target, &link).unwrap();
        write_whole(&link, |out| out.write_all(b"second")).unwrap();
        assert!(link.is_symlink());
        assert_eq!(fs::read(&target).unwrap(), b"second");
    }
}
