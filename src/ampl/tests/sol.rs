//! The layout of .sol files.

use super::{Sample, parse};
use crate::ampl::sol::Answer;
use crate::model::{Conflict, Limit, Member, Sense, Solution, Status};

fn sample() -> Sample {
    Sample::new(2, "v0", &["v1"])
}

fn written(stub: &[u8], message: &str) -> Vec<u8> {
    let bounds = vec![Member { index: 1, limit: Limit::Upper }];
    let solution = Solution {
        x: vec![0.1, -1e-300],
        duals: vec![2.0],
        reduced_costs: vec![4.0, -5.0],
        farkas: Some(vec![-0.5]),
        ray: Some(vec![0.0, 3.0]),
        conflict: Some(Conflict { rows: Vec::new(), bounds, irreducible: true }),
        ..Solution::blank(Status::Infeasible, 2, 1)
    };
    answer(stub, message, Sense::Minimize, &solution)
}

fn answer(stub: &[u8], message: &str, sense: Sense, solution: &Solution) -> Vec<u8> {
    let (stub, mut out) = (parse(stub).unwrap(), Vec::new());
    let (header, given) = (&stub.header, &stub.suffixes);
    Answer { header, objective: Some(0), sense, message, solution, given, extra: &[] }
        .write(&mut out)
        .unwrap();
    out
}

fn records(mut rest: &[u8]) -> Vec<&[u8]> {
    let mut records = Vec::new();
    while let Some((length, after)) = rest.split_first_chunk::<4>() {
        let (record, after) = after.split_at(u32::from_ne_bytes(*length) as usize);
        records.push(record);
        rest = after.strip_prefix(length).unwrap();
    }
    records
}

fn integers(values: &[i32]) -> Vec<u8> {
    values.iter().flat_map(|value| value.to_ne_bytes()).collect()
}

fn native_stub() -> Vec<u8> {
    sample().binary('b', cfg!(target_endian = "big"))
}

#[test]
fn text_has_a_safe_message_and_suffixes_without_tables() {
    let found = written(sample().text().as_bytes(), "LOQO: %s\n\nOptions\na\rb\0\n\n");
    let wanted = "LOQO: %s\n \nOptions.\na b \n\nOptions\n3\n1\n1\n0\n1\n1\n2\n2\n\
        2.0\n0.1\n-1e-300\nobjno 0 201\nsuffix 13 1 7 0 0\ndunbdd\n0 -0.5\n\
        suffix 12 1 6 0 0\nunbdd\n1 3.0\nsuffix 8 1 4 0 0\niis\n1 3\n\
        suffix 4 2 13 0 0\nipopt_zL_out\n0 4.0\n1 0\nsuffix 4 2 13 0 0\nipopt_zU_out\n0 0\n1 -5.0\n";
    assert_eq!(String::from_utf8(found).unwrap(), wanted);
}

#[test]
fn vbtol_is_echoed() {
    let found = written(sample().text().replace("g3 1 1 0", "g3 1 3 0 1e-9").as_bytes(), "m");
    assert!(found.starts_with(b"m\n\nOptions\n5\n1\n3\n0\n1\n1\n2\n2\n1e-9\n2.0\n"));
}

#[test]
fn binary_is_a_series_of_framed_records() {
    let found = written(&native_stub(), "a\nb");
    let records = records(&found);
    assert_eq!(records[..3], [&b"binary"[..], b"a\nb", b""]);
    assert_eq!(records[3], [b"Options", &integers(&[3, 1, 1, 0, 1, 1, 2, 2])[..]].concat());
    assert_eq!(records[4], 2_f64.to_ne_bytes());
    assert_eq!(records[5], [0.1_f64, -1e-300].map(f64::to_ne_bytes).concat());
    assert_eq!(records[6], integers(&[0, 201]));
    let (head, value) = (integers(&[13, 1, 7, 0]), (-0.5_f64).to_ne_bytes());
    assert_eq!(records[7], [b"\nSuffix\n", &head[..], b"dunbdd\0", &[0; 4], &value].concat());
    let table = records[9].len() as i32 - 36;
    assert_eq!(records[9][8..28], [&integers(&[8, 1, 4, table])[..], b"iis\0"].concat());
    assert!(records[9].ends_with(&[b"\n\0", &integers(&[1, 3])[..]].concat()));
}

#[test]
fn an_optimum_sends_evidence_only_to_clear_what_the_stub_brought_back() {
    let suffixes = |stub: String| {
        let optimum = Solution::blank(Status::Optimal, 2, 1);
        let text =
            String::from_utf8(answer(stub.as_bytes(), "m", Sense::Minimize, &optimum)).unwrap();
        text[text.find("suffix").unwrap()..text.find("suffix 4 2 13").unwrap()].to_owned()
    };
    assert_eq!(suffixes(sample().text()), "");
    let stale = sample().text() + "S1 1 iis\n0 4\nS4 1 unbdd\n1 0.5\n";
    assert_eq!(suffixes(stale), "suffix 12 0 6 0 0\nunbdd\nsuffix 9 0 4 0 0\niis\n");
}

#[test]
fn a_refusal_has_no_values() {
    let refusal = Solution::blank(Status::Unsupported, 2, 1);
    let found = answer(&native_stub(), "m", Sense::Minimize, &refusal);
    let records = records(&found);
    assert!(records[3].ends_with(&integers(&[1, 0, 2, 0])));
    assert_eq!(records[4..7], [&[][..], &[], &integers(&[0, 530])]);
}

#[test]
fn only_pyomo_gets_rc() {
    let ampl = include_str!("../../../ampl_models/fac_loc.nl");
    let pyomo = include_str!("../../../ampl_models/markowitz2.nl");
    // AMPL counts complementarities as Pyomo does, when the model has some.
    let counted = ampl.replace(
        "\t# nonlinear constraints, objectives",
        " 0 0 0 0\t# nonlinear constrs, objs; ccons",
    );
    assert_ne!(counted, ampl);
    let windows = pyomo.replace('\n', "\r\n");
    for (stub, has_rc) in [(ampl, false), (&counted, false), (pyomo, true), (&windows, true)] {
        let found = String::from_utf8(written(stub.as_bytes(), "m")).unwrap();
        assert_eq!(found.contains("\nrc\n"), has_rc);
        assert_eq!(found.ends_with("suffix 4 2 3 0 0\nrc\n0 4.0\n1 -5.0\n"), has_rc);
    }
}
