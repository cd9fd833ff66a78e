//! The open problems, and the guard round every call from C.

use std::ffi::c_int;
use std::io::Write;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::labels::Labels;
use super::layout::Loqo;
use super::memory::{Arrays, terminated};
use super::problem::Problem;
use super::read::Origin;
use super::settings::Settings;
use super::terms::Term;
use super::{ERROR, Error, Result, fail};
use crate::files::printable;
use crate::model::Solution;
use crate::model::panics;

/// What the library knows about a problem beyond the public struct.
#[derive(Default)]
pub(super) struct State {
    pub arrays: Arrays,
    pub settings: Settings,
    pub origin: Origin,
    pub labels: Labels,
    pub terms: Vec<Term>,
    /// The manual's programs ignore what calls return, and must not solve half a model.
    pub failed_read: Option<Error>,
    pub failed_term: Option<Error>,
    pub solved: Option<Arc<(Problem, Solution)>>,
    pub stage: Stage,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Stage {
    #[default]
    Idle,
    /// In `h_init`, which may still change the problem.
    Preparing,
    Solving,
}

impl State {
    pub fn report(&mut self, lp: &mut Loqo, status: c_int, message: &str) {
        (lp.status, lp.message) = (status, self.arrays.keep("message", terminated(message)));
    }

    pub fn forget_result(&mut self, lp: &mut Loqo) {
        self.solved = None;
        self.report(lp, ERROR, "the problem has not been solved");
    }
}

/// C sees only the first field.
#[repr(C)]
struct Block {
    public: Loqo,
    state: State,
}

/// An open problem.
#[derive(Clone, Copy)]
pub(super) struct Handle(*mut Block);

// SAFETY: a block refers to nothing of its thread's, and one thread uses it at a time.
unsafe impl Send for Handle {}

/// The open problems, oldest first, each with the thread that opened it.
fn open_problems() -> MutexGuard<'static, Vec<(Handle, u64)>> {
    static OPEN: Mutex<Vec<(Handle, u64)>> = Mutex::new(Vec::new());
    OPEN.lock().unwrap_or_else(PoisonError::into_inner)
}

/// `thread::current` would allocate on a C thread, which leak checkers report.
fn this_thread() -> u64 {
    static THREADS: AtomicU64 = AtomicU64::new(0);
    thread_local!(static NUMBER: u64 = THREADS.fetch_add(1, Ordering::Relaxed));
    NUMBER.with(|number| *number)
}

impl Handle {
    pub fn open() -> Self {
        // SAFETY: zeros make a valid number, pointer and optional function.
        let mut public = Loqo { flag: 1, ..unsafe { std::mem::zeroed() } };
        let mut state = State::default();
        state.settings.show(&mut public);
        state.forget_result(&mut public);
        let handle = Self(Box::into_raw(Box::new(Block { public, state })));
        open_problems().push((handle, this_thread()));
        handle
    }

    pub fn find(lp: *mut Loqo) -> Result<Self> {
        match open_problems().iter().rfind(|(handle, _)| handle.pointer() == lp) {
            Some(&(handle, _)) => Ok(handle),
            None if lp.is_null() => fail!("lp is NULL"),
            None => fail!("lp did not come from openlp, or has been closed"),
        }
    }

    pub fn opened_last() -> Result<Self> {
        match open_problems().iter().rfind(|(_, thread)| *thread == this_thread()) {
            Some(&(handle, _)) => Ok(handle),
            None => fail!("this thread has no open problem; call openlp first"),
        }
    }

    pub fn close(self) -> Result<()> {
        self.require_idle()?;
        open_problems().retain(|(handle, _)| handle.0 != self.0);
        // SAFETY: `open` made the box, and no later call can find it.
        drop(unsafe { Box::from_raw(self.0) });
        Ok(())
    }

    pub fn pointer(self) -> *mut Loqo {
        self.0.cast()
    }

    /// # Safety
    ///
    /// The problem is open. `work` neither uses this handle nor calls the C caller's code, which
    /// would reach the same struct.
    pub unsafe fn with<T>(self, work: impl FnOnce(&mut Loqo, &mut State) -> T) -> T {
        // SAFETY: by that contract, no other reference to it lives while `work` runs.
        let Block { public, state } = unsafe { &mut *self.0 };
        work(public, state)
    }

    /// Like [`Self::with`], for a change that a running solve would miss.
    ///
    /// # Safety
    ///
    /// As for that.
    pub unsafe fn edit<T>(
        self,
        work: impl FnOnce(&mut Loqo, &mut State) -> Result<T>,
    ) -> Result<T> {
        // SAFETY: the same contract.
        unsafe {
            self.with(|lp, state| match state.stage {
                Stage::Solving => fail!("{BUSY}"),
                _ => work(lp, state),
            })
        }
    }

    pub fn require_idle(self) -> Result<()> {
        // SAFETY: the problem is open, and no closure here calls a hook or uses the handle.
        unsafe {
            self.with(|_, state| if state.stage == Stage::Idle { Ok(()) } else { fail!("{BUSY}") })
        }
    }
}

const BUSY: &str = "this call cannot be made while the problem is being solved";

/// Runs the body of the C function `name`. An error or a panic becomes `LOQO_ERROR`.
pub(super) fn call(
    name: &str,
    handle: Result<Handle>,
    body: impl FnOnce(Handle) -> Result<c_int>,
) -> c_int {
    handle.clone().and_then(|handle| caught(|| body(handle))).unwrap_or_else(|Error(cause)| {
        let message = format!("{name}: {}", printable(&cause));
        let _ = writeln!(std::io::stderr(), "loqo: {message}");
        if let Ok(handle) = handle {
            // SAFETY: the problem is open, and no closure here calls a hook or uses the handle.
            unsafe { handle.with(|lp, state| state.report(lp, ERROR, &message)) };
        }
        ERROR
    })
}

pub(super) fn caught<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    // No Rust caller waits beyond C, so a panic in a callback stops here too.
    catch_unwind(AssertUnwindSafe(work))
        .unwrap_or_else(|panic| fail!("internal error: {}", panics::text(&*panic)))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::capi::memory::c_text;

    #[test]
    fn a_panic_becomes_an_error() {
        let handle = Handle::open();
        assert_eq!(call("solvelp", Ok(handle), |_| panic!("out of {}", "luck")), ERROR);
        // SAFETY: the message is a C string.
        let message = unsafe { handle.with(|lp, _| c_text("message", lp.message)) };
        assert_eq!(message.unwrap(), "solvelp: internal error: out of luck");
        handle.close().unwrap();
    }
}
