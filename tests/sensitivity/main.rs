//! Sensitivities against re-solves, and standard errors against closed forms.
#![cfg(feature = "cli")]

mod by_matrices;
mod degenerate;
mod differences;
mod errors;
#[expect(dead_code, reason = "it serves the tests of rewrites too")]
#[path = "../rewrites/expression.rs"]
mod expression;
mod pairs;
#[expect(dead_code, reason = "it serves the tests of rewrites too")]
#[path = "../rewrites/problem.rs"]
mod problem;
mod suffixes;
mod support;
