//! Divides a model's terms so that the ASL gets as few as it can: no short products, and each term
//! that several rows share only once.

use rustc_hash::FxHashMap;

use super::products::Product;
use crate::expression::{Functions, Graph, Id, sharing};

/// A row of the model that has `weight` times a function of the ASL's among its terms.
#[derive(Clone, Copy)]
pub(super) struct Use {
    pub function: usize,
    pub row: usize,
    pub weight: f64,
}

pub(super) struct Division {
    pub products: Vec<Product>,
    /// Each "row" is labelled by a row of the model that uses it.
    pub functions: Functions,
    pub uses: Vec<Use>,
}

pub(super) fn divide(graph: &Graph, functions: &Functions) -> Division {
    let (mut products, mut others) = (Vec::new(), Vec::new());
    for (row, terms) in functions.each() {
        for &term in terms {
            match Product::of(graph, row, term) {
                Some(product) => products.push(product),
                None => others.push((row, term)),
            }
        }
    }
    let mut division = Division { products, functions: Functions::default(), uses: Vec::new() };
    let in_rows = others.split_off(others.partition_point(|other| other.0.is_none()));
    division.functions.objective = others.into_iter().map(|other| other.1).collect();
    let same = if in_rows.is_empty() { Vec::new() } else { sharing::representatives(graph) };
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
            uses.push(Use { function, row, weight: weight * factor });
            continue;
        }
        let function =
            own.filter(|&function: &usize| rows[function].0 == row).unwrap_or_else(|| {
                uses.push(Use { function: rows.len(), row, weight: 1.0 });
                rows.push((row, Vec::new()));
                rows.len() - 1
            });
        rows[function].1.push((id, weight));
        own = Some(function);
    }
    division
}
