//! Solvers for models in files, which may say more than a [`Model`](crate::Model) holds.

use std::path::Path;

use super::Solver;
use crate::mps::{self, MpsError};
use crate::options::Options;

/// What a file asked for that is ignored.
#[derive(Clone, Copy, Default)]
pub(super) struct Relaxed {
    pub integers: usize,
    pub has_sos: bool,
}

impl Solver {
    /// Reads as [`read_mps`](crate::read_mps) does. The message tells of integrality that is ignored.
    ///
    /// # Errors
    ///
    /// As for `read_mps`.
    pub fn from_mps(path: impl AsRef<Path>, options: Options) -> Result<Self, MpsError> {
        let mps = mps::read_one(path.as_ref(), &options)?;
        let relaxed = Relaxed { integers: mps.integers, has_sos: mps.has_sos };
        Ok(Self { relaxed, ..Self::unchecked(mps.model, options) })
    }

    /// Reads as [`read_stub`](crate::read_stub) does. The message tells of integrality that is ignored.
    ///
    /// # Errors
    ///
    /// As for `read_stub`.
    #[cfg(feature = "ampl")]
    pub fn from_stub(path: impl AsRef<Path>, options: Options) -> Result<Self, crate::StubError> {
        let stub = crate::ampl::read_supported(path.as_ref(), &options)?;
        let relaxed = Relaxed { integers: stub.integers, has_sos: !stub.relaxed_sets.is_empty() };
        Ok(Self { relaxed, ..Self::unchecked(stub.model, options) })
    }
}
