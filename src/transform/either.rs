//! Replaces each row that says "not both" by pairs, and gives it a dual afterwards. As written, such a row
//! has no interior, and no slope where both factors vanish.

use super::as_written;
use super::edit::Edit;
use super::reformulate::Limits;
use crate::expression::either::{Either, Factor, Finder};
use crate::expression::range::Range;
use crate::expression::rewrite::is_understood;
use crate::expression::{Graph, Id};
use crate::model::vector::max_norm;
use crate::model::{Limit, Member, Model, Node, Pair, Side, Solution, Status};
use crate::options::Options;

/// A factor is this slope times the distance of a node from its zero.
#[derive(Clone, Copy)]
struct Place {
    node: Node,
    slope: f64,
    zero: f64,
}

pub(crate) struct EitherRows<'a> {
    user: &'a Model,
    /// It has a further row for each factor that is no single variable.
    pub model: Model,
    rows: Vec<(usize, Either, Vec<[Place; 2]>)>,
    /// For each further row, the user's row that it came from.
    owners: Vec<usize>,
}

impl<'a> EitherRows<'a> {
    pub fn find(user: &'a Model) -> Option<Self> {
        let written = user.written.as_ref()?;
        let (graph, functions) = (&*written.graph, &*written.functions);
        let limits = Limits::of(user, written);
        let setting = limits.setting(user, written);
        let bounds = |i: usize| Range::new(user.row_lower[i], user.row_upper[i]);
        let mut is_paired = vec![false; user.m()];
        for side in user.pairs.iter().flat_map(|pair| pair.sides) {
            if let Node::Row(i) = side.node {
                is_paired[i] = true;
            }
        }
        let candidates = functions
            .rows
            .iter()
            .filter(|(i, terms)| !is_paired[*i] && Finder::may_be(graph, terms, bounds(*i)));
        candidates.clone().next().filter(|_| is_understood(graph, functions))?;
        let (finder, by_row) = (Finder::new(graph, setting.bounds), user.matrix.transpose());
        let found: Vec<(usize, Either)> = candidates
            .filter_map(|(i, terms)| {
                let linear: Vec<_> = by_row.column(*i).map(|(j, a)| (j as Id, a)).collect();
                Some((*i, finder.of_row(&linear, terms, bounds(*i))?))
            })
            .collect();
        found.first()?;
        let replaced: Vec<usize> = found.iter().map(|row| row.0).collect();
        let mut edit = Edit::without_rows(user, written, &replaced);
        let (mut rows, mut owners) = (Vec::new(), Vec::new());
        for (i, either) in found {
            let places = either
                .terms
                .iter()
                .map(|(_, factors)| pair(&mut edit, graph, factors, either.is_root))
                .collect();
            owners.resize(edit.model.m() - user.row_count(), i);
            rows.push((i, either, places));
        }
        Some(Self { user, model: edit.finish(written), rows, owners })
    }

    pub fn count(&self) -> usize {
        self.rows.len()
    }

    /// `has_duals` says that the solution's multipliers hold on every branch. Otherwise no finite dual of
    /// such a row does, and the optimum is not called more than suboptimal.
    pub fn restore(&self, mut solution: Solution, has_duals: bool, options: &Options) -> Solution {
        let m = self.user.row_count();
        if matches!(solution.status, Status::Optimal | Status::Suboptimal) {
            self.move_multipliers(&mut solution, options);
            solution.status = if has_duals { solution.status } else { Status::Suboptimal };
        }
        if let Some(conflict) = &mut solution.conflict {
            for member in conflict.rows.iter_mut().filter(|member| member.index >= m) {
                *member = Member { index: self.owners[member.index - m], limit: Limit::Both };
                conflict.irreducible = false;
            }
            conflict.rows.sort_by_key(|member| member.index);
            conflict.rows.dedup_by_key(|member| member.index);
        }
        solution.drop_lifted(self.user.variable_count(), m);
        let rows: Vec<usize> = self.rows.iter().map(|row| row.0).collect();
        as_written::revalue(self.user, &mut solution, &rows, options);
        solution
    }

    /// Gives each row the least dual that does the work of the multipliers which hold its factors at zero.
    fn move_multipliers(&self, solution: &mut Solution, options: &Options) {
        let Solution { x, duals, reduced_costs, row_values, .. } = solution;
        let (user, mut left_over) = (self.user, vec![0.0; self.model.m()]);
        let slight = options.feasibility_tolerance * f64::EPSILON.sqrt() * max_norm(reduced_costs);
        for (i, either, places) in &self.rows {
            let slopes = either.terms.iter().zip(places).flat_map(|((weight, _), places)| {
                let values =
                    places.map(|place| place.slope * (place.node.of(x, row_values) - place.zero));
                let slopes = either.slopes(*weight, values);
                [0, 1].map(|k| (places[k].node, slopes[k] * places[k].slope))
            });
            let slopes: Vec<(Node, f64)> = slopes.collect();
            let needs = slopes.iter().filter_map(|&(node, slope)| {
                let multiplier = node.of(reduced_costs, duals);
                let is_on_own_bound = matches!(node, Node::Variable(j)
                    if x[j] == Side::on_bound(user, node, user.sense.sign() * multiplier).value);
                Some(multiplier / slope)
                    .filter(|y| y.is_finite() && multiplier.abs() > slight && !is_on_own_bound)
            });
            let dual = needs.max_by(|a, b| a.abs().total_cmp(&b.abs())).unwrap_or(0.0);
            for (node, slope) in slopes {
                match node {
                    Node::Variable(j) => reduced_costs[j] -= dual * slope,
                    Node::Row(added) => left_over[added] = duals[added] - dual * slope,
                }
            }
            duals[*i] = dual;
        }
        let mut whole = x.clone();
        whole.resize(self.model.n(), 0.0);
        self.model.complete_lifted(&mut whole);
        if let Some(Ok(slopes)) = (max_norm(&left_over) > 0.0).then(|| self.model.linearise(&whole))
        {
            for (j, z) in reduced_costs.iter_mut().enumerate() {
                *z += slopes.jacobian.column_dot(j, &left_over);
            }
        }
    }
}

/// A factor that may have either sign vanishes if it is neither positive nor negative.
fn pair(edit: &mut Edit, graph: &Graph, factors: &[Factor; 2], is_root: bool) -> [Place; 2] {
    let places = factors.each_ref().map(|factor| place(edit, graph, factor, is_root));
    let sides = |k: usize| {
        let Place { node, slope, zero } = places[k];
        let signs = [1.0, -1.0].into_iter().filter(move |&sign| factors[k].sign != Some(-sign));
        signs.map(move |sign| Side { node, sign: sign * slope.signum(), value: zero })
    };
    edit.model.pairs.extend(sides(0).flat_map(|a| sides(1).map(move |b| Pair::new([a, b]))));
    places
}

fn place(
    edit: &mut Edit,
    graph: &Graph,
    Factor { value, .. }: &Factor,
    is_kept_positive: bool,
) -> Place {
    if let [(j, slope)] = value.terms[..]
        && graph.is_linear(j)
    {
        let (node, zero) = (Node::Variable(j as usize), 0.0 - value.constant / slope);
        let side = Side { node, sign: slope.signum(), value: zero };
        if !is_kept_positive || side.distances(&edit.model).0 >= 0.0 {
            return Place { node, slope, zero };
        }
    }
    let zero = 0.0 - value.constant;
    let row =
        edit.add_row(graph, &value.terms, if is_kept_positive { zero } else { f64::NEG_INFINITY });
    Place { node: Node::Row(row), slope: 1.0, zero }
}
