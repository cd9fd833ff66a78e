//! Models built around a known optimum, and helpers to compare answers.

use fastrand::Rng;
use loqo::{EvalError, Model, Nonlinear, Options, Sense, Solution, SparseMatrix, Status};

pub const INF: f64 = f64::INFINITY;

/// An LP or QP as plain data, which tests can rearrange, with its unique optimum.
#[derive(Clone, Default)]
pub struct Case {
    pub sense: Sense,
    pub cost: Vec<f64>,
    /// The upper triangle.
    pub quadratic: Vec<(usize, usize, f64)>,
    pub entries: Vec<(usize, usize, f64)>,
    pub bounds: Vec<(f64, f64)>,
    pub rows: Vec<(f64, f64)>,
    pub x: Vec<f64>,
    pub duals: Vec<f64>,
}

impl Case {
    /// Picks x, the active set and strictly complementary multipliers, then the data that make
    /// them optimal. Each basic variable leads an active row, which keeps the basis regular.
    pub fn random(seed: u64, n: usize, quadratic: bool) -> Self {
        let mut random = Rng::with_seed(seed);
        let x = (0..n).map(|_| between(&mut random, -3.0, 3.0)).collect();
        let mut case = Self { x, cost: vec![0.0; n], ..Self::default() };
        let basic = random.usize(0..=n);
        let active = if quadratic { random.usize(0..=basic) } else { basic };
        for j in 0..n {
            let (bounds, multiplier) = bounds_around(&mut random, case.x[j], j >= basic);
            case.bounds.push(bounds);
            case.cost[j] = multiplier;
        }
        for i in 0..active + random.usize(0..=n / 2) {
            let mut terms: Vec<_> =
                (0..3).map(|_| (random.usize(0..n), between(&mut random, -1.0, 1.0))).collect();
            terms.extend((i < active).then_some((i, 4.0)));
            let value = terms.iter().map(|&(j, a)| a * case.x[j]).sum();
            let (bounds, dual) = bounds_around(&mut random, value, i < active);
            for (j, a) in terms {
                case.entries.push((i, j, a));
                case.cost[j] += a * dual;
            }
            case.rows.push(bounds);
            case.duals.push(dual);
        }
        for j in (0..n).filter(|_| quadratic) {
            // Adds (x_j + a x_k)^2 + x_j^2, halved.
            let (k, a) = (random.usize(0..n), between(&mut random, -1.0, 1.0));
            let cross = if j == k { 2.0 * a } else { a };
            case.quadratic.extend([(j, j, 2.0), (k, k, a * a), (j.min(k), j.max(k), cross)]);
        }
        for &(i, j, q) in &case.quadratic {
            case.cost[i] -= q * case.x[j];
            if i != j {
                case.cost[j] -= q * case.x[i];
            }
        }
        case
    }

    pub fn objective(&self) -> f64 {
        let x = &self.x;
        let curved = self
            .quadratic
            .iter()
            .map(|&(i, j, q)| q * x[i] * x[j] * if i == j { 0.5 } else { 1.0 });
        self.cost.iter().zip(x).map(|(c, x)| c * x).chain(curved).sum()
    }

    pub fn model(&self) -> Model {
        let n = self.cost.len();
        let (lower, upper) = self.bounds.iter().copied().unzip();
        let (row_lower, row_upper) = self.rows.iter().copied().unzip();
        Model::new(self.cost.clone())
            .with_sense(self.sense)
            .with_bounds(lower, upper)
            .with_rows(
                SparseMatrix::from_triplets(self.rows.len(), n, &self.entries).unwrap(),
                row_lower,
                row_upper,
            )
            .with_quadratic(SparseMatrix::from_triplets(n, n, &self.quadratic).unwrap())
    }

    pub fn add_row(&mut self, terms: &[(usize, f64)], lower: f64, upper: f64) -> usize {
        let i = self.rows.len();
        self.entries.extend(terms.iter().map(|&(j, a)| (i, j, a)));
        self.rows.push((lower, upper));
        self.duals.push(0.0);
        i
    }

    #[track_caller]
    pub fn assert_solved_by(&self, solution: &Solution) {
        assert_eq!(solution.status, Status::Optimal);
        assert_close(&[solution.objective, solution.dual_objective], &[self.objective(); 2], 1e-7);
        assert_close(&solution.x, &self.x, 1e-5);
        assert_close(&solution.duals, &self.duals, 1e-5);
    }
}

pub fn between(random: &mut Rng, low: f64, high: f64) -> f64 {
    low + (high - low) * random.f64()
}

/// Bounds of every kind, active at `value` or clear of it, and a multiplier to match.
fn bounds_around(random: &mut Rng, value: f64, active: bool) -> ((f64, f64), f64) {
    let mut room = || if random.bool() { INF } else { between(random, 0.5, 5.0) };
    let (lower, upper, size) = (value - room(), value + room(), between(random, 0.5, 2.0));
    match (active, random.u8(0..4)) {
        (false, _) => ((lower, upper), 0.0),
        (true, 0) => ((value, value), if random.bool() { size } else { -size }),
        (true, 1) => ((lower, value), -size),
        (true, _) => ((value, upper), size),
    }
}

pub fn solve(model: &Model, options: &str) -> Solution {
    loqo::solve(model, &options.parse::<Options>().unwrap()).unwrap()
}

#[track_caller]
pub fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(found.len(), expected.len());
    for (k, (found, expected)) in found.iter().zip(expected).enumerate() {
        assert!(
            (found - expected).abs() <= tolerance * expected.abs().max(1.0),
            "entry {k} is {found}, not {expected}"
        );
    }
}

/// A function of two variables: its value, gradient and Hessian (xx, xy, yy).
pub type Function = fn(f64, f64) -> (f64, [f64; 2], [f64; 3]);

/// An objective and rows in two variables.
pub struct Planar(pub Function, pub Vec<Function>);

impl Planar {
    pub fn model(self, rows: &[(f64, f64)]) -> Model {
        let (lower, upper) = rows.iter().copied().unzip();
        let matrix = SparseMatrix::from_triplets(rows.len(), 2, &[]).unwrap();
        Model::new(vec![0.0; 2]).with_rows(matrix, lower, upper).with_nonlinear(self)
    }
}

impl Nonlinear for Planar {
    fn objective_variables(&self) -> Vec<usize> {
        vec![0, 1]
    }

    fn jacobian_pattern(&self) -> Vec<(usize, usize)> {
        (0..self.1.len()).flat_map(|i| [(i, 0), (i, 1)]).collect()
    }

    fn hessian_pattern(&self) -> Vec<(usize, usize)> {
        vec![(0, 0), (1, 0), (1, 1)]
    }

    fn values(&self, x: &[f64], rows: &mut [f64]) -> Result<f64, EvalError> {
        rows.iter_mut().zip(&self.1).for_each(|(row, g)| *row = g(x[0], x[1]).0);
        Ok(self.0(x[0], x[1]).0)
    }

    fn derivatives(
        &self,
        x: &[f64],
        gradient: &mut [f64],
        jacobian: &mut [f64],
    ) -> Result<(), EvalError> {
        gradient.copy_from_slice(&self.0(x[0], x[1]).1);
        jacobian
            .chunks_mut(2)
            .zip(&self.1)
            .for_each(|(row, g)| row.copy_from_slice(&g(x[0], x[1]).1));
        Ok(())
    }

    fn hessian(
        &self,
        x: &[f64],
        weight: f64,
        row_weights: &[f64],
        hessian: &mut [f64],
    ) -> Result<(), EvalError> {
        for (function, weight) in self.1.iter().zip(row_weights).chain([(&self.0, &weight)]) {
            hessian
                .iter_mut()
                .zip(function(x[0], x[1]).2)
                .for_each(|(sum, entry)| *sum += weight * entry);
        }
        Ok(())
    }
}

pub const SUM: Function = |x, y| (x + y, [1.0, 1.0], [0.0; 3]);
pub const CIRCLE: Function = |x, y| (x * x + y * y, [2.0 * x, 2.0 * y], [2.0, 0.0, 2.0]);
pub const ROSENBROCK: Function = |x, y| {
    let bend = y - x * x;
    let gradient = [-400.0 * x * bend - 2.0 * (1.0 - x), 200.0 * bend];
    (
        100.0 * bend * bend + (1.0 - x).powi(2),
        gradient,
        [1200.0 * x * x - 400.0 * y + 2.0, -400.0 * x, 200.0],
    )
};
