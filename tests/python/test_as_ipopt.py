"""Tools that name Ipopt outright, after `replace_ipopt()` alone.

The figures for parmest and WaterTAP are those that Ipopt gives. The reduced Hessian needs
PyNumero's library, which .ci/installs.sh compiles.
"""

import os
import subprocess
import sys
from unittest.mock import patch

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory as SecondFactory

import loqo


@pytest.fixture(autouse=True)
def replaced(monkeypatch):
    # Importing WaterTAP registers solvers, which must outlast the test.
    import watertap_solvers  # noqa: F401

    monkeypatch.setenv("PATH", os.devnull)
    with patch.dict(pyo.SolverFactory._cls), patch.dict(SecondFactory._cls):
        loqo.replace_ipopt()
        yield


def near(expected):
    return pytest.approx(expected, abs=1e-5)


def bowl():
    model = pyo.ConcreteModel()
    x = model.x = pyo.Var(range(3), bounds=(0, 10), initialize=1)
    model.p = pyo.Param(initialize=4, mutable=True)
    model.cost = pyo.Objective(expr=(x[0] - model.p) ** 2 + 2 * (x[1] - 1) ** 2 + (x[2] + 1) ** 2)
    return model


@pytest.mark.parametrize("name", ["ipopt", "ipopt_v2", "ipopt_sens", "ipopt-watertap"])
def test_each_name_solves(name):
    model, solver = bowl(), pyo.SolverFactory(name)
    solver.options = {"tol": 1e-8, "linear_solver": "ma57"}
    pyo.assert_optimal_termination(solver.solve(model))
    assert [x.value for x in model.x.values()] == near([4, 1, 0])


def test_parmest_estimates_rooney_and_bieglers_parameters():
    from pyomo.contrib.parmest import parmest
    from pyomo.contrib.parmest.examples.rooney_biegler.rooney_biegler import RooneyBieglerExperiment

    data = pd.DataFrame({"hour": [1, 2, 3, 4, 5, 7], "y": [8.3, 10.3, 19.0, 16.0, 15.6, 19.8]})
    experiments = [RooneyBieglerExperiment(row) for _, row in data.iterrows()]
    estimator = parmest.Estimator(experiments, obj_function="SSE")
    _, theta = estimator.theta_est()
    assert [theta["asymptote"], theta["rate_constant"]] == pytest.approx([19.1426, 0.5311], 1e-4)
    for method, variance in ("finite_difference", 6.229612), ("reduced_hessian", 6.155892):
        covariance = estimator.cov_est(method=method)
        assert covariance.loc["asymptote", "asymptote"] == pytest.approx(variance, rel=1e-4)


def test_the_sensitivity_toolbox_takes_a_first_order_step():
    from pyomo.contrib.sensitivity_toolbox.sens import sensitivity_calculation

    model = bowl()
    model.tie = pyo.Constraint(expr=model.x[0] == model.x[1])
    moved = sensitivity_calculation("sipopt", model, [model.p], [4.3])
    assert [x.value for x in moved.x.values()] == near([2, 2, 0])
    assert [moved.sens_sol_state_1[x] for x in moved.x.values()] == near([2.1, 2.1, 0])


@pytest.mark.parametrize("has_row", [False, True])
def test_the_inverse_reduced_hessian_at_an_active_bound(has_row):
    from pyomo.contrib.interior_point.inverse_reduced_hessian import inv_reduced_hessian_barrier

    model = bowl()
    model.w = pyo.Var(bounds=(0, None))
    model.cost.expr += model.w
    if has_row:
        model.cap = pyo.Constraint(expr=model.x[0] + model.x[1] <= 3.5)
    _, inverse = inv_reduced_hessian_barrier(model, [model.x[0], model.x[1]])
    expected = np.array([[1, -1], [-1, 1]]) / 6 if has_row else np.diag([1 / 2, 1 / 4])
    assert inverse == near(expected)


def test_idaess_homotopy():
    from idaes.core.solvers.homotopy import homotopy

    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(initialize=10), pyo.Var(initialize=100)
    model.square = pyo.Constraint(expr=model.y == model.x**2)
    model.x.fix()
    ending, progress, _ = homotopy(model, [model.x], [20])
    assert (ending, progress) == (pyo.TerminationCondition.optimal, 1)
    assert model.y.value == near(400)


def test_a_watertap_flowsheet_is_initialised_solved_and_optimised():
    from watertap.flowsheets.RO_with_energy_recovery import RO_with_energy_recovery as flowsheet

    model = flowsheet.main()
    assert pyo.value(model.fs.costing.LCOW) == pytest.approx(0.41551427)


@pytest.mark.parametrize("call", ["replace_ipopt", "use_in_idaes"])
def test_watertap_may_be_imported_afterwards_in_an_environment_that_is_not_activated(call):
    script = f"""import loqo; loqo.{call}()
from watertap.core.solvers import get_solver
solver = get_solver()
print(type(solver).__module__, solver.executable())"""
    environment = {**os.environ, "PATH": os.devnull}
    said = subprocess.check_output([sys.executable, "-c", script], env=environment, text=True)
    module, program = said.split()[-2:]
    assert module.startswith("loqo.") and program.startswith(sys.prefix)
