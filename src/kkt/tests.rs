//! The interface as the loop uses it, on matrices with known solutions.

use super::*;
use crate::model::SparseMatrix;
use crate::options::Options;

const NEVER: Stop<'static> = &|| false;
const TRAITS: Traits =
    Traits { convex: false, primal_scale: 1.0, dual_scale: 1.0, tiny_pivot: TINY_PIVOT };

/// Variables and equations, with nothing on the diagonal but H's.
struct Case {
    hessian: SparseMatrix,
    jacobian: SparseMatrix,
    kkt: Kkt,
}

impl Case {
    fn new(n: usize, m: usize, h: &[(usize, usize, f64)], a: &[(usize, usize, f64)]) -> Self {
        let hessian = SparseMatrix::from_triplets(n, n, h).unwrap();
        let jacobian = SparseMatrix::from_triplets(m, n, a).unwrap();
        let nodes = [vec![Node::Variable; n], vec![Node::Equation; m]].concat();
        let blocks = Blocks { hessian: &hessian, jacobian: &jacobian };
        let kkt = Kkt::new(blocks, nodes, &Options::default(), NEVER).unwrap();
        Self { hessian, jacobian, kkt }
    }

    /// One iteration's work. Returns the shift, the solution and its error.
    fn solve(&mut self, rhs: &[f64], is_decisive: bool, may_pivot: bool) -> (f64, Vec<f64>, f64) {
        let blocks = Blocks { hessian: &self.hessian, jacobian: &self.jacobian };
        let correction = Correction { least: 0.0, is_decisive };
        loop {
            let shift = self.kkt.factor_for_descent(blocks, TRAITS, correction, NEVER).unwrap();
            let mut solution = rhs.to_vec();
            self.kkt.solve(&mut solution);
            let accuracy = Accuracy { variables: 1e-9, rows: 1e-9 };
            let error = self.kkt.refine(blocks, rhs, &mut solution, accuracy);
            if !self.kkt.asks_for_another_factor(error, may_pivot) {
                return (shift, solution, error.after);
            }
        }
    }
}

#[test]
fn negative_curvature_needs_a_shift_only_along_the_rows() {
    let h = [(0, 0, 1.0), (1, 1, -1.0)];
    let (shift, x, _) = Case::new(2, 1, &h, &[(0, 1, 1.0)]).solve(&[2.0, 0.0, 3.0], false, true);
    assert_eq!(shift, 0.0);
    assert!((x[0] - 2.0).abs() + (x[1] - 3.0).abs() + (x[2] - 3.0).abs() < 1e-8, "{x:?}");
    let (shift, x, _) = Case::new(2, 1, &h, &[(0, 0, 1.0)]).solve(&[0.0, 1.0, 0.0], false, true);
    assert!(shift >= 1.0 && x[1] > 0.0, "{shift} {x:?}");
}

#[test]
fn one_concave_variable_does_not_freeze_the_others() {
    let h = [(0, 0, 1.0), (1, 1, -50.0)];
    let (_, x, _) = Case::new(2, 0, &h, &[]).solve(&[1.0, 1.0], false, true);
    assert!((x[0] - 0.5).abs() < 1e-8 && (x[1] - 0.02).abs() < 1e-8, "{x:?}");
    let (shift, x, _) = Case::new(2, 0, &h, &[]).solve(&[1.0, 1.0], true, true);
    assert!((x[0] - 1.0 / (1.0 + shift)).abs() < 1e-8, "a saddle's shift is uniform: {x:?}");
}

#[test]
fn pivoting_exposes_a_false_saddle() {
    // The row fixes the concave variable, but more weakly than regularisation frees it.
    let case = || Case::new(2, 1, &[(0, 0, 1.0), (1, 1, -1.0)], &[(0, 1, 1e-6)]);
    assert!(case().solve(&[1.0, 0.0, 0.0], false, true).0 > 0.0);
    let (shift, x, _) = case().solve(&[1.0, 0.0, 1e-6], true, true);
    assert_eq!(shift, 0.0);
    assert!((x[0] - 1.0).abs() + (x[1] - 1.0).abs() < 1e-2, "{x:?}");
}

#[test]
fn dependent_rows_are_solved_with_bounded_duals() {
    let a = [(0, 0, 1.0), (0, 1, 1.0), (1, 0, 2.0), (1, 1, 2.0)];
    let mut case = Case::new(2, 2, &[(0, 0, 1.0), (1, 1, 1.0)], &a);
    let (_, x, error) = case.solve(&[0.0, 0.0, 2.0, 4.0], false, true);
    assert!(error <= 1.0 && (x[0] - 1.0).abs() + (x[1] - 1.0).abs() < 1e-8, "{x:?}");
    assert!(x[2].abs() + x[3].abs() < 2.0, "{x:?}");
}

#[test]
fn regularisation_that_defeats_refinement_is_lowered() {
    // Each row has its own tiny slope, so a few steps of refinement cannot mend them all.
    let n = 40;
    let slope = |k: usize| 1e-5 * 0.96_f64.powi(k as i32);
    let h: Vec<_> = (0..n).map(|k| (k, k, 1.0)).collect();
    let a: Vec<_> = (0..n).map(|k| (k, k, slope(k))).collect();
    let rhs: Vec<f64> = vec![0.0; n].into_iter().chain((0..n).map(|k| 1e3 * slope(k))).collect();
    let (_, x, _) = Case::new(n, n, &h, &a).solve(&rhs, false, false);
    assert!(x[..n].iter().all(|x| (x - 1e3).abs() < 1e-2), "{x:?}");
}

#[test]
fn only_a_lasting_error_leads_to_pivoting() {
    let reviews = |may_pivot: bool| {
        let mut regularisation = regularisation::Regularisation::default();
        (1..20).find(|_| {
            loop {
                let after = if regularisation.setting.pivoted { 1.0 } else { 1e6 };
                if !regularisation.review(Refined { after, ..Refined::default() }, true, may_pivot)
                {
                    return regularisation.setting.pivoted;
                }
            }
        })
    };
    assert_eq!((reviews(true), reviews(false)), (Some(4), None));
}

#[test]
fn the_pivoted_factor_solves_random_indefinite_systems() {
    let mut random = fastrand::Rng::with_seed(1);
    for n in 2..30 {
        // With a square triangular A, there are n negative eigenvalues whatever H is.
        let (mut h, mut a) = (Vec::new(), Vec::new());
        for j in 0..n {
            h.push((random.usize(..=j), j, 10.0 * (random.f64() - 0.5)));
            a.extend([(j, j, 2.0), (random.usize(j..n), j, random.f64() - 0.5)]);
        }
        let Case { hessian, jacobian, .. } = Case::new(n, n, &h, &a);
        let blocks = Blocks { hessian: &hessian, jacobian: &jacobian };
        let mut factor = pivoted::Pivoted::new(blocks);
        assert_eq!(factor.factor(blocks, &vec![0.0; 2 * n]).unwrap().negative, n);
        let x: Vec<f64> = (0..n).map(|_| random.f64()).collect();
        let mut vector = vec![0.0; 2 * n];
        hessian.add_symmetric_product(&x, &mut vector[..n]);
        jacobian.add_product(&x, &mut vector[n..]);
        factor.solve(&mut vector);
        let wanted = x.iter().chain(std::iter::repeat(&0.0));
        assert!(vector.iter().zip(wanted).all(|(a, b)| (a - b).abs() < 1e-7), "{vector:?}");
    }
}
