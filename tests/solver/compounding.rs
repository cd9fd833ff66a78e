//! LPs whose solutions span many orders of magnitude, against their dynamic programs.

use fastrand::Rng;
use loqo::{Model, Sense, SparseMatrix, Status};

use crate::support::{INF, between, solve};

fn nonnegative(
    cost: Vec<f64>,
    entries: &[(usize, usize, f64)],
    lower: Vec<f64>,
    upper: Vec<f64>,
) -> Model {
    let n = cost.len();
    let matrix = SparseMatrix::from_triplets(lower.len(), n, entries).unwrap();
    Model::new(cost).with_bounds(vec![0.0; n], vec![INF; n]).with_rows(matrix, lower, upper)
}

#[track_caller]
fn assert_reaches(model: &Model, objective: f64) {
    let solution = solve(model, "iterlim=100");
    assert_eq!(solution.status, Status::Optimal, "for {objective:e}");
    assert!(
        (solution.objective / objective - 1.0).abs() < 1e-6,
        "{} is not {objective}",
        solution.objective
    );
}

/// Each period at most a share of the fund is drawn, and the rest grows.
#[test]
fn a_fund_is_drawn_after_it_has_compounded() {
    let mut random = Rng::with_seed(0);
    for _ in 0..20 {
        let (growth, share) = (between(&mut random, 1.03, 1.3), between(&mut random, 0.1, 0.5));
        let periods = (between(&mut random, 3.0, 9.0) / growth.log10()) as usize;
        let (mut entries, mut upper) = (Vec::new(), vec![0.0; 2 * periods]);
        for t in 0..periods {
            let (drawn, kept) = (2 * t, 2 * t + 1);
            entries.extend([(2 * t, drawn, 1.0), (2 * t, kept, 1.0), (2 * t + 1, drawn, 1.0)]);
            if t > 0 {
                entries.extend([(2 * t, kept - 2, -growth), (2 * t + 1, kept - 2, -share)]);
            }
        }
        (upper[0], upper[1]) = (growth, share);
        let lower = upper.chunks(2).flat_map(|pair| [pair[0], -INF]).collect();
        let model = nonnegative([1.0, 0.0].repeat(periods), &entries, lower, upper);
        let worth =
            (0..periods).fold(0.0, |v: f64, _| (growth * v).max(share + (growth - share) * v));
        assert_reaches(&model.with_sense(Sense::Maximize), worth);
    }
}

/// A unit must come out of a line of stages, each with two routes that lose a share.
#[test]
fn a_lossy_line_is_fed_enough() {
    let mut random = Rng::with_seed(0);
    for _ in 0..20 {
        let (stages, mut price) = (random.usize(20..50), 0.0);
        let (mut entries, mut cost, mut lower) = (Vec::new(), Vec::new(), vec![0.0; stages]);
        for t in 0..stages {
            let routes = [(); 2].map(|()| (random.f64(), between(&mut random, 0.6, 0.8)));
            for (own, kept) in routes {
                entries.push((t, cost.len(), kept));
                entries.extend(t.checked_sub(1).map(|before| (before, cost.len(), -1.0)));
                cost.push(own);
            }
            price = routes.iter().map(|(own, kept)| (price + own) / kept).fold(INF, f64::min);
        }
        lower[stages - 1] = 1.0;
        assert_reaches(&nonnegative(cost, &entries, lower, vec![INF; stages]), price);
    }
}
