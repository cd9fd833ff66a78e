"""Writes a model as a stub, and has the solver answer it."""

import json
import math
import resource
import signal
import subprocess
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

import nl
from claims import (
    CRASH,
    HANG,
    Answer,
    false_claim,
    is_at_tip,
)
from models import (
    INF,
    OPERATORS,
    PIECEWISE,
    TESTS,
    Array,
    Model,
    Tree,
    hinges,
    parts,
)

PLAIN = ("reformulate=0", "presolve=0", "polish=0")


def stub(model: Model) -> tuple[str, list[int], list[int]]:
    """The text, and the variables and the rows in its order."""
    units = [model.unit(f"x{j}") for j in range(len(model.bounds))]

    uses = Counter(part for part in parts(model) if model.defines and part[0] not in TESTS)

    @cache
    def defined(tree: Tree) -> nl.Expr:
        body = convert(tree, False)  # The writer cannot nest defined variables.
        return body if body.op == nl.VARIABLE else nl.Expr(nl.DEFINED, body)

    def convert(tree: Tree, may_define: bool = True) -> nl.Expr:
        if not isinstance(tree, tuple):
            return nl.lift(tree)
        if tree[0] == "x":
            return nl.times(1 / units[tree[1]], nl.Expr(nl.VARIABLE, tree[1]))
        if tree[0] in PIECEWISE:
            if not may_define:
                return convert(hinges(*tree), False)
            return nl.Expr("64\n3", *PIECEWISE[tree[0]], defined(tree[1]))
        if may_define and uses[tree] > 1:
            return defined(tree)
        return nl.Expr(
            OPERATORS[tree[0]][0], *(convert(operand, may_define) for operand in tree[1:])
        )

    guesses = model.guess or [None] * len(units)
    variables = [
        nl.Variable(low * unit, high * unit, None if guess is None else guess * unit)
        for (low, high), unit, guess in zip(model.bounds, units, guesses, strict=False)
    ]
    rows = []
    for i, (low, body, high) in enumerate(model.rows):
        unit = model.unit(f"r{i}")
        rows.append((low * unit, nl.times(unit, convert(body)), high * unit))
    goal = nl.times(model.unit("f") * (-1 if model.maximise else 1), convert(model.objective))
    text, order = nl.write(variables, rows, goal, model.maximise)
    return text, order, sorted(range(len(rows)), key=lambda i: nl.Body(rows[i][1]).rest.equals(0))


class Judge:
    """Solves models and names what is wrong with the answers."""

    def __init__(self, loqo: str, folder: Path):
        self.loqo, self.file = loqo, folder / "case.nl"

    def solve(self, model: Model, *options: str) -> Answer:
        text, columns, rows = stub(model)
        self.file.write_text(text)
        command = [self.loqo, str(self.file), "--json", "threads=1", *options]
        with subprocess.Popen(
            command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
        ) as process:
            with suppress(
                ProcessLookupError
            ):  # Processor time, so that a busy machine raises no alarm.
                resource.prlimit(process.pid, resource.RLIMIT_CPU, (2, 3))
            output = process.communicate()[0]
        if process.returncode:
            return Answer(HANG if process.returncode == -signal.SIGXCPU else CRASH)
        result = json.loads(output)
        if "internal error" in result["message"]:
            return Answer(CRASH)
        goal = model.unit("f") * (-1 if model.maximise else 1)

        def restored(field: str, order: list[int], factor: Callable[[int], float]) -> Array | None:
            if result[field] is None or len(result[field]) != len(order):
                return None
            return (np.array(result[field], float) * [factor(k) for k in order])[np.argsort(order)]

        x, ray = (
            restored(field, columns, lambda j: 1 / model.unit(f"x{j}")) for field in ("x", "ray")
        )
        duals = restored("duals", rows, lambda i: model.unit(f"r{i}") / goal)
        objective = math.nan if result["objective"] is None else result["objective"] / goal
        conflict = result["conflict"] and tuple(
            rows[member["index"]] for member in result["conflict"]["rows"]
        )
        return Answer(
            result["solve_result_num"], bool(result["global"]), objective, x, duals, ray, conflict
        )

    def fault(self, model: Model) -> tuple[Answer, str | None]:
        """The default run's answer, and what is false in it or in the plain run's."""
        answer = self.solve(model)
        plain = answer if answer.code == HANG else self.solve(model, *PLAIN)
        if fault := false_claim(model, answer, plain) or self.wrong_rate(model, answer):
            return answer, fault
        fault = false_claim(model, plain, answer)
        return (plain, f"{fault}, with transformations off") if fault else (answer, None)

    def wrong_rate(self, model: Model, answer: Answer) -> str | None:
        """In a convex model a dual lies between the rates for a fall and a rise of the right-
        hand side."""
        if answer.code != 0 or not answer.is_global or not model.rows or is_at_tip(model, answer):
            return None
        i = int(np.argmax(np.abs(answer.duals)))
        (low, body, high), dual = model.rows[i], answer.duals[i]

        def rate(step: float) -> float:
            rows = (*model.rows[:i], (low + step, body, high + step), *model.rows[i + 1 :])
            moved = self.solve(replace(model, rows=rows))
            return (moved.objective - answer.objective if moved.code == 0 else INF) / step

        def is_contradicted(step: float) -> bool:
            rates, allowed = (
                (rate(step), rate(-step)),
                0.05 * abs(dual) + 1e-6 * (1 + abs(answer.objective)) / step,
            )
            return not min(rates) - allowed <= dual <= max(rates) + allowed

        is_wrong = is_contradicted(1e-3) and is_contradicted(1e-4)
        return "dual is not the rate of change" if is_wrong else None
