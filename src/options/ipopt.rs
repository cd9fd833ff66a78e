//! The rows of the keyword table that let a script written for Ipopt run unchanged.

use std::ops::Bound::{Excluded, Unbounded};

use super::Options;
use super::keyword::Keyword;
use super::keyword::Takes::{File, Flag, Real, Unused, Whole};
use super::table::{MOST_FIGURES, NOT_NEGATIVE, POSITIVE, between, on_off, or, scientific};

/// Pyomo's scripts put this before an option that is to go in Ipopt's options file.
pub(super) const FILE_PREFIX: &str = "OF_";
/// Ipopt's default `tol`, times this, is our default `inftol`.
const INFTOL_OVER_TOL: f64 = 100.0;
/// For each level of `verbose`, the least `print_level` at which Ipopt says as much.
const PRINT_LEVELS: [u8; 4] = [0, 5, 6, 7];

pub(super) static KEYWORDS: &[Keyword] = &[
    Keyword {
        names: &["max_iter"],
        takes: Whole(NOT_NEGATIVE, |o, count| o.iteration_limit = Some(count as usize)),
        default: |o| or(o.iteration_limit, "as for iterlim"),
        meaning: "Sets iterlim",
    },
    Keyword {
        names: &["max_wall_time", "max_cpu_time"],
        takes: Real((Excluded(0.0), Unbounded), |o, seconds| o.time_limit = Some(seconds)),
        default: |o| or(o.time_limit, "none"),
        meaning: "Sets timlim, which is wall time",
    },
    Keyword {
        names: &["tol"],
        takes: Real(POSITIVE, |o, tolerance| {
            tighten_gap(o, tolerance);
            tighten_feasibility(o, INFTOL_OVER_TOL * tolerance);
        }),
        default: gap,
        meaning: "Tightens sigfig to -log10(tol) and inftol to 100 tol. Never loosens them",
    },
    Keyword {
        names: &["compl_inf_tol"],
        takes: Real(POSITIVE, tighten_gap),
        default: gap,
        meaning: "Tightens sigfig to -log10 of the value. Never loosens it",
    },
    Keyword {
        names: &["constr_viol_tol"],
        takes: Real(POSITIVE, tighten_feasibility),
        default: |o| scientific(o.feasibility_tolerance),
        meaning: "Tightens inftol, which is relative. Never loosens it",
    },
    Keyword {
        names: &["dual_inf_tol"],
        takes: Real(POSITIVE, |o, tolerance| {
            if tolerance < o.stationarity_tolerance() {
                o.dual_tolerance = Some(tolerance);
            }
        }),
        default: |o| scientific(o.stationarity_tolerance()),
        meaning: "Tightens inftol for the dual infeasibility alone. Never loosens it",
    },
    Keyword {
        names: &["print_level"],
        takes: Whole(between(0.0, 12.0), |o, level| {
            let reached = PRINT_LEVELS.iter().rposition(|&least| least <= level as u8);
            o.verbosity = reached.map(|verbosity| verbosity as u8);
        }),
        default: |o| {
            or(o.verbosity.map(|level| PRINT_LEVELS[usize::from(level)]), "as for verbose")
        },
        meaning: "Sets verbose: to 0 below 5, to 1 at 5, to 2 at 6, and to 3 from 7",
    },
    Keyword {
        names: &["print_timing_statistics"],
        takes: Flag(|o, on| o.timing = on.into()),
        default: |o| on_off(o.timing != 0),
        meaning: "Sets timing to 1",
    },
    Keyword {
        names: &["mehrotra_algorithm"],
        takes: Flag(|o, on| o.corrector = on.then_some(true)),
        default: |o| on_off(o.corrector == Some(true)),
        meaning: "Sets pred_corr to 1",
    },
    Keyword {
        names: &["option_file_name"],
        takes: File(|o, name| o.option_file = name),
        default: |o| or(o.option_file.as_ref(), "none"),
        meaning: "Read more options from this file, such as ipopt.opt. Those given directly win",
    },
    Keyword {
        names: &["output_file"],
        takes: File(|o, name| o.summary_file = name),
        default: |o| or(o.summary_file.as_ref(), "none"),
        meaning: "Write the iterations and times to this file, in Ipopt's layout",
    },
    Keyword {
        names: &["obj_scaling_factor"],
        takes: Unused(Some(POSITIVE)),
        default: |_| "none".into(),
        meaning: "No effect. To maximise, use max in place of a negative factor",
    },
    unused(
        &[
            "acceptable_tol",
            "acceptable_iter",
            "acceptable_constr_viol_tol",
            "acceptable_dual_inf_tol",
            "acceptable_compl_inf_tol",
            "acceptable_obj_change_tol",
            "diverging_iterates_tol",
            "s_max",
            "tiny_step_tol",
        ],
        "No effect. Code 100 means feasible, with at least half of sigfig",
    ),
    unused(
        &[
            "nlp_scaling_method",
            "nlp_scaling_max_gradient",
            "nlp_scaling_min_value",
            "nlp_scaling_obj_target_gradient",
            "nlp_scaling_constr_target_gradient",
        ],
        "No effect. Scaling is automatic",
    ),
    unused(
        &[
            "bound_relax_factor",
            "honor_original_bounds",
            "nlp_lower_bound_inf",
            "nlp_upper_bound_inf",
            "fixed_variable_treatment",
            "dependency_detector",
            "dependency_detection_with_rhs",
        ],
        "No effect. The answer is tested against the bounds and rows as given",
    ),
    unused(
        &[
            "bound_push",
            "bound_frac",
            "slack_bound_push",
            "slack_bound_frac",
            "bound_mult_init_val",
            "bound_mult_init_method",
            "constr_mult_init_max",
            "least_square_init_primal",
            "least_square_init_duals",
            "warm_start_init_point",
            "warm_start_bound_push",
            "warm_start_bound_frac",
            "warm_start_slack_bound_push",
            "warm_start_slack_bound_frac",
            "warm_start_mult_bound_push",
            "warm_start_mult_init_max",
            "warm_start_same_structure",
            "warm_start_entire_iterate",
            "warm_start_target_mu",
        ],
        "No effect. Guesses for variables and duals are used unless ignore_initsol is set",
    ),
    unused(
        &[
            "mu_strategy",
            "mu_init",
            "mu_min",
            "mu_max",
            "mu_max_fact",
            "mu_target",
            "mu_oracle",
            "mu_linear_decrease_factor",
            "mu_superlinear_decrease_power",
            "mu_allow_fast_monotone_decrease",
            "fixed_mu_oracle",
            "adaptive_mu_globalization",
            "barrier_tol_factor",
            "tau_min",
        ],
        "No effect. The barrier parameter adapts unless mufactor is set",
    ),
    unused(
        &[
            "line_search_method",
            "accept_every_trial_step",
            "alpha_for_y",
            "alpha_red_factor",
            "corrector_type",
            "max_soc",
            "recalc_y",
            "recalc_y_feas_tol",
            "watchdog_shortened_iter_trigger",
            "watchdog_trial_iter_max",
            "expect_infeasible_problem",
            "start_with_resto",
            "max_resto_iter",
            "required_infeasibility_reduction",
            "resto_penalty_parameter",
            "soft_resto_pderror_reduction_factor",
        ],
        "No effect. They tune Ipopt's own line search and restoration",
    ),
    unused(
        &[
            "linear_solver",
            "linear_system_scaling",
            "linear_scaling_on_demand",
            "hsllib",
            "pardisolib",
            "pardiso_matching_strategy",
            "ma27_pivtol",
            "ma27_pivtolmax",
            "ma27_liw_init_factor",
            "ma27_la_init_factor",
            "ma27_meminc_factor",
            "ma57_pivtol",
            "ma57_pivtolmax",
            "ma57_pivot_order",
            "ma57_pre_alloc",
            "ma57_automatic_scaling",
            "ma77_order",
            "ma86_order",
            "ma86_scaling",
            "ma86_u",
            "ma97_order",
            "ma97_scaling",
            "ma97_u",
            "mumps_pivtol",
            "mumps_pivtolmax",
            "mumps_pivot_order",
            "mumps_mem_percent",
            "mumps_permuting_scaling",
            "mumps_scaling",
            "min_refinement_steps",
            "max_refinement_steps",
            "fast_step_computation",
            "jacobian_regularization_value",
            "min_hessian_perturbation",
            "max_hessian_perturbation",
            "neg_curv_test_tol",
            "perturb_always_cd",
        ],
        "No effect. There is one sparse factorisation, built in",
    ),
    unused(
        &[
            "hessian_approximation",
            "limited_memory_max_history",
            "limited_memory_update_type",
            "hessian_constant",
            "grad_f_constant",
            "jac_c_constant",
            "jac_d_constant",
            "derivative_test",
            "check_derivatives_for_naninf",
            "halt_on_ampl_error",
        ],
        "No effect. Derivatives are exact, and a point where one is undefined is avoided",
    ),
    unused(
        &[
            "file_print_level",
            "file_append",
            "print_user_options",
            "print_options_documentation",
            "print_info_string",
            "print_frequency_iter",
            "print_frequency_time",
            "inf_pr_output",
            "timing_statistics",
            "sb",
        ],
        "No effect. The log is set by print_level alone",
    ),
];

const fn unused(names: &'static [&'static str], meaning: &'static str) -> Keyword {
    Keyword { names, takes: Unused(None), default: |_| "none".into(), meaning }
}

/// Ipopt's tolerances bound a scaled error, which says less than ours do. So none may loosen ours.
fn tighten_gap(options: &mut Options, tolerance: f64) {
    options.figures = (-tolerance.log10()).clamp(options.figures, MOST_FIGURES);
}

fn tighten_feasibility(options: &mut Options, tolerance: f64) {
    options.feasibility_tolerance = options.feasibility_tolerance.min(tolerance);
}

fn gap(options: &Options) -> String {
    format!("{:.0e}", 10_f64.powf(-options.figures))
}
