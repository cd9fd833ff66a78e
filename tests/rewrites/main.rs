//! Models as people write them, through a stub and the public API.
#![cfg(feature = "cli")]

mod cones;
mod curved_equations;
mod definitions;
mod degenerate;
mod equations;
mod exponentials;
mod expression;
mod faint;
mod families;
mod global;
mod kinks;
mod pairs;
mod problem;
mod refusals;
mod saddles;
mod sparse;
mod support;
mod units;
mod values;
mod verdicts;
