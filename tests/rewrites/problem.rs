//! A model that is written out as a text stub, read back and solved.

use std::process::Command;

use loqo::{Options, Solution};

use crate::expression::Expr;

pub const NONE: f64 = f64::INFINITY;

#[derive(Clone, Default)]
pub struct Problem {
    bounds: Vec<(f64, f64)>,
    rows: Vec<(f64, Expr, f64)>,
    objective: Option<Expr>,
    maximises: bool,
    pub guesses: Vec<(usize, f64)>,
    pub units: Option<Units>,
}

/// What the stub's 1 is worth, for each variable, each row and the objective.
#[derive(Clone, Debug)]
pub struct Units {
    pub variables: Vec<f64>,
    pub rows: Vec<f64>,
    pub objective: f64,
    /// The stub has them as `scaling_factor` suffixes.
    pub are_declared: bool,
}

impl Problem {
    pub fn variable(&mut self, lower: f64, upper: f64) -> Expr {
        self.bounds.push((lower, upper));
        Expr::Variable(self.bounds.len() - 1)
    }

    pub fn variables(&mut self, count: usize, lower: f64, upper: f64) -> Vec<Expr> {
        (0..count).map(|_| self.variable(lower, upper)).collect()
    }

    pub fn free(&mut self) -> Expr {
        self.variable(-NONE, NONE)
    }

    pub fn at_most(&mut self, body: Expr, limit: f64) {
        self.rows.push((-NONE, body, limit));
    }

    pub fn at_least(&mut self, body: Expr, limit: f64) {
        self.rows.push((limit, body, NONE));
    }

    pub fn equal(&mut self, body: Expr, value: f64) {
        self.rows.push((value, body, value));
    }

    /// A new variable that is no less than any of the pieces.
    pub fn above(&mut self, pieces: impl IntoIterator<Item = Expr>) -> Expr {
        let top = self.free();
        pieces.into_iter().for_each(|piece| self.at_least(&top - piece, 0.0));
        top
    }

    pub fn above_magnitude(&mut self, entry: &Expr) -> Expr {
        self.above([entry.clone(), -entry.clone()])
    }

    pub fn minimise(&mut self, objective: Expr) {
        (self.objective, self.maximises) = (Some(objective), false);
    }

    pub fn maximise(&mut self, objective: Expr) {
        (self.objective, self.maximises) = (Some(objective), true);
    }

    pub fn units_from(&self, mut unit: impl FnMut() -> f64) -> Units {
        Units {
            variables: self.bounds.iter().map(|_| unit()).collect(),
            rows: self.rows.iter().map(|_| unit()).collect(),
            objective: unit(),
            are_declared: false,
        }
    }

    pub fn text(&self) -> String {
        let Units { variables, rows, objective, are_declared } =
            self.units.clone().unwrap_or_else(|| self.units_from(|| 1.0));
        let (n, m) = (variables.len(), rows.len());
        let mut text = format!(
            "g3 1 1 0\n{n} {m} 1 0 0\n{m} 1\n0 0\n{n} {n} {n}\n0 0 0 1\n0 0 0 0 0\n0 0\n0 0\n0 0 0 0 0\n"
        );
        for (kind, units) in [(4, &variables), (5, &rows), (6, &vec![objective])] {
            if are_declared && !units.is_empty() {
                text += &format!("S{kind} {} scaling_factor\n", units.len());
                text.extend(units.iter().enumerate().map(|(k, unit)| format!("{k} {unit:?}\n")));
            }
        }
        for (i, (_, body, _)) in self.rows.iter().enumerate() {
            text += &format!("C{i}\n{}", (body / rows[i]).text(&variables));
        }
        let goal = self.objective.clone().unwrap_or(0.0.into()) / objective;
        text += &format!(
            "O0 {}\n{}x{}\n",
            u8::from(self.maximises),
            goal.text(&variables),
            self.guesses.len()
        );
        text.extend(
            self.guesses.iter().map(|&(j, guess)| format!("{j} {:?}\n", guess / variables[j])),
        );
        text += if m > 0 { "r\n" } else { "" };
        text.extend(
            self.rows.iter().zip(rows).map(|(row, unit)| limits(row.0 / unit, row.2 / unit)),
        );
        text += "b\n";
        text.extend(
            self.bounds
                .iter()
                .zip(variables)
                .map(|(bounds, unit)| limits(bounds.0 / unit, bounds.1 / unit)),
        );
        text
    }

    fn stub(&self) -> tempfile::NamedTempFile {
        let file = tempfile::NamedTempFile::with_suffix(".nl").unwrap();
        std::fs::write(&file, self.text()).unwrap();
        file
    }

    pub fn solve(&self) -> Solution {
        self.solve_with("")
    }

    pub fn solve_with(&self, keywords: &str) -> Solution {
        let options: Options = format!("threads=1 {keywords}").parse().unwrap();
        loqo::solve(&loqo::read_stub(self.stub(), &options).unwrap(), &options).unwrap()
    }

    /// What the executable prints.
    pub fn run(&self, argument: &str) -> String {
        let (stub, mut command) = (self.stub(), Command::new(env!("CARGO_BIN_EXE_loqo")));
        let output =
            command.env_remove("loqo_options").arg(stub.path()).args(argument.split(' ')).output();
        String::from_utf8(output.unwrap().stdout).unwrap()
    }
}

fn limits(lower: f64, upper: f64) -> String {
    match (lower.is_finite(), upper.is_finite()) {
        _ if lower == upper => format!("4 {lower:?}\n"),
        (true, true) => format!("0 {lower:?} {upper:?}\n"),
        (false, true) => format!("1 {upper:?}\n"),
        (true, false) => format!("2 {lower:?}\n"),
        (false, false) => "3\n".into(),
    }
}
