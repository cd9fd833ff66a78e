//! The file that Ipopt's `output_file` names, in the layout that Pyomo and IDAES parse.

use std::io::{Result, Write};

use super::message::wording;
use super::number::scientific;
use crate::model::{Iteration, Solution};

const HEADING: &str =
    "iter    objective    inf_pr   inf_du lg(mu)  ||d||  lg(rg) alpha_du alpha_pr  ls";

/// The iterations so far, in Ipopt's columns. What we do not measure is a dash.
#[derive(Default)]
pub(crate) struct Summary {
    lines: Vec<String>,
}

impl Summary {
    pub fn record(&mut self, now: &Iteration<'_>) {
        let measures = [now.objective, now.primal_infeasibility, now.dual_infeasibility];
        self.lines.push(line(
            now.number,
            measures,
            [now.mu, now.shift],
            [now.dual_step, now.primal_step],
        ));
    }

    /// `seconds` are those of the whole solve, and of the evaluations in it.
    #[cfg_attr(not(feature = "cli"), expect(dead_code, reason = "only the executable writes it"))]
    pub fn write(
        &self,
        out: &mut dyn Write,
        solution: &Solution,
        seconds: (f64, f64),
    ) -> Result<()> {
        writeln!(
            out,
            "This is LOQO {}, writing Ipopt's layout.\n\n{HEADING}",
            env!("CARGO_PKG_VERSION")
        )?;
        self.lines.iter().try_for_each(|line| writeln!(out, "{line}"))?;
        // Parsers look for the last iteration two lines above the count, even if presolve left none.
        if self.lines.is_empty() {
            let measures =
                [solution.objective, solution.primal_infeasibility, solution.dual_infeasibility];
            writeln!(out, "{}", line(0, measures, [0.0; 2], [0.0; 2]))?;
        }
        let (rest, evaluation) = ((seconds.0 - seconds.1).max(0.0), seconds.1);
        writeln!(out, "\nNumber of Iterations....: {}\n", solution.iterations)?;
        writeln!(out, "Total CPU secs in IPOPT (w/o function evaluations)   = {rest:10.3}")?;
        writeln!(out, "Total CPU secs in NLP function evaluations           = {evaluation:10.3}")?;
        writeln!(out, "\nEXIT: {}", wording(solution.status).0)
    }
}

fn line(
    number: usize,
    [objective, primal, dual]: [f64; 3],
    logarithms: [f64; 2],
    steps: [f64; 2],
) -> String {
    let [mu, shift] = logarithms
        .map(|value| if value > 0.0 { format!("{:.1}", value.log10()) } else { "-".into() });
    let [primal, dual, dual_step, primal_step] =
        [primal, dual, steps[0], steps[1]].map(|value| scientific(value, 2));
    let objective = scientific(objective, 7);
    format!(
        "{number:4} {objective:>14} {primal:>8} {dual:>8} {mu:>5} {:>8} {shift:>5} {dual_step:>8} {primal_step:>8}   -",
        "-"
    )
}
