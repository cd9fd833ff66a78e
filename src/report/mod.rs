//! What people read: the iteration log, the result message and lists of values.

mod log;
mod message;
mod number;
mod sizes;
mod summary;
#[cfg(test)]
mod tests;
#[cfg(feature = "cli")]
mod values;

pub(crate) use log::Log;
pub(crate) use message::{Remarks, message};
#[cfg(feature = "cli")]
pub(crate) use message::{result_codes, wording};
#[cfg(feature = "cli")]
pub(crate) use number::{counted, general};
#[cfg(feature = "cli")]
pub(crate) use summary::Summary;
#[cfg(feature = "cli")]
pub(crate) use values::{write_duals, write_nonzero_variables, write_variables};
