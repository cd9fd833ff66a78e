//! The linear algebra of an iteration: assembly, ordering, LDLᵀ and refinement.

mod ldl;
mod system;

pub(crate) use ldl::{FactorError, PivotRule, Pivots, Statistics, Stop};
pub(crate) use system::{Accuracy, Blocks, Kkt, Refined};

pub(crate) fn knob(name: &str, default: f64) -> f64 {
    static K: std::sync::OnceLock<std::collections::HashMap<String, f64>> =
        std::sync::OnceLock::new();
    let k = K.get_or_init(|| {
        std::env::var("K")
            .unwrap_or_default()
            .split(',')
            .filter_map(|s| s.split_once('='))
            .map(|(a, b)| (a.to_string(), b.parse().unwrap()))
            .collect()
    });
    if k.is_empty() { default } else { k.get(name).copied().unwrap_or(default) }
}
