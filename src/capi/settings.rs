//! Keeps the struct's settings and the solver's options in step.

use std::ffi::c_int;

use super::layout::Loqo;
use super::memory::from_name;
use super::{Error, Result, fail};
use crate::model::Sense;
use crate::options::Options;

const DEFAULT_VERBOSITY: u8 = 1;

#[derive(Default)]
pub(super) struct Settings {
    pub options: Options,
    /// The sense when no keyword sets one.
    pub file_sense: Sense,
    /// The fields as the library last left them, to tell which the caller has changed.
    shown: Vec<String>,
}

/// Each field's name, keyword and value.
fn fields(lp: &Loqo) -> [(&'static str, &'static str, String); 8] {
    [
        ("max", if lp.max < 0 { "max" } else { "min" }, format!("{}", lp.max)),
        ("inftol", "inftol", lp.inftol.to_string()),
        ("sf_req", "sigfig", lp.sf_req.to_string()),
        ("verbose", "verbose", lp.verbose.to_string()),
        ("obj", "obj", from_name(&lp.obj)),
        ("rhs", "rhs", from_name(&lp.rhs)),
        ("ranges", "ranges", from_name(&lp.ranges)),
        ("bounds", "bounds", from_name(&lp.bounds)),
    ]
}

impl Settings {
    /// Takes in the fields that the caller has changed, and then `keywords`.
    pub fn apply(&mut self, lp: &mut Loqo, keywords: &str) -> Result<()> {
        if lp.max.unsigned_abs() != 1 {
            fail!("max is {}, but must be -1 to maximise or 1 to minimise", lp.max);
        }
        let mut options = self.options.clone();
        for ((field, keyword, value), shown) in fields(lp).into_iter().zip(&self.shown) {
            if value != *shown && !value.is_empty() {
                let outcome = options.set(keyword, if field == "max" { "1" } else { &value });
                outcome.map_err(|error| Error(format!("the field {field}: {error}")))?;
            }
        }
        options.apply(keywords)?;
        self.options = options;
        self.show(lp);
        Ok(())
    }

    /// Writes the options to their fields.
    pub fn show(&mut self, lp: &mut Loqo) {
        lp.max = self.sense().sign() as c_int;
        lp.inftol = self.options.feasibility_tolerance;
        lp.sf_req = self.options.figures as c_int;
        lp.verbose = self.verbosity().into();
        self.shown = fields(lp).map(|(.., value)| value).into();
    }

    pub fn sense(&self) -> Sense {
        self.options.sense.unwrap_or(self.file_sense)
    }

    pub fn verbosity(&self) -> u8 {
        self.options.verbosity.unwrap_or(DEFAULT_VERBOSITY)
    }
}
