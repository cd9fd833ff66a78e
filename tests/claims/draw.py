"""Draws seeded models of each family."""

import math
from collections.abc import Callable
from random import Random

from models import (
    INF,
    PIECEWISE,
    TESTS,
    Model,
    Tree,
    at,
    folds,
    joined,
    operations,
    subtrees,
)

FAMILIES = {
    "convex": 4,
    "tight": 1,
    "linear": 2,
    "infeasible": 1,
    "mutant": 3,
    "open": 2,
    "wild": 2,
    "centred": 2,
}
CENTRED = ((-INF, INF), (-1, 1), (-3, 3), (0, 4))
POWERS = (2, 2, 3, 4, 0.5, 1.5, 0.3, -1, -2, -3, -0.5)


class Maker:
    """Draws one model."""

    def __init__(self, seed: int):
        self.random = r = Random(seed)
        self.family = r.choices(list(FAMILIES), list(FAMILIES.values()))[0]
        count = r.randint(2, 5) if self.family == "linear" else r.choice((1, 2, 2, 3, 3))
        self.is_stiff = r.random() < 0.25
        self.bounds = tuple(self.interval() for _ in range(count))
        inside = [
            (max(low, min(high, 0) - 4), min(high, max(low, 0) + 4)) for low, high in self.bounds
        ]
        shares = (0, 0, 4, 8, 16) if self.family == "linear" else range(1, 16)
        self.planted = tuple(low + (high - low) * r.choice(shares) / 16 for low, high in inside)
        if self.family == "centred":
            self.bounds, self.planted = tuple(r.choice(CENTRED) for _ in range(count)), (0,) * count
        self.seen: list[Tree] = []

    def interval(self) -> tuple[float, float]:
        r = self.random
        if r.random() < {"open": 0.8, "linear": 0.6, "wild": 0.2, "mutant": 0.15}.get(
            self.family, 0
        ):
            return r.choice(((-INF, INF), (0, INF), (0, INF), (1, INF), (-INF, 0), (-2, INF)))
        boxes = ((0, 4), (0, 10), (-3, 3), (-10, 10), (-1, 2), (0.5, 3), (-4, 0), (-5, -1), (0, 1))
        return (r.choice((0, 1, -2)),) * 2 if r.random() < 0.06 else r.choice(boxes)

    def weight(self) -> float:
        if self.is_stiff and self.random.random() < 0.3:
            return 2.0 ** self.random.randint(-14, 14)
        return self.random.choice((1, 1, 1, 2, 3, 0.5, 0.25, 5))

    def number(self) -> float:
        return self.random.choice((-1, 1)) * self.weight()

    def variable(self) -> Tree:
        return "x", self.random.randrange(len(self.bounds))

    def affine(self) -> Tree:
        r = self.random
        tree = self.variable() if r.random() < 0.6 else ("*", self.number(), self.variable())
        if r.random() < 0.4:
            tree = ("+", tree, ("*", self.number(), self.variable()))
        return ("+", tree, self.number()) if r.random() < 0.5 and self.family != "centred" else tree

    def positive(self) -> Tree:
        """An affine function that the bounds keep from being negative, where they can."""
        _, j = x = self.variable()
        (low, high), margin = self.bounds[j], self.random.choice((0, 0, 0.5, 1))
        if low < high and math.isfinite(high) and (math.isinf(low) or self.random.random() < 0.3):
            return "-", high + margin, x
        shift = (margin or low == high) - low if math.isfinite(low) else 0
        return ("+", x, float(shift)) if shift else x

    def square_sum(self, depth: int) -> Tree:
        entries = [
            self.affine() if self.random.random() < 0.8 else self.size(depth - 1) for _ in range(3)
        ]
        squares: list[Tree] = [("^", entry, 2) for entry in entries[: self.random.randint(1, 3)]]
        return joined("+", squares + [self.weight()] * (self.random.random() < 0.2))

    def size(self, depth: int) -> Tree:
        """Convex and never negative."""
        r, a = self.random, self.affine()
        shapes: list[Callable[[], Tree]] = [
            lambda: ("abs", a),
            lambda: ("^", a, r.choice((2, 2, 4))),
            lambda: ("if", ("<=", ("abs", a), 1), ("*", 0.5, ("^", a, 2)), ("-", ("abs", a), 0.5)),
            lambda: ("if", (">", a, 0), ("*", self.weight(), a), 0),
            lambda: ("^", self.positive(), r.choice((1.5, 3, -1, -2, -0.5))),
            lambda: (r.choice(("tariff", "deadband")), a),
            lambda: ("tariff", self.convex(depth - 1)),
            lambda: ("max", self.convex(depth - 1), 0),
            lambda: ("less", self.convex(depth - 1), self.concave(depth - 1)),
            lambda: ("sqrt", self.square_sum(depth)),
            lambda: ("/", self.square_sum(depth), self.level(depth - 1)),
            lambda: ("^", self.size(depth - 1), r.choice((1.5, 2, 3))),
            lambda: ("/", self.weight(), self.level(depth - 1)),
            lambda: ("exp", ("*", 0.25, self.convex(min(depth - 1, 0)))),
            lambda: ("log", ("+", 1, ("exp", self.convex(depth - 1)))),
            lambda: ("^", ("+", ("^", ("abs", a), 3), ("^", ("abs", self.affine()), 3)), 1 / 3),
        ]
        return r.choice(shapes if depth > 0 else shapes[:6])()

    def level(self, depth: int) -> Tree:
        """Concave and never negative."""
        r = self.random
        shapes: list[Callable[[], Tree]] = [
            self.positive,
            lambda: ("sqrt", self.level(depth - 1)),
            lambda: (
                "min",
                self.level(depth - 1),
                r.choice((self.level(depth - 1), self.weight())),
            ),
            lambda: ("log", ("+", 1, self.level(depth - 1))),
            lambda: ("sqrt", ("*", self.level(depth - 1), self.positive())),
            lambda: joined("*", [("^", self.positive(), 0.3) for _ in range(3)]),
            lambda: (r.choice(("tanh", "atan", "discount")), self.level(depth - 1)),
        ]
        return r.choice(shapes)() if depth > 0 else self.positive()

    def concave(self, depth: int) -> Tree:
        shapes: list[Callable[[], Tree]] = [
            self.affine,
            lambda: self.level(depth),
            lambda: ("log", self.level(depth - 1)),
            lambda: ("min", self.concave(depth - 1), self.concave(depth - 1)),
            lambda: ("-", self.affine(), self.convex(depth - 1)),
        ]
        return self.random.choice(shapes)() if depth > 0 else self.affine()

    def convex(self, depth: int) -> Tree:
        r, u = self.random, self.positive()
        if self.seen and r.random() < 0.1:
            return r.choice(self.seen)
        shapes: list[Callable[[], Tree]] = [
            *[lambda: self.size(depth)] * 4,
            *[lambda: ("+", ("*", self.weight(), self.convex(depth - 1)), self.convex(depth - 1))]
            * 2,
            lambda: ("-", self.convex(depth - 1), self.concave(depth)),
            lambda: ("max", *(self.convex(depth - 1) for _ in range(r.randint(2, 3)))),
            lambda: ("log", ("+", ("exp", self.convex(depth - 1)), ("exp", self.affine()))),
            lambda: ("*", u, ("log", r.choice((u, ("/", u, self.level(depth - 1)))))),
            lambda: ("cosh", ("*", 0.25, self.affine())),
        ]
        if depth <= 0:
            return self.affine() if r.random() < 0.6 else self.size(0)
        self.seen.append(r.choice(shapes)())
        return self.seen[-1]

    def wild(self, depth: int) -> Tree:
        r = self.random
        if depth <= 0 or r.random() < 0.1:
            return r.choice(self.seen) if self.seen and r.random() < 0.15 else self.affine()
        a, b = (
            self.wild(depth - 1),
            self.number() if r.random() < 0.3 else self.wild(r.randrange(depth)),
        )
        if self.family == "centred" and r.random() < 0.3:
            b = 0
        unary = (
            "abs",
            "abs",
            "sqrt",
            "log",
            "exp",
            "sqrt",
            "log",
            "exp",
            "sin",
            "cos",
            "tanh",
            "atan",
            "sinh",
        )
        shapes = [
            *[(r.choice(unary), a)] * 4,
            (r.choice(list(PIECEWISE)), a),
            *[("^", a, r.choice(POWERS))] * 3,
            *[
                (
                    r.choice(("+", "-", "*", "*", "/", "/", "max", "min", "less")),
                    *r.sample((a, b), 2),
                )
            ]
            * 6,
            ("if", (r.choice(TESTS), a, b), *r.sample((a, b), 2)),
            ("^", r.choice((2, 0.5, self.positive())), a),
        ]
        self.seen.append(r.choice(shapes))
        return self.seen[-1]

    def stationary(self) -> Tree:
        """A function with no slope, or with a kink, at the origin."""
        r, a = self.random, self.affine()
        form = ("+", ("*", ("*", self.number(), a), r.choice((a, self.variable()))), self.number())
        shapes = [
            form,
            form,
            ("abs", form),
            ("max", 0, form),
            ("*", a, ("abs", a)),
            (r.choice(("min", "max")), 0, a),
        ]
        return r.choice(shapes)

    def mutated(self, tree: Tree) -> Tree:
        """One small change, which may or may not spoil convexity."""
        r = self.random
        part, put = r.choice(
            [(p, put) for p, put in subtrees(tree) if not (isinstance(p, tuple) and p[0] in TESTS)]
        )
        if not isinstance(part, tuple):
            return put(r.choice((-part, part + 1, part - 1, part / 2, r.choice(POWERS))))
        twins = {
            "max": "min",
            "min": "max",
            "+": "-",
            "-": "+",
            "*": "/",
            "/": "*",
            "exp": "sinh",
            "log": "log10",
        }
        twins |= {"tariff": "discount", "discount": "tariff", "deadband": "zigzag"}
        changes = [
            ("*", -1, part),
            ("-", part, self.weight()),
            ("abs", part),
            ("^", part, r.choice(POWERS)),
        ]
        changes += [("*", part, self.variable()), self.affine(), self.size(0), self.level(1)]
        return put(
            r.choice(changes + [(twins[part[0]], *part[1:])] * 3 if part[0] in twins else changes)
        )

    def function(self) -> Tree:
        """A function that is defined, and of modest size, at the planted point."""
        r = self.random
        while True:
            if self.family == "centred" and r.random() < 0.5:
                tree = self.stationary()
            elif self.family in ("wild", "centred") or (self.family == "open" and r.random() < 0.5):
                tree = self.wild(r.randint(1, 3))
            else:
                tree = self.convex(r.randint(1, 3))
                if self.family in ("mutant", "open") and r.random() < 0.6:
                    tree = self.mutated(tree)
            if abs(at(tree, self.planted)) < 1e4 and not any(map(folds, operations(tree))):
                return tree

    def row(self) -> tuple[float, Tree, float]:
        r, kind, is_convex = (
            self.random,
            self.random.random(),
            self.family in ("convex", "tight", "infeasible"),
        )
        if kind < 0.12:
            y, z = self.positive(), self.positive()
            body = ("-", self.square_sum(0), ("^", y, 2) if r.random() < 0.5 else ("*", y, z))
            if at(body, self.planted) < 0:
                return (
                    -INF,
                    self.mutated(body) if self.family == "mutant" and r.random() < 0.3 else body,
                    0,
                )
        body = self.affine() if kind < 0.35 else self.function()
        if self.family == "centred" and r.random() < 0.5:
            body = ("+", body, self.variable())
        value, slack = at(body, self.planted), r.choice((0.125, 0.5, 2))
        low, high = math.floor(8 * value) / 8 - slack, math.ceil(8 * value) / 8 + slack
        if self.family == "tight" or (self.family == "centred" and r.random() < 0.6):
            low, high = value - 1e-14 * abs(value), value + 1e-14 * abs(value)
        if (kind < 0.35 or not is_convex) and r.random() < (0.5 if kind < 0.35 else 0.25):
            return r.choice(((value, body, value), (low, body, high), (low, body, INF)))
        return (-INF, body, high) if r.random() < 0.7 else (-high, ("*", -1, body), INF)

    def linear_row(self) -> tuple[float, Tree, float]:
        """Often active at the planted point, and often made from earlier rows: work for
        presolve."""
        r, body = self.random, self.affine()
        if self.seen and r.random() < 0.5:
            body = (
                "+",
                ("*", self.number(), r.choice(self.seen)),
                r.choice((0, body, r.choice(self.seen))),
            )
        self.seen.append(body)
        value = at(body, self.planted)
        low, high = (value + way * r.choice((0, 0, 1, INF)) for way in (-1, 1))
        return low, body, high

    def model(self) -> Model:
        r = self.random
        if self.family == "linear":
            squares = r.choice((0, 0, 0, ("^", self.affine(), 2), ("abs", self.affine())))
            objective = ("+", ("+", self.affine(), self.affine()), squares)
            rows = [self.linear_row() for _ in range(r.randint(1, 6))]
        else:
            slope = (
                self.function() if self.family == "centred" and r.random() < 0.5 else self.affine()
            )
            objective = ("+", self.function(), slope) if r.random() < 0.6 else self.function()
            rows = [self.row() for _ in range(r.choice((0, 1, 1, 2, 3)))]
        if self.family == "infeasible":
            a, b = self.affine(), r.choice((0.01, 1))
            rows += [(-INF, ("+", self.size(r.randint(0, 2)), a), 0), (b, a, INF)]
        guess = r.choice(
            (None, None, self.planted, tuple(r.randint(-8, 8) / 2 for _ in self.bounds))
        )
        units = r.randint(1, 10**6) if r.random() < 0.25 else None
        maximise, defines = r.random() < 0.3, r.random() < 0.3
        bounds = self.bounds
        if (
            self.family in ("mutant", "open") and r.random() < 0.4
        ):  # Signs and domains that the shapes relied on.
            bounds = tuple(
                (low - r.choice((0, 0.5, 2, INF)), high + r.choice((0, 0, 2)))
                for low, high in bounds
            )
        return Model(
            self.family,
            bounds,
            objective,
            tuple(rows),
            self.planted,
            guess,
            maximise,
            defines,
            units,
        )
