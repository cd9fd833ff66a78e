//! What a model from a stub knows beyond its numbers: its expressions.

use std::sync::Arc;

use super::{Model, Nonlinear};
use crate::expression::{Functions, Graph, Term};

/// Supplies the values and derivatives of expressions.
pub(crate) trait Evaluator: Send + Sync {
    /// `depth` bounds the nesting.
    fn terms(
        &self,
        graph: Arc<Graph>,
        functions: Arc<Functions>,
        depth: usize,
    ) -> Arc<dyn Nonlinear>;

    /// Adds quadratic `terms` to the model's constant, cost and Q, unless that would lose accuracy.
    fn expand(&self, graph: &Graph, terms: &[Term], depth: usize, model: &mut Model) -> bool;

    /// Sets how many threads all its terms may be evaluated on. `None` stands for one a core.
    fn use_threads(&self, threads: Option<usize>);
}

/// The nonlinear terms of a model, or those that its Q was multiplied out from.
#[derive(Clone)]
pub(crate) struct Written {
    /// In the user's variables alone.
    pub graph: Arc<Graph>,
    /// The same with its lifted forms as variables.
    pub lifted_graph: Arc<Graph>,
    pub functions: Arc<Functions>,
    pub evaluator: Arc<dyn Evaluator>,
    /// The option `lift` that the stub was read with.
    pub lift: Option<bool>,
    /// The cost before Q was multiplied out, and what that added to the constant.
    pub unexpanded: Option<(Vec<f64>, f64)>,
    /// The `scaling_factor` of some variables, some rows and the objective.
    pub scaling_factors: [Vec<(usize, f64)>; 3],
}
