//! Each cone against a smooth form written by hand, and at its tip against the known answer.

use crate::expression::{Expr, norm, squares, sum};
use crate::problem::{NONE, Problem};
use crate::support::{Data, Pair, SEEDS, assert_near, assert_optimum, compare};

/// One for each way that a cone's block is stored.
const LENGTHS: [usize; 2] = [4, 9];

/// A variable of both models that is not negative, and starts at 1 in the one by hand.
fn positive(pair: &mut Pair) -> Expr {
    pair.by_hand.variable(0.0, NONE);
    let variable = pair.written.variable(0.0, NONE);
    let Expr::Variable(j) = variable else { unreachable!() };
    pair.by_hand.guesses.push((j, 1.0));
    variable
}

#[test]
fn a_norm_in_the_objective() {
    for length in LENGTHS {
        compare(|pair| {
            let term = norm(&pair.data.residuals(length, &pair.x));
            pair.minimise(term.clone(), term);
        });
    }
}

#[test]
fn a_norm_in_a_row() {
    for length in LENGTHS {
        compare(|pair| {
            let entries: Vec<Expr> =
                (0..length).map(|k| &pair.x[k % 4] - pair.data.between(0.2, 0.3)).collect();
            pair.written.at_least(-norm(&entries), -0.5);
            // At a radius of a half, the square has the slope of the norm.
            pair.by_hand.at_least(-squares(&entries), -0.25);
            pair.minimise(0.0.into(), 0.0.into());
        });
    }
}

#[test]
fn a_quadratic_form_under_a_root() {
    compare(|pair| {
        let (x, c) = (&pair.x, pair.data.between(-1.0, 1.0));
        let written = (squares(x) + c * c * &x[0] * &x[0] + 2.0 * c * &x[0] * &x[1]).sqrt();
        let by_hand = norm(&[x[0].clone(), &x[1] + c * &x[0], x[2].clone(), x[3].clone()]);
        pair.minimise(written, by_hand);
    });
}

#[test]
fn a_squared_cone() {
    for length in LENGTHS {
        compare(|pair| {
            let (t, entries) = (positive(pair), pair.data.residuals(length, &pair.x));
            let row = squares(&entries) - 4.0 * t.pow(2.0);
            pair.written.at_most(row.clone(), 0.0);
            pair.by_hand.at_most(row, 0.0);
            pair.minimise(t.clone(), t);
        });
    }
}

#[test]
fn a_rotated_cone() {
    for length in LENGTHS {
        compare(|pair| {
            let (y, z, entries) =
                (positive(pair), positive(pair), pair.data.residuals(length, &pair.x));
            let row = 2.0 * &y * &z - squares(&entries);
            pair.written.at_least(row.clone(), 0.5);
            pair.by_hand.at_least(row, 0.5);
            pair.minimise(&y + 3.0 * &z, y + 3.0 * z);
        });
    }
}

#[test]
fn a_quotient_of_squares() {
    for length in LENGTHS {
        compare(|pair| {
            let y = positive(pair);
            let term = squares(&pair.data.residuals(length, &pair.x)) / &y + y;
            pair.minimise(term.clone(), term);
        });
    }
}

/// The point nearest to `c` at a price of `weight |x|` is `c` shrunk towards zero.
#[test]
fn the_tip_is_reached_exactly_when_the_price_is_high_enough() {
    for (seed, length) in (0..SEEDS).flat_map(|seed| LENGTHS.map(|length| (seed, length))) {
        let (mut problem, mut data) = (Problem::default(), Data::new(seed));
        let x = problem.variables(length, -NONE, NONE);
        let c: Vec<f64> = x.iter().map(|_| data.between(-1.0, 1.0)).collect();
        let distance = c.iter().map(|c| c * c).sum::<f64>().sqrt();
        for share in [0.5, 2.0] {
            let misses = sum(x.iter().zip(&c).map(|(x, &c)| (x - c).pow(2.0)));
            problem.minimise(0.5 * misses + share * distance * norm(&x));
            let (found, kept) = (problem.solve(), (1.0 - share).max(0.0));
            assert_optimum(&found, 0.5 * distance * distance * (1.0 - kept * kept));
            assert_near(&found.x, &c.iter().map(|c| kept * c).collect::<Vec<_>>(), 1e-4, "x");
        }
    }
}

#[test]
fn a_root_that_the_bounds_fix_at_zero() {
    compare(|pair| {
        pair.by_hand.variable(0.0, 0.0);
        let fixed = pair.written.variable(0.0, 0.0);
        pair.minimise(fixed.sqrt() + norm(&[fixed]), 0.0.into());
    });
}

#[test]
fn a_quadratic_row_beside_a_norm_keeps_its_dual() {
    for slope in [0.0, 0.3] {
        compare(|pair| {
            let misses: Vec<Expr> = pair.x.iter().map(|x| x - 0.25).collect();
            let row = 3.0 * squares(&misses) + &misses[0] * &misses[1] + slope * &misses[2];
            pair.written.at_least(-row.clone(), -0.2);
            pair.by_hand.at_least(-row, -0.2);
            let term = norm(&pair.data.residuals(5, &pair.x));
            pair.minimise(term.clone(), term);
        });
    }
}

/// A weight is then on a bound, or clearly off both.
#[test]
fn portfolios_with_a_standard_deviation_meet_their_caps_exactly() {
    for (seed, length) in (0..SEEDS).flat_map(|seed| LENGTHS.map(|length| (seed, length))) {
        let (mut problem, mut data) = (Problem::default(), Data::new(seed));
        let x = problem.variables(12, 0.0, 0.2);
        problem.equal(sum(x.clone()), 1.0);
        let risks: Vec<Expr> = (0..length).map(|_| data.form(&x)).collect();
        problem.maximise(data.form(&x) - 0.5 * norm(&risks));
        let found = problem.solve().x;
        let is_clear = |&w: &f64| w == 0.0 || w == 0.2 || (1e-5..0.2 - 1e-5).contains(&w);
        assert!(found.contains(&0.2) && found.iter().all(is_clear), "seed {seed}: {found:?}");
        assert!(problem.run("verbose=2").contains("finish:      exact"), "seed {seed}");
    }
}
