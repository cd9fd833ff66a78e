//! A safe handle on a stub that the ASL has read.
#![allow(unsafe_code)]

use std::ffi::{CStr, CString, c_char, c_int, c_ulong};
use std::sync::{Mutex, PoisonError};

// The shim has more status codes than Rust needs to name.
#[allow(non_camel_case_types, dead_code)]
mod shim {
    include!(concat!(env!("OUT_DIR"), "/bindings.rs"));
}

/// The ASL has globals for reading and freeing, and so may imported functions. Such calls take turns.
static TURN: Mutex<()> = Mutex::new(());

/// The ASL recurses through an expression. This is twice what one of our levels, which may be
/// four of its own, was measured to need.
const STACK_PER_LEVEL: usize = 2048;

/// Any thread is taken to have this much stack to spare. A deeper stub gets a thread of its own.
const SPARE_STACK: usize = 256 << 10;

/// The stack for everything but the recursion, imported functions included.
const BASE_STACK: usize = 8 << 20;

pub fn date() -> u32 {
    // SAFETY: reads a constant.
    unsafe { shim::loqo_asl_date() as u32 }
}

/// A stub for the ASL, with the sizes that its header states. Only `rewrite` makes these.
pub struct Image {
    pub(super) bytes: Vec<u8>,
    pub(super) variables: usize,
    pub(super) rows: usize,
    pub(super) jacobian_entries: usize,
    pub(super) depth: usize,
    pub(super) has_imports: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Culprit {
    Objective,
    Row(usize),
    Defined(usize),
    /// An imported function is missing, or takes other arguments.
    Import,
    /// The ASL gave up.
    Library,
}

#[derive(Clone, Debug)]
pub struct Trouble {
    pub culprit: Culprit,
    pub text: String,
}

pub type Result<T> = std::result::Result<T, Trouble>;

struct Handle(*mut shim::loqo_asl);

// SAFETY: the shim keeps nothing for a thread between calls, and those that use globals hold `TURN`.
unsafe impl Send for Handle {}

impl Drop for Handle {
    fn drop(&mut self) {
        let _turn = TURN.lock().unwrap_or_else(PoisonError::into_inner);
        // SAFETY: the pointer is null or came from `loqo_asl_read`, and is not used again.
        unsafe { shim::loqo_asl_free(self.0) }
    }
}

/// The ASL's results at the last point, each computed once.
pub struct Asl {
    handle: Handle,
    depth: usize,
    takes_turns: bool,
    /// Set when the ASL gave up part way, which leaves it unfit for more calls.
    broken: Option<Trouble>,
    point: Vec<f64>,
    valued: Option<Result<()>>,
    differentiated: Option<Result<()>>,
    objective: f64,
    rows: Vec<f64>,
    row_weights: Vec<f64>,
    gradient: Vec<f64>,
    jacobian: Vec<f64>,
    hessian: Vec<f64>,
    curved: Result<()>,
}

impl Asl {
    pub fn read(image: &Image, libraries: &[CString]) -> Result<Self> {
        let mut asl = Self {
            handle: Handle(std::ptr::null_mut()),
            depth: image.depth,
            takes_turns: true,
            broken: None,
            point: vec![0.0; image.variables],
            valued: None,
            differentiated: None,
            objective: 0.0,
            rows: vec![0.0; image.rows],
            row_weights: vec![0.0; image.rows],
            gradient: vec![0.0; image.variables],
            jacobian: vec![0.0; image.jacobian_entries],
            hessian: Vec::new(),
            curved: Ok(()),
        };
        asl.call(|asl| {
            let paths = libraries.iter().map(|path| path.as_ptr());
            let paths: Vec<*const c_char> = paths.chain([std::ptr::null()]).collect();
            let (stub, length) = (image.bytes.as_ptr(), image.bytes.len() as c_ulong);
            // SAFETY: the image is well formed, and the shim keeps none of the pointers.
            unsafe { shim::loqo_asl_read(stub, length, paths.as_ptr(), &mut asl.handle.0) }
        })?;
        // SAFETY: the read succeeded, and this touches no global.
        asl.hessian = vec![0.0; unsafe { shim::loqo_asl_hessian_size(asl.handle.0) } as usize];
        asl.takes_turns = image.has_imports;
        Ok(asl)
    }

    /// The `(row, column)` entries of the upper triangle.
    pub fn hessian_pattern(&self) -> impl ExactSizeIterator<Item = (usize, usize)> + use<> {
        let mut rows: Vec<c_int> = vec![0; self.hessian.len()];
        let mut columns = rows.clone();
        // SAFETY: both have the size that the shim gave, and this touches no global.
        unsafe {
            shim::loqo_asl_hessian_pattern(self.handle.0, rows.as_mut_ptr(), columns.as_mut_ptr());
        }
        rows.into_iter().zip(columns).map(|(i, j)| (i as usize, j as usize))
    }

    pub fn move_to(&mut self, x: impl Iterator<Item = f64>) {
        let mut moved = false;
        for (old, new) in self.point.iter_mut().zip(x) {
            moved |= std::mem::replace(old, new).to_bits() != new.to_bits();
        }
        if moved {
            (self.valued, self.differentiated) = (None, None);
        }
    }

    /// The objective and the rows.
    pub fn values(&mut self) -> Result<(f64, &[f64])> {
        let outcome = self.valued.take().unwrap_or_else(|| {
            self.call(|asl| {
                let (x, rows) = (asl.point.as_ptr(), asl.rows.as_mut_ptr());
                // SAFETY: the buffers have the image's sizes.
                unsafe { shim::loqo_asl_values(asl.handle.0, x, &mut asl.objective, rows) }
            })
        });
        self.valued.insert(outcome).clone().map(|()| (self.objective, &self.rows[..]))
    }

    /// The gradient and the Jacobian.
    pub fn derivatives(&mut self) -> Result<(&[f64], &[f64])> {
        self.values()?;
        let outcome = self.differentiated.take().unwrap_or_else(|| {
            self.call(|asl| {
                let (gradient, jacobian) = (asl.gradient.as_mut_ptr(), asl.jacobian.as_mut_ptr());
                // SAFETY: the values succeeded, and the buffers have the image's sizes.
                unsafe { shim::loqo_asl_derivatives(asl.handle.0, gradient, jacobian) }
            })
        });
        self.differentiated.insert(outcome).clone()?;
        Ok((&self.gradient, &self.jacobian))
    }

    pub fn update_hessian(&mut self, weight: f64, row_weights: impl Iterator<Item = (usize, f64)>) {
        self.row_weights.fill(0.0);
        row_weights.for_each(|(row, weight)| self.row_weights[row] += weight);
        self.curved = self.derivatives().map(drop).and_then(|()| {
            self.call(|asl| {
                let (weights, hessian) = (asl.row_weights.as_ptr(), asl.hessian.as_mut_ptr());
                // SAFETY: the derivatives succeeded, and the buffers have the image's sizes.
                unsafe { shim::loqo_asl_hessian(asl.handle.0, weight, weights, hessian) }
            })
        });
    }

    /// What the last update found.
    pub fn hessian(&self) -> Result<&[f64]> {
        self.curved.clone().map(|()| &self.hessian[..])
    }

    /// Runs a call of the shim in its turn, on a stack that is large enough.
    fn call(&mut self, work: impl FnOnce(&mut Self) -> shim::loqo_asl_status + Send) -> Result<()> {
        if let Some(trouble) = &self.broken {
            return Err(trouble.clone());
        }
        let stack = self.depth * STACK_PER_LEVEL;
        let run = || {
            let _turn =
                self.takes_turns.then(|| TURN.lock().unwrap_or_else(PoisonError::into_inner));
            outcome(work(self))
        };
        let result = if stack <= SPARE_STACK { run() } else { on_own_stack(stack, run) };
        self.broken = result.clone().err().filter(|trouble| trouble.culprit == Culprit::Library);
        result
    }
}

fn on_own_stack(size: usize, run: impl FnOnce() -> Result<()> + Send) -> Result<()> {
    std::thread::scope(|scope| {
        match std::thread::Builder::new().stack_size(BASE_STACK + size).spawn_scoped(scope, run) {
            Ok(thread) => thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
            Err(cause) => Err(Trouble {
                culprit: Culprit::Library,
                text: format!("no memory for the stack of expressions this deep: {cause}"),
            }),
        }
    })
}

/// Must run on the same thread as the call that gave `status`.
fn outcome(status: shim::loqo_asl_status) -> Result<()> {
    if status == shim::LOQO_ASL_OK {
        return Ok(());
    }
    // SAFETY: the record is this thread's own, and its text ends with a null.
    let (error, text) = unsafe {
        let error = &*shim::loqo_asl_last_error();
        (error, CStr::from_ptr(error.text.as_ptr()))
    };
    let culprit = match (status, usize::try_from(error.defined), usize::try_from(error.row)) {
        (shim::LOQO_ASL_BAD_IMPORT, ..) => Culprit::Import,
        (shim::LOQO_ASL_UNDEFINED, Ok(defined), _) => Culprit::Defined(defined),
        (shim::LOQO_ASL_UNDEFINED, _, Ok(row)) => Culprit::Row(row),
        (shim::LOQO_ASL_UNDEFINED, ..) => Culprit::Objective,
        _ => Culprit::Library,
    };
    Err(Trouble { culprit, text: text.to_string_lossy().trim().replace('\n', "; ") })
}
