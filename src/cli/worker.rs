//! The thread that does the work, and Ctrl-C.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Once};
use std::thread;
use std::time::Duration;

use super::Error;

/// If the system refuses a stack, one this many times smaller is tried, down to the usual size.
const STACK_RETREAT: usize = 4;
pub(super) const USUAL_STACK: usize = 8 << 20;
/// AMPL forwards Ctrl-C, so two signals arrive within milliseconds. Signals less than this apart
/// count as one, and one more than twice this after the first ends the process.
const SAME_KEYPRESS: Duration = Duration::from_millis(100);

pub(super) struct CtrlC {
    pub pressed: Arc<AtomicBool>,
    next_is_fatal: Arc<AtomicBool>,
    listening: Once,
}

impl CtrlC {
    /// Until this is called, Ctrl-C ends the process.
    pub fn listen(&self) {
        // Without the handlers the solve still runs, and Ctrl-C still ends it.
        self.listening.call_once(|| self.install_handlers());
    }

    #[cfg(unix)]
    fn install_handlers(&self) {
        use signal_hook::consts::{SIGINT, SIGXFSZ};
        use signal_hook::flag::{register, register_conditional_default};

        // Caught, this signal turns a limit on the size of files into an ordinary write error.
        let _ = register(SIGXFSZ, Arc::default());
        if is_ignored(SIGINT) {
            return;
        }
        let _ = register(SIGINT, self.pressed.clone())
            .and_then(|_| register_conditional_default(SIGINT, self.next_is_fatal.clone()));
    }

    /// The console's handler, which also gets Ctrl-Break.
    #[cfg(windows)]
    fn install_handlers(&self) {
        const STATUS_CONTROL_C_EXIT: u32 = 0xC000_013A;

        let (pressed, next_is_fatal) = (self.pressed.clone(), self.next_is_fatal.clone());
        let _ = ctrlc::set_handler(move || {
            if next_is_fatal.load(Ordering::Relaxed) {
                std::process::exit(STATUS_CONTROL_C_EXIT.cast_signed());
            }
            pressed.store(true, Ordering::Relaxed);
        });
    }
}

/// A shell starts a background job with SIGINT ignored, so that Ctrl-C is not for it.
#[cfg(unix)]
#[expect(unsafe_code, reason = "no safe call reads a signal's action")]
fn is_ignored(signal: libc::c_int) -> bool {
    // SAFETY: all zeros is a valid `sigaction`, and without a new action the call only fills it in.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &raw mut action) == 0
            && action.sa_sigaction == libc::SIG_IGN
    }
}

/// Runs `work` on a thread with a stack of up to `stack_bytes`. Only the part used takes memory.
pub(super) fn run(
    mut stack_bytes: usize,
    work: impl Fn(&CtrlC) -> Result<(), Error> + Sync,
) -> Result<(), Error> {
    let ctrl_c =
        CtrlC { pressed: Arc::default(), next_is_fatal: Arc::default(), listening: Once::new() };
    let (is_done, watcher) = (AtomicBool::new(false), thread::current());
    let task = || {
        let outcome = work(&ctrl_c);
        is_done.store(true, Ordering::Release);
        watcher.unpark();
        outcome
    };
    thread::scope(|scope| {
        let worker = loop {
            match thread::Builder::new().stack_size(stack_bytes).spawn_scoped(scope, task) {
                Ok(worker) => break worker,
                Err(cause) if stack_bytes <= USUAL_STACK => return Err(Error::Thread(cause)),
                Err(_) => stack_bytes /= STACK_RETREAT,
            }
        };
        while !is_done.load(Ordering::Acquire) && !worker.is_finished() {
            let was_pressed = ctrl_c.pressed.load(Ordering::Relaxed);
            thread::park_timeout(SAME_KEYPRESS);
            if was_pressed && !is_done.load(Ordering::Acquire) {
                ctrl_c.next_is_fatal.store(true, Ordering::Relaxed);
            }
        }
        worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}
