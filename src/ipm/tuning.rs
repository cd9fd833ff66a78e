//! The method's constants, each with its reason. They apply to the scaled model.

// Regularisation. Refinement undoes it, so it need only keep the factor stable.

/// Added to the diagonal of the KKT matrix before it is factored.
pub struct Regularisation {
    /// A free variable without curvature has nothing else on its diagonal, so it gets the most.
    pub free: f64,
    pub bounded: f64,
    pub row: f64,
}

/// When the pivots' signs are known, a wrong one is simply repaired.
pub const CONVEX: Regularisation = Regularisation { free: 1e-9, bounded: 1e-11, row: 1e-11 };
/// Here the pivots' signs are read, so rounding must not flip those of the rows.
pub const NONCONVEX: Regularisation = Regularisation { free: 1e-9, bounded: 1e-12, row: 1e-10 };
/// Regularisation is sized for duals of at most this multiple of the objective over the largest
/// value. Sized for a penalty that is not paid, it would swamp the costs that are.
pub const PRICE_SPREAD: f64 = 1e4;
/// A pivot this small beside its mass is all rounding.
pub const SPOILT_PIVOT: f64 = 1e-15;
/// At the start all weights are 1, and a pivot this small beside its mass is only regularisation.
pub const DEPENDENT_PIVOT: f64 = 1e-9;
/// A spoilt pivot becomes this share of its mass. Much more would drop a row that is only nearly
/// dependent, and refinement could not bring it back.
pub const REPLACED_PIVOT: f64 = 1e-10;
/// Pivots below this count as zero whatever their mass, so that their inverses stay finite.
pub const TINY_PIVOT: f64 = 1e-100;
/// The factor by which regularisation is changed after trouble. Smaller changes rarely cure it.
pub const CAUTION_STEP: f64 = 300.0;
/// After more changes than this in one direction, refinement could not undo it.
pub const MOST_CAUTION: i32 = 3;
/// The changes to try, as powers of that factor for the variables and for the rows, likeliest first.
pub struct Cures {
    /// An error in the variables' equations is mostly their regularisation itself.
    pub variables: &'static [(i32, i32)],
    /// One in the rows' may also come from a spoilt factor.
    pub rows: &'static [(i32, i32)],
}
pub const CURES: Cures =
    Cures { variables: &[(-1, 0), (0, 1), (1, 1)], rows: &[(0, 1), (1, 0), (0, -1), (2, 2)] };
/// A direction this many times less accurate than asked for starts to raise the residuals.
pub const HARMFUL_ERROR: f64 = 100.0;
/// Another regularisation is kept if it leaves this share of the error. If none does, this many
/// iterations pass before the next try, since each is a factorisation.
pub const RETUNING: (f64, usize) = (0.1, 3);

// Accuracy of directions.

/// A direction's error may be this share of the residual that it removes.
pub const EXACT_ERROR_SHARE: f64 = 1e-3;
/// A line search relies on the slope, so it needs a more accurate direction.
pub const SEARCH_ERROR_SHARE: f64 = 1e-6;

// Inertia.

/// The first shift of the Hessian, and its growth until a shift first succeeds.
pub const FIRST_SHIFT: (f64, f64) = (1e-4, 10.0);
/// Later shifts move by this factor. A finer search than Ipopt's gives longer steps, and our
/// factorisations are cheap enough to pay for it.
pub const SHIFT_STEP: f64 = 4.0;
/// The least shift, and the greatest as a multiple of the Hessian's largest entry.
pub const SHIFT_RANGE: (f64, f64) = (1e-20, 1e30);
/// A shift and duals this many times the objective's gradient answer only to each other.
pub const RUNAWAY: f64 = 1e8;
/// Q counts as semidefinite if adding this share of each row's size to its diagonal makes it so.
pub const SEMIDEFINITE_ALLOWANCE: f64 = 1e-14;
/// Steps cut to this share between them show that the Hessian is too flat to trust, so it gets damped.
/// Each cut counts by the second factor less with each later step.
pub const DAMPING_TRIGGER: (f64, f64) = (0.01, 0.9);
/// In natural units, steps that this much damping does not cure are cut for another reason.
pub const DAMPING_RANGE: (f64, f64) = (1e-6, 1.0);
pub const DAMPING_STEP: f64 = 10.0;

// Predictor and correctors.

/// μ always aims at least this far down.
pub const MOST_MU_FACTOR: f64 = 0.9;
/// A predictor blocked before this step says little about the second-order term, which is then
/// weighted down in proportion.
pub const TRUSTED_PREDICTOR: f64 = 0.1;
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

/// μ stays free while the error beats one of this many earlier errors.
pub const REMEMBERED_ERRORS: usize = 4;
/// A barrier problem is solved when its error is this multiple of μ.
pub const BARRIER_TOLERANCE: f64 = 10.0;
/// Above this mean size of multiplier, the dual error of a barrier problem is relative.
pub const LARGE_MULTIPLIERS: f64 = 100.0;
/// A held μ falls by this factor, or by this power once that is faster.
pub const HELD_MU_FALL: (f64, f64) = (0.2, 1.5);
/// μ is held at this share of the mean product, which keeps some progress going.
pub const HELD_MU_SHARE: f64 = 0.8;
/// A held μ is at least this share of the gap per bound; a lower one pins the point to its bounds
/// while it still has far to go. That is checked again after this many iterations.
pub const HELD_GAP_SHARE: f64 = 1e-3;
pub const HELD_REVIEW: usize = 10;
/// A shift shortens the predictor, which then meets no bound and would send μ to zero.
pub const SHIFTED_MU_FACTOR: f64 = 0.1;
/// A run is jammed when bounds cut its steps below `step` while the rows do not hold. After
/// `loosen_after` such steps μ rises by `loosening`, and after `stall_after` the run has stalled.
pub struct Jam {
    pub step: f64,
    pub loosen_after: usize,
    pub loosening: f64,
    pub stall_after: usize,
}
pub const JAM: Jam = Jam { step: 0.02, loosen_after: 5, loosening: 100.0, stall_after: 8 };
/// μ never rises above this multiple of its first value.
pub const MU_CEILING: f64 = 1e3;
/// The cost, per unit of μ, of the slack of a lopsided bound. Without it the barrier pushes an
/// otherwise indifferent variable to infinity.
pub const SLACK_COST: f64 = 1e-5;
/// A product `t z` stays within this factor of μ, so that the matrix resembles the barrier's.
pub const PRODUCT_RANGE: f64 = 1e10;

// The line search.

/// A step must win this share of what its slope promises.
pub const ARMIJO: f64 = 1e-8;
pub const SECOND_ORDER_CORRECTIONS: usize = 4;
/// Corrections go on while each lowers the violation by this share.
pub const SLIGHT_GAIN: f64 = 0.01;
/// A step that the filter refuses is still taken if it lowers the optimality error to this share.
pub const ERROR_REDUCTION: f64 = 0.999;
/// Steps are extended only while the violation stays below this share of the tolerance.
pub const EXTENSION_VIOLATION: f64 = 1e-4;
/// A change below this share of the allowed gap may be lost in the rounding of a long sum.
pub const UNMEASURABLE: f64 = 0.1;
/// No step moves x more than this multiple of its size. Along a direction without curvature,
/// nothing but regularisation would limit it.
pub const LONGEST_MOVE: f64 = 1e3;
/// A shifted step is doubled, up to this length, while it wins this share of what its slope promises.
pub const EXTENSION: (f64, f64) = (64.0, 0.6);

// Starts.

/// Mehrotra's shifts: this multiple of the worst shortfall, but at least this much.
pub const START_SHIFT: (f64, f64) = (1.5, 1e-2);
/// A bound this many times further away than the point is large is left out of the start's means.
pub const FAR_BOUND: f64 = 1e3;
/// A guess strictly inside its bounds was chosen with care, so it is pushed no further than this.
pub const INTERIOR_PUSH: f64 = 1e-3;
/// A run that goes on from another pushes its slacks by μ, but no more than this.
pub const RESUMED_PUSH: f64 = 1e-2;
/// Multipliers begin at 1, or lower where the product with their slack would exceed this.
pub const FIRST_PRODUCT: f64 = 10.0;
/// Fitted duals larger than this come from nearly dependent rows, and zero is a better guess.
pub const LARGEST_FITTED_DUAL: f64 = 1e3;
/// A warm start begins this share of its error away from its bounds, within this range, with μ
/// this share of that distance squared. Few bounds change sides, so more would waste iterations.
pub const WARM_SHARE: f64 = 0.1;
pub const WARM_DISTANCE: (f64, f64) = (1e-5, 1e3);

// Termination.

/// μ aims no lower than this share of the allowed gap, since directions lose accuracy as it falls.
pub const GAP_SHARE: f64 = 0.01;
/// The user's model is consulted once the loop's own measures are within this factor of the goal.
pub const NEARLY: f64 = 10.0;
/// A measure makes progress when it falls to this share of its record.
pub const PROGRESS: f64 = 0.8;
/// Iterations without progress that make a stall, for an LP or QP and under a line search.
pub const EXACT_PATIENCE: usize = 6;
pub const SEARCH_PATIENCE: usize = 30;
/// Patience grows by this factor when no cause for a stall was found.
pub const RENEWED_PATIENCE: usize = 3;
/// An LP or QP this far out is checked for a ray. Beyond the second size, any model has diverged.
pub const SUSPECT_SIZE: f64 = 1e12;
pub const DIVERGED_SIZE: f64 = 1e20;
/// A variable this many times its natural size calls for new units.
pub const OUTGROWN: f64 = 30.0;
/// An objective or a row that leaves this range has lost touch with its unit.
pub const IN_SCALE: (f64, f64) = (1e-5, 1e10);
/// After this many returns to the best point, more regularisation will not help.
pub const MOST_BACK_UPS: usize = 3;
