//! Planning LPs: huge penalties beside small costs, and a cap that leaves no interior.

use fastrand::Rng;
use loqo::Status;

use crate::support::*;

const TOWNS: usize = 6;
const HOURS: usize = 30;

/// Meets each town's hourly demand from its plants, its store, a ring of cables and a grid.
fn dispatch(random: &mut Rng) -> Case {
    let mut case = Case::default();
    let row = |town: usize, hour: usize| town % TOWNS * HOURS + hour % HOURS;
    for (town, hour) in (0..TOWNS).flat_map(|town| (0..HOURS).map(move |hour| (town, hour))) {
        let demand = between(random, 20.0, 100.0);
        let here = case.add_row(&[], demand, demand);
        for (cost, most) in [(1.0, 40.0), (2.0, INF)] {
            add_column(&mut case, cost * between(random, 1.0, 1.01), most, &[(here, 1.0)]);
        }
        for there in [row(town + 1, hour), row(town, hour + 1)] {
            let cost = between(random, 0.0, 0.01);
            add_column(&mut case, cost, 30.0, &[(here, -1.0), (there, 0.999)]);
        }
    }
    // The flow on the grid follows the difference of their voltage angles.
    for hour in 0..HOURS {
        let first = case.cost.len();
        (0..TOWNS).for_each(|_| add_column(&mut case, 0.0, INF, &[]));
        case.bounds[first..].fill((-INF, INF));
        case.bounds[first] = (0.0, 0.0);
        for (from, to) in (0..TOWNS).flat_map(|town| [1, 3].map(|d| (town, (town + d) % TOWNS))) {
            let susceptance = between(random, 5.0, 50.0);
            let flow = [(first + from, susceptance), (first + to, -susceptance)];
            case.add_row(&flow, -10.0, 10.0);
            for (j, a) in flow {
                case.entries.extend([(row(from, hour), j, -a), (row(to, hour), j, a)]);
            }
        }
    }
    case
}

fn add_column(case: &mut Case, cost: f64, most: f64, terms: &[(usize, f64)]) {
    let j = case.cost.len();
    case.entries.extend(terms.iter().map(|&(i, a)| (i, j, a)));
    case.cost.push(cost);
    case.bounds.push((0.0, most));
}

#[test]
fn penalties_that_are_not_paid_leave_the_optimum_alone() {
    for (seed, penalty) in [(0, 1e9), (1, 1e10), (2, 1e11)] {
        let mut case = dispatch(&mut Rng::with_seed(seed));
        let plain = solve(&case.model(), "");
        for (i, sign) in (0..TOWNS * HOURS).flat_map(|i| [(i, 1.0), (i, -1.0)]) {
            add_column(&mut case, penalty, INF, &[(i, sign)]);
        }
        for options in ["", "presolve=0"] {
            let solution = solve(&case.model(), options);
            assert_eq!(solution.status, Status::Optimal, "seed {seed} {options}");
            assert_close(&[solution.objective], &[plain.objective], 1e-8);
            assert!(solution.iterations <= plain.iterations + 15, "seed {seed} {options}");
        }
    }
}

#[test]
fn a_cost_capped_at_its_optimum_leaves_only_the_cheapest_plan() {
    for seed in 0..3 {
        let mut random = Rng::with_seed(seed);
        let mut case = dispatch(&mut random);
        let cheapest = solve(&case.model(), "");
        let costs: Vec<_> = case.cost.iter().copied().enumerate().collect();
        case.add_row(&costs, -INF, cheapest.objective);
        case.cost.fill_with(|| random.f64());
        case.x = cheapest.x;
        let solution = solve(&case.model(), "");
        assert_eq!(solution.status, Status::Optimal, "seed {seed}");
        assert_close(&[solution.objective], &[case.objective()], 1e-6);
        assert!(solution.iterations <= 50, "seed {seed} took {}", solution.iterations);
    }
}
