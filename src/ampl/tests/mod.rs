//! Tests of the front end that need to see inside a model.

mod derivatives;
mod errors;
mod imports;
mod input;
mod sample;
mod sol;
mod structure;

use sample::Sample;

use super::{Imports, Stub};
use crate::model::Names;
use crate::options::Options;

fn parse_with(bytes: &[u8], options: &Options) -> Result<Stub, String> {
    Stub::parse(bytes.to_vec(), options, Imports::BuiltIn, |_, _| Names::default())
}

fn parse(bytes: &[u8]) -> Result<Stub, String> {
    parse_with(bytes, &Options::default())
}

fn load(sample: &Sample, lift: Option<bool>) -> Stub {
    let options = Options { lift, ..Options::default() };
    parse_with(sample.text().as_bytes(), &options).unwrap_or_else(|e| panic!("{e}: {sample:?}"))
}
