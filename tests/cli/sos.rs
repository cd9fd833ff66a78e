//! Special ordered sets: those that the user declared are relaxed, and the others are never broken.

use crate::support::*;

/// Minimises `f(x) + (x - centre)^2`, where `f` joins `values` at 0, 4 and 10, laid out as AMPL
/// does it. The variables are x, a weight for each breakpoint, and a binary for each piece.
fn piecewise(values: [f64; 3], centre: f64) -> String {
    let [first, second, third] = values;
    format!(
        "g3 1 1 0\n6 6 1 0 3\n0 1\n0 0\n0 1 0\n0 0 0 1\n2 0 0 0 0\n15 4\n0 0\n0 0 0 0 0\n\
         S0 5 sos\n1 17\n2 17\n3 17\n4 18\n5 18\nS1 4 sos\n2 18\n3 18\n4 18\n5 18\n\
         S4 2 sosref\n2 4\n3 10\nC0\nn0\nC1\nn0\nC2\nn0\nC3\nn0\nC4\nn0\nC5\nn0\n\
         O0 0\no5\no1\nv0\nn{centre}\nn2\nx1\n0 2.5\nr\n4 0\n4 1\n1 0\n1 0\n1 0\n4 1\n\
         b\n0 0 10\n2 0\n2 0\n2 0\n0 0 1\n0 0 1\nk5\n1\n3\n6\n9\n12\n\
         J0 3\n0 1\n2 -4\n3 -10\nJ1 3\n1 1\n2 1\n3 1\nJ2 2\n1 1\n4 -1\nJ3 3\n2 1\n4 -1\n5 -1\n\
         J4 2\n3 1\n5 -1\nJ5 2\n4 1\n5 1\nG0 4\n0 0\n1 {first}\n2 {second}\n3 {third}\n"
    )
}

/// The bakery, with `number` as the `.sosno` of all three goods, in the order of `weights`.
fn bakery_in_a_set(number: i32, weights: [u8; 3]) -> String {
    let [bread, cake, pie] = weights;
    format!(
        "{BAKERY_STUB}S0 3 sosno\n0 {number}\n1 {number}\n2 {number}\n\
         S4 3 ref\n0 {bread}\n1 {cake}\n2 {pie}\n"
    )
}

/// `stub` with the comments by which Pyomo is known.
fn from_pyomo(stub: String) -> String {
    let marked = "3 2 2 0 0 \t# vars\n0 0 0 0 0 0\t# nonlinear constrs, objs; ccons\n";
    stub.replace("3 2 2 0 0\n0 0\n", marked)
}

fn solved(stub: String, options: &str) -> serde_json::Value {
    Folder::new().write("m.nl", stub).json(&format!("m {options}"))
}

#[test]
fn a_concave_piecewise_term_is_solved_on_a_piece() {
    // <<4; 3, 1>> x, whose relaxation gives x = 5.1.
    for options in ["", "presolve=0"] {
        let result = solved(piecewise([0.0, 12.0, 18.0], 6.0), options);
        assert_objective(&result, 13.75);
        assert_near(&numbers(&result["x"])[..4], &[5.5, 0.0, 0.75, 0.25]);
        let message = result["message"].as_str().unwrap();
        assert_has(message, "the optimum is local");
        assert!(!message.contains("ignoring"), "{message}");
    }
}

#[test]
fn a_piecewise_term_that_no_piece_satisfies_gets_no_claim() {
    // With x from 4 to 8 and little weight on the middle breakpoint, only the chord is feasible.
    let stub = piecewise([0.0, 12.0, 18.0], 6.0)
        .replace("b\n0 0 10\n2 0\n2 0\n", "b\n0 4 8\n2 0\n0 0 0.1\n");
    let result = solved(stub, "");
    assert_eq!(result["solve_result_num"], 510);
    assert!(result["primal_infeasibility"].as_f64().unwrap() > 1e-3);
}

#[test]
fn a_set_declared_in_ampl_is_relaxed_and_the_message_says_if_it_is_broken() {
    for (number, weights, is_broken) in [(-1, [2, 1, 3], false), (1, [1, 2, 3], true)] {
        let result = solved(bakery_in_a_set(number, weights), "");
        assert_objective(&result, 190.0);
        let message = result["message"].as_str().unwrap();
        assert_has(message, "ignoring special ordered sets (SOS)");
        assert_eq!(message.contains("the point breaks a set"), is_broken, "{message}");
    }
}

#[test]
fn a_set_from_pyomo_that_costs_nothing_is_kept() {
    let result = solved(from_pyomo(bakery_in_a_set(-1, [2, 1, 3])), "");
    assert_objective(&result, 190.0);
    assert_eq!(result["x"][2], 0.0);
}

#[test]
fn a_set_from_pyomo_that_binds_holds_exactly() {
    for (stub, apart) in [(bakery_in_a_set(1, [1, 2, 3]), 1), (bakery_in_a_set(-1, [1, 3, 2]), 2)] {
        let result = solved(from_pyomo(stub), "");
        let x = numbers(&result["x"]);
        assert_eq!((&result["solve_result_num"], x[0] * x[1]), (&0.into(), 0.0));
        assert!(x.iter().filter(|&&x| x != 0.0).count() <= apart && x.iter().any(|&x| x > 1.0));
        assert!(result["objective"].as_f64().unwrap() < 190.0 - 1e-3);
    }
}

#[test]
fn a_ray_keeps_to_the_sets_and_infeasible_rows_stay_so() {
    let stub = from_pyomo(bakery_in_a_set(1, [1, 2, 3]));
    let result = solved(stub.replace("r\n1 80\n1 90\n", "r\n3\n3\n"), "");
    assert_eq!(result["solve_result_num"], 301);
    let [x, ray] = ["x", "ray"].map(|key| numbers(&result[key]));
    assert_eq!((0..3).filter(|&j| x[j] != 0.0 || ray[j] != 0.0).count(), 1);
    assert_eq!(solved(stub.replace("1 80\n", "1 -1\n"), "")["solve_result_num"], 201);
}

#[test]
fn a_discount_beyond_one_breakpoint_is_taken() {
    // <<50; 9, 1>> x + 20 y with x + y >= 70, as AMPL writes it: x is 50, less one member, plus the other.
    let stub = "g3 1 1 0\n5 4 1 0 1\n0 0\n0 0\n0 0 0\n0 0 0 1\n2 0 0 0 0\n9 3\n0 0\n0 0 0 0 0\n\
        S0 4 sos\n1 16\n3 18\n2 16\n4 18\nS4 2 sosref\n1 -51\n2 76\nC0\nn0\nC1\nn0\nC2\nn0\nC3\nn0\n\
        O0 0\nn450\nr\n2 20\n4 1\n1 0\n1 0\nb\n2 0\n0 0 50\n0 0 50\n0 0 1\n0 0 1\nk4\n1\n3\n5\n7\n\
        J0 3\n0 1\n1 -1\n2 1\nJ1 2\n3 1\n4 1\nJ2 2\n1 1\n3 -51\nJ3 2\n2 1\n4 -51\nG0 3\n0 20\n1 -9\n2 1\n";
    let result = solved(stub.into(), "");
    assert_objective(&result, 470.0);
    assert_near(&numbers(&result["x"])[..3], &[0.0, 0.0, 20.0]);
}

#[test]
fn the_penalty_and_the_branch_share_the_iteration_limit() {
    let stub = || piecewise([0.0, 12.0, 18.0], 6.0);
    let needed = solved(stub(), "")["iterations"].as_u64().unwrap();
    let result = solved(stub(), &format!("iterlim={}", needed - 1));
    assert!(result["iterations"].as_u64().unwrap() < needed);
}

#[test]
fn a_set_in_an_mps_file_is_relaxed() {
    let folder = Folder::new();
    let sets = "SOS\n S1 SOS s 1\n bread 1\n cake 2\nENDATA";
    let result = folder.write("sets.mps", BAKERY.replace("ENDATA", sets)).json("sets.mps");
    assert_eq!(result["objective"], folder.json("bakery.mps")["objective"]);
    assert_has(result["message"].as_str().unwrap(), "ignoring special ordered sets (SOS)");
}

#[test]
fn the_library_keeps_the_same_sets() {
    let (folder, stub, options) =
        (Folder::new(), bakery_in_a_set(1, [1, 2, 3]), loqo::Options::default());
    folder.write("ampl.nl", &stub).write("pyomo.nl", from_pyomo(stub));
    let nonzeros = |name| {
        let model = loqo::read_stub(folder.path(name), &options).unwrap();
        loqo::solve(&model, &options).unwrap().x.iter().filter(|&&x| x != 0.0).count()
    };
    assert_eq!([nonzeros("ampl"), nonzeros("pyomo")], [2, 1]);
}

#[test]
fn no_optimum_of_a_piece_or_a_relaxation_is_global() {
    let integers = BAKERY_STUB.replace("0 0 0 1\n0 0 0 0 0\n", "0 0 0 1\n0 2 0 0 0\n");
    for (stub, says) in [
        (piecewise([0.0, 12.0, 18.0], 6.0), "the optimum is local"),
        (bakery_in_a_set(1, [1, 2, 3]), "solves only the relaxation"),
        (integers, "that of the relaxation\nAMPL also makes integer variables"),
    ] {
        let result = solved(stub, "");
        assert_eq!((&result["solve_result_num"], &result["global"]), (&0.into(), &false.into()));
        let message = result["message"].as_str().unwrap();
        assert_has(message, says);
        assert!(!message.contains("global"), "{message}");
    }
}
