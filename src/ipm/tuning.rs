//! The method's constants, each with its reason. They apply to the scaled model.

// Accuracy of directions.

/// A direction's error may be this share of the residual that it removes.
pub const EXACT_ERROR_SHARE: f64 = 1e-3;
/// A line search relies on the slope, so it needs a more accurate direction.
pub const SEARCH_ERROR_SHARE: f64 = 1e-6;

// Convexity.

/// Q counts as semidefinite if adding this share of each row's size to its diagonal makes it so.
pub const SEMIDEFINITE_ALLOWANCE: f64 = 1e-14;

// Predictor and correctors.

/// μ always aims at least this far down.
pub const MOST_MU_FACTOR: f64 = 0.9;
/// One centrality corrector is tried, and one more each time the cost of a factorisation doubles
/// beyond this many solves.
pub const SOLVES_PER_CORRECTOR: f64 = 2.0;
pub const MOST_CORRECTORS: f64 = 6.0;
/// Steps this long leave a corrector nothing to win.
pub const LONG_STEP: f64 = 0.9;
/// A corrector aims at this multiple of the step, plus this much.
pub const AMBITION: (f64, f64) = (1.5, 0.2);
/// A product within this factor of the target is central enough.
pub const CENTRAL_RANGE: f64 = 10.0;
/// Another corrector is tried if the last lengthened the steps by this factor.
pub const CORRECTOR_GAIN: f64 = 1.05;

// Step lengths.

/// The product that blocks a step keeps this share of the mean, so that it does not block the next.
pub const BLOCKER_SHARE: f64 = 0.05;
/// The range of the fraction of the way to the boundary, for an LP or QP and under a line search.
pub const EXACT_FRACTION: (f64, f64) = (0.9, 1.0 - 1e-6);
pub const SEARCH_FRACTION: (f64, f64) = (0.99, 1.0 - 1e-8);
/// Crawling is this many primal steps in a row below this length, while the duals grow this much.
pub const CRAWL: (usize, f64, f64) = (3, 0.05, 10.0);
/// So is a longer run of longer steps, when the duals have grown this much since the start and
/// the primal residuals, at their prices, still offset this share of the complementarity.
pub const CLIMB: (usize, f64, f64, f64) = (8, 0.6, 20.0, 0.3);
/// After crawling, multipliers start this far above those reached; too large costs little.
pub const MULTIPLIER_BOOST: f64 = 1e3;

// The barrier parameter of a nonlinear model.

/// A run is jammed when bounds cut its steps below this while the rows do not hold. After so many such
/// steps in a row it has stalled.
pub const JAM: (f64, usize) = (0.02, 8);
/// The cost, per unit of μ, of the slack of a one-sided bound. Without it the barrier pushes an
/// otherwise indifferent variable to infinity.
pub const SLACK_COST: f64 = 1e-5;

// The line search.

/// A step must win this share of what its slope promises.
pub const ARMIJO: f64 = 1e-8;
/// No step moves x more than this multiple of its size. Along a direction without curvature,
/// nothing but regularisation would limit it.
pub const LONGEST_MOVE: f64 = 1e3;

// Starts.

/// Mehrotra's shifts: this multiple of the worst violation, but at least this much.
pub const START_SHIFT: (f64, f64) = (1.5, 1e-2);
/// A bound this many times further away than the point is large is left out of the start's means.
pub const FAR_BOUND: f64 = 1e3;
/// A guess strictly inside its bounds was chosen with care, so it is pushed no further than this.
pub const INTERIOR_PUSH: f64 = 1e-3;
/// A warm start begins this share of its error away from its bounds, within this range, with μ
/// this share of that distance squared. Few bounds change sides, so more would waste iterations.
pub const WARM_SHARE: f64 = 0.1;
pub const WARM_DISTANCE: (f64, f64) = (1e-5, 1e3);

// Termination.

/// The relative error of a computed sum.
pub const ROUNDING: f64 = 8.0 * f64::EPSILON;
/// Beside the user's unit, a row's terms count with this share.
pub const TERMS_SHARE: f64 = 1e-4;
/// Near the answer, so many steps may bring nothing. As many lie between two dear tries to polish.
pub const IDLE_STEPS: usize = 3;
/// An LP or QP begins again from further out, or from its best point, at most so often. More restarts
/// would span more orders of magnitude than a double has digits.
pub const MOST_RESTARTS: usize = 3;
/// μ aims no lower than this share of the allowed gap, since directions lose accuracy as it falls.
pub const GAP_SHARE: f64 = 0.01;
/// The user's model is consulted once the loop's own measures are within this factor of the tolerances.
pub const NEARLY: f64 = 10.0;
/// A measure makes progress when it falls to this share of its record.
pub const PROGRESS: f64 = 0.8;
/// Iterations without progress that make a stall, for an LP or QP and under a line search.
pub const EXACT_PATIENCE: usize = 6;
pub const SEARCH_PATIENCE: usize = 30;
/// Patience grows by this factor when no cause for a stall was found.
pub const RENEWED_PATIENCE: usize = 3;
/// Iterates this far out have diverged.
pub const DIVERGED_SIZE: f64 = 1e20;
/// A variable this many times its natural size calls for new units.
pub const OUTGROWN: f64 = 30.0;
/// An objective or a row that leaves this range has lost touch with its unit.
pub const IN_SCALE: (f64, f64) = (1e-5, 1e6);
