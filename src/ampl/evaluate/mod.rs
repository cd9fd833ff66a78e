//! Values and derivatives of a stub's nonlinear terms, from the ASL.

mod asl;
mod division;
mod products;
mod quadratic;
mod rewrite;

use std::ffi::CString;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

pub(super) use asl::date;
use asl::{Asl, Culprit, Trouble};
use division::{Division, Use};
use products::Product;
use rewrite::{Map, Rewriter};

use crate::expression::{Functions, Graph, Id, Kind, Term, Walker, domain};
use crate::model::{EvalError, Evaluator, Model, Nonlinear, Requirement};

/// The ASL, with these libraries of imported functions.
#[derive(Clone)]
pub(super) struct WithLibraries(pub Vec<CString>);

impl WithLibraries {
    /// What is wrong with an imported function, if one is missing or takes other arguments.
    pub fn missing_import(
        &self,
        graph: &Graph,
        functions: &Functions,
        depth: usize,
    ) -> Option<String> {
        let loaded = (!graph.imports.is_empty()).then(|| self.load(graph, functions, depth))?;
        loaded.asl.err().filter(|trouble| trouble.culprit == Culprit::Import).map(|t| t.text)
    }

    fn load(&self, graph: &Graph, functions: &Functions, depth: usize) -> Loaded {
        let Division { products, functions, uses } = division::divide(graph, functions);
        let (image, map) = Rewriter::new(graph, depth).rewrite(&functions);
        let curvature = products
            .iter()
            .flat_map(|product| product.curvature().map(|entry| (product.row, entry.2)))
            .collect();
        Loaded { asl: Asl::read(&image, &self.0).map(Mutex::new), map, uses, products, curvature }
    }
}

impl Evaluator for WithLibraries {
    fn terms(
        &self,
        graph: Arc<Graph>,
        functions: Arc<Functions>,
        depth: usize,
    ) -> Arc<dyn Nonlinear> {
        let (objective_variables, loaded) = Default::default();
        Arc::new(Terms {
            loader: self.clone(),
            graph,
            functions,
            depth,
            objective_variables,
            loaded,
        })
    }

    fn expand(&self, graph: &Graph, terms: &[Term], depth: usize, model: &mut Model) -> bool {
        quadratic::expand(graph, terms, depth, model).is_some()
    }
}

/// The ASL reads the terms when they are first needed, which is never if they are rewritten.
struct Terms {
    loader: WithLibraries,
    graph: Arc<Graph>,
    functions: Arc<Functions>,
    depth: usize,
    objective_variables: OnceLock<Vec<usize>>,
    loaded: OnceLock<Loaded>,
}

struct Loaded {
    asl: Result<Mutex<Asl>, Trouble>,
    map: Map,
    uses: Vec<Use>,
    products: Vec<Product>,
    /// The products' entries in the Hessian, each with its row.
    curvature: Vec<(Option<usize>, f64)>,
}

impl Terms {
    fn loaded(&self) -> &Loaded {
        self.loaded.get_or_init(|| self.loader.load(&self.graph, &self.functions, self.depth))
    }

    fn map(&self) -> &Map {
        &self.loaded().map
    }

    /// A term without variables, such as an imported function of constants, is said to depend on the
    /// first. Otherwise its row would pass for linear, and its value be lost.
    fn stand_in(&self, is_constant: bool) -> Option<usize> {
        (is_constant && self.graph.nodes().start > 0).then_some(0)
    }

    fn asl(&self) -> Result<MutexGuard<'_, Asl>, EvalError> {
        let asl = self.loaded().asl.as_ref().map_err(|trouble| self.blame(trouble.clone()))?;
        Ok(asl.lock().unwrap_or_else(PoisonError::into_inner))
    }

    fn at(&self, x: &[f64]) -> Result<MutexGuard<'_, Asl>, EvalError> {
        let mut asl = self.asl()?;
        asl.move_to(self.map().variables.iter().map(|&j| x[j]));
        Ok(asl)
    }

    fn blame(&self, trouble: Trouble) -> EvalError {
        let row = match trouble.culprit {
            Culprit::Row(row) => self.map().rows.get(row).copied(),
            Culprit::Defined(k) => self.map().defined.get(k).and_then(|defined| defined.1),
            Culprit::Objective | Culprit::Import | Culprit::Library => None,
        };
        EvalError { row, ..EvalError::in_objective(trouble.text) }
    }
}

/// The ASL checks its functions, but lets sums and products overflow.
fn finite(value: f64, row: Option<usize>) -> Result<f64, EvalError> {
    if value.is_finite() {
        return Ok(value);
    }
    Err(EvalError { row, ..EvalError::in_objective(format!("arithmetic that gives {value}")) })
}

impl Nonlinear for Terms {
    fn objective_variables(&self) -> Vec<usize> {
        let (graph, roots) = (&self.graph, self.functions.objective.iter().map(|term| term.0));
        let variable = |&id: &Id| match graph.kind(id) {
            Kind::Variable(j) => Some(j as usize),
            _ => None,
        };
        let find = || Walker::new(graph).reach(graph, roots).iter().filter_map(variable).collect();
        let mut variables = self.objective_variables.get_or_init(find).clone();
        variables
            .extend(self.stand_in(variables.is_empty() && !self.functions.objective.is_empty()));
        variables
    }

    fn jacobian_pattern(&self) -> Vec<(usize, usize)> {
        let Loaded { map, uses, products, .. } = self.loaded();
        let of_use = |&Use { function, row, .. }| {
            map.jacobian[map.span(function)].iter().map(move |&j| (row, j as usize))
        };
        let of_products = products
            .iter()
            .flat_map(|product| product.variables().filter_map(|j| Some((product.row?, j))));
        let of_constants = uses.iter().filter_map(|used| {
            Some((used.row, self.stand_in(map.span(used.function).is_empty())?))
        });
        uses.iter().flat_map(of_use).chain(of_products).chain(of_constants).collect()
    }

    fn hessian_pattern(&self) -> Vec<(usize, usize)> {
        let Loaded { map, products, .. } = self.loaded();
        let of_products = products.iter().flat_map(Product::curvature).map(|(i, j, _)| (i, j));
        let pattern = self.asl().into_iter().flat_map(|asl| asl.hessian_pattern());
        of_products.chain(pattern.map(|(i, j)| (map.variables[i], map.variables[j]))).collect()
    }

    fn values(&self, x: &[f64], rows: &mut [f64]) -> Result<f64, EvalError> {
        let (Loaded { uses, products, .. }, mut asl) = (self.loaded(), self.at(x)?);
        let (mut objective, values) = asl.values().map_err(|trouble| self.blame(trouble))?;
        for &Use { function, row, weight } in uses {
            rows[row] += finite(weight * values[function], Some(row))?;
        }
        for product in products {
            *product.row.map_or(&mut objective, |row| &mut rows[row]) +=
                finite(product.value(x), product.row)?;
        }
        finite(objective, None)
    }

    fn derivatives(
        &self,
        x: &[f64],
        gradient: &mut [f64],
        jacobian: &mut [f64],
    ) -> Result<(), EvalError> {
        let (Loaded { map, uses, products, .. }, mut asl) = (self.loaded(), self.at(x)?);
        let (slopes, entries) = asl.derivatives().map_err(|trouble| self.blame(trouble))?;
        for (&j, &slope) in map.variables.iter().zip(slopes) {
            gradient[j] = finite(slope, None)?;
        }
        let mut places = jacobian.iter_mut();
        for &Use { function, row, weight } in uses {
            for (entry, place) in entries[map.span(function)].iter().zip(&mut places) {
                *place = finite(weight * entry, Some(row))?;
            }
        }
        for product in products {
            match product.row {
                None => product.each_slope(x, |j, slope| gradient[j] += slope),
                Some(_) => product.each_slope(x, |_, slope| {
                    places.next().into_iter().for_each(|place| *place = slope)
                }),
            }
        }
        Ok(())
    }

    fn hessian(
        &self,
        x: &[f64],
        objective_weight: f64,
        row_weights: &[f64],
        hessian: &mut [f64],
    ) -> Result<(), EvalError> {
        let Loaded { uses, curvature, .. } = self.loaded();
        let (constant, varying) = hessian.split_at_mut(curvature.len());
        for (place, (row, value)) in constant.iter_mut().zip(curvature) {
            *place = value * row.map_or(objective_weight, |row| row_weights[row]);
        }
        let weights = uses.iter().map(|used| (used.function, used.weight * row_weights[used.row]));
        let outcome = self.at(x)?.hessian(objective_weight, weights, varying);
        outcome.map_err(|trouble| self.blame(trouble))
    }

    /// The solver proves a stub's convexity from its expressions, and leaves nothing to probes.
    fn may_be_convex(&self, _: &[(usize, f64)]) -> bool {
        false
    }

    fn domain(&self, x: &[f64]) -> Vec<Requirement> {
        // The ASL evaluates a defined variable even if no branch that uses it is taken.
        let defined = self.map().defined.iter().map(|defined| defined.0);
        let arguments = domain::arguments(&self.graph, self.functions.roots().chain(defined), x);
        (arguments.into_iter())
            .map(|(value, gradient, range)| {
                Requirement::new(value, gradient, range.low, range.high)
            })
            .collect()
    }
}
