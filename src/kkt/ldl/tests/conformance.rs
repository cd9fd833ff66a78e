//! Every order and kernel against dense linear algebra.

use faer::linalg::solvers::Solve;

use super::*;

/// Sizes, and entries in a column of H and of A, that between them reach every path.
const SHAPES: [((usize, usize), f64, f64); 11] = [
    ((0, 0), 0.0, 0.0),
    ((1, 0), 0.0, 0.0),
    ((0, 1), 0.0, 0.0),
    ((1, 1), 1.0, 1.0),
    ((9, 5), 0.5, 2.0),
    ((70, 0), 6.0, 0.0),
    ((150, 90), 0.0, 3.0),
    ((120, 100), 1.0, 5.0),
    ((25, 160), 0.0, 400.0),
    ((160, 40), 0.0, 90.0),
    ((180, 290), 0.3, 22.0),
];

fn instruction_sets() -> Vec<pulp::Arch> {
    let mut sets = vec![pulp::Arch::new(), pulp::Arch::Scalar];
    #[cfg(target_arch = "x86_64")]
    sets.extend(pulp::x86::V3::try_new().map(pulp::Arch::V3));
    sets
}

/// Compares the solution and inertia under every order with those of the dense matrix.
fn check(kkt: &Kkt, rule: PivotRule, tolerance: f64) {
    let (dense, size) = (kkt.dense(), kkt.diagonal.len());
    let rhs = faer::Mat::from_fn(size, 1, |i, _| (i as f64).sin() + 0.5);
    let expected: Vec<f64> = dense.partial_piv_lu().solve(&rhs).col(0).iter().copied().collect();
    let scale = distance(&expected, &vec![0.0; size]);
    let eigenvalues = dense.self_adjoint_eigenvalues(faer::Side::Lower).unwrap();
    let negative = eigenvalues.iter().filter(|&&value| value < 0.0).count();
    for options in all_orders() {
        let mut ldl = kkt.analyse(&options);
        for arch in instruction_sets() {
            ldl.arch = arch;
            let pivots = ldl.factor(&kkt.values(), rule, NEVER).unwrap();
            let context = format!("{size} nodes, {}, {arch:?}", ldl.statistics().ordering);
            assert_eq!(pivots, Pivots { negative, ..Pivots::default() }, "{context}");
            let mut vector: Vec<f64> = rhs.col(0).iter().copied().collect();
            ldl.solve(&mut vector);
            let error = distance(&vector, &expected);
            assert!(error <= tolerance * scale, "{context}: {error:e}");
        }
    }
}

#[test]
fn quasidefinite_matrices_match_a_dense_solve() {
    let mut rng = fastrand::Rng::with_seed(1);
    for (size, in_h, in_a) in SHAPES {
        let mut kkt = Kkt::random(&mut rng, size, in_h, in_a);
        let rule = PivotRule { enforce_signs: true, ..EXACT };
        check(&kkt, rule, 1e-11);
        kkt.weak.iter_mut().for_each(|weak| *weak = rng.bool());
        check(&kkt, rule, 1e-11);
    }
}

#[test]
fn indefinite_matrices_match_a_dense_solve_and_its_inertia() {
    let mut rng = fastrand::Rng::with_seed(2);
    for (size, in_h, in_a) in SHAPES {
        let mut kkt = Kkt::random(&mut rng, size, in_h, in_a);
        kkt.diagonal.iter_mut().filter(|_| rng.u8(..3) == 0).for_each(|entry| *entry *= -7.0);
        check(&kkt, EXACT, 1e-7);
    }
}

#[test]
fn many_small_shapes_recover_a_known_solution() {
    let mut rng = fastrand::Rng::with_seed(3);
    for case in 0..300 {
        let size = (rng.usize(1..120), rng.usize(..120));
        let (in_h, in_a) = (rng.f64().powi(4) * 8.0, rng.f64().powi(3) * 60.0);
        let mut kkt = Kkt::random(&mut rng, size, in_h, in_a);
        kkt.weak.iter_mut().for_each(|weak| *weak = rng.u8(..4) == 0);
        let mut ldl = kkt.analyse(&all_orders().nth(case % 20).unwrap());
        assert_eq!(ldl.factor(&kkt.values(), EXACT, NEVER).unwrap().negative, size.1);
        assert!(kkt.error(&mut ldl) < 1e-11, "case {case}");
    }
}
