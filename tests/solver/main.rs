//! The solver through its Rust API, on models whose answers are known.

mod certificates;
mod invariance;
mod keywords;
mod known_optimum;
mod nonlinear;
mod support;
mod warm_start;
