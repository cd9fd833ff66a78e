//! Turns the entries of the quadratic sections into the upper triangle of Q.

use super::sets::Labels;
use crate::model::SparseMatrix;

/// Mirrored entries may differ by the rounding of a 12-column number field.
const SYMMETRY: f64 = 1e-7;

#[derive(Default)]
pub(super) struct Quadratic {
    pub entries: Vec<(usize, usize, f64)>,
    pub has_both_triangles: bool,
}

impl Quadratic {
    /// Repeated entries are summed. Readers disagree on a section that holds the wrong number of
    /// triangles, by a factor of two, so that is refused.
    pub fn finish(self, n: usize, columns: &Labels) -> Result<SparseMatrix, String> {
        let entries = self.entries.iter().copied();
        let share = if self.has_both_triangles { 0.5 } else { 1.0 };
        let folded = (entries.clone())
            .map(|(i, j, value)| (i.min(j), i.max(j), if i == j { value } else { share * value }));
        let triangle = SparseMatrix::collect(n, n, folded);
        let given = SparseMatrix::collect(n, n, entries);
        for (i, j, value) in given.entries().filter(|(i, j, _)| i != j) {
            let mirror = given.position(j, i).map_or(0.0, |at| given.values[at]);
            let fault = match self.has_both_triangles {
                true if (value - mirror).abs() > SYMMETRY * value.abs() => {
                    "QMATRIX must give both triangles alike; for one triangle use QUADOBJ"
                }
                false if mirror != 0.0 => {
                    "QUADS, QUADOBJ and QSECTION give one triangle; for both use QMATRIX"
                }
                _ => continue,
            };
            let (first, second) = (columns.shown(i), columns.shown(j));
            return Err(format!(
                "Q has {value} for {first}, {second} and {mirror} for {second}, {first}: {fault}"
            ));
        }
        Ok(triangle)
    }
}
