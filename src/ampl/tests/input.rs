//! Every form of a stub gives one model, and a damaged stub is refused.

use super::derivatives::check_derivatives;
use super::{Sample, Stub, parse};
use crate::ampl::{fuzz, read_stub};
use crate::options::Options;

/// Has nearly every kind of record.
fn rich() -> Sample {
    Sample {
        imports: vec!["logistic", "unused"],
        defined: vec!["o41 v1".into(), "f1,2 hword v0".into()],
        has_linear_parts: true,
        ..Sample::new(
            3,
            "o54 3 o5 v3 n2 f0,1 v2 n1.5",
            &["o2 v3 o12 2 v0 v1", "o35 o22 v0 n1 o64 2 n1 n0 n2 v1 n0"],
        )
    }
}

fn fingerprint(stub: Result<Stub, String>) -> String {
    let model = stub.unwrap().model;
    let x = vec![0.3; model.n()];
    let linear = (&model.lower, &model.row_lower, &model.row_upper, &model.matrix, &model.cost);
    format!("{linear:?} {:?}", (model.values(&x).unwrap(), &model.start, &model.dual_start))
}

#[test]
fn text_and_every_binary_form_agree() {
    let wanted = fingerprint(parse(rich().text().as_bytes()));
    for form in ['b', 'z', 'h'] {
        for big_endian in [false, true] {
            assert_eq!(fingerprint(parse(&rich().binary(form, big_endian))), wanted);
        }
    }
}

#[test]
fn a_stub_needs_no_k_segment() {
    let wanted = fingerprint(parse(rich().text().as_bytes()));
    let placed = Sample { lacks_column_counts: true, ..rich() };
    let unplaced = rich().text().replace("k2\n2\n4\n", "");
    assert!(!unplaced.contains("\nk"));
    for bytes in [placed.text().into(), placed.binary('b', false), unplaced.into()] {
        assert_eq!(fingerprint(parse(&bytes)), wanted);
    }
    let error = parse(placed.text().replace("2 5 3.0", "2 6 3.0").as_bytes()).err().unwrap();
    assert!(error.contains("Jacobian entry 6 is out of range"), "{error}");
}

#[test]
fn logistic_and_signpow_may_be_operators() {
    let operators = Sample::new(2, "o79 o2 n3 v0", &["o80 v0 v1", "o2 o79 n0 o80 v0 n3"]);
    let mut mixed = Sample { imports: vec!["logistic"], ..operators.clone() };
    mixed.objectives[0] = "f0,1 o2 n3 v0".into();
    for bytes in [operators.text().into(), operators.binary('z', false), mixed.text().into()] {
        let (model, x) = (parse(&bytes).unwrap().model, [-0.5, 2.0]);
        let (objective, rows) = model.values(&x).unwrap();
        assert!((objective - 1.0 / (1.0 + 1.5_f64.exp())).abs() < 1e-15);
        assert_eq!(rows, [-0.25, -0.0625]);
        check_derivatives(&model, &x, &String::new);
    }
    let undeclared = Sample::new(1, "o79 f0,1 v0", &[]).text();
    assert!(parse(undeclared.as_bytes()).err().unwrap().contains("function 0 is out of range"));
}

#[test]
fn files_as_people_save_them_agree() {
    let text = rich().text();
    let utf16 = format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let variants = [
        text.replace('\n', "\r\n"),
        text.replace('\n', "\r"),
        text.replace('\n', " \t\n"),
        text.replace('\n', "\t# caf\u{e9}\n"),
        text.replace('\n', "\n\n"),
        text.replace(' ', "\t"),
        text.replace("n1.5", "n0.15D+01"),
        text.replace("n2.0", "s2").replace("n1.0", "l1"),
        text.trim_end().into(),
        format!("\u{feff}{text}"),
    ];
    for variant in variants.map(String::into_bytes).into_iter().chain([utf16]) {
        assert_eq!(fingerprint(parse(&variant)), fingerprint(parse(text.as_bytes())));
    }
}

#[test]
fn a_stub_cut_at_any_line_is_refused() {
    let text = rich().text();
    for (end, _) in text.trim_end().match_indices('\n') {
        for cut in [&text[..end], &text[..=end]] {
            assert!(parse(cut.as_bytes()).is_err_and(|error| error.starts_with("line ")), "{cut}");
        }
    }
}

#[test]
fn a_binary_stub_cut_at_any_byte_is_refused() {
    let from_ampl = include_bytes!("../../../ampl_models/fac_loc2.nl").to_vec();
    assert!(parse(&from_ampl).is_ok());
    let last_line = from_ampl.trim_ascii_end().iter().rposition(|&byte| byte == b'\n').unwrap();
    for bytes in
        [rich().binary('b', false), rich().binary('h', true), from_ampl[..last_line].into()]
    {
        for end in 0..bytes.len() {
            assert!(parse(&bytes[..end]).is_err(), "cut at {end}");
        }
    }
}

#[test]
fn a_fault_is_named_with_its_line() {
    let text = rich().text();
    for (good, bad, cause) in [
        (" 3 2 1 0 0", " 2000000000 2 1 0 0", "claims 2000000003 variables"),
        (" 3 2 1 0 0", " 99999999999 2 1 0 0", "out of range"),
        ("v2\n", "v5\n", "variable 5 is out of range"),
        ("v2\n", "v-1\n", "variable -1 is out of range"),
        ("v1\n", "v4\n", "before it is defined"),
        ("o41", "o99", "no operator with the code 99"),
        ("f0 1", "f2 1", "function 2 is out of range"),
        ("C1", "C2", "row 2 is out of range"),
        ("C1", "C0", "C0 comes twice"),
        ("V3", "V1", "not a defined variable"),
        ("2 3.0", "3 3.0", "variable 3 is out of range"),
        ("n1.5", "n1,5", "decimal mark"),
        ("n1.5", "n1.5 7", "end of the line"),
        ("k2", "k3", "column counts"),
        ("x1", "y1", "no segment starts with 'y'"),
    ] {
        let line = 1 + text[..text.find(good).unwrap()].matches('\n').count();
        let error = parse(text.replacen(good, bad, 1).as_bytes()).err().expect(bad);
        assert!(error.starts_with(&format!("line {line}: ")) && error.contains(cause), "{error}");
    }
    assert!(parse(text.replace("n1.5", "nNaN").as_bytes()).is_err());
    assert!(parse(text.replace("k2\n2", "k2\n1").as_bytes()).is_err());
}

#[test]
fn damaged_stubs_never_crash() {
    let rng = &mut fastrand::Rng::with_seed(1);
    let mut accepted = 0;
    for original in [rich().text().into_bytes(), rich().binary('z', false)] {
        for _ in 0..10_000 {
            let mut bytes = original.clone();
            let place = rng.usize(..bytes.len());
            bytes[place] = if rng.bool() { rng.u8(..80) } else { rng.u8(b'0'..=b'9') };
            accepted += usize::from(parse(&bytes).is_ok());
            fuzz(&bytes);
        }
    }
    assert!(accepted > 1000, "only {accepted} stubs reached the ASL");
}

#[test]
fn names_are_used_only_if_they_fit() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name| folder.path().join(name);
    std::fs::write(path("a b.1.nl"), rich().text()).unwrap();
    std::fs::write(path("a b.1.col"), b"x['caf\xe9'] \r\ny\r\nz\r\n\r\n").unwrap();
    std::fs::write(path("a b.1.row"), "\u{feff}first\nsecond\ncost").unwrap();
    let model = read_stub(path("a b.1"), &Options::default()).unwrap();
    assert_eq!(model.names.variables, ["x['caf\u{e9}']", "y", "z"]);
    assert_eq!(model.names.rows, ["first", "second"]);
    assert_eq!(model.names.objective.as_deref(), Some("cost"));

    std::fs::write(path("a b.1.row"), "second\ncost\n").unwrap();
    let model = read_stub(path("a b.1.nl"), &Options::default()).unwrap();
    assert_eq!((model.row_name(0), model.variable_name(1)), ("_scon[1]".into(), "y".into()));
    let error = read_stub(path("absent"), &Options::default()).unwrap_err();
    assert!(error.to_string().contains("absent.nl: cannot read"), "{error}");
}

#[test]
fn suffixes_and_guesses_may_be_as_loose_as_the_asl_allows() {
    let more = "S0 1 scaling_factor\n1 4.0\nS1 1 my own # words\n0 3.0\nd2\n0 NaN\n1 2.5\n";
    let model = parse((rich().text() + more).as_bytes()).unwrap().model;
    assert_eq!(model.dual_start, [0.0, 2.5]);
    assert_eq!(model.written.unwrap().scaling_factors[0], [(1, 4.0)]);
}
