//! Runs the `loqo` executable as its users do.
#![cfg(feature = "cli")]

mod complementarity;
mod driver;
mod far_bounds;
#[cfg(unix)]
mod faults;
#[cfg(unix)]
mod interrupts;
mod keywords;
#[cfg(target_os = "linux")]
mod limits;
mod mps;
mod sos;
mod stub;
mod support;
