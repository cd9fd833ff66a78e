"""The module's own interface: a solver that is kept, and what it returns."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arrays import Vector, by_columns, finite, lower_bounds, upper_bounds
from ._sensitivity import Sensitivity

STATUSES = {
    0: "optimal",
    100: "suboptimal",
    201: "infeasible",
    202: "dual_infeasible",
    203: "locally_infeasible",
    210: "infeasible",
    301: "unbounded",
    400: "iteration_limit",
    401: "time_limit",
    402: "interrupted",
    500: "resource_limit",
    510: "numerical_failure",
    520: "cannot_evaluate",
    530: "unsupported",
}


@dataclass(slots=True, eq=False)
class Result:
    """What a solve found. After a limit or a failure, the values are those of the best point."""

    code: int
    """AMPL's `solve_result_num`."""
    message: str
    objective: float
    dual_objective: float
    primal_infeasibility: float
    dual_infeasibility: float
    iterations: int
    is_global: bool
    """The model was shown to be convex, so the optimum is a global one."""
    derivatives: Literal["second", "first", "differences"]
    """What a claim rests on. Without the second, only first-order conditions were verified."""
    x: Vector
    duals: Vector
    """For each row, the change in the objective for a unit rise in its active bound."""
    reduced_costs: Vector
    """The same for each variable."""
    row_values: Vector
    farkas: Vector | None
    """For an infeasible model, weights on the rows whose sum no x within its bounds satisfies."""
    ray: Vector | None
    """For an unbounded model, a direction in which the objective improves without end."""
    conflict: tuple[list[int], list[int]] | None
    """For an infeasible model, rows and variables whose bounds cannot hold together."""

    @property
    def status(self) -> str:
        """The code in a word or two, such as "optimal", "infeasible" or "time_limit"."""
        return STATUSES[self.code]


@dataclass(slots=True, eq=False)
class Iteration:
    """The state of a solve after `number` steps."""

    number: int
    x: Vector
    duals: Vector
    objective: float
    primal_infeasibility: float
    dual_infeasibility: float
    mu: float
    shift: float
    """What was added to the Hessian's diagonal to correct the inertia."""
    primal_step: float
    dual_step: float


class Solver:
    """Minimises `constant + cost @ x + x @ quadratic @ x / 2`, again and again as the data change.

    The constraints are `lower <= x <= upper` and `row_lower <= matrix @ x <= row_upper`. Each of
    `cones` is a range of variables `(t, u)` with `norm(u) <= t`. A bound that is left out is
    infinite, and a single number stands for a vector of them. A matrix is a NumPy array or any of
    SciPy's sparse ones. The `options` are the keywords that `loqo -=` lists.
    """

    def __init__(
        self,
        cost: ArrayLike,
        *,
        quadratic: Any = None,
        matrix: Any = None,
        row_lower: ArrayLike | None = None,
        row_upper: ArrayLike | None = None,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        cones: Iterable[Sequence[int]] = (),
        constant: float = 0.0,
        maximize: bool = False,
        _terms: _native.Terms | None = None,
        **options: Any,
    ) -> None:
        cost = finite("cost", cost)
        n = len(cost)
        rows = by_columns("matrix", np.empty((0, n)) if matrix is None else matrix, None, n)
        m, [constant] = rows[0], finite("constant", constant, 1)
        curvature = None if quadratic is None else by_columns("quadratic", quadratic, n, n)
        self._shape = m, n
        self._native = _native.Solver(
            (cost, curvature, constant, bool(maximize)),
            (lower_bounds("lower", lower, n), upper_bounds("upper", upper, n)),
            (
                rows,
                lower_bounds("row_lower", row_lower, m),
                upper_bounds("row_upper", row_upper, m),
            ),
            [_span(f"cones[{k}]", cone) for k, cone in enumerate(cones)],
            _terms,
            options,
        )

    @classmethod
    def read(cls, path: str | PathLike[str], **options: Any) -> "Solver":
        """A solver for a stub, whose name ends in `.nl`, or for an MPS or QPS file."""
        Path(path).stat()
        solver = cls.__new__(cls)
        solver._native = _native.Solver.read(path, Path(path).suffix == ".nl", options)
        solver._shape = solver._native.shape()
        return solver

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and of variables."""
        return self._shape

    @property
    def row_names(self) -> list[str]:
        return self._native.names()[0]

    @property
    def variable_names(self) -> list[str]:
        return self._native.names()[1]

    def set_options(self, **options: Any) -> None:
        """Changes these options and keeps the others."""
        self._native.set_options(options)

    def update(
        self,
        *,
        cost: ArrayLike | None = None,
        quadratic: Any = None,
        matrix: Any = None,
        row_lower: ArrayLike | None = None,
        row_upper: ArrayLike | None = None,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
    ) -> None:
        """Replaces the data that are given, or after an error none of them. Shapes must stay."""
        m, n = self._shape
        self._native.update(
            [
                None if cost is None else finite("cost", cost, n),
                None if lower is None else lower_bounds("lower", lower, n),
                None if upper is None else upper_bounds("upper", upper, n),
                None if row_lower is None else lower_bounds("row_lower", row_lower, m),
                None if row_upper is None else upper_bounds("row_upper", row_upper, m),
            ],
            None if matrix is None else by_columns("matrix", matrix, m, n),
            None if quadratic is None else by_columns("quadratic", quadratic, n, n),
        )

    def solve(
        self,
        *,
        x: ArrayLike | None = None,
        duals: ArrayLike | None = None,
        callback: Callable[[Iteration], object] | None = None,
    ) -> Result:
        """Solves from the last optimum, or from guesses for `x` and the `duals`.

        `callback` sees each interior-point iteration, and ends the solve by returning true.
        """
        if x is not None or duals is not None:
            m, n = self._shape
            self._native.set_start(
                np.empty(0) if x is None else finite("x", x, n),
                np.empty(0) if duals is None else finite("duals", duals, m),
            )
        if callback is None:
            return Result(*self._native.solve(None))
        return Result(*self._native.solve(lambda fields: callback(Iteration(*fields))))

    def sensitivity(self) -> Sensitivity:
        """The derivative of the optimum that `solve` has just found."""
        return Sensitivity(self._native.sensitivity(), self._shape)


def _span(name: str, cone: Sequence[int]) -> tuple[int, int]:
    members = np.asarray(cone)
    if members.ndim != 1 or members.dtype.kind not in "iu" or len(members) < 2:
        raise ValueError(f"{name} must be a range of two or more variables")
    if members[0] < 0 or (np.diff(members) != 1).any():
        raise ValueError(f"{name} must count up in steps of one, from 0 or more")
    return int(members[0]), int(members[-1]) + 1
