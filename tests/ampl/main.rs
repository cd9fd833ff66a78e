//! Stubs, end to end.
#![cfg(feature = "cli")]

mod library;

use std::path::Path;
use std::process::Command;

use loqo::{Options, Solution, Status};

/// Minimises `barrier(x)` for x between 0.5 and 10.
const CALLS_BARRIER: &str = "g3 1 1 0\n1 0 1 0 0\n0 1\n0 0\n0 1 0\n0 1 0 1\n0 0 0 0 0\n0 1\n0 0\n\
    0 0 0 0 0\nF0 0 1 barrier\nO0 0\nf0 1\nv0\nb\n0 0.5 10\nk0\nG0 1\n0 0\n";

/// Solves one of the manual's models, and checks its objective and some variables by name.
fn check_model(name: &str, objective: f64, variables: &[(&str, f64)]) -> Solution {
    let stub = Path::new(env!("CARGO_MANIFEST_DIR")).join("ampl_models").join(name);
    let model = loqo::read_stub(stub, &Options::default()).unwrap();
    let solution = loqo::solve(&model, &Options::default()).unwrap();
    assert_eq!(solution.status, Status::Optimal);
    assert_eq!(
        (solution.x.len(), solution.duals.len()),
        (model.variable_count(), model.row_count())
    );
    assert!((solution.objective / objective - 1.0).abs() < 1e-6, "{}", solution.objective);
    for &(name, value) in variables {
        let j = (0..model.variable_count()).find(|&j| model.variable_name(j) == name).unwrap();
        assert!((solution.x[j] - value).abs() < 1e-4, "{name} = {}", solution.x[j]);
    }
    solution
}

#[test]
fn markowitz_has_the_manuals_portfolio_in_both_forms() {
    for name in ["markowitz", "markowitz2"] {
        let Solution { x, iterations, .. } =
            check_model(name, -0.64424297, &[("x[55]", 0.09479), ("x[392]", 0.19395)]);
        assert!(iterations <= 10, "{name} takes {iterations} iterations");
        let model = loqo::read_stub(format!("ampl_models/{name}"), &Options::default()).unwrap();
        let is_held = |j: &usize| model.variable_name(*j).starts_with("x[") && x[*j] != 0.0;
        assert_eq!((0..x.len()).filter(is_held).count(), 20, "{name}");
    }
}

#[test]
fn utility() {
    let iterations = check_model("utility", 8.0176798, &[("x[392]", 0.47608)]).iterations;
    assert!(iterations <= 12, "{iterations} iterations");
}

#[test]
fn facility_location() {
    for (name, objective, x, most) in
        [("fac_loc", 11.732051, [0.57735, 0.0], 7), ("fac_loc2", 14.381240, [4.0795, 0.44187], 9)]
    {
        let Solution { x: found, iterations, .. } = check_model(name, objective, &[]);
        assert!(iterations <= most, "{name} takes {iterations} iterations");
        assert!((found[0] - x[0]).hypot(found[1] - x[1]) < 1e-3, "{found:?}");
    }
}

#[test]
fn imported_functions_load_by_flag_by_variable_and_from_the_current_folder() {
    let folder = tempfile::tempdir().unwrap();
    let library = library::compile(folder.path());
    std::fs::write(folder.path().join("m.nl"), CALLS_BARRIER).unwrap();
    let run = |flags: &[&str], amplfunc: &Path| {
        let mut loqo = Command::new(env!("CARGO_BIN_EXE_loqo"));
        loqo.current_dir(&folder).env("AMPLFUNC", amplfunc);
        loqo.env_remove("ampl_funclibs").env_remove("loqo_options");
        let output = loqo.args(flags).args(["m", "-AMPL"]).output().unwrap();
        assert!(output.status.success() && output.stderr.is_empty(), "{output:?}");
        std::fs::read_to_string(folder.path().join("m.sol")).unwrap()
    };
    let assert_solved = |answer: String| {
        let x = answer.split_once("\nobjno 0 0\n").expect(&answer).0.lines().last().unwrap();
        assert!((x.parse::<f64>().unwrap() - 2.0).abs() < 1e-6, "{answer}");
    };
    assert_solved(run(&["-i", "my functions.so"], Path::new("")));
    assert_solved(run(&[], &library));
    let answer = run(&[], Path::new(""));
    assert!(answer.contains("barrier") && answer.contains("objno 0 530\n"), "{answer}");
    std::fs::rename(library, folder.path().join("amplfunc.dll")).unwrap();
    assert_solved(run(&[], Path::new("")));
    assert!(run(&["-i", "-"], Path::new("")).contains("objno 0 530\n"));
}
