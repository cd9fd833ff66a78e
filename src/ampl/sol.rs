//! Writes a .sol file in the form of the stub that it answers.

use std::io::{Result, Write};

use super::read::Header;
use super::suffix::{self, EVIDENCE, Owners, Suffix};
use crate::model::{Conflict, Failure, Limit, Member, Sense, Solution, Status};

/// The bits of a suffix's kind.
const REAL: i32 = 4;
/// AMPL sends the values of such a suffix back in the next stub.
const INOUT: i32 = 8;

/// Gives AMPL names for the values of `.iis`. Only binary files get it: Pyomo, which reads text,
/// cannot skip a table.
const IIS_TABLE: &str = "\n0\tnon\tnot in the conflict\n\
    1\tlow\tits lower bound is needed\n2\tfix\tboth bounds are needed\n\
    3\tupp\tits upper bound is needed\n4\tmem\tit is needed\n\
    5\tpmem\tit may be needed\n6\tplow\tits lower bound may be needed\n\
    7\tpupp\tits upper bound may be needed\n";

/// A suffix as the file has it.
struct Record {
    suffix: Suffix,
    kind: i32,
    table: &'static str,
}

impl Record {
    fn real(suffix: Suffix) -> Self {
        Self { kind: suffix.owners as i32 | REAL, table: "", suffix }
    }
}

pub(super) struct Answer<'a> {
    pub header: &'a Header,
    pub objective: Option<usize>,
    /// The sense in which the model was solved.
    pub sense: Sense,
    pub message: &'a str,
    pub solution: &'a Solution,
    /// The stub's own suffixes, and real ones to add to the answer.
    pub given: &'a [Suffix],
    pub extra: &'a [Suffix],
}

impl Answer<'_> {
    pub fn write(&self, out: &mut dyn Write) -> Result<()> {
        match self.header.layout {
            Some(layout) if layout.big_endian == cfg!(target_endian = "big") => self.binary(out),
            _ => self.text(out),
        }
    }

    fn text(&self, out: &mut dyn Write) -> Result<()> {
        self.message_lines().iter().try_for_each(|line| writeln!(out, "{line}"))?;
        writeln!(out)?;
        if let Some(options) = self.options() {
            writeln!(out, "Options")?;
            options.iter().try_for_each(|option| writeln!(out, "{option}"))?;
            self.header.bound_tolerance.iter().try_for_each(|&value| write_real(out, value))?;
        }
        let (duals, x) = self.values();
        duals.iter().chain(x).try_for_each(|&value| write_real(out, value))?;
        match self.ending()[..] {
            [objective, code] => writeln!(out, "objno {objective} {code}")?,
            [objective] => writeln!(out, "objno {objective}")?,
            _ => {}
        }
        for Record { suffix: Suffix { name, values, .. }, kind, .. } in self.suffixes() {
            writeln!(out, "suffix {kind} {} {} 0 0\n{name}", values.len(), name.len() + 1)?;
            for (index, value) in values {
                write!(out, "{index} ")?;
                if kind & REAL == 0 { writeln!(out, "{value}") } else { write_real(out, value) }?;
            }
        }
        Ok(())
    }

    fn binary(&self, out: &mut dyn Write) -> Result<()> {
        let message = self.message_lines().join("\n");
        write_record(out, b"binary", &[])?;
        if !message.is_empty() {
            write_record(out, message.as_bytes(), &[])?;
        }
        write_record(out, &[], &[])?;
        if let Some(options) = self.options() {
            let tolerance = reals(self.header.bound_tolerance.as_slice());
            write_record(out, &[b"Options", &integers(&options)[..]].concat(), &tolerance)?;
        }
        let (duals, x) = self.values();
        write_record(out, &reals(duals), &[])?;
        write_record(out, &reals(x), &[])?;
        if !self.ending().is_empty() {
            write_record(out, &integers(&self.ending()), &[])?;
        }
        for Record { suffix: Suffix { name, values, .. }, kind, table } in self.suffixes() {
            let table = if table.is_empty() { String::new() } else { format!("{table}\0") };
            let sizes = [values.len(), name.len() + 1, table.len()].map(|size| size as i32);
            let mut record = [b"\nSuffix\n", &integers(&[kind])[..], &integers(&sizes)].concat();
            record.extend(format!("{name}\0{table}").bytes());
            for (index, value) in values {
                record.extend((index as i32).to_ne_bytes());
                match kind & REAL {
                    0 => record.extend((value as i32).to_ne_bytes()),
                    _ => record.extend(value.to_ne_bytes()),
                }
            }
            write_record(out, &record, &[])?;
        }
        Ok(())
    }

    /// An empty line ends the message, and so for Pyomo does a line that is just `Options`.
    fn message_lines(&self) -> Vec<String> {
        let lines = self.message.trim_end().lines();
        let printable = lines.map(|line| line.replace(char::is_control, " "));
        printable
            .map(|line| match line.trim() {
                "" => " ".into(),
                "Options" => "Options.".into(),
                _ => line,
            })
            .collect()
    }

    /// The client's options after their count, then the sizes of the model and of the answer.
    fn options(&self) -> Option<Vec<i32>> {
        let Header { options, bound_tolerance, rows, variables, .. } = self.header;
        let count = options.len() + if bound_tolerance.is_some() { 2 } else { 0 };
        let (duals, x) = self.values();
        let sizes = [*rows, duals.len(), *variables, x.len()];
        let fields = [&[count as i32], &options[..], &sizes.map(|size| size as i32)];
        (count > 0).then(|| fields.concat())
    }

    /// The objective's index and the result code, as far as the client reads them.
    fn ending(&self) -> Vec<i32> {
        match self.objective.map_or(-1, |index| index as i32) {
            objective if self.header.wants_suffixes => vec![objective, self.solution.status.code()],
            0 => Vec::new(),
            objective => vec![objective],
        }
    }

    /// The duals and x. After a refusal or a bug there are none, so the client keeps those it has.
    fn values(&self) -> (&[f64], &[f64]) {
        match (self.solution.status, &self.solution.failure) {
            (Status::Unsupported, _) | (_, Some(Failure::Internal(_))) => (&[], &[]),
            _ => (&self.solution.duals, &self.solution.x),
        }
    }

    fn suffixes(&self) -> Vec<Record> {
        if !self.header.wants_suffixes {
            return Vec::new();
        }
        let others = self.bound_multipliers().into_iter().chain(self.extra.iter().cloned());
        self.evidence().chain(others.map(Record::real)).collect()
    }

    /// AMPL prints each new suffix, so an empty one is sent only to clear the values of an earlier
    /// solve, which the stub has brought back.
    fn evidence(&self) -> impl Iterator<Item = Record> {
        let (Solution { farkas, ray, conflict, .. }, [dunbdd, unbdd, iis]) =
            (self.solution, EVIDENCE);
        let vector = |name, owners, vector: &Option<Vec<f64>>| {
            let mut suffix = Suffix::new(name, owners, vector.iter().flatten().copied());
            suffix.values.retain(|entry| entry.1 != 0.0);
            Record::real(suffix)
        };
        let none = Conflict::default();
        let Conflict { rows, bounds, irreducible } = conflict.as_ref().unwrap_or(&none);
        let members = |owners, members: &[Member]| {
            let values = members.iter().map(|&member| iis_value(member, *irreducible)).collect();
            Record {
                suffix: Suffix { name: iis.into(), owners, values },
                kind: owners as i32,
                table: IIS_TABLE,
            }
        };
        let records = [
            vector(dunbdd, Owners::Rows, farkas),
            vector(unbdd, Owners::Variables, ray),
            members(Owners::Variables, bounds),
            members(Owners::Rows, rows),
        ];
        let is_needed = |Record { suffix: Suffix { name, owners, values }, .. }: &Record| {
            !values.is_empty() || suffix::find(self.given, name, *owners).is_some()
        };
        let way = if self.header.is_from_pyomo { 0 } else { INOUT };
        records
            .into_iter()
            .filter(is_needed)
            .map(move |record| Record { kind: record.kind | way, ..record })
    }

    fn bound_multipliers(&self) -> Vec<Suffix> {
        let reduced_costs = &self.solution.reduced_costs[..self.values().1.len()];
        let part = |name, is_kept: fn(f64) -> bool| {
            let kept = |&cost| if is_kept(self.sense.sign() * cost) { cost } else { 0.0 };
            Suffix::new(name, Owners::Variables, reduced_costs.iter().map(kept))
        };
        let mut suffixes =
            vec![part("ipopt_zL_out", |cost| cost > 0.0), part("ipopt_zU_out", |cost| cost < 0.0)];
        // AMPL has its own .rc, and rejects a file that brings another.
        suffixes.extend(self.header.is_from_pyomo.then(|| part("rc", |_| true)));
        suffixes
    }
}

fn iis_value(member: Member, is_irreducible: bool) -> (usize, f64) {
    let (needed, possible) = match member.limit {
        Limit::Lower => (1.0, 6.0),
        Limit::Both => (2.0, 5.0),
        Limit::Upper => (3.0, 7.0),
    };
    (member.index, if is_irreducible { needed } else { possible })
}

/// The shortest text that reads back exactly.
fn write_real(out: &mut dyn Write, value: f64) -> Result<()> {
    match value {
        f64::INFINITY => writeln!(out, "Infinity"),
        f64::NEG_INFINITY => writeln!(out, "-Infinity"),
        0.0 => writeln!(out, "0"),
        _ => writeln!(out, "{value:?}"),
    }
}

/// A record has its length before and after it. AMPL leaves `vbtol` out of that length.
fn write_record(out: &mut dyn Write, counted: &[u8], uncounted: &[u8]) -> Result<()> {
    let length = (counted.len() as u32).to_ne_bytes();
    [&length, counted, uncounted, &length].iter().try_for_each(|part| out.write_all(part))
}

fn integers(values: &[i32]) -> Vec<u8> {
    values.iter().flat_map(|value| value.to_ne_bytes()).collect()
}

fn reals(values: &[f64]) -> Vec<u8> {
    values.iter().flat_map(|value| value.to_ne_bytes()).collect()
}
