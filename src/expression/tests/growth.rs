use super::parse;
use crate::expression::growth::{self, Growth, Growths};
use crate::expression::values;

/// The infinity that it tends to as `x` rises from 2, if that is known.
fn escape(text: &str) -> Option<f64> {
    let (graph, terms) = parse(text);
    let growths = Growths::new(&graph, &values::at(&graph, &[2.0; 3]), &[1.0, 0.0, 0.0]);
    growths.of_sum(growth::linear([].into_iter(), 0.0), terms.into_iter()).map(Growth::escape)
}

#[test]
fn the_fastest_term_decides() {
    for (text, way) in [
        ("x log neg", -1.0),
        ("x sqrt x log 100 * -", 1.0),
        ("x 2 ^ 1 + sqrt 2 x * -", -1.0),
        ("x exp 1 + log x 0.5 * -", 1.0),
        ("x exp x 9 ^ -", 1.0),
        ("x x log * 50 x * -", 1.0),
        ("x 50 x * x log / -", 1.0),
        ("x x log * 9 x * max 20 x * -", 1.0),
        ("x 0.3 ^ 2 * x 0.1 ^ 3 ^ -", 1.0),
        ("x neg exp 1 + log x -", -1.0),
        ("1 x / 1 + log x 2 ^ *", 1.0),
        ("1 x / y +", 0.0),
        ("x 3 min", 0.0),
        ("x 9 > x neg x 2 ^ if", -1.0),
        ("9 x > 9 x - log x if", 1.0),
        ("x 9 > 5 x neg if", 0.0),
    ] {
        assert_eq!(escape(text), Some(way), "{text}");
    }
}

#[test]
fn nothing_is_claimed_where_terms_cancel_or_the_domain_ends() {
    for text in [
        "x 2 ^ 1 + sqrt x -",
        "x exp x 2 * exp -",
        "9 x - log",
        "9 x - sqrt",
        "x sin x *",
        "x 9 > inf x neg if",
        "x sin 0 > x neg 0 if",
        "x 2 ^ 1 + sqrt x > x neg 0 if",
    ] {
        assert_eq!(escape(text), None, "{text}");
    }
}
