//! The C library: the functions of `include/loqo.h`. See `docs/c.md`.
//!
//! # Safety
//!
//! Every pointer, passed or found in the struct, is null or points to what the header says it
//! does. One thread uses a problem at a time, and callbacks return normally.
#![allow(unsafe_code)]

mod answer;
mod handle;
mod labels;
mod layout;
mod memory;
mod problem;
mod read;
mod settings;
mod solve;
mod terms;

use std::ffi::{c_char, c_int};
use std::io::Write;
use std::panic::resume_unwind;
use std::path::PathBuf;
use std::thread;

use handle::Handle;
use layout::Loqo;
use memory::{c_path, c_slice, c_text};
use terms::{Function, Term};

use crate::files::printable;
use crate::mps::write_out;

/// `LOQO_ERROR`
const ERROR: c_int = -1;
/// The one code of `error` that the manual shows.
const CANNOT_OPEN: c_int = 2;

/// Why a call failed. C receives it as text.
#[derive(Clone, Debug)]
struct Error(String);

impl<E: std::error::Error> From<E> for Error {
    fn from(error: E) -> Self {
        Self(error.to_string())
    }
}

type Result<T> = std::result::Result<T, Error>;

macro_rules! fail {
    ($($message:tt)*) => {
        return Err($crate::capi::Error(format!($($message)*)))
    };
}
use fail;

#[unsafe(no_mangle)]
extern "C" fn openlp() -> *mut Loqo {
    Handle::open().pointer()
}

#[unsafe(no_mangle)]
unsafe extern "C" fn closelp(lp: *mut Loqo) -> c_int {
    if lp.is_null() {
        return 0;
    }
    handle::call("closelp", Handle::find(lp), |handle| handle.close().map(|()| 0))
}

#[unsafe(no_mangle)]
extern "C" fn inv_clo() {}

#[unsafe(no_mangle)]
unsafe extern "C" fn loqo_error(code: c_int, text: *const c_char) -> ! {
    // SAFETY: the module's contract.
    let text = unsafe { c_text("text", text) }.unwrap_or_default();
    let cause = if code == CANNOT_OPEN { "cannot open the file " } else { "" };
    let _ = writeln!(std::io::stderr(), "loqo: error {code}: {cause}{}", printable(&text));
    std::process::exit(1)
}

#[unsafe(no_mangle)]
unsafe extern "C" fn readlp(argc: c_int, argv: *const *const c_char, lp: *mut Loqo) -> c_int {
    handle::call("readlp", Handle::find(lp), |handle| {
        // SAFETY: the module's contract.
        let paths = unsafe { paths(argc, argv) };
        // SAFETY: the problem is open, and no closure here calls a hook or uses the handle.
        let outcome = unsafe { handle.edit(|lp, state| read::read(lp, state, &paths?)) };
        unsafe { handle.with(|_, state| state.failed_read = outcome.clone().err()) };
        outcome.map(|()| 0)
    })
}

unsafe fn paths(argc: c_int, argv: *const *const c_char) -> Result<Vec<PathBuf>> {
    if argc < 1 {
        fail!("argc is {argc}, so there is no file to read");
    }
    // SAFETY: the module's contract.
    let words = unsafe { c_slice("argv", argv, argc as usize) }?.iter().enumerate();
    words.map(|(at, &word)| unsafe { c_path(format_args!("argv[{at}]"), word) }).collect()
}

#[unsafe(no_mangle)]
unsafe extern "C" fn loqo_options(lp: *mut Loqo, keywords: *const c_char) -> c_int {
    handle::call("loqo_options", Handle::find(lp), |handle| {
        // SAFETY: the module's contract.
        let keywords = unsafe { c_text("keywords", keywords) }?;
        // SAFETY: the problem is open, and no closure here calls a hook or uses the handle.
        unsafe { handle.edit(|lp, state| state.settings.apply(lp, &keywords)) }.map(|()| 0)
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn nlobjterm(
    function: Option<Function>,
    ncols: c_int,
    collabs: *const *const c_char,
    nparams: c_int,
    param: *const f64,
) -> c_int {
    // SAFETY: the module's contract.
    add_term("nlobjterm", || unsafe { Term::copy(function, ncols, collabs, nparams, param) })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn nlconstr(
    function: Option<Function>,
    rowlab: *const c_char,
    ncols: c_int,
    collabs: *const *const c_char,
    nparams: c_int,
    param: *const f64,
) -> c_int {
    // SAFETY: the module's contract.
    add_term("nlconstr", || unsafe {
        let row = Some(c_text("the row label", rowlab)?);
        Ok(Term { row, ..Term::copy(function, ncols, collabs, nparams, param)? })
    })
}

fn add_term(name: &str, term: impl FnOnce() -> Result<Term>) -> c_int {
    handle::call(name, Handle::opened_last(), |handle| {
        // SAFETY: the problem is open, and no closure here calls a hook or uses the handle.
        let outcome = unsafe {
            handle.edit(|lp, state| {
                let term = term()?;
                state.labels.place(lp, &state.arrays, &term)?;
                state.terms.push(term);
                Ok(0)
            })
        };
        unsafe {
            handle.with(|_, state| {
                state.failed_term = state.failed_term.take().or(outcome.clone().err());
            })
        };
        outcome
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn solvelp(lp: *mut Loqo) -> c_int {
    handle::call("solvelp", Handle::find(lp), solve::solve)
}

#[unsafe(no_mangle)]
unsafe extern "C" fn solve_lp(lp: *mut Loqo) -> c_int {
    // SAFETY: the same contract.
    unsafe { solvelp(lp) }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn writesol(lp: *mut Loqo, fname: *const c_char) -> c_int {
    handle::call("writesol", Handle::find(lp), |handle| {
        // SAFETY: the module's contract.
        let path = unsafe { c_path("the file name", fname) }?;
        // SAFETY: the problem is open, and no closure here calls a hook or uses the handle.
        let solved = unsafe { handle.with(|_, state| state.solved.clone()) };
        let Some(solved) = solved else {
            fail!("there is no result, because solvelp has not given one");
        };
        // Naming the temporary file makes Rust allocate a record for the thread. On C's main
        // thread that is never freed, and leak checkers report it.
        let writer = thread::Builder::new().spawn(move || {
            let (problem, solution) = &*solved;
            write_out(&path, &problem.model, &problem.sides, solution)
                .map_err(|cause| Error(format!("cannot write {}: {cause}", path.display())))
        })?;
        writer.join().unwrap_or_else(|panic| resume_unwind(panic)).map(|()| 0)
    })
}
