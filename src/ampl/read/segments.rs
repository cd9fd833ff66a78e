//! Reads the segments that follow the header, and checks that they are all that it promised.

use super::Contents;
use super::expressions::Expressions;
use super::header::Header;
use super::source::{Result, Source};
use crate::ampl::suffix::Suffix;
use crate::expression::{Import, Operator};
use crate::model::Sense;

/// The ASL's limit.
const LONGEST_FUNCTION_NAME: usize = 127;

/// The segments that come once for each of several things, with what the things are.
const NUMBERED: [(u8, &str); 7] = [
    (b'F', "function"),
    (b'V', "defined variable"),
    (b'C', "row"),
    (b'L', "logical constraint"),
    (b'O', "objective"),
    (b'J', "row"),
    (b'G', "objective"),
];

pub struct Segments<'h, S> {
    source: S,
    header: &'h Header,
    /// The objective to keep.
    objective: Option<usize>,
    contents: Contents,
    expressions: Expressions,
    /// Which segments of each kind in [`NUMBERED`] were met.
    seen: [Vec<bool>; 7],
    /// The entries of the Jacobian in each column, and what the k segment says of them.
    column_counts: Vec<u32>,
    column_ends: Option<Vec<usize>>,
    gradient_entries: usize,
}

impl<'a, 'h, S: Source<'a> + Clone> Segments<'h, S> {
    pub fn new(source: S, header: &'h Header, objective: Option<usize>) -> Self {
        let Header { variables, rows, objectives, logical_rows, imports, defined, .. } = *header;
        let expressions = Expressions::new(variables, defined, imports);
        let counts = [imports, defined, rows, logical_rows, objectives, rows, objectives];
        let (cost, row_constants) = (vec![0.0; variables], vec![0.0; rows]);
        Self {
            source,
            header,
            objective,
            contents: Contents { cost, row_constants, ..Contents::default() },
            expressions,
            seen: counts.map(|count| vec![false; count]),
            column_counts: vec![0; variables],
            column_ends: None,
            gradient_entries: 0,
        }
    }

    pub fn read(mut self) -> Result<Contents> {
        let beginning = self.source.clone();
        let mut outcome = self.read_all();
        if self.expressions.needs_cuts {
            self = Self::new(beginning, self.header, self.objective);
            self.expressions.makes_cuts = true;
            outcome = self.read_all();
        }
        outcome.map(|()| Contents { graph: self.expressions.builder.graph, ..self.contents })
    }

    fn read_all(&mut self) -> Result<()> {
        let Header { variables, rows, .. } = *self.header;
        while let Some(letter) = self.source.letter() {
            match letter {
                b'F' => self.import()?,
                b'V' => self.definition()?,
                b'C' => self.row()?,
                b'L' => self.logical_row()?,
                b'O' => self.objective()?,
                b'J' => self.jacobian_row()?,
                b'G' => self.gradient()?,
                b'S' => self.suffix()?,
                b'k' | b'K' => self.columns(letter == b'k')?,
                b'b' => self.contents.bounds = self.bounds(variables, false)?,
                b'r' => self.contents.row_bounds = self.bounds(rows, true)?,
                b'x' => self.contents.start = self.guess(variables, "variable")?,
                b'd' => self.contents.dual_start = self.guess(rows, "row")?,
                _ => {
                    let letter = letter.escape_ascii();
                    return self.source.fail(format!("no segment starts with '{letter}'"));
                }
            }
        }
        self.check_complete()
    }

    /// Reads a segment's number, which must be in range and new.
    fn number(&mut self, letter: u8) -> Result<usize> {
        let kind = NUMBERED.iter().position(|kind| kind.0 == letter).unwrap_or_default();
        let (seen, what) = (&mut self.seen[kind], NUMBERED[kind].1);
        let first = if letter == b'V' { self.header.variables } else { 0 };
        let number = self.source.index(first + seen.len(), what)?;
        let Some(index) = number.checked_sub(first) else {
            return self.source.fail(format!("variable {number} is not a defined variable"));
        };
        if std::mem::replace(&mut seen[index], true) {
            return self.source.fail(format!("segment {}{number} comes twice", letter as char));
        }
        Ok(index)
    }

    fn import(&mut self) -> Result<()> {
        let index = self.number(b'F')?;
        let takes_strings = self.source.integer()? & 1 == 1;
        let arguments = self.source.integer()? as i32;
        let name = self.source.name()?.to_vec();
        if !(1..LONGEST_FUNCTION_NAME).contains(&name.len()) {
            return self.source.fail(format!("a function's name has {} bytes", name.len()));
        }
        self.expressions.builder.graph.imports[index] = Import { name, takes_strings, arguments };
        self.source.end()
    }

    fn expression(&mut self) -> Result<()> {
        self.source.end()?;
        self.expressions.read(&mut self.source)
    }

    fn definition(&mut self) -> Result<()> {
        let index = self.number(b'V')?;
        let count = self.source.count(self.header.variables + self.header.defined)?;
        self.source.integer()?;
        self.expressions.begin_definition();
        for _ in 0..count {
            self.source.end()?;
            self.source.begin();
            self.expressions.variable(&mut self.source)?;
            let builder = &mut self.expressions.builder;
            builder.push(self.source.number()?, &[]);
            builder.apply(Operator::TIMES, 2);
            builder.add();
        }
        self.expression()?;
        self.expressions.builder.add();
        self.expressions.define(index);
        Ok(())
    }

    fn row(&mut self) -> Result<()> {
        let row = self.number(b'C')?;
        self.expression()?;
        let Contents { entries, row_constants, functions, .. } = &mut self.contents;
        let builder = &mut self.expressions.builder;
        let function = builder.pop_function(|j, a| entries.push((row as u32, j as u32, a)));
        row_constants[row] = function.constant;
        if !function.terms.is_empty() {
            functions.rows.push((row, function.terms));
        }
        Ok(())
    }

    fn logical_row(&mut self) -> Result<()> {
        self.number(b'L')?;
        self.expression()?;
        self.expressions.builder.pop_definition();
        Ok(())
    }

    fn objective(&mut self) -> Result<()> {
        let index = self.number(b'O')?;
        let sense = if self.source.integer()? == 0 { Sense::Minimize } else { Sense::Maximize };
        self.expression()?;
        if Some(index) != self.objective {
            self.expressions.builder.pop_definition();
            return Ok(());
        }
        let contents = &mut self.contents;
        let function = self.expressions.builder.pop_function(|j, a| contents.cost[j] += a);
        (contents.sense, contents.constant) = (sense, function.constant);
        contents.functions.objective = function.terms;
        Ok(())
    }

    /// Reads a count, then that many records of an index and a number. Returns the count.
    fn pairs(
        source: &mut S,
        limit: usize,
        what: &str,
        value: impl Fn(&mut S) -> Result<f64>,
        mut take: impl FnMut(usize, f64),
    ) -> Result<usize> {
        let count = source.count(limit)?;
        source.end()?;
        for _ in 0..count {
            source.begin();
            take(source.index(limit, what)?, value(source)?);
            source.end()?;
        }
        Ok(count)
    }

    fn jacobian_row(&mut self) -> Result<()> {
        let row = self.number(b'J')? as u32;
        let (source, variables) = (&mut self.source, self.header.variables);
        for _ in 0..source.count(variables)? {
            source.end()?;
            source.begin();
            let j = source.index(variables, "variable")?;
            // Without a k segment, an entry also states its place in the Jacobian.
            if self.column_ends.is_none() && source.may_have_two_more() {
                source.index(self.header.jacobian_entries, "Jacobian entry")?;
            }
            let coefficient = source.number()?;
            self.column_counts[j] += 1;
            if coefficient != 0.0 {
                self.contents.entries.push((row, j as u32, coefficient));
            }
        }
        source.end()
    }

    fn gradient(&mut self) -> Result<()> {
        let is_kept = Some(self.number(b'G')?) == self.objective;
        let take = |j: usize, a| self.contents.cost[j] += if is_kept { a } else { 0.0 };
        self.gradient_entries +=
            Self::pairs(&mut self.source, self.header.variables, "variable", S::number, take)?;
        Ok(())
    }

    fn guess(&mut self, size: usize, what: &str) -> Result<Vec<f64>> {
        let mut guess = vec![0.0; size];
        // A client may pass on the NaN that a failed solve left it. That is no guess.
        let take = |k: usize, value: f64| guess[k] = if value.is_nan() { 0.0 } else { value };
        let count = Self::pairs(&mut self.source, size, what, S::real, take)?;
        Ok(if count == 0 { Vec::new() } else { guess })
    }

    fn suffix(&mut self) -> Result<()> {
        let Header { variables, rows, logical_rows, objectives, .. } = *self.header;
        let kind = self.source.integer()?;
        if !(0..8).contains(&kind) {
            return self.source.fail(format!("there is no kind of suffix with the code {kind}"));
        }
        let owners = [
            (variables, "variable"),
            (rows + logical_rows, "row"),
            (objectives, "objective"),
            (1, "problem"),
        ];
        let (limit, what) = owners[kind as usize % 4];
        let count = self.source.count(limit)?;
        let name = self.source.name()?;
        let is_scaling = name == b"scaling_factor";
        let mut wanted = Suffix::wanted(name, kind as usize % 4);
        self.source.end()?;
        for _ in 0..count {
            self.source.begin();
            let index = self.source.index(limit, what)?;
            let value = if kind < 4 { self.source.whole()? } else { self.source.real()? };
            if kind % 4 == 0 {
                self.contents.set_suffixes.take(name, index, value);
            }
            let is_kept = kind % 4 != 2 || Some(index) == self.objective;
            if let Some(factors) = self.contents.scaling_factors.get_mut(kind as usize % 4)
                && is_scaling
                && is_kept
                && value.is_normal()
            {
                factors.push((index, value.abs()));
            }
            wanted.iter_mut().for_each(|suffix| suffix.values.push((index, value)));
            self.source.end()?;
        }
        self.contents.suffixes.extend(wanted);
        Ok(())
    }

    fn columns(&mut self, is_cumulative: bool) -> Result<()> {
        let (count, wanted) = (self.source.integer()?, self.header.variables as i64 - 1);
        if count.max(0) != wanted.max(0) {
            return self.source.fail(format!("there are {count} column counts, not {wanted}"));
        }
        self.source.end()?;
        let ends = self.column_ends.insert(Vec::new());
        let mut end = 0;
        for _ in 0..count {
            self.source.begin();
            let entries = self.source.count(self.header.jacobian_entries)?;
            end = if is_cumulative { entries } else { end + entries };
            ends.push(end);
            self.source.end()?;
        }
        Ok(())
    }

    fn bounds(&mut self, count: usize, of_rows: bool) -> Result<(Vec<f64>, Vec<f64>)> {
        const NONE: f64 = f64::INFINITY;
        let source = &mut self.source;
        source.end()?;
        let mut bounds = (Vec::with_capacity(count), Vec::with_capacity(count));
        for index in 0..count {
            bounds.extend([match source.required_letter()? {
                b'0' => (source.number()?, source.number()?),
                b'1' => (-NONE, source.number()?),
                b'2' => (source.number()?, NONE),
                b'3' => (-NONE, NONE),
                b'4' => source.number().map(|value| (value, value))?,
                b'5' if of_rows => {
                    let (kind, variable) = (source.integer()?, source.integer()?);
                    self.contents.complements.push((index, kind, variable));
                    (if kind == 2 { -NONE } else { 0.0 }, if kind == 1 { NONE } else { 0.0 })
                }
                other => {
                    let other = other.escape_ascii();
                    return source.fail(format!("expected a kind of bound, but found '{other}'"));
                }
            }]);
            source.end()?;
        }
        Ok(bounds)
    }

    fn check_complete(&self) -> Result<()> {
        let incomplete = |lack| self.source.fail(format!("the file is incomplete: {lack}"));
        // A row or objective without linear terms has no J or G segment.
        for ((letter, what), seen) in NUMBERED.iter().zip(&self.seen).take(5) {
            if let Some(index) = seen.iter().position(|&seen| !seen) {
                return incomplete(format!("{what} {index} has no {} segment", *letter as char));
            }
        }
        let jacobian_entries = self.column_counts.iter().map(|&count| count as usize).sum();
        for (what, found, promised) in [
            ("bounds on rows", self.contents.row_bounds.0.len(), self.header.rows),
            ("bounds on variables", self.contents.bounds.0.len(), self.header.variables),
            ("Jacobian entries", jacobian_entries, self.header.jacobian_entries),
            ("gradient entries", self.gradient_entries, self.header.gradient_entries),
        ] {
            if found < promised {
                return incomplete(format!("it has {found} {what}, but the header has {promised}"));
            }
        }
        let mut end = 0;
        let ends = self.column_ends.iter().flatten();
        for (j, (&count, &stated)) in self.column_counts.iter().zip(ends).enumerate() {
            end += count as usize;
            if end != stated {
                return self.source.fail(format!("the k and J segments differ on variable {j}"));
            }
        }
        Ok(())
    }
}
