//! Running out of memory, which Rust answers by aborting the process.
//!
//! The thread that aborts is held in the signal's handler instead, so that another can write an answer.

use std::sync::atomic::{AtomicBool, Ordering};

/// Room for the message and the files.
const RESERVE: usize = 1 << 20;

static WAS_REFUSED: AtomicBool = AtomicBool::new(false);
static HAS_RUN_OUT: AtomicBool = AtomicBool::new(false);

/// For the executable's allocator to call. A refusal that the caller expects has no further effect.
pub fn note_refused_allocation() {
    WAS_REFUSED.store(true, Ordering::Relaxed);
}

pub(super) struct Reserve(Vec<u8>);

impl Reserve {
    pub fn new() -> Self {
        #[cfg(unix)]
        hold_aborts();
        let mut room = Vec::new();
        let _ = room.try_reserve_exact(RESERVE);
        Self(std::hint::black_box(room))
    }

    /// Whether memory has run out. If so, the reserve is freed.
    pub fn is_called_on(&mut self) -> bool {
        let has_run_out = HAS_RUN_OUT.load(Ordering::Relaxed);
        if has_run_out {
            self.0 = Vec::new();
        }
        has_run_out
    }
}

#[cfg(unix)]
#[expect(unsafe_code, reason = "a handler that does not return")]
fn hold_aborts() {
    let hold = || {
        while WAS_REFUSED.load(Ordering::Relaxed) {
            HAS_RUN_OUT.store(true, Ordering::Relaxed);
            // SAFETY: this only waits.
            unsafe { libc::pause() };
        }
    };
    // SAFETY: atomics and `pause` may be used in a handler. Without one, an abort ends the process.
    let _ = unsafe { signal_hook::low_level::register(signal_hook::consts::SIGABRT, hold) };
}
