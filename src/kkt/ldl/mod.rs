//! Sparse LDLᵀ without pivoting, for a matrix `[H Aᵀ; A -E]` whose pattern never changes.

mod aligned;
mod cost;
mod graph;
mod kept;
mod light;
mod memory;
mod ordering;
mod panels;
mod pivot;
mod product;
mod schedule;
mod structure;
mod substitution;
mod supernodes;
#[cfg(test)]
mod tests;
mod tree;

use std::sync::Arc;

use self::aligned::Aligned;
pub(crate) use self::kept::Analyses;
use self::panels::Shared;
use self::pivot::{Diagonal, PivotPolicy};
use self::schedule::Schedule;
use self::structure::{Size, Structure};
use self::substitution::Substitution;
use self::supernodes::Blocks;
use crate::model::SparseMatrix;
use crate::options::Options;

/// Asked now and then during long work; true means give up.
pub(crate) type Stop<'a> = &'a (dyn Fn() -> bool + Sync);

/// The shape of the matrix. Nodes `0..n` are the variables and `n..n + m` the rows.
pub(crate) struct Pattern<'a> {
    /// The upper triangle of H, n by n. Its diagonal entries may or may not be stored.
    pub hessian: &'a SparseMatrix,
    /// A, m by n.
    pub jacobian: &'a SparseMatrix,
    /// For each node, whether its diagonal holds nothing but regularisation: equations, and free
    /// variables without curvature.
    pub weak: &'a [bool],
}

/// The numbers in the matrix.
pub(crate) struct Values<'a> {
    /// As stored in the pattern's `hessian`.
    pub hessian: &'a [f64],
    /// As stored in the pattern's `jacobian`.
    pub jacobian: &'a [f64],
    /// Added to the diagonal, for each node.
    pub diagonal: &'a [f64],
}

/// What to do with a pivot that is mostly rounding. A pivot's mass is the sum of the magnitudes
/// of everything added to form it: its diagonal entry and each `l² d`.
#[derive(Clone, Copy)]
pub(crate) struct PivotRule {
    /// Variables' pivots should be positive and rows' negative. If true, one of the other sign
    /// counts as tiny. If false, it is kept and counted.
    pub enforce_signs: bool,
    /// A pivot is tiny if its magnitude is at most `absolute` or `relative` times its mass.
    pub absolute: f64,
    pub relative: f64,
    /// A tiny pivot gets its expected sign, and as its magnitude the largest of `replacement`
    /// times its mass, `absolute`, and its own magnitude.
    pub replacement: f64,
}

/// What a factorisation found.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Pivots {
    /// The number of negative entries of D.
    pub negative: usize,
    pub tiny_variables: usize,
    pub tiny_rows: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum FactorError {
    Stopped,
    /// The factor would need this many bytes, which is more than is available.
    Memory(u64),
    /// A pivot was not finite.
    NotFinite,
}

/// The predicted size and cost of the factor.
#[derive(Clone, Debug)]
pub(crate) struct Statistics {
    /// Such as "minimum degree, primal".
    pub ordering: String,
    /// Below the diagonal of L, without padding.
    pub nonzeros: u64,
    pub operations: f64,
    /// The predicted time of a factorisation over that of a solve, on one thread.
    pub solves_per_factorisation: f64,
}

/// What follows from the pattern alone.
struct Analysis {
    statistics: Statistics,
    structure: Arc<Structure>,
    bytes: u64,
}

pub(crate) struct Ldl {
    statistics: Statistics,
    variables: usize,
    structure: Arc<Structure>,
    schedule: Schedule,
    arch: pulp::Arch,
    values: Aligned,
    diagonal: Vec<Diagonal>,
    light_inverses: Vec<f64>,
    /// The part of a right-hand side that one panel touches.
    gathered: Aligned,
}

impl Ldl {
    /// Orders the matrix and allocates all that `factor` and `solve` need.
    pub fn analyse(
        pattern: &Pattern<'_>,
        options: &Options,
        stop: Stop<'_>,
    ) -> Result<Self, FactorError> {
        Self::analyse_within(pattern, options, stop, &memory::fits)
    }

    /// `fits` says whether so many more bytes can be had.
    fn analyse_within(
        pattern: &Pattern<'_>,
        options: &Options,
        stop: Stop<'_>,
        fits: &dyn Fn(u64) -> bool,
    ) -> Result<Self, FactorError> {
        let analysis =
            kept::find_or(pattern, options, || Self::order(pattern, options, stop, fits))?;
        let (structure, nodes) = (analysis.structure.clone(), pattern.weak.len());
        let fits_too = |more| fits(analysis.bytes + more);
        Ok(Self {
            statistics: analysis.statistics.clone(),
            variables: pattern.jacobian.columns(),
            schedule: Schedule::new(&structure, nodes, options.threads, &fits_too, stop)?,
            arch: pulp::Arch::new(),
            values: Aligned::zeros(structure.slots, stop)?,
            diagonal: vec![Diagonal::default(); nodes],
            light_inverses: vec![0.0; structure.light.nodes.len()],
            gathered: Aligned::zeros(structure.tallest(), stop)?,
            structure,
        })
    }

    fn order(
        pattern: &Pattern<'_>,
        options: &Options,
        stop: Stop<'_>,
        fits: &dyn Fn(u64) -> bool,
    ) -> Result<Analysis, FactorError> {
        let graph = graph::kkt_graph(pattern);
        let choice = ordering::choose(&graph, pattern, options, stop)?;
        let statistics = Statistics {
            ordering: choice.name(),
            nonzeros: choice.tree.nonzeros(),
            operations: choice.tree.operations(),
            solves_per_factorisation: choice.cost.factor / choice.cost.solve,
        };
        let blocks = Blocks::new(&choice.tree);
        drop(choice);
        let size = Size::of(&blocks, pattern.hessian.nonzeros() + pattern.jacobian.nonzeros());
        // Slots are numbered in 32 bits, which keeps the lists of them small and fast.
        if size.slots > u64::from(u32::MAX) || !fits(size.bytes) {
            return Err(FactorError::Memory(size.bytes));
        }
        let structure = Arc::new(Structure::new(pattern, graph, &blocks, stop)?);
        Ok(Analysis { statistics, structure, bytes: size.bytes })
    }

    pub fn statistics(&self) -> &Statistics {
        &self.statistics
    }

    pub fn factor(
        &mut self,
        values: &Values<'_>,
        rule: PivotRule,
        stop: Stop<'_>,
    ) -> Result<Pivots, FactorError> {
        self.values.clear(stop)?;
        self.assemble(values);
        let (structure, stored) = (&self.structure, self.values.get_mut());
        let mut policy = PivotPolicy::new(rule, self.variables);
        structure.light.factor(stored, &mut self.diagonal, &mut self.light_inverses, &mut policy);
        let shared = Shared { structure, diagonal: &self.diagonal, stop };
        let panels = &mut stored[structure.first_panel_slot..];
        self.schedule.factor(self.arch, shared, panels, &mut policy)?;
        policy.verdict()
    }

    fn assemble(&mut self, values: &Values<'_>) {
        let stored = self.values.get_mut();
        let (hessian, jacobian) = self.structure.entry_slots.split_at(values.hessian.len());
        for (slots, entries) in [(hessian, values.hessian), (jacobian, values.jacobian)] {
            slots.iter().zip(entries).for_each(|(&slot, &entry)| stored[slot as usize] = entry);
        }
        let fresh = |value: f64| Diagonal { value, mass: value.abs() };
        self.diagonal.iter_mut().zip(values.diagonal).for_each(|(own, &add)| *own = fresh(add));
        for &(node, entry) in &self.structure.diagonal_entries {
            let own = &mut self.diagonal[node as usize];
            *own = fresh(own.value + values.hessian[entry as usize]);
        }
    }

    /// Overwrites the right-hand side with the solution.
    pub fn solve(&mut self, vector: &mut [f64]) {
        let (structure, values) = (&self.structure, self.values.get());
        structure.light.forward(values, &self.light_inverses, vector);
        self.arch.dispatch(Substitution {
            structure,
            values: &values[structure.first_panel_slot..],
            gathered: self.gathered.get_mut(),
            vector,
        });
        structure.light.backward(values, vector);
    }
}

fn poll(stop: Stop<'_>) -> Result<(), FactorError> {
    if stop() { Err(FactorError::Stopped) } else { Ok(()) }
}
