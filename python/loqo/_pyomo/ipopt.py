"""loqo under the names of Ipopt, which Pyomo's tools, IDAES and WaterTAP ask for outright."""

import logging
import re
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from pyomo.opt import SolverFactory

from . import HAS_SECOND_INTERFACE
from .classic import DOC, Loqo

# WaterTAP's wrapper keeps these for itself.
WATERTAP_OPTIONS = ("ignore_variable_scaling", "ignore_constraint_scaling")


class Ipopt(Loqo):
    def adapt(self, options: Any) -> None:
        if self._tee and not {"print_level", "verbose", "outlev"} & set(options):
            options["verbose"] = 1
        # These ask Ipopt for slacks above zero, which the caller may then divide by.
        relaxation = float(options.get("bound_relax_factor", 1))
        if relaxation == 0 and options.get("honor_original_bounds") == "no":
            options.setdefault("polish", 0)
            options.setdefault("presolve", 0)

    def process_output(self, rc: int) -> Any:
        # IDAES's homotopy divides by the count, which is 0 where presolve or the start finds the
        # answer. That work counts as one iteration here.
        if (name := self.options.get("output_file")) and Path(name).is_file():
            text = Path(name).read_bytes()
            Path(name).write_bytes(re.sub(rb"(?m)^(Number of Iterations\.+: )0", rb"\g<1>1", text))
        return super().process_output(rc)

    def has_linear_solver(self, linear_solver: str) -> bool:
        return False


class IpoptWaterTAP(Ipopt):
    def solve(self, *arguments: Any, **keywords: Any) -> Any:
        # A flowsheet has scaling factors for much that one solve leaves out.
        def is_news(record: logging.LogRecord) -> bool:
            return "export suffix 'scaling_factor'" not in record.getMessage()

        writer = logging.getLogger("pyomo.repn.plugins.nl_writer")
        writer.addFilter(is_news)
        try:
            return super().solve(*arguments, **keywords)
        finally:
            writer.removeFilter(is_news)

    def adapt(self, options: Any) -> None:
        for name in WATERTAP_OPTIONS:
            options.pop(name, None)
        super().adapt(options)


def register() -> None:
    # It registers its own solver when it is first imported, which must not come later.
    if find_spec("watertap_solvers"):
        import_module("watertap_solvers")
    for name, solver in ("ipopt", Ipopt), ("ipopt_sens", Ipopt), ("ipopt-watertap", IpoptWaterTAP):
        SolverFactory.register(name, doc=DOC)(solver)
    if HAS_SECOND_INTERFACE:
        from . import v2

        # A class has one name in that factory.
        v2.register("ipopt", type("Ipopt", (v2.Loqo,), {}))
