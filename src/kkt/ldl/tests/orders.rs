//! What the orders and their options do to fill and accuracy.

use super::*;
use crate::options::{Favour, Heuristic};

fn nonzeros(kkt: &Kkt, options: Options) -> u64 {
    kkt.analyse(&options).statistics().nonzeros
}

fn favouring(favour: Favour, dense_threshold: Option<usize>) -> Options {
    Options { favour: Some(favour), dense_threshold, ..Options::default() }
}

/// A Laplacian on a box of points, and no rows.
fn mesh([x, y, z]: [usize; 3]) -> Kkt {
    let mut h = Vec::new();
    for point in 0..x * y * z {
        h.push((point, point, 6.0));
        for (step, length) in [(1, x), (x, y), (x * y, z)] {
            h.extend((point / step % length > 0).then(|| (point - step, point, -1.0)));
        }
    }
    Kkt::new(x * y * z, 0, &h, &[])
}

/// One slack for each row, and a first column that is in all of them.
fn with_dense_column(m: usize) -> Kkt {
    let a: Vec<_> = (0..m).flat_map(|i| [(i, 0, 1.0), (i, i + 1, 1.0)]).collect();
    Kkt::new(m + 1, m, &[], &a)
}

#[test]
fn the_counts_are_those_of_dense_elimination() {
    let mut rng = fastrand::Rng::with_seed(6);
    for _ in 0..30 {
        let (in_h, in_a) = (rng.f64(), 3.0 * rng.f64());
        let graph = graph::kkt_graph(&Kkt::random(&mut rng, (40, 24), in_h, in_a).pattern());
        let mut order: Vec<u32> = (0..64).collect();
        rng.shuffle(&mut order);
        let tree = tree::Tree::new(&graph, &order);
        let row = |node| graph.of(node).iter().fold(0_u64, |row, other| row | 1 << other);
        let (mut rows, mut left): (Vec<u64>, _) = ((0..64).map(row).collect(), u64::MAX);
        let position = graph::places(&tree.order, 64);
        for node in order {
            left &= !(1 << node);
            let clique = rows[node as usize] & left;
            assert_eq!(tree.counts[position[node as usize] as usize], clique.count_ones());
            (0..64)
                .filter(|other| clique >> other & 1 == 1)
                .for_each(|other| rows[other] |= clique);
        }
    }
}

#[test]
fn favour_decides_which_product_forms() {
    let (n, m) = (6, 10);
    let a: Vec<_> = (0..n * m).map(|k| (k / n, k % n, 1.0)).collect();
    let kkt = Kkt::new(n, m, &[], &a);
    assert_eq!(nonzeros(&kkt, favouring(Favour::Primal, None)), 60 + 45);
    assert_eq!(nonzeros(&kkt, favouring(Favour::Dual, None)), 60 + 15);
}

#[test]
fn dense_decides_which_columns_wait() {
    let kkt = with_dense_column(100);
    assert_eq!(nonzeros(&kkt, favouring(Favour::Primal, Some(100))), 200 + 4950);
    assert_eq!(nonzeros(&kkt, favouring(Favour::Primal, Some(99))), 200);
    assert_eq!(nonzeros(&kkt, Options::default()), 200);
}

#[test]
fn a_huge_dense_column_or_row_causes_no_clique() {
    let m = 60_000;
    let by_column = with_dense_column(m);
    let transposed: Vec<_> = by_column.jacobian.entries().map(|(i, j, a)| (j, i, a)).collect();
    for kkt in [by_column, Kkt::new(m, m + 1, &[], &transposed)] {
        for favour in [Favour::Primal, Favour::Dual] {
            for dense_threshold in [Some(usize::MAX), None] {
                assert!(nonzeros(&kkt, favouring(favour, dense_threshold)) <= 3 * m as u64);
            }
        }
    }
}

#[test]
fn many_short_rows_on_few_variables_go_first() {
    let mut rng = fastrand::Rng::with_seed(7);
    let kkt = Kkt::random(&mut rng, (100, 1000), 0.0, 25.0);
    let primal = nonzeros(&kkt, favouring(Favour::Primal, None));
    assert!(10 * nonzeros(&kkt, Options::default()) < primal);
}

#[test]
fn heuristics_rank_as_expected_on_meshes() {
    use Heuristic::*;
    // The first is small enough for the matrix of bits, and the second is not.
    for shape in [[16, 16, 16], [140, 130, 1]] {
        let kkt = mesh(shape);
        let [given, degree, fill, nested] = [Given, MinimumDegree, MinimumFill, NestedDissection]
            .map(|heuristic| {
                let mut ldl =
                    kkt.analyse(&Options { heuristic: Some(heuristic), ..Options::default() });
                ldl.factor(&kkt.values(), EXACT, NEVER).unwrap();
                assert!(kkt.error(&mut ldl) < 1e-13);
                ldl.statistics().operations
            });
        assert!(fill < degree && degree < given, "{shape:?}: {fill} {degree} {given}");
        assert!(nested < if shape[2] > 1 { degree } else { given }, "{shape:?}: {nested}");
    }
}

/// Equations and free variables with regularisation alone on their diagonals lose ten digits if
/// they are eliminated too soon.
#[test]
fn weak_nodes_wait_and_keep_the_solution_accurate() {
    let mut rng = fastrand::Rng::with_seed(8);
    let (m, free) = (60, 20);
    // Each row has a bounded variable of its own, which others share to make it look dear.
    let mut a: Vec<_> = (0..m).map(|i| (i, i, 3.0 + rng.f64())).collect();
    a.extend((0..m).flat_map(|j| (m..m + 4).map(move |i| (i, j, 0.1 * ((i * j) as f64).sin()))));
    a.extend((0..free).flat_map(|j| [(3 * j, m + j, 1.0), (3 * j + 1, m + j, 0.7)]));
    let mut kkt = Kkt::new(m + free, m + 4, &[], &a);
    for node in m..2 * m + free {
        kkt.diagonal[node] *= 1e-12;
        kkt.weak[node] = true;
    }
    let error = |kkt: &Kkt, options: &Options| {
        let mut ldl = kkt.analyse(options);
        ldl.factor(&kkt.values(), EXACT, NEVER).unwrap();
        kkt.error(&mut ldl)
    };
    for options in all_orders() {
        assert!(error(&kkt, &options) < 1e-11, "{options:?}");
    }
    kkt.weak.fill(false);
    assert!(error(&kkt, &Options::default()) > 1e-7);
}
