//! Values and derivatives of a stub's nonlinear terms, from the ASL.

mod asl;
mod division;
mod parts;
mod products;
mod quadratic;
mod rewrite;

use std::ffi::CString;
use std::sync::atomic::{AtomicUsize, Ordering};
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
        loaded.asls.err().filter(|trouble| trouble.culprit == Culprit::Import).map(|t| t.text)
    }

    fn load(&self, graph: &Graph, functions: &Functions, depth: usize) -> Loaded {
        let Division { products, functions, uses } = division::divide(graph, functions);
        let (mut rewriter, mut parts, mut asls) =
            (Rewriter::new(graph, depth), Vec::new(), Ok(Vec::new()));
        for (functions, uses) in parts::split(graph, functions, uses) {
            let (image, map) = rewriter.rewrite(&functions);
            parts.push(Part { map, uses });
            asls = asls.and_then(|mut asls| {
                asls.push(Asl::read(&image, &self.libraries)?);
                Ok(asls)
            });
        }
        let curvature = products
            .iter()
            .flat_map(|product| product.curvature().map(|entry| (product.row, entry.2)))
            .collect();
        Loaded { asls: asls.map(Mutex::new), parts, products, curvature }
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
    asls: Result<Mutex<Vec<Asl>>, Trouble>,
    parts: Vec<Part>,
    products: Vec<Product>,
    /// The products' entries in the Hessian, each with its row.
    curvature: Vec<(Option<usize>, f64)>,
}

/// How one of the ASL's stubs enters the model.
struct Part {
    map: Map,
    uses: Vec<Use>,
}

impl From<Trouble> for EvalError {
    fn from(Trouble { culprit, text }: Trouble) -> Self {
        let lacks_memory = culprit == Culprit::Library && text.contains("memory");
        Self { lacks_memory, ..Self::in_objective(text) }
    }
}

impl Part {
    fn blame(&self, trouble: Trouble) -> EvalError {
        let row = match trouble.culprit {
            Culprit::Row(row) => self.map.rows.get(row).copied(),
            Culprit::Defined(k) => self.map.defined.get(k).and_then(|defined| defined.1),
            Culprit::Objective | Culprit::Import | Culprit::Library => None,
        };
        EvalError { row, ..trouble.into() }
    }

    fn move_to(&self, asl: &mut Asl, x: &[f64]) {
        asl.move_to(self.map.variables.iter().map(|&j| x[j]));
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

    fn asls(&self) -> Result<MutexGuard<'_, Vec<Asl>>, EvalError> {
        let asls = self.loaded().asls.as_ref();
        let asls = asls.map_err(Trouble::clone)?;
        Ok(asls.lock().unwrap_or_else(PoisonError::into_inner))
    }

    fn threads(&self) -> usize {
        static CORES: OnceLock<usize> = OnceLock::new();
        match self.loader.threads.load(Ordering::Relaxed) {
            0 if self.loaded().parts.len() > 1 => {
                *CORES.get_or_init(|| std::thread::available_parallelism().map_or(1, usize::from))
            }
            threads => threads,
        }
    }

    /// Has each part `compute` at `x` what it is then asked for again, and remembers.
    fn at(
        &self,
        x: &[f64],
        compute: impl Fn(&mut Asl) + Sync,
    ) -> Result<MutexGuard<'_, Vec<Asl>>, EvalError> {
        let mut asls = self.asls()?;
        parts::share(self.threads(), self.loaded().parts.iter().zip(&mut *asls), |(part, asl)| {
            part.move_to(asl, x);
            compute(asl);
        });
        Ok(asls)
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
        let Loaded { parts, products, .. } = self.loaded();
        let uses = parts.iter().flat_map(|Part { map, uses }| {
            uses.iter().map(|used| (used.row, &map.jacobian[map.span(used.function)]))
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
        for (Part { map, .. }, asl) in
            parts.iter().zip(self.asls().iter().flat_map(|asls| asls.iter()))
        {
            pattern
                .extend(asl.hessian_pattern().map(|(i, j)| (map.variables[i], map.variables[j])));
        }
        pattern
    }

    fn values(&self, x: &[f64], rows: &mut [f64]) -> Result<f64, EvalError> {
        let (Loaded { parts, products, .. }, mut objective) = (self.loaded(), 0.0);
        for (part, asl) in parts.iter().zip(&mut *self.at(x, |asl| drop(asl.values()))?) {
            let (own, values) = asl.values().map_err(|trouble| part.blame(trouble))?;
            objective += own;
            for &Use { function, row, weight } in &part.uses {
                rows[row] += finite(weight * values[function], Some(row))?;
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
        for (part, asl) in parts.iter().zip(&mut *self.at(x, |asl| drop(asl.derivatives()))?) {
            let (slopes, entries) = asl.derivatives().map_err(|trouble| part.blame(trouble))?;
            for (&j, &slope) in part.map.variables.iter().zip(slopes) {
                gradient[j] += finite(slope, None)?;
            }
            for &Use { function, row, weight } in &part.uses {
                for (entry, place) in entries[part.map.span(function)].iter().zip(&mut places) {
                    *place = finite(weight * entry, Some(row))?;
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
        let (Loaded { parts, curvature, .. }, mut asls) = (self.loaded(), self.asls()?);
        let (constant, mut varying) = hessian.split_at_mut(curvature.len());
        for (place, (row, value)) in constant.iter_mut().zip(curvature) {
            *place = value * row.map_or(objective_weight, |row| row_weights[row]);
        }
        parts::share(self.threads(), parts.iter().zip(&mut *asls), |(part, asl)| {
            part.move_to(asl, x);
            let weights =
                part.uses.iter().map(|used| (used.function, used.weight * row_weights[used.row]));
            asl.update_hessian(objective_weight, weights);
        });
        for (part, asl) in parts.iter().zip(&*asls) {
            let values = asl.hessian().map_err(|trouble| part.blame(trouble))?;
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
