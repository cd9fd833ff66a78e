use super::parse;
use crate::expression::sharing::representatives;

/// The second term over the first, if they are found to be multiples of one node.
fn factor(first: &str, second: &str) -> Option<f64> {
    let (graph, terms) = parse(&format!("{first} {second} +"));
    let same = representatives(&graph);
    let [a, b] = [0, 1].map(|k| (same[terms[k].0 as usize], terms[k].1));
    (a.0.0 == b.0.0).then(|| b.0.1 * b.1 / (a.0.1 * a.1))
}

#[test]
fn order_and_symmetry_do_not_hide_a_multiple() {
    assert_eq!(factor("z x y - cos *", "y x - cos z 3 * *"), Some(3.0));
    assert_eq!(factor("z x y - sin *", "z y x - sin *"), Some(-1.0));
    assert_eq!(factor("x 1 - sin", "1 x - sin"), Some(-1.0));
}

#[test]
fn different_terms_are_kept_apart() {
    for (first, second) in [
        ("x exp", "x neg exp"),
        ("x y /", "y x /"),
        ("x 1 - sin", "x 1 + sin"),
        ("x sin", "x 2 * sin"),
    ] {
        assert_eq!(factor(first, second), None, "{first} and {second}");
    }
}
