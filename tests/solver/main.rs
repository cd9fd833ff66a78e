//! The solver through its Rust API, on models whose answers are known.

mod certificates;
mod complementarity;
mod compounding;
mod cones;
mod equations;
mod estimates;
mod exact_finish;
mod false_claims;
mod invariance;
mod kept;
mod keywords;
mod known_optimum;
mod nonlinear;
mod panics;
mod planning;
mod support;
mod units;
mod warm_start;
