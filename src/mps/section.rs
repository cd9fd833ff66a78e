//! Recognises the lines that begin sections.

use super::fields::is_end;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Section {
    /// Keywords, before anything else.
    Spec,
    Name,
    Sense,
    ObjectiveName,
    Rows,
    Columns,
    Rhs,
    Ranges,
    Bounds,
    /// One triangle of Q.
    Triangle,
    /// Both triangles of Q.
    Square,
    /// Q of an N row that is not the objective.
    OtherTriangle,
    Sos,
    End,
    Unsupported(&'static str),
}

const QUADRATIC_ROWS: &str = "quadratic rows";

const HEADINGS: [(&str, Section); 22] = [
    ("NAME", Section::Name),
    ("OBJSENSE", Section::Sense),
    ("OBJSENS", Section::Sense),
    ("OBJNAME", Section::ObjectiveName),
    ("ROWS", Section::Rows),
    ("LAZYCONS", Section::Rows),
    ("USERCUTS", Section::Rows),
    ("COLUMNS", Section::Columns),
    ("RHS", Section::Rhs),
    ("RANGES", Section::Ranges),
    ("BOUNDS", Section::Bounds),
    ("QUADS", Section::Triangle),
    ("QUADOBJ", Section::Triangle),
    ("QSECTION", Section::Triangle),
    ("QMATRIX", Section::Square),
    ("SOS", Section::Sos),
    ("ENDATA", Section::End),
    ("QCMATRIX", Section::Unsupported(QUADRATIC_ROWS)),
    ("CSECTION", Section::Unsupported("cones")),
    ("INDICATORS", Section::Unsupported("indicator constraints")),
    ("GENCONS", Section::Unsupported("general constraints")),
    ("PWLOBJ", Section::Unsupported("piecewise-linear objectives")),
];

impl Section {
    pub const QUADRATIC_ROW: Self = Self::Unsupported(QUADRATIC_ROWS);

    /// The section that a line with these words begins, if it begins one. A column or a set may
    /// be called `RHS`, and in free format its lines need no indent, so the shape decides.
    pub fn next(self, words: &[&[u8]], is_indented: bool) -> Option<Self> {
        let (first, rest) = words.split_first()?;
        let is_early = matches!(self, Self::Spec | Self::Name | Self::Sense | Self::End);
        if is_indented && !is_early && !rest.is_empty() {
            return None;
        }
        let &(_, section) =
            HEADINGS.iter().find(|(heading, _)| first.eq_ignore_ascii_case(heading.as_bytes()))?;
        let begins = match section {
            // These three are keywords too.
            Self::Rhs | Self::Ranges | Self::Bounds if self == Self::Spec => false,
            Self::Unsupported(_) => !is_indented,
            _ if self == Self::ObjectiveName && is_indented => section == Self::Rows,
            _ => is_early || rest.len() <= 1 || (is_end(rest) && !is_entry(rest)),
        };
        begins.then_some(section)
    }
}

/// Whether these words are a name and a number, though the name looks like a comment.
fn is_entry(words: &[&[u8]]) -> bool {
    words.get(1).is_some_and(|word| crate::files::number(word).is_some())
}
