"""The `loqo` executable as a solver of Pyomo's. See docs/pyomo.md."""

import pyomo.environ  # noqa: F401 (loads the factories and MindtPy)
from pyomo.version import version_info

from . import classic, mindtpy

# Pyomo's second interface to solvers was still changing before this release.
HAS_SECOND_INTERFACE = version_info >= (6, 11)


def register() -> None:
    classic.register()
    mindtpy.admit(classic.NAME)
    if HAS_SECOND_INTERFACE:
        from . import v2

        v2.register("loqo", v2.Loqo)
