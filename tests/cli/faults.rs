//! Closed pipes, files that cannot be written, and too little memory.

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

#[cfg(target_os = "linux")]
#[test]
fn a_read_only_folder_is_named_and_the_result_still_printed() {
    use std::os::unix::fs::PermissionsExt;

    let folder = Folder::new();
    let files = folder.write("plan.sol", "earlier").file_count();
    let set_mode =
        |mode| std::fs::set_permissions(folder.path(""), PermissionsExt::from_mode(mode));
    set_mode(0o555).unwrap();
    // Root may write anywhere, until it gives that up.
    let is_root = succeed(folder.program("id").arg("-u")) == "0\n";
    let prefix = if is_root { "setpriv --bounding-set -dac_override" } else { "" };
    let runs = ["plan", "plan -s", "bakery.mps"].map(|arguments| {
        let script = format!("exec {prefix} \"$0\" {arguments}");
        folder.program("sh").args(["-c", &script, LOQO]).output().unwrap()
    });
    set_mode(0o755).unwrap();
    for (run, file) in runs.iter().zip([None, Some("plan.sol"), Some("bakery.out")]) {
        let error = String::from_utf8_lossy(&run.stderr);
        assert_eq!(run.status.code(), Some(file.is_some().into()), "{error}");
        assert_has(&String::from_utf8_lossy(&run.stdout), "LOQO: optimal solution");
        if let Some(file) = file {
            assert_has(&error, &format!("{file}: cannot write it: Permission denied"));
        }
    }
    assert_eq!((folder.read("plan.sol").as_str(), folder.file_count()), ("earlier", files));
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
