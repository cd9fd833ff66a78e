//! The solver through its Rust API, on models whose answers are known.

mod certificates;
mod false_claims;
mod invariance;
mod keywords;
mod known_optimum;
mod nonlinear;
mod planning;
mod support;
mod warm_start;
