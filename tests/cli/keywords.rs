//! The flags, and the keywords that are not about numerics.

use crate::support::*;

#[test]
fn the_version_is_one_line_that_pyomo_can_parse() {
    let folder = Folder::new();
    let line = folder.run("-v");
    assert!(line.starts_with(concat!("loqo ", env!("CARGO_PKG_VERSION"), " (")));
    let date = line.split_once("), ASL(").unwrap().1.strip_suffix(")\n").unwrap();
    assert!(date.parse::<u32>().unwrap() >= 20_190_605);
    assert_eq!([folder.run("--version"), folder.run("version")], [line.as_str(); 2]);
    assert!(folder.run("plan version").starts_with(&line));
}

#[test]
fn help_lists_the_flags_and_the_keywords() {
    let folder = Folder::new();
    assert_has(&folder.run("-?"), "loqo STUB -AMPL");
    assert_eq!(folder.run("-?"), folder.run("--help"));
    assert_has(&fail(&mut folder.loqo("")), "Usage");
    assert_has(&fail(&mut folder.loqo("plan --jsno")), "--json");
    let keywords = folder.run("-=");
    let sigfig = keywords.lines().find(|line| line.starts_with("sigfig ")).unwrap();
    assert_has(sigfig, "Default: 8");
}

#[test]
fn a_bad_option_is_refused_with_its_place() {
    let folder = Folder::new();
    for arguments in ["plan verbos=2", "plan -AMPL verbos 2", "bakery.mps verbos 2"] {
        assert_has(&fail(&mut folder.loqo(arguments)), "did you mean verbose?");
    }
    let error = fail(folder.loqo("plan").env("loqo_options", "steplen=2"));
    assert_has(&error, "loqo_options: bad value \"2\" for steplen");
}

#[test]
fn arguments_win_over_spec_lines_which_win_over_the_environment() {
    let folder = Folder::new();
    folder.write("spec", "ITNLIM 2\n");
    for (arguments, expected) in
        [("bakery.mps", 1), ("spec bakery.mps", 2), ("spec bakery.mps maxit = 3 pred_corr -1", 3)]
    {
        let result = json(folder.loqo(arguments).env("loqo_options", "iterlim=1"));
        assert_eq!(
            (&result["iterations"], &result["solve_result_num"]),
            (&expected.into(), &400.into())
        );
    }
}

#[test]
fn limits_of_zero_return_the_start() {
    let folder = Folder::new();
    for (keyword, code) in [("iterlim=0", 400), ("timlim=0", 401)] {
        let result = folder.json(&format!("plan {keyword}"));
        assert_eq!((&result["iterations"], &result["solve_result_num"]), (&0.into(), &code.into()));
    }
}

#[test]
fn the_objective_and_its_sense_can_be_chosen() {
    let folder = Folder::new();
    for (arguments, objective) in [
        ("plan min", 0.0),
        ("bakery.mps MINIMIZE", 0.0),
        ("plan objno=2", 45.0),
        ("plan objno=0", 0.0),
        ("plan min= max=None", 190.0),
    ] {
        assert_objective(&folder.json(arguments), objective);
    }
    assert_has(&fail(&mut folder.loqo("plan objno=3")), "from 0 to 2");
}

#[test]
fn each_level_of_verbose_adds_to_the_last() {
    let folder = Folder::new();
    let marks = ["LOQO: optimal", "Iter |", "ordering:", "row 1: oven"];
    for level in 0..4 {
        let text = folder.run(&format!("bakery.mps verbose={level}"));
        assert_eq!(marks.map(|mark| text.contains(mark)), [0, 1, 2, 3].map(|from| level >= from));
    }
    assert_eq!(folder.run("plan outlev=0").lines().count(), 3);
}

#[test]
fn json_is_alone_on_standard_output() {
    let folder = Folder::new();
    let result = folder.json("plan verbose=3 timing=3 version sdp wantsol=7");
    assert_eq!(result["status"], "optimal solution");
    assert_near(&[result["dual_objective"].as_f64().unwrap()], &[190.0]);
    assert_near(&numbers(&result["reduced_costs"]), &[0.0, 0.0, -1.6]);
    assert!(result["read_seconds"].is_f64() && result["solve_seconds"].is_f64());
    assert_eq!(numbers(&result["x"]).len(), folder.sol("plan.sol").1.len());
}

#[test]
fn wantsol_is_a_sum() {
    for sum in 0..16 {
        let folder = Folder::new();
        let text = folder.run(&format!("plan verbose=0 wantsol={sum}"));
        let found = [
            folder.path("plan.sol").exists(),
            text.contains("\npie "),
            text.contains("\noven "),
            !text.contains("LOQO:"),
        ];
        assert_eq!(found, [1, 2, 4, 8].map(|bit| sum & bit != 0), "{text}");
    }
    let folder = Folder::new();
    folder.run("-s plan");
    assert_near(&folder.sol("plan.sol").1, &[30.0, 20.0, 0.0]);
}

#[test]
fn timing_chooses_its_streams() {
    let folder = Folder::new();
    for streams in 0..4 {
        let output = folder.loqo(&format!("plan timing={streams}")).output().unwrap();
        let found = [output.stdout, output.stderr]
            .map(|text| String::from_utf8(text).unwrap().contains("Solve ="));
        assert_eq!(found, [streams & 1 != 0, streams & 2 != 0]);
    }
}

#[test]
fn the_echo_can_be_silenced() {
    let folder = Folder::new();
    let pyomo = succeed(
        folder.loqo("plan.nl -AMPL primal= sigfig=7").env("loqo_options", "primal= sigfig=7"),
    );
    assert!(pyomo.ends_with(": primal sigfig=7\n"), "{pyomo}");
    assert!(!folder.run("-e plan -AMPL sigfig=7").contains("sigfig"));
    assert_eq!(succeed(folder.loqo("plan -AMPL sigfig=7").env("solver_msg", "0")), "");
}

#[test]
fn ampl_sets_the_figures_of_the_objective() {
    let folder = Folder::new();
    succeed(folder.loqo("plan -AMPL").env("objective_precision", "2"));
    assert_has(&folder.read("plan.sol"), "primal objective 1.9e+02\n");
}

#[test]
fn old_keywords_are_accepted_with_one_line() {
    let text = Folder::new().run("plan lp_only stablty 0.1 sdp=1");
    assert_has(&text, "\nlp_only, stablty, sdp have no effect here\n");
    assert_has(&text, "OPTIMAL SOLUTION FOUND");
}

#[test]
fn ipopts_names_work_or_are_accepted_with_one_line() {
    let folder = Folder::new();
    let text = folder.run("plan -AMPL linear_solver=ma27 max_iter=1 print_level=5 mu_init 1e-6");
    assert_has(&text, "\nlinear_solver, mu_init have no effect here\n");
    assert_eq!(iterations(&text).last(), Some(&1));
    assert_eq!(folder.sol("plan.sol").2, 400);
    assert_has(&fail(&mut folder.loqo("plan linear_solvr=ma27")), "did you mean linear_solver?");
}

#[test]
fn a_loose_tol_gives_the_same_answer() {
    let folder = Folder::new();
    let loose = folder.json("plan tol=1 constr_viol_tol=1 acceptable_tol=1 acceptable_iter=1");
    assert_objective(&loose, 190.0);
    assert_eq!(loose["x"], folder.json("plan")["x"]);
}

#[test]
fn our_keywords_are_listed_before_ipopts() {
    let listing = Folder::new().run("-=");
    let (ours, ipopts) = listing.split_once("Ipopt's.").unwrap();
    assert_has(ours, "\nzero_initsol ");
    assert_has(ipopts, "\nmax_iter ");
    let (ipopts, unused) = ipopts.split_once("with no effect:\n").unwrap();
    assert!(!ipopts.contains("No effect") && unused.lines().count() < 20);
    [" linear_*", " mu_*", " max_soc", " lp_only"].iter().for_each(|name| assert_has(unused, name));
}

#[test]
fn a_question_mark_prints_the_value() {
    let folder = Folder::new();
    assert_eq!(folder.run("sigfig=? verbose=9 verbose=?"), "sigfig=8\nverbose=3\n");
    let text = succeed(folder.loqo("plan -AMPL").env("loqo_options", "timlim=60 timlim=?"));
    assert!(text.ends_with("\ntimlim=60\n"), "{text}");
    assert_near(&folder.sol("plan.sol").1, &[30.0, 20.0, 0.0]);
}
