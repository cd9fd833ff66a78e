//! Finds what a stub's nonlinear terms are made of.

use super::{Class, Functions, Graph, Id, Kind, Operator, Walker};

/// The degree of anything that is not a quadratic.
const GENERAL: u8 = 3;

#[derive(Default)]
pub(crate) struct Survey {
    pub nonsmooth: Vec<&'static str>,
    /// An operator that cannot be differentiated.
    pub unsupported: Option<&'static str>,
    /// The deepest nesting, and a row that has it.
    pub depth: (usize, Option<usize>),
    /// The rows are linear and the objective is at most quadratic.
    pub is_quadratic: bool,
}

pub(crate) fn survey(graph: &Graph, functions: &Functions) -> Survey {
    let (mut degrees, mut depths) = (vec![1_u8; graph.len()], vec![0_u32; graph.len()]);
    for id in graph.nodes() {
        degrees[id as usize] = degree(graph, id, &degrees);
        let deepest = graph.operands(id).iter().map(|&operand| depths[operand as usize]).max();
        depths[id as usize] = 1 + deepest.unwrap_or(0);
    }
    let rooted = functions.each().flat_map(|(row, terms)| terms.iter().map(move |t| (t.0, row)));
    let mut survey = Survey {
        depth: rooted
            .map(|(id, row)| (depths[id as usize] as usize, row))
            .max()
            .unwrap_or_default(),
        is_quadratic: functions.rows.is_empty()
            && functions.roots().all(|id| degrees[id as usize] < GENERAL),
        ..Survey::default()
    };
    if !survey.is_quadratic {
        survey.note_operators(graph, functions);
    }
    survey
}

impl Survey {
    fn note_operators(&mut self, graph: &Graph, functions: &Functions) {
        let is_text = |id| matches!(graph.kind(id), Kind::Text(_));
        let mut has_stray_text = functions.roots().any(is_text);
        for &id in &*Walker::new(graph).reach(graph, functions.roots()) {
            let as_written = match graph.kind(id) {
                Kind::Operation(_) if graph.is_from_piecewise(id) => {
                    Kind::Operation(Operator::PIECEWISE)
                }
                kind => kind,
            };
            match as_written {
                Kind::Call(_) => continue,
                Kind::Operation(operator) => match operator.class() {
                    Class::Nonsmooth(name) if !self.nonsmooth.contains(&name) => {
                        self.nonsmooth.push(name);
                    }
                    Class::Unsupported(name) => self.unsupported = Some(name),
                    _ => {}
                },
                _ => {}
            }
            has_stray_text |= graph.operands(id).iter().copied().any(is_text);
        }
        self.unsupported = self.unsupported.or(has_stray_text.then_some("a string as a number"));
        self.nonsmooth.sort_unstable();
    }
}

fn degree(graph: &Graph, id: Id, degrees: &[u8]) -> u8 {
    let operands = graph.operands(id);
    let of = |operand: &Id| degrees[*operand as usize];
    match graph.kind(id) {
        Kind::Variable(_) | Kind::Form => 1,
        Kind::Sum(_) => operands.iter().map(of).max().unwrap_or(0),
        Kind::Operation(Operator::TIMES) if graph.is_cut(id) => GENERAL,
        Kind::Operation(Operator::TIMES) => operands.iter().map(of).sum::<u8>().min(GENERAL),
        Kind::Operation(Operator::POWER) if graph.as_number(operands[1]) == Some(2.0) => {
            (2 * of(&operands[0])).min(GENERAL)
        }
        _ => GENERAL,
    }
}
