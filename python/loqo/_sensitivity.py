"""How an optimum changes with the model's data."""

import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arrays import Vector, finite


class SensitivityWarning(UserWarning):
    """A derivative is one-sided or not unique, or a step leaves the active set."""


class SolutionVector(NamedTuple):
    """A number for each part of a `Result`."""

    x: Vector
    duals: Vector
    reduced_costs: Vector


class DataVector(NamedTuple):
    """A number for each cost, for both bounds of each row, and for both of each variable."""

    cost: Vector
    rhs: Vector
    bounds: Vector


class Sensitivity:
    """The derivative of one optimum, from `Solver.sensitivity`. Each product costs little."""

    def __init__(self, native: "_native.Sensitivity", shape: tuple[int, int]) -> None:
        self._native, self._shape = native, shape

    def forward(
        self, *, cost: ArrayLike = 0, rhs: ArrayLike = 0, bounds: ArrayLike = 0
    ) -> SolutionVector:
        """The rate at which the solution changes as the data move in this direction."""
        direction = self._vectors(cost=cost, rhs=rhs, bounds=bounds)
        return SolutionVector(*_heeding(*self._native.forward(direction, False)))

    def step(
        self, *, cost: ArrayLike = 0, rhs: ArrayLike = 0, bounds: ArrayLike = 0
    ) -> SolutionVector:
        """The solution after this change in the data, to first order."""
        change = self._vectors(cost=cost, rhs=rhs, bounds=bounds)
        return SolutionVector(*_heeding(*self._native.forward(change, True)))

    def reverse(
        self, *, x: ArrayLike = 0, duals: ArrayLike = 0, reduced_costs: ArrayLike = 0
    ) -> DataVector:
        """The gradient by the data of the sum of the solution's parts, each times its weight."""
        weights = self._vectors(x=x, duals=duals, reduced_costs=reduced_costs)
        return DataVector(*_heeding(*self._native.reverse(weights)))

    def covariance(self, variables: Sequence[int] | None = None) -> Vector:
        """That of a fit's parameters: those with these indices, or else all."""
        chosen = range(self._shape[1]) if variables is None else variables
        if not all(0 <= j < self._shape[1] for j in chosen):
            raise ValueError(f"variables must be indices from 0 to {self._shape[1] - 1}")
        return np.array(_heeding(*self._native.covariance(list(chosen))))

    def standard_errors(self) -> Vector:
        """The roots of the covariance's diagonal."""
        return np.array(_heeding(*self._native.standard_errors()))

    def _vectors(self, **parts: ArrayLike) -> list[Vector]:
        m, n = self._shape
        each = zip(parts.items(), (n, m, n), strict=True)
        return [finite(name, values, size) for (name, values), size in each]


def _heeding(answer: Any, caveats: list[str]) -> Any:
    for caveat in caveats:
        warnings.warn(caveat, SensitivityWarning, stacklevel=3)
    return answer
