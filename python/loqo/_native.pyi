from collections.abc import Callable, Mapping, Sequence
from os import PathLike
from typing import Any, TypeAlias, final

import numpy as np
from numpy.typing import NDArray

_Vector: TypeAlias = NDArray[np.float64]
_Indices: TypeAlias = NDArray[np.uintp]
_Matrix: TypeAlias = tuple[int, _Indices, _Indices, _Vector]

__version__: str

class EvaluationError(ArithmeticError): ...

def check_options(options: dict[str, Any]) -> None: ...

@final
class Terms:
    def __new__(
        cls,
        variables: int,
        rows: int,
        functions: Mapping[str, Callable[..., Any] | None],
        jacobian_pattern: tuple[_Indices, _Indices],
        hessian_pattern: tuple[_Indices, _Indices],
    ) -> Terms: ...

@final
class Sensitivity:
    def forward(
        self, change: Sequence[_Vector], is_step: bool
    ) -> tuple[list[_Vector], list[str]]: ...
    def reverse(self, weights: Sequence[_Vector]) -> tuple[list[_Vector], list[str]]: ...
    def covariance(self, variables: Sequence[int]) -> tuple[list[list[float]], list[str]]: ...
    def standard_errors(self) -> tuple[list[float], list[str]]: ...

@final
class Solver:
    def __new__(
        cls,
        objective: tuple[_Vector, _Matrix | None, float, bool],
        bounds: tuple[_Vector, _Vector],
        rows: tuple[_Matrix, _Vector, _Vector],
        cones: Sequence[tuple[int, int]],
        terms: Terms | None,
        options: dict[str, Any],
    ) -> Solver: ...
    @staticmethod
    def read(path: str | PathLike[str], is_stub: bool, options: dict[str, Any]) -> Solver: ...
    def shape(self) -> tuple[int, int]: ...
    def names(self) -> tuple[list[str], list[str]]: ...
    def set_options(self, options: dict[str, Any]) -> None: ...
    def set_start(self, x: _Vector, duals: _Vector) -> None: ...
    def update(
        self, vectors: Sequence[_Vector | None], rows: _Matrix | None, quadratic: _Matrix | None
    ) -> None: ...
    def sensitivity(self) -> Sensitivity: ...
    def solve(self, callback: Callable[[tuple[Any, ...]], object] | None) -> tuple[Any, ...]: ...
