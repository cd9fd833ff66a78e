//! Ctrl-C in each phase. A pipe holds the run in that phase until the signal has been sent.

use std::fs::File;
use std::io::{BufRead, BufReader, Read, Write};
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, ChildStdout, Command, Stdio};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use crate::support::*;

/// A background job ignores the signal, and its children would too. A handler is not inherited.
fn in_the_foreground(folder: &Folder, arguments: &str) -> Command {
    let always = Arc::new(AtomicBool::new(true));
    signal_hook::flag::register_conditional_default(signal_hook::consts::SIGINT, always).unwrap();
    folder.loqo(arguments)
}

/// Starts a run that stays alive, before its first iteration, until its output is read: the
/// names that it prints are more than a pipe holds.
fn held_run(folder: &Folder) -> (Child, BufReader<ChildStdout>) {
    folder.write("plan.col", format!("{}\ncake\npie\n", "b".repeat(2 << 20)));
    let mut child =
        in_the_foreground(folder, "plan -AMPL verbose=3").stdout(Stdio::piped()).spawn().unwrap();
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

/// Puts a named pipe in the place of `file`, and starts a run. Opening the pipe waits for the run.
fn run_with_pipe(folder: &Folder, file: &str, arguments: &str) -> Child {
    succeed(folder.program("sh").args(["-c", "rm -f \"$0\"; mkfifo \"$0\"", file]));
    in_the_foreground(folder, arguments).stdout(Stdio::null()).spawn().unwrap()
}

#[test]
fn ctrl_c_while_a_file_is_read_returns_the_start() {
    let folder = Folder::new();
    let mut child = run_with_pipe(&folder, "plan.nl", "plan -AMPL");
    let mut stub = File::create(folder.path("plan.nl")).unwrap();
    press_ctrl_c(&folder, &child, 1);
    stub.write_all(BAKERY_STUB.as_bytes()).unwrap();
    drop(stub);
    assert!(child.wait().unwrap().success());
    let (_, x, code) = folder.sol("plan.sol");
    assert_eq!((x.len(), code), (3, 402));
    assert_has(&folder.read("plan.sol"), "interrupted (0 iterations)");
}

#[test]
fn ctrl_c_while_a_model_is_typed_ends_the_process() {
    let folder = Folder::new();
    let mut child = in_the_foreground(&folder, "-").stdin(Stdio::piped()).spawn().unwrap();
    // This is more than a pipe holds, so the write ends only once the run is reading.
    child.stdin.as_mut().unwrap().write_all("*\n".repeat(1 << 20).as_bytes()).unwrap();
    press_ctrl_c(&folder, &child, 1);
    assert_eq!(child.wait().unwrap().signal(), Some(2));
}

#[test]
fn ctrl_c_while_the_answer_is_written_leaves_it_whole() {
    let (folder, long_name) = (Folder::new(), "b".repeat(500_000));
    folder.write("bakery.mps", BAKERY.replace("bread", &long_name));
    let mut child = run_with_pipe(&folder, "bakery.out", "bakery.mps verbose=0");
    let mut out = File::open(folder.path("bakery.out")).unwrap();
    press_ctrl_c(&folder, &child, 1);
    let mut text = String::new();
    out.read_to_string(&mut text).unwrap();
    assert!(child.wait().unwrap().success());
    assert!(text.ends_with("\nENDOUT\n"));
    assert_near(&[folder.write("copy", text).out("copy")[&long_name].0[0]], &[30.0]);
}
