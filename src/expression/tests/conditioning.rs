use super::parse;
use crate::expression::conditioning::poorly_conditioned;

/// Whether a fit of three columns, given by their entries at each of twenty points, is lifted.
fn is_poor(columns: impl Fn(f64) -> [f64; 3]) -> bool {
    let square = |k: i32| {
        let [a, b, c] = columns(k.into());
        format!("x {a} * y {b} * + z {c} * + {k} - 2 ^ +")
    };
    let (graph, terms) = parse(&format!("0 {}", (0..20).map(square).collect::<Vec<_>>().join(" ")));
    poorly_conditioned(&graph, &terms, |_| true).is_some()
}

#[test]
fn nearly_dependent_columns_are_told_from_sound_and_from_dependent_ones() {
    assert!(is_poor(|k| [1.0, 2000.0 + k, (2000.0 + k).powi(2)]));
    assert!(is_poor(|k| [1.0, 1.7e9 + k, k.sin()]));
    assert!(!is_poor(|k| [1e-9, k, 1e9 * k * k]));
    assert!(!is_poor(|k| [1.0, k % 2.0, 1.0 - k % 2.0]));
    assert!(!is_poor(|k| [k.sin(), 2000.0 + k, 0.3 * k.sin() + 0.7 * (2000.0 + k)]));
}
