"""`SolverFactory("loqo")`: Pyomo's own interface to AMPL solvers, under a registered name."""

import logging
from typing import Any

from pyomo.common.collections import Bunch
from pyomo.opt import SolverFactory, SolverStatus
from pyomo.solvers.plugins.solvers.ASL import ASL

from . import executable

NAME = "loqo"
DOC = "The loqo interior-point solver"

logger = logging.getLogger("pyomo.solvers")


class Loqo(ASL):
    """Behaves as `SolverFactory("loqo")` does without this module."""

    def __init__(self, **keywords: Any) -> None:
        super().__init__(**{"name": NAME, **keywords})
        self.options.solver = NAME
        # IDAES puts requests to scale and presolve here. The solver does both for itself.
        self.config = Bunch(writer_config={})
        self._failure = ""

    def _default_executable(self) -> str | None:
        return executable.find()

    def solve(self, *arguments: Any, **keywords: Any) -> Any:
        self._failure = ""
        try:
            return super().solve(*arguments, **keywords)
        except ValueError as refusal:
            # Pyomo refuses to load a failure, and says only that its status is bad.
            if self._failure:
                refusal.args = (f"{refusal}\n{self._failure}",)
            raise

    def adapt(self, options: Any) -> None:
        """Changes the options of one solve."""

    def create_command_line(self, executable: str, problem_files: Any) -> Any:
        # A script that assigns to `options` loses this entry.
        self.options.solver = NAME
        self.adapt(self.options)
        return super().create_command_line(executable, problem_files)

    def process_output(self, rc: int) -> Any:
        results = super().process_output(rc)
        if results.solver.status == SolverStatus.error:
            # Pyomo's reader escapes colons.
            self._failure = str(results.solver.message).replace("\\x3a", ":")
            logger.error(self._failure)
        return results


def register() -> None:
    SolverFactory.register(NAME, doc=DOC)(Loqo)
