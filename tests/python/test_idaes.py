"""A flowsheet from IDAES, with no Ipopt at hand: benzene and toluene are heated and flashed."""

import idaes
import pyomo.environ as pyo
import pytest
from idaes.core import FlowsheetBlock
from idaes.core.initialization import BlockTriangularizationInitializer, InitializationStatus
from idaes.core.solvers import get_solver
from idaes.core.util.initialization import propagate_state
from pyomo.network import Arc

import loqo

PRESSURE = 101325
FEED = {"benzene": 0.5, "toluene": 0.5}


@pytest.fixture
def model():
    loqo.use_in_idaes()
    # Their initializers are declared after that call, and those imported above before it.
    from idaes.models.properties.activity_coeff_models.BTX_activity_coeff_VLE import (
        BTXParameterBlock,
    )
    from idaes.models.unit_models import Flash, Heater

    model = pyo.ConcreteModel()
    sheet = model.sheet = FlowsheetBlock(dynamic=False)
    sheet.properties = BTXParameterBlock(
        valid_phase=("Liq", "Vap"), activity_coeff_model="Ideal", state_vars="FTPz"
    )
    sheet.heater = Heater(property_package=sheet.properties)
    sheet.flash = Flash(property_package=sheet.properties)
    sheet.pipe = Arc(source=sheet.heater.outlet, destination=sheet.flash.inlet)
    pyo.TransformationFactory("network.expand_arcs").apply_to(model)
    feed = sheet.heater.inlet
    feed.flow_mol.fix(1)
    feed.temperature.fix(355)
    feed.pressure.fix(PRESSURE)
    for name, share in FEED.items():
        feed.mole_frac_comp[0, name].fix(share)
    sheet.heater.heat_duty.fix(12000)
    sheet.flash.heat_duty.fix(0)
    sheet.flash.deltaP.fix(0)
    return model


def by_method(unit):
    unit.initialize()


def by_initializer(unit):
    assert unit.default_initializer().initialize(unit) == InitializationStatus.Ok


def vapour_pressure(properties, name, temperature):
    """Wagner's equation, from the package's own coefficients."""
    critical = pyo.value(properties.temperature_critical[name])
    x = 1 - temperature / critical
    powers = {"A": 1, "B": 1.5, "C": 3, "D": 6}
    total = sum(pyo.value(properties.pressure_sat_coeff[name, k]) * x**p for k, p in powers.items())
    return pyo.value(properties.pressure_critical[name]) * pyo.exp(total / (1 - x))


def assert_in_equilibrium(sheet):
    vapour, liquid = sheet.flash.vap_outlet, sheet.flash.liq_outlet
    for name, share in FEED.items():
        y, x = (pyo.value(port.mole_frac_comp[0, name]) for port in (vapour, liquid))
        saturated = vapour_pressure(sheet.properties, name, pyo.value(vapour.temperature[0]))
        assert y * PRESSURE == pytest.approx(x * saturated, rel=1e-4)
        flow = pyo.value(y * vapour.flow_mol[0] + x * liquid.flow_mol[0])
        assert flow == pytest.approx(share, rel=1e-5)


@pytest.mark.parametrize("initialise", [by_method, by_initializer])
def test_a_flowsheet_is_initialised_simulated_and_optimised(model, initialise):
    sheet, solver = model.sheet, get_solver("loqo", {"tol": 1e-8, "linear_solver": "ma57"})
    vapour = sheet.flash.vap_outlet
    initialise(sheet.heater)
    propagate_state(sheet.pipe)
    initialise(sheet.flash)
    pyo.assert_optimal_termination(solver.solve(model))
    assert_in_equilibrium(sheet)
    simulated = pyo.value(vapour.flow_mol[0])
    assert 0.2 < simulated < 0.4

    # More heat gives more vapour but less benzene in it, so the purity is what stops it.
    sheet.heater.heat_duty.unfix()
    model.purity = pyo.Constraint(expr=vapour.mole_frac_comp[0, "benzene"] >= 0.6)
    model.product = pyo.Objective(expr=vapour.flow_mol[0], sense=pyo.maximize)
    pyo.assert_optimal_termination(solver.solve(model))
    assert_in_equilibrium(sheet)
    assert pyo.value(vapour.mole_frac_comp[0, "benzene"]) == pytest.approx(0.6, abs=1e-6)
    assert pyo.value(vapour.flow_mol[0]) > simulated + 0.1


def test_loqo_becomes_the_default_under_its_own_name(model):
    assert idaes.cfg.default_solver == get_solver().name == "loqo"
    assert BlockTriangularizationInitializer().config.block_solver == "loqo_v2"
    assert BlockTriangularizationInitializer(block_solver="ipopt").config.block_solver == "ipopt"


@pytest.mark.parametrize("name", ["loqo", "loqo_v2"])
def test_an_initializer_takes_the_name_and_follows_a_change(model, name):
    heater = model.sheet.heater
    heater.initialize()
    before = heater.outlet.temperature[0].value
    heater.heat_duty.fix(16000)
    initializer = BlockTriangularizationInitializer(block_solver=name)
    assert initializer.initialize(heater) == InitializationStatus.Ok
    # This mixture boils from 365.3 K to 372.0 K.
    assert 365.3 < before < heater.outlet.temperature[0].value - 0.5 < 371.5
