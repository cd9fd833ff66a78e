"""A model with linear rows and a piecewise quadratic objective, written as a text .nl or as QPS."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import accumulate
from pathlib import Path

# Pairs of a variable and its coefficient, in the order of the variables.
Form = list[tuple[int, float]]


@dataclass
class Row:
    form: Form
    rhs: float
    is_equation: bool = True  # otherwise form >= rhs


@dataclass
class Model:
    """Minimise costs'x, plus each form in `squares` squared, plus each product q x[i] x[j],
    plus the absolute value of each form in `magnitudes`.

    The .nl format wants the variables of nonlinear terms first.
    """

    costs: list[float]
    rows: list[Row]
    squares: list[Form] = field(default_factory=list)
    products: list[tuple[int, int, float]] = field(default_factory=list)  # i <= j, each pair once
    magnitudes: list[Form] = field(default_factory=list)
    free: int = 0  # how many of the first variables are free; the rest are not negative
    optimum: float | None = None

    def columns(self) -> list[Form]:
        columns: list[Form] = [[] for _ in self.costs]
        for i, row in enumerate(self.rows):
            for j, value in row.form:
                columns[j].append((i, value))
        return columns


def write(model: Model, file: Path) -> None:
    lines = nl_lines(model) if file.suffix == ".nl" else qps_lines(model, file.stem)
    with file.open("w") as out:
        out.writelines(f"{line}\n" for line in lines)


def nl_header(model: Model) -> Iterator[str]:
    in_forms = max((form[-1][0] for form in model.squares + model.magnitudes), default=-1)
    nonlinear = 1 + max(in_forms, max((j for _, j, _ in model.products), default=-1))
    equations = sum(row.is_equation for row in model.rows)
    nonzeros = sum(len(row.form) for row in model.rows)
    yield "g3 1 1 0"
    yield f" {len(model.costs)} {len(model.rows)} 1 0 {equations}"
    yield from (" 0 1", " 0 0", f" 0 {nonlinear} 0", " 0 0 0 1", " 0 0 0 0 0")
    yield from (f" {nonzeros} {len(model.costs)}", " 0 0", " 0 0 0 0 0")


def nl_sum(count: int) -> Iterable[str]:
    """The operator that adds the next `count` expressions. The list form needs three or more."""
    return {1: [], 2: ["o0"]}.get(count, ["o54", str(count)])


def nl_form(form: Form) -> Iterator[str]:
    yield from nl_sum(len(form))
    yield from (f"v{j}" if a == 1 else f"o2\nn{a}\nv{j}" for j, a in form)


def nl_objective(model: Model) -> Iterator[str]:
    yield "O0 0"
    yield from nl_sum(len(model.squares) + len(model.magnitudes) + len(model.products))
    for form in model.squares:
        yield "o5"
        yield from nl_form(form)
        yield "n2"
    for form in model.magnitudes:
        yield "o15"
        yield from nl_form(form)
    for i, j, q in model.products:
        yield f"o2\nn{q}\no5\nv{i}\nn2" if i == j else f"o2\nn{q}\no2\nv{i}\nv{j}"


def nl_lines(model: Model) -> Iterator[str]:
    n = len(model.costs)
    yield from nl_header(model)
    yield from (f"C{i}\nn0" for i in range(len(model.rows)))
    yield from nl_objective(model)
    if model.rows:
        yield "r"
    yield from (f"{4 if row.is_equation else 2} {row.rhs}" for row in model.rows)
    yield "b"
    yield from ("3" if j < model.free else "2 0" for j in range(n))
    yield f"k{n - 1}"
    yield from map(str, accumulate(map(len, model.columns()[:-1])))
    for i, row in enumerate(model.rows):
        yield f"J{i} {len(row.form)}"
        yield from (f"{j} {a}" for j, a in row.form)
    yield f"G0 {n}"
    yield from (f"{j} {cost}" for j, cost in enumerate(model.costs))


def qps_lines(model: Model, name: str) -> Iterator[str]:
    if model.squares or model.magnitudes or model.free:
        raise ValueError("nonlinear forms and free variables are written only as .nl")
    yield from (f"NAME {name}", "ROWS", " N cost")
    yield from (f" {'E' if row.is_equation else 'G'} r{i}" for i, row in enumerate(model.rows))
    yield "COLUMNS"
    for j, column in enumerate(model.columns()):
        yield f" x{j} cost {model.costs[j]}"
        yield from (f" x{j} r{i} {a}" for i, a in column)
    yield "RHS"
    yield from (f" rhs r{i} {row.rhs}" for i, row in enumerate(model.rows))
    yield "QUADOBJ"
    yield from (f" x{i} x{j} {2 * q if i == j else q}" for i, j, q in model.products)
    yield "ENDATA"
