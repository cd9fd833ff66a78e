//! What is added to the diagonal so that the matrix has a stable factor, and how that is revised.
//!
//! Refinement works against the matrix without it. Too little spoils a static factor, and too
//! much defeats refinement. The residual tells the two apart.

use super::refinement::{Cause, Refined};

/// For a free variable without curvature, any other variable, and a row. The first has nothing else
/// on its diagonal. A convex model's pivots have known signs, so a wrong one is simply repaired.
const CONVEX: [f64; 3] = [1e-9, 1e-11, 1e-11];
/// Here the signs are read, so rounding must not flip those of the rows.
const NONCONVEX: [f64; 3] = [1e-9, 1e-12, 1e-10];
/// Whatever the scale, a nonconvex model's variables get this much, or one with little curvature
/// swamps the pivots of its rows.
const PRIMAL_FLOOR: f64 = 1e-9;
/// The pivoted factor needs only these shares of the free variables' and the rows' regularisation.
const WITH_PIVOTING: (f64, f64) = (1e-3, 1e-4);
/// Regularisation moves by this factor, at most this many times either way. Smaller changes rarely
/// cure anything.
const LEVEL: (f64, i32) = (300.0, 3);
/// A direction this many times less accurate than asked for starts to raise the residuals. Only one
/// beyond the second size is worth a pivoted factor.
const HARMFUL_ERROR: (f64, f64) = (100.0, 1e4);
/// A remedy is kept if it leaves this share of the error.
const CURED: f64 = 0.1;
/// If none does, remedies are next tried so many factorisations later.
const PAUSE: usize = 4;

/// What a node's diagonal holds.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Node {
    /// A free variable without curvature.
    FreeVariable,
    Variable,
    Equation,
    Inequality,
    /// It has a unit diagonal, and only keeps another block sparse.
    Auxiliary,
}

/// What the caller knows of the matrix.
#[derive(Clone, Copy)]
pub(crate) struct Traits {
    /// The variables' block is positive semidefinite.
    pub convex: bool,
    /// Factors on the regularisation of the variables and of the rows, from the sizes of the unknowns.
    pub primal_scale: f64,
    pub dual_scale: f64,
    /// A pivot below this share of its mass is counted and replaced.
    pub tiny_pivot: f64,
}

/// How the matrix is factored.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Setting {
    /// Levels of regularisation above the usual, for the variables and the rows.
    primal: i32,
    dual: i32,
    pub pivoted: bool,
}

impl Setting {
    pub const PIVOTED: Self = Self { primal: 0, dual: 0, pivoted: true };

    pub fn raised(self, primal: i32, dual: i32) -> Option<Self> {
        Some(Self { primal: self.primal + primal, dual: self.dual + dual, ..self })
            .filter(|new| new.primal.abs().max(new.dual.abs()) <= LEVEL.1)
    }

    /// What to add to each kind of node, and at least `least`.
    pub fn amounts(self, traits: Traits, least: f64) -> impl Fn(Node) -> f64 {
        let [free, bounded, row] = if traits.convex { CONVEX } else { NONCONVEX };
        let primal = traits.primal_scale * LEVEL.0.powi(self.primal);
        let mut dual = traits.dual_scale * LEVEL.0.powi(self.dual);
        let (mut free, mut bounded) = (free * primal, bounded * primal);
        if self.pivoted {
            dual *= WITH_PIVOTING.1;
            free *= WITH_PIVOTING.0;
        } else if !traits.convex {
            bounded = bounded.max(PRIMAL_FLOOR * LEVEL.0.powi(self.primal));
            free = free.max(bounded);
        }
        let [free, bounded, row] = [free, bounded, row * dual].map(|size| size.max(least));
        move |node| match node {
            Node::FreeVariable => free,
            Node::Variable => bounded,
            Node::Equation | Node::Inequality => -row,
            Node::Auxiliary => 0.0,
        }
    }

    /// The static settings that may remove an error with this cause, the likelier first.
    fn remedies(self, cause: Cause, is_nonlinear: bool) -> [Option<Self>; 2] {
        match cause {
            Cause::PrimalRegularisation => [self.raised(-1, 0), None],
            Cause::DualRegularisation => [self.raised(0, -1), None],
            // More for a nonlinear model's rows leaves a residual that refinement cannot remove.
            Cause::Rounding if is_nonlinear => [self.raised(1, 0), self.raised(0, 1)],
            Cause::Rounding => [self.raised(0, 1), self.raised(1, 0)],
        }
    }
}

/// Spaces out tries that keep failing, since each costs a factorisation.
#[derive(Default)]
pub(super) struct BackOff {
    left: usize,
    wait: usize,
}

impl BackOff {
    /// Counts a call.
    pub fn is_over(&mut self) -> bool {
        self.left = self.left.saturating_sub(1);
        self.left == 0
    }

    pub fn fail(&mut self) {
        self.wait = 2 * self.wait + 2;
        self.left = self.wait;
    }
}

/// The setting in use, and the search for a better one.
#[derive(Default)]
pub(super) struct Regularisation {
    pub setting: Setting,
    /// While remedies are tried: the setting before them, its error, and those still to try.
    trial: Option<(Setting, f64, [Option<Setting>; 3])>,
    pause: usize,
    /// The last search failed, so the next may end with pivoting.
    is_suspect: bool,
    pivoting: BackOff,
    /// Pivoting is the first remedy for heavy rounding.
    pub pivots_first: bool,
}

impl Regularisation {
    /// Learns from the error of a direction. Returns whether the setting has changed.
    pub fn review(&mut self, error: Refined, is_nonlinear: bool, can_pivot: bool) -> bool {
        let (usual, before, mut remedies) = match self.trial.take() {
            Some((_, before, _)) if error.after < CURED * before => {
                self.is_suspect = false;
                return false;
            }
            Some(trial) => {
                if self.setting.pivoted && !trial.0.pivoted {
                    self.pivoting.fail();
                }
                trial
            }
            None => {
                self.pause = self.pause.saturating_sub(1);
                // The least of NaN and a number is the number.
                let size = error.after.min(f64::MAX);
                if size <= HARMFUL_ERROR.0 || self.pause > 0 {
                    return false;
                }
                let at_once = self.pivots_first && error.cause == Cause::Rounding;
                let pivots = (at_once || (is_nonlinear && self.is_suspect))
                    && can_pivot
                    && !self.setting.pivoted
                    && size > HARMFUL_ERROR.1
                    && self.pivoting.is_over();
                let [first, second] = self.setting.remedies(error.cause, is_nonlinear);
                let mut remedies = [first, second, pivots.then_some(Setting::PIVOTED)];
                remedies.rotate_right(usize::from(at_once));
                (self.setting, size, remedies)
            }
        };
        let tried = self.setting;
        match remedies.iter_mut().find_map(Option::take) {
            Some(next) => (self.setting, self.trial) = (next, Some((usual, before, remedies))),
            None => (self.setting, self.pause, self.is_suspect) = (usual, PAUSE, true),
        }
        self.setting != tried
    }
}
