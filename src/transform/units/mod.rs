//! Natural units: the size that each variable, each row and the objective can be expected to have.

mod fit;

use crate::expression::Walker;
use crate::expression::size::{NodeSizes, Size, Wishes};
use crate::model::{Model, Node, Sizes, SparseMatrix, Written};

/// The weights of these wishes; that on a term weighs 1.
const GUESS: f64 = 9.0;
const BOUND: f64 = 0.1;
const DECLARED: f64 = 1e3;
/// A size within the first number of decades of a lower bound is raised to within the second of the upper.
const BESIDE_BOUND: (f64, f64) = (2.0, 6.0);
/// No size is taken to be further from 1 than this many decades, so that its square can be held.
const MOST_DECADES: f64 = 100.0;

/// The unknowns are the sizes of the variables, then the rows, then the objective.
struct Survey<'a> {
    model: &'a Model,
    wishes: Wishes,
}

pub(crate) struct Natural {
    pub sizes: Sizes,
    /// The size of each node of the model's expressions, if it has any.
    pub nodes: Vec<f64>,
}

/// `start` is the guess in use, or empty.
pub(crate) fn fit_to(model: &Model, start: &[f64]) -> Natural {
    let (n, m) = (model.n(), model.m());
    let mut survey = Survey { model, wishes: Wishes::new(n + m + 1) };
    survey.slopes(&model.cost, &model.matrix);
    survey.curvature(model.quadratic.entries());
    let nodes = model.written.as_ref().and_then(|written| survey.expressions(written));
    if model.written.is_none() {
        survey.derivatives(start);
    }
    survey.limits();
    let first_guess = survey.wishes.targets.len();
    survey.guesses(start);
    let mut logs = fit::fit(&mut survey.wishes, first_guess);
    for (j, log) in
        logs[..n].iter_mut().enumerate().filter(|(j, _)| model.lower[*j] != model.upper[*j])
    {
        let (lower, upper) = (model.lower[j], model.upper[j]);
        // A lower bound such as 1e-20 on a fraction stands for zero, and so does a guess beside it.
        if (upper - lower).is_finite() && *log < lower.abs().log10() + BESIDE_BOUND.0 {
            *log = log.max((upper - lower).log10() - BESIDE_BOUND.1);
        }
        *log =
            log.min(lower.abs().max(upper.abs()).log10()).max(lower.max(-upper).max(0.0).log10());
    }
    fit::raise_sums_to_their_terms(&survey.wishes, n + m, &mut logs);
    let size = |log: f64| 10_f64.powf(log.clamp(-MOST_DECADES, MOST_DECADES));
    let mut sizes = Sizes {
        variables: logs[..n].iter().copied().map(size).collect(),
        rows: logs[n..n + m].iter().copied().map(size).collect(),
        objective: size(logs[n + m]),
    };
    for j in (0..n).filter(|&j| model.lower[j] == model.upper[j] && model.lower[j] != 0.0) {
        sizes.variables[j] = size(model.lower[j].abs().log10());
    }
    // A lifted variable keeps the coefficient -1 in its row.
    sizes.rows[model.row_count()..].copy_from_slice(&sizes.variables[model.variable_count()..]);
    let nodes = nodes.map(|nodes| {
        nodes.each().map(|node| size(node.map_or(0.0, |node| node.value(&logs)))).collect()
    });
    let mut nodes: Vec<f64> = nodes.unwrap_or_default();
    nodes
        .iter_mut()
        .zip(&sizes.variables[..model.variable_count()])
        .for_each(|(node, size)| *node = *size);
    Natural { sizes, nodes }
}

impl Survey<'_> {
    /// A fixed variable is a number.
    fn variable(&self, j: usize) -> Option<Size> {
        let (lower, upper) = (self.model.lower[j], self.model.upper[j]);
        if lower == upper { Size::of(lower) } else { Some(Size::unknown(j)) }
    }

    fn function(&self, row: Option<usize>) -> Size {
        Size::unknown(self.model.n() + row.unwrap_or(self.model.m()))
    }

    fn limits(&mut self) {
        let model = self.model;
        for (i, (&lower, &upper)) in model.row_lower.iter().zip(&model.row_upper).enumerate() {
            for bound in [Some(lower), (upper != lower).then_some(upper)].into_iter().flatten() {
                self.wishes.term_of(self.function(Some(i)), Size::of(bound));
            }
        }
        for side in model.pairs.iter().flat_map(|pair| pair.sides) {
            if let (Node::Row(i), true) = (side.node, side.distances(model).0 < 0.0) {
                self.wishes.term_of(self.function(Some(i)), Size::of(side.value));
            }
        }
        for j in 0..model.n() {
            for bound in [model.lower[j], model.upper[j]] {
                self.wishes.alike(self.variable(j), Size::of(bound), BOUND);
            }
        }
    }

    fn guesses(&mut self, start: &[f64]) {
        let model = self.model;
        // A guess is not outvoted merely because its variable is in many terms.
        let mut mentions = vec![0.0; self.wishes.unknowns];
        self.wishes.factors.iter().for_each(|factor| mentions[factor.0 as usize] += 1.0);
        for (j, &guess) in start.iter().enumerate().take(model.variable_count()) {
            let guess = guess.max(model.lower[j]).min(model.upper[j]);
            self.wishes.alike(self.variable(j), Size::of(guess), GUESS + mentions[j]);
        }
    }

    fn slopes(&mut self, gradient: &[f64], jacobian: &SparseMatrix) {
        for (j, &slope) in gradient.iter().enumerate() {
            let Some(size) = self.variable(j) else { continue };
            self.wishes.term_of(self.function(None), size.times(slope));
            for (i, slope) in jacobian.column(j) {
                self.wishes.term_of(self.function(Some(i)), size.times(slope));
            }
        }
    }

    /// The diagonal is enough where there is one, and the rest would outvote every other wish.
    fn curvature(&mut self, entries: impl Iterator<Item = (usize, usize, f64)> + Clone) {
        let mut has_diagonal = vec![false; self.model.n()];
        entries.clone().for_each(|(i, j, value)| has_diagonal[j] |= i == j && value != 0.0);
        for (i, j, value) in
            entries.filter(|&(i, j, _)| i == j || !(has_diagonal[i] && has_diagonal[j]))
        {
            let term = self.wishes.product(self.variable(i), self.variable(j), 1.0);
            self.wishes.term_of(self.function(None), term.and_then(|term| term.times(0.5 * value)));
        }
    }

    fn expressions(&mut self, written: &Written) -> Option<NodeSizes> {
        let (n, m) = (self.model.n(), self.model.m());
        for (factors, (first, count)) in
            written.scaling_factors.iter().zip([(0, n), (n, m), (n + m, 1)])
        {
            for &(index, factor) in factors.iter().filter(|factor| count == 1 || factor.0 < count) {
                let unknown = Size::unknown(first + index.min(count - 1));
                self.wishes.alike(Some(unknown), Size::of(factor.recip()), DECLARED);
            }
        }
        self.model.nonlinear.as_ref()?;
        let graph = &*written.lifted_graph;
        let mut is_used = vec![false; graph.len()];
        let mut walker = Walker::new(graph);
        walker
            .reach(graph, written.functions.roots())
            .iter()
            .for_each(|&id| is_used[id as usize] = true);
        let variables: Vec<_> = (0..n).map(|j| self.variable(j)).collect();
        let nodes = NodeSizes::new(graph, &is_used, |j| variables[j], &mut self.wishes);
        for (row, terms) in written.functions.each() {
            terms.iter().for_each(|&term| self.wishes.term_of(self.function(row), nodes.of(term)));
        }
        Some(nodes)
    }

    /// Without expressions, the terms are known by their derivatives at one point within the bounds.
    fn derivatives(&mut self, start: &[f64]) {
        let model = self.model;
        let Some(terms) = &model.nonlinear else { return };
        let inside = |j: usize| {
            let (guess, lower, upper) =
                (start.get(j).copied().unwrap_or(0.0), model.lower[j], model.upper[j]);
            match guess.max(lower).min(upper) {
                x if x == guess && lower < x && x < upper => x,
                _ if (upper - lower).is_finite() => 0.5 * (lower + upper),
                x => x + if x == lower { x.abs() } else { -x.abs() },
            }
        };
        let x: Vec<f64> = (0..model.n()).map(inside).collect();
        let pattern = terms.jacobian_pattern();
        let (mut gradient, mut slopes) = (vec![0.0; model.n()], vec![0.0; pattern.len()]);
        if model.values(&x).is_err() || terms.derivatives(&x, &mut gradient, &mut slopes).is_err() {
            return;
        }
        let entries = pattern.iter().zip(&slopes).map(|(&(i, j), &slope)| (i, j, slope));
        let hessian = model.nonlinear_hessian(&x, &vec![0.0; model.m()]).unwrap_or_default();
        // A slope that the curvature accounts for comes of the guess, and vanishes with it.
        let mut unexplained: Vec<f64> = gradient.iter().map(|slope| 0.5 * slope.abs()).collect();
        for &(i, j, value) in &hessian {
            unexplained[i] -= (value * x[j]).abs();
            unexplained[j] -= (value * x[i]).abs() * f64::from(i != j);
        }
        gradient.iter_mut().zip(unexplained).for_each(|(g, rest)| *g *= f64::from(rest > 0.0));
        self.slopes(&gradient, &SparseMatrix::collect(model.m(), model.n(), entries));
        self.curvature(hessian.into_iter());
    }
}
