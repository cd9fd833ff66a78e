//! Equations that only define a variable, such as `d = abs(r)`. If the rest of the model pushes that
//! variable one way, the equation may be an inequality, and its kinks an epigraph.
//!
//! A pass from the objective down settles each node once all its uses are settled. A variable whose one
//! unsettled use is a linear term of an equation is defined by it, and hands its push on to that row.

use super::{Push, Setting, epigraph};
use crate::expression::allowance::Allowance;
use crate::expression::curvature::Prover;
use crate::expression::range::{Range, Ranges};
use crate::expression::{Graph, Id, Kind, Term, Walker, atoms, monotony, values};

/// A sign is handed on through at most so many nested definitions.
const SIGN_ROUNDS: usize = 8;

/// The model's linear terms, and the variables and rows whose values matter both ways.
pub struct Linear<'a> {
    pub cost: &'a [f64],
    pub rows: &'a [Vec<Term>],
    pub paired_variables: &'a [usize],
    pub paired_rows: &'a [usize],
}

#[derive(Clone, Copy)]
enum Step {
    Node(Id),
    Variable { variable: Id, row: usize, coefficient: f64, push: Push },
}

pub struct Definitions {
    /// Each comes before what it is computed from.
    steps: Vec<Step>,
    /// Rows with their new bounds, and likewise variables.
    pub rows: Vec<(usize, Range)>,
    pub bounds: Vec<(usize, Range)>,
    /// Rows, with their variables, that only report a value on which nothing depends.
    pub reports: Vec<(usize, usize)>,
    /// Some term that gains has a kink or a tip, and is not merely a norm that stays above zero.
    pub has_kink: bool,
}

/// The range of a sum, from which one term can be taken out again.
#[derive(Clone, Copy, Default)]
struct Total {
    /// For each end, the sum of the finite parts and the number of infinite ones.
    ends: [(f64, i32); 2],
}

impl Total {
    fn with(mut self, part: Range, count: i32) -> Self {
        for (end, value) in self.ends.iter_mut().zip([part.low, part.high]) {
            if value.is_finite() { end.0 += f64::from(count) * value } else { end.1 += count }
        }
        self
    }

    /// What the sum's being zero leaves for a variable in it, whose range was `own`.
    fn solved_for(self, coefficient: f64, own: Range) -> Range {
        let [low, high] = self.with(own.scaled(coefficient), -1).ends;
        let end = |(sum, infinite): (f64, i32), side: f64| {
            if infinite > 0 { side * f64::INFINITY } else { sum }
        };
        Range::new(end(low, -1.0), end(high, 1.0)).scaled(-coefficient.recip())
    }
}

struct Pass<'a> {
    setting: &'a Setting<'a>,
    linear: &'a Linear<'a>,
    terms: Vec<&'a [Term]>,
    ranges: Ranges,
    pushes: Vec<Push>,
    /// The unsettled uses of each node. For a variable, how many of them are linear, and the sum of their rows.
    uses: Vec<usize>,
    linear_uses: Vec<(usize, usize)>,
    pending: Vec<Id>,
}

impl Definitions {
    /// `None` unless some kink or norm becomes an epigraph.
    pub fn find(setting: &Setting<'_>, linear: &Linear<'_>) -> Option<Self> {
        let (graph, allowance) = (setting.graph, Allowance::new(setting.graph));
        let [has_kink, is_sharp] = with_kinks(graph, &allowance);
        let mut terms = vec![&[][..]; setting.rows.len()];
        setting.functions.rows.iter().for_each(|(i, own)| terms[*i] = own);
        let mut is_equation: Vec<bool> =
            setting.rows.iter().map(|row| row.0.only_value().is_some()).collect();
        linear.paired_rows.iter().for_each(|&i| is_equation[i] = false);
        let is_kinked = |term: &Term| has_kink[term.0 as usize];
        (0..terms.len()).find(|&i| is_equation[i] && terms[i].iter().any(is_kinked))?;
        let mut pass = Pass::new(setting, linear, terms);
        let mut signed = setting.bounds.to_vec();
        for _ in 0..SIGN_ROUNDS {
            if !pass.imply_signs(&is_equation, &mut signed) {
                break;
            }
            pass.ranges = Ranges::new(graph, &signed);
        }
        let is_nonlinear: Vec<bool> =
            (0..signed.len()).map(|j| pass.uses[j] > pass.linear_uses[j].0).collect();
        let ranges = Ranges::new(graph, &signed);
        let mut prover = Prover::new(graph, &ranges, &allowance);
        let steps = pass.settle(is_equation, &mut prover);
        let (mut rows, mut bounds, mut reports, mut gains) =
            (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        for &step in &steps {
            let Step::Variable { variable, row, coefficient, push } = step else { continue };
            let (own, j) = (pass.terms[row], variable as usize);
            // The row may fall below its value if the sign is 1, so its terms should then be convex.
            let Some(sign) = push.times(-coefficient).sign() else {
                gains.extend(own.iter().copied().filter(is_kinked));
                reports.push((row, j));
                continue;
            };
            let before = gains.len();
            gains.extend(
                own.iter().copied().filter(|term| is_kinked(term) && prover.sum(&[*term], sign)),
            );
            if gains.len() == before && (own.is_empty() || !prover.sum(own, sign)) {
                continue;
            }
            let value = setting.rows[row].0.low;
            rows.push((row, Range::new(f64::NEG_INFINITY, sign * value).scaled(sign)));
            // A bound that the definition implies would only take a share of the row's dual.
            let (way, range) = (-sign * coefficient.signum(), setting.bounds[j]);
            let implied = pass.total(row).solved_for(coefficient, signed[j]).scaled(way).low
                >= range.scaled(way).low;
            let open = Range { low: f64::NEG_INFINITY, ..range.scaled(way) }.scaled(way);
            bounds.extend((implied && !is_nonlinear[j]).then_some((j, open)));
        }
        // What was proved of the functions of a variable holds only while it keeps its sign.
        let changed =
            (0..signed.len()).filter(|&j| is_nonlinear[j] && signed[j] != setting.bounds[j]);
        bounds.extend(changed.map(|j| (j, signed[j])));
        let has_kink = gains.iter().any(|term| is_sharp[term.0 as usize]);
        (!gains.is_empty()).then_some(Self { steps, rows, bounds, reports, has_kink })
    }

    /// The rows that define a variable.
    pub fn equations(&self) -> impl Iterator<Item = usize> {
        self.steps.iter().filter_map(|step| match step {
            Step::Variable { row, .. } => Some(*row),
            Step::Node(_) => None,
        })
    }

    /// Gives each defined variable the value of its definition. That moves it only the way that it is pushed.
    pub fn complete(&self, setting: &Setting<'_>, linear: &Linear<'_>, x: &mut [f64]) {
        let (graph, mut scratch) = (setting.graph, Vec::new());
        let mut terms = vec![&[][..]; setting.rows.len()];
        setting.functions.rows.iter().for_each(|(i, own)| terms[*i] = own);
        let mut nodes = values::at(graph, x);
        for &step in self.steps.iter().rev() {
            match step {
                Step::Node(id) => {
                    nodes[id as usize] = values::of(graph, id, x, &nodes, &mut scratch)
                }
                Step::Variable { variable, row, coefficient, .. } => {
                    let others =
                        linear.rows[row].iter().chain(terms[row]).filter(|term| term.0 != variable);
                    let parts = others.map(|&(id, weight)| weight * nodes[id as usize]);
                    let (sum, size) =
                        parts.fold((0.0, 0.0), |(sum, size), part| (sum + part, size + part.abs()));
                    let (j, range) = (variable as usize, setting.bounds[variable as usize]);
                    let value = (setting.rows[row].0.low - sum) / coefficient + 0.0;
                    // A variable on its bound stays there, unless more than rounding says otherwise.
                    let stays = [range.low, range.high].contains(&x[j])
                        && (coefficient * (value - x[j])).abs() <= f64::EPSILON.sqrt() * size;
                    if value.is_finite() && !stays {
                        x[j] = value.max(range.low).min(range.high);
                        nodes[j] = x[j];
                    }
                }
            }
        }
    }
}

/// For each node, whether it has a kink or a norm in it, and whether it has a kink or a norm that can vanish.
fn with_kinks(graph: &Graph, allowance: &Allowance) -> [Vec<bool>; 2] {
    let mut has = [vec![false; graph.len()], vec![false; graph.len()]];
    for id in graph.nodes() {
        let norm = atoms::norm(graph, allowance, id);
        let has_tip = norm
            .as_ref()
            .is_some_and(|entries| entries.iter().all(|entry| !entry.terms.is_empty()));
        for (has, is_one) in has.iter_mut().zip([norm.is_some(), has_tip]) {
            has[id as usize] = is_one
                || matches!(graph.kind(id), Kind::Operation(operator) if epigraph::is_kink(operator))
                || graph.operands(id).iter().any(|&operand| has[operand as usize]);
        }
    }
    has
}

impl<'a> Pass<'a> {
    fn new(setting: &'a Setting<'a>, linear: &'a Linear<'a>, terms: Vec<&'a [Term]>) -> Self {
        let graph = setting.graph;
        let (mut uses, mut linear_uses) =
            (vec![0; graph.len()], vec![(0, 0); setting.bounds.len()]);
        let mut walker = Walker::new(graph);
        let operands = walker
            .reach(graph, setting.functions.roots())
            .iter()
            .flat_map(|&id| graph.operands(id));
        operands.copied().chain(setting.functions.roots()).for_each(|id| uses[id as usize] += 1);
        for (i, row) in linear.rows.iter().enumerate() {
            for j in row.iter().map(|term| term.0 as usize) {
                uses[j] += 1;
                linear_uses[j] = (linear_uses[j].0 + 1, linear_uses[j].1 + i);
            }
        }
        let (ranges, pushes) =
            (Ranges::new(graph, setting.bounds), vec![Push::default(); graph.len()]);
        let pending = (0..graph.nodes().start).filter(|&j| uses[j as usize] == 1).collect();
        Self { setting, linear, terms, ranges, pushes, uses, linear_uses, pending }
    }

    /// The range of an equation's body less its value.
    fn total(&self, row: usize) -> Total {
        let parts = self.linear.rows[row].iter().chain(self.terms[row]);
        let start = Total::default().with(self.setting.rows[row].0.scaled(-1.0), 1);
        parts.fold(start, |total, &(id, weight)| total.with(self.ranges.of(id).scaled(weight), 1))
    }

    /// Bounds by zero each variable whose sign a nonlinear equation fixes. Returns whether there was one.
    fn imply_signs(&self, is_equation: &[bool], bounds: &mut [Range]) -> bool {
        let mut has_changed = false;
        for &(row, _) in self.setting.functions.rows.iter().filter(|row| is_equation[row.0]) {
            let total = self.total(row);
            for &(j, coefficient) in &self.linear.rows[row] {
                let own = &mut bounds[j as usize];
                let implied = total.solved_for(coefficient, self.ranges.of(j));
                if let Some(sign) = implied.sign().filter(|_| own.sign().is_none()) {
                    *(if sign > 0.0 { &mut own.low } else { &mut own.high }) = 0.0;
                    has_changed = true;
                }
            }
        }
        has_changed
    }

    fn settle(&mut self, mut is_open: Vec<bool>, prover: &mut Prover<'_>) -> Vec<Step> {
        let (setting, graph) = (self.setting, self.setting.graph);
        for (push, &cost) in self.pushes.iter_mut().zip(self.linear.cost) {
            *push = Push::towards(setting.sense * cost);
        }
        self.linear.paired_variables.iter().for_each(|&j| self.pushes[j] = Push::BOTH);
        setting
            .functions
            .objective
            .iter()
            .for_each(|&(id, weight)| self.release(id, setting.push(None).times(weight)));
        (0..is_open.len())
            .filter(|&i| !is_open[i])
            .for_each(|i| self.release_row(i, setting.push(Some(i))));
        let (mut steps, mut totals) = (Vec::new(), vec![None; is_open.len()]);
        let coefficients: rustc_hash::FxHashMap<(usize, Id), f64> =
            (self.linear.rows.iter().enumerate())
                .filter(|(i, _)| is_open[*i])
                .flat_map(|(i, row)| row.iter().map(move |&(j, a)| ((i, j), a)))
                .collect();
        while let Some(id) = self.pending.pop() {
            let push = self.pushes[id as usize];
            let Some(&(count, row)) = self.linear_uses.get(id as usize) else {
                steps.push(Step::Node(id));
                // In `w d`, a `d` that is too large costs nothing while `w` is zero, and keeps `w` there.
                let is_operation = matches!(graph.kind(id), Kind::Operation(_));
                let push = match push.sign() {
                    Some(sign) if is_operation && !prover.node(id, sign) => Push::BOTH,
                    _ => push,
                };
                for (k, (operand, weight)) in graph.terms(id).enumerate() {
                    let rise = match graph.kind(id) {
                        Kind::Operation(_) => monotony::of(graph, &self.ranges, id, k),
                        _ => Some(weight),
                    };
                    let passed = rise
                        .map_or(if push == Push::default() { push } else { Push::BOTH }, |rise| {
                            push.times(rise)
                        });
                    let is_blocked = passed.down && monotony::has_floor(graph, &self.ranges, id, k);
                    self.release(operand, if is_blocked { Push::BOTH } else { passed });
                }
                continue;
            };
            if count != 1 || self.uses[id as usize] != 1 || !is_open[row] {
                continue;
            }
            let (coefficient, own) = (coefficients[&(row, id)], setting.bounds[id as usize]);
            let implied = totals[row]
                .get_or_insert_with(|| self.total(row))
                .solved_for(coefficient, self.ranges.of(id));
            let push = Push {
                down: push.down || implied.high > own.high,
                up: push.up || implied.low < own.low,
            };
            if push != Push::BOTH {
                steps.push(Step::Variable { variable: id, row, coefficient, push });
                is_open[row] = false;
                self.release_row(row, push.times(-coefficient));
            }
        }
        steps
    }

    fn release_row(&mut self, row: usize, push: Push) {
        for &(j, _) in &self.linear.rows[row] {
            let (count, rows) = &mut self.linear_uses[j as usize];
            (*count, *rows) = (*count - 1, *rows - row);
        }
        let parts = self.linear.rows[row].iter().chain(self.terms[row]);
        parts.for_each(|&(id, weight)| self.release(id, push.times(weight)));
    }

    /// Settles one use of a node.
    fn release(&mut self, id: Id, Push { down, up }: Push) {
        let (own, uses) = (&mut self.pushes[id as usize], &mut self.uses[id as usize]);
        (*own, *uses) = (Push { down: own.down || down, up: own.up || up }, *uses - 1);
        if *uses == usize::from(id < self.setting.graph.nodes().start) {
            self.pending.push(id);
        }
    }
}
