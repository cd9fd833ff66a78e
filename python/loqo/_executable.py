"""Finds the executable."""

import shutil
import sysconfig


def find() -> str | None:
    """The `loqo` on the PATH, or else this environment's, which need not be activated."""
    return shutil.which("loqo") or shutil.which("loqo", path=sysconfig.get_path("scripts"))
