//! Chooses the linear forms to replace by new variables.
//!
//! A term `g(a'x)` puts the dense block `g''aa'` into the Hessian. With `t = a'x` it costs one
//! more variable and one more row instead. Costs here are flops of one iteration. The residuals of a
//! poorly conditioned fit are lifted whatever they cost.

use super::{Functions, Graph, Id, Kind, Operator, Walker, conditioning};

/// Shorter forms make blocks that the factorisation handles as fast as it would an extra row.
pub(super) const SHORTEST: usize = 16;

/// The ASL builds an entry of a dense block from linked lists, in the time of this many flops.
const HESSIAN_ENTRY_COST: f64 = 16.0;

/// An entry of the matrix is assembled, and used in residuals and solves, at about this cost.
const MATRIX_ENTRY_COST: f64 = 40.0;

/// Lifting changes the path of the iteration, so it must promise this factor,
const LEAST_GAIN: f64 = 3.0;

/// and a saving of about a tenth of a millisecond.
const LEAST_SAVING: f64 = 1e6;

/// The forms to lift, in the order that they were read. `choice` is the option `lift`.
pub(crate) fn choose(graph: &Graph, functions: &Functions, choice: Option<bool>) -> Vec<Id> {
    let mut forms = by_length(graph, functions, choice);
    if choice.is_none() {
        forms.sort_unstable();
        let is_kept = |form: Id| forms.binary_search(&form).is_err();
        let residuals = conditioning::poorly_conditioned(graph, &functions.objective, is_kept);
        forms.extend(residuals.into_iter().flatten());
    }
    forms.sort_unstable();
    forms.dedup();
    forms
}

fn by_length(graph: &Graph, functions: &Functions, choice: Option<bool>) -> Vec<Id> {
    let is_long = |id, least| graph.kind(id) == Kind::Form && graph.operands(id).len() >= least;
    let least = if choice.is_some() { 2 } else { SHORTEST };
    if choice == Some(false) || !graph.nodes().any(|id| is_long(id, least)) {
        return Vec::new();
    }
    let roots = functions.roots().filter(|&id| choice.is_some() || !is_arrow(graph, id));
    let mut forms = Walker::new(graph).reach(graph, roots).to_vec();
    forms.retain(|&id| is_long(id, least));
    if choice.is_none() {
        forms.sort_unstable_by_key(|&id| (std::cmp::Reverse(graph.operands(id).len()), id));
        forms.truncate(best_count(graph, &forms));
    }
    forms
}

/// A variable times a form, whose Hessian has one dense row and no dense block.
fn is_arrow(graph: &Graph, id: Id) -> bool {
    let operands = graph.operands(id);
    graph.kind(id) == Kind::Operation(Operator::TIMES)
        && operands.iter().all(|&operand| graph.is_affine(operand))
        && operands.iter().any(|&operand| matches!(graph.kind(operand), Kind::Variable(_)))
}

/// How many of `forms`, longest first, to lift. Tries a cut at each halving of the length.
fn best_count(graph: &Graph, forms: &[Id]) -> usize {
    let magnitude = |k: usize| forms.get(k).map(|&id| graph.operands(id).len().ilog2());
    let unlifted = Shape::of(graph, forms).dense_cost();
    let cost = |count: usize| {
        let (lifted, kept) = forms.split_at(count);
        Shape::of(graph, lifted).lifted_cost() + Shape::of(graph, kept).dense_cost()
    };
    (1..=forms.len())
        .filter(|&count| magnitude(count - 1) != magnitude(count))
        .map(|count| (count, cost(count)))
        .filter(|&(_, cost)| LEAST_GAIN * cost <= unlifted && cost + LEAST_SAVING <= unlifted)
        .min_by(|a, b| a.1.total_cmp(&b.1))
        .map_or(0, |best| best.0)
}

/// The matrix whose rows are some forms, as the number of entries in each row and column.
struct Shape {
    rows: Vec<f64>,
    columns: Vec<f64>,
}

impl Shape {
    fn of(graph: &Graph, forms: &[Id]) -> Self {
        let mut columns = vec![0.0; graph.nodes().start as usize];
        let entries = forms.iter().flat_map(|&id| graph.terms(id));
        entries.for_each(|(j, _)| columns[j as usize] += 1.0);
        columns.retain(|&count| count > 0.0);
        Self { rows: forms.iter().map(|&id| graph.operands(id).len() as f64).collect(), columns }
    }

    /// Each form makes a clique of its variables.
    fn dense_cost(&self) -> f64 {
        HESSIAN_ENTRY_COST * moment(&self.rows, 2) / 2.0 + factoring(&self.rows, self.columns.len())
    }

    /// Each variable, once eliminated, makes a clique of the new rows that it is in.
    fn lifted_cost(&self) -> f64 {
        MATRIX_ENTRY_COST * moment(&self.rows, 1)
            + moment(&self.columns, 2)
            + factoring(&self.columns, self.rows.len())
    }
}

fn moment(sizes: &[f64], power: i32) -> f64 {
    sizes.iter().map(|size| size.powi(power)).sum()
}

/// Factoring cliques of these sizes costs no more than a dense matrix of the whole order does.
fn factoring(cliques: &[f64], order: usize) -> f64 {
    moment(cliques, 3).min((order as f64).powi(3)) / 3.0
}
