"""IDAES names Ipopt as the default in its configuration, and again in each initializer."""

from importlib.util import find_spec
from typing import Any

from pyomo.opt import SolverFactory

SETTINGS = ("solver", "block_solver")
IPOPT = ("ipopt", "ipopt_v2", "ipopt-watertap")


def replace() -> None:
    import idaes
    from idaes.core.initialization import InitializerBase

    idaes.cfg.default_solver = "loqo"
    _adopt(InitializerBase)
    # Models that are imported later bring more initializers.
    InitializerBase.__init_subclass__ = classmethod(_adopt)
    if find_spec("watertap_solvers"):
        import watertap_solvers

        watertap_solvers._default_solver = "loqo"


def _adopt(initializer: Any) -> None:
    for name in SETTINGS:
        if name in initializer.CONFIG and initializer.CONFIG[name] in IPOPT:
            wants_v2 = initializer.CONFIG[name] == "ipopt_v2" and "loqo_v2" in SolverFactory
            setting = initializer.CONFIG.get(name)
            setting.set_default_value("loqo_v2" if wants_v2 else "loqo")
            setting.reset()
    for subclass in initializer.__subclasses__():
        _adopt(subclass)
