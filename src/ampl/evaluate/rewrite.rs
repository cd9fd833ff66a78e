//! Writes nonlinear terms as a binary stub for the ASL, with only the variables that they use.

use rustc_hash::FxHashMap;

use super::asl::Image;
use crate::expression::{Functions, Graph, Id, Kind, Operator, Term, Walker, guards};

/// How a written stub relates to the model.
#[derive(Default)]
pub struct Map {
    /// The model's index of each variable.
    pub variables: Vec<usize>,
    /// The model's index of each row, or `None` for a term of its objective.
    pub rows: Vec<Option<usize>>,
    /// The nodes written as defined variables, each with a row of the model that uses it.
    pub defined: Vec<(Id, Option<usize>)>,
    /// The model's variables on which the objective depends.
    pub objective_variables: Vec<usize>,
    /// The model's variable for each entry of the Jacobian, and where each row's entries end.
    pub jacobian: Vec<u32>,
    pub ends: Vec<usize>,
}

impl Map {
    /// The entries of the Jacobian in a row of the stub.
    pub fn span(&self, row: usize) -> std::ops::Range<usize> {
        row.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[row]
    }
}

/// Something that waits to be written.
enum Item {
    Term(Term),
    /// A term that the ASL is to differentiate whole, and not as one of its "groups".
    Ungrouped(Term),
    Number(f64),
}

/// Keeps its work space, so that writing a small part of a large graph is cheap.
pub struct Rewriter<'g> {
    graph: &'g Graph,
    depth: usize,
    walker: Walker,
    /// For a variable or a node that is used twice, its number in the stub.
    numbers: Vec<u32>,
    stack: Vec<Item>,
    bytes: Vec<u8>,
}

const UNNUMBERED: u32 = u32::MAX;

/// The ASL walks all that lies below each `min` or `max`, but stops at a defined variable.
const DEEPEST_EXTREMES: u32 = 500;

impl<'g> Rewriter<'g> {
    /// `depth` bounds the nesting of whatever will be written.
    pub fn new(graph: &'g Graph, depth: usize) -> Self {
        let (walker, numbers) = (Walker::new(graph), vec![0; graph.len()]);
        Self { graph, depth, walker, numbers, stack: Vec::new(), bytes: Vec::new() }
    }

    pub fn rewrite(&mut self, functions: &Functions) -> (Image, Map) {
        let (mut map, imports) = self.number(functions);
        for (number, &import) in imports.iter().enumerate() {
            let import = &self.graph.imports[import as usize];
            self.record(b'F', &[number, import.takes_strings.into(), import.arguments as usize]);
            self.string(&import.name);
        }
        for &(id, _) in &map.defined {
            self.record(b'V', &[self.numbers[id as usize] as usize, 0, 0]);
            self.node(id, &imports);
            self.drain(&imports);
        }
        for (position, (row, terms)) in functions.each().enumerate() {
            match row {
                None => self.record(b'O', &[0, 0]),
                Some(_) => self.record(b'C', &[position - 1]),
            }
            self.sum(0.0, terms.iter().copied());
            for item in &mut self.stack {
                match *item {
                    Item::Term(term) if is_poor_group(self.graph, term.0) => {
                        *item = Item::Ungrouped(term);
                    }
                    _ => {}
                }
            }
            self.drain(&imports);
            self.dependencies(row, terms, &mut map);
        }
        // The ASL refuses a stub without variables.
        let (variables, rows) = (map.variables.len().max(1), map.rows.len());
        let header = format!(
            "b3 0 1 0\n{variables} {rows} 1 0 0\n{rows} 1\n0 0\n{variables} {variables} {variables}\n\
             0 {} 0 0\n0 0 0 0 0\n{} {}\n0 0\n{} 0 0 0 0\n",
            imports.len(),
            map.jacobian.len(),
            map.objective_variables.len(),
            map.defined.len(),
        );
        let mut bytes = std::mem::take(&mut self.bytes);
        bytes.splice(..0, header.bytes());
        let jacobian_entries = map.jacobian.len();
        (
            Image {
                bytes,
                variables,
                rows,
                jacobian_entries,
                depth: self.depth,
                has_imports: !imports.is_empty(),
            },
            map,
        )
    }

    /// Numbers the variables, and the nodes used more than once. Also lists the imports in use.
    fn number(&mut self, functions: &Functions) -> (Map, Vec<u32>) {
        let graph = self.graph;
        let reached = self.walker.reach(graph, functions.roots());
        let uses = &mut self.numbers;
        reached.iter().for_each(|&id| uses[id as usize] = 0);
        let operands = reached.iter().flat_map(|&id| graph.operands(id)).copied();
        operands.chain(functions.roots()).for_each(|id| uses[id as usize] += 1);
        // The ASL evaluates a defined variable even if no branch that uses it is taken.
        for id in guards::to_copy(graph, functions.roots(), reached, uses) {
            uses[id as usize] = 1;
        }
        if self.depth > DEEPEST_EXTREMES as usize {
            cuts_in_nests(graph, reached).for_each(|id| uses[id as usize] += 1);
        }
        let (mut variables, mut shared, mut imports) = (Vec::new(), Vec::new(), Vec::new());
        for &id in &*reached {
            let is_shared = std::mem::replace(&mut uses[id as usize], UNNUMBERED) > 1;
            match graph.kind(id) {
                Kind::Variable(j) => variables.push((j, id)),
                Kind::Text(_) => {}
                _ if is_shared && !graph.is_affine(id) => shared.push(id),
                _ => {}
            }
            if let Kind::Call(import) = graph.kind(id) {
                imports.push(import);
            }
        }
        variables.sort_unstable();
        shared.sort_unstable();
        imports.sort_unstable();
        imports.dedup();
        let numbered = variables.iter().map(|variable| variable.1).zip(0..);
        for (id, number) in numbered.chain(shared.iter().copied().zip(variables.len().max(1)..)) {
            self.numbers[id as usize] = number as u32;
        }
        let map = Map {
            variables: variables.iter().map(|variable| variable.0 as usize).collect(),
            defined: shared.into_iter().map(|id| (id, None)).collect(),
            ..Map::default()
        };
        (map, imports)
    }

    /// Writes the G or J segment, which lists a function's variables.
    fn dependencies(&mut self, row: Option<usize>, terms: &[Term], map: &mut Map) {
        let reached = self.walker.reach(self.graph, terms.iter().map(|term| term.0));
        let mut variables = Vec::new();
        let first_defined = map.variables.len().max(1);
        for number in reached.iter().map(|&id| self.numbers[id as usize] as usize) {
            match number.checked_sub(first_defined) {
                None => variables.push(number),
                Some(k) => map.defined.get_mut(k).into_iter().for_each(|entry| entry.1 = row),
            }
        }
        variables.sort_unstable();
        if !variables.is_empty() {
            let (letter, number) = if row.is_some() { (b'J', map.rows.len()) } else { (b'G', 0) };
            self.record(letter, &[number, variables.len()]);
        }
        for number in variables {
            self.integer(number);
            match row {
                None => map.objective_variables.push(map.variables[number]),
                Some(_) => {
                    // Without a k segment, each entry states its place in the Jacobian.
                    self.integer(map.jacobian.len());
                    map.jacobian.push(map.variables[number] as u32);
                }
            }
            self.bytes.extend(0_f64.to_ne_bytes());
        }
        map.rows.extend(row.map(Some));
        map.ends.extend(row.map(|_| map.jacobian.len()));
    }

    fn drain(&mut self, imports: &[u32]) {
        while let Some(item) = self.stack.pop() {
            let (id, weight) = match item {
                Item::Term(term) => term,
                Item::Ungrouped(term) => {
                    self.operator(Operator::DIVIDE);
                    self.stack.push(Item::Number(1.0));
                    term
                }
                Item::Number(value) => {
                    self.constant(value);
                    continue;
                }
            };
            if weight == -1.0 {
                self.operator(Operator::NEGATE);
            } else if weight != 1.0 {
                self.operator(Operator::TIMES);
                self.constant(weight);
            }
            match self.numbers[id as usize] {
                UNNUMBERED => self.node(id, imports),
                number => self.record(b'v', &[number as usize]),
            }
        }
    }

    /// Writes a node's operator and stacks its operands.
    fn node(&mut self, id: Id, imports: &[u32]) {
        let (graph, count) = (self.graph, self.graph.operands(id).len());
        let mut sign = 1.0;
        match graph.kind(id) {
            Kind::Variable(_) => unreachable!("every variable in use has a number"),
            // The ASL merges each term into a rising list, which is quadratic unless they fall.
            Kind::Form => return self.sum(0.0, graph.terms(id).rev()),
            Kind::Sum(constant) => return self.sum(constant, graph.terms(id)),
            Kind::Text(text) => {
                self.bytes.push(b'h');
                // The ASL cannot read a string of no bytes.
                return self.string(&[&graph.texts[text as usize][..], b"\0"].concat());
            }
            Kind::Call(import) => {
                self.record(b'f', &[imports.partition_point(|&other| other < import), count]);
            }
            Kind::Operation(Operator::PIECEWISE) => self.operator(Operator::LESS),
            Kind::Operation(operator @ (Operator::MIN | Operator::MAX)) => {
                // The ASL's max takes second derivatives from the wrong operand.
                if operator == Operator::MAX {
                    self.operator(Operator::NEGATE);
                    sign = -1.0;
                }
                self.operator(Operator::MIN);
                self.integer(count);
            }
            Kind::Operation(operator) => self.operator(operator),
        }
        let operands = graph.operands(id).iter().rev();
        self.stack.extend(operands.map(|&operand| Item::Term((operand, sign))));
    }

    fn sum(
        &mut self,
        constant: f64,
        terms: impl DoubleEndedIterator<Item = Term> + ExactSizeIterator,
    ) {
        let has_constant = constant != 0.0 || terms.len() == 0;
        match terms.len() + usize::from(has_constant) {
            1 => {}
            2 => self.operator(Operator::PLUS),
            count => {
                self.operator(Operator::SUM);
                self.integer(count);
            }
        }
        self.stack.extend(has_constant.then_some(Item::Number(constant)));
        self.stack.extend(terms.rev().map(Item::Term));
    }

    fn operator(&mut self, operator: Operator) {
        self.record(b'o', &[operator.0.into()]);
    }

    fn constant(&mut self, value: f64) {
        self.bytes.push(b'n');
        self.bytes.extend(value.to_ne_bytes());
    }

    fn record(&mut self, letter: u8, fields: &[usize]) {
        self.bytes.push(letter);
        fields.iter().for_each(|&field| self.integer(field));
    }

    fn string(&mut self, text: &[u8]) {
        self.integer(text.len());
        self.bytes.extend(text);
    }

    fn integer(&mut self, value: usize) {
        self.bytes.extend((value as i32).to_ne_bytes());
    }
}

/// The nodes that, as defined variables, leave no deep nest of `min` and `max`.
fn cuts_in_nests(graph: &Graph, reached: &mut [Id]) -> impl Iterator<Item = Id> {
    reached.sort_unstable();
    let mut depths = FxHashMap::<Id, u32>::default();
    reached.iter().copied().filter(move |&id| {
        let below = graph.operands(id).iter().filter_map(|operand| depths.get(operand)).max();
        let is_extreme = matches!(graph.kind(id), Kind::Operation(Operator::MIN | Operator::MAX));
        let depth = below.copied().unwrap_or(0) + u32::from(is_extreme);
        if (1..DEEPEST_EXTREMES).contains(&depth) {
            depths.insert(id, depth);
        }
        depth == DEEPEST_EXTREMES
    })
}

/// The ASL splits a function of a sum into a "group" of its terms. For a sum of just one nonlinear
/// term, as in `log(1 + exp(a'x))`, that makes the derivatives several times dearer.
fn is_poor_group(graph: &Graph, root: Id) -> bool {
    let mut id = root;
    loop {
        id = match (graph.kind(id), graph.operands(id)) {
            (Kind::Operation(_), &[operand]) => operand,
            (Kind::Operation(Operator::POWER), &[base, _]) => base,
            (Kind::Sum(_), &[operand]) => return !graph.is_linear(operand),
            _ => return false,
        };
    }
}
