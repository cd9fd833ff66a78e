use super::{FREE, POSITIVE, parse};
use crate::expression::allowance::Allowance;
use crate::expression::curvature::Prover;
use crate::expression::range::{Range, Ranges};

/// Whether it is proved convex, and whether concave.
fn proved(text: &str, bounds: Range) -> [bool; 2] {
    let (graph, terms) = parse(text);
    let (ranges, allowance) = (Ranges::new(&graph, &[bounds; 3]), Allowance::new(&graph));
    [1.0, -1.0].map(|sign| Prover::new(&graph, &ranges, &allowance).sum(&terms, sign))
}

#[test]
fn a_function_is_convex_only_if_its_form_cannot_hide_a_bump() {
    for (text, convex, concave) in [
        ("x 30 - 2 ^", true, false),
        ("x 30 - 2 ^ exp", true, false),
        ("x 30 - 2 ^ neg exp", false, false),
        ("1 1 x 30 - 2 ^ + /", false, false),
        ("x 30 - 2 ^ y 2 ^ + sqrt", true, false),
        ("x exp y exp + log", true, false),
        ("x y + log", false, true),
        ("x x log *", true, false),
        ("x sin", false, false),
        ("x 30 - 2 ^ x 2 ^ *", false, false),
        ("x 30 - 2 ^ x 3 ^ -", false, false),
    ] {
        assert_eq!(proved(text, FREE), [convex, concave], "{text}");
    }
}

#[test]
fn some_functions_are_convex_only_given_the_signs() {
    for text in ["1 x /", "x 3 ^", "x 2 ^ y /", "x x y / log *", "x y * sqrt neg", "x -2 ^"] {
        assert_eq!([proved(text, POSITIVE)[0], proved(text, FREE)[0]], [true, false], "{text}");
    }
}

#[test]
fn the_terms_of_a_relative_entropy_may_stand_apart() {
    assert_eq!(proved("x x log * x y log * -", POSITIVE), [true, false]);
    assert_eq!(proved("x x log * 2 x * y log * -", POSITIVE), [false, false]);
    assert_eq!(proved("x x log * z y log * -", POSITIVE), [false, false]);
    assert_eq!(proved("x x log * x 1 + y log * -", POSITIVE), [false, false]);
}

#[test]
fn the_logarithm_of_a_magnitude_does_not_keep_its_argument_positive() {
    assert_eq!(proved("x x 2 ^ sqrt log *", FREE), [false, false]);
}

#[test]
fn a_value_taken_at_one_point_alone_is_a_jump() {
    assert_eq!(proved("x abs 0 > 5 x abs + 0 if", FREE), [false, false]);
    assert_eq!(proved("x 1 - 5 0 if", FREE), [false, false]);
    assert_eq!(proved("x abs 0 > x abs 0 if", FREE), [true, false]);
}
