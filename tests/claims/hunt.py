"""hunt.py LOQO [SEED] [COUNT]: hunts false claims on tiny random models. Needs NumPy and Linux.

Every model has up to five variables and, unless it is "infeasible", a planted feasible point.

    convex      convex as drawn, within a box
    tight       the same, with no slack in any row
    linear      degenerate LPs and QPs
    infeasible  convex, with two rows that conflict
    mutant      convex but for a small change, or wider bounds
    open        mostly without bounds
    wild        any operator on anything
    centred     wild, with kinks and saddles at the origin

Each model is solved twice, once with the transformations off. An evaluator of our own judges each
claim: by sampling near and far, along the ray, and by moving a right-hand side. It can miss one.

The first case of each kind of fault is shrunk and printed. With KEEP set to a folder, more are,
and their stubs are saved there. A miss is a convex, linear or infeasible model that did not get its
verdict. Case k depends on k alone, and SEED is the first k, so `LOQO k 1` shows one case whole.
The exit status is 0 only if no claim was false and no solve crashed or hung.
"""

import math
import os
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from claims import VERDICTS
from draw import Maker
from judge import Judge, stub
from models import (
    TESTS,
    Model,
    Tree,
    at,
    folds,
    parts,
    subtrees,
)


def simpler(model: Model) -> Iterator[Model]:
    def cuts(tree: Tree) -> Iterator[Tree]:
        for part, put in subtrees(tree):
            if isinstance(part, tuple) and part[0] not in ("x", *TESTS):
                yield from (
                    put(new)
                    for new in (*part[1:], 1)
                    if not (isinstance(new, tuple) and new[0] in TESTS)
                )

    for i in range(len(model.rows)):
        yield replace(model, rows=model.rows[:i] + model.rows[i + 1 :])
    for plainer in ({"units": None}, {"guess": None}, {"maximise": False}, {"defines": False}):
        yield replace(model, **plainer)
    yield from (replace(model, objective=tree) for tree in cuts(model.objective))
    for i, (low, body, high) in enumerate(model.rows):
        for tree in cuts(body):
            yield replace(model, rows=(*model.rows[:i], (low, tree, high), *model.rows[i + 1 :]))


def shrunk(model: Model, judge: Judge, fault: str, tries: int = 200) -> Model:
    pending = simpler(model)
    while tries and (candidate := next(pending, None)):
        is_sound = not math.isnan(at(candidate.objective, model.planted)) and not any(
            map(folds, parts(candidate))
        )
        if candidate != model and is_sound:
            tries -= 1
            if judge.fault(candidate)[1] == fault:
                model, pending = candidate, simpler(candidate)
    return model


def main(loqo: str, seed: str = "1", count: str = "1500") -> int:
    keep = os.environ.get("KEEP")
    codes: Counter[tuple[str, int]] = Counter()
    faults: dict[str, list[int]] = {}
    misses: list[int] = []
    with tempfile.TemporaryDirectory() as folder, np.errstate(all="ignore"):
        judge = Judge(loqo, Path(folder))
        for case in range(int(seed), int(seed) + int(count)):
            model = Maker(case).model()
            answer, fault = judge.fault(model)
            codes[model.family, answer.code] += 1
            if int(count) == 1:
                print(f"{model}\n{answer}")
            if not fault and answer.code not in VERDICTS.get(model.family, [answer.code]):
                misses.append(case)
            if fault:
                faults.setdefault(fault, []).append(case)
            if fault and len(faults[fault]) <= (8 if keep and fault != "hang" else 1):
                model = shrunk(model, judge, fault)
                answer = judge.fault(model)[0]
                print(
                    f"case {case}: {fault}\n  {model}\n"
                    f"  x {answer.x}, objective {answer.objective:.9g}",
                    flush=True,
                )
                if keep:
                    Path(keep).mkdir(parents=True, exist_ok=True)
                    (Path(keep) / f"case{case}.nl").write_text(stub(model)[0])
    for family in sorted({family for family, _ in codes}):
        print(
            f"{family}:",
            ", ".join(
                f"{n} with {code}" for (of, code), n in sorted(codes.items()) if of == family
            ),
        )
    print(*(f"{fault}: {cases}\n" for fault, cases in faults.items()), "misses: ", misses, sep="")
    print(f"{count} models, {sum(map(len, faults.values()))} faults, {len(misses)} misses")
    return int(bool(faults))


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]) if 2 <= len(sys.argv) <= 4 else __doc__)
