//! The thread that does the work, and the one that watches it for Ctrl-C, time and lack of memory.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, Once, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use super::{Error, exit_status, memory};
use crate::model::Status;

/// Nothing recurses far on it: the ASL gets a thread of its own for deep expressions.
const STACK: usize = 8 << 20;
/// A set-up that works on for this long after it was told to stop is abandoned.
const GRACE: Duration = Duration::from_millis(200);
/// AMPL forwards Ctrl-C, so two signals arrive within milliseconds. Signals less than this apart
/// count as one, and one more than twice this after the first ends the process.
const SAME_KEYPRESS: Duration = Duration::from_millis(100);

#[derive(Default)]
pub(super) struct Watch {
    pub ctrl_c: CtrlC,
    /// The first iteration is reached. From then on the solve stops by itself, with its best point.
    pub is_under_way: Arc<AtomicBool>,
    deadline: Mutex<Option<Instant>>,
    /// Held by whichever thread decides who writes the answer.
    is_answering: Mutex<bool>,
}

impl Watch {
    pub fn allow(&self, seconds: Option<f64>) {
        let allowed = seconds.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
        *self.deadline.lock().unwrap_or_else(PoisonError::into_inner) =
            allowed.and_then(|allowed| Instant::now().checked_add(allowed));
    }

    /// Never returns if the work has been abandoned.
    pub fn begin_answer(&self) {
        *self.is_answering.lock().unwrap_or_else(PoisonError::into_inner) = true;
    }

    fn reason_to_stop(&self) -> Option<Status> {
        let deadline = *self.deadline.lock().unwrap_or_else(PoisonError::into_inner);
        match self.ctrl_c.pressed.load(Ordering::Relaxed) {
            _ if self.is_under_way.load(Ordering::Relaxed) => None,
            true => Some(Status::Interrupted),
            false => deadline.filter(|&end| Instant::now() >= end).map(|_| Status::TimeLimit),
        }
    }

    /// Ends the process with an `answer` that has no values, unless the worker is writing its own.
    fn abandon(&self, status: Status, answer: impl Fn(Status) -> Result<(), Error>) {
        let is_answering = self.is_answering.lock().unwrap_or_else(PoisonError::into_inner);
        let outcome = match (*is_answering, status) {
            (true, Status::ResourceLimit) => Err(Error::Memory),
            (true, _) => return,
            (false, _) => answer(status),
        };
        std::process::exit(exit_status(outcome).into());
    }
}

pub(super) struct CtrlC {
    pub pressed: Arc<AtomicBool>,
    next_is_fatal: Arc<AtomicBool>,
    listening: Once,
}

impl Default for CtrlC {
    fn default() -> Self {
        Self { pressed: Arc::default(), next_is_fatal: Arc::default(), listening: Once::new() }
    }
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

/// The processor time used so far. A run that only waits for a pipe is not abandoned.
#[cfg(unix)]
#[expect(unsafe_code, reason = "the standard library has no such clock")]
fn time_worked(_: Instant) -> Duration {
    // SAFETY: all zeros is a valid `timespec`, which the call only fills in.
    let time = unsafe {
        let mut time: libc::timespec = std::mem::zeroed();
        libc::clock_gettime(libc::CLOCK_PROCESS_CPUTIME_ID, &raw mut time);
        time
    };
    Duration::new(time.tv_sec as u64, time.tv_nsec as u32)
}

#[cfg(not(unix))]
fn time_worked(began: Instant) -> Duration {
    began.elapsed()
}

/// Runs `work` on a thread. If that runs out of memory, or cannot be stopped in its set-up, `answer`
/// stands in for it.
pub(super) fn run(
    work: impl Fn(&Watch) -> Result<(), Error> + Sync,
    answer: impl Fn(Status) -> Result<(), Error>,
) -> Result<(), Error> {
    let (watch, began, mut reserve) = (Watch::default(), Instant::now(), memory::Reserve::new());
    let (is_done, watcher) = (AtomicBool::new(false), thread::current());
    let task = || {
        let outcome = work(&watch);
        is_done.store(true, Ordering::Release);
        watcher.unpark();
        outcome
    };
    thread::scope(|scope| {
        let worker = thread::Builder::new().stack_size(STACK).spawn_scoped(scope, task);
        let (worker, mut told_at) = (worker.map_err(Error::Thread)?, None);
        while !is_done.load(Ordering::Acquire) && !worker.is_finished() {
            let was_pressed = watch.ctrl_c.pressed.load(Ordering::Relaxed);
            thread::park_timeout(SAME_KEYPRESS);
            if was_pressed && !is_done.load(Ordering::Acquire) {
                watch.ctrl_c.next_is_fatal.store(true, Ordering::Relaxed);
            }
            if reserve.is_called_on() {
                watch.abandon(Status::ResourceLimit, &answer);
            } else if let Some(status) = watch.reason_to_stop() {
                let now = time_worked(began);
                if now >= *told_at.get_or_insert(now) + GRACE {
                    watch.abandon(status, &answer);
                }
            }
        }
        worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}
