"""A stand-in for cyipopt's `Problem`."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from . import _native
from ._arrays import Indices, Vector, finite, lower_bounds, pattern, upper_bounds
from ._solver import Iteration, Solver

# Ipopt's return codes.
STATUSES = {
    "optimal": 0,
    "suboptimal": 1,
    "infeasible": 2,
    "locally_infeasible": 2,
    "dual_infeasible": 4,
    "unbounded": 4,
    "interrupted": 5,
    "iteration_limit": -1,
    "numerical_failure": -3,
    "time_limit": -4,
    "unsupported": -11,
    "cannot_evaluate": -13,
    "resource_limit": -102,
}
# These choose what is solved, so they are obeyed here and not passed on.
OWN_OPTIONS = {
    "hessian_approximation": "exact",
    "obj_scaling_factor": 1.0,
    "warm_start_init_point": "no",
}


class Problem:
    """Minimises `objective(x)` subject to `lb <= x <= ub` and `cl <= constraints(x) <= cu`.

    The callbacks are methods of `problem_obj`, or of a subclass: `objective`, `gradient`,
    `constraints` and `jacobian`, and optionally `jacobianstructure`, `hessian`, `hessianstructure`
    and `intermediate`.
    """

    def __init__(
        self,
        n: int,
        m: int,
        problem_obj: Any = None,
        lb: ArrayLike | None = None,
        ub: ArrayLike | None = None,
        cl: ArrayLike | None = None,
        cu: ArrayLike | None = None,
    ) -> None:
        if n < 1 or m < 0:
            raise ValueError(f"n is {n} and m is {m}, but they must be at least 1 and 0")
        if m > 0 and cl is None and cu is None:
            raise ValueError("there are constraints, so cl or cu must be given")
        # Subclasses have attributes of their own, so these have private names.
        self.__shape, self.__owner = (int(m), int(n)), problem_obj
        self.__bounds: dict[str, Any] = {
            "lower": lower_bounds("lb", lb, n),
            "upper": upper_bounds("ub", ub, n),
            "row_lower": lower_bounds("cl", cl, m),
            "row_upper": upper_bounds("cu", cu, m),
        }
        self.__options: dict[str, Any] = dict(OWN_OPTIONS)
        self.__objective_scaling = 1.0
        for name in self.__required():
            if not callable(self.__callback(name)):
                raise ValueError(f"problem_obj has no method {name}")

    def __required(self) -> list[str]:
        return ["objective", "gradient", *(["constraints", "jacobian"] if self.__shape[0] else [])]

    def __callback(self, name: str) -> Any:
        return getattr(self if self.__owner is None else self.__owner, name, None)

    def add_option(self, keyword: str | bytes, val: str | bytes | float) -> None:
        """Sets one of Ipopt's options, or one of loqo's."""
        name, value = (
            part.decode() if isinstance(part, bytes) else part for part in (keyword, val)
        )
        if name not in OWN_OPTIONS:
            _native.check_options({str(name): value})
        self.__options[str(name)] = value

    def set_problem_scaling(
        self,
        obj_scaling: float = 1.0,
        x_scaling: ArrayLike | None = None,
        g_scaling: ArrayLike | None = None,
    ) -> None:
        """loqo scales for itself, so only the sign of `obj_scaling` counts."""
        self.__objective_scaling = obj_scaling

    def close(self) -> None:
        """Nothing is held between solves."""

    def solve(
        self, x: ArrayLike, lagrange: ArrayLike = (), zl: ArrayLike = (), zu: ArrayLike = ()
    ) -> tuple[Vector, dict[str, Any]]:
        """Returns x and cyipopt's `info`. A warm start works out `zl` and `zu` for itself."""
        (m, n), options = self.__shape, dict(self.__options)
        approximation, factor, is_warm = (options.pop(name) for name in OWN_OPTIONS)
        if options.get("nlp_scaling_method") == "user-scaling":
            factor = float(factor) * self.__objective_scaling
        sign = -1 if float(factor) < 0 else 1
        solver = Solver(
            np.zeros(n),
            matrix=sparse.csc_array((m, n)),
            _terms=self.__terms(has_hessian=approximation == "exact"),
            **{"maximize": sign < 0, **self.__bounds, **options},
        )
        has_duals = is_warm == "yes" and np.size(lagrange) == m
        result = solver.solve(
            x=x,
            duals=-sign * finite("lagrange", lagrange, m) if has_duals else None,
            callback=_watcher(self.__callback("intermediate")),
        )
        return result.x, {
            "x": result.x,
            "g": result.row_values,
            "obj_val": result.objective,
            "mult_g": -result.duals,
            "mult_x_L": sign * np.maximum(sign * result.reduced_costs, 0),
            "mult_x_U": sign * np.maximum(-sign * result.reduced_costs, 0),
            "status": STATUSES[result.status],
            "status_msg": result.message.encode(),
        }

    def __terms(self, has_hessian: bool) -> _native.Terms:
        m, n = self.__shape
        names = self.__required() + ["hessian"] * has_hessian
        functions = {name: self.__callback(name) for name in names}
        jacobian = hessian = pattern("", ([], []), (0, 0))
        if m:
            jacobian = self.__structure("jacobian", (m, n), lambda: np.indices((m, n)))
        if functions.get("hessian"):
            hessian = self.__structure("hessian", (n, n), lambda: np.tril_indices(n))
        return _native.Terms(n, m, functions, jacobian, hessian)

    def __structure(
        self, matrix: str, shape: tuple[int, int], dense: Callable[[], Any]
    ) -> tuple[Indices, Indices]:
        name = f"{matrix}structure"
        return pattern(name, (self.__callback(name) or dense)(), shape)


def _watcher(intermediate: Callable[..., Any] | None) -> Callable[[Iteration], bool] | None:
    if intermediate is None:
        return None
    last: Vector | None = None

    def stops(now: Iteration) -> bool:
        nonlocal last
        moved = 0.0 if last is None else float(np.abs(now.x - last).max())
        last, length = now.x, moved / now.primal_step if now.primal_step else 0.0
        errors = now.primal_infeasibility, now.dual_infeasibility
        steps = now.dual_step, now.primal_step
        answer = intermediate(
            0, now.number, now.objective, *errors, now.mu, length, now.shift, *steps, 0
        )
        return answer is not None and not answer

    return stops
