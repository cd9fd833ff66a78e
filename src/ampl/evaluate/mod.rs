//! Values and derivatives of a stub's nonlinear terms, from the ASL.

mod asl;
mod batch;
mod division;
mod parts;
mod products;
mod quadratic;
mod rewrite;
mod shapes;

use std::ffi::CString;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

pub(super) use asl::date;
use asl::{Asl, Culprit, Trouble};
use division::{Division, Use};
use parts::{Engine, Part};
use products::Product;
use rewrite::Rewriter;

use crate::expression::{Functions, Graph, Id, Kind, Term, Walker, domain};
use crate::model::{EvalError, Evaluator, Model, Nonlinear, Requirement};

/// The ASL, with these libraries of imported functions.
#[derive(Clone)]
pub(super) struct WithLibraries {
    libraries: Vec<CString>,
    threads: Arc<AtomicUsize>,
}

impl WithLibraries {
    pub fn new(libraries: Vec<CString>) -> Self {
        Self { libraries, threads: Arc::new(AtomicUsize::new(1)) }
    }

    /// What is wrong with an imported function, if one is missing or takes other arguments.
    pub fn missing_import(
        &self,
        graph: &Graph,
        functions: &Functions,
        depth: usize,
    ) -> Option<String> {
        let loaded = (!graph.imports.is_empty()).then(|| self.load(graph, functions, depth))?;
        loaded.engines.err().filter(|trouble| trouble.culprit == Culprit::Import).map(|t| t.text)
    }

    fn load(&self, graph: &Graph, functions: &Functions, depth: usize) -> Loaded {
        let Division { products, batches, batched_operations, functions, uses } =
            division::divide(graph, functions);
        let (mut parts, mut engines) = (Vec::new(), Vec::<Box<dyn Engine>>::new());
        let (mut rewriter, mut failure) = (Rewriter::new(graph, depth), None);
        for (functions, uses) in parts::split(graph, functions, uses) {
            let (image, map) = rewriter.rewrite(&functions);
            parts.push(Part { map, uses });
            match Asl::read(&image, &self.libraries) {
                Ok(asl) => engines.push(Box::new(asl)),
                Err(trouble) => failure = Some(trouble),
            }
        }
        let is_large = parts.len() > 1 || batched_operations >= 2 * parts::LEAST_OPERATIONS;
        for (part, batch) in batches {
            parts.push(part);
            engines.push(Box::new(batch));
        }
        let curvature = products
            .iter()
            .flat_map(|product| product.curvature().map(|entry| (product.row, entry.2)))
            .collect();
        Loaded {
            engines: failure.map_or(Ok(Mutex::new(engines)), Err),
            is_large,
            parts,
            products,
            curvature,
        }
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

    fn use_threads(&self, threads: Option<usize>) {
        // Finding the number of cores takes long enough to show in a small solve.
        self.threads.store(threads.unwrap_or(0), Ordering::Relaxed);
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
    /// One for each part.
    engines: Result<Mutex<Vec<Box<dyn Engine>>>, Trouble>,
    parts: Vec<Part>,
    /// More threads would pay.
    is_large: bool,
    products: Vec<Product>,
    /// The products' entries in the Hessian, each with its row.
    curvature: Vec<(Option<usize>, f64)>,
}

impl From<Trouble> for EvalError {
    fn from(Trouble { culprit, text }: Trouble) -> Self {
        let lacks_memory = culprit == Culprit::Library && text.contains("memory");
        Self { lacks_memory, ..Self::in_objective(text) }
    }
}

impl Terms {
    fn loaded(&self) -> &Loaded {
        self.loaded.get_or_init(|| self.loader.load(&self.graph, &self.functions, self.depth))
    }

    /// A term without variables, such as an imported function of constants, is said to depend on the
    /// first. Otherwise its row would pass for linear, and its value be lost.
    fn stand_in(&self, is_constant: bool) -> Option<usize> {
        (is_constant && self.graph.nodes().start > 0).then_some(0)
    }

    fn engines(&self) -> Result<MutexGuard<'_, Vec<Box<dyn Engine>>>, EvalError> {
        let engines = self.loaded().engines.as_ref();
        let engines = engines.map_err(Trouble::clone)?;
        Ok(engines.lock().unwrap_or_else(PoisonError::into_inner))
    }

    fn threads(&self) -> usize {
        static CORES: OnceLock<usize> = OnceLock::new();
        match self.loader.threads.load(Ordering::Relaxed) {
            _ if !self.loaded().is_large => 1,
            0 => *CORES.get_or_init(|| std::thread::available_parallelism().map_or(1, usize::from)),
            threads => threads,
        }
    }

    /// Has each part `compute` at `x` what it is then asked for again, and remembers.
    fn at(
        &self,
        x: &[f64],
        compute: impl Fn(&mut dyn Engine) + Sync,
    ) -> Result<MutexGuard<'_, Vec<Box<dyn Engine>>>, EvalError> {
        let mut engines = self.engines()?;
        parts::share(
            self.threads(),
            self.loaded().parts.iter().zip(&mut *engines),
            |(part, engine)| {
                engine.move_to(x, &part.map.variables);
                compute(engine.as_mut());
            },
        );
        Ok(engines)
    }
}

#[cfg(test)]
pub(super) fn has_batches(model: &Model) -> bool {
    let divide =
        |written: &crate::model::Written| division::divide(&written.graph, &written.functions);
    model.written.as_deref().is_some_and(|written| !divide(written).batches.is_empty())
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
        let Loaded { parts, products, .. } = self.loaded();
        let uses = parts.iter().flat_map(|Part { map, uses }| {
            uses.iter().filter_map(|used| Some((used.row?, &map.jacobian[map.span(used.function)])))
        });
        let of_uses = uses
            .clone()
            .flat_map(|(row, variables)| variables.iter().map(move |&j| (row, j as usize)));
        let of_products = products
            .iter()
            .flat_map(|product| product.variables().filter_map(|j| Some((product.row?, j))));
        let of_constants =
            uses.filter_map(|(row, variables)| Some((row, self.stand_in(variables.is_empty())?)));
        of_uses.chain(of_products).chain(of_constants).collect()
    }

    fn hessian_pattern(&self) -> Vec<(usize, usize)> {
        let Loaded { parts, products, .. } = self.loaded();
        let mut pattern: Vec<_> =
            products.iter().flat_map(Product::curvature).map(|(i, j, _)| (i, j)).collect();
        for (Part { map, .. }, engine) in
            parts.iter().zip(self.engines().iter().flat_map(|engines| engines.iter()))
        {
            pattern.extend(
                engine
                    .hessian_pattern()
                    .into_iter()
                    .map(|(i, j)| (map.variables[i], map.variables[j])),
            );
        }
        pattern
    }

    fn values(&self, x: &[f64], rows: &mut [f64]) -> Result<f64, EvalError> {
        let (Loaded { parts, products, .. }, mut objective) = (self.loaded(), 0.0);
        for (part, engine) in parts.iter().zip(&mut *self.at(x, |engine| drop(engine.values()))?) {
            let (own, values) = engine.values().map_err(|trouble| part.blame(trouble))?;
            objective += own;
            for &Use { function, row, weight } in &part.uses {
                *row.map_or(&mut objective, |row| &mut rows[row]) +=
                    finite(weight * values[function], row)?;
            }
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
        let (Loaded { parts, products, .. }, mut places) = (self.loaded(), jacobian.iter_mut());
        for (part, engine) in
            parts.iter().zip(&mut *self.at(x, |engine| drop(engine.derivatives()))?)
        {
            let (slopes, entries) = engine.derivatives().map_err(|trouble| part.blame(trouble))?;
            for (&j, &slope) in part.map.variables.iter().zip(slopes) {
                gradient[j] += finite(slope, None)?;
            }
            for &Use { function, row, weight } in &part.uses {
                let span = part.map.span(function);
                if row.is_none() {
                    for (entry, &j) in entries[span.clone()].iter().zip(&part.map.jacobian[span]) {
                        gradient[j as usize] += finite(weight * entry, row)?;
                    }
                    continue;
                }
                for (entry, place) in entries[span].iter().zip(&mut places) {
                    *place = finite(weight * entry, row)?;
                }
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
        let (Loaded { parts, curvature, .. }, mut engines) = (self.loaded(), self.engines()?);
        let weight_of = |row: Option<usize>| row.map_or(objective_weight, |row| row_weights[row]);
        let (constant, mut varying) = hessian.split_at_mut(curvature.len());
        for (place, (row, value)) in constant.iter_mut().zip(curvature) {
            *place = value * weight_of(*row);
        }
        parts::share(self.threads(), parts.iter().zip(&mut *engines), |(part, engine)| {
            engine.move_to(x, &part.map.variables);
            let mut weights =
                part.uses.iter().map(|used| (used.function, used.weight * weight_of(used.row)));
            engine.update_hessian(objective_weight, &mut weights);
        });
        for (part, engine) in parts.iter().zip(&*engines) {
            let values = engine.hessian().map_err(|trouble| part.blame(trouble))?;
            let own;
            (own, varying) = varying.split_at_mut(values.len());
            own.copy_from_slice(values);
        }
        Ok(())
    }

    /// The solver proves a stub's convexity from its expressions, and leaves nothing to probes.
    fn may_be_convex(&self, _: &[(usize, f64)]) -> bool {
        false
    }

    fn domain(&self, x: &[f64]) -> Vec<Requirement> {
        // The ASL evaluates a defined variable even if no branch that uses it is taken.
        let defined =
            self.loaded().parts.iter().flat_map(|part| &part.map.defined).map(|defined| defined.0);
        let arguments = domain::arguments(&self.graph, self.functions.roots().chain(defined), x);
        (arguments.into_iter())
            .map(|(value, gradient, range)| {
                Requirement::new(value, gradient, range.low, range.high)
            })
            .collect()
    }
}
