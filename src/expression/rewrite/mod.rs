//! Exact rewrites that take kinks, cone tips and overflow out of a model's expressions.
//!
//! A pass from the roots down finds which way the model pushes each node, and asks each rule whether
//! it applies. A pass from the leaves up then builds the new expressions.

mod cone;
pub mod definitions;
mod draft;
mod epigraph;
mod paired;
mod quotient;
mod signed_root;
mod sparse;
mod stable;

pub use draft::{Bound, Draft};
use paired::Pairing;

use super::allowance::Allowance;
use super::curvature::Prover;
use super::piecewise::Piecewise;
use super::range::{Range, Ranges};
use super::{Combination, Functions, Graph, Id, Kind, Operator, Term, Walker, atoms, monotony};

/// The ways in which a change in a node can help the model.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
struct Push {
    down: bool,
    up: bool,
}

impl Push {
    const BOTH: Self = Self { down: true, up: true };

    /// 1 if the model can only gain from a smaller value, and -1 if only from a larger one.
    fn sign(self) -> Option<f64> {
        (self.down != self.up).then_some(if self.down { 1.0 } else { -1.0 })
    }

    fn towards(sign: f64) -> Self {
        Self { down: sign > 0.0, up: sign < 0.0 }
    }

    fn times(self, factor: f64) -> Self {
        if factor < 0.0 { Self { down: self.up, up: self.down } } else { self }
    }
}

/// What takes the place of a node.
enum Rewrite {
    Constant(f64),
    /// A multiple of its own argument.
    Argument(Term),
    Segments(Piecewise, Id),
    /// The largest of the pieces if the sign is 1, and the least if it is -1.
    Envelope(f64, Vec<Combination>),
    /// The same two for any push, with pairs that keep them exact.
    OrderedSegments(Piecewise, Id),
    Extreme(f64, Vec<Combination>),
    Norm(Vec<Combination>),
    /// The sum of the squares, over the denominator.
    Quotient(Vec<Combination>, Combination),
    /// The factor times the logarithm of the sum of the exponentials.
    LogSumExp(f64, Vec<Combination>),
    /// The same for two affine exponents, with a variable for each side of the bend.
    Softplus(f64, [Combination; 2]),
    /// The same for so many exponents that it needs a variable, which may lie above it if the flag is set.
    WideLogSumExp(f64, Vec<Combination>, bool),
    /// The factor times the logarithm of a product with exponentials in it.
    LogProduct(f64, quotient::Factored),
    /// A quotient by a sum of exponentials.
    Logistic(quotient::Factored),
    /// The factor times the product of these `(base, exponent)`.
    Monomial(f64, Vec<Term>),
    /// The same with a variable for its logarithm.
    WideMonomial(f64, Vec<Term>),
    /// A wide sum to this power below 1, as a variable, which may exceed it if the last is true.
    WideRoot(Combination, f64, bool),
    /// The factor times the sign of a node, times its magnitude to this power.
    SignedRoot(f64, Id, f64),
}

impl Rewrite {
    fn name(&self) -> &'static str {
        match self {
            Self::Constant(_) => "fixed term",
            Self::Argument(_) => "monotone term",
            Self::Segments(..) => "piecewise term",
            Self::Envelope(..) => "max or min",
            Self::OrderedSegments(..) | Self::Extreme(..) => "kink as pairs",
            Self::Norm(_) => "norm",
            Self::Quotient(..) => "quotient of squares",
            Self::LogSumExp(..)
            | Self::WideLogSumExp(..)
            | Self::Softplus(..)
            | Self::LogProduct(..)
            | Self::Logistic(_) => "exponential term",
            Self::Monomial(..) | Self::WideMonomial(..) => "product of powers",
            Self::WideRoot(..) => "root of a long sum",
            Self::SignedRoot(..) => "signed root",
        }
    }

    fn is_cone(&self) -> bool {
        matches!(self, Self::Norm(_) | Self::Quotient(..))
    }

    /// In a model that is not convex, the only cone worth the loss of presolve is a norm that can
    /// be zero.
    fn is_worthwhile(&self, is_convex: bool) -> bool {
        match self {
            Self::Norm(entries) => is_convex || entries.iter().all(|entry| !entry.terms.is_empty()),
            Self::Quotient(..) => is_convex,
            _ => true,
        }
    }

    /// The variables that it adds.
    fn variables(&self) -> usize {
        match self {
            Self::Segments(function, _) | Self::OrderedSegments(function, _) => {
                function.pieces.len()
            }
            Self::Extreme(_, pieces) => pieces.len() - 1,
            Self::Envelope(..)
            | Self::SignedRoot(..)
            | Self::WideLogSumExp(..)
            | Self::WideRoot(..)
            | Self::WideMonomial(..) => 1,
            Self::Softplus(..) => 2,
            Self::Norm(entries) => entries.len() + 1,
            Self::Quotient(entries, _) => entries.len() + 2,
            Self::Constant(_)
            | Self::Argument(_)
            | Self::LogSumExp(..)
            | Self::LogProduct(..)
            | Self::Logistic(..)
            | Self::Monomial(..) => 0,
        }
    }
}

/// A row restated as `sign (replacement - rest)`, bounded by zero on the side that the row was.
struct Restated {
    replacement: Rewrite,
    rest: Combination,
    sign: f64,
    /// Where the row is active, its slope is this times that of its new form.
    steepness: Combination,
}

/// Whether rewrites and proofs apply. Nothing is known of an imported function, not even its value,
/// and their arithmetic does not hold for infinities.
pub fn is_understood(graph: &Graph, functions: &Functions) -> bool {
    let is_finite = |&id: &Id| {
        !matches!(graph.kind(id), Kind::Sum(constant) if !constant.is_finite())
            && graph.terms(id).all(|term| term.1.is_finite())
    };
    graph.imports.is_empty()
        && functions.each().flat_map(|function| function.1).all(|term| term.1.is_finite())
        && Walker::new(graph).reach(graph, functions.roots()).iter().all(is_finite)
}

/// The expressions of a model, and what the rest of it says about them.
pub struct Setting<'a> {
    pub graph: &'a Graph,
    pub functions: &'a Functions,
    pub bounds: &'a [Range],
    /// 1 to minimise and -1 to maximise.
    pub sense: f64,
    /// For each row of the model, its bounds and whether it has linear terms.
    pub rows: &'a [(Range, bool)],
}

impl Setting<'_> {
    fn push(&self, row: Option<usize>) -> Push {
        row.map_or(Push::towards(self.sense), |i| {
            let Range { low, high } = self.rows[i].0;
            Push { down: high.is_finite() || !low.is_finite(), up: low.is_finite() }
        })
    }

    /// A one-sided row as `sign`, and terms that with its linear ones must add up to at most a limit.
    fn inequality(&self, row: Option<usize>, terms: &[Term]) -> Option<(f64, Vec<Term>, f64)> {
        let (range, sign) = (self.rows[row?].0, self.push(row).sign()?);
        let limit = if sign > 0.0 { range.high } else { -range.low };
        limit
            .is_finite()
            .then(|| (sign, terms.iter().map(|&(id, w)| (id, sign * w)).collect(), limit))
    }

    fn restate(
        &self,
        ranges: &Ranges,
        allowance: &Allowance,
        row: Option<usize>,
        terms: &[Term],
    ) -> Option<Restated> {
        let (sign, terms, limit) = self.inequality(row.filter(|&i| !self.rows[i].1), terms)?;
        cone::of_row(self.graph, ranges, allowance, sign, &terms, limit)
            .or_else(|| stable::of_row(self.graph, sign, &terms, limit))
            .or_else(|| epigraph::of_row(self.graph, ranges, sign, &terms, limit))
    }

    /// Whether a function curves as it should for each way that the model pushes it.
    fn curves_rightly(&self, prover: &mut Prover<'_>, row: Option<usize>, terms: &[Term]) -> bool {
        let Push { down, up } = self.push(row);
        (!down || prover.sum(terms, 1.0)) && (!up || prover.sum(terms, -1.0))
    }

    /// Whether each of these rows is proved convex as a function, and not merely as a set.
    pub fn are_convex<'t>(&self, mut rows: impl Iterator<Item = (usize, &'t [Term])>) -> bool {
        let (ranges, allowance) =
            (Ranges::new(self.graph, self.bounds), Allowance::new(self.graph));
        let mut prover = Prover::new(self.graph, &ranges, &allowance);
        rows.all(|(row, terms)| self.curves_rightly(&mut prover, Some(row), terms))
    }

    /// Whether the objective and the feasible set are proved convex. A row that is a cone counts only
    /// if it will be `restated` as one, since its own function is not convex.
    pub fn is_convex(&self, restated: bool) -> bool {
        let (ranges, allowance) =
            (Ranges::new(self.graph, self.bounds), Allowance::new(self.graph));
        let mut prover = Prover::new(self.graph, &ranges, &allowance);
        self.functions.each().all(|(row, terms)| {
            self.curves_rightly(&mut prover, row, terms)
                || (restated
                    && self.restate(&ranges, &allowance, row, terms).is_some_and(|row| {
                        match row.replacement {
                            Rewrite::LogSumExp(factor, parts) => {
                                parts.iter().all(|part| prover.sum(&part.terms, factor))
                            }
                            Rewrite::Argument(term) => prover.sum(&[term], 1.0),
                            Rewrite::Norm(_) | Rewrite::Quotient(..) => true,
                            _ => false,
                        }
                    }))
        })
    }
}

/// The rewrites that apply to a model.
pub struct Plan {
    pushes: Vec<Push>,
    /// In falling order of node.
    nodes: Vec<(Id, Rewrite)>,
    rows: Vec<(usize, Restated)>,
    /// The nodes that get a variable within this range, and an equation. In falling order too.
    lifted: Vec<(Id, Range)>,
}

/// Stand-ins within a term that is not convex in them would only add directions of negative
/// curvature. A root or logarithm has just one such direction, and loses its kinks in return.
fn admits_stand_ins(graph: &Graph, prover: &mut Prover<'_>, id: Id, sign: f64) -> bool {
    let operands = graph.operands(id);
    match (graph.kind(id), atoms::power(graph, id)) {
        // `x max(x, 0)` is convex, but `x t` is not.
        (Kind::Operation(Operator::TIMES), None) if Piecewise::of(graph, id).is_some() => false,
        _ if prover.node(id, sign) => true,
        (Kind::Operation(Operator::LOG | Operator::LOG10), _) | (_, Some((_, 0.0..1.0))) => {
            prover.node(operands[0], sign)
        }
        _ => false,
    }
}

impl Plan {
    /// With `all` false, only terms that fixed variables leave without a derivative are replaced.
    /// With `pairs`, so are the kinks that are no epigraph.
    pub fn new(setting: &Setting<'_>, all: bool, is_convex: bool, pairs: bool) -> Option<Self> {
        let graph = setting.graph;
        let (allowance, mut is_in_row) = (Allowance::new(graph), vec![false; graph.len()]);
        let row_roots = setting.functions.roots().skip(setting.functions.objective.len());
        Walker::new(graph)
            .reach(graph, row_roots)
            .iter()
            .for_each(|&id| is_in_row[id as usize] = true);
        let softplus = |id: Id| {
            is_in_row[id as usize].then(|| stable::softplus(graph, &allowance, id)).flatten()
        };
        // A variable that stands for a kink may stray beyond the kink's own values.
        let ranges = Ranges::with(graph, setting.bounds, |id, range| match graph.kind(id) {
            _ if range.only_value().is_some() => range,
            Kind::Operation(Operator::IF) => Range::ALL,
            _ if epigraph::kinked_product(graph, id).is_some() => Range::ALL,
            Kind::Operation(Operator::MIN) => Range { low: f64::NEG_INFINITY, ..range },
            Kind::Operation(operator)
                if epigraph::is_kink(operator)
                    || operator == Operator::DIVIDE
                    || softplus(id).is_some()
                    || atoms::power(graph, id).is_some_and(|power| power.1 == 0.5) =>
            {
                Range { high: f64::INFINITY, ..range }
            }
            _ => range,
        });
        let mut prover = Prover::new(graph, &ranges, &allowance);
        let mut plan = Self {
            pushes: vec![Push::default(); graph.len()],
            nodes: Vec::new(),
            rows: Vec::new(),
            lifted: Vec::new(),
        };
        for (row, terms) in setting.functions.each() {
            let restated = all.then(|| setting.restate(&ranges, &allowance, row, terms)).flatten();
            let restated = restated.filter(|row| row.replacement.is_worthwhile(is_convex));
            match restated.zip(row) {
                Some((restated, row)) => {
                    plan.push_inputs(&restated.replacement, Push::towards(1.0), &ranges);
                    plan.push_terms(restated.rest.terms.iter().copied(), Push::BOTH);
                    plan.rows.push((row, restated));
                }
                None => plan.push_terms(terms.iter().copied(), setting.push(row)),
            }
        }
        let mut has_kink = vec![false; graph.len()];
        for id in graph.nodes() {
            let is_kink = match graph.kind(id) {
                Kind::Operation(Operator::SQRT) => true,
                Kind::Operation(operator) => epigraph::is_kink(operator) || softplus(id).is_some(),
                _ => false,
            };
            has_kink[id as usize] =
                is_kink || graph.operands(id).iter().any(|&operand| has_kink[operand as usize]);
        }
        let mut is_inner_factor = vec![false; graph.len()];
        let mut pairing = (all && pairs).then(|| Pairing::new(graph, &ranges, &allowance));
        for id in graph.nodes().rev() {
            let push = plan.pushes[id as usize];
            let mut as_pairs = || pairing.as_mut().filter(|_| has_kink[id as usize])?.of_node(id);
            let Kind::Operation(operator) = graph.kind(id) else {
                plan.push_terms(graph.terms(id), push);
                as_pairs();
                continue;
            };
            if push == Push::default() {
                continue;
            }
            let one_way = |sign| {
                epigraph::of_node(graph, &ranges, id, operator, sign)
                    .or_else(|| cone::of_node(graph, &ranges, &mut prover, id, sign))
                    .or_else(|| softplus(id).filter(|_| sign > 0.0))
                    .filter(|rewrite| rewrite.is_worthwhile(is_convex))
            };
            // What surrounds a constant was judged at that one value, from which a stand-in could stray.
            let may_stray = ranges.of(id).only_value().is_none();
            let rewrite = stable::constant(graph, &ranges, id).or_else(|| {
                all.then(|| {
                    push.sign()
                        .filter(|_| may_stray)
                        .and_then(one_way)
                        .or_else(|| {
                            stable::of_node(graph, &ranges, &allowance, id, &mut is_inner_factor)
                        })
                        .or_else(|| signed_root::of_node(graph, &allowance, id))
                })
                .flatten()
            });
            match rewrite.or_else(as_pairs) {
                Some(rewrite) => {
                    plan.push_inputs(&rewrite, push, &ranges);
                    plan.nodes.push((id, rewrite));
                }
                None if push.sign().is_some_and(|sign| {
                    has_kink[id as usize] && !admits_stand_ins(graph, &mut prover, id, sign)
                }) =>
                {
                    plan.push_operands(graph, &ranges, id, Push::BOTH);
                }
                None => plan.push_operands(graph, &ranges, id, push),
            }
        }
        if is_convex && plan.rewrites().any(Rewrite::is_cone) {
            plan.restate_quadratic_rows(setting, &allowance);
        }
        plan.keep_sparse(setting, &ranges, all);
        (plan.rewrites().next().is_some() || !plan.lifted.is_empty()).then_some(plan)
    }

    fn rewrites(&self) -> impl Iterator<Item = &Rewrite> {
        let nodes = self.nodes.iter().map(|node| &node.1);
        nodes.chain(self.rows.iter().map(|row| &row.1.replacement))
    }

    /// Beside other cones a quadratic row is best one too, since steps then need no line search.
    fn restate_quadratic_rows(&mut self, setting: &Setting<'_>, allowance: &Allowance) {
        let mut restated = std::mem::take(&mut self.rows).into_iter().peekable();
        self.rows.extend(setting.functions.rows.iter().filter_map(|(i, terms)| {
            restated.next_if(|row| row.0 == *i).or_else(|| {
                let (row, has_linear_terms) =
                    (setting.inequality(Some(*i), terms)?, setting.rows[*i].1);
                Some((*i, cone::of_quadratic_row(setting.graph, allowance, row, has_linear_terms)?))
            })
        }));
    }

    fn push_terms(&mut self, terms: impl Iterator<Item = Term>, push: Push) {
        for (id, weight) in terms {
            let (own, Push { down, up }) = (&mut self.pushes[id as usize], push.times(weight));
            *own = Push { down: own.down || down, up: own.up || up };
        }
    }

    fn push_operands(&mut self, graph: &Graph, ranges: &Ranges, id: Id, push: Push) {
        // A power of 2 or more smooths the kink of an `abs` away.
        let is_smoothed = atoms::power(graph, id).is_some_and(|(base, power)| {
            power >= 2.0
                && graph.kind(base) == Kind::Operation(Operator::ABS)
                && graph.is_affine(graph.operands(base)[0])
        });
        for (k, &operand) in graph.operands(id).iter().enumerate() {
            let passed =
                monotony::of(graph, ranges, id, k).map_or(Push::BOTH, |rise| push.times(rise));
            // A stand-in that is too large must not be what keeps a function within its domain.
            let is_blocked =
                is_smoothed || (passed.down && monotony::has_floor(graph, ranges, id, k));
            self.push_terms(
                [(operand, 1.0)].into_iter(),
                if is_blocked { Push::BOTH } else { passed },
            );
        }
    }

    fn push_inputs(&mut self, rewrite: &Rewrite, push: Push, ranges: &Ranges) {
        let mut each = |parts: &[Combination], push: &dyn Fn(&Combination) -> Push| {
            parts.iter().for_each(|part| self.push_terms(part.terms.iter().copied(), push(part)));
        };
        let to_zero = |part: &Combination| {
            ranges
                .of_sum(part.constant, part.terms.iter().copied())
                .sign()
                .map_or(Push::BOTH, Push::towards)
        };
        match rewrite {
            // A wide root is chosen after its sum has been pushed.
            Rewrite::Constant(_) | Rewrite::WideRoot(..) => {}
            Rewrite::Argument(term) => self.push_terms([*term].into_iter(), push),
            Rewrite::Segments(_, base)
            | Rewrite::OrderedSegments(_, base)
            | Rewrite::SignedRoot(_, base, _) => {
                self.push_terms([(*base, 1.0)].into_iter(), Push::BOTH)
            }
            Rewrite::Extreme(_, pieces) => each(pieces, &|_| Push::BOTH),
            Rewrite::Envelope(_, pieces) => each(pieces, &|_| push),
            Rewrite::LogSumExp(factor, exponents)
            | Rewrite::WideLogSumExp(factor, exponents, _) => {
                each(exponents, &|_| push.times(*factor))
            }
            Rewrite::Softplus(_, exponents) => each(exponents, &|_| Push::BOTH),
            Rewrite::Logistic(product) | Rewrite::LogProduct(_, product) => {
                product.sums.iter().for_each(|sum| each(&sum.exponents, &|_| Push::BOTH));
                let own = if matches!(rewrite, Rewrite::Logistic(_)) { Push::BOTH } else { push };
                self.push_terms(product.exponent.terms.iter().copied(), own);
                self.push_terms(product.others.iter().flatten().copied(), Push::BOTH);
            }
            Rewrite::Norm(entries) => each(entries, &to_zero),
            Rewrite::Quotient(entries, denominator) => {
                each(entries, &to_zero);
                each(std::slice::from_ref(denominator), &|_| Push::towards(-1.0));
            }
            Rewrite::Monomial(_, bases) | Rewrite::WideMonomial(_, bases) => {
                self.push_terms(bases.iter().copied(), push)
            }
        }
    }

    /// How many of each kind of term are rewritten.
    pub fn summary(&self) -> Vec<(&'static str, usize)> {
        let mut counts = std::collections::BTreeMap::new();
        self.rewrites().for_each(|rewrite| *counts.entry(rewrite.name()).or_default() += 1);
        counts
            .extend((!self.lifted.is_empty()).then_some(("long sum or chain", self.lifted.len())));
        counts.into_iter().collect()
    }
}
