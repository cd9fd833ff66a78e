//! MPS files in, `NAME.out` out.

use std::fmt::Write as _;
use std::fs::File;
use std::io::Write as _;

use crate::support::*;

const INF: f64 = f64::INFINITY;

#[test]
fn the_out_file_has_the_answer_exactly() {
    let folder = Folder::new();
    let result = folder.json("bakery.mps");
    let out = folder.out("bakery.out");
    for (label, values) in [
        ("bread", [30.0, 0.0, 0.0, INF]),
        ("cake", [20.0, 0.0, 0.0, 25.0]),
        ("pie", [0.0, -1.6, 0.0, INF]),
        ("profit", [0.0, 190.0, -INF, INF]),
        ("flour", [0.8, 80.0, 80.0, INF]),
        ("oven", [1.4, 90.0, 90.0, INF]),
    ] {
        assert_near(&out[label].0, &values);
        assert!(!out[label].1);
    }
    let text = folder.read("bakery.out");
    assert_has(&result.to_string(), &format!("{:?}", out["flour"].0[1]));
    let starts: Vec<_> = text.lines().map(|line| line.split_whitespace().next().unwrap()).collect();
    assert_eq!(
        starts,
        ["COLUMNS", "index", "0", "1", "2", "ROWS", "index", "0", "1", "2", "ENDOUT"]
    );
}

#[test]
fn the_quads_example_has_its_stated_optimum() {
    let folder = Folder::new();
    let result = folder.copy("examples/mps/portfolio.qps").json("portfolio.qps");
    assert_objective(&result, 1.0);
    assert_near(&numbers(&result["x"]), &[0.25, 0.5, 0.25]);
    assert_near(&[folder.out("mix.out")["return"].0[0]], &[0.25]);
}

#[test]
fn the_out_file_satisfies_the_optimality_conditions() {
    let (folder, mut random) = (Folder::new(), fastrand::Rng::with_seed(11));
    let (m, n) = (6, 9);
    for _ in 0..10 {
        // Minimise c'x + q x'x/2 with 0 <= x <= 4 and -1 <= Ax <= 1, by rows of each type.
        let mut draw = |count| (0..count).map(|_| 4.0 * random.f64() - 2.0).collect::<Vec<_>>();
        let (a, c, q) = (draw(m * n), draw(n), draw(1)[0].max(0.0));
        let [mut rows, mut columns, mut rhs, mut ranges, mut bounds, mut quads] =
            [const { String::new() }; 6];
        for (i, (kind, side, range)) in
            [('L', 1, 2), ('G', -1, 2), ('E', 1, -2)].repeat(2).into_iter().enumerate()
        {
            writeln!(rows, " {kind} r{i}").unwrap();
            writeln!(rhs, " r{i} {side}").unwrap();
            writeln!(ranges, " r{i} {range}").unwrap();
        }
        for j in 0..n {
            writeln!(columns, " x{j} cost {}", c[j]).unwrap();
            (0..m).for_each(|i| writeln!(columns, " x{j} r{i} {}", a[i * n + j]).unwrap());
            writeln!(bounds, " UP x{j} 4").unwrap();
            writeln!(quads, " x{j} x{j} {q}").unwrap();
        }
        let text = format!(
            "NAME random\nROWS\n N cost\n{rows}COLUMNS\n{columns}RHS\n{rhs}RANGES\n{ranges}BOUNDS\n{bounds}QUADS\n{quads}ENDATA\n"
        );
        folder.write("random.mps", text).run("random.mps");

        let out = folder.out("random.out");
        let [x, y] = [('x', n), ('r', m)].map(|(letter, count)| {
            (0..count).map(|k| out[&format!("{letter}{k}")].0[0]).collect::<Vec<_>>()
        });
        // A value is where a step against its multiplier, cut at the bounds, leaves it.
        let assert_rests = |value: f64, multiplier: f64, lower, upper| {
            assert_near(&[(value - multiplier).clamp(lower, upper)], &[value]);
        };
        for i in 0..m {
            assert_rests((0..n).map(|j| a[i * n + j] * x[j]).sum(), y[i], -1.0, 1.0);
        }
        for j in 0..n {
            let reduced_cost = c[j] + q * x[j] - (0..m).map(|i| a[i * n + j] * y[i]).sum::<f64>();
            assert_near(&[out[&format!("x{j}")].0[1]], &[reduced_cost]);
            assert_rests(x[j], reduced_cost, 0.0, 4.0);
        }
    }
}

#[test]
fn text_comes_in_pieces_packed_or_through_standard_input() {
    let folder = Folder::new();
    let (head, tail) = BAKERY.split_at(BAKERY.find("RHS").unwrap());
    let mut packed = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
    packed.write_all(head.trim_end().as_bytes()).unwrap();
    folder
        .write("head.gz", packed.finish().unwrap())
        .write("rhs", tail)
        .write("my model.MPS", BAKERY);
    assert_objective(&folder.json("head.gz rhs"), 190.0);
    assert_objective(&json(folder.loqo("").arg("my model.MPS")), 190.0);
    for (arguments, input) in
        [("-", "bakery.mps"), ("-m", "bakery.mps"), ("mps", "bakery.mps"), ("- rhs", "head.gz")]
    {
        let input = File::open(folder.path(input)).unwrap();
        assert_objective(&json(folder.loqo(arguments).stdin(input)), 190.0);
    }
    folder.write("rhs", tail.replace("90", "9,0"));
    assert_has(&fail(&mut folder.loqo("head.gz rhs")), "rhs, line 2: \"9,0\" is not a number");
}

#[test]
fn a_stub_for_mps_brings_its_spec_file() {
    let folder = Folder::new();
    assert_objective(&folder.json("-m bakery"), 190.0);
    folder.write("bakery.spc", "MIN\n");
    for arguments in ["-m bakery", "bakery mps", "-m bakery.mps"] {
        assert_objective(&folder.json(arguments), 0.0);
    }
    assert_has(&fail(&mut folder.loqo("bakery.mps bakery.spc")), "a spec file must be given first");
}

#[test]
fn keywords_pick_the_objective_and_the_sets() {
    let folder = Folder::new();
    let text = "\
NAME
ROWS
 N  up
 N  way down
 G  floor
COLUMNS
    x         up        1              way down  -1
    x         floor     1
RHS
    low       floor     1
    high      floor     2
RANGES
    wide      floor     8
    narrow    floor     3
BOUNDS
 UP loose     x         7
 UP tight     x         5
ENDATA
";
    folder.write("sets.mps", text);
    for (keywords, objective) in [
        ("", 1.0),
        ("rhs=high", 2.0),
        ("max", 7.0),
        ("max ranges narrow", 4.0),
        ("max bounds=tight", 5.0),
    ] {
        assert_objective(&folder.json(&format!("sets.mps {keywords}")), objective);
    }
    assert_objective(
        &json(folder.loqo("sets.mps").arg("obj=way down").env("loqo_options", "obj=\"way down\"")),
        -7.0,
    );
    assert!(folder.path("sets.out").exists());
}

#[test]
fn an_infeasible_model_is_explained() {
    let folder = Folder::new();
    folder.write("bakery.mps", BAKERY.replace("ENDATA", " LO demand    bread     41\nENDATA"));
    let result = folder.json("bakery.mps");
    assert_eq!(result["solve_result_num"], 201);
    assert_eq!(
        result["conflict"]["rows"],
        serde_json::json!([{"index": 0, "name": "flour", "limit": "upper"}])
    );
    for line in ["row flour <= 80", "bound bread >= 41"] {
        assert_has(result["message"].as_str().unwrap(), line);
    }
    // Every coefficient is positive, so the weighted rows are least violated at the lower bounds.
    let weights = numbers(&result["farkas"]);
    assert!(weights.iter().all(|&weight| weight <= 0.0));
    assert!(weights[0] * (82.0 - 80.0) + weights[1] * (41.0 - 90.0) < 0.0);
    let out = folder.out("bakery.out");
    assert!(out["flour"].1 || out["bread"].1);
}

#[test]
fn an_unbounded_model_comes_with_its_ray() {
    let folder = Folder::new();
    folder.write("u.mps", "NAME u\nROWS\n N c\n E r\nCOLUMNS\n x c -1 r 1\n y r -2\nENDATA\n");
    let result = folder.json("u.mps");
    assert_eq!(result["solve_result_num"], 301);
    let ray = numbers(&result["ray"]);
    assert!(ray[0] > 0.0);
    assert_near(&[ray[0] / ray[1]], &[2.0]);
}

#[test]
fn what_is_ignored_or_doubtful_is_said() {
    let folder = Folder::new();
    let text = "NAME w\nROWS\n N c\n L r\nCOLUMNS\n x c -1 r 1\n y c -0.1 r 1\n z c -1 r 1\nRHS\n r 0.5\n\
        BOUNDS\n BV x\n BV y\n UP z -1\nQUADS\n x x -1\n y x 0.1\nENDATA\n";
    let output = folder.write("w.mps", text).loqo("w.mps verbose=0").output().unwrap();
    assert_has(&String::from_utf8(output.stderr).unwrap(), "\"z\" has a negative upper bound");
    let message = String::from_utf8(output.stdout).unwrap();
    for part in ["ignoring integrality of 2 variables", "not semidefinite", "the optimum is local"]
    {
        assert_has(&message, part);
    }
}

#[test]
fn models_with_parts_missing_are_solved() {
    let folder = Folder::new();
    for (sections, code, objective) in [
        ("", 0, 0.0),
        ("ROWS\n N c\nRHS\n c -3\n", 0, 3.0),
        ("ROWS\n N c\nCOLUMNS\n x c -1\nBOUNDS\n UP x 2\n", 0, -2.0),
        ("ROWS\n G r\nCOLUMNS\n x r 1\nRHS\n r 1\n", 0, 0.0),
        ("ROWS\n N c\n L r\nCOLUMNS\n x c 1\nRHS\n r 1e30\n", 0, 0.0),
        ("ROWS\n N c\n G r\nCOLUMNS\n x c 1\nRHS\n r 1\n", 201, 0.0),
        ("ROWS\n G r\nRHS\n r 1\n", 201, 0.0),
    ] {
        let result =
            folder.write("m.mps", format!("NAME m\n{sections}ENDATA\n")).json("m.mps verbose=3");
        assert_eq!(result["solve_result_num"], code, "{sections}");
        if code == 0 {
            assert_objective(&result, objective);
        }
    }
}

#[test]
fn names_stay_text() {
    let folder = Folder::new();
    let odd = "\"%s{}\\é";
    let text = BAKERY.replace("bakery\n", "../up\n").replace("bread", odd);
    std::fs::create_dir(folder.path("inner")).unwrap();
    folder.write("odd.mps", text);
    let result = json(folder.loqo("../odd.mps").current_dir(folder.path("inner")));
    assert_eq!(result["variable_names"][0], odd);
    assert_near(&folder.out("inner/_._up.out")[odd].0[..1], &[30.0]);
    assert!(!folder.path("up.out").exists());
}

#[test]
fn an_input_is_never_overwritten() {
    let folder = Folder::new();
    folder.write("bakery.out", BAKERY).run("./bakery.out");
    assert_eq!(folder.read("bakery.out"), BAKERY);
    assert_near(&folder.out("bakery.out.out")["bread"].0[..1], &[30.0]);
}
