//! Our keywords, each declared once. The grammar, `loqo -=` and `docs/options.md` come from these
//! rows and those in `ipopt`.

use std::ops::Bound::{Excluded, Included, Unbounded};

use super::keyword::Takes::{File, Flag, Ignored, Name, Real, Whole};
use super::keyword::{Keyword, Range};
use super::{Favour, Heuristic};
use crate::model::Sense;

pub(super) const POSITIVE: Range = (Excluded(0.0), Excluded(f64::INFINITY));
pub(super) const NOT_NEGATIVE: Range = (Included(0.0), Excluded(f64::INFINITY));
pub(super) const MOST_FIGURES: f64 = 16.0;
/// Other solvers have more levels, so a higher one counts as this.
const MOST_VERBOSE: f64 = 3.0;
const BY_COST: &str = "chosen by cost";
const AUTOMATIC: &str = "automatic";
const FIRST_MET: &str = "the first met";
const FILES_SENSE: &str = "the file's sense";
const IF_NONLINEAR: &str = "on for nonlinear models, off for LP and QP";

pub(super) static KEYWORDS: &[Keyword] = &[
    Keyword {
        names: &["iterlim", "itnlim", "maxit"],
        takes: Whole(NOT_NEGATIVE, |o, count| o.iteration_limit = Some(count as usize)),
        default: |o| {
            or(
                o.iteration_limit,
                "200 for LP and QP, 1500 otherwise; as many again for each further run",
            )
        },
        meaning: "Iteration limit",
    },
    Keyword {
        names: &["timlim", "timelim", "timelimit", "maxtime", "lim:time"],
        takes: Real((Included(0.0), Unbounded), |o, seconds| o.time_limit = Some(seconds)),
        default: |o| or(o.time_limit, "none"),
        meaning: "Time limit of the solve, in seconds",
    },
    Keyword {
        names: &["sigfig"],
        takes: Real(between(1.0, MOST_FIGURES), |o, figures| o.figures = figures),
        default: |o| o.figures.to_string(),
        meaning: "Figures to which the primal and dual objectives must agree",
    },
    Keyword {
        names: &["inftol"],
        takes: Real(POSITIVE, |o, tolerance| o.feasibility_tolerance = tolerance),
        default: |o| scientific(o.feasibility_tolerance),
        meaning: "Relative primal and dual infeasibility allowed at an optimum",
    },
    Keyword {
        names: &["feastol"],
        takes: Real(POSITIVE, |o, tolerance| {
            if tolerance > o.feasibility_tolerance {
                o.dual_tolerance = Some(o.stationarity_tolerance());
            }
            o.feasibility_tolerance = tolerance;
        }),
        default: |o| scientific(o.feasibility_tolerance),
        meaning: "Sets inftol, but never loosens it for the dual infeasibility",
    },
    Keyword {
        names: &["opttol"],
        takes: Real(POSITIVE, |o, tolerance| o.dual_tolerance = Some(tolerance)),
        default: |o| scientific(o.stationarity_tolerance()),
        meaning: "Relative dual infeasibility allowed at an optimum, up to inftol",
    },
    Keyword {
        names: &["inftol2"],
        takes: Real((Included(1.0), Unbounded), |o, factor| o.infeasibility_growth = factor),
        default: |o| scientific(o.infeasibility_growth),
        meaning: "Factor by which infeasibility may grow in one iteration before the solver \
                  backs up to its best point",
    },
    Keyword {
        names: &["verbose", "outlev"],
        takes: Whole(NOT_NEGATIVE, |o, level| o.verbosity = Some(level.min(MOST_VERBOSE) as u8)),
        default: |o| or(o.verbosity, "1; 0 with -AMPL or --json"),
        meaning: "0 the result only; 1 also sizes and the iteration log; 2 also presolve, \
                  ordering, steps and times; 3 or more also names",
    },
    Keyword {
        names: &["logfile"],
        takes: File(|o, name| o.log_file = name),
        default: |o| or(o.log_file.as_ref(), "none"),
        meaning: "Also write the log and the message to this file, with verbose at least 1",
    },
    Keyword {
        names: &["max", "maximize"],
        takes: Flag(|o, on| choose(&mut o.sense, Sense::Maximize, on)),
        default: |o| chosen(o.sense, Sense::Maximize, FILES_SENSE),
        meaning: "Maximise the objective",
    },
    Keyword {
        names: &["min", "minimize"],
        takes: Flag(|o, on| choose(&mut o.sense, Sense::Minimize, on)),
        default: |o| chosen(o.sense, Sense::Minimize, FILES_SENSE),
        meaning: "Minimise the objective",
    },
    Keyword {
        names: &["objno"],
        takes: Whole(NOT_NEGATIVE, |o, number| o.objective_number = number as usize),
        default: |o| o.objective_number.to_string(),
        meaning: "Which objective of a stub; 0 for none",
    },
    Keyword {
        names: &["primal"],
        takes: Flag(|o, on| choose(&mut o.favour, Favour::Primal, on)),
        default: |o| chosen(o.favour, Favour::Primal, BY_COST),
        meaning: "Eliminate the variables first, so that AA' forms",
    },
    Keyword {
        names: &["dual"],
        takes: Flag(|o, on| choose(&mut o.favour, Favour::Dual, on)),
        default: |o| chosen(o.favour, Favour::Dual, BY_COST),
        meaning: "Eliminate the rows first, so that A'A forms",
    },
    Keyword {
        names: &["dense"],
        takes: Whole(NOT_NEGATIVE, |o, count| o.dense_threshold = Some(count as usize)),
        default: |o| or(o.dense_threshold, BY_COST),
        meaning: "Columns with more nonzeros than this are eliminated in the second tier",
    },
    Keyword {
        names: &["mindeg"],
        takes: Flag(|o, on| choose(&mut o.heuristic, Heuristic::MinimumDegree, on)),
        default: |o| chosen(o.heuristic, Heuristic::MinimumDegree, BY_COST),
        meaning: "Order by minimum degree",
    },
    Keyword {
        names: &["minlocfil"],
        takes: Flag(|o, on| choose(&mut o.heuristic, Heuristic::MinimumFill, on)),
        default: |o| chosen(o.heuristic, Heuristic::MinimumFill, BY_COST),
        meaning: "Order by minimum local fill",
    },
    Keyword {
        names: &["nested"],
        takes: Flag(|o, on| choose(&mut o.heuristic, Heuristic::NestedDissection, on)),
        default: |o| chosen(o.heuristic, Heuristic::NestedDissection, BY_COST),
        meaning: "Order by nested dissection",
    },
    Keyword {
        names: &["noreord"],
        takes: Flag(|o, on| choose(&mut o.heuristic, Heuristic::Given, on)),
        default: |o| on_off(o.heuristic == Some(Heuristic::Given)),
        meaning: "Keep the given order",
    },
    Keyword {
        names: &["epsnum"],
        takes: Real(NOT_NEGATIVE, |o, size| o.dependent_pivot = size),
        default: |o| scientific(o.dependent_pivot),
        meaning: "Pivot size at which a row counts as dependent",
    },
    Keyword {
        names: &["epssol"],
        takes: Real(NOT_NEGATIVE, |o, size| o.inconsistency_tolerance = size),
        default: |o| scientific(o.inconsistency_tolerance),
        meaning: "Residual at which dependent equations count as inconsistent",
    },
    Keyword {
        names: &["epsdiag"],
        takes: Real(NOT_NEGATIVE, |o, size| o.least_regularisation = size),
        default: |o| scientific(o.least_regularisation),
        meaning: "Least regularisation of the KKT matrix",
    },
    Keyword {
        names: &["obj"],
        takes: Name(|o, name| o.objective_name = Some(name)),
        default: |o| or(o.objective_name.as_ref(), "OBJNAME, or else the first met"),
        meaning: "Which N row of an MPS file is the objective",
    },
    Keyword {
        names: &["rhs"],
        takes: Name(|o, name| o.rhs_name = Some(name)),
        default: |o| or(o.rhs_name.as_ref(), FIRST_MET),
        meaning: "Which RHS set of an MPS file",
    },
    Keyword {
        names: &["ranges"],
        takes: Name(|o, name| o.ranges_name = Some(name)),
        default: |o| or(o.ranges_name.as_ref(), FIRST_MET),
        meaning: "Which RANGES set of an MPS file",
    },
    Keyword {
        names: &["bounds"],
        takes: Name(|o, name| o.bounds_name = Some(name)),
        default: |o| or(o.bounds_name.as_ref(), FIRST_MET),
        meaning: "Which BOUNDS set of an MPS file",
    },
    Keyword {
        names: &["bndpush"],
        takes: Real(POSITIVE, |o, distance| o.bound_push = Some(distance)),
        default: |o| or(o.bound_push, AUTOMATIC),
        meaning: "Distance of the start from the bounds",
    },
    Keyword {
        names: &["honor_bnds"],
        takes: Flag(|o, on| o.honor_bounds = Some(on)),
        default: |o| or(o.honor_bounds.map(on_off), IF_NONLINEAR),
        meaning: "Evaluate the model only within the bounds",
    },
    Keyword {
        names: &["honor_bnds_init"],
        takes: Flag(|o, on| o.honor_bounds_at_start = Some(on)),
        default: |o| or(o.honor_bounds_at_start.map(on_off), IF_NONLINEAR),
        meaning: "Start within the bounds",
    },
    Keyword {
        names: &["ignore_initsol"],
        takes: Flag(|o, on| o.ignore_guesses = on),
        default: |o| on_off(o.ignore_guesses),
        meaning: "Ignore the model's primal and dual guesses",
    },
    Keyword {
        names: &["zero_initsol"],
        takes: Flag(|o, on| o.start_at_origin = on),
        default: |o| on_off(o.start_at_origin),
        meaning: "Start at the origin",
    },
    Keyword {
        names: &["steplen"],
        takes: Real((Excluded(0.0), Excluded(1.0)), |o, share| o.step_fraction = Some(share)),
        default: |o| or(o.step_fraction, AUTOMATIC),
        meaning: "Fraction of the step to the boundary that is taken",
    },
    Keyword {
        names: &["mufactor"],
        takes: Real((Included(0.0), Excluded(1.0)), |o, factor| o.mu_factor = Some(factor)),
        default: |o| or(o.mu_factor, AUTOMATIC),
        meaning: "Fixed factor on the barrier parameter at each iteration",
    },
    Keyword {
        names: &["pred_corr"],
        takes: Whole(between(-1.0, 1.0), |o, how| o.corrector = (how >= 0.0).then_some(how > 0.0)),
        default: |o| or(o.corrector.map(u8::from), "-1"),
        meaning: "The corrector: 0 off, 1 on, -1 automatic",
    },
    Keyword {
        names: &["convex"],
        takes: Flag(|o, on| o.assume_convex = on),
        default: |o| on_off(o.assume_convex),
        meaning: "Vouch that the model is convex, and skip the checks",
    },
    Keyword {
        names: &["presolve"],
        takes: Flag(|o, on| o.presolve = on),
        default: |o| on_off(o.presolve),
        meaning: "Simplify the model before solving it",
    },
    Keyword {
        names: &["lift"],
        takes: Flag(|o, on| o.lift = Some(on)),
        default: |o| or(o.lift.map(on_off), BY_COST),
        meaning: "Give each long linear form inside a nonlinear term a variable of its own, \
                  which keeps the Hessian sparse",
    },
    Keyword {
        names: &["reformulate"],
        takes: Flag(|o, on| o.reformulate = on),
        default: |o| on_off(o.reformulate),
        meaning: "Rewrite kinks, norms and exponentials in a stub as smooth rows and cones",
    },
    Keyword {
        names: &["polish"],
        takes: Flag(|o, on| o.polish = on),
        default: |o| on_off(o.polish),
        meaning: "Finish exactly, with the active bounds met and the other multipliers zero",
    },
    Keyword {
        names: &["run_sens"],
        takes: Flag(|o, on| o.run_sens = on),
        default: |o| on_off(o.run_sens),
        meaning: "Estimate the solution at the new parameters that sIPOPT's suffixes give",
    },
    Keyword {
        names: &["stderr"],
        takes: Flag(|o, on| o.standard_errors = on),
        default: |o| on_off(o.standard_errors),
        meaning: "Report the standard error of each variable of a fit",
    },
    Keyword {
        names: &["iisfind"],
        takes: Flag(|o, on| o.reports_conflict = on),
        default: |o| on_off(o.reports_conflict),
        meaning: "Report the rows and bounds of an infeasible model that conflict, also as .iis",
    },
    Keyword {
        names: &["rays"],
        takes: Whole(between(0.0, 3.0), |o, sum| o.rays = sum as u8),
        default: |o| o.rays.to_string(),
        meaning: "A sum of: 1 return .unbdd for an unbounded model, 2 return .dunbdd for an \
                  infeasible one",
    },
    Keyword {
        names: &["threads"],
        takes: Whole((Included(1.0), Unbounded), |o, count| o.threads = Some(count as usize)),
        default: |o| or(o.threads, "all cores"),
        meaning: "Most threads to use",
    },
    Keyword {
        names: &["timing"],
        takes: Whole(between(0.0, 3.0), |o, streams| o.timing = streams as u8),
        default: |o| o.timing.to_string(),
        meaning: "Print the times for input, solve, output and evaluations: 1 on standard \
                  output, 2 on standard error, 3 on both",
    },
    Keyword {
        names: &["wantsol"],
        takes: Whole(between(0.0, 15.0), |o, sum| o.wantsol = sum as u8),
        default: |o| o.wantsol.to_string(),
        meaning: "Without -AMPL, a sum of: 1 write STUB.sol, 2 print the variables, 4 print the \
                  duals, 8 leave out the message",
    },
    Keyword {
        names: &["mps"],
        takes: Flag(|o, on| o.stub_is_mps = on),
        default: |o| on_off(o.stub_is_mps),
        meaning: "Read STUB.spc, if there is one, and STUB.mps, as -m does",
    },
    Keyword {
        names: &["version"],
        takes: Flag(|o, on| o.show_version = on),
        default: |o| on_off(o.show_version),
        meaning: "Print the version",
    },
    Keyword {
        names: &["lp_only", "penalty", "sdp", "stablty", "lincons", "quadratic"],
        takes: Ignored,
        default: |_| "none".into(),
        meaning: "No effect. Accepted so that scripts for other versions of LOQO run",
    },
];

pub(super) const fn between(least: f64, most: f64) -> Range {
    (Included(least), Included(most))
}

/// Turning a flag off undoes that flag alone.
fn choose<T: PartialEq>(slot: &mut Option<T>, choice: T, on: bool) {
    if on {
        *slot = Some(choice);
    } else {
        slot.take_if(|chosen| *chosen == choice);
    }
}

fn chosen<T: PartialEq>(slot: Option<T>, choice: T, otherwise: &str) -> String {
    or(slot.map(|chosen| on_off(chosen == choice)), otherwise)
}

pub(super) fn or(value: Option<impl ToString>, otherwise: &str) -> String {
    value.map_or_else(|| otherwise.into(), |value| value.to_string())
}

pub(super) fn on_off(on: bool) -> String {
    if on { "on" } else { "off" }.into()
}

pub(super) fn scientific(value: f64) -> String {
    if value == 0.0 { "0".into() } else { format!("{value:e}") }
}
