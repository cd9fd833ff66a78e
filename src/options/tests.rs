use super::keyword::TABLES;
use super::*;

fn parsed(text: &str) -> Options {
    text.parse().unwrap_or_else(|error| panic!("{text}: {error}"))
}

fn refusal(text: &str) -> String {
    text.parse::<Options>().unwrap_err().to_string()
}

#[test]
fn every_way_of_writing_the_manuals_example_means_the_same() {
    let expected = Options {
        verbosity: Some(2),
        iteration_limit: Some(5),
        favour: Some(Favour::Primal),
        ..Options::default()
    };
    for text in [
        "verbose 2 itnlim 5 primal",
        "  VERBOSE=2\tMaxIt = 5\r\nPrimal ",
        "primal= outlev=2 iterlim='5'",
        "primal=None verbose =2 itnlim 5.0",
        "dual primal=True verbose=\"2\" itnlim=0.5D1",
        "primal 1 verbose 2 itnlim 9 itnlim 5 dual=False",
    ] {
        assert_eq!(parsed(text), expected, "{text}");
    }
}

#[test]
fn each_keyword_sets_its_own_field() {
    let text = "timlim 1.5 sigfig 9 inftol 1e-3 inftol2 7 max objno 2 dual dense 30 nested \
        epsnum 1e-9 epssol 1e-4 epsdiag 1e-8 obj a rhs b ranges c bounds d bndpush 3 \
        honor_bnds 0 honor_bnds_init 1 ignore_initsol zero_initsol steplen 0.9 mufactor 0.2 \
        pred_corr 0 convex timing 3 wantsol 9 threads 4 presolve 0 lift 1 version mps \
        lp_only stablty 0.1 lp_only=1 iterlim 0 verbose 3 polish 0 reformulate 0";
    let expected = Options {
        iteration_limit: Some(0),
        time_limit: Some(1.5),
        figures: 9.0,
        feasibility_tolerance: 1e-3,
        infeasibility_growth: 7.0,
        verbosity: Some(3),
        sense: Some(Sense::Maximize),
        objective_number: 2,
        favour: Some(Favour::Dual),
        dense_threshold: Some(30),
        heuristic: Some(Heuristic::NestedDissection),
        dependent_pivot: 1e-9,
        inconsistency_tolerance: 1e-4,
        least_regularisation: 1e-8,
        objective_name: Some("a".into()),
        rhs_name: Some("b".into()),
        ranges_name: Some("c".into()),
        bounds_name: Some("d".into()),
        bound_push: Some(3.0),
        honor_bounds: Some(false),
        honor_bounds_at_start: Some(true),
        ignore_guesses: true,
        start_at_origin: true,
        step_fraction: Some(0.9),
        mu_factor: Some(0.2),
        corrector: Some(false),
        assume_convex: true,
        timing: 3,
        wantsol: 9,
        threads: Some(4),
        presolve: false,
        lift: Some(true),
        show_version: true,
        stub_is_mps: true,
        without_effect: vec!["stablty", "lp_only"],
        polish: false,
        reformulate: false,
        ..Options::default()
    };
    assert_eq!(parsed(text), expected);
    assert_eq!(parsed("pred_corr 1 pred_corr -1").corrector, None);
    assert_eq!(parsed("minimize").sense, Some(Sense::Minimize));
    assert_eq!(parsed("mindeg").heuristic, Some(Heuristic::MinimumDegree));
    assert_eq!(parsed("minlocfil").heuristic, Some(Heuristic::MinimumFill));
    assert_eq!(parsed("noreord").heuristic, Some(Heuristic::Given));
}

#[test]
fn a_name_keeps_its_spaces_and_case() {
    let from_arguments = |arguments: &[&str]| parsed(&join_arguments(arguments.iter().copied()));
    for options in [
        parsed("obj=\"Bob's Cost\" max"),
        parsed("obj 'Bob''s Cost' max"),
        from_arguments(&["obj=Bob's Cost", "max"]),
        from_arguments(&["obj=\"Bob's Cost\"", "max"]),
        from_arguments(&["obj", "=", "Bob's Cost", "max"]),
    ] {
        assert_eq!(options.objective_name.as_deref(), Some("Bob's Cost"));
        assert_eq!(options.sense, Some(Sense::Maximize));
    }
}

#[test]
fn ipopts_names_set_their_counterparts() {
    for (ipopts, ours) in [
        ("max_iter 30 max_cpu_time=1e3", "iterlim=30 timlim=1000"),
        ("OF_max_wall_time=2.5", "timlim=2.5"),
        ("tol=1e-10", "sigfig=10 inftol=1e-8"),
        ("compl_inf_tol=1e-30 constr_viol_tol=1e-8 dual_inf_tol=1e-7", "sigfig=16 inftol=1e-8"),
        ("print_level=4", "verbose=0"),
        ("print_level=5", "verbose=1"),
        ("print_level=6", "verbose=2"),
        ("print_level=12", "verbose=300"),
        ("print_timing_statistics yes mehrotra_algorithm=yes", "timing=1 pred_corr=1"),
        ("pred_corr=1 mehrotra_algorithm no", ""),
    ] {
        assert_eq!(parsed(ipopts), parsed(ours), "{ipopts}");
    }
}

#[test]
fn other_solvers_names_have_their_usual_meaning() {
    for name in ["timelim", "TimeLimit", "maxtime", "lim:time"] {
        assert_eq!(parsed(&format!("{name}=10")).time_limit, Some(10.0));
    }
    assert_eq!(parsed("max_cpu_time=inf").time_limit, Some(f64::INFINITY));
    let tolerances =
        |text| (parsed(text).feasibility_tolerance, parsed(text).stationarity_tolerance());
    assert_eq!(tolerances("feastol=1e-4"), (1e-4, 1e-6));
    assert_eq!(tolerances("opttol=1e-9"), (1e-6, 1e-9));
    assert_eq!(tolerances("opttol=1e-5 feastol=1e-4 opttol=1e-5"), (1e-4, 1e-5));
    let unused =
        "nlp_lower_bound_inf=-1e19 nlp_upper_bound_inf=1e19 pardiso_matching_strategy=complete";
    assert_eq!(parsed(unused).without_effect.len(), 3);
}

#[test]
fn only_a_close_keyword_is_suggested() {
    for word in ["mipgap", "maxnodes", "method", "5", "barrier"] {
        assert_eq!(refusal(word), format!("unknown keyword {word:?}"));
    }
}

#[test]
fn dual_inf_tol_leaves_the_primal_tolerance() {
    let options = parsed("dual_inf_tol=1e-10");
    assert_eq!((options.feasibility_tolerance, options.stationarity_tolerance()), (1e-6, 1e-10));
}

#[test]
fn ipopts_tolerances_never_loosen_ours() {
    for ours in ["", "sigfig=11 inftol=1e-9"] {
        for loose in ["tol=1e-8", "tol=10 compl_inf_tol=1e-4 constr_viol_tol=1e-4 dual_inf_tol=1"] {
            assert_eq!(parsed(&format!("{ours} {loose}")), parsed(ours), "{ours} {loose}");
        }
    }
}

#[test]
fn ipopts_other_names_take_a_value_and_change_nothing() {
    let arguments = ["linear_solver", "ma27", "hsllib=my hsl.so", "OF_mu_init=1e-6", "max"];
    let without_effect = vec!["linear_solver", "hsllib", "mu_init"];
    assert_eq!(parsed(&join_arguments(arguments)), Options { without_effect, ..parsed("max") });
}

#[test]
fn no_spelling_is_in_the_table_twice() {
    let mut names: Vec<_> =
        TABLES.into_iter().flatten().flat_map(|keyword| keyword.names).collect();
    names.sort();
    assert_eq!(names.windows(2).find(|pair| pair[0] == pair[1]), None);
}

#[test]
fn a_question_mark_asks_for_the_value_in_force() {
    let options =
        parsed("SIGFIG=? tol=1e-9 dual primal ? maxit=? maxit 7 rhs='?' rhs = ? timlim=?");
    assert_eq!(options.answers(), "sigfig=9\nprimal=off\nmaxit=7\nrhs=?\ntimlim=none\n");
    assert_eq!(Options { asked: Vec::new(), ..parsed("obj=? max=?") }, Options::default());
}

#[test]
fn a_refusal_says_what_would_do() {
    for (text, advice) in [
        ("verbos=2", "did you mean verbose?"),
        ("SIGFIGS 3", "did you mean sigfig?"),
        ("max_itr=3", "did you mean max_iter?"),
        ("mu_strategi=adaptive", "did you mean mu_strategy?"),
        ("tol=0", "a number above 0"),
        ("obj_scaling_factor=-1", "a number above 0"),
        ("timing=7", "a whole number from 0 to 3"),
        ("verbose=-1", "a whole number of at least 0"),
        ("iterlim=2.5", "a whole number of at least 0"),
        ("iterlim=inf", "a whole number of at least 0"),
        ("steplen=1", "a number above 0 and below 1"),
        ("inftol=nan", "a number above 0"),
        ("timlim=1,5", "bad value \"1,5\" for timlim"),
        ("iterlim= 5", "unknown keyword \"5\""),
        ("iterlim= primal", "iterlim needs a value"),
        ("rhs", "rhs needs a value: a name. Which RHS set of an MPS file"),
        ("presolve 2", "0 or 1"),
        ("obj=\"a b", "the quote after obj is not closed"),
        ("=3", "no keyword before it"),
    ] {
        assert!(refusal(text).contains(advice), "{text}: {}", refusal(text));
    }
}

#[test]
fn a_refused_text_changes_nothing() {
    let mut options = Options::default();
    assert!(options.apply("max sigfig=99").is_err());
    assert_eq!(options, Options::default());
}

#[test]
fn random_text_is_refused_or_survives_its_echo() {
    let pieces =
        ["obj", "max", "timlim", "sdp", "sb", "?", " ", " ", "=", "=", "'", "\"", "1", "é", "\n"];
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..3000 {
        let length = random.usize(..8);
        let text: String = (0..length).map(|_| pieces[random.usize(..pieces.len())]).collect();
        fuzz(text.as_bytes());
    }
}

#[test]
fn the_page_of_options_matches_the_table() {
    const HEADING: &str = "| Keyword | Takes | Default | Meaning |\n| --- | --- | --- | --- |\n";
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/docs/options.md");
    let page = std::fs::read_to_string(path).unwrap().replace("\r\n", "\n");
    let mut wanted = String::new();
    assert_eq!(page.matches(HEADING).count(), TABLES.len());
    for (part, table) in page.split(HEADING).zip(TABLES) {
        wanted.extend(part.split_inclusive('\n').skip_while(|line| line.starts_with('|')));
        wanted += HEADING;
        for (names, takes, default, meaning) in listing::rows(table) {
            wanted += &format!("| `{}` | {takes} | {default} | {meaning} |\n", names.join("`, `"));
        }
    }
    if std::env::var_os("LOQO_UPDATE_DOCS").is_some() {
        std::fs::write(path, wanted).unwrap();
    } else {
        assert!(page == wanted, "docs/options.md is stale; run this test with LOQO_UPDATE_DOCS=1");
    }
}
