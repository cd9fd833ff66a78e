"""An interior-point solver for linear, quadratic, conic and nonlinear models. See docs/python.md.

Importing this also registers the solver with Pyomo, where that is installed.
"""

from importlib.util import find_spec
from typing import Any

from ._cyipopt import Problem
from ._native import EvaluationError, __version__
from ._qpsolvers import register_qpsolvers
from ._scipy import minimize
from ._sensitivity import DataVector, Sensitivity, SensitivityWarning, SolutionVector
from ._solver import Iteration, Result, Solver

__all__ = [
    "CVXPY",
    "DataVector",
    "EvaluationError",
    "Iteration",
    "Problem",
    "Result",
    "Sensitivity",
    "SensitivityWarning",
    "SolutionVector",
    "Solver",
    "__version__",
    "minimize",
    "register_qpsolvers",
    "replace_ipopt",
    "use_in_idaes",
]


def CVXPY() -> Any:
    """The solver to pass to CVXPY, as in `problem.solve(solver=loqo.CVXPY())`."""
    from ._cvxpy import Loqo

    return Loqo()


def replace_ipopt() -> None:
    """Makes Pyomo's `ipopt`, `ipopt_v2`, `ipopt_sens` and `ipopt-watertap` mean loqo."""
    from ._pyomo import ipopt

    ipopt.register()


def use_in_idaes() -> None:
    """Makes loqo the default of IDAES and WaterTAP, and of initializers made from now on."""
    from ._pyomo import idaes_defaults

    idaes_defaults.replace()


if find_spec("pyomo"):
    from . import _pyomo

    _pyomo.register()
