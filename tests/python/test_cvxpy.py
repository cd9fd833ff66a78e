"""CVXPY's own tests of a solver, through the adapter."""

import cvxpy as cp
import numpy as np
import pytest
from cvxpy.tests import solver_test_helpers as theirs

import loqo

# One needs the solver SDPA, and the other reads the data of CVXPY's interface for QPs alone.
NOT_FOR_US = ("test_lp_7", "test_qp_bound_attr")
STANDARD = [
    getattr(suite, name)
    for suite in (theirs.StandardTestLPs, theirs.StandardTestQPs, theirs.StandardTestSOCPs)
    for name in vars(suite)
    if name.startswith("test_") and not name.startswith("test_mi_") and name not in NOT_FOR_US
]
INFEASIBLE = theirs.StandardTestInfeasibleProblems
CERTIFICATES = [
    INFEASIBLE.test_lp_ineq_constraints,
    INFEASIBLE.test_lp_eq_constraints,
    INFEASIBLE.test_soc,
]


@pytest.mark.parametrize("test", STANDARD + CERTIFICATES, ids=lambda test: test.__name__)
def test_cvxpys_own(test):
    test(loqo.CVXPY())


def test_a_new_parameter_goes_to_the_kept_solver():
    x, target = cp.Variable(3), cp.Parameter(3, value=[0.5, 0.7, -1])
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x - target)), [x >= 0, cp.sum(x) == 1])
    problem.solve(solver=loqo.CVXPY())
    target.value = [0.6, 0.6, -2]
    assert problem.solve(solver=loqo.CVXPY()) == pytest.approx(4.02)
    assert x.value == pytest.approx([0.5, 0.5, 0]) and problem.solver_stats.num_iters == 1


@pytest.mark.parametrize("seed", range(10))
def test_a_random_cone_program_has_clarabels_optimum_and_duals(seed):
    random, x = np.random.default_rng(seed), cp.Variable(8)
    A, b = random.normal(size=(12, 8)), random.normal(size=12)
    rows = [cp.norm(x) <= 0.5, cp.sum(x) == 0.3, x[:4] >= -0.1]
    problem = cp.Problem(cp.Minimize(cp.norm(A @ x - b) + seed % 2 * cp.sum_squares(x)), rows)

    def answer(solver):
        return np.hstack([problem.solve(solver=solver), x.value, *(r.dual_value for r in rows)])

    assert answer(loqo.CVXPY()) == pytest.approx(answer(cp.CLARABEL), abs=1e-3)


def test_options_and_limits():
    x = cp.Variable(3)
    problem = cp.Problem(cp.Maximize(cp.sum(x)), [cp.norm(x) <= 1])
    with pytest.warns(UserWarning, match="inaccurate"):
        problem.solve(solver=loqo.CVXPY(), iterlim=1)
    assert problem.status == cp.USER_LIMIT
    with pytest.raises(ValueError, match="itrlim"):
        problem.solve(solver=loqo.CVXPY(), itrlim=1)
