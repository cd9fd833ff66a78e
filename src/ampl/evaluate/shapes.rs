//! Finds small terms that have one shape, as a power network has thousands of `u v cos(w)`, where
//! `u`, `v` and `w` are short linear forms.

use rustc_hash::FxHashMap;

use crate::expression::{Builder, Class, Combination, Functions, Graph, Id, Kind, Operator};

/// A larger term may share work with others, which its shape would repeat.
const MOST_NODES: usize = 48;
/// The entries of a term's Hessian are listed one by one, so it has no more variables than this.
const MOST_VARIABLES: usize = 10;
/// Fewer terms would not repay a stub of their own.
const LEAST_ALIKE: usize = 100;

/// A node of a shape. Its operands follow it, by their places in the shape.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Token {
    Argument,
    /// With the bits of its constant.
    Sum(u64),
    Operation(u8),
    /// With the bits of its weight.
    Operand(u8, u64),
}

/// A term with its linear forms left open, as arguments.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(super) struct Shape(Vec<Token>);

/// The terms of one shape.
pub(super) struct Alike {
    pub shape: Shape,
    pub terms: Vec<Id>,
    /// Those of each term in turn.
    pub arguments: Vec<Id>,
}

/// The shapes that many of these distinct `terms` have.
pub(super) fn find(graph: &Graph, terms: &[Id]) -> Vec<Alike> {
    let (mut found, mut numbers) = (Vec::<Alike>::new(), FxHashMap::<Shape, usize>::default());
    let mut reader =
        Reader { graph, shape: Shape::default(), nodes: vec![], arguments: vec![], variables: 0 };
    for &term in terms.iter().filter(|_| terms.len() >= LEAST_ALIKE) {
        if reader.read(term).is_none() {
            continue;
        }
        let number = numbers.get(&reader.shape).copied().unwrap_or_else(|| {
            numbers.insert(reader.shape.clone(), found.len());
            found.push(Alike { shape: reader.shape.clone(), terms: vec![], arguments: vec![] });
            found.len() - 1
        });
        found[number].terms.push(term);
        found[number].arguments.extend(&reader.arguments);
    }
    found.retain(|alike| alike.terms.len() >= LEAST_ALIKE && !alike.arguments.is_empty());
    found
}

struct Reader<'a> {
    graph: &'a Graph,
    shape: Shape,
    nodes: Vec<Id>,
    arguments: Vec<Id>,
    variables: usize,
}

impl Reader<'_> {
    fn read(&mut self, term: Id) -> Option<()> {
        self.shape.0.clear();
        self.nodes.clear();
        self.arguments.clear();
        self.variables = 0;
        self.visit(term, 0)
    }

    fn place(&self, id: Id) -> Option<u8> {
        self.nodes.iter().position(|&node| node == id).map(|place| place as u8)
    }

    fn visit(&mut self, id: Id, depth: usize) -> Option<()> {
        let graph = self.graph;
        if self.place(id).is_some() {
            return Some(());
        }
        (self.nodes.len() + depth < MOST_NODES).then_some(())?;
        let token = match graph.kind(id) {
            _ if graph.is_affine(id) && graph.as_number(id).is_none() => {
                let count = |&id: &Id| graph.operands(id).len().max(1);
                self.variables += graph.operands(id).iter().map(count).sum::<usize>().max(1);
                self.arguments.push(id);
                Token::Argument
            }
            Kind::Sum(constant) if constant.is_finite() => Token::Sum(constant.to_bits()),
            Kind::Operation(operator) if operator.class() == Class::Smooth => {
                Token::Operation(operator.0)
            }
            _ => return None,
        };
        let operands = || graph.terms(id).filter(|_| token != Token::Argument);
        operands().try_for_each(|(operand, _)| self.visit(operand, depth + 1))?;
        self.shape.0.push(token);
        for (operand, weight) in operands() {
            let place = self.place(operand).filter(|_| weight.is_finite())?;
            self.shape.0.push(Token::Operand(place, weight.to_bits()));
        }
        self.nodes.push(id);
        (self.variables <= MOST_VARIABLES).then_some(())
    }
}

impl Shape {
    pub fn arguments(&self) -> usize {
        self.0.iter().filter(|&&token| token == Token::Argument).count()
    }

    pub fn operations(&self) -> usize {
        self.0.iter().filter(|token| matches!(token, Token::Operation(_))).count()
    }

    /// So many rows of this shape, each with variables of its own for arguments.
    pub fn copies(&self, count: usize) -> Option<(Graph, Functions)> {
        let (mut builder, mut functions) =
            (Builder::new(count * self.arguments()), Functions::default());
        let mut variables = 0..;
        for row in 0..count {
            let mut nodes: Vec<Combination> = Vec::new();
            for tokens in self.0.chunk_by(|_, next| matches!(next, Token::Operand(..))) {
                for &token in &tokens[1..] {
                    let Token::Operand(place, weight) = token else { continue };
                    builder
                        .push(nodes[usize::from(place)].constant, &nodes[usize::from(place)].terms);
                    builder.push(f64::from_bits(weight), &[]);
                    builder.apply(Operator::TIMES, 2);
                }
                match tokens[0] {
                    Token::Sum(constant) => {
                        builder.push(f64::from_bits(constant), &[]);
                        builder.apply(Operator::SUM, tokens.len());
                    }
                    Token::Operation(code) => builder.repeat(Operator(code), tokens.len() - 1),
                    _ => builder.push(0.0, &[(variables.next()?, 1.0)]),
                }
                nodes.push(builder.pop_definition());
            }
            functions.rows.push((row, nodes.pop().filter(|term| term.constant == 0.0)?.terms));
        }
        Some((builder.graph, functions))
    }
}
