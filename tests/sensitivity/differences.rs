//! Derivatives in a random direction of all the data, against central differences of re-solves.

use fastrand::Rng;
use loqo::{CaveatKind, DataVector, Sensitivity, SolutionVector, Status};

use crate::expression::{Expr, magnitudes, max, norm, squares, sum};
use crate::problem::{NONE, Problem};
use crate::support::{are_near, solved};

const SEEDS: u64 = 12;
const STEP: f64 = 5e-4;

/// A random model whose costs, right-hand sides and bounds have gone `distance` along `direction`.
struct Draw {
    random: Rng,
    problem: Problem,
    distance: f64,
    direction: DataVector,
    costs: Vec<Expr>,
}

impl Draw {
    fn new(family: fn(&mut Self) -> Expr, seed: u64, distance: f64) -> Self {
        let (problem, direction, costs) = Default::default();
        let mut draw = Self { random: Rng::with_seed(seed), problem, distance, direction, costs };
        let objective = family(&mut draw);
        let costs = sum(draw.costs.iter().cloned());
        match seed % 2 {
            0 => draw.problem.minimise(objective + costs),
            _ => draw.problem.maximise(costs - objective),
        }
        draw
    }

    fn number(&mut self) -> f64 {
        2.0 * self.random.f64() - 1.0
    }

    fn variable(&mut self, lower: f64, upper: f64) -> Expr {
        let (cost, shift) = (self.number(), self.number());
        self.direction.costs.push(cost);
        self.direction.bounds.push(shift);
        let x = self.problem.variable(lower + self.distance * shift, upper + self.distance * shift);
        self.costs.push(self.distance * cost * &x);
        x
    }

    fn variables(&mut self, count: usize, lower: f64, upper: f64) -> Vec<Expr> {
        (0..count).map(|_| self.variable(lower, upper)).collect()
    }

    /// A variable that a row fixes, and that presolve would remove.
    fn parameter(&mut self, value: f64) -> Expr {
        let p = self.variable(-NONE, NONE);
        self.row(Problem::equal, p.clone(), value);
        p
    }

    fn row(&mut self, add: fn(&mut Problem, Expr, f64), body: Expr, limit: f64) {
        let shift = self.number();
        self.direction.rhs.push(shift);
        add(&mut self.problem, body, limit + self.distance * shift);
    }

    fn form(&mut self, x: &[Expr]) -> Expr {
        sum(x.iter().map(|x| self.number() * x))
    }

    fn residuals(&mut self, count: usize, x: &[Expr]) -> Vec<Expr> {
        (0..count).map(|_| self.form(x) - self.number()).collect()
    }

    fn pull(&mut self, x: &[Expr]) -> Expr {
        squares(&x.iter().map(|x| x - 2.0 * self.number()).collect::<Vec<_>>())
    }

    fn linear_rows(&mut self, x: &[Expr]) {
        let [a, b, c] = [(); 3].map(|()| self.form(x));
        self.row(Problem::equal, a, 0.1);
        self.row(Problem::at_most, b, 0.2);
        self.row(Problem::at_least, c, -0.2);
    }
}

/// x, the duals and the reduced costs of a solve, made exact by a step of no length where it is not.
fn answer(problem: &Problem) -> Option<Vec<f64>> {
    let (model, solution, options) = solved(problem, "");
    let mut sensitivity = Sensitivity::new(&model, &solution, &options).ok()?;
    let exact = flat(&sensitivity.step(&DataVector::default()).unwrap().0);
    let found = [solution.x, solution.duals, solution.reduced_costs].concat();
    assert!(are_near(&exact, &found, 1e-3), "{exact:?} is far from {found:?}");
    Some(if are_near(&exact, &found, 1e-9) { found } else { exact })
}

fn flat(vector: &SolutionVector) -> Vec<f64> {
    [&vector.x[..], &vector.duals, &vector.reduced_costs].concat()
}

fn times(a: &[f64], b: &[f64], factor: f64, power: i32) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| factor * a * b.powi(power)).collect()
}

/// The rates in the draw's own units, if the active set holds over the differences.
fn rates(draw: &Draw, decades: i32, keywords: &str) -> Option<Vec<f64>> {
    let (mut problem, mut random) = (draw.problem.clone(), draw.random.clone());
    let units = problem.units_from(|| 10_f64.powi(random.i32(-decades..=decades)));
    problem.units = Some(units.clone());
    let (model, solution, options) = solved(&problem, keywords);
    assert_eq!(solution.status, Status::Optimal);
    let mut sensitivity = Sensitivity::new(&model, &solution, &options).unwrap();
    let along = |length: f64| {
        let DataVector { costs, rhs, bounds, .. } = &draw.direction;
        let costs = times(costs, &units.variables, length / units.objective, 1);
        DataVector::new(
            costs,
            times(rhs, &units.rows, length, -1),
            times(bounds, &units.variables, length, -1),
        )
    };
    for length in [-2.0 * STEP, 2.0 * STEP] {
        let caveats = sensitivity.step(&along(length)).unwrap().1;
        assert!(
            caveats.iter().all(|caveat| caveat.kind == CaveatKind::LeavesActiveSet),
            "{caveats:?}"
        );
        caveats.is_empty().then_some(())?;
    }
    let rates = sensitivity.forward(&along(1.0)).unwrap().0;

    let mut weights = |like: &[f64]| like.iter().map(|_| random.f64()).collect::<Vec<_>>();
    let weights = SolutionVector::new(weights(&rates.x), weights(&rates.duals), weights(&rates.x));
    let data = |vector: DataVector| [vector.costs, vector.rhs, vector.bounds].concat();
    let forward = times(&flat(&weights), &flat(&rates), 1.0, 1);
    let reverse = times(&data(sensitivity.reverse(&weights).unwrap().0), &data(along(1.0)), 1.0, 1);
    let size: f64 = forward.iter().chain(&reverse).map(|term| term.abs()).sum();
    assert!((forward.iter().sum::<f64>() - reverse.iter().sum::<f64>()).abs() <= 1e-6 * size);

    let x = times(&rates.x, &units.variables, 1.0, 1);
    let duals = times(&rates.duals, &units.rows, units.objective, -1);
    Some([x, duals, times(&rates.reduced_costs, &units.variables, units.objective, -1)].concat())
}

fn check(family: fn(&mut Draw) -> Expr) {
    let seeds = std::env::var("LOQO_SEEDS").map_or(SEEDS, |count| count.parse().unwrap());
    let mut compared = 0;
    for seed in 0..seeds {
        let difference = |step: f64| {
            let [before, after] =
                [-step, step].map(|at| answer(&Draw::new(family, seed, at).problem));
            Some(
                after?.iter().zip(before?).map(|(a, b)| (a - b) / (2.0 * step)).collect::<Vec<_>>(),
            )
        };
        let (draw, expected) = (Draw::new(family, seed, 0.0), difference(STEP));
        for (decades, keywords) in [(0, ""), (0, "polish=0 lift=1"), (3, "")] {
            println!("seed {seed}, units {decades}, {keywords}");
            if let Some(found) = rates(&draw, decades, keywords) {
                let expected = expected.as_ref().unwrap();
                assert!(are_near(&found, expected, 1e-4), "{found:?} is not {expected:?}");
                compared += 1;
            }
        }
    }
    assert!(compared >= 2 * seeds, "only {compared} compared");
}

#[test]
fn linear_programs() {
    check(|draw| {
        let mut x = draw.variables(6, -1.0, 1.0);
        x.extend([draw.parameter(0.05), draw.variable(0.02, 0.02)]);
        draw.linear_rows(&x);
        draw.form(&x)
    });
}

#[test]
fn quadratic_programs() {
    check(|draw| {
        let x = draw.variables(14, -1.0, 1.0);
        draw.linear_rows(&x);
        draw.pull(&x) + squares(&draw.residuals(3, &x))
    });
}

#[test]
fn cones_on_their_sides_and_at_their_tips() {
    check(|draw| {
        let (x, radius) = (draw.variables(6, -NONE, NONE), draw.parameter(1.5));
        draw.row(Problem::at_most, norm(&x) - radius, 0.0);
        let groups = sum(x.chunks(2).map(|group| norm(&[&group[0] - 0.1, &group[1] + 0.1])));
        draw.pull(&x) + 2.5 * groups
    });
}

#[test]
fn kinks_with_parameters_in_them() {
    check(|draw| {
        let (x, weight) = (draw.variables(5, -3.0, 3.0), draw.parameter(1.5));
        let mut with_parameter = x.clone();
        with_parameter.push(draw.parameter(0.3));
        let pieces = draw.residuals(4, &with_parameter).into_iter().chain([x[0].pow(2.0)]);
        draw.row(Problem::at_most, magnitudes(&x[..3]), 1.0);
        let steps = x[3].piecewise(&[-1.0, -0.5, 0.0, 0.5, 2.0])
            + x[4].up_to(0.2, 0.2 - &x[4], &x[4] - 0.2);
        draw.pull(&x)
            + weight * magnitudes(&draw.residuals(2, &with_parameter))
            + 2.0 * max(pieces)
            + steps
    });
}

#[test]
fn long_sums_of_exponentials() {
    check(|draw| {
        let (x, scale) = (draw.variables(14, -1.0, 1.0), draw.parameter(4.0));
        // The square of the sum would overflow.
        let total = sum(draw.residuals(12, &x).iter().map(|exponent| (exponent + 400.0).exp()));
        draw.linear_rows(&x);
        draw.pull(&x) + scale.sqrt() * (total.log() - 400.0)
    });
}

#[test]
fn nonconvex_models() {
    check(|draw| {
        let (x, p) = (draw.variables(5, -1.5, 1.5), draw.parameter(0.7));
        draw.row(Problem::equal, &x[0] * &x[1] * 0.3 + (&p * &x[2]).sin() * 0.3 - &x[3], 0.1);
        draw.row(Problem::at_most, squares(&x) + &x[4] / (&p + 1.0), 3.0);
        draw.pull(&x) + &p * &x[0] * &x[4] - 0.2 * x[1].pow(3.0)
    });
}
