//! The names in `STUB.col` and `STUB.row`.

use std::path::Path;

use super::read::Header;
use super::with_ending;
use crate::files;
use crate::model::Names;

/// `STUB.row` names the rows, then the logical constraints, then the objectives.
pub(super) fn read(stem: &Path, header: &Header, objective: Option<usize>) -> Names {
    let constraints = header.rows + header.logical_rows;
    let mut rows = list(&with_ending(stem, ".row"), constraints + header.objectives);
    let objective = objective.and_then(|index| rows.get(constraints + index).cloned());
    rows.truncate(header.rows);
    Names { variables: list(&with_ending(stem, ".col"), header.variables), rows, objective }
}

/// The file's names, or none unless there are `count`: the file may be left from another model.
fn list(path: &Path, count: usize) -> Vec<String> {
    let bytes = std::fs::read(path).map(files::decode).unwrap_or_default();
    let lines = bytes.split(|&byte| byte == b'\n' || byte == b'\r').map(<[u8]>::trim_ascii);
    let names = lines.filter(|line| !line.is_empty());
    if names.clone().count() == count { names.map(files::name).collect() } else { Vec::new() }
}
