//! A piecewise-linear term as a sum with one kink to a term. The ASL's own operator misreads any
//! argument but a plain variable.
//!
//! Every term is 0 at 0, and bends away from the flattest piece. So no constants cancel, and no slopes
//! do in a convex or concave function, however steep or far its other pieces are.

use super::Builder;
use crate::expression::{FAR, Id, Operator};

/// A piece this many times steeper than both its neighbours stands for a step. Beyond it two ramps
/// would cancel, so it is a term of its own.
const STEP: f64 = 1e4;

impl Builder {
    /// Replaces slopes and breakpoints, in turn, and then an argument by the term's value.
    pub(super) fn piecewise(&mut self, count: usize) {
        let argument = self.pop_operand();
        let numbers = self.values.split_off(self.values.len() - (count - 1));
        let every_other = |first| numbers.iter().skip(first).step_by(2).map(|value| value.constant);
        let (mut slopes, breaks): (Vec<f64>, Vec<f64>) =
            (every_other(0).collect(), every_other(1).collect());
        let first = self.graph.nodes().end;
        self.push(0.0, &[]);
        for k in 1..breaks.len() {
            let beside = slopes[k - 1].abs().max(slopes[k + 1].abs()).max(1.0);
            if slopes[k].abs() > STEP * beside {
                self.push_span(argument, breaks[k - 1], breaks[k]);
                self.add_multiple(slopes[k] - slopes[k - 1]);
                slopes[k] = slopes[k - 1];
            }
        }
        let near =
            breaks.partition_point(|&end| end <= -FAR)..=breaks.partition_point(|&end| end < FAR);
        let flattest =
            near.min_by(|&a, &b| slopes[a].abs().total_cmp(&slopes[b].abs())).unwrap_or(0);
        self.push_opened(argument, 1.0);
        self.add_multiple(slopes[flattest]);
        for (k, &end) in breaks.iter().enumerate().filter(|&(k, _)| slopes[k] != slopes[k + 1]) {
            let way = if k < flattest { -1.0 } else { 1.0 };
            self.push_beyond(argument, end, way);
            self.add_multiple(way * (slopes[k + 1] - slopes[k]));
        }
        self.graph.piecewise.push(first..self.graph.nodes().end);
    }

    /// Pushes the function that is 0 at 0, and has the slope 1 above `end` if `way` is 1, or below it
    /// if `way` is -1, and no slope elsewhere.
    fn push_beyond(&mut self, argument: Id, end: f64, way: f64) {
        let corner = self.number(end);
        if way * end < 0.0 {
            let operator = if way > 0.0 { Operator::MAX } else { Operator::MIN };
            return self.operate_on(operator, [argument, corner]);
        }
        let operands = if way > 0.0 { [argument, corner] } else { [corner, argument] };
        self.operate_on(Operator::PIECEWISE, operands);
        self.transform(|value| way * value);
    }

    /// Likewise, with the slope 1 between `low` and `high`.
    fn push_span(&mut self, argument: Id, low: f64, high: f64) {
        let (from, way, limit, operator) = match high > 0.0 {
            true => (low, 1.0, high - low.max(0.0), Operator::MIN),
            false => (high, -1.0, low - high, Operator::MAX),
        };
        self.push_beyond(argument, from, way);
        self.push(limit, &[]);
        self.operation(operator, 2);
    }

    /// Adds a multiple of the top value to the one below. An infinite slope costs nothing until the
    /// argument moves along it.
    fn add_multiple(&mut self, factor: f64) {
        if factor.is_finite() {
            self.transform(|value| value * factor);
        } else {
            let way_gone = self.pop_operand();
            (0..2).for_each(|_| self.push_opened(way_gone, 1.0));
            self.push(factor, &[]);
            self.multiply();
            self.push(0.0, &[]);
            self.operation(Operator::IF, 3);
        }
        self.add();
    }
}
