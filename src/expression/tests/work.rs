//! Expressions on which a careless analysis would overflow the stack or never end.

use super::{POSITIVE, parse, push};
use crate::expression::allowance::Allowance;
use crate::expression::growth::Growths;
use crate::expression::piecewise::Piecewise;
use crate::expression::rewrite::{Plan, Setting};
use crate::expression::{Builder, Functions, Graph, Operator, Term, atoms, values};

/// Runs every analysis on an objective. Returns whether it is proved convex, and the variables added.
fn analyse(graph: &Graph, objective: Vec<Term>) -> (bool, usize) {
    let functions = &Functions { objective, rows: Vec::new() };
    let setting = Setting { graph, functions, bounds: &[POSITIVE; 3], sense: 1.0, rows: &[] };
    let values = values::at(graph, &[1.0; 3]);
    Growths::new(graph, &values, &[1.0; 3]);
    let draft = Plan::new(&setting, true, true, false)
        .map(|plan| plan.draft(&setting, &values, &vec![1.0; graph.len()]));
    (setting.is_convex(true), draft.map_or(0, |draft| draft.variables.len()))
}

#[test]
fn a_deep_nest_of_kinks_is_rewritten_level_by_level() {
    let depth = 20_000;
    let (graph, terms) = parse(&("x ".to_owned() + &"y max ".repeat(depth)));
    assert_eq!(analyse(&graph, terms).1, depth);
}

#[test]
fn a_long_chain_of_products_and_quotients_is_left_alone() {
    let (graph, terms) = parse(&("x ".to_owned() + &"y * z / ".repeat(40_000)));
    assert_eq!(analyse(&graph, terms), (false, 0));
}

#[test]
fn pieces_that_double_at_each_level_are_given_up() {
    let folded = |levels| {
        let (graph, terms) = parse(&("x ".to_owned() + &"abs 2 * 1 - ".repeat(levels) + "abs"));
        Piecewise::of(&graph, terms[0].0).map(|(function, _)| function.pieces.len())
    };
    assert_eq!([folded(3), folded(30)], [Some(16), None]);
}

#[test]
fn terms_that_share_a_part_do_not_each_open_it_without_limit() {
    let mut builder = Builder::new(3);
    push(&mut builder, "x exp y exp +");
    for _ in 0..15 {
        let half = builder.pop_definition();
        (0..2).for_each(|_| builder.push(half.constant, &half.terms));
        builder.add();
    }
    let (shared, count) = (builder.pop_definition(), 2000);
    for _ in 0..count {
        builder.push(shared.constant, &shared.terms);
        builder.apply(Operator::LOG, 1);
    }
    builder.apply(Operator::SUM, count);
    let terms = builder.pop_function(|_, _| ()).terms;
    let allowance = Allowance::new(&builder.graph);
    let is_opened = |term: &&Term| atoms::log_sum_exp(&builder.graph, &allowance, term.0).is_some();
    assert!((1..50).contains(&terms.iter().filter(is_opened).count()));
}
