"""A conic solver for CVXPY, which hands it `A x + s = b` with `s` in a product of cones."""

import time
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
from cvxpy import settings
from cvxpy.constraints import SOC
from cvxpy.reductions.solution import Solution, failure_solution
from cvxpy.reductions.solvers import utilities
from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver
from scipy import sparse

from ._solver import Result, Solver

STATUSES = {
    "optimal": settings.OPTIMAL,
    "suboptimal": settings.OPTIMAL_INACCURATE,
    "infeasible": settings.INFEASIBLE,
    "dual_infeasible": settings.INFEASIBLE_OR_UNBOUNDED,
    "unbounded": settings.UNBOUNDED,
    "iteration_limit": settings.USER_LIMIT,
    "time_limit": settings.USER_LIMIT,
}


class Loqo(ConicSolver):
    SUPPORTED_CONSTRAINTS = [*ConicSolver.SUPPORTED_CONSTRAINTS, SOC]  # noqa: RUF012
    BOUNDED_VARIABLES = True

    # CVXPY compiles a problem again unless it is given an equal solver.
    def __eq__(self, other: object) -> bool:
        return isinstance(other, Loqo)

    def __hash__(self) -> int:
        return hash(Loqo)

    def name(self) -> str:
        return "LOQO"

    def import_solver(self) -> None:
        """It is imported already."""

    def cite(self, data: Any) -> str:
        return "@misc{loqo, title = {loqo: an interior-point solver}}"

    def supports_quad_obj(self) -> bool:
        return True

    def solve_via_data(
        self,
        data: dict[str, Any],
        warm_start: bool,
        verbose: bool,
        solver_opts: dict[str, Any],
        solver_cache: dict[str, Any] | None = None,
    ) -> tuple[Result, int, float]:
        began, cache = time.perf_counter(), {} if solver_cache is None else solver_cache
        options = {"convex": True, "verbose": int(verbose), **solver_opts}
        options.pop("use_quad_obj", None)
        arrays, cones = _arrays(data, data[self.DIMS])
        solver, *made_for = cache.get(self.name(), [None])
        layout = [arrays["matrix"].shape, cones, options]
        if warm_start and made_for == layout:
            solver.update(**arrays)
        else:
            solver = Solver(**arrays, cones=cones, **options)
            cache[self.name()] = [solver, *layout]
        return solver.solve(), len(data[settings.C]), time.perf_counter() - began

    def invert(self, solution: tuple[Result, int, float], inverse_data: Any) -> Any:
        result, variables, seconds = solution
        status = STATUSES.get(result.status, settings.SOLVER_ERROR)
        statistics = {
            settings.SOLVE_TIME: seconds,
            settings.NUM_ITERS: result.iterations,
            settings.EXTRA_STATS: result,
        }
        has_point = status in settings.SOLUTION_PRESENT
        weights = result.duals if has_point else result.farkas
        duals: dict[int, Any] = {}
        if weights is not None:
            parts = np.split(-weights, [inverse_data[self.DIMS].zero])
            for part, kind in zip(parts, [self.EQ_CONSTR, self.NEQ_CONSTR], strict=True):
                read = utilities.extract_dual_value
                duals |= utilities.get_dual_values(part, read, inverse_data[kind])
        if has_point:
            value = result.objective + inverse_data[settings.OFFSET]
            point = {inverse_data[self.VAR_ID]: result.x[:variables]}
            return Solution(status, value, point, duals, statistics)
        failure = failure_solution(status, statistics)
        failure.dual_vars = duals
        return failure


def _arrays(data: dict[str, Any], dims: Any) -> tuple[dict[str, Any], list[range]]:
    """The arguments of `Solver`. The slacks of the cones' rows become variables after x."""
    A, b, n, slacks = data[settings.A], data[settings.B], len(data[settings.C]), sum(dims.soc)
    spans = [range(*ends) for ends in pairwise(accumulate(dims.soc, initial=n))]

    def padded(values: Any, filler: float) -> Any:
        own = np.full(n, filler) if values is None else values
        return np.concatenate([own, np.full(slacks, filler)])

    row_lower = np.array(b, dtype=float)
    row_lower[dims.zero : dims.zero + dims.nonneg] = -np.inf
    lower = padded(data.get(settings.LOWER_BOUNDS), -np.inf)
    lower[[span.start for span in spans if len(span) == 1]] = 0
    if slacks:
        A = sparse.hstack([A, sparse.eye(len(b), slacks, k=slacks - len(b))])
    P = sparse.csc_array(data.get(settings.P, (n, n)))
    P = (P + P.T) / 2
    P.resize(n + slacks, n + slacks)
    arrays = {
        "cost": padded(data[settings.C], 0),
        "quadratic": P,
        "matrix": A,
        "row_lower": row_lower,
        "row_upper": b,
        "lower": lower,
        "upper": padded(data.get(settings.UPPER_BOUNDS), np.inf),
    }
    return arrays, [span for span in spans if len(span) > 1]
