//! Where imported functions come from.

use std::ffi::CString;
use std::path::{Path, PathBuf};

/// The library that the ASL looks for in a folder.
const DEFAULT_NAME: &str = "amplfunc.dll";

/// The paths given with `-i`, or else those in the variables that AMPL and Pyomo set, or else the
/// library in the current folder.
pub(super) fn resolve(given: &[PathBuf]) -> Vec<CString> {
    let mut paths = given.to_vec();
    if paths.is_empty() {
        for list in ["ampl_funclibs", "AMPLFUNC"].into_iter().filter_map(std::env::var_os) {
            paths.extend(list.to_string_lossy().lines().flat_map(split).map(PathBuf::from));
        }
    }
    if paths.is_empty() && Path::new(DEFAULT_NAME).is_file() {
        paths.push(DEFAULT_NAME.into());
    }
    paths.dedup();
    paths.iter().filter(|path| path.as_os_str() != "-").filter_map(|path| locate(path)).collect()
}

/// A line is one path, or several in quotes.
fn split(line: &str) -> Vec<&str> {
    let mut paths = Vec::new();
    let mut rest = line.trim();
    while let Some(quote) = rest.chars().next().filter(|first| matches!(first, '"' | '\'')) {
        let (path, after) = rest[1..].split_once(quote).unwrap_or((&rest[1..], ""));
        paths.push(path);
        rest = after.trim_start();
    }
    paths.push(rest);
    paths.retain(|path| !path.is_empty());
    paths
}

/// A full path keeps the loader from searching the system's folders.
fn locate(path: &Path) -> Option<CString> {
    let mut path = std::path::absolute(path).ok()?;
    if path.is_dir() {
        path.push(DEFAULT_NAME);
    }
    CString::new(path.into_os_string().into_encoded_bytes()).ok()
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_line_is_one_path_or_several_in_quotes() {
        assert_eq!(super::split(" my lib.so "), ["my lib.so"]);
        assert_eq!(super::split(r#""a b.so" 'c.so'"#), ["a b.so", "c.so"]);
        assert!(super::split("").is_empty());
    }
}
