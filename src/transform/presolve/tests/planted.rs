//! Random models built around a chosen optimum.

use fastrand::Rng;

use crate::model::{Model, Point, Sense, SparseMatrix};

pub const INF: f64 = f64::INFINITY;

/// A variable or row at the optimum: how far it is from each bound, and its multiplier.
#[derive(Clone, Copy)]
pub struct State {
    pub below: f64,
    pub above: f64,
    pub multiplier: f64,
}

impl State {
    pub fn inside(below: f64, above: f64) -> Self {
        Self { below, above, multiplier: 0.0 }
    }

    /// At the bound on which the multiplier acts, with the other bound `width` away.
    pub fn active(multiplier: f64, width: f64) -> Self {
        let (below, above) = if multiplier > 0.0 { (0.0, width) } else { (width, 0.0) };
        Self { below, above, multiplier }
    }
}

pub struct Plan {
    pub rng: Rng,
    pub x: Vec<f64>,
    pub variables: Vec<State>,
    pub rows: Vec<State>,
    pub entries: Vec<(usize, usize, f64)>,
    pub quadratic: Vec<(usize, usize, f64)>,
}

/// The core's first variables are between their bounds and its first rows active: this many each.
pub const BASIC: usize = 4;
/// The number of variables, and of rows, in the core.
pub const CORE: usize = 7;

impl Plan {
    pub fn empty(seed: u64) -> Self {
        let rng = Rng::with_seed(seed);
        Self { rng, x: vec![], variables: vec![], rows: vec![], entries: vec![], quadratic: vec![] }
    }

    /// A dense core whose x and duals are unique. It is a QP for one seed in three.
    pub fn core(seed: u64) -> Self {
        let mut plan = Self::empty(seed);
        for k in 0..CORE {
            let multiplier = plan.signed();
            let inside = State::inside(5.0, 7.0);
            plan.variable(if k < BASIC { inside } else { State::active(multiplier, 9.0) });
        }
        for k in 0..CORE {
            let (multiplier, width) = (plan.signed(), [0.0, 2.0, INF][k % 3]);
            let state =
                if k < BASIC { State::active(multiplier, width) } else { State::inside(1.0, 2.0) };
            let i = plan.row(state, &[]);
            for j in 0..CORE {
                // A strong diagonal keeps the basis well conditioned.
                let value = plan.signed() * if i == j { 12.0 } else { 1.0 };
                plan.entries.push((i, j, value));
            }
        }
        if seed.is_multiple_of(3) {
            plan.quadratic = vec![(0, 0, 2.0), (0, 1, -0.5), (1, 1, 1.0), (1, 5, 0.5), (5, 5, 3.0)];
        }
        plan
    }

    /// Between a half and two in magnitude.
    pub fn signed(&mut self) -> f64 {
        (0.5 + 1.5 * self.rng.f64()) * if self.rng.bool() { 1.0 } else { -1.0 }
    }

    pub fn pick(&mut self, choices: &[f64]) -> f64 {
        choices[self.rng.usize(..choices.len())]
    }

    pub fn variable(&mut self, state: State) -> usize {
        let value = self.signed();
        self.x.push(value);
        self.variables.push(state);
        self.x.len() - 1
    }

    /// A variable that is in every row of the core.
    pub fn dense_variable(&mut self, state: State) -> usize {
        let j = self.variable(state);
        for i in 0..CORE {
            let value = 0.2 * self.signed();
            self.entries.push((i, j, value));
        }
        j
    }

    pub fn row(&mut self, state: State, entries: &[(usize, f64)]) -> usize {
        let i = self.rows.len();
        self.rows.push(state);
        self.entries.extend(entries.iter().map(|&(j, value)| (i, j, value)));
        i
    }

    /// A row that holds every variable of the core, and `entry`.
    pub fn dense_row(&mut self, state: State, entry: (usize, f64)) -> usize {
        let mut entries: Vec<_> = (0..CORE).map(|j| (j, 0.2 * self.signed())).collect();
        entries.push(entry);
        self.row(state, &entries)
    }

    /// The model and its optimum.
    pub fn build(&self, sense: Sense) -> (Model, Point) {
        let (n, m, sign) = (self.x.len(), self.rows.len(), sense.sign());
        let matrix = SparseMatrix::from_triplets(m, n, &self.entries).unwrap();
        let mut quadratic = SparseMatrix::from_triplets(n, n, &self.quadratic).unwrap();
        quadratic.values.iter_mut().for_each(|value| *value *= sign);
        let duals: Vec<_> = self.rows.iter().map(|row| sign * row.multiplier).collect();
        let (mut values, mut pull) = (vec![0.0; m], vec![0.0; n]);
        matrix.add_product(&self.x, &mut values);
        quadratic.add_symmetric_product(&self.x, &mut pull);
        let cost = (0..n)
            .map(|j| sign * self.variables[j].multiplier + matrix.column_dot(j, &duals) - pull[j]);
        let around = |states: &[State], values: &[f64]| -> (Vec<f64>, Vec<f64>) {
            states.iter().zip(values).map(|(s, value)| (value - s.below, value + s.above)).unzip()
        };
        let (lower, upper) = around(&self.variables, &self.x);
        let (row_lower, row_upper) = around(&self.rows, &values);
        let model = Model::new(cost.collect())
            .with_sense(sense)
            .with_constant(3.0)
            .with_bounds(lower, upper)
            .with_quadratic(quadratic)
            .with_rows(matrix, row_lower, row_upper);
        (model, Point { x: self.x.clone(), duals })
    }
}
