//! A model from either front end.

use std::path::{Path, PathBuf};

use super::input::Input;
use super::{Error, console};
use crate::ampl::{Stub, Suffix};
use crate::model::{Failure, Model, ModelError, Observer, Solution, Status};
use crate::mps::{self, Mps};
use crate::options::Options;
use crate::report::Remarks;
use crate::solve::solve_observed;

pub(super) enum Problem {
    Stub(Stub),
    /// With the path of its `NAME.out`.
    Mps(Mps, PathBuf),
}

impl Problem {
    /// Spec lines change `options`, except where `keywords`, from the arguments, say otherwise.
    pub fn read(input: &Input, options: &mut Options, keywords: &str) -> Result<Self, Error> {
        match input {
            Input::Stub { path, libraries } => {
                Ok(Self::Stub(Stub::read(path, options, libraries)?))
            }
            Input::Mps(paths) => {
                // The keywords were applied once already, so they cannot fail.
                let mps = Mps::read(paths, options, &|options| drop(options.apply(keywords)))?;
                for warning in &mps.warnings {
                    console::complain(format_args!("warning: {warning}"));
                }
                let out_path = mps.out_path(paths);
                Ok(Self::Mps(mps, out_path))
            }
        }
    }

    pub fn model(&self) -> &Model {
        match self {
            Self::Stub(Stub { model, .. }) | Self::Mps(Mps { model, .. }, _) => model,
        }
    }

    /// Solves the model, or refuses it.
    pub fn solve(
        &self,
        options: &Options,
        observer: &mut dyn Observer,
    ) -> Result<Solution, ModelError> {
        let model = self.model();
        let solution = match self {
            Self::Stub(Stub { unsupported: Some(cause), .. }) => refusal(model, cause),
            _ => solve_observed(model, options, observer)?,
        };
        // Whole numbers and sets are not convex, whatever was solved in their place.
        let global = solution.global && !self.remarks(&solution).is_relaxed();
        Ok(Solution {
            global,
            conflict: solution.conflict.filter(|_| options.reports_conflict),
            ray: solution.ray.filter(|_| options.rays & 1 != 0),
            farkas: solution.farkas.filter(|_| options.rays & 2 != 0),
            ..solution
        })
    }

    pub fn remarks(&self, solution: &Solution) -> Remarks<'_> {
        match self {
            Self::Stub(stub) => Remarks {
                integers: stub.integers,
                is_from_ampl: !stub.is_from_pyomo(),
                nonsmooth: &stub.nonsmooth,
                has_sos: !stub.relaxed_sets.is_empty(),
                breaks_sos: stub.relaxed_sets.iter().any(|set| !set.holds(&solution.x)),
                ..Remarks::default()
            },
            Self::Mps(mps, _) => {
                Remarks { integers: mps.integers, has_sos: mps.has_sos, ..Remarks::default() }
            }
        }
    }

    /// The names in the file that the model does not hold.
    pub fn other_names(&self) -> Option<String> {
        let Self::Mps(Mps { name, set_names: [rhs, ranges, bounds], .. }, _) = self else {
            return None;
        };
        Some(format!("name {name:?}, rhs {rhs:?}, ranges {ranges:?}, bounds {bounds:?}"))
    }

    /// Writes `NAME.out`, or `STUB.sol` if it is wanted.
    pub fn write(
        &self,
        (wants_sol, sol_path): (bool, Option<&Path>),
        message: &str,
        solution: &Solution,
        suffixes: &[Suffix],
    ) -> Result<(), Error> {
        match self {
            Self::Stub(stub) if wants_sol => {
                Ok(stub.write_solution(sol_path, message, solution, suffixes)?)
            }
            Self::Stub(_) => Ok(()),
            Self::Mps(mps, path) => mps::write_out(path, &mps.model, &mps.sides, solution)
                .map_err(|cause| Error::Write { path: path.clone(), cause }),
        }
    }
}

/// Code 530, with the user's guesses for its values.
pub(super) fn refusal(model: &Model, cause: &str) -> Solution {
    Solution::at_guesses(model, Status::Unsupported, Failure::Unsupported(cause.into()))
}
