//! The result as one JSON object, written as it is formed. Numbers that are not finite are null.

use std::io::{Result, Write};

use serde_json::{Value, json, to_writer};

use super::analysis::Analysis;
use super::job::Seconds;
use crate::model::{Conflict, Limit, Member, Model, Solution};
use crate::report::wording;

pub(super) fn write(
    out: &mut impl Write,
    model: &Model,
    solution: &Solution,
    analysis: &Analysis,
    message: &str,
    seconds: &Seconds,
) -> Result<()> {
    let mut object = Object { out, separator: '{' };
    let small: [(&str, Value); 13] = [
        ("status", wording(solution.status).0.into()),
        ("solve_result_num", solution.status.code().into()),
        ("objective", solution.objective.into()),
        ("dual_objective", solution.dual_objective.into()),
        ("iterations", solution.iterations.into()),
        ("read_seconds", seconds.read.into()),
        ("solve_seconds", seconds.solve.into()),
        ("primal_infeasibility", solution.primal_infeasibility.into()),
        ("dual_infeasibility", solution.dual_infeasibility.into()),
        ("nonconvex", solution.nonconvex.into()),
        ("global", solution.global.into()),
        ("message", message.into()),
        ("conflict", solution.conflict.as_ref().map(|found| conflict(model, found)).into()),
    ];
    for (key, value) in small {
        to_writer(object.key(key)?, &value)?;
    }
    for (key, values) in [
        ("x", Some(&solution.x)),
        ("duals", Some(&solution.duals)),
        ("reduced_costs", Some(&solution.reduced_costs)),
        ("row_values", Some(&solution.row_values)),
        ("farkas", solution.farkas.as_ref()),
        ("ray", solution.ray.as_ref()),
        ("standard_errors", analysis.standard_errors.as_ref()),
    ] {
        to_writer(object.key(key)?, &values)?;
    }
    let step = analysis.step.as_ref().map(
        |step| json!({ "x": step.x, "duals": step.duals, "reduced_costs": step.reduced_costs }),
    );
    to_writer(object.key("sensitivity")?, &step)?;
    for (key, names) in
        [("variable_names", &model.names.variables), ("row_names", &model.names.rows)]
    {
        to_writer(object.key(key)?, names)?;
    }
    writeln!(object.out, "}}")
}

struct Object<'a, W> {
    out: &'a mut W,
    /// What comes before the next key.
    separator: char,
}

impl<W: Write> Object<'_, W> {
    /// Writes a key, and returns where its value goes.
    fn key(&mut self, key: &str) -> Result<&mut W> {
        write!(self.out, "{}\"{key}\":", std::mem::replace(&mut self.separator, ','))?;
        Ok(self.out)
    }
}

fn conflict(model: &Model, conflict: &Conflict) -> Value {
    let describe = |member: &Member, name: &str| {
        let limit = match member.limit {
            Limit::Lower => "lower",
            Limit::Upper => "upper",
            Limit::Both => "both",
        };
        json!({ "index": member.index, "name": name, "limit": limit })
    };
    let rows = conflict.rows.iter().map(|row| describe(row, &model.row_name(row.index)));
    let bounds =
        conflict.bounds.iter().map(|bound| describe(bound, &model.variable_name(bound.index)));
    json!({
        "irreducible": conflict.irreducible,
        "rows": rows.collect::<Value>(),
        "bounds": bounds.collect::<Value>(),
    })
}
