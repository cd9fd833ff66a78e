//! Runs the `loqo` executable as its users do.
#![cfg(feature = "cli")]

mod far_bounds;
#[cfg(unix)]
mod faults;
mod keywords;
mod mps;
mod sos;
mod stub;
mod support;
