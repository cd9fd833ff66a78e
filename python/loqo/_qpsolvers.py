"""The solver "loqo" of qpsolvers."""

import time
from typing import Any

import numpy as np
from scipy import sparse

from ._arrays import finite, matrix, upper_bounds
from ._solver import Solver

NAME = "loqo"


def register_qpsolvers() -> None:
    """After this, `qpsolvers.solve_problem(problem, solver="loqo")` and `solve_qp` work."""
    from qpsolvers import solvers

    solvers.solve_function[NAME] = _solve
    for names in solvers.available_solvers, solvers.dense_solvers, solvers.sparse_solvers:
        if NAME not in names:
            names.append(NAME)


def _solve(problem: Any, initvals: Any = None, verbose: bool = False, **options: Any) -> Any:
    from qpsolvers import Solution

    began = time.perf_counter()
    P, q, G, h, A, b, lb, ub = problem.unpack()
    q = finite("q", q)
    n = len(q)
    P = matrix("P", P, n, n)
    G = matrix("G", np.empty((0, n)) if G is None else G, None, n)
    A = matrix("A", np.empty((0, n)) if A is None else A, None, n)
    h, b = upper_bounds("h", h, G.shape[0]), finite("b", [] if b is None else b, A.shape[0])
    solver = Solver(
        q,
        quadratic=(P + P.T) / 2,
        matrix=sparse.vstack([G, A]),
        row_lower=np.concatenate([np.full_like(h, -np.inf), b]),
        row_upper=np.concatenate([h, b]),
        lower=lb,
        upper=ub,
        **{"verbose": int(verbose), **options},
    )
    built = time.perf_counter()
    result = solver.solve(x=None if initvals is None else finite("initvals", initvals, n))

    solution = Solution(problem)
    solution.build_time, solution.solve_time = built - began, time.perf_counter() - built
    solution.extras = {"result": result}
    solution.found, solution.obj, solution.x = result.code == 0, result.objective, result.x
    solution.z, solution.y = np.split(-result.duals, [len(h)])
    solution.z_box = np.empty(0) if lb is None and ub is None else -result.reduced_costs
    return solution
