//! Moves weak nodes later in an order, until a neighbour has put something on their diagonal.

use crate::kkt::ldl::graph::Graph;

/// What a weak node waits for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Wait {
    /// A neighbour that no other weak node relies on. Two that share their only one would leave
    /// the second with regularisation alone again.
    OwnNeighbour,
    AnyNeighbour,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    Unseen,
    Waiting,
    /// Eliminated, and free to serve a weak neighbour.
    Spare,
    Spent,
}

/// The new order, or `None` if no node has to wait.
pub(super) fn postpone(
    graph: &Graph,
    weak: &[bool],
    order: &[u32],
    wait: Wait,
) -> Option<Vec<u32>> {
    let mut queue = Queue {
        graph,
        wait,
        states: vec![State::Unseen; order.len()],
        order: Vec::with_capacity(order.len()),
        waiting: 0,
    };
    for &node in order {
        if weak[node as usize] && queue.must_wait(node) {
            queue.states[node as usize] = State::Waiting;
            queue.waiting += 1;
        } else {
            queue.eliminate(node);
        }
    }
    // Those left have only each other to wait for.
    for &node in order {
        if queue.states[node as usize] == State::Waiting {
            queue.waiting -= 1;
            queue.eliminate(node);
        }
    }
    (queue.order != order).then_some(queue.order)
}

struct Queue<'a> {
    graph: &'a Graph,
    wait: Wait,
    states: Vec<State>,
    order: Vec<u32>,
    waiting: usize,
}

impl Queue<'_> {
    /// Claims a spare neighbour if there is one: the one that fewest others could use.
    fn must_wait(&mut self, node: u32) -> bool {
        let neighbours = self.graph.of(node).iter().copied();
        let spare = neighbours.filter(|&other| self.states[other as usize] == State::Spare);
        match spare.min_by_key(|&other| self.graph.length(other)) {
            Some(partner) => {
                self.claim(partner);
                false
            }
            None => self.has_hope(node),
        }
    }

    fn claim(&mut self, partner: u32) {
        if self.wait == Wait::OwnNeighbour {
            self.states[partner as usize] = State::Spent;
        }
    }

    fn has_hope(&self, node: u32) -> bool {
        let is_to_come =
            |&other: &u32| matches!(self.states[other as usize], State::Unseen | State::Waiting);
        self.graph.of(node).iter().any(is_to_come)
    }

    /// Eliminates a node and all that were waiting for it.
    fn eliminate(&mut self, node: u32) {
        let mut next = self.order.len();
        self.push(node);
        while self.waiting > 0 && next < self.order.len() {
            let partner = self.order[next];
            next += 1;
            for &other in self.graph.of(partner) {
                if self.states[other as usize] == State::Waiting
                    && self.states[partner as usize] == State::Spare
                {
                    self.claim(partner);
                    self.waiting -= 1;
                    self.push(other);
                }
            }
        }
    }

    fn push(&mut self, node: u32) {
        self.states[node as usize] = State::Spare;
        self.order.push(node);
    }
}
