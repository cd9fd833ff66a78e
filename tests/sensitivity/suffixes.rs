//! `run_sens` and `stderr` through the executable.

use std::collections::HashMap;
use std::process::Command;

use crate::expression::squares;
use crate::problem::{NONE, Problem};
use crate::support::{assert_has, assert_near};

const PARAMETER: &str = "S4 1 sens_state_0\n2 1\nS4 1 sens_state_1\n2 1\n\
    S4 1 sens_state_value_1\n2 3.5\nS5 1 sens_init_constr\n0 1\n";

/// Minimises `(x - p)² + (y + p)²` with `x <= 1` and `2 p = 6`, or maximises its negative.
fn model(sign: f64) -> String {
    let mut problem = Problem::default();
    let (x, y, p) = (problem.variable(-NONE, 1.0), problem.free(), problem.free());
    problem.equal(2.0 * &p, 6.0);
    problem.at_most(&x + &y, 50.0);
    let objective = squares(&[x - &p, y + p]);
    if sign > 0.0 {
        problem.minimise(objective)
    } else {
        problem.maximise(-objective)
    }
    problem.text()
}

/// What is printed, the `.sol`, and its suffixes by kind and name.
fn run(stub: &str, arguments: &str) -> (String, String, HashMap<String, Vec<f64>>) {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in [("m.nl", stub), ("m.col", "x\ny\np\n"), ("m.row", "fix\ncap\ngoal\n")] {
        std::fs::write(folder.path().join(name), text).unwrap();
    }
    let mut command = Command::new(env!("CARGO_BIN_EXE_loqo"));
    command.env_remove("loqo_options").current_dir(&folder).arg("m").args(arguments.split(' '));
    let output = command.output().unwrap();
    assert!(output.status.success());
    let sol = std::fs::read_to_string(folder.path().join("m.sol")).unwrap();
    let suffix = |record: &str| {
        let lines: Vec<&str> = record.lines().collect();
        let values = lines[2..].iter().map(|line| line.split_once(' ').unwrap().1.parse().unwrap());
        (format!("{} {}", &record[..1], lines[1]), values.collect())
    };
    let suffixes = sol.split("\nsuffix ").skip(1).map(suffix).collect();
    (String::from_utf8(output.stdout).unwrap(), sol, suffixes)
}

#[test]
fn the_step_has_sipopts_signs_in_both_senses_and_leaves_the_solution() {
    for sign in [1.0, -1.0] {
        let (json, sol, suffixes) = run(&(model(sign) + PARAMETER), "-AMPL run_sens=yes --json");
        assert_near(&suffixes["4 sens_sol_state_1"], &[1.0, -3.5, 3.5]);
        assert_near(&suffixes["5 sens_sol_state_1"], &[-2.5 * sign, 0.0]);
        assert_near(&suffixes["4 sens_sol_state_1_z_L"], &[0.0; 3]);
        assert_near(&suffixes["4 sens_sol_state_1_z_U"], &[5.0, 0.0, 0.0]);
        assert!(!sol.contains("warning"));
        let json: serde_json::Value = serde_json::from_str(&json).unwrap();
        assert_near(
            &[&json["x"][1], &json["sensitivity"]["x"][1]].map(|y| y.as_f64().unwrap()),
            &[-3.0, -3.5],
        );
    }
    let (_, sol, _) = run(&(model(1.0) + &PARAMETER.replace("3.5", "-0.9")), "-AMPL run_sens=yes");
    assert_has(
        sol,
        "warning: the step is valid for only 51% of its length: the active set changes at variable x",
    );
}

#[test]
fn inconsistent_suffixes_are_named_and_the_solution_is_still_returned() {
    for (from, to, complaint) in [
        (PARAMETER, "", "no variable has the suffix sens_state_1"),
        ("state_0\n2", "state_0\n1", "sens_state_0 and sens_state_1 differ on variable y"),
        ("2 1\n", "2 4\n", "sens_state_1 of variable p is 4"),
        ("2 3.5", "0 3.5", "variable x has sens_state_value_1 but no sens_state_1"),
        ("constr\n0 1", "constr\n1 1", "row cap has sens_init_constr, but is not of the form"),
        ("constr\n0 1", "constr\n0 0", "no row with sens_init_constr fixes the parameter p"),
        ("\n2 ", "\n1 ", "its variable p has no sens_state_1"),
    ] {
        let (_, sol, suffixes) =
            run(&(model(1.0) + &PARAMETER.replace(from, to)), "-AMPL run_sens=yes");
        assert_has(&sol, complaint);
        assert_has(&sol, "\nobjno 0 0\n");
        assert_near(&suffixes["4 ipopt_zU_out"], &[-4.0, 0.0, 0.0]);
        assert!(suffixes["4 sens_sol_state_1"].is_empty());
    }
}

#[test]
fn standard_errors_are_a_suffix_a_list_and_printed() {
    // One free parameter, and a sum of 4 from two squares.
    let (printed, _, suffixes) = run(&model(1.0), "-s stderr=1");
    assert_near(&suffixes["4 stderr"], &[0.0, 2.0, 0.0]);
    assert_has(&printed, "y  -3 +- 2\n");
    assert_has(&printed, "Gauss-Newton, from 2 squares and 1 free parameter; residual variance 4");
    let json: serde_json::Value =
        serde_json::from_str(&run(&model(1.0), "-s stderr=1 --json").0).unwrap();
    assert_near(&[json["standard_errors"][1].as_f64().unwrap()], &[2.0]);
    assert_has(
        run(&model(1.0), "-s stderr=1 iterlim=0 presolve=0").0,
        "no standard errors: the solve did not end at an optimum",
    );
}
