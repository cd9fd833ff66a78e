//! A bound of 1e19 or more means none.

use crate::support::*;

/// The result of minimising `cost x` with one limit on x, put as a bound or as a row.
fn results(cost: f64, limit: f64) -> Vec<serde_json::Value> {
    let (kind, row_type, bound_type) = if limit > 0.0 { (1, 'L', "UP") } else { (2, 'G', "LO") };
    let stub = |row: &str, bound: &str| {
        format!(
            "g3 1 1 0\n1 1 1 0 0\n0 0\n0 0\n0 0 0\n0 0 0 1\n0 0 0 0 0\n1 1\n0 0\n0 0 0 0 0\n\
             C0\nn0\nO0 0\nn0\nr\n{row}\nb\n{bound}\nk0\nJ0 1\n0 1\nG0 1\n0 {cost}\n"
        )
    };
    let mps = |rhs: f64, bound: f64| {
        format!(
            "NAME far\nROWS\n N cost\n {row_type} row\nCOLUMNS\n x cost {cost} row 1\n\
             RHS\n b row {rhs:e}\nBOUNDS\n FR b x\n {bound_type} b x {bound:e}\nENDATA\n"
        )
    };
    let (limited, none) = (format!("{kind} {limit:e}"), limit * f64::INFINITY);
    let files = [
        ("m.nl", stub(&limited, "3")),
        ("m.nl", stub("3", &limited)),
        ("m.mps", mps(limit, none)),
        ("m.mps", mps(none, limit)),
    ];
    files.into_iter().map(|(name, text)| Folder::new().write(name, text).json(name)).collect()
}

#[test]
fn a_limit_of_1e19_stops_nothing() {
    for result in results(-1.0, 1e19).into_iter().chain(results(1.0, -1e19)) {
        assert_eq!(result["solve_result_num"], 301);
    }
}

#[test]
fn a_limit_just_below_1e19_holds() {
    for result in results(-1.0, 9e18).into_iter().chain(results(1.0, -9e18)) {
        assert_objective(&result, -9e18);
    }
}
