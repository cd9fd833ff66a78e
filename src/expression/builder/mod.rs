//! A stack machine that builds expressions in a normal form: sums, negations and constant factors
//! are multiplied out, constants are folded, and linear forms are sorted and shared.

mod ramps;
mod switches;

use std::collections::BTreeMap;
use std::hash::{Hash, Hasher};

use rustc_hash::{FxHashMap, FxHasher};

use super::{Class, Graph, Id, Kind, Operator, Term};

const INFINITY: f64 = f64::INFINITY;

/// A constant plus a weighted sum of variables, forms and nonlinear nodes.
#[derive(Clone, Debug, Default)]
pub struct Combination {
    pub constant: f64,
    pub terms: Vec<Term>,
}

impl Combination {
    pub fn number(constant: f64) -> Self {
        Self { constant, terms: Vec::new() }
    }

    pub fn of(term: Term) -> Self {
        Self { constant: 0.0, terms: vec![term] }
    }

    pub fn times(mut self, factor: f64) -> Self {
        self.constant *= factor;
        rescale(&mut self.terms, factor);
        self
    }

    /// Its value, given those of the nodes.
    pub fn value(&self, nodes: &[f64]) -> f64 {
        self.constant
            + self.terms.iter().map(|&(id, weight)| weight * nodes[id as usize]).sum::<f64>()
    }

    /// The size of its largest part, given those of the nodes.
    pub fn size(&self, nodes: &[f64]) -> f64 {
        let parts = self.terms.iter().map(|&(id, weight)| weight.abs() * nodes[id as usize]);
        parts.fold(self.constant.abs(), f64::max)
    }
}

/// A value on the stack: `constant + scale * sum(terms[start..start of the next value])`.
/// The scale is applied late, so that multiples of one form share it.
#[derive(Clone, Copy)]
struct Value {
    start: usize,
    constant: f64,
    scale: f64,
}

pub struct Builder {
    pub graph: Graph,
    /// How many coefficients were copied out of forms that defined variables stand for.
    pub copied: usize,
    values: Vec<Value>,
    terms: Vec<Term>,
    forms: FxHashMap<u64, Id>,
    linear: Vec<Term>,
    operands: Vec<Id>,
}

impl Builder {
    pub fn new(variables: usize) -> Self {
        Self {
            graph: Graph::new(variables),
            copied: 0,
            values: Vec::new(),
            terms: Vec::new(),
            forms: FxHashMap::default(),
            linear: Vec::new(),
            operands: Vec::new(),
        }
    }

    pub fn push(&mut self, constant: f64, terms: &[Term]) {
        self.values.push(Value { start: self.terms.len(), constant, scale: 1.0 });
        self.terms.extend_from_slice(terms);
    }

    pub fn push_text(&mut self, text: &[u8]) {
        let id = self.graph.push(Kind::Text(self.graph.texts.len() as u32), []);
        self.graph.texts.push(text.to_vec());
        self.push(0.0, &[(id, 1.0)]);
    }

    /// Replaces the top two values by their sum.
    pub fn add(&mut self) {
        let (right, left) = (self.pop(), self.pop());
        let scale = if right.start == self.terms.len() {
            left.scale
        } else if left.start == right.start {
            right.scale
        } else {
            rescale(&mut self.terms[left.start..right.start], left.scale);
            rescale(&mut self.terms[right.start..], right.scale);
            1.0
        };
        let constant = left.constant + right.constant;
        self.values.push(Value { start: left.start, constant, scale });
    }

    /// Replaces the top `count` values by the operator's result.
    pub fn apply(&mut self, operator: Operator, count: usize) {
        match operator {
            Operator::PLUS | Operator::SUM => (1..count).for_each(|_| self.add()),
            Operator::MINUS => {
                self.transform(|value| -value);
                self.add();
            }
            Operator::NEGATE => self.transform(|value| -value),
            Operator::TIMES => self.multiply(),
            Operator::DIVIDE => match self.top_constant().filter(|&divisor| divisor != 0.0) {
                Some(divisor) => {
                    self.pop();
                    self.transform(|value| value / divisor);
                }
                None => self.operation(operator, 2),
            },
            Operator::POWER | Operator::CONSTANT_EXPONENT | Operator::CONSTANT_BASE => self.power(),
            Operator::SQUARE => {
                self.push(2.0, &[]);
                self.power();
            }
            Operator::FORALL => (1..count).for_each(|_| self.operation(Operator::AND, 2)),
            Operator::EXISTS => (1..count).for_each(|_| self.operation(Operator::OR, 2)),
            Operator::IMPLIES => self.operation(Operator::IF, 3),
            Operator::PIECEWISE => self.piecewise(count),
            _ => self.operation(operator, count),
        }
    }

    /// Like [`Self::apply`] for an operation copied from a graph, which is in its final form already.
    pub fn repeat(&mut self, operator: Operator, count: usize) {
        if operator.class() == Class::Logical || operator == Operator::PIECEWISE {
            self.pop_operands(count);
            if !self.fold(operator) {
                self.push_node(Kind::Operation(operator), 1.0);
            }
        } else {
            self.apply(operator, count);
        }
    }

    pub fn call(&mut self, import: u32, count: usize) {
        self.pop_operands(count);
        self.push_node(Kind::Call(import), 1.0);
    }

    /// Pops a defined variable's value, as at most one linear and one nonlinear term.
    pub fn pop_definition(&mut self) -> Combination {
        let value = self.pop();
        let linear = self.take_linear(value.start);
        let nonlinear = match self.terms[value.start..] {
            [] => None,
            [term] => Some(term),
            ref terms => Some((self.graph.push(Kind::Sum(0.0), terms.iter().copied()), 1.0)),
        };
        self.terms.truncate(value.start);
        let mut terms: Vec<_> = linear.into_iter().chain(nonlinear).collect();
        rescale(&mut terms, value.scale);
        Combination { constant: value.constant, terms }
    }

    /// The same value as one node, which later definitions will not copy from.
    pub fn cut(&mut self, definition: &Combination) -> Combination {
        self.push(definition.constant, &definition.terms);
        let factors = [(self.pop_operand(), 1.0), (self.number(1.0), 1.0)];
        let node = self.graph.push(Kind::Operation(Operator::TIMES), factors);
        self.graph.cuts.push(node);
        Combination::of((node, 1.0))
    }

    /// Pops a row or objective. Its linear terms go to `linear`, and none of the others is a sum.
    pub fn pop_function(&mut self, mut linear: impl FnMut(usize, f64)) -> Combination {
        let value = self.pop();
        rescale(&mut self.terms[value.start..], value.scale);
        let graph = &self.graph;
        let is_finite = |id, weight: f64| {
            weight.is_finite() && graph.terms(id).all(|term| (weight * term.1).is_finite())
        };
        let is_data = |term: &mut Term| graph.is_linear(term.0) && is_finite(term.0, term.1);
        for (id, weight) in self.terms.extract_if(value.start.., is_data) {
            if let Kind::Variable(j) = graph.kind(id) {
                linear(j as usize, weight);
            }
            self.copied += graph.operands(id).len();
            graph.terms(id).for_each(|(j, a)| linear(j as usize, weight * a));
        }
        let terms = self.terms.drain(value.start..).collect();
        let mut function = Combination { constant: value.constant, terms: self.flatten(terms) };
        self.keep_overflow(&mut function);
        function
    }

    /// A constant or linear term that overflowed stays an expression, so that the model has an error
    /// of evaluation and not of form.
    fn keep_overflow(&mut self, function: &mut Combination) {
        if !function.constant.is_finite() {
            function.terms.push((self.number(1.0), std::mem::take(&mut function.constant)));
        }
        for term in &mut function.terms {
            if self.graph.is_affine(term.0) {
                let factors = [(self.number(term.1), 1.0), (term.0, 1.0)];
                *term = (self.graph.push(Kind::Operation(Operator::TIMES), factors), 1.0);
            }
        }
    }

    /// Opens the sums that defined variables stand for, outermost first so that each opens once.
    fn flatten(&mut self, mut terms: Vec<Term>) -> Vec<Term> {
        let is_sum = |id| matches!(self.graph.kind(id), Kind::Sum(_));
        if !terms.iter().any(|term| is_sum(term.0)) {
            return terms;
        }
        let mut pending = BTreeMap::<Id, f64>::new();
        terms.drain(..).for_each(|(id, weight)| *pending.entry(id).or_default() += weight);
        while let Some((id, weight)) = pending.pop_last() {
            if is_sum(id) {
                for (operand, share) in self.graph.terms(id) {
                    *pending.entry(operand).or_default() += weight * share;
                }
            } else if weight != 0.0 {
                terms.push((id, weight));
            }
        }
        self.copied += terms.len();
        terms.reverse();
        terms
    }

    fn pop(&mut self) -> Value {
        self.values.pop().expect("the reader pushes every operand before its operator")
    }

    fn top_constant(&self) -> Option<f64> {
        self.values.last().filter(|top| top.start == self.terms.len()).map(|top| top.constant)
    }

    /// Applies a linear map to the top value.
    fn transform(&mut self, map: impl Fn(f64) -> f64) {
        let Value { start, constant, scale } = self.pop();
        let scale = map(scale);
        if scale == 0.0 {
            self.terms.truncate(start);
        }
        let constant = if constant == 0.0 { 0.0 } else { map(constant) };
        self.values.push(Value { start, constant, scale });
    }

    fn multiply(&mut self) {
        let top = self.values.len() - 1;
        let [left, right] = [self.values[top - 1], self.values[top]];
        let factor = if left.start == right.start && left.constant.is_finite() {
            self.values.swap_remove(top - 1).constant
        } else if self.top_constant().is_some_and(f64::is_finite) {
            self.pop().constant
        } else {
            return self.product();
        };
        self.transform(|value| value * factor);
    }

    /// Builds `(a u)(b v)` as `ab (u v)`.
    fn product(&mut self) {
        let ((right, b), (left, a)) = (self.pop_multiple(), self.pop_multiple());
        // Terms that cancel can leave a number, and the product is then not a nonlinear term.
        // An infinite factor is not multiplied out, since the sign of the whole decides.
        match [left, right].map(|id| self.graph.as_number(id).filter(|value| value.is_finite())) {
            [Some(factor), _] => self.push_opened(right, a * b * factor),
            [_, Some(factor)] => self.push_opened(left, a * b * factor),
            _ => {
                self.operands.clear();
                self.operands.extend([left, right]);
                self.push_node(Kind::Operation(Operator::TIMES), a * b);
            }
        }
    }

    fn push_opened(&mut self, id: Id, factor: f64) {
        match self.graph.kind(id) {
            Kind::Sum(constant) => {
                self.push(constant, &[]);
                self.terms.extend(self.graph.terms(id));
            }
            _ => self.push(0.0, &[(id, 1.0)]),
        }
        self.transform(|value| value * factor);
    }

    fn power(&mut self) {
        match self.top_constant() {
            Some(1.0) => _ = self.pop(),
            Some(0.0) => {
                let (_, base) = (self.pop(), self.pop());
                self.terms.truncate(base.start);
                self.push(1.0, &[]);
            }
            _ => self.operation(Operator::POWER, 2),
        }
    }

    fn number(&mut self, value: f64) -> Id {
        self.graph.push(Kind::Sum(value), [])
    }

    fn operation(&mut self, operator: Operator, count: usize) {
        self.pop_operands(count);
        self.operate(operator);
    }

    fn operate_on(&mut self, operator: Operator, operands: [Id; 2]) {
        self.operands.clear();
        self.operands.extend(operands);
        self.operate(operator);
    }

    /// Pushes the result of the operator on `operands` and returns true, if constants decide it.
    fn fold(&mut self, operator: Operator) -> bool {
        let graph = &self.graph;
        if matches!(operator, Operator::MAX | Operator::MIN) {
            let idle = Some(if operator == Operator::MAX { -INFINITY } else { INFINITY });
            let first = self.operands[0];
            self.operands.retain(|&id| graph.as_number(id) != idle);
            self.operands.extend(self.operands.is_empty().then_some(first));
        }
        let numbers = self.operands.iter().map(|&id| graph.as_number(id));
        let chosen = match (operator, &self.operands[..]) {
            (Operator::MAX | Operator::MIN, &[only]) => Some(only),
            (Operator::IF, &[test, then, otherwise]) => (graph.as_number(test))
                .filter(|test| !test.is_nan())
                .map(|test| if test != 0.0 { then } else { otherwise }),
            _ => None,
        };
        if let Some(id) = chosen.filter(|&id| graph.as_number(id).is_none_or(f64::is_finite)) {
            self.push_opened(id, 1.0);
            return true;
        }
        // Beside an infinity, all finite values compare alike.
        let is_decided = numbers.clone().all(|number| number.is_some())
            || (operator.compares() && numbers.clone().flatten().any(f64::is_infinite));
        if !is_decided || numbers.clone().flatten().any(f64::is_nan) {
            return false;
        }
        let value = operator.value(&numbers.map(Option::unwrap_or_default).collect::<Vec<_>>());
        value.is_finite().then(|| self.push(value, &[])).is_some()
    }

    fn operate(&mut self, operator: Operator) {
        if self.fold(operator) {
            return;
        }
        self.push_node(Kind::Operation(operator), 1.0);
        if operator == Operator::IF {
            self.restate_switch();
        } else if operator.class() == Class::Logical {
            // Outside a condition, the ASL would give a comparison the derivative of a sum.
            self.push(1.0, &[]);
            self.push(0.0, &[]);
            self.operation(Operator::IF, 3);
        }
    }

    fn push_node(&mut self, kind: Kind, weight: f64) {
        let id = self.graph.push(kind, self.operands.iter().map(|&operand| (operand, 1.0)));
        self.push(0.0, &[(id, weight)]);
    }

    fn pop_operands(&mut self, count: usize) {
        self.operands.clear();
        for _ in 0..count {
            let operand = self.pop_operand();
            self.operands.push(operand);
        }
        self.operands.reverse();
    }

    fn pop_operand(&mut self) -> Id {
        match self.pop_multiple() {
            (id, 1.0) => id,
            term => self.graph.push(Kind::Sum(0.0), [term]),
        }
    }

    /// Pops the top value as a multiple of one node.
    fn pop_multiple(&mut self) -> Term {
        let Value { start, constant, scale } = self.pop();
        if constant.is_infinite() {
            self.terms.truncate(start);
        }
        if self.terms.len() > start + 1 {
            let linear = self.take_linear(start);
            self.terms.splice(start..start, linear);
        }
        rescale(&mut self.terms[start..], scale);
        let multiple = match self.terms[start..] {
            [term] if constant == 0.0 => term,
            ref terms => (self.graph.push(Kind::Sum(constant), terms.iter().copied()), 1.0),
        };
        self.terms.truncate(start);
        multiple
    }

    /// Removes the linear ones from `terms[start..]` and returns their sum as one term.
    fn take_linear(&mut self, start: usize) -> Option<Term> {
        let graph = &self.graph;
        self.linear.clear();
        self.linear.extend(self.terms.extract_if(start.., |term| graph.is_linear(term.0)));
        if self.linear.len() > 1 {
            self.open_forms();
        }
        match self.linear[..] {
            [] | [(_, 0.0)] => None,
            [term] => Some(term),
            _ => Some((self.shared_form(), 1.0)),
        }
    }

    /// Makes `linear` a sorted list of distinct variables.
    fn open_forms(&mut self) {
        let merge = |linear: &mut Vec<Term>| {
            linear.sort_by_key(|term| term.0);
            linear.dedup_by(|next, kept| {
                kept.1 += if next.0 == kept.0 { next.1 } else { 0.0 };
                next.0 == kept.0
            });
            linear.retain(|term| term.1 != 0.0);
        };
        merge(&mut self.linear);
        let first_form = self.linear.partition_point(|term| term.0 < self.graph.variables);
        if first_form < self.linear.len() && self.linear.len() > 1 {
            for (form, weight) in self.linear.split_off(first_form) {
                self.copied += self.graph.operands(form).len();
                self.linear.extend(self.graph.terms(form).map(|(j, a)| (j, weight * a)));
            }
            merge(&mut self.linear);
        }
    }

    fn shared_form(&mut self) -> Id {
        let mut hasher = FxHasher::default();
        self.linear.iter().for_each(|&(j, a)| (j, a.to_bits()).hash(&mut hasher));
        let terms = self.linear.iter().copied();
        match self.forms.get(&hasher.finish()) {
            Some(&form) if self.graph.terms(form).eq(terms.clone()) => form,
            _ => {
                let form = self.graph.push(Kind::Form, terms);
                self.forms.insert(hasher.finish(), form);
                form
            }
        }
    }
}

fn rescale(terms: &mut [Term], scale: f64) {
    if scale != 1.0 {
        terms.iter_mut().for_each(|term| term.1 *= scale);
    }
}
