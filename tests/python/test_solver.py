"""`loqo.Solver`: arrays, files, re-solves, errors, threads and Ctrl-C."""

import os
import re
import signal
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse

import loqo

ROOT = Path(__file__).parents[2]


def near(expected):
    return pytest.approx(expected, abs=1e-6)


def capacity(**changes):
    """Maximises 3x + 2y - x² with x + y <= 4."""
    data = {"cost": [3, 2], "quadratic": [[-2, 0], [0, 0]], "matrix": [[1, 1]], "row_upper": 4}
    return loqo.Solver(**{**data, "lower": 0, "maximize": True, **changes})


def long_solve():
    """An LP whose factor fills in."""
    random, m, n = np.random.default_rng(0), 3000, 6000
    A = sparse.random(m, n, density=0.002, random_state=random)
    b = A @ np.ones(n)
    return loqo.Solver(random.random(n), matrix=A, row_lower=b, row_upper=b, lower=0, verbose=1)


@pytest.mark.parametrize("kind", [np.array, sparse.csr_matrix, sparse.coo_array, sparse.dok_array])
def test_a_qp_from_any_kind_of_matrix(kind):
    result = capacity(matrix=kind([[1, 1]]), quadratic=kind([[-2, 0], [0, 0]]), constant=1).solve()
    assert (result.status, result.code, result.is_global) == ("optimal", 0, True)
    assert [*result.x, *result.duals, *result.row_values] == near([0.5, 3.5, 2, 4])
    assert result.objective == near(9.25) and "optimal solution" in result.message


def test_each_kind_of_new_data():
    solver = capacity()
    solver.solve()
    for change, x in [
        ({"row_upper": [5]}, [0.5, 4.5]),
        ({"cost": np.arange(6.0)[4::-2][:2]}, [1, 4]),
        ({"matrix": sparse.csc_array([[1.0, 2]])}, [1.5, 1.75]),
        ({"quadratic": [[-2, -1], [-1, -1]]}, [2, 0]),
        ({"lower": [0, 1], "upper": 1}, [1, 1]),
    ]:
        solver.update(**change)
        assert solver.solve().x == near(x), change


def test_a_cone():
    result = loqo.Solver([0, 3, 4], matrix=[[1, 0, 0]], row_upper=10, cones=[range(3)]).solve()
    assert result.x == pytest.approx([10, -6, -8], abs=1e-4) and result.duals == near([-5])


def test_evidence():
    infeasible = capacity(row_upper=-1).solve()
    assert infeasible.status == "infeasible" and infeasible.farkas == near([-1])
    assert infeasible.conflict == ([0], [0, 1])
    unbounded = capacity(row_upper=None).solve()
    assert unbounded.status == "unbounded" and unbounded.ray == near([0, 1])


def test_sensitivities():
    solver = capacity()
    with pytest.raises(ValueError, match="solve with the latest data"):
        solver.sensitivity()
    solver.solve()
    at = solver.sensitivity()
    assert at.forward(rhs=1).x == near([0, 1]) and at.forward(cost=[1, 0]).x == near([0.5, -0.5])
    assert at.reverse(x=[1, 0]).cost == near([0.5, -0.5])
    assert at.step(cost=[0, 0.5]).duals == near([2.5])
    with pytest.warns(loqo.SensitivityWarning, match="active set changes"):
        at.step(rhs=-4)
    with pytest.raises(ValueError, match=re.escape("rhs has shape (2,)")):
        at.forward(rhs=[1, 1])
    solver.update(row_upper=-1)
    solver.solve()
    with pytest.raises(ValueError, match="did not end at an optimum"):
        solver.sensitivity()


def test_the_covariance_of_a_likelihood():
    solver = loqo.Solver([1, 1], quadratic=[[2, 1], [1, 2]])
    solver.solve()
    at = solver.sensitivity()
    assert at.covariance() == near(np.array([[2, -1], [-1, 2]]) / 3)
    assert at.standard_errors() ** 2 == near([2 / 3, 2 / 3]) and at.covariance([1]).shape == (1, 1)


def test_files(tmp_path):
    stub = loqo.Solver.read(ROOT / "ampl_models/markowitz.nl")
    assert (stub.shape, stub.row_names) == ((1, 500), ["total_mass"])
    assert stub.solve().objective == near(-0.64424297)
    stub.update(upper=0.05)
    assert stub.solve().x.max() == near(0.05)
    bakery = loqo.Solver.read(str(ROOT / "examples/mps/bakery.mps"))
    assert dict(zip(bakery.variable_names, bakery.solve().x, strict=True))["bread"] == near(30)
    whole = tmp_path / "whole.mps"
    whole.write_text("NAME\nROWS\n N c\nCOLUMNS\n x c -1\nBOUNDS\n UI b x 2.5\nENDATA\n")
    relaxed = loqo.Solver.read(whole).solve()
    assert "ignoring integrality" in relaxed.message and not relaxed.is_global
    with pytest.raises(FileNotFoundError):
        loqo.Solver.read(tmp_path / "absent.nl")
    whole.write_text("NAME\nROWS\n Z c\n")
    with pytest.raises(ValueError, match=r"whole\.mps, line 3"):
        loqo.Solver.read(whole)


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"cost": [1, np.inf]}, "cost[1] is inf"),
        ({"cost": [[1, 2]]}, "cost has shape (1, 2)"),
        ({"lower": [0, 0, 0]}, "lower has shape (3,), but must have shape (2,)"),
        ({"lower": np.inf}, "lower[0] is inf"),
        ({"upper": [1, None]}, "upper[1] is nan"),
        ({"row_upper": [np.nan]}, "row_upper[0] is nan"),
        ({"row_lower": "many"}, "row_lower must hold real numbers"),
        ({"matrix": [[1, 1j]]}, "matrix must hold real numbers"),
        ({"matrix": [1, 1]}, "matrix has shape (2,)"),
        ({"matrix": sparse.csr_array([[0, np.nan]])}, "matrix[0, 1] is nan"),
        ({"quadratic": [[1, 1], [0, 1]]}, "quadratic[0, 1] is not quadratic[1, 0]"),
    ],
)
def test_bad_data_are_named_and_change_nothing(change, said):
    solver = capacity()
    for call in capacity, solver.update:
        with pytest.raises((ValueError, TypeError), match=re.escape(said)):
            call(**{"cost": [9, 9], **change})
    assert solver.solve().x == near([0.5, 3.5])


def test_bad_options_and_cones_are_named():
    with pytest.raises(ValueError, match='"itrlim"; did you mean iterlim'):
        capacity(itrlim=1)
    with pytest.raises(ValueError, match="sigfig"):
        capacity().set_options(sigfig=-1)
    with pytest.raises(ValueError, match=re.escape("cones[0] must count up")):
        capacity(cones=[[1, 0]])


def test_the_log_goes_to_pythons_output(capsys):
    solver = capacity(presolve=False)
    solver.solve()
    assert capsys.readouterr().out == ""
    solver.set_options(verbose=1)
    solver.solve(x=[1, 1])
    assert re.search(r"Iter \|.*OPTIMAL SOLUTION FOUND", capsys.readouterr().out, re.DOTALL)


def test_a_callback_stops_or_raises_and_cannot_reenter():
    solver = capacity()
    stopped = solver.solve(callback=lambda now: now.number == 1)
    assert (stopped.status, stopped.iterations) == ("interrupted", 1)
    with pytest.raises(ZeroDivisionError):
        solver.solve(callback=lambda now: 1 / 0)
    with pytest.raises(RuntimeError, match="in a solve"):
        solver.solve(callback=lambda now: solver.update(lower=1))
    assert solver.solve().x == near([0.5, 3.5])


def test_another_thread_runs_during_a_solve_and_its_ctrl_c_ends_it(monkeypatch):
    solver, has_begun, lines = long_solve(), threading.Event(), []

    class Output:
        def write(self, text):
            lines.append(text)
            has_begun.set()

        def flush(self):
            pass

    def press():
        has_begun.wait()
        signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(sys, "stdout", Output())
    # A job in the background inherits a SIGINT that is ignored.
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            threading.Thread(target=press, daemon=True).start()
            solver.solve()
    finally:
        signal.signal(signal.SIGINT, earlier)
    assert lines[-1] == "INTERRUPTED\n"
    solver.set_options(iterlim=0)
    assert solver.solve().status == "iteration_limit"


def test_importing_loads_no_client_but_pyomo():
    script = "import sys, loqo; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", script], text=True).split())
    assert not loaded & {"cvxpy", "qpsolvers", "idaes", "watertap_solvers"}


@pytest.mark.skipif("LOQO_WHEEL" not in os.environ, reason="it installs that wheel again")
def test_the_executable_is_found_after_an_install_for_the_user(tmp_path):
    base = {"PYTHONUSERBASE": str(tmp_path), "PIP_BREAK_SYSTEM_PACKAGES": "1", "PATH": os.devnull}
    # A virtual environment refuses --user, so its own interpreter runs with its packages last.
    packages = Path(np.__file__).parents[1]

    def run(code):
        script = f"import sys; sys.path.append({str(packages)!r}); {code}"
        command = [sys._base_executable, "-c", script]
        return subprocess.check_output(command, env=os.environ | base, text=True)

    install = ["install", "--user", "--no-deps", "--ignore-installed", os.environ["LOQO_WHEEL"]]
    run(f"import pip; sys.exit(pip.main({install}))")
    found = run("import loqo, pyomo.environ as p; print(p.SolverFactory('loqo').executable())")
    assert Path(found.strip()) == (tmp_path / "bin/loqo").resolve()
