//! Why a derivative does not exist or holds only in part, with the names of those concerned.

use std::fmt;

use super::limit::Source;
use crate::expression::{Id, Walker};
use crate::model::{EvalError, Model};

/// More names than this explain nothing.
const MOST_NAMED: usize = 10;

/// What a [`Caveat`] warns of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum CaveatKind {
    /// A bound, row or kink is just about to bind or let go, so the derivative is one-sided.
    OneSided,
    /// The reduced Hessian is singular, so the optimum does not determine these variables.
    VariablesNotUnique,
    /// The active rows and bounds are linearly dependent, so their multipliers are not unique.
    DualsNotUnique,
    /// The step is long enough to change the active set.
    LeavesActiveSet,
}

/// A limit on what a result can be trusted for. It displays as a sentence that names the items.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Caveat {
    /// What it warns of.
    pub kind: CaveatKind,
    /// The variables concerned, in rising order.
    pub variables: Vec<usize>,
    /// The rows concerned, in rising order.
    pub rows: Vec<usize>,
    text: String,
}

impl Caveat {
    /// `None` if none of `sources` is the user's. `sentence` is given their names.
    pub(super) fn new(
        model: &Model,
        kind: CaveatKind,
        sources: impl IntoIterator<Item = Source>,
        sentence: impl FnOnce(&str) -> String,
    ) -> Option<Self> {
        let (variables, rows) = items(model, sources);
        let names = names(model, &variables, &rows);
        (!names.is_empty()).then(|| Self { kind, variables, rows, text: sentence(&names) })
    }
}

impl fmt::Display for Caveat {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

/// There is no derivative, or the request does not fit the model. The message names the cause.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct SensitivityError(pub(super) String);

/// A [`SensitivityError`] before it has names.
pub(super) enum Trouble {
    Evaluation(EvalError),
    /// Newton's method still moves these, or holds and releases them in turn.
    Unsettled(Vec<Source>),
    /// A first or second derivative by these is not finite.
    Infinite(Vec<Source>),
    ImportedResidual,
    Factor,
    Memory,
}

impl From<EvalError> for Trouble {
    fn from(error: EvalError) -> Self {
        Self::Evaluation(error)
    }
}

impl Trouble {
    pub fn explain(self, model: &Model) -> SensitivityError {
        SensitivityError(match self {
            Self::Evaluation(error) => {
                format!("the model cannot be differentiated at the solution: {error}")
            }
            Self::Unsettled(sources) => {
                let (variables, rows) = items(model, sources);
                format!(
                    "the optimum is degenerate: the optimality conditions are singular or not smooth in {}",
                    names(model, &variables, &rows)
                )
            }
            Self::Infinite(sources) => {
                let (variables, rows) = items(model, sources);
                let names = names(model, &variables, &rows);
                format!("a first or second derivative is not finite at the solution, in {names}")
            }
            Self::ImportedResidual => {
                "a residual calls an imported function; define it by a variable and a row".into()
            }
            Self::Factor => {
                "the KKT matrix of the active set could not be factored accurately".into()
            }
            Self::Memory => {
                "the KKT matrix of the active set needs more memory than there is".into()
            }
        })
    }
}

/// The user's variables and rows. A kink or a cone stands for its variables.
fn items(model: &Model, sources: impl IntoIterator<Item = Source>) -> (Vec<usize>, Vec<usize>) {
    let (mut variables, mut rows, mut nodes) = (Vec::new(), Vec::new(), Vec::<Id>::new());
    for source in sources {
        match source {
            Source::Variable(j) => variables.push(j),
            Source::Row(i) => rows.push(i),
            Source::Cone(k) => variables.extend(model.cones[k].clone()),
            Source::Node(id) | Source::Piece(id, _) | Source::Switch(id) => nodes.push(id),
        }
    }
    if let Some(written) = model.written.as_ref().filter(|_| !nodes.is_empty()) {
        variables.extend(
            Walker::new(&written.graph).reach(&written.graph, nodes).iter().map(|&id| id as usize),
        );
    }
    for (list, count) in [(&mut variables, model.variable_count()), (&mut rows, model.row_count())]
    {
        list.retain(|&index| index < count);
        list.sort_unstable();
        list.dedup();
    }
    (variables, rows)
}

/// Such as "variables x, y and row c".
fn names(model: &Model, variables: &[usize], rows: &[usize]) -> String {
    let list = |noun: &str, indices: &[usize], name: &dyn Fn(usize) -> String| {
        let shown: Vec<String> =
            indices.iter().take(MOST_NAMED).map(|&index| name(index)).collect();
        let rest = match indices.len() - shown.len() {
            0 => String::new(),
            more => format!(" ({more} more)"),
        };
        let plural = if indices.len() == 1 { "" } else { "s" };
        (!shown.is_empty()).then(|| format!("{noun}{plural} {}{rest}", shown.join(", ")))
    };
    let lists = [
        list("variable", variables, &|j| model.variable_name(j).into()),
        list("row", rows, &|i| model.row_name(i).into()),
    ];
    lists.into_iter().flatten().collect::<Vec<_>>().join(" and ")
}
