//! The C library, through C programs. `LOQO_VALGRIND=1` runs each under valgrind.
#![cfg(unix)]

#[cfg(target_os = "linux")]
mod exports;
mod header;
mod program;

use std::fs;
use std::path::{Path, PathBuf};

use program::{Program, in_project, shared_library, static_library};

fn example(name: &str) -> Program {
    Program::new(&format!("examples/c/{name}.c"))
}

fn data(name: &str) -> [PathBuf; 1] {
    [in_project(&format!("examples/c/{name}.mps"))]
}

/// Checks the four numbers that a solution file has for each label.
#[track_caller]
fn assert_lists(path: &Path, lines: &[(&str, [f64; 4])]) {
    let text = fs::read_to_string(path).unwrap();
    for (label, wanted) in lines {
        let line = text.lines().find(|line| line.split_whitespace().nth(1) == Some(label));
        let words = line.unwrap().split_whitespace().skip(2);
        let values: Vec<f64> = words.map(|word| word.parse().unwrap()).collect();
        let is_near = |(a, b): (&f64, &f64)| a == b || (a - b).abs() < 1e-4;
        assert!(values.len() == 4 && values.iter().zip(wanted).all(is_near), "{label}:\n{text}");
    }
}

const INFINITY: f64 = f64::INFINITY;
const FAC_LOC2: f64 = 14.381240;

#[test]
fn facility_location() {
    let (program, root) = (example("fac_loc"), 3_f64.sqrt());
    let output = program.run(&data("fac_loc"));
    output.has(1e-6, &[("total", 10.0 + root), ("east", 1.0 / root), ("north", 0.0)]);
    assert!(output.out.contains("OPTIMAL SOLUTION FOUND\n") && output.err.is_empty());
    assert_lists(&program.file("fac_loc.out"), &[("east", [1.0 / root, 0.0, -INFINITY, INFINITY])]);
}

#[test]
fn facility_location_with_constraints_and_the_shared_library() {
    for library in [static_library(), shared_library()] {
        Program::with(&["cc", "-Wall", "-Werror"], "examples/c/fac_loc2.c", &library)
            .run(&data("fac_loc2"))
            .has(1e-6, &[("total", FAC_LOC2), ("reach1", 0.0)])
            .has(1e-4, &[("east", 4.0795), ("north", 0.44187), ("reach2", REACH2)]);
    }
}

/// The gradient of the total distance over that of the second row, at the manual's answer.
const REACH2: f64 = 0.24378;

#[test]
fn utility() {
    let program = example("utility");
    let objective = -(2.0 * (4.0_f64 / 3.0).ln() + (2.0_f64 / 3.0).ln());
    (program.run(&data("utility")))
        .has(1e-6, &[("objective", objective), ("venture", 1.0 / 3.0), ("cash", 2.0 / 3.0)]);

    let path = program.file("manual.mps");
    fs::write(&path, linear_part_of_the_manuals_utility()).unwrap();
    program.run(&[path]).has(1e-6, &[("objective", 8.0176798)]).has(1e-4, &[("X[392]", 0.47608)]);
}

/// Takes the equations from the stub's `r` and `J` segments.
fn linear_part_of_the_manuals_utility() -> String {
    let read = |name| fs::read_to_string(in_project(name)).unwrap();
    let (stub, names) = (read("ampl_models/utility.nl"), read("ampl_models/utility.col"));
    let names: Vec<_> = names.lines().map(str::to_uppercase).collect();
    let mut columns = vec![String::new(); names.len()];
    let (mut segment, mut sides) = ("", Vec::new());
    for line in stub.lines() {
        let words: Vec<_> = line.split_whitespace().collect();
        if line.starts_with(char::is_alphabetic) {
            segment = words[0];
        } else if segment == "r" {
            sides.push(format!(" rhs J{} {}\n", sides.len(), words[1]));
        } else if segment.starts_with('J') {
            let j: usize = words[0].parse().unwrap();
            columns[j] += &format!(" {} {segment} {}\n", names[j], words[1]);
        }
    }
    let rows: String = (0..sides.len()).map(|i| format!(" E J{i}\n")).collect();
    let returns = names.iter().filter(|name| name.starts_with('Y'));
    let free: String = returns.map(|name| format!(" FR bound {name}\n")).collect();
    let (columns, sides) = (columns.concat(), sides.concat());
    format!("NAME\nROWS\n N o\n{rows}COLUMNS\n{columns}RHS\n{sides}BOUNDS\n{free}ENDATA\n")
}

#[test]
fn an_lp_filled_in_through_the_struct() {
    let output = example("workshop").run(&[]);
    output.has(1e-5, &[("profit", 36.0), ("tables", 2.0), ("chairs", 6.0)]);
    output.has(1e-5, &[("price of timber", 1.0), ("profit with more timber", 39.0)]);
    assert_eq!(output.out.lines().count(), 5, "verbose=0 prints nothing");
}

#[test]
fn a_custom_start_and_stopping_rule() {
    (example("hooks").run(&data("fac_loc")))
        .has(1e-6, &[("east at iteration 0", 10.0 / 3.0), ("status", 402.0)])
        .has(1e-2, &[("total", 11.732051)]);
}

#[test]
fn a_main_program_with_its_own_report() {
    let (program, bakery) = (example("loqo"), [in_project("examples/mps/bakery.mps")]);
    program.run(&bakery).has(1e-5, &[("objective", 190.0)]);
    assert_lists(&program.file("bakery.out"), &[("pie", [0.0, -1.6, 0.0, INFINITY])]);
    let table = fs::read_to_string(program.file("bakery.csv")).unwrap();
    let oven = table.lines().find_map(|line| line.strip_prefix("row,oven,")).unwrap();
    let values: Vec<f64> = oven.split(',').map(|value| value.parse().unwrap()).collect();
    assert!((values[0] + 90.0).abs() < 1e-4 && (values[1] + 1.4).abs() < 1e-4, "{table}");

    fs::remove_file(program.file("bakery.csv")).unwrap();
    fs::create_dir(program.file("bakery.csv")).unwrap();
    assert_eq!(program.fail(&bakery), "loqo: error 2: cannot open the file bakery.csv\n");
    assert!(program.fail(&["absent.mps".into()]).contains("absent.mps"));
}

#[cfg(target_env = "gnu")]
#[test]
fn the_c_runtimes_error_is_still_within_reach() {
    let said = Program::new("tests/capi/own_error.c").run(&[]).err;
    assert!(said.contains(": glibc's own\n") && said.ends_with(": 7 8 and more\n"), "{said}");
}

#[test]
fn a_program_in_the_manuals_style() {
    let program = Program::with(&["cc", "-std=gnu89"], "tests/capi/old_style.c", &static_library());
    let output = program.run(&data("fac_loc2"));
    output.has(1e-4, &[("east", 4.0795)]);
    assert!(output.out.starts_with("before the log\nvariables:"), "{}", output.out);
    assert_lists(&program.file("fac_loc2.out"), &[("reach2", [-REACH2, 4.0, 4.0, INFINITY])]);
}

#[test]
fn programs_compile_as_cxx() {
    let (strict, library) =
        (["c++", "-std=c++11", "-pedantic", "-Wall", "-Werror"], static_library());
    let literals = Program::with(&strict, "tests/capi/literals.cpp", &library);
    literals.run(&data("fac_loc2")).has(1e-6, &[("total", FAC_LOC2)]);
    let example = Program::with(&["c++"], "examples/c/fac_loc2.c", &library);
    example.run(&data("fac_loc2")).has(1e-6, &[("total", FAC_LOC2)]);
}

#[test]
fn problems_go_in_and_answers_come_out() {
    let program = Program::new("tests/capi/problems.c");
    program.run(&[]);
    let rows = [
        ("less", [-0.5, 8.0, 8.0, INFINITY]),
        ("more", [1.0, 1.0, 1.0, INFINITY]),
        ("cost", [0.0, -9.0, -INFINITY, INFINITY]),
        ("spare", [0.0, 4.0, -INFINITY, INFINITY]),
        ("band", [1.0, 3.0, 7.0, 4.0]),
        ("down", [-1.0, 5.0, 5.0, -2.0]),
    ];
    assert_lists(&program.file("rows.out"), &rows);
}

#[test]
fn mistakes_get_errors() {
    let output = Program::new("tests/capi/errors.c").run(&[]);
    for line in [
        "loqo: solvelp: lp is NULL",
        "loqo: closelp: lp did not come from openlp, or has been closed",
        "loqo: nlobjterm: this thread has no open problem; call openlp first",
        "loqo: solvelp: iA is NULL",
    ] {
        assert!(output.err.contains(line), "{line} is not in:\n{}", output.err);
    }
}

#[test]
fn hooks_see_and_steer_the_solve() {
    Program::new("tests/capi/hooks.c").run(&[]);
}

#[test]
fn each_thread_has_its_own_last_problem() {
    Program::with(&["cc", "-pthread"], "tests/capi/threads.c", &static_library()).run(&[]);
}

/// The struct states rows differently from the file, so the trip through it must change nothing.
#[test]
fn random_files_have_the_same_optimum_as_in_rust() {
    let (program, options) = (example("utility"), loqo::Options::default());
    let path = program.file("random.mps");
    for seed in 0..10 {
        fs::write(&path, random_file(&mut fastrand::Rng::with_seed(seed))).unwrap();
        let solution = loqo::solve(&loqo::read_mps(&path, &options).unwrap(), &options).unwrap();
        program.run(std::slice::from_ref(&path)).has(1e-5, &[("objective", solution.objective)]);
    }
}

/// A bounded LP that is feasible where every variable is 1.
fn random_file(random: &mut fastrand::Rng) -> String {
    let (mut rows, mut sides, mut ranges) = (String::new(), String::new(), String::new());
    let mut columns: Vec<_> = (0..8).map(|j| format!(" x{j} o {}\n", random.i32(-5..5))).collect();
    for i in 0..6 {
        let (kind, slack) = random.choice([('L', 1), ('G', -1), ('E', 0), ('N', 0)]).unwrap();
        let mut side = slack;
        for (j, column) in columns.iter_mut().enumerate() {
            let value = random.i32(-3..4);
            *column += &format!(" x{j} r{i} {value}\n");
            side += value;
        }
        rows += &format!(" {kind} r{i}\n");
        if kind != 'N' {
            sides += &format!(" rhs r{i} {side}\n");
            ranges += &format!(" set r{i} {}\n", random.choice([-2.0, 2.0, 1e30]).unwrap());
        }
    }
    let bounds: String = (0..8).map(|j| format!(" UP box x{j} 3\n")).collect();
    let (sense, columns) = (random.choice(["MIN", "MAX"]).unwrap(), columns.concat());
    format!(
        "{sense}\nNAME\nROWS\n N o\n{rows}COLUMNS\n{columns}RHS\n{sides}RANGES\n{ranges}\
         BOUNDS\n{bounds}ENDATA\n"
    )
}
