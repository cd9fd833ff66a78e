use std::fmt::Write as _;
use std::io::Write as _;

use super::*;
use crate::model::Sense;

const INF: f64 = f64::INFINITY;

const SAMPLE: &str = "\
NAME          SAMPLE
ROWS
 L  cap
 N  cost
 G  need
 E  link
 N  spare
COLUMNS
    x         cost      1.5            cap       2
    x         spare     7
    y         link      -1             need      3
    y         cost      -2
RHS
    b         cap       10             need      1
    b         cost      4
RANGES
    r         cap       2.5
BOUNDS
 UP bnd       x         8
 MI bnd       y
QUADS
    x         x         2              y         0.5
    y         y         3
ENDATA
";

fn read_with(text: impl AsRef<[u8]>, keywords: &str) -> Result<Mps, MpsError> {
    Mps::from_bytes(text.as_ref(), &mut keywords.parse().unwrap())
}

fn read(text: impl AsRef<[u8]>) -> Mps {
    read_with(text, "").unwrap_or_else(|error| panic!("{error}"))
}

fn refusal(text: impl AsRef<[u8]>) -> String {
    read_with(text, "").err().expect("the text was accepted").to_string()
}

fn edited(from: &str, to: &str) -> String {
    assert!(SAMPLE.contains(from), "{from}");
    SAMPLE.replacen(from, to, 1)
}

/// Everything but the names.
fn numbers(model: &Model) -> String {
    let Model {
        sense, constant, cost, quadratic, matrix, lower, upper, row_lower, row_upper, ..
    } = model;
    format!("{:?}", (sense, constant, cost, quadratic, matrix, lower, upper, row_lower, row_upper))
}

fn assert_is_sample(text: impl AsRef<[u8]>) {
    let shown = String::from_utf8_lossy(text.as_ref()).into_owned();
    let mps = read_with(text, "").unwrap_or_else(|error| panic!("{error}\n{shown}"));
    assert_eq!(numbers(&mps.model), numbers(&read(SAMPLE).model), "{shown}");
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn the_sample_is_read_as_written() {
    let Mps { model, name, set_names, sides, warnings, .. } = read(SAMPLE);
    assert_eq!((name.as_str(), set_names), ("SAMPLE", ["b", "r", "bnd"].map(String::from)));
    assert_eq!((model.constant, &model.cost[..]), (-4.0, &[1.5, -2.0][..]));
    assert_eq!(model.names.rows, ["cap", "need", "link", "spare"]);
    let entries: Vec<_> = model.matrix.entries().collect();
    assert_eq!(entries, [(0, 0, 2.0), (3, 0, 7.0), (1, 1, 3.0), (2, 1, -1.0)]);
    let entries: Vec<_> = model.quadratic.entries().collect();
    assert_eq!(entries, [(0, 0, 2.0), (0, 1, 0.5), (1, 1, 3.0)]);
    assert_eq!([model.lower, model.upper], [[0.0, -INF], [8.0, INF]]);
    assert_eq!([model.row_lower, model.row_upper], [[7.5, 1.0, 0.0, -INF], [10.0, INF, 0.0, INF]]);
    assert_eq!([sides.rhs, sides.ranges], [[10.0, 1.0, 0.0, -INF], [2.5, INF, 0.0, INF]]);
    assert_eq!((sides.objective_position, warnings.len()), (Some(1), 0));
}

#[test]
fn files_as_people_save_them_are_the_same_model() {
    let lines =
        |change: &dyn Fn(&str) -> String| SAMPLE.lines().map(change).collect::<Vec<_>>().join("\n");
    let words = |line: &str, gap| line.split_whitespace().collect::<Vec<_>>().join(gap);
    for text in [
        SAMPLE.replace('\n', "\r\n"),
        SAMPLE.replace('\n', "\r"),
        SAMPLE.replace('\n', "  \t\n\n"),
        SAMPLE.replace('\n', "\n* remark\n   * remark 2\n# remark\n"),
        SAMPLE.to_lowercase(),
        SAMPLE.replace("1.5 ", "15D-1"),
        format!("\u{FEFF}{SAMPLE}\x1A"),
        lines(&|line| words(line, " ")),
        lines(&|line| format!("\t{}", words(line, "\t"))),
        lines(&|line| format!("{line} $ remark")),
        lines(&|line| {
            if line.starts_with(' ') { format!("{line:72}00000010") } else { line.into() }
        }),
        edited("    y         cost", "              cost")
            .replace("    b    ", "         ")
            .replace("bnd", "   "),
        edited("NAME          SAMPLE\n", ""),
        edited("QUADS", "ENDATA\nNAME          SAMPLE\nQSECTION      cost"),
        edited("QUADS", "QSECTION spare\n x x 9\nQUADOBJ"),
        edited("QUADS", "QMATRIX\n y x 0.5"),
        edited("ENDATA", " y y -1\n y y 1\nENDATA\nwritten by hand"),
        edited(" MI bnd       y", " LO bnd y -1e30\n UP bnd y Infinity"),
    ] {
        assert_is_sample(text);
    }
    let utf16: Vec<u8> =
        format!("\u{FEFF}{SAMPLE}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_is_sample(gzip(&utf16));
    assert_is_sample(utf16);
    let (head, tail) = SAMPLE.as_bytes().split_at(99);
    assert_is_sample([gzip(head), gzip(tail)].concat());
}

#[test]
fn names_may_hold_spaces_or_look_like_something_else() {
    let renamed = |pairs: &[(&str, &str)]| {
        pairs.iter().fold(SAMPLE.to_owned(), |text, (from, to)| text.replace(from, to))
    };
    let spaced =
        renamed(&[("need", "a 1 "), ("x    ", "x cap"), (" b    ", " rhs 1"), ("SAMPLE", "MY LP")]);
    assert_is_sample(&spaced);
    let Mps { model, name, .. } = read(spaced);
    assert_eq!([&model.names.rows[1], &model.names.variables[0], &name], ["a 1", "x cap", "MY LP"]);
    assert_is_sample(renamed(&[("x  ", "RHS"), ("need", "$n"), ("cost", "*OBJ*"), ("cap", "12")]));

    let latin: Vec<u8> =
        SAMPLE.replace("spare", "größe").chars().map(|letter| letter as u8).collect();
    assert_eq!(read_with(latin, "obj=größe").unwrap().model.cost, [7.0, 0.0]);
}

#[test]
fn ranges_follow_the_rows_type() {
    for (kind, range, bounds) in [
        ('E', "2", [5.0, 7.0]),
        ('E', "-2", [3.0, 5.0]),
        ('L', "-2", [3.0, 5.0]),
        ('G', "-2", [5.0, 7.0]),
        ('G', "0", [5.0, 5.0]),
        ('E', "-1e30", [-INF, 5.0]),
        ('N', "2", [-INF, INF]),
    ] {
        let text = format!("ROWS\n N o\n {kind} r\nRHS\n r 5\nRANGES\n r {range}\nENDATA");
        let model = read(text).model;
        assert_eq!([model.row_lower[0], model.row_upper[0]], bounds, "{kind} {range}");
    }
}

#[test]
fn bounds_of_every_type() {
    for (lines, bounds, integers, warnings) in [
        ("LO s x 2", [2.0, INF], 0, 0),
        ("FX s x -3", [-3.0, -3.0], 0, 0),
        ("UP s x 4\n FR s x", [-INF, INF], 0, 0),
        ("UP s x 4\n MI s x 0", [-INF, 4.0], 0, 0),
        ("UP s x 4\n PL x", [0.0, INF], 0, 0),
        ("BV s x", [0.0, 1.0], 1, 0),
        ("LI s x -1\n UI s x 9", [-1.0, 9.0], 1, 0),
        ("UP s x 0", [0.0, 0.0], 0, 0),
        ("UP s x -1", [-INF, -1.0], 0, 1),
        ("UP s x -1\n LO s x 0", [0.0, -1.0], 0, 0),
        ("UP s x 4\n UP t x 2", [0.0, 4.0], 0, 1),
    ] {
        let mps = read(format!("ROWS\n N o\nCOLUMNS\n x o 1\nBOUNDS\n {lines}\nENDATA"));
        assert_eq!([mps.model.lower[0], mps.model.upper[0]], bounds, "{lines}");
        assert_eq!((mps.integers, mps.warnings.len()), (integers, warnings), "{lines}");
    }
}

#[test]
fn markers_and_sets_are_counted_and_change_nothing() {
    let text = edited("    y         link", " m 'MARKER' 'INTORG'\n    y         link")
        .replace("ENDATA", "SOS\n S1 SOS s 1\n x 1\n y 2\nENDATA");
    assert_is_sample(&text);
    let mps = read(text);
    assert_eq!((mps.integers, mps.has_sos), (1, true));
}

#[test]
fn pulps_comment_gives_the_sense_unless_something_else_does() {
    for (head, keywords, sense) in [
        ("*SENSE:Maximize\n", "", Sense::Maximize),
        ("\u{feff}* sense : MAXIMIZE \r\n", "", Sense::Maximize),
        ("sigfig 9\n*SENSE:Maximize\n", "", Sense::Maximize),
        ("*SENSE:Minimize\n", "", Sense::Minimize),
        ("* SENSE: maximize the margin elsewhere\n", "", Sense::Minimize),
        ("*SENSE:Maximize\nOBJSENSE MIN\n", "", Sense::Minimize),
        ("*SENSE:Maximize\n", "min", Sense::Minimize),
    ] {
        let mps = read_with(format!("{head}{SAMPLE}"), keywords).unwrap();
        assert_eq!(mps.model.sense, sense, "{head}");
    }
}

#[test]
fn the_lp_format_is_named() {
    for (head, line) in [
        ("\\* profit *\\\nMaximize\n", 1),
        ("min\n\nobj:\n\n+1.0 x0\n", 3),
        ("MAXIMIZE\n margin: 5 x\n", 2),
        ("Minimize cost: x\n", 1),
        ("max: 3x + 2y;\n", 1),
        ("min\n x + y\n", 2),
        ("min\n x - y\n", 2),
        ("min\n 3 x\n", 2),
        ("Minimize\nSubject To\n", 2),
    ] {
        let error = refusal(format!("{head}st\n c: x >= 1\nend\n"));
        assert!(error.contains(&format!("line {line}: this is the CPLEX LP format")), "{error}");
        assert!(error.contains("as MPS"), "{error}");
    }
    for head in ["MAX\nsigfg 9\n", "sigfig: 9\n", "max sigfig -1\n"] {
        assert!(refusal(format!("{head}{SAMPLE}")).contains("hold keywords"), "{head}");
    }
}

#[test]
fn the_objective_and_its_sense_can_be_chosen() {
    let sense = |text: String, keywords| read_with(text, keywords).unwrap().model.sense;
    assert_eq!(sense(edited("ROWS", "OBJSENSE MAX\nROWS"), ""), Sense::Maximize);
    assert_eq!(sense(format!("OBJSENSE\n maximize\n{SAMPLE}"), ""), Sense::Maximize);
    assert_eq!(sense(edited("ROWS", "OBJSENSE\nMAX\nROWS"), "min"), Sense::Minimize);
    assert_eq!(sense(format!("MAX\n{SAMPLE}"), ""), Sense::Maximize);

    let named = edited("ROWS", "OBJNAME\n spare\nROWS");
    let model = read(&named).model;
    assert_eq!((model.constant, &model.cost[..]), (0.0, &[7.0, 0.0][..]));
    assert_eq!(read_with(named, "obj=cost").unwrap().model.cost, [1.5, -2.0]);
    for keywords in ["obj=cap", "obj=z", "rhs=z", "ranges=z", "bounds=z"] {
        let error = read_with(SAMPLE, keywords).err().unwrap().to_string();
        assert!(error.contains("there is no"), "{keywords}: {error}");
    }
}

#[test]
fn the_callers_options_win_over_spec_lines() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("sample.mps");
    std::fs::write(&path, format!("MAX\nOBJ spare\nRHS b\n{SAMPLE}")).unwrap();
    let from_file = read_mps(&path, &Options::default()).unwrap();
    assert_eq!((from_file.sense, from_file.cost[0]), (Sense::Maximize, 7.0));
    let overruled = read_mps(&path, &"min obj=cost".parse().unwrap()).unwrap();
    assert_eq!((overruled.sense, overruled.cost[0]), (Sense::Minimize, 1.5));
}

#[test]
fn a_refusal_names_the_line_and_the_cause() {
    for (from, to, expected) in [
        ("1.5", "1,5", "line 9: \"1,5\" is not a number; use a decimal point"),
        ("1.5", "NaN", "line 9: \"NaN\" is not a number"),
        ("1.5  ", "1e999", "line 9: a coefficient is infinite"),
        ("G  need", "G  cap", "line 5: duplicate row name \"cap\""),
        ("G  need", "X  need", "line 5: unknown row type \"X\""),
        ("spare     7", "cap       7", "line 10: duplicate entry for column \"x\" in row \"cap\""),
        ("RHS", " x cap 1\nRHS", "line 13: duplicate entry for column \"x\" in row \"cap\""),
        ("spare     7", "spire     7", "line 10: unknown row \"spire\""),
        ("spare     7", "spare", "line 10: expected a row and a value"),
        ("cap       2\n", "cap 2 need 1\n", "line 9: unexpected \"need\""),
        ("b         cost      4", "b cap 4", "line 15: duplicate right-hand side for row \"cap\""),
        ("b         cost      4", "*b* z -4", "line 15: unknown row \"z\""),
        ("b         cost      4", "z 4", "line 15: unknown row \"z\""),
        ("b         cost      4", "b link 1e30", "row link has a lower bound of plus infinity"),
        ("RANGES", "RANGE", "line 16: unknown section \"RANGE\""),
        ("UP bnd       x", "UP bnd       z", "line 19: unknown column \"z\""),
        ("UP bnd", "SC bnd", "line 19: semi-continuous"),
        ("QUADS", "QCMATRIX cap", "line 21: \"QCMATRIX\" gives quadratic rows"),
        ("QUADS", "QSECTION cap", "line 21: \"QSECTION\" gives quadratic rows"),
        ("QUADS", "QMATRIX", "QMATRIX must give both triangles"),
        ("QUADS", "QUADS\n y x 0.5", "give one triangle; for both use QMATRIX"),
        ("ENDATA\n", "", "no ENDATA"),
        ("ENDATA\n", "ENDATA\nNAME two\nROWS\n", "line 26: ROWS comes after COLUMNS"),
        ("NAME", "SIGFIGS 3\nNAME", "line 1: unknown keyword \"SIGFIGS\"; did you mean sigfig?"),
    ] {
        for line_end in ["\n", "\r\n"] {
            let error = refusal(edited(from, to).replace('\n', line_end));
            assert!(error.contains(expected), "{to}: {error}");
        }
    }
}

#[test]
fn a_file_cut_off_anywhere_is_refused() {
    let whole = SAMPLE.trim_end().as_bytes();
    for bytes in [whole.to_vec(), gzip(whole)] {
        for length in 0..bytes.len() {
            assert!(read_with(&bytes[..length], "").is_err(), "{length}");
        }
    }
}

#[test]
fn endless_lines_and_gzip_bombs_are_refused() {
    assert!(refusal(vec![b'x'; 3 << 20]).contains("line 1: the line is longer than"));
    let mebibyte = gzip(format!("*{}\n", " ".repeat(1022)).repeat(1024).as_bytes());
    assert!(refusal(mebibyte.repeat(100)).contains("expands to over 200 times"));
}

#[test]
fn random_models_are_read_back_exactly() {
    let mut random = fastrand::Rng::with_seed(7);
    for round in 0..20 {
        // The last is long enough to cross the reader's chunks.
        let (m, n) = (random.usize(1..30), if round == 19 { 3000 } else { random.usize(1..30) });
        let mut text = "NAME\r\nROWS\r\n N cost\r\n".to_owned();
        (0..m).for_each(|i| write!(text, " E r{i}\r\n").unwrap());
        text += "COLUMNS\r\n";
        let mut entries = Vec::new();
        for j in 0..n {
            let mut rows: Vec<usize> = (0..m).filter(|_| random.bool()).collect();
            random.shuffle(&mut rows);
            write!(text, " c{j} cost {j}\r\n").unwrap();
            for pair in rows.chunks(random.usize(1..=2)) {
                write!(text, " c{j}").unwrap();
                for &i in pair {
                    let value = (random.f64() - 0.5) * 10_f64.powi(random.i32(-9..9));
                    write!(text, "{}r{i} {value:e}", " ".repeat(random.usize(1..9))).unwrap();
                    entries.push((i, j, value));
                }
                text += "\r\n";
            }
        }
        let model = read(format!("{text}ENDATA")).model;
        assert_eq!(model.matrix, crate::SparseMatrix::from_triplets(m, n, &entries).unwrap());
        let place = format!("line {}:", text.lines().count() + 1);
        assert!(refusal(text + " c0 nowhere 1").contains(&place));
    }
}

#[test]
fn damaged_files_never_panic() {
    let mut random = fastrand::Rng::with_seed(3);
    let pieces: Vec<&str> = SAMPLE.split_inclusive([' ', '\n']).collect();
    for _ in 0..5000 {
        let mut damaged = pieces.clone();
        for _ in 0..random.usize(1..4) {
            let others =
                ["", "\n", "\t", "\0", "$", "*", "é", "inf ", pieces[random.usize(..pieces.len())]];
            damaged[random.usize(..pieces.len())] = others[random.usize(..others.len())];
        }
        fuzz(damaged.concat().as_bytes());
    }
}

#[test]
fn the_out_file_stays_in_the_current_folder() {
    for (name, file) in [
        ("afiro", "afiro.out"),
        ("../x", "_._x.out"),
        ("/etc/x", "_etc_x.out"),
        ("C:\\x\x7F", "C__x_.out"),
        ("", "model.out"),
    ] {
        let mps = read(edited("SAMPLE", name));
        assert_eq!(mps.out_path(&["some/model.mps.gz".into()]), Path::new(file));
    }
}
