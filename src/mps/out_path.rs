//! Chooses the name of `NAME.out`.

use std::path::{Path, PathBuf};

use super::{Mps, STANDARD_INPUT};

/// In letters of up to four bytes, so that the file's name fits in 255.
const LONGEST_NAME: usize = 60;

impl Mps {
    /// `NAME.out` in the current folder, whatever NAME holds, and never one of the `inputs`.
    pub fn out_path(&self, inputs: &[PathBuf]) -> PathBuf {
        let is_standard = |path: &Path| path == Path::new(STANDARD_INPUT);
        let stem = inputs.last().filter(|path| !is_standard(path)).and_then(|path| {
            let is_packed = path.extension().is_some_and(|ending| ending == "gz");
            Path::new(if is_packed { path.file_stem()? } else { path.file_name()? }).file_stem()
        });
        let name = match (self.name.as_str(), stem) {
            ("", Some(stem)) => stem.to_string_lossy(),
            ("", None) => "loqo".into(),
            (name, _) => name.into(),
        };
        let is_safe = |(at, letter): (usize, char)| {
            !(letter.is_control() || r#"/\:*?"<>|"#.contains(letter) || (at, letter) == (0, '.'))
        };
        let letters = name.chars().take(LONGEST_NAME).enumerate();
        let mut file: String = letters.map(|at| if is_safe(at) { at.1 } else { '_' }).collect();

        let inputs: Vec<PathBuf> = (inputs.iter())
            .map(|path| if is_standard(path) { Path::new("/dev/stdin") } else { path })
            .filter_map(|path| path.canonicalize().ok())
            .collect();
        loop {
            file += ".out";
            if !Path::new(&file).canonicalize().is_ok_and(|path| inputs.contains(&path)) {
                return file.into();
            }
        }
    }
}
