//! One solve from the command line: read, solve, write, print.

use std::fs::File;
use std::io::{self, Write};
use std::path::PathBuf;
use std::time::Instant;

use super::analysis::Analysis;
use super::console::Console;
use super::input::Input;
use super::problem::Problem;
use super::worker::Watch;
use super::{Error, json, version};
use crate::ampl;
use crate::files::{self, printable};
use crate::model::{Failure, Model, Solution, Status, panics};
use crate::options::Options;
use crate::report::{self, Log, Remarks, Summary};

/// The bits of `wantsol`.
pub(super) const WRITE_SOL: u8 = 1;
const PRINT_VARIABLES: u8 = 2;
const PRINT_DUALS: u8 = 4;
const NO_MESSAGE: u8 = 8;
/// Result codes from this one on are failures.
const FIRST_FAILURE: i32 = 500;
/// The bits of `timing`.
const TIMES_ON_OUTPUT: u8 = 1;
const TIMES_ON_ERROR: u8 = 2;

pub(super) struct Job {
    pub input: Input,
    pub options: Options,
    /// Those among the arguments, which win over spec lines.
    pub keywords: String,
    pub echo: Vec<String>,
    pub shows_banner: bool,
    pub objective_figures: Option<usize>,
    pub from_ampl: bool,
    /// The bits that flags add to the keyword's.
    pub wantsol: u8,
    /// Where the answer goes in place of `STUB.sol`.
    pub sol_path: Option<PathBuf>,
    pub as_json: bool,
}

#[derive(Default)]
pub(super) struct Seconds {
    pub read: f64,
    pub solve: f64,
    pub write: f64,
    pub evaluation: f64,
}

impl Job {
    pub fn run(&self, watch: &Watch) -> Result<(), Error> {
        self.guarded(|| self.read_and_solve(watch))
    }

    /// Answers for a run that has to be left unfinished.
    pub fn give_up(&self, status: Status) -> Result<(), Error> {
        let failure = (status == Status::ResourceLimit).then_some(Failure::OutOfMemory);
        self.answer_without_model(&Solution { failure, ..Solution::blank(status, 0, 0) })
    }

    /// A solve contains its own panics. One in reading or reporting gets the same result code here.
    fn guarded(&self, work: impl FnOnce() -> Result<(), Error>) -> Result<(), Error> {
        let text = match panics::contain(work) {
            Ok(outcome) => return outcome,
            Err(text) => text,
        };
        self.answer_without_model(&Solution::after_panic(&Model::new(Vec::new()), text))
    }

    fn answer_without_model(&self, solution: &Solution) -> Result<(), Error> {
        let model = &Model::new(Vec::new());
        let message = &report::message(model, solution, &Remarks::default());
        let wantsol = self.wantsol(&self.options);
        let written = match &self.input {
            Input::Stub { path, .. } if wantsol & WRITE_SOL != 0 => ampl::write_failure(
                path,
                self.sol_path.as_deref(),
                &self.options,
                message,
                solution,
            ),
            _ => Ok(()),
        };
        let mut out = Console::standard_output();
        if self.as_json {
            let _ = json::write(
                &mut out,
                model,
                solution,
                &Analysis::default(),
                message,
                &Seconds::default(),
            );
        } else if wantsol & NO_MESSAGE == 0 {
            out.line(message);
        }
        let printed = out.finish();
        written.map_err(Error::from).and(printed)
    }

    fn wantsol(&self, options: &Options) -> u8 {
        if self.from_ampl { WRITE_SOL | NO_MESSAGE } else { self.wantsol | options.wantsol }
    }

    fn read_and_solve(&self, watch: &Watch) -> Result<(), Error> {
        // Someone typing a model must be able to give up.
        if !self.input.is_standard_input() {
            watch.ctrl_c.listen();
            watch.allow(self.options.time_limit);
        }
        let (mut options, mut seconds) = (self.options.clone(), Seconds::default());
        let read = || Problem::read(&self.input, &mut options, &self.keywords);
        let problem = timed(&mut seconds.read, read)?;
        watch.ctrl_c.listen();

        let model = problem.model();
        let verbosity = options.verbosity.unwrap_or(u8::from(!self.from_ampl && !self.as_json));
        let mut console =
            if self.as_json { Console::standard_error() } else { Console::standard_output() };
        self.greet(&mut console, &options, verbosity);
        let spent = if self.input.is_standard_input() { 0.0 } else { seconds.read };
        options.time_limit = options.time_limit.map(|limit| (limit - spent).max(0.0));
        watch.allow(options.time_limit);
        let create = |name: &String| File::create(name).map_err(cannot_write(name));
        let copy = options.log_file.as_ref().map(create).transpose()?;
        let mut log = Log::begin_with_copy(&mut console, copy, model, &options, verbosity);
        log.summary = options.summary_file.is_some().then(Summary::default);
        if let Some(names) = problem.other_names() {
            log.names(&names);
        }
        log.interrupt = Some(watch.ctrl_c.pressed.clone());
        log.has_iterated = watch.is_under_way.clone();
        let solution = timed(&mut seconds.solve, || problem.solve(&options, &mut log))?;
        watch.begin_answer();
        log.end(solution.status);
        let analysis = timed(&mut seconds.solve, || Analysis::of(&problem, &solution, &options));
        seconds.evaluation = log.evaluation_seconds;

        let remarks = Remarks {
            figures: self.objective_figures,
            indefinite: log.indefinite,
            ..problem.remarks(&solution)
        };
        let message = analysis.add_to(report::message(model, &solution, &remarks));
        let mut wantsol = self.wantsol(&options);
        // Pyomo raises an error of its own for a failure, without the message.
        let is_from_pyomo = matches!(&problem, Problem::Stub(stub) if stub.is_from_pyomo());
        if self.from_ampl && is_from_pyomo && solution.status.code() >= FIRST_FAILURE {
            wantsol &= !NO_MESSAGE;
        }
        // The file comes first, so that a reader who is slow or gone cannot hold it up.
        let sol = (wantsol & WRITE_SOL != 0, self.sol_path.as_deref());
        let write =
            || problem.write(sol, &message, &solution, &analysis.suffixes(&problem, &options));
        let mut written = timed(&mut seconds.write, write);
        if let Some(name) = &options.log_file {
            written = written.and(log.close_copy(&message).map_err(cannot_write(name)));
        }
        if let Some((name, summary)) = options.summary_file.as_ref().zip(log.summary) {
            let write = |out: &mut dyn Write| {
                summary.write(out, &solution, (seconds.solve, seconds.evaluation))
            };
            written =
                written.and(files::write_whole(name.as_ref(), write).map_err(cannot_write(name)));
        }

        // The consoles remember their failures.
        let printed = if self.as_json {
            let mut out = Console::standard_output();
            let _ = json::write(&mut out, model, &solution, &analysis, &message, &seconds);
            out.finish()
        } else {
            let errors = analysis.standard_errors.as_deref();
            let _ = print_result(
                &mut console,
                model,
                (&solution, errors),
                &message,
                wantsol,
                verbosity,
            );
            Ok(())
        };
        self.print_times(&mut console, &seconds, options.timing);
        let shown = console.finish();
        // AMPL and Pyomo need only the file.
        written.and(printed).and(if self.from_ampl || self.as_json { Ok(()) } else { shown })
    }

    fn greet(&self, console: &mut Console, options: &Options, verbosity: u8) {
        if options.show_version {
            console.line(version());
        }
        if self.shows_banner && (verbosity > 0 || (self.from_ampl && !self.as_json)) {
            let colon = if self.echo.is_empty() { "" } else { ": " };
            let echo = self.echo.join(" ");
            console.line(format_args!(
                "LOQO {}{colon}{}",
                env!("CARGO_PKG_VERSION"),
                printable(&echo)
            ));
        }
        options.answers().lines().for_each(|answer| console.line(printable(answer)));
        if !options.without_effect.is_empty() {
            let verb = if options.without_effect.len() == 1 { "has" } else { "have" };
            console
                .line(format_args!("{} {verb} no effect here", options.without_effect.join(", ")));
        }
    }

    fn print_times(&self, console: &mut Console, seconds: &Seconds, timing: u8) {
        let Seconds { read, solve, write, evaluation } = seconds;
        if timing == 0 {
            return;
        }
        let text = &format!(
            "Times (seconds):\nInput =  {read:.6}\nSolve =  {solve:.6}\nOutput = {write:.6}\n\
             Evaluations = {evaluation:.6} (part of the solve)"
        );
        // With `--json` the console is standard error already.
        if timing & TIMES_ON_OUTPUT != 0 && !(self.as_json && timing & TIMES_ON_ERROR != 0) {
            console.line(text);
        }
        if timing & TIMES_ON_ERROR != 0 {
            let _ = console.flush();
            Console::standard_error().line(text);
        }
    }
}

fn print_result(
    out: &mut Console,
    model: &Model,
    (solution, standard_errors): (&Solution, Option<&[f64]>),
    message: &str,
    wantsol: u8,
    verbosity: u8,
) -> io::Result<()> {
    let is_optimum = matches!(solution.status, Status::Optimal | Status::Suboptimal);
    if wantsol & PRINT_VARIABLES != 0 {
        report::write_variables(out, model, solution, standard_errors)?;
    } else if verbosity > 0 && is_optimum && wantsol & NO_MESSAGE == 0 {
        report::write_nonzero_variables(out, model, solution, standard_errors)?;
    }
    if wantsol & PRINT_DUALS != 0 {
        report::write_duals(out, model, solution)?;
    }
    if wantsol & NO_MESSAGE == 0 {
        let is_alone = verbosity == 0 && wantsol & (PRINT_VARIABLES | PRINT_DUALS) == 0;
        writeln!(out, "{}{message}", if is_alone { "" } else { "\n" })?;
    }
    Ok(())
}

fn cannot_write(name: &str) -> impl FnOnce(io::Error) -> Error {
    move |cause| Error::Write { path: name.into(), cause }
}

fn timed<T>(seconds: &mut f64, work: impl FnOnce() -> T) -> T {
    let began = Instant::now();
    let outcome = work();
    *seconds += began.elapsed().as_secs_f64();
    outcome
}

#[cfg(test)]
mod tests {
    use crate::cli::arguments::{Request, parse};

    #[test]
    fn a_panic_in_reading_leaves_a_sol_with_code_510_and_no_values() {
        let folder = tempfile::tempdir().unwrap();
        let stub = folder.path().join("m.nl");
        let header =
            "g3 1 1 0\n1 0 1 0 0\n0 0\n0 0\n0 0 0\n0 0 0 1\n0 0 0 0 0\n0 0\n0 0\n0 0 0 0 0\n";
        std::fs::write(&stub, header).unwrap();
        let arguments = ["loqo".into(), stub.into_os_string(), "-AMPL".into()];
        let Ok(Request::Solve(job)) = parse(arguments.into_iter()) else { panic!("no job") };
        job.guarded(|| panic!("out of {}", "luck")).unwrap();
        let sol = std::fs::read_to_string(folder.path().join("m.sol")).unwrap();
        assert!(sol.contains("internal error: out of luck") && sol.contains("report it"), "{sol}");
        assert!(sol.contains("\n0\n0\n1\n0\nobjno 0 510\n"), "{sol}");
    }
}
