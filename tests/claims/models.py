"""Tiny models as trees, and an evaluator that shares nothing with the solver."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import reduce
from random import Random
from typing import Any

import numpy as np

Tree = Any  # A number, ("x", index), or (operator, *operands).
Array = np.ndarray
INF = math.inf
OPERATORS: dict[str, tuple[int, Callable[..., Array]]] = {
    "+": (0, np.add),
    "-": (1, np.subtract),
    "*": (2, np.multiply),
    "/": (3, np.divide),
    "^": (5, np.power),
    "less": (6, lambda a, b: np.maximum(a - b, 0)),
    "abs": (15, np.abs),
    "min": (11, lambda *each: reduce(np.minimum, each)),
    "max": (12, lambda *each: reduce(np.maximum, each)),
    "<=": (23, lambda a, b: (a <= b) + 0 * (a - b)),
    ">": (29, lambda a, b: (a > b) + 0 * (a - b)),
    "if": (35, lambda test, a, b: np.where(test != 0, a, b) + 0 * test),
    "tanh": (37, np.tanh),
    "sqrt": (39, np.sqrt),
    "sinh": (40, np.sinh),
    "sin": (41, np.sin),
    "log10": (42, np.log10),
    "log": (43, np.log),
    "exp": (44, np.exp),
    "cosh": (45, np.cosh),
    "cos": (46, np.cos),
    "atan": (49, np.arctan),
}
TESTS = ("<=", ">")
PIECEWISE = {  # Slopes and breakpoints in turn. Each function is zero at zero, as in AMPL.
    "tariff": (0, 0, 1, 2, 3),
    "deadband": (-2, -1, 0, 1, 1),
    "discount": (3, 0.5, 1, 2, 0),
    "zigzag": (1, -1, -1, 1, 2),
}
SMOOTH = ("+", "-", "*", "/", "^", "exp", "log", "log10", "sinh", "cosh", "tanh", "atan")


@dataclass(frozen=True)
class Model:
    """Minimise `objective`. The stub maximises its negative if `maximise`, and is written in
    `units`."""

    family: str
    bounds: tuple[tuple[float, float], ...]
    objective: Tree
    rows: tuple[tuple[float, Tree, float], ...]
    planted: tuple[float, ...]
    guess: tuple[float, ...] | None = None
    maximise: bool = False
    defines: bool = False  # Whether a repeated expression becomes a defined variable.
    units: int | None = None  # Seeds a power of two for each variable, each row and the objective.

    def unit(self, item: str) -> float:
        return 1.0 if self.units is None else 2.0 ** Random(f"{self.units}{item}").randint(-17, 17)

    def __str__(self) -> str:
        rows = "".join(f"; {low:g} <= {show(body)} <= {high:g}" for low, body, high in self.rows)
        bounds = ", ".join(
            f"x{j} in [{low:g}, {high:g}]" for j, (low, high) in enumerate(self.bounds)
        )
        extras = f"; from {self.guess}" * bool(self.guess) + "; as max" * self.maximise
        extras += "; with defined variables" * self.defines + "; in odd units" * bool(self.units)
        return f"min {show(self.objective)}{rows}; {bounds}{extras}"


def show(tree: Tree) -> str:
    if not isinstance(tree, tuple):
        return f"{tree:g}"
    if tree[0] == "x":
        return f"x{tree[1]}"
    parts = [show(operand) for operand in tree[1:]]
    return (
        f"{tree[0]}({', '.join(parts)})"
        if tree[0][0].isalpha()
        else f"({f' {tree[0]} '.join(parts)})"
    )


def joined(operator: str, trees: list[Tree]) -> Tree:
    return trees[0] if len(trees) == 1 else (operator, joined(operator, trees[:-1]), trees[-1])


def hinges(name: str, argument: Tree) -> Tree:
    """A piecewise-linear term as a sum."""
    slopes, knots = PIECEWISE[name][::2], PIECEWISE[name][1::2]
    tree: Tree = ("*", slopes[0], argument)
    for left, knot, right in zip(slopes, knots, slopes[1:], strict=False):
        tree = ("+", tree, ("*", right - left, ("-", ("less", argument, knot), max(-knot, 0))))
    return tree


def evaluate(tree: Tree, points: Array) -> Array:
    """The value at each row of `points`; NaN where it is undefined."""
    if not isinstance(tree, tuple):
        return np.full(len(points), tree, points.dtype)
    if tree[0] == "x":
        return points[:, tree[1]]
    if tree[0] in PIECEWISE:
        (left, low, middle, high, right), u = PIECEWISE[tree[0]], evaluate(tree[1], points)
        spans = [
            np.clip(u, a, b) - np.clip(0, a, b) for a, b in ((-INF, low), (low, high), (high, INF))
        ]
        return left * spans[0] + middle * spans[1] + right * spans[2]
    operands = [evaluate(operand, points) for operand in tree[1:]]
    value = OPERATORS[tree[0]][1](*operands)
    return np.where(np.isfinite(value), value, np.nan)


def at(tree: Tree, point: Any) -> float:
    value = evaluate(tree, np.array([point], float))[0]
    return float(
        value if np.isfinite(value) else evaluate(tree, np.array([point], np.longdouble))[0]
    )


def subtrees(tree: Tree) -> Iterator[tuple[Tree, Callable[..., Tree]]]:
    """Each subtree, with the function that puts another in its place."""
    yield tree, lambda new: new
    if isinstance(tree, tuple) and tree[0] != "x":
        for k in range(1, len(tree)):
            for part, put in subtrees(tree[k]):
                yield part, lambda new, k=k, put=put: (*tree[:k], put(new), *tree[k + 1 :])


def operations(tree: Tree) -> list[Tree]:
    return [part for part, _ in subtrees(tree) if isinstance(part, tuple) and part[0] != "x"]


def parts(model: Model) -> list[Tree]:
    return [
        part
        for tree in (model.objective, *(body for _, body, _ in model.rows))
        for part in operations(tree)
    ]


def folds(part: Tree) -> bool:
    """Whether a writer may drop an operand, and its domain with it."""
    return part[0] in ("*", "/", "^") and 0 in part[1:]


def is_rough(part: Tree) -> bool:
    """Whether it may have a kink, an infinite slope, or waves too short to sample."""
    return part[0] not in SMOOTH or (part[0] == "^" and part[2] not in range(-4, 5))
