//! The model with its pairs' products in the objective, each with a weight that rises during the run.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::weights::Penalty;
use crate::ipm::Start;
use crate::model::{EvalError, Model, Node, Nonlinear, Pair, Requirement, Side, SparseMatrix};

/// Bounds further apart than this multiple of a variable's natural size stand for none.
const WIDEST_BOX: f64 = 1e7;

/// The model from the guess `x`, which is moved inside its bounds by `push`, with a first `weight` on the
/// products. Each side that is not a variable's own bound gets a variable for its distance, after the model's own.
pub(super) fn penalise(
    relaxation: &Model,
    pairs: &[Pair],
    x: Vec<f64>,
    (weight, push): (f64, f64),
) -> (Model, Penalty) {
    let mut model =
        Model { lifted: 0, written: None, start: x, dual_start: Vec::new(), ..relaxation.clone() };
    let mut sizes = model.sizes.take().expect("a model with pairs is in natural units");
    let is_square = !relaxation.has_objective();
    for (j, x) in model.start.iter_mut().enumerate() {
        let (bounds @ (lower, upper), size) =
            ((model.lower[j], model.upper[j]), sizes.variables[j]);
        // A difference operator makes a variable seem far smaller than it is, which its bounds do not.
        let is_boxed = is_square && upper - lower < WIDEST_BOX * size;
        *x = Start::pushed(*x, bounds, if is_boxed { upper - lower } else { size }, push);
    }
    relaxation.complete_lifted(&mut model.start);
    let rows = model.values(&model.start).map_or(vec![0.0; model.m()], |values| values.1);
    let mut entries: Vec<_> = model.matrix.entries().collect();
    let mut distances = BTreeMap::<Node, [Option<usize>; 2]>::new();
    let mut on_own_bound = |side: Side| {
        if matches!(side.node, Node::Variable(_)) && side.distances(relaxation).0 >= 0.0 {
            return side;
        }
        let variables = distances.entry(side.node).or_insert_with(|| {
            let size = side.node.of(&sizes.variables, &sizes.rows);
            let row = match side.node {
                Node::Row(i) => i,
                Node::Variable(j) => {
                    entries.push((model.m(), j, 1.0));
                    sizes.rows.push(size);
                    model.row_upper.push(0.0);
                    model.row_lower.push(0.0);
                    model.m() - 1
                }
            };
            (model.row_lower[row], model.row_upper[row]) = (side.value, side.value);
            [1.0, -1.0].map(|sign| {
                let beyond = Side { sign, ..side };
                let (least, most) = beyond.distances(relaxation);
                (most > 0.0).then(|| {
                    let room = if is_square { push * size } else { 0.0 };
                    entries.push((row, model.n(), -sign));
                    sizes.variables.push(size);
                    model.start.push(beyond.distance(&model.start, &rows).max(0.0) + room);
                    model.lower.push(least.max(0.0));
                    model.upper.push(most);
                    model.cost.push(0.0);
                    model.n() - 1
                })
            })
        });
        let j =
            variables[usize::from(side.sign < 0.0)].expect("a side that must hold is in no pair");
        Side { node: Node::Variable(j), sign: 1.0, value: 0.0 }
    };
    let weighted = |pair: &Pair| Pair {
        sides: pair.sides.map(&mut on_own_bound),
        weight: weight * pair.weight,
    };
    let pairs: Vec<Pair> = pairs.iter().map(weighted).collect();
    let first_mu = is_square.then(|| centre(&pairs, &mut model.start, relaxation.n()));
    let (n, m, penalty) = (model.n(), model.m(), Penalty::new(pairs, first_mu));
    model.matrix = SparseMatrix::collect(m, n, entries.iter().copied());
    model.quadratic = SparseMatrix::collect(n, n, relaxation.quadratic.entries());
    let own = model.nonlinear.take().map(|terms| (terms, relaxation.n(), relaxation.m()));
    model.nonlinear = Some(Arc::new(Penalised { own, penalty: penalty.clone() }));
    (Model { sizes: Some(sizes), ..model }, penalty)
}

/// Raises the distances, which are the variables from `first` on, until all products are alike. Returns that
/// product. From there, a model without an objective follows its central path as an LP would.
fn centre(pairs: &[Pair], x: &mut [f64], first: usize) -> f64 {
    let mu = pairs.iter().map(|pair| pair.product(x)).fold(f64::EPSILON, f64::max);
    for pair in pairs {
        let product = pair.product(x);
        if let Some(j) = variables(pair).into_iter().find(|&j| j >= first && product > 0.0) {
            x[j] *= mu / product;
        }
    }
    mu
}

/// The model's own terms, with the number of variables and rows that they know of, and the penalty.
struct Penalised {
    own: Option<(Arc<dyn Nonlinear>, usize, usize)>,
    penalty: Penalty,
}

impl Penalised {
    fn of_own<T: Default>(&self, ask: impl FnOnce(&dyn Nonlinear, usize, usize) -> T) -> T {
        self.own.as_ref().map(|(terms, n, m)| ask(&**terms, *n, *m)).unwrap_or_default()
    }
}

fn variables(pair: &Pair) -> [usize; 2] {
    pair.sides.map(|Side { node: Node::Variable(j) | Node::Row(j), .. }| j)
}

impl Nonlinear for Penalised {
    fn objective_variables(&self) -> Vec<usize> {
        let mut all = self.of_own(|terms, _, _| terms.objective_variables());
        all.extend(self.penalty.lock().pairs.iter().flat_map(variables));
        all
    }

    fn jacobian_pattern(&self) -> Vec<(usize, usize)> {
        self.of_own(|terms, _, _| terms.jacobian_pattern())
    }

    fn hessian_pattern(&self) -> Vec<(usize, usize)> {
        let weighted = self.penalty.lock();
        let products = weighted.pairs.iter().map(|pair| variables(pair).into());
        products.chain(self.of_own(|terms, _, _| terms.hessian_pattern())).collect()
    }

    fn values(&self, x: &[f64], rows: &mut [f64]) -> Result<f64, EvalError> {
        let own = self.of_own(|terms, n, m| Some(terms.values(&x[..n], &mut rows[..m])));
        Ok(own.unwrap_or(Ok(0.0))?
            + self.penalty.lock().pairs.iter().map(|pair| pair.product(x)).sum::<f64>())
    }

    fn derivatives(
        &self,
        x: &[f64],
        gradient: &mut [f64],
        jacobian: &mut [f64],
    ) -> Result<(), EvalError> {
        let own = self
            .of_own(|terms, n, _| Some(terms.derivatives(&x[..n], &mut gradient[..n], jacobian)));
        for pair in &self.penalty.lock().pairs {
            let (distances, variables) = (pair.distances(x, &[]), variables(pair));
            for k in 0..2 {
                gradient[variables[k]] += pair.weight * pair.sides[k].sign * distances[1 - k];
            }
        }
        own.unwrap_or(Ok(()))
    }

    fn hessian(
        &self,
        x: &[f64],
        objective_weight: f64,
        row_weights: &[f64],
        hessian: &mut [f64],
    ) -> Result<(), EvalError> {
        let weighted = self.penalty.lock();
        let (products, rest) = hessian.split_at_mut(weighted.pairs.len());
        for (entry, pair @ Pair { sides: [a, b], .. }) in products.iter_mut().zip(&weighted.pairs) {
            *entry = objective_weight
                * pair.weight
                * a.sign
                * b.sign
                * if a.node == b.node { 2.0 } else { 1.0 };
        }
        self.of_own(|terms, n, m| {
            Some(terms.hessian(&x[..n], objective_weight, &row_weights[..m], rest))
        })
        .unwrap_or(Ok(()))
    }

    fn domain(&self, x: &[f64]) -> Vec<Requirement> {
        self.of_own(|terms, n, _| terms.domain(&x[..n]))
    }

    fn may_be_convex(&self, _: &[(usize, f64)]) -> bool {
        false
    }
}
