//! Random data, and comparisons of answers.

use fastrand::Rng;
use loqo::{Solution, Status};

use crate::expression::{Expr, squares, sum};
use crate::problem::{NONE, Problem};

pub const SEEDS: u64 = 8;
pub const MOST_ITERATIONS: usize = 60;

pub struct Data(Rng);

impl Data {
    pub fn new(seed: u64) -> Self {
        Self(Rng::with_seed(seed))
    }

    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * self.0.f64()
    }

    pub fn form(&mut self, x: &[Expr]) -> Expr {
        sum(x.iter().map(|x| self.between(-1.0, 1.0) * x))
    }

    /// Affine functions of `x`.
    pub fn residuals(&mut self, count: usize, x: &[Expr]) -> Vec<Expr> {
        (0..count).map(|_| self.form(x) - self.between(-1.0, 1.0)).collect()
    }

    /// The squared distance to a random point, which makes an optimum unique.
    pub fn pull(&mut self, x: &[Expr]) -> Expr {
        squares(&x.iter().map(|x| x - self.between(-2.0, 2.0)).collect::<Vec<_>>())
    }
}

#[track_caller]
pub fn assert_near(found: &[f64], wanted: &[f64], tolerance: f64, what: &str) {
    let is_near = |(a, b): (&f64, &f64)| (a - b).abs() <= tolerance * (1.0 + b.abs());
    assert!(
        found.len() == wanted.len() && found.iter().zip(wanted).all(is_near),
        "{what}: {found:?} is not {wanted:?}"
    );
}

#[track_caller]
pub fn assert_optimum(solution: &Solution, objective: f64) {
    assert_eq!(solution.status, Status::Optimal);
    assert_near(&[solution.objective], &[objective], 1e-6, "objective");
}

/// A model as written, and one by hand that begins with the same variables and rows.
pub struct Pair {
    pub written: Problem,
    pub by_hand: Problem,
    pub x: Vec<Expr>,
    pub data: Data,
}

impl Pair {
    /// Adds the same strictly convex term to both.
    pub fn minimise(&mut self, written: Expr, by_hand: Expr) {
        let pull = self.data.pull(&self.x);
        self.written.minimise(written + &pull);
        self.by_hand.minimise(by_hand + pull);
    }

    pub fn maximise(&mut self, written: Expr, by_hand: Expr) {
        let pull = self.data.pull(&self.x);
        self.written.maximise(written - &pull);
        self.by_hand.maximise(by_hand - pull);
    }
}

/// Both start with four free variables and an equation. The form by hand is solved as it stands.
#[track_caller]
pub fn compare(build: impl Fn(&mut Pair)) {
    for seed in 0..SEEDS {
        let (mut written, data) = (Problem::default(), Data::new(seed));
        let x = written.variables(4, -NONE, NONE);
        written.equal(sum(x.clone()), 1.0);
        let mut pair = Pair { by_hand: written.clone(), written, x, data };
        build(&mut pair);
        let (found, wanted) = (pair.written.solve(), pair.by_hand.solve_with("reformulate=0"));
        let what = |part| format!("seed {seed}, {part}");
        assert_eq!([found.status, wanted.status], [Status::Optimal; 2], "seed {seed}");
        assert!(found.global && found.iterations <= MOST_ITERATIONS, "seed {seed}: {found:?}");
        assert_near(&[found.objective], &[wanted.objective], 1e-7, &what("objective"));
        // Where the objective is smooth, x has half its figures.
        assert_near(&found.x, &wanted.x[..found.x.len()], 2e-4, &what("x"));
        assert_near(&found.duals, &wanted.duals[..found.duals.len()], 2e-4, &what("duals"));
    }
}

/// A model of two variables with these bounds.
pub fn small(lower: f64, upper: f64, build: impl FnOnce(&mut Problem, &Expr, &Expr)) -> Problem {
    let mut problem = Problem::default();
    let x = problem.variables(2, lower, upper);
    build(&mut problem, &x[0], &x[1]);
    problem
}
