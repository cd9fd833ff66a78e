//! What people read: the iteration log, the result message and lists of values.

mod log;
mod message;
mod number;
mod sizes;
#[cfg(test)]
mod tests;
#[cfg(feature = "cli")]
mod values;

pub(crate) use log::Log;
#[cfg(feature = "cli")]
pub(crate) use message::wording;
pub(crate) use message::{Remarks, message};
#[cfg(feature = "cli")]
pub(crate) use values::{write_duals, write_nonzero_variables, write_variables};
