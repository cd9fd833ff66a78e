//! Running a solve without the GIL, while Python still hears of Ctrl-C, iterations and the log.

use std::io::{self, Write};
use std::ops::ControlFlow;
use std::sync::atomic::Ordering;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

use loqo::{Iteration, Solution, Solver};
use pyo3::prelude::*;

use crate::convert::{self, value_error};

/// How often the GIL is taken to look for signals, which may mean waiting for another thread.
pub const BETWEEN_CHECKS: Duration = Duration::from_millis(50);
const WORKER_STACK: usize = 16 << 20;

/// Solves on the caller's thread, where its callbacks belong. Signals are heard between iterations.
pub fn solve_here(solver: &mut Solver, callback: Option<&Py<PyAny>>) -> PyResult<Solution> {
    let (mut raised, mut checked) = (None, Instant::now());
    let mut goes_on = |now: &Iteration<'_>| {
        if callback.is_none() && checked.elapsed() < BETWEEN_CHECKS {
            return Ok(true);
        }
        checked = Instant::now();
        Python::attach(|py| {
            py.check_signals()?;
            let Some(callback) = callback else { return Ok(true) };
            Ok(!callback.bind(py).call1((convert::iteration(py, now),))?.is_truthy()?)
        })
    };
    let solution = solver.solve_with(|now| {
        let goes_on = raised.is_none() && goes_on(now).map_err(|e| raised = Some(e)) == Ok(true);
        if goes_on { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    });
    raised.map_or(solution.map_err(value_error), Err)
}

/// Solves on another thread, so that a signal ends even a long ordering or factorisation.
pub fn solve_apart(solver: &mut Solver) -> PyResult<Solution> {
    let (interrupt, (running, ended)) = (solver.interrupt(), mpsc::channel::<()>());
    thread::scope(|scope| {
        let worker = thread::Builder::new().stack_size(WORKER_STACK).spawn_scoped(scope, || {
            let _running = running;
            solver.solve()
        })?;
        let mut signals = Ok(());
        while signals.is_ok()
            && ended.recv_timeout(BETWEEN_CHECKS) == Err(RecvTimeoutError::Timeout)
        {
            signals = Python::attach(|py| py.check_signals());
        }
        interrupt.store(signals.is_err(), Ordering::Relaxed);
        let solution = worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        interrupt.store(false, Ordering::Relaxed);
        signals.and(solution.map_err(value_error))
    })
}

/// Python's `sys.stdout`, which a notebook or a test may have replaced.
#[derive(Default)]
pub struct StandardOutput(Vec<u8>);

impl Write for StandardOutput {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        let bytes = std::mem::take(&mut self.0);
        Ok(Python::attach(|py| {
            let out = py.import("sys")?.getattr("stdout")?;
            out.call_method1("write", (String::from_utf8_lossy(&bytes),))?;
            out.call_method0("flush").map(drop)
        })?)
    }
}
