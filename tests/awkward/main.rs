//! Small traps, and faults that users report, each with its exact answer in `expected.json`.
#![cfg(feature = "cli")]

use std::path::Path;
use std::process::Command;

use serde_json::Value;

/// What is wrong with the answer to one case.
fn faults(stub: &Path, expected: &Value, options: &str) -> Vec<String> {
    let mut loqo = Command::new(env!("CARGO_BIN_EXE_loqo"));
    let output = loqo.arg("--json").arg(stub).env("loqo_options", options).output().unwrap();
    let answer: Value = serde_json::from_slice(&output.stdout).unwrap();
    let mut faults = Vec::new();

    let [code, low, high] =
        [&answer["solve_result_num"], &expected["code"][0], &expected["code"][1]]
            .map(|code| code.as_i64().unwrap());
    if expected["may_not_finish"] == true && code >= 400 {
        return faults;
    }
    if !(low..=high).contains(&code) {
        faults.push(format!("code {code}"));
    }
    if !answer["message"].as_str().unwrap().contains(expected["says"].as_str().unwrap_or("")) {
        faults.push(format!("message {}", answer["message"]));
    }
    let mut compare = |name: &str, found: &Value, wanted: &Value| {
        let wanted = wanted.as_f64().unwrap();
        let unit = if expected["relative"] == true && wanted != 0.0 { 0.0 } else { 1.0 };
        let allowed = expected["tol"].as_f64().unwrap() * wanted.abs().max(unit);
        if !found.as_f64().is_some_and(|found| (found - wanted).abs() <= allowed) {
            faults.push(format!("{name} is {found}, not {wanted}"));
        }
    };
    if let Some(objective) = expected.get("objective") {
        compare("the objective", &answer["objective"], objective);
    }
    for (key, ending) in [("x", "col"), ("duals", "row")] {
        for (name, wanted) in expected[key].as_object().into_iter().flatten() {
            let names = std::fs::read_to_string(stub.with_extension(ending)).unwrap();
            compare(
                name,
                &answer[key][names.lines().position(|line| line == name).unwrap()],
                wanted,
            );
        }
    }
    faults
}

#[test]
fn every_awkward_model_gets_its_exact_answer() {
    check("models");
}

#[test]
fn every_reported_fault_is_absent() {
    check("reported");
}

#[test]
fn no_everyday_model_gets_a_false_claim() {
    check("everyday");
}

#[test]
fn no_troublesome_model_gets_a_false_claim() {
    check("troubles");
}

fn check(folder: &str) {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/awkward").join(folder);
    let cases: Value =
        serde_json::from_slice(&std::fs::read(folder.join("expected.json")).unwrap()).unwrap();
    let mut report = Vec::new();
    for (name, expected) in cases.as_object().unwrap() {
        for options in ["", "presolve=0"] {
            let found = faults(&folder.join(name).with_extension("nl"), expected, options);
            report.extend(found.into_iter().map(|fault| format!("{name} '{options}': {fault}")));
        }
    }
    assert!(report.is_empty(), "{}", report.join("\n"));
}
