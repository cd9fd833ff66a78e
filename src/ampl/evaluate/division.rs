//! Divides a model's terms so that the ASL gets as few as it can: no short products, each term that
//! several rows share only once, and terms of one shape in batches.

use rustc_hash::FxHashMap;

use super::batch::Batch;
use super::parts::Part;
use super::products::Product;
use super::shapes;
use crate::expression::{Functions, Graph, Id, Term, sharing};

/// A batch has no more terms than this, so that threads can share those of one shape.
const LARGEST_BATCH: usize = 2048;

/// A row of the model, or else its objective, has `weight` times a function of the ASL's among its terms.
#[derive(Clone, Copy)]
pub(super) struct Use {
    pub function: usize,
    pub row: Option<usize>,
    pub weight: f64,
}

#[derive(Default)]
pub(super) struct Division {
    pub products: Vec<Product>,
    pub batches: Vec<(Part, Batch)>,
    /// The operations in all their terms.
    pub batched_operations: usize,
    /// The rest. Each "row" is labelled by a row of the model that uses it.
    pub functions: Functions,
    pub uses: Vec<Use>,
}

impl Division {
    /// Takes out the `terms` that many others are like. A term is a multiple of the `same` node.
    fn batch(
        &mut self,
        graph: &Graph,
        terms: &mut Vec<(Option<usize>, Term)>,
        same: impl Fn(Id) -> Term,
    ) {
        let mut distinct: Vec<Id> = terms.iter().map(|(_, (id, _))| same(*id).0).collect();
        distinct.sort_unstable();
        distinct.dedup();
        let mut places = FxHashMap::<Id, (usize, usize)>::default();
        for shapes::Alike { shape, terms, arguments } in shapes::find(graph, &distinct) {
            let size = terms.len().div_ceil(terms.len().div_ceil(LARGEST_BATCH));
            for (terms, arguments) in
                terms.chunks(size).zip(arguments.chunks(size * shape.arguments()))
            {
                let Some((batch, mut map)) = Batch::new(graph, &shape, arguments) else { break };
                places.extend(terms.iter().zip(0..).map(|(&id, k)| (id, (self.batches.len(), k))));
                map.rows = vec![None; terms.len()];
                self.batches.push((Part { map, uses: Vec::new() }, batch));
                self.batched_operations += terms.len() * shape.operations();
            }
        }
        terms.retain(|&(row, (id, weight))| {
            let (node, factor) = same(id);
            let Some(&(batch, function)) = places.get(&node) else { return true };
            let Part { map, uses } = &mut self.batches[batch].0;
            map.rows[function] = row;
            uses.push(Use { function, row, weight: weight * factor });
            false
        });
    }
}

pub(super) fn divide(graph: &Graph, functions: &Functions) -> Division {
    let (mut division, mut others) = (Division::default(), Vec::new());
    for (row, terms) in functions.each() {
        for &term in terms {
            match Product::of(graph, row, term) {
                Some(product) => division.products.push(product),
                None => others.push((row, term)),
            }
        }
    }
    let has_rows = others.last().is_some_and(|other| other.0.is_some());
    let same = if has_rows { sharing::representatives(graph) } else { Vec::new() };
    division.batch(graph, &mut others, |id| same.get(id as usize).copied().unwrap_or((id, 1.0)));
    let in_rows = others.split_off(others.partition_point(|other| other.0.is_none()));
    division.functions.objective = others.into_iter().map(|other| other.1).collect();
    let mut counts = vec![0_u32; same.len()];
    in_rows.iter().for_each(|(_, (id, _))| counts[same[*id as usize].0 as usize] += 1);
    let (mut shared, mut own) = (FxHashMap::<Id, usize>::default(), None);
    let (rows, uses) = (&mut division.functions.rows, &mut division.uses);
    for (row, (id, weight)) in in_rows.into_iter().filter_map(|(row, term)| Some((row?, term))) {
        let (node, factor) = same[id as usize];
        if counts[node as usize] > 1 {
            let function = *shared.entry(node).or_insert_with(|| {
                rows.push((row, vec![(node, 1.0)]));
                rows.len() - 1
            });
            uses.push(Use { function, row: Some(row), weight: weight * factor });
            continue;
        }
        let function =
            own.filter(|&function: &usize| rows[function].0 == row).unwrap_or_else(|| {
                uses.push(Use { function: rows.len(), row: Some(row), weight: 1.0 });
                rows.push((row, Vec::new()));
                rows.len() - 1
            });
        rows[function].1.push((id, weight));
        own = Some(function);
    }
    division
}
