//! An iteration allocates nothing. This is a program of its own because it counts every allocation.
#![cfg(feature = "ampl")]

use std::alloc::System;
use std::ops::ControlFlow;

use stats_alloc::{INSTRUMENTED_SYSTEM, StatsAlloc};

#[global_allocator]
static COUNTER: &StatsAlloc<System> = &INSTRUMENTED_SYSTEM;

#[test]
fn iterations_allocate_nothing() {
    // The last iterations are left out: verifying a point on the user's model does allocate.
    const WATCHED: usize = 5;
    for (name, options) in [
        ("markowitz", ""),
        ("markowitz", "lift=0"),
        ("utility", ""),
        ("fac_loc", ""),
        ("fac_loc2", "reformulate=0"),
    ] {
        let options: loqo::Options = format!("threads=1 {options}").parse().unwrap();
        let model =
            loqo::read_stub(format!("{}/ampl_models/{name}", env!("CARGO_MANIFEST_DIR")), &options)
                .unwrap();
        let mut counts = Vec::with_capacity(WATCHED);
        let watch = |_: &loqo::Iteration<'_>| {
            if counts.len() < WATCHED {
                counts.push(COUNTER.stats().allocations + COUNTER.stats().reallocations);
            }
            ControlFlow::Continue(())
        };
        loqo::solve_with(&model, &options, watch).unwrap();
        assert_eq!(counts, [counts[0]; WATCHED], "{name}");
    }
}
