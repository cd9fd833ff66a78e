//! Reads one expression, written operator first, onto the builder's stack.

use super::source::{Result, Source};
use crate::expression::width::WIDE;
use crate::expression::{Arity, Builder, Combination, Import, Operator};

/// The ASL keeps a dense Hessian for each call.
const MOST_ARGUMENTS: usize = 1000;

/// How many terms may be copied when defined variables are multiplied out, which takes about 2 GB.
const MOST_COPIED: usize = 150_000_000;
/// Each time so many more terms were copied, memory is checked for room to go on.
const COPIED_BETWEEN_CHECKS: usize = 1 << 22;
/// The most that a copied term takes when the lists that hold it double.
const BYTES_PER_COPY: usize = 32;

/// A chain of defined variables, each from the one before, multiplies out to the square of its length.
/// If one is this long, all chains are cut into stretches of the second length.
const LONG_CHAIN: u32 = 500;
const STRETCH: u32 = 20;
/// A nonlinear link counts as this many, since its Hessian costs the cube of the length.
const NONLINEAR_LINK: u32 = 5;

/// A long definition that is used many times multiplies out to a square too. It is cut if more terms
/// are copied than the first number, plus the second for each byte read.
const FREE_COPIES: (usize, usize) = (1 << 20, 4);

/// Operators that are newer than the ASL, which evaluates them as built-in functions: the code,
/// the function and its number of arguments.
const BUILT_IN: [(i64, &str, usize); 2] = [(79, "logistic", 1), (80, "signpow", 2)];

#[derive(Clone, Copy)]
enum Action {
    Apply(Operator),
    Call(u32),
}

/// An operator that waits for operands.
struct Pending {
    action: Action,
    count: usize,
    missing: usize,
}

pub struct Expressions {
    pub builder: Builder,
    /// The defined variables met so far.
    definitions: Vec<Option<Combination>>,
    /// The length of the chain that ends in each, and the greatest of those in the current expression.
    links: Vec<u32>,
    most_links: u32,
    pub makes_cuts: bool,
    /// Reading has failed only so that it can begin again, with cuts.
    pub needs_cuts: bool,
    variables: usize,
    /// How many functions the stub declares. The built-in ones in use come after them.
    imports: usize,
    pending: Vec<Pending>,
    /// How many terms may be copied before the next check of the limit and of memory.
    allowance: usize,
}

impl Expressions {
    pub fn new(variables: usize, defined: usize, imports: usize) -> Self {
        let mut builder = Builder::new(variables);
        builder.graph.imports = vec![Import::default(); imports];
        Self {
            builder,
            definitions: vec![None; defined],
            links: vec![0; defined],
            most_links: 0,
            makes_cuts: false,
            needs_cuts: false,
            variables,
            imports,
            pending: Vec::new(),
            allowance: COPIED_BETWEEN_CHECKS,
        }
    }

    pub fn read<'a>(&mut self, source: &mut impl Source<'a>) -> Result<()> {
        loop {
            let pending = self.token(source)?;
            source.end()?;
            if let Some(pending) = pending {
                self.begin(source, pending)?;
            } else if self.reduce() {
                return self.check_size(source);
            }
            self.check_size(source)?;
        }
    }

    /// Reads the index of a variable or defined variable, and pushes it.
    pub fn variable<'a>(&mut self, source: &mut impl Source<'a>) -> Result<()> {
        let j = source.index(self.variables + self.definitions.len(), "variable")?;
        match j.checked_sub(self.variables).map(|k| &self.definitions[k]) {
            None => self.builder.push(0.0, &[(j as u32, 1.0)]),
            Some(Some(value)) => {
                self.builder.push(value.constant, &value.terms);
                self.most_links = self.most_links.max(self.links[j - self.variables]);
            }
            Some(None) => return source.fail(format!("variable {j} is used before it is defined")),
        }
        Ok(())
    }

    /// Begins the sum that a defined variable is.
    pub fn begin_definition(&mut self) {
        self.builder.push(0.0, &[]);
        self.most_links = 0;
    }

    /// Pops the value of defined variable `index`.
    pub fn define(&mut self, index: usize) {
        let (mut value, graph) = (self.builder.pop_definition(), &self.builder.graph);
        let mut links = match value.terms[..] {
            [] => 0,
            [(id, _)] if graph.is_linear(id) => match graph.operands(id).len() > STRETCH as usize {
                true => self.most_links + 1,
                false => 0,
            },
            _ => self.most_links + NONLINEAR_LINK,
        };
        let is_wide = value.terms.iter().any(|term| graph.operands(term.0).len() >= WIDE);
        if self.makes_cuts && (links >= STRETCH || is_wide) {
            (value, links) = (self.builder.cut(&value), 0);
        }
        (self.definitions[index], self.links[index]) = (Some(value), links);
        self.needs_cuts |= links >= LONG_CHAIN;
    }

    /// Pushes an operand or returns an operator.
    fn token<'a>(&mut self, source: &mut impl Source<'a>) -> Result<Option<Pending>> {
        let (action, count) = match source.required_letter()? {
            b'v' => return self.variable(source).map(|()| None),
            b'o' => {
                let code = source.opcode()?;
                self.built_in(code).map_or_else(|| operator(source, code), Ok)?
            }
            b'f' => {
                let import = source.index(self.imports, "function")? as u32;
                match source.count(i32::MAX as usize)? {
                    count if count > MOST_ARGUMENTS => {
                        return source.fail(format!(
                            "a function has {count} arguments, and the limit is {MOST_ARGUMENTS}"
                        ));
                    }
                    0 => {
                        self.builder.call(import, 0);
                        return Ok(None);
                    }
                    count => (Action::Call(import), count),
                }
            }
            b'h' => {
                self.builder.push_text(source.string()?);
                return Ok(None);
            }
            letter => {
                self.builder.push(constant(source, letter)?, &[]);
                return Ok(None);
            }
        };
        Ok(Some(Pending { action, count, missing: count }))
    }

    /// The call that stands for the operator with this code, if one does.
    fn built_in(&mut self, code: i64) -> Option<(Action, usize)> {
        let (_, name, count) = BUILT_IN.into_iter().find(|operator| operator.0 == code)?;
        let imports = &mut self.builder.graph.imports;
        let known = (self.imports..imports.len()).find(|&k| imports[k].name == name.as_bytes());
        let import = known.unwrap_or_else(|| {
            let arguments = count as i32;
            imports.push(Import { name: name.into(), takes_strings: false, arguments });
            imports.len() - 1
        });
        Some((Action::Call(import as u32), count))
    }

    fn begin<'a>(&mut self, source: &mut impl Source<'a>, mut pending: Pending) -> Result<()> {
        if let Action::Apply(Operator::PIECEWISE) = pending.action {
            // The count is of slopes. They and the breakpoints between them must be constants.
            (pending.count, pending.missing) = (2 * pending.count, 1);
            for _ in 1..pending.count {
                let letter = source.required_letter()?;
                self.builder.push(constant(source, letter)?, &[]);
                source.end()?;
            }
        }
        self.pending.push(pending);
        Ok(())
    }

    /// Applies the operators that the operand just pushed completes. True when none is left.
    fn reduce(&mut self) -> bool {
        while let Some(top) = self.pending.last_mut() {
            top.missing -= 1;
            match top.action {
                // A long sum is added up as it arrives, to keep the stack short.
                Action::Apply(Operator::SUM) if top.missing + 1 < top.count => self.builder.add(),
                Action::Apply(Operator::SUM) => {}
                _ if top.missing > 0 => {}
                Action::Apply(operator) => self.builder.apply(operator, top.count),
                Action::Call(import) => self.builder.call(import, top.count),
            }
            if top.missing > 0 {
                return false;
            }
            self.pending.pop();
        }
        true
    }

    fn check_size<'a>(&mut self, source: &impl Source<'a>) -> Result<()> {
        let copied = self.builder.copied;
        self.needs_cuts |=
            !self.makes_cuts && copied > FREE_COPIES.0 + FREE_COPIES.1 * source.offset();
        if self.needs_cuts {
            return source.fail("the defined variables need cuts");
        }
        if copied > self.allowance {
            self.allowance = (copied + COPIED_BETWEEN_CHECKS).min(MOST_COPIED);
            let excess = if copied > MOST_COPIED {
                Some(format!("more than {MOST_COPIED} terms"))
            } else {
                let lacks_room = !can_allocate(self.allowance.saturating_mul(BYTES_PER_COPY));
                lacks_room.then(|| format!("more terms than fit in memory (over {copied})"))
            };
            if let Some(excess) = excess {
                return source.fail(format!(
                    "the defined variables multiply out to {excess}: \
                     make the longest ones ordinary variables, each with an equation"
                ));
            }
        }
        if self.builder.graph.len() > i32::MAX as usize {
            return source.fail("the expressions have more than two billion operations");
        }
        Ok(())
    }
}

/// Asks for the memory without touching it, where a list that failed to grow would end the process.
fn can_allocate(bytes: usize) -> bool {
    let mut room = Vec::<u8>::new();
    let is_granted = room.try_reserve_exact(bytes).is_ok();
    // An allocation that is never used may be optimised away.
    std::hint::black_box(&room);
    is_granted
}

fn operator<'a>(source: &mut impl Source<'a>, code: i64) -> Result<(Action, usize)> {
    let operator = Operator(u8::try_from(code).unwrap_or(u8::MAX));
    let count = match operator.arity() {
        None => return source.fail(format!("there is no operator with the code {code}")),
        Some(Arity::Fixed(count)) => count,
        Some(Arity::List) => {
            source.end()?;
            source.begin();
            match source.count(i32::MAX as usize)? {
                0 => return source.fail("an operator has an empty list of operands"),
                count => count,
            }
        }
    };
    Ok((Action::Apply(operator), count))
}

fn constant<'a>(source: &mut impl Source<'a>, letter: u8) -> Result<f64> {
    match letter {
        b'n' => source.number(),
        b's' => Ok(source.sized(2)? as f64),
        b'l' => Ok(source.sized(4)? as f64),
        _ => source.fail(format!("expected an operand, but found '{}'", letter.escape_ascii())),
    }
}
