"""Writes models of any size into a folder, with the reference.tsv that `run` needs."""

import argparse
import math
import statistics
from collections.abc import Callable
from pathlib import Path
from random import Random

from formats import Form, Model, Row, write

PERIODS = 40  # of history in the portfolios, and so the rank of their Hessian
ROW_LENGTH = 4
ROW_SPAN = 20  # a row of the QP draws on this many neighbouring variables, which bounds the fill
SHARE_ON_BOUND = 0.3
SHARE_OF_EQUATIONS = 0.5
SHARE_OF_ACTIVE_INEQUALITIES = 0.5
SHARE_IN_SUPPORT = 0.1  # of the lasso's true coefficients
PATCH = 16  # the side of a square of one shade in the image
NOISE = 0.5
HEADINGS = "name\tstatus\tobjective"


def history(assets: int, random: Random) -> tuple[list[float], list[list[float]]]:
    """Each asset's mean return, and each period's deviations from the means."""
    returns = [[random.random() for _ in range(assets)] for _ in range(PERIODS)]
    means = [statistics.fmean(column) for column in zip(*returns, strict=True)]
    return means, [[r - mean for r, mean in zip(row, means, strict=True)] for row in returns]


def markowitz(assets: int, random: Random) -> Model:
    means, deviations = history(assets, random)
    budget = Row([(j, 1) for j in range(assets)], 1)
    return Model([-mean for mean in means], [budget], [list(enumerate(d)) for d in deviations])


def markowitz2(assets: int, random: Random) -> Model:
    """The same, with a variable for each period's deviation. Those variables come first."""
    means, deviations = history(assets, random)
    rows = [Row([(PERIODS + j, 1) for j in range(assets)], 1)]
    rows += [Row([(t, -1), *enumerate(d, PERIODS)], 0) for t, d in enumerate(deviations)]
    squares: list[Form] = [[(t, 1)] for t in range(PERIODS)]
    return Model([0.0] * PERIODS + [-mean for mean in means], rows, squares, free=PERIODS)


def sparse_qp(n: int, random: Random) -> Model:
    """A strictly convex QP with a tridiagonal Q and n/2 banded rows, built around its optimum."""

    def positive() -> float:
        return random.randint(4, 16) / 8  # eighths keep the file short and the sums exact

    def signed() -> float:
        return random.choice((-1, 1)) * positive()

    x = [0 if random.random() < SHARE_ON_BOUND else positive() for _ in range(n)]
    # The costs come from the optimality condition c = z + A'y - Qx, starting with z.
    costs = [0 if value else positive() for value in x]
    products = []
    for j in range(n):
        products.append((j, j, 1 + positive()))
        if j + 1 < n:
            products.append((j, j + 1, signed() / 2))
    for i, j, q in products:
        costs[i] -= q * x[j]
        costs[j] -= q * x[i]

    rows = []
    for i in range(n // 2):
        first = min(2 * i, n - ROW_SPAN)
        variables = sorted(random.sample(range(first, first + ROW_SPAN), ROW_LENGTH))
        form = [(j, signed()) for j in variables]
        is_equation = random.random() < SHARE_OF_EQUATIONS
        is_active = is_equation or random.random() < SHARE_OF_ACTIVE_INEQUALITIES
        slack, dual = (0.0, positive()) if is_active else (positive(), 0.0)
        rows.append(Row(form, sum(a * x[j] for j, a in form) - slack, is_equation))
        for j, a in form:
            costs[j] += a * dual

    linear = math.fsum(cost * value for cost, value in zip(costs, x, strict=True))
    quadratic = math.fsum(q * x[i] * x[j] for i, j, q in products)
    return Model(costs, rows, products=products, optimum=linear + quadratic)


def lasso(terms: int, random: Random) -> Model:
    """|Ax - b|^2 + sum |x[j]|, less the constant b'b, for a square and banded A."""
    truth = [random.gauss(0, 3) if random.random() < SHARE_IN_SUPPORT else 0 for _ in range(terms)]
    costs, squares = [0.0] * terms, []
    for i in range(terms):
        first = min(i, terms - ROW_SPAN)
        variables = sorted(random.sample(range(first, first + ROW_SPAN), ROW_LENGTH))
        form = [(j, round(random.uniform(-2, 2), 3)) for j in variables]
        observed = sum(a * truth[j] for j, a in form) + random.gauss(0, NOISE)
        squares.append(form)
        for j, a in form:
            costs[j] -= 2 * observed * a
    return Model(costs, [], squares, magnitudes=[[(j, 1)] for j in range(terms)], free=terms)


def total_variation(terms: int, random: Random) -> Model:
    """|x - image|^2, less its constant, plus the absolute step between each two neighbours."""
    side = round(0.5 + math.sqrt(terms / 2))
    pixels = range(side * side)
    shades = [(j // side // PATCH + j % side // PATCH) % 3 for j in pixels]
    costs = [-2 * random.gauss(shade, NOISE) for shade in shades]
    steps: list[Form] = [[(j, -1), (j + 1, 1)] for j in pixels if (j + 1) % side]
    steps += [[(j, -1), (j + side, 1)] for j in pixels[:-side]]
    return Model(costs, [], [[(j, 1)] for j in pixels], magnitudes=steps, free=len(pixels))


def by_hand(build: Callable[[int, Random], Model]) -> Callable[[int, Random], Model]:
    """The same model, with each absolute value split into a positive and a negative part."""

    def split(terms: int, random: Random) -> Model:
        model = build(terms, random)
        for form in model.magnitudes:
            part = len(model.costs)
            model.rows.append(Row([*form, (part, -1), (part + 1, 1)], 0))
            model.costs += [1, 1]
        model.magnitudes = []
        return model

    return split


KINDS: dict[str, tuple[Callable[[int, Random], Model], str]] = {
    "markowitz": (markowitz, ".nl"),
    "markowitz2": (markowitz2, ".nl"),
    "qp_nl": (sparse_qp, ".nl"),
    "qp_qps": (sparse_qp, ".qps"),
    "lasso": (lasso, ".nl"),
    "lasso_by_hand": (by_hand(lasso), ".nl"),
    "tv": (total_variation, ".nl"),
    "tv_by_hand": (by_hand(total_variation), ".nl"),
}


def add_reference(folder: Path, name: str, optimum: float | None) -> None:
    table = folder / "reference.tsv"
    lines = table.read_text().splitlines() if table.exists() else [HEADINGS]
    lines = [line for line in lines if not line.startswith(f"{name}\t")]
    lines.append(f"{name}\tlocal\t" if optimum is None else f"{name}\toptimal\t{optimum}")
    table.write_text("\n".join(lines) + "\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("kind", choices=KINDS)
    parser.add_argument("sizes", nargs="+", type=int, help="numbers of assets, variables or terms")
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    if min(args.sizes) < ROW_SPAN:
        parser.error(f"a size must be at least {ROW_SPAN}")
    args.folder.mkdir(parents=True, exist_ok=True)
    build, suffix = KINDS[args.kind]
    for size in args.sizes:
        name = f"{args.kind}_{size}"
        model = build(size, Random(args.seed))
        write(model, args.folder / f"{name}{suffix}")
        add_reference(args.folder, name, model.optimum)


if __name__ == "__main__":
    main()
