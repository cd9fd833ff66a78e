"""The problems that come with qpsolvers, through the adapter."""

import numpy as np
import pytest
import qpsolvers
from qpsolvers import problems

import loqo

NAMES = [name for name in vars(problems) if name.startswith("get_qp")]


@pytest.fixture(autouse=True)
def registered():
    loqo.register_qpsolvers()


@pytest.mark.parametrize("name", NAMES)
def test_a_problem_has_its_known_solution(name):
    problem, known = getattr(problems, name)()
    found = qpsolvers.solve_problem(problem, solver="loqo")
    # This checks the duals, of which some problems have many.
    assert found.found and found.is_optimal(1e-6)
    if known and known.x is not None:
        assert found.x == pytest.approx(known.x, rel=1e-5, abs=1e-5)


def test_sparse_least_squares():
    R, s, G, h, A, b, lb, ub = problems.get_sparse_least_squares(1500)
    x = qpsolvers.solve_ls(R, s, G, h, A, b, lb, ub, solver="loqo")
    theirs = qpsolvers.solve_ls(R, s, G, h, A, b, lb, ub, solver="clarabel")
    assert np.linalg.norm(R @ x - s) == pytest.approx(np.linalg.norm(R @ theirs - s))


def test_an_infeasible_problem_has_no_solution():
    P, q, G, h = np.eye(2), np.zeros(2), np.ones((1, 2)), np.array([-1.0])
    assert qpsolvers.solve_qp(P, q, G, h, solver="loqo") == pytest.approx([-0.5, -0.5])
    assert qpsolvers.solve_qp(P, q, G, h, lb=np.zeros(2), solver="loqo") is None
    assert qpsolvers.available_solvers.count("loqo") == 1
