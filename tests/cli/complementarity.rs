//! Complementarity rows in a stub.

use crate::support::*;

const MARKET: &str = include_str!("../../ampl_models/market.nl");

#[test]
fn the_market_clears_with_each_plant_exactly_on_its_side() {
    let result = Folder::new().write("m.nl", MARKET).json("m");
    let x = numbers(&result["x"]);
    assert_eq!((&result["solve_result_num"], x[0], x[2]), (&0.into(), 30.0, 0.0));
    assert_near(&x, &[30.0, 250.0 / 7.0, 0.0, 190.0 / 7.0]);
    assert_eq!(numbers(&result["duals"]).len(), 4);
}

#[test]
fn a_bound_that_the_pair_does_not_name_is_only_a_bound() {
    // Hydro must now break even or lose money, so the price stays at its cost and cannot meet demand.
    let result = Folder::new().write("m.nl", MARKET.replace("5 3 1\n", "5 1 1\n")).json("m");
    assert_ne!(result["solve_result_num"], 0);
    let enough = MARKET.replace("5 3 1\n", "5 1 1\n").replace("0 0 30\n", "0 0 200\n");
    assert_near(
        &numbers(&Folder::new().write("m.nl", enough).json("m")["x"]),
        &[110.0, 0.0, 0.0, 5.0],
    );
}

#[test]
fn a_malformed_pair_is_an_error_that_names_its_row() {
    for (pair, cause) in [
        ("5 2 4", "row market is paired with the upper bound of price, which has none"),
        ("5 1 9", "row market is paired with variable 9, but they go from 1 to 4"),
        ("5 1 0", "row market is paired with variable 0"),
        ("5 7 4", "row market is a pair of kind 7"),
    ] {
        let folder = Folder::new();
        folder.write("m.nl", MARKET.replace("5 1 4", pair));
        folder.write("m.row", include_str!("../../ampl_models/market.row"));
        folder.write("m.col", include_str!("../../ampl_models/market.col"));
        assert_has(&fail(&mut folder.loqo("m")), cause);
    }
}
