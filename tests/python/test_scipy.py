"""The problems of SciPy's tests, and the forms that its arguments take."""

import copy

import numpy as np
import pytest
from scipy import optimize, sparse
from scipy.optimize import LinearConstraint, NonlinearConstraint, rosen, rosen_der, rosen_hess
from scipy.optimize.tests import test_minimize_constrained as theirs

import loqo

PROBLEMS = theirs.TestTrustRegionConstr.list_of_problems


def minimize(*arguments, **keywords):
    return optimize.minimize(*arguments, method=loqo.minimize, **keywords)


def near(expected):
    return pytest.approx(expected, abs=1.5e-5)


@pytest.mark.parametrize("derivatives", ["second", "first", "none"])
@pytest.mark.parametrize("problem", PROBLEMS, ids=lambda problem: type(problem).__name__)
def test_scipys_problems(problem, derivatives):
    given = {"bounds": problem.bounds, "constraints": problem.constr}
    exact = {"jac": problem.grad, "hess": problem.hess}
    known = optimize.minimize(problem.fun, problem.x0, method="trust-constr", **given, **exact)
    fun, given["constraints"] = problem.fun, copy.copy(problem.constr)
    if derivatives != "second":
        exact["hess"] = optimize.SR1()
    if derivatives == "none":
        exact, fun = {}, (lambda x: problem.fun(x)[0]) if problem.grad is True else fun
        if isinstance(given["constraints"], NonlinearConstraint):
            given["constraints"].jac = "2-point"
    found = minimize(fun, problem.x0, **given, **exact)
    assert found.success, found.message
    if problem.x_opt is not None:
        assert found.x == near(problem.x_opt)
    # trust-constr stops while its barrier still costs this much.
    assert known.fun - 2e-3 <= found.fun <= known.fun + 1e-6 and found.maxcv <= 1e-7


@pytest.mark.parametrize(
    "test",
    [
        theirs.TestTrustRegionConstr().test_default_jac_and_hess,
        theirs.TestTrustRegionConstr().test_default_hess,
        theirs.TestTrustRegionConstr().test_issue_15093,
        theirs.TestEmptyConstraint().test_empty_constraint,
        theirs.test_bug_11886,
        theirs.test_gh11649,
    ],
    ids=lambda test: test.__name__,
)
def test_scipys_other_tests_with_the_method_replaced(test, monkeypatch):
    def replaced(*arguments, method=None, **keywords):
        return minimize(*arguments, **keywords)

    monkeypatch.setattr(theirs, "minimize", replaced)
    test()


def test_dicts_pairs_arguments_and_multipliers():
    rows = [
        LinearConstraint(sparse.csr_array([[0.0, 0, 1]]), 4, 4),
        {"type": "ineq", "fun": lambda x, most: most - x[0] - x[1], "args": (2,)},
        {"type": "eq", "fun": lambda x: x[0] - x[1], "jac": lambda x: [1, -1, 0]},
    ]

    def both(x, centre):
        return (x - centre) @ (x - centre), 2 * (x - centre)

    bounds = [(None, None), (0, None), (None, 9)]
    found = loqo.minimize(both, [0, 0, 0], args=3, jac=True, bounds=bounds, constraints=rows)
    assert found.x == near([1, 1, 4]) and "by differences" in found.message
    assert np.concatenate(found.v) == near([-2, -4, 0, 0, 0, 0])


def test_sparse_derivatives_whose_patterns_are_empty_at_the_start():
    n = 300
    ball = NonlinearConstraint(
        lambda x: x @ x,
        -np.inf,
        n,
        jac=lambda x: sparse.csr_array([2 * x]),
        hess=lambda x, v: 2 * v[0] * sparse.eye_array(n),
    )
    found = minimize(
        lambda x: np.sum(x**4 / 4 - 8 * x),
        np.zeros(n),
        jac=lambda x: x**3 - 8,
        hess=lambda x: sparse.csr_array(np.diag(3 * x**2)),
        constraints=ball,
    )
    assert found.x == near(np.ones(n)) and found.v[0] == near([3.5])
    assert found.nit < 30 and "first-order" not in found.message


@pytest.mark.parametrize("jac", [None, lambda x: 2 * (x - 3)])
def test_the_result_has_the_gradient(jac):
    found = loqo.minimize(lambda x: sum((x - 3) ** 2), [0, 0], jac=jac, bounds=[(0, 1), (0, 9)])
    assert found.jac == pytest.approx([-4, 0], abs=1e-5)


def test_limited_memory_on_a_long_valley():
    found = minimize(rosen, np.zeros(100), jac=rosen_der)
    assert found.success and found.x == near(np.ones(100))


def test_options_and_each_kind_of_callback():
    exact, seen = {"jac": rosen_der, "hess": rosen_hess}, []
    limited = minimize(rosen, [-1, 1], **exact, options={"maxiter": 3}, callback=seen.append)
    assert (limited.success, limited.status, limited.nit, len(seen)) == (False, 400, 3, 3)

    def stop(intermediate_result):
        assert intermediate_result.fun == pytest.approx(rosen(intermediate_result.x))
        raise StopIteration

    assert minimize(rosen, [-1, 1], **exact, callback=stop).nit == 1
    assert minimize(rosen, [-1, 1], **exact, callback=lambda x, state: state.nit == 2).nit == 2
    assert minimize(rosen, [-1, 1], **exact, tol=1e-10).x == pytest.approx([1, 1], abs=1e-9)


@pytest.mark.parametrize(
    ("keywords", "said"),
    [
        ({"x0": [0, np.nan]}, r"x0\[1\] is nan"),
        ({"bounds": [(0, 1)] * 3}, "bounds must have a pair"),
        ({"jac": lambda x: [1, 2, 3]}, "gradient returned 3 values"),
        ({"jac": rosen_der, "hess": lambda x: np.eye(3)}, r"hess returned shape \(3, 3\)"),
        ({"constraints": LinearConstraint([[1, 2, 3]])}, r"constraints\[0\].A has shape"),
        ({"constraints": {"type": "less", "fun": sum}}, r"constraints\[0\] must have"),
        ({"options": {"maxitre": 1}}, "maxitre"),
    ],
)
def test_a_bad_argument_is_named(keywords, said):
    with pytest.raises(ValueError, match=said):
        minimize(rosen, **{"x0": [0, 0], **keywords})
