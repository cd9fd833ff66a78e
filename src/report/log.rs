//! The iteration log.

use std::fmt::Display;
use std::fs::File;
use std::io::{self, Write};
use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::message::{INDEFINITE, wording};
use super::number::{counted, general, scientific};
use super::sizes;
use super::summary::Summary;
use crate::files::printable;
use crate::model::{Event, Iteration, Model, Observer, Phase, Status};
use crate::options::Options;

/// The levels of `verbose`.
const PROGRESS: u8 = 1;
const DETAILS: u8 = 2;
const NAMES: u8 = 3;
/// Below the level of names, a repaired start lists this many of its moves.
const MOST_LISTED: usize = 10;

const HEADING: &str = "     |           Primal          |            Dual           | Sig\n\
    Iter |  Obj Value       Infeas   |  Obj Value       Infeas   | Fig  Status";

/// Writes the log of one solve. A failure to write never stops the solve.
pub(crate) struct Log<'a, W: Write> {
    out: W,
    model: &'a Model,
    /// The most that any reader is told, and what `out` is.
    verbosity: u8,
    own_verbosity: u8,
    /// The file that gets a copy, until it fails.
    copy: Option<io::Result<File>>,
    pub summary: Option<Summary>,
    feasibility_tolerance: f64,
    has_heading: bool,
    dependent_rows: usize,
    /// Ends the solve when it is set.
    pub interrupt: Option<Arc<AtomicBool>>,
    /// Raised at the first iteration, for another thread to see.
    pub has_iterated: Arc<AtomicBool>,
    /// Q was found not to be semidefinite.
    pub indefinite: bool,
    pub evaluation_seconds: f64,
}

impl<'a, W: Write> Log<'a, W> {
    /// Begins the log with the model's sizes.
    pub fn begin(out: W, model: &'a Model, options: &Options, verbosity: u8) -> Self {
        Self::begin_with_copy(out, None, model, options, verbosity)
    }

    /// The `copy` gets the iterations even if `out` does not.
    pub fn begin_with_copy(
        out: W,
        copy: Option<File>,
        model: &'a Model,
        options: &Options,
        own_verbosity: u8,
    ) -> Self {
        let verbosity = if copy.is_some() { own_verbosity.max(PROGRESS) } else { own_verbosity };
        let mut log = Self {
            out,
            model,
            verbosity,
            own_verbosity,
            copy: copy.map(Ok),
            summary: None,
            feasibility_tolerance: options.feasibility_tolerance,
            has_heading: false,
            dependent_rows: 0,
            interrupt: None,
            has_iterated: Arc::default(),
            indefinite: false,
            evaluation_seconds: 0.0,
        };
        if verbosity >= NAMES {
            log.say(NAMES, names(model));
        }
        // The sizes of a malformed model cannot be counted, and the solve will refuse it.
        if verbosity >= PROGRESS && model.validate().is_ok() {
            log.say(PROGRESS, sizes::describe(model));
        }
        if model.lifted > 0 {
            log.say(DETAILS, format_args!("lifted:      {}", counted(model.lifted, "linear form")));
        }
        log
    }

    /// Adds names that only the front end knows.
    #[cfg(feature = "cli")]
    pub fn names(&mut self, line: &str) {
        self.say(NAMES, line);
    }

    /// Writes the last line.
    pub fn end(&mut self, status: Status) {
        self.say(PROGRESS, wording(status).1);
    }

    /// Ends the copy with the message. An error is the first that the copy met.
    #[cfg(feature = "cli")]
    pub fn close_copy(&mut self, message: &str) -> io::Result<()> {
        self.copy.take().map_or(Ok(()), |file| writeln!(file?, "\n{message}"))
    }

    fn say(&mut self, level: u8, text: impl Display) {
        if self.own_verbosity >= level {
            let _ = writeln!(self.out, "{text}").and_then(|()| self.out.flush());
        }
        if let Some(Ok(file)) = self.copy.as_mut().filter(|_| self.verbosity >= level)
            && let Err(cause) = file.write_all(format!("{text}\n").as_bytes())
        {
            self.copy = Some(Err(cause));
        }
    }

    fn name_rows(&mut self, rows: &[usize]) {
        let rows = &rows[..rows.partition_point(|&i| i < self.model.row_count())];
        let most = if self.verbosity >= NAMES { rows.len() } else { MOST_LISTED };
        for &i in rows.iter().take(most) {
            self.say(
                DETAILS,
                format_args!("  involves row {}", printable(&self.model.row_name(i))),
            );
        }
        if rows.len() > most {
            self.say(
                DETAILS,
                format_args!("  and {} more (verbose=3 lists all)", rows.len() - most),
            );
        }
    }

    fn start_repaired(&mut self, moves: &[(usize, f64, f64)]) {
        let moves: Vec<_> =
            moves.iter().filter(|(j, ..)| *j < self.model.variable_count()).collect();
        let count = counted(moves.len(), "variable");
        self.say(
            PROGRESS,
            format_args!("the model cannot be evaluated at the start; moved {count}"),
        );
        let most = if self.verbosity >= NAMES { moves.len() } else { MOST_LISTED };
        for &&(j, from, to) in moves.iter().take(most) {
            let (name, from, to) = (self.model.variable_name(j), general(from, 6), general(to, 6));
            self.say(DETAILS, format_args!("  {} from {from} to {to}", printable(&name)));
        }
        if moves.len() > most {
            self.say(
                DETAILS,
                format_args!("  and {} more (verbose=3 lists all)", moves.len() - most),
            );
        }
    }
}

impl<W: Write> Observer for Log<'_, W> {
    fn iteration(&mut self, now: &Iteration<'_>) -> ControlFlow<()> {
        self.has_iterated.store(true, Ordering::Relaxed);
        self.summary.iter_mut().for_each(|summary| summary.record(now));
        if self.verbosity < PROGRESS {
            return ControlFlow::Continue(());
        }
        if !std::mem::replace(&mut self.has_heading, true) {
            self.say(PROGRESS, HEADING);
        }
        let flag = |infeasibility: f64, word| {
            if infeasibility <= self.feasibility_tolerance { word } else { "  " }
        };
        // Objectives that agree more closely than the points are feasible do so by chance.
        let infeasibility = now.primal_infeasibility.max(now.dual_infeasibility);
        let figures = match infeasibility <= self.feasibility_tolerance {
            true => now.figures,
            false => now.figures.min(-infeasibility.log10()),
        };
        let line = format!(
            "{:4}  {:>15}  {:>9}  {:>15}  {:>9}  {:3}   {} {}",
            now.number,
            scientific(now.objective, 7),
            scientific(now.primal_infeasibility, 2),
            scientific(now.dual_objective, 7),
            scientific(now.dual_infeasibility, 2),
            figures as u32,
            flag(now.primal_infeasibility, "PF"),
            flag(now.dual_infeasibility, "DF"),
        );
        self.say(PROGRESS, line.trim_end());
        if self.verbosity >= DETAILS && now.number > 0 {
            let [mu, primal, dual, shift] =
                [now.mu, now.primal_step, now.dual_step, now.shift].map(|value| general(value, 3));
            let steps = format!("primal step {primal}, dual step {dual}");
            self.say(DETAILS, format_args!("        mu {mu}, {steps}, Hessian shift {shift}"));
        }
        ControlFlow::Continue(())
    }

    fn event(&mut self, event: &Event<'_>) {
        match *event {
            Event::Rewritten(kinds) => {
                for (kind, count) in kinds {
                    self.say(DETAILS, format_args!("rewritten:   {kind} ({count})"));
                }
            }
            Event::Substituted { blocks, largest } => {
                let (blocks, rows) = (counted(blocks, "block"), counted(largest, "row"));
                self.say(
                    PROGRESS,
                    format_args!("start:       solved {blocks} of at most {rows} in turn"),
                );
            }
            Event::Presolved { variables, rows, nonzeros, seconds } => {
                let left = [(variables, "variable"), (rows, "row"), (nonzeros, "nonzero")];
                let left = left.map(|(count, noun)| counted(count, noun)).join(", ");
                self.say(DETAILS, format_args!("presolve:    left {left} ({seconds:.4} s)"));
            }
            Event::Analysed { ordering, nonzeros, operations, seconds } => {
                self.say(DETAILS, format_args!("ordering:    {ordering} ({seconds:.4} s)"));
                let line = format!("nonzeros:    L     {nonzeros:8},  arith_ops {operations:17.0}");
                self.say(PROGRESS, line);
            }
            Event::StartRepaired(moves) => self.start_repaired(moves),
            Event::DependentRows { count, among } => {
                if count > self.dependent_rows {
                    self.dependent_rows = count;
                    self.say(PROGRESS, format_args!("dependent rows: {count}"));
                    self.name_rows(among);
                }
            }
            Event::Polished => self.say(DETAILS, "finish:      exact"),
            Event::IndefiniteQuadratic => {
                if !std::mem::replace(&mut self.indefinite, true) {
                    self.say(PROGRESS, INDEFINITE);
                }
            }
            Event::Phase(phase) => self.say(PROGRESS, purpose(phase)),
            Event::Times { evaluation, factorisation } => {
                self.evaluation_seconds = evaluation;
                let times =
                    format!("evaluation {evaluation:.4} s, factorisation {factorisation:.4} s");
                self.say(DETAILS, format_args!("times:       {times}"));
            }
        }
    }

    fn wants_dependence(&self) -> bool {
        self.verbosity >= PROGRESS
    }

    fn interrupt(&self) -> Option<Arc<AtomicBool>> {
        self.interrupt.clone()
    }
}

fn purpose(phase: Phase) -> &'static str {
    match phase {
        Phase::Optimising => "back to the model's objective",
        Phase::SeekingFeasibility => "seeking a feasible point; the objectives are the violation",
        Phase::SeekingRay => "seeking a ray along which the objective improves without end",
        Phase::OnBranch => "solving with one side of each complementary pair held",
        Phase::Restarting => "starting again with other settings",
    }
}

fn names(model: &Model) -> String {
    let objective = model.names.objective.iter().map(|name| format!("objective: {name}"));
    let variables =
        (0..model.variable_count()).map(|j| format!("variable {j}: {}", model.variable_name(j)));
    let rows = (0..model.row_count()).map(|i| format!("row {i}: {}", model.row_name(i)));
    let lines = objective.chain(variables).chain(rows).map(|line| printable(&line).into_owned());
    lines.collect::<Vec<_>>().join("\n")
}
