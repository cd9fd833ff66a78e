//! What the expressions say about the size of each node.
//!
//! Sizes multiply in a product. The terms of a sum should be alike, and the argument of `exp` or
//! `sin` near 1. Each such wish is a linear equation in the logarithms of the sizes.

use super::{FAR, Graph, Id, Kind, Operator, Term};

/// `log` turns a change of units into an added constant, so its argument says little.
const LOG_ARGUMENT: f64 = 0.1;
/// A cap, like a bound, may be far beyond what it limits.
const CAP: f64 = 0.1;
/// A coefficient this far below its variable's largest, like a high power of a small datum in a fit,
/// says nothing of the variable's size.
const FAINT: f64 = 1e-2;
/// A product of more factors than this gets an unknown of its own, which keeps wishes short.
const MOST_FACTORS: usize = 4;

/// The common logarithm of a size: a constant plus multiples of unknowns.
#[derive(Clone, Copy, Default)]
pub struct Size {
    constant: f64,
    factors: [(u32, f32); MOST_FACTORS],
    count: usize,
}

impl Size {
    pub fn unknown(index: usize) -> Self {
        let mut size = Self { count: 1, ..Self::default() };
        size.factors[0] = (index as u32, 1.0);
        size
    }

    /// Zero and infinity have no size.
    pub fn of(value: f64) -> Option<Self> {
        Self::default().times(value)
    }

    pub fn times(self, value: f64) -> Option<Self> {
        let decades = if value.abs() == 1.0 { 0.0 } else { value.abs().log10() };
        decades.is_finite().then_some(Self { constant: self.constant + decades, ..self })
    }

    fn factors(&self) -> &[(u32, f32)] {
        &self.factors[..self.count]
    }

    /// The logarithm, given those of the unknowns.
    pub fn value(&self, unknowns: &[f64]) -> f64 {
        let terms =
            self.factors().iter().map(|&(k, power)| f64::from(power) * unknowns[k as usize]);
        self.constant + terms.sum::<f64>()
    }
}

/// Wish `k` is that the sum of `factors[starts[k]..starts[k + 1]]` be `targets[k]`.
pub struct Wishes {
    pub unknowns: usize,
    pub starts: Vec<u32>,
    pub factors: Vec<(u32, f32)>,
    pub targets: Vec<f64>,
    pub weights: Vec<f64>,
    /// The wish is that a term be as large as its sum, which a small term may well miss.
    pub is_term: Vec<bool>,
}

impl Wishes {
    pub fn new(unknowns: usize) -> Self {
        let (factors, targets, weights, is_term) = Default::default();
        Self { unknowns, starts: vec![0], factors, targets, weights, is_term }
    }

    pub fn alike(&mut self, a: Option<Size>, b: Option<Size>, weight: f64) {
        self.push(a, b, weight, false);
    }

    pub fn term_of(&mut self, sum: Size, term: Option<Size>) {
        self.push(term, Some(sum), 1.0, true);
    }

    fn push(&mut self, a: Option<Size>, b: Option<Size>, weight: f64, is_term: bool) {
        let (Some(a), Some(b)) = (a, b) else { return };
        let start = self.factors.len();
        self.factors.extend_from_slice(a.factors());
        for &(unknown, power) in b.factors() {
            match self.factors[start..].iter().position(|factor| factor.0 == unknown) {
                Some(k) if self.factors[start + k].1 == power => _ = self.factors.remove(start + k),
                Some(k) => self.factors[start + k].1 -= power,
                None => self.factors.push((unknown, -power)),
            }
        }
        if self.factors.len() > start {
            self.starts.push(self.factors.len() as u32);
            self.targets.push(b.constant - a.constant);
            self.weights.push(weight);
            self.is_term.push(is_term);
        }
    }

    fn fresh(&mut self) -> Size {
        self.unknowns += 1;
        Size::unknown(self.unknowns - 1)
    }

    /// The size of `a b^power`.
    pub fn product(&mut self, a: Option<Size>, b: Option<Size>, power: f64) -> Option<Size> {
        let (mut a, mut b) = (a?, b?);
        while a.count + b.count > MOST_FACTORS {
            let longer = if a.count > b.count { &mut a } else { &mut b };
            let named = self.fresh();
            self.alike(Some(std::mem::replace(longer, named)), Some(named), 1.0);
        }
        a.constant += power * b.constant;
        for &(unknown, own) in b.factors() {
            let k = a.factors().iter().position(|factor| factor.0 == unknown).unwrap_or(a.count);
            a.factors[k] = (unknown, a.factors[k].1 + power as f32 * own);
            a.count = a.count.max(k + 1);
            if a.factors[k].1 == 0.0 {
                a.count -= 1;
                a.factors.swap(k, a.count);
            }
        }
        a.constant.is_finite().then_some(a)
    }

    fn cap(&mut self, size: Option<Size>, cap: f64) {
        self.alike(size, Size::of(cap).filter(|_| cap.abs() < FAR), CAP);
    }

    fn sum(&mut self, terms: impl Iterator<Item = Option<Size>>) -> Option<Size> {
        let mut sized = terms.flatten();
        let first = sized.next()?;
        let Some(second) = sized.next() else { return Some(first) };
        let total = self.fresh();
        [first, second].into_iter().chain(sized).for_each(|term| self.term_of(total, Some(term)));
        Some(total)
    }
}

/// The size of each node that some function uses.
pub struct NodeSizes(Vec<Option<Size>>);

impl NodeSizes {
    /// Adds the graph's wishes. Variable `j` has the size `variable(j)`.
    pub fn new(
        graph: &Graph,
        is_used: &[bool],
        variable: impl Fn(usize) -> Option<Size>,
        wishes: &mut Wishes,
    ) -> Self {
        let mut largest = vec![0.0_f64; graph.nodes().start as usize];
        let forms =
            graph.nodes().filter(|&id| is_used[id as usize] && graph.kind(id) == Kind::Form);
        forms
            .flat_map(|id| graph.terms(id))
            .for_each(|(j, a)| largest[j as usize] = largest[j as usize].max(a.abs()));
        let is_telling = |&(j, a): &Term| a.abs() >= FAINT * largest[j as usize];
        let is_cap = caps(graph, is_used);
        let mut sizes = Self(Vec::with_capacity(graph.len()));
        for id in 0..graph.len() as Id {
            let terms = graph.terms(id).map(|term| sizes.of(term));
            let size = match graph.kind(id) {
                _ if !is_used[id as usize] => None,
                Kind::Variable(j) => variable(j as usize),
                Kind::Form if graph.terms(id).any(|term| is_telling(&term)) => {
                    wishes.sum(graph.terms(id).filter(is_telling).map(|term| sizes.of(term)))
                }
                Kind::Form => wishes.sum(terms),
                Kind::Sum(constant) if is_cap[id as usize] => {
                    let size = wishes.sum(terms);
                    wishes.cap(size, constant);
                    size
                }
                Kind::Sum(constant) => wishes.sum(terms.chain([Size::of(constant)])),
                Kind::Operation(operator) => sizes.of_operation(graph, id, operator, wishes),
                Kind::Call(_) => Some(wishes.fresh()),
                Kind::Text(_) => None,
            };
            sizes.0.push(size);
        }
        sizes
    }

    pub fn each(&self) -> impl Iterator<Item = Option<Size>> + '_ {
        self.0.iter().copied()
    }

    pub fn of(&self, (id, weight): Term) -> Option<Size> {
        self.0[id as usize]?.times(weight)
    }

    fn of_operation(
        &self,
        graph: &Graph,
        id: Id,
        operator: Operator,
        wishes: &mut Wishes,
    ) -> Option<Size> {
        let (operands, one) = (graph.operands(id), Size::of(1.0));
        let each = operands.iter().map(|&operand| self.0[operand as usize]);
        let ends = [operands[0], operands[operands.len() - 1]];
        let [first, last] = ends.map(|operand| self.0[operand as usize]);
        match operator {
            Operator::TIMES => return wishes.product(first, last, 1.0),
            Operator::DIVIDE => return wishes.product(first, last, -1.0),
            Operator::SQRT => return wishes.product(one, first, 0.5),
            Operator::ABS => return first,
            Operator::IF => return wishes.sum(each.skip(1)),
            Operator::MIN | Operator::MAX | Operator::LESS | Operator::PIECEWISE => {
                let size = wishes.sum(each);
                let caps = operands.iter().filter(|&&operand| self.0[operand as usize].is_none());
                caps.filter_map(|&cap| graph.as_number(cap)).for_each(|cap| wishes.cap(size, cap));
                return size;
            }
            Operator::REMAINDER => return wishes.sum(each),
            Operator::POWER => match ends.map(|operand| graph.as_number(operand)) {
                [_, Some(exponent)] => return wishes.product(one, first, exponent),
                [Some(base), _] => wishes.alike(last, Size::of(base.ln().recip()), 1.0),
                _ => each.for_each(|size| wishes.alike(size, one, 1.0)),
            },
            Operator::LOG | Operator::LOG10 => wishes.alike(first, one, LOG_ARGUMENT),
            // An exponent of -25, as in a rate law, is as likely as one of 1.
            Operator::EXP => {
                let value = Some(wishes.fresh());
                wishes.alike(first, one, 1.0);
                wishes.alike(value, one, LOG_ARGUMENT);
                return value;
            }
            Operator::AND | Operator::OR | Operator::NOT | Operator::IFF => {}
            _ if operands.len() == 1 => wishes.alike(first, one, 1.0),
            _ => wishes.alike(first, last, 1.0),
        }
        one
    }
}

/// Marks the operands of kinks whose constants keep them from counting while all else is small, like
/// `c` in `min(x, c)` and `x - c` in `max(0, x - c)`, and those of an `if` that stand for infinity.
fn caps(graph: &Graph, is_used: &[bool]) -> Vec<bool> {
    let constant = |id: Id| if let Kind::Sum(constant) = graph.kind(id) { constant } else { 0.0 };
    let mut is_cap = vec![false; graph.len()];
    for id in graph.nodes().filter(|&id| is_used[id as usize]) {
        use Operator as Is;
        let Kind::Operation(operator) = graph.kind(id) else { continue };
        if !(operator.compares() || matches!(operator, Is::MIN | Is::MAX | Is::IF)) {
            continue;
        }
        let constants: Vec<f64> = graph.operands(id).iter().copied().map(constant).collect();
        let value = operator.value(&constants);
        for (&operand, &own) in graph.operands(id).iter().zip(&constants) {
            is_cap[operand as usize] |= match operator {
                Is::MIN | Is::MAX => own != value,
                Is::LESS | Is::PIECEWISE => value == 0.0,
                _ => own.abs() >= FAR,
            };
        }
    }
    is_cap
}
