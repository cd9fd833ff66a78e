//! The keywords whose effect shows only in what the observer is told.

use std::ops::ControlFlow;

use super::solve_observed;
use crate::model::{Event, Iteration, Model, Observer, Solution, SparseMatrix, Status};

#[derive(Default)]
struct Record {
    dependent_rows: usize,
    involved: usize,
    infeasibilities: Vec<f64>,
}

impl Observer for Record {
    fn iteration(&mut self, iteration: &Iteration<'_>) -> ControlFlow<()> {
        self.infeasibilities.push(iteration.primal_infeasibility.max(iteration.dual_infeasibility));
        ControlFlow::Continue(())
    }

    fn event(&mut self, event: &Event<'_>) {
        if let Event::DependentRows { count, among } = event {
            (self.dependent_rows, self.involved) = (*count, among.len());
        }
    }

    fn wants_dependence(&self) -> bool {
        true
    }
}

/// Ships one unit from each of `size` sources to each of as many sinks; the optimum is the
/// diagonal. The last sink's equation follows from the others, and is kept only if `dependent`.
fn assign(size: usize, dependent: bool, options: &str) -> (Solution, Record) {
    let (n, m) = (size * size, 2 * size - usize::from(!dependent));
    let entries: Vec<_> = (0..n)
        .flat_map(|j| [(j / size, j, 1.0), (size + j % size, j, 1.0)])
        .filter(|entry| entry.0 < m)
        .collect();
    let model = Model::new((0..n).map(|j| 1.0 + (j / size).abs_diff(j % size) as f64).collect())
        .with_bounds(vec![0.0; n], vec![f64::INFINITY; n])
        .with_rows(
            SparseMatrix::from_triplets(m, n, &entries).unwrap(),
            vec![1.0; m],
            vec![1.0; m],
        );
    let mut record = Record::default();
    let options = format!("presolve=0 {options}").parse().unwrap();
    (solve_observed(&model, &options, &mut record).unwrap(), record)
}

fn assert_optimal(solution: &Solution, size: usize) {
    assert_eq!(solution.status, Status::Optimal);
    assert!((0..size).all(|k| (solution.x[k * size + k] - 1.0).abs() < 1e-6), "{:?}", solution.x);
}

#[test]
fn a_dependent_row_is_reported_and_does_no_harm() {
    let (solution, record) = assign(6, true, "sigfig=2");
    assert_eq!((solution.status, record.dependent_rows, record.involved), (Status::Optimal, 1, 12));
    assert_eq!(assign(6, false, "sigfig=2").1.dependent_rows, 0);
    assert_optimal(&assign(6, true, "").0, 6);
}

#[test]
fn epsnum_makes_small_pivots_count_as_dependent() {
    assert_eq!(assign(6, false, "iterlim=1").1.dependent_rows, 0);
    assert_eq!(assign(6, false, "iterlim=1 epsnum=1e3").1.dependent_rows, 11);
}

#[test]
fn epsdiag_is_a_floor_that_shortens_the_steps() {
    let left =
        |options: &str| assign(6, false, &format!("iterlim=4 {options}")).0.primal_infeasibility;
    assert!(left("") < 1e-8 && left("epsdiag=1e6") > 1e-3);
}

#[test]
fn inftol2_takes_back_a_step_that_raises_the_infeasibility() {
    // Treating every pivot as dependent spoils the directions, and infeasibility grows unless it is checked.
    let seen = |options: &str| {
        assign(6, false, &format!("epsnum=1e3 iterlim=1 {options}")).1.infeasibilities
    };
    let (unchecked, checked) = (seen("inftol2=1e30"), seen("inftol2=1.1"));
    assert!(unchecked[1] > 1.1 * unchecked[0]);
    assert_eq!(checked, [unchecked[0]; 2]);
}
