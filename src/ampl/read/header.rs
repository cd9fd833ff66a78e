//! The ten lines of text that start every stub.

use super::source::{Layout, Result, Source, Text};

/// The most options that the first line can hold.
const MOST_OPTIONS: usize = 9;

/// Ids have 32 bits, and must leave room for nodes after the variables.
const LARGEST_COUNT: i64 = i32::MAX as i64;

/// No function or defined variable can be stated in fewer bytes.
const SHORTEST_SEGMENT: usize = 8;

#[derive(Clone, Debug, Default)]
pub struct Header {
    /// `None` for text.
    pub layout: Option<Layout>,
    /// The client's options, which the .sol echoes.
    pub options: Vec<i32>,
    /// AMPL's `vbtol`, echoed likewise.
    pub bound_tolerance: Option<f64>,
    /// The client reads a result code and suffixes.
    pub wants_suffixes: bool,
    /// Pyomo wrote the stub.
    pub is_from_pyomo: bool,
    pub variables: usize,
    pub rows: usize,
    pub objectives: usize,
    pub logical_rows: usize,
    pub imports: usize,
    pub defined: usize,
    pub integers: usize,
    pub jacobian_entries: usize,
    pub gradient_entries: usize,
}

impl Header {
    /// Reads the header of a file of `size` bytes.
    pub fn read(text: &mut Text<'_>, size: usize) -> Result<Self> {
        let mut header = Self::default();
        let widths = match text.letter().map(|letter| letter.to_ascii_lowercase()) {
            Some(b'g') => None,
            Some(b'b') => Some((4, 4)),
            Some(b'z') => Some((4, 2)),
            Some(b'h') => Some((8, 2)),
            Some(_) => return text.fail("this is not a .nl file, which starts with g or b"),
            None => return text.fail("the file is empty"),
        };
        header.read_options(text)?;
        header.is_from_pyomo = widths.is_none() && is_from_pyomo(text);
        [header.variables, header.rows, header.objectives, _, _, header.logical_rows] =
            line(text, 3)?;
        let things = header.variables + header.rows + header.objectives + header.logical_rows;
        fits(text, things, "variables, rows and objectives", size, 1)?;
        // The counts of nonlinear and network rows and variables follow from the expressions.
        for _ in 0..3 {
            line::<2>(text, 2)?;
        }
        let [_, imports, arithmetic, flags] = line(text, 2)?;
        (header.imports, header.wants_suffixes) = (imports, flags & 1 == 1);
        fits(text, imports, "functions", size, SHORTEST_SEGMENT)?;
        if let Some((integer_bytes, opcode_bytes)) = widths {
            let big_endian = match arithmetic {
                0 => cfg!(target_endian = "big"),
                1 | 2 => arithmetic == 2,
                _ => return text.fail("the binary numbers are not in IEEE format"),
            };
            header.layout = Some(Layout { integer_bytes, opcode_bytes, big_endian });
        }
        header.integers = line::<5>(text, 2)?.iter().sum::<usize>().min(header.variables);
        [header.jacobian_entries, header.gradient_entries] = line(text, 2)?;
        line::<2>(text, 2)?;
        header.defined = line::<5>(text, 5)?.iter().sum();
        fits(text, header.defined, "defined variables", size, SHORTEST_SEGMENT)?;
        text.skip_line();
        Ok(header)
    }

    fn read_options(&mut self, text: &mut Text<'_>) -> Result<()> {
        let count = if text.has_more() { text.count(MOST_OPTIONS)? } else { 0 };
        for _ in 0..count {
            self.options.push(if text.has_more() { text.integer()? as i32 } else { 0 });
        }
        if self.options.get(1) == Some(&3) {
            self.bound_tolerance = Some(if text.has_more() { text.number()? } else { 0.0 });
        }
        Ok(())
    }
}

/// A stub does not name its writer, but two habits mark Pyomo's second and third lines: a blank
/// before the tab, and counts of complementarities where AMPL, having none, would leave them out.
fn is_from_pyomo(first_line: &Text<'_>) -> bool {
    let mut text = first_line.clone();
    [&b" \t# vars"[..], b" 0 0 0 0\t# nonlinear constrs, objs; ccons"].into_iter().all(|habit| {
        text.skip_line();
        memchr::memmem::find(text.rest_of_line(), habit).is_some()
    })
}

/// Moves to the next line and reads up to `N` counts, of which the first `required` must be there.
fn line<const N: usize>(text: &mut Text<'_>, required: usize) -> Result<[usize; N]> {
    text.skip_line();
    text.begin();
    let mut counts = [0; N];
    for (k, count) in counts.iter_mut().enumerate() {
        if k < required || text.has_more() {
            *count = match text.integer()? {
                value @ 0..=LARGEST_COUNT => value as usize,
                // Some writers mark an optional count as unknown.
                -1 if k >= required => 0,
                value => return text.fail(format!("the header's count {value} is out of range")),
            };
        }
    }
    Ok(counts)
}

/// Each thing counted takes at least `bytes_each`, so the file's size limits what is allocated.
fn fits(text: &Text<'_>, count: usize, what: &str, size: usize, bytes_each: usize) -> Result<()> {
    if count <= size / bytes_each {
        return Ok(());
    }
    text.fail(format!(
        "the header claims {count} {what}, but the file has only {size} bytes: \
         it is damaged or was cut off"
    ))
}
