"""Drives the `loqo` on the PATH from Pyomo. Run with `pytest tests/pyomo`."""

import math

import pyomo.environ as pyo
import pytest
from pyomo.common.errors import ApplicationError
from pyomo.opt import TerminationCondition


def near(expected):
    return pytest.approx(expected, abs=1e-5)


def solve(model, *, load=True, **options):
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    solver = pyo.SolverFactory("loqo")
    return solver.solve(model, options=options, load_solutions=load, symbolic_solver_labels=True)


def values(variables):
    return [variable.value for variable in variables.values()]


@pytest.fixture
def bakery():
    model = pyo.ConcreteModel()
    x = model.x = pyo.Var(["bread", "cake", "pie"], within=pyo.NonNegativeReals)
    profit = 3 * x["bread"] + 5 * x["cake"] + 2 * x["pie"]
    model.profit = pyo.Objective(expr=profit, sense=pyo.maximize)
    model.flour = pyo.Constraint(expr=2 * x["bread"] + x["cake"] + x["pie"] <= 80)
    model.oven = pyo.Constraint(expr=x["bread"] + 3 * x["cake"] + 2 * x["pie"] <= 90)
    return model


def test_pyomo_finds_the_solver_and_its_version():
    solver = pyo.SolverFactory("loqo")
    assert solver.available()
    assert solver.version() >= (0, 1, 0)


def test_linear_program(bakery):
    pyo.assert_optimal_termination(solve(bakery))
    assert values(bakery.x) == near([30, 20, 0])
    assert [bakery.dual[bakery.flour], bakery.dual[bakery.oven]] == near([0.8, 1.4])


def test_quadratic_program_with_a_range():
    model = pyo.ConcreteModel()
    x = model.x = pyo.Var(range(2))
    model.distance = pyo.Objective(expr=(x[0] - 3) ** 2 + (x[1] - 5) ** 2)
    model.band = pyo.Constraint(expr=(1, x[0] + x[1], 4))
    pyo.assert_optimal_termination(solve(model))
    assert values(x) == near([1, 3])
    assert model.dual[model.band] == near(-4)


def test_logarithms_that_are_undefined_at_the_start():
    model = pyo.ConcreteModel()
    x = model.x = pyo.Var(range(2))
    model.utility = pyo.Objective(expr=pyo.log(x[0]) + 3 * pyo.log(x[1]), sense=pyo.maximize)
    model.budget = pyo.Constraint(expr=x[0] + x[1] == 8)
    pyo.assert_optimal_termination(solve(model))
    assert values(x) == near([2, 6])
    assert model.dual[model.budget] == near(0.5)


def test_nonlinear_row():
    model = pyo.ConcreteModel()
    x = model.x = pyo.Var(range(2))
    model.cost = pyo.Objective(expr=x[0] + x[1])
    model.disc = pyo.Constraint(expr=x[0] ** 2 + x[1] ** 2 <= 4)
    pyo.assert_optimal_termination(solve(model))
    assert values(x) == near([-math.sqrt(2)] * 2)
    assert model.dual[model.disc] == near(-1 / math.sqrt(8))


def import_multipliers(model):
    for name in ("rc", "ipopt_zL_out", "ipopt_zU_out"):
        model.add_component(name, pyo.Suffix(direction=pyo.Suffix.IMPORT))


def assert_multipliers(model, lower, upper):
    def read(suffix):
        return [suffix[variable] for variable in model.x.values()]

    assert read(model.ipopt_zL_out) == near(lower)
    assert read(model.ipopt_zU_out) == near(upper)
    assert read(model.rc) == near([low + high for low, high in zip(lower, upper, strict=True)])


@pytest.mark.parametrize(("sense", "sign"), [(pyo.maximize, 1), (pyo.minimize, -1)])
def test_bound_multipliers_of_a_linear_program(bakery, sense, sign):
    bakery.profit.set_value(sign * bakery.profit.expr)
    bakery.profit.set_sense(sense)
    bakery.flour.deactivate()
    bakery.x["bread"].setub(75)
    import_multipliers(bakery)
    pyo.assert_optimal_termination(solve(bakery))
    # The last hours of the oven go to cakes, at 5/3 an hour.
    assert values(bakery.x) == near([75, 5, 0])
    assert_multipliers(bakery, [0, 0, sign * (2 - 10 / 3)], [sign * (3 - 5 / 3), 0, 0])


@pytest.mark.parametrize(
    ("sense", "options", "sign"),
    [(pyo.minimize, {}, 1), (pyo.maximize, {}, -1), (pyo.minimize, {"max": True}, -1)],
)
def test_bound_multipliers_of_a_nonlinear_model(sense, options, sign):
    model = pyo.ConcreteModel()
    x = model.x = pyo.Var(range(3), bounds=(1, 2))
    cost = pyo.exp(x[0]) - 3 * pyo.log(x[1]) + (x[2] - 1.5) ** 2
    model.cost = pyo.Objective(expr=sign * cost, sense=sense)
    import_multipliers(model)
    pyo.assert_optimal_termination(solve(model, **options))
    assert values(x) == near([1, 2, 1.5])
    assert_multipliers(model, [sign * math.e, 0, 0], [0, sign * -1.5, 0])


@pytest.mark.parametrize("flag", ["", None, True])
def test_a_flag_does_not_swallow_the_next_option(bakery, flag):
    results = solve(bakery, load=False, primal=flag, obj="two words", iterlim=1)
    assert results.solver.termination_condition == TerminationCondition.maxIterations
    assert "(1 iteration)" in results.solver.message


def test_an_unknown_option_is_an_error(bakery, caplog):
    with pytest.raises(ApplicationError):
        solve(bakery, iterlimit=1)
    assert "did you mean iterlim?" in caplog.text


def test_an_infeasible_model_names_its_conflict(bakery):
    bakery.order = pyo.Constraint(expr=bakery.x["bread"] + bakery.x["cake"] / 2 >= 41)
    bakery.iis = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    results = solve(bakery, load=False)
    assert results.solver.termination_condition == TerminationCondition.infeasible
    assert "row flour <= 80" in results.solver.message
    assert "row order >= 41" in results.solver.message
    bakery.solutions.load_from(results)
    marked = {row.name for row in (bakery.flour, bakery.oven, bakery.order) if bakery.iis.get(row)}
    assert marked == {"flour", "order"}


def test_an_unbounded_model_is_reported(bakery):
    bakery.x["pie"].domain = pyo.Reals
    results = solve(bakery, load=False)
    assert results.solver.termination_condition == TerminationCondition.unbounded
    assert "primal unbounded" in results.solver.message


def test_integrality_is_relaxed_and_the_message_says_so(bakery):
    for variable in bakery.x.values():
        variable.domain = pyo.NonNegativeIntegers
    bakery.x["cake"].setub(0.5)
    results = solve(bakery)
    assert "ignoring integrality of 3 variables" in results.solver.message
    assert bakery.x["cake"].value == near(0.5)
