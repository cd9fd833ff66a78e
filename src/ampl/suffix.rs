//! Values that a stub or its answer attaches to variables or rows, by name.

/// The suffixes that carry evidence of infeasibility or unboundedness.
pub(super) const EVIDENCE: [&str; 3] = ["dunbdd", "unbdd", "iis"];

/// What a suffix has values for. The number is its kind in a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Owners {
    Variables = 0,
    Rows = 1,
}

#[derive(Clone, Debug)]
pub(crate) struct Suffix {
    pub name: String,
    pub owners: Owners,
    /// By index. Those left out are zero.
    pub values: Vec<(usize, f64)>,
}

impl Suffix {
    /// Zeros are kept, since Pyomo has no value for an item that is left out.
    pub fn new(name: &str, owners: Owners, values: impl IntoIterator<Item = f64>) -> Self {
        Self { name: name.into(), owners, values: values.into_iter().enumerate().collect() }
    }

    /// An empty one, if the answer depends on a stub's suffix of this name and kind.
    pub(super) fn wanted(name: &[u8], kind: usize) -> Option<Self> {
        let owners = *[Owners::Variables, Owners::Rows].get(kind)?;
        let name = str::from_utf8(name).ok()?;
        (name.starts_with("sens_") || EVIDENCE.contains(&name)).then(|| Self::new(name, owners, []))
    }
}

pub(super) fn find<'a>(suffixes: &'a [Suffix], name: &str, owners: Owners) -> Option<&'a Suffix> {
    suffixes.iter().find(|suffix| suffix.name == name && suffix.owners == owners)
}
