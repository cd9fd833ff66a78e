//! The nonlinear expressions of a stub, kept flat so that no pass over them needs recursion.

pub(crate) mod allowance;
pub(crate) mod atoms;
mod builder;
mod conditioning;
mod curvature;
pub(crate) mod domain;
pub(crate) mod either;
#[cfg(any(test, fuzzing))]
pub(crate) mod fuzz;
pub(crate) mod growth;
pub(crate) mod guards;
pub(crate) mod lift;
mod monotony;
mod operator;
mod piecewise;
pub(crate) mod quadratic;
pub(crate) mod range;
pub(crate) mod rewrite;
pub(crate) mod ridges;
pub(crate) mod rounding;
pub(crate) mod sharing;
pub(crate) mod size;
pub(crate) mod survey;
pub(crate) mod tape;
#[cfg(test)]
mod tests;
pub(crate) mod values;
pub(crate) mod width;

pub(crate) use builder::{Builder, Combination};
#[cfg(feature = "ampl")]
pub(crate) use operator::Arity;
pub(crate) use operator::{Class, Operator};

/// A constant of this size, like a bound, most likely stands for infinity.
const FAR: f64 = 1e19;

/// Names a variable (the first ids) or a node. A node's operands have smaller ids than it has.
pub(crate) type Id = u32;

/// An expression and its weight in a sum.
pub(crate) type Term = (Id, f64);

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Kind {
    /// This variable of the model. A lifted form becomes one.
    Variable(u32),
    /// A weighted sum of two or more variables, in rising order. Equal forms are one node.
    Form,
    /// This constant plus a weighted sum. With no operands, a number.
    Sum(f64),
    Operation(Operator),
    /// A call of this imported function.
    Call(u32),
    /// This string, an argument of an imported function.
    Text(u32),
}

/// An imported function as the stub declares it.
#[derive(Clone, Debug, Default)]
pub(crate) struct Import {
    pub name: Vec<u8>,
    pub takes_strings: bool,
    /// Negative for "at least `-(arguments + 1)`".
    pub arguments: i32,
}

#[derive(Clone, Default)]
pub(crate) struct Graph {
    variables: u32,
    kinds: Vec<Kind>,
    /// Node `k` has the operands `starts[k]..starts[k + 1]`.
    starts: Vec<usize>,
    operands: Vec<Id>,
    weights: Vec<f64>,
    /// The nodes that each piecewise-linear term became.
    piecewise: Vec<std::ops::Range<Id>>,
    /// The nodes that end a stretch of a long chain of definitions, in rising order. Each is a product
    /// with 1, which nothing multiplies out.
    cuts: Vec<Id>,
    pub imports: Vec<Import>,
    pub texts: Vec<Vec<u8>>,
}

impl Graph {
    fn new(variables: usize) -> Self {
        Self { variables: variables as u32, starts: vec![0], ..Self::default() }
    }

    /// The number of ids.
    pub fn len(&self) -> usize {
        self.variables as usize + self.kinds.len()
    }

    pub fn variables(&self) -> std::ops::Range<Id> {
        0..self.variables
    }

    pub fn nodes(&self) -> std::ops::Range<Id> {
        self.variables..self.len() as Id
    }

    #[inline]
    pub fn kind(&self, id: Id) -> Kind {
        id.checked_sub(self.variables).map_or(Kind::Variable(id), |k| self.kinds[k as usize])
    }

    fn span(&self, id: Id) -> std::ops::Range<usize> {
        match id.checked_sub(self.variables).map(|k| k as usize) {
            Some(k) if !matches!(self.kinds[k], Kind::Variable(_)) => {
                self.starts[k]..self.starts[k + 1]
            }
            _ => 0..0,
        }
    }

    #[inline]
    pub fn operands(&self, id: Id) -> &[Id] {
        &self.operands[self.span(id)]
    }

    /// The operands with their weights, which are 1 except in sums and forms.
    pub fn terms(&self, id: Id) -> impl DoubleEndedIterator<Item = Term> + ExactSizeIterator {
        let span = self.span(id);
        self.operands[span.clone()].iter().copied().zip(self.weights[span].iter().copied())
    }

    pub fn as_number(&self, id: Id) -> Option<f64> {
        match self.kind(id) {
            Kind::Sum(value) if self.operands(id).is_empty() => Some(value),
            _ => None,
        }
    }

    /// A variable or a form.
    pub fn is_linear(&self, id: Id) -> bool {
        matches!(self.kind(id), Kind::Variable(_) | Kind::Form)
    }

    /// A constant plus a multiple of a variable or form.
    pub fn is_affine(&self, id: Id) -> bool {
        match self.kind(id) {
            Kind::Sum(_) => self.operands(id).iter().all(|&operand| self.is_linear(operand)),
            _ => self.is_linear(id),
        }
    }

    fn is_cut(&self, id: Id) -> bool {
        self.cuts.binary_search(&id).is_ok()
    }

    fn is_from_piecewise(&self, id: Id) -> bool {
        let later = self.piecewise.partition_point(|nodes| nodes.end <= id);
        self.piecewise.get(later).is_some_and(|nodes| nodes.contains(&id))
    }

    pub fn may_have_kinks(&self) -> bool {
        self.kinds.iter().any(|kind| match kind {
            Kind::Operation(operator) => matches!(operator.class(), Class::Nonsmooth(_)),
            kind => matches!(kind, Kind::Call(_)),
        })
    }

    pub fn may_have_kinks_or_norms(&self) -> bool {
        self.may_have_kinks()
            || self.nodes().any(|id| atoms::power(self, id).is_some_and(|power| power.1 == 0.5))
    }

    /// Makes every use of `form` a use of `variable`.
    pub fn lift(&mut self, form: Id, variable: usize) {
        self.kinds[(form - self.variables) as usize] = Kind::Variable(variable as u32);
    }

    fn push(&mut self, kind: Kind, terms: impl IntoIterator<Item = Term>) -> Id {
        for (operand, weight) in terms {
            self.operands.push(operand);
            self.weights.push(weight);
        }
        self.kinds.push(kind);
        self.starts.push(self.operands.len());
        self.len() as Id - 1
    }
}

/// The nonlinear terms of an objective and of some rows.
#[derive(Default)]
pub(crate) struct Functions {
    pub objective: Vec<Term>,
    /// A row of the model and its terms.
    pub rows: Vec<(usize, Vec<Term>)>,
}

impl Functions {
    /// The objective, as row `None`, and then the rows.
    pub fn each(&self) -> impl Iterator<Item = (Option<usize>, &[Term])> + Clone {
        let rows = self.rows.iter().map(|(row, terms)| (Some(*row), &terms[..]));
        [(None, &self.objective[..])].into_iter().chain(rows)
    }

    pub fn roots(&self) -> impl Iterator<Item = Id> + Clone {
        self.each().flat_map(|(_, terms)| terms.iter().map(|term| term.0))
    }
}

/// Finds what expressions depend on, at a cost in proportion to what it finds.
pub(crate) struct Walker {
    seen: Vec<bool>,
    found: Vec<Id>,
}

impl Walker {
    pub fn new(graph: &Graph) -> Self {
        Self { seen: vec![false; graph.len()], found: Vec::new() }
    }

    /// The roots and everything below them, once each and in no particular order.
    pub fn reach(&mut self, graph: &Graph, roots: impl IntoIterator<Item = Id>) -> &mut [Id] {
        self.found.drain(..).for_each(|id| self.seen[id as usize] = false);
        roots.into_iter().for_each(|id| self.visit(id));
        let mut next = 0;
        while let Some(&id) = self.found.get(next) {
            graph.operands(id).iter().for_each(|&operand| self.visit(operand));
            next += 1;
        }
        &mut self.found
    }

    fn visit(&mut self, id: Id) {
        if !std::mem::replace(&mut self.seen[id as usize], true) {
            self.found.push(id);
        }
    }
}
