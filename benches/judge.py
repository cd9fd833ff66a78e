"""Reads a folder of problems with their references, and judges answers against them."""

import csv
import json
import re
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

from solvers import Answer

OBJECTIVE_TOLERANCE = 1e-6
VIOLATION_TOLERANCE = 1e-5
OPTIMALITY_TOLERANCE = 1e-4
PROBLEM_FILE = re.compile(r"(.+)\.(nl|mps|qps)(\.gz)?", re.IGNORECASE)

Judge = Callable[[Answer], str]  # "right", "unsolved" or "wrong: why"


def close(value: float | None, target: float, tolerance: float) -> bool:
    return value is not None and abs(value - target) <= tolerance * max(1, abs(target))


def judge_by_reference(row: dict[str, str], answer: Answer) -> str:
    expected = row["status"]
    if answer.status == "crashed":
        return "wrong: no answer was written"
    if answer.status == "unsolved" or (expected == "local" and answer.status != "optimal"):
        return "unsolved"
    if expected in ("infeasible", "unbounded"):
        return (
            "right"
            if answer.status == expected
            else f"wrong: {answer.status}, but it is {expected}"
        )
    if answer.status != "optimal":
        return f"wrong: {answer.status}, but it has an optimum"
    if answer.x and not close(answer.violation, 0, VIOLATION_TOLERANCE):
        return f"wrong: x violates the model by {answer.violation}"
    if expected == "local":
        stationary = close(answer.optimality, 0, OPTIMALITY_TOLERANCE)
        known = row["objective"] and close(
            answer.objective, float(row["objective"]), OBJECTIVE_TOLERANCE
        )
        return "right" if stationary or known else f"wrong: optimality error {answer.optimality}"
    if close(answer.objective, float(row["objective"]), OBJECTIVE_TOLERANCE):
        return "right"
    return f"wrong: objective {answer.objective}, not {row['objective']}"


def judge_by_values(file: Path, expected: dict[str, Any], answer: Answer) -> str:
    low, high = expected["code"]
    if answer.code is None:
        return "wrong: no answer was written"
    if not low <= answer.code <= high:
        return (
            "unsolved"
            if answer.status == "unsolved"
            else f"wrong: code {answer.code}, not {low}-{high}"
        )
    for key, suffix, values in (("x", ".col", answer.x), ("duals", ".row", answer.duals)):
        found = dict(zip(file.with_suffix(suffix).read_text().split(), values, strict=False))
        for name, target in expected.get(key, {}).items():
            if not close(found.get(name), target, expected["tol"]):
                return f"wrong: {key}[{name}] is {found.get(name)}, not {target}"
    if "objective" in expected and not close(
        answer.objective, expected["objective"], expected["tol"]
    ):
        return f"wrong: objective {answer.objective}, not {expected['objective']}"
    if expected.get("says", "") not in answer.output:
        return f"wrong: the message lacks '{expected['says']}'"
    return "right"


def problems(folder: Path) -> Iterator[tuple[str, Path, Judge]]:
    if (folder / "expected.json").exists():
        for name, expected in json.loads((folder / "expected.json").read_text()).items():
            file = folder / f"{name}.nl"
            yield name, file, partial(judge_by_values, file, expected)
        return
    files = {
        match[1]: file for file in folder.iterdir() if (match := PROBLEM_FILE.fullmatch(file.name))
    }
    with (folder / "reference.tsv").open() as table:
        for row in csv.DictReader(table, delimiter="\t"):
            if row["name"] not in files:
                raise FileNotFoundError(f"{folder} has no .nl, .mps or .qps file for {row['name']}")
            yield row["name"], files[row["name"]], partial(judge_by_reference, row)
