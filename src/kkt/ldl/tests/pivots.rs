//! The pivot rule, in light columns and in panels.

use super::*;
use crate::options::{Favour, Heuristic};

const REPAIR: PivotRule =
    PivotRule { enforce_signs: true, absolute: 1e-30, relative: 1e-12, replacement: 1e-4 };

/// The variables and then the rows, as numbered.
fn in_given_order(kkt: &Kkt) -> Ldl {
    let (heuristic, favour) = (Some(Heuristic::Given), Some(Favour::Primal));
    kkt.analyse(&Options { heuristic, favour, dense_threshold: Some(1000), ..Options::default() })
}

/// The last node's pivot, which is the inverse of the inverse's last entry.
fn last_pivot(ldl: &mut Ldl, size: usize) -> f64 {
    let mut unit = vec![0.0; size];
    unit[size - 1] = 1.0;
    ldl.solve(&mut unit);
    unit[size - 1].recip()
}

/// Dense equations, of which the last repeats the first.
fn with_repeated_row(rows: usize) -> Kkt {
    let mut rng = fastrand::Rng::with_seed(4);
    let n = 2 * rows;
    let numbers: Vec<f64> = (0..n * rows).map(|_| rng.f64() - 0.5).collect();
    let entry = |k: usize| (k / n, k % n, numbers[k % (n * (rows - 1))]);
    let mut kkt = Kkt::new(n, rows, &[], &(0..n * rows).map(entry).collect::<Vec<_>>());
    kkt.diagonal[n..].fill(0.0);
    kkt
}

#[test]
fn a_dependent_row_gets_its_share_of_its_mass() {
    for rows in [2, 7, 21, 40, 300] {
        let kkt = with_repeated_row(rows);
        let mut ldl = in_given_order(&kkt);
        let pivots = ldl.factor(&kkt.values(), REPAIR, NEVER).unwrap();
        assert_eq!(pivots, Pivots { negative: rows, tiny_variables: 0, tiny_rows: 1 });
        // The variables add the row's squared length, and its twin takes as much away.
        let first_row = kkt.jacobian.entries().filter(|&(row, ..)| row == 0);
        let mass = 2.0 * first_row.map(|(.., value)| value * value).sum::<f64>();
        let ratio = last_pivot(&mut ldl, 3 * rows) / (-REPAIR.replacement * mass);
        assert!((ratio - 1.0).abs() < 1e-9, "{rows} rows: {ratio}");
    }
}

#[test]
fn dependent_rows_are_found_in_every_order() {
    let mut kkt = with_repeated_row(30);
    kkt.weak[60..].fill(true);
    for options in all_orders() {
        let rule = PivotRule { relative: 1e-9, ..REPAIR };
        let pivots = kkt.analyse(&options).factor(&kkt.values(), rule, NEVER).unwrap();
        assert_eq!(pivots, Pivots { negative: 30, tiny_variables: 0, tiny_rows: 1 });
    }
}

#[test]
fn a_pivot_of_the_wrong_sign_is_turned_or_counted() {
    for n in [1, 50] {
        let pairs = (0..n).flat_map(|j| (0..j).map(move |i| (i, j, 0.0)));
        let mut kkt = Kkt::new(n, 0, &pairs.collect::<Vec<_>>(), &[]);
        let mut ldl = in_given_order(&kkt);
        for (diagonal, enforce_signs, negative, tiny_variables, pivot) in [
            (-4.0, true, 0, 1, 4.0),
            (-4.0, false, 1, 0, -4.0),
            (0.0, false, 0, 1, REPAIR.absolute),
            (-1e-40, false, 0, 1, REPAIR.absolute),
        ] {
            kkt.diagonal[n - 1] = diagonal;
            let pivots = ldl.factor(&kkt.values(), PivotRule { enforce_signs, ..REPAIR }, NEVER);
            assert_eq!(pivots, Ok(Pivots { negative, tiny_variables, tiny_rows: 0 }));
            assert!((last_pivot(&mut ldl, n) / pivot - 1.0).abs() < 1e-15);
        }
    }
}

#[test]
fn numbers_that_are_not_finite_are_reported_and_leave_no_trace() {
    let mut rng = fastrand::Rng::with_seed(5);
    for in_a in [1.0, 30.0] {
        let mut kkt = Kkt::random(&mut rng, (80, 60), 0.5, in_a);
        let mut ldl = kkt.analyse(&Options::default());
        for bad in [f64::NAN, f64::INFINITY] {
            let entry = rng.usize(..kkt.jacobian.nonzeros());
            let good = std::mem::replace(&mut kkt.jacobian.values[entry], bad);
            assert_eq!(ldl.factor(&kkt.values(), REPAIR, NEVER), Err(FactorError::NotFinite));
            kkt.error(&mut ldl);
            kkt.jacobian.values[entry] = good;
            ldl.factor(&kkt.values(), REPAIR, NEVER).unwrap();
            assert!(kkt.error(&mut ldl) < 1e-12);
        }
    }
}
