"""MindtPy takes its nonlinear solver from a fixed list of names."""

from functools import partial
from typing import Any

from pyomo.contrib.mindtpy.extended_cutting_plane import MindtPy_ECP_Solver
from pyomo.contrib.mindtpy.feasibility_pump import MindtPy_FP_Solver
from pyomo.contrib.mindtpy.MindtPy import MindtPySolver
from pyomo.contrib.mindtpy.outer_approximation import MindtPy_OA_Solver


def admit(name: str) -> None:
    """Adds `name` to that list, except for the strategy GOA, which needs a global solver."""

    def check(earlier_check: Any, given: str) -> Any:
        return given if given == name else earlier_check(given)

    for solver in MindtPySolver, MindtPy_OA_Solver, MindtPy_ECP_Solver, MindtPy_FP_Solver:
        setting = solver.CONFIG.get("nlp_solver")
        setting.set_domain(partial(check, setting._domain))
