//! What the arguments and the environment ask for.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::error::ErrorKind;
use clap::{Arg, ArgAction, ArgMatches, Command, value_parser};

use super::input::{self, Input};
use super::job::{Job, WRITE_SOL};
use super::{Error, option_file};
use crate::options::{Options, join_arguments};
use crate::{files, report};

const USAGE: &str = "loqo STUB -AMPL [key=value ...]                  as AMPL and Pyomo call it
       loqo [-s] STUB [key=value ...]                   solve STUB.nl and print the result
       loqo [SPEC] FILE.mps [MORE ...] [key=value ...]  solve MPS or QPS text; write NAME.out
       loqo -m [STUB] [key=value ...]                   the same for STUB.spc and STUB.mps";

pub(super) enum Request {
    Print(String),
    Version,
    Keywords,
    Solve(Box<Job>),
}

fn command() -> Command {
    let flag = |name, help| Arg::new(name).action(ArgAction::SetTrue).help(help);
    Command::new("loqo")
        .about("An interior-point solver for linear, quadratic and nonlinear models")
        .override_usage(USAGE)
        .after_help("Keywords are also read from the variable loqo_options.")
        .disable_help_flag(true)
        .args_override_self(true)
        .args([
            Arg::new("words")
                .action(ArgAction::Append)
                .value_parser(value_parser!(OsString))
                .allow_negative_numbers(true)
                .hide(true),
            flag("ampl", "").long("AMPL").hide(true),
            flag("silent", "").long("AMPLln").alias("AMPLls").hide(true),
            flag("sol", "Write STUB.sol").short('s'),
            Arg::new("sol_path")
                .short('o')
                .value_name("FILE")
                .value_parser(value_parser!(PathBuf))
                .help("Write the answer to FILE in place of STUB.sol"),
            flag("mps", "Read STUB.spc and STUB.mps; with no STUB, standard input").short('m'),
            flag("json", "Print one JSON object and nothing else").long("json"),
            flag("quiet", "Do not echo the options").short('e'),
            Arg::new("library")
                .short('i')
                .value_name("LIB")
                .action(ArgAction::Append)
                .value_parser(value_parser!(PathBuf))
                .help("Load imported functions from LIB, in place of $AMPLFUNC"),
            flag("keywords", "List every keyword").short('=').long("keywords"),
            flag("codes", "List the result codes").short('!').long("codes"),
            flag("version", "Print the version").short('v').long("version"),
            Arg::new("help")
                .short('?')
                .short_alias('h')
                .long("help")
                .action(ArgAction::Help)
                .help("Print this text"),
        ])
}

pub(super) fn parse(arguments: impl Iterator<Item = OsString>) -> Result<Request, Error> {
    // AMPL's spellings are not those that clap knows.
    let arguments = arguments.map(|argument| match argument.to_str() {
        Some(flag @ ("-AMPL" | "-AMPLln" | "-AMPLls")) => format!("-{flag}").into(),
        Some("-=") => "--keywords".into(),
        _ => argument,
    });
    match command().try_get_matches_from(arguments) {
        Ok(matches) if matches.get_flag("version") => Ok(Request::Version),
        Ok(matches) if matches.get_flag("keywords") => Ok(Request::Keywords),
        Ok(matches) if matches.get_flag("codes") => Ok(Request::Print(report::result_codes())),
        Ok(matches) => solve_request(&matches),
        Err(help) if help.kind() == ErrorKind::DisplayHelp => Ok(Request::Print(help.to_string())),
        Err(error) => {
            Err(Error::Usage(error.to_string().trim_start_matches("error: ").trim_end().into()))
        }
    }
}

fn solve_request(matches: &ArgMatches) -> Result<Request, Error> {
    // The ASL's `-AMPLln` and `-AMPLls` are `-AMPL` without the banner and the echo.
    let is_silent = matches.get_flag("silent");
    let from_ampl = matches.get_flag("ampl") || is_silent;
    let words: Vec<&OsString> = matches.get_many("words").unwrap_or_default().collect();
    let (paths, keywords) = input::sort_words(&words, from_ampl);
    let keywords = join_arguments(keywords.iter().map(String::as_str));

    let (options, echo) = read_options(&keywords)?;
    let stub_is_mps = matches.get_flag("mps") || options.stub_is_mps;
    if paths.is_empty() && !stub_is_mps {
        return match options.show_version {
            true => Ok(Request::Version),
            false if !options.asked.is_empty() => Ok(Request::Print(options.answers())),
            false => {
                Err(Error::Usage(format!("no model was given\n\n{}", command().render_help())))
            }
        };
    }
    let libraries = matches.get_many("library").unwrap_or_default().cloned().collect();
    let number = |name| variable(name).and_then(|text| text.trim().parse::<usize>().ok());
    let input = Input::choose(paths, from_ampl, stub_is_mps, libraries)?;
    let sol_path = matches.get_one::<PathBuf>("sol_path").cloned();
    if sol_path.is_some() && matches!(input, Input::Mps(_)) {
        return Err(Error::Usage(
            "-o names the .sol file of a stub; an MPS file gets NAME.out".into(),
        ));
    }
    Ok(Request::Solve(Box::new(Job {
        input,
        options,
        keywords,
        echo: if matches.get_flag("quiet") { Vec::new() } else { echo },
        shows_banner: number("solver_msg") != Some(0) && !is_silent,
        objective_figures: number("objective_precision"),
        from_ampl,
        wantsol: if matches.get_flag("sol") || sol_path.is_some() { WRITE_SOL } else { 0 },
        sol_path,
        as_json: matches.get_flag("json"),
    })))
}

/// The options and their echo: those of Ipopt's file, then of `loqo_options`, then the `keywords`.
fn read_options(keywords: &str) -> Result<(Options, Vec<String>), Error> {
    let inherited = variable("loqo_options").unwrap_or_default();
    let apply_direct = |(mut options, mut echo): (Options, Vec<String>)| {
        for (place, text) in [("loqo_options", &inherited[..]), ("arguments", keywords)] {
            let refuse = |cause| Error::Option { place: place.into(), cause };
            for setting in options.apply_and_echo(text).map_err(refuse)? {
                // Pyomo gives each option in both places.
                echo.retain(|earlier| *earlier != setting);
                echo.push(setting);
            }
        }
        Ok((options, echo))
    };
    let direct = apply_direct(Default::default())?;
    let Some(path) = &direct.0.option_file else { return Ok(direct) };
    let mut options = Options::default();
    let echo = option_file::apply(path, &mut options)?;
    apply_direct((options, echo))
}

fn variable(name: &str) -> Option<String> {
    std::env::var_os(name).map(|value| files::name(value.as_encoded_bytes()))
}
