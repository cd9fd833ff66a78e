//! Tests of the analyses. Expressions are in postfix order, as in `x 2 ^ 1 + sqrt`.

mod conditioning;
mod curvature;
mod growth;
mod sharing;
mod work;

use super::range::Range;
use super::{Builder, Graph, Id, Term, fuzz};

const FREE: Range = Range::ALL;
const POSITIVE: Range = Range::new(0.0, f64::INFINITY);

fn push(builder: &mut Builder, text: &str) {
    for word in text.split_whitespace() {
        let word = match word {
            "x" | "y" | "z" => {
                builder.push(0.0, &[(Id::from(word.as_bytes()[0] - b'x'), 1.0)]);
                continue;
            }
            "+" => "o0/2",
            "-" => "o1/2",
            "*" => "o2/2",
            "/" => "o3/2",
            "^" => "o5/2",
            "min" => "o11/2",
            "max" => "o12/2",
            "abs" => "o15/1",
            "neg" => "o16/1",
            ">" => "o29/2",
            "if" => "o35/3",
            "sqrt" => "o39/1",
            "sin" => "o41/1",
            "log" => "o43/1",
            "exp" => "o44/1",
            "cos" => "o46/1",
            other => other,
        };
        fuzz::push_word(builder, word);
    }
}

/// The graph, and the expression's terms with the linear ones among them.
fn parse(text: &str) -> (Graph, Vec<Term>) {
    let (mut builder, mut terms) = (Builder::new(3), Vec::new());
    push(&mut builder, text);
    let nonlinear = builder.pop_function(|j, a| terms.push((j as Id, a))).terms;
    terms.extend(nonlinear);
    (builder.graph, terms)
}

#[test]
fn ranges_curvature_and_rewrites_agree_with_sampled_values() {
    let fails = |&seed: &u64| {
        let mut rng = fastrand::Rng::with_seed(seed);
        let bytes: Vec<u8> = (0..rng.usize(100..200)).map(|_| rng.u8(..)).collect();
        std::panic::catch_unwind(|| fuzz::check(&bytes)).is_err()
    };
    assert_eq!((0..10_000).filter(fails).take(8).collect::<Vec<_>>(), [0_u64; 0]);
}
