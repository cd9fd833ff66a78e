"""Importing this registers the `loqo` executable with Pyomo. See docs/pyomo.md."""

import pyomo.environ  # noqa: F401 (loads the factories and MindtPy)
from pyomo.version import version_info

from . import _classic, _mindtpy
from ._idaes import use_in_idaes

__all__ = ["use_in_idaes"]

_classic.register()
_mindtpy.admit(_classic.NAME)
# Pyomo's second interface to solvers was still changing before this release.
if version_info >= (6, 11):
    from . import _v2

    _v2.register()
