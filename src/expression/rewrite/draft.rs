//! Builds the expressions, variables and rows that a plan calls for.

use std::ops::Range as Span;

use rustc_hash::FxHashMap;

use super::{Plan, Push, Rewrite, Setting};
use crate::expression::range::{Range, Ranges};
use crate::expression::{Builder, Combination, Functions, Graph, Id, Kind, Operator, Walker};

pub struct Variable {
    pub range: Range,
    pub start: f64,
    pub size: f64,
}

pub struct Row {
    pub range: Range,
    pub size: f64,
}

/// A lower bound if the sign is 1, and an upper bound if it is -1.
#[derive(Clone, Copy)]
pub enum Bound {
    OfVariable(usize, f64),
    OfRow(usize, f64),
}

/// What a model is to be given in place of its expressions. Variables and rows are added after its own.
#[derive(Default)]
pub struct Draft {
    pub graph: Graph,
    pub functions: Functions,
    /// Linear terms to add, as `(row, variable, coefficient)`, and constants. Row `None` is the objective.
    pub linear: Vec<(Option<usize>, usize, f64)>,
    pub constants: Vec<(Option<usize>, f64)>,
    pub variables: Vec<Variable>,
    pub rows: Vec<Row>,
    pub cones: Vec<Span<usize>>,
    /// The rows that are now bounded by zero, each with the factor by which it was steeper before.
    pub restated: Vec<(usize, Combination)>,
    /// Those of them that no longer have a unit.
    pub pure_numbers: Vec<usize>,
    /// Variables with a value at which some term has a kink.
    pub kinks: Vec<(usize, f64)>,
    /// Of each two bounds, one must be met.
    pub pairs: Vec<[Bound; 2]>,
    /// For each old node, whether pairs now stand for it or for something that it is part of.
    pub is_paired: Vec<bool>,
}

/// Each rule leaves its replacement on the builder's stack.
pub(super) struct Drafter<'a> {
    pub graph: &'a Graph,
    pub builder: Builder,
    pub draft: Draft,
    /// What each old node has become.
    copies: Vec<Combination>,
    /// The logarithms of some that are sums of exponentials.
    pub logarithms: FxHashMap<Id, Combination>,
    ranges: Ranges,
    values: &'a [f64],
    sizes: &'a [f64],
    own_rows: usize,
}

impl Plan {
    /// `values` and `sizes` are those of the nodes: at the start, and by their nature.
    pub fn draft(self, setting: &Setting<'_>, values: &[f64], sizes: &[f64]) -> Draft {
        let graph = setting.graph;
        let variables = graph.variables().len()
            + self.lifted.len()
            + self.rewrites().map(Rewrite::variables).sum::<usize>();
        let Self { pushes, mut nodes, rows, mut lifted } = self;
        let mut drafter = Drafter {
            graph,
            builder: Builder::new(variables),
            draft: Draft::default(),
            copies: vec![Combination::default(); graph.len()],
            logarithms: FxHashMap::default(),
            ranges: Ranges::new(graph, setting.bounds),
            values,
            sizes,
            own_rows: setting.rows.len(),
        };
        drafter.draft.is_paired = vec![false; graph.len()];
        let mut walker = Walker::new(graph);
        for (id, rewrite) in &nodes {
            let parts: &[Id] = match rewrite {
                Rewrite::OrderedSegments(..) => walker.reach(graph, [*id]),
                Rewrite::Extreme(..) => &[*id],
                _ => &[],
            };
            parts.iter().for_each(|&id| drafter.draft.is_paired[id as usize] = true);
        }
        for id in graph.nodes().filter(|&id| pushes[id as usize] != Push::default()) {
            match nodes.pop_if(|node| node.0 == id) {
                Some((_, rewrite)) => drafter.replace(&rewrite, sizes[id as usize]),
                None => drafter.copy(id),
            }
            if let Some((_, range)) = lifted.pop_if(|lifted| lifted.0 == id) {
                let start = drafter.value(&Combination::of((id, 1.0)));
                drafter.lift(Variable { range, start, size: sizes[id as usize] });
            }
            drafter.copies[id as usize] = drafter.builder.pop_definition();
        }
        let mut rows = rows.into_iter().peekable();
        for (row, terms) in setting.functions.each() {
            match rows.next_if(|restated| Some(restated.0) == row) {
                Some((i, restated)) => {
                    drafter.replace(&restated.replacement, 1.0);
                    drafter.push(&restated.rest);
                    drafter.builder.apply(Operator::MINUS, 2);
                    drafter.scale(restated.sign);
                    let is_cone = restated.replacement.is_cone();
                    drafter.draft.restated.push((i, restated.steepness));
                    drafter.draft.pure_numbers.extend((!is_cone).then_some(i));
                }
                None => drafter.push(&Combination { constant: 0.0, terms: terms.to_vec() }),
            }
            drafter.pop_function(row);
        }
        Draft { graph: drafter.builder.graph, ..drafter.draft }
    }
}

impl Drafter<'_> {
    fn replace(&mut self, rewrite: &Rewrite, size: f64) {
        match rewrite {
            Rewrite::Constant(value) => self.builder.push(*value, &[]),
            Rewrite::Argument(term) => self.push(&Combination::of(*term)),
            Rewrite::Segments(function, base) => _ = self.segments(function, *base),
            Rewrite::OrderedSegments(function, base) => self.ordered_segments(function, *base),
            Rewrite::Extreme(sign, pieces) => self.extreme(*sign, pieces, size),
            Rewrite::Envelope(sign, pieces) => self.envelope(*sign, pieces, size),
            Rewrite::Norm(entries) => self.norm(entries),
            Rewrite::Quotient(entries, denominator) => self.quotient(entries, denominator),
            Rewrite::LogSumExp(factor, exponents) => self.log_sum_exp(*factor, exponents),
            Rewrite::Softplus(factor, exponents) => self.softplus(*factor, exponents),
            Rewrite::WideLogSumExp(factor, exponents, may_exceed) => {
                self.wide_log_sum_exp(*factor, exponents, *may_exceed)
            }
            Rewrite::LogProduct(unit, product) => self.log_of_product(*unit, product),
            Rewrite::Logistic(product) => self.logistic(product),
            Rewrite::SignedRoot(factor, base, power) => self.signed_root(*factor, *base, *power),
            Rewrite::Monomial(factor, bases) => self.monomial(*factor, bases, false),
            Rewrite::WideRoot(sum, power, may_exceed) => {
                self.wide_root(sum, *power, *may_exceed, size)
            }
            Rewrite::WideMonomial(factor, bases) => self.monomial(*factor, bases, true),
        }
    }

    fn copy(&mut self, id: Id) {
        let graph = self.graph;
        match graph.kind(id) {
            Kind::Operation(operator) => {
                graph.operands(id).iter().for_each(|&operand| self.push_node(operand));
                self.builder.repeat(operator, graph.operands(id).len());
            }
            Kind::Sum(constant) => {
                self.push(&Combination { constant, terms: graph.terms(id).collect() })
            }
            _ => self.builder.push(0.0, &graph.terms(id).collect::<Vec<_>>()),
        }
    }

    fn push_node(&mut self, id: Id) {
        match (self.graph.kind(id), &self.copies[id as usize]) {
            (Kind::Variable(_), _) => self.builder.push(0.0, &[(id, 1.0)]),
            (_, copy) => self.builder.push(copy.constant, &copy.terms),
        }
    }

    /// Pushes a combination of old nodes.
    pub fn push(&mut self, old: &Combination) {
        self.builder.push(old.constant, &[]);
        for &(id, weight) in &old.terms {
            self.push_node(id);
            self.scale(weight);
            self.builder.add();
        }
    }

    pub fn scale(&mut self, factor: f64) {
        self.builder.push(factor, &[]);
        self.builder.apply(Operator::TIMES, 2);
    }

    fn pop_function(&mut self, row: Option<usize>) {
        let Draft { linear, constants, functions, .. } = &mut self.draft;
        let Combination { constant, terms } =
            self.builder.pop_function(|j, a| linear.push((row, j, a)));
        constants.push((row, constant));
        match row {
            None => functions.objective = terms,
            Some(row) => functions.rows.extend((!terms.is_empty()).then_some((row, terms))),
        }
    }

    pub fn next_variable(&self) -> Id {
        self.graph.nodes().start + self.draft.variables.len() as Id
    }

    pub fn variable(&mut self, variable: Variable) -> Id {
        self.draft.variables.push(variable);
        self.next_variable() - 1
    }

    /// Adds a row that keeps a combination of `old` nodes, less one of `new` variables, within `range`.
    pub fn tie(&mut self, old: &Combination, new: &Combination, range: Range, size: f64) {
        self.push(old);
        self.builder.push(new.constant, &new.terms);
        self.builder.apply(Operator::MINUS, 2);
        self.pop_row(range, size);
    }

    /// Adds a row that keeps the value on the stack within `range`.
    pub fn pop_row(&mut self, range: Range, size: f64) {
        self.pop_function(Some(self.own_rows + self.draft.rows.len()));
        self.draft.rows.push(Row { range, size });
    }

    pub fn free_variable(&mut self, start: f64, size: f64) -> Id {
        self.variable(Variable { range: Range::ALL, start, size })
    }

    /// Adds a row that keeps `new` above `old` if the sign is 1, or below it if it is -1. Returns its bound.
    pub fn limit(&mut self, old: &Combination, new: &Combination, sign: f64, size: f64) -> Bound {
        self.tie(old, new, Range::new(f64::NEG_INFINITY, 0.0).scaled(sign), size);
        Bound::OfRow(self.own_rows + self.draft.rows.len() - 1, -sign)
    }

    /// The value at the start, or zero if it has none.
    pub fn value(&self, old: &Combination) -> f64 {
        Some(old.value(self.values)).filter(|value| value.is_finite()).unwrap_or(0.0)
    }

    pub fn size(&self, old: &Combination) -> f64 {
        old.size(self.sizes)
    }

    pub fn range(&self, old: &Combination) -> Range {
        self.ranges.of_sum(old.constant, old.terms.iter().copied())
    }
}
