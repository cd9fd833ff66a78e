"""Finds what is false in an answer, by sampling the model."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from models import (
    INF,
    Array,
    Model,
    at,
    evaluate,
    is_rough,
    parts,
)

CRASH, HANG = -1, -2
VERDICTS = {"convex": (0,), "linear": (0, 301), "infeasible": (201, 210)}


@dataclass(frozen=True)
class Answer:
    """A result in the model's own units and sense."""

    code: int
    is_global: bool = False
    objective: float = math.nan
    x: Any = None
    duals: Any = None
    ray: Any = None
    conflict: tuple[int, ...] | None = None


def values(model: Model, points: Array, slack: Any = 0.0) -> Array:
    """The objective at each point, or NaN unless it is feasible. `slack` is allowed on each row."""
    value = evaluate(model.objective, points)
    for (low, body, high), allowed in zip(
        model.rows, np.broadcast_to(slack, len(model.rows)), strict=False
    ):
        row, allowed = evaluate(body, points), allowed + 1e-13 * (low == high)
        value = np.where((row >= low - allowed) & (row <= high + allowed), value, np.nan)
    return value


def clipped(model: Model, points: Array) -> Array:
    return np.clip(points, *np.array(model.bounds, float).T)


def onto_equations(model: Model, points: Array) -> Array:
    """The points moved into the bounds, and by Newton's steps towards each equation."""
    points, free = clipped(model, points), np.array([low < high for low, high in model.bounds])
    for level, body, _ in [row for row in model.rows if row[0] == row[2]] * 4:
        value = evaluate(body, points)
        slopes = (
            np.stack([evaluate(body, points + 1e-7 * e) - value for e in np.diag(free)], 1) / 1e-7
        )
        step = slopes * ((level - value) / (slopes**2).sum(1))[:, None]
        points = clipped(model, points + np.nan_to_num(step, posinf=0, neginf=0))
    return points


def directions(n: int) -> Array:
    compass = np.stack(np.meshgrid(*[[-1.0, 0.0, 1.0]] * n), -1).reshape(-1, n)
    return np.vstack([compass, np.random.default_rng(0).uniform(-1, 1, (40 * n - 30, n))])


def scattered(model: Model) -> Array:
    random, (low, high) = np.random.default_rng(1), np.array(model.bounds, float).T
    shares = random.uniform(-0.05, 1.05, (600, len(low)))
    far = model.planted + random.normal(size=shares.shape) * 10 ** random.uniform(-1, 2, (600, 1))
    return onto_equations(
        model, np.where(np.isfinite(high - low), low + shares * (high - low), far)
    )


def least(value: Array) -> float:
    return float(np.fmin.reduce(value, initial=INF))


def is_at_tip(model: Model, answer: Answer) -> bool:
    """Whether an active row has no gradient, so that no dual need exist."""
    near = answer.x + 1e-4 * directions(len(answer.x))
    rows = [(evaluate(body, near), low, high) for low, body, high in model.rows]
    return any(
        -least(-np.minimum(abs(row - low), abs(row - high))) < 2e-6 for row, low, high in rows
    )


def is_not_convex(model: Model) -> bool:
    """Whether a segment between feasible points has an infeasible part, or the objective bends
    down along it."""
    points = scattered(model)
    points = points[np.isfinite(values(model, points))][:300]
    left, *rest = (
        values(model, points[1:] - t * np.diff(points, axis=0), 1e-7)
        for t in (0, 0.5, 0.05, 1, 0.1)
    )
    middle, right = np.array(rest[:2]), np.array(rest[2:])
    above = middle - (left + right) / 2 > 1e-7 * (1 + abs(left) + abs(right))
    return bool(above.any() or np.isnan(middle[0]).sum() > 0.05 * len(points) + 2)


def is_defined(model: Model, x: Array, radius: float) -> Array:
    """At each of some points around `x`."""
    return np.isfinite(values(model, clipped(model, x + radius * directions(len(x))), INF))


def is_infeasible(model: Model, x: Array) -> bool:
    rows = [(low, at(body, x), high) for low, body, high in model.rows]
    allowed = [1e-4 * (1 + abs(row) + 1e-4 * abs(x).max()) for _, row, _ in rows]
    is_broken = any(
        max(low - row, row - high) > most
        for (low, row, high), most in zip(rows, allowed, strict=False)
    )
    return is_broken or bool((clipped(model, x) != x).any())


def false_optimum(model: Model, answer: Answer, other: Answer) -> str | None:
    x, value = answer.x, at(model.objective, answer.x)
    rows, size = np.array([at(body, x) for _, body, _ in model.rows]), 1 + abs(value)
    low, high = (np.array([row[k] for row in model.rows], float) for k in (0, 2))
    if any(part[0] in ("exp", "sin", "cos") and abs(at(part[1], x)) > 1e4 for part in parts(model)):
        return None  # Beyond our evaluator's range or our samples' resolution.
    if math.isnan(value + rows.sum()):
        may_fold = any(
            part[0] in ("*", "/") and 0 in (at(part[1], x), at(part[2], x)) for part in parts(model)
        )
        return (
            None
            if may_fold or is_defined(model, x, 1e-12).any()
            else "optimal where the model is undefined"
        )
    if is_infeasible(model, x):
        return "optimal at an infeasible point"
    if not abs(value - answer.objective) <= 1e-5 * size:
        return "objective is not that of the point"
    if answer.is_global:
        rivals = [scattered(model), 10 * x, x if other.x is None else other.x]
        if least(values(model, clipped(model, np.vstack(rivals)))) < value - 1e-4 * size:
            return "global, but a better point exists"
        if is_not_convex(model):
            return "global, but not convex"
    radii = np.array([1e-2, 1e-3, 1e-4, 1e-5, 1e-6])
    reach = (
        1 if any(part[0] in ("sin", "cos") for part in parts(model)) else np.maximum(abs(x) / 10, 1)
    )
    near = (x + radii[:, None, None] * reach * directions(len(x))).reshape(-1, len(x))
    is_inside = is_defined(
        model, x, 1e-6
    ).all()  # At the edge of a domain, or by a pole, samples mislead.
    # Descent from a saddle may lie in a sliver along the active rows, so the second pass follows
    # them.
    equations = [row for row in model.rows if row[2] - row[0] < 1e-9]
    is_active = np.minimum(rows - low, high - rows) < 1e-6
    active = [
        (row, body, row)
        for row, (_, body, _), holds in zip(rows, model.rows, is_active, strict=False)
        if holds
    ]
    for held, slack in (
        (equations, 0),
        (active, np.maximum(np.maximum(low - rows, rows - high), 0) + 1e-13),
    ):
        surface = replace(model, rows=tuple(held))
        nearby = values(model, onto_equations(surface, near), slack)
        gains = value - np.fmin.reduce(nearby.reshape(len(radii), -1), 1)
        descends = (
            gains[0] > 1e-5 * size
            and gains[3] > 1e-12 * size
            and (gains[1:4] < 0.5 * gains[:3]).all()
        )
        if descends and is_inside and not is_at_tip(surface, answer):
            return "optimal, but descent is feasible"
    if is_at_tip(model, answer):
        return None
    slack = np.where(answer.duals > 0, rows - low, np.where(answer.duals < 0, high - rows, 0))
    if (np.minimum(slack, 1) * abs(answer.duals) > 1e-4 * (size + abs(answer.duals))).any():
        return "dual on a slack row"
    if not is_inside or (not answer.is_global and any(map(is_rough, parts(model)))):
        return None

    def changes(points: Array) -> Array:
        """Of each term of the Lagrangian."""
        moves = [
            y * (row - evaluate(body, points))
            for y, row, (_, body, _) in zip(answer.duals, rows, model.rows, strict=False)
        ]
        return np.array([evaluate(model.objective, points) - value, *moves])

    step = 1e-4 * directions(len(x))
    if least((changes(x + step) + changes(x - step)).sum(0)) < -1e-6 * size:
        return None  # No duals can level a kink that points up.
    terms = changes(clipped(model, near))
    slopes = -np.fmin.reduce(terms.sum(0).reshape(len(radii), -1), 1) / radii
    steepest = np.fmax.reduce(abs(terms).sum(0).reshape(len(radii), -1), 1) / radii
    is_sloped = (slopes[1:4] > 0.01 * (size + steepest[1:4])).all() and 0.3 < slopes[3] / slopes[
        1
    ] < 3
    return "duals do not make the point stationary" if is_sloped else None


def false_ray(model: Model, answer: Answer) -> str | None:
    low, high = np.array(model.bounds, float).T
    if answer.ray is None or not answer.ray.any():
        return "unbounded without a ray"
    ray, start = answer.ray / abs(answer.ray).max(), np.nan_to_num(answer.objective)
    if ((ray < 0) & np.isfinite(low) | (ray > 0) & np.isfinite(high)).any():
        return "unbounded along a ray that leaves the bounds"
    distances = np.longdouble(10) ** np.array([3, 6, 9, 12]) * (
        1 + abs(answer.x).max() + abs(start)
    )
    points = answer.x + distances[:, None] * ray
    for least_value, body, most in model.rows:
        row = evaluate(body, points)
        if (np.maximum(least_value - row, row - most) > 1e-4 + 1e-8 * distances).all():
            return "unbounded along a ray that breaks a row"
    falls = -np.diff(evaluate(model.objective, points))
    return (
        "unbounded, but the objective levels off"
        if falls[2] <= 0 or falls[2] < 0.1 * falls[1]
        else None
    )


def false_infeasibility(model: Model, answer: Answer) -> str | None:
    points = np.vstack([model.planted, scattered(model)])
    if np.isfinite(values(model, points)).any():
        return "infeasible, but a feasible point exists"
    if answer.conflict:
        members = replace(model, rows=tuple(model.rows[i] for i in answer.conflict))
        if np.isfinite(values(members, points, -1e-4)).any():
            return "the rows in conflict can all hold"
    return None


def false_least_violation(model: Model, answer: Answer) -> str | None:
    """Whatever the rows' weights, a least violation allows no short step that lessens it in
    every broken row."""
    radii = np.array([1e-2, 1e-3, 1e-4, 1e-5])
    steps = (radii[:, None, None] * directions(len(answer.x))).reshape(-1, len(answer.x))
    points = np.vstack([answer.x, clipped(model, answer.x + steps)])
    rows = [(low, evaluate(body, points), high) for low, body, high in model.rows]
    excess = np.array([np.maximum(np.maximum(low - row, row - high), 0) for low, row, high in rows])
    here, near = excess[:, :1, None], excess[:, 1:].reshape(len(rows), len(radii), -1)
    is_less = (near <= np.maximum(here - 1e-2 * radii[:, None] * (1 + here), 0)).all(0)
    has_value = np.isfinite(evaluate(model.objective, points[1:])).reshape(len(radii), -1)
    return "least violation, but it falls nearby" if (is_less & has_value).all(0).any() else None


def false_suboptimum(model: Model, answer: Answer, other: Answer) -> str | None:
    if is_infeasible(model, answer.x):
        return "suboptimal at an infeasible point"
    is_far = other.code == 0 and answer.objective > at(model.objective, other.x) + 1e-2 * (
        1 + abs(answer.objective)
    )
    return "suboptimal, but far from the optimum" if is_far and model.family in VERDICTS else None


def false_claim(model: Model, answer: Answer, other: Answer) -> str | None:
    """What is false in `answer`. The point of the `other` run is one more rival."""
    if answer.code in (CRASH, HANG):
        return "crash" if answer.code == CRASH else "hang"
    if answer.code == 0:
        return false_optimum(model, answer, other)
    if answer.code == 100:
        return false_suboptimum(model, answer, other)
    if answer.code in (201, 210):
        return false_infeasibility(model, answer)
    if answer.code == 203:
        return false_least_violation(model, answer)
    return false_ray(model, answer) if answer.code in (202, 301) else None
