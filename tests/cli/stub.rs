//! Stubs, as AMPL, Pyomo and people at a terminal give them.

use crate::support::*;

#[test]
fn ampl_gets_a_sol_and_no_message() {
    for stub in ["plan", "plan.nl"] {
        let folder = Folder::new();
        assert_eq!(
            folder.run(&format!("{stub} -AMPL")),
            format!("LOQO {}\n", env!("CARGO_PKG_VERSION"))
        );
        let (duals, x, code) = folder.sol("plan.sol");
        assert_near(&x, &[30.0, 20.0, 0.0]);
        assert_near(&duals, &[0.8, 1.4]);
        assert_eq!(code, 0);
        assert!(folder.read("plan.sol").starts_with("LOQO: optimal solution ("));
    }
}

#[test]
fn the_manuals_example_stops_after_five_iterations() {
    let folder = Folder::new();
    folder.copy("ampl_models/markowitz.nl");
    let log =
        succeed(folder.loqo("markowitz -AMPL").env("loqo_options", "verbose 2 itnlim 5 primal"));
    assert_eq!(iterations(&log), [0, 1, 2, 3, 4, 5]);
    for part in ["verbose=2 itnlim=5 primal\n", "A          500,  Q      250000", "arith_ops"] {
        assert_has(&log, part);
    }
    assert!(log.ends_with("\nITERATION LIMIT\n"));
    assert_eq!(folder.sol("markowitz.sol").2, 400);
}

#[test]
fn a_person_sees_the_nonzero_variables_by_name() {
    let folder = Folder::new();
    folder.copy("ampl_models/markowitz.nl").copy("ampl_models/markowitz.col");
    let text = folder.run("markowitz");
    for part in [
        "nonzero variables: 20 of 500\n",
        "x[55]   0.09479",
        "x[392]  0.1939",
        "primal objective -0.644242",
    ] {
        assert_has(&text, part);
    }
    assert!(!folder.path("markowitz.sol").exists());
}

#[test]
fn a_binary_stub_gets_a_binary_sol() {
    let folder = Folder::new();
    // Minimise 3x with x >= 2.5.
    let header = b"b3 1 1 0\n1 0 1 0 0\n0 0\n0 0\n0 0 0\n0 0 0 1\n0 0 0 0 0\n0 1\n0 0\n0 0 0 0 0\n";
    let [zero, one] = [0, 1].map(i32::to_ne_bytes);
    let [constant, bound, cost] = [0.0, 2.5, 3.0].map(f64::to_ne_bytes);
    let parts: [&[u8]; _] = [
        header, b"O", &zero, &zero, b"n", &constant, b"b2", &bound, b"G", &zero, &one, &zero, &cost,
    ];
    let x = numbers(&folder.write("tiny.nl", parts.concat()).json("tiny -AMPL")["x"]);
    assert_near(&x, &[2.5]);
    let sol = std::fs::read(folder.path("tiny.sol")).unwrap();
    assert_eq!(&sol[4..10], b"binary");
    assert!(sol.windows(8).any(|bytes| bytes == x[0].to_ne_bytes()));
}

#[test]
fn a_stub_and_its_mps_file_have_the_same_answer() {
    let folder = Folder::new();
    let [stub, mps] = ["plan", "bakery.mps"].map(|model| folder.json(model));
    for field in ["x", "duals", "reduced_costs", "row_values"] {
        assert_near(&numbers(&stub[field]), &numbers(&mps[field]));
    }
    assert_eq!(stub["variable_names"], mps["variable_names"]);
}

#[test]
fn a_stub_may_have_any_name() {
    let folder = Folder::new();
    for stub in ["max", "timing", "my plan", "mu=0.5", "a.mps.b"] {
        folder.write(format!("{stub}.nl"), BAKERY_STUB);
        assert_objective(&json(folder.loqo("").args([stub, "sigfig", "9"])), 190.0);
    }
}

#[test]
fn an_unsupported_model_gets_its_code_and_exit_status_zero() {
    let folder = Folder::new();
    let logical = BAKERY_STUB.replace("3 2 2 0 0\n", "3 2 2 0 0 1\n") + "L0\no22\nv0\nn1\n";
    folder.write("plan.nl", logical + "x1\n1 7.5\n").run("plan -AMPL");
    assert_eq!(folder.sol("plan.sol"), (vec![], vec![], 530));
    assert_eq!(numbers(&folder.json("plan")["x"]), [0.0, 7.5, 0.0]);
    assert_has(&folder.read("plan.sol"), "logical");
    assert!(folder.json("plan")["objective"].is_null());
}

#[test]
fn a_refused_stub_leaves_the_earlier_sol() {
    let folder = Folder::new();
    folder.write("plan.sol", "earlier");
    assert_has(&fail(&mut folder.loqo("plan -AMPL sigfig=99")), "from 1 to 16");
    folder.write("plan.nl", &BAKERY_STUB[..BAKERY_STUB.len() / 2]);
    assert_has(&fail(&mut folder.loqo("plan -AMPL")), "plan.nl");
    assert_has(&fail(&mut folder.loqo("absent")), "absent.nl");
    assert_eq!(folder.read("plan.sol"), "earlier");
}
