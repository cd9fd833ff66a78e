//! Writes small stubs in every form, and evaluates them without any of the product's code.

/// Expressions are the format's tokens with spaces between them, such as `o54 3 v0 v1 n2`.
#[derive(Clone, Debug, Default)]
pub struct Sample {
    pub variables: usize,
    pub imports: Vec<&'static str>,
    /// Each also gets the linear part `v0 / 2` if `has_linear_parts`.
    pub defined: Vec<String>,
    pub objectives: Vec<String>,
    /// Each is to lie between -1 and 9.
    pub rows: Vec<String>,
    /// Adds `(j + 1) x[j]` for each `j` to every row and objective.
    pub has_linear_parts: bool,
    /// Has no k segment, and so gives each entry of the Jacobian its place.
    pub lacks_column_counts: bool,
}

enum Field {
    Letter(char),
    Integer(i64),
    Opcode(i64),
    Real(f64),
    Name(&'static str),
    String(String),
}

use Field::{Integer, Letter, Real};

impl Sample {
    pub fn new(variables: usize, objective: &str, rows: &[&str]) -> Self {
        let rows = rows.iter().map(|row| row.to_string()).collect();
        Self { variables, objectives: vec![objective.into()], rows, ..Self::default() }
    }

    pub fn text(&self) -> String {
        let mut text = self.header('g', 0);
        for record in self.records() {
            let fields = record.iter().map(|field| match field {
                Letter(letter @ '0'..='9') => format!("{letter} "),
                Letter(letter) => letter.to_string(),
                Integer(value) | Field::Opcode(value) => format!("{value} "),
                Real(value) => format!("{value:?} "),
                Field::Name(name) => name.to_string(),
                Field::String(text) => format!("{}:{text}", text.len()),
            });
            text += fields.collect::<String>().trim_end();
            text += "\n";
        }
        text
    }

    /// `form` is `b`, `z` or `h`.
    pub fn binary(&self, form: char, big_endian: bool) -> Vec<u8> {
        let mut bytes = self.header(form, 1 + usize::from(big_endian)).into_bytes();
        let sized = |value: i64, width: usize| match big_endian {
            true => value.to_be_bytes()[8 - width..].to_vec(),
            false => value.to_le_bytes()[..width].to_vec(),
        };
        let integer = |value| sized(value, if form == 'h' { 8 } else { 4 });
        for field in self.records().into_iter().flatten() {
            bytes.extend(match field {
                Letter(letter) => vec![letter as u8],
                Integer(value) => integer(value),
                Field::Opcode(value) => sized(value, if form == 'b' { 4 } else { 2 }),
                Real(value) => sized(value.to_bits() as i64, 8),
                Field::Name(name) => [sized(name.len() as i64, 4), name.into()].concat(),
                Field::String(text) => [integer(text.len() as i64), text.into()].concat(),
            });
        }
        bytes
    }

    fn header(&self, form: char, arithmetic: usize) -> String {
        let (n, m, objectives) = (self.variables, self.rows.len(), self.objectives.len());
        format!(
            "{form}3 1 1 0\t# problem\n {n} {m} {objectives} 0 0\n {m} {objectives}\n 0 0\n \
             {n} {n} {n}\n 0 {} {arithmetic} 1\n 0 0 0 0 0\n {} {}\n 0 0\n {} 0 0 0 0\n",
            self.imports.len(),
            n * m,
            n * objectives,
            self.defined.len()
        )
    }

    fn coefficient(&self, j: usize) -> f64 {
        if self.has_linear_parts { j as f64 + 1.0 } else { 0.0 }
    }

    fn records(&self) -> Vec<Vec<Field>> {
        let (n, m) = (self.variables, self.rows.len());
        let integers = |values: &[usize]| values.iter().map(|&v| Integer(v as i64)).collect();
        let record = |letter, values: &[usize]| {
            let mut fields: Vec<_> = integers(values);
            fields.insert(0, Letter(letter));
            fields
        };
        let mut records = Vec::new();
        for (k, name) in self.imports.iter().enumerate() {
            let index = Integer(k as i64);
            records.push(vec![Letter('F'), index, Integer(1), Integer(-1), Field::Name(name)]);
        }
        for (k, body) in self.defined.iter().enumerate() {
            records.push(record('V', &[n + k, self.has_linear_parts.into(), 0]));
            records.extend(self.has_linear_parts.then(|| vec![Integer(0), Real(0.5)]));
            records.extend(tokens(body));
        }
        for (i, body) in self.rows.iter().enumerate() {
            records.push(record('C', &[i]));
            records.extend(tokens(body));
        }
        for (k, body) in self.objectives.iter().enumerate() {
            records.push(record('O', &[k, k % 2]));
            records.extend(tokens(body));
        }
        if n > 0 {
            records.extend([record('x', &[1]), vec![Integer(0), Real(0.25)]]);
        }
        if m > 0 {
            records.extend([record('d', &[1]), vec![Integer(0), Real(-2.0)], record('r', &[])]);
        }
        records.extend((0..m).map(|_| vec![Letter('0'), Real(-1.0), Real(9.0)]));
        records.push(record('b', &[]));
        records.extend((0..n).map(|_| vec![Letter('2'), Real(-1e30)]));
        if !self.lacks_column_counts {
            records.push(vec![Letter('k'), Integer(n as i64 - 1)]);
            records.extend((1..n).map(|j| integers(&[j * m])));
        }
        for (letter, count) in [('J', m), ('G', self.objectives.len())] {
            for k in 0..count {
                records.push(record(letter, &[k, n]));
                for j in 0..n {
                    let has_place = letter == 'J' && self.lacks_column_counts;
                    let mut entry: Vec<_> = integers(&[j]);
                    entry.extend(has_place.then_some(Integer((j * m + k) as i64)));
                    entry.push(Real(self.coefficient(j)));
                    records.push(entry);
                }
            }
        }
        records
    }

    /// The first objective, then the rows. Any call is taken to be of `logistic`.
    pub fn evaluate(&self, x: &[f64]) -> Vec<f64> {
        let linear: f64 = (0..self.variables).map(|j| self.coefficient(j) * x[j]).sum();
        let mut values = x.to_vec();
        for body in &self.defined {
            let value = evaluate(&mut body.split_whitespace(), &values);
            values.push(value + self.coefficient(0) * x[0] / 2.0);
        }
        let bodies = self.objectives.iter().take(1).chain(&self.rows);
        bodies.map(|body| linear + evaluate(&mut body.split_whitespace(), &values)).collect()
    }
}

/// A call is written `f0,2`, and a string `htext`.
fn tokens(body: &str) -> impl Iterator<Item = Vec<Field>> {
    body.split_whitespace().map(|token| {
        let (letter, rest) = (token.chars().next().unwrap(), &token[1..]);
        let integers = rest.split(',').map(|word| Integer(word.parse().unwrap()));
        match letter {
            'o' => vec![Letter('o'), Field::Opcode(rest.parse().unwrap())],
            'n' => vec![Letter('n'), Real(rest.parse().unwrap())],
            'h' => vec![Letter('h'), Field::String(rest.into())],
            'v' | 'f' => [Letter(letter)].into_iter().chain(integers).collect(),
            _ => vec![Integer(token.parse().unwrap())],
        }
    })
}

fn evaluate<'a>(tokens: &mut impl Iterator<Item = &'a str>, values: &[f64]) -> f64 {
    let (letter, rest) = tokens.next().unwrap().split_at(1);
    let code: usize = match letter {
        "n" => return rest.parse().unwrap(),
        "v" => return values[rest.parse::<usize>().unwrap()],
        "f" => return 1.0 / (1.0 + (-evaluate(tokens, values)).exp()),
        _ => rest.parse().unwrap(),
    };
    let count = match code {
        11 | 12 | 54 => tokens.next().unwrap().parse().unwrap(),
        64 => 2 * tokens.next().unwrap().parse::<usize>().unwrap(),
        35 => 3,
        0..=6 | 20..=30 | 48 => 2,
        _ => 1,
    };
    let operands: Vec<f64> = (0..count).map(|_| evaluate(tokens, values)).collect();
    match (code, &operands[..]) {
        (0 | 54, _) => operands.iter().sum(),
        (1, &[a, b]) => a - b,
        (2, &[a, b]) => a * b,
        (3, &[a, b]) => a / b,
        (5, &[a, b]) => a.powf(b),
        (6, &[a, b]) => (a - b).max(0.0),
        (11, _) => operands.iter().copied().fold(f64::INFINITY, f64::min),
        (12, _) => operands.iter().copied().fold(f64::NEG_INFINITY, f64::max),
        (15, &[a]) => a.abs(),
        (16, &[a]) => -a,
        (22, &[a, b]) => f64::from(a < b),
        (35, &[condition, a, b]) => [b, a][usize::from(condition != 0.0)],
        (37, &[a]) => a.tanh(),
        (39, &[a]) => a.sqrt(),
        (41, &[a]) => a.sin(),
        (43, &[a]) => a.ln(),
        (44, &[a]) => a.exp(),
        (46, &[a]) => a.cos(),
        (48, &[a, b]) => a.atan2(b),
        (49, &[a]) => a.atan(),
        (64, &[left, corner, right, x]) => {
            let rise = |x: f64| (x - corner) * if x < corner { left } else { right };
            rise(x) - rise(0.0)
        }
        _ => panic!("the tests do not evaluate o{code}"),
    }
}

/// A linear form in all of `n` variables, one of a family numbered by `k`.
pub fn form(n: usize, k: usize) -> String {
    let terms = (0..n).map(|j| format!(" o2 n{} v{j}", ((k * n + j) as f64).sin() + 1.5));
    format!("o54 {n}{}", terms.collect::<String>())
}
