"""SciPy's objective and constraints, as the callbacks that the native module takes."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from . import _native
from ._arrays import Indices, Vector, lower_bounds, matrix, numbers, upper_bounds


class PatternGrew(Exception):
    """A sparse derivative had an entry outside its pattern, which now has it too."""


class Pattern:
    """The entries of a derivative: all of them for an array, and those seen for a sparse one."""

    def __init__(self, name: str, shape: tuple[int, int], sample: Any, is_symmetric: bool) -> None:
        self.name, self.shape, self.is_symmetric = name, shape, is_symmetric
        # Each entry is known by its place in the flattened matrix.
        self.places: Any
        if sparse.issparse(sample):
            self.places = np.unique(self._entries(sample)[0])
        else:
            self.places = np.flatnonzero(np.tri(*shape) if is_symmetric else np.ones(shape))

    def _check(self, shape: tuple[int, ...]) -> None:
        if [size for size in shape if size != 1] != [size for size in self.shape if size != 1]:
            raise ValueError(f"{self.name} returned shape {shape}, but must return {self.shape}")

    def _entries(self, given: Any) -> tuple[Any, Any]:
        self._check(given.shape)
        entries = sparse.coo_array(given).reshape(self.shape)
        rows, columns = entries.row.astype(np.int64), entries.col
        kept = rows >= columns if self.is_symmetric else slice(None)
        return (rows * self.shape[1] + columns)[kept], entries.data[kept]

    def indices(self) -> tuple[Any, Any]:
        return self.places // self.shape[1], self.places % self.shape[1]

    def values(self, given: Any) -> Any:
        if sparse.issparse(given):
            places, values = self._entries(given)
        else:
            # A LinearOperator shows its entries only through products.
            dense = given @ np.eye(self.shape[1]) if hasattr(given, "matvec") else given
            dense = numbers(self.name, dense)
            self._check(dense.shape)
            rows, columns = self.shape
            if len(self.places) == (
                rows * (rows + 1) // 2 if self.is_symmetric else rows * columns
            ):
                return dense.ravel()[self.places]
            places, values = self._entries(sparse.coo_array(dense.reshape(self.shape)))
        is_known = np.isin(places, self.places)
        if values[~is_known].any():
            self.places = np.union1d(self.places, places)
            raise PatternGrew
        slots = np.searchsorted(self.places, places[is_known])
        return np.bincount(slots, values[is_known], len(self.places))


class Objective:
    """Counts its calls. `jac` and `hess` are None unless they were given as functions."""

    def __init__(self, fun: Callable[..., Any], args: tuple[Any, ...], jac: Any, hess: Any) -> None:
        self.counts = {"nfev": 0, "njev": 0, "nhev": 0}

        def counted(count: str, function: Any) -> Any:
            def call(x: Vector) -> Any:
                self.counts[count] += 1
                return function(x, *args)

            return call if callable(function) else None

        self.fun, self.jac = counted("nfev", fun), counted("njev", jac)
        self.hess = counted("nhev", hess)
        if jac is True:
            both = _with_memory(self.fun)
            self.fun, self.jac = lambda x: both(x)[0], lambda x: both(x)[1]

    def gradient(self, x: Vector, value: float, lower: Vector, upper: Vector) -> Vector:
        """Where the objective has this value. A difference keeps within the bounds, or is NaN."""
        slopes = np.full(len(x), np.nan)
        if not np.isfinite(value):
            return slopes
        if self.jac:
            return numbers("jac", self.jac(x.copy())).ravel()
        steps = np.sqrt(np.finfo(float).eps) * np.maximum(1, abs(x))
        moved = np.where(x + steps <= upper, x + steps, np.maximum(x - steps, lower))
        for j in np.flatnonzero(moved != x):
            there = numbers("fun", self.fun(np.where(np.arange(len(x)) == j, moved, x)))
            slopes[j] = (there.item() - value) / (moved[j] - x[j])
        return slopes


def _with_memory(function: Callable[[Vector], Any]) -> Callable[[Vector], Any]:
    last: tuple[bytes, Any] = (b"", None)

    def call(x: Vector) -> Any:
        nonlocal last
        if (key := x.tobytes()) != last[0]:
            last = key, function(x)
        return last[1]

    return call


@dataclass(eq=False)
class Block:
    """The rows of one constraint: `matrix @ x`, or `fun(x)` with a matrix of zeros."""

    name: str
    lower: Vector
    upper: Vector
    matrix: Any
    fun: Any = None
    jac: Any = None
    hess: Any = None
    sparsity: Any = None

    def values(self, x: Vector) -> Vector:
        values = numbers(f"{self.name}.fun", self.fun(x.copy())).ravel()
        if len(values) != len(self.lower):
            found, wanted = len(values), len(self.lower)
            raise ValueError(f"{self.name}.fun returned {wanted} values at first, then {found}")
        return values


def read_constraints(given: Any, x: Vector) -> list[Block]:
    if given is None:
        return []
    several = given if isinstance(given, Iterable) and not isinstance(given, dict) else [given]
    return [_read(f"constraints[{k}]", constraint, x) for k, constraint in enumerate(several)]


def _read(name: str, given: Any, x: Vector) -> Block:
    from scipy.optimize import LinearConstraint, NonlinearConstraint

    if isinstance(given, dict):
        kind, args = str(given.get("type")).lower(), given.get("args", ())
        if kind not in ("eq", "ineq") or not callable(given.get("fun")):
            raise ValueError(f"{name} must have a function 'fun' and a 'type' of 'eq' or 'ineq'")
        fun, jac = given["fun"], given.get("jac")
        slopes = (lambda x: jac(x, *args)) if callable(jac) else "3-point"
        given = NonlinearConstraint(
            lambda x: fun(x, *args), 0, 0 if kind == "eq" else np.inf, slopes
        )
    if isinstance(given, LinearConstraint):
        linear, parts = matrix(f"{name}.A", given.A, None, len(x)), []
    elif isinstance(given, NonlinearConstraint):
        linear = sparse.csc_array((np.size(given.fun(x.copy())), len(x)))
        parts = [part if callable(part) else None for part in (given.fun, given.jac, given.hess)]
        parts.append(given.finite_diff_jac_sparsity)
    else:
        raise TypeError(f"{name} must be a dict, a LinearConstraint or a NonlinearConstraint")
    lower = lower_bounds(f"{name}.lb", np.squeeze(given.lb), linear.shape[0])
    upper = upper_bounds(f"{name}.ub", np.squeeze(given.ub), linear.shape[0])
    return Block(name, lower, upper, linear, *parts)


class Functions:
    """The objective and the nonlinear rows together. `x` is where their patterns are first read."""

    def __init__(self, objective: Objective, blocks: list[Block], x: Vector) -> None:
        self.objective, self.blocks, self.n = objective, blocks, len(x)
        self.starts = np.cumsum([0, *(len(block.lower) for block in blocks)])
        self.jacobians = []
        for block in blocks:
            sample = block.jac(x.copy()) if block.jac else block.sparsity
            if not block.jac and sample is not None:
                sample = sparse.coo_array(sample)
            shape = len(block.lower), self.n
            self.jacobians.append(Pattern(f"{block.name}.jac", shape, sample, is_symmetric=False))
        parts: list[Any] = [objective, *blocks]
        self.has_slopes = all(part.jac for part in parts)
        self.hessians = []
        if self.has_slopes and all(part.hess for part in parts):
            names = ["hess", *(f"{block.name}.hess" for block in blocks)]
            samples = self._each_hessian(x, np.ones(self.starts[-1]))
            for name, sample in zip(names, samples, strict=True):
                self.hessians.append(Pattern(name, (self.n, self.n), sample, is_symmetric=True))

    def terms(self) -> _native.Terms:
        functions = {
            "objective": self.objective.fun,
            "gradient": self.objective.jac,
            "constraints": self._constraints if self.blocks else None,
            "jacobian": self._jacobian if self.blocks else None,
            "hessian": self._hessian if self.hessians else None,
            "remainder": None if self.has_slopes else self._without_slopes,
        }
        jacobian = _stacked(self.jacobians, self.starts)
        hessian = _stacked(self.hessians, [0] * len(self.hessians))
        return _native.Terms(self.n, int(self.starts[-1]), functions, jacobian, hessian)

    def _constraints(self, x: Vector) -> Vector:
        return np.concatenate([block.values(x) for block in self.blocks])

    def _jacobian(self, x: Vector) -> Vector:
        parts = [
            pattern.values(block.jac(x.copy())) if block.jac else np.zeros(len(pattern.places))
            for block, pattern in zip(self.blocks, self.jacobians, strict=True)
        ]
        return np.concatenate(parts)

    def _each_hessian(self, x: Vector, weights: Vector) -> list[Any]:
        shares = zip(self.blocks, np.split(weights, self.starts[1:]), strict=False)
        return [self.objective.hess(x.copy()), *(b.hess(x.copy(), v) for b, v in shares)]

    def _hessian(self, x: Vector, weights: Vector, objective_weight: float) -> Vector:
        each = zip(self.hessians, self._each_hessian(x, weights), strict=True)
        own, *others = (pattern.values(part) for pattern, part in each)
        return np.concatenate([objective_weight * own, *others])

    def _without_slopes(self, x: Vector) -> Vector:
        own = 0.0 if self.objective.jac else self.objective.fun(x.copy())
        rows = [np.zeros(len(b.lower)) if b.jac else b.values(x) for b in self.blocks]
        return np.concatenate([np.ravel(own), *rows])


def _stacked(patterns: list[Pattern], starts: Any) -> tuple[Indices, Indices]:
    rows, columns = [np.empty(0)], [np.empty(0)]
    for pattern, start in zip(patterns, starts, strict=False):
        own_rows, own_columns = pattern.indices()
        rows.append(start + own_rows)
        columns.append(own_columns)
    return np.concatenate(rows).astype(np.uintp), np.concatenate(columns).astype(np.uintp)
