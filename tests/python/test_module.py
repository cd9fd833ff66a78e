"""The Python module in the wheel: both of Pyomo's factories, and MindtPy."""

import os
import subprocess
import sys

import pyomo.environ as pyo
import pytest
from pyomo.common.errors import ApplicationError
from pyomo.contrib.solver.common.factory import SolverFactory as SecondFactory
from pyomo.contrib.solver.common.results import TerminationCondition
from pyomo.contrib.solver.common.util import NoOptimalSolutionError
from pyomo.mpec import Complementarity, complements

import loqo  # noqa: F401

# The defaults of IDAES and WaterTAP, and what Pyomo's examples of warm starts add.
IPOPT_OPTIONS = {
    "tol": 1e-6,
    "max_iter": 200,
    "constr_viol_tol": 1e-8,
    "acceptable_constr_viol_tol": 1e-8,
    "nlp_scaling_method": "user-scaling",
    "linear_solver": "ma57",
    "ma57_automatic_scaling": "yes",
    "bound_relax_factor": 0.0,
    "honor_original_bounds": "no",
    "halt_on_ampl_error": "yes",
    "warm_start_init_point": "yes",
    "warm_start_bound_push": 1e-6,
    "OF_mu_init": 1e-6,
    "option_file_name": "my options.opt",
}


def near(expected):
    return pytest.approx(expected, abs=1e-5)


@pytest.fixture
def model():
    model = pyo.ConcreteModel()
    x = model.x = pyo.Var(range(2))
    model.utility = pyo.Objective(expr=pyo.log(x[0]) + 3 * pyo.log(x[1]), sense=pyo.maximize)
    model.budget = pyo.Constraint(expr=x[0] + x[1] <= 8)
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return model


@pytest.mark.parametrize("name", ["loqo", "loqo_v2"])
def test_a_script_for_ipopt_needs_only_the_name_changed(model, name):
    assert name in pyo.SolverFactory
    solver = pyo.SolverFactory(name)
    assert solver.available() and solver.version() >= (0, 1, 0)
    pyo.assert_optimal_termination(solver.solve(model, options=IPOPT_OPTIONS))
    assert [model.x[0].value, model.x[1].value, model.dual[model.budget]] == near([2, 6, 0.5])
    limited = solver.solve(model, options={"max_iter": 0, "ignore_initsol": 1})
    assert limited.solver.termination_condition == pyo.TerminationCondition.maxIterations


def test_ipopts_names_are_left_to_ipopt():
    for name in "ipopt", "ipopt_v2":
        assert pyo.SolverFactory.get_class(name).__module__.startswith("pyomo.")


def test_the_second_interface_scales_and_presolves(model):
    model.total = pyo.Var()
    model.tie = pyo.Constraint(expr=model.total == 10 * model.x[1])
    model.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    model.scaling_factor[model.budget], model.scaling_factor[model.utility] = 100, 0.1
    results = SecondFactory("loqo").solve(model, load_solutions=False, solver_options={"outlev": 1})
    assert results.incumbent_objective == near(pyo.log(2) + 3 * pyo.log(6))
    assert "OPTIMAL SOLUTION FOUND" in results.solver_log
    assert model.total.value is None
    results.solution_loader.load_solution()
    assert [model.total.value / 10, model.dual[model.budget]] == near([6, 0.5])


def test_the_second_interface_reports_each_ending(model):
    solver = SecondFactory("loqo")

    def ending(**keywords):
        quiet = {"load_solutions": False, "raise_exception_on_nonoptimal_result": False}
        return solver.solve(model, **quiet, **keywords).termination_condition

    assert ending(time_limit=0) == TerminationCondition.maxTimeLimit
    with pytest.raises(ApplicationError, match="did you mean max_iter"):
        ending(solver_options={"max_itr": 1})
    model.order = pyo.Constraint(expr=model.x[0] + model.x[1] >= 9)
    assert ending() == TerminationCondition.provenInfeasible
    with pytest.raises(NoOptimalSolutionError):
        solver.solve(model)
    assert not SecondFactory("loqo", executable="absent").available()


def test_a_model_that_pyomos_presolve_decides(model):
    model.budget.deactivate()
    model.fixed = pyo.Constraint(range(2), rule=lambda model, j: 2 * model.x[j] == 4)
    solver = SecondFactory("loqo")
    assert solver.solve(model).incumbent_objective == near(4 * pyo.log(2))
    model.x[0].setub(1)
    results = solver.solve(model, load_solutions=False, raise_exception_on_nonoptimal_result=False)
    assert results.termination_condition == TerminationCondition.provenInfeasible


def test_mindtpy_solves_its_subproblems_with_loqo():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(0, 10), initialize=1)
    model.n = pyo.Var(within=pyo.Integers, bounds=(0, 10), initialize=1)
    model.gain = pyo.Objective(expr=-model.x - 2 * model.n)
    model.disc = pyo.Constraint(expr=model.x**2 + model.n**2 <= 14)
    mindtpy = pyo.SolverFactory("mindtpy")
    results = mindtpy.solve(model, strategy="OA", nlp_solver="loqo", mip_solver="appsi_highs")
    assert results.solver.termination_condition == pyo.TerminationCondition.optimal
    assert [model.x.value, model.n.value] == near([5**0.5, 3])
    with pytest.raises(ValueError, match="not in domain"):
        mindtpy.solve(model, nlp_solver="loqqo")


def test_an_environment_that_is_not_activated_has_its_own_executable():
    script = "import loqo, pyomo.environ as p; print(p.SolverFactory('loqo').executable())"
    found = subprocess.check_output([sys.executable, "-c", script], env={"PATH": os.devnull})
    assert found.decode().startswith(sys.prefix)


@pytest.mark.parametrize("name", ["loqo", "loqo_v2"])
def test_options_may_be_assigned(model, name):
    solver = pyo.SolverFactory(name)
    solver.options = {"max_iter": 0, "ignore_initsol": 1}
    for _ in range(2):
        results = solver.solve(model, load_solutions=False)
        assert results.solver.termination_condition == pyo.TerminationCondition.maxIterations


def test_the_cause_of_a_failure_reaches_the_user(model, caplog):
    model.x[0].setub(-1)
    model.x[0].value = -2
    with pytest.raises(ValueError, match="cannot evaluate the objective"):
        pyo.SolverFactory("loqo").solve(model)
    with pytest.raises(NoOptimalSolutionError, match="cannot evaluate the objective"):
        SecondFactory("loqo").solve(model)
    caplog.clear()
    pyo.SolverFactory("loqo_v2").solve(model, load_solutions=False)
    assert "cannot evaluate the objective" in caplog.text


def test_the_second_interface_keeps_files_and_reports(model, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "model.nl").write_text("mine")
    results = pyo.SolverFactory("loqo_v2").solve(model, keepfiles=True, report_timing=True)
    assert (tmp_path / "model.nl").read_text() == "mine" and len(list(tmp_path.glob("*.nl"))) == 2
    assert results.solver.iterations > 0
    assert f"optimal solution ({results.solver.iterations} iterations)" in results.solver.message
    assert "write_nl_file" in capsys.readouterr().out


@pytest.mark.parametrize("presolve", [False, True])
@pytest.mark.parametrize("has_free_variable", [False, True])
def test_a_row_of_fixed_variables_must_hold(model, has_free_variable, presolve):
    if has_free_variable:
        model.y = pyo.Var()
        model.utility.expr -= model.y**2
    solver = pyo.SolverFactory("loqo_v2", writer_config={"linear_presolve": presolve})
    for value, ending in (4, "optimal"), (5, "infeasible"):
        model.x.fix(value)
        assert solver.solve(model, load_solutions=False).solver.termination_condition == ending


@pytest.mark.parametrize("name", ["loqo", "loqo_v2"])
def test_a_piecewise_function_keeps_its_set(name):
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(bounds=(0, 3)), pyo.Var()
    points = {"pw_pts": [0, 1, 3], "f_rule": [0, 3, 4]}
    model.curve = pyo.Piecewise(model.y, model.x, pw_constr_type="EQ", **points)
    model.at = pyo.Constraint(expr=model.x == 1.5)
    model.cost = pyo.Objective(expr=model.y)
    pyo.assert_optimal_termination(pyo.SolverFactory(name).solve(model))
    assert model.y.value == near(3.25)


@pytest.mark.parametrize("name", ["loqo", "loqo_v2"])
def test_complementarity_holds_in_one_solve_after_another(name):
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(), pyo.Var()
    model.total = pyo.Param(initialize=0, mutable=True)
    model.tie = pyo.Constraint(expr=model.x - model.y == model.total)
    model.pair = Complementarity(expr=complements(model.x >= 0, model.y >= 0))
    model.cost = pyo.Objective(expr=(model.x - 5) ** 2 + (model.y - 5) ** 2)
    for model.total.value, point in (2, [2, 0]), (-1, [0, 1]):
        pyo.assert_optimal_termination(pyo.SolverFactory(name).solve(model))
        assert [model.x.value, model.y.value] == near(point)
        assert model.pair.ctype is Complementarity
