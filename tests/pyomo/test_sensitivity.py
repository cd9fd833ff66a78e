"""The examples of docs/sensitivity.md, with the `loqo` on the PATH."""

import re
import runpy
from pathlib import Path

import pyomo.environ as pyo
import pytest

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "examples" / "sensitivity"


def test_the_step_is_the_solution_at_the_new_price(capsys):
    model = runpy.run_path(EXAMPLES / "market.py")["model"]
    assert capsys.readouterr().out == "make[1]: 3.5, then 3.75\nmake[2]: 2.5, then 2.25\n"
    step = [model.sens_sol_state_1[item] for item in (*model.make.values(), model.capacity)]
    model.fix_price.set_value(model.price == 11)
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    pyo.SolverFactory("loqo").solve(model)
    assert step == pytest.approx([*model.make.get_values().values(), -model.dual[model.capacity]])


def test_the_errors_are_those_of_scipys_curve_fit(capsys):
    import numpy as np
    from scipy.optimize import curve_fit

    names = runpy.run_path(EXAMPLES / "decay.py")
    assert capsys.readouterr().out == "start: 10.0801 +- 0.0953\nrate: 0.5051 +- 0.0089\n"
    _, covariance = curve_fit(lambda t, a, b: a * np.exp(-b * t), range(6), names["readings"])
    errors = [names["model"].stderr[names[name]] for name in ("start", "rate")]
    assert errors == pytest.approx(np.sqrt(np.diag(covariance)), rel=1e-5)


def test_the_page_quotes_the_examples():
    page = (ROOT / "docs" / "sensitivity.md").read_text(encoding="utf-8")
    sources = [path.read_text() for path in EXAMPLES.glob("*.*")]
    blocks = re.findall(r"```\w+\n(.*?)```", page, re.DOTALL)
    assert len(blocks) == 4
    assert all(any(block in source for source in sources) for block in blocks)
