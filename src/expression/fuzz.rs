//! Takes a small random expression through every analysis and rewrite, and checks each claim
//! against the expression's values.

use fastrand::Rng;

use super::allowance::Allowance;
use super::curvature::Prover;
use super::growth::{self, Growths};
use super::range::{Range, Ranges};
use super::rewrite::{Draft, Plan, Setting};
use super::{Builder, Combination, Functions, Graph, Id, Operator, sharing, values};

const VARIABLES: usize = 3;
const DEEPEST: usize = 4;
const POINTS: usize = 12;
/// Beyond this size, or its inverse, rounding could pass for a fault.
const LARGE: f64 = 1e5;
const TOLERANCE: f64 = 1e-6;
const ROUNDING: f64 = 1e-10;
const NONE: f64 = f64::INFINITY;
const NUMBERS: [f64; 8] = [-2.0, -1.0, -0.5, 0.0, 0.5, 1.0, 2.0, 3.0];
const BOUNDS: [(f64, f64); 8] = [
    (-NONE, NONE),
    (-NONE, NONE),
    (0.0, NONE),
    (0.0, NONE),
    (0.5, 3.0),
    (-NONE, 0.0),
    (-1.0, 2.0),
    (1.0, 1.0),
];

/// In postfix order. Each `_` is another expression, `=` the last such again, `#` a number, `v` a
/// variable, and `oN/K` an operator with its count of operands.
const SHAPES: [&str; 48] = [
    "_ _ o0/2",
    "_ _ o1/2",
    "_ # o0/2",
    "_ # o2/2",
    "v # o2/2 # o0/2",
    "v v o1/2",
    "_ o16/1",
    "_ _ o2/2",
    "_ = o2/2",
    "_ _ o3/2",
    "# _ o3/2",
    "_ # o5/2",
    "_ 2 o5/2",
    "_ 1.5 o5/2",
    "# _ o5/2",
    "_ _ o5/2",
    "_ o15/1",
    "v # o0/2 o15/1",
    "_ _ o12/2",
    "_ # o12/2",
    "_ _ o11/2",
    "_ _ # o11/3",
    "_ _ o6/2",
    "-1 # 2 _ o64/4",
    "# -1 # 0.5 # _ o64/6",
    "# 0 # 2 # _ o64/6",
    "_ o44/1 _ o3/2 o43/1",
    "_ o44/1 v o2/2 # o2/2 _ o2/2 o42/1",
    "_ o39/1",
    "_ o43/1",
    "_ o44/1",
    "_ o42/1",
    "_ o37/1 o40/1",
    "_ o45/1",
    "_ o41/1 = o16/1 o46/1 o2/2",
    "_ # o22/2 _ _ o35/3",
    "_ 0 o29/2 = 0 o35/3",
    "_ o15/1 1 o23/2 = 2 o5/2 = o15/1 2 o2/2 1 o1/2 o35/3",
    "_ o15/1 0 o29/2 # 0 o35/3",
    "_ 2 o5/2 _ 2 o5/2 o0/2 o39/1",
    "_ 2 o5/2 v o3/2",
    "v 2 o5/2 v v o2/2 o1/2",
    "v 2 o5/2 v v o2/2 v 2 o5/2 # o54/4",
    "_ o44/1 1 o0/2 o43/1",
    "_ o44/1 _ o44/1 v o44/1 o54/3 o43/1",
    "_ = _ o3/2 o43/1 o2/2",
    "_ = o43/1 o2/2 = v o43/1 o2/2 o1/2",
    "v v o2/2 _ o2/2 0.25 o5/2",
];

struct Reader<'b> {
    bytes: std::slice::Iter<'b, u8>,
    builder: Builder,
}

impl Reader<'_> {
    fn below(&mut self, count: usize) -> usize {
        self.bytes.next().map_or(0, |&byte| usize::from(byte) % count)
    }

    fn expression(&mut self, depth: usize) {
        let shape =
            if depth == 0 || self.below(5) == 0 { "v" } else { SHAPES[self.below(SHAPES.len())] };
        let mut last = Combination::default();
        for word in shape.split(' ') {
            if word == "_" {
                self.expression(depth - 1);
                last = self.builder.pop_definition();
            }
            let choice =
                if matches!(word, "v" | "#") { self.below(VARIABLES * NUMBERS.len()) } else { 0 };
            match word {
                "_" | "=" => self.builder.push(last.constant, &last.terms),
                "v" => self.builder.push(0.0, &[((choice % VARIABLES) as Id, 1.0)]),
                "#" => self.builder.push(NUMBERS[choice % NUMBERS.len()], &[]),
                _ => push_word(&mut self.builder, word),
            }
        }
    }
}

/// A number, or an operator as `oN/K`.
pub(super) fn push_word(builder: &mut Builder, word: &str) {
    match word.strip_prefix('o').and_then(|rest| rest.split_once('/')) {
        Some((code, count)) => {
            builder.apply(Operator(code.parse().unwrap()), count.parse().unwrap())
        }
        None => builder.push(word.parse().unwrap(), &[]),
    }
}

/// Reads `bytes` as a model of one row, and panics if anything claimed of it is false.
pub fn check(bytes: &[u8]) {
    let mut reader = Reader { bytes: bytes.iter(), builder: Builder::new(VARIABLES) };
    let bounds = [(); VARIABLES].map(|()| BOUNDS[reader.below(BOUNDS.len())]);
    let bounds = bounds.map(|(low, high)| Range::new(low, high));
    let limit = NUMBERS[reader.below(NUMBERS.len())];
    let row = [(-NONE, limit), (limit, NONE), (limit, limit)][reader.below(3)];
    let (has_linear_terms, depth) = (reader.below(2) == 0, 1 + reader.below(DEEPEST));
    reader.expression(depth);
    let terms = reader.builder.pop_function(|_, _| ()).terms;
    let (graph, rows) = (&reader.builder.graph, &[(Range::new(row.0, row.1), has_linear_terms)]);
    let functions = &Functions { objective: Vec::new(), rows: vec![(0, terms)] };
    let setting = Setting { graph, functions, bounds: &bounds, sense: 1.0, rows };

    let rng = &mut Rng::with_seed(bytes.len() as u64);
    // Halves land on kinks and bounds, and add up without rounding.
    let mut coordinate =
        |range: Range| (0.5 * f64::from(rng.i8(-6..=6))).clamp(range.low, range.high);
    let points: Vec<Vec<f64>> = (0..POINTS).map(|_| bounds.map(&mut coordinate).into()).collect();
    let samples: Vec<Vec<f64>> = points.iter().filter_map(|x| tame_values(graph, x)).collect();
    check_ranges(&setting, &samples);
    check_curvature(&setting, &samples);
    check_sharing(graph, &samples);
    check_growth(graph, &samples);
    samples.iter().take(3).for_each(|values| check_rewrites(&setting, values, rng));
}

/// The nodes' values, which begin with `x`, unless some are too large or small to trust.
fn tame_values(graph: &Graph, x: &[f64]) -> Option<Vec<f64>> {
    let values = values::at(graph, x);
    let is_wild =
        |value: &f64| value.abs() > LARGE || (*value != 0.0 && value.abs() < LARGE.recip());
    (!values.iter().any(is_wild)).then_some(values)
}

/// An undefined value contradicts nothing.
#[track_caller]
fn assert_at_most(a: f64, b: f64, claim: &str) {
    let excess = a - b - TOLERANCE * (1.0 + a.abs().min(b.abs()));
    assert!(excess <= 0.0 || excess.is_nan(), "{claim}: {a} is above {b}");
}

#[track_caller]
fn assert_equal(a: f64, b: f64, claim: &str) {
    assert_at_most(a, b, claim);
    assert_at_most(b, a, claim);
}

fn check_ranges(setting: &Setting<'_>, samples: &[Vec<f64>]) {
    let ranges = Ranges::new(setting.graph, setting.bounds);
    for (id, &value) in samples.iter().flat_map(|values| (0..).zip(values)) {
        assert_at_most(ranges.of(id).low, value, "the range holds each value");
        assert_at_most(value, ranges.of(id).high, "the range holds each value");
    }
}

fn check_curvature(setting: &Setting<'_>, samples: &[Vec<f64>]) {
    let graph = setting.graph;
    let (ranges, allowance) = (Ranges::new(graph, setting.bounds), Allowance::new(graph));
    let mut prover = Prover::new(graph, &ranges, &allowance);
    let claims = graph.nodes().flat_map(|id| [(id, 1.0), (id, -1.0)]);
    let proved: Vec<_> = claims.filter(|&(id, sign)| prover.node(id, sign)).collect();
    let is_convex_set = setting.is_convex(true);
    for (a, b) in samples.iter().zip(samples.iter().skip(1)) {
        let x: Vec<f64> = (0..VARIABLES).map(|j| 0.5 * (a[j] + b[j])).collect();
        let Some(middle) = tame_values(graph, &x) else { continue };
        for &(id, sign) in &proved {
            let [a, b, middle] = [a, b, &middle].map(|values| sign * values[id as usize]);
            assert_at_most(middle, 0.5 * (a + b), "a convex function lies below its chords");
        }
        let [a, b, middle] =
            [a, b, &middle].map(|values| excess(row_value(setting, values), setting.rows[0].0));
        if is_convex_set && a <= 0.0 && b <= 0.0 {
            assert_at_most(middle, 0.0, "a convex set holds its chords");
        }
    }
}

fn check_sharing(graph: &Graph, samples: &[Vec<f64>]) {
    for (id, (node, factor)) in sharing::representatives(graph).into_iter().enumerate() {
        for values in samples {
            assert_equal(
                values[id],
                factor * values[node as usize],
                "a node is a multiple of its like",
            );
        }
    }
}

fn check_growth(graph: &Graph, samples: &[Vec<f64>]) {
    let [from, to, ..] = samples else { return };
    let ray: Vec<f64> = (0..VARIABLES).map(|j| to[j] - from[j]).collect();
    let growths = Growths::new(graph, from, &ray);
    for id in graph.nodes() {
        let growth = growths.of_sum(growth::linear([].into_iter(), 0.0), [(id, 1.0)].into_iter());
        if growth.is_some_and(|growth| growth.is_constant) {
            assert_equal(from[id as usize], to[id as usize], "a constant stays so along the ray");
        }
    }
}

fn row_value(setting: &Setting<'_>, values: &[f64]) -> f64 {
    setting.functions.rows[0].1.iter().map(|&(id, weight)| weight * values[id as usize]).sum()
}

/// Negative inside the range, and NaN for a value that is.
fn excess(value: f64, range: Range) -> f64 {
    if value.is_nan() { value } else { (range.low - value).max(value - range.high) }
}

/// The value of the model's own row in a draft, if `x` is within all that the draft adds.
fn value_if_feasible(draft: &Draft, x: &[f64]) -> Option<f64> {
    let (nodes, mut rows) = (values::at(&draft.graph, x), vec![0.0; 1 + draft.rows.len()]);
    let linear = draft.linear.iter().map(|&(row, j, a)| (row, a * x[j]));
    let nonlinear =
        draft.functions.each().flat_map(|(row, terms)| terms.iter().map(move |term| (row, term)));
    let nonlinear = nonlinear.map(|(row, &(id, weight))| (row, weight * nodes[id as usize]));
    for (row, term) in linear.chain(nonlinear).chain(draft.constants.iter().copied()) {
        row.into_iter().for_each(|i| rows[i] += term);
    }
    let slack = ROUNDING;
    let in_cone =
        |cone: &[f64]| cone[1..].iter().map(|v| v * v).sum::<f64>().sqrt() <= cone[0] + slack;
    let is_feasible = draft.cones.iter().all(|cone| in_cone(&x[cone.clone()]))
        && draft.rows.iter().zip(&rows[1..]).all(|(row, &value)| excess(value, row.range) <= slack)
        && draft
            .variables
            .iter()
            .zip(&x[VARIABLES..])
            .all(|(v, &value)| excess(value, v.range) <= 0.0);
    is_feasible.then_some(rows[0])
}

/// The added variables can reproduce the row's value, and cannot improve on it.
fn check_rewrites(setting: &Setting<'_>, values: &[f64], rng: &mut Rng) {
    let Some(plan) = Plan::new(setting, true, true, false)
        .filter(|_| values.iter().all(|value| value.is_finite()))
    else {
        return;
    };
    // A quotient's cone starts well inside.
    let starts_tight = plan.summary().iter().all(|kind| kind.0 != "quotient of squares");
    let draft = plan.draft(setting, values, &vec![1.0; values.len()]);
    let (value, range) = (row_value(setting, values), setting.rows[0].0);
    for attempt in 0..20 {
        let moved = draft
            .variables
            .iter()
            .map(|v| v.start + f64::from(attempt.min(1) * [0, 4, 4, -4][rng.usize(..4)]));
        let x: Vec<f64> = values[..VARIABLES].iter().copied().chain(moved).collect();
        let is_tight = attempt == 0 && starts_tight;
        let Some(new) = value_if_feasible(&draft, &x) else {
            // Only a logarithm of zero in a product of powers can leave a row without a value.
            assert!(!is_tight || values.contains(&0.0), "the start satisfies what is added");
            continue;
        };
        if draft.restated.is_empty() {
            let sides = [(range.high, 1.0), (range.low, -1.0)];
            for (_, sign) in sides.into_iter().filter(|side| is_tight || side.0.is_finite()) {
                assert_at_most(sign * value, sign * new, "no stand-in improves on its term");
            }
            continue;
        }
        let (before, after) =
            (excess(value, range), if range.high.is_finite() { new } else { -new });
        if after <= 0.0 {
            assert_at_most(before, 0.0, "a restated row admits no more");
        }
        if is_tight && before <= 0.0 {
            assert_at_most(after, 0.0, "a restated row admits no less");
        }
    }
}
