//! Conditions of the kind "this or that": complementarity and special ordered sets.

use super::Model;

/// A variable or a row.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Node {
    Variable(usize),
    Row(usize),
}

impl Node {
    /// Its entry, of those for the variables and those for the rows.
    pub fn of<T: Copy>(self, variables: &[T], rows: &[T]) -> T {
        match self {
            Self::Variable(j) => variables[j],
            Self::Row(i) => rows[i],
        }
    }

    pub fn bounds(self, model: &Model) -> (f64, f64) {
        (self.of(&model.lower, &model.row_lower), self.of(&model.upper, &model.row_upper))
    }
}

/// The condition `sign (node - value) <= 0`. Most often a bound keeps that distance from being negative,
/// and the condition says that the node is on the bound.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Side {
    pub node: Node,
    pub sign: f64,
    pub value: f64,
}

impl Side {
    /// That the node is on its lower bound if `sign` is 1, or on its upper bound if it is -1.
    pub fn on_bound(model: &Model, node: Node, sign: f64) -> Self {
        let (lower, upper) = node.bounds(model);
        Self { node, sign, value: if sign > 0.0 { lower } else { upper } }
    }

    pub fn distance(&self, x: &[f64], rows: &[f64]) -> f64 {
        self.sign * (self.node.of(x, rows) - self.value)
    }

    /// The least and the greatest distance within the node's bounds.
    pub fn distances(&self, model: &Model) -> (f64, f64) {
        let (lower, upper) = self.node.bounds(model);
        let [a, b] = [lower, upper].map(|bound| self.sign * (bound - self.value));
        if self.sign > 0.0 { (a, b) } else { (b, a) }
    }

    /// Whether the node's bounds imply it.
    pub fn is_certain(&self, model: &Model) -> bool {
        self.distances(model).1 <= 0.0
    }

    /// Makes it a bound.
    pub fn impose(&self, model: &mut Model) {
        let (lower, upper) = match self.node {
            Node::Variable(j) => (&mut model.lower[j], &mut model.upper[j]),
            Node::Row(i) => (&mut model.row_lower[i], &mut model.row_upper[i]),
        };
        if self.sign > 0.0 {
            *upper = upper.min(self.value)
        } else {
            *lower = lower.max(self.value)
        }
    }
}

/// At least one of the two sides must hold.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Pair {
    pub sides: [Side; 2],
    /// Of its product in the penalty, beside those of other pairs.
    pub weight: f64,
}

impl Pair {
    pub fn new(sides: [Side; 2]) -> Self {
        Self { sides, weight: 1.0 }
    }

    /// Its part of the penalty, if both sides are variables.
    pub fn product(&self, x: &[f64]) -> f64 {
        self.weight * self.distances(x, &[]).iter().product::<f64>()
    }

    /// The distances of the two sides.
    pub fn distances(&self, x: &[f64], rows: &[f64]) -> [f64; 2] {
        self.sides.map(|side| side.distance(x, rows))
    }
}

/// A special ordered set: only one of its variables, or two neighbours, may be nonzero.
#[derive(Clone, Debug)]
pub(crate) struct OrderedSet {
    /// The variables and their weights, which rise.
    pub members: Vec<(usize, f64)>,
    /// How many neighbours may be nonzero.
    pub width: usize,
}

impl OrderedSet {
    #[cfg(feature = "cli")]
    pub fn holds(&self, x: &[f64]) -> bool {
        let is_nonzero = |member: &(usize, f64)| x[member.0] != 0.0;
        let first = self.members.iter().position(is_nonzero).unwrap_or(0);
        !self.members.iter().skip(first + self.width).any(is_nonzero)
    }
}

impl Model {
    /// Pairs rows with variables, each as `(row, variable)`, for complementarity. The row's bounds say how:
    ///
    /// | Row | Condition |
    /// | --- | --- |
    /// | `row >= b` | The row equals `b`, or the variable is at its lower bound |
    /// | `row <= b` | The row equals `b`, or the variable is at its upper bound |
    /// | `row = b` | The row may exceed `b` only if the variable is at its lower bound, and fall short of it only at its upper |
    ///
    /// An optimum of such a model is a local one. The model needs no objective.
    ///
    /// ```
    /// use loqo::{Model, Options, SparseMatrix, Status};
    ///
    /// // 2x + y >= 4 is paired with x >= 0, and x + 2y >= 1 with y >= 0.
    /// let entries = [(0, 0, 2.0), (0, 1, 1.0), (1, 0, 1.0), (1, 1, 2.0)];
    /// let model = Model::new(vec![0.0; 2])
    ///     .with_bounds(vec![0.0; 2], vec![f64::INFINITY; 2])
    ///     .with_rows(SparseMatrix::from_triplets(2, 2, &entries)?, vec![4.0, 1.0], vec![f64::INFINITY; 2])
    ///     .with_complementarity(vec![(0, 0), (1, 1)]);
    ///
    /// let solution = loqo::solve(&model, &Options::default())?;
    /// assert_eq!((solution.status, solution.x), (Status::Optimal, vec![2.0, 0.0]));
    /// # Ok::<(), loqo::ModelError>(())
    /// ```
    #[must_use]
    pub fn with_complementarity(self, pairs: Vec<(usize, usize)>) -> Self {
        Self { complements: pairs, ..self }
    }

    /// Checks that each paired row and its variable have the bounds that the pair needs.
    pub(crate) fn check_complements(&self) -> Result<(), String> {
        let (n, m) = (self.variable_count(), self.row_count());
        let mut is_paired = vec![false; if self.complements.is_empty() { 0 } else { m }];
        for &(i, j) in &self.complements {
            if i >= m {
                return Err(format!("row {i} is paired, but there are only {m} rows"));
            }
            let fault = match (self.row_lower[i].is_finite(), self.row_upper[i].is_finite()) {
                _ if j >= n => format!("variable {j}, but there are only {n}"),
                _ if std::mem::replace(&mut is_paired[i], true) => "two variables".into(),
                (true, false) if self.lower[j].is_infinite() => {
                    format!("the lower bound of {}, which has none", self.variable_name(j))
                }
                (false, true) if self.upper[j].is_infinite() => {
                    format!("the upper bound of {}, which has none", self.variable_name(j))
                }
                (low, high) if low == high && self.row_lower[i] != self.row_upper[i] => format!(
                    "{}, so it must have one bound or be an equation",
                    self.variable_name(j)
                ),
                _ => continue,
            };
            return Err(format!("row {} is paired with {fault}", self.row_name(i)));
        }
        Ok(())
    }
}
