//! Variables for wide sums and for the links of long chains, which keep derivatives sparse.
//!
//! `f(g1(x1) + ... + gn(xn))` has a dense Hessian. With `t` for the sum, and a row that says so, it has
//! a diagonal one.

use super::draft::{Drafter, Variable};
use super::epigraph::is_kink;
use super::{Plan, Push, Rewrite, Setting};
use crate::expression::allowance::Allowance;
use crate::expression::lift::SHORTEST;
use crate::expression::range::{Range, Ranges};
use crate::expression::width::{Counter, WIDE};
use crate::expression::{Combination, Graph, Id, Kind, Operator, atoms};

/// Where a node stands in the rewritten functions.
#[derive(Clone, Copy, Default)]
struct Place {
    /// It is evaluated whichever branch an `if` takes.
    is_needed: bool,
    /// It is within some function other than a sum.
    is_inner: bool,
}

impl Rewrite {
    /// Whether new variables take the place of the whole node.
    fn stands_in(&self) -> bool {
        self.variables() > 0 || matches!(self, Self::Constant(_))
    }
}

impl Plan {
    /// Chooses the nodes that get a variable and an equation: the cuts in chains and, if `all`, whatever
    /// is wide.
    pub(super) fn keep_sparse(&mut self, setting: &Setting<'_>, ranges: &Ranges, all: bool) {
        let graph = setting.graph;
        let mut is_variable = vec![false; graph.len()];
        self.nodes.iter().for_each(|(id, rewrite)| is_variable[*id as usize] = rewrite.stands_in());
        let is_used = |id: &Id| self.pushes[*id as usize] != Push::default();
        for id in graph.cuts.iter().copied().filter(is_used) {
            if !std::mem::replace(&mut is_variable[id as usize], true) {
                self.lifted.push((id, Range::ALL));
            }
        }
        if all && graph.variables().len() >= WIDE {
            let places = self.places(setting, &is_variable);
            let (counter, allowance) = (Counter::new(graph), Allowance::new(graph));
            let widths = vec![1; graph.len()];
            self.lift_wide(
                ranges,
                &places,
                Widths { graph, counter, allowance, widths, is_variable },
            );
        }
        self.lifted.sort_unstable_by_key(|lifted| std::cmp::Reverse(lifted.0));
    }

    fn places(&self, setting: &Setting<'_>, is_variable: &[bool]) -> Vec<Place> {
        let graph = setting.graph;
        let mut places = vec![Place::default(); graph.len()];
        setting.functions.roots().for_each(|id| places[id as usize].is_needed = true);
        for id in graph.nodes().rev() {
            let Place { is_needed, is_inner } = places[id as usize];
            let (guards, is_inner) = match graph.kind(id) {
                Kind::Operation(_) if is_variable[id as usize] => (false, is_inner),
                Kind::Operation(operator) => (operator.guards(), is_needed || is_inner),
                _ => (false, is_inner),
            };
            for (k, &operand) in graph.operands(id).iter().enumerate() {
                places[operand as usize].is_needed |= is_needed && (k == 0 || !guards);
                places[operand as usize].is_inner |= is_inner;
            }
        }
        places
    }

    fn lift_wide(&mut self, ranges: &Ranges, places: &[Place], mut widths: Widths<'_>) {
        let graph = widths.graph;
        let mut roots = Vec::new();
        let mut rewrites = self.nodes.iter_mut().rev().peekable();
        for id in graph.nodes() {
            let rewrite = rewrites.next_if(|node| node.0 == id).map(|node| &mut node.1);
            let (place, push) = (places[id as usize], self.pushes[id as usize]);
            let is_curved = matches!(graph.kind(id), Kind::Operation(_))
                && push != Push::default()
                && !widths.is_variable[id as usize];
            let is_root = |&(sum, power): &(Id, f64)| {
                (0.0..1.0).contains(&power) && matches!(graph.kind(sum), Kind::Sum(_))
            };
            if let Some((sum, power)) = atoms::power(graph, id).filter(is_root)
                && (is_curved && place.is_needed && rewrite.is_none() && push.sign() == Some(1.0))
                && (!graph.is_affine(sum) && widths.is_wide(sum))
                && let Some(sum) = atoms::opened(graph, &widths.allowance, sum)
                && sum.terms.iter().all(|term| !widths.is_wide(term.0))
            {
                roots.push((id, Rewrite::WideRoot(sum, power, !place.is_inner)));
                widths.make_variable(id);
                continue;
            }
            for &operand in graph.operands(id).iter().filter(|_| is_curved) {
                if self.pushes[operand as usize] != Push::default()
                    && places[operand as usize].is_needed
                    && !graph.is_affine(operand)
                    && !matches!(graph.kind(operand), Kind::Operation(kink) if is_kink(kink))
                    && widths.is_wide(operand)
                {
                    widths.make_variable(operand);
                    self.lifted.push((operand, domain(graph, ranges, id, operand)));
                }
            }
            widths.add_up(id);
            if let Some(rewrite) = rewrite.filter(|_| is_curved && place.is_needed)
                && matches!(rewrite, Rewrite::LogSumExp(..) | Rewrite::Monomial(..))
                && widths.is_wide(id)
            {
                widen(rewrite, push.sign() == Some(1.0) && !place.is_inner);
                widths.make_variable(id);
            }
        }
        self.nodes.extend(roots);
        self.nodes.sort_by_key(|node| std::cmp::Reverse(node.0));
        for (_, row) in &mut self.rows {
            if matches!(&row.replacement, Rewrite::LogSumExp(_, all) if widths.is_wide_list(all)) {
                widen(&mut row.replacement, true);
            }
        }
    }

    /// Whether a convex model stays so. A curved equation is not convex.
    pub fn keeps_convexity(&self) -> bool {
        let has_equation = |rewrite: &Rewrite| {
            matches!(
                rewrite,
                Rewrite::WideMonomial(..)
                    | Rewrite::WideLogSumExp(_, _, false)
                    | Rewrite::WideRoot(_, _, false)
            )
        };
        self.lifted.is_empty() && !self.rewrites().any(has_equation)
    }
}

fn widen(rewrite: &mut Rewrite, is_pushed_down: bool) {
    *rewrite = match std::mem::replace(rewrite, Rewrite::Constant(0.0)) {
        Rewrite::LogSumExp(factor, exponents) => {
            Rewrite::WideLogSumExp(factor, exponents, is_pushed_down)
        }
        Rewrite::Monomial(factor, bases) => Rewrite::WideMonomial(factor, bases),
        other => other,
    };
}

/// A variable may stray from its node, so it gets a bound where the node's sign keeps `parent` defined.
fn domain(graph: &Graph, ranges: &Ranges, parent: Id, operand: Id) -> Range {
    let needs_sign = match (graph.kind(parent), atoms::power(graph, parent)) {
        (_, Some((_, power))) => power < 0.0 || power.fract() != 0.0,
        (Kind::Operation(Operator::DIVIDE), _) => graph.operands(parent)[1] == operand,
        (kind, _) => matches!(kind, Kind::Operation(Operator::LOG | Operator::LOG10)),
    };
    let sign = ranges.of(operand).sign().filter(|_| needs_sign);
    sign.map_or(Range::ALL, |sign| Range::new(0.0, f64::INFINITY).scaled(sign))
}

/// For each node so far, a bound on its number of variables. A long form counts as one, since it is
/// lifted by itself where that pays.
struct Widths<'a> {
    graph: &'a Graph,
    counter: Counter,
    allowance: Allowance,
    widths: Vec<usize>,
    is_variable: Vec<bool>,
}

impl Widths<'_> {
    fn add_up(&mut self, id: Id) {
        let operands = self.graph.operands(id);
        let is_long_form = self.graph.kind(id) == Kind::Form && operands.len() >= SHORTEST;
        if !is_long_form && !self.is_variable[id as usize] {
            let total: usize = operands.iter().map(|&k| self.widths[k as usize]).sum();
            self.widths[id as usize] = total.min(WIDE);
        }
    }

    fn make_variable(&mut self, id: Id) {
        (self.is_variable[id as usize], self.widths[id as usize]) = (true, 1);
    }

    /// The bound counts repeats, so a high one is checked.
    fn is_wide(&mut self, id: Id) -> bool {
        if self.widths[id as usize] >= WIDE {
            let is_variable = |id: Id| self.is_variable[id as usize];
            let count = self.counter.below(self.graph, &self.allowance, [id], is_variable);
            self.widths[id as usize] = count.unwrap_or(0);
        }
        self.widths[id as usize] >= WIDE
    }

    fn is_wide_list(&mut self, parts: &[Combination]) -> bool {
        let nodes = parts.iter().flat_map(|part| &part.terms).map(|term| term.0);
        let is_variable = |id: Id| self.is_variable[id as usize];
        parts.len() > 1
            && nodes.clone().map(|id| self.widths[id as usize]).sum::<usize>() >= WIDE
            && self.counter.below(self.graph, &self.allowance, nodes, is_variable) == Some(WIDE)
    }
}

impl Drafter<'_> {
    /// Replaces the value on the stack by a variable, with an equation that says so.
    pub(super) fn lift(&mut self, variable: Variable) {
        let (size, stand_in) = (variable.size, [(self.variable(variable), 1.0)]);
        self.builder.push(0.0, &stand_in);
        self.builder.apply(Operator::MINUS, 2);
        self.pop_row(Range::new(0.0, 0.0), size);
        self.builder.push(0.0, &stand_in);
    }

    /// `r` is `(sum g)^(1/p)` if `sum g / r^(p-1)` is `r`. For a p-norm that is its perspective, which is convex.
    /// With a variable for the sum instead, the root's infinite slope would draw that variable to zero.
    pub(super) fn wide_root(&mut self, sum: &Combination, power: f64, may_exceed: bool, size: f64) {
        let start =
            Some(self.value(sum).powf(power)).filter(|root| root.is_normal()).unwrap_or(size);
        let root = self.variable(Variable { range: Range::new(0.0, f64::INFINITY), start, size });
        self.builder.push(0.0, &[(root, -1.0)]);
        for part in sum
            .terms
            .iter()
            .copied()
            .map(Combination::of)
            .chain([Combination::number(sum.constant)])
        {
            self.push(&part);
            self.builder.push(0.0, &[(root, 1.0)]);
            self.builder.push(1.0 - power.recip(), &[]);
            self.builder.apply(Operator::POWER, 2);
            self.builder.apply(Operator::TIMES, 2);
            self.builder.add();
        }
        self.pop_row(Range::new(if may_exceed { f64::NEG_INFINITY } else { 0.0 }, 0.0), size);
        self.builder.push(0.0, &[(root, 1.0)]);
    }

    /// `t` is `log(sum exp(g))` if `sum exp(g - t)` is 1, and is above it if that is less.
    pub(super) fn wide_log_sum_exp(
        &mut self,
        factor: f64,
        exponents: &[Combination],
        may_exceed: bool,
    ) {
        let values = || exponents.iter().map(|exponent| self.value(exponent));
        let largest = values().fold(f64::MIN, f64::max);
        let start = largest + values().map(|value| (value - largest).exp()).sum::<f64>().ln();
        let top = self.variable(Variable { range: Range::ALL, start, size: 1.0 });
        self.builder.push(0.0, &[]);
        for exponent in exponents {
            self.push(exponent);
            self.builder.push(0.0, &[(top, -1.0)]);
            self.builder.add();
            self.builder.apply(Operator::EXP, 1);
            self.builder.add();
        }
        self.pop_row(Range::new(if may_exceed { f64::NEG_INFINITY } else { 1.0 }, 1.0), 1.0);
        self.builder.push(0.0, &[(top, factor)]);
    }
}
