//! The stated limits on input, each met and passed with the address space capped.

use std::io::Write as _;
use std::process::Command;

use flate2::write::GzEncoder;

use crate::support::*;

/// Runs on a file with these contents, in an address space of 4 GB.
fn capped(folder: &Folder, file: &str, contents: impl AsRef<[u8]>) -> Command {
    let mut command = folder.write(file, contents).program("sh");
    command.args(["-c", "ulimit -v 4000000; exec \"$0\" \"$@\"", LOQO, file]);
    command
}

/// A stub with variables between 1 and 2 and no rows, whose other segments are `body`.
fn stub(variables: usize, imports: usize, defined: usize, body: &str) -> String {
    format!(
        "g3 1 1 0\n{variables} 0 1 0 0\n0 1\n0 0\n0 {variables} 0\n0 {imports} 0 1\n0 0 0 0 0\n\
         0 0\n0 0\n{defined} 0 0 0 0\n{body}b\n{}",
        "0 1 2\n".repeat(variables)
    )
}

#[test]
fn nesting() {
    let folder = Folder::new();
    let nested = |depth| stub(1, 0, 0, &format!("O0 0\n{}v0\n", "o79\n".repeat(depth)));
    // The fixed point of the logistic function.
    assert_objective(&json(&mut capped(&folder, "m.nl", nested(499_999))), 0.659046068);
    let error = fail(&mut capped(&folder, "m.nl", nested(500_000)));
    assert_has(&error, "the objective is nested 500000 deep, and the limit is 500000");
}

#[test]
fn arguments_of_a_function() {
    let folder = Folder::new();
    let call = |count| {
        let body = format!("F0 0 -1 absent\nO0 0\nf0 {count}\n{}", "v0\n".repeat(count));
        capped(&folder, "m.nl", stub(1, 1, 0, &body))
    };
    assert_has(&succeed(&mut call(1000)), "function absent not available");
    assert_has(&fail(&mut call(1001)), "line 13: a function has 1001 arguments");
}

#[test]
fn a_long_chain_of_defined_variables() {
    // Each is the last plus one more variable, so n of them multiply out to n^2 / 2 terms.
    let sum = |n: usize| {
        let link = |k| format!("V{} 2 0\n{k} 1\n{} 1\nn0\n", n + k, n + k - 1);
        let links: String = (1..n).map(link).collect();
        stub(n, 0, n, &format!("V{n} 1 0\n0 1\nn0\n{links}O0 0\nv{}\n", 2 * n - 1))
    };
    let folder = Folder::new();
    assert_objective(&json(&mut capped(&folder, "m.nl", sum(4000))), 4000.0);
    assert_objective(&json(&mut capped(&folder, "m.nl", sum(18_000))), 18_000.0);
}

#[test]
fn a_long_chain_of_nonlinear_steps() {
    // Each state is the one before, less a tenth of its sine, plus a control. All are to be small, and
    // the controls are at least 1 less than the variables, so the states fall from 1 unaided.
    let n = 5000;
    let before = |k: usize| if k == 0 { "n1".into() } else { format!("v{}", n + k - 1) };
    let step =
        |k| format!("V{} 1 0\n{k} 1\no54\n3\nn-1\n{1}\no2\nn-0.1\no41\n{1}\n", n + k, before(k));
    let steps: String = (0..n).map(step).collect();
    let squares: String = (0..n).map(|k| format!("o5\nv{}\nn2\n", n + k)).collect();
    let text = stub(n, 0, n, &format!("{steps}O0 0\no54\n{n}\n{squares}"));
    let states = std::iter::successors(Some(1_f64), |s| Some(s - 0.1 * s.sin())).skip(1);
    let wanted = states.take(n).map(|s| s * s).sum();
    assert_objective(&json(&mut capped(&Folder::new(), "m.nl", text)), wanted);
}

#[test]
fn a_long_defined_variable_that_every_term_uses() {
    // Each variable is to be 1 above or 1 below the mean, in turn, and can be only a half.
    let n = 20_000;
    let mean: String = (0..n).map(|j| format!("{j} {}\n", 1.0 / n as f64)).collect();
    let miss = |j| format!("o5\no54\n3\nv{j}\no16\nv{n}\nn{}\nn2\n", [1, -1][j % 2]);
    let misses: String = (0..n).map(miss).collect();
    let text = stub(n, 0, 1, &format!("V{n} {n} 0\n{mean}n0\nO0 0\no54\n{n}\n{misses}"));
    assert_objective(&json(&mut capped(&Folder::new(), "m.nl", text)), 5000.0);
}

/// Each limit ends the run in another phase.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
#[test]
fn too_little_memory_is_reported_wherever_it_runs_out() {
    let (folder, n) = (Folder::new(), 40_000);
    let terms: String = (0..n).map(|j| format!("o44\no2\nn1.{j:05}\no41\nv{j}\n")).collect();
    folder.write("m.nl", stub(n, 0, 0, &format!("O0 0\no54\n{n}\n{terms}")));
    let mut outcomes = Vec::new();
    for megabytes in (70..190).step_by(8).chain([1100]) {
        let script = format!("ulimit -v {megabytes}000; exec \"$0\" m -AMPL threads=1");
        let output = folder.program("sh").args(["-c", &script, LOQO]).output().unwrap();
        assert!(output.status.success(), "{megabytes} MB: {output:?}");
        let answer = folder.read("m.sol");
        outcomes.push(answer.contains("objno 0 0\n"));
        let is_clear = answer.contains("objno 0 500\n") && answer.contains("memory");
        assert!(outcomes.ends_with(&[true]) || is_clear, "{megabytes} MB: {answer:.300}");
    }
    assert!(!outcomes[0] && outcomes.ends_with(&[true]), "{outcomes:?}");
}

#[test]
fn a_time_limit_ends_a_long_set_up() {
    // Without rewrites, the Hessian of this norm takes the ASL many seconds to set up.
    let (folder, n) = (Folder::new(), 12_000);
    let squares: String = (0..n).map(|j| format!("o5\nv{j}\nn2\n")).collect();
    let mut run =
        capped(&folder, "m.nl", stub(n, 0, 0, &format!("O0 0\no39\no54\n{n}\n{squares}")));
    succeed(run.args(["-AMPL", "reformulate=0", "timlim=0.01"]));
    let answer = folder.read("m.sol");
    assert_has(&answer, "time limit");
    assert_has(&answer, &format!("\n{n}\n0\nobjno 0 401\n"));
}

#[test]
fn a_header_that_claims_more_than_the_file_can_hold() {
    let folder = Folder::new();
    for (imports, defined, what) in [(1000, 0, "functions"), (0, 1000, "defined variables")] {
        let padded = stub(1, imports, defined, &"\n".repeat(2000));
        let error = fail(&mut capped(&folder, "m.nl", padded));
        assert_has(&error, &format!("the header claims 1000 {what}"));
    }
}

#[test]
fn the_length_of_an_mps_line() {
    let folder = Folder::new();
    let run = |length| capped(&folder, "m.mps", "*".repeat(length) + "\n" + BAKERY);
    assert_objective(&json(&mut run(1 << 20)), 190.0);
    assert_has(&fail(&mut run((1 << 20) + 1)), "line 1: the line is longer than 1048576 bytes");
}

#[test]
fn the_expansion_of_gzip() {
    let gzip = |text: &str| {
        let mut packed = GzEncoder::new(Vec::new(), flate2::Compression::best());
        packed.write_all(text.as_bytes()).unwrap();
        packed.finish().unwrap()
    };
    let (folder, mebibyte) = (Folder::new(), gzip(&format!("*{:1022}\n", "").repeat(1024)));
    let run = |count| capped(&folder, "m.mps.gz", [mebibyte.repeat(count), gzip(BAKERY)].concat());
    assert_objective(&json(&mut run(63)), 190.0);
    assert_has(&fail(&mut run(5000)), "expands to over 200 times its size");
}

#[test]
fn the_size_of_utf16() {
    let folder = Folder::new();
    let mut command = capped(&folder, "m.mps", [0xFF, 0xFE]);
    // The zeros that lengthen a file take no room on the disk.
    let file = std::fs::File::options().write(true).open(folder.path("m.mps")).unwrap();
    file.set_len(5 << 30).unwrap();
    assert_has(&fail(&mut command), "over 512 MiB of UTF-16");
}
