"""`SolverFactory("loqo")`: Pyomo's own interface to AMPL solvers, under a registered name."""

from typing import Any

from pyomo.common.collections import Bunch
from pyomo.opt import SolverFactory
from pyomo.solvers.plugins.solvers.ASL import ASL

from . import _executable

NAME = "loqo"


class Loqo(ASL):
    """Behaves as `SolverFactory("loqo")` does without this module."""

    def __init__(self, **keywords: Any) -> None:
        super().__init__(**{"name": NAME, **keywords})
        self.options.solver = NAME
        # IDAES puts requests to scale and presolve here. The solver does both for itself.
        self.config = Bunch(writer_config={})

    def _default_executable(self) -> str | None:
        return _executable.find()


def register() -> None:
    SolverFactory.register(NAME, doc="The loqo interior-point solver")(Loqo)
