//! Reads MPS text a line at a time.

use super::Mps;
use super::draft::{Draft, RowType};
use super::fields::{Fields, NAME_WIDTH, SECOND_NAME, expect_end, is_end, shown};
use super::foreign;
use super::record::Record;
use super::section::Section;
use crate::files;
use crate::options::Options;

pub(super) struct Reader<'a> {
    options: &'a mut Options,
    overrule: &'a dyn Fn(&mut Options),
    section: Section,
    draft: Draft,
    /// The last spec line was just `max` or `min`.
    follows_sense: bool,
    /// The column whose entries are being read.
    column: Option<usize>,
    column_name: Vec<u8>,
    within_integers: bool,
    /// A name with a space shows that the file is in fixed format.
    has_spaced_names: bool,
    has_rows: bool,
    /// ENDATA was in the file now being read.
    ended_here: bool,
    skips_rest_of_file: bool,
}

impl<'a> Reader<'a> {
    pub fn new(options: &'a mut Options, overrule: &'a dyn Fn(&mut Options)) -> Self {
        Self {
            options,
            overrule,
            section: Section::Spec,
            draft: Draft::default(),
            follows_sense: false,
            column: None,
            column_name: Vec::new(),
            within_integers: false,
            has_spaced_names: false,
            has_rows: false,
            ended_here: false,
            skips_rest_of_file: false,
        }
    }

    pub fn begin_file(&mut self) {
        (self.ended_here, self.skips_rest_of_file) = (false, false);
    }

    pub fn line(&mut self, line: &[u8]) -> Result<(), String> {
        if self.section == Section::Spec
            && let Some(sense) = foreign::pulp_sense(line)
        {
            self.draft.sense = sense;
            return Ok(());
        }
        let words = Fields::free(line);
        if words.is_empty() || matches!(line[0], b'*' | b'#') || self.skips_rest_of_file {
            return Ok(());
        }
        if let Some(section) = self.section.next(&words, line[0] <= b' ') {
            return self.begin(section, line, &words);
        }
        match self.data(line, &words) {
            // A name may begin with one of these marks, so they are comments only as a last resort.
            Err(_) if is_remark(&words) => Ok(()),
            Err(_)
                if words.len() == 1
                    && line[0] > b' '
                    && self.has_rows
                    && self.section != Section::End =>
            {
                Err(format!("unknown section {}", shown(words[0])))
            }
            outcome => outcome,
        }
    }

    pub fn finish(mut self) -> Result<Mps, String> {
        match self.section {
            Section::End => {}
            Section::Spec => return Err("there is no model: no NAME or ROWS line".into()),
            _ => return Err("there is no ENDATA line; the file may have been cut off".into()),
        }
        self.draft.sense = self.options.sense.unwrap_or(self.draft.sense);
        self.draft.finish()
    }

    fn begin(&mut self, mut section: Section, line: &[u8], words: &[&[u8]]) -> Result<(), String> {
        if self.section == Section::Spec {
            self.end_spec();
        }
        let (heading, rest) = (words[0], &words[1..]);
        let after_heading = line.trim_ascii().get(heading.len()..).unwrap_or_default().trim_ascii();
        match section {
            Section::Name if !self.has_rows => self.draft.name = problem_name(line, rest),
            Section::Rows if !self.draft.columns.is_empty() => {
                return Err("ROWS comes after COLUMNS; give one model at a time".into());
            }
            Section::Rows => self.has_rows = true,
            Section::Sense if !is_end(rest) => self.sense(rest)?,
            Section::ObjectiveName if !rest.is_empty() => self.objective_name(after_heading),
            Section::Triangle if heading.eq_ignore_ascii_case(b"QSECTION") => {
                section = self.section_for_row(after_heading)?;
            }
            Section::Sos => self.draft.has_sos = true,
            Section::End => self.ended_here = true,
            _ => {}
        }
        match section {
            Section::Unsupported(what) => {
                return Err(format!(
                    "{} gives {what}, which are not supported in MPS files",
                    shown(heading)
                ));
            }
            Section::Triangle | Section::Square => {
                self.begin_quadratic(section == Section::Square)?
            }
            _ => {}
        }
        (self.section, self.column) = (section, None);
        Ok(())
    }

    fn end_spec(&mut self) {
        (self.overrule)(self.options);
        self.draft.objective_name.clone_from(&self.options.objective_name);
        self.draft.rhs_set.wanted.clone_from(&self.options.rhs_name);
        self.draft.ranges_set.wanted.clone_from(&self.options.ranges_name);
        self.draft.bounds_set.wanted.clone_from(&self.options.bounds_name);
    }

    /// What the QSECTION of the row `name` holds.
    fn section_for_row(&self, name: &[u8]) -> Result<Section, String> {
        Ok(match self.draft.row_labels.find(name) {
            None if name.is_empty() || is_end(&[name]) => Section::Triangle,
            None => return Err(format!("unknown row {}", shown(name))),
            row if row == self.draft.objective()? => Section::Triangle,
            Some(row) if self.draft.rows[row].kind == RowType::Free => Section::OtherTriangle,
            Some(_) => Section::QUADRATIC_ROW,
        })
    }

    fn begin_quadratic(&mut self, has_both_triangles: bool) -> Result<(), String> {
        let quadratic = &mut self.draft.quadratic;
        if !quadratic.entries.is_empty() && quadratic.has_both_triangles != has_both_triangles {
            return Err("Q is given both by QMATRIX and by one triangle".into());
        }
        quadratic.has_both_triangles = has_both_triangles;
        Ok(())
    }

    fn data(&mut self, line: &[u8], words: &[&[u8]]) -> Result<(), String> {
        match self.section {
            Section::Spec => self.spec(line),
            Section::Name => Err(format!("expected ROWS, but found {}", shown(words[0]))),
            Section::Sense => self.sense(words),
            Section::ObjectiveName => {
                self.objective_name(line.trim_ascii());
                self.section = Section::Name;
                Ok(())
            }
            Section::End if self.ended_here => {
                self.draft.warnings.push("the text after ENDATA is ignored".into());
                self.skips_rest_of_file = true;
                Ok(())
            }
            Section::End => Err("this comes after ENDATA; a spec file must be given first".into()),
            Section::Sos | Section::OtherTriangle => Ok(()),
            _ => self.record(line, words).and_then(|record| self.enter(record)),
        }
    }

    fn spec(&mut self, line: &[u8]) -> Result<(), String> {
        let is_sense = foreign::sense(line.trim_ascii()).is_some();
        let follows_sense = std::mem::replace(&mut self.follows_sense, is_sense);
        match self.options.apply(&files::name(line)) {
            Ok(_) => Ok(()),
            Err(_) if foreign::is_lp_format(line, follows_sense) => Err(foreign::LP_FORMAT.into()),
            Err(error) => Err(format!("{error} (lines before NAME hold keywords)")),
        }
    }

    fn sense(&mut self, words: &[&[u8]]) -> Result<(), String> {
        self.draft.sense = foreign::sense(words[0])
            .ok_or_else(|| format!("OBJSENSE must be MAX or MIN, not {}", shown(words[0])))?;
        expect_end(&words[1..])
    }

    fn objective_name(&mut self, name: &[u8]) {
        self.draft.objective_name.get_or_insert_with(|| files::name(name));
    }

    /// Reads the line in whichever format makes sense of it, trying the likelier first.
    fn record<'l>(&mut self, line: &'l [u8], words: &[&'l [u8]]) -> Result<Record<'l>, String> {
        // Without the indent, a line that lacks its row could pass for one that lacks its column.
        let indent = &line[..line.len() - line.trim_ascii_start().len()];
        let may_lack_column = indent.len() >= SECOND_NAME || indent.contains(&b'\t');
        let parse =
            |fields: &[&'l [u8]]| Record::parse(self.section, fields, may_lack_column, &self.draft);
        let by_columns = || parse(&Fields::fixed(line)?).ok();
        let record = if self.has_spaced_names {
            by_columns().map_or_else(|| parse(words), Ok)
        } else {
            parse(words).or_else(|cause| by_columns().ok_or(cause))
        }?;
        if let Record::Row(_, name) | Record::Entries(Some(name), _) = record {
            self.has_spaced_names |= name.contains(&b' ');
        }
        Ok(record)
    }

    fn enter(&mut self, record: Record<'_>) -> Result<(), String> {
        match record {
            Record::Row(kind, name) => self.draft.add_row(kind, name)?,
            Record::Integers(within) => self.within_integers = within,
            Record::SosMarker => self.draft.has_sos = true,
            Record::Entries(name, pairs) => {
                let column = self.column(name)?;
                for (index, value) in pairs.into_iter().flatten() {
                    if !value.is_finite() {
                        return Err("a coefficient is infinite".into());
                    } else if self.section == Section::Columns {
                        self.draft.add_entry(index, column, value)?;
                    } else if value != 0.0 {
                        self.draft.quadratic.entries.push((index, column, value));
                    }
                }
            }
            Record::Sides(set, pairs) => {
                for (row, value) in pairs.into_iter().flatten() {
                    self.side(set, row, value)?;
                }
            }
            Record::Bound { set, column, lower, upper, is_integer } => {
                if self.draft.bounds_set.admits(set) {
                    let column = &mut self.draft.columns[column];
                    column.lower = lower.or(column.lower);
                    column.upper = upper.or(column.upper);
                    column.is_integer |= is_integer;
                }
            }
        }
        Ok(())
    }

    /// A line with no name goes on with the last line's column.
    fn column(&mut self, name: Option<&[u8]>) -> Result<usize, String> {
        if let Some(name) = name.filter(|&name| self.column.is_none() || name != self.column_name) {
            name.clone_into(&mut self.column_name);
            self.column = match self.section {
                Section::Columns => Some(self.draft.open_column(name, self.within_integers)),
                _ => self.draft.column_labels.find(name),
            };
        }
        self.column.ok_or_else(|| match name {
            Some(name) => format!("unknown column {}", shown(name)),
            None => "the first line of the section names no column".into(),
        })
    }

    fn side(&mut self, set: Option<&[u8]>, row: usize, value: f64) -> Result<(), String> {
        let draft = &mut self.draft;
        let (what, choice, slot) = match self.section {
            Section::Rhs => ("right-hand side", &mut draft.rhs_set, &mut draft.rows[row].rhs),
            _ => ("range", &mut draft.ranges_set, &mut draft.rows[row].range),
        };
        if choice.admits(set) && slot.replace(value).is_some_and(|earlier| earlier != value) {
            return Err(format!("duplicate {what} for row {}", draft.row_labels.shown(row)));
        }
        Ok(())
    }
}

/// Whether a line that makes no sense as data is a comment, rather than data with a mistake.
fn is_remark(words: &[&[u8]]) -> bool {
    let has_digit = |word: &&[u8]| word.iter().any(u8::is_ascii_digit);
    matches!(words[0][0], b'*' | b'$' | b'#')
        && (words[0].len() == 1 || !words.iter().any(has_digit))
}

/// Words after the name are a remark, unless they all lie within the fixed field.
fn problem_name(line: &[u8], words: &[&[u8]]) -> String {
    let (heading, field) = line.split_at(SECOND_NAME.min(line.len()));
    let field = field.trim_ascii_end();
    let is_fixed =
        heading.trim_ascii_end().eq_ignore_ascii_case(b"NAME") && field.len() <= NAME_WIDTH;
    files::name(if is_fixed { field.trim_ascii() } else { words.first().unwrap_or(&field) })
}
