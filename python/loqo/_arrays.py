"""Checks arguments and converts them for the native module. Each error names its argument."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

Vector = NDArray[np.float64]
Indices = NDArray[np.uintp]
Columns = tuple[int, Indices, Indices, Vector]

# A bound at least this large is no bound.
INFINITE = 1e19


def numbers(name: str, given: Any) -> Vector:
    try:
        values = np.asarray(given)
        if values.dtype.kind != "c":
            return values.astype(np.float64, copy=False)
    except (TypeError, ValueError) as cause:
        raise TypeError(f"{name} must hold real numbers: {cause}") from None
    raise TypeError(f"{name} must hold real numbers, not complex ones")


def _sized(name: str, given: Any, size: int | None) -> Vector:
    """A single number stands for `size` of them."""
    values = numbers(name, given)
    if values.ndim == 0 and size is not None:
        return np.full(size, values)
    if values.ndim != 1 or size not in (None, len(values)):
        wanted = "one dimension" if size is None else f"shape ({size},)"
        raise ValueError(f"{name} has shape {values.shape}, but must have {wanted}")
    return values


def _checked(name: str, values: Vector, is_good: NDArray[np.bool_]) -> Vector:
    if not is_good.all():
        index = is_good.argmin()
        raise ValueError(f"{name}[{index}] is {values[index]}")
    return values


def finite(name: str, given: Any, size: int | None = None) -> Vector:
    values = _sized(name, given, size)
    return _checked(name, values, np.isfinite(values))


def lower_bounds(name: str, given: Any, size: int) -> Vector:
    values = _sized(name, -np.inf if given is None else given, size)
    return _checked(name, values, values < INFINITE)


def upper_bounds(name: str, given: Any, size: int) -> Vector:
    values = _sized(name, np.inf if given is None else given, size)
    return _checked(name, values, values > -INFINITE)


def matrix(name: str, given: Any, rows: int | None, columns: int) -> Any:
    """SciPy's matrix by columns. A sparse one keeps the zeros that it stores."""
    if not sparse.issparse(given):
        given = numbers(name, given)
    if given.ndim != 2 or given.shape[1] != columns or rows not in (None, given.shape[0]):
        wanted = f"({'rows' if rows is None else rows}, {columns})"
        raise ValueError(f"{name} has shape {given.shape}, but must have shape {wanted}")
    stored = given.tocsc() if sparse.issparse(given) else sparse.csc_array(given)
    is_finite = np.isfinite(numbers(name, stored.data))
    if not is_finite.all():
        k = is_finite.argmin()
        column = np.searchsorted(stored.indptr, k, side="right") - 1
        raise ValueError(f"{name}[{stored.indices[k]}, {column}] is {stored.data[k]}")
    return stored


def by_columns(name: str, given: Any, rows: int | None, columns: int) -> Columns:
    stored = matrix(name, given, rows, columns)
    starts, indices = stored.indptr.astype(np.uintp), stored.indices.astype(np.uintp)
    return stored.shape[0], starts, indices, numbers(name, stored.data)


def pattern(name: str, given: Any, shape: tuple[int, int]) -> tuple[Indices, Indices]:
    """From the row indices and the column indices of a matrix's entries."""
    parts = [numbers(name, part).ravel() for part in given]
    if len(parts) != 2 or len(parts[0]) != len(parts[1]):
        raise ValueError(f"{name} must give row indices and as many column indices")
    for kind, part, count in zip(("row", "column"), parts, shape, strict=True):
        is_good = (part >= 0) & (part < count) & (part == np.floor(part))
        if not is_good.all():
            bad = part[is_good.argmin()]
            raise ValueError(f"{name} gives the {kind} {bad:g}, but there are {count} {kind}s")
    return parts[0].astype(np.uintp), parts[1].astype(np.uintp)
