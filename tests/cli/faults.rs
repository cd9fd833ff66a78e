//! Closed pipes, files that cannot be written, and Ctrl-C.

use std::io::{BufRead, BufReader, Read};
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, ChildStdout, Stdio};
use std::time::Duration;

use crate::support::*;

#[test]
fn a_closed_pipe_does_not_lose_the_file() {
    for (arguments, file) in [
        ("plan -AMPL verbose=2 timing=3", "plan.sol"),
        ("plan wantsol=7", "plan.sol"),
        ("bakery.mps --json", "bakery.out"),
    ] {
        let folder = Folder::new();
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        succeed(folder.loqo(arguments).stdout(writer.try_clone().unwrap()).stderr(writer));
        let bread = match file {
            "plan.sol" => folder.sol(file).1[0],
            _ => folder.out(file)["bread"].0[0],
        };
        assert_near(&[bread], &[30.0]);
    }
}

#[test]
fn a_write_that_fails_leaves_the_earlier_file() {
    for (arguments, file) in [("plan -AMPL", "plan.sol"), ("bakery.mps", "bakery.out")] {
        let folder = Folder::new();
        let files = folder.write(file, "earlier").file_count();
        // A limit on the size of files stands in for a full disk.
        let script = format!("ulimit -f 0; exec \"$0\" {arguments}");
        let error = fail(folder.program("sh").args(["-c", &script, LOQO]));
        assert_has(&error, &format!("{file}: cannot write it"));
        assert_eq!((folder.read(file).as_str(), folder.file_count()), ("earlier", files));
    }
}

#[test]
fn a_stub_is_solved_when_the_large_stack_is_refused() {
    let folder = Folder::new();
    succeed(folder.program("sh").args(["-c", "ulimit -v 600000; exec \"$0\" plan -AMPL", LOQO]));
    assert_near(&folder.sol("plan.sol").1, &[30.0, 20.0, 0.0]);
}

/// Starts a run that stays alive, before its first iteration, until its output is read: the
/// names that it prints are more than a pipe holds.
fn held_run(folder: &Folder) -> (Child, BufReader<ChildStdout>) {
    folder.write("plan.col", format!("{}\ncake\npie\n", "b".repeat(2 << 20)));
    let mut child = folder.loqo("plan -AMPL verbose=3").stdout(Stdio::piped()).spawn().unwrap();
    let mut log = BufReader::new(child.stdout.take().unwrap());
    log.read_line(&mut String::new()).unwrap();
    (child, log)
}

fn press_ctrl_c(folder: &Folder, child: &Child, signals: usize) {
    let script = format!("kill -INT {};", child.id()).repeat(signals);
    succeed(folder.program("sh").args(["-c", &script]));
}

#[test]
fn ctrl_c_and_its_echo_from_ampl_return_a_point() {
    let folder = Folder::new();
    let (mut child, mut log) = held_run(&folder);
    press_ctrl_c(&folder, &child, 2);
    let mut text = String::new();
    log.read_to_string(&mut text).unwrap();
    assert!(child.wait().unwrap().success());
    assert!(text.ends_with("\nINTERRUPTED\n"));
    let (_, x, code) = folder.sol("plan.sol");
    assert_eq!((x.len(), code), (3, 402));
}

#[test]
fn a_later_ctrl_c_ends_the_process() {
    let folder = Folder::new();
    let (mut child, _unread) = held_run(&folder);
    let presses = (0..100).position(|_| {
        press_ctrl_c(&folder, &child, 1);
        std::thread::sleep(Duration::from_millis(100));
        child.try_wait().unwrap().is_some()
    });
    child.kill().unwrap();
    assert_eq!(child.wait().unwrap().signal(), Some(2));
    assert!(presses > Some(0) && !folder.path("plan.sol").exists());
}

#[cfg(target_os = "linux")]
#[test]
fn a_factor_that_will_not_fit_gets_code_500_and_its_size() {
    // In the given order, a first variable that Q ties to all the others makes L dense: 6.4 GB.
    let each = |line: fn(usize) -> String| (1..40_000).map(line).collect::<String>();
    let columns = each(|j| format!(" x{j} cost -1\n"));
    let ties = each(|j| format!(" x0 x{j} 0.001\n x{j} x{j} 1\n"));
    let folder = Folder::new();
    let text = format!(
        "NAME arrow\nROWS\n N cost\nCOLUMNS\n x0 cost -100\n{columns}QUADOBJ\n x0 x0 100\n{ties}ENDATA\n"
    );
    folder.write("arrow.qps", text);
    let capped = |options: &str| {
        let script = format!("ulimit -v 4000000; exec \"$0\" arrow.qps {options} \"$@\"");
        json(folder.program("sh").args(["-c", &script, LOQO]))
    };
    let refused = capped("noreord");
    assert_eq!(refused["solve_result_num"], 500);
    assert_has(refused["message"].as_str().unwrap(), "the factor needs 6.");
    assert_near(&numbers(&capped("")["x"])[..1], &[(100.0 - 39.999) / (100.0 - 0.039999)]);
}
