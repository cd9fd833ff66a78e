//! The result message, which AMPL shows as `solve_message`.

use super::number::{counted, general};
use crate::files::printable;
use crate::model::{Conflict, Derivatives, Failure, Limit, Member, Model, Solution, Status};

/// The figures of an objective, unless `objective_precision` says otherwise.
const FIGURES: usize = 10;
/// More members of a conflict than fit on a screen explain nothing.
const MOST_MEMBERS: usize = 20;

pub(super) const INDEFINITE: &str = "warning: Q is not semidefinite (positive to minimise, negative to maximise), so the model is not convex";

const HIDDEN_INTEGERS: &str =
    "AMPL also makes integer variables for a domain with gaps, such as {0} union interval[2,5]";

/// What the message needs to know beyond the model and its solution.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Remarks<'a> {
    /// Of the objectives; 0 for as many as tell them apart.
    pub figures: Option<usize>,
    pub integers: usize,
    /// AMPL wrote the model, and so may have made the integers.
    pub is_from_ampl: bool,
    /// Special ordered sets were ignored, and the point is known to break one.
    pub has_sos: bool,
    pub breaks_sos: bool,
    /// The constructs in use that have kinks or jumps.
    pub nonsmooth: &'a [&'a str],
    /// Q was found not to be semidefinite.
    pub indefinite: bool,
}

impl Remarks<'_> {
    /// Whether something in the model was ignored.
    pub fn is_relaxed(&self) -> bool {
        self.integers > 0 || self.has_sos
    }
}

/// A status in the message, and as the last line of the log.
pub(crate) fn wording(status: Status) -> (&'static str, &'static str) {
    match status {
        Status::Optimal => ("optimal solution", "OPTIMAL SOLUTION FOUND"),
        Status::Suboptimal => ("suboptimal solution", "SUBOPTIMAL SOLUTION FOUND"),
        Status::Infeasible => ("primal infeasible", "PRIMAL INFEASIBLE"),
        Status::DualInfeasible => ("dual infeasible", "DUAL INFEASIBLE"),
        Status::LocallyInfeasible => {
            ("primal and/or dual infeasible", "PRIMAL and/or DUAL INFEASIBLE")
        }
        Status::InconsistentEquations => (
            "primal infeasible -- inconsistent equations",
            "PRIMAL INFEASIBLE -- INCONSISTENT EQUATIONS",
        ),
        Status::Unbounded => ("primal unbounded", "DUAL INFEASIBLE -- PRIMAL UNBOUNDED"),
        Status::IterationLimit => ("iteration limit", "ITERATION LIMIT"),
        Status::TimeLimit => ("time limit", "TIME LIMIT"),
        Status::Interrupted => ("interrupted", "INTERRUPTED"),
        Status::ResourceLimit => ("resource limit", "RESOURCE LIMIT"),
        Status::NumericalFailure => ("numerical failure", "NUMERICAL FAILURE"),
        Status::CannotEvaluate => ("cannot evaluate the model", "CANNOT EVALUATE THE MODEL"),
        Status::Unsupported => ("unsupported model", "UNSUPPORTED MODEL"),
    }
}

/// What `loqo -!` prints.
#[cfg(feature = "cli")]
pub(crate) fn result_codes() -> String {
    use Status::*;
    let statuses = [
        Optimal,
        Suboptimal,
        Infeasible,
        DualInfeasible,
        LocallyInfeasible,
        InconsistentEquations,
        Unbounded,
        IterationLimit,
        TimeLimit,
        Interrupted,
        ResourceLimit,
        NumericalFailure,
        CannotEvaluate,
        Unsupported,
    ];
    statuses.map(|status| format!("{:3}  {}\n", status.code(), wording(status).0)).concat()
}

/// The message, with no line end after its last line.
pub(crate) fn message(model: &Model, solution: &Solution, remarks: &Remarks<'_>) -> String {
    use Status::{Interrupted, IterationLimit, NumericalFailure, Optimal, Suboptimal, TimeLimit};
    let status = solution.status;
    let iterations = counted(solution.iterations, "iteration");
    let mut lines = vec![format!("LOQO: {} ({iterations})", wording(status).0)];
    let is_optimum = matches!(status, Optimal | Suboptimal);
    let is_unfinished =
        matches!(status, IterationLimit | TimeLimit | Interrupted | NumericalFailure);
    if (is_optimum || is_unfinished) && !solution.objective.is_nan() {
        let figures = remarks.figures.unwrap_or(FIGURES);
        lines.push(format!("primal objective {}", general(solution.objective, figures)));
        lines.push(format!("  dual objective {}", general(solution.dual_objective, figures)));
    }
    if is_unfinished && solution.primal_infeasibility.is_finite() {
        let infeasibility = general(solution.primal_infeasibility, 2);
        lines.push(format!("the best point found has relative infeasibility {infeasibility}"));
    }
    if remarks.indefinite {
        lines.push(INDEFINITE.into());
    }
    if is_optimum && solution.nonconvex {
        lines.push("the model is not convex, so the optimum is local".into());
    }
    let is_global = status == Optimal && solution.global && !remarks.is_relaxed();
    if is_global && (model.nonlinear.is_some() || model.quadratic.nonzeros() > 0) {
        lines.push("the model is convex, so the optimum is global".into());
    }
    if is_optimum && solution.derivatives != Derivatives::Second {
        let means =
            if solution.derivatives == Derivatives::First { "" } else { ", by differences" };
        lines.push(format!("without a Hessian, only first-order conditions were verified{means}"));
    }
    if status == Status::LocallyInfeasible {
        lines.push(
            "the model is locally infeasible: no point near this one violates the rows less, \
             but another start may find a feasible one"
                .into(),
        );
    }
    if let Some(conflict) = &solution.conflict {
        lines.extend(conflict_lines(model, conflict));
    }
    lines.extend(solution.failure.iter().map(|failure| cause(model, failure)));
    let is_bug = matches!(solution.failure, Some(Failure::Internal(_)));
    if !is_bug && !matches!(status, Optimal | Status::Unsupported) {
        lines.extend(nonsmooth_lines(remarks.nonsmooth));
    }
    let jumps: Vec<&str> =
        remarks.nonsmooth.iter().copied().filter(|name| !is_kink(name)).collect();
    if status == Optimal && !is_global && !jumps.is_empty() {
        lines.push(format!(
            "the model uses {}, so the optimum is that of one smooth piece",
            jumps.join(", ")
        ));
    }
    if remarks.integers > 0 {
        lines.push(format!("ignoring integrality of {} variables", remarks.integers));
        if is_optimum {
            lines.push("so the optimum is that of the relaxation".into());
        }
        if remarks.is_from_ampl {
            lines.push(HIDDEN_INTEGERS.into());
        }
    }
    if remarks.has_sos {
        lines.push("ignoring special ordered sets (SOS)".into());
    }
    if is_optimum && remarks.breaks_sos {
        lines.push("the point breaks a set, so it solves only the relaxation".into());
    }
    lines.iter().map(|line| printable(line)).collect::<Vec<_>>().join("\n")
}

fn conflict_lines(model: &Model, conflict: &Conflict) -> Vec<String> {
    let Conflict { rows, bounds, irreducible } = conflict;
    let members = [(rows.len(), "row"), (bounds.len(), "bound")].into_iter();
    let members = members.filter(|(count, _)| *count > 0).map(|(count, noun)| counted(count, noun));
    let kind = if *irreducible { "an irreducible conflict" } else { "a conflict" };
    let mut lines = vec![format!("{kind} of {}:", members.collect::<Vec<_>>().join(" and "))];

    let rows = rows.iter().map(|member @ &Member { index: i, .. }| {
        let limits = (model.row_lower[i], model.row_upper[i]);
        format!("  row {}", inequality(&model.row_name(i), member, limits))
    });
    let bounds = bounds.iter().map(|member @ &Member { index: j, .. }| {
        let limits = (model.lower[j], model.upper[j]);
        format!("  bound {}", inequality(&model.variable_name(j), member, limits))
    });
    let hidden = (rows.len() + bounds.len()).saturating_sub(MOST_MEMBERS);
    lines.extend(rows.chain(bounds).take(MOST_MEMBERS));
    if hidden > 0 {
        lines.push(format!("  and {hidden} more; the suffix .iis and --json have them all"));
    }
    lines
}

fn inequality(name: &str, member: &Member, (lower, upper): (f64, f64)) -> String {
    let [low, high] = [lower, upper].map(|bound| general(bound, FIGURES));
    match member.limit {
        _ if lower == upper => format!("{name} = {low}"),
        Limit::Lower => format!("{name} >= {low}"),
        Limit::Upper => format!("{name} <= {high}"),
        Limit::Both => format!("{name} >= {low} and <= {high}"),
    }
}

fn cause(model: &Model, failure: &Failure) -> String {
    match failure {
        Failure::Evaluation(error) if error.aborts => format!("aborted by the caller: {error}"),
        Failure::Evaluation(error) => {
            let place = match (error.row, &model.names.objective) {
                (Some(row), _) => format!("row {}", model.row_name(row)),
                (None, Some(name)) => format!("the objective {name}"),
                (None, None) => "the objective".into(),
            };
            format!("cannot evaluate {place}: {error}; give a start or bounds where it is defined")
        }
        Failure::Memory { bytes } => {
            let (unit, size) = if *bytes >= 1_000_000_000 { ("GB", 1e9) } else { ("MB", 1e6) };
            let size = *bytes as f64 / size;
            format!("the factor needs {size:.1} {unit} of memory, which is more than is available")
        }
        Failure::OutOfMemory => "the solver ran out of memory".into(),
        Failure::Differences => {
            "differences do not settle, so the functions are noisy or not smooth here".into()
        }
        Failure::Diverging => "the iterates grow without limit; the model may be unbounded".into(),
        Failure::Unsupported(construct) => construct.clone(),
        Failure::Internal(text) => {
            format!(
                "internal error: {text}; this is a bug in loqo, so please report it with the model"
            )
        }
    }
}

/// The other nonsmooth constructs can jump.
fn is_kink(name: &&str) -> bool {
    matches!(*name, "abs" | "min" | "max" | "less" | "piecewise-linear")
}

fn nonsmooth_lines(constructs: &[&str]) -> Vec<String> {
    let (kinks, jumps): (Vec<&str>, Vec<&str>) = constructs.iter().copied().partition(is_kink);
    let advice = [
        (
            kinks,
            "write each with an extra variable and inequalities, as t >= x and t >= -x for abs(x)",
        ),
        (jumps, "use a smooth approximation, solve each case apart, or use a mixed-integer solver"),
    ];
    let advice = advice.into_iter().filter(|(names, _)| !names.is_empty());
    advice
        .map(|(names, advice)| {
            format!("the model is not smooth: it uses {}; {advice}", names.join(", "))
        })
        .collect()
}
