//! Threads, stopping and memory.

use std::sync::atomic::{AtomicUsize, Ordering};

use super::*;
use crate::options::Heuristic;

/// Enough work for threads, in subtrees and in a dense top of several panels.
fn heavy() -> Kkt {
    Kkt::random(&mut fastrand::Rng::with_seed(9), (4000, 2200), 0.0, 4.0)
}

fn on_threads(threads: usize) -> Options {
    Options { threads: Some(threads), ..Options::default() }
}

/// Says stop from the given call on.
fn stop_at(call: usize) -> impl Fn() -> bool + Sync {
    let calls = AtomicUsize::new(0);
    move || calls.fetch_add(1, Ordering::Relaxed) >= call
}

#[test]
fn threads_give_the_same_bits_as_one() {
    let mut kkt = heavy();
    kkt.diagonal.iter_mut().step_by(7).for_each(|entry| *entry *= -1.0);
    let rule = PivotRule { relative: 1e-2, replacement: 1.0, ..EXACT };
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    let [one, two, many] = [1, 2, 64].map(|threads| {
        let mut ldl = kkt.analyse(&on_threads(threads));
        assert_eq!(ldl.schedule.threads().min(2), threads.min(cores).min(2));
        let pivots = ldl.factor(&kkt.values(), rule, NEVER).unwrap();
        let mut vector = vec![1.0; kkt.diagonal.len()];
        ldl.solve(&mut vector);
        (pivots, vector)
    });
    assert!(one.0.tiny_rows > 0);
    assert!(one == two && one == many);
}

#[test]
fn a_small_factor_starts_no_threads() {
    let kkt = Kkt::random(&mut fastrand::Rng::with_seed(10), (400, 200), 0.0, 4.0);
    assert_eq!(kkt.analyse(&on_threads(8)).schedule.threads(), 1);
}

#[test]
fn a_factorisation_stops_part_way_and_can_be_repeated() {
    let kkt = heavy();
    for threads in [1, 2] {
        let mut ldl = kkt.analyse(&on_threads(threads));
        for call in [0, 1, 3] {
            assert_eq!(ldl.factor(&kkt.values(), EXACT, &stop_at(call)), Err(FactorError::Stopped));
        }
        ldl.factor(&kkt.values(), EXACT, NEVER).unwrap();
        assert!(kkt.error(&mut ldl) < 1e-12);
    }
}

#[test]
fn the_analysis_stops_wherever_it_is_asked_to() {
    let kkt = Kkt::random(&mut fastrand::Rng::with_seed(11), (3000, 1500), 0.0, 2.5);
    for heuristic in [Heuristic::MinimumFill, Heuristic::NestedDissection] {
        let options = Options { heuristic: Some(heuristic), ..Options::default() };
        let outcome = |call| Ldl::analyse(&kkt.pattern(), &options, &stop_at(call)).err();
        let errors: Vec<_> = (0..).map_while(outcome).collect();
        assert!(errors.len() >= 4 && errors.iter().all(|&error| error == FactorError::Stopped));
    }
}

#[test]
fn a_factor_that_will_not_fit_is_refused_with_its_size() {
    let kkt = heavy();
    let within =
        |limit: u64| Ldl::analyse_within(&kkt.pattern(), &on_threads(2), NEVER, &|n| n <= limit);
    let Err(FactorError::Memory(needed)) = within(1 << 20) else { panic!("not refused") };
    let ldl = within(needed).unwrap();
    let values = 8 * ldl.values.get().len() as u64;
    assert!((values..2 * values).contains(&needed), "{needed} bytes for {values}");
    assert_eq!(ldl.schedule.threads(), 1, "there was no room for a second thread");
}

#[test]
fn a_factor_of_terabytes_is_refused_without_being_built() {
    let n = 1_000_000;
    let kkt = Kkt::new(n, 0, &(1..n).map(|j| (0, j, 1.0)).collect::<Vec<_>>(), &[]);
    let options = Options { heuristic: Some(Heuristic::Given), ..Options::default() };
    let refusal = Ldl::analyse(&kkt.pattern(), &options, NEVER).err();
    assert!(matches!(refusal, Some(FactorError::Memory(4_000_000_000_000..4_100_000_000_000))));
}
