//! What AMPL, CasADi and scripts for other solvers expect of a driver.

use std::process::Command;

use crate::support::*;

/// The bakery, made to use more flour than it can.
fn infeasible() -> String {
    BAKERY_STUB.replace("r\n1 80", "r\n2 800")
}

#[test]
fn evidence_is_sent_only_when_there_is_some_and_it_is_wanted() {
    let folder = Folder::new();
    let sent = |arguments: &str| {
        folder.run(arguments);
        ["\niis\n", "\ndunbdd\n", "\nunbdd\n"].map(|name| folder.read("plan.sol").contains(name))
    };
    assert_eq!(sent("plan -AMPL"), [false; 3]);
    folder.write("plan.nl", infeasible());
    assert_eq!(sent("plan -AMPL"), [true, true, false]);
    assert_eq!(sent("plan -AMPL iisfind=0"), [false, true, false]);
    assert_eq!(sent("plan -AMPL rays=1"), [true, false, false]);
    folder.write("plan.nl", BAKERY_STUB.replace("r\n1 80\n1 90", "r\n2 80\n2 90"));
    assert_eq!(sent("plan -AMPL rays=1"), [false, false, true]);
    assert_eq!(sent("plan -AMPL rays=2"), [false; 3]);
}

#[test]
fn the_result_codes_are_listed() {
    let codes = Folder::new().run("-!");
    assert!(codes.starts_with("  0  optimal solution\n100  suboptimal solution\n"));
    assert!(codes.ends_with("\n530  unsupported model\n"));
}

#[test]
fn the_asls_and_casadis_flags_write_the_sol() {
    let folder = Folder::new();
    assert_eq!(folder.run("plan -AMPLln maxtime=10"), "");
    assert_near(&folder.sol("plan.sol").1, &[30.0, 20.0, 0.0]);
    std::fs::remove_file(folder.path("plan.sol")).unwrap();
    folder.run("-oanswer.sol plan.nl");
    assert_near(&folder.sol("answer.sol").1, &[30.0, 20.0, 0.0]);
    assert!(!folder.path("plan.sol").exists());
    assert_has(&fail(&mut folder.loqo("-oanswer.sol bakery.mps")), "NAME.out");
}

#[test]
fn ipopts_option_file_is_read_when_it_is_named() {
    let folder = Folder::new();
    let text =
        "\u{feff}# limits\r\nmax_iter\t1  # few\r\n\r\nresto.tol 1e-3\r\nhsllib \"a #1.so\"\r\n";
    folder.write("ipopt.opt", text);
    assert_objective(&folder.json("plan"), 190.0);
    assert_eq!(folder.json("plan option_file_name=ipopt.opt")["iterations"], 1);
    assert_objective(&folder.json("plan max_iter=50 option_file_name=ipopt.opt"), 190.0);
    assert_objective(&folder.json("plan option_file_name=absent.opt"), 190.0);
    folder.write("ipopt.opt", "tol 1e-9\nmax_itr 5\n");
    let error = fail(&mut folder.loqo("plan option_file_name=ipopt.opt"));
    assert_has(&error, "ipopt.opt: line 2: unknown keyword \"max_itr\"; did you mean max_iter?");
}

#[test]
fn output_file_has_the_lines_that_pyomo_parses() {
    let folder = Folder::new();
    // Presolve leaves no iteration of the second.
    folder.write("fixed.nl", BAKERY_STUB.replace("b\n2 0\n0 0 25\n2 0", "b\n4 1\n4 1\n4 1"));
    for stub in ["plan", "fixed"] {
        let count =
            folder.json(&format!("{stub} -AMPL output_file=ipopt.out"))["iterations"].to_string();
        let text = folder.read("ipopt.out");
        let lines: Vec<Vec<&str>> =
            text.lines().map(|line| line.split_whitespace().collect()).collect();
        let find = |start: &str| text.lines().position(|line| line.starts_with(start)).unwrap();
        let total = find("Number of Iterations....:");
        assert_eq!(
            [lines[total][3], lines[total - 2][0], lines[total - 2][6]],
            [&count, &count, "-"]
        );
        let rest = lines[find("Total CPU secs in IPOPT (w/o function evaluations)   =")][9];
        let evaluation = lines[find("Total CPU secs in NLP function evaluations           =")][8];
        assert!([rest, evaluation].iter().all(|time| time.parse::<f64>().unwrap() >= 0.0));
    }
}

#[test]
fn logfile_gets_the_log_that_ampl_does_not_show() {
    let folder = Folder::new();
    assert!(iterations(&folder.run("plan -AMPL logfile=run.log")).is_empty());
    assert_has(&folder.read("run.log"), "OPTIMAL SOLUTION FOUND\n\nLOQO: optimal solution");
    assert!(iterations(&folder.read("run.log")).starts_with(&[0, 1]));
    assert_has(&fail(&mut folder.loqo("plan logfile=no/such.log")), "no/such.log: cannot write it");
}

#[test]
fn a_failure_is_printed_for_pyomo_which_would_hide_it() {
    let folder = Folder::new();
    let stub = include_str!("../../ampl_models/markowitz2.nl");
    folder.write("m.nl", stub.replacen("C0\nn0", "C0\no57\nv0\nn1", 1));
    assert_has(&folder.run("m -AMPL"), "LOQO: unsupported model");
}

#[test]
fn the_log_claims_no_figures_for_an_infeasible_start_and_lists_moves_only_on_request() {
    let folder = Folder::new();
    folder.copy("ampl_models/markowitz.nl").copy("ampl_models/utility.nl");
    let log = folder.run("markowitz iterlim=0");
    let start = log.lines().find(|line| line.starts_with("   0 ")).unwrap();
    assert!(start.split_whitespace().nth(5).unwrap().parse::<u8>().unwrap() < 2, "{start}");
    assert!(!folder.run("utility iterlim=0").contains(" from 0 to "));
    assert_has(&folder.run("utility iterlim=0 verbose=2"), " from 0 to ");
}

#[test]
fn integers_without_bounds_get_a_warning_and_user_cuts_are_rows() {
    let folder = Folder::new();
    let text = "NAME m\nROWS\n N obj\n L c\nUSERCUTS\n L d\nCOLUMNS\n M1 'MARKER' 'INTORG'\n \
        x obj -1 c 1\n x d 1\n M2 'MARKER' 'INTEND'\nRHS\n b c 10 d 7\nENDATA\n";
    let warning =
        |command: &mut Command| String::from_utf8(command.output().unwrap().stderr).unwrap();
    folder.write("m.mps", text);
    assert_objective(&folder.json("m.mps"), -7.0);
    assert_has(
        &warning(&mut folder.loqo("m.mps")),
        "is an integer without bounds, so it gets [0, Infinity]",
    );
    folder.write("m.mps", text.replace("ENDATA", "BOUNDS\n PL b x\nENDATA"));
    assert_eq!(warning(&mut folder.loqo("m.mps")), "");
}

#[cfg(unix)]
#[test]
fn an_ignored_ctrl_c_stays_ignored() {
    use std::io::{BufRead, BufReader, Read};

    // The names are more than a pipe holds, so the run waits until they are read.
    let folder = Folder::new();
    folder.write("plan.col", format!("{}\ncake\npie\n", "b".repeat(2 << 20)));
    let mut shell = folder.program("sh");
    shell.args(["-c", "trap '' INT; exec \"$0\" plan -AMPL verbose=3", LOQO]);
    let mut child = shell.stdout(std::process::Stdio::piped()).spawn().unwrap();
    let mut log = BufReader::new(child.stdout.take().unwrap());
    log.read_line(&mut String::new()).unwrap();
    succeed(folder.program("sh").args(["-c", &format!("kill -INT {}", child.id())]));
    log.read_to_string(&mut String::new()).unwrap();
    assert!(child.wait().unwrap().success());
    assert_eq!(folder.sol("plan.sol").2, 0);
}
